//! Latent Gaussian processes in each of their forms, and the means that are made along with them.

use std::f64::consts::TAU;

use super::{Density, partial};
use crate::lower;
use crate::lower::distributions::bounds;
use crate::lower::fields::{Covariance, Layout, mean};
use crate::lower::log_density::log_density;
use crate::parameterisation::{FieldMean, FieldParameterisation};
use crate::tree::{Gp, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Field, NodeId, Op, Reduction, Role, Symbol, TermDensity, Unary};

pub fn field(
    density: &mut Density,
    at: ParameterId,
    gp: &Gp,
    layout: &Layout,
    form: &FieldParameterisation,
) -> Result<()> {
    let (cx, covariance) = (density.lowering.cx, Covariance::of_latent(density, gp)?);
    let (builder, shape, len) = (cx.builder, &cx.typed.parameters[at], layout.elements.len());
    let from_process = |node: NodeId| builder.symbol(builder.gather(node, &layout.positions));
    let u = density.coordinates(at);
    // With the field, where its density is still to be added.
    let (x, field) = match form {
        FieldParameterisation::Offset => (mean(density, gp, shape)? + u, None),
        FieldParameterisation::Integrated(process) => {
            let mean = builder.symbol(builder.spread(mean(density, gp, shape)?.node, len));
            density.departures[at] = process.clone().map(|process| {
                let field = covariance.latent_field(cx, process, layout);
                from_process(builder.push(Op::Colour(field, u.node), len))
            });
            (density.departures[at].map_or(mean, |departure| mean + departure), None)
        }
        FieldParameterisation::Centred(process) => {
            (u, Some(covariance.latent_field(cx, process.clone(), layout)))
        }
        FieldParameterisation::Spectral(process) => {
            let nugget = lower::value(density, gp.nugget.expect("this form is for a nugget"))?.node;
            let residuals = builder.gather((u - mean(density, gp, shape)?).node, &layout.elements);
            let inputs =
                [residuals, covariance.sill, covariance.range, nugget, builder.number(1.0)];
            let prior = builder.push(Op::Separable(process.clone(), inputs), 1);
            density.add_for(at, Role::Prior, TermDensity::Sum(prior));
            (u, None)
        }
        FieldParameterisation::Split(process) => {
            add_standard_prior(density, at, u);
            let [smooth, rough] = [0..len as u32, len as u32..2 * len as u32]
                .map(|half| builder.gather(u.node, &half.collect()));
            let field = covariance.field(process.clone(), None);
            let nugget = lower::value(density, gp.nugget.expect("this form is for a nugget"))?;
            let sd = cx.symbol(&cx.broadcast(&nugget, &shape.domain)).map(Unary::Sqrt);
            let smooth = from_process(builder.push(Op::Colour(field, smooth), len));
            (mean(density, gp, shape)? + smooth + sd * builder.symbol(rough), None)
        }
        FieldParameterisation::NonCentred(process) => {
            let field = covariance.latent_field(cx, process.clone(), layout);
            add_standard_prior(density, at, u);
            (
                mean(density, gp, shape)?
                    + from_process(builder.push(Op::Colour(field, u.node), len)),
                None,
            )
        }
        FieldParameterisation::Partial(partial) => {
            let field = covariance.latent_field(cx, partial.process.clone(), layout);
            let centre = builder.symbol(builder.constant(partial.pilot.centre.clone()));
            let x = centre + partial::deviation(density, at)?;
            partial.mean.iter().for_each(|mean| field_mean(density, mean, &field, x));
            (x, Some(field))
        }
    };
    if let Some(field) = field {
        let residuals = builder.gather((x - mean(density, gp, shape)?).node, &layout.elements);
        density.add_for(at, Role::Prior, TermDensity::Field(field, residuals));
    }
    density.record(at, x.node).conditionable = partial::conditionable(density, at)?;
    Ok(())
}

fn add_standard_prior(density: &mut Density, at: ParameterId, u: Symbol) {
    density.add_for_each(at, Role::Prior, u.normal_kernel(u.constant(1.0)) - 0.5 * TAU.ln());
}

/// Standardised by the mean and sd that it would have given the field's `values`, were its prior
/// Normal.
fn field_mean(density: &mut Density, mean: &FieldMean, field: &Field, values: Symbol) {
    let (cx, &FieldMean { parameter: at, centre, precision, .. }) = (density.lowering.cx, mean);
    let prior = mean.prior.map(&mut |&number| cx.builder.number(number));
    let (len, points) = (cx.builder.len(values.node), field.process.points());
    let total = cx.builder.reduce(Reduction::Sum, values.node, &vec![0; len].into(), 1);
    let level = cx.builder.symbol(total) / len as f64;
    let spacing = (0..points.len()).map(|site| points.distance(site / 2, site)).sum::<f64>();
    let [sill, range] = [field.sill, field.range].map(|node| cx.builder.symbol(node));
    let correlation = range / (range + spacing / points.len() as f64);
    let variance = sill * (correlation * (points.len() as f64 / len as f64) + 1.0 / len as f64);
    let shrinkage = level.constant(1.0) / (variance * precision + 1.0);
    let sd = (variance * shrinkage).map(Unary::Sqrt);

    let u = density.coordinates(at);
    let (x, jacobian) = match bounds(cx, &prior).0.map(|node| cx.builder.symbol(node)) {
        None => (shrinkage * (level - centre) + centre + sd * u, sd.ln()),
        Some(lower) => {
            let height = ((level - lower) / sd).softplus() + u;
            (lower + sd * height.softplus(), sd.ln() - (-height).softplus())
        }
    };
    density.add_for_each(at, Role::Jacobian, jacobian);
    density.add_for_each(at, Role::Prior, log_density(cx, x, &prior));
    density.record(at, x.node);
}
