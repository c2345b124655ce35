//! A model with its names resolved. Nothing here needs the data.

use std::path::Path;

use crate::resolve;
use crate::tree::Model;
use phcdsl_diagnostic::{Diagnostic, Result, Source, Span};
use phcdsl_math::stack::with_deep_stack;
use phcdsl_syntax::ast::{self, ColumnKind};
use phcdsl_table::{ColumnSpec, TableSource, TableSpec};

pub struct Program {
    pub source: Source,
    pub name: String,
    pub(crate) tables: Vec<ast::Table>,
    pub(crate) model: Model,
    /// The likelihood statement that the user asked for, over `forecast`.
    pub(crate) chosen_outcome: Option<usize>,
}

impl Program {
    /// `constants` replace definitions that are a plain number. The files that the model imports are
    /// read, and become part of its source.
    pub fn new(mut source: Source, constants: &[(String, f64)]) -> Result<Program> {
        with_deep_stack(|| {
            let syntax = phcdsl_syntax::link(&mut source)?;
            let name = syntax.name.text.clone();
            let (tables, model) = resolve::run(&source, syntax, constants)?;
            Ok(Program { source, name, tables, model, chosen_outcome: None })
        })
    }

    pub(crate) fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.source.error(span, message)
    }

    /// For going on with a chain that release 1 saved: it tied a field to its mean, sill and range
    /// only where they were spelt in one way.
    pub fn keep_release_1_coordinates(&mut self) {
        self.model.keeps_release_1_coordinates = true;
        self.sample_every_field();
    }

    /// For going on with a chain of state version 1 or 2. No field was then made given another, or
    /// apart from its nugget, and the forms were tuned once, after a short climb.
    pub fn keep_earlier_coordinates(&mut self) {
        self.model.keeps_earlier_coordinates = true;
    }

    pub fn keeps_earlier_coordinates(&self) -> bool {
        self.model.keeps_earlier_coordinates
    }

    /// Stops the compiler from integrating out latent fields.
    pub fn sample_every_field(&mut self) {
        self.model.samples_every_field = true;
    }

    pub fn samples_every_field(&self) -> bool {
        self.model.samples_every_field
    }

    /// For tables in which outcomes are blanked on purpose: such a row's bounds are dropped with it.
    pub fn expect_hidden_outcomes(&mut self) {
        self.model.has_hidden_outcomes = true;
    }

    /// Placed where the parameter is declared.
    pub fn parameter_error(&self, name: &str, message: String) -> Diagnostic {
        match self.model.parameters.iter().find(|one| one.name.text == name) {
            Some(parameter) => self.error(parameter.name.span, message),
            None => Diagnostic::new(message),
        }
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        &self.source.text[span.start..span.end]
    }

    /// Paths are relative to `folder`, the model file's.
    pub fn table_specs(&self, folder: &Path) -> Vec<TableSpec> {
        let spec = |(at, table): (usize, &ast::Table)| {
            let (source, span) = match &table.source {
                ast::TableSource::File(path) => {
                    (TableSource::File(folder.join(&path.text).into()), path.span)
                }
                ast::TableSource::BuiltIn(name) => {
                    (TableSource::BuiltIn(name.text.clone()), name.span)
                }
            };
            let has_pairs = self.model.neighbours.iter().any(|one| one.table == Some(at));
            let source = if has_pairs { TableSource::Neighbours(Box::new(source)) } else { source };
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
                unique: !(table.repeated || has_pairs)
                    && (has(ColumnKind::Time) || (has(ColumnKind::Key) && !observed)),
                observed,
            }
        };
        self.tables.iter().enumerate().map(spec).collect()
    }

    /// A table's columns that stand to the left of a `~`.
    pub(crate) fn outcomes(&self, table: usize) -> impl Iterator<Item = &str> {
        let outcomes = self.model.likelihoods.iter().map(|one| &one.outcome);
        outcomes.filter(move |one| one.table == table).map(|one| one.name.as_str())
    }
}
