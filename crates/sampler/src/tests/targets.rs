//! Densities whose moments are known.

use crate::{Density, LocalDensity};

/// Returns the log density and fills the gradient.
pub type Function<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;

/// A function, evaluated whole at every proposal.
pub struct Whole<'a> {
    function: Function<'a>,
    position: Vec<f64>,
    unused_gradient: Vec<f64>,
    log_density: f64,
    /// The coordinate, its old value and the old log density.
    undo: Option<(usize, f64, f64)>,
}

impl Whole<'_> {
    pub fn new(function: Function) -> Whole {
        Whole { function, position: vec![], unused_gradient: vec![], log_density: 0.0, undo: None }
    }
}

impl Density for Whole<'_> {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        (self.function)(position, gradient)
    }
}

impl LocalDensity for Whole<'_> {
    fn reset(&mut self, position: &[f64]) -> f64 {
        (self.position, self.unused_gradient) = (position.to_vec(), position.to_vec());
        self.log_density = (self.function)(position, &mut self.unused_gradient);
        self.log_density
    }

    fn propose(&mut self, coordinate: usize, value: f64) -> f64 {
        let before = self.log_density;
        assert!(self.undo.replace((coordinate, self.position[coordinate], before)).is_none());
        self.position[coordinate] = value;
        self.log_density = (self.function)(&self.position, &mut self.unused_gradient);
        self.log_density - before
    }

    fn accept(&mut self) {
        self.undo.take().unwrap();
    }

    fn reject(&mut self) {
        let (coordinate, value, log_density) = self.undo.take().unwrap();
        (self.position[coordinate], self.log_density) = (value, log_density);
    }
}

/// Normal: each run of `length` coordinates is a stationary autoregression, then scaled.
pub struct Autoregression {
    pub sds: Vec<f64>,
    correlation: f64,
    length: usize,
}

impl Autoregression {
    /// The sds run from 1e-3 to 1e2.
    pub fn new(dimension: usize, length: usize, correlation: f64) -> Autoregression {
        let sd = |index| 10f64.powf(-3.0 + 5.0 * index as f64 / (dimension - 1).max(1) as f64);
        Autoregression { sds: (0..dimension).map(sd).collect(), correlation, length }
    }

    fn link(&self, index: usize) -> f64 {
        if index.is_multiple_of(self.length) { 0.0 } else { self.correlation }
    }

    /// These are independent and standard Normal.
    pub fn innovation(&self, x: &[f64], index: usize) -> f64 {
        let (link, before) = (self.link(index), index.saturating_sub(1));
        (x[index] / self.sds[index] - link * x[before] / self.sds[before])
            / (1.0 - link * link).sqrt()
    }

    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for index in 0..x.len() {
            let (link, before) = (self.link(index), index.saturating_sub(1));
            let innovation = self.innovation(x, index);
            let slope = innovation / (1.0 - link * link).sqrt();
            gradient[index] = -slope / self.sds[index];
            gradient[before] += link * slope / self.sds[before];
            total -= 0.5 * innovation * innovation;
        }
        total
    }
}

pub fn standard_normal(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = -x);
    -0.5 * x.iter().map(|x| x * x).sum::<f64>()
}

/// Each coordinate is the log of a standard exponential.
pub fn log_exponential(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 1.0 - x.exp());
    x.iter().map(|x| x - x.exp()).sum()
}

/// Each coordinate is Gamma(2, 1), untransformed: NaN beyond the wall at 0.
pub fn walled(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 1.0 / x - 1.0);
    x.iter().map(|x| x.ln() - x).sum()
}

pub const NARROW_SD: f64 = 0.15;

/// Two half Normals that meet at 0. A step that suits the left is too long for all of the right.
pub fn two_piece(x: &[f64], gradient: &mut [f64]) -> f64 {
    let precision = if x[0] > 0.0 { NARROW_SD.powi(-2) } else { 1.0 };
    gradient[0] = -precision * x[0];
    0.5 * gradient[0] * x[0]
}

/// Neal's funnel: the first coordinate, of sd 3, is the log variance of the others.
pub fn funnel(x: &[f64], gradient: &mut [f64]) -> f64 {
    let (precision, others) = ((-x[0]).exp(), (x.len() - 1) as f64);
    let inner = precision * standard_normal(&x[1..], &mut gradient[1..]);
    gradient[1..].iter_mut().for_each(|slope| *slope *= precision);
    gradient[0] = -x[0] / 9.0 - 0.5 * others - inner;
    inner - x[0] * x[0] / 18.0 - 0.5 * others * x[0]
}
