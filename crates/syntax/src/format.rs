//! The standard layout of a model file. Only the white space between tokens changes.

use std::collections::HashSet;

use unicode_width::UnicodeWidthStr;

use crate::lexer::{Kind, Token, lex};
use crate::statement::functions;
use crate::tokens::Tokens;
use crate::{layout, parse, parse_library};
use phcdsl_diagnostic::{Result, Source};

const INDENT: &str = "  ";

/// The model with standard indentation and spacing. Comments, line breaks, single blank lines
/// and padding that aligns neighbouring lines are kept.
pub fn format(source: &Source) -> Result<String> {
    crate::check_size(&source.name, source.text.len())?;
    let tokens = lex(&source.text);
    if functions::starts(
        Tokens::new(&layout::significant(&tokens)).skip_while(|t| t.is_separator()),
    ) {
        parse_library(source)?;
    } else {
        parse(source)?;
    }
    let mut lines = lay_out(&source.text, &tokens);
    for paragraph in lines.chunk_by_mut(|a, b| a.level == b.level && !b.after_blank) {
        align(paragraph);
    }
    let mut text = String::new();
    for line in &lines {
        if line.after_blank {
            text.push('\n');
        }
        text.push_str(&INDENT.repeat(line.level));
        for piece in &line.pieces {
            text.push_str(&" ".repeat(piece.spaces));
            text.push_str(piece.text);
        }
        text.push('\n');
    }
    Ok(text)
}

struct Line<'a> {
    after_blank: bool,
    level: usize,
    pieces: Vec<Piece<'a>>,
}

struct Piece<'a> {
    text: &'a str,
    /// The spaces to write before it.
    spaces: usize,
    /// The spaces that the author wrote before it.
    written: usize,
}

fn lay_out<'a>(text: &str, tokens: &[Token<'a>]) -> Vec<Line<'a>> {
    let code = layout::significant(tokens);
    // How many tokens of `code` have been laid out, and for each bracket that is open there,
    // the level of the line that opened it.
    let mut done = 0;
    let mut open: Vec<(&str, usize)> = Vec::new();
    let mut lines: Vec<Line> = Vec::new();
    let mut after_blank = false;
    for row in tokens[..tokens.len() - 1].split(|token| token.kind == Kind::LineEnd) {
        let Some(first) = row.first() else {
            after_blank = true;
            continue;
        };
        done += usize::from(code[done].kind == Kind::LineEnd);
        let inside = open.last().map_or(0, |(_, level)| level + 1);
        let in_brackets = open.last().is_some_and(|(bracket, _)| *bracket != "{");
        let level = match first.text {
            ")" | "]" | "}" => inside - 1,
            _ => inside + usize::from(!in_brackets && continues(&code, done)),
        };
        let mut pieces = Vec::new();
        for (at, token) in row.iter().enumerate() {
            let is_comment = token.kind == Kind::Comment;
            let spaced = at > 0 && (is_comment || spaced(&code, done));
            let gap = &text[row[at.saturating_sub(1)].span.end..];
            let written = gap.bytes().take_while(|&b| b == b' ').count();
            pieces.push(Piece { text: token.text.trim_end(), spaces: spaced.into(), written });
            match token.text {
                // A block that opens on the line where another closed stands level with it.
                "{" if first.text != "{" => open.push(("{", braces(&open))),
                "(" | "[" | "{" => open.push((token.text, level)),
                ")" | "]" | "}" => drop(open.pop()),
                _ => {}
            }
            done += usize::from(!is_comment);
        }
        let last = lines.last().and_then(|line| line.pieces.last());
        after_blank &= first.text != "}" && last.is_some_and(|piece| piece.text != "{");
        lines.push(Line { after_blank: std::mem::take(&mut after_blank), level, pieces });
    }
    lines
}

fn braces(open: &[(&str, usize)]) -> usize {
    open.iter().filter(|(bracket, _)| *bracket == "{").count()
}

/// Whether `code[at]` carries on a statement, rather than starting one or a column.
fn continues(code: &[Token], at: usize) -> bool {
    let Some(before) = at.checked_sub(1).map(|before| code[before]) else { return false };
    let is = |ahead: usize, text| code.get(at + ahead).is_some_and(|token| token.text == text);
    let starts_column = is(1, ":") || (is(1, "[") && is(6, ":"));
    !(before.is_separator()
        || before.text == "{"
        || starts_column
        || code[at].text == "{"
        || code[at].ends_statement())
}

/// Whether a space goes before `code[at]`, which does not start its line.
fn spaced(code: &[Token], at: usize) -> bool {
    let before = code[at - 1];
    let ends_value = |token: &Token| {
        matches!(token.kind, Kind::Name | Kind::Number) || matches!(token.text, ")" | "]")
    };
    match (before.text, code[at].text) {
        (_, "," | ";" | ":" | ")" | "]" | "." | ".." | "^") | ("{", "}") => false,
        ("(" | "[" | "." | ".." | "^", _) => false,
        (_, "(" | "[") if before.kind == Kind::Name => false,
        ("-", _) => ends_value(&code[at - 2]),
        _ => true,
    }
}

/// Keeps the author's padding where it puts a token under one in a neighbouring line.
fn align(lines: &mut [Line]) {
    for piece in lines.iter_mut().flat_map(|line| &mut line.pieces) {
        if piece.spaces == 1 {
            piece.spaces = piece.written.max(1);
        }
    }
    // Dropping one padding moves the rest of its line, which may leave another with no purpose.
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for at in 0..lines.len() {
            let neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|i| lines.get(i));
            let stops: HashSet<usize> = neighbours.flat_map(spaced_columns).collect();
            let mut column = 0;
            for piece in &mut lines[at].pieces {
                if piece.spaces > 1 && !stops.contains(&(column + piece.spaces)) {
                    piece.spaces = 1;
                    changed = true;
                }
                column += piece.spaces + piece.text.width();
            }
        }
    }
}

/// The columns of the tokens that follow a space.
fn spaced_columns(line: &Line) -> Vec<usize> {
    let mut columns = Vec::new();
    let mut column = 0;
    for piece in &line.pieces {
        column += piece.spaces;
        if piece.spaces > 0 {
            columns.push(column);
        }
        column += piece.text.width();
    }
    columns
}
