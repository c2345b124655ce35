//! Definitions that follow from their own past. They are written out one time after another, with
//! all groups side by side, so the evaluators need no operation for them.

use std::collections::HashMap;

use super::time::{self, at_time, carried, in_the_past, over_time, series_length};
use super::{Context, Environment, Missing, Value, elementwise, missing_mask, value_with};
use crate::frame::{Domain, SCALAR};
use crate::tree::{ExprId, ExprKind, Recursion};
use phcdsl_diagnostic::Result;

struct Unrolled<'a> {
    cx: Context<'a>,
    recursion: &'a Recursion,
    domain: &'a Domain,
    /// The domain without its time.
    groups: Domain,
    times: usize,
    /// What does not depend on the recursion.
    inputs: HashMap<ExprId, Value>,
    known: HashMap<(ExprId, usize), Value>,
}

pub fn member(
    env: &mut dyn Environment,
    of: usize,
    member: usize,
    domain: &Domain,
) -> Result<Value> {
    if !env.lowering().recursions.contains_key(&of) {
        let cx = env.lowering().cx;
        let mut groups = cx.frame.axes_of(domain);
        groups.retain(|&axis| Some(axis) != cx.frame.time_axis(domain));
        let unrolled = Unrolled {
            cx,
            recursion: &cx.model.recursions[of],
            domain,
            groups: Domain::Axes(groups),
            times: series_length(cx, domain),
            inputs: HashMap::new(),
            known: HashMap::new(),
        };
        let members = unrolled.members(env)?;
        env.lowering().recursions.insert(of, members);
    }
    Ok(env.lowering().recursions[&of][member].clone())
}

impl Unrolled<'_> {
    fn members(mut self, env: &mut dyn Environment) -> Result<Vec<Value>> {
        let (cx, bodies, times) = (self.cx, &self.recursion.bodies, self.times);
        let mut all = vec![Vec::new(); bodies.len()];
        for time in 0..times {
            for (steps, &body) in all.iter_mut().zip(bodies) {
                steps.push(self.at(env, body, time)?);
                cx.check_size(cx.model[body].span)?;
            }
        }
        let whole = |steps: Vec<Value>| {
            let nodes: Vec<_> = steps.iter().map(|step| step.node).collect();
            let elements = 0..cx.frame.size(self.domain);
            let missing =
                missing_mask(elements.clone().map(|at| steps[at % times].missing(at / times)));
            let value = Value {
                node: over_time(cx, &nodes),
                domain: self.domain.clone(),
                missing,
                span: steps[0].span,
            };
            if elements.clone().all(|at| value.missing(at) == Some(Missing::NoHistory)) {
                let fault = cx.error(
                    value.span,
                    "this recursion never starts, as its first `lag` has no value",
                );
                return Err(fault.with_hint("give it one with `coalesce(lag(x), first)`"));
            }
            Ok(value)
        };
        all.into_iter().map(whole).collect()
    }

    fn at(&mut self, env: &mut dyn Environment, id: ExprId, time: usize) -> Result<Value> {
        if let Some(value) = self.known.get(&(id, time)) {
            return Ok(value.clone());
        }
        let cx = self.cx;
        let mut value = match self.recursion.dependent.contains(&id) {
            true => self.dependent(env, id, time)?,
            false => self.input(env, id, time)?,
        };
        if self.recursion.bodies.contains(&id) {
            value = cx.expand(&value, &self.groups);
            value.node = carried(cx, value.node, cx.frame.size(&self.groups));
        }
        self.known.insert((id, time), value.clone());
        Ok(value)
    }

    fn dependent(&mut self, env: &mut dyn Environment, id: ExprId, time: usize) -> Result<Value> {
        let (cx, span, groups) = (self.cx, self.cx.model[id].span, &self.groups.clone());
        if let ExprKind::Lag { x, steps } = cx.model[id].kind {
            let steps = time::step_count(cx, &super::value(env, steps)?)?;
            let Some(earlier) = time.checked_sub(steps) else {
                let missing = missing_mask([Some(Missing::NoHistory)].into_iter());
                return Ok(Value { missing, ..cx.number(f64::NAN, span) });
            };
            let x = self.at(env, x, earlier)?;
            let reasons = (0..cx.builder.len(x.node)).map(|at| in_the_past(cx, x.missing(at)));
            return Ok(Value { missing: missing_mask(reasons), ..x });
        }
        let kind = &cx.model[id].kind;
        if let ExprKind::Member { member, .. } = *kind {
            return self.at(env, self.recursion.bodies[member], time);
        }
        let operands =
            cx.model.operands(kind).into_iter().map(|operand| self.at(env, operand, time));
        let mut all = operands.collect::<Result<Vec<_>>>()?;
        Ok(match *kind {
            ExprKind::Reference { .. } | ExprKind::Broadcast { .. } => all.remove(0),
            ExprKind::Map(map, _) => elementwise::map(cx, map, &all[0], span),
            ExprKind::Binary(operator, ..) => {
                elementwise::binary(cx, operator, [&all[0], &all[1]], groups, span)
            }
            ExprKind::Fold(fold, _) => all[1..].iter().fold(all[0].clone(), |so_far, next| {
                elementwise::fold(cx, fold, [&so_far, next], groups, span)
            }),
            ExprKind::If { .. } => {
                elementwise::choose(cx, [&all[0], &all[1], &all[2]], groups, span)
            }
            ExprKind::IsMissing(_) => elementwise::presence(cx, &all[0], false),
            _ => unreachable!("the resolver lets nothing else into a recursion"),
        })
    }

    fn input(&mut self, env: &mut dyn Environment, id: ExprId, time: usize) -> Result<Value> {
        let (cx, past, times) = (self.cx, env.lowering().past, self.times);
        if !self.inputs.contains_key(&id) {
            let value = value_with(env, id, past)?;
            let domain = if cx.frame.covers(&self.groups, &value.domain) {
                &self.groups
            } else {
                self.domain
            };
            let is_time_alone =
                cx.frame.axes_of(&value.domain) == Vec::from_iter(cx.frame.time_axis(self.domain));
            self.inputs
                .insert(id, if is_time_alone { value } else { cx.broadcast(&value, domain) });
        }
        let whole = &self.inputs[&id];
        if whole.domain == SCALAR || whole.domain == self.groups {
            return Ok(whole.clone());
        }
        let reasons =
            (time..cx.frame.size(&whole.domain)).step_by(times).map(|at| whole.missing(at));
        let domain = if whole.domain == *self.domain { self.groups.clone() } else { SCALAR };
        Ok(Value {
            node: at_time(cx, whole.node, times, time),
            domain,
            missing: missing_mask(reasons),
            span: whole.span,
        })
    }
}
