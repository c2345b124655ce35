mod ebnf;
mod files;
mod formatting;
mod grammar;
mod messages;
mod trees;

use crate::ast::Model;
use phcdsl_diagnostic::{Result, Source};

const SHIPPED: &str = include_str!("../../../../models/phc_normal.phc");

fn source(text: &str) -> Source {
    Source { name: "model.phc".into(), text: text.into() }
}

fn parse(text: &str) -> Result<Model> {
    super::parse(&source(text))
}

fn in_block(statements: &str) -> String {
    format!("model m\ndata {{\n  {statements}\n}}\n")
}

/// The tree of a valid model, without its spans.
fn shape(text: &str) -> String {
    let model = parse(text).unwrap_or_else(|fault| panic!("{text}\n{fault}"));
    let dump = format!("{model:?}");
    dump.split("Span {").map(|part| part.split_once('}').map_or(part, |(_, rest)| rest)).collect()
}
