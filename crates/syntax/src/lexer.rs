//! Text to tokens. Nothing fails here: what is not of the language becomes a token that the
//! parser refuses, so that its error takes its turn among the others.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while1};
use nom::character::complete::{anychar, char, digit0, digit1, one_of, satisfy};
use nom::combinator::{consumed, not, opt, recognize, value};
use nom::{IResult, Parser};
use unicode_normalization::char::is_combining_mark;

use phcdsl_diagnostic::Span;

pub const RESERVED: [&str; 3] = ["and", "or", "not"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    String,
    /// Punctuation, an operator or a reserved word.
    Symbol,
    Comment,
    LineEnd,
    FileEnd,
    Invalid,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

impl Token<'_> {
    pub fn is_binary_operator(&self) -> bool {
        matches!(
            self.text,
            "+" | "-" | "*" | "/" | "^" | "<" | "<=" | ">" | ">=" | "==" | "!=" | "and" | "or"
        )
    }

    pub fn is_separator(&self) -> bool {
        self.kind == Kind::LineEnd || self.text == ";"
    }

    pub fn ends_statement(&self) -> bool {
        self.is_separator() || self.text == "}" || self.kind == Kind::FileEnd
    }
}

/// Every token of `text`, comments and line ends included. The last is `FileEnd`.
pub fn lex(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text;
    while let Ok((after, (_, (text_of_token, kind)))) =
        (take_while(is_blank), consumed(token)).parse(rest)
    {
        let end = text.len() - after.len();
        let span = Span { start: end - text_of_token.len(), end };
        tokens.push(Token { kind, text: text_of_token, span });
        rest = after;
    }
    let end = text.trim_end().len();
    tokens.push(Token { kind: Kind::FileEnd, text: "", span: Span { start: end, end } });
    tokens
}

fn is_blank(c: char) -> bool {
    (c.is_whitespace() && c != '\n') || matches!(c, '\u{feff}' | '\u{200b}')
}

fn token(input: &str) -> IResult<&str, Kind> {
    let rest_of_line = || take_till(|c| c == '\n');
    let pair = alt((tag("<="), tag(">="), tag("=="), tag("!="), tag("..")));
    alt((
        value(Kind::LineEnd, char('\n')),
        value(Kind::Comment, (char('#'), rest_of_line())),
        value(Kind::Invalid, (alt((tag("//"), tag("/*"))), rest_of_line())),
        value(Kind::Invalid, alt((tag("**"), tag("&&"), tag("||"), tag(":=")))),
        string,
        value(Kind::Number, number),
        word,
        value(Kind::Symbol, pair),
        value(Kind::Symbol, one_of("+-*/^<>=~,.:;()[]{}")),
        value(Kind::Invalid, anychar),
    ))
    .parse(input)
}

fn string(input: &str) -> IResult<&str, Kind> {
    (char('"'), take_till(|c| c == '"' || c == '\n'), opt(char('"')))
        .map(|(_, _, close)| if close.is_some() { Kind::String } else { Kind::Invalid })
        .parse(input)
}

fn number(input: &str) -> IResult<&str, &str> {
    // The first dot of `1..4` is not a decimal point.
    let fraction = (char('.'), not(char('.')), digit0);
    let mantissa = alt((recognize((digit1, opt(fraction))), recognize((char('.'), digit1))));
    recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1)))).parse(input)
}

fn word(input: &str) -> IResult<&str, Kind> {
    let first = satisfy(|c| c.is_alphabetic() || c == '_');
    // `t²` must not pass for a name, so only ASCII digits count.
    let others = take_while1(|c: char| {
        c.is_alphabetic() || c.is_ascii_digit() || c == '_' || is_combining_mark(c)
    });
    recognize((first, opt(others)))
        .map(|word| if RESERVED.contains(&word) { Kind::Symbol } else { Kind::Name })
        .parse(input)
}
