//! The partly centred form of a field.
//!
//! Data pin down a field's broad shape, while its fine detail follows the prior and so shrinks and
//! swells with the sill. Neither the centred nor the non-centred form suits both. Here the sampler
//! moves `u` in `field = T(s)^-1 u`, where `T'T` is near the field's posterior precision: the
//! prior's at roughness `s`, plus the data's. The Jacobian is exact, so a poor `T` can only cost
//! speed.

use std::sync::Arc;

use crate::skeleton::Skeleton;
use crate::table::Table;
use crate::triangle::Triangle;
use crate::{Process, Workspace};
use phcdsl_math::pack::{Pack, flat, flat_mut};
use phcdsl_math::simd::LANES;

/// `T` stops following the log roughness this far from where prior and data weigh the same.
const REACH: f64 = 30.0;

#[derive(Clone)]
pub struct Preconditioner {
    skeleton: Arc<Skeleton>,
    data_precision: Vec<f64>,
    balance: f64,
    table: Arc<Table>,
    is_transposed: bool,
}

impl std::fmt::Debug for Preconditioner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "preconditioner on {} sites", self.skeleton.pattern.len())
    }
}

impl Preconditioner {
    /// `data_precision` is a rough curvature of the log likelihood at each site. Roughness is
    /// `sill / range^p`; `None` for a kernel without such a power.
    pub fn new(
        process: &Process,
        data_precision: Vec<f64>,
        has_free_level: bool,
    ) -> Option<Preconditioner> {
        let skeleton = process.skeletons[usize::from(has_free_level)]
            .get_or_init(|| Skeleton::new(process.points(), process.kernel(), has_free_level))
            .clone()?;
        let Skeleton { pattern, prior } = &*skeleton;
        let prior_precision: f64 =
            (0..pattern.len()).map(|row| flat(prior)[pattern.diagonal(row)].powi(2)).sum();
        let balance = (prior_precision / data_precision.iter().sum::<f64>()).ln();
        let table = Arc::new(Table::new(balance - REACH - 1.0, balance + REACH + 1.0, 1.0, None));
        let made =
            Preconditioner { skeleton, data_precision, balance, table, is_transposed: false };
        balance.is_finite().then_some(made)
    }

    /// The map `T'^-1`. Followed by `T^-1`, it multiplies by the posterior's covariance.
    pub fn transposed(&self) -> Preconditioner {
        Preconditioner { is_transposed: !self.is_transposed, ..self.clone() }
    }

    pub fn sites(&self) -> usize {
        self.skeleton.pattern.len()
    }

    /// An incomplete Cholesky factor of the posterior precision, on the prior's own pattern.
    fn factor(&self, log_roughness: f64) -> Vec<Pack> {
        let pattern = &self.skeleton.pattern;
        let stride = pattern.width * LANES;
        let (scale, mut rows) = ((-0.5 * log_roughness).exp(), self.skeleton.prior.clone());
        flat_mut(&mut rows).iter_mut().for_each(|entry| *entry *= scale);
        let mut row_of = vec![0; pattern.len()];
        pattern.order.iter().enumerate().for_each(|(row, &site)| row_of[site as usize] = row);
        // What the data at later sites say about earlier ones.
        let mut messages = vec![0f64; pattern.len() * stride];
        let mut prior = vec![0.0; stride];
        for row in (0..pattern.len()).rev() {
            let members = pattern.members(row);
            let own = members.len() - 1;
            let entries = &mut flat_mut(&mut rows)[row * stride..][..stride];
            prior.copy_from_slice(entries);
            let message = &messages[row * stride..][..stride];
            let from_data = self.data_precision[members[own] as usize] + message[own].max(0.0);
            entries[own] = (prior[own] * prior[own] + from_data).sqrt();
            for at in 0..own {
                entries[at] = (prior[own] * prior[at] + message[at]) / entries[own];
            }
            for (a, &site) in members[..own].iter().enumerate() {
                let earlier = row_of[site as usize];
                for (slot, other) in pattern.members(earlier).iter().enumerate() {
                    if let Some(b) = members[..own].iter().position(|member| member == other) {
                        messages[earlier * stride + slot] +=
                            prior[a] * prior[b] - entries[a] * entries[b];
                    }
                }
            }
        }
        rows
    }

    /// The triangle, and whether it moves with the roughness there.
    fn triangle(&self, log_roughness: f64) -> Option<(Triangle<'_>, bool)> {
        let clamped = log_roughness.clamp(self.balance - REACH, self.balance + REACH);
        let triangle =
            self.table.at(clamped, &self.skeleton.pattern, &|at| Some(self.factor(at)))?;
        Some((triangle, clamped == log_roughness))
    }

    /// Turns replicates of `u` into fields, in place, and returns the log Jacobian.
    pub fn apply(&self, values: &mut [f64], log_roughness: f64, workspace: &mut Workspace) -> f64 {
        let (sites, vectors) = (self.sites(), &mut workspace.vectors);
        let Some((triangle, _)) = self.triangle(log_roughness) else { return f64::NAN };
        vectors.fit(sites);
        let (log_determinant, derivative) = triangle.log_determinant(vectors);
        vectors.determinant_derivative = derivative;
        for values in values.chunks_mut(sites) {
            if self.is_transposed {
                flat_mut(&mut vectors.adjoint)[..sites].copy_from_slice(values);
                triangle.solve_transposed(vectors);
                values.copy_from_slice(&flat(&vectors.white)[..sites]);
            } else {
                flat_mut(&mut vectors.white)[..sites].copy_from_slice(values);
                triangle.colour(vectors, 0);
                values.copy_from_slice(&flat(&vectors.field)[..sites]);
            }
        }
        -log_determinant * (values.len() / sites) as f64
    }

    /// Turns the adjoint of `field` into that of `u`, and returns that of the log roughness.
    /// The `workspace` is as [`Preconditioner::apply`] left it.
    pub fn adjoint(
        &self,
        field: &[f64],
        (adjoint, jacobian_adjoint): (&mut [f64], f64),
        log_roughness: f64,
        workspace: &mut Workspace,
    ) -> f64 {
        let (sites, vectors) = (self.sites(), &mut workspace.vectors);
        let Some((triangle, moves)) = self.triangle(log_roughness) else { return f64::NAN };
        let mut derivative = 0.0;
        for (field, adjoint) in field.chunks(sites).zip(adjoint.chunks_mut(sites)) {
            let through_solve = if self.is_transposed {
                flat_mut(&mut vectors.adjoint)[..sites].copy_from_slice(field);
                flat_mut(&mut vectors.white)[..sites].copy_from_slice(adjoint);
                let derivative = triangle.solve_transposed_adjoint(vectors);
                adjoint.copy_from_slice(&flat(&vectors.field)[..sites]);
                derivative
            } else {
                flat_mut(&mut vectors.field)[..sites].copy_from_slice(field);
                flat_mut(&mut vectors.adjoint)[..sites].copy_from_slice(adjoint);
                let derivative = triangle.colour_adjoint(vectors);
                adjoint.copy_from_slice(&flat(&vectors.white)[..sites]);
                derivative
            };
            derivative -= through_solve + jacobian_adjoint * vectors.determinant_derivative;
        }
        if moves { derivative } else { 0.0 }
    }
}
