//! What the columns of a draw are: each variable's name, dimensions and labels.

use std::collections::HashMap;

use crate::Program;
use crate::frame::Domain;
use crate::lower::bases::fitted_codes;
use crate::shapes::Typed;
use crate::tree::Item;
use phcdsl_diagnostic::Result;
use phcdsl_table::Table;

/// In the order of each variable's first column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schema {
    pub variables: Vec<Variable>,
}

/// A parameter or a derived quantity. The scalars that `b[1..3]` declares are one variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    /// None for a scalar.
    pub dims: Vec<String>,
    /// Each element's column in a draw, and its label on each dimension. A derived quantity has no
    /// element where it has no value.
    pub elements: Vec<(usize, Vec<String>)>,
}

impl Schema {
    /// For draws of this model and data whose columns have these names. A run stores only the
    /// names, so each is looked up among those that the model gives; any other is a scalar.
    pub fn new(program: &Program, tables: &[Table], names: &[String]) -> Result<Schema> {
        let typed = Typed::check(program, tables, None, fitted_codes)?;
        let (model, frame) = (typed.model, &typed.frame);
        let mut columns: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
        let mut schema = Schema::default();
        let mut add = |name: &str, element_of: Option<&(String, u32)>, domain: &Domain| {
            let dims =
                if element_of.is_some() { vec!["element".into()] } else { frame.dims(domain) };
            let element = |at: usize| {
                let column = columns.remove(&*frame.element_name(name, domain, at))?;
                let number = element_of.map(|(_, number)| vec![number.to_string()]);
                Some((column, number.unwrap_or_else(|| frame.element_labels(domain, at))))
            };
            let elements = (0..frame.size(domain)).filter_map(element).collect();
            let name = element_of.map_or(name, |(array, _)| array).into();
            schema.variables.push(Variable { name, dims, elements });
        };
        for (parameter, shape) in model.parameters.iter().zip(&typed.parameters) {
            add(&parameter.name.text, parameter.element_of.as_ref(), &shape.domain);
        }
        for definition in model.definitions.iter().filter(|one| one.reported) {
            if let Item::Numbers(id) = definition.value {
                add(&definition.name.text, None, typed.domain(id));
            }
        }
        let others = columns.into_iter().map(|(name, column)| Variable::scalar(name, column));
        Ok(schema.variables.into_iter().chain(others).collect())
    }

    /// With every column a scalar.
    pub fn flat(names: &[String]) -> Schema {
        names.iter().enumerate().map(|(column, name)| Variable::scalar(name, column)).collect()
    }

    /// For each column, the name of its variable.
    pub fn variable_names(&self) -> Vec<&str> {
        let mut names = vec![""; self.variables.iter().map(|one| one.elements.len()).sum()];
        for variable in &self.variables {
            variable.elements.iter().for_each(|(column, _)| names[*column] = &variable.name);
        }
        names
    }
}

impl Variable {
    pub fn scalar(name: &str, column: usize) -> Variable {
        Variable { name: name.into(), dims: Vec::new(), elements: vec![(column, Vec::new())] }
    }
}

/// Parts with one name become one variable.
impl FromIterator<Variable> for Schema {
    fn from_iter<I: IntoIterator<Item = Variable>>(parts: I) -> Schema {
        let mut parts: Vec<_> =
            parts.into_iter().filter(|part| !part.elements.is_empty()).collect();
        parts.sort_by_key(|part| part.elements[0].0);
        let (mut variables, mut places) = (Vec::<Variable>::new(), HashMap::new());
        for part in parts {
            let place = *places.entry(part.name.clone()).or_insert(variables.len());
            match variables.get_mut(place) {
                Some(variable) => variable.elements.extend(part.elements),
                None => variables.push(part),
            }
        }
        Schema { variables }
    }
}
