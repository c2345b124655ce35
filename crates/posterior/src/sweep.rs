//! Simulations on every core, with results that do not depend on how many there are.

use rayon::prelude::*;

use crate::{Fitted, Predictor};
use phcdsl_compile::{Compiled, Request};
use phcdsl_diagnostic::Result;

pub struct Sweep<'a> {
    /// One for each thread.
    predictors: Vec<Predictor>,
    draws: Vec<&'a [f64]>,
    count: usize,
}

impl<'a> Sweep<'a> {
    /// `count` simulations, spread evenly over the draws. Those that share a draw differ in what is
    /// kriged and in the shocks.
    pub fn new(fitted: Fitted<'a>, request: &Request, count: usize) -> Result<Sweep<'a>> {
        let Fitted { program, tables, gp, draws, seed, .. } = fitted;
        let predictor =
            |_| Predictor::new(program, tables, gp, &draws.names, request, (seed, count));
        let predictors =
            (0..rayon::current_num_threads().min(count)).into_par_iter().map(predictor);
        Ok(Sweep {
            predictors: predictors.collect::<Result<_>>()?,
            draws: draws.rows().collect(),
            count,
        })
    }

    pub fn compiled(&self) -> &Compiled {
        &self.predictors[0].compiled
    }

    pub fn first(&mut self) -> &mut Predictor {
        &mut self.predictors[0]
    }

    /// Takes `count` simulations in all, in place of the number that it was made for.
    pub fn recount(&mut self, count: usize) {
        self.count = count;
        self.predictors.iter_mut().for_each(|predictor| predictor.recount(count));
    }

    /// Calls `visit` after each simulation, with its number and its equal part of `out`.
    pub fn fill(&mut self, out: &mut [f64], visit: impl Fn(&Predictor, usize, &mut [f64]) + Sync) {
        let (draws, count) = (self.draws.clone(), self.count);
        self.for_each_part(
            out,
            count,
            || (),
            |predictor, (), number, part| {
                predictor.run(number, draws[number * draws.len() / count]);
                visit(predictor, number, part);
            },
        );
    }

    /// Calls `visit` after each simulation, with its thread's own state. The states come in order.
    pub fn fold<S: Default + Send>(&mut self, visit: impl Fn(&mut S, &Predictor) + Sync) -> Vec<S> {
        let (draws, count) = (&self.draws, self.count);
        let each = count.div_ceil(self.predictors.len());
        let of_share = |(share, predictor): (usize, &mut Predictor)| {
            let mut state = S::default();
            for number in share * each..count.min((share + 1) * each) {
                predictor.run(number, draws[number * draws.len() / count]);
                visit(&mut state, predictor);
            }
            state
        };
        self.predictors.par_iter_mut().enumerate().map(of_share).collect()
    }

    /// Calls `work` for each of `parts` equal parts of `out`, with a simulation that it is to run
    /// itself, its thread's scratch memory, and the part's number.
    pub fn for_each_part<S>(
        &mut self,
        out: &mut [f64],
        parts: usize,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut Predictor, &mut S, usize, &mut [f64]) + Sync,
    ) {
        let (width, each) = ((out.len() / parts).max(1), parts.div_ceil(self.predictors.len()));
        let shares = self.predictors.par_iter_mut().zip(out.par_chunks_mut(each * width));
        shares.enumerate().for_each(|(share, (predictor, out))| {
            let mut scratch = scratch();
            for (number, part) in (share * each..).zip(out.chunks_exact_mut(width)) {
                work(predictor, &mut scratch, number, part);
            }
        });
    }
}
