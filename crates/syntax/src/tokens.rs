//! Tokens as nom's input, and the parsers of a single token.

pub mod fault;

use std::iter::{Copied, Enumerate};
use std::slice::Iter;

use nom::{IResult, Input, Needed, Parser};
use unicode_normalization::UnicodeNormalization;

use crate::ast::Name;
use crate::lexer::{Kind, Token};
use fault::{Fault, Mismatch};

pub type Parsed<'a, T> = IResult<Tokens<'a>, T, Mismatch>;

/// The tokens from `at` on. Those before it are kept for the wording of errors.
#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    all: &'a [Token<'a>],
    at: usize,
}

impl<'a> Tokens<'a> {
    /// `all` ends with `FileEnd`, which no parser consumes.
    pub fn new(all: &'a [Token<'a>]) -> Self {
        Tokens { all, at: 0 }
    }

    pub fn ahead(&self, count: usize) -> Token<'a> {
        self.all[(self.at + count).min(self.all.len() - 1)]
    }

    pub fn next(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn previous(&self) -> Token<'a> {
        self.all[self.at.saturating_sub(1)]
    }

    pub fn skip_while(self, skip: impl Fn(&Token) -> bool) -> Self {
        self.take_from(self.position(|t| t.kind == Kind::FileEnd || !skip(&t)).unwrap_or(0))
    }
}

impl<'a> Input for Tokens<'a> {
    type Item = Token<'a>;
    type Iter = Copied<Iter<'a, Token<'a>>>;
    type IterIndices = Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.all.len() - self.at
    }

    fn take(&self, count: usize) -> Self {
        Tokens { all: &self.all[..self.at + count], at: self.at }
    }

    fn take_from(&self, count: usize) -> Self {
        Tokens { all: self.all, at: self.at + count }
    }

    fn take_split(&self, count: usize) -> (Self, Self) {
        (self.take_from(count), self.take(count))
    }

    fn position<P: Fn(Self::Item) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.all[self.at..].iter().copied()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.input_len() { Ok(count) } else { Err(Needed::Unknown) }
    }
}

fn token<'a>(input: Tokens<'a>, wanted: impl Fn(&Token) -> bool) -> Parsed<'a, Token<'a>> {
    let next = input.next();
    if wanted(&next) {
        Ok((input.take_from(1), next))
    } else {
        Err(nom::Err::Error(Mismatch::Other))
    }
}

/// A symbol or a keyword.
pub fn exactly<'a>(text: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, Token<'a>> {
    move |input| token(input, |token| token.text == text)
}

pub fn of_kind<'a>(kind: Kind) -> impl Fn(Tokens<'a>) -> Parsed<'a, Token<'a>> {
    move |input| token(input, |token| token.kind == kind)
}

/// The meaning that `table` gives to the next token.
pub fn one_of<'a, T: Copy>(
    table: &'static [(&'static str, T)],
) -> impl Fn(Tokens<'a>) -> Parsed<'a, T> {
    move |input| match table.iter().find(|(text, _)| *text == input.next().text) {
        Some((_, meaning)) => Ok((input.take_from(1), *meaning)),
        None => Err(nom::Err::Error(Mismatch::Other)),
    }
}

/// Names are composed (NFC), so that two that look alike are alike.
pub fn name(input: Tokens) -> Parsed<Name> {
    of_kind(Kind::Name)
        .map(|token| Name { text: token.text.nfc().collect(), span: token.span })
        .parse(input)
}

/// Commits to `parser`: if it does not match, `explain` says what is wrong there.
pub fn or_fail<'a, T>(
    mut parser: impl Parser<Tokens<'a>, Output = T, Error = Mismatch>,
    explain: impl Fn(Tokens<'a>) -> Fault,
) -> impl FnMut(Tokens<'a>) -> Parsed<'a, T> {
    move |input| match parser.parse(input) {
        Err(nom::Err::Error(_)) => explain(input).fail(),
        other => other,
    }
}

/// Commits to `parser`, which reads `what`.
pub fn expect<'a, T>(
    parser: impl Parser<Tokens<'a>, Output = T, Error = Mismatch>,
    what: &'static str,
    hint: &'static str,
) -> impl FnMut(Tokens<'a>) -> Parsed<'a, T> {
    or_fail(parser, move |input| Fault::expected(input, what, hint))
}
