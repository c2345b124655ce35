//! The sites of a run, and the rows of its outcome that belong to each.

use std::collections::HashMap;

use phcdsl_compile::Compiled;
use phcdsl_posterior::{Fitted, Forecasts};
use phcdsl_screen as screen;
use phcdsl_table::{Table, Values};

/// What forecasts call the one site of a model without keys.
const ONLY_SITE: &str = "all";

#[derive(Default)]
pub struct Sites {
    pub keys: Vec<String>,
    places: HashMap<String, usize>,
    /// The key that fields and maps are over.
    pub axis: Option<String>,
    /// Then each series is a site too, named as `19001/corn`.
    pub has_several_keys: bool,
    /// For each site, its rows that have an outcome, in order of time.
    pub rows: Vec<Vec<usize>>,
}

/// The column that the model forecasts.
pub struct Outcome<'a> {
    pub table: &'a Table,
    pub name: &'a str,
    pub values: &'a [f64],
    /// The time column's name and values.
    pub times: Option<(&'a str, &'a [i32])>,
}

impl<'a> Outcome<'a> {
    pub fn of(fitted: &Fitted<'a>) -> Option<Outcome<'a>> {
        let (table, name) = fitted.program.forecast_outcome()?;
        let table = &fitted.tables[table];
        let times = table.columns.iter().find_map(|column| match &column.values {
            Values::Times(times) => Some((column.name.as_str(), times.as_slice())),
            _ => None,
        });
        Some(Outcome { table, name, values: numbers(table, name)?, times })
    }

    pub fn time(&self, row: usize) -> Option<i32> {
        self.times.map(|(_, times)| times[row])
    }
}

fn keys<'t>(table: &'t Table, name: &str) -> Option<&'t [String]> {
    if let Values::Keys(keys) = table.column(name)? { Some(keys) } else { None }
}

fn numbers<'t>(table: &'t Table, name: &str) -> Option<&'t [f64]> {
    match table.column(name)? {
        Values::Numbers(numbers) => Some(numbers),
        _ => None,
    }
}

impl Sites {
    pub fn new(
        compiled: &Compiled,
        outcome: Option<&Outcome>,
        forecasts: Option<&Forecasts>,
    ) -> Sites {
        let outline = &compiled.outline;
        let spatial = outline.spaces.iter().flat_map(|space| &space.dims);
        let axis = spatial
            .chain(&outline.site_keys)
            .find_map(|name| compiled.axes.iter().find(|axis| axis.name == *name && !axis.is_time));
        let mut sites = Sites {
            axis: axis.map(|axis| axis.name.clone()),
            has_several_keys: outline.site_keys.len() > 1,
            ..Sites::default()
        };
        for label in axis.iter().flat_map(|axis| &axis.labels) {
            sites.add(label);
        }
        for (site, _) in forecasts.iter().flat_map(|forecasts| &forecasts.sites) {
            sites.add(site);
        }
        let Some(outcome) = outcome else { return sites };
        let columns: Vec<&[String]> =
            outline.site_keys.iter().filter_map(|name| keys(outcome.table, name)).collect();
        for row in (0..outcome.values.len()).filter(|&row| !outcome.values[row].is_nan()) {
            let labels: Vec<&str> = columns.iter().map(|keys| keys[row].as_str()).collect();
            let site =
                sites.add(&if labels.is_empty() { ONLY_SITE.into() } else { labels.join("/") });
            sites.rows[site].push(row);
        }
        sites.rows.iter_mut().for_each(|rows| rows.sort_by_key(|&row| outcome.time(row)));
        sites
    }

    fn add(&mut self, key: &str) -> usize {
        self.place(key).unwrap_or_else(|| {
            self.places.insert(key.into(), self.keys.len());
            self.keys.push(key.into());
            self.rows.push(Vec::new());
            self.keys.len() - 1
        })
    }

    pub fn place(&self, key: &str) -> Option<usize> {
        self.places.get(key).copied()
    }

    /// The longitude and latitude of each key that some table gives them for.
    pub fn positions<'t>(&self, tables: &'t [Table]) -> HashMap<&'t str, [f64; 2]> {
        self.axis.as_ref().map(|axis| screen::positions(tables, axis)).unwrap_or_default()
    }
}
