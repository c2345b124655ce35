//! An outcome's column, arranged by site and time.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use crate::robust::median;
use crate::{neighbours, years};
use phcdsl_table::text::{fold, words};
use phcdsl_table::{Table, Values, counties};

/// In English, Spanish, Portuguese, French, German and Dutch.
const YIELD_WORDS: [&str; 7] =
    ["yield", "yld", "rendim", "rinde", "rendement", "ertrag", "opbrengst"];
/// A column with fewer different values holds classes or small counts.
const MIN_DISTINCT: usize = 6;
/// A value is compared with this many of its site's neighbours.
pub const NEIGHBOURS: usize = 8;

pub struct Outcome<'a> {
    pub name: &'a str,
    /// NaN where missing, and for a sentinel.
    pub values: &'a [f64],
    pub is_named_as_yield: bool,
    /// The key columns and their names, that of the sites first.
    pub keys: Vec<(&'a str, &'a [String])>,
    pub times: Option<(&'a str, &'a [i32])>,
}

/// The series that can be compared with each other: one for each site.
pub struct Panel {
    /// The positive values, by site and then time.
    pub cells: Vec<Cell>,
    /// Each site's cells.
    pub sites: Vec<Range<usize>>,
    /// The cells at each time.
    pub periods: BTreeMap<i32, Vec<usize>>,
    pub neighbours: Vec<Vec<usize>>,
    /// The values that have no logarithm.
    pub nonpositive: Vec<Cell>,
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub row: usize,
    pub site: usize,
    pub time: i32,
    /// Of the value, less any shift that has been found in its series.
    pub log: f64,
}

impl<'a> Outcome<'a> {
    pub fn new(table: &'a Table, name: &'a str, values: &'a [f64]) -> Outcome<'a> {
        let (mut keys, mut times) = (Vec::new(), None);
        for column in &table.columns {
            match &column.values {
                Values::Keys(all) => keys.push((column.name.as_str(), all.as_slice())),
                Values::Times(all) => times = Some((column.name.as_str(), all.as_slice())),
                Values::Numbers(_) => {}
            }
        }
        if keys.len() > 1 {
            keys.sort_by_cached_key(|(_, all)| usize::MAX - HashSet::<_>::from_iter(*all).len());
        }
        let is_named_as_yield = YIELD_WORDS.iter().any(|word| fold(name).contains(word));
        Outcome { name, values, is_named_as_yield, keys, times }
    }

    /// Whether it is an amount that is positive by nature, and a yield or shaped like one.
    pub fn is_comparable_by_ratio(&self, is_count: bool) -> bool {
        let distinct = |test: fn(f64) -> bool, most: usize| {
            let mut seen = HashSet::new();
            for value in self.values.iter().filter(|value| test(**value)) {
                if seen.insert(value.to_bits()) && seen.len() > most {
                    break;
                }
            }
            seen.len()
        };
        let count = |test: fn(f64) -> bool| self.values.iter().filter(|x| test(**x)).count();
        let positives = count(|value| value > 0.0);
        let max_negatives = 1 + positives / 50;
        let is_signed = distinct(|value| value < 0.0, max_negatives) > max_negatives;
        let is_log = words(self.name).iter().any(|word| word == "ln" || word.starts_with("log"));
        let is_series = self.times.is_some_and(|(name, times)| {
            !self.keys.is_empty() || years::are_calendar_years(name, times)
        });
        let is_like_yield = is_series
            && !is_count
            && positives > count(|value| value <= 0.0)
            && distinct(|value| value > 0.0, MIN_DISTINCT) >= MIN_DISTINCT;
        !is_signed && !is_log && (self.is_named_as_yield || is_like_yield)
    }

    pub fn is_us_county(&self, row: usize) -> bool {
        self.keys.first().is_some_and(|(_, keys)| counties::find(&keys[row]).is_some())
    }

    /// One for each value of the keys that vary within a site, such as a crop or a practice.
    pub fn panels(&self, tables: &[Table]) -> Vec<Panel> {
        let site_of = |row: usize| self.keys.first().map_or("", |(_, keys)| keys[row].as_str());
        let varies_within_site = |keys: &&[String]| {
            let mut first = HashMap::new();
            keys.iter()
                .enumerate()
                .any(|(row, key)| *first.entry(site_of(row)).or_insert(key) != key)
        };
        let others = self.keys.iter().skip(1).map(|(_, keys)| *keys);
        let strata: Vec<&[String]> = others.filter(varies_within_site).collect();
        let mut groups: BTreeMap<Vec<&String>, Vec<usize>> = BTreeMap::new();
        for row in (0..self.values.len()).filter(|&row| self.values[row].is_finite()) {
            groups.entry(strata.iter().map(|keys| &keys[row]).collect()).or_default().push(row);
        }
        let positions = self.keys.first().map(|(name, _)| neighbours::positions(tables, name));
        let positions = positions.unwrap_or_default();
        let time = |row: usize| self.times.map_or(0, |(_, times)| times[row]);
        let panel = |mut rows: Vec<usize>| {
            rows.sort_by_key(|&row| (site_of(row), time(row)));
            let series: Vec<&[usize]> = rows.chunk_by(|a, b| site_of(*a) == site_of(*b)).collect();
            let keys: Vec<&str> = series.iter().map(|rows| site_of(rows[0])).collect();
            let mut panel = Panel::new(neighbours::nearest(&keys, &positions));
            for rows in series {
                panel.add_site(rows.iter().map(|&row| (row, time(row), self.values[row])));
            }
            panel
        };
        groups.into_values().map(panel).collect()
    }

    /// "county 19001", or nothing for a table without keys.
    pub fn site(&self, row: usize) -> String {
        let labels = self.keys.iter().map(|(name, keys)| format!("{name} {}", keys[row]));
        labels.collect::<Vec<_>>().join(", ")
    }

    /// " for county 19001 in 2012"
    pub fn whereabouts(&self, row: usize) -> String {
        let site = (!self.keys.is_empty()).then(|| format!(" for {}", self.site(row)));
        let time = self.times.map(|(_, times)| format!(" in {}", times[row]));
        site.unwrap_or_default() + &time.unwrap_or_default()
    }
}

impl Panel {
    fn new(neighbours: Vec<Vec<usize>>) -> Panel {
        let (cells, sites, nonpositive) = (Vec::new(), Vec::new(), Vec::new());
        Panel { cells, sites, periods: BTreeMap::new(), neighbours, nonpositive }
    }

    fn add_site(&mut self, rows: impl Iterator<Item = (usize, i32, f64)>) {
        let (site, start) = (self.sites.len(), self.cells.len());
        for (row, time, value) in rows {
            let cell = Cell { row, site, time, log: value.ln() };
            if value > 0.0 {
                self.periods.entry(time).or_default().push(self.cells.len());
                self.cells.push(cell);
            } else {
                self.nonpositive.push(cell);
            }
        }
        self.sites.push(start..self.cells.len());
    }

    pub fn series(&self, site: usize) -> &[Cell] {
        &self.cells[self.sites[site].clone()]
    }

    /// The nearest sites' entries in `by_site`, of those that are not NaN.
    pub fn nearby(&self, site: usize, by_site: &[f64]) -> Vec<f64> {
        let all = self.neighbours[site].iter().map(|&other| by_site[other]);
        all.filter(|value| !value.is_nan()).take(NEIGHBOURS).collect()
    }

    /// The logs as the sum of a site's level and a time's effect, by Tukey's median polish.
    pub fn polish(&self) -> (Vec<f64>, BTreeMap<i32, f64>) {
        const SWEEPS: usize = 2;
        let mut of_cell = vec![0.0; self.cells.len()];
        let levels_given = |effects: &[f64]| -> Vec<f64> {
            let level =
                |own: &Range<usize>| median(own.clone().map(|at| self.cells[at].log - effects[at]));
            self.sites.iter().map(level).collect()
        };
        let (mut levels, mut effects) = (levels_given(&of_cell), BTreeMap::new());
        for _ in 0..SWEEPS {
            for (&time, members) in &self.periods {
                let cells = members.iter().map(|&at| self.cells[at]);
                let effect = median(cells.map(|cell| cell.log - levels[cell.site]));
                members.iter().for_each(|&at| of_cell[at] = effect);
                effects.insert(time, effect);
            }
            levels = levels_given(&of_cell);
        }
        (levels, effects)
    }
}
