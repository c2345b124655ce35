use super::*;

const SIZE: usize = 12;
const YEARS: usize = 40;

/// A Normal about 1. In each year two values are tied this strongly, and a year leans on the last.
struct Tied(f64);

impl Density for Tied {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.iter_mut().zip(position).for_each(|(slope, x)| *slope = 1.0 - x);
        let mut tie = |a: usize, b: usize, strength: f64| {
            gradient[a] -= strength * (position[a] - position[b]);
            gradient[b] -= strength * (position[b] - position[a]);
        };
        for year in 0..YEARS {
            tie(year % SIZE * YEARS + year, (year + 5) % SIZE * YEARS + year, self.0);
        }
        (1..SIZE * YEARS).for_each(|at| tie(at - 1, at, 0.1));
        0.5 * position.iter().zip(&*gradient).map(|(x, slope)| (x - 1.0) * slope).sum::<f64>()
    }
}

fn measured(strength: f64) -> Blocks {
    let years = (0..YEARS).map(|year| (year..SIZE * YEARS).step_by(YEARS).collect()).collect();
    let point = Point::at(&mut Tied(strength), vec![1.0; SIZE * YEARS]);
    Blocks::of([years].into_iter(), (&point, &[0.5; SIZE * YEARS]), &mut Tied(strength))
}

#[test]
fn each_years_block_is_whitened_and_the_gradient_follows() {
    let blocks = measured(100.0);
    let mut density = blocks.precondition(Box::new(Tied(100.0)));
    for moved in 0..SIZE * YEARS {
        let mut position = vec![1.0; SIZE * YEARS];
        position[moved] += 0.5;
        let point = Point::at(density.as_mut(), position);
        // A move of one scale costs a half, and pulls on nothing else of its year.
        assert!((point.log_density + 0.5).abs() < 0.05, "{}", point.log_density);
        assert!((0.25 * point.gradient[moved] - point.log_density).abs() < 1e-9);
        let others = (moved % YEARS..SIZE * YEARS).step_by(YEARS).filter(|at| *at != moved);
        assert!(others.map(|at| point.gradient[at]).all(|slope| slope.abs() < 0.2));
    }
}

#[test]
fn values_that_hardly_lean_on_each_other_get_no_blocks() {
    assert!(measured(0.2).blocks.is_empty());
}
