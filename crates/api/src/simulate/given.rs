//! The values that the user fixes for a simulation.

use std::collections::{HashMap, HashSet};

use phcdsl_compile::{Compiled, Program, Schema};
use phcdsl_diagnostic::{Diagnostic, Result, closest};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::{self as table, ColumnSpec, Input, Table, TableSource, TableSpec, Values};

/// The headers that a file's values may stand under, the preferred one first.
const VALUE_HEADERS: [&str; 2] = ["value", "mean"];

pub struct Given {
    pub names: Vec<String>,
    pub values: Vec<f64>,
    /// Whether nothing is left to draw from a prior.
    pub is_complete: bool,
}

impl Given {
    /// `named` values override the file, and a later one an earlier.
    pub fn new(
        (program, tables): (&Program, &[Table]),
        compiled: &Compiled,
        file: Option<&Input>,
        named: &[(String, f64)],
    ) -> Result<Given> {
        let all: Vec<String> =
            compiled.parameters.iter().flat_map(|one| one.quantity.elements.clone()).collect();
        let (schema, mut names) = (Schema::new(program, tables, &all)?, Names::default());
        names.elements.extend(all.iter().map(|element| (&**element, vec![&**element])));
        for array in schema.variables.iter().filter(|variable| !variable.dims.is_empty()) {
            let elements = array.elements.iter().map(|(column, _)| &*all[*column]);
            names.elements.insert(&array.name, elements.collect());
            names.arrays.insert(&array.name);
        }
        for quantity in &compiled.derived {
            names
                .derived
                .extend(quantity.elements.iter().chain([&quantity.name]).map(|name| &**name));
        }
        let mut fixed = file.map(|file| names.read(file)).transpose()?.unwrap_or_default();
        for (name, value) in named {
            fixed.extend(names.elements_of(name)?.iter().map(|element| (*element, *value)));
        }
        let (names, values): (Vec<_>, _) =
            fixed.into_iter().map(|(name, value)| (name.to_string(), value)).unzip();
        Ok(Given { is_complete: names.len() == all.len(), names, values })
    }
}

#[derive(Default)]
struct Names<'a> {
    /// What each element's or array's name stands for.
    elements: HashMap<&'a str, Vec<&'a str>>,
    arrays: HashSet<&'a str>,
    derived: HashSet<&'a str>,
}

impl<'a> Names<'a> {
    fn elements_of(&self, name: &str) -> Result<&[&'a str]> {
        if let Some(elements) = self.elements.get(name) {
            return Ok(elements);
        }
        if self.derived.contains(name) {
            return Err(Diagnostic::new(format!("`{name}` is derived, so it cannot be given"))
                .with_hint("give values to the parameters that it is computed from"));
        }
        let is_element_of = |array: &&&str| name.starts_with(&format!("{array}["));
        let array = self.arrays.iter().find(is_element_of).map(|array| &self.elements[array]);
        let hint = match (array, closest(name, self.elements.keys().copied())) {
            (Some(array), _) => format!(
                "with these data it runs from `{}` to `{}`; give the data flags of the fit",
                array[0],
                array[array.len() - 1]
            ),
            (_, Some(near)) => format!("did you mean `{near}`?"),
            _ => "`⟦phcdsl check⟧` lists the parameters; a constant is changed with ⟦set⟧".into(),
        };
        Err(Diagnostic::new(format!("the model has no parameter `{name}`")).with_hint(hint))
    }

    /// A summary lists derived quantities too. They are passed over, and computed afresh.
    fn read(&self, file: &Input) -> Result<HashMap<&'a str, f64>> {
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
            source: TableSource::File(file.clone()),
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
                .with_hint("`⟦phcdsl summary⟧ RUN ⟦format csv⟧` writes such a file"));
        };
        let mut rows: Vec<usize> = (0..table.len()).collect();
        rows.retain(|&row| !self.derived.contains(&*names[row]));
        // An element's own row overrides its array's.
        rows.sort_by_key(|&row| (!self.arrays.contains(&*names[row]), table.lines[row]));
        let mut fixed = HashMap::new();
        for row in rows {
            let (name, value) = (&names[row], values[row]);
            let elements = self.elements_of(name).map_err(|fault| fault.at(table.place(row)))?;
            if value.is_nan() {
                return Err(Diagnostic::new(format!("`{name}` has no value"))
                    .at(table.place(row))
                    .with_hint("fill it in, or remove the row to draw it from its prior"));
            }
            fixed.extend(elements.iter().map(|element| (*element, value)));
        }
        Ok(fixed)
    }
}
