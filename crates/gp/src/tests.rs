use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::*;

const METHODS: [Method; 3] = [Method::Exact, Method::Tabulated, Method::Vecchia];

fn uniforms(count: usize, stream: u64) -> Vec<f64> {
    let mut rng = phcdsl_math::random::stream(7, stream);
    (0..count).map(|_| rng.random_range(-1.7..1.7)).collect()
}

fn scatter(count: usize) -> Points {
    Points::new(vec![uniforms(count, 1), uniforms(count, 2)])
}

fn textbook_matrix(points: &Points, kernel: Kernel, covariance: Covariance) -> DMatrix<f64> {
    DMatrix::from_fn(points.len(), points.len(), |a, b| {
        let d = points.distance(a, b) / covariance.range;
        let (three, five) = (3f64.sqrt() * d, 5f64.sqrt() * d);
        let correlation = match kernel {
            Kernel::Exponential => (-d).exp(),
            Kernel::Matern32 => (1.0 + three) * (-three).exp(),
            Kernel::Matern52 => (1.0 + five + 5.0 * d * d / 3.0) * (-five).exp(),
            Kernel::SquaredExponential => (-d * d / 2.0).exp(),
        };
        let own = covariance.nugget_at(a) + covariance.sill * kernel.jitter();
        covariance.sill * correlation + if a == b { own } else { 0.0 }
    })
}

/// A field drawn from the process, and its log density.
fn textbook_field(matrix: DMatrix<f64>) -> (Vec<f64>, f64) {
    let z = DVector::from_vec(uniforms(matrix.nrows(), 3));
    let factor = matrix.cholesky().unwrap().l();
    let constant = z.len() as f64 * std::f64::consts::TAU.ln();
    let density = -0.5 * (z.norm_squared() + constant) - factor.diagonal().map(f64::ln).sum();
    ((factor * z).as_slice().to_vec(), density)
}

fn density(process: &Process, field: &[f64], covariance: Covariance) -> f64 {
    process.log_density(field, covariance, None, &mut Workspace::default())
}

fn assert_partials(analytic: &[f64], at: &[f64], function: impl Fn(&[f64]) -> f64) {
    for (index, analytic) in analytic.iter().enumerate() {
        let moved = |by: f64| {
            let mut at = at.to_vec();
            at[index] += by;
            function(&at)
        };
        let numeric = (moved(1e-6) - moved(-1e-6)) / 2e-6;
        assert!(
            (numeric - analytic).abs() < 1e-5 * (1.0 + numeric.abs()),
            "{index}: {numeric} {analytic}"
        );
    }
}

#[test]
fn densities_match_the_multivariate_normal() {
    // With 16 sites every earlier site is a neighbour, so Vecchia's density is exact too.
    let points = scatter(16);
    for ((_, kernel), method) in Kernel::NAMED.into_iter().flat_map(|k| METHODS.map(|m| (k, m))) {
        for nugget in [&[][..], &[0.3]] {
            let covariance = Covariance { sill: 2.5, range: 0.8, nugget };
            let (field, expected) = textbook_field(textbook_matrix(&points, kernel, covariance));
            let found =
                density(&Process::new(points.clone(), kernel, method, 0), &field, covariance);
            let tolerance = if method == Method::Exact { 1e-9 } else { 2e-4 };
            assert!(
                (found - expected).abs() < tolerance,
                "{kernel:?} {method:?}: {found} {expected}"
            );
        }
    }
}

#[test]
fn the_table_is_accurate_at_every_range_and_vecchia_is_close() {
    let (points, kernel) = (scatter(100), Kernel::Exponential);
    let tabulated = Process::new(points.clone(), kernel, Method::Tabulated, 0);
    let vecchia = Process::new(points.clone(), kernel, Method::Vecchia, 0);
    for step in 0..40 {
        let covariance = Covariance { sill: 3.0, range: 0.01 * 1.23f64.powi(step), nugget: &[] };
        let (field, expected) = textbook_field(textbook_matrix(&points, kernel, covariance));
        assert!((density(&tabulated, &field, covariance) - expected).abs() < 2e-4);
        assert!((density(&vecchia, &field, covariance) - expected).abs() < 1.0);
    }
}

#[test]
fn vecchia_is_the_product_of_conditionals_on_the_neighbours() {
    // Not a multiple of eight, and enough for full neighbourhoods.
    let points = scatter(45);
    let nugget: Vec<f64> = uniforms(45, 10).iter().map(|x| x * x).collect();
    for (_, kernel) in Kernel::NAMED {
        let process = Process::new(points.clone(), kernel, Method::Vecchia, 0);
        // Each site's conditional precision, and its squared distance from its conditional mean.
        let conditionals = |field: &[f64], covariance: Covariance| -> Vec<(f64, f64)> {
            let matrix = textbook_matrix(&points, kernel, covariance);
            let conditional = |row: usize| {
                let sites: Vec<usize> =
                    process.pattern.members(row).iter().map(|&site| site as usize).collect();
                let local = matrix.select_rows(&sites).select_columns(&sites);
                let precision = local.try_inverse().unwrap().row(sites.len() - 1).clone_owned();
                let own = precision[sites.len() - 1];
                let pull: f64 =
                    precision.iter().zip(&sites).map(|(p, &site)| p * field[site]).sum();
                (own, pull * pull / own)
            };
            (0..45).map(conditional).collect()
        };
        // Under a nugget the rows are factorised afresh, and a field is made with them.
        let (noisy, mut field) =
            (Covariance { sill: 2.5, range: 0.8, nugget: &nugget }, uniforms(45, 3));
        let squares: f64 = field.iter().map(|z| z * z).sum();
        process.colour(&mut field, |_| 0, noisy, &mut Workspace::default());
        let found: f64 = conditionals(&field, noisy).iter().map(|one| one.1).sum();
        assert!((found - squares).abs() < 1e-9, "{kernel:?}");

        // Without one they come from the table, with its accuracy.
        let covariance = Covariance { sill: 2.5, range: 0.3, nugget: &[] };
        let (field, _) = textbook_field(textbook_matrix(&points, kernel, covariance));
        let term = |(own, square): (f64, f64)| 0.5 * ((own / std::f64::consts::TAU).ln() - square);
        let expected: f64 = conditionals(&field, covariance).into_iter().map(term).sum();
        assert!((density(&process, &field, covariance) - expected).abs() < 2e-4, "{kernel:?}");
    }
}

#[test]
fn vecchia_holds_under_a_large_nugget() {
    let points = scatter(200);
    let nugget: Vec<f64> = uniforms(200, 10).iter().map(|x| 5.0 + x * x).collect();
    for (_, kernel) in Kernel::NAMED {
        let covariance = Covariance { sill: 2.5, range: 1.7, nugget: &nugget };
        let matrix = textbook_matrix(&points, kernel, covariance);
        let process = Process::new(points.clone(), kernel, Method::Vecchia, 0);
        let (field, expected) = textbook_field(matrix.clone());
        assert!((density(&process, &field, covariance) - expected).abs() < 0.3, "{kernel:?}");
        // The precision of the field's level, which near neighbours alone overstate.
        let level = 2.0
            * (density(&process, &[0.0; 200], covariance)
                - density(&process, &[1.0; 200], covariance));
        assert!((level / matrix.try_inverse().unwrap().sum() - 1.0).abs() < 0.05, "{kernel:?}");
    }
}

#[test]
fn kriging_under_a_nugget_has_the_conditional_moments() {
    let (known, points, kernel) = (12, scatter(14), Kernel::Matern32);
    let covariance = Covariance { sill: 4.0, range: 1.3, nugget: &[3.0] };
    let matrix = textbook_matrix(&points, kernel, covariance);
    let cross = matrix.view((known, 0), (1, known));
    let weights = cross * matrix.view((0, 0), (known, known)).try_inverse().unwrap();
    let mean = (&weights * DVector::from_vec(uniforms(known, 6)))[0];
    let variance = matrix[(known, known)] - (&weights * cross.transpose())[0];
    let process = Process::new(points, kernel, Method::Vecchia, known);
    let (mut rng, mut workspace) = (phcdsl_math::random::stream(1, 0), Workspace::default());
    let draw = |_| {
        let mut values = uniforms(known, 6);
        values.extend([(); 2].map(|()| rng.sample::<f64, _>(rand_distr::StandardNormal)));
        process.krige(&mut values, |_| known, covariance, &mut rng, &mut workspace);
        (values[known] - mean) / variance.sqrt()
    };
    let standard = DVector::from_vec((0..40_000).map(draw).collect());
    assert!(standard.mean().abs() < 0.02 && (standard.variance() - 1.0).abs() < 0.03);
}

#[test]
fn a_smooth_kernel_has_a_density_at_any_range_and_a_rough_one_none_where_singular() {
    let covariance = Covariance { sill: 1.0, range: 1e20, nugget: &[] };
    for method in METHODS {
        let of = |kernel| {
            density(&Process::new(scatter(20), kernel, method, 0), &uniforms(20, 4), covariance)
        };
        assert!(of(Kernel::SquaredExponential).is_finite() && of(Kernel::Matern52).is_finite());
        assert!(of(Kernel::Exponential).is_nan(), "{method:?}");
    }
}

#[test]
fn density_and_colouring_have_the_right_derivatives() {
    let sites = 21;
    let weights = uniforms(2 * sites, 5);
    for ((_, kernel), method) in Kernel::NAMED.into_iter().flat_map(|k| METHODS.map(|m| (k, m))) {
        for nuggets in [0, 1, sites] {
            let process = Process::new(scatter(sites), kernel, method, 0);
            let mut at = uniforms(2 * sites, 4);
            at.extend([1.7, 0.31].into_iter().chain((0..nuggets).map(|i| 0.2 + 0.01 * i as f64)));
            fn split(at: &[f64], count: usize) -> (Vec<f64>, Covariance<'_>) {
                let covariance =
                    Covariance { sill: at[count], range: at[count + 1], nugget: &at[count + 2..] };
                (at[..count].to_vec(), covariance)
            }
            let all = |mut first: Vec<f64>, partials: &Partials| {
                first.extend([partials.sill, partials.range].iter().chain(&partials.nugget));
                first
            };
            let (mut values, covariance) = split(&at, 2 * sites);
            let (mut workspace, mut gradient) = (Workspace::default(), vec![0.0; 2 * sites]);
            process.log_density(&values, covariance, Some(&mut gradient), &mut workspace);
            assert_partials(&all(gradient, &workspace.partials), &at, |at| {
                let (values, covariance) = split(at, 2 * sites);
                density(&process, &values, covariance)
            });

            let mut adjoint = weights.clone();
            process.colour(&mut values, |_| 0, covariance, &mut workspace);
            process.colour_adjoint(&values, &mut adjoint, covariance, &mut workspace);
            assert_partials(&all(adjoint, &workspace.partials), &at, |at| {
                let (mut values, covariance) = split(at, 2 * sites);
                process.colour(&mut values, |_| 0, covariance, &mut Workspace::default());
                phcdsl_math::simd::dot(&values, &weights)
            });
        }
    }
}

#[test]
fn kriging_matches_the_conditional_mean_and_variance() {
    let (known, points, kernel) = (12, scatter(15), Kernel::Exponential);
    let covariance = Covariance { sill: 4.0, range: 1.3, nugget: &[] };
    let matrix = textbook_matrix(&points, kernel, covariance);
    let observed = uniforms(known, 6);
    let cross = matrix.view((known, 0), (3, known));
    let weights = cross * matrix.view((0, 0), (known, known)).try_inverse().unwrap();
    let mean = &weights * DVector::from_vec(observed.clone());
    let variance = matrix.view((known, known), (3, 3)) - &weights * cross.transpose();
    for method in METHODS {
        let process = Process::new(points.clone(), kernel, method, known);
        let krige = |noise: [f64; 3]| {
            let mut values = [&observed[..], &noise].concat();
            process.colour(&mut values, |_| known, covariance, &mut Workspace::default());
            assert_eq!(values[..known], observed);
            DVector::from_column_slice(&values[known..])
        };
        let centre = krige([0.0; 3]);
        let units = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let root = DMatrix::from_columns(&units.map(|unit| krige(unit) - &centre));
        assert!((&centre - &mean).amax() < 1e-4, "{method:?}");
        assert!((&root * root.transpose() - &variance).amax() < 1e-4, "{method:?}");
    }
}

#[test]
fn the_preconditioner_has_the_right_jacobian_and_derivatives() {
    let process = Process::new(scatter(30), Kernel::Exponential, Method::Tabulated, 0);
    let preconditioner = Preconditioner::new(&process, vec![2.0; 30], false).unwrap();
    let map = checked_map(&preconditioner);
    assert!((checked_map(&preconditioner.transposed()) - map.transpose()).amax() < 1e-12);
}

/// Its matrix, once its Jacobian and derivatives are seen to be right.
fn checked_map(preconditioner: &Preconditioner) -> DMatrix<f64> {
    let sites = preconditioner.sites();
    let apply = |at: &[f64]| {
        let mut values = at[..sites].to_vec();
        let jacobian = preconditioner.apply(&mut values, at[sites], &mut Workspace::default());
        (values, jacobian)
    };
    let at = [uniforms(sites, 8), vec![-0.4]].concat();
    let column = |site: usize| {
        let unit: Vec<f64> =
            (0..sites).map(|other| f64::from(other == site)).chain([-0.4]).collect();
        DVector::from_vec(apply(&unit).0)
    };
    let map = DMatrix::from_columns(&(0..sites).map(column).collect::<Vec<_>>());
    assert!((map.determinant().ln() - apply(&at).1).abs() < 1e-9);

    let (weights, mut workspace) = (uniforms(sites, 9), Workspace::default());
    let (mut field, mut adjoint) = (at[..sites].to_vec(), weights.clone());
    preconditioner.apply(&mut field, at[sites], &mut workspace);
    let derivative = preconditioner.adjoint(&field, (&mut adjoint, 0.7), at[sites], &mut workspace);
    assert_partials(&[adjoint, vec![derivative]].concat(), &at, |at| {
        let (values, jacobian) = apply(at);
        phcdsl_math::simd::dot(&values, &weights) + 0.7 * jacobian
    });
    map
}

#[test]
fn chordal_distance_is_in_kilometres() {
    let points = Points::chordal(&[0.0, 90.0, 0.0], &[0.0, 0.0, 1.0]);
    assert!((points.distance(0, 1) - 6371.0088 * 2f64.sqrt()).abs() < 1e-6);
    assert!((points.distance(0, 2) - 111.19).abs() < 0.01);
}

#[test]
fn the_variogram_of_a_derivative_is_half_its_squared_rise() {
    let places = vec![0.0, 1.0, 2.0, 3.0];
    let values: Vec<f64> = places.iter().map(|x| 2.0 * x).collect();
    let variogram = Variogram::new(&Points::new(vec![places]), &values).unwrap();
    assert_eq!(variogram.semivariances(), [2.0, 8.0, 18.0]);
}
