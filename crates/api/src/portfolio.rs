//! The total indemnity of a portfolio of plain guarantees of yield.

use std::path::Path;

use phcdsl_compile::{Program, Sites};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_rating::{Exposures, Holding, rates, total_losses};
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
    let key = county_column(&posterior.program)?;
    let mut exposures = read_exposures(file, key, &posterior.tables, observer)?;
    let counties = exposures.keys().cloned().collect();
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
        let lost = exposures.into_keys().collect();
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

/// The first key of the observations.
pub fn county_column(program: &Program) -> Result<ColumnSpec> {
    let specs = program.table_specs(Path::new(""));
    let columns = program.forecast_outcome().map_or(&[][..], |(at, _)| &specs[at].columns);
    columns.iter().find(|column| column.kind == ColumnKind::Key).cloned().ok_or_else(|| {
        Diagnostic::new("the model's observations have no key, so it has no counties")
            .with_hint("leave out ⟦portfolio⟧")
    })
}

/// Each county's acres, times its price if the file has one. Keys are spelt as in `tables`.
pub fn read_exposures(
    file: &Input,
    key: ColumnSpec,
    tables: &[table::Table],
    observer: &dyn Observer,
) -> Result<Exposures> {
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
    table.adopt_keys(&key.name, tables);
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
