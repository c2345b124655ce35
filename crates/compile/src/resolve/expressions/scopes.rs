//! A model's own functions. A call is replaced by the function's body, which sees only its
//! arguments, its own members and other functions, so it means the same in every model.

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use crate::resolve::arguments::{Call, WORD_ARGUMENTS};
use crate::resolve::expressions::Resolver;
use crate::resolve::names::name_of;
use crate::resolve::symbols::{MISSING, Symbols};
use crate::tree::{ExprKind, Item};
use phcdsl_diagnostic::{Diagnostic, Result, Span, closest};
use phcdsl_syntax::ast::{self, Expr, Function, Name};

/// Functions that each call the next twice would otherwise fill the memory.
const MAX_EXPRESSIONS: usize = 1_000_000;

#[derive(Default)]
pub struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    /// `None` outside any function.
    current: Option<usize>,
    /// The functions and members that are being resolved.
    open: Vec<&'a Name>,
    /// Those that have been, by the span of their names.
    pub used: HashSet<Span>,
}

struct Scope<'a> {
    values: HashMap<String, Item>,
    members: &'a [Function],
    outer: Option<usize>,
}

impl<'a> Scopes<'a> {
    /// A scope in which a function's parameters stand for these items.
    pub fn add(&mut self, function: &'a Function, items: Vec<Item>, outer: Option<usize>) -> usize {
        let names = function.parameters.iter().flatten().map(|name| name.text.clone());
        self.all.push(Scope {
            values: names.zip(items).collect(),
            members: &function.members,
            outer,
        });
        self.all.len() - 1
    }

    fn visible(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.current, |&at| self.all[at].outer)
    }

    fn member(&self, scope: usize, name: &str, is_called: bool) -> Option<&'a Function> {
        let members = self.all[scope].members;
        members.iter().find(|one| one.name.text == name && one.parameters.is_some() == is_called)
    }
}

impl Symbols<'_> {
    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|one| one.name.text == name)
    }

    pub fn function_names(&self, of_distributions: bool) -> impl Iterator<Item = &str> {
        let own = self.functions.iter().filter(move |one| one.value.is_none() == of_distributions);
        own.map(|one| one.name.text.as_str())
    }

    /// No name is defined twice among them, or within one of them.
    pub fn check_functions(&self, functions: &[Function]) -> Result<()> {
        self.check_distinct(functions.iter().map(|one| &one.name))?;
        for function in functions {
            let parameters = || function.parameters.iter().flatten();
            if let Some(word) = parameters().find(|name| WORD_ARGUMENTS.contains(&&*name.text)) {
                let message =
                    format!("`{}` is kept for the arguments of built-in functions", word.text);
                return Err(self.error(word.span, message).with_hint("rename this argument"));
            }
            self.check_distinct(parameters().chain(function.members.iter().map(|one| &one.name)))?;
            self.check_functions(&function.members)?;
        }
        Ok(())
    }

    fn check_distinct<'n>(&self, names: impl Iterator<Item = &'n Name>) -> Result<()> {
        let mut seen = HashMap::new();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                let place = self.source.place(first);
                let (line, file) = (place.line.unwrap_or_default(), place.file);
                let message =
                    format!("`{}` is already defined, on line {line} of {file}", name.text);
                return Err(self.error(name.span, message).with_hint("remove one, or rename it"));
            }
        }
        Ok(())
    }
}

impl<'a> Resolver<'a> {
    /// The meaning of a call of the model's own function, or of a name within one.
    pub fn scoped(&mut self, expr: &Expr) -> Result<Option<Item>> {
        let (name, item, dims) = if let Some(call) = Call::of(expr) {
            let name = &call.function.text;
            let local = self
                .scopes
                .visible()
                .find_map(|at| Some((self.scopes.member(at, name, true)?, Some(at))));
            let Some((function, outer)) =
                local.or(self.symbols.function(name).map(|own| (own, None)))
            else {
                return Ok(None);
            };
            if function.value.is_none() {
                let fault = self.error(
                    call.function.span,
                    format!("`{name}` is a distribution, not a function"),
                );
                return Err(fault.with_hint("a distribution goes to the right of `~`"));
            }
            let items = self.bind(call, function)?;
            let scope = self.scopes.add(function, items, outer);
            (
                self.symbols.text(expr.span).into(),
                self.body(function, scope, call.function.span)?,
                None,
            )
        } else if self.scopes.current.is_none() {
            return Ok(None);
        } else if let Some((name, span)) = name_of(expr) {
            let dims = if let ast::ExprKind::Indexed { dims, .. } = &expr.kind {
                Some(self.dims(dims)?)
            } else {
                None
            };
            let item = self.local(&name, span)?;
            (name, item, dims)
        } else if let ast::ExprKind::Column { .. } = expr.kind {
            return Err(self.not_in_scope(self.symbols.text(expr.span), expr.span));
        } else {
            return Ok(None);
        };
        let Item::Numbers(target) = item else { return Ok(Some(item)) };
        Ok(Some(Item::Numbers(
            self.push(ExprKind::Reference { name, target, stated: dims }, expr.span),
        )))
    }

    /// A call's arguments, in the order of the function's parameters.
    pub fn bind(&mut self, call: Call, function: &Function) -> Result<Vec<Item>> {
        let names: Vec<&str> =
            function.parameters.iter().flatten().map(|name| &*name.text).collect();
        let (arguments, _) = call.bind_all(self.symbols.source, &names, &[], 0)?;
        arguments
            .into_iter()
            .map(|argument| self.item(argument).map(|item| self.shared(item)))
            .collect()
    }

    fn shared(&mut self, item: Item) -> Item {
        if let Item::Numbers(id) = item {
            self.share(id);
        }
        item
    }

    /// The value of a function or a member within a scope, as it is used at `span`.
    pub fn body(&mut self, function: &'a Function, scope: usize, span: Span) -> Result<Item> {
        let name = &function.name;
        if let Some(start) = self.scopes.open.iter().position(|open| open.span == name.span) {
            let path: Vec<&str> = self.scopes.open[start..].iter().map(|one| &*one.text).collect();
            let message = format!(
                "`{0}` depends on itself, in the cycle {1} -> {0}",
                name.text,
                path.join(" -> ")
            );
            let hint =
                "a function cannot call itself; a value in the model can follow from its own `lag`";
            return Err(self.error(span, message).with_hint(hint));
        }
        if self.model.exprs.len() > MAX_EXPRESSIONS {
            let message = format!(
                "with its functions written out, the model has over {MAX_EXPRESSIONS} terms"
            );
            return Err(self
                .error(span, message)
                .with_hint("name a repeated call once, under `where`"));
        }
        self.scopes.open.push(name);
        self.scopes.used.insert(name.span);
        let outer = self.scopes.current.replace(scope);
        let item = self.item(function.value.as_ref().expect("only a distribution has no value"));
        self.scopes.current = outer;
        self.scopes.open.pop();
        item
    }

    fn local(&mut self, name: &str, span: Span) -> Result<Item> {
        for scope in self.scopes.visible().collect::<Vec<_>>() {
            if let Some(item) = self.scopes.all[scope].values.get(name) {
                return Ok(*item);
            }
            if let Some(member) = self.scopes.member(scope, name, false) {
                let item = self.body(member, scope, span)?;
                self.scopes.all[scope].values.insert(name.into(), item);
                return Ok(self.shared(item));
            }
        }
        match name {
            "pi" => Ok(Item::Numbers(self.push(ExprKind::Number(PI), span))),
            MISSING => Ok(Item::Numbers(self.push(ExprKind::Missing, span))),
            _ => Err(self.not_in_scope(name, span)),
        }
    }

    fn not_in_scope(&self, name: &str, span: Span) -> Diagnostic {
        let scopes = self.scopes.visible().map(|at| &self.scopes.all[at]);
        let known = scopes.flat_map(|scope| {
            let members = scope.members.iter().filter(|one| one.parameters.is_none());
            scope.values.keys().chain(members.map(|one| &one.name.text)).map(String::as_str)
        });
        let hint = match closest(name, known).filter(|_| !self.symbols.entries.contains_key(name)) {
            Some(near) => format!("did you mean `{near}`? If not, pass it as an argument"),
            None => "a function does not see the model's names: pass it as an argument".into(),
        };
        self.error(span, format!("`{name}` is not an argument of this function")).with_hint(hint)
    }
}
