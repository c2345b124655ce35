//! Hidden Markov models: the forward filter, and the backward pass that smooths it.
//!
//! Given the earlier outcomes, a row follows a mixture of the states' distributions, with the
//! filter's weights. The likelihood, the scores and the forecasts are all those of that mixture.

use std::rc::Rc;

use super::log_density::guarded_log_density;
use super::time::{at_time, carried, over_time, series_length};
use super::{Context, Environment, Missing, Value, either, missing_mask, value_with};
use crate::frame::Domain;
use crate::shapes::hidden_states;
use crate::tree::{ExprId, Given, HiddenMarkov};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Binary, Index, NodeId, Reduction, Symbol};

/// Stands in for a log density of minus infinity, where one must be subtracted again.
const MIN_LOG: f64 = -1e6;

/// Lists of nodes have one for each state. A cell is an element of the states' domain.
pub struct Filter {
    domain: Domain,
    times: usize,
    /// The rows that have an outcome and a distribution, with their cells and log densities.
    rows: Index,
    cells: Index,
    logs: Vec<NodeId>,
    /// From each state, the chances of moving into each at a cell.
    transition: Vec<Vec<NodeId>>,
    /// For each time, the chances given the earlier outcomes, and given its own too.
    predicted: Vec<Vec<NodeId>>,
    filtered: Vec<Vec<NodeId>>,
    missing: Vec<Option<Missing>>,
    /// Which cells a prediction draws, and their uniform numbers.
    drawn: Option<(Vec<bool>, NodeId)>,
}

fn sum<'s>(terms: impl IntoIterator<Item = Symbol<'s>>) -> Symbol<'s> {
    terms.into_iter().reduce(|a, b| a + b).expect("there are several states")
}

/// NaN if a weight is negative.
fn shares<'s>(weights: &[Symbol<'s>]) -> Vec<Symbol<'s>> {
    let total = sum(weights.iter().map(|&weight| weight + weight.constant(0.0).times_ln(weight)));
    weights.iter().map(|&weight| weight / total).collect()
}

/// In proportion to the exponentials of the `logs`, and at most 1.
fn relative<'s>(logs: &[Symbol<'s>]) -> Vec<Symbol<'s>> {
    let most = logs[1..].iter().fold(logs[0], |most, &log| most.with(Binary::Max, log));
    logs.iter().map(|&log| (log - most).exp()).collect()
}

/// By the state reduction of Grassmann, Taksar and Heyman (1985), which never subtracts.
fn stationary<'s>(mut chances: Vec<Vec<Symbol<'s>>>) -> Vec<Symbol<'s>> {
    for last in (1..chances.len()).rev() {
        let leaving = chances[last][..last].to_vec();
        for row in &mut chances[..last] {
            let through = row[last] / sum(leaving.iter().copied());
            row[last] = through;
            row.iter_mut().zip(&leaving).for_each(|(own, &onward)| *own = *own + through * onward);
        }
    }
    let mut weights = vec![chances[0][0].constant(1.0)];
    for state in 1..chances.len() {
        weights.push(sum(weights.iter().zip(&chances).map(|(&weight, row)| weight * row[state])));
    }
    shares(&weights)
}

fn filter(env: &mut dyn Environment, of: usize) -> Result<Rc<Filter>> {
    if !env.lowering().filters.contains_key(&of) {
        let chain = &env.lowering().cx.model.chains[of];
        let filter = Rc::new(Filter::new(env, chain)?);
        env.lowering().filters.insert(of, filter);
    }
    Ok(env.lowering().filters[&of].clone())
}

impl Filter {
    fn new(env: &mut dyn Environment, chain: &HiddenMarkov) -> Result<Filter> {
        let (cx, past) = (env.lowering().cx, env.lowering().past);
        let (outcomes, domain) =
            (&cx.frame.placed[chain.outcome.table].domain, hidden_states(cx.typed, chain)?);
        let mut lower =
            |id: &ExprId, domain: &Domain| Ok(cx.broadcast(&value_with(env, *id, past)?, domain));
        let target = cx.expand(&lower(&chain.target, outcomes)?, outcomes);
        let states = chain.states.iter().map(|dist| dist.try_map(&mut |id| lower(id, outcomes)));
        let states = states.collect::<Result<Vec<_>>>()?;
        let weights = chain.transition.iter().chain(&chain.first);
        let weights = weights.map(|row| row.iter().map(|id| lower(id, &domain)).collect());
        let weights: Vec<Vec<Value>> = weights.collect::<Result<_>>()?;

        let cell_of = cx.index(outcomes, &domain);
        let needs: Vec<&Value> =
            states.iter().flat_map(|dist| dist.arguments()).chain([&target]).collect();
        let is_usable = |&at: &u32| needs.iter().all(|value| value.missing(at as usize).is_none());
        let rows: Index = (0..cell_of.len() as u32).filter(is_usable).collect();
        let x = cx.builder.symbol(cx.builder.gather(target.node, &rows));
        let log = |dist: &phcdsl_dist::Dist<Value>| {
            let dist = dist.map(&mut |argument| cx.pick(argument.node, &rows));
            cx.builder.spread(guarded_log_density(cx, x, &dist).node, rows.len())
        };
        if rows.is_empty() {
            let message =
                format!("no row of `{}` has all that its states need", chain.outcome.name);
            return Err(cx
                .error(chain.span, message)
                .with_hint("use more years, or a shorter lag"));
        }
        let mut filter = Filter {
            times: series_length(cx, &domain),
            logs: states.iter().map(log).collect(),
            cells: rows.iter().map(|&row| cell_of[row as usize]).collect(),
            rows,
            transition: Vec::new(),
            predicted: Vec::new(),
            filtered: Vec::new(),
            missing: Vec::new(),
            drawn: chain.by.as_ref().and_then(|_| env.drawn_states(&domain)),
            domain,
        };
        let first = filter.chances(cx, &weights)?;
        filter.forward(cx, &first, chain)?;
        Ok(filter)
    }

    /// Sets the transitions, and gives the chances of the first state. `weights` are those of the
    /// transitions from each state, and then any of the first.
    fn chances<'s>(&mut self, cx: Context<'s>, weights: &[Vec<Value>]) -> Result<Vec<Symbol<'s>>> {
        let count = self.logs.len();
        let mut chances: Vec<_> = weights
            .iter()
            .map(|row| shares(&row.iter().map(|weight| cx.symbol(weight)).collect::<Vec<_>>()))
            .collect();
        let first = chances.split_off(count).pop().unwrap_or_else(|| stationary(chances.clone()));
        let starts = self.starts(cx, weights)?;
        let restarts = (0..starts.len()).any(|cell| starts[cell] && cell % self.times > 0);
        let starts = cx.builder.constant(starts.into_iter().map(f64::from).collect());
        let chance = |(own, first): (&Symbol, &Symbol)| {
            if restarts { cx.builder.select(starts, first.node, own.node) } else { own.node }
        };
        // Where a chain starts, each state leads to the same chances, so nothing earlier counts.
        self.transition =
            chances.iter().map(|row| row.iter().zip(&first).map(chance).collect()).collect();
        Ok(first)
    }

    /// The cells at which a chain starts: its first with an outcome, and any whose transition lacks
    /// its history. This also records the cells that have no chances.
    fn starts(&mut self, cx: Context, weights: &[Vec<Value>]) -> Result<Vec<bool>> {
        let (transition, first) = weights.split_at(self.logs.len());
        let first = if first.is_empty() { transition } else { first };
        let lack = |rows: &[Vec<Value>], cell: usize| {
            let all = rows.iter().flatten();
            let reason = all.clone().map(|weight| weight.missing(cell)).fold(None, either)?;
            Some((reason, all.clone().find(|weight| weight.missing(cell) == Some(reason))?.span))
        };
        let mut is_seen = vec![false; cx.frame.size(&self.domain)];
        self.cells.iter().for_each(|&cell| is_seen[cell as usize] = true);
        let mut starts = Vec::new();
        for series in is_seen.chunks(self.times) {
            let (begins, ends) =
                (series.iter().position(|seen| *seen), series.iter().rposition(|seen| *seen));
            for time in 0..self.times {
                let (cell, moving) = (starts.len(), lack(transition, starts.len()));
                let is_start =
                    time <= begins.unwrap_or(0) || matches!(moving, Some((Missing::NoHistory, _)));
                let own = if is_start { lack(first, cell) } else { moving };
                if let Some((reason, span)) =
                    own.filter(|_| begins <= Some(time) && Some(time) <= ends)
                {
                    return Err(cx.missing_error(reason, &self.domain, cell, span));
                }
                let earlier = self.missing.last().copied().flatten().filter(|_| !is_start);
                self.missing.push(earlier.or(own.map(|own| own.0)));
                starts.push(is_start);
            }
        }
        Ok(starts)
    }

    fn total<'s>(&self, cx: Context<'s>, logs: NodeId) -> Symbol<'s> {
        cx.builder.symbol(cx.builder.reduce(Reduction::Sum, logs, &self.cells, self.missing.len()))
    }

    fn forward(&mut self, cx: Context, first: &[Symbol], chain: &HiddenMarkov) -> Result<()> {
        let (times, groups) = (self.times, self.missing.len() / self.times);
        let at = |node: NodeId, time| cx.builder.symbol(at_time(cx, node, times, time));
        let fits =
            relative(&self.logs.iter().map(|&logs| self.total(cx, logs)).collect::<Vec<_>>());
        for time in 0..times {
            let mut predicted: Vec<Symbol> = Vec::new();
            for (state, first) in first.iter().enumerate() {
                let chance = match self.filtered.last() {
                    None => at(first.node, 0),
                    Some(before) => {
                        let moves = before.iter().zip(&self.transition);
                        let carried = sum(moves
                            .map(|(&from, row)| cx.builder.symbol(from) * at(row[state], time)));
                        // Before its start a chain may have had no chances to carry on.
                        let lacked =
                            |group: usize| self.missing[group * times + time - 1].is_some();
                        match (0..groups).any(lacked) {
                            true => {
                                let lacked = cx
                                    .builder
                                    .constant((0..groups).map(lacked).map(f64::from).collect());
                                cx.builder.symbol(cx.builder.select(
                                    lacked,
                                    at(first.node, time).node,
                                    carried.node,
                                ))
                            }
                            false => carried,
                        }
                    }
                };
                predicted.push(cx.builder.symbol(carried(cx, chance.node, groups)));
            }
            let joint: Vec<Symbol> = predicted
                .iter()
                .zip(&fits)
                .map(|(&chance, fit)| chance * at(fit.node, time))
                .collect();
            let total = sum(joint.iter().copied());
            self.filtered.push(joint.iter().map(|&own| (own / total).node).collect());
            self.predicted.push(predicted.iter().map(|chance| chance.node).collect());
            cx.check_size(chain.span)?;
        }
        Ok(())
    }

    /// On the cells, from nodes for each time and state.
    fn whole<'s>(&self, cx: Context<'s>, steps: &[Vec<NodeId>]) -> Vec<Symbol<'s>> {
        let of_state =
            |state: usize| over_time(cx, &steps.iter().map(|step| step[state]).collect::<Vec<_>>());
        (0..self.logs.len()).map(|state| cx.builder.symbol(of_state(state))).collect()
    }

    fn smoothed<'s>(&self, cx: Context<'s>) -> Vec<Symbol<'s>> {
        let (symbol, groups) =
            (|node: &NodeId| cx.builder.symbol(*node), self.missing.len() / self.times);
        let mut steps = self.filtered.clone();
        for time in (1..self.times).rev() {
            let floor = cx.builder.symbol(cx.builder.number(f64::MIN_POSITIVE));
            let later = steps[time].iter().zip(&self.predicted[time]);
            let ratios: Vec<Symbol> = later
                .map(|(all, earlier)| symbol(all) / symbol(earlier).with(Binary::Max, floor))
                .collect();
            let has_next = (0..groups)
                .map(|group| f64::from(self.missing[group * self.times + time].is_none()));
            let has_next = cx.builder.constant(has_next.collect());
            for (own, row) in steps[time - 1].iter_mut().zip(&self.transition) {
                let onward = sum(row.iter().zip(&ratios).map(|(&chance, &ratio)| {
                    symbol(&at_time(cx, chance, self.times, time)) * ratio
                }));
                *own = carried(
                    cx,
                    cx.builder.select(has_next, (symbol(own) * onward).node, *own),
                    groups,
                );
            }
        }
        self.whole(cx, &steps)
    }

    /// For each row, where rows share a state: its chance given the others at that time too, or in a
    /// prediction 1 for the state that is drawn, so that the rows move together.
    fn shared<'s>(&self, cx: Context<'s>, state: usize, cell_of: &Index) -> Symbol<'s> {
        let on_rows = |x: Symbol| cx.builder.symbol(cx.builder.gather(x.node, cell_of));
        let predicted = self.whole(cx, &self.predicted);
        let others = self.logs.iter().zip(&predicted).map(|(&logs, &chance)| {
            let logs = cx.builder.binary(Binary::Max, logs, cx.builder.number(MIN_LOG));
            let own = cx.builder.symbol(cx.builder.reduce(
                Reduction::Sum,
                logs,
                &self.rows,
                cell_of.len(),
            ));
            on_rows(chance.ln() + self.total(cx, logs)) - own
        });
        let updated = shares(&relative(&others.collect::<Vec<_>>()))[state];
        let Some((is_drawn, uniforms)) = &self.drawn else { return updated };
        let uniforms = cx.builder.symbol(*uniforms);
        let is_within = |count: usize| match count {
            0 => uniforms.constant(0.0),
            _ if count == predicted.len() => uniforms.constant(1.0),
            _ => uniforms.with(Binary::Less, sum(predicted[..count].iter().copied())),
        };
        let is_drawn = cx.builder.constant(
            cell_of
                .iter()
                .map(|&cell| f64::from(is_drawn.get(cell as usize) == Some(&true)))
                .collect(),
        );
        cx.builder.symbol(cx.builder.select(
            is_drawn,
            on_rows(is_within(state + 1) - is_within(state)).node,
            updated.node,
        ))
    }
}

pub fn probability(
    env: &mut dyn Environment,
    of: usize,
    state: usize,
    given: Given,
) -> Result<Value> {
    let (cx, filter) = (env.lowering().cx, filter(env, of)?);
    let chain = &cx.model.chains[of];
    let chances =
        if given == Given::All { filter.smoothed(cx) } else { filter.whole(cx, &filter.predicted) };
    let missing = missing_mask(filter.missing.iter().copied());
    let value = Value {
        node: chances[state].node,
        domain: filter.domain.clone(),
        missing,
        span: chain.span,
    };
    if given == Given::All || chain.by.is_none() {
        return Ok(value);
    }
    let rows = &cx.frame.placed[chain.outcome.table].domain;
    let node = filter.shared(cx, state, &cx.index(rows, &filter.domain)).node;
    Ok(Value { node, ..cx.expand(&value, rows) })
}

/// For each cell with an outcome, the log likelihood of all its rows given the earlier ones.
pub fn log_likelihood(env: &mut dyn Environment, of: usize) -> Result<NodeId> {
    let (cx, filter) = (env.lowering().cx, filter(env, of)?);
    let mut seen = filter.cells.to_vec();
    seen.sort_unstable();
    seen.dedup();
    let (seen, predicted) = (seen.into(), filter.whole(cx, &filter.predicted));
    let joint = predicted
        .iter()
        .zip(&filter.logs)
        .map(|(chance, &logs)| chance.ln() + filter.total(cx, logs));
    let total =
        joint.reduce(|a, b| a.with(Binary::LogAddExp, b)).expect("there are several states");
    Ok(cx.builder.gather(total.node, &seen))
}
