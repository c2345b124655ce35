//! The form of a latent Gaussian process, and of its mean.

use std::sync::Arc;

use super::constants::Constants;
use super::{FieldMean, FieldParameterisation, PartialField, is_uninformed};
use crate::frame::SCALAR;
use crate::lower::distributions::support;
use crate::lower::fields::{Layout, process};
use crate::tree::{DistributionKind, Gp, ParameterId};
use crate::{Parameterisation, PilotEstimate};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_gp::{Kernel, Method, Preconditioner};

/// A field with a nugget is centred if its sites have this many rows each, on average.
const MIN_ROWS_FOR_CENTRING: f64 = 5.0;

/// A fixed nugget up to this is there only to steady the arithmetic.
const MAX_TOKEN_NUGGET: f64 = 1e-4;

pub struct Field<'f> {
    pub gp: &'f Gp,
    pub layout: &'f Layout,
    pub asked: Option<Parameterisation>,
    /// Its mean, if that is a scalar parameter that has no coordinate yet.
    pub free_mean: Option<ParameterId>,
}

pub fn form<'g>(
    constants: &mut Constants,
    field: &Field,
    pilot: Option<&'g PilotEstimate>,
) -> Result<FieldParameterisation<'g>> {
    let Field { gp, layout, asked, free_mean } = *field;
    let space = constants.space(gp.space)?;
    let process =
        process(constants.0, (gp, &space), &layout.sites, layout.known, gp.nugget.is_some())?;
    let Some(pilot) = pilot else { return Ok(FieldParameterisation::Centred(process)) };
    if gp.nugget.is_none() && matches!(asked, None | Some(Parameterisation::Partial)) {
        let mean = free_mean.map(|at| field_mean(constants, at, pilot)).transpose()?.flatten();
        let preconditioner =
            Preconditioner::new(&process, site_precisions(layout, pilot), mean.is_some());
        if let Some((preconditioner, power)) = preconditioner.zip(gp.kernel.roughness_power()) {
            return Ok(FieldParameterisation::Partial(PartialField {
                process,
                preconditioner: Arc::new(preconditioner),
                power,
                pilot,
                mean,
            }));
        }
    }
    let nugget = gp.nugget.map(|id| constants.number(id)).transpose()?;
    let is_token = |nugget: Option<f64>| nugget.is_some_and(|x| x <= MAX_TOKEN_NUGGET);
    let is_noisy = process.method() == Method::Vecchia && !nugget.is_none_or(is_token);
    let is_centred = match asked {
        Some(Parameterisation::Centred) => true,
        Some(Parameterisation::NonCentred) => false,
        // A squared-exponential field has next to no variance at fine scales, so its prior always
        // outweighs the data there.
        Some(Parameterisation::Partial | Parameterisation::Integrated) | None => {
            let is_rough = gp.kernel != Kernel::SquaredExponential;
            is_noisy || (is_rough && !is_uninformed(pilot) && pilot.rows >= MIN_ROWS_FOR_CENTRING)
        }
    };
    let spares_factorisation = !nugget.is_none_or(is_token)
        && process.method() != Method::Exact
        && gp.kernel.roughness_power().is_some()
        && !constants.0.cx.model.keeps_earlier_coordinates;
    if spares_factorisation {
        let has_one_nugget = gp.nugget.is_some_and(|id| *constants.0.cx.typed.domain(id) == SCALAR);
        if is_centred && has_one_nugget && process.method() == Method::Tabulated {
            let no_gaps = vec![Vec::new(); layout.elements.len() / layout.sites.len()];
            return Ok(FieldParameterisation::Spectral(process.separable(no_gaps).into()));
        } else if !is_centred && process.points().coincident().is_none() {
            return Ok(FieldParameterisation::Split(process));
        }
    }
    if is_noisy && !is_centred {
        let note = "in the noncentred form, Vecchia's approximation is right only under a \
                    small nugget; leave out `form`, or use ⟦gp exact⟧";
        constants.0.notes.add(note.into());
    }
    Ok(if is_centred {
        FieldParameterisation::Centred(process)
    } else {
        FieldParameterisation::NonCentred(process)
    })
}

/// The likelihood's curvature at each site, averaged over the replicates.
fn site_precisions(layout: &Layout, pilot: &PilotEstimate) -> Vec<f64> {
    let sites = layout.sites.len();
    let mut precision = vec![0.0; sites];
    for (position, &element) in layout.elements.iter().enumerate() {
        precision[position % sites] +=
            pilot.precision[element as usize] * sites as f64 / layout.elements.len() as f64;
    }
    precision
}

/// `None` unless its prior is fixed, and leaves it free to follow the field.
fn field_mean(
    constants: &mut Constants,
    at: ParameterId,
    pilot: &PilotEstimate,
) -> Result<Option<FieldMean>> {
    let model = constants.0.cx.model;
    let dist = match &model.parameters[at].prior.kind {
        DistributionKind::Independent(dist) if model.has_fixed_prior(at) => dist,
        DistributionKind::Independent(_) | DistributionKind::Gp(_) | DistributionKind::Joint(_) => {
            return Ok(None);
        }
    };
    let prior =
        dist.try_map(&mut |&id| constants.number(id).map(|number| number.unwrap_or(f64::NAN)))?;
    let is_known = !prior.arguments().into_iter().any(|number| number.is_nan());
    let near = is_known.then(|| locally_normal(&prior, pilot.centre[0])).flatten();
    Ok(match (support(&prior, &|end| end, &|op, a, b| op.apply(a, b).0), near) {
        // Near its bound, a mean is better off on the log scale.
        ((lower, None), Some((centre, precision))) if lower.is_none() || precision == 0.0 => {
            Some(FieldMean { parameter: at, prior, centre, precision })
        }
        _ => None,
    })
}

/// The Normal that a prior is like near a point, as a mean and a precision. Far out in a heavy
/// tail the prior does not confine, and the precision is 0.
fn locally_normal(prior: &Dist<f64>, at: f64) -> Option<(f64, f64)> {
    if prior.has_flat() {
        return Some((at, 0.0));
    }
    let step = 1e-3 * at.abs().max(1e-3);
    let [below, here, above] = [at - step, at, at + step].map(|x| prior.log_density(x));
    let precision = (2.0 * here - below - above) / (step * step);
    let mean = at + (above - below) / (2.0 * step * precision);
    precision.is_finite().then_some(if precision > 0.0 { (mean, precision) } else { (at, 0.0) })
}
