//! Sorts a model's statements into tables, definitions, parameters and likelihoods.

use std::rc::Rc;

use super::symbols::{Declared, Definition, Entry, Observed, Symbols};
use phcdsl_diagnostic::{Result, closest};
use phcdsl_syntax::ast::{self, BlockKind, ColumnKind, Expr, ExprKind, Name, Statement};

/// The most scalars that one `name[1..n]` may declare.
const MAX_ELEMENTS: u32 = 1000;

/// Parameters with names of their own; one indexed by a key counts once.
const MAX_NAMES: usize = 5000;

impl Symbols<'_> {
    pub(super) fn declare(&mut self, model: ast::Model) -> Result<()> {
        self.functions = model.library.functions;
        self.check_functions(&self.functions)?;
        let mut draws = Vec::new();
        let mut statements: Vec<(BlockKind, Statement)> = Vec::new();
        for block in model.blocks {
            statements
                .extend(block.statements.into_iter().map(|statement| (block.kind, statement)));
        }
        statements.sort_by_key(|(_, statement)| !matches!(statement, Statement::Table(_)));
        for (block, statement) in statements {
            match statement {
                Statement::Table(table) => self.declare_table(table)?,
                Statement::Define { name, dims, value } => {
                    self.claim(&name, None, Entry::Definition(self.definitions.len()))?;
                    let reported = block == BlockKind::Derived;
                    self.definitions.push(Definition { name, dims, value, reported });
                }
                Statement::Draw { targets, ordered, dist } => {
                    draws.push((block, targets, ordered, dist))
                }
                Statement::Forecast(name) => {
                    if let Some(first) = self.forecast.replace(name.clone()) {
                        let hint =
                            format!("the model already forecasts `{}`; keep one", first.text);
                        return Err(self.error(name.span, "a second `forecast`").with_hint(hint));
                    }
                }
            }
        }
        for (block, targets, ordered, dist) in draws {
            let (first, dist) = (self.parameters.len(), Rc::new(dist));
            for target in &targets {
                self.declare_target(block, target, &dist)?;
            }
            let group = first..self.parameters.len();
            if ordered {
                self.check_ordered(&targets, &group, &dist)?;
                self.parameters[group.clone()]
                    .iter_mut()
                    .for_each(|one| one.ordered = Some(group.clone()));
            }
        }
        Ok(())
    }

    fn declare_table(&mut self, table: ast::Table) -> Result<()> {
        let name = &table.name;
        if self.tables.iter().any(|other| other.name.text == name.text) {
            let fault =
                self.error(name.span, format!("there are two tables named `{}`", name.text));
            return Err(fault.with_hint("rename one"));
        }
        if table.columns.is_empty() {
            let fault = self.error(name.span, format!("the table `{}` has no columns", name.text));
            return Err(fault.with_hint("list those that the model uses, such as `yield: real`"));
        }
        for (at, column) in table.columns.iter().enumerate() {
            let (name, earlier) = (&column.name, &table.columns[..at]);
            if earlier.iter().any(|other| other.name.text == name.text) {
                let fault =
                    self.error(name.span, format!("the column `{}` is listed twice", name.text));
                return Err(fault.with_hint("remove one"));
            }
            if column.kind == ColumnKind::Time
                && earlier.iter().any(|other| other.kind == column.kind)
            {
                let fault = self.error(name.span, "a table can have one time column");
                return Err(fault.with_hint(format!("declare `{}` as `int` or `key`", name.text)));
            }
            let is_axis = matches!(column.kind, ColumnKind::Key | ColumnKind::Time);
            let fresh = if is_axis { Entry::Axis(column.kind) } else { Entry::Column(Vec::new()) };
            match self.entries.entry(name.text.clone()).or_insert(fresh) {
                Entry::Axis(kind) if *kind == column.kind => {}
                Entry::Column(tables) if !is_axis => tables.push(self.tables.len()),
                _ => {
                    let message =
                        format!("`{}` is a different kind of column in another table", name.text);
                    let hint =
                        "tables are joined on keys and times of the same name: give both one kind";
                    return Err(self.error(name.span, message).with_hint(hint));
                }
            }
        }
        self.tables.push(table);
        Ok(())
    }

    fn declare_target(&mut self, block: BlockKind, target: &Expr, dist: &Rc<Expr>) -> Result<()> {
        let element = |name: &Name, at: u32| {
            let own = Name { text: format!("{}[{at}]", name.text), span: target.span };
            (own, Some((name.text.clone(), at)))
        };
        let (names, dims) = match &target.kind {
            ExprKind::Name(text) => {
                (vec![(Name { text: text.clone(), span: target.span }, None)], &[][..])
            }
            ExprKind::Indexed { name, dims } => (vec![(name.clone(), None)], &dims[..]),
            ExprKind::Element { name, index } => (vec![element(name, *index)], &[][..]),
            ExprKind::Elements { name, first, last } => {
                if last < first || last - first >= MAX_ELEMENTS {
                    let message =
                        format!("a range must rise, and hold at most {MAX_ELEMENTS} elements");
                    let hint = "for one value a group, index by a key, as in `u[county]`";
                    return Err(self.error(target.span, message).with_hint(hint));
                }
                ((*first..=*last).map(|at| element(name, at)).collect(), &[][..])
            }
            _ => return self.declare_observed(block, target, dist),
        };
        match self.entries.get(&names[0].0.text) {
            Some(Entry::Column(_) | Entry::Definition(_) | Entry::Axis(_)) => {
                return self.declare_observed(block, target, dist);
            }
            None if block == BlockKind::Likelihood && dims.is_empty() => {
                let columns =
                    self.entries.iter().filter(|(_, entry)| matches!(entry, Entry::Column(_)));
                let near = closest(&names[0].0.text, columns.map(|(name, _)| name.as_str()));
                let otherwise =
                    "declare it in a table; a parameter's prior belongs in `priors`".into();
                return Err(self
                    .error(
                        target.span,
                        format!("unknown name `{}`: no table has this column", names[0].0.text),
                    )
                    .with_hint(near.map_or(otherwise, |near| format!("did you mean `{near}`?"))));
            }
            _ => {}
        }
        for (name, element_of) in names {
            if self.parameters.len() == MAX_NAMES {
                let message = format!("the model names more than {MAX_NAMES} parameters");
                let hint = "for one value a group, index by a key, as in `u[county]`";
                return Err(self.error(target.span, message).with_hint(hint));
            }
            self.claim(
                &name,
                element_of.as_ref().map(|(array, _)| array),
                Entry::Parameter(self.parameters.len()),
            )?;
            self.parameters.push(Declared {
                name,
                element_of,
                dims: dims.to_vec(),
                dist: dist.clone(),
                ordered: None,
            });
        }
        Ok(())
    }

    fn declare_observed(&mut self, block: BlockKind, target: &Expr, dist: &Expr) -> Result<()> {
        let text = self.text(target.span);
        let Some((table, column)) = self.columns_in(target).into_iter().next() else {
            let message = format!("`{text}` is neither a new parameter nor an observed column");
            let hint = "a name is either defined with `=` or given a prior with `~`, not both; \
                        a likelihood is about a `real` or `int` column";
            return Err(self.error(target.span, message).with_hint(hint));
        };
        if block == BlockKind::Priors {
            let message = format!(
                "`{text}` is already a column or defined from one, so it cannot have a prior"
            );
            let hint = "rename the parameter; or, to model the column, move this to `likelihood`";
            return Err(self.error(target.span, message).with_hint(hint));
        }
        if self.observed.iter().any(|one| one.table == table && one.column == column) {
            let fault = self.error(target.span, format!("`{column}` already has a likelihood"));
            return Err(fault.with_hint("keep one, or combine them with `mixture`"));
        }
        self.observed.push(Observed { target: target.clone(), dist: dist.clone(), table, column });
        Ok(())
    }

    fn claim(&mut self, name: &Name, array: Option<&String>, entry: Entry) -> Result<()> {
        let base = array.unwrap_or(&name.text);
        let first_element =
            || self.first_elements.get(&name.text).and_then(|one| self.entries.get(one));
        let Some(earlier) =
            self.entries.get(&name.text).or(self.entries.get(base)).or_else(first_element)
        else {
            if array.is_some() {
                self.first_elements.entry(base.to_string()).or_insert_with(|| name.text.clone());
            }
            self.entries.insert(name.text.clone(), entry);
            return Ok(());
        };
        let line = |span| self.source.place(span).line.unwrap_or_default();
        let what = match earlier {
            Entry::Axis(_) | Entry::Column(_) => "is already a column".to_string(),
            Entry::Definition(at) => {
                format!("is already defined, on line {}", line(self.definitions[*at].name.span))
            }
            Entry::Parameter(at) => {
                format!("already has a prior, on line {}", line(self.parameters[*at].name.span))
            }
        };
        Err(self
            .error(name.span, format!("`{}` {what}", name.text))
            .with_hint("remove one, or rename it"))
    }
}
