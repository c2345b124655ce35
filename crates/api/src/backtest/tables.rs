//! The tables about one method at a time. `docs/backtest.md` describes their columns.

use crate::observer::shown;
use crate::{Cell, Table};
use phcdsl_backtest::{Plan, Series};
use phcdsl_rating::{self as rating, Record};

/// A table whose columns are named in one comma-separated line.
pub fn table(headers: &str) -> Table {
    Table::new(&headers.split(',').collect::<Vec<_>>())
}

/// A row that starts with a series' method and omission.
macro_rules! row {
    ($series:expr $(, $cell:expr)* $(,)?) => {
        vec![Cell::from($series.method), $series.omission.into() $(, $cell.into())*]
    };
}
pub(super) use row;

pub fn forecasts(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,county,year,coverage,actual,expected_yield,expected_indemnity,indemnity,\
         crps,pit,converged,shared,sd,log_score",
    );
    for series in all {
        for (year, fit) in &series.fits {
            for record in &fit.records {
                for &coverage in &plan.coverages {
                    table.push(row![
                        series,
                        &record.case.county,
                        *year,
                        coverage,
                        record.actual,
                        record.expected_yield,
                        record.premium(coverage).expected_indemnity,
                        record.indemnity(coverage),
                        record.crps,
                        record.pit,
                        !fit.is_flagged(),
                        series.is_shared(record),
                        record.variance.sqrt(),
                        record.log_score,
                    ]);
                }
            }
        }
    }
    table
}

/// The series that have something to compare.
fn compared<'s, 'a>(all: &'s [Series<'a>]) -> impl Iterator<Item = (&'s Series<'a>, &'s [Record])> {
    all.iter().map(|series| (series, &series.shared[..])).filter(|(_, shared)| !shared.is_empty())
}

/// The table that is shown first.
pub fn comparison(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,coverage,forecasts,bias,rmse,crps,log_score,loss_ratio,median_ratio,\
         unconverged,failed",
    );
    let mut rows = Vec::new();
    for series in all {
        let scores = Some(&series.shared)
            .filter(|shared| !shared.is_empty())
            .map(|shared| rating::scores(shared));
        let fits = || series.fits.iter().map(|(_, fit)| fit);
        for &coverage in &plan.coverages {
            let ratios = scores.map(|_| rating::loss_ratios(&series.shared, coverage));
            let row = row![
                series,
                coverage,
                series.shared.len(),
                scores.map(|scores| scores.bias),
                scores.map(|scores| scores.rmse),
                scores.map(|scores| scores.crps),
                scores.and_then(|scores| scores.log_score),
                ratios.map(|ratios| ratios.pooled),
                ratios.map(|ratios| ratios.quantiles[2]),
                fits().filter(|fit| fit.is_flagged()).count(),
                fits().filter(|fit| fit.failure.is_some()).count(),
            ];
            rows.push((series.omission, coverage, row));
        }
    }
    // Rivals stand next to each other.
    rows.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    rows.into_iter().for_each(|(_, _, row)| table.push(row));
    table
}

pub fn scores(_: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,forecasts,bias,rmse,crps,log_score,pmcc,pit_statistic,pit_p_value,\
         pit_p_value_by_year,variogram_score",
    );
    for (series, shared) in compared(all) {
        let (scores, pit) = (rating::scores(shared), rating::pit_test(shared));
        table.push(row![
            series,
            scores.forecasts,
            scores.bias,
            scores.rmse,
            scores.crps,
            scores.log_score,
            scores.pmcc,
            pit.statistic,
            pit.p_value,
            pit.p_value_by_year,
            series.variogram_score(),
        ]);
    }
    table
}

pub fn loss_ratios(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table("method,omission,coverage,counties,min,q1,median,q3,max,pooled");
    for (series, shared) in compared(all) {
        for &coverage in &plan.coverages {
            let ratios = rating::loss_ratios(shared, coverage);
            let [min, q1, median, q3, max] = ratios.quantiles;
            table.push(row![
                series,
                coverage,
                ratios.counties,
                min,
                q1,
                median,
                q3,
                max,
                ratios.pooled
            ]);
        }
    }
    table
}

pub fn county_loss_ratios(plan: &Plan, all: &[Series]) -> Table {
    let mut table =
        table("method,omission,coverage,county,years,indemnities,premiums,loss_ratio,in_games");
    for (series, shared) in compared(all) {
        for &coverage in &plan.coverages {
            for (county, account) in rating::county_accounts(shared, coverage) {
                table.push(row![
                    series,
                    coverage,
                    county,
                    account.contracts,
                    account.indemnities,
                    account.premiums,
                    Some(account.loss_ratio()).filter(|ratio| !ratio.is_nan()),
                    plan.game_counties.contains(county),
                ]);
            }
        }
    }
    table
}

pub fn portfolio(plan: &Plan, all: &[Series]) -> Table {
    let mut table = table("method,omission,year,coverage,actual,mean,one_in_20,one_in_100,pit");
    for series in all {
        for (year, fit) in &series.fits {
            let at = |level: &f64| fit.joint.portfolio.iter().find(|one| one.coverage == *level);
            for own in plan.coverages.iter().filter_map(at) {
                table.push(row![
                    series,
                    *year,
                    own.coverage,
                    own.actual,
                    own.mean,
                    own.one_in_20,
                    own.one_in_100,
                    own.pit
                ]);
            }
        }
    }
    table
}

pub fn fits(_: &Plan, all: &[Series]) -> Table {
    let mut table = table(
        "method,omission,year,status,forecasts,draws,retried,worst_rhat,worst_rhat_parameter,\
         least_ess,divergent_share,invalid_share,failure,least_tail_ess",
    );
    for series in all {
        for (year, fit) in &series.fits {
            let status = match (&fit.failure, fit.is_flagged()) {
                (Some(_), _) => "failed",
                (None, true) => "unconverged",
                (None, false) if fit.is_approximate() => "approximate",
                (None, false) => "ok",
            };
            let sampling = fit.sampling.as_ref();
            table.push(row![
                series,
                *year,
                status,
                fit.records.len(),
                sampling.map(|sampling| sampling.draws),
                sampling.map(|sampling| sampling.retried),
                sampling.map(|sampling| sampling.worst_rhat),
                sampling.map(|sampling| &sampling.worst_rhat_parameter),
                sampling.map(|sampling| sampling.least_ess),
                sampling.map(|sampling| sampling.divergent_share),
                sampling.map(|sampling| sampling.invalid_share),
                fit.failure.as_ref(),
                sampling.and_then(|sampling| sampling.least_tail_ess),
            ]);
        }
    }
    table
}

pub fn left_out(_: &Plan, all: &[Series]) -> Table {
    let mut table = table("method,omission,county,year,reason");
    for series in all {
        for (year, fit) in &series.fits {
            for (county, reason) in &fit.left_out {
                table.push(row![series, county, *year, shown(reason)]);
            }
        }
    }
    table
}
