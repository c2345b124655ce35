//! `functions` blocks and `import` lines.

use nom::Parser;
use nom::combinator::{opt, peek};
use nom::multi::separated_list1;
use nom::sequence::terminated;

use super::{at_block, braced};
use crate::ast::{Function, Import, Library, Name};
use crate::expression::expression;
use crate::lexer::Kind;
use crate::tokens::fault::Fault;
use crate::tokens::{Parsed, Tokens, exactly, expect, name, of_kind};

const FUNCTION: &str =
    "a function is written `name(a, b) = value`; a plain value belongs in another block";
const DISTRIBUTION: &str =
    "a distribution is written `distribution name(a, b) { log_density(y) = ... }`";
const BRACES: &str = "a function is written `name(a, b) = value`, and a distribution `distribution name(a, b) { ... }`";
const MEMBER: &str = "write `name = value` or `name(x) = value`";

pub fn starts(input: Tokens) -> bool {
    matches!(input.next().text, "functions" | "import" | "imported")
}

/// Adds what one block or line holds to the `library`.
pub fn part<'a>(
    input: Tokens<'a>,
    faults: &mut Vec<Fault>,
    library: &mut Library,
) -> Parsed<'a, ()> {
    let (rest, word) = of_kind(Kind::Name)(input)?;
    if word.text == "functions" {
        let (rest, _) =
            expect(exactly("{"), "`{`", "a block's statements go between braces")(rest)?;
        let (rest, functions) = braced(rest, faults, |t| t.is_separator(), function);
        library.functions.extend(functions);
        return Ok((rest, ()));
    }
    let hint = "write `import \"functions.phc\"`";
    let (rest, path) = expect(of_kind(Kind::String), "a quoted path", hint)(rest)?;
    let path = Name { text: path.text.trim_matches('"').into(), span: path.span };
    if word.text == "imported" {
        library.imported.push(path.text);
    } else {
        library
            .imports
            .push(Import { path, within: library.imported.last().cloned().unwrap_or_default() });
    }
    Ok((rest, ()))
}

fn parameters<'a>(input: Tokens<'a>, hint: &'static str) -> Parsed<'a, Vec<Name>> {
    let (rest, _) = expect(exactly("("), "`(`", hint)(input)?;
    if let Ok((rest, _)) = exactly(")")(rest) {
        return Ok((rest, Vec::new()));
    }
    let hint = "list the arguments' names, as in `f(x, rate)`; they have no types or defaults";
    let names = separated_list1(exactly(","), expect(name, "an argument's name", hint));
    terminated(names, expect(exactly(")"), "`,` or `)`", hint)).parse(rest)
}

fn function<'a>(input: Tokens<'a>, faults: &mut Vec<Fault>) -> Parsed<'a, Function> {
    let (rest, keyword) = opt(terminated(exactly("distribution"), peek(name))).parse(input)?;
    let hint = if keyword.is_some() { DISTRIBUTION } else { FUNCTION };
    let (rest, name) = expect(name, "a function's name", hint)(rest)?;
    let (mut rest, parameters) = parameters(rest, hint)?;
    let (mut value, mut members) = (None, Vec::new());
    let mut has_members = keyword.is_some();
    if keyword.is_none() {
        let hint = if rest.next().text == "{" { BRACES } else { hint };
        let (after, (_, own, word)) =
            (expect(exactly("="), "`=`", hint), expression, opt(exactly("where"))).parse(rest)?;
        (rest, value, has_members) = (after, Some(own), word.is_some());
    }
    if has_members {
        let hint =
            if keyword.is_some() { hint } else { "write `f(x) = a * a where { a = x + 1 }`" };
        let (after, _) = expect(exactly("{"), "`{`", hint)(rest)?;
        (rest, members) = braced(after, faults, |t| t.is_separator(), member);
    }
    ended(rest, Function { name, parameters: Some(parameters), value, members })
}

fn member<'a>(input: Tokens<'a>, _: &mut Vec<Fault>) -> Parsed<'a, Function> {
    let (rest, name) = expect(name, "a name", MEMBER)(input)?;
    let (rest, parameters) = match rest.next().text {
        "(" => parameters(rest, MEMBER).map(|(rest, names)| (rest, Some(names)))?,
        _ => (rest, None),
    };
    let (rest, (_, value)) = (expect(exactly("="), "`=`", MEMBER), expression).parse(rest)?;
    ended(rest, Function { name, parameters, value: Some(value), members: Vec::new() })
}

fn ended(rest: Tokens, function: Function) -> Parsed<Function> {
    if rest.next().ends_statement() || at_block(rest) {
        Ok((rest, function))
    } else {
        Fault::trailing(rest).fail()
    }
}
