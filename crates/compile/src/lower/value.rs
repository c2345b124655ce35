//! A node with its dimensions, and a record of which elements have no value and why.

use std::rc::Rc;
use std::sync::Arc;

use crate::frame::{Domain, Frame, SCALAR};
use crate::program::Program;
use crate::resolve::not_data;
use crate::shapes::Typed;
use crate::tree::{Column, Model};
use phcdsl_diagnostic::{Diagnostic, Result, Span};
use phcdsl_graph::{Builder, Index, MISSING, NodeId, Symbol};

const MAX_NODES: usize = 200_000;

/// Of all arrays together: 4 GB of numbers.
const MAX_GRAPH_ELEMENTS: usize = 500_000_000;

/// The typed tree, and the graph that is being built from it.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub typed: &'a Typed<'a>,
    pub program: &'a Program,
    pub model: &'a Model,
    pub frame: &'a Frame<'a>,
    pub builder: &'a Builder,
}

/// The node is as long as the domain.
#[derive(Clone, Debug, Default)]
pub struct Value {
    pub node: NodeId,
    pub domain: Domain,
    pub missing: Option<Rc<[Option<Missing>]>>,
    /// The expression that it came from.
    pub span: Span,
}

/// Why an element has no value. Where two reasons meet, the first in this order stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Missing {
    /// A lag or an average with nothing to draw on. A likelihood leaves such rows out.
    NoHistory,
    /// The model says `missing`. A likelihood leaves these out too.
    Stated,
    Cell {
        table: u16,
        column: u16,
    },
    /// A new site that no table places in a group.
    NoGroup,
    /// A level or a value that the factor or basis between these bytes of the model was not made for.
    Unfitted {
        start: u32,
        end: u32,
    },
    /// Arithmetic on data failed, in the expression between these bytes of the model.
    Undefined {
        start: u32,
        end: u32,
    },
}

impl Missing {
    pub fn unfitted(span: Span) -> Missing {
        Missing::Unfitted { start: span.start as u32, end: span.end as u32 }
    }
}

pub fn either(a: Option<Missing>, b: Option<Missing>) -> Option<Missing> {
    a.zip(b).map(|(a, b)| a.min(b)).or(a).or(b)
}

pub fn missing_mask(
    missing: impl Iterator<Item = Option<Missing>>,
) -> Option<Rc<[Option<Missing>]>> {
    Some(missing.collect::<Rc<[_]>>()).filter(|missing| missing.iter().any(Option::is_some))
}

impl Value {
    pub fn complete(node: NodeId, domain: Domain, span: Span) -> Value {
        Value { node, domain, missing: None, span }
    }

    /// A scalar has the same answer for every element.
    pub fn missing(&self, element: usize) -> Option<Missing> {
        self.missing.as_ref().and_then(|missing| missing[element.min(missing.len() - 1)])
    }
}

impl<'a> Context<'a> {
    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.program.error(span, message)
    }

    pub fn check_size(&self, span: Span) -> Result<()> {
        let (nodes, elements) = self.builder.size();
        if nodes > MAX_NODES || elements > MAX_GRAPH_ELEMENTS {
            let message = format!(
                "the model is too large: the limits are {MAX_NODES} operations and {MAX_GRAPH_ELEMENTS} numbers"
            );
            return Err(self.error(span, message).with_hint("use fewer terms, or fewer rows"));
        }
        Ok(())
    }

    pub fn number(&self, value: f64, span: Span) -> Value {
        Value::complete(self.builder.number(value), SCALAR, span)
    }

    pub fn symbol(&self, value: &Value) -> Symbol<'a> {
        self.builder.symbol(value.node)
    }

    /// Why each element of a column is missing, if it is.
    pub fn blanks(&self, column: &Column, values: &[f64]) -> impl Iterator<Item = Option<Missing>> {
        let place =
            self.frame.tables[column.table].columns.iter().position(|one| one.name == column.name);
        let blank =
            Missing::Cell { table: column.table as u16, column: place.unwrap_or_default() as u16 };
        values.iter().map(move |value| value.is_nan().then_some(blank))
    }

    /// Some elements of a node, unless it is one number for all.
    pub fn pick(&self, node: NodeId, elements: &Index) -> NodeId {
        match (self.builder.len(node), &self.frame.targets) {
            (1, _) => node,
            (_, Some(_)) => self.builder.gather_narrowly(node, elements),
            (_, None) => self.builder.gather(node, elements),
        }
    }

    /// The elements at `index`, as a value on `domain`.
    pub fn gathered(&self, value: &Value, index: &Index, domain: Domain, absent: Missing) -> Value {
        let reason =
            |&at: &u32| if at == MISSING { Some(absent) } else { value.missing(at as usize) };
        let has_missing = value.missing.is_some() || index.contains(&MISSING);
        let missing = has_missing.then(|| missing_mask(index.iter().map(reason))).flatten();
        Value { node: self.builder.gather(value.node, index), domain, missing, span: value.span }
    }

    /// For each element of `from`, the element of `to` that it belongs to.
    pub fn index(&self, from: &Domain, to: &Domain) -> Index {
        self.frame.index(from, to).expect("shapes are checked before anything is lowered")
    }

    /// The value on a domain that covers its own. A scalar stays one.
    pub fn broadcast(&self, value: &Value, domain: &Domain) -> Value {
        if value.domain == *domain || value.domain == SCALAR {
            return value.clone();
        }
        self.gathered(value, &self.index(domain, &value.domain), domain.clone(), Missing::NoGroup)
    }

    /// As [`Context::broadcast`], with a scalar repeated too.
    pub fn expand(&self, value: &Value, domain: &Domain) -> Value {
        let value = self.broadcast(value, domain);
        if value.domain == *domain {
            return value;
        }
        self.gathered(
            &value,
            &vec![0; self.frame.size(domain)].into(),
            domain.clone(),
            Missing::NoGroup,
        )
    }

    /// An elementwise formula, on a domain that covers the values'.
    pub fn combine<const N: usize>(
        &self,
        values: [&Value; N],
        domain: &Domain,
        span: Span,
        formula: impl FnOnce([Symbol<'a>; N]) -> Symbol<'a>,
    ) -> Value {
        let (values, size) =
            (values.map(|value| self.broadcast(value, domain)), self.frame.size(domain));
        let node = self
            .builder
            .spread(formula(values.each_ref().map(|value| self.symbol(value))).node, size);
        let constant = self.builder.as_constant(node);
        let failed =
            constant.as_ref().is_some_and(|all| all.iter().any(|value| !value.is_finite()));
        let undefined = Missing::Undefined { start: span.start as u32, end: span.end as u32 };
        let reason = |at: usize| {
            let inherited = values.iter().map(|value| value.missing(at)).fold(None, either);
            inherited.or(constant.as_ref().filter(|all| !all[at].is_finite()).map(|_| undefined))
        };
        let has_missing = failed || values.iter().any(|value| value.missing.is_some());
        let missing = has_missing.then(|| missing_mask((0..size).map(reason))).flatten();
        Value { node, domain: domain.clone(), missing, span }
    }

    pub fn require_complete(&self, value: &Value) -> Result<()> {
        let reason =
            (0..self.builder.len(value.node)).find_map(|at| Some((at, value.missing(at)?)));
        reason.map_or(Ok(()), |(at, reason)| {
            Err(self.missing_error(reason, &value.domain, at, value.span))
        })
    }

    pub fn missing_error(
        &self,
        reason: Missing,
        domain: &Domain,
        element: usize,
        span: Span,
    ) -> Diagnostic {
        let (text, here) = (self.program.text(span), self.frame.describe_element(domain, element));
        match reason {
            Missing::NoHistory => self
                .error(
                    span,
                    format!(
                        "`{text}` has no value for {here}, as there is nothing to compute it from"
                    ),
                )
                .with_hint("give it a fallback with `coalesce(x, fallback)`"),
            Missing::Stated => self
                .error(span, format!("`{text}` is `missing` for {here}, where a value is needed"))
                .with_hint("give it a fallback with `coalesce(x, fallback)`"),
            Missing::NoGroup => self
                .error(
                    span,
                    format!("`{text}` has no value for {here}, which no table puts in a group"),
                )
                .with_hint("add the group's key to a table that lists this site"),
            Missing::Cell { table, column } => {
                let (at, table) = (usize::from(table), &self.frame.tables[usize::from(table)]);
                let column = &table.columns[usize::from(column)].name;
                let fault =
                    Diagnostic::new(format!("`{column}` is missing for {here} in {}", table.file));
                match self.frame.line(at, domain, element) {
                    Some(line) => fault.at(line).with_hint(format!(
                        "fill it in, drop the row, or use `coalesce({column}, fallback)`"
                    )),
                    None if self.frame.targets.is_some() => {
                        fault.at(self.program.source.place(span)).with_hint(
                            "give a new site's facts in the ⟦sites⟧ file; for a later year, add \
                             its rows with a blank outcome and sample again",
                        )
                    }
                    None => fault.at(self.program.source.place(span)).with_hint(format!(
                        "add a row for it to the table `{0}`; ⟦data {0}=FILE⟧ reads another file",
                        table.name
                    )),
                }
            }
            Missing::Unfitted { start, end } => {
                let span = Span { start: start as usize, end: end as usize };
                let message = format!(
                    "`{}` does not reach to {here}, which is unlike the fitted rows",
                    self.program.text(span)
                );
                self.error(span, message).with_hint(
                    "a factor has only the fitted levels, and `hsgp` ends at its box: fit again with \
                     an effect indexed by a key, or with a larger `boundary`",
                )
            }
            Missing::Undefined { start, end } => {
                let span = Span { start: start as usize, end: end as usize };
                self.error(
                    span,
                    format!("`{}` is not a finite number for {here}", self.program.text(span)),
                )
                .with_hint(
                    "look for a division by 0, or the log or root of a value that is too small",
                )
            }
        }
    }

    /// The numbers of a value that must not depend on parameters.
    pub fn data(&self, value: &Value, what: &str) -> Result<Arc<[f64]>> {
        self.builder
            .as_constant(value.node)
            .ok_or_else(|| not_data(&self.program.source, value.span, what))
    }
}
