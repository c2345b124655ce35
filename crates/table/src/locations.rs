//! What the tables' coordinates say: which sites have none, and whether they are US counties.

use std::collections::{BTreeSet, HashSet};

use crate::counties;
use crate::fips::{Reading, current_code};
use crate::keys::KeyColumn;
use crate::log::file_error;
use crate::scan::{Cells, Draft};
use crate::text::{counted, fold, listed};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_syntax::ast::ColumnKind;

/// In degrees. A point farther from a county's centroid is not in that county.
const MAX_OFFSET: f64 = 3.0;
const LON: [&str; 2] = ["lon", "longitude"];
const LAT: [&str; 2] = ["lat", "latitude"];

impl Draft<'_> {
    fn numbers(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.columns.iter().filter_map(|(spec, cells)| match cells {
            Cells::Numbers(numbers) => Some((spec.name.as_str(), &numbers[..])),
            _ => None,
        })
    }

    fn degrees(&self) -> Option<[&[f64]; 2]> {
        let column = |names: [&str; 2]| {
            self.numbers().find(|(name, _)| names.contains(&fold(name).as_str())).map(|one| one.1)
        };
        Some([column(LON)?, column(LAT)?])
    }

    pub fn keys(&self) -> impl Iterator<Item = &KeyColumn> {
        self.columns.iter().filter_map(|(_, cells)| match cells {
            Cells::Keys(column) => Some(&**column),
            _ => None,
        })
    }

    pub fn keys_mut(&mut self) -> impl Iterator<Item = &mut KeyColumn> {
        self.columns.iter_mut().filter_map(|(_, cells)| match cells {
            Cells::Keys(column) => Some(&mut **column),
            _ => None,
        })
    }

    /// Whether most of its keys that could be US counties lie where those counties do. Swapped
    /// coordinates and longitudes without their sign are faults of a US table, and count.
    pub fn lies_in_us_counties(&self) -> Option<bool> {
        // A list of sites may hold coordinates that are not asked for.
        let unread = |names: [&str; 2]| {
            let mut extras = self.extras.iter().filter(|_| !self.spec.observed);
            let extra = extras.find(|extra| names.contains(&fold(&extra.header).as_str()))?;
            let degrees = |row| extra.value(row).replace(',', ".").parse().unwrap_or(f64::NAN);
            Some((0..self.lines.len()).map(degrees).collect::<Vec<f64>>())
        };
        let unread = unread(LON).zip(unread(LAT));
        let [lon, lat] = self.degrees().or(unread.as_ref().map(|(x, y)| [&x[..], &y[..]]))?;
        let column =
            self.keys().find(|column| column.keys.iter().any(|key| key.reading.is_some()))?;
        let (mut near, mut all) = (0, 0);
        for (row, &key) in column.rows.iter().enumerate() {
            let Some(Reading::Code(code)) = &column.keys[key as usize].reading else { continue };
            let Some(county) = counties::find(current_code(code)) else { continue };
            let (x, y) = (lon[row], lat[row]);
            let is_at = |(x, y): (f64, f64)| (x - county.lon).hypot(y - county.lat) < MAX_OFFSET;
            near += usize::from([(x, y), (y, x), (-x, y), (x - 360.0, y)].into_iter().any(is_at));
            all += usize::from(x.abs() <= 360.0 && y.abs() <= 180.0);
        }
        (all > 0).then_some(2 * near > all)
    }

    /// Its `lon` and `lat`, or all the numbers of a table that only describes sites.
    fn coordinates(&self) -> Option<Vec<&[f64]>> {
        let has_time = self.columns.iter().any(|(spec, _)| spec.kind == ColumnKind::Time);
        let all: Vec<_> = self.numbers().map(|(_, numbers)| numbers).collect();
        let describes_sites = !self.spec.observed && !has_time && !all.is_empty();
        self.degrees().map(Vec::from).or(describes_sites.then_some(all))
    }
}

/// `drop-unlocated`: leaves out the observations of sites that a table gives no coordinates.
pub fn drop_unlocated(drafts: &mut [Draft]) -> Result<()> {
    let mut is_applied = false;
    for at in 0..drafts.len() {
        let sites = &drafts[at];
        let is_observed = |column: &&KeyColumn| {
            let mut observed =
                drafts.iter().filter(|draft| draft.spec.observed).flat_map(Draft::keys);
            observed.any(|other| other.name == column.name)
        };
        let finest = sites.keys().filter(is_observed).max_by_key(|column| column.keys.len());
        let (Some(column), Some(coordinates)) = (finest, sites.coordinates()) else { continue };
        let has_all = |row: &usize| coordinates.iter().all(|numbers| !numbers[*row].is_nan());
        let located = (0..column.rows.len()).filter(has_all);
        let located: HashSet<String> =
            located.map(|row| column.keys[column.rows[row] as usize].text.clone()).collect();
        let (name, file) = (column.name.clone(), sites.log.file.clone());
        is_applied = true;
        for draft in drafts.iter_mut().filter(|draft| draft.spec.observed) {
            drop_others(draft, &name, &located, &file)?;
        }
    }
    if is_applied {
        return Ok(());
    }
    Err(Diagnostic::new("⟦drop-unlocated⟧ fits no table: none gives the sites coordinates")
        .with_hint("leave it out"))
}

fn drop_others(draft: &mut Draft, name: &str, located: &HashSet<String>, file: &str) -> Result<()> {
    let Some(column) = draft.keys_mut().find(|column| column.name == name) else { return Ok(()) };
    let (mut sites, mut rows) = (BTreeSet::new(), 0);
    for key in column.used_mut().filter(|key| !key.is_dropped && !located.contains(&key.text)) {
        key.is_dropped = true;
        rows += key.rows;
        sites.insert(key.text.clone());
    }
    if sites.is_empty() {
        return Ok(());
    }
    let (count, sites) = (counted(sites.len(), "site"), listed(sites, 12));
    if column.used().all(|key| key.is_dropped) {
        let message =
            format!("⟦drop-unlocated⟧ leaves no rows: {file} has no coordinates for {sites}");
        return Err(file_error(&draft.log.file, message).with_hint(
            "write the keys alike in both tables, or give other sites with ⟦data TABLE=FILE⟧",
        ));
    }
    let rows = counted(rows, "row");
    draft
        .log
        .note(format_args!("left out {rows} for {count} without coordinates in {file}: {sites}"));
    Ok(())
}
