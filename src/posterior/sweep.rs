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
        let Fitted { program, tables, gp, draws, seed, .. } = fitted;
        let replay = |_| Replay::new(program, tables, gp, &draws.names, request, (seed, count));
        let replays = (0..rayon::current_num_threads().min(count)).into_par_iter().map(replay);
        Ok(Sweep { replays: replays.collect::<Result<_>>()?, draws: draws.rows().collect(), count })
    }

    pub fn compiled(&self) -> &Compiled {
        &self.replays[0].compiled
    }

    pub fn first(&mut self) -> &mut Replay {
        &mut self.replays[0]
    }

    /// Takes `count` replays in all, in place of the number that it was made for.
    pub fn recount(&mut self, count: usize) {
        self.count = count;
        self.replays.iter_mut().for_each(|replay| replay.recount(count));
    }

    /// Calls `visit` after each replay, with its number and its equal part of `out`.
    pub fn fill(&mut self, out: &mut [f64], visit: impl Fn(&Replay, usize, &mut [f64]) + Sync) {
        let (draws, count) = (self.draws.clone(), self.count);
        self.for_each_part(
            out,
            count,
            || (),
            |replay, (), number, part| {
                replay.run(number, draws[number * draws.len() / count]);
                visit(replay, number, part);
            },
        );
    }

    /// Calls `visit` after each replay, with its thread's own state. The states come in order.
    pub fn fold<S: Default + Send>(&mut self, visit: impl Fn(&mut S, &Replay) + Sync) -> Vec<S> {
        let (draws, count) = (&self.draws, self.count);
        let each = count.div_ceil(self.replays.len());
        let of_share = |(share, replay): (usize, &mut Replay)| {
            let mut state = S::default();
            for number in share * each..count.min((share + 1) * each) {
                replay.run(number, draws[number * draws.len() / count]);
                visit(&mut state, replay);
            }
            state
        };
        self.replays.par_iter_mut().enumerate().map(of_share).collect()
    }

    /// Calls `work` for each of `parts` equal parts of `out`, with a replay that it is to run
    /// itself, its thread's scratch memory, and the part's number.
    pub fn for_each_part<S>(
        &mut self,
        out: &mut [f64],
        parts: usize,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut Replay, &mut S, usize, &mut [f64]) + Sync,
    ) {
        let (width, each) = ((out.len() / parts).max(1), parts.div_ceil(self.replays.len()));
        let shares = self.replays.par_iter_mut().zip(out.par_chunks_mut(each * width));
        shares.enumerate().for_each(|(share, (replay, out))| {
            let mut scratch = scratch();
            for (number, part) in (share * each..).zip(out.chunks_exact_mut(width)) {
                work(replay, &mut scratch, number, part);
            }
        });
    }
}
