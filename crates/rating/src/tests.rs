use super::*;
use crate::loss_ratio::{Account, LossRatios};
use phcdsl_dist::{Dist, Family};
use phcdsl_math::random;
use phcdsl_posterior::Predictive;

fn normal(mean: f64, sd: f64) -> Dist<f64> {
    Dist::of(Family::Normal, [mean, sd])
}

fn forecast(dist: Dist<f64>) -> Predictive {
    Predictive { dists: vec![dist], shift: 0.0, scale: 1.0, dropped: 0.0 }
}

fn case(county: usize, year: i32) -> Case {
    Case { method: "test".to_owned(), omission: 0.0, county: county.to_string(), year }
}

/// A forecast of 100 that, at 90% coverage, charges `price`.
fn charging(price: f64, county: usize, year: i32, actual: f64) -> Record {
    let yields = Empirical::new(vec![90.0 - 2.0 * price, 110.0 + 2.0 * price]);
    Record::new(case(county, year), &yields, actual, &[0.9])
}

/// One year's records, a county for each price and indemnity.
fn year_of(year: i32, prices: &[f64], indemnities: &[f64]) -> Vec<Record> {
    let record = |county: usize| charging(prices[county], county, year, 90.0 - indemnities[county]);
    (0..prices.len()).map(record).collect()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found}, not {expected}");
}

#[test]
fn a_normal_premium_matches_the_loss_function_table() {
    // The guarantee is one sd below the mean, where the unit normal loss is 0.0833155.
    let found = premium(&forecast(normal(200.0, 20.0)), 0.9);
    assert_eq!((found.expected_yield, found.guarantee), (200.0, 180.0));
    assert_near(found.expected_indemnity, 1.66631, 1e-5);
    assert_near(found.rate, 1.66631 / 180.0, 1e-7);
    assert_near(found.rate_on_expected, 1.66631 / 200.0, 1e-7);
    assert!(premium(&forecast(normal(-5.0, 20.0)), 0.9).rate.is_nan());
}

#[test]
fn group_risk_payments_match_the_published_table() {
    assert_near(group_risk_payment(244.68, 174.69, 0.9, 1.0), 50.58, 0.005);
    assert_near(group_risk_payment(155.75, 112.04, 0.9, 1.0), 31.26, 0.005);
    assert_near(group_risk_payment(155.75, 112.04, 0.9, 1.5), 1.5 * 31.26, 0.01);
    assert_eq!(group_risk_payment(155.75, 141.0, 0.9, 1.0), 0.0);
}

#[test]
fn an_empirical_forecast_of_four_yields() {
    let yields = Empirical::new(vec![4.0, 1.0, 9.0, 2.0]);
    assert_eq!((yields.mean(), yields.variance()), (4.0, 9.5));
    assert_eq!((yields.cdf(2.0), yields.shortfall(3.0)), (0.5, 0.75));
    assert_eq!([0.0, 0.5, 0.51, 1.0].map(|p| yields.quantile(p)), [1.0, 2.0, 4.0, 9.0]);
    // The squared gap between the cdf and a step at 3, over 1..2, 2..3, 3..4 and 4..9.
    assert_eq!(yields.crps(3.0), 1.0 / 16.0 + 0.25 + 0.25 + 5.0 / 16.0);
}

#[test]
fn a_saved_record_prices_any_guarantee() {
    let dists = [
        normal(180.0, 12.0),
        Dist::of(Family::Beta, [9.0, 4.0, 260.0]),
        Dist::of(Family::StudentT, [3.0, 170.0, 15.0]),
        Dist::of(Family::SkewNormal, [200.0, 35.0, -5.0]),
        Dist::Mixture(vec![
            (0.1, normal(110.0, 3.0)),
            (0.2, normal(150.0, 30.0)),
            (0.7, normal(185.0, 8.0)),
        ]),
    ];
    for dist in dists {
        let forecast = forecast(dist);
        let record = Record::new(case(0, 2000), &forecast, 300.0, &[0.7, 0.9]);
        let saved: Record = postcard::from_bytes(&postcard::to_stdvec(&record).unwrap()).unwrap();
        assert_eq!(saved, record);
        for coverage in [0.7, 0.9] {
            assert_eq!(saved.premium(coverage), premium(&forecast, coverage));
        }
        for guarantee in (10..400).map(f64::from) {
            let exact = forecast.shortfall(guarantee);
            assert_near(saved.price(guarantee), exact, 1e-3 * exact + 1e-8);
        }
    }
}

#[test]
fn loss_ratios_by_county_and_pooled() {
    let prices = [1.0, 2.0, 4.0, 1.0, 0.0];
    let records = [
        year_of(1, &prices, &[0.0, 4.0, 4.0, 1.0, 0.0]),
        year_of(2, &prices, &[0.0, 0.0, 0.0, 5.0, 0.0]),
    ]
    .concat();
    let account = Account { contracts: 2, indemnities: 6.0, premiums: 2.0 };
    assert_eq!(county_accounts(&records, 0.9)["3"], account);
    // The ratios are 0, 1, 0.5 and 3; the last county has none.
    let expected =
        LossRatios { counties: 4, quantiles: [0.0, 0.375, 0.75, 1.5, 3.0], pooled: 14.0 / 16.0 };
    assert_eq!(loss_ratios(&records, 0.9), expected);
    let unpriced = year_of(1, &[1.0, 0.0, 0.0], &[1.0; 3]);
    assert_eq!(loss_ratios(&unpriced, 0.9).quantiles[1..], [f64::INFINITY; 4]);
}

#[test]
fn the_chooser_prices_the_setters_guarantee() {
    let setter = year_of(1, &[2.0, 2.0, 2.0, 2.0], &[1.0, 5.0, 7.0, 50.0]);
    // The first would charge 7.75 for its own guarantee of 117, but only 1 for the setter's 90.
    // The second charges more, the third the same, and the fourth county is not forecast.
    let mut chooser = year_of(1, &[0.0, 3.0, 2.0], &[1.0, 5.0, 7.0]);
    chooser[0] =
        Record::new(case(0, 1), &Empirical::new(vec![86.0, 124.0, 150.0, 160.0]), 89.0, &[0.9]);
    let game = cede_or_retain(&chooser, &setter, 0.9);
    assert_eq!(game.retained, Account { contracts: 1, indemnities: 1.0, premiums: 2.0 });
    assert_eq!(game.ceded, Account { contracts: 2, indemnities: 12.0, premiums: 4.0 });
}

#[test]
fn the_relative_loss_test_year_by_year() {
    // A cedes county 0 and retains county 1, at B's premiums; B does the opposite, at A's.
    // With indemnities x and y, RL = ((x / 2) / (y / 2)) / ((y / 1) / (x / 4)) = (x / 2y)^2.
    let years = [[9.0, 4.0], [7.0, 4.0], [3.0, 0.0], [0.0, 3.0], [5.0, 1.0], [0.0, 0.0]];
    let method = |prices: [f64; 2]| -> Vec<Record> {
        let mut records: Vec<_> =
            (0..).zip(&years).flat_map(|(year, paid)| year_of(year, &prices, paid)).collect();
        // With one county there is nothing to compare a choice with.
        records.extend(year_of(9, &prices[..1], &[5.0]));
        records
    };
    let (a, b) = (method([4.0, 1.0]), method([2.0, 2.0]));
    let expected = SignTest { wins: 3, losses: 2, undecided: 1, without_indemnities: 1 };
    assert_eq!(relative_loss_test(&a, &b, 0.9), expected);
    assert_eq!(relative_loss_test(&b, &a, 0.9), SignTest { wins: 2, losses: 3, ..expected });
    assert_eq!(relative_loss_test(&a, &a, 0.9).undecided, 6);
}

#[test]
fn the_county_test_counts_loss_ratios_nearer_one() {
    let paid = [4.0, 4.0, 4.0, 0.0, 4.0];
    // A's ratios are 1, 0.5, 4, 0 and 8; B's are 2, 2, 2, 0 and infinite.
    let (a, b) = (
        year_of(1, &[4.0, 8.0, 1.0, 1.0, 0.5], &paid),
        year_of(1, &[2.0, 2.0, 2.0, 2.0, 0.0], &paid),
    );
    assert_eq!(
        county_test(&a, &b, 0.9),
        SignTest { wins: 3, losses: 1, undecided: 1, without_indemnities: 0 }
    );
}

#[test]
fn p_values_include_the_count() {
    let p_value = |wins, losses| SignTest { wins, losses, ..SignTest::default() }.p_value();
    assert_near(p_value(13, 7), 0.132, 5e-4);
    assert_near(p_value(3, 0), 0.125, 1e-14);
    assert_eq!([p_value(0, 5), p_value(0, 0)], [1.0, 1.0]);
}

/// Two methods that misjudge each county-year's sd by lognormal errors of the given sizes.
fn simulated_study(study: u64, errors: [f64; 2]) -> [Vec<Record>; 2] {
    let mut rng = random::stream(1, study);
    let mut noise = || normal(0.0, 1.0).draw(&mut rng);
    let mut records = [Vec::new(), Vec::new()];
    for year in 0..20 {
        let shock = noise();
        for county in 0..25 {
            let sd = 20.0 * (0.5 * noise()).exp();
            let actual = 100.0 + sd * (0.6 * shock + 0.8 * noise());
            for (records, error) in records.iter_mut().zip(errors) {
                let judged = sd * (error * noise()).exp();
                let yields = [-1.65, -0.55, 0.55, 1.65, 0.0].map(|z| 100.0 + judged * z);
                records.push(Record::new(
                    case(county, year),
                    &Empirical::new(yields.to_vec()),
                    actual,
                    &[0.9],
                ));
            }
        }
    }
    records
}

#[test]
fn equal_methods_rarely_give_small_p_values_and_a_better_one_often_does() {
    let rejections = |errors| {
        let mut counts = [0; 2];
        for study in 0..400 {
            let [a, b] = simulated_study(study, errors);
            counts[0] += usize::from(relative_loss_test(&a, &b, 0.9).p_value() <= 0.1);
            counts[1] += usize::from(county_test(&a, &b, 0.9).p_value() <= 0.1);
        }
        counts
    };
    // Chance allows 40 in 400 on average, and over 59 once in a thousand times.
    let (equal, better) = (rejections([0.4, 0.4]), rejections([0.1, 1.0]));
    assert!(equal.iter().all(|count| (1..=59).contains(count)), "{equal:?}");
    assert!(better.iter().all(|count| *count > 59), "{better:?}");
}

#[test]
fn scores_of_two_normal_forecasts() {
    let record = |actual| Record::new(case(0, 1), &forecast(normal(100.0, 10.0)), actual, &[]);
    let found = scores(&[record(100.0), record(80.0)]);
    assert_eq!((found.forecasts, found.bias, found.pmcc), (2, 10.0, 600.0));
    assert_near(found.rmse, 200f64.sqrt(), 1e-12);
    // A standard normal's CRPS is 0.233695 at its mean and 1.452792 two sds away.
    assert_near(found.crps, 5.0 * (0.233695 + 1.452792), 1e-3);
    assert_near(found.log_score.unwrap(), -(10f64.ln() + 0.918939 + 1.0), 1e-6);
    assert_eq!(scores(&year_of(1, &[1.0], &[0.0])).log_score, None);
}

#[test]
fn the_pit_test_matches_scipy() {
    let uniform = forecast(Dist::of(Family::Uniform, [0.0, 1.0]));
    // The statistic and exact p-value of scipy.stats.kstest, then kstwo.sf at 10 observations.
    for (power, [statistic, p_value, by_year]) in
        [(1.2, [0.071977, 0.651294, 1.0]), (1.45, [0.140905, 0.034017, 0.972821])]
    {
        let pit = |index: i32| ((f64::from(index) + 0.5) / 100.0).powf(power);
        let record = |index| Record::new(case(0, index % 10), &uniform, pit(index), &[]);
        let found = pit_test(&(0..100).map(record).collect::<Vec<_>>());
        assert_near(found.statistic, statistic, 1e-6);
        assert_near(found.p_value, p_value, 0.03 * p_value);
        assert_near(found.p_value_by_year, by_year, 0.03 * by_year);
    }
}

#[test]
fn economic_gain_matches_the_published_figure() {
    let (unit_indemnity_loss, unit_subsidy_loss) = (54.56, 43.11);
    // Loss ratios for B that make savings of 59.58 and 8.93 an acre, averaged over two counties.
    let ratios = [1.0 + 2.0 * 59.58 / unit_indemnity_loss, 1.0 - 2.0 * 8.93 / unit_subsidy_loss];
    let fair = year_of(1, &[6.0; 3], &[6.0; 3]);
    let unfair = year_of(1, &[6.0 / ratios[0], 6.0 / ratios[1], 0.0], &[6.0; 3]);
    let programme =
        Programme { unit_indemnity_loss, unit_subsidy_loss, acres_a_year: 557_811.0 / 2.0 };
    let gain = economic_gain(&fair, &unfair, 0.9, programme);
    assert_eq!((gain.counties, gain.counties_left_out), (2, 1));
    assert_near(gain.indemnity_saving_an_acre, 59.58, 1e-9);
    assert_near(gain.subsidy_saving_an_acre, 8.93, 1e-9);
    assert_near(gain.total_a_year, 19.11e6, 5e3);
    assert_eq!(economic_gain(&unfair, &fair, 0.9, programme).total_a_year, -gain.total_a_year);
}
