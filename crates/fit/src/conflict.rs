//! Priors that the data contradict, as when the priors are in bushels and the yields in kilograms.

use crate::lbfgs::{Point, singles};
use crate::pilots::parameter_values;
use crate::pooled::{self, Pooled, Tied};
use crate::tempered::Tempered;
use phcdsl_compile::{Compiled, GpChoice, Parameter, Program, Purpose, compile};
use phcdsl_dist::Dist;
use phcdsl_graph::{Op, Unary};
use phcdsl_posterior::Summary;
use phcdsl_table::Table;

/// The power that weakens the priors, and makes a normal one a hundred times as wide.
const TEMPERING: f64 = 1e-4;
/// How many times the width of a prior's middle 95% the data may ask for, in a model without effects
/// and in one with. A field's mean is often a few widths out, to no harm, since the field makes up
/// the difference.
const MAX_WIDTHS: [f64; 2] = [2.0, 15.0];
/// What the priors may cost the pooled fit in log likelihood, in all and for each row. Wrong units
/// cost every row about 1; a parameter that could only mimic a missing effect gains far less.
const MAX_LOSS: (f64, f64) = (10.0, 0.25);
/// The least prior probability beyond a posterior median.
const MIN_TAIL: f64 = 1e-6;
/// The least prior probability between a posterior's 5% quantile and the prior's upper bound.
const MIN_ROOM: f64 = 1e-3;

/// Chains that have not settled say nothing of where the posterior lies.
const MAX_RHAT: f64 = 1.1;
const MIN_ESS: f64 = 30.0;

/// The priors whose arguments are plain numbers, by the name of their parameter.
pub struct FixedPriors(Vec<(String, Dist<f64>)>);

fn fixed_prior(compiled: &Compiled, parameter: &Parameter) -> Option<Dist<f64>> {
    let dist =
        parameter.dist.as_ref()?.map(&mut |&node| compiled.graph.number(node).unwrap_or(f64::NAN));
    dist.quantile(0.5).is_finite().then_some(dist)
}

fn conflict(name: &str, value: f64, prior: &Dist<f64>) -> String {
    let [value, low, high] = [value, prior.quantile(0.025), prior.quantile(0.975)].map(rounded);
    format!(
        "prior and data conflict: the data put `{name}` near {value}, where 95% of its prior lies \
         from {low} to {high}. Are they in the same units? Rescale the data or the priors, since the \
         rates will be distorted and the fit may be slow"
    )
}

/// To three digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

impl FixedPriors {
    pub fn new(compiled: &Compiled) -> FixedPriors {
        let named =
            |one: &Parameter| Some((one.quantity.name.clone(), fixed_prior(compiled, one)?));
        let scalars = compiled.parameters.iter().filter(|one| one.quantity.dims.is_empty());
        FixedPriors(scalars.filter_map(named).collect())
    }

    /// Of the first scalar whose posterior lies where its prior has next to no mass.
    pub fn conflict_with(&self, summaries: &[Summary]) -> Option<String> {
        let of_one = |(name, prior): &(String, Dist<f64>)| {
            let own = summaries.iter().find(|summary| summary.name == *name);
            let Summary { q05, q50, .. } =
                *own.filter(|own| own.split_rhat <= MAX_RHAT && own.ess_bulk >= MIN_ESS)?;
            let (lower, upper) = (prior.quantile(0.0), prior.quantile(1.0));
            // Near a bound, a vague prior has little mass and does no harm; nor can a share pass 1.
            let is_flat_below = lower.is_finite()
                && prior.log_density(q50) > prior.log_density(prior.quantile(0.5)) - 10.0;
            if upper.is_finite() && upper != 1.0 && prior.survival(q05) < MIN_ROOM {
                return Some(format!(
                    "prior and data conflict: `{name}` presses against its prior's upper bound of {}. \
                     Are they in the same units? Raise the bound, or rescale the data",
                    rounded(upper)
                ));
            }
            let is_high = upper.is_infinite() && prior.survival(q50) < MIN_TAIL;
            (is_high || (!is_flat_below && prior.cdf(q50) < MIN_TAIL))
                .then(|| conflict(name, q50, prior))
        };
        self.0.iter().find_map(of_one)
    }
}

/// For each node, whether it enters an exponential. Other units change such a term by a few at
/// most, while in the pooled fit it may go far to bend a curve through one bad year.
fn exponents(compiled: &Compiled) -> Vec<bool> {
    let nodes = compiled.graph.nodes.iter().enumerate();
    let powers =
        nodes.filter(|(_, node)| node.len > 1 && matches!(node.op, Op::Unary(Unary::Exp, _)));
    compiled.graph.needed(powers.map(|(at, _)| at))
}

/// The check before sampling, on its own. A model that cannot start is left for its fit to report.
pub fn prior_conflict(program: &Program, tables: &[Table], gp: GpChoice) -> Option<String> {
    pooled::fit(program, compile(program, tables, gp, Purpose::Pool).ok()?).ok()?.conflict()
}

impl Pooled {
    /// Before sampling: the parameter that goes furthest from its prior once the priors let it.
    pub fn conflict(&mut self) -> Option<String> {
        let rows = self.rows();
        let Pooled { compiled, native, position, .. } = self;
        let mut tempered = Tempered::new(native, &compiled.graph, 1.0, TEMPERING);
        let (mut position, mut values) = (position.clone(), parameter_values(compiled));
        let max_loss = MAX_LOSS.0.max(MAX_LOSS.1 * rows as f64);
        let max_widths =
            MAX_WIDTHS[usize::from(compiled.parameters.iter().any(|one| one.form.is_some()))];
        let is_exponent = exponents(compiled);
        // Effects with priors of their own move only if the scalars could not do without them.
        for frees_effects in [false, true] {
            let is_freed = |one: &&Parameter| {
                one.form.is_none() || (frees_effects && fixed_prior(compiled, one).is_some())
            };
            let moved: Vec<&Parameter> = compiled.parameters.iter().filter(is_freed).collect();
            let mut tied = Tied::new(&mut tempered, &moved, position);
            let mut point: Point = tied.point();
            let before = point.log_density;
            point.find_mode(&mut tied, &singles(moved.len()));
            position = tied.untie(&point.position).to_vec();
            values.evaluate(&position);
            let strain = |one: &&Parameter| {
                let (prior, value) =
                    (fixed_prior(compiled, one)?, values.values(one.quantity.node)[0]);
                let widths = (value - prior.quantile(0.5)).abs()
                    / (prior.quantile(0.975) - prior.quantile(0.025));
                (widths > max_widths).then(|| (widths, conflict(&one.quantity.name, value, &prior)))
            };
            let worst = moved
                .iter()
                .filter(|one| !is_exponent[one.quantity.node])
                .filter_map(strain)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, warning)) = worst.filter(|_| point.log_density > before + max_loss) {
                return Some(warning);
            }
        }
        None
    }
}
