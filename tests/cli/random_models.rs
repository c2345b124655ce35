//! Random well-formed models: every evaluator must agree with finite differences and the others.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::Scratch;

const MODELS: u64 = 80;

/// In a template, `$x` is any expression, `$p` a positive one, `$u` one between 0 and 1, and `$d`
/// one that has a value for every row.
const FUNCTIONS: [&str; 38] = [
    "($x + $x)",
    "($x - $x)",
    "($x * $x)",
    "($x / $p)",
    "(-$x)",
    "log($p)",
    "log1p($p)",
    "log10($p)",
    "logit($u)",
    "abs($x)",
    "sin($x)",
    "cos($x)",
    "tanh($x)",
    "lgamma($p)",
    "($u ^ 3)",
    "($p ^ tanh($x))",
    "min($x, $x)",
    "max($x, $x)",
    "(floor(x) * $x)",
    "if(x > 0, $x, $x)",
    "if(x == 0 or n < 2, $x, 1)",
    "if(x > 0, sqrt(x * $p), $x)",
    "if(a < 50, $x, log(-s * $p))",
    "coalesce(gappy * $x, $x)",
    "coalesce(lag($d), 0)",
    "coalesce(lag($d, 2) * $p, $x)",
    "coalesce(moving_average($d, 2), 0)",
    "(0.3 * cumsum($d))",
    "recurrence($d, $u)",
    "recurrence($d, r, first = $x)",
    "mean($d)",
    "mean($d, by = site)",
    "(0.2 * sum($d, by = year))",
    "sd($d)",
    "max($d, by = site)",
    "min($d)",
    "standardize($d)",
    "slope($d, x)",
];
const LEAVES: [&str; 9] =
    ["a", "b[1]", "b[2]", "x", "0.7", "u[site]", "w[year]", "f[site]", "g[site, year]"];
const POSITIVE: [&str; 5] = ["s", "exp(tanh($x))", "(0.3 + softplus($x))", "sqrt(1 + $x^2)", "1.5"];
const SHARES: [&str; 3] = ["r", "(0.1 + 0.8 * inv_logit($x))", "(0.1 + 0.8 * normal_cdf($x))"];

const LIKELIHOODS: [&str; 30] = [
    "y ~ normal($x, $p)",
    "y ~ student_t(2 + $p, $x, $p)",
    "y ~ skew_normal($x, $p, tanh($x))",
    "y ~ logistic($x, $p)",
    "y ~ cauchy($x, $p)",
    "y ~ lognormal($x, $p)",
    "y ~ gamma($p, $p)",
    "y ~ gamma(mean = $p, sd = $p)",
    "y ~ inv_gamma($p, $p)",
    "y ~ weibull($p, $p)",
    "y ~ gev($x, $p, r - 0.5)",
    "y ~ asymmetric_laplace($x, $p, r)",
    "y ~ hurdle($u, gamma($p, $p))",
    "n ~ hurdle($u, poisson($p))",
    "y ~ weighted(censored(normal($x, $p), lower = 1), 1 + n)",
    "y ~ exponential($p)",
    "y ~ beta($p, $p, upper = 4)",
    "y ~ uniform(-$p, 4 + $p)",
    "n ~ poisson($p)",
    "n ~ binomial(6, $u)",
    "hit ~ bernoulli($u)",
    "log(y) ~ normal($x, $p)",
    "y ~ truncated(normal($x, $p), lower = 0)",
    "y ~ truncated(gamma($p, $p), upper = 4 + $p)",
    "n ~ truncated(poisson($p), upper = 8)",
    "y ~ mixture(r, normal($x, $p), 1 - r, lognormal($x, $p))",
    "y ~ mixture(1, truncated(logistic($x, $p), lower = 0), $p, normal($x, 1))",
    "y ~ gp($x, geo, kernel = $k, sill = s, range = reach, nugget = $p)",
    "y ~ gp($x, geo, kernel = $k, sill = s, range = reach, nugget = r, each = year)",
    "y ~ gp($x, geo, kernel = matern32, sill = s, range = reach, each = year)",
];
const KERNELS: [&str; 4] = ["exponential", "matern32", "matern52", "squared_exponential"];
const FORMS: [&str; 4] = ["auto", "centred", "noncentred", "partial"];

const OUTLINE: &str = r#"model random
data {
  table rows from "rows.csv" {
    site: key, year: time, x: real, gappy: real, y: real, n: int, hit: int
  }
  table places from "places.csv" { site: key, east: real, north: real }
  geo = euclidean(east, north)
}
likelihood {
  $L
}
process {
  u[site] ~ normal(0, s, form = $f)
  w[year] ~ student_t(5, a, s, form = $f)
  f[site] ~ gp(a, geo, kernel = $k, sill = s, range = reach, $o)
  g[site, year] ~ gp(0, geo, kernel = $k, sill = r, range = reach, $o)
}
priors {
  a ~ normal(0, 1)
  ordered b[1..2] ~ logistic(0, 1)
  s ~ truncated(normal(1, 0.3), lower = 0.2)
  r ~ beta(4, 4)
  reach ~ uniform(0.3, 1)
}
"#;

struct Writer {
    rng: Xoshiro256PlusPlus,
    /// Each model takes the next likelihood and starts from the next function, so none is missed.
    number: usize,
    is_first_function: bool,
}

impl Writer {
    fn any(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.random_range(0..choices.len())]
    }

    fn fill(&mut self, template: &str, depth: usize) -> String {
        let mut pieces = template.split('$');
        let mut text = pieces.next().unwrap().to_string();
        for piece in pieces {
            let (kind, rest) = piece.split_at(1);
            let (inner, depth) = match kind {
                "L" => (LIKELIHOODS[self.number % LIKELIHOODS.len()], depth),
                "x" if depth == 0 => (self.any(&LEAVES), 0),
                "x" if std::mem::take(&mut self.is_first_function) => {
                    (FUNCTIONS[self.number % FUNCTIONS.len()], depth - 1)
                }
                "x" => (self.any(&FUNCTIONS), depth - 1),
                "d" => ("(x + 0.3 * tanh($x))", depth),
                "p" if self.is_first_function => (POSITIVE[1], depth),
                "p" => (self.any(&POSITIVE), depth),
                "u" if self.is_first_function => (SHARES[1], depth),
                "u" => (self.any(&SHARES), depth),
                "k" => (self.any(&KERNELS), depth),
                "f" => (self.any(&FORMS), depth),
                _ => (self.any(&["form = $f", "form = $f", "nugget = 0.1 * s, form = $f"]), depth),
            };
            text += &(self.fill(inner, depth) + rest);
        }
        text
    }

    fn write_tables(&mut self, scratch: &Scratch) {
        let mut rows = "site,year,x,gappy,y,n,hit\n".to_string();
        let mut places = "site,east,north\n".to_string();
        let rng = &mut self.rng;
        for site in 0..rng.random_range(4..20) {
            let [east, north] =
                [site % 4, site / 4].map(|at| at as f64 + rng.random_range(0.0..0.4));
            writeln!(places, "s{site},{east},{north}").unwrap();
            for year in 2001..2006 {
                let (x, y) = (rng.random_range(-1.5..1.5), rng.random_range(0.3..3.0));
                let gappy = if rng.random_bool(0.3) { String::new() } else { format!("{}", y - x) };
                let (n, hit) = (rng.random_range(0..6), rng.random_range(0..2));
                writeln!(rows, "s{site},{year},{x},{gappy},{y},{n},{hit}").unwrap();
            }
        }
        scratch.write("rows.csv", rows);
        scratch.write("places.csv", places);
    }
}

#[test]
fn random_models_have_correct_gradients_and_local_changes() {
    let scratch = Scratch::new();
    let mut faults = Vec::new();
    for seed in 0..MODELS {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut writer = Writer { rng, number: seed as usize, is_first_function: true };
        writer.write_tables(&scratch);
        let (model, gp) = (writer.fill(OUTLINE, 2), writer.any(&["auto", "exact", "vecchia"]));
        scratch.write("model.phc", &model);
        let output = scratch.output(&format!("check model.phc --gradients --gp {gp} --format csv"));
        if !output.status.success() {
            let [table, message] = [output.stdout, output.stderr].map(String::from_utf8);
            let (table, message) = (table.unwrap(), message.unwrap());
            faults.push(format!("seed {seed}, --gp {gp}\n{model}{table}{message}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
