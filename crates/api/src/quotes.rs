//! The tables of area plans' rates, and of their portfolios.

use phcdsl_compile::Sites;
use phcdsl_diagnostic::Result;
use phcdsl_plan::{Forecaster, HoldingsFile, Outcome, Placement, Request};

use crate::run::Posterior;
use crate::{Cell, Observer, Table, Target};

pub fn rates(
    request: &Request,
    outcome: &Outcome,
    forecaster: Forecaster,
    observer: &dyn Observer,
) -> Result<Table> {
    let quotes = observer.relaying(|remarks| request.quotes(outcome, forecaster, remarks))?;
    let mut table = Table::new(&[
        "county",
        "year",
        "plan",
        "coverage",
        "floor",
        "expected_yield",
        "forecast_yield",
        "yield_gap",
        "rate",
        "rate_mcse",
        "rate_q05",
        "rate_q95",
        "protection",
        "expected_indemnity",
        "loaded_rate",
        "total_premium",
        "subsidy",
        "farmer_premium",
        "invalid_share",
        "yield_count",
        "last_yield_year",
    ]);
    for of_site in quotes.chunk_by(|a, b| a.site == b.site) {
        let (invalid_share, record) = forecaster.support(&of_site[0].site);
        for quote in of_site {
            let (contract, rate, bill) = (&quote.contract, quote.rate, quote.bill());
            let mut row = vec![
                Cell::from(&quote.site),
                forecaster.year().into(),
                (&contract.plan.name).into(),
            ];
            let terms = [
                contract.top,
                contract.bottom,
                quote.expected_yield,
                quote.forecast_yield,
                quote.yield_gap(),
                rate.mean,
            ];
            row.extend(terms.map(Cell::from));
            row.extend([rate.mcse, rate.q05, rate.q95].map(|x| (!x.is_nan()).then_some(x).into()));
            row.extend(
                [
                    quote.protection,
                    quote.expected_indemnity(),
                    bill.loaded_rate,
                    bill.total_premium,
                ]
                .map(Cell::from),
            );
            row.extend([bill.subsidy, bill.farmer_premium, Some(invalid_share)].map(Cell::from));
            row.extend([record.count.into(), record.last_year.into()]);
            table.push(row);
        }
    }
    Ok(table)
}

pub fn portfolio(
    request: &Request,
    mut posterior: Posterior,
    file: &phcdsl_table::Input,
    target: &Target,
    placement: Placement,
    observer: &dyn Observer,
) -> Result<Table> {
    target.prepare(&mut posterior, observer)?;
    let fitted = posterior.fitted();
    let outcome = Outcome::of(&fitted)?;
    let holdings = observer
        .relaying(|remarks| HoldingsFile::read(file, &outcome, &request.selection, remarks))?;
    let forecasts = target.forecast_at(&posterior, Sites::Listed(holdings.sites()), observer)?;
    let books = observer.relaying(|remarks| {
        request.portfolio(&holdings, placement, &fitted, &forecasts, remarks)
    })?;
    let mut table = Table::new(&[
        "year",
        "coverage",
        "counties",
        "liability",
        "mean",
        "sd",
        "one_in_20",
        "one_in_100",
        "basis",
        "premium",
        "chance_of_loss",
        "fair_premium",
    ]);
    for book in books {
        let gross = ("gross", book.gross, Some(book.fair_premium));
        for (basis, losses, fair) in
            [gross].into_iter().chain(book.net.map(|net| ("net", net, None)))
        {
            let mut row =
                vec![forecasts.year.into(), book.coverage.into(), forecasts.sites.len().into()];
            row.extend(
                [losses.liability, losses.mean, losses.sd, losses.one_in_20, losses.one_in_100]
                    .map(Cell::from),
            );
            row.extend([
                basis.into(),
                losses.premium.into(),
                losses.chance_of_loss.into(),
                fair.into(),
            ]);
            table.push(row);
        }
    }
    Ok(table)
}
