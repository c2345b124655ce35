//! Model text to a tree with spans. `grammar/phc.ebnf` states what is accepted.

pub mod ast;
mod decode;
mod expression;

mod format;

mod imports;
mod layout;
mod lexer;
mod statement;
#[cfg(test)]
mod tests;
mod tokens;

pub use decode::decode;
pub use format::format;
pub use imports::link;

use phcdsl_diagnostic::{Diagnostic, Result, Source};

/// The largest model file, in bytes.
pub const MAX_BYTES: usize = 1_000_000;
/// How many brackets, signs and powers may enclose one another.
pub const MAX_NESTING: usize = 64;
/// The height of an expression's tree, which later stages recurse on.
pub const MAX_DEPTH: usize = 1_000;
/// Past this many errors, the rest are likely to be echoes of the first.
const MAX_ERRORS: usize = 10;

/// The tree of a model, or its first few syntax errors.
pub fn parse(source: &Source) -> Result<ast::Model> {
    parse_with(source, statement::model)
}

fn parse_library(source: &Source) -> Result<ast::Library> {
    parse_with(source, statement::library)
}

fn parse_with<T>(
    source: &Source,
    parser: fn(tokens::Tokens, &mut Vec<tokens::fault::Fault>) -> T,
) -> Result<T> {
    check_size(&source.name, source.text.len())?;
    let tokens = layout::significant(&lexer::lex(&source.text));
    let mut faults = Vec::new();
    let model = parser(tokens::Tokens::new(&tokens), &mut faults);
    let errors = faults
        .into_iter()
        .take(MAX_ERRORS)
        .map(|fault| source.error(fault.span, fault.message).with_hint(fault.hint));
    Diagnostic::all(errors).map_or(Ok(model), Err)
}

fn check_size(name: &str, bytes: usize) -> Result<()> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    let limit = MAX_BYTES / 1_000_000;
    Err(Diagnostic::new(format!("{name} is larger than the {limit} MB that a model may be"))
        .with_hint("a model is a short .phc text; give a table of data with `⟦data⟧`"))
}
