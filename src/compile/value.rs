//! A node with its dimensions, and a record of which elements have no value and why.

use std::rc::Rc;

use super::frame::{Domain, SCALAR};
use super::lower::Lowerer;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::graph::{Index, MISSING, NodeId, Symbol};

/// The node is as long as the domain.
#[derive(Clone, Debug)]
pub struct Value {
    pub node: NodeId,
    pub domain: Domain,
    pub gaps: Option<Rc<[Option<Gap>]>>,
    /// The expression that it came from.
    pub span: Span,
}

/// Why an element has no value. Where two reasons meet, the first in this order stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    /// A lag or an average with nothing to draw on. A likelihood leaves such rows out.
    NoHistory,
    Cell {
        table: u16,
        column: u16,
    },
    /// A new site that no table places in a group.
    NoGroup,
    /// Arithmetic on data failed, in the expression between these bytes of the model.
    Undefined {
        start: u32,
        end: u32,
    },
}

pub fn either(a: Option<Gap>, b: Option<Gap>) -> Option<Gap> {
    a.zip(b).map(|(a, b)| a.min(b)).or(a).or(b)
}

pub fn collect_gaps(gaps: impl Iterator<Item = Option<Gap>>) -> Option<Rc<[Option<Gap>]>> {
    Some(gaps.collect::<Rc<[_]>>()).filter(|gaps| gaps.iter().any(Option::is_some))
}

impl Value {
    pub fn whole(node: NodeId, domain: Domain, span: Span) -> Value {
        Value { node, domain, gaps: None, span }
    }

    /// A scalar has the same answer for every element.
    pub fn gap(&self, element: usize) -> Option<Gap> {
        self.gaps.as_ref().and_then(|gaps| gaps[element.min(gaps.len() - 1)])
    }
}

impl Lowerer<'_> {
    pub fn number(&self, value: f64, span: Span) -> Value {
        Value::whole(self.builder.number(value), SCALAR, span)
    }

    pub fn symbol(&self, value: &Value) -> Symbol<'_> {
        self.builder.symbol(value.node)
    }

    /// The elements at `index`, as a value on `domain`.
    pub fn gathered(&self, value: &Value, index: &Index, domain: Domain, absent: Gap) -> Value {
        let gap = |&at: &u32| if at == MISSING { Some(absent) } else { value.gap(at as usize) };
        let has_gaps = value.gaps.is_some() || index.contains(&MISSING);
        let gaps = has_gaps.then(|| collect_gaps(index.iter().map(gap))).flatten();
        Value { node: self.builder.gather(value.node, index), domain, gaps, span: value.span }
    }

    /// The value on a domain that covers its own. A scalar stays one.
    pub fn onto(&self, value: &Value, domain: &Domain, wanted_by: &str) -> Result<Value> {
        if value.domain == *domain || value.domain == SCALAR {
            return Ok(value.clone());
        }
        let Some(index) = self.frame.index(domain, &value.domain) else {
            let message = format!(
                "mismatched dimensions: `{}` has {}, but {wanted_by} has {}",
                self.program.text(value.span),
                self.frame.describe(&value.domain),
                self.frame.describe(domain),
            );
            let by = match self.frame.axes_of(domain).first() {
                Some(&axis) => format!(", by = {}", self.frame.axes[axis].name),
                None => String::new(),
            };
            let hint =
                format!("give both the same dimensions, or reduce this one, as in `mean(x{by})`");
            return Err(self.error(value.span, message).hint(hint));
        };
        Ok(self.gathered(value, &index, domain.clone(), Gap::NoGroup))
    }

    /// As [`Lowerer::onto`], with a scalar repeated too.
    pub fn spread(&self, value: &Value, domain: &Domain, wanted_by: &str) -> Result<Value> {
        let (value, size) = (self.onto(value, domain, wanted_by)?, self.frame.size(domain));
        if value.domain == *domain {
            return Ok(value);
        }
        Ok(self.gathered(&value, &vec![0; size].into(), domain.clone(), Gap::NoGroup))
    }

    pub fn joined(&self, values: &[&Value]) -> Result<Domain> {
        let (mut domain, mut widest) = (SCALAR, values[0]);
        for &value in values {
            let Some(joined) = self.frame.join(&domain, &value.domain) else {
                let describe = |value: &Value| {
                    format!(
                        "`{}` has {}",
                        self.program.text(value.span),
                        self.frame.describe(&value.domain)
                    )
                };
                let message =
                    format!("mismatched dimensions: {}, but {}", describe(value), describe(widest));
                let hint = "no table has both; reduce one to a key they share, as in `mean(x, by = county)`";
                return Err(self.error(value.span, message).hint(hint));
            };
            if joined != domain {
                (domain, widest) = (joined, value);
            }
        }
        Ok(domain)
    }

    /// The values on the least domain that covers them all.
    pub fn aligned<const N: usize>(&self, values: [&Value; N]) -> Result<([Value; N], Domain)> {
        let domain = self.joined(&values)?;
        let mut aligned = values.map(Value::clone);
        for value in &mut aligned {
            *value = self.onto(value, &domain, "the rest")?;
        }
        Ok((aligned, domain))
    }

    /// An elementwise formula.
    pub fn combine<'s, const N: usize>(
        &'s self,
        values: [&Value; N],
        span: Span,
        formula: impl FnOnce([Symbol<'s>; N]) -> Symbol<'s>,
    ) -> Result<Value> {
        let (values, domain) = self.aligned(values)?;
        let size = self.frame.size(&domain);
        let node = self
            .builder
            .spread(formula(values.each_ref().map(|value| self.symbol(value))).node, size);
        let constant = self.builder.as_constant(node);
        let failed =
            constant.as_ref().is_some_and(|all| all.iter().any(|value| !value.is_finite()));
        let undefined = Gap::Undefined { start: span.start as u32, end: span.end as u32 };
        let gap = |at: usize| {
            let inherited = values.iter().map(|value| value.gap(at)).fold(None, either);
            inherited.or(constant.as_ref().filter(|all| !all[at].is_finite()).map(|_| undefined))
        };
        let has_gaps = failed || values.iter().any(|value| value.gaps.is_some());
        let gaps = has_gaps.then(|| collect_gaps((0..size).map(gap))).flatten();
        self.check_size(span)?;
        Ok(Value { node, domain, gaps, span })
    }

    pub fn require_whole(&self, value: &Value) -> Result<()> {
        let gap = (0..self.builder.len(value.node)).find_map(|at| Some((at, value.gap(at)?)));
        gap.map_or(Ok(()), |(at, gap)| Err(self.gap_error(gap, &value.domain, at, value.span)))
    }

    pub fn gap_error(&self, gap: Gap, domain: &Domain, element: usize, span: Span) -> Diagnostic {
        let (text, here) = (self.program.text(span), self.frame.describe_element(domain, element));
        match gap {
            Gap::NoHistory => self
                .error(
                    span,
                    format!(
                        "`{text}` has no value for {here}, as there is nothing to compute it from"
                    ),
                )
                .hint("give it a fallback with `coalesce(x, fallback)`"),
            Gap::NoGroup => self
                .error(
                    span,
                    format!("`{text}` has no value for {here}, which no table puts in a group"),
                )
                .hint("add the group's key to a table that lists this site"),
            Gap::Cell { table, column } => {
                let (at, table) = (usize::from(table), &self.frame.tables[usize::from(table)]);
                let column = &table.columns[usize::from(column)].name;
                let fault =
                    Diagnostic::new(format!("`{column}` is missing for {here} in {}", table.file));
                match self.frame.line(at, domain, element) {
                    Some(line) => fault.at(line).hint(format!(
                        "fill it in, drop the row, or use `coalesce({column}, fallback)`"
                    )),
                    None if self.frame.targets.is_some() => {
                        fault.at(self.program.source.place(span)).hint(
                            "give a new site's facts in the --sites file; for a later year, add \
                             its rows with a blank outcome and sample again",
                        )
                    }
                    None => fault.at(self.program.source.place(span)).hint(format!(
                        "add a row for it to the table `{0}`; --data {0}=FILE reads another file",
                        table.name
                    )),
                }
            }
            Gap::Undefined { start, end } => {
                let span = Span { start: start as usize, end: end as usize };
                self.error(
                    span,
                    format!("`{}` is not a finite number for {here}", self.program.text(span)),
                )
                .hint("look for a division by 0, or the log or root of a value that is too small")
            }
        }
    }

    /// The numbers of a value that must not depend on parameters.
    pub fn data(&self, value: &Value, what: &str) -> Result<std::sync::Arc<[f64]>> {
        self.builder.as_constant(value.node).ok_or_else(|| {
            let text = self.program.text(value.span);
            self.error(
                value.span,
                format!("{what} must come from the data, but `{text}` depends on a parameter"),
            )
            .hint("use columns and constants only")
        })
    }
}
