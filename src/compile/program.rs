//! A parsed model with its names sorted out. Nothing here needs the data.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Source, Span, closest};
use crate::stack::with_deep_stack;
use crate::syntax::ast::{self, ColumnKind, Expr, ExprKind, Name};
use crate::table::{ColumnSpec, TableSource, TableSpec};

pub struct Program {
    pub source: Source,
    pub name: String,
    pub(super) tables: Vec<ast::Table>,
    pub(super) entries: HashMap<String, Entry>,
    /// For a name declared as `b[1..3]`, its first element.
    pub(super) first_elements: HashMap<String, String>,
    pub(super) definitions: Vec<Definition>,
    pub(super) parameters: Vec<Declared>,
    pub(super) observed: Vec<Observed>,
    pub(super) forecast: Option<Name>,
    /// The likelihood statement that the user asked for, over `forecast`.
    pub(super) chosen_outcome: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Entry {
    /// A key or time column, which is one dimension in every table that has it.
    Axis(ColumnKind),
    /// The tables that have a column of numbers with this name.
    Column(Vec<usize>),
    Definition(usize),
    Parameter(usize),
}

pub(super) struct Definition {
    pub name: Name,
    pub dims: Vec<Name>,
    pub value: Expr,
    pub reported: bool,
}

pub(super) struct Declared {
    pub name: Name,
    pub dims: Vec<Name>,
    pub law: Arc<Expr>,
    /// The parameters that it is in ascending order with, itself included.
    pub ordered: Option<Range<usize>>,
}

pub(super) struct Observed {
    pub target: Expr,
    pub law: Expr,
    pub table: usize,
    pub column: String,
}

impl Program {
    /// `constants` replace definitions that are a plain number.
    pub fn new(source: Source, constants: &[(String, f64)]) -> Result<Program> {
        with_deep_stack(|| {
            let model = crate::syntax::parse(&source)?;
            let mut program = Program {
                source,
                name: model.name.text.clone(),
                tables: Vec::new(),
                entries: HashMap::new(),
                first_elements: HashMap::new(),
                definitions: Vec::new(),
                parameters: Vec::new(),
                observed: Vec::new(),
                forecast: None,
                chosen_outcome: None,
            };
            program.declare(model)?;
            program.check_names()?;
            constants.iter().try_for_each(|(name, value)| program.set_constant(name, *value))?;
            Ok(program)
        })
    }

    pub(super) fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.source.error(span, message)
    }

    /// Placed where the parameter is declared.
    pub fn parameter_error(&self, name: &str, message: String) -> Diagnostic {
        match self.entries.get(name) {
            Some(&Entry::Parameter(at)) => self.error(self.parameters[at].name.span, message),
            _ => Diagnostic::new(message),
        }
    }

    pub(super) fn text(&self, span: Span) -> &str {
        &self.source.text[span.start..span.end]
    }

    /// Paths are relative to `folder`, the model file's.
    pub fn table_specs(&self, folder: &Path) -> Vec<TableSpec> {
        let spec = |(at, table): (usize, &ast::Table)| {
            let (source, span) = match &table.source {
                ast::TableSource::File(path) => {
                    (TableSource::File(folder.join(&path.text)), path.span)
                }
                ast::TableSource::BuiltIn(name) => {
                    (TableSource::BuiltIn(name.text.clone()), name.span)
                }
            };
            let has = |kind| table.columns.iter().any(|column| column.kind == kind);
            let observed = self.outcomes(at).next().is_some();
            let columns = table.columns.iter().map(|column| ColumnSpec {
                name: column.name.text.clone(),
                kind: column.kind,
                outcome: self.outcomes(at).any(|outcome| outcome == column.name.text),
                complete: column.complete,
            });
            TableSpec {
                name: table.name.text.clone(),
                source,
                declared_at: Some(self.source.place(span)),
                columns: columns.collect(),
                unique: !table.repeated
                    && (has(ColumnKind::Time) || (has(ColumnKind::Key) && !observed)),
                observed,
            }
        };
        self.tables.iter().enumerate().map(spec).collect()
    }

    /// A table's columns that stand to the left of a `~`.
    pub(super) fn outcomes(&self, table: usize) -> impl Iterator<Item = &str> {
        self.observed.iter().filter(move |one| one.table == table).map(|one| one.column.as_str())
    }

    fn set_constant(&mut self, name: &str, value: f64) -> Result<()> {
        fn is_number(expr: &Expr) -> bool {
            match &expr.kind {
                ExprKind::Negate(inner) => is_number(inner),
                kind => matches!(kind, ExprKind::Number(_)),
            }
        }
        let mut constants: Vec<_> =
            self.definitions.iter_mut().filter(|one| is_number(&one.value)).collect();
        if let Some(constant) = constants.iter_mut().find(|one| one.name.text == name) {
            constant.value.kind = ExprKind::Number(value);
            return Ok(());
        }
        let names: Vec<&str> = constants.iter().map(|one| one.name.text.as_str()).collect();
        let hint = match closest(name, names.iter().copied()) {
            Some(near) => format!("did you mean `{near}`?"),
            None if names.is_empty() => format!("define it in the model first, as in `{name} = 1`"),
            None => format!("its constants are {}", names.join(", ")),
        };
        Err(Diagnostic::new(format!("--set {name}: the model has no constant of that name"))
            .hint(hint))
    }
}
