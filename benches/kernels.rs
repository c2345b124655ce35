//! The vector kernels beside plain code that does the same job.

use divan::counter::ItemsCount;
use divan::{Bencher, black_box};
use phcdsl_gp::{Covariance, Kernel, Method, Points, Process, Workspace};
use phcdsl_math::simd::Isa;
use phcdsl_math::{self as math, random};
use rand::RngExt;

const VALUES: usize = 4096;

fn main() {
    divan::main();
}

fn uniforms(count: usize, stream: u64) -> Vec<f64> {
    let mut rng = random::stream(1, stream);
    (0..count).map(|_| rng.random_range(0.1..30.0)).collect()
}

macro_rules! elementwise {
    ($($name:ident: |$x:ident| $value:expr;)*) => {$(
        #[divan::bench]
        fn $name(bencher: Bencher) {
            let (input, mut out) = (uniforms(VALUES, 0), vec![0.0; VALUES]);
            bencher.counter(ItemsCount::new(VALUES)).bench_local(|| {
                Isa::best().run(
                    #[inline(always)]
                    || {
                        for (out, &$x) in black_box(&mut out).iter_mut().zip(&input) {
                            *out = $value;
                        }
                    },
                )
            });
        }
    )*};
}

elementwise! {
    exp: |x| math::exp(x);
    exp_std: |x| x.exp();
    ln: |x| math::ln(x);
    ln_std: |x| x.ln();
    lgamma_digamma: |x| { let (value, derivative) = math::lgamma_digamma(x); value + derivative };
    lgamma_digamma_libm_statrs: |x| libm::lgamma(x) + statrs::function::gamma::digamma(x);
}

/// With no input below 4, as the shapes of a Beta yield mostly are.
#[divan::bench]
fn lgamma_digamma_of_large(bencher: Bencher) {
    let input: Vec<f64> = uniforms(VALUES, 0).iter().map(|x| x + 4.0).collect();
    let (mut values, mut partials) = (input.clone(), input.clone());
    bencher.counter(ItemsCount::new(VALUES)).bench_local(|| {
        Isa::best().run(
            #[inline(always)]
            || math::fill_lgamma_digamma(&input, black_box(&mut values), black_box(&mut partials)),
        )
    });
}

/// A field's log density and gradient.
fn field(bencher: Bencher, method: Method, sites: usize, nugget: &[f64]) {
    let points = Points::new(vec![uniforms(sites, 1), uniforms(sites, 2)]);
    let process = Process::new(points, Kernel::Exponential, method, 0);
    let (values, mut gradient) = (uniforms(sites, 3), vec![0.0; sites]);
    let (covariance, mut workspace) =
        (Covariance { sill: 50.0, range: 10.0, nugget }, Workspace::default());
    let mut evaluate =
        || process.log_density(&values, covariance, Some(&mut gradient), &mut workspace);
    // The first call builds the table's piece.
    evaluate();
    bencher.bench_local(evaluate);
}

#[divan::bench(args = [100, 300])]
fn field_exact(bencher: Bencher, sites: usize) {
    field(bencher, Method::Exact, sites, &[]);
}

#[divan::bench(args = [100, 300])]
fn field_tabulated(bencher: Bencher, sites: usize) {
    field(bencher, Method::Tabulated, sites, &[]);
}

#[divan::bench(args = [100, 300, 3000])]
fn field_vecchia(bencher: Bencher, sites: usize) {
    field(bencher, Method::Vecchia, sites, &[]);
}

/// A nugget rules out the table, so every neighbourhood is factorised.
#[divan::bench(args = [100, 300, 3000])]
fn field_vecchia_with_nugget(bencher: Bencher, sites: usize) {
    field(bencher, Method::Vecchia, sites, &[1.0]);
}
