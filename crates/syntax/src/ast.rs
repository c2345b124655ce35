//! The tree of a model file.

use phcdsl_diagnostic::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `model NAME`, then blocks in any order.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub name: Name,
    pub blocks: Vec<Block>,
    pub library: Library,
}

/// What a model may share with others: the contents of its `functions` blocks, and its imports.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Library {
    pub functions: Vec<Function>,
    pub imports: Vec<Import>,
    /// The files whose text follows the model's own, each after a line `imported "PATH"`.
    pub imported: Vec<String>,
}

/// `import "PATH"`
#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub path: Name,
    /// The imported file that holds this line; empty for the model's own.
    pub within: String,
}

/// `name(a, b) = value where { members }`, or `distribution name(a, b) { members }`.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: Name,
    /// `None` for a member that is a plain value.
    pub parameters: Option<Vec<Name>>,
    /// `None` for a distribution.
    pub value: Option<Expr>,
    pub members: Vec<Function>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Data,
    Likelihood,
    Process,
    Priors,
    Derived,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub kind: BlockKind,
    pub statements: Vec<Statement>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    Table(Table),
    /// `name = value`, or `name[county] = value` to state its dimensions.
    Define {
        name: Name,
        dims: Vec<Name>,
        value: Expr,
    },
    /// `a, b[county], c[1..3] ~ dist`, `log(y) ~ dist`, or `ordered mu[1..2] ~ dist`.
    Draw {
        targets: Vec<Expr>,
        ordered: bool,
        dist: Expr,
    },
    /// `forecast NAME`: the quantity that `predict` and `premium` are about.
    Forecast(Name),
}

/// `table NAME from SOURCE [repeated] { column: kind ... }`
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub name: Name,
    pub source: TableSource,
    /// Rows may share their keys and time, as farms in one county do.
    pub repeated: bool,
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TableSource {
    /// A quoted path, without its quotes; the span covers them.
    File(Name),
    BuiltIn(Name),
}

/// `name: key`, `name: key complete`, `name: time`, `name: real` or `name: int`.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: Name,
    pub kind: ColumnKind,
    /// Every key in this column is part of the model, with or without observations.
    pub complete: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum ColumnKind {
    Key,
    Time,
    Real,
    Int,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Number(f64),
    Name(String),
    /// `table.column`
    Column {
        table: Name,
        column: Name,
    },
    /// `name[county]` or `name[county, year]`
    Indexed {
        name: Name,
        dims: Vec<Name>,
    },
    /// `name[2]`
    Element {
        name: Name,
        index: u32,
    },
    /// `name[1..4]`, both ends included.
    Elements {
        name: Name,
        first: u32,
        last: u32,
    },
    /// `[county, year]` as the value of `by`, or `[0, a + b]` as that of a vector.
    List(Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Call {
        function: Name,
        arguments: Vec<Argument>,
    },
}

/// `value` or `name = value`
#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

/// From the loosest to the tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, a leading
/// `-`, and `^`, which groups to the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}
