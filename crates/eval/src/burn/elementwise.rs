//! Elementwise operations in burn's own terms.

use burn::tensor::activation::{log_sigmoid, sigmoid};

use super::custom::map;
use super::{Tensor, length, numbers, row, spread};
use phcdsl_graph::{Binary, Unary};
use phcdsl_math::{lgamma_digamma, log_phi_and_derivative};

pub fn unary(op: Unary, x: Tensor) -> Tensor {
    match op {
        Unary::Exp => x.exp(),
        Unary::Ln => x.log(),
        Unary::Ln1p => x.log1p(),
        Unary::Sqrt => x.sqrt(),
        Unary::Square => x.square(),
        Unary::Abs => x.abs(),
        Unary::Logistic => sigmoid(x),
        Unary::Softplus => log_sigmoid(x.neg()).neg(),
        Unary::Lgamma => map(x, lgamma_digamma),
        Unary::LogPhi => map(x, log_phi_and_derivative),
        Unary::Positive => x.clone().mask_fill(x.lower_equal_scalar(0.0), f64::NAN),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Asin | Unary::Acos | Unary::Atan => super::custom::map(x, |x| op.apply(x)),
        Unary::Floor => x.floor(),
        Unary::Ln1pRatio | Unary::PhiInverse => map(x, |x| op.apply(x)),
    }
}

/// `known` are the operands that are fixed numbers, which burn takes more cheaply.
pub fn binary(op: Binary, a: Tensor, b: Tensor, known: [Option<f64>; 2]) -> Tensor {
    match (op, known) {
        (Binary::Add, [_, Some(b)]) => a.add_scalar(b),
        (Binary::Add, [Some(a), _]) => b.add_scalar(a),
        (Binary::Add, _) => a.add(b),
        (Binary::Subtract, [_, Some(b)]) => a.sub_scalar(b),
        (Binary::Subtract, _) => a.sub(b),
        (Binary::Multiply, [_, Some(b)]) => a.mul_scalar(b),
        (Binary::Multiply, [Some(a), _]) => b.mul_scalar(a),
        (Binary::Multiply, _) => a.mul(b),
        (Binary::Divide, _) => a.div(b),
        (Binary::NormalKernel, _) => a.div(b.clone()).square().mul_scalar(-0.5).sub(b.log()),
        // A check of bounds: it has no derivative, so it stays off the tape.
        (Binary::TimesLn, [Some(0.0), _]) => {
            row(numbers(&b).into_iter().map(|b| if b >= 0.0 { 0.0 } else { f64::NAN }).collect())
        }
        _ => {
            let len = length(&a).max(length(&b));
            with_conditions(op, spread(a, len), spread(b, len))
        }
    }
}

/// Operations that choose between values, on operands of one length.
fn with_conditions(op: Binary, a: Tensor, b: Tensor) -> Tensor {
    let (x, y) = (|| a.clone(), || b.clone());
    let unless_nan = |value: Tensor| value.mask_fill(x().is_nan().bool_or(y().is_nan()), f64::NAN);
    let indicator = |holds| unless_nan(row(vec![0.0; length(&a)]).mask_fill(holds, 1.0));
    match op {
        Binary::Power => unless_nan(x().powf(y())),
        Binary::Min => unless_nan(y().mask_where(x().lower(y()), x())),
        Binary::Max => unless_nan(x().mask_where(x().lower(y()), y())),
        Binary::Less => indicator(x().lower(y())),
        Binary::Equal => indicator(x().equal(y())),
        Binary::Mask => x().mask_fill(y().equal_scalar(0.0), 0.0).mask_fill(y().is_nan(), f64::NAN),
        Binary::TimesLn => {
            let both_zero = x().equal_scalar(0.0).bool_and(y().equal_scalar(0.0));
            x().mul(y().mask_fill(both_zero, 1.0).log())
        }
        Binary::LogAddExp => {
            let first = x().greater(y());
            let (larger, smaller) =
                (y().mask_where(first.clone(), x()), x().mask_where(first, y()));
            let both_infinite = x().equal(y()).bool_and(x().is_inf());
            larger.clone().add(smaller.sub(larger).mask_fill(both_infinite, 0.0).exp().log1p())
        }
        Binary::Add
        | Binary::Subtract
        | Binary::Multiply
        | Binary::Divide
        | Binary::NormalKernel => binary(op, a, b, [None; 2]),
    }
}
