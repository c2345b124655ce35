//! Runs the model forward from one draw at a time: kriging new sites, drawing next year's shocks,
//! and simulating the years that lags reach back to.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::shocks::open_unit;
use phcdsl_compile::{Compiled, GpChoice, Program, Purpose, Request, Subject, compile};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_eval::{Forward, Plan, RandomSource};
use phcdsl_graph::{NodeId, Op, dist_inputs};
use phcdsl_math::phi;
use phcdsl_math::random::{Rng, stream};
use phcdsl_table::Table;

/// Each number that a node draws is spread evenly over the draws, as in a Latin hypercube, which
/// takes most of the noise out of an average. Beyond this many, the orders are used again, rotated.
const MAX_ORDERS: usize = 128;

pub struct Predictor {
    pub compiled: Compiled,
    forward: Forward,
    dice: Streams,
    /// Outcomes to simulate before the rest is known, as observation and row, one time after another.
    steps: Vec<Vec<(usize, usize)>>,
    /// For each node, whether it depends on a shock or on a simulated outcome.
    varies: Vec<bool>,
}

struct Streams {
    seed: u64,
    draw: usize,
    draws: usize,
    /// For each node and each number that it draws, the stratum of every draw.
    strata: HashMap<NodeId, Vec<Vec<u32>>>,
    /// The nodes that draw shocks, and where their numbers are among all the shocks'.
    shocks: HashMap<NodeId, Range<usize>>,
    /// Those numbers, where they are given, and what tells this simulation from others of its draw.
    given: Vec<f64>,
    repeat: u64,
    /// For each observation, the elements simulated so far and their values.
    simulated: Vec<Vec<(usize, f64)>>,
}

impl Streams {
    fn rng(&self, purpose: usize, draw: usize) -> Rng {
        stream(self.seed, ((purpose as u64 + 1) << 40) | draw as u64)
    }
}

impl RandomSource for Streams {
    fn uniforms(&mut self, node: NodeId, out: &mut [f64]) {
        if let Some(given) = self.shocks.get(&node).and_then(|own| self.given.get(own.clone())) {
            // More are wanted only where an invalid input has made the result NaN anyway.
            let given = given.iter().copied().chain(std::iter::repeat(0.5));
            return out.iter_mut().zip(given).for_each(|(uniform, given)| *uniform = given);
        }
        let (mut rng, draws) = (self.rng(node, self.draw), self.draws);
        let mut shuffler = self.rng(node, draws);
        let (orders, count) = (self.strata.entry(node).or_default(), out.len().min(MAX_ORDERS));
        if orders.len() < count {
            *orders = vec![(0..draws as u32).collect(); count];
            orders.iter_mut().for_each(|order| order.shuffle(&mut shuffler));
        }
        for (at, uniform) in out.iter_mut().enumerate() {
            let stratum = orders[at % MAX_ORDERS][(self.draw + at / MAX_ORDERS) % draws];
            let within: f64 = rng.sample(rand_distr::Open01);
            *uniform = open_unit((f64::from(stratum) + within) / draws as f64);
        }
    }

    fn generator(&self, node: NodeId) -> Rng {
        let repeat = if self.shocks.contains_key(&node) { self.repeat } else { 0 };
        stream(self.rng(node, self.draw).random(), repeat)
    }

    fn simulated(&self, column: usize, rows: &mut [f64]) {
        self.simulated[column].iter().for_each(|&(element, value)| rows[element] = value);
    }
}

impl Predictor {
    /// Each draw will hold values with these `names`, and there will be `draws` of them.
    pub fn new(
        program: &Program,
        tables: &[Table],
        gp: GpChoice,
        names: &[String],
        request: &Request,
        (seed, draws): (u64, usize),
    ) -> Result<Predictor> {
        let compiled = compile(program, tables, gp, Purpose::Predict { names, request })?;
        let dists = compiled.observations.iter().filter_map(|one| one.dist.as_ref());
        let mut roots: Vec<NodeId> = dists.flat_map(dist_inputs).collect();
        match (&compiled.forecast, request) {
            (Some(plan), _) => roots.extend(if let Subject::Quantity(node) = plan.subject {
                Some(node)
            } else {
                None
            }),
            (_, Request::Simulation) => {
                roots.extend(compiled.quantities().map(|quantity| quantity.node))
            }
            _ => {}
        }
        let (graph, mut steps) = (&compiled.graph, std::collections::BTreeMap::<_, Vec<_>>::new());
        let needed = graph.needed(roots.iter().copied());
        let is_outcome =
            |&at: &NodeId| needed[at] && matches!(graph.nodes[at].op, Op::Outcome { .. });
        let outcomes: Vec<NodeId> = (0..needed.len()).filter(is_outcome).collect();
        let (mut shocks, mut dimension) = (HashMap::new(), 0);
        for &(node, count) in compiled.shocks.iter().filter(|(node, _)| needed[*node]) {
            shocks.insert(node, dimension..dimension + count);
            dimension += count;
        }
        let varies = graph.downstream(shocks.keys().chain(&outcomes).copied());
        if !outcomes.is_empty() {
            let year = compiled.forecast.as_ref().and_then(|plan| plan.year);
            for (at, observation) in compiled.observations.iter().enumerate() {
                let rows = observation
                    .rows
                    .iter()
                    .enumerate()
                    .filter(|(_, row)| year.is_none() || row.time < year);
                rows.for_each(|(place, row)| {
                    steps.entry((row.time, row.turn)).or_default().push((at, place))
                });
            }
        }
        if !steps.is_empty() {
            compiled
                .observations
                .iter()
                .try_for_each(|observation| observation.require_invertible())?;
        }
        let simulated = vec![Vec::new(); compiled.observations.len()];
        Ok(Predictor {
            forward: Forward::new(Arc::new(Plan::values(graph, &roots))),
            dice: Streams {
                seed,
                draw: 0,
                draws,
                strata: HashMap::new(),
                shocks,
                given: Vec::new(),
                repeat: 0,
                simulated,
            },
            varies,
            steps: steps.into_values().collect(),
            compiled,
        })
    }

    /// There will be this many draws after all.
    pub fn recount(&mut self, draws: usize) {
        self.dice.draws = draws;
        self.dice.strata.clear();
    }

    /// Whether anything is left to chance, given a draw, besides the outcomes' own noise.
    pub fn has_shocks(&self) -> bool {
        !(self.dice.shocks.is_empty() && self.steps.is_empty())
    }

    /// How many standard normal numbers make the shocks.
    pub fn shock_dimension(&self) -> usize {
        self.dice.shocks.values().map(Range::len).sum()
    }

    /// Evaluates everything for draw number `draw`. The same number gives the same results.
    pub fn run(&mut self, draw: usize, values: &[f64]) {
        self.dice.given.clear();
        self.dice.repeat = 0;
        self.evaluate(draw, values, true);
    }

    /// As [`Predictor::run`], with the shocks made from `normals`. Nodes count from 0 within a turn at
    /// one draw, and the later ones evaluate only what the shocks change.
    pub fn run_shocked(
        &mut self,
        draw: usize,
        values: &[f64],
        (turn, node): (usize, usize),
        normals: &[f64],
    ) {
        self.dice.given.clear();
        self.dice.given.extend(normals.iter().map(|z| open_unit(phi(*z))));
        self.dice.repeat = ((turn as u64) << 16) + node as u64 + 1;
        self.evaluate(draw, values, node == 0);
    }

    fn evaluate(&mut self, draw: usize, values: &[f64], is_new_draw: bool) {
        self.dice.draw = draw;
        self.dice.simulated.iter_mut().for_each(Vec::clear);
        let is_stale = |node: NodeId| is_new_draw || self.varies[node];
        self.forward.evaluate_where(values, &mut self.dice, is_stale);
        for step in &self.steps {
            for &(observation, row) in step {
                let outcome = (
                    self.compiled.observations[observation].rows[row].element,
                    self.outcome(observation, row),
                );
                self.dice.simulated[observation].push(outcome);
            }
            self.forward.evaluate_where(values, &mut self.dice, |node| self.varies[node]);
        }
    }

    /// For a forecast quantity; in a simulation, for any parameter or derived quantity.
    pub fn values(&self, node: NodeId) -> &[f64] {
        self.forward.values(node)
    }

    /// A row's distribution under this draw, before the row's shift and scale; `None` if it is not valid.
    pub fn dist(&self, observation: usize, row: usize) -> Option<Dist<f64>> {
        let dist = self.compiled.observations[observation].dist.as_ref()?.map(&mut |&node| {
            let values = self.forward.values(node);
            values[row.min(values.len() - 1)]
        });
        dist.is_valid().then_some(dist)
    }

    /// A row's outcome as it would be recorded, the same on every call; NaN if the distribution is not valid.
    pub fn outcome(&self, observation: usize, row: usize) -> f64 {
        let purpose = self.compiled.graph.nodes.len() + observation;
        let seed = self.dice.rng(purpose, self.dice.draw).random::<u64>() ^ self.dice.repeat;
        let x = self
            .dist(observation, row)
            .map_or(f64::NAN, |dist| dist.draw(&mut stream(seed, row as u64)));
        let row = &self.compiled.observations[observation].rows[row];
        row.recording.apply(row.shift + row.scale * x)
    }
}
