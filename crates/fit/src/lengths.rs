//! How long a default run is, and how far it goes on if its chains have not mixed.
//!
//! The choice rests on counts, never on the clock, so a seed gives the same draws anywhere.

use crate::Problem;
use phcdsl_compile::{AxisSummary, Compiled};
use phcdsl_gp::Method;
use phcdsl_graph::{Field, Graph, Op, TermDensity};
use phcdsl_sampler::{Algorithm, Settings};

/// The longest warm-up and draws, as multiples of the first.
const MAX_WARMUP: usize = 4;
const MAX_DRAWS: usize = 16;

/// Chains with a greater R-hat were tuned to different parts of the posterior, and more draws would
/// seldom help.
pub const MAX_RHAT_TO_GO_ON: f64 = 1.05;

/// Array elements that a longer run may compute: a few minutes of one core.
const MAX_WORK: f64 = 2e11;
/// Values that it may store: 160 MB.
const MAX_VALUES: usize = 20_000_000;

/// A first run that would store more than this, 400 MB, has as few as half the default draws. However
/// long it took, it may go on until it stores twice this.
const MAX_FIRST_VALUES: usize = 50_000_000;

/// A shock that all sites share is seen only once a year, so its tail is little known, and a rate at
/// low coverage swings from draw to draw with a variance that falls as the years grow. Such a model
/// takes as many times the draws as its years go into this, up to the second number.
const SHARED_SHOCK_YEARS: (f64, f64) = (126.0, 4.0);

/// What follows a run of the length `now` that has not mixed. It goes on to twice the draws or, if
/// it `retunes`, begins again with twice the warm-up.
pub fn next_length(first: &Settings, now: &Settings, retunes: bool) -> Option<Settings> {
    if retunes && now.warmup < MAX_WARMUP * first.warmup {
        let draws = now.draws.max(first.draws * (2 * now.warmup / first.warmup).pow(2));
        return Some(Settings { warmup: 2 * now.warmup, draws, ..now.clone() });
    }
    (now.draws < MAX_DRAWS * first.draws).then(|| Settings { draws: 2 * now.draws, ..now.clone() })
}

/// Whether [`next_length`] could have led from `first` to `now`.
pub fn has_grown_from(first: &Settings, now: &Settings) -> bool {
    let is_doubled =
        |from: usize, to: usize, most: usize| (0..=most.ilog2()).any(|times| from << times == to);
    is_doubled(first.warmup, now.warmup, MAX_WARMUP)
        && is_doubled(first.draws, now.draws, MAX_DRAWS)
}

fn draws_with_room(usual: &Settings, factor: f64, values_a_draw: usize) -> usize {
    let room = MAX_FIRST_VALUES / usual.chains.saturating_mul(values_a_draw).max(1) / 100 * 100;
    room.clamp(usual.draws / 2, (factor * usual.draws as f64) as usize)
}

impl Problem {
    /// The draws of a chain when none are asked for: those of `usual`, or more for a model with an
    /// effect for each year, or fewer for a very large one.
    pub fn default_draws(&self, usual: &Settings) -> usize {
        let Compiled { axes, parameters, .. } = &self.compiled;
        // An approximation's own error is the greater by far.
        let is_exact = usual.algorithm != Algorithm::Laplace;
        let has_shock = |axis: &&AxisSummary| {
            axis.is_time && parameters.iter().any(|one| one.quantity.dims == [axis.name.as_str()])
        };
        let factor = axes.iter().find(has_shock).filter(|_| is_exact).map_or(1.0, |axis| {
            let halves = 2.0 * SHARED_SHOCK_YEARS.0 / axis.labels.len() as f64;
            (halves.ceil() / 2.0).clamp(1.0, SHARED_SHOCK_YEARS.1)
        });
        draws_with_room(usual, factor, self.names().len())
    }

    /// Whether a run that is `longer` than the `first` is small enough to be made unasked.
    pub fn affords(&self, first: &Settings, longer: &Settings, gradients_a_step: f64) -> bool {
        let steps = longer.chains * (longer.warmup + longer.draws);
        let values = longer.chains * longer.draws * self.names().len();
        if (longer.warmup, longer.draws) == (first.warmup, 2 * first.draws) {
            return values <= 2 * MAX_FIRST_VALUES;
        }
        steps as f64 * gradients_a_step * gradient_work(&self.compiled.graph) <= MAX_WORK
            && values <= MAX_VALUES
    }
}

fn gradient_work(graph: &Graph) -> f64 {
    let needed = graph.needed(graph.terms.iter().flat_map(|term| term.density.inputs()));
    let nodes = graph.nodes.iter().zip(needed).filter(|(_, needed)| *needed);
    let of_nodes = nodes.map(|(node, _)| match &node.op {
        Op::Constant(_) => 0.0,
        Op::Colour(field, _) => field_work(field, node.len),
        // Its products of matrices are several times as quick as elementwise work.
        Op::Separable(process, _) => process.work() / 8.0,
        _ => node.len as f64,
    });
    let of_fields = graph.terms.iter().map(|term| match &term.density {
        TermDensity::Field(field, values) => field_work(field, graph.nodes[*values].len),
        TermDensity::Sum(_) => 0.0,
    });
    of_nodes.chain(of_fields).sum()
}

fn field_work(field: &Field, values: usize) -> f64 {
    let (sites, method) = (field.process.sites() as f64, field.process.method());
    let neighbours = if method == Method::Vecchia { 16.0 } else { sites };
    let is_factorised = method == Method::Exact || field.nugget.is_some();
    neighbours * (values as f64 + if is_factorised { sites * neighbours } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_goes_on_unless_it_must_be_tuned_again_and_ends_either_way() {
        let first = Settings::defaults(Algorithm::Nuts);
        let lengths = |retunes| -> Vec<_> {
            std::iter::successors(Some(first.clone()), |now| next_length(&first, now, retunes))
                .inspect(|now| assert!(has_grown_from(&first, now)))
                .map(|now| (now.warmup, now.draws / 1000))
                .collect()
        };
        assert_eq!(lengths(false), [(400, 1), (400, 2), (400, 4), (400, 8), (400, 16)]);
        assert_eq!(lengths(true), [(400, 1), (800, 4), (1600, 16)]);
        assert!(!has_grown_from(&first, &Settings { draws: 3000, ..first.clone() }));
    }

    #[test]
    fn only_a_very_large_model_starts_with_fewer_draws() {
        let usual = Settings::defaults(Algorithm::Nuts);
        let first =
            |factor| [1, 12_500, 20_000, 1_000_000].map(|n| draws_with_room(&usual, factor, n));
        assert_eq!(first(1.0), [1000, 1000, 600, 500]);
        assert_eq!(first(2.0), [2000, 1000, 600, 500]);
    }
}
