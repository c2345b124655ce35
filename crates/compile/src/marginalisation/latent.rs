//! A latent field that a Normal likelihood's mean is linear in. With about one row for each of its
//! values, field and noise can stand in for each other and the sampler meets a funnel, so the field
//! is integrated out (Lai, Domke and Sheldon, arXiv 2410.24079).
//!
//! It is drawn afterwards by Matheron's rule. Let `z` be the standard Normal variates of a field from
//! the prior, and add fresh noise to the rows. Then `z`, plus the gradient by `z` of the integrated
//! likelihood, are the variates of a field from the posterior.

use std::ops::Range;
use std::sync::Arc;

use super::linear::Linear;
use super::{Integrated, IntegratedField, marginal_terms};
use crate::GpChoice;
use crate::frame::SCALAR;
use crate::lower::fields::{Covariance, Layout, MAX_DENSE_SITES, process};
use crate::lower::{self, Environment, Value};
use crate::shapes::{Event, Typed};
use crate::tree::{DistributionKind, ExprId, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::{Dist, Family, Real};
use phcdsl_graph::{Index, MISSING, Op, Symbol, TermDensity, Unary};

/// With more rows than this for each value, the partial form samples well and costs less.
const MAX_ROWS_PER_VALUE: usize = 2;
/// Of a field that is carried through time.
const MAX_TIMES: usize = 300;
/// Keeps the sill positive where a multiple of 0 switches the field off.
const MIN_SQUARED_MULTIPLE: f64 = 1e-100;

pub struct LatentField<'a> {
    pub parameter: ParameterId,
    /// The likelihood's, given the field.
    pub dist: &'a Dist<ExprId>,
    pub field: IntegratedField<'a>,
    linear: Linear,
    mean: ExprId,
    sd: ExprId,
}

/// The largest field that can be integrated out of a likelihood statement.
pub fn find<'a>(typed: &'a Typed, statement: usize, choice: GpChoice) -> Option<LatentField<'a>> {
    let (model, frame) = (typed.model, &typed.frame);
    let (likelihood, domain) =
        (&model.likelihoods[statement], &typed.likelihoods[statement].domain);
    let DistributionKind::Independent(dist) = &likelihood.distribution.kind else { return None };
    let Dist::Family(Family::Normal, arguments) = dist else { return None };
    if likelihood.recording.is_some() {
        return None;
    }
    let (mean, sd) = (arguments[0], arguments[1]);
    let outcomes = frame.column(likelihood.outcome.table, &likelihood.outcome.name);
    let rows = outcomes.iter().filter(|outcome| !outcome.is_nan()).count();
    let size = |at: ParameterId| frame.size(&typed.parameters[at].domain);
    let candidate = |at: ParameterId| {
        let (declared, shape) = (&model.parameters[at], &typed.parameters[at]);
        let gp = declared.prior.as_gp().filter(|gp| gp.nugget.is_none())?;
        let Event::Field(sites) = &shape.event else { return None };
        let priors = model.parameters.iter().map(|one| &one.prior);
        let users = priors.chain(model.likelihoods.iter().map(|one| &one.distribution));
        // The draw needs one covariance throughout, and Vecchia's differs with each year's sites.
        let is_whole = match choice {
            GpChoice::Exact => true,
            GpChoice::Auto => frame.size(sites) <= MAX_DENSE_SITES,
            GpChoice::Vecchia => false,
        };
        if !is_whole
            || declared.form.is_some()
            || rows > MAX_ROWS_PER_VALUE * size(at)
            || users.filter(|user| model.uses(user, at)).count() != 1
            || model.depends_on(vec![sd, likelihood.target], at)
        {
            return None;
        }
        let linear = Linear::of(typed, mean, at).filter(|linear| *linear != Linear::Zero)?;
        let is_separable = || {
            let times = frame.time_axis(&shape.batch).map(|axis| frame.axes[axis].labels.len());
            *domain == shape.domain
                && *typed.domain(sd) == SCALAR
                && frame.size(sites) <= MAX_DENSE_SITES
                && times.is_some_and(|times| (2..=MAX_TIMES).contains(&times))
                && times == Some(frame.size(&shape.batch))
        };
        let varies_in_time = frame.time_axis(&shape.domain).is_some();
        let field = IntegratedField { gp, statement, sites, batch: &shape.batch, varies_in_time };
        (!linear.involves_time(typed) || is_separable()).then_some(LatentField {
            parameter: at,
            dist,
            field,
            linear,
            mean,
            sd,
        })
    };
    (0..model.parameters.len()).filter_map(candidate).max_by_key(|one| size(one.parameter))
}

/// The terms of the integrated likelihood, and the coordinates that they add. `departure` is the
/// field less its mean, in the graph that draws it, which also takes the fresh noise.
pub fn terms<'a>(
    env: &mut dyn Environment<'a>,
    latent: &'a LatentField,
    (target, fitted): (&Value, &[u32]),
    departure: Option<Symbol<'a>>,
) -> Result<(Vec<TermDensity>, Range<usize>)> {
    let (cx, domain) = (env.lowering().cx, &target.domain);
    let (builder, shape) = (cx.builder, &cx.typed.parameters[latent.parameter]);
    let mut covariance = Covariance::lower(env, latent.field.gp)?;
    let mean = cx.broadcast(&lower::value(env, latent.mean)?, domain);
    let sd = cx.broadcast(&lower::value(env, latent.sd)?, domain);
    let positive_sd = cx.symbol(&sd).map(Unary::Positive);
    let nugget = positive_sd.square().node;
    let with_noise = |x: Symbol<'a>| match departure {
        Some(_) => x + positive_sd * builder.symbol(builder.free(cx.frame.size(domain)).0),
        None => x,
    };
    let one = builder.symbol(builder.number(1.0));
    if !latent.linear.involves_time(cx.typed) {
        let multiple = latent.linear.apply(env, one, 1)?;
        covariance.sill =
            (builder.symbol(covariance.sill) * (multiple.square() + MIN_SQUARED_MULTIPLE)).node;
        covariance.nugget = Some(Value { node: nugget, ..sd });
        let x = with_noise(cx.symbol(target));
        let x = Value { node: x.node, ..target.clone() };
        let integrated = Integrated::new(cx, &latent.field, mean, covariance)?;
        return Ok((marginal_terms(env.lowering(), &integrated, &x, fitted)?, 0..0));
    }

    // A gap would tie the times together again, so the sampler takes its residual as a coordinate.
    let (cells, times) = (cx.frame.size(domain), cx.frame.size(&shape.batch));
    let mut is_gap = vec![true; cells];
    fitted.iter().for_each(|&at| is_gap[at as usize] = false);
    let mut residuals = cx.symbol(target) - cx.symbol(&mean);
    let mut coordinates = 0..0;
    if fitted.len() < cells {
        let (node, first) = builder.free(cells - fitted.len());
        coordinates = first..first + builder.len(node);
        let mut places = 0..;
        let place = |&is_gap: &bool| is_gap.then(|| places.next()).flatten().unwrap_or(MISSING);
        let places: Index = is_gap.iter().map(place).collect();
        let mut at_gaps = builder.symbol(builder.gather(node, &places));
        if let Some(departure) = departure {
            at_gaps = at_gaps - latent.linear.apply(env, departure, times)?;
        }
        let is_gap = builder.constant(is_gap.into_iter().map(f64::from).collect());
        residuals = builder.symbol(builder.select(is_gap, at_gaps.node, residuals.node));
    }
    let layout = Layout::new(cx, latent.field.gp, &covariance.space, shape);
    let values = builder.gather(with_noise(residuals).node, &layout.elements);
    let identity = (0..times * times).map(|at| f64::from(at / times == at % times)).collect();
    let mixing = latent.linear.apply(env, builder.symbol(builder.constant(identity)), times)?.node;
    let on = (latent.field.gp, &*covariance.space);
    let process = process(env.lowering(), on, &layout.sites, layout.known, false)?;
    let separable = Arc::new(process.separable(vec![Vec::new(); times]));
    let inputs = [values, covariance.sill, covariance.range, nugget, mixing];
    Ok((vec![TermDensity::Sum(builder.push(Op::Separable(separable, inputs), 1))], coordinates))
}
