//! The values that the user fixes for a simulation.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::compile::Compiled;
use crate::diagnostic::{Diagnostic, Result, closest};
use crate::syntax::ast::ColumnKind;
use crate::table::{self, ColumnSpec, TableSource, TableSpec, Values};

/// The headers that a file's values may stand under, the preferred one first.
const VALUE_HEADERS: [&str; 2] = ["value", "mean"];

pub struct Given {
    pub names: Vec<String>,
    pub values: Vec<f64>,
    /// Whether nothing is left to draw from a prior.
    pub is_complete: bool,
}

impl Given {
    /// `flags` override the file, and a later flag an earlier one.
    pub fn new(compiled: &Compiled, file: Option<&Path>, flags: &[(String, f64)]) -> Result<Given> {
        let mut names = Names::default();
        for quantity in compiled.parameters.iter().map(|parameter| &parameter.quantity) {
            for element in &quantity.elements {
                // The scalars that `b[1..3]` declares are an array to the user too.
                let array = element.split('[').next().unwrap_or_default();
                names.elements.insert(element, vec![element]);
                if array != element {
                    names.elements.entry(array).or_default().push(element);
                }
            }
        }
        for quantity in &compiled.derived {
            names
                .derived
                .extend(quantity.elements.iter().chain([&quantity.name]).map(|name| &**name));
        }
        let mut fixed = file.map(|file| names.read(file)).transpose()?.unwrap_or_default();
        for (name, value) in flags {
            fixed.extend(names.elements_of(name)?.iter().map(|element| (*element, *value)));
        }
        let count: usize = compiled.parameters.iter().map(|one| one.quantity.elements.len()).sum();
        let (names, values): (Vec<_>, _) =
            fixed.into_iter().map(|(name, value)| (name.to_string(), value)).unzip();
        Ok(Given { is_complete: names.len() == count, names, values })
    }
}

#[derive(Default)]
struct Names<'a> {
    /// What each element's or array's name stands for.
    elements: HashMap<&'a str, Vec<&'a str>>,
    derived: HashSet<&'a str>,
}

impl<'a> Names<'a> {
    fn elements_of(&self, name: &str) -> Result<&[&'a str]> {
        if let Some(elements) = self.elements.get(name) {
            return Ok(elements);
        }
        if self.derived.contains(name) {
            return Err(Diagnostic::new(format!("`{name}` is derived, so it cannot be given"))
                .hint("give values to the parameters that it is computed from"));
        }
        let array = name.split_once('[').and_then(|(array, _)| self.elements.get(array));
        let hint = match (array, closest(name, self.elements.keys().copied())) {
            (Some(array), _) => format!(
                "with these data it runs from `{}` to `{}`; give the data flags of the fit",
                array[0],
                array[array.len() - 1]
            ),
            (_, Some(near)) => format!("did you mean `{near}`?"),
            _ => "`phcdsl check` lists the parameters; a constant is changed with --set".into(),
        };
        Err(Diagnostic::new(format!("the model has no parameter `{name}`")).hint(hint))
    }

    /// A summary lists derived quantities too. They are passed over, and computed afresh.
    fn read(&self, file: &Path) -> Result<HashMap<&'a str, f64>> {
        let column = |name: &str, kind| ColumnSpec {
            name: name.into(),
            kind,
            outcome: false,
            complete: false,
        };
        let mut columns = vec![column("parameter", ColumnKind::Key)];
        columns.extend(VALUE_HEADERS.map(|name| column(name, ColumnKind::Real)));
        let spec = TableSpec {
            name: "values".into(),
            source: TableSource::File(file.into()),
            declared_at: None,
            columns,
            unique: true,
            observed: false,
        };
        let table = table::load_optional(&spec, &VALUE_HEADERS)?;
        let values = VALUE_HEADERS.iter().find_map(|name| table.column(name));
        let (Some(Values::Keys(names)), Some(Values::Numbers(values))) =
            (table.column("parameter"), values)
        else {
            return Err(Diagnostic::new(format!("{} has no column `value` or `mean`", table.file))
                .hint("`phcdsl summary RUN --format csv` writes such a file"));
        };
        let mut rows: Vec<usize> = (0..table.len()).collect();
        rows.retain(|&row| !self.derived.contains(&*names[row]));
        // An element's own row overrides its array's.
        rows.sort_by_key(|&row| (names[row].contains('['), table.lines[row]));
        let mut fixed = HashMap::new();
        for row in rows {
            let (name, value) = (&names[row], values[row]);
            let elements = self.elements_of(name).map_err(|fault| fault.at(table.place(row)))?;
            if value.is_nan() {
                return Err(Diagnostic::new(format!("`{name}` has no value"))
                    .at(table.place(row))
                    .hint("fill it in, or remove the row to draw it from its prior"));
            }
            fixed.extend(elements.iter().map(|element| (*element, value)));
        }
        Ok(fixed)
    }
}
