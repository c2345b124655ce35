//! Gaussian processes in all their forms, against Normal algebra. The places are invented.

use nalgebra::{DMatrix, DVector};

use super::{Fit, ONE};

/// The last two have no yields, and only the last but one is in the model's own table.
const SITES: [(&str, f64, f64); 6] = [
    ("Åby", 15.0, 58.0),
    ("Öst Berga", 16.0, 58.2),
    ("Dal", 14.6, 58.9),
    ("Näs", 15.7, 59.1),
    ("Sjö", 15.4, 58.5),
    ("Vik", 14.8, 58.3),
];

/// Site, year and yield.
const ROWS: [(usize, i32, f64); 9] = [
    (0, 1, 13.0),
    (0, 2, 11.0),
    (0, 3, 14.0),
    (1, 1, 9.0),
    (1, 3, 12.0),
    (2, 1, 8.0),
    (2, 2, 6.0),
    (2, 3, 7.5),
    (3, 2, 10.5),
];

const MEAN: f64 = 10.0;
const SILL: f64 = 4.0;
const RANGE: f64 = 90.0;
const NOISE: f64 = 1.0;

fn kilometres(a: usize, b: usize) -> f64 {
    let [(lon_a, lat_a), (lon_b, lat_b)] =
        [a, b].map(|at| (SITES[at].1.to_radians(), SITES[at].2.to_radians()));
    let half_chord = |angle: f64| (angle / 2.0).sin().powi(2);
    let haversine =
        half_chord(lat_a - lat_b) + lat_a.cos() * lat_b.cos() * half_chord(lon_a - lon_b);
    2.0 * 6371.0 * haversine.sqrt()
}

#[derive(Clone, Copy)]
struct Truth {
    correlation: fn(f64) -> f64,
    is_yearly: bool,
}

const LASTING: Truth = Truth { correlation: |d| (-d).exp(), is_yearly: false };
const YEARLY: Truth = Truth { is_yearly: true, ..LASTING };

impl Truth {
    fn covariance(self, a: (usize, i32), b: (usize, i32)) -> f64 {
        let is_related = !self.is_yearly || a.1 == b.1;
        f64::from(is_related) * SILL * (self.correlation)(kilometres(a.0, b.0) / RANGE)
    }

    fn of_rows(self, sill: f64) -> (DMatrix<f64>, DVector<f64>) {
        let cell = |row: usize| (ROWS[row].0, ROWS[row].1);
        let covariance = DMatrix::from_fn(ROWS.len(), ROWS.len(), |a, b| {
            sill / SILL * self.covariance(cell(a), cell(b)) + f64::from(a == b) * NOISE
        });
        (covariance, DVector::from_fn(ROWS.len(), |row, _| ROWS[row].2 - MEAN))
    }

    /// The field's mean and sd given the rows, with `noise` added to its variance.
    fn given_rows(self, site: usize, year: i32, noise: f64) -> (f64, f64) {
        let (covariance, residuals) = self.of_rows(SILL);
        let cross = DVector::from_fn(ROWS.len(), |row, _| {
            self.covariance((site, year), (ROWS[row].0, ROWS[row].1))
        });
        let weights = covariance.cholesky().unwrap().solve(&cross);
        (MEAN + weights.dot(&residuals), (SILL - weights.dot(&cross) + noise).sqrt())
    }

    /// The sill's posterior mean and sd, under a prior that is uniform from 1 to 9.
    fn sill(self) -> (f64, f64) {
        let weighted = (0..400).map(|at| {
            let sill = 1.0 + 8.0 * (f64::from(at) + 0.5) / 400.0;
            let (covariance, residuals) = self.of_rows(sill);
            let factor = covariance.cholesky().unwrap();
            (
                sill,
                (-0.5 * residuals.dot(&factor.solve(&residuals))).exp()
                    / factor.determinant().sqrt(),
            )
        });
        let moment =
            |power| weighted.clone().map(|(x, weight)| x.powi(power) * weight).sum::<f64>();
        let mean = moment(1) / moment(0);
        (mean, (moment(2) / moment(0) - mean * mean).sqrt())
    }
}

fn sites_file(sites: &[(&str, f64, f64)]) -> String {
    sites.iter().fold("district,lon,lat\n".into(), |text, (name, lon, lat)| {
        format!("{text}{name},{lon},{lat}\n")
    })
}

/// In `statements`, FIELD stands for the first arguments of `gp`.
fn fit(statements: &str, sill: &str, flags: &str) -> Fit {
    let field = format!("{MEAN}, chordal(lon, lat), sill = sill, range = {RANGE}");
    let model = format!(
        r#"data {{
          table yields from "yields.csv" {{ district: key, year: time, y: real }}
          table sites from "sites.csv" {{ district: key, lon: real, lat: real }}
        }}
        likelihood {{ {} }}
        {sill}"#,
        statements.replace("FIELD", &field)
    );
    let yields = ROWS.iter().fold("district,year,y\n".to_string(), |text, (site, year, y)| {
        format!("{text}{},{year},{y}\n", SITES[*site].0)
    });
    let (own, new) = (sites_file(&SITES[..5]), sites_file(&SITES[4..]));
    Fit::new(&model, &[("yields.csv", &yields), ("sites.csv", &own), ("new.csv", &new)], flags)
}

fn with_known_sill(statements: &str, flags: &str) -> Fit {
    fit(statements, &format!("data {{ sill = {SILL} * one }}\n{ONE}"), flags)
}

const LATENT: &str = "y ~ normal(f[district], 1); f[district] ~ gp(FIELD)";
const LATENT_YEARLY: &str = "y ~ normal(f[district, year], 1); f[district, year] ~ gp(FIELD)";
const INTEGRATED: &str = "y ~ gp(FIELD, nugget = 1)";
const INTEGRATED_YEARLY: &str = "y ~ gp(FIELD, nugget = 1, each = year)";

#[test]
fn every_form_and_method_gives_one_posterior() {
    let unknown_sill = "priors { sill ~ uniform(1, 9) }";
    for (latent, truth) in [(LATENT, LASTING), (LATENT_YEARLY, YEARLY)] {
        for form in ["centred", "noncentred", "partial"] {
            let statements = latent.replace("FIELD", &format!("FIELD, form = {form}"));
            fit(&statements, unknown_sill, "").assert_posterior("sill", truth.sill());
        }
    }
    for (statements, truth) in
        [(LATENT, LASTING), (INTEGRATED, LASTING), (INTEGRATED_YEARLY, YEARLY)]
    {
        for gp in ["auto", "exact", "vecchia"] {
            fit(statements, unknown_sill, &format!("--gp {gp}"))
                .assert_posterior("sill", truth.sill());
        }
    }
}

/// A yearly field has one row for each value, so its nugget is as good as noise.
#[test]
fn a_latent_nugget_is_right_in_each_form_that_spares_a_factorisation() {
    for (form, nugget) in
        [("centred", "0.64"), ("noncentred", "0.64"), ("noncentred", "0.64 + 0 * lon")]
    {
        let statements = format!(
            "y ~ normal(f[district, year], 0.6)
             f[district, year] ~ gp(FIELD, nugget = {nugget}, form = {form})"
        );
        fit(&statements, "priors { sill ~ uniform(1, 9) }", "")
            .assert_posterior("sill", YEARLY.sill());
    }
}

#[test]
fn each_kernel_is_its_formula() {
    type Correlation = fn(f64) -> f64;
    let kernels: [(&str, Correlation); 4] = [
        ("exponential", LASTING.correlation),
        ("matern32", |d| (1.0 + 3f64.sqrt() * d) * (-3f64.sqrt() * d).exp()),
        ("matern52", |d| (1.0 + 5f64.sqrt() * d + 5.0 * d * d / 3.0) * (-5f64.sqrt() * d).exp()),
        ("squared_exponential", |d| (-d * d / 2.0).exp()),
    ];
    for (kernel, correlation) in kernels {
        let fit =
            with_known_sill(&LATENT.replace("FIELD", &format!("FIELD, kernel = {kernel}")), "");
        let truth = Truth { correlation, ..LASTING };
        fit.assert_posterior("f[Näs]", truth.given_rows(3, 0, 0.0));
        fit.assert_forecast("Sjö", "--all-sites", truth.given_rows(4, 0, NOISE), 0.05);
    }
}

#[test]
fn latent_and_integrated_fields_forecast_alike_at_old_and_new_sites() {
    let cases = [
        (LATENT, LASTING),
        (INTEGRATED, LASTING),
        (LATENT_YEARLY, YEARLY),
        (INTEGRATED_YEARLY, YEARLY),
    ];
    for (statements, truth) in cases {
        let fit = with_known_sill(statements, "");
        for year in [2, 4] {
            for (site, flags) in [(0, ""), (1, ""), (4, "--all-sites"), (5, "--sites new.csv")] {
                let expected = truth.given_rows(site, year, NOISE);
                fit.assert_forecast(
                    SITES[site].0,
                    &format!("--year {year} --fitted {flags}"),
                    expected,
                    0.05,
                );
            }
        }
    }
}

#[test]
fn flags_choose_the_sites() {
    let fit = with_known_sill(LATENT, super::BRIEFLY);
    assert_eq!(fit.sites(""), ["Dal", "Näs", "Åby", "Öst Berga"]);
    assert_eq!(fit.sites("--all-sites"), ["Dal", "Näs", "Sjö", "Åby", "Öst Berga"]);
    assert_eq!(fit.sites("--sites new.csv"), ["Sjö", "Vik"]);
}
