//! Reading a published table, of which one crop and one practice are wanted.

use std::collections::BTreeSet;

use crate::{Remarks, listed};
use phcdsl_diagnostic::{Diagnostic, Result, option};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::text::{fold, quoted};
use phcdsl_table::{
    self as table, ColumnSpec, DataOptions, Input, Table, TableSource, TableSpec, Values,
};

/// Headers, in folded form.
const CROP: &[&str] = &["cropname", "commodityname", "commodity", "crop"];
const PRACTICE: &[&str] =
    &["irrigationpracticename", "arccoyielddesignation", "practicename", "practice"];

/// Which rows of a file that holds several series are meant.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub crop: Option<String>,
    pub practice: Option<String>,
    /// A header and a value. Each applies to the files that have its header.
    pub conditions: Vec<(String, String)>,
}

/// A file whose headers are known, and the columns that are to be read from it.
pub struct Reader {
    spec: TableSpec,
    options: DataOptions,
    optional: Vec<String>,
    headers: Vec<String>,
}

impl Reader {
    /// The header is the line that has the most of these columns.
    pub fn open(
        file: &Input,
        name: &str,
        columns: &[(&str, ColumnKind)],
        optional: &[&str],
    ) -> Result<Reader> {
        let spec = TableSpec {
            name: name.into(),
            source: TableSource::File(file.clone()),
            declared_at: None,
            columns: columns.iter().map(|&(name, kind)| column(name, kind)).collect(),
            unique: false,
            observed: false,
        };
        let options = DataOptions::default();
        let headers = table::headers(&spec, &options, optional)?;
        Ok(Reader {
            spec,
            options,
            optional: optional.iter().map(|name| name.to_string()).collect(),
            headers,
        })
    }

    /// The first header whose folded form passes the test.
    pub fn header(&self, test: impl Fn(&str) -> bool) -> Option<String> {
        self.headers.iter().find(|header| test(&fold(header))).cloned()
    }

    /// Reads a column from under this header.
    pub fn bind(&mut self, name: &str, kind: ColumnKind, header: String) {
        if self.spec.columns.iter().all(|column| column.name != name) {
            self.spec.columns.push(column(name, kind));
        }
        self.options.headers.push((name.into(), header));
    }

    /// Reads a column as a model reads its observations: under any of its usual headers.
    pub fn observe(&mut self, name: &str) {
        self.spec.observed = true;
        self.spec.columns.iter_mut().for_each(|column| column.outcome = column.name == name);
    }

    /// The rows of the selected crop, with the columns `crop` and `practice` if the file has them.
    pub fn read(mut self, selection: &Selection, remarks: &mut Remarks) -> Result<Table> {
        let has_header =
            |(name, _): &&(String, String)| self.header(|own| own == fold(name)).is_some();
        let (used, idle): (Vec<_>, Vec<_>) = selection.conditions.iter().partition(has_header);
        self.options.conditions = used.into_iter().cloned().collect();
        let mut crop_header = None;
        for (name, headers) in [("crop", CROP), ("practice", PRACTICE)] {
            let header = headers.iter().find_map(|known| self.header(|own| own == *known));
            if let Some(header) =
                header.filter(|_| self.spec.columns.iter().all(|one| one.name != name))
            {
                if name == "crop" {
                    crop_header = Some(header.clone());
                }
                self.bind(name, ColumnKind::Key, header);
            }
        }
        let optional: Vec<&str> = self.optional.iter().map(String::as_str).collect();
        let mut loaded = table::load_with(&self.spec, &self.options, &optional)?;
        loaded.warnings.into_iter().for_each(|text| remarks.warn(text));
        let table = loaded.tables.remove(0);
        for (name, _) in idle {
            remarks.note(format!("{} has no column {} to select by", table.file, quoted(name)));
        }
        let Some(header) = crop_header else { return Ok(table) };
        // Agencies name a crop differently, so a condition on this file's own column goes first.
        let is_chosen = self.options.conditions.iter().any(|(name, _)| fold(name) == fold(&header));
        of_crop(&table, &header, selection.crop.as_deref().filter(|_| !is_chosen))
    }
}

fn column(name: &str, kind: ColumnKind) -> ColumnSpec {
    ColumnSpec { name: name.into(), kind, outcome: false, complete: false }
}

fn of_crop(table: &Table, header: &str, wanted: Option<&str>) -> Result<Table> {
    let crops = keys(table, "crop");
    let all: BTreeSet<&String> = crops.iter().collect();
    let is_wanted = |crop: &&&String| wanted.is_none_or(|wanted| fold(crop) == fold(wanted));
    let chosen: Vec<&String> = all.iter().filter(is_wanted).copied().collect();
    if chosen.is_empty() || chosen.iter().any(|crop| fold(crop) != fold(chosen[0])) {
        let message = match wanted {
            Some(crop) => format!("{} has no crop {}", table.file, quoted(crop)),
            None => format!("{} holds several crops", table.file),
        };
        let all = table::text::listed(all.iter().map(|crop| quoted(crop)), 30);
        let mut hint = format!("choose with ⟦crop⟧ among {all}");
        if wanted.is_some() {
            let own = option("where", &format!("{header}=NAME"));
            hint += &format!(", or for this file alone with {own}");
        }
        return Err(Diagnostic::new(message).with_hint(hint));
    }
    let rows: Vec<usize> = (0..table.len()).filter(|&row| chosen.contains(&&crops[row])).collect();
    Ok(table.select(&rows))
}

/// Those of a site's rows that are of the selected practice. FSA's `All` serves any.
pub fn of_practice(table: &Table, rows: &[usize], wanted: Option<&str>) -> Vec<usize> {
    let practices = keys(table, "practice");
    let Some(wanted) = wanted.filter(|_| !practices.is_empty()) else { return rows.to_vec() };
    let of = |name: &str| -> Vec<usize> {
        rows.iter().copied().filter(|&row| fold(&practices[row]) == name).collect()
    };
    Some(of(&fold(wanted))).filter(|own| !own.is_empty()).unwrap_or_else(|| of("all"))
}

pub fn check_practice(table: &Table, wanted: Option<&str>) -> Result<()> {
    let all: BTreeSet<&String> = keys(table, "practice").iter().collect();
    let Some(wanted) = wanted else { return Ok(()) };
    if all.iter().all(|one| fold(one) == "all") || all.iter().any(|one| fold(one) == fold(wanted)) {
        return Ok(());
    }
    Err(Diagnostic::new(format!("{} has no practice {}", table.file, quoted(wanted))).with_hint(
        format!("choose with ⟦practice⟧ among {}", listed(all.iter().map(|one| quoted(one)))),
    ))
}

/// Empty if the table has no such column; so too `times`.
pub fn keys<'t>(table: &'t Table, name: &str) -> &'t [String] {
    if let Some(Values::Keys(keys)) = table.column(name) { keys } else { &[] }
}

pub fn times<'t>(table: &'t Table, name: &str) -> &'t [i32] {
    if let Some(Values::Times(times)) = table.column(name) { times } else { &[] }
}

/// `None` if the cell is empty, or the table has no such column.
pub fn number(table: &Table, name: &str, row: usize) -> Option<f64> {
    let Some(Values::Numbers(numbers)) = table.column(name) else { return None };
    Some(numbers[row]).filter(|number| !number.is_nan())
}
