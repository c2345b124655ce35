//! Correlation matrices from their partial correlations, which under the LKJ prior are independent
//! Betas (Lewandowski, Kurowicka and Joe 2009, "Generating random correlation matrices based on vines
//! and extended onion method"). Arrays hold the lower triangle, row by row.

use std::f64::consts::LN_2;

use super::correlated::{Chain, pair};
use super::{Context, Environment};
use crate::tree::{ExprId, ParameterId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Index, Reduction, Symbol};

pub struct Lkj<'a> {
    cx: Context<'a>,
    size: usize,
    /// Each pair's row and column.
    cells: Vec<(usize, usize)>,
    pub eta: Symbol<'a>,
    /// Both shapes of each partial correlation's Beta.
    pub shapes: Symbol<'a>,
}

impl<'a> Lkj<'a> {
    pub fn lower(env: &mut dyn Environment<'a>, at: ParameterId, eta: ExprId) -> Result<Lkj<'a>> {
        let (cx, eta) = (env.lowering().cx, super::value(env, eta)?);
        cx.require_complete(&eta)?;
        if cx.builder.as_number(eta.node).is_some_and(|eta| eta <= 0.0) {
            let hint =
                "1 makes all correlation matrices equally likely, and 2 favours weak correlations";
            return Err(cx.error(eta.span, "`eta` must be positive").with_hint(hint));
        }
        let pairs = cx.frame.size(&cx.typed.parameters[at].domain);
        let size = (2 * pairs).isqrt() + 1;
        let cells: Vec<_> =
            (1..size).flat_map(|row| (0..row).map(move |column| (row, column))).collect();
        let extra = cells.iter().map(|&(_, column)| 0.5 * (size - 2 - column) as f64).collect();
        let eta = cx.symbol(&eta).positive();
        Ok(Lkj {
            cx,
            size,
            cells,
            eta,
            shapes: eta + cx.builder.symbol(cx.builder.constant(extra)),
        })
    }

    /// Each pair's share of the log of the normalising constant.
    pub fn log_constants(&self) -> Symbol<'a> {
        let twice = self.shapes * 2.0;
        (twice - 1.0) * LN_2 + self.shapes.lgamma() * 2.0 - twice.lgamma()
    }

    /// By way of the Cholesky factor. `log_rests` are the logs of 1 less the partials' squares.
    pub fn correlations(&self, partials: Symbol<'a>, log_rests: Symbol<'a>) -> Symbol<'a> {
        if self.size == 2 {
            return partials;
        }
        let (builder, halves) = (self.cx.builder, log_rests * 0.5);
        let gather = |x: Symbol, index: Index| builder.symbol(builder.gather(x.node, &index));
        let sum = |x: Symbol, groups: Index, len| {
            builder.symbol(builder.reduce(Reduction::Sum, x.node, &groups, len))
        };
        let restarts = self.cells.iter().map(|cell| cell.1 == 0).collect();
        let running =
            builder.symbol(builder.recurrence(halves.node, builder.number(1.0), restarts));
        let factor = partials * (running - halves).exp();
        let diagonal =
            sum(halves, self.cells.iter().map(|cell| cell.0 as u32).collect(), self.size).exp();
        let terms = self.cells.iter().flat_map(|&(row, column)| {
            (0..column).map(move |at| [pair(row, at), pair(column, at), pair(row, column)])
        });
        let [left, right, cell] =
            [0, 1, 2].map(|part| terms.clone().map(|term| term[part]).collect());
        factor * gather(diagonal, self.cells.iter().map(|cell| cell.1 as u32).collect())
            + sum(gather(factor, left) * gather(factor, right), cell, self.cells.len())
    }

    pub fn log_determinant(&self, correlations: Symbol<'a>) -> Symbol<'a> {
        let (builder, zero) = (self.cx.builder, correlations.constant(0.0));
        let entry = |at| builder.symbol(builder.gather(correlations.node, &[at].into()));
        let mut chain = Chain::standard(zero.constant(1.0), self.size, entry);
        (0..self.size).fold(zero, |sum, member| {
            chain.observe(member, zero, None);
            sum + chain.variance(member).ln()
        })
    }
}
