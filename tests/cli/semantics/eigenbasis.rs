//! A field in the eigenvectors of its kernel, against the Gaussian process that it stands for.

use super::{BRIEFLY, Fit, ONE, assert_near};

const DATA: &str = r#"data {
  table yields from "yields.csv" { county: key, year: time, yield: real }
  table sites from "sites.csv" { county: key, x: real }
  line = euclidean(x)
}
"#;

/// The third site has no yields.
const FILES: [(&str, &str); 3] = [
    ("yields.csv", "county,year,yield\na,1,3\nb,1,-1\na,2,2\nb,2,4\n"),
    ("sites.csv", "county,x\na,0\nb,1\nc,3\n"),
    ("wanted.csv", "county\na\nc\n"),
];

/// Of the two fitted sites. Their eigenvectors are (1, 1) and (1, -1).
fn correlation() -> f64 {
    (-0.5_f64).exp()
}

#[test]
fn it_has_no_more_columns_than_sites_and_its_eigenvalues_are_shares() {
    let blocks = format!(
        "{DATA}{ONE}
        data {{ maps = eigenbasis(line, range = 2, size = 2.5 * count(x)) }}
        derived {{ share = eigenvalue(maps) * one; total = dot(maps, share) }}
        likelihood {{ yield ~ normal(one, 1) }}"
    );
    let (fit, r) = (Fit::new(&blocks, &FILES, BRIEFLY), correlation());
    let expected = [
        ("share[1]", (1.0 + r) / 2.0),
        ("share[2]", (1.0 - r) / 2.0),
        ("total[a]", 1.0),
        ("total[b]", r),
    ];
    for (name, value) in expected {
        assert_near(fit.find(name).expect(name).number("mean"), value, 1e-5, name);
    }
    assert!(fit.find("share[3]").is_none());
}

/// A yield is the field, plus a fading sum of its past, plus noise.
#[test]
fn a_forecast_draws_a_new_field_and_carries_the_old_ones_to_new_sites() {
    let blocks = format!(
        "{DATA}
        data {{ maps = eigenbasis(line, range = 2, size = 2) }}
        process {{ w[maps, year] ~ normal(0, 2 * sqrt(eigenvalue(maps))) }}
        likelihood {{
          field = dot(maps, w[maps, year])
          yield ~ normal(10 + field + coalesce(lag(recurrence(0.8 * field, 0.5)), 0), 0.01)
        }}"
    );
    let shifted = "county,year,yield\na,1,13\nb,1,9\na,2,12\nb,2,14\n";
    let fit = Fit::new(&blocks, &[("yields.csv", shifted), FILES[1], FILES[2]], "");
    // The noise is so small that the past fields are known.
    let carried = |first: f64, second: f64| 0.8 * (second - 0.8 * first) + 0.4 * first;
    fit.assert_forecast("a", "--sites wanted.csv", (10.0 + carried(3.0, 2.0), 2.0), 0.02);
    // Along a line the exponential kernel is Markov, so a new site is kriged from its neighbour.
    let weight = (-1.0_f64).exp();
    let expected = (10.0 + weight * carried(-1.0, 4.0), 2.0 * weight);
    fit.assert_forecast("c", "--sites wanted.csv", expected, 0.02);
    // A year further on, the unknown field of the year between is carried too.
    let expected = (10.0 + 0.5 * carried(3.0, 2.0), 2.0 * 1.64_f64.sqrt());
    fit.assert_forecast("a", "--year 4", expected, 0.04);
}
