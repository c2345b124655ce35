//! Which line ends finish a statement.

use crate::lexer::{Kind, Token};
use phcdsl_diagnostic::Span;

/// The tokens that the grammar sees: no comments, and no line ends inside a statement.
pub fn significant<'a>(all: &[Token<'a>]) -> Vec<Token<'a>> {
    let code: Vec<Token> = all.iter().filter(|t| t.kind != Kind::Comment).copied().collect();
    let mut kept: Vec<Token> = Vec::with_capacity(code.len());
    let mut line_end = None;
    let mut depth = 0;
    for (token, step) in code.iter().zip(bracket_steps(&code)) {
        if token.kind == Kind::LineEnd {
            line_end = line_end.or(Some(*token));
            continue;
        }
        if let (Some(line_end), Some(last)) = (line_end.take(), kept.last())
            && depth == 0
            && !joins(last)
            && last.text != "not"
            && !joins(token)
            && token.text != "{"
        {
            // An error here belongs after the code, not after the line's comment.
            let at = last.span.end;
            kept.push(Token { span: Span { start: at, end: at }, ..line_end });
        }
        depth += step;
        kept.push(*token);
    }
    kept
}

/// Whether a token needs something on both of its sides.
fn joins(token: &Token) -> bool {
    token.is_binary_operator() || matches!(token.text, "," | "~" | "=")
}

/// +1 and -1 at the brackets that pair up. One that is never closed counts for nothing, so it
/// spoils only its own line.
fn bracket_steps(code: &[Token]) -> Vec<i32> {
    let mut steps = vec![0; code.len()];
    let mut open = Vec::new();
    for (at, token) in code.iter().enumerate() {
        match token.text {
            "(" | "[" => open.push(at),
            ")" | "]" => {
                if let Some(opener) = open.pop() {
                    (steps[opener], steps[at]) = (1, -1);
                }
            }
            "{" | "}" | "~" | ";" => open.clear(),
            _ => {}
        }
    }
    steps
}
