//! Replays on every core, with results that do not depend on how many there are.

use rayon::prelude::*;

use super::{Fitted, Replay};
use crate::compile::{Compiled, Request};
use crate::diagnostic::Result;

pub struct Sweep<'a> {
    /// One for each thread.
    replays: Vec<Replay>,
    draws: Vec<&'a [f64]>,
    count: usize,
}

impl<'a> Sweep<'a> {
    /// `count` replays, spread evenly over the draws. Those that share a draw differ in what is
    /// kriged and in the shocks.
    pub fn new(fitted: Fitted<'a>, request: &Request, count: usize) -> Result<Sweep<'a>> {
        let Fitted { program, tables, gp, draws, seed } = fitted;
        let replay = |_| Replay::new(program, tables, gp, &draws.names, request, (seed, count));
        let replays = (0..rayon::current_num_threads().min(count)).into_par_iter().map(replay);
        Ok(Sweep { replays: replays.collect::<Result<_>>()?, draws: draws.rows().collect(), count })
    }

    pub fn compiled(&self) -> &Compiled {
        &self.replays[0].compiled
    }

    /// Calls `visit` after each replay, with its number and its equal part of `out`.
    pub fn fill(&mut self, out: &mut [f64], visit: impl Fn(&Replay, usize, &mut [f64]) + Sync) {
        let (draws, count) = (&self.draws, self.count);
        let (width, each) = (out.len() / count, count.div_ceil(self.replays.len()));
        let shares = self.replays.par_iter_mut().zip(out.par_chunks_mut(each * width));
        shares.enumerate().for_each(|(share, (replay, out))| {
            for (number, part) in (share * each..).zip(out.chunks_exact_mut(width)) {
                replay.run(number, draws[number * draws.len() / count]);
                visit(replay, number, part);
            }
        });
    }
}
