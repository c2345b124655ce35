//! Model text to a tree with spans.

pub mod ast;
