//! Expressions, from the loosest operator to the tightest. `nesting` counts the levels of
//! recursion so far.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use crate::ast::{Argument, Expr, ExprKind, Name, Operator};
use crate::lexer::{Kind, Token};
use crate::tokens::fault::Fault;
use crate::tokens::{Parsed, Tokens, exactly, expect, name, of_kind, one_of, or_fail};
use crate::{MAX_DEPTH, MAX_NESTING};
use phcdsl_diagnostic::Span;

const COMPARISONS: &[(&str, Operator)] = &[
    ("<", Operator::Less),
    ("<=", Operator::LessOrEqual),
    (">", Operator::Greater),
    (">=", Operator::GreaterOrEqual),
    ("==", Operator::Equal),
    ("!=", Operator::NotEqual),
];
const SPLIT_IT: &str = "give parts of it names of their own, on separate lines";

/// An expression and the height of its tree.
struct Node {
    expr: Expr,
    depth: usize,
}

type Level = for<'a> fn(Tokens<'a>, usize) -> Parsed<'a, Node>;

pub fn expression(input: Tokens) -> Parsed<Expr> {
    disjunction(input, 0).map(|(rest, node)| (rest, node.expr))
}

/// What may stand before `~` or `=`: a name, perhaps indexed, a column or a call.
pub fn target(input: Tokens) -> Parsed<Expr> {
    named(input, 0).map(|(rest, node)| (rest, node.expr))
}

/// A node that starts at `first`, ends before `rest`, and stands on children `below` high.
fn node(rest: Tokens, first: Span, kind: ExprKind, below: usize) -> Parsed<Node> {
    let last = rest.previous().span;
    if below >= MAX_DEPTH {
        let message = format!("this expression chains more than {MAX_DEPTH} terms");
        return Fault::new(last, message, SPLIT_IT).fail();
    }
    Ok((rest, Node { expr: Expr { kind, span: first.to(last) }, depth: below + 1 }))
}

fn binary(rest: Tokens, operator: Operator, left: Node, right: Node) -> Parsed<Node> {
    let (first, below) = (left.expr.span, left.depth.max(right.depth));
    node(rest, first, ExprKind::Binary(operator, Box::new(left.expr), Box::new(right.expr)), below)
}

/// Reads `level` inside the bracket or operator just before `input`.
fn nested(input: Tokens, nesting: usize, level: Level) -> Parsed<Node> {
    if nesting >= MAX_NESTING {
        let message = format!("this expression is nested more than {MAX_NESTING} deep");
        return Fault::new(input.previous().span, message, SPLIT_IT).fail();
    }
    level(input, nesting + 1)
}

fn chain<'a>(
    input: Tokens<'a>,
    nesting: usize,
    operators: &'static [(&'static str, Operator)],
    operand: Level,
) -> Parsed<'a, Node> {
    let (mut rest, mut left) = operand(input, nesting)?;
    while let Ok((after, operator)) = one_of(operators)(rest) {
        let (after, right) = operand(after, nesting)?;
        (rest, left) = binary(after, operator, left, right)?;
    }
    Ok((rest, left))
}

fn disjunction(input: Tokens, nesting: usize) -> Parsed<Node> {
    chain(input, nesting, &[("or", Operator::Or)], conjunction)
}

fn conjunction(input: Tokens, nesting: usize) -> Parsed<Node> {
    chain(input, nesting, &[("and", Operator::And)], negation)
}

fn negation(input: Tokens, nesting: usize) -> Parsed<Node> {
    let Ok((rest, not)) = exactly("not")(input) else { return comparison(input, nesting) };
    let (rest, inner) = nested(rest, nesting, negation)?;
    node(rest, not.span, ExprKind::Not(Box::new(inner.expr)), inner.depth)
}

fn comparison(input: Tokens, nesting: usize) -> Parsed<Node> {
    let (rest, left) = sum(input, nesting)?;
    let Ok((rest, operator)) = one_of(COMPARISONS)(rest) else { return Ok((rest, left)) };
    let (rest, right) = sum(rest, nesting)?;
    if one_of(COMPARISONS)(rest).is_ok() {
        let hint = "join two comparisons with `and`: `a < b and b < c`";
        return Fault::new(rest.next().span, "comparisons cannot be chained", hint).fail();
    }
    binary(rest, operator, left, right)
}

fn sum(input: Tokens, nesting: usize) -> Parsed<Node> {
    chain(input, nesting, &[("+", Operator::Add), ("-", Operator::Subtract)], product)
}

fn product(input: Tokens, nesting: usize) -> Parsed<Node> {
    chain(input, nesting, &[("*", Operator::Multiply), ("/", Operator::Divide)], signed)
}

fn signed(input: Tokens, nesting: usize) -> Parsed<Node> {
    let Ok((rest, minus)) = exactly("-")(input) else { return power(input, nesting) };
    let (rest, inner) = nested(rest, nesting, signed)?;
    node(rest, minus.span, ExprKind::Negate(Box::new(inner.expr)), inner.depth)
}

fn power(input: Tokens, nesting: usize) -> Parsed<Node> {
    let atom =
        alt((number, |i| named(i, nesting), |i| parenthesised(i, nesting), |i| list(i, nesting)));
    let (rest, base) = or_fail(atom, no_value)(input)?;
    let Ok((rest, _)) = exactly("^")(rest) else { return Ok((rest, base)) };
    let (rest, exponent) = nested(rest, nesting, signed)?;
    binary(rest, Operator::Power, base, exponent)
}

fn no_value(input: Tokens) -> Fault {
    let (before, found) = (input.previous(), input.next());
    if found.ends_statement() {
        let message = format!("expected a value after `{}`", before.text);
        return Fault::new(before.span, message, "finish the statement");
    }
    let hint = match (before.text, found.text) {
        _ if found.kind == Kind::String => "quotes are only for a table's path; remove them",
        ("<", ">") => "write `!=`",
        (_, "+") => "remove this `+`",
        (_, "not") => "put `not` and its condition in parentheses",
        _ => "a value is a number, a name, or a call such as `log(x)`",
    };
    Fault::expected(input, "a value", hint)
}

fn number(input: Tokens) -> Parsed<Node> {
    let (rest, token) = of_kind(Kind::Number)(input)?;
    match token.text.parse::<f64>() {
        Ok(value) if value.is_finite() => node(rest, token.span, ExprKind::Number(value), 0),
        _ => Fault::new(token.span, "this number is too large", "the limit is about 1e308").fail(),
    }
}

fn close<'a>(input: Tokens<'a>, open: Token<'a>, is_list: bool) -> Parsed<'a, Token<'a>> {
    let bracket = exactly(if open.text == "(" { ")" } else { "]" });
    or_fail(bracket, |at| Fault::unclosed(at, open, is_list))(input)
}

fn parenthesised(input: Tokens, nesting: usize) -> Parsed<Node> {
    let (rest, open) = exactly("(")(input)?;
    let (rest, mut inner) = nested(rest, nesting, disjunction)?;
    let (rest, last) = close(rest, open, false)?;
    inner.expr.span = open.span.to(last.span);
    Ok((rest, inner))
}

fn list(input: Tokens, nesting: usize) -> Parsed<Node> {
    let (rest, open) = exactly("[")(input)?;
    let item = |at| nested(at, nesting, disjunction);
    let (rest, items) = separated_list1(exactly(","), item).parse(rest)?;
    let (rest, _) = close(rest, open, true)?;
    let below = items.iter().map(|item| item.depth).max().unwrap_or(0);
    node(rest, open.span, ExprKind::List(items.into_iter().map(|item| item.expr).collect()), below)
}

fn names<'a>(input: Tokens<'a>, hint: &'static str) -> Parsed<'a, Vec<Name>> {
    separated_list1(exactly(","), expect(name, "a name", hint)).parse(input)
}

fn named(input: Tokens, nesting: usize) -> Parsed<Node> {
    let (rest, first) = name(input)?;
    let span = first.span;
    match rest.next().text {
        "(" => call(rest, first, nesting),
        "[" => indexed(rest, first),
        "." => {
            let column = expect(name, "a column's name", "a column is written `table.column`");
            let (rest, column) = preceded(exactly("."), column).parse(rest)?;
            node(rest, span, ExprKind::Column { table: first, column }, 0)
        }
        _ => node(rest, span, ExprKind::Name(first.text), 0),
    }
}

fn call(input: Tokens, function: Name, nesting: usize) -> Parsed<Node> {
    let (mut rest, open) = exactly("(")(input)?;
    let mut arguments = Vec::new();
    let mut below = 0;
    while rest.next().text != ")" && !rest.next().ends_statement() {
        let (after, name) = opt(terminated(name, exactly("="))).parse(rest)?;
        let (after, value) = nested(after, nesting, disjunction)?;
        below = value.depth.max(below);
        arguments.push(Argument { name, value: value.expr });
        let (after, comma) = opt(exactly(",")).parse(after)?;
        rest = after;
        if comma.is_none() {
            break;
        }
    }
    let (rest, _) = close(rest, open, true)?;
    node(rest, function.span, ExprKind::Call { function, arguments }, below)
}

fn indexed(input: Tokens, name: Name) -> Parsed<Node> {
    let span = name.span;
    let (rest, open) = exactly("[")(input)?;
    let (rest, kind) = if rest.next().kind == Kind::Number {
        match (position, opt(preceded(exactly(".."), position))).parse(rest)? {
            (rest, (index, None)) => (rest, ExprKind::Element { name, index }),
            (rest, (first, Some(last))) => (rest, ExprKind::Elements { name, first, last }),
        }
    } else {
        let (rest, dims) = names(rest, "index by a key, `beta[county]`, or a position, `b[2]`")?;
        (rest, ExprKind::Indexed { name, dims })
    };
    let (rest, _) = close(rest, open, matches!(kind, ExprKind::Indexed { .. }))?;
    node(rest, span, kind, 0)
}

pub fn position(input: Tokens) -> Parsed<u32> {
    let hint = "positions are whole numbers, as in `b[2]` or `b[1..4]`";
    let (rest, token) = expect(of_kind(Kind::Number), "a position", hint)(input)?;
    match token.text.parse() {
        Ok(position) => Ok((rest, position)),
        Err(_) if token.text.bytes().all(|b| b.is_ascii_digit()) => {
            Fault::new(token.span, "this position is too large", "positions count from 1").fail()
        }
        Err(_) => Fault::expected(input, "a whole number", hint).fail(),
    }
}
