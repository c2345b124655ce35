//! The report of a backtest, from the CSV files that it wrote.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Regions;
use crate::atlas::Atlas;
use crate::figures::Bins;
use crate::provenance::Provenance;
use crate::remarks::Remarks;
use phcdsl_diagnostic::{Diagnostic, Place, Result};

const FORECASTS: &str = "forecasts.csv";
/// Release 1 wrote no such table.
const PORTFOLIO: &str = "portfolio.csv";
const PIT_BINS: usize = 10;
/// Columns that are text even where they look like numbers.
const NAMES: [&str; 3] = ["method", "rival", "setter"];

#[derive(Serialize)]
pub struct BacktestPage {
    units: Option<String>,
    pub remarks: Remarks,
    atlas: Atlas,
    series: Vec<Series>,
    /// The counts of forecasts that could not be made, by method.
    left_out: BTreeMap<String, LeftOut>,
    fits: Sheet,
    scores: Sheet,
    loss_ratios: Sheet,
    games: Sheet,
    cede_retain: Sheet,
    economic_gain: Sheet,
    portfolio: Sheet,
}

/// One method at one omission.
#[derive(Default, Serialize)]
struct Series {
    method: String,
    omission: f64,
    /// The share of its compared forecasts in each bin of the PIT.
    pit: Vec<f64>,
    maps: Vec<LossRatios>,
    #[serde(skip)]
    pits: BTreeMap<(String, i32), f64>,
}

#[derive(Serialize)]
struct LossRatios {
    coverage: f64,
    counties: Vec<Cell>,
}

#[derive(Serialize)]
struct LeftOut {
    count: usize,
    first_reason: String,
}

type Sheet = Vec<BTreeMap<String, Cell>>;

/// JSON has no infinity, and a loss ratio can be infinite, so such a number stays text.
#[derive(Clone, Serialize)]
#[serde(untagged)]
enum Cell {
    Number(f64),
    Text(String),
    Empty,
}

impl Cell {
    fn new(text: String) -> Cell {
        match text.parse::<f64>() {
            Ok(number) if !number.is_infinite() => Cell::Number(number),
            _ if text.is_empty() => Cell::Empty,
            _ => Cell::Text(text),
        }
    }
}

#[derive(Deserialize)]
struct ForecastRow {
    method: String,
    omission: f64,
    county: String,
    year: i32,
    pit: f64,
    shared: bool,
}

#[derive(Deserialize)]
struct CountyRow {
    method: String,
    omission: f64,
    coverage: f64,
    county: String,
    loss_ratio: String,
}

#[derive(Deserialize)]
struct LeftOutRow {
    method: String,
    reason: String,
}

impl BacktestPage {
    pub fn is_in(folder: &Path) -> bool {
        folder.join(FORECASTS).exists() || folder.join("fits").is_dir()
    }

    pub fn new(folder: &Path, units: Option<String>, regions: Option<&Regions>) -> Result<Self> {
        let (mut series, mut counties) = (Vec::new(), BTreeSet::new());
        read(folder, FORECASTS, |row: ForecastRow| {
            counties.insert(row.county.clone());
            if row.shared {
                // Each coverage repeats the forecast.
                let pits = &mut find(&mut series, row.method, row.omission).pits;
                pits.insert((row.county, row.year), row.pit);
            }
        })?;
        let keys: Vec<String> = counties.into_iter().collect();
        read(folder, "county_loss_ratios.csv", |row: CountyRow| {
            let maps = &mut find(&mut series, row.method, row.omission).maps;
            let at =
                maps.iter().position(|map| map.coverage == row.coverage).unwrap_or_else(|| {
                    let counties = vec![Cell::Empty; keys.len()];
                    maps.push(LossRatios { coverage: row.coverage, counties });
                    maps.len() - 1
                });
            if let Ok(site) = keys.binary_search(&row.county) {
                maps[at].counties[site] = Cell::new(row.loss_ratio);
            }
        })?;
        for one in &mut series {
            one.pit = Bins::new(0.0, 1.0, PIT_BINS).shares(one.pits.values().copied());
        }
        let mut left_out = BTreeMap::new();
        read(folder, "left_out.csv", |row: LeftOutRow| {
            let first = LeftOut { count: 0, first_reason: row.reason };
            left_out.entry(row.method).or_insert(first).count += 1;
        })?;
        let stored = Provenance::read(folder)?;
        let is_screened = stored.is_some();
        let Provenance { mut remarks, units: stated, .. } = stored.unwrap_or_default();
        if !is_screened {
            remarks
                .notes
                .push("This backtest's data were not screened; `⟦phcdsl check⟧` does so.".into());
        }
        Ok(BacktestPage {
            units: units.or(stated),
            atlas: Atlas::new(("county", keys), &HashMap::new(), regions, &mut remarks)?,
            remarks,
            series,
            left_out,
            fits: sheet(folder, "fits.csv")?,
            scores: sheet(folder, "scores.csv")?,
            loss_ratios: sheet(folder, "loss_ratios.csv")?,
            games: sheet(folder, "games.csv")?,
            cede_retain: sheet(folder, "cede_retain.csv")?,
            economic_gain: sheet(folder, "economic_gain.csv")?,
            portfolio: if folder.join(PORTFOLIO).exists() {
                sheet(folder, PORTFOLIO)?
            } else {
                Vec::new()
            },
        })
    }
}

fn find(all: &mut Vec<Series>, method: String, omission: f64) -> &mut Series {
    let at = all.iter().position(|one| one.method == method && one.omission == omission);
    let at = at.unwrap_or_else(|| {
        all.push(Series { method, omission, ..Series::default() });
        all.len() - 1
    });
    &mut all[at]
}

fn sheet(folder: &Path, name: &str) -> Result<Sheet> {
    let cell = |(column, text): (String, String)| {
        let cell =
            if NAMES.contains(&column.as_str()) { Cell::Text(text) } else { Cell::new(text) };
        (column, cell)
    };
    let mut rows = Vec::new();
    read(folder, name, |row: BTreeMap<_, _>| rows.push(row.into_iter().map(cell).collect()))?;
    Ok(rows)
}

fn read<Row: DeserializeOwned>(
    folder: &Path,
    name: &str,
    mut visit: impl FnMut(Row),
) -> Result<()> {
    let path = folder.join(name);
    let unreadable = |error: csv::Error| {
        let line = error.position().map(|position| position.line() as usize);
        Diagnostic::new(format!("cannot read the backtest's table: {error}"))
            .at(Place { file: path.display().to_string(), line, excerpt: None })
            .with_hint("repeat the `backtest` command, or merge its shards, to write the tables")
    };
    let mut reader = csv::Reader::from_path(&path).map_err(unreadable)?;
    reader.deserialize().try_for_each(|row| row.map(&mut visit).map_err(unreadable))
}
