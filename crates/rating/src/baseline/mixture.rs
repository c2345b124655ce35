//! One county's yields as one normal with a linear trend, or as a mixture of two.
//!
//! Both are fitted by maximum likelihood, the mixture by expectation-maximisation (EM). They are the
//! candidates of the model averaging that Park, Harri and Coble (2022) outline. The starts and the
//! floor under an sd are this project's choices.

use super::History;
use super::line::Line;
use phcdsl_math::simd::{self, Isa};
use phcdsl_math::{self as math, LN_SQRT_2PI};

/// A component's least sd, as a share of the single normal's. Without a floor the likelihood is
/// unbounded.
const SD_FLOOR: f64 = 0.1;
/// Two yields fix a line exactly, so a component must answer for more.
const MIN_YIELDS_PER_COMPONENT: f64 = 3.0;
const MAX_STEPS: usize = 200;
/// EM stops once a step adds less than this to the log likelihood.
const TOLERANCE: f64 = 1e-5;

#[derive(Clone, Copy, Debug)]
pub struct Component {
    pub weight: f64,
    pub trend: Line,
    pub sd: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Fit {
    One(Component),
    Two([Component; 2]),
    /// Two with one slope, so a trend whose errors are a mixture.
    Parallel([Component; 2]),
}

/// EM's maximisation step, from each component's shares of the yields, the fit so far and the least sd.
type Maximise = fn(&History, [&[f64]; 2], Option<[Component; 2]>, f64) -> [Component; 2];

impl Component {
    /// By maximum likelihood, where each yield belongs to it by its share.
    fn fit(history: &History, shares: &[f64], least_sd: f64) -> Component {
        let trend = Line::fit_weighted(&history.times, &history.yields, shares);
        Component::about(trend, history, shares, least_sd)
    }

    fn about(trend: Line, history: &History, shares: &[f64], least_sd: f64) -> Component {
        let points = history.times.iter().zip(&history.yields).zip(shares);
        let squares: f64 = points.map(|((t, y), share)| share * (y - trend.at(*t)).powi(2)).sum();
        let total = simd::sum(shares);
        let sd = (squares / total).sqrt().max(least_sd);
        Component { weight: total / shares.len() as f64, trend, sd }
    }

    /// The log of its weight times its density, as a function of time and yield.
    #[inline(always)]
    fn log_term(self) -> impl Fn(f64, f64) -> f64 {
        let (peak, precision) = (math::ln(self.weight / self.sd) - LN_SQRT_2PI, 1.0 / self.sd);
        #[inline(always)]
        move |time, y| {
            let z = (y - self.trend.at(time)) * precision;
            peak - 0.5 * z * z
        }
    }
}

impl Fit {
    pub fn components(&self) -> &[Component] {
        match self {
            Fit::One(only) => std::slice::from_ref(only),
            Fit::Two(both) | Fit::Parallel(both) => both,
        }
    }

    /// Of this fit, on any county's yields.
    pub fn bic(&self, history: &History) -> f64 {
        let (log_likelihood, parameters) = match self {
            Fit::One(only) => {
                let term = only.log_term();
                (history.times.iter().zip(&history.yields).map(|(t, y)| term(*t, *y)).sum(), 3.0)
            }
            Fit::Two(both) => (assign(both, history).0, 7.0),
            Fit::Parallel(both) => (assign(both, history).0, 6.0),
        };
        parameters * (history.times.len() as f64).ln() - 2.0 * log_likelihood
    }
}

pub fn fit_one(history: &History) -> Fit {
    Fit::One(single_normal(history))
}

fn single_normal(history: &History) -> Component {
    // Yields exactly on a line must still give a density.
    let largest = history.yields.iter().fold(1e-30, |largest, y| y.abs().max(largest));
    Component::fit(history, &vec![1.0; history.times.len()], 1e-6 * largest)
}

pub fn fit_two(history: &History) -> Fit {
    best_run(history, Fit::Two, |history, shares, _, least_sd| {
        shares.map(|shares| Component::fit(history, shares, least_sd))
    })
}

pub fn fit_parallel(history: &History) -> Fit {
    best_run(history, Fit::Parallel, with_one_slope)
}

/// The slope is the mean of the components' own, weighted by their precisions under the last sds.
fn with_one_slope(
    history: &History,
    shares: [&[f64]; 2],
    last: Option<[Component; 2]>,
    least_sd: f64,
) -> [Component; 2] {
    let own = shares.map(|shares| Component::fit(history, shares, least_sd));
    let centres = shares.map(|shares| simd::dot(shares, &history.times) / simd::sum(shares));
    let [a, b] = [0, 1].map(|at| {
        let squares = history
            .times
            .iter()
            .zip(shares[at])
            .map(|(t, share)| share * (t - centres[at]).powi(2));
        squares.sum::<f64>() / last.unwrap_or(own)[at].sd.powi(2)
    });
    let slope = (a * own[0].trend.slope + b * own[1].trend.slope) / (a + b).max(f64::MIN_POSITIVE);
    [0, 1].map(|at| {
        let intercept = own[at].trend.at(centres[at]) - slope * centres[at];
        Component::about(Line { intercept, slope }, history, shares[at], least_sd)
    })
}

/// The best of four runs of EM. They start with the worst years apart, in three proportions, and
/// with the most extreme years of either sign apart.
fn best_run(history: &History, kind: fn([Component; 2]) -> Fit, maximise: Maximise) -> Fit {
    let single = single_normal(history);
    let residuals = single.trend.residuals(&history.times, &history.yields);
    let central: Vec<f64> = residuals.iter().map(|residual| -residual.abs()).collect();
    let starts = [(&residuals, 0.15), (&residuals, 0.3), (&residuals, 0.5), (&central, 0.3)];
    let runs = starts.into_iter().filter_map(|(values, share)| {
        run_em(history, lowest(values, share), SD_FLOOR * single.sd, maximise)
    });
    runs.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Fit::One(single), |(_, both)| kind(both))
}

/// 1 for the lowest `share` of the values, and 0 for the others.
fn lowest(values: &[f64], share: f64) -> Vec<f64> {
    let count = (share * values.len() as f64).max(MIN_YIELDS_PER_COMPONENT) as usize;
    let limit = *values.to_vec().select_nth_unstable_by(count - 1, f64::total_cmp).1;
    values.iter().map(|value| f64::from(*value <= limit)).collect()
}

/// EM from the first component's shares of the yields. It stops early, at the last good fit,
/// if a component is about to run out of yields.
fn run_em(
    history: &History,
    mut shares: Vec<f64>,
    least_sd: f64,
    maximise: Maximise,
) -> Option<(f64, [Component; 2])> {
    let mut reached: Option<(f64, [Component; 2])> = None;
    for _ in 0..MAX_STEPS {
        let rest: Vec<f64> = shares.iter().map(|share| 1.0 - share).collect();
        if simd::sum(&shares).min(simd::sum(&rest)) < MIN_YIELDS_PER_COMPONENT {
            break;
        }
        let both = maximise(history, [&shares, &rest], reached.map(|(_, both)| both), least_sd);
        let log_likelihood;
        (log_likelihood, shares) = assign(&both, history);
        let before = reached.replace((log_likelihood, both));
        if before.is_some_and(|(before, _)| log_likelihood - before < TOLERANCE) {
            break;
        }
    }
    reached
}

/// The log likelihood, and the probability that each yield came from the first component.
fn assign(both: &[Component; 2], history: &History) -> (f64, Vec<f64>) {
    let (first, second) = (both[0].log_term(), both[1].log_term());
    let (mut shares, mut logs) = (history.times.clone(), history.yields.clone());
    Isa::best().run(
        #[inline(always)]
        || {
            for (share, log) in shares.iter_mut().zip(&mut logs) {
                let (time, y) = (*share, *log);
                let (first, second) = (first(time, y), second(time, y));
                *share = math::logistic(first - second);
                *log = first.max(second) + math::softplus(-(first - second).abs());
            }
        },
    );
    (simd::sum(&logs), shares)
}
