//! Statistics over all of a value, or by group. They skip missing elements, and see only what was
//! fitted, so a forecast leaves them as they were.

use super::{Context, Missing, Value, missing_mask};
use crate::frame::{Domain, SCALAR};
use crate::tree::{Coefficient, Statistic};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_dist::Real;
use phcdsl_graph::{Index, MISSING, Reduction, Symbol, Unary};

struct Groups {
    domain: Domain,
    /// The group of each element that counts.
    members: Index,
    counts: Vec<f64>,
}

fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => 0.5 * (values[(count - 1) / 2] + values[count / 2]),
    }
}

pub fn reduction(
    cx: Context,
    which: Statistic,
    x: &Value,
    by: &Domain,
    span: Span,
) -> Result<Value> {
    statistic(cx, which, x, &groups(cx, x, by.clone())?, span)
}

pub fn of_sample(cx: Context, which: Statistic, sample: Vec<f64>, span: Span) -> Result<Value> {
    let groups = Groups {
        domain: SCALAR,
        members: vec![0; sample.len()].into(),
        counts: vec![sample.len() as f64],
    };
    statistic(cx, which, &Value::complete(cx.builder.constant(sample), SCALAR, span), &groups, span)
}

fn groups(cx: Context, value: &Value, by: Domain) -> Result<Groups> {
    let index = cx.index(&value.domain, &by);
    let fitted = cx.frame.fitted(&value.domain, &cx.frame.axes_of(&by));
    let mut counts = vec![0.0; cx.frame.size(&by)];
    let mut members = vec![MISSING; index.len()];
    for (at, &group) in
        index.iter().enumerate().filter(|(at, group)| fitted[*at] && **group != MISSING)
    {
        match value.missing(at) {
            Some(reason @ Missing::Undefined { .. }) => {
                return Err(cx.missing_error(reason, &value.domain, at, value.span));
            }
            Some(_) => {}
            None => {
                members[at] = group;
                counts[group as usize] += 1.0;
            }
        }
    }
    Ok(Groups { domain: by, members: members.into(), counts })
}

fn reduce<'s>(cx: Context<'s>, op: Reduction, x: Symbol, groups: &Groups) -> Symbol<'s> {
    cx.builder.symbol(cx.builder.reduce(op, x.node, &groups.members, groups.counts.len()))
}

/// The sum over each group, divided by its count less `lost`.
fn average<'s>(cx: Context<'s>, x: Symbol, groups: &Groups, lost: f64) -> Symbol<'s> {
    let divisors = cx.builder.constant(groups.counts.iter().map(|count| count - lost).collect());
    reduce(cx, Reduction::Sum, x, groups) / cx.builder.symbol(divisors)
}

fn deviations<'s>(cx: Context<'s>, x: Symbol<'s>, groups: &Groups) -> Symbol<'s> {
    x - cx.builder.symbol(cx.builder.gather(average(cx, x, groups, 0.0).node, &groups.members))
}

/// Groups with fewer than `least` members have no value.
fn by_group(cx: Context, result: Symbol, groups: &Groups, least: f64, span: Span) -> Value {
    let constant = cx.builder.as_constant(result.node);
    let is_defined = |at: usize| {
        groups.counts[at] >= least && constant.as_ref().is_none_or(|all| all[at].is_finite())
    };
    let missing = missing_mask(
        (0..groups.counts.len()).map(|at| (!is_defined(at)).then_some(Missing::NoHistory)),
    );
    Value { node: result.node, domain: groups.domain.clone(), missing, span }
}

fn statistic(
    cx: Context,
    statistic: Statistic,
    value: &Value,
    groups: &Groups,
    span: Span,
) -> Result<Value> {
    let x = cx.symbol(value);
    let variance = || average(cx, deviations(cx, x, groups).square(), groups, 1.0);
    let constant = |values: Vec<f64>| cx.builder.symbol(cx.builder.constant(values));
    let (result, least) = match statistic {
        Statistic::Sum => (reduce(cx, Reduction::Sum, x, groups), 0.0),
        Statistic::Count => (constant(groups.counts.clone()), 0.0),
        Statistic::Mean => (average(cx, x, groups, 0.0), 1.0),
        Statistic::Var => (variance(), 2.0),
        Statistic::Sd => (variance().map(Unary::Sqrt), 2.0),
        Statistic::Min => (reduce(cx, Reduction::Min, x, groups), 1.0),
        Statistic::Max => (reduce(cx, Reduction::Max, x, groups), 1.0),
        Statistic::Median => {
            let mut samples = vec![Vec::new(); groups.counts.len()];
            for (&value, &group) in cx.data(value, "a median")?.iter().zip(groups.members.iter()) {
                if let Some(sample) = samples.get_mut(group as usize) {
                    sample.push(value);
                }
            }
            (constant(samples.iter_mut().map(|sample| median(sample)).collect()), 1.0)
        }
    };
    Ok(by_group(cx, result, groups, least, span))
}

/// What `standardize` shifts and divides by.
pub fn mean_and_sd(cx: Context, x: &Value, span: Span) -> Result<[Value; 2]> {
    let groups = groups(cx, x, SCALAR)?;
    if groups.counts[0] == 0.0 {
        cx.require_complete(x)?;
    }
    let [mean, sd] =
        [Statistic::Mean, Statistic::Sd].map(|one| statistic(cx, one, x, &groups, span));
    let (mean, sd) = (mean?, sd?);
    let number = |value: &Value| cx.builder.as_number(value.node);
    // Rounding leaves a constant with an sd just above 0.
    let is_flat = number(&sd).zip(number(&mean)).is_some_and(|(sd, mean)| sd <= 1e-12 * mean.abs());
    if is_flat || sd.missing.is_some() {
        if let Some(fault) = cx.frame.one_site_fault().filter(|_| groups.counts[0] <= 1.0) {
            return Err(fault.at(cx.program.source.place(x.span)));
        }
        let text = cx.program.text(x.span);
        let fault = cx.error(
            x.span,
            format!("`{text}` is constant over the data, so it cannot be standardized"),
        );
        return Err(
            fault.with_hint("leave it out, or use data with several sites that differ in it")
        );
    }
    Ok([mean, sd])
}

/// Ordinary least squares of `y` on `x`, whose `points` are grouped `by` a coarser domain.
pub fn regression(
    cx: Context,
    coefficient: Coefficient,
    [y, x]: [&Value; 2],
    (points, by): (&Domain, &Domain),
    span: Span,
) -> Result<Value> {
    let groups = groups(cx, &cx.combine([y, x], points, span, |[y, x]| y + x), by.clone())?;
    let [y, x] = [y, x].map(|value| cx.symbol(&cx.expand(value, points)));
    let spread = deviations(cx, x, &groups);
    let mean = |x| average(cx, x, &groups, 0.0);
    let slope = mean(spread * y) / mean(spread.square());
    let result = match coefficient {
        Coefficient::Slope => slope,
        Coefficient::Intercept => mean(y) - slope * mean(x),
    };
    Ok(by_group(cx, result, &groups, 2.0, span))
}
