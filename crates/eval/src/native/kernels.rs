//! Elementwise operations as vector loops.

use crate::for_each;
use phcdsl_graph::{Binary, Matrix, Unary};
use phcdsl_math::simd::Isa;

#[inline(never)]
pub fn unary(isa: Isa, op: Unary, input: &[f64], out: &mut [f64], partials: &mut [f64]) {
    #[inline(always)]
    fn each(op: Unary, input: &[f64], out: &mut [f64], partials: &mut [f64]) {
        if matches!(op, Unary::Lgamma) {
            return phcdsl_math::fill_lgamma_digamma(input, out, partials);
        }
        for ((&x, out), derivative) in input.iter().zip(out).zip(partials) {
            (*out, *derivative) = op.apply(x);
        }
    }
    isa.run(
        #[inline(always)]
        || {
            for_each!(
                op,
                Unary::{
                    Exp, Ln, Ln1p, Sqrt, Square, Abs, Logistic, Softplus, Lgamma, LogPhi, Positive,
                    Sin, Cos, Floor, Asin, Acos, Atan, Ln1pRatio, PhiInverse
                },
                |op| each(op, input, out, partials)
            )
        },
    );
}

#[inline(never)]
pub fn binary(
    isa: Isa,
    op: Binary,
    [a, b]: [&[f64]; 2],
    out: &mut [f64],
    [by_a, by_b]: [&mut [f64]; 2],
) {
    #[inline(always)]
    fn each(op: Binary, a: &[f64], b: &[f64], out: &mut [f64], by_a: &mut [f64], by_b: &mut [f64]) {
        for ((((&a, &b), out), by_a), by_b) in a.iter().zip(b).zip(out).zip(by_a).zip(by_b) {
            (*out, *by_a, *by_b) = op.apply(a, b);
        }
    }
    isa.run(
        #[inline(always)]
        || {
            for_each!(
                op,
                Binary::{
                    Add, Subtract, Multiply, Divide, Power, Min, Max, Less, Equal, Mask, TimesLn,
                    NormalKernel, LogAddExp
                },
                |op| each(op, a, b, out, by_a, by_b)
            )
        },
    );
}

/// The chain rule. An element that nothing uses passes nothing on, even if its derivative is NaN.
#[inline(always)]
pub fn chain(adjoint: f64, derivative: f64) -> f64 {
    if adjoint == 0.0 { 0.0 } else { adjoint * derivative }
}

pub fn product(isa: Isa, matrix: &Matrix, input: &[f64], out: &mut [f64]) {
    isa.run(
        #[inline(always)]
        || matrix.apply(input, out),
    );
}

pub fn product_adjoint(isa: Isa, matrix: &Matrix, adjoint: &[f64], totals: &mut [f64]) {
    isa.run(
        #[inline(always)]
        || matrix.pull_back(adjoint, totals),
    );
}
