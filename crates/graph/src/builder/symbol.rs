//! A node with arithmetic, so that formulas build graphs.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{Binary, Builder, NodeId, Unary};
use phcdsl_dist::Real;

#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub(crate) builder: &'a Builder,
    pub node: NodeId,
}

impl Symbol<'_> {
    pub fn map(self, op: Unary) -> Self {
        self.builder.symbol(self.builder.unary(op, self.node))
    }

    pub fn with(self, op: Binary, other: Self) -> Self {
        self.builder.symbol(self.builder.binary(op, self.node, other.node))
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl $trait for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.with(Binary::$op, other)
            }
        }

        impl $trait<f64> for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.with(Binary::$op, self.constant(other))
            }
        }
    )*};
}
arithmetic!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl Neg for Symbol<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

macro_rules! maps {
    ($($method:ident $op:ident),*) => {$(
        fn $method(self) -> Self {
            self.map(Unary::$op)
        }
    )*};
}

impl Real for Symbol<'_> {
    maps!(ln Ln, ln_1p Ln1p, exp Exp, square Square, lgamma Lgamma);
    maps!(ln_1p_ratio Ln1pRatio, abs Abs);
    maps!(softplus Softplus, log_phi LogPhi, positive Positive);

    fn constant(self, value: f64) -> Self {
        self.builder.symbol(self.builder.number(value))
    }

    fn times_ln(self, other: Self) -> Self {
        self.with(Binary::TimesLn, other)
    }

    fn normal_kernel(self, sd: Self) -> Self {
        self.with(Binary::NormalKernel, sd)
    }
}
