//! The posterior's modes that hold enough of its mass to matter: where the chains start, and
//! whether they then moved between them.

use crate::dispersed::barrier;
use crate::lbfgs::Point;
use crate::mass::{Mass, mass};
use crate::start::Start;
use phcdsl_compile::{Compiled, Parameter};
use phcdsl_posterior::Draws;
use phcdsl_sampler::Density;

/// A mode that may hold this share of the greatest one's mass gets chains of its own.
const MIN_SAMPLED: f64 = 0.05;
/// One with less, down to this, would be far overweighted by a chain, and is only named.
const MIN_NAMED: f64 = 0.005;
/// The error in a log mass up to which a share is worth stating.
const MAX_STATED_ERROR: f64 = 1.0;

pub struct Modes {
    /// The greatest first.
    modes: Vec<Mode>,
    sampled: usize,
}

struct Mode {
    start: Start,
    /// Which of the candidates it is.
    origin: usize,
    /// Of the mass, if that is known well enough.
    share: Option<f64>,
    /// For all but the greatest.
    parting: Option<Discriminator>,
}

/// The parameter that best tells a mode from the greatest one.
struct Discriminator {
    name: String,
    /// Its place in a draw.
    column: usize,
    /// Its values at the greatest mode, at the barrier and at this mode.
    values: [f64; 3],
}

impl Modes {
    /// The first of the `candidates` stands for any that no barrier parts from it.
    pub fn weigh(compiled: &Compiled, density: &mut dyn Density, candidates: Vec<Start>) -> Modes {
        let mut distinct: Vec<(usize, Start)> = Vec::new();
        for (origin, start) in candidates.into_iter().enumerate() {
            match distinct
                .iter()
                .position(|known| barrier(density, &known.1.centre, &start.centre).is_none())
            {
                Some(same) if start.is_far_better_than(&distinct[same].1) => {
                    distinct[same] = (origin, start)
                }
                Some(_) => {}
                None => distinct.push((origin, start)),
            }
        }
        let is_alone = distinct.len() == 1;
        let weighed = distinct.into_iter().map(|(origin, start)| {
            let own = if is_alone {
                Mass { log: 0.0, error: 0.0 }
            } else {
                mass(density, &start.centre, &start.scales)
            };
            (own, Mode { start, origin, share: None, parting: None })
        });
        let mut weighed: Vec<(Mass, Mode)> = weighed.collect();
        weighed.sort_by(|a, b| b.0.log.total_cmp(&a.0.log));
        let greatest = weighed[0].0;
        let at_most = |own: &Mass| (own.log - greatest.log + own.error.hypot(greatest.error)).exp();
        let mut others = weighed.split_off(1);
        others.retain(|(own, _)| at_most(own) >= MIN_NAMED);
        others.sort_by_key(|(own, _)| at_most(own) < MIN_SAMPLED);
        let sampled = 1 + others.iter().filter(|(own, _)| at_most(own) >= MIN_SAMPLED).count();
        for (_, mode) in &mut others {
            mode.parting =
                Discriminator::new(compiled, density, &weighed[0].1.start, &mode.start.centre);
        }
        weighed.extend(others);
        let total: f64 = weighed.iter().map(|(own, _)| (own.log - greatest.log).exp()).sum();
        let is_known = weighed.iter().all(|(own, _)| own.error <= MAX_STATED_ERROR);
        let with_share = |(own, mode): (Mass, Mode)| Mode {
            share: is_known.then(|| (own.log - greatest.log).exp() / total),
            ..mode
        };
        Modes { modes: weighed.into_iter().map(with_share).collect(), sampled }
    }

    /// Which of the candidates holds the most mass.
    pub fn greatest_origin(&self) -> usize {
        self.modes[0].origin
    }

    /// Chains take the modes in turn, so that R-hat shows whether they move between them.
    pub fn start(&self, chain: usize) -> &Start {
        &self.modes[chain % self.sampled].start
    }

    pub fn are_several(&self) -> bool {
        self.modes.len() > 1
    }

    /// What can be said before sampling.
    pub fn note(&self) -> Option<String> {
        let second = self.modes.get(1).filter(|mode| mode.share.is_some())?;
        let count = self.modes.len();
        Some(format!(
            "the posterior has {count} modes that hold some of its mass, {}",
            self.describe(second)?
        ))
    }

    /// Unless every chain visited both sides of every barrier, the draws cannot weigh the modes.
    pub fn warning(&self, draws: &Draws) -> Option<String> {
        let chains = draws.chains.len();
        let problem = |mode: &Mode| {
            let Discriminator { column, values: [_, barrier, own], .. } = mode.parting.as_ref()?;
            let visits = |chain: &Vec<f64>, side: bool| {
                chain.iter().any(|x| ((x > barrier) == (own > barrier)) == side)
            };
            let by_chain = draws.column(*column);
            let [there, here] = [true, false]
                .map(|side| by_chain.iter().filter(|chain| visits(chain, side)).count());
            // A doubtful mode may be only where the optimiser stopped, until a chain stays in it.
            let is_real = mode.share.is_some() || (there < chains && here < chains);
            if !is_real || (there == chains && here == chains) {
                return None;
            }
            let rest = if there > 0 && here > 0 {
                "The chains do not move freely between them, so the draws may weigh them wrongly; use \
                 a prior that picks one, or `ordered` where they only swap labels"
            } else {
                "The draws come from only one of them; to see how much that matters, fit again with a \
                 prior that picks the other"
            };
            Some(format!("the posterior has several modes, {}. {rest}", self.describe(mode)?))
        };
        self.modes.iter().find_map(problem)
    }

    fn describe(&self, other: &Mode) -> Option<String> {
        let Discriminator { name, values: [first, _, own], .. } = other.parting.as_ref()?;
        let digits = (2.0 - (first - own).abs().log10().floor()).clamp(0.0, 12.0) as usize;
        let share = |mode: &Mode| {
            mode.share.map_or(String::new(), |share| {
                format!(" (about {:.0}% of the mass)", (100.0 * share).max(1.0))
            })
        };
        Some(format!(
            "with `{name}` near {first:.digits$}{} and near {own:.digits$}{}",
            share(&self.modes[0]),
            share(other)
        ))
    }
}

impl Discriminator {
    fn new(
        compiled: &Compiled,
        density: &mut dyn Density,
        greatest: &Start,
        other: &Point,
    ) -> Option<Discriminator> {
        let between = barrier(density, &greatest.centre, other)?;
        let distance = |one: &Parameter| {
            ((greatest.centre.position[one.offset] - other.position[one.offset])
                / greatest.scales[one.offset])
                .abs()
        };
        // Scalars come first in a draw.
        let scalars =
            compiled.parameters.iter().take_while(|one| one.quantity.dims.is_empty()).count();
        let candidates = compiled.parameters.iter().enumerate().take(scalars.max(1));
        let (column, parameter) =
            candidates.max_by(|a, b| distance(a.1).total_cmp(&distance(b.1)))?;
        let mut forward = super::pilots::parameter_values(compiled);
        let values = [&greatest.centre, &between, other].map(|point| {
            forward.evaluate(&point.position);
            forward.values(parameter.quantity.node)[0]
        });
        Some(Discriminator { name: parameter.quantity.elements[0].clone(), column, values })
    }
}
