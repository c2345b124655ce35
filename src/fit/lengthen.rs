//! The longer runs that follow a default one whose chains have not mixed.
//!
//! The choice rests on counts, never on the clock, so a seed gives the same draws anywhere.

use super::Problem;
use crate::gp::Method;
use crate::graph::{Field, Graph, Op, TermDensity};
use crate::sampler::Settings;

/// Warm-up and draws, as multiples of the defaults.
const RUNGS: [(usize, usize); 2] = [(2, 4), (4, 16)];

/// Array elements that a longer run may compute: a few minutes of one core.
const MOST_WORK: f64 = 2e11;
/// Values that it may store: 160 MB.
const MOST_VALUES: usize = 20_000_000;

/// `first`, and the settings that may follow it.
pub fn ladder(first: &Settings) -> Vec<Settings> {
    let longer = |(warmup, draws): (usize, usize)| Settings {
        warmup: warmup * first.warmup,
        draws: draws * first.draws,
        ..first.clone()
    };
    [(1, 1)].into_iter().chain(RUNGS).map(longer).collect()
}

impl Problem {
    /// Whether a run is small enough to be made without being asked for.
    pub fn affords(&self, settings: &Settings, gradients_a_step: f64) -> bool {
        let steps = settings.chains * (settings.warmup + settings.draws);
        steps as f64 * gradients_a_step * gradient_work(&self.compiled.graph) <= MOST_WORK
            && settings.chains * settings.draws * self.names().len() <= MOST_VALUES
    }
}

fn gradient_work(graph: &Graph) -> f64 {
    let needed = graph.needed(graph.terms.iter().flat_map(|term| term.density.inputs()));
    let nodes = graph.nodes.iter().zip(needed).filter(|(_, needed)| *needed);
    let of_nodes = nodes.map(|(node, _)| match &node.op {
        Op::Constant(_) => 0.0,
        Op::Colour(field, _) => field_work(field, node.len),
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
