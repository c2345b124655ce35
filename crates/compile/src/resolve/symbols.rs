//! The symbol table: what each name was declared as.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use phcdsl_diagnostic::{Diagnostic, Result, Source, Span, closest};
use phcdsl_syntax::ast::{self, ColumnKind, Expr, ExprKind, Name};

pub const MISSING: &str = "missing";

pub struct Symbols<'a> {
    pub source: &'a Source,
    pub tables: Vec<ast::Table>,
    pub entries: HashMap<String, Entry>,
    /// For a name declared as `b[1..3]`, its first element.
    pub first_elements: HashMap<String, String>,
    pub definitions: Vec<Definition>,
    pub parameters: Vec<Declared>,
    pub observed: Vec<Observed>,
    pub forecast: Option<Name>,
    /// The definitions in each recursion.
    pub recursions: Vec<Vec<usize>>,
    /// The model's own functions and distributions, with those that it imports.
    pub functions: Vec<ast::Function>,
}

#[derive(Clone, Debug)]
pub enum Entry {
    /// A key or time column, which is one dimension in every table that has it.
    Axis(ColumnKind),
    /// The tables that have a column of numbers with this name.
    Column(Vec<usize>),
    Definition(usize),
    Parameter(usize),
}

pub struct Definition {
    pub name: Name,
    pub dims: Vec<Name>,
    pub value: Expr,
    pub reported: bool,
}

pub struct Declared {
    pub name: Name,
    pub element_of: Option<(String, u32)>,
    pub dims: Vec<Name>,
    pub dist: Rc<Expr>,
    pub ordered: Option<Range<usize>>,
}

pub struct Observed {
    pub target: Expr,
    pub dist: Expr,
    pub table: usize,
    pub column: String,
}

impl<'a> Symbols<'a> {
    pub fn new(source: &'a Source) -> Self {
        Symbols {
            source,
            tables: Vec::new(),
            entries: HashMap::new(),
            first_elements: HashMap::new(),
            definitions: Vec::new(),
            parameters: Vec::new(),
            observed: Vec::new(),
            forecast: None,
            recursions: Vec::new(),
            functions: Vec::new(),
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.source.error(span, message)
    }

    pub fn text(&self, span: Span) -> &str {
        &self.source.text[span.start..span.end]
    }

    /// Whether an expression is the word `missing`, which a model may also use as a name.
    pub fn is_missing(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Name(name) if name == MISSING && !self.entries.contains_key(name))
    }

    pub fn set_constant(&mut self, name: &str, value: f64) -> Result<()> {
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
        Err(Diagnostic::new(format!("⟦set {name}⟧: the model has no constant of that name"))
            .with_hint(hint))
    }
}
