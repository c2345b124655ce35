//! The game's accounts and tests.

use rand::RngExt;

use super::assert_near;
use crate::game::{Account, Game, Split};
use phcdsl_math::random::stream;

fn game(years: impl IntoIterator<Item = [(f64, f64); 2]>) -> Game {
    let account =
        |(premium, indemnity)| Account { rows: usize::from(premium > 0.0), premium, indemnity };
    let split = |[retained, ceded]: [(f64, f64); 2]| Split {
        retained: account(retained),
        ceded: account(ceded),
        fair_premium: 0.0,
    };
    Game {
        method: "m".into(),
        plan: None,
        years: (2000..).zip(years.into_iter().map(split)).collect(),
    }
}

#[test]
fn years_are_won_lost_or_set_aside() {
    let game = game([
        [(100.0, 10.0), (100.0, 50.0)],
        [(300.0, 0.0), (100.0, 40.0)],
        [(100.0, 90.0), (100.0, 70.0)],
        [(100.0, 0.0), (50.0, 0.0)],
        [(50.0, 20.0), (0.0, 0.0)],
    ]);
    let test = game.sign_test();
    assert_eq!((test.wins, test.losses, test.without_indemnities, test.undecided), (2, 1, 1, 1));
    assert_near(test.p_value(), 0.5, 1e-9);
    assert_near(game.gain(), (20.0 + 30.0 - 10.0) / 1000.0, 1e-12);
}

/// Retaining more in good years and less in bad ones is luck with the weather, and no skill.
#[test]
fn common_weather_is_not_taken_for_skill() {
    let (mut rng, mut significant) = (stream(1, 0), 0);
    for _ in 0..200 {
        let year = |_| {
            let weather = 3.0 * rng.random::<f64>().powi(2);
            let retained = 90.0 - 25.0 * weather;
            [retained, 100.0 - retained]
                .map(|premium| (premium, premium * weather * rng.random_range(0.9..1.1)))
        };
        let game = game((0..25).map(year).collect::<Vec<_>>());
        assert!(game.total().retained.loss_ratio() < game.total().ceded.loss_ratio());
        significant += usize::from(game.sign_test().p_value() < 0.05);
    }
    assert!(significant <= 15, "{significant}");
}

#[test]
fn one_lucky_year_leaves_the_gain_in_doubt() {
    let usual = [(100.0, 51.0), (100.0, 49.0)];
    let game = game([usual; 9].into_iter().chain([[(100.0, 0.0), (100.0, 400.0)]]));
    let (low, high) = game.gain_interval().unwrap();
    assert!(low < 0.0 && game.gain() > 0.09 && high > game.gain(), "{low} to {high}");
}
