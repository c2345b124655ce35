use super::{MODELS, load, read};
use crate::Problem;
use phcdsl_compile::GpChoice;
use phcdsl_sampler::{Algorithm, Density};

#[test]
fn a_gradient_allocates_nothing() {
    for model in MODELS {
        for gp in [GpChoice::Auto, GpChoice::Exact, GpChoice::Vecchia] {
            let (program, tables) = load(&read(model)).unwrap();
            let problem = Problem::new(&program, &tables, gp, Algorithm::Nuts).unwrap();
            let points: Vec<_> = (0..5).map(|chain| problem.start(1, chain)).collect();
            let (mut native, mut gradient) = (problem.native(1), points[0].clone());
            let mut visit = || {
                for point in &points {
                    assert!(native.log_density_gradient(point, &mut gradient).is_finite());
                }
            };
            // The first visit to a range fills that part of a field's table.
            visit();
            assert_eq!(allocation_counter::measure(visit).count_total, 0, "{model}, {gp:?}");
        }
    }
}
