//! One sort of a column, and what follows from it: quantiles and normal scores of ranks.

use phcdsl_math::phi_inverse;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// Blom's score of every whole and half rank, since ties share their average rank.
pub struct NormalScores(Vec<f64>);

impl NormalScores {
    pub fn new(count: usize) -> Self {
        let score = |halves| phi_inverse((0.5 * halves as f64 + 0.625) / (count as f64 + 0.25));
        let mut scores: Vec<f64> = (0..count).map(score).collect();
        let upper: Vec<f64> = scores.iter().rev().skip(1).map(|score| -score).collect();
        scores.extend(upper);
        NormalScores(scores)
    }

    /// Scores each of the `ascending` entries at its place in `out`.
    fn assign(&self, ascending: &[Entry], out: &mut [f64]) {
        let mut first = 0;
        for ties in ascending.chunk_by(|a, b| a.value == b.value) {
            let score = self.0[2 * first + ties.len() - 1];
            for entry in ties {
                out[entry.place as usize] = score;
            }
            first += ties.len();
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    place: u32,
    /// The value, coarsely: two digits that never fall as it rises.
    key: u32,
}

/// A column, which has no NaN and is not empty, in ascending order.
#[derive(Default)]
pub struct Sorted {
    entries: Vec<Entry>,
    spare: Vec<Entry>,
}

impl Sorted {
    /// A radix sort on the coarse key leaves few ties for comparisons to settle.
    pub fn sort(&mut self, column: &[f64]) {
        let (mut least, mut most) = (column[0], column[0]);
        for &value in column {
            least = if value < least { value } else { least };
            most = if value > most { value } else { most };
        }
        let top = (DIGITS * DIGITS - 1) as u32;
        let scale = f64::from(top) / (most - least);
        self.entries.clear();
        self.entries.extend(column.iter().enumerate().map(|(place, &value)| Entry {
            value,
            place: place as u32,
            key: (((value - least) * scale) as u32).min(top),
        }));
        self.spare.resize(column.len(), Entry::default());
        sort_by_digit(&self.entries, &mut self.spare, 0);
        sort_by_digit(&self.spare, &mut self.entries, DIGIT_BITS);
        for ties in self.entries.chunk_by_mut(|a, b| a.key == b.key) {
            ties.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        }
    }

    pub fn is_constant(&self) -> bool {
        self.entries[0].value == self.entries[self.entries.len() - 1].value
    }

    /// Linear between order statistics (type 7).
    pub fn quantile(&self, p: f64) -> f64 {
        let count = self.entries.len();
        let rank = count as f64 * p + (1.0 - p);
        let at = |rank: usize| self.entries[rank.clamp(1, count) - 1].value;
        let (low, high, weight) = (at(rank as usize), at(rank as usize + 1), rank.fract());
        if low == high || weight == 0.0 { low } else { (1.0 - weight) * low + weight * high }
    }

    pub fn median(&self) -> f64 {
        let count = self.entries.len();
        self.entries[(count - 1) / 2].value.midpoint(self.entries[count / 2].value)
    }

    /// The normal scores of the column's first `out.len()` values.
    pub fn score(&mut self, scores: &NormalScores, out: &mut [f64]) {
        if out.len() == self.entries.len() {
            return scores.assign(&self.entries, out);
        }
        self.spare.clear();
        self.spare.extend(self.entries.iter().filter(|entry| (entry.place as usize) < out.len()));
        scores.assign(&self.spare, out);
    }

    /// The same for their distances from the median. Each side of it is in order already, so
    /// merging the two sides ranks them.
    pub fn score_folded(&mut self, scores: &NormalScores, out: &mut [f64]) {
        let median = self.median();
        let distance = |at: usize| (self.entries[at].value - median).abs();
        let (mut low, mut high) = (0, self.entries.len() - 1);
        self.spare.resize(self.entries.len(), Entry::default());
        for farthest in self.spare.iter_mut().rev() {
            let is_low = distance(low) >= distance(high);
            let at = std::hint::select_unpredictable(is_low, low, high);
            *farthest = Entry { value: distance(at), ..self.entries[at] };
            low += usize::from(is_low);
            high = high.wrapping_sub(usize::from(!is_low));
        }
        if out.len() < self.spare.len() {
            self.spare.retain(|entry| (entry.place as usize) < out.len());
        }
        scores.assign(&self.spare, out);
    }
}

fn sort_by_digit(from: &[Entry], to: &mut [Entry], shift: u32) {
    let digit = |entry: &Entry| (entry.key >> shift) as usize % DIGITS;
    let mut next = [0u32; DIGITS];
    for entry in from {
        next[digit(entry)] += 1;
    }
    let mut total = 0;
    for slot in &mut next {
        total += std::mem::replace(slot, total);
    }
    for entry in from {
        let slot = &mut next[digit(entry)];
        to[*slot as usize] = *entry;
        *slot += 1;
    }
}
