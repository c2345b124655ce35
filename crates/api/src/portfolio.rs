//! The total indemnity of a portfolio of plain guarantees of yield.

use std::collections::HashMap;
use std::path::Path;

use phcdsl_compile::Sites;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_rating::{Holding, rates, total_losses};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::text::fold;
use phcdsl_table::{self as table, ColumnSpec, Input, TableSource, TableSpec, Values};

use crate::observer::listed;
use crate::run::Posterior;
use crate::{Cell, Observer, Table, Target};

pub fn rate(
    mut posterior: Posterior,
    file: &Input,
    target: &Target,
    coverages: &[f64],
    observer: &dyn Observer,
) -> Result<Table> {
    // For the outcome, and for the coordinates that `sites` may give.
    target.prepare(&mut posterior, observer)?;
    let mut exposures = read_exposures(file, &posterior, observer)?;
    let mut counties: Vec<String> = exposures.keys().cloned().collect();
    counties.sort();
    let forecasts = target.forecast_at(&posterior, Sites::Listed(counties), observer)?;
    let mut holdings = Vec::new();
    let rates = rates(&posterior.fitted(), &forecasts, coverages)?;
    rates.warnings.iter().for_each(|text| observer.warn(text));
    for ((county, site_forecast), own) in forecasts.sites.into_iter().zip(rates.sites) {
        if let Some(exposure) = exposures.remove(&county) {
            let contracts = own.contracts.iter().map(|contract| contract.premium).collect();
            holdings.push(Holding { county, exposure, site_forecast, contracts });
        }
    }
    if !exposures.is_empty() {
        let mut lost: Vec<String> = exposures.into_keys().collect();
        lost.sort();
        let message = format!("the portfolio has counties without a forecast: {}", listed(lost));
        return Err(Diagnostic::new(message).with_hint(format!(
            "a total needs every county: mend or remove them in {}",
            file.display()
        )));
    }
    let mut totals = Table::new(&[
        "year",
        "coverage",
        "counties",
        "liability",
        "mean",
        "sd",
        "one_in_20",
        "one_in_100",
    ]);
    let losses = total_losses(posterior.fitted(), &forecasts.request, &holdings, coverages)?;
    for (&coverage, loss) in coverages.iter().zip(losses) {
        let figures = [loss.liability, loss.mean, loss.sd, loss.one_in_20, loss.one_in_100];
        let start = [forecasts.year.into(), coverage.into(), holdings.len().into()];
        totals.push(start.into_iter().chain(figures.map(Cell::from)).collect());
    }
    Ok(totals)
}

/// Each county's acres, times its price if the file has one.
fn read_exposures(
    file: &Input,
    posterior: &Posterior,
    observer: &dyn Observer,
) -> Result<HashMap<String, f64>> {
    let specs = posterior.program.table_specs(Path::new(""));
    let columns =
        posterior.program.forecast_outcome().map_or(&[][..], |(at, _)| &specs[at].columns);
    let Some(key) = columns.iter().find(|column| column.kind == ColumnKind::Key) else {
        return Err(Diagnostic::new("the model's observations have no key, so it has no counties")
            .with_hint("leave out ⟦portfolio⟧"));
    };
    let number = |name: &str| ColumnSpec {
        name: name.into(),
        kind: ColumnKind::Real,
        outcome: false,
        complete: false,
    };
    let spec = TableSpec {
        name: "portfolio".into(),
        source: TableSource::File(file.clone()),
        declared_at: None,
        columns: vec![key.clone(), number("acres"), number("price")],
        unique: true,
        observed: false,
    };
    if table::headers(&spec, &Default::default(), &["price"])?
        .iter()
        .any(|header| fold(header) == "plan")
    {
        observer.warn(&format!(
            "the column `plan` of {} is used only with ⟦plan⟧, such as ⟦plan all⟧",
            file.display()
        ));
    }
    let mut table = table::load_optional(&spec, &["price"])?;
    table.adopt_keys(&key.name, &posterior.tables);
    let amount = |name: &str, row: usize| match table.column(name) {
        Some(Values::Numbers(all)) if (0.0..f64::INFINITY).contains(&all[row]) => Ok(all[row]),
        Some(_) => Err(Diagnostic::new(format!("`{name}` must be a number, 0 or more"))
            .at(table.place(row))
            .with_hint("mend the cell, or remove the row")),
        None => Ok(1.0),
    };
    let counties =
        if let Some(Values::Keys(keys)) = table.column(&key.name) { &keys[..] } else { &[] };
    let exposure = |(row, county): (usize, &String)| {
        Ok((county.clone(), amount("acres", row)? * amount("price", row)?))
    };
    counties.iter().enumerate().map(exposure).collect()
}
