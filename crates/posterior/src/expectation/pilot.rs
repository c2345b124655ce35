//! A few simulations ahead of the integration, which settle how it is done.

use rand::RngExt;

use super::accumulator::Accumulator;
use super::{Job, Payoff, Payoffs, SHOCK_STREAM, quantile};
use crate::shocks::ShockRule;
use crate::{Predictor, Sweep};
use phcdsl_math::random::stream;
use phcdsl_math::simd::{add_scaled, sum};

/// For a draw that counts towards the interval: the first of these that is fine enough.
const FINE_NODES: [usize; 3] = [32, 128, 512];
/// The share of the variance between draws that may be noise from the rule.
const MAX_NOISE_SHARE: f64 = 0.1;
/// Noise below this share of a payoff is harmless, however alike the draws are.
const NEGLIGIBLE_NOISE: f64 = 0.02;
const PILOT_DRAWS: usize = 32;
const PILOT_PAIRS: usize = 256;
/// A typical payoff is a site's shortfall below this quantile of its mean given the shocks.
const TYPICAL_LEVEL: f64 = 0.03;
const TYPICAL_SITES: usize = 6;

pub struct Pilot {
    /// The mean gradient of the sites' total by the shocks, from Stein's identity E[f'] = E[z f].
    pub direction: Vec<f64>,
    /// Some sites' typical payoffs. They tune the control variates, so that a price does not depend
    /// on which other contracts were asked for.
    pub typical: Vec<(usize, Payoffs)>,
}

impl Pilot {
    pub fn run(job: &Job, predictor: &mut Predictor) -> Pilot {
        let mut rng = stream(job.seed, SHOCK_STREAM - 1);
        let mut direction = vec![0.0; predictor.shock_dimension()];
        let (mut normals, mut means) = (direction.clone(), Vec::new());
        for pair in 0..PILOT_PAIRS {
            let draw = pair * job.draws.len() / PILOT_PAIRS;
            normals.iter_mut().for_each(|z| *z = rng.sample(rand_distr::StandardNormal));
            let [opposite, own] = [0, 1].map(|node| {
                normals.iter_mut().for_each(|z| *z = -*z);
                predictor.run_shocked(draw, job.draws[draw], (0, node), &normals);
                job.layout.means(predictor)
            });
            let changes = own.iter().zip(&opposite).map(|(own, opposite)| own - opposite);
            add_scaled(&mut direction, changes.filter(|x| x.is_finite()).sum(), &normals);
            means.extend([own, opposite]);
        }
        let typical = |site: usize| {
            let mut own: Vec<f64> =
                means.iter().map(|all| all[site]).filter(|x| x.is_finite()).collect();
            let knot = Some(quantile(&mut own, TYPICAL_LEVEL)).filter(|knot| knot.is_finite())?;
            let payoffs = vec![Payoff { weights: vec![1.0], ..Payoff::default() }];
            Some((site, Payoffs { knots: vec![knot], payoffs }))
        };
        let count = means[0].len();
        let sites = (0..count).step_by(count.div_ceil(TYPICAL_SITES).max(1));
        Pilot { direction, typical: sites.filter_map(typical).collect() }
    }
}

/// Integrates a few draws twice each. The two differ by noise alone. Returns the
/// nodes that are enough, and whether even the most are not.
pub fn fine_nodes(job: &Job, sweep: &mut Sweep, direction: &[f64]) -> (usize, bool) {
    let width = job.layout.width;
    let is_fine = |nodes: &usize| {
        let rule = ShockRule::new(direction.to_vec(), *nodes, job.seed);
        let mut values = vec![0.0; 2 * PILOT_DRAWS * width];
        let parts = 2 * PILOT_DRAWS;
        sweep.for_each_part(
            &mut values,
            parts,
            Accumulator::default,
            |predictor, sums, at, out| {
                job.add_draw(predictor, sums, &rule, at / 2 * job.draws.len() / PILOT_DRAWS, at);
                sums.drain(job.layout, out);
            },
        );
        let is_quiet = |column: usize| {
            let own: Vec<f64> = values[column..].iter().step_by(width).copied().collect();
            let (count, mean) = (own.len() as f64, sum(&own) / own.len() as f64);
            let noise = own.chunks(2).map(|two| (two[0] - two[1]).powi(2)).sum::<f64>() / count;
            let variance = own.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count;
            noise <= MAX_NOISE_SHARE * variance + (NEGLIGIBLE_NOISE * mean).powi(2)
        };
        let quiet: Vec<bool> = job.layout.payoff_columns().map(is_quiet).collect();
        // Some payoffs are all but 0, and no rule makes those quiet.
        2 * quiet.iter().filter(|is| **is).count() >= quiet.len()
    };
    let finest = FINE_NODES[FINE_NODES.len() - 1];
    FINE_NODES.into_iter().find(is_fine).map_or((finest, true), |nodes| (nodes, false))
}
