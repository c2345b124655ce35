//! Definitions that use their own past. Those on a cycle through `lag` are resolved together.

use std::collections::{HashMap, HashSet};

use crate::resolve::arguments::Call;
use crate::resolve::expressions::Resolver;
use crate::resolve::names::children;
use crate::resolve::symbols::{Entry, Symbols};
use crate::tree::{ExprId, ExprKind, Item, Recursion};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_syntax::ast::{ColumnKind, Expr};

type Edges<'n> = HashMap<&'n str, Vec<&'n str>>;

fn reached<'n>(edges: &Edges<'n>, from: &'n str) -> HashSet<&'n str> {
    let (mut seen, mut open) = (HashSet::new(), vec![from]);
    while let Some(name) = open.pop() {
        open.extend(edges.get(name).into_iter().flatten().filter(|next| seen.insert(**next)));
    }
    seen
}

impl Symbols<'_> {
    /// The outermost calls of `lag` in an expression.
    fn lags(&self, expr: &Expr) -> Vec<Span> {
        let (mut found, mut open) = (Vec::new(), vec![expr]);
        while let Some(expr) = open.pop() {
            match Call::of(expr) {
                Some(call) if call.function.text == "lag" && self.function("lag").is_none() => {
                    found.push(call.span)
                }
                _ => open.extend(children(expr)),
            }
        }
        found
    }

    /// A cycle that passes through a prior is no recursion, and is reported with the other cycles.
    pub fn find_recursions(&mut self) {
        let (mut uses, mut used_by) = (Edges::new(), Edges::new());
        for name in self.entries.keys() {
            for (inner, ..) in self.body(name).map(|body| self.mentions(body)).unwrap_or_default() {
                if let Some((inner, _)) = self.entries.get_key_value(&inner) {
                    uses.entry(name).or_default().push(inner);
                    used_by.entry(inner).or_default().push(name);
                }
            }
        }
        let mut found: Vec<Vec<usize>> = Vec::new();
        for (at, definition) in self.definitions.iter().enumerate() {
            if self.lags(&definition.value).is_empty() || found.iter().any(|one| one.contains(&at))
            {
                continue;
            }
            let [after, before] =
                [&uses, &used_by].map(|edges| reached(edges, &definition.name.text));
            let place = |name: &&str| {
                if let Entry::Definition(at) = self.entries[*name] { Some(at) } else { None }
            };
            let members: Option<Vec<usize>> = after.intersection(&before).map(place).collect();
            found.extend(members.filter(|members| !members.is_empty()));
        }
        found.iter_mut().for_each(|members| members.sort_unstable());
        self.recursions = found;
    }

    /// The definitions in the recursion that a name belongs to.
    pub fn recursion(&self, name: &str) -> Option<&[usize]> {
        let Entry::Definition(at) = self.entries.get(name)? else { return None };
        self.recursions.iter().find(|members| members.contains(at)).map(Vec::as_slice)
    }

    /// Takes from the names that one uses those of its recursion that it uses under a `lag`.
    pub fn drop_own_past<T>(&self, name: &str, used: &mut Vec<(String, Span, T)>) {
        if let Some((members, body)) = self.recursion(name).zip(self.body(name)) {
            let lags = self.lags(body);
            let is_lagged =
                |span: &Span| lags.iter().any(|lag| lag.start <= span.start && span.end <= lag.end);
            used.retain(|(inner, span, _)| {
                !(is_lagged(span) && self.recursion(inner) == Some(members))
            });
        }
    }
}

impl Resolver<'_> {
    /// Resolves all the `members`, and gives the one that is `wanted`.
    pub fn recursion(&mut self, members: &[usize], wanted: &str) -> Result<Item> {
        let symbols = self.symbols;
        let names = || members.iter().map(|&at| &symbols.definitions[at].name).enumerate();
        let (time, start) = (self.time_of(members)?, self.model.exprs.len());
        let mut dependent = HashSet::new();
        for (member, name) in names() {
            let id = self.push(ExprKind::Member { member, time }, name.span);
            self.items.insert(name.text.clone(), Item::Numbers(id));
            dependent.insert(id);
        }
        let mut bodies = Vec::new();
        for (&at, (_, name)) in members.iter().zip(names()) {
            let item = self.defined(at)?;
            bodies.push(self.numbers(item, name.span)?);
        }
        for id in (start..self.model.exprs.len()).map(ExprId) {
            use ExprKind::*;
            let kind = &self.model[id].kind;
            if !self.model.operands(kind).iter().any(|operand| dependent.contains(operand)) {
                continue;
            }
            let is_elementwise = matches!(
                kind,
                Reference { .. }
                    | Broadcast { .. }
                    | Map(..)
                    | Binary(..)
                    | Fold(..)
                    | If { .. }
                    | IsMissing(_)
            );
            if !(is_elementwise || matches!(kind, Lag { steps, .. } if !dependent.contains(steps)))
            {
                let span = self.model[id].span;
                let message = format!(
                    "`{}` is part of the recursion of `{wanted}`, which is worked out one time after another",
                    symbols.text(span)
                );
                return Err(self
                    .error(span, message)
                    .with_hint("within a recursion, use `lag` and what works element by element"));
            }
            dependent.insert(id);
        }
        let of = self.model.recursions.len();
        self.model.recursions.push(Recursion { bodies, dependent });
        for (member, name) in names() {
            let id = self.push(ExprKind::Recursion { of, member }, name.span);
            self.items.insert(name.text.clone(), Item::Numbers(id));
        }
        Ok(self.items[wanted])
    }

    /// The time that a member states, or else the model's only one.
    fn time_of(&self, members: &[usize]) -> Result<usize> {
        let (symbols, dimensions) = (self.symbols, &self.model.dimensions);
        let is_time = |at: &usize| {
            matches!(
                symbols.entries.get(&dimensions[*at].name.text),
                Some(Entry::Axis(ColumnKind::Time))
            )
        };
        for &at in members {
            if let Some(time) = self.dims(&symbols.definitions[at].dims)?.into_iter().rfind(is_time)
            {
                return Ok(time);
            }
        }
        let name = &symbols.definitions[members[0]].name;
        match (0..dimensions.len()).filter(is_time).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            _ => Err(self
                .error(name.span, format!("`{}` uses its own past, so it needs one dimension of time", name.text))
                .with_hint(format!("declare a `time` column; if there are several, say which, as in `{}[year] = ...`", name.text))),
        }
    }
}
