//! One year's yield for each site, from a run's data or from a file, such as RMA's or FSA's.

use std::collections::{BTreeMap, BTreeSet};

use crate::records::{Reader, Selection, check_practice, keys, number, of_practice, times};
use crate::{Remarks, listed};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Fitted;
use phcdsl_rating::Panel;
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::text::{fold, quoted};
use phcdsl_table::{Input, Table, Values};

pub type Yields = BTreeMap<String, f64>;
/// Each site's years and yields, in order of year.
pub type Histories = BTreeMap<String, Vec<(i32, f64)>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Expected,
    Observed,
}

impl Role {
    fn column(self) -> &'static str {
        if self == Role::Expected { "expected_yield" } else { "observed_yield" }
    }

    /// Folded headers, the likeliest first, as `stem` leaves them.
    fn yield_headers(self) -> &'static [&'static str] {
        match self {
            Role::Expected => &[
                "expectedyield",
                "expectedcountyyield",
                "expectedareayield",
                "expectedindexvalue",
                "benchmarkyield",
                "benchmark",
            ],
            Role::Observed => &[
                "observedyield",
                "finalyield",
                "finalcountyyield",
                "finalareayield",
                "actualyield",
            ],
        }
    }

    fn header(self, reader: &Reader) -> Option<String> {
        let names = self.yield_headers();
        let named = names.iter().find_map(|name| reader.header(|own| stem(own).1 == *name));
        // A header such as `Expected Yield (bu/acre)` has its unit after its name.
        named.or_else(|| reader.header(|own| own.starts_with(names[0])))
    }

    fn price_header(self) -> &'static str {
        if self == Role::Expected { "benchmarkprice" } else { "nationalprice" }
    }
}

/// FSA writes `2023 Bench Mark (2017-21 olympic avg)`: this gives the 2023 and `benchmark`.
fn stem(folded: &str) -> (Option<i32>, &str) {
    match folded.split_at_checked(4).map(|(year, rest)| (year.parse().ok(), rest)) {
        Some((Some(year), rest)) => {
            (Some(year), rest.split(|c: char| c.is_ascii_digit()).next().unwrap_or(rest))
        }
        _ => (None, folded),
    }
}

#[derive(Debug, Default)]
pub struct YieldFile {
    pub yields: Yields,
    /// FSA's benchmark price, or its marketing year's.
    pub price: Option<f64>,
    /// Whether the file has a column of final yields, as FSA's does beside its expected ones.
    pub has_final_yields: bool,
    /// Sites with several yields, of which a warning has told.
    pub(crate) ambiguous: BTreeSet<String>,
}

/// A run's observations, and the names that their columns have.
pub struct Outcome<'a> {
    table: Option<&'a Table>,
    /// All of the run's, which may know sites that have no yields.
    tables: &'a [Table],
    /// A baseline's yields, which are in no table.
    panel: Option<&'a Panel>,
    pub site: &'a str,
    time: Option<&'a str>,
    column: &'a str,
}

impl<'a> Outcome<'a> {
    /// Without a run, files have the usual columns.
    pub const USUAL: Outcome<'static> = Outcome {
        table: None,
        tables: &[],
        panel: None,
        site: "county",
        time: Some("year"),
        column: "yield",
    };

    pub fn of(fitted: &Fitted<'a>) -> Result<Outcome<'a>> {
        let found = fitted.program.forecast_outcome();
        found.and_then(|(at, column)| Outcome::in_table(fitted.tables, at, column)).ok_or_else(
            || {
                Diagnostic::new("the model's observations have no key, so it has no counties")
                    .with_hint("an area plan needs a column such as `county: key`")
            },
        )
    }

    pub fn of_panel(panel: &'a Panel) -> Outcome<'a> {
        Outcome { panel: Some(panel), ..Outcome::USUAL }
    }

    fn in_table(tables: &'a [Table], at: usize, column: &'a str) -> Option<Outcome<'a>> {
        let table = &tables[at];
        let site = table.columns.iter().find(|one| matches!(one.values, Values::Keys(_)))?;
        let time = table.columns.iter().find(|one| matches!(one.values, Values::Times(_)));
        Some(Outcome {
            table: Some(table),
            tables,
            panel: None,
            site: &site.name,
            time: time.map(|time| &*time.name),
            column,
        })
    }

    /// Spells the sites of a file as the run does.
    pub(crate) fn adopt_sites(&self, file: &mut Table) {
        match self.panel {
            Some(panel) => {
                file.spell_keys_as(self.site, &panel.histories().map(|(site, _)| site).collect())
            }
            None => file.adopt_keys(self.site, self.tables),
        }
    }

    /// The mean of each site's rows in the year.
    pub fn in_data(&self, year: Option<i32>) -> Yields {
        let means = self.means().into_iter().filter(|((_, own), _)| own.is_none() || *own == year);
        means.map(|((site, _), mean)| (site.into(), mean)).collect()
    }

    pub fn histories(&self) -> Histories {
        if let Some(panel) = self.panel {
            return panel
                .histories()
                .map(|(site, history)| (site.into(), history.to_vec()))
                .collect();
        }
        let mut histories = Histories::new();
        for ((site, year), mean) in self.means() {
            histories.entry(site.into()).or_default().extend(year.map(|year| (year, mean)));
        }
        histories
    }

    fn means(&self) -> BTreeMap<(&'a str, Option<i32>), f64> {
        let mut totals: BTreeMap<_, (f64, f64)> = BTreeMap::new();
        let Some(table) = self.table else { return BTreeMap::new() };
        for (row, site) in keys(table, self.site).iter().enumerate() {
            let Some(value) = number(table, self.column, row) else { continue };
            let (sum, count) = totals.entry((site.as_str(), self.year_of(table, row))).or_default();
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        totals.into_iter().map(|(cell, (sum, count))| (cell, sum / count)).collect()
    }

    fn year_of(&self, table: &Table, row: usize) -> Option<i32> {
        times(table, self.time?).get(row).copied()
    }

    /// The year's yields of `sites`, or of every site if there are none. Warns of those it lacks.
    pub fn read(
        &self,
        file: &Input,
        role: Role,
        (year, sites): (Option<i32>, &[&str]),
        selection: &Selection,
        remarks: &mut Remarks,
    ) -> Result<YieldFile> {
        let source = self.load(file, role, selection, remarks)?;
        let found = source.select(year, sites, remarks)?;
        let is_absent =
            |site: &str| !found.yields.contains_key(site) && !found.ambiguous.contains(site);
        let absent: Vec<_> = sites.iter().filter(|site| is_absent(site)).collect();
        let (file, when) =
            (&source.table.file, year.map(|year| format!(" in {year}")).unwrap_or_default());
        if found.yields.is_empty() {
            let whose = if sites.is_empty() { "" } else { " for any of the run's sites" };
            let years = || source.years.iter().flatten();
            let hint = match years().min().zip(years().max()) {
                Some((first, last)) if !source.years.contains(&year) => {
                    let span = if first == last {
                        first.to_string()
                    } else {
                        format!("{first} to {last}")
                    };
                    format!("it is for {span}; ⟦year⟧ chooses another year")
                }
                _ => "check its codes and years; ⟦year⟧ and ⟦sites⟧ choose others".into(),
            };
            return Err(
                Diagnostic::new(format!("{file} has no yield{when}{whose}")).with_hint(hint)
            );
        }
        if !absent.is_empty() {
            remarks.warn(format!("{file} has no yield{when} for {}", listed(absent)));
        }
        Ok(found)
    }

    fn open(&self, file: &Input) -> Result<Reader> {
        let mut columns = vec![(self.site, ColumnKind::Key), (self.column, ColumnKind::Real)];
        columns.extend(self.time.map(|time| (time, ColumnKind::Time)));
        let optional: Vec<&str> = self.time.into_iter().chain([self.column]).collect();
        let name = self.table.map_or("yields", |table| &table.name);
        Reader::open(file, name, &columns, &optional)
    }

    pub(crate) fn load(
        &self,
        file: &Input,
        role: Role,
        selection: &Selection,
        remarks: &mut Remarks,
    ) -> Result<YieldTable> {
        let mut reader = self.open(file)?;
        let headed = |name: &str| reader.header(|own| stem(own).1 == name);
        let header = role.header(&reader);
        let (price, is_report) = (headed(role.price_header()), headed("yieldamount").is_some());
        let can_split = headed("subcounty").is_some();
        let has_final_yields = Role::Observed.header(&reader).is_some();
        let header_year = header.as_ref().and_then(|header| stem(&fold(header)).0);
        if header.is_none() && is_report && role == Role::Expected {
            remarks.warn(format!(
                "`Yield Amount` in {} is taken for the expected yield; in RMA's county yield report \
                 it is what was harvested, which no contract knows beforehand",
                file.display()
            ));
        }
        match header {
            Some(header) => reader.bind(self.column, ColumnKind::Real, header),
            None => reader.observe(self.column),
        }
        if let Some(header) = price {
            reader.bind(role.price_header(), ColumnKind::Real, header);
        }
        let mut table = reader.read(selection, remarks)?;
        self.adopt_sites(&mut table);
        if table.column(self.column).is_none() {
            let message =
                format!("{} has no column `{}` or `{}`", table.file, role.column(), self.column);
            return Err(
                Diagnostic::new(message).with_hint("put one of those headers over its yields")
            );
        }
        check_practice(&table, selection.practice.as_deref())?;
        Ok(YieldTable {
            sites: keys(&table, self.site).to_vec(),
            years: (0..table.len()).map(|row| self.year_of(&table, row).or(header_year)).collect(),
            values: (0..table.len()).map(|row| number(&table, self.column, row)).collect(),
            practice: selection.practice.clone(),
            table,
            role,
            can_split,
            has_final_yields,
        })
    }
}

/// A file's rows for one crop, in all its years.
pub struct YieldTable {
    table: Table,
    role: Role,
    sites: Vec<String>,
    years: Vec<Option<i32>>,
    values: Vec<Option<f64>>,
    practice: Option<String>,
    /// FSA gives a few large counties a row for each of their parts.
    can_split: bool,
    has_final_yields: bool,
}

impl YieldTable {
    pub fn has_years(&self) -> bool {
        self.years.iter().all(Option::is_some)
    }

    pub fn histories(&self, remarks: &mut Remarks) -> Result<Histories> {
        let mut histories = Histories::new();
        for year in BTreeSet::from_iter(self.years.iter().flatten().copied()) {
            for (site, value) in self.select(Some(year), &[], remarks)?.yields {
                histories.entry(site).or_default().push((year, value));
            }
        }
        Ok(histories)
    }

    pub fn select(
        &self,
        year: Option<i32>,
        sites: &[&str],
        remarks: &mut Remarks,
    ) -> Result<YieldFile> {
        let (table, wanted) = (&self.table, sites.iter().copied().collect::<BTreeSet<_>>());
        let mut by_site: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (row, site) in self.sites.iter().enumerate() {
            let is_in_year = year.is_none() || self.years[row].is_none() || self.years[row] == year;
            if is_in_year
                && self.values[row].is_some()
                && (wanted.is_empty() || wanted.contains(&**site))
            {
                by_site.entry(site).or_default().push(row);
            }
        }
        let practices = keys(table, "practice");
        let (mut found, mut mixed, mut split) = (YieldFile::default(), Vec::new(), Vec::new());
        let mut choices = BTreeSet::new();
        for (site, rows) in by_site {
            let rows = of_practice(table, &rows, self.practice.as_deref());
            let Some(&first) = rows.first() else { continue };
            let value = |row: usize| self.values[row].unwrap_or(f64::NAN);
            if let Some(&row) = rows.iter().find(|&&row| value(row) < 0.0) {
                return Err(Diagnostic::new(format!(
                    "{site} has a negative yield, {}",
                    value(row)
                ))
                .at(table.place(row))
                .with_hint("leave the cell empty if it is missing"));
            }
            match rows.iter().find(|&&row| value(row) != value(first)) {
                None => {
                    found.yields.insert(site.into(), value(first));
                    found.price = found.price.or(number(table, self.role.price_header(), first));
                }
                Some(_) if rows.iter().any(|&row| practices.get(row) != practices.get(first)) => {
                    choices.extend(rows.iter().map(|&row| quoted(&practices[row])));
                    mixed.push(site);
                }
                Some(_) if self.can_split => split.push(site),
                Some(&row) => {
                    let message =
                        format!("{site} has two yields, {} and {}", value(first), value(row));
                    return Err(Diagnostic::new(message)
                        .at(table.place(row))
                        .with_hint("keep one row for each site"));
                }
            }
        }
        found.ambiguous = mixed.iter().chain(&split).map(|site| site.to_string()).collect();
        if !mixed.is_empty() {
            let message = format!("{} has several practices for {}", table.file, listed(mixed));
            let hint = format!("choose with ⟦practice⟧ among {}", listed(choices));
            if found.yields.is_empty() {
                return Err(Diagnostic::new(message).with_hint(hint));
            }
            remarks.warn(format!("{message}; {hint}"));
        }
        if !split.is_empty() {
            let split = listed(split);
            remarks.warn(format!(
                "{} has yields only for parts of {split}, which are left out",
                table.file
            ));
        }
        Ok(YieldFile { has_final_yields: self.has_final_yields, ..found })
    }
}
