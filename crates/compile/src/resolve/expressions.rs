//! Expressions and the names in them.

pub mod calls;
pub mod recursions;
pub mod scopes;

use std::collections::HashMap;
use std::sync::Arc;

use super::arguments::Call;
use super::functions::Constructor;
use super::names;
use super::symbols::{Entry, Symbols};
use crate::tree::{Column, Dimension, Dims, Expr, ExprId, ExprKind, Item, Levels, Map, Model};
use calls::bases;
use calls::distributions::joint;
use phcdsl_diagnostic::{Diagnostic, Result, Span, closest};
use phcdsl_dist::CustomFamily;
use phcdsl_syntax::ast::{self, ColumnKind, Name, Operator};
use scopes::Scopes;

/// Expressions within expressions, counted through the names that they use.
const MAX_NESTING: usize = 4000;

pub struct Resolver<'a> {
    pub symbols: &'a Symbols<'a>,
    pub model: Model,
    /// What each name that has been met stands for.
    pub items: HashMap<String, Item>,
    columns: HashMap<Column, ExprId>,
    depth: usize,
    /// Whether the arguments of a hidden Markov model are being resolved.
    pub is_in_chain: bool,
    pub scopes: Scopes<'a>,
    /// The model's own distributions that have been met.
    pub families: HashMap<String, Arc<CustomFamily>>,
}

impl<'a> Resolver<'a> {
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        let mut dimensions: Vec<Dimension> = Vec::new();
        let of_pairs = joint::tables_of_pairs(symbols);
        let own = |(at, table): (usize, &'a ast::Table)| {
            &table.columns[..if of_pairs.contains(&at) { 1 } else { table.columns.len() }]
        };
        for kind in [ColumnKind::Key, ColumnKind::Time] {
            if kind == ColumnKind::Time {
                let bases =
                    symbols.definitions.iter().filter(|one| bases::is_basis(symbols, &one.value));
                let pairs =
                    symbols.parameters.iter().filter_map(|one| joint::pairs_name(symbols, one));
                dimensions.extend(
                    bases.map(|one| Dimension { name: one.name.clone(), levels: Levels::Basis }),
                );
                dimensions.extend(pairs.map(|name| Dimension { name, levels: Levels::Pairs }));
            }
            for column in symbols.tables.iter().enumerate().flat_map(own) {
                let is_new = dimensions.iter().all(|known| known.name.text != column.name.text);
                if column.kind == kind && is_new {
                    dimensions
                        .push(Dimension { name: column.name.clone(), levels: Levels::Column });
                }
            }
        }
        let model = Model { dimensions, ..Model::default() };
        Resolver {
            symbols,
            model,
            items: HashMap::new(),
            columns: HashMap::new(),
            depth: 0,
            scopes: Scopes::default(),
            is_in_chain: false,
            families: HashMap::new(),
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.symbols.error(span, message)
    }

    pub fn push(&mut self, kind: ExprKind, span: Span) -> ExprId {
        let is_data = !matches!(kind, ExprKind::Parameter(_))
            && self.model.operands(&kind).into_iter().all(|id| self.model[id].is_data);
        self.model.exprs.push(Expr { kind, span, is_data, is_shared: false });
        ExprId(self.model.exprs.len() - 1)
    }

    /// The distribution that a call is of. The model's own names hide the built-in ones.
    pub fn constructor(&self, call: Call) -> Option<Constructor> {
        match self.symbols.function(&call.function.text) {
            Some(own) => own.value.is_none().then_some(Constructor::Custom),
            None => Constructor::named(&call.function.text),
        }
    }

    pub fn share(&mut self, id: ExprId) {
        self.model.exprs[id.0].is_shared = true;
    }

    pub fn value(&mut self, expr: &ast::Expr) -> Result<ExprId> {
        let item = self.item(expr)?;
        self.numbers(item, expr.span)
    }

    pub fn optional(&mut self, expr: Option<&ast::Expr>) -> Result<Option<ExprId>> {
        expr.map(|expr| self.value(expr)).transpose()
    }

    pub fn numbers(&self, item: Item, span: Span) -> Result<ExprId> {
        let (what, hint) = match item {
            Item::Numbers(id) => return Ok(id),
            Item::Space(_) => {
                ("a space", "pass it to `gp`, or summarise its distances, as in `max(geo)`")
            }
            Item::Basis(_) => {
                ("a set of columns", "multiply it by its coefficients, as in `dot(x, b[x])`")
            }
            Item::Neighbours(_) => {
                ("a map of neighbours", "pass it to `icar`, `car`, `leroux` or `bym2`")
            }
            Item::Variogram(_) => {
                ("a variogram", "summarise it, as in `mean(v)` or `fitted_sill(v)`")
            }
        };
        let text = self.symbols.text(span);
        Err(self.error(span, format!("`{text}` is {what}, not a number")).with_hint(hint))
    }

    pub fn item(&mut self, expr: &ast::Expr) -> Result<Item> {
        if self.depth > MAX_NESTING {
            let message = format!("expressions nest more than {MAX_NESTING} deep here");
            return Err(self.error(expr.span, message).with_hint("simplify the model"));
        }
        self.depth += 1;
        let item = self.nested_item(expr);
        self.depth -= 1;
        item
    }

    fn nested_item(&mut self, expr: &ast::Expr) -> Result<Item> {
        use ast::ExprKind as Syntax;
        if let Some(item) = self.scoped(expr)? {
            return Ok(item);
        }
        let kind = match &expr.kind {
            Syntax::Number(value) => ExprKind::Number(*value),
            Syntax::Name(_) if self.symbols.is_missing(expr) => ExprKind::Missing,
            Syntax::Name(_) | Syntax::Element { .. } => return self.reference(expr, None),
            Syntax::Indexed { dims, .. } => return self.reference(expr, Some(dims)),
            Syntax::Column { table, column } => {
                let (name, target) =
                    (self.symbols.text(expr.span).into(), self.qualified(table, column)?);
                ExprKind::Reference { name, target, stated: None }
            }
            Syntax::Elements { .. } | Syntax::List(_) => {
                return Err(self
                    .error(expr.span, "this is a list, where a value is needed")
                    .with_hint(
                        "a range such as `b[1..3]` goes left of `~` or in `covariates`, and a list after `by =` or in `multi_normal`",
                    ));
            }
            Syntax::Call { function, arguments } => {
                return calls::resolve(self, Call { function, arguments, span: expr.span });
            }
            Syntax::Negate(x) => ExprKind::Map(Map::Negate, self.value(x)?),
            Syntax::Not(x) => ExprKind::Map(Map::Not, self.value(x)?),
            Syntax::Binary(operator, a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                self.binary(*operator, a, b)
            }
        };
        Ok(Item::Numbers(self.push(kind, expr.span)))
    }

    /// `x^2` and `x * x` are one node, so that later passes need know only that.
    fn binary(&self, operator: Operator, a: ExprId, b: ExprId) -> ExprKind {
        let [left, right] = [a, b].map(|id| self.model.definiens(id));
        let is_two = matches!(self.model[right].kind, ExprKind::Number(2.0));
        if (operator == Operator::Power && is_two)
            || (operator == Operator::Multiply && left == right)
        {
            return ExprKind::Map(Map::Square, a);
        }
        ExprKind::Binary(operator, a, b)
    }

    fn reference(&mut self, expr: &ast::Expr, dims: Option<&[Name]>) -> Result<Item> {
        let (name, span) = names::name_of(expr).unwrap_or_default();
        let item = self.named(&name, span)?;
        let Item::Numbers(target) = item else { return Ok(item) };
        // A parameter must always be written with its dimensions.
        let is_parameter = matches!(self.symbols.entries.get(&name), Some(Entry::Parameter(at))
            if joint::pairs_name(self.symbols, &self.symbols.parameters[*at]).is_none());
        if let Some(element) =
            bases::element(self, &name, target, dims.unwrap_or_default(), expr.span)?
        {
            return Ok(Item::Numbers(self.push(element, expr.span)));
        }
        let stated =
            dims.or(is_parameter.then_some(&[])).map(|dims| self.dims(dims)).transpose()?;
        // Within its own recursion, a name's dimensions are not known yet.
        let stated = stated.filter(|_| !matches!(self.model[target].kind, ExprKind::Member { .. }));
        Ok(Item::Numbers(self.push(ExprKind::Reference { name, target, stated }, expr.span)))
    }

    pub fn definition(&mut self, at: usize) -> Result<Item> {
        let name = &self.symbols.definitions[at].name;
        self.named(&name.text, name.span)
    }

    /// What stands right of a definition's `=`.
    pub fn defined(&mut self, at: usize) -> Result<Item> {
        let definition = &self.symbols.definitions[at];
        if definition.dims.is_empty() {
            return self.item(&definition.value);
        }
        let (value, dims) = (self.value(&definition.value)?, self.dims(&definition.dims)?);
        let kind = ExprKind::Broadcast { name: definition.name.text.clone(), value, dims };
        Ok(Item::Numbers(self.push(kind, definition.dims[0].span)))
    }

    pub fn named(&mut self, name: &str, span: Span) -> Result<Item> {
        if let Some(item) = self.items.get(name) {
            return Ok(*item);
        }
        let symbols = self.symbols;
        let item = match symbols.entries.get(name) {
            Some(&Entry::Parameter(at)) => Item::Numbers(self.push(ExprKind::Parameter(at), span)),
            Some(&Entry::Definition(at)) => match symbols.recursion(name) {
                Some(members) => return self.recursion(members, name),
                None => self.defined(at)?,
            },
            Some(Entry::Column(tables)) if tables.len() == 1 => {
                Item::Numbers(self.column(tables[0], name, span))
            }
            Some(Entry::Column(tables)) => {
                let table = &symbols.tables[tables[0]].name.text;
                let fault = self.error(span, format!("more than one table has a column `{name}`"));
                return Err(fault.with_hint(format!("say which, as in `{table}.{name}`")));
            }
            Some(Entry::Axis(ColumnKind::Time)) => {
                let dims = self.dims(&[Name { text: name.into(), span }])?;
                Item::Numbers(self.push(ExprKind::Time(dims[0]), span))
            }
            Some(Entry::Axis(_)) | None => {
                let fault = self.error(span, format!("`{name}` is a key, not a number"));
                return Err(fault.with_hint(format!("use it as an index, as in `effect[{name}]`")));
            }
        };
        if let Item::Numbers(id) = item {
            self.share(id);
        }
        self.items.insert(name.into(), item);
        Ok(item)
    }

    fn column(&mut self, table: usize, name: &str, span: Span) -> ExprId {
        let column = Column { table, name: name.into() };
        if let Some(id) = self.columns.get(&column) {
            return *id;
        }
        let id = self.push(ExprKind::Column(column.clone()), span);
        self.share(id);
        self.columns.insert(column, id);
        id
    }

    fn qualified(&mut self, table: &Name, column: &Name) -> Result<ExprId> {
        let tables = &self.symbols.tables;
        let Some(at) = tables.iter().position(|one| one.name.text == table.text) else {
            let names = tables.iter().map(|one| &*one.name.text).collect::<Vec<_>>().join(", ");
            let fault = self.error(table.span, format!("there is no table `{}`", table.text));
            return Err(fault.with_hint(format!("the tables are {names}")));
        };
        match tables[at].columns.iter().find(|one| one.name.text == column.text).map(|one| one.kind)
        {
            Some(ColumnKind::Real | ColumnKind::Int) => {
                Ok(self.column(at, &column.text, column.span))
            }
            Some(ColumnKind::Key | ColumnKind::Time) => {
                let item = self.named(&column.text, column.span)?;
                self.numbers(item, column.span)
            }
            None => {
                let message = format!("the table `{}` has no column `{}`", table.text, column.text);
                Err(self
                    .error(column.span, message)
                    .with_hint("add it to the table's list of columns"))
            }
        }
    }

    pub fn dims(&self, names: &[Name]) -> Result<Dims> {
        let known = || self.model.dimensions.iter().map(|one| one.name.text.as_str());
        let mut dims = Vec::new();
        for name in names {
            let dim = known().position(|known| known == name.text).ok_or_else(|| {
                let hint = match closest(&name.text, known()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "a dimension is a `key` or `time` column of a table".into(),
                };
                self.error(name.span, format!("`{}` is not a dimension", name.text)).with_hint(hint)
            })?;
            if dims.contains(&dim) {
                let fault = self.error(name.span, format!("`{}` is listed twice", name.text));
                return Err(fault.with_hint("remove one"));
            }
            dims.push(dim);
        }
        dims.sort_unstable();
        Ok(dims)
    }

    /// The dimensions after `by =` or `each =`.
    pub fn grouping(&self, expr: Option<&ast::Expr>) -> Result<Option<Dims>> {
        let name = |expr: &ast::Expr| match &expr.kind {
            ast::ExprKind::Name(text) => Ok(Name { text: text.clone(), span: expr.span }),
            _ => Err(self
                .error(expr.span, "a dimension is needed here")
                .with_hint("such as `county` or `[county, year]`")),
        };
        let dims = |expr| self.dims(&listed(expr).iter().map(name).collect::<Result<Vec<_>>>()?);
        expr.map(dims).transpose()
    }

    /// One of a few words, such as a kernel's name.
    pub fn word<T: Copy>(&self, expr: &ast::Expr, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let text = if let ast::ExprKind::Name(text) = &expr.kind {
            text
        } else {
            self.symbols.text(expr.span)
        };
        choices.iter().find(|choice| choice.0 == text).map(|choice| choice.1).ok_or_else(|| {
            let names = choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
            self.error(expr.span, format!("unknown {what} `{text}`"))
                .with_hint(format!("choose from {names}"))
        })
    }
}

/// The items of a list, or else the one expression.
pub fn listed(expr: &ast::Expr) -> &[ast::Expr] {
    if let ast::ExprKind::List(items) = &expr.kind { items } else { std::slice::from_ref(expr) }
}

/// The argument's item for each of `count` things, where one item serves for all.
pub fn each<'e>(
    r: &Resolver,
    expr: &'e ast::Expr,
    count: usize,
    things: &str,
) -> Result<Vec<&'e ast::Expr>> {
    match listed(expr) {
        [one] => Ok(vec![one; count]),
        all if all.len() == count => Ok(all.iter().collect()),
        all => Err(r
            .error(
                expr.span,
                format!("this list has {} items, and the number of {things} is {count}", all.len()),
            )
            .with_hint("give one item for each, or a single value for all")),
    }
}
