//! Gathers, reductions, recurrences and the mass between bounds.

use std::sync::Arc;

use burn::tensor::{Bool, DType, IndexingUpdateOp, Int, TensorData};

use super::custom::{chain, custom};
use super::{Tensor, device, length, numbers, row, spread};
use phcdsl_dist::Family;
use phcdsl_graph::{self as graph, MISSING, Matrix, Reduction};

/// An index as burn wants it, with 0 wherever it has no position.
pub struct Positions {
    index: burn::tensor::Tensor<1, Int>,
    missing: Option<burn::tensor::Tensor<2, Bool>>,
}

impl Positions {
    pub fn new(index: &[u32]) -> Positions {
        let positions = index.iter().map(|&at| if at == MISSING { 0 } else { i64::from(at) });
        let data = TensorData::new(positions.collect(), [index.len()]);
        let flags = || row(index.iter().map(|&at| f64::from(at == MISSING)).collect());
        Positions {
            index: burn::tensor::Tensor::from_data(data, (&device(), DType::I64)),
            missing: index.contains(&MISSING).then(|| flags().equal_scalar(1.0)),
        }
    }

    fn fill_missing(&self, x: Tensor, value: f64) -> Tensor {
        match &self.missing {
            Some(missing) => x.mask_fill(missing.clone(), value),
            None => x,
        }
    }

    pub fn gather(&self, x: Tensor, otherwise: f64) -> Tensor {
        self.fill_missing(x.select(1, self.index.clone()), otherwise)
    }

    pub fn sum_by_group(&self, x: Tensor, groups: usize) -> Tensor {
        let (index, x) = (self.index.clone(), self.fill_missing(x, 0.0));
        row(vec![0.0; groups]).select_assign(1, index, x, IndexingUpdateOp::Add)
    }
}

/// Each group's least or greatest element; of tied ones, the first.
pub fn extremes(op: Reduction, x: Tensor, groups: &[u32], len: usize) -> Tensor {
    let (values, sign) = (numbers(&x), if op == Reduction::Min { 1.0 } else { -1.0 });
    let mut chosen = vec![MISSING; len];
    for ((at, &value), &group) in (0..).zip(&values).zip(groups) {
        if let Some(best) = chosen.get_mut(group as usize)
            && values
                .get(*best as usize)
                .is_none_or(|best| sign * value < sign * best || value.is_nan())
        {
            *best = at;
        }
    }
    Positions::new(&chosen).gather(x, sign * f64::INFINITY)
}

pub fn product(matrix: Matrix, input: Tensor, len: usize) -> Tensor {
    let (mut values, mut totals) = (vec![0.0; len], vec![0.0; length(&input)]);
    matrix.apply(&numbers(&input), &mut values);
    let pull_back = move |adjoint: Vec<f64>| {
        matrix.pull_back(&adjoint, &mut totals);
        [totals]
    };
    custom([input], (values, [1, len]), Box::new(pull_back))
}

pub fn recurrence(input: Tensor, coefficient: Tensor, restarts: Arc<[bool]>) -> Tensor {
    let len = restarts.len();
    let coefficient = spread(coefficient, len);
    let (coefficients, mut series) = (numbers(&coefficient), vec![0.0; len]);
    graph::recurrence(&numbers(&input), &coefficients, &restarts, &mut series);
    let result = (series.clone(), [1, len]);
    let pull_back = move |mut adjoint: Vec<f64>| {
        let mut by_coefficient = vec![0.0; len];
        for at in (1..len).rev().filter(|&at| !restarts[at]) {
            by_coefficient[at] = chain(adjoint[at], series[at - 1]);
            adjoint[at - 1] += chain(adjoint[at], coefficients[at]);
        }
        [adjoint, by_coefficient]
    };
    custom([input, coefficient], result, Box::new(pull_back))
}

/// Burn fixes the number of an operation's inputs, so any beyond the family's own are padding.
pub fn log_mass(family: Family, inputs: [Tensor; graph::MAX_MASS_INPUTS]) -> Tensor {
    let len = inputs.iter().map(length).max().unwrap_or(1);
    let values = inputs.each_ref().map(numbers);
    let lengths = inputs.each_ref().map(length);
    let place = move |input: usize, at: usize| at.min(lengths[input] - 1);
    let arguments = move |at: usize| -> [f64; graph::MAX_MASS_INPUTS] {
        std::array::from_fn(|input| values[input][place(input, at)])
    };
    let masses = (0..len).map(|at| graph::log_mass(family, arguments(at))).collect();
    let pull_back = move |adjoint: Vec<f64>| {
        let mut adjoints = lengths.map(|len| vec![0.0; len]);
        for (at, adjoint) in adjoint.into_iter().enumerate() {
            for (input, derivative) in
                graph::log_mass_partials(family, arguments(at)).iter().enumerate()
            {
                adjoints[input][place(input, at)] += chain(adjoint, *derivative);
            }
        }
        adjoints
    };
    custom(inputs, (masses, [1, len]), Box::new(pull_back))
}
