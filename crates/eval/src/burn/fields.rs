//! Gaussian processes.
//!
//! Where the native evaluator factorises the whole covariance, so does this one, and with nothing
//! in common: burn builds and differentiates the matrix, and nalgebra factorises it. Tables and
//! Vecchia's approximation are the native ones.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::custom::custom;
use super::{Tensor, length, matrix, numbers, row};
use phcdsl_gp::{
    Covariance, Kernel, Method, Preconditioner, Process, Separable, SeparablePartials, Workspace,
};
use phcdsl_graph::Field;
use phcdsl_math::LN_SQRT_2PI;

/// The constants of a process that is factorised whole.
pub struct Dense {
    distances: Tensor,
    identity: Tensor,
}

impl Dense {
    pub fn is_for(field: &Field) -> bool {
        match field.process.method() {
            Method::Exact => true,
            Method::Tabulated => field.nugget.is_some(),
            Method::Vecchia => false,
        }
    }

    pub fn new(process: &Process) -> Dense {
        let sites = process.sites();
        let square = |entry: &dyn Fn(usize, usize) -> f64| {
            matrix((0..sites * sites).map(|at| entry(at / sites, at % sites)).collect(), [sites; 2])
        };
        Dense {
            distances: square(&|a, b| process.points().distance(a, b)),
            identity: square(&|a, b| f64::from(a == b)),
        }
    }
}

/// A field at one point of the sampler's space.
pub struct FieldAt<'a> {
    pub process: &'a Arc<Process>,
    pub dense: Option<&'a Dense>,
    pub sill: Tensor,
    pub range: Tensor,
    pub nugget: Option<Tensor>,
}

impl FieldAt<'_> {
    pub fn log_density(self, values: Tensor) -> Tensor {
        let Some(dense) = self.dense else { return self.native_log_density(values) };
        let (len, sites) = (length(&values), self.process.sites());
        let factor = self.factor(dense);
        let diagonal = factor.clone().mul(dense.identity.clone()).sum_dim(0);
        let white = values.reshape([len / sites, sites]).matmul(inverse(factor).transpose());
        let squares = white.square().reshape([1, len]).sum_dim(1);
        let log_determinant = diagonal.log().sum_dim(1).mul_scalar((len / sites) as f64);
        squares.mul_scalar(-0.5).sub(log_determinant).sub_scalar(len as f64 * LN_SQRT_2PI)
    }

    pub fn colour(self, white: Tensor) -> Tensor {
        let Some(dense) = self.dense else { return self.native_colour(white) };
        let (len, sites) = (length(&white), self.process.sites());
        white.reshape([len / sites, sites]).matmul(self.factor(dense).transpose()).reshape([1, len])
    }

    /// The covariance's Cholesky factor; NaN if the covariance is invalid or singular.
    fn factor(self, dense: &Dense) -> Tensor {
        let is_valid = Parts::of(&self).is_valid();
        let scaled = dense.distances.clone().div(self.range);
        let decayed = |x: Tensor, polynomial: Tensor| polynomial.mul(x.neg().exp());
        let correlation = match self.process.kernel() {
            Kernel::Exponential => scaled.neg().exp(),
            Kernel::Matern32 => {
                let x = scaled.mul_scalar(3f64.sqrt());
                decayed(x.clone(), x.add_scalar(1.0))
            }
            Kernel::Matern52 => {
                let x = scaled.mul_scalar(5f64.sqrt());
                // Not `div_scalar`, whose derivative burn takes in single precision.
                decayed(x.clone(), x.clone().square().mul_scalar(1.0 / 3.0).add(x).add_scalar(1.0))
            }
            Kernel::SquaredExponential => scaled.square().mul_scalar(-0.5).exp(),
        };
        let jitter = dense.identity.clone().mul_scalar(self.process.kernel().jitter());
        let mut covariance = correlation.add(jitter).mul(self.sill);
        if let Some(nugget) = self.nugget {
            covariance = covariance.add(dense.identity.clone().mul(nugget));
        }
        cholesky(covariance, is_valid)
    }

    /// The values, then the covariance's parts. A missing nugget's place is held by a constant.
    fn inputs(self, values: Tensor) -> [Tensor; 4] {
        [values, self.sill, self.range, self.nugget.unwrap_or_else(|| row(vec![0.0]))]
    }

    fn native_log_density(self, values: Tensor) -> Tensor {
        let (parts, mut workspace) = (Parts::of(&self), Workspace::default());
        let mut gradient = vec![0.0; length(&values)];
        let (field, covariance) = (numbers(&values), parts.covariance());
        let value =
            self.process.log_density(&field, covariance, Some(&mut gradient), &mut workspace);
        let pull_back = move |adjoint: Vec<f64>| {
            let scaled =
                |partials: Vec<f64>| partials.into_iter().map(|x| x * adjoint[0]).collect();
            with_partials(gradient, workspace).map(scaled)
        };
        custom(self.inputs(values), (vec![value], [1, 1]), Box::new(pull_back))
    }

    fn native_colour(self, white: Tensor) -> Tensor {
        let (parts, mut workspace) = (Parts::of(&self), Workspace::default());
        let (process, mut field) = (self.process.clone(), numbers(&white));
        process.colour(&mut field, |_| 0, parts.covariance(), &mut workspace);
        let result = (field.clone(), white.dims());
        let pull_back = move |mut adjoint: Vec<f64>| {
            process.colour_adjoint(&field, &mut adjoint, parts.covariance(), &mut workspace);
            with_partials(adjoint, workspace)
        };
        custom(self.inputs(white), result, Box::new(pull_back))
    }
}

/// A covariance's numbers.
struct Parts {
    sill: f64,
    range: f64,
    nugget: Vec<f64>,
}

impl Parts {
    fn of(field: &FieldAt) -> Parts {
        let nugget = field.nugget.as_ref().map(numbers).unwrap_or_default();
        Parts { sill: numbers(&field.sill)[0], range: numbers(&field.range)[0], nugget }
    }

    fn covariance(&self) -> Covariance<'_> {
        Covariance { sill: self.sill, range: self.range, nugget: &self.nugget }
    }

    fn is_valid(&self) -> bool {
        self.sill > 0.0 && self.range > 0.0 && self.nugget.iter().all(|nugget| *nugget >= 0.0)
    }
}

fn with_partials(by_values: Vec<f64>, workspace: Workspace) -> [Vec<f64>; 4] {
    let partials = workspace.partials;
    [by_values, vec![partials.sill], vec![partials.range], partials.nugget]
}

/// A partly centred field, and in one last element its log Jacobian.
pub fn precondition(
    transform: Arc<Preconditioner>,
    input: Tensor,
    log_roughness: Tensor,
) -> Tensor {
    let (mut field, at) = (numbers(&input), numbers(&log_roughness)[0]);
    let mut workspace = Workspace::default();
    let jacobian = transform.apply(&mut field, at, &mut workspace);
    let result = ([&field[..], &[jacobian]].concat(), [1, field.len() + 1]);
    let pull_back = move |mut adjoint: Vec<f64>| {
        let by_jacobian = adjoint.pop().unwrap_or_default();
        let derivative = transform.adjoint(&field, (&mut adjoint, by_jacobian), at, &mut workspace);
        [adjoint, vec![derivative]]
    };
    custom([input, log_roughness], result, Box::new(pull_back))
}

pub fn separable(process: &Separable, inputs: [Tensor; 5]) -> Tensor {
    let (values, mut partials) = (inputs.each_ref().map(numbers), SeparablePartials::default());
    let value = process.log_density(values.each_ref().map(Vec::as_slice), &mut partials);
    let pull_back = move |adjoint: Vec<f64>| {
        partials.map(|partials| partials.into_iter().map(|x| x * adjoint[0]).collect())
    };
    custom(inputs, (vec![value], [1, 1]), Box::new(pull_back))
}

fn square(values: &[f64]) -> DMatrix<f64> {
    DMatrix::from_row_slice(values.len().isqrt(), values.len().isqrt(), values)
}

fn by_rows(matrix: &DMatrix<f64>) -> Vec<f64> {
    matrix.transpose().data.into()
}

fn invert_lower(lower: &DMatrix<f64>) -> DMatrix<f64> {
    lower.solve_lower_triangular_unchecked(&DMatrix::identity(lower.nrows(), lower.nrows()))
}

fn cholesky(covariance: Tensor, is_valid: bool) -> Tensor {
    let shape @ [size, _] = covariance.dims();
    let factor = square(&numbers(&covariance)).cholesky().filter(|_| is_valid);
    let lower = factor.map_or_else(|| DMatrix::repeat(size, size, f64::NAN), |one| one.unpack());
    let result = (by_rows(&lower), shape);
    // The covariance's adjoint is `L^-T P L^-1`, where `P` is the lower triangle of `L'` times the
    // factor's adjoint, with its diagonal halved. Any symmetric change sees it as symmetric.
    let pull_back = move |adjoint: Vec<f64>| {
        let mut middle = (lower.transpose() * square(&adjoint).lower_triangle()).lower_triangle();
        (0..size).for_each(|at| middle[(at, at)] *= 0.5);
        let inverse = invert_lower(&lower);
        [by_rows(&(inverse.transpose() * middle * inverse))]
    };
    custom([covariance], result, Box::new(pull_back))
}

fn inverse(lower: Tensor) -> Tensor {
    let transposed = invert_lower(&square(&numbers(&lower))).transpose();
    let result = (transposed.as_slice().to_vec(), lower.dims());
    let pull_back = move |adjoint: Vec<f64>| {
        let product = &transposed * square(&adjoint).lower_triangle() * &transposed;
        [by_rows(&-product.lower_triangle())]
    };
    custom([lower], result, Box::new(pull_back))
}
