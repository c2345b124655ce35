//! Yields by county and year.

use std::collections::{BTreeMap, BTreeSet};

use phcdsl_compile::SiteRecord;

const MIN_YIELDS_FOR_GAMES: usize = 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Panel {
    /// Each county's years and yields, in order of year.
    histories: BTreeMap<String, Vec<(i32, f64)>>,
}

impl Panel {
    /// From rows of county, year and yield, in any order. A missing yield is NaN.
    pub fn new(rows: impl IntoIterator<Item = (String, i32, f64)>) -> Panel {
        let mut histories: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (county, year, value) in rows {
            histories.entry(county).or_default().extend(value.is_finite().then_some((year, value)));
        }
        for history in histories.values_mut() {
            history.sort_by_key(|(year, _)| *year);
        }
        Panel { histories }
    }

    /// The counties with enough yields to take part in the rating games.
    pub fn game_counties(&self) -> BTreeSet<&str> {
        let long = self.histories().filter(|(_, history)| history.len() >= MIN_YIELDS_FOR_GAMES);
        long.map(|(county, _)| county).collect()
    }

    /// How many yields a county has before a year, and the year of the last.
    pub fn record(&self, county: &str, before: i32) -> SiteRecord {
        let history = self.histories.get(county).map_or(&[][..], Vec::as_slice);
        let count = history.partition_point(|(year, _)| *year < before);
        SiteRecord { count, last_year: history[..count].last().map(|(year, _)| *year) }
    }

    pub fn histories(&self) -> impl Iterator<Item = (&str, &[(i32, f64)])> {
        self.histories.iter().map(|(county, history)| (county.as_str(), history.as_slice()))
    }
}
