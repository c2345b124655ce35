use std::sync::Arc;

use rand::RngExt;

use super::{Native, Plan};
use phcdsl_dist::{Family, Real};
use phcdsl_graph::*;
use phcdsl_math::simd::Isa;
use phcdsl_sampler::Density;

fn uniforms(count: usize, stream: u64) -> Vec<f64> {
    let mut rng = phcdsl_math::random::stream(11, stream);
    (0..count).map(|_| rng.random_range(0.2..0.9)).collect()
}

fn summed(builder: &Builder, node: NodeId) -> Graph {
    let (subject, span) = Default::default();
    builder.finish(vec![Term { density: TermDensity::Sum(node), role: Role::Prior, subject, span }])
}

fn evaluate(
    graph: &Graph,
    isa: Isa,
    least_fused: usize,
    threads: usize,
    at: &[f64],
) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; at.len()];
    let plan = Arc::new(Plan::density_with(graph, isa, least_fused));
    (Native::new(plan, threads).log_density_gradient(at, &mut gradient), gradient)
}

/// Checks the gradient against finite differences, fused and not, and returns the value.
fn check(graph: &Graph, what: &str) -> f64 {
    let at = uniforms(graph.dimension, 0);
    let (value, _) = evaluate(graph, Isa::best(), usize::MAX, 1, &at);
    assert!(value.is_finite(), "{what}");
    for least_fused in [2, usize::MAX] {
        let found = evaluate(graph, Isa::best(), least_fused, 1, &at);
        assert_eq!(found, evaluate(graph, Isa::PORTABLE, least_fused, 1, &at), "{what}");
        assert!((found.0 - value).abs() <= 1e-11 * (1.0 + value.abs()), "{what}");
        for (coordinate, derivative) in found.1.iter().enumerate() {
            let moved = |by: f64| {
                let mut at = at.clone();
                at[coordinate] += by;
                evaluate(graph, Isa::best(), usize::MAX, 1, &at).0
            };
            let numeric = (moved(1e-6) - moved(-1e-6)) / 2e-6;
            let error = (numeric - derivative).abs() / (1.0 + numeric.abs());
            assert!(
                error < 2e-6,
                "{what}, coordinate {coordinate}: {derivative} against {numeric}"
            );
        }
    }
    value
}

#[test]
fn every_elementwise_operation_has_the_right_derivatives() {
    use {Binary::*, Unary::*};
    for op in [
        Exp, Ln, Ln1p, Sqrt, Square, Abs, Logistic, Softplus, Lgamma, LogPhi, Positive, Sin, Cos,
        Floor, Asin, Acos, Atan, Ln1pRatio,
    ] {
        for len in [1, 11] {
            let builder = Builder::default();
            let x = builder.symbol(builder.free(len).0);
            check(&summed(&builder, (x.map(op) * x).node), &format!("{op:?}"));
        }
    }
    for op in [
        Add,
        Subtract,
        Multiply,
        Divide,
        Power,
        Min,
        Max,
        Less,
        Equal,
        Mask,
        TimesLn,
        NormalKernel,
        LogAddExp,
    ] {
        for lens in [[1, 1], [1, 11], [11, 1], [11, 11]] {
            let builder = Builder::default();
            let [a, b] = lens.map(|len| builder.symbol(builder.free(len).0));
            check(
                &summed(&builder, (a.with(op, b) + a.with(op, b).square()).node),
                &format!("{op:?}"),
            );
        }
    }
}

#[test]
fn every_distribution_has_the_right_value_and_derivatives() {
    for &family in Family::ALL {
        let builder = Builder::default();
        let [x, a, b, c] = [(); 4].map(|()| builder.symbol(builder.free(3).0));
        let at = uniforms(12, 0);
        let shifts = match family {
            Family::Uniform => [-1.0, 1.0, 0.0],
            Family::Beta => [0.0, 0.0, 1.0],
            Family::Gev | Family::GevMin => [0.0, 1.0, 0.0],
            Family::Gpd => [-1.0, 0.0, 0.0],
            _ => [0.0; 3],
        };
        let mut arguments = [a + shifts[0], b + shifts[1], c + shifts[2]];
        if family == Family::Binomial {
            arguments[0] = a.constant(5.0);
        }
        let x = if family.is_discrete() { x.constant(1.0) } else { x };
        let density = builder.spread(family.log_density(x, &arguments).node, 3);
        let expected = (0..3).map(|row| {
            let mut arguments = [0, 1, 2].map(|k| at[3 + 3 * k + row] + shifts[k]);
            if family == Family::Binomial {
                arguments[0] = 5.0;
            }
            family.log_density(if family.is_discrete() { 1.0 } else { at[row] }, &arguments)
        });
        let found = check(&summed(&builder, density), family.name());
        assert!((found - expected.sum::<f64>()).abs() < 1e-10, "{}", family.name());
    }
}

#[test]
fn array_operations_have_the_right_derivatives() {
    let groups: Index = [0, 2, 0, MISSING, 1, 2, 2].into();
    for op in [Reduction::Sum, Reduction::Min, Reduction::Max] {
        let builder = Builder::default();
        let x = builder.symbol(builder.free(7).0).exp();
        let reduced = builder.symbol(builder.reduce(op, x.node, &groups, 3));
        check(&summed(&builder, reduced.square().node), &format!("{op:?}"));
    }
    for coefficients in [1, 7] {
        let builder = Builder::default();
        let (input, coefficient) = (builder.free(7).0, builder.free(coefficients).0);
        let restarts = vec![true, false, false, true, false, false, false];
        let series = builder.symbol(builder.recurrence(input, coefficient, restarts));
        check(&summed(&builder, series.square().node), "recurrence");
    }
    for family in [Family::StudentT, Family::Gamma, Family::Weibull] {
        let builder = Builder::default();
        let [lower, upper, a, b, c] =
            [2, 1, 1, 2, 1].map(|len| builder.symbol(builder.free(len).0));
        let mass = builder.log_mass(
            family,
            [lower.node, (upper + 1.0).node],
            &[a, b, c].map(|x| x.node)[..family.arguments().len()],
        );
        check(&summed(&builder, mass), family.name());
    }
}

#[test]
fn a_branch_that_is_not_taken_may_be_undefined() {
    let builder = Builder::default();
    let x = builder.symbol(builder.free(9).0) - 0.5;
    let positive = x.constant(0.0).with(Binary::Less, x);
    let chosen = builder.select(positive.node, x.map(Unary::Sqrt).node, x.square().node);
    check(&summed(&builder, chosen), "select");
}

/// A Normal panel with ragged groups, and its log density worked out row by row.
fn panel(groups: usize, unit: f64) -> (Graph, f64) {
    let rows =
        (0..groups as u32).flat_map(|group| (0..20 + group % 23).map(move |time| (group, time)));
    let (group, time): (Vec<u32>, Vec<u32>) = rows.unzip();
    let (outcome, at) = (uniforms(group.len(), 1), uniforms(2 * groups + 43, 0));
    let expected = (0..group.len()).map(|row| {
        let (group, time) = (group[row] as usize, time[row] as usize);
        let mean = at[group] + at[2 * groups + time];
        let sd = unit * (1.0 + at[groups + group] * time as f64);
        -sd.ln() - 0.5 * (unit * (outcome[row] - mean) / sd).powi(2)
    });
    let expected = expected.sum();
    let builder = Builder::default();
    let gathered =
        |len, index: &[u32]| builder.symbol(builder.gather(builder.free(len).0, &index.into()));
    let (level, spread, shock) =
        (gathered(groups, &group), gathered(groups, &group), gathered(43, &time));
    let t = builder.symbol(builder.constant(time.iter().map(|&time| f64::from(time)).collect()));
    let residual = (builder.symbol(builder.constant(outcome)) - level - shock) * unit;
    (summed(&builder, residual.normal_kernel((spread * t + 1.0) * unit).node), expected)
}

#[test]
fn a_fused_panel_matches_the_sum_over_its_rows_in_any_units() {
    for unit in [1.0, 1e-12, 1e12] {
        let (graph, expected) = panel(if unit == 1.0 { 12 } else { 2 }, unit);
        assert!((check(&graph, "panel") / expected - 1.0).abs() < 1e-12);
    }
}

#[test]
fn threads_change_no_bit() {
    let (graph, expected) = panel(1500, 1.0);
    let at = uniforms(graph.dimension, 0);
    let alone = evaluate(&graph, Isa::best(), 2, 1, &at);
    assert!((alone.0 / expected - 1.0).abs() < 1e-12);
    assert_eq!(alone, evaluate(&graph, Isa::best(), 2, 3, &at));
}

#[test]
fn two_negative_sds_do_not_cancel() {
    let builder = Builder::default();
    let sd = builder.symbol(builder.free(16).0);
    let graph = summed(&builder, sd.square().normal_kernel(sd).node);
    assert!(evaluate(&graph, Isa::best(), 2, 1, &[-1.0; 16]).0.is_nan());
}

#[test]
fn a_matrix_multiplies_each_vector_in_turn() {
    let (values, at) = (uniforms(11 * 6, 5), uniforms(66, 0));
    let matrix = phcdsl_graph::Matrix::new(11, values.clone().into());
    for (matrix, strides) in [(matrix.transposed(), (11, 1)), (matrix, (1, 11))] {
        let (builder, (rows, columns)) = (Builder::default(), matrix.shape());
        let product = builder.symbol(builder.product(&matrix, builder.free(66).0));
        let entry = |row: usize, column: usize| values[row * strides.0 + column * strides.1];
        let squares = |x: &[f64]| -> f64 {
            let times = |row| (0..columns).map(|k| entry(row, k) * x[k]).sum::<f64>();
            (0..rows).map(|row| times(row).powi(2)).sum()
        };
        let found = check(&summed(&builder, product.square().node), "Product");
        assert!((found - at.chunks(columns).map(squares).sum::<f64>()).abs() < 1e-9);
    }
}

/// The sizes pass the edges of the kernel's blocks in every direction.
#[test]
fn a_matrix_multiplies_vectors_that_lie_side_by_side() {
    let values = uniforms(51 * 6, 5);
    let matrix = phcdsl_graph::Matrix::new(51, values.clone().into());
    for (matrix, strides, width) in [(matrix.transposed(), (51, 1), 3), (matrix, (1, 51), 11)] {
        let (builder, (rows, columns)) = (Builder::default(), matrix.shape());
        let (input, at) = (builder.free(columns * width).0, uniforms(columns * width, 0));
        let product = builder.symbol(builder.product(&matrix.with_width(width), input));
        let weights = uniforms(rows * width, 7);
        let weighted = product.square() * builder.symbol(builder.constant(weights.clone()));
        let term = |cell: usize| {
            let entry = |k: usize| values[cell / width * strides.0 + k * strides.1];
            let sum: f64 = (0..columns).map(|k| entry(k) * at[k * width + cell % width]).sum();
            weights[cell] * sum * sum
        };
        let found = check(&summed(&builder, weighted.node), "Product");
        assert!((found / (0..rows * width).map(term).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}
