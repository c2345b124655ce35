//! The rating games. Each takes two methods' records, and plays the county-years they share.
//!
//! The between and within tests are those of Park, Harri and Coble (2022, equation 14), and test II
//! is that of Park, Brorsen and Harri (2020, equation 12). Each ends in a one-sided sign test.

use std::cmp::Ordering;

use serde::Serialize;

use crate::loss_ratio::{Account, paired_loss_ratios};
use crate::record::{Record, paired};
use phcdsl_dist::{Dist, Family};

/// The setter's contracts, split by what the chooser did with them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Game {
    pub ceded: Account,
    pub retained: Account,
}

/// The years or counties that the first method won and lost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct SignTest {
    pub wins: usize,
    pub losses: usize,
    /// Ties, and comparisons of 0 / 0.
    pub undecided: usize,
    /// Years in which neither method's contracts paid.
    pub without_indemnities: usize,
}

impl SignTest {
    /// The chance of at least this many wins from a fair coin. Small favours the first method.
    pub fn p_value(&self) -> f64 {
        let trials = (self.wins + self.losses) as f64;
        Dist::of(Family::Binomial, [trials, 0.5]).survival(self.wins as f64 - 1.0)
    }

    fn count(&mut self, first_against_second: Option<Ordering>) {
        match first_against_second {
            Some(Ordering::Greater) => self.wins += 1,
            Some(Ordering::Less) => self.losses += 1,
            _ => self.undecided += 1,
        }
    }
}

/// The chooser retains each contract that it would price below the setter's premium.
pub fn cede_or_retain(chooser: &[Record], setter: &[Record], coverage: f64) -> Game {
    play(paired(chooser, setter), coverage)
}

fn play<'a>(pairs: impl IntoIterator<Item = (&'a Record, &'a Record)>, coverage: f64) -> Game {
    let mut game = Game::default();
    for (chooser, setter) in pairs {
        let offer = setter.premium(coverage);
        let retains = chooser.price(offer.guarantee) < offer.expected_indemnity;
        (if retains { &mut game.retained } else { &mut game.ceded }).add(setter, coverage);
    }
    game
}

/// The between test, where `a` and `b` are two methods, and the within test, where they are one
/// method on full and on omitted data. A year goes to whichever, as chooser, gets the larger
/// ceded loss ratio relative to its retained one.
pub fn relative_loss_test(a: &[Record], b: &[Record], coverage: f64) -> SignTest {
    // Cross-multiplied, so that a zero can decide; in logs, so that tiny premiums do not underflow.
    let side = |own: Game, other: Game| {
        (own.ceded.indemnities.ln() + own.retained.premiums.ln())
            + (other.retained.indemnities.ln() + other.ceded.premiums.ln())
    };
    let paid = |game: Game| game.ceded.indemnities + game.retained.indemnities;
    let mut test = SignTest::default();
    for year in paired(a, b).chunk_by(|one, next| one.0.case.year == next.0.case.year) {
        let a_chooses = play(year.iter().copied(), coverage);
        let b_chooses = play(year.iter().map(|(a, b)| (*b, *a)), coverage);
        if paid(a_chooses) + paid(b_chooses) == 0.0 {
            test.without_indemnities += 1;
        } else {
            test.count(side(a_chooses, b_chooses).partial_cmp(&side(b_chooses, a_chooses)));
        }
    }
    test
}

/// Test II: a county goes to the method whose loss ratio there is nearer 1.
pub fn county_test(a: &[Record], b: &[Record], coverage: f64) -> SignTest {
    let mut test = SignTest::default();
    for [a, b] in paired_loss_ratios(a, b, coverage) {
        test.count((b - 1.0).abs().partial_cmp(&(a - 1.0).abs()));
    }
    test
}
