//! Checks on how names refer to each other: unknown ones, cycles, and the columns in a target.

use std::collections::{HashMap, HashSet};

use super::arguments::{Call, WORD_ARGUMENTS};
use super::functions::Function;
use super::symbols::{Entry, MISSING, Symbols};
use phcdsl_diagnostic::{Diagnostic, Result, Span, closest};
use phcdsl_syntax::ast::{Expr, ExprKind};

/// The longest chain of names that each depend on the next.
const MAX_CHAIN: usize = 200;

const MAX_ERRORS: usize = 10;

pub fn children(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
        ExprKind::Binary(_, a, b) => vec![a, b],
        ExprKind::List(items) => items.iter().collect(),
        ExprKind::Call { arguments, .. } => arguments
            .iter()
            .filter(|one| {
                !one.name.as_ref().is_some_and(|name| WORD_ARGUMENTS.contains(&&*name.text))
            })
            .map(|one| &one.value)
            .collect(),
        _ => Vec::new(),
    }
}

/// The name that an expression is a use of.
pub fn name_of(expr: &Expr) -> Option<(String, Span)> {
    match &expr.kind {
        ExprKind::Name(text) => Some((text.clone(), expr.span)),
        ExprKind::Indexed { name, .. } => Some((name.text.clone(), name.span)),
        ExprKind::Element { name, index } => Some((format!("{}[{index}]", name.text), expr.span)),
        _ => None,
    }
}

impl Symbols<'_> {
    /// The built-in function that a call is of. The model's own functions hide the built-in ones.
    pub fn built_in(&self, call: Call) -> Option<Function> {
        let name = &call.function.text;
        Function::named(name).filter(|_| self.function(name).is_none())
    }

    pub fn is_neighbours(&self, call: Call) -> bool {
        matches!(self.built_in(call), Some(Function::Neighbours | Function::Neighbors))
    }

    fn is_transform(&self, call: Call) -> bool {
        self.function(&call.function.text).is_some()
            || self.built_in(call).is_some_and(|one| one.is_transform(call.positional().count()))
    }

    /// Each use of a name, with the array that it is an element of.
    pub fn mentions<'e>(&self, expr: &'e Expr) -> Vec<(String, Span, Option<&'e str>)> {
        let (mut found, mut open) = (Vec::new(), vec![expr]);
        while let Some(expr) = open.pop() {
            let array = if let ExprKind::Element { name, .. } = &expr.kind {
                Some(&*name.text)
            } else {
                None
            };
            found.extend(name_of(expr).map(|(name, span)| (name, span, array)));
            // The argument of `neighbours` is a key or a table.
            if !Call::of(expr).is_some_and(|call| self.is_neighbours(call)) {
                open.extend(children(expr).into_iter().rev());
            }
        }
        found
    }

    /// The expression that a name's value or prior comes from.
    pub fn body(&self, name: &str) -> Option<&Expr> {
        match self.entries.get(name)? {
            Entry::Definition(at) => Some(&self.definitions[*at].value),
            Entry::Parameter(at) => Some(&self.parameters[*at].dist),
            Entry::Axis(_) | Entry::Column(_) => None,
        }
    }

    pub fn check_names(&self) -> Result<()> {
        let mut bodies: Vec<&Expr> = self.definitions.iter().map(|one| &one.value).collect();
        bodies.extend(self.parameters.iter().map(|one| &*one.dist));
        bodies.extend(self.observed.iter().flat_map(|one| [&one.target, &one.dist]));
        bodies.sort_by_key(|body| body.span.start);
        bodies.dedup_by_key(|body| body.span);
        let mut used: Vec<_> = bodies.into_iter().flat_map(|body| self.mentions(body)).collect();
        used.retain(|(_, span, _)| {
            self.text(*span) != MISSING
                || self.source.text[span.end..].trim_start().starts_with('[')
        });
        used.extend(self.forecast.iter().map(|name| (name.text.clone(), name.span, None)));
        let mut seen = HashSet::new();
        let unknown =
            used.iter().filter(|(name, ..)| !self.entries.contains_key(name) && seen.insert(name));
        let faults =
            unknown.take(MAX_ERRORS).map(|(name, span, array)| self.unknown(name, *span, *array));
        if let Some(faults) = Diagnostic::all(faults) {
            return Err(faults);
        }
        let mut depths = HashMap::new();
        let names = self
            .definitions
            .iter()
            .map(|one| &one.name)
            .chain(self.parameters.iter().map(|one| &one.name));
        for name in names {
            self.depth(&name.text, name.span, &mut Vec::new(), &mut depths)?;
        }
        if self.parameters.is_empty() {
            let place = phcdsl_diagnostic::Place {
                file: self.source.name.clone(),
                line: None,
                excerpt: None,
            };
            let fault = Diagnostic::new("the model has no parameters").at(place);
            return Err(fault
                .with_hint("give each unknown a prior, as in `priors { level ~ normal(0, 10) }`"));
        }
        Ok(())
    }

    fn unknown(&self, name: &str, span: Span, array: Option<&str>) -> Diagnostic {
        let fault = self
            .error(span, format!("unknown name `{name}`: it has no prior, definition or column"));
        if let Some(first) = self.first_elements.get(name) {
            return fault.with_hint(format!("use one element at a time, as in `{first}`"));
        }
        if let Some(base) = array {
            return fault.with_hint(match self.first_elements.contains_key(base) {
                true => format!("widen the range in the prior of `{base}`"),
                false => {
                    format!("only a parameter declared as `{base}[1..n]` is indexed by a number")
                }
            });
        }
        let prior = format!("a parameter needs a prior, such as `{name} ~ normal(0, 10)`");
        fault.with_hint(match closest(name, self.entries.keys().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`? If not, {prior}"),
            None => prior,
        })
    }

    fn depth(
        &self,
        name: &str,
        span: Span,
        path: &mut Vec<String>,
        known: &mut HashMap<String, usize>,
    ) -> Result<usize> {
        if let Some(start) = path.iter().position(|earlier| earlier == name) {
            let message = format!(
                "`{name}` depends on itself, in the cycle {} -> {name}",
                path[start..].join(" -> ")
            );
            let hint = "break the cycle; a definition, but not a prior, may use its own past, as in \
                        `x = phi * coalesce(lag(x), 0) + shock[year]`";
            return Err(self.error(span, message).with_hint(hint));
        }
        let mut depth = known.get(name).copied().unwrap_or(0);
        if depth == 0 && path.len() <= MAX_CHAIN {
            path.push(name.to_string());
            let mut inner = self.body(name).map(|body| self.mentions(body)).unwrap_or_default();
            self.drop_own_past(name, &mut inner);
            for (inner, span, _) in inner {
                depth = depth.max(self.depth(&inner, span, path, known)?);
            }
            path.pop();
            depth += 1;
            known.insert(name.to_string(), depth);
        }
        if path.len() + depth > MAX_CHAIN {
            let message = format!("more than {MAX_CHAIN} names each depend on the next");
            return Err(self.error(span, message).with_hint("merge some of the definitions"));
        }
        Ok(depth)
    }

    /// The `x` of `if(condition, x, missing)`, or of the same with its branches swapped.
    fn kept_branch<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        let call = Call::of(expr).filter(|call| self.built_in(*call) == Some(Function::If))?;
        let ([_, yes, no], []) = call.bind(self.source, ["condition", "yes", "no"], []).ok()?;
        (self.is_missing(yes) != self.is_missing(no))
            .then(|| if self.is_missing(no) { yes } else { no })
    }

    /// The columns of numbers that an expression transforms row by row, from left to right.
    pub fn columns_in(&self, expr: &Expr) -> Vec<(usize, String)> {
        let (mut found, mut seen, mut open) = (Vec::new(), HashSet::new(), vec![expr]);
        while let Some(expr) = open.pop() {
            let (table, name) = match &expr.kind {
                ExprKind::Column { table, column } => (Some(&table.text), column.text.clone()),
                _ => (None, name_of(expr).map(|(name, _)| name).unwrap_or_default()),
            };
            match self.entries.get(&name) {
                Some(Entry::Column(tables)) => {
                    let is_meant =
                        |at: &&usize| table.is_none_or(|name| self.tables[**at].name.text == *name);
                    found.extend(tables.iter().find(is_meant).map(|&at| (at, name)));
                }
                Some(Entry::Definition(at)) if table.is_none() && seen.insert(*at) => {
                    open.push(&self.definitions[*at].value)
                }
                _ if Call::of(expr).is_some_and(|call| !self.is_transform(call)) => {}
                // The columns that only choose the rows are not the outcome.
                _ if let Some(kept) = self.kept_branch(expr) => open.push(kept),
                _ => open.extend(children(expr).into_iter().rev()),
            }
        }
        found
    }
}
