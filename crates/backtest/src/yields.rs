//! The outcome that is forecast, by county and year.

use std::collections::HashSet;

use phcdsl_compile::Program;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_rating::Panel;
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{ColumnSpec, Table, TableSource, TableSpec, Values};

/// What forecasts call the one site of a table that has no key.
const ONLY_SITE: &str = "all";

#[derive(Clone, Debug)]
pub struct Yields {
    /// County, year and yield for each row of the table. A missing yield is NaN.
    pub(crate) rows: Vec<(String, i32, f64)>,
    pub(crate) has_key: bool,
}

impl Yields {
    /// The table that baselines read when there is no model.
    pub fn table_spec(file: phcdsl_table::Input) -> TableSpec {
        let column = |name: &str, kind| ColumnSpec {
            name: name.into(),
            kind,
            outcome: kind == ColumnKind::Real,
            complete: false,
        };
        TableSpec {
            name: "yields".into(),
            source: TableSource::File(file),
            declared_at: None,
            columns: vec![
                column("county", ColumnKind::Key),
                column("year", ColumnKind::Time),
                column("yield", ColumnKind::Real),
            ],
            unique: true,
            observed: true,
        }
    }

    pub fn of_model(program: &Program, tables: &[Table]) -> Result<Yields> {
        let Some((table, outcome)) = program.forecast_outcome() else {
            return Err(Diagnostic::new(format!("`{}` has no likelihood", program.name))
                .with_hint("add a statement such as `yield ~ normal(mu, sigma)`"));
        };
        Yields::new(&tables[table], outcome)
    }

    /// The county is the first key that tells a year's rows apart.
    pub fn new(table: &Table, outcome: &str) -> Result<Yields> {
        let (Some(years), Some(Values::Numbers(values))) = (times(table), table.column(outcome))
        else {
            let message = format!("`{outcome}` has no years, so there is no past to forecast from");
            return Err(Diagnostic::new(message)
                .with_hint(format!("give table `{}` a column such as `year: time`", table.name)));
        };
        let keys = table.columns.iter().filter_map(|column| match &column.values {
            Values::Keys(keys) => Some(keys.as_slice()),
            _ => None,
        });
        let mut keys: Vec<&[String]> = keys.collect();
        // In a panel of one county its state does so too.
        if let Some(Values::Keys(counties)) = table.column("county")
            && counties.iter().all(|county| *county == counties[0])
        {
            keys.insert(0, counties);
        }
        let only_site = vec![ONLY_SITE.to_string(); table.len()];
        let is_unique = |counties: &&[String]| {
            let mut seen = HashSet::new();
            counties.iter().zip(years).all(|cell| seen.insert(cell))
        };
        let mut candidates = keys.iter().copied().chain(keys.is_empty().then_some(&only_site[..]));
        let Some(counties) = candidates.find(is_unique) else {
            let message = format!("{} has several rows for one site and year", table.file);
            return Err(Diagnostic::new(message).with_hint(
                "backtests and baselines need one: choose among them with ⟦where COLUMN=VALUE⟧",
            ));
        };
        let rows = (0..table.len()).map(|row| (counties[row].clone(), years[row], values[row]));
        Ok(Yields { rows: rows.collect(), has_key: !keys.is_empty() })
    }

    pub fn panel(&self) -> Panel {
        Panel::new(self.rows.iter().cloned())
    }

    /// The first and last years that have a yield.
    pub fn span(&self) -> Result<(i32, i32)> {
        let years = || self.observed().map(|row| row.1);
        years().min().zip(years().max()).ok_or_else(|| {
            Diagnostic::new("no row of the data has a yield")
                .with_hint("check the file, and any ⟦state⟧, ⟦years⟧ or ⟦where⟧")
        })
    }

    pub fn observed(&self) -> impl Iterator<Item = (&str, i32, f64)> {
        let rows = self.rows.iter().filter(|row| !row.2.is_nan());
        rows.map(|(county, year, value)| (county.as_str(), *year, *value))
    }

    /// One year's counties and yields, in order of county.
    pub(crate) fn outcomes(&self, year: i32) -> Vec<(&str, f64)> {
        let of_year = self.observed().filter(|row| row.1 == year);
        let mut outcomes: Vec<_> = of_year.map(|(county, _, value)| (county, value)).collect();
        outcomes.sort_by_key(|(county, _)| *county);
        outcomes
    }

    pub(crate) fn agrees_with(&self, other: &Yields) -> bool {
        fn cells(yields: &Yields) -> HashSet<(&str, i32, u64)> {
            yields.observed().map(|(county, year, value)| (county, year, value.to_bits())).collect()
        }
        cells(self) == cells(other)
    }
}

pub(crate) fn times(table: &Table) -> Option<&[i32]> {
    table.columns.iter().find_map(|column| match &column.values {
        Values::Times(times) => Some(times.as_slice()),
        _ => None,
    })
}
