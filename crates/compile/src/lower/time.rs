//! Operations along time, within each group.

use super::{Context, Missing, Value, either, missing_mask};
use crate::frame::{Domain, MAX_ELEMENTS, SCALAR};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_graph::{Index, MISSING, NodeId, Op, Reduction};

pub fn times(cx: Context, domain: &Domain, span: Span) -> Value {
    let time = |at: usize| cx.frame.time(domain, at).map_or(f64::NAN, f64::from);
    let node = cx.builder.constant((0..cx.frame.size(domain)).map(time).collect());
    Value::complete(node, domain.clone(), span)
}

pub fn lag(cx: Context, x: &Value, steps: &Value) -> Result<Value> {
    let (steps, times) = (step_count(cx, steps)?, series_length(cx, &x.domain));
    let earlier = |at: usize| if at % times < steps { MISSING } else { (at - steps) as u32 };
    let index: Index = (0..cx.frame.size(&x.domain)).map(earlier).collect();
    let lagged = cx.gathered(x, &index, x.domain.clone(), Missing::NoHistory);
    let missing = missing_mask((0..index.len()).map(|at| in_the_past(cx, lagged.missing(at))));
    Ok(Value { missing, ..lagged })
}

pub fn step_count(cx: Context, value: &Value) -> Result<usize> {
    match cx.builder.as_number(value.node).filter(|_| value.domain == SCALAR) {
        Some(count) if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
        _ => Err(cx
            .error(value.span, "a number of steps must be a constant whole number, 1 or more")
            .with_hint("for example, `moving_average(yield, 5)`")),
    }
}

/// Each group's series is this many elements in a row.
pub fn series_length(cx: Context, domain: &Domain) -> usize {
    cx.frame.time_axis(domain).map_or(1, |axis| cx.frame.axes[axis].labels.len())
}

/// The elements at one time, one from each group's series. Nothing is distributed over the node's
/// operands, which would repeat them at every time.
pub fn at_time(cx: Context, node: NodeId, times: usize, time: usize) -> NodeId {
    let len = cx.builder.len(node);
    if len == 1 {
        return node;
    }
    let index: Index = (time..len).step_by(times).map(|at| at as u32).collect();
    match cx.builder.as_constant(node) {
        Some(_) => cx.builder.gather(node, &index),
        None => cx.builder.push(Op::Gather(node, index), len / times),
    }
}

/// What is carried to the next time, with one element a group. A fused pass stops at it, and so
/// does not go back over all earlier times.
pub fn carried(cx: Context, node: NodeId, groups: usize) -> NodeId {
    if groups == 1 { node } else { cx.builder.concat(&[cx.builder.spread(node, groups)]) }
}

/// The inverse of [`at_time`], from a node for each time.
pub fn over_time(cx: Context, steps: &[NodeId]) -> NodeId {
    let (times, groups) = (steps.len(), cx.builder.len(steps[0]));
    let index = (0..times * groups).map(|at| (at % times * groups + at / times) as u32).collect();
    cx.builder.gather(cx.builder.concat(steps), &index)
}

/// A past year without data is no fault of the file; a site without its facts still is.
pub fn in_the_past(cx: Context, reason: Option<Missing>) -> Option<Missing> {
    match reason {
        Some(Missing::Cell { table, .. })
            if cx.frame.time_axis(&cx.frame.placed[usize::from(table)].domain).is_some() =>
        {
            Some(Missing::NoHistory)
        }
        other => other,
    }
}

/// The mean of up to `window` earlier values, reaching back over missing ones.
pub fn moving_average(cx: Context, x: &Value, window: usize, span: Span) -> Result<Value> {
    let (times, size) = (series_length(cx, &x.domain), cx.frame.size(&x.domain));
    if window.min(times).saturating_mul(size) > 5 * MAX_ELEMENTS {
        return Err(cx
            .error(span, "this moving average is too large")
            .with_hint("shorten its window"));
    }
    let (mut sources, mut groups, mut counts) = (Vec::new(), Vec::new(), Vec::new());
    let mut present: Vec<u32> = Vec::new();
    for at in 0..size {
        if at % times == 0 {
            present.clear();
        }
        let recent = &present[present.len().saturating_sub(window)..];
        sources.extend_from_slice(recent);
        groups.resize(sources.len(), at as u32);
        counts.push(recent.len() as f64);
        match in_the_past(cx, x.missing(at)) {
            None => present.push(at as u32),
            Some(Missing::NoHistory | Missing::Stated) => {}
            Some(reason) => return Err(cx.missing_error(reason, &x.domain, at, x.span)),
        }
    }
    let missing =
        missing_mask(counts.iter().map(|&count| (count == 0.0).then_some(Missing::NoHistory)));
    let totals = cx.builder.reduce(
        Reduction::Sum,
        cx.builder.gather(x.node, &sources.into()),
        &groups.into(),
        size,
    );
    let node = (cx.builder.symbol(totals) / cx.builder.symbol(cx.builder.constant(counts))).node;
    Ok(Value { node, domain: x.domain.clone(), missing, span })
}

/// A time without a value has no sum, and adds nothing to later ones.
pub fn cumsum(cx: Context, x: &Value) -> Value {
    let (times, elements) = (series_length(cx, &x.domain), 0..cx.frame.size(&x.domain));
    let present = elements.clone().map(|at| f64::from(x.missing(at).is_none())).collect();
    let terms = cx.builder.select(cx.builder.constant(present), x.node, cx.builder.number(0.0));
    let restarts = elements.map(|at| at % times == 0).collect();
    Value { node: cx.builder.recurrence(terms, cx.builder.number(1.0), restarts), ..x.clone() }
}

/// It starts at each group's first time, and again after a missing value.
pub fn recurrence(
    cx: Context,
    [input, coefficient]: [&Value; 2],
    first: Option<&Value>,
    domain: &Domain,
) -> Value {
    let [input, coefficient, start] =
        [input, coefficient, first.unwrap_or(input)].map(|value| cx.broadcast(value, domain));
    let times = series_length(cx, domain);
    let (mut restarts, mut reasons): (Vec<bool>, Vec<Option<Missing>>) = Default::default();
    for at in 0..cx.frame.size(domain) {
        restarts.push(at % times == 0 || reasons[at - 1].is_some());
        reasons.push(if restarts[at] {
            start.missing(at)
        } else {
            either(input.missing(at), coefficient.missing(at))
        });
    }
    let is_restart =
        cx.builder.constant(restarts.iter().map(|&restart| f64::from(restart)).collect());
    let terms = if first.is_some() {
        cx.builder.select(is_restart, start.node, input.node)
    } else {
        input.node
    };
    let node = cx.builder.recurrence(terms, coefficient.node, restarts);
    Value {
        node,
        domain: domain.clone(),
        missing: missing_mask(reasons.into_iter()),
        span: input.span,
    }
}
