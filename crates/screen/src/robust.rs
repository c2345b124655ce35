//! Order statistics. Each is NaN for no values, and ignores values that are NaN.

fn present(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    values.into_iter().filter(|value| !value.is_nan()).collect()
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = present(values);
    let count = values.len();
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    match count % 2 {
        1 => middle,
        _ => (middle + below.iter().copied().fold(f64::MIN, f64::max)) / 2.0,
    }
}

/// Rounded down to one of the values, so that the greatest of a few has no part in it.
pub fn quantile(values: impl IntoIterator<Item = f64>, p: f64) -> f64 {
    let mut values = present(values);
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((p * last as f64) as usize, f64::total_cmp).1
}

/// The level of a series about each of its points: the median of the others nearest in time.
/// `points` are times and values, in order of time.
pub fn running_levels(points: &[(i32, f64)]) -> impl Iterator<Item = f64> {
    const WINDOW: usize = 8;
    const MIN_OTHERS: usize = 3;
    (0..points.len()).map(|at| {
        if points.len() <= MIN_OTHERS {
            return f64::NAN;
        }
        let distance = |other: usize| (points[other].0.abs_diff(points[at].0), other.abs_diff(at));
        let (mut first, mut last) = (at, at);
        for _ in 0..WINDOW.min(points.len() - 1) {
            if first > 0 && (last + 1 == points.len() || distance(first - 1) <= distance(last + 1))
            {
                first -= 1;
            } else {
                last += 1;
            }
        }
        median(points[first..at].iter().chain(&points[at + 1..=last]).map(|point| point.1))
    })
}
