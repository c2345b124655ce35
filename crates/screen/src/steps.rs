//! Lasting steps in one series of logs. A step is the distance between two parallel Theil-Sen
//! lines, one on each side of it.

use crate::robust::median;

/// The points on each side of a step that measure it, and the fewest that can.
const SIDE: usize = 8;
const MIN_SIDE: usize = 3;
/// The limit grows by this multiple of the mean distance from the lines,
const NOISES: f64 = 5.0;
/// by this where a side is short enough to be one run of bad weather,
const SHORT_SIDE: (usize, f64) = (5, 0.2);
/// and by this for each year without a value at the step.
const DRIFT_A_YEAR: f64 = 0.03;
/// The limit is at most this, a factor of 7, plus half the allowance for noise.
const LARGE_STEP: f64 = 1.95;

#[derive(Clone, Copy)]
pub struct Step {
    /// The first after it.
    pub time: i32,
    pub size: f64,
    /// The mean distance of the points from the lines.
    pub noise: f64,
}

/// In order of time. `least` is the least rise and the least fall. The clearest is taken out first.
pub fn steps(mut points: Vec<(i32, f64)>, least: [f64; 2]) -> Vec<Step> {
    const MAX_STEPS: usize = 6;
    let mut found: Vec<Step> = Vec::new();
    while found.len() < MAX_STEPS {
        let places = MIN_SIDE..(points.len() + 1).saturating_sub(MIN_SIDE);
        let candidates = places.filter_map(|at| Some((at, step_at(&points, at, least)?)));
        let Some((at, (step, _))) = candidates.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) else {
            break;
        };
        points[at..].iter_mut().for_each(|point| point.1 -= step.size);
        found.push(step);
    }
    found.sort_by_key(|step| step.time);
    found
}

/// The step that begins with the point `at`, if any, and how far it is over the limit.
fn step_at(points: &[(i32, f64)], at: usize, least: [f64; 2]) -> Option<(Step, f64)> {
    let jump = points[at].1 - points[at - 1].1;
    let (sign, least) = (jump.signum(), least[usize::from(jump < 0.0)]);
    let middle = |side: &[(i32, f64)]| median(side.iter().map(|point| point.1));
    // Most places are ruled out by the cheap measures.
    if 2.0 * jump.abs() < least {
        return None;
    }
    let close = sign * (middle(&points[at..at + MIN_SIDE]) - middle(&points[at - MIN_SIDE..at]));
    if close < least {
        return None;
    }
    let from = |point: &(i32, f64)| f64::from(point.0) - f64::from(points[at].0);
    let measure = |length: usize| {
        let sides =
            [&points[at.saturating_sub(SIDE)..at], &points[at..points.len().min(at + length)]];
        let pairs = sides.iter().flat_map(|side| {
            (1..side.len()).flat_map(move |b| side[..b].iter().map(move |a| (a, &side[b])))
        });
        let slope = median(pairs.map(|(a, b)| (b.1 - a.1) / (from(b) - from(a))));
        let level = |point: &(i32, f64)| point.1 - slope * from(point);
        let levels = sides.map(|side| median(side.iter().map(level)));
        let distances = sides
            .iter()
            .zip(levels)
            .flat_map(|(side, own)| side.iter().map(move |point| (level(point) - own).abs()));
        let (total, worst) = distances.fold((0.0, 0.0_f64), |(sum, max), x| (sum + x, max.max(x)));
        // The worst is left out, and the two lines take up two more.
        let noise = (total - worst) / (sides[0].len() + sides[1].len() - 3) as f64;
        let is_short = sides.iter().any(|side| side.len() < SHORT_SIDE.0);
        let limit = least + NOISES * noise + if is_short { SHORT_SIDE.1 } else { 0.0 };
        let drift = DRIFT_A_YEAR * (-from(&points[at - 1]) - 1.0);
        let size = levels[1] - levels[0];
        let excess = (sign * size).min(close).min(2.0 * jump.abs())
            - limit.min(LARGE_STEP + NOISES / 2.0 * noise);
        (size, excess - drift, noise)
    };
    let (size, excess, noise) = measure(SIDE);
    // A change may be undone within a few years, which only a large one can be told from weather.
    let (size, excess, noise) = match measure(MIN_SIDE) {
        brief if close > LARGE_STEP && brief.1 > excess => brief,
        _ => (size, excess, noise),
    };
    // Of two places that both pass, the one with the cleaner sides is the step's.
    (excess > 0.0).then_some((Step { time: points[at].0, size, noise }, excess - noise))
}
