//! The wording of syntax errors, with the slips that people are likely to make.

use nom::error::{ErrorKind, ParseError};

use crate::lexer::{Kind, RESERVED, Token};
use crate::tokens::{Parsed, Tokens};
use phcdsl_diagnostic::{Span, closest};

pub struct Fault {
    pub span: Span,
    pub message: String,
    pub hint: String,
}

/// Why a parser did not match.
pub enum Mismatch {
    /// Something else is here, which another parser may read.
    Other,
    Fault(Box<Fault>),
}

impl ParseError<Tokens<'_>> for Mismatch {
    fn from_error_kind(_: Tokens, _: ErrorKind) -> Self {
        Mismatch::Other
    }

    fn append(_: Tokens, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl Fault {
    pub fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Fault { span, message: message.into(), hint: hint.into() }
    }

    pub fn fail<'a, T>(self) -> Parsed<'a, T> {
        Err(nom::Err::Failure(Mismatch::Fault(Box::new(self))))
    }

    pub fn expected(input: Tokens, what: &str, hint: &str) -> Self {
        let found = input.next();
        if found.kind == Kind::Invalid {
            return invalid(found);
        }
        let message = format!("expected {what}, found {}", describe(found));
        if RESERVED.contains(&found.text) && what.contains("name") {
            return Fault::new(found.span, message, "`and`, `or` and `not` cannot be names");
        }
        Fault::new(found.span, message, hint)
    }

    /// As `expected`, where one of a few `words` belongs.
    pub fn expected_word<T>(input: Tokens, what: &str, words: &[(&str, T)], hint: &str) -> Self {
        match closest(input.next().text, words.iter().map(|(word, _)| *word)) {
            Some(word) => Fault::expected(input, what, &format!("did you mean `{word}`?")),
            None => Fault::expected(input, what, hint),
        }
    }

    /// A whole value has been read inside `open`, and what follows does not close it.
    pub fn unclosed(input: Tokens, open: Token, is_list: bool) -> Self {
        let close = if open.text == "(" { ")" } else { "]" };
        let found = input.next();
        if found.ends_statement() || found.text == "~" {
            let message = format!("this `{}` is never closed", open.text);
            return Fault::new(open.span, message, format!("add the missing `{close}`"));
        }
        let what = if is_list { format!("`,` or `{close}`") } else { format!("`{close}`") };
        let hint = match found.text {
            ")" | "]" => format!("`{}` is closed by `{close}`", open.text),
            ":" if close == "]" => "a range is written `1..4`".into(),
            _ if close == "]" => "brackets hold names, `[county, year]`, a position, `[2]`, \
                                  or a range, `[1..4]`"
                .into(),
            _ if is_list && starts_value(found) && found.text != "(" => {
                format!("put a comma before {}, or `*` to multiply", describe(found))
            }
            _ => hint_after_value(input).unwrap_or_else(|| format!("add the missing `{close}`")),
        };
        Fault::expected(input, &what, &hint)
    }

    /// A whole statement has been read, and its line goes on.
    pub fn trailing(input: Tokens) -> Self {
        let found = input.next();
        if matches!(found.text, ")" | "]") {
            let message = format!("this `{}` closes nothing", found.text);
            return Fault::new(found.span, message, "remove it, or add the bracket that opens it");
        }
        let hint = hint_after_value(input).unwrap_or_else(|| ONE_A_LINE.into());
        Fault::expected(input, "the end of the statement", &hint)
    }
}

const ONE_A_LINE: &str = "write one statement a line, and check that the line above is complete";

fn starts_value(token: Token) -> bool {
    matches!(token.kind, Kind::Name | Kind::Number) || token.text == "("
}

fn hint_after_value(input: Tokens) -> Option<String> {
    let (before, found, after) = (input.previous(), input.next(), input.ahead(1));
    Some(match found.text {
        _ if starts_value(found) && matches!(after.text, "=" | "~") => ONE_A_LINE.into(),
        _ if starts_value(found) => format!("to multiply, put `*` before {}", describe(found)),
        "," if before.kind == Kind::Number && after.kind == Kind::Number => {
            "write a number with a decimal point and no thousands separator: `1234.5`".into()
        }
        "=" => "to compare, write `==`; otherwise check that the line above is complete".into(),
        "[" => "only a name takes an index, as in `beta[county]`".into(),
        _ => return None,
    })
}

fn describe(token: Token) -> String {
    match token.kind {
        Kind::LineEnd => "the end of the line".into(),
        Kind::FileEnd => "the end of the file".into(),
        _ if token.text.chars().count() > 40 => {
            format!("`{}...`", token.text.chars().take(40).collect::<String>())
        }
        _ => format!("`{}`", token.text),
    }
}

fn invalid(token: Token) -> Fault {
    let text = token.text;
    if text.starts_with('"') {
        return Fault::new(token.span, "this quote is never closed", "end the path with `\"`");
    }
    if text.starts_with('/') {
        let message = format!("`{}` does not start a comment", &text[..2]);
        return Fault::new(token.span, message, "a comment runs from `#` to the end of the line");
    }
    let hint = match text {
        "**" | "²" | "³" => "write a power with `^`, as in `t^2`",
        "&&" | "&" => "write `and`",
        "||" => "write `or`",
        "|" => "write `or` for a choice, `abs(x)` for a size, and commas between arguments",
        "!" => "write `not`, or `!=` for \"differs from\"",
        ":=" | "←" => "define a name with `=`",
        "“" | "”" | "„" | "‘" | "’" | "'" | "`" => {
            "put a path in straight double quotes: `\"`"
        }
        "−" | "–" | "—" | "‐" | "‑" => "this is a typeset dash; type a plain `-`",
        "×" | "·" | "⋅" | "∗" => "multiply with `*`",
        "÷" => "divide with `/`",
        "∼" | "˜" | "～" => "this is a typeset tilde; type a plain `~`",
        "≤" => "write `<=`",
        "≥" => "write `>=`",
        "≠" => "write `!=`",
        "%" => "write a share as a fraction, `0.7`; a comment starts with `#`",
        "$" => "a table's column is written `table.column`",
        "\\" => "to continue a statement, end the line with an operator or a comma",
        _ => "remove it; a name holds letters, digits and `_`",
    };
    let shown = match text.chars().next() {
        Some(c) if !c.is_ascii_graphic() => format!("`{text}` (U+{:04X})", u32::from(c)),
        _ => format!("`{text}`"),
    };
    Fault::new(token.span, format!("{shown} is not part of the language"), hint)
}
