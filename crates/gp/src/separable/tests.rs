use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::*;
use crate::{Method, Process};
use phcdsl_math::random::stream;

const SITES: usize = 14;
const TIMES: usize = 4;

/// From the whole covariance of the cells that are not gaps.
fn dense(process: &Separable, [values, sill, range, nugget, mixing]: &SeparablePartials) -> f64 {
    let mixing = match mixing.len() {
        1 => DMatrix::identity(TIMES, TIMES),
        _ => DMatrix::from_column_slice(TIMES, TIMES, mixing),
    };
    let space = DMatrix::from_fn(SITES, SITES, |a, b| {
        sill[0] * process.kernel.at(process.points.distance(a, b) / range[0]).0
    });
    let mut whole = (&mixing * mixing.transpose()).kronecker(&space);
    (0..SITES * TIMES).for_each(|at| whole[(at, at)] += nugget[0]);
    let is_kept = |at: &usize| !process.gaps[at / SITES].contains(&(at % SITES));
    let kept: Vec<usize> = (0..SITES * TIMES).filter(is_kept).collect();
    let factor = whole.select_rows(&kept).select_columns(&kept).cholesky().unwrap();
    let values = DVector::from_column_slice(values).select_rows(&kept);
    -0.5 * (values.dot(&factor.solve(&values)) + factor.ln_determinant())
        - kept.len() as f64 * LN_SQRT_2PI
}

#[test]
fn density_and_gradient_are_those_of_the_whole_covariance() {
    let mut rng = stream(5, 0);
    let mut numbers =
        |count: usize| (0..count).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f64>>();
    for (_, kernel) in Kernel::NAMED {
        for (method, range, mixes) in [
            (Method::Tabulated, 0.37, false),
            (Method::Tabulated, 2.9, true),
            (Method::Tabulated, 1e5, false),
            (Method::Exact, 0.8, true),
        ] {
            let points = Points::new(vec![numbers(SITES), numbers(SITES)]);
            let gaps = match mixes {
                true => vec![Vec::new(); TIMES],
                false => vec![vec![3], vec![], vec![0, 5, 13], (0..SITES).collect()],
            };
            let process = Process::new(points, kernel, method, 0).separable(gaps);
            let mixing = if mixes { numbers(TIMES * TIMES) } else { vec![1.0] };
            let inputs = [numbers(SITES * TIMES), vec![1.3], vec![range], vec![0.2], mixing];
            let mut partials = SeparablePartials::default();
            let value = process.log_density(inputs.each_ref().map(|x| &x[..]), &mut partials);
            assert!((value - dense(&process, &inputs)).abs() < 1e-4, "{kernel:?} {range}");
            for part in 0..if mixes { 5 } else { 4 } {
                for at in (0..inputs[part].len()).step_by(3) {
                    let moved = |step: f64| {
                        let mut inputs = inputs.clone();
                        inputs[part][at] += step;
                        dense(&process, &inputs)
                    };
                    let (ours, theirs) = (partials[part][at], (moved(1e-5) - moved(-1e-5)) / 2e-5);
                    let allowed = 1e-3 * theirs.abs().max(1.0);
                    assert!((ours - theirs).abs() < allowed, "{kernel:?} {part}: {ours} {theirs}");
                }
            }
        }
    }
}
