//! Runs the model forward from one draw at a time: kriging new sites, drawing next year's shocks,
//! and simulating the years that lags reach back to.

use std::collections::HashMap;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::compile::{Compiled, GpChoice, Program, Purpose, Request, Subject, compile};
use crate::diagnostic::Result;
use crate::dist::Law;
use crate::eval::{Chance, Forward, Plan};
use crate::graph::{NodeId, Op, law_inputs};
use crate::random::{Rng, stream};
use crate::table::Table;

/// A node that draws up to this many numbers spreads each evenly over the draws, which takes
/// most of the noise out of an average over next year's shock.
const MOST_STRATIFIED: usize = 128;

pub struct Replay {
    pub compiled: Compiled,
    forward: Forward,
    dice: Dice,
    /// Outcomes to simulate before the rest is known, as observation and row, one time after another.
    steps: Vec<Vec<(usize, usize)>>,
}

struct Dice {
    seed: u64,
    draw: usize,
    draws: usize,
    /// For each node and each number that it draws, the stratum of every draw.
    strata: HashMap<NodeId, Vec<Vec<u32>>>,
    /// For each observation, the elements simulated so far and their values.
    simulated: Vec<Vec<(usize, f64)>>,
}

impl Dice {
    fn rng(&self, purpose: usize, draw: usize) -> Rng {
        stream(self.seed, ((purpose as u64 + 1) << 40) | draw as u64)
    }
}

impl Chance for Dice {
    fn uniforms(&mut self, node: NodeId, out: &mut [f64]) {
        let mut rng = self.rng(node, self.draw);
        out.iter_mut().for_each(|uniform| *uniform = rng.sample(rand_distr::Open01));
        if out.len() <= MOST_STRATIFIED {
            let (mut rng, draws) = (self.rng(node, self.draws), self.draws);
            let shuffled = |_| {
                let mut strata: Vec<u32> = (0..draws as u32).collect();
                strata.shuffle(&mut rng);
                strata
            };
            let strata =
                self.strata.entry(node).or_insert_with(|| (0..out.len()).map(shuffled).collect());
            for (uniform, strata) in out.iter_mut().zip(strata) {
                *uniform = (f64::from(strata[self.draw]) + *uniform) / draws as f64;
            }
        }
    }

    fn simulated(&self, column: usize, rows: &mut [f64]) {
        self.simulated[column].iter().for_each(|&(element, value)| rows[element] = value);
    }
}

impl Replay {
    /// Each draw will hold values with these `names`, and there will be `draws` of them.
    pub fn new(
        program: &Program,
        tables: &[Table],
        gp: GpChoice,
        names: &[String],
        request: &Request,
        (seed, draws): (u64, usize),
    ) -> Result<Replay> {
        let compiled = compile(program, tables, gp, Purpose::Replay { names, request })?;
        let laws = compiled.observations.iter().filter_map(|one| one.law.as_ref());
        let mut roots: Vec<NodeId> = laws.flat_map(law_inputs).collect();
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
        if graph
            .nodes
            .iter()
            .zip(needed)
            .any(|(node, needed)| needed && matches!(node.op, Op::Outcome { .. }))
        {
            let year = compiled.forecast.as_ref().and_then(|plan| plan.year);
            for (at, observation) in compiled.observations.iter().enumerate() {
                let rows = observation
                    .rows
                    .iter()
                    .enumerate()
                    .filter(|(_, row)| year.is_none() || row.time < year);
                rows.for_each(|(place, row)| steps.entry(row.time).or_default().push((at, place)));
            }
        }
        if !steps.is_empty() {
            compiled
                .observations
                .iter()
                .try_for_each(|observation| observation.require_invertible())?;
        }
        let simulated = vec![Vec::new(); compiled.observations.len()];
        Ok(Replay {
            forward: Forward::new(Arc::new(Plan::values(graph, &roots))),
            dice: Dice { seed, draw: 0, draws, strata: HashMap::new(), simulated },
            steps: steps.into_values().collect(),
            compiled,
        })
    }

    /// Evaluates everything for draw number `draw`. The same number gives the same results.
    pub fn run(&mut self, draw: usize, values: &[f64]) {
        self.dice.draw = draw;
        self.dice.simulated.iter_mut().for_each(Vec::clear);
        for step in &self.steps {
            self.forward.evaluate_with(values, &mut self.dice);
            for &(observation, row) in step {
                let outcome = (
                    self.compiled.observations[observation].rows[row].element,
                    self.outcome(observation, row),
                );
                self.dice.simulated[observation].push(outcome);
            }
        }
        self.forward.evaluate_with(values, &mut self.dice);
    }

    /// For a forecast quantity; in a simulation, for any parameter or derived quantity.
    pub fn values(&self, node: NodeId) -> &[f64] {
        self.forward.values(node)
    }

    /// A row's law under this draw, before the row's shift and scale; `None` if it is not valid.
    pub fn law(&self, observation: usize, row: usize) -> Option<Law<f64>> {
        let law = self.compiled.observations[observation].law.as_ref()?.map(&mut |&node| {
            let values = self.forward.values(node);
            values[row.min(values.len() - 1)]
        });
        law.is_valid().then_some(law)
    }

    /// A row's outcome drawn from its law, the same on every call; NaN if the law is not valid.
    pub fn outcome(&self, observation: usize, row: usize) -> f64 {
        let seed =
            self.dice.rng(self.compiled.graph.nodes.len() + observation, self.dice.draw).random();
        let x = self
            .law(observation, row)
            .map_or(f64::NAN, |law| law.draw(&mut stream(seed, row as u64)));
        let row = &self.compiled.observations[observation].rows[row];
        row.shift + row.scale * x
    }
}
