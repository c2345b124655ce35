//! The tables that set one method against another.

use super::tables::{row, table};
use crate::{Cell, Table};
use phcdsl_backtest::{Insured, Plan, Series};
use phcdsl_rating::{self as rating, Record, SignTest};

type Pair<'s, 'a> = (&'s Series<'a>, &'s Series<'a>);

fn pairs<'s, 'a>(all: &'s [Series<'a>]) -> impl Iterator<Item = Pair<'s, 'a>> {
    let with_forecasts = || all.iter().filter(|series| series.records().next().is_some());
    with_forecasts().flat_map(move |a| with_forecasts().map(move |b| (a, b)))
}

/// Two methods at one omission, each way round.
fn rivals<'s, 'a>(all: &'s [Series<'a>]) -> impl Iterator<Item = Pair<'s, 'a>> {
    pairs(all).filter(|(a, b)| a.method != b.method && a.omission == b.omission)
}

pub fn games(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,rival,rival_omission,coverage,test,wins,losses,undecided,\
         without_indemnities,p_value",
    );
    let mut play = |name: &str, test: fn(&[Record], &[Record], f64) -> SignTest, (a, b): Pair| {
        for &coverage in &plan.coverages {
            let test = test(&a.playing, &b.playing, coverage);
            table.push(row![
                a,
                b.method,
                b.omission,
                coverage,
                name,
                test.wins,
                test.losses,
                test.undecided,
                test.without_indemnities,
                (test.wins + test.losses > 0).then(|| test.p_value()),
            ]);
        }
    };
    let least = all[0].omission;
    let is_within =
        |(a, b): &Pair| a.method == b.method && a.omission == least && b.omission > least;
    rivals(all).for_each(|pair| play("between", rating::relative_loss_test, pair));
    pairs(all).filter(is_within).for_each(|pair| play("within", rating::relative_loss_test, pair));
    rivals(all).for_each(|pair| play("county", rating::county_test, pair));
    table
}

pub fn cede_retain(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,setter,coverage,ceded,retained,ceded_loss_ratio,retained_loss_ratio",
    );
    for (chooser, setter) in rivals(all) {
        for &coverage in &plan.coverages {
            let game = rating::cede_or_retain(&chooser.playing, &setter.playing, coverage);
            let [ceded, retained] = [game.ceded, game.retained]
                .map(|account| Some(account.loss_ratio()).filter(|ratio| !ratio.is_nan()));
            table.push(row![
                chooser,
                setter.method,
                coverage,
                game.ceded.contracts,
                game.retained.contracts,
                ceded,
                retained,
            ]);
        }
    }
    table
}

pub fn economic_gain(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,rival,programme,coverage,counties,counties_left_out,\
         indemnity_saving_an_acre,subsidy_saving_an_acre,total_a_year",
    );
    for (a, b) in rivals(all) {
        for &Insured { ref name, coverage, programme } in &plan.programmes {
            let gain = rating::economic_gain(&a.playing, &b.playing, coverage, programme);
            let if_any = |amount: f64| (gain.counties > 0).then_some(amount);
            table.push(row![
                a,
                b.method,
                name.as_ref(),
                coverage,
                gain.counties,
                gain.counties_left_out,
                if_any(gain.indemnity_saving_an_acre),
                if_any(gain.subsidy_saving_an_acre),
                if_any(gain.total_a_year),
            ]);
        }
    }
    table
}
