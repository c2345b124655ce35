//! The values of operations over whole arrays, shared by constant folding and the evaluators.

use crate::MISSING;
use phcdsl_dist::{Family, MAX_ARGUMENTS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    Sum,
    Min,
    Max,
}

impl Reduction {
    pub fn apply(self, input: &[f64], groups: &[u32], out: &mut [f64]) {
        out.fill(match self {
            Reduction::Sum => 0.0,
            Reduction::Min => f64::INFINITY,
            Reduction::Max => f64::NEG_INFINITY,
        });
        for (&value, &group) in input.iter().zip(groups).filter(|(_, group)| **group != MISSING) {
            let total = &mut out[group as usize];
            match self {
                Reduction::Sum => *total += value,
                Reduction::Min if value < *total || value.is_nan() => *total = value,
                Reduction::Max if value > *total || value.is_nan() => *total = value,
                Reduction::Min | Reduction::Max => {}
            }
        }
    }
}

#[inline(always)]
pub fn gather(input: &[f64], index: &[u32], out: &mut [f64]) {
    for (out, &at) in out.iter_mut().zip(index) {
        *out = input.get(at as usize).copied().unwrap_or(f64::NAN);
    }
}

/// `coefficient` has one element, or one for each.
pub fn recurrence(input: &[f64], coefficient: &[f64], restarts: &[bool], out: &mut [f64]) {
    let (mut previous, last) = (0.0, coefficient.len() - 1);
    for (at, ((out, input), &restart)) in out.iter_mut().zip(input).zip(restarts).enumerate() {
        previous = if restart { *input } else { input + coefficient[at.min(last)] * previous };
        *out = previous;
    }
}

pub const MAX_MASS_INPUTS: usize = 2 + MAX_ARGUMENTS;

/// The lower bound, the upper bound, and then the family's arguments.
pub type MassInputs<T> = tinyvec::ArrayVec<[T; MAX_MASS_INPUTS]>;

/// Inputs beyond the family's own are ignored.
pub fn log_mass(family: Family, inputs: impl IntoIterator<Item = f64>) -> f64 {
    let inputs: MassInputs<f64> = inputs.into_iter().take(2 + family.arguments().len()).collect();
    family.log_mass(inputs[0], inputs[1], inputs[2..].iter().copied().collect())
}

/// The derivatives of [`log_mass`], by five-point differences: few families have them in closed
/// form. Counts, infinite bounds and unused arguments have none.
pub fn log_mass_partials(
    family: Family,
    inputs: impl IntoIterator<Item = f64>,
) -> [f64; MAX_MASS_INPUTS] {
    let inputs: MassInputs<f64> = inputs.into_iter().collect();
    std::array::from_fn(|which| {
        let is_count =
            family.is_discrete() && (which < 2 || (family == Family::Binomial && which == 2));
        if is_count || which >= 2 + family.arguments().len() || !inputs[which].is_finite() {
            return 0.0;
        }
        let size = match family.location_scale() {
            Some((location, scale)) if which < 2 || which == 2 + location => inputs[2 + scale],
            _ if family.shape_sign().is_some() => {
                if which == 4 {
                    0.1
                } else {
                    inputs[3]
                }
            }
            _ if inputs[which] == 0.0 => 1.0,
            _ => inputs[which].abs(),
        };
        let derivative = |step: f64| {
            let at = |steps: f64| {
                let mut moved = inputs;
                moved[which] += steps * step;
                log_mass(family, moved)
            };
            (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * step)
        };
        // A smaller step serves where the usual one leaves the valid arguments.
        [1e-3, 1e-6]
            .map(|share| share * size)
            .into_iter()
            .map(derivative)
            .find(|s| s.is_finite())
            .unwrap_or(0.0)
    })
}
