//! Lowers a program to a graph, name by name as each is needed.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::builtins::{self, Call, Function};
use super::frame::{Frame, SCALAR};
use super::program::Program;
use super::spaces::Space;
use super::value::Value;
use super::{AxisSummary, Compiled, GpChoice, Parameter, Purpose, Quantity, Request};
use crate::diagnostic::{Diagnostic, Result, Span, closest};
use crate::gp::{Process, Variogram};
use crate::graph::{Builder, Index, NodeId, Role, Term, TermDensity};
use crate::syntax::ast::{Expr, ExprKind, Name};

const MOST_NODES: usize = 200_000;

/// Of all arrays together: 4 GB of numbers.
const MOST_GRAPH_ELEMENTS: usize = 500_000_000;

/// Expressions within expressions, counted through the names that they use.
const DEEPEST_NESTING: usize = 4000;

#[derive(Clone)]
pub enum Item {
    Numbers(Value),
    Space(Rc<Space>),
    Variogram(Rc<Variogram>),
}

pub struct Lowerer<'a> {
    pub program: &'a Program,
    pub frame: Frame<'a>,
    pub gp: GpChoice,
    pub purpose: Purpose<'a>,
    pub builder: Builder,
    /// In a replay: the draw, and the place of each name in it.
    pub draw: Option<(NodeId, HashMap<&'a str, u32>)>,
    /// Inside a lag or the like, where a replay's simulated outcomes stand in for the data.
    pub along_time: Cell<bool>,
    pub parameters: RefCell<HashMap<usize, (Value, Parameter)>>,
    pub processes: RefCell<Vec<(usize, Arc<Process>)>>,
    pub shocks: RefCell<Vec<(NodeId, usize)>>,
    pub notes: RefCell<Vec<String>>,
    pub outline: RefCell<super::Outline>,
    terms: RefCell<Vec<Term>>,
    /// By name, and by whether simulated outcomes stand in.
    pub items: RefCell<HashMap<(String, bool), Item>>,
    depth: Cell<usize>,
}

impl<'a> Lowerer<'a> {
    pub fn new(program: &'a Program, frame: Frame<'a>, gp: GpChoice, purpose: Purpose<'a>) -> Self {
        let builder = Builder::default();
        let draw = match purpose {
            Purpose::Replay { names, .. } => Some((
                builder.free(names.len()).0,
                names.iter().map(String::as_str).zip(0..).collect(),
            )),
            _ => None,
        };
        let (along_time, parameters, processes, notes, terms, items, depth) = Default::default();
        Lowerer {
            program,
            frame,
            gp,
            purpose,
            builder,
            draw,
            along_time,
            parameters,
            processes,
            notes,
            shocks: RefCell::default(),
            outline: RefCell::default(),
            terms,
            items,
            depth,
        }
    }

    pub fn run(self) -> Result<Compiled> {
        let program = self.program;
        let mut derived = Vec::new();
        // A forecast lowers only what it needs: the rest may lack data at its new sites.
        let is_held_out = matches!(self.purpose.request(), Some(Request::HeldOut { .. }));
        if self.frame.targets.is_none() && !is_held_out {
            // Fields go first, so that each can place its own mean.
            let is_field = |law| Call::of(law).is_some_and(|call| call.function.text == "gp");
            for declared in program.parameters.iter().filter(|one| is_field(&one.law)) {
                self.resolve(&declared.name.text, declared.name.span)?;
            }
            for definition in &program.definitions {
                let item = self.resolve(&definition.name.text, definition.name.span)?;
                if definition.reported {
                    derived.push(
                        self.reported(
                            &definition.name,
                            &self.numbers(item, definition.name.span)?,
                        )?,
                    );
                }
            }
            for declared in &program.parameters {
                self.resolve(&declared.name.text, declared.name.span)?;
            }
            self.check_idle_parameters()?;
        }
        let (observations, forecast) = self.observations()?;
        let mut parameters: Vec<_> = self.parameters.take().into_iter().collect();
        parameters.sort_by_key(|(at, (value, _))| (value.domain != SCALAR, *at));
        let axes = self.frame.axes.iter().map(|axis| AxisSummary {
            name: axis.name.clone(),
            labels: axis.labels[..axis.fitted].to_vec(),
            is_time: axis.first_time.is_some(),
        });
        Ok(Compiled {
            outline: self.finish_outline(),
            graph: self.builder.finish(self.terms.take()),
            parameters: parameters.into_iter().map(|(_, (_, parameter))| parameter).collect(),
            derived,
            observations,
            forecast,
            shocks: self.shocks.take(),
            axes: axes.collect(),
            notes: self.notes.take(),
        })
    }

    /// The elements that have a value.
    fn reported(&self, name: &Name, value: &Value) -> Result<Quantity> {
        let elements = 0..self.frame.size(&value.domain) as u32;
        let present: Index = elements.filter(|&at| value.gap(at as usize).is_none()).collect();
        if present.is_empty() {
            self.require_whole(value)?;
        }
        let element_name =
            |&at: &u32| self.frame.element_name(&name.text, &value.domain, at as usize);
        Ok(Quantity {
            name: name.text.clone(),
            dims: self.frame.dims(&value.domain),
            elements: present.iter().map(element_name).collect(),
            node: self.builder.gather(value.node, &present),
        })
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.program.error(span, message)
    }

    pub fn note(&self, note: String) {
        let mut notes = self.notes.borrow_mut();
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    pub fn add_term(&self, density: TermDensity, role: Role, subject: &str, span: Span) {
        self.terms.borrow_mut().push(Term { density, role, subject: subject.to_string(), span });
    }

    pub fn check_size(&self, span: Span) -> Result<()> {
        let (nodes, elements) = self.builder.size();
        if nodes > MOST_NODES || elements > MOST_GRAPH_ELEMENTS {
            let message = format!(
                "the model is too large: the limits are {MOST_NODES} operations and {MOST_GRAPH_ELEMENTS} numbers"
            );
            return Err(self.error(span, message).hint("use fewer terms, or fewer rows"));
        }
        Ok(())
    }

    pub fn with_time<T>(&self, along_time: bool, lower: impl FnOnce() -> T) -> T {
        let before = self.along_time.replace(along_time);
        let lowered = lower();
        self.along_time.set(before);
        lowered
    }

    pub fn value(&self, expr: &Expr) -> Result<Value> {
        self.numbers(self.item(expr)?, expr.span)
    }

    pub fn numbers(&self, item: Item, span: Span) -> Result<Value> {
        let (what, hint) = match item {
            Item::Numbers(value) => return Ok(Value { span, ..value }),
            Item::Space(_) => {
                ("a space", "pass it to `gp`, or summarise its distances, as in `max(geo)`")
            }
            Item::Variogram(_) => {
                ("a variogram", "summarise it, as in `mean(v)` or `fitted_sill(v)`")
            }
        };
        Err(self
            .error(span, format!("`{}` is {what}, not a number", self.program.text(span)))
            .hint(hint))
    }

    pub fn item(&self, expr: &Expr) -> Result<Item> {
        if self.depth.replace(self.depth.get() + 1) > DEEPEST_NESTING {
            let fault = self.error(
                expr.span,
                format!("expressions nest more than {DEEPEST_NESTING} deep here"),
            );
            return Err(fault.hint("simplify the model"));
        }
        let item = match &expr.kind {
            ExprKind::Number(value) => Ok(Item::Numbers(self.number(*value, expr.span))),
            ExprKind::Name(_) | ExprKind::Element { .. } | ExprKind::Indexed { .. } => {
                self.reference(expr)
            }
            ExprKind::Column { table, column } => self.qualified(table, column).map(Item::Numbers),
            ExprKind::Elements { .. } | ExprKind::List(_) => Err(self
                .error(expr.span, "this is a list, where a value is needed")
                .hint("a range such as `b[1..3]` goes left of `~`, and a list after `by =`")),
            ExprKind::Call { function, arguments } => {
                self.call(Call { function, arguments, span: expr.span })
            }
            ExprKind::Negate(inner) => self.map(inner, expr.span, |x| -x).map(Item::Numbers),
            ExprKind::Not(inner) => {
                self.map(inner, expr.span, super::elementwise::not).map(Item::Numbers)
            }
            ExprKind::Binary(operator, a, b) => self
                .operate(*operator, &self.value(a)?, &self.value(b)?, expr.span)
                .map(Item::Numbers),
        };
        self.depth.set(self.depth.get() - 1);
        item
    }

    fn call(&self, call: Call) -> Result<Item> {
        let name = &call.function.text;
        let Some(function) = builtins::function(name) else {
            if builtins::law_names().any(|law| law == name) {
                let fault = self.error(
                    call.function.span,
                    format!("`{name}` is a distribution, not a function"),
                );
                return Err(fault.hint("a distribution goes to the right of `~`"));
            }
            let near = closest(name, builtins::FUNCTIONS.iter().map(|entry| entry.0));
            let all =
                || builtins::FUNCTIONS.iter().map(|entry| entry.0).collect::<Vec<_>>().join(", ");
            let hint = near.map_or_else(
                || format!("the functions are {}", all()),
                |near| format!("did you mean `{near}`?"),
            );
            return Err(self
                .error(call.function.span, format!("unknown function `{name}`"))
                .hint(hint));
        };
        use Function::*;
        let value = match function {
            Euclidean | Chordal => {
                return self.with_time(false, || self.space(call, function)).map(Item::Space);
            }
            Variogram => {
                return self.with_time(false, || self.variogram(call)).map(Item::Variogram);
            }
            FittedSill | FittedRange => self.fitted_variogram(call, function),
            Reduce(statistic) if !builtins::is_elementwise(call) => self.reduction(call, statistic),
            Standardize => self.standardize(call),
            Slope | Intercept => self.regression(call, function),
            Lag | MovingAverage | Recurrence | Cumsum => {
                self.with_time(true, || self.along_time(call, function))
            }
            _ => self.elementwise(call, function),
        }?;
        self.check_size(call.span)?;
        Ok(Item::Numbers(value))
    }
}
