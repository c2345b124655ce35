//! What a name stands for: a column, a time, a definition or a parameter.

use super::frame::{Domain, MOST_ELEMENTS, SCALAR};
use super::lower::{Item, Lowerer};
use super::program::Entry;
use super::value::{Gap, Value, collect_gaps};
use super::{Request, names};
use crate::diagnostic::{Result, Span, closest};
use crate::graph::Op;
use crate::syntax::ast::{ColumnKind, Expr, ExprKind, Name};

impl Lowerer<'_> {
    /// A use of a name, with the dimensions that it states checked.
    pub fn reference(&self, expr: &Expr) -> Result<Item> {
        let (name, span) = names::name_of(expr).unwrap_or_default();
        let item = self.resolve(&name, span)?;
        let Item::Numbers(value) = &item else { return Ok(item) };
        let stated = match &expr.kind {
            ExprKind::Indexed { dims, .. } => self.domain(dims)?,
            _ if matches!(self.program.entries.get(&name), Some(Entry::Parameter(_))) => SCALAR,
            _ => return Ok(item),
        };
        if stated == value.domain {
            return Ok(item);
        }
        let (has, stated) = (self.frame.describe(&value.domain), self.frame.describe(&stated));
        let cure = match &value.domain {
            Domain::Axes(axes) if !axes.is_empty() => {
                format!("{name}[{}]", self.frame.dims(&value.domain).join(", "))
            }
            _ => name.clone(),
        };
        let message =
            format!("mismatched dimensions: `{name}` has {has}, but is used here as {stated}");
        Err(self.error(expr.span, message).hint(format!("write `{cure}`")))
    }

    pub fn domain(&self, dims: &[Name]) -> Result<Domain> {
        let mut axes = Vec::new();
        for dim in dims {
            let known = || self.frame.axes.iter().map(|axis| axis.name.as_str());
            let axis = self.frame.axis(&dim.text).ok_or_else(|| {
                let hint = match closest(&dim.text, known()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "a dimension is a `key` or `time` column of a table".into(),
                };
                self.error(dim.span, format!("`{}` is not a dimension", dim.text)).hint(hint)
            })?;
            if axes.contains(&axis) {
                return Err(self
                    .error(dim.span, format!("`{}` is listed twice", dim.text))
                    .hint("remove one"));
            }
            axes.push(axis);
        }
        axes.sort_unstable();
        let domain = Domain::Axes(axes);
        if self.frame.size(&domain) > MOST_ELEMENTS {
            let fault = self
                .error(dims[0].span, format!("these dimensions make over {MOST_ELEMENTS} values"));
            return Err(fault.hint("use fewer dimensions, or fewer levels"));
        }
        Ok(domain)
    }

    /// The dimensions after `by =` or `each =`.
    pub fn grouping(&self, expr: &Expr) -> Result<Domain> {
        match &expr.kind {
            ExprKind::Name(text) => self.domain(&[Name { text: text.clone(), span: expr.span }]),
            ExprKind::List(dims) => self.domain(dims),
            _ => Err(self
                .error(expr.span, "a dimension is needed here")
                .hint("such as `county` or `[county, year]`")),
        }
    }

    pub fn resolve(&self, name: &str, span: Span) -> Result<Item> {
        let key = (name.to_string(), self.along_time.get() && self.draw.is_some());
        if let Some(item) = self.items.borrow().get(&key) {
            return Ok(item.clone());
        }
        let item = match self.program.entries.get(name) {
            Some(&Entry::Parameter(at)) => {
                Item::Numbers(self.with_time(false, || self.parameter(at))?)
            }
            Some(&Entry::Definition(at)) => {
                let definition = &self.program.definitions[at];
                match self.item(&definition.value)? {
                    item if definition.dims.is_empty() => item,
                    item => {
                        let (value, domain) = (
                            self.numbers(item, definition.value.span)?,
                            self.domain(&definition.dims)?,
                        );
                        Item::Numbers(self.spread(&value, &domain, &format!("`{name}`"))?)
                    }
                }
            }
            Some(Entry::Column(tables)) if tables.len() == 1 => {
                Item::Numbers(self.column(tables[0], name, span))
            }
            Some(Entry::Column(tables)) => {
                let table = &self.frame.tables[tables[0]].name;
                let fault = self.error(span, format!("more than one table has a column `{name}`"));
                return Err(fault.hint(format!("say which, as in `{table}.{name}`")));
            }
            Some(Entry::Axis(ColumnKind::Time)) => Item::Numbers(self.times(name, span)?),
            _ => {
                let fault = self.error(span, format!("`{name}` is a key, not a number"));
                return Err(fault.hint(format!("use it as an index, as in `effect[{name}]`")));
            }
        };
        self.items.borrow_mut().insert(key, item.clone());
        Ok(item)
    }

    fn times(&self, name: &str, span: Span) -> Result<Value> {
        let domain = self.domain(&[Name { text: name.to_string(), span }])?;
        let time = |at: usize| self.frame.time(&domain, at).map_or(f64::NAN, f64::from);
        Ok(Value::whole(
            self.builder.constant((0..self.frame.size(&domain)).map(time).collect()),
            domain,
            span,
        ))
    }

    pub fn qualified(&self, table: &Name, column: &Name) -> Result<Value> {
        let tables = self.frame.tables;
        let Some(at) = tables.iter().position(|one| one.name == table.text) else {
            let names = tables.iter().map(|one| one.name.as_str()).collect::<Vec<_>>().join(", ");
            let fault = self.error(table.span, format!("there is no table `{}`", table.text));
            return Err(fault.hint(format!("the tables are {names}")));
        };
        match (tables[at].column(&column.text), self.program.entries.get(&column.text)) {
            (Some(_), Some(Entry::Column(_))) => Ok(self.column(at, &column.text, column.span)),
            (Some(_), _) => self.numbers(self.resolve(&column.text, column.span)?, column.span),
            (None, _) => Err(self
                .error(
                    column.span,
                    format!("the table `{}` has no column `{}`", table.text, column.text),
                )
                .hint("add it to the table's list of columns")),
        }
    }

    pub fn column(&self, table: usize, name: &str, span: Span) -> Value {
        let mut values = self.frame.column(table, name);
        if let Some(Request::HeldOut { observation, elements }) = self.purpose.request() {
            let observed = &self.program.observed[*observation];
            if (observed.table, observed.column.as_str()) == (table, name) {
                elements.iter().for_each(|&element| values[element as usize] = f64::NAN);
            }
        }
        let column = self.frame.tables[table].columns.iter().position(|one| one.name == name);
        let gap = Gap::Cell { table: table as u16, column: column.unwrap_or_default() as u16 };
        let mut gaps: Vec<_> = values.iter().map(|value| value.is_nan().then_some(gap)).collect();
        let statement =
            self.program.observed.iter().position(|one| one.table == table && one.column == name);
        let simulated =
            statement.filter(|_| self.along_time.get()).zip(self.simulated_elements(table));
        let node = match simulated {
            Some((column, elements)) => {
                elements.iter().for_each(|&element| gaps[element] = None);
                self.builder.push(Op::Outcome { column, initial: values.into() }, gaps.len())
            }
            None => self.builder.constant(values),
        };
        Value {
            node,
            domain: self.frame.placed[table].domain.clone(),
            gaps: collect_gaps(gaps.into_iter()),
            span,
        }
    }
}
