//! Years that run across the columns, and which of those columns hold a table's figures.

use crate::cells::{crop_year, whole};
use crate::headers::{Headers, names_of, stem};
use crate::text::{fold, option};

/// Labels that say nothing of what is measured. The last ones mark a provisional year.
const BARE: [&str; 9] = ["", "x", "y", "yr", "year", "p", "e", "r", "f"];
const MAX_SHOWN: usize = 12;

/// A column whose header has a year.
struct YearColumn {
    field: usize,
    year: i32,
    /// What else the header says, line by line.
    labels: Vec<String>,
    /// The year has a cell of its own, or nearly.
    is_alone: bool,
}

impl YearColumn {
    fn label(&self) -> String {
        self.labels.join(" ")
    }

    fn is_called(&self, name: &str) -> bool {
        let mut labels = self.labels.iter().cloned().chain([self.label()]);
        !name.is_empty() && labels.any(|label| fold(&label) == name || stem(&label) == name)
    }
}

pub struct Across<'a> {
    headers: &'a Headers,
    columns: Vec<YearColumn>,
}

impl<'a> Across<'a> {
    pub fn new(headers: &'a Headers) -> Self {
        let dated = |field: usize| {
            let mut labels = headers.levels(field).to_vec();
            let found = labels.iter().enumerate().rev();
            let (at, (year, rest)) =
                found.filter_map(|(at, text)| Some((at, split_year(text)?))).next()?;
            let is_alone =
                BARE.contains(&fold(&rest).as_str()) || fold(&rest) == format!("yr{year}");
            if is_alone {
                labels.remove(at);
            } else {
                labels[at] = rest;
            }
            Some(YearColumn { field, year, labels, is_alone })
        };
        Across { headers, columns: (0..headers.width()).filter_map(dated).collect() }
    }

    pub fn has(&self, field: usize) -> bool {
        self.columns.iter().any(|column| column.field == field)
    }

    /// The years and fields that `column` means: by a label, or by one column's whole header.
    pub fn called(&self, typed: &str) -> Vec<(i32, usize)> {
        let (name, fields) = (fold(typed), self.headers.called(typed));
        let labelled = self.select(|column| column.is_called(&name));
        if !labelled.is_empty() {
            return labelled;
        }
        self.select(|column| {
            fields.contains(&column.field) || stem(self.headers.name(column.field)) == name
        })
    }

    /// Those labelled with the column's name, or else bare years that all measure one thing.
    pub fn holding(&self, column: &str) -> Vec<(i32, usize)> {
        let named =
            names_of(column).into_iter().map(|name| self.select(|one| one.is_called(&name)));
        let bare = || {
            let mut labels = self.columns.iter().filter(|one| one.is_alone).map(YearColumn::label);
            let first = labels.next();
            let is_one = labels.all(|label| Some(label) == first);
            self.select(|column| is_one && column.is_alone)
        };
        named.into_iter().find(|years| !years.is_empty()).unwrap_or_else(bare)
    }

    /// Whether some year comes twice among these, under labels that tell its columns apart.
    pub fn needs_choice(&self, years: &[(i32, usize)]) -> bool {
        let of = |field: usize| {
            self.columns.iter().find(|one| one.field == field).map(YearColumn::label)
        };
        let mut sorted = years.to_vec();
        sorted.sort_unstable();
        sorted.windows(2).any(|pair| pair[0].0 == pair[1].0 && of(pair[0].1) != of(pair[1].1))
    }

    /// A `column` for each label, if one of them runs over several years.
    pub fn choices(&self, column: &str) -> Option<String> {
        let mut series: Vec<(String, i32, i32)> = Vec::new();
        for dated in self.columns.iter().filter(|dated| !dated.labels.is_empty()) {
            let (label, year) = (dated.label(), dated.year);
            match series.iter_mut().find(|(known, ..)| *known == label) {
                Some((_, first, last)) => (*first, *last) = (year.min(*first), year.max(*last)),
                None => series.push((label, year, year)),
            }
        }
        series.sort_by_key(|(_, first, last)| first - last);
        series.first().filter(|(_, first, last)| first < last)?;
        let line = |(label, first, last): &(String, i32, i32)| {
            let years = if first < last { format!("{first} to {last}") } else { first.to_string() };
            format!("\n  {}   # {years}", option("column", column, label))
        };
        let more = if series.len() > MAX_SHOWN { "\n  and others" } else { "" };
        Some(series.iter().take(MAX_SHOWN).map(line).chain([more.to_string()]).collect())
    }

    fn select(&self, test: impl Fn(&YearColumn) -> bool) -> Vec<(i32, usize)> {
        self.columns.iter().filter(|one| test(one)).map(|one| (one.year, one.field)).collect()
    }
}

/// The year in a header such as `1990`, `X1990`, `1990/91`, `yield_1990` or
/// `2023 benchmark (2017-21 average)`, and the rest of it.
pub fn split_year(header: &str) -> Option<(i32, String)> {
    let within = |text: &str| {
        let date = text.trim_matches(|c: char| !c.is_ascii_digit());
        let year = whole(date).or_else(|| crop_year(date))?;
        let rest = header.replacen(date, "", 1);
        let rest = rest.trim_matches(|c: char| c.is_whitespace() || "_-,.".contains(c));
        (1800..=2200).contains(&year).then(|| (year, rest.to_string()))
    };
    within(header).or_else(|| within(header.split(['(', '[']).next()?))
}
