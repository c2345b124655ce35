//! The model, its blocks, statements and tables. A fault is recorded, and reading goes on with
//! the next statement.

pub mod functions;

use std::ops::RangeInclusive;

use nom::branch::alt;
use nom::combinator::{opt, peek};
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};
use nom::{Input, Parser};

use crate::MAX_ERRORS;
use crate::ast::*;
use crate::expression::{expression, position, target};
use crate::tokens::fault::{Fault, Mismatch};

use crate::lexer::{Kind, Token};
use crate::tokens::{Parsed, Tokens, exactly, expect, name, of_kind, one_of, or_fail};
use phcdsl_diagnostic::{Span, closest};

const MAX_NUMBERED: u32 = 1000;

const BLOCKS: &[(&str, BlockKind)] = &[
    ("data", BlockKind::Data),
    ("likelihood", BlockKind::Likelihood),
    ("process", BlockKind::Process),
    ("priors", BlockKind::Priors),
    ("derived", BlockKind::Derived),
];
const COLUMNS: &[(&str, ColumnKind)] = &[
    ("key", ColumnKind::Key),
    ("time", ColumnKind::Time),
    ("real", ColumnKind::Real),
    ("int", ColumnKind::Int),
];
const STATEMENT: &str = "a statement is `name = value` or `name ~ distribution(...)`";
const TABLE: &str = "a table is written `table yields from \"yields.csv\" { county: key ... }`";
const COLUMN: &str = "write one column a line, as in `yield: real`";

/// The tree means something only if no fault was added.
pub fn model(input: Tokens, faults: &mut Vec<Fault>) -> Model {
    let input = input.skip_while(|t| t.is_separator());
    let (mut rest, name) = keep(header(input), faults).unwrap_or_else(|| {
        (skip_to_block(input), Name { text: String::new(), span: Span::default() })
    });
    let (blocks, library) = parts(&mut rest, faults);
    Model { name, blocks, library }
}

/// A file of functions, which has no `model` line.
pub fn library(mut input: Tokens, faults: &mut Vec<Fault>) -> Library {
    let first = input.skip_while(|t| t.is_separator()).next();
    let hint = "a file that is imported holds only `functions { ... }` and `import` lines";
    if first.text == "model" {
        faults.push(Fault::new(first.span, "a model cannot be imported", hint));
        return Library::default();
    }
    let (blocks, library) = parts(&mut input, faults);
    faults.extend(
        blocks.first().map(|block| Fault::new(block.span, "this block belongs in a model", hint)),
    );
    library
}

fn parts(rest: &mut Tokens, faults: &mut Vec<Fault>) -> (Vec<Block>, Library) {
    let (mut blocks, mut library) = (Vec::new(), Library::default());
    loop {
        *rest = rest.skip_while(|t| t.is_separator());
        if rest.next().kind == Kind::FileEnd || faults.len() >= MAX_ERRORS {
            return (blocks, library);
        }
        let parsed = if functions::starts(*rest) {
            functions::part(*rest, faults, &mut library)
        } else {
            block(*rest, faults).map(|(after, block)| (after, blocks.push(block)))
        };
        *rest =
            keep(parsed, faults).map_or_else(|| skip_to_block(rest.take_from(1)), |read| read.0);
    }
}

/// Every parser given to this has committed, so a miss always carries its fault.
fn keep<'a, T>(parsed: Parsed<'a, T>, faults: &mut Vec<Fault>) -> Option<(Tokens<'a>, T)> {
    match parsed {
        Ok(read) => return Some(read),
        Err(nom::Err::Failure(Mismatch::Fault(fault))) => faults.push(*fault),
        Err(_) => unreachable!("a parser gave up without a fault"),
    }
    None
}

fn at_block(input: Tokens) -> bool {
    (one_of(BLOCKS)(input).is_ok() || input.next().text == "functions")
        && input.ahead(1).text == "{"
}

fn skip_to_block(mut input: Tokens) -> Tokens {
    while !at_block(input) && input.next().kind != Kind::FileEnd {
        input = input.take_from(1);
    }
    input
}

/// Skips to a token that `ends` an item, passing over any braces that open on the way.
fn skip_item<'a>(mut input: Tokens<'a>, ends: fn(&Token) -> bool) -> Tokens<'a> {
    let mut depth = 0usize;
    loop {
        let next = input.next();
        match next.text {
            _ if next.kind == Kind::FileEnd => return input,
            _ if depth == 0 && (next.text == "}" || ends(&next)) => return input,
            "{" => depth += 1,
            "}" => depth -= 1,
            // An open quote or a foreign comment has swallowed the brace that ends its line.
            text if next.kind == Kind::Invalid && text.trim_end().ends_with('{') => depth += 1,
            _ => {}
        }
        input = input.take_from(1);
    }
}

fn header(input: Tokens) -> Parsed<Name> {
    let hint = "a model starts with its name, as in `model corn_yields`";
    let hint = if functions::starts(input) {
        "a model starts with its name, as in `model corn_yields`; a file of functions alone is checked through a model that imports it"
    } else {
        hint
    };
    let keyword = expect(exactly("model"), "`model NAME`", hint);
    let (rest, name) = preceded(keyword, expect(name, "the model's name", hint)).parse(input)?;
    if !rest.next().ends_statement() && !at_block(rest) && !functions::starts(rest) {
        let hint = "a model's name is one word of letters, digits and `_`";
        return Fault::expected(rest, "the end of the line", hint).fail();
    }
    Ok((rest, name))
}

/// The items between braces. `item` reads one, and checks that it is properly ended.
fn braced<'a, T>(
    input: Tokens<'a>,
    faults: &mut Vec<Fault>,
    separates: fn(&Token) -> bool,
    item: fn(Tokens<'a>, &mut Vec<Fault>) -> Parsed<'a, T>,
) -> (Tokens<'a>, Vec<T>) {
    let open = input.previous();
    let mut items = Vec::new();
    let mut rest = input;
    while faults.len() < MAX_ERRORS {
        rest = rest.skip_while(separates);
        if let Ok((after, _)) = exactly("}")(rest) {
            return (after, items);
        }
        if rest.next().kind == Kind::FileEnd || at_block(rest) {
            faults.push(Fault::new(open.span, "this `{` is never closed", "add the missing `}`"));
            break;
        }
        let parsed = item(rest, faults);
        match keep(parsed, faults) {
            Some((after, one)) => {
                items.push(one);
                rest = after;
            }
            None => rest = skip_item(rest, separates),
        }
    }
    (rest, items)
}

fn block<'a>(input: Tokens<'a>, faults: &mut Vec<Fault>) -> Parsed<'a, Block> {
    let (rest, kind) = or_fail(one_of(BLOCKS), no_block)(input)?;
    let (rest, _) = expect(exactly("{"), "`{`", "a block's statements go between braces")(rest)?;
    let (rest, statements) = braced(rest, faults, |t| t.is_separator(), statement);
    Ok((rest, Block { kind, statements, span: input.next().span.to(rest.previous().span) }))
}

fn no_block(input: Tokens) -> Fault {
    let found = input.next();
    if found.text == "}" {
        return Fault::new(found.span, "this `}` closes nothing", "remove it");
    }
    if let Some(word) = closest(found.text, ["functions", "import"]) {
        return Fault::expected(input, "a block", &format!("did you mean `{word}`?"));
    }
    let hint = "statements go in a block: `data`, `likelihood`, `process`, `priors` or `derived`";
    Fault::expected_word(input, "a block", BLOCKS, hint)
}

fn statement<'a>(input: Tokens<'a>, faults: &mut Vec<Fault>) -> Parsed<'a, Statement> {
    // A word is a keyword only before a name, where a name could not stand.
    let keyword = |word| terminated(exactly(word), peek(name));
    let (rest, statement) = match keyword("table").parse(input) {
        Ok((rest, _)) => table(rest, faults)?,
        Err(_) => alt((
            preceded(keyword("forecast"), name).map(Statement::Forecast),
            preceded(keyword("ordered"), |rest| relation(rest, true)),
            |rest| relation(rest, false),
        ))
        .parse(input)?,
    };
    if !rest.next().ends_statement() && !at_block(rest) {
        return Fault::trailing(rest).fail();
    }
    Ok((rest, statement))
}

/// A definition or a draw, which start alike.
fn relation(input: Tokens, ordered: bool) -> Parsed<Statement> {
    let first = input.next();
    let is_loop = first.text == "for" && (0..4).any(|at| input.ahead(at).text == "in");
    let (rest, mut targets) = separated_list1(exactly(","), expect(target, "a name", STATEMENT))
        .parse(input)
        .or_else(|miss| if is_loop { no_loops(first).fail() } else { Err(miss) })?;
    let (rest, sign) = or_fail(alt((exactly("~"), exactly("="))), |at| {
        if is_loop { no_loops(first) } else { no_sign(first, at) }
    })(rest)?;
    if sign.text == "~" {
        let (rest, dist) = expression(rest)?;
        return Ok((rest, Statement::Draw { targets, ordered, dist }));
    }
    if ordered || targets.len() > 1 {
        let hint = "`=` defines one name; several names, or `ordered` ones, take a prior with `~`";
        return Fault::new(sign.span, "expected `~`, found `=`", hint).fail();
    }
    let Expr { kind, span } = targets.remove(0);
    let (name, dims) = match kind {
        ExprKind::Name(text) => (Name { text, span }, Vec::new()),
        ExprKind::Indexed { name, dims } => (name, dims),
        ExprKind::Call { .. } => {
            let hint =
                "write `name = value`; a function of your own is defined in a `functions` block";
            return Fault::new(span, "only a name can be defined", hint).fail();
        }
        _ => {
            let hint = "write `name = value` or `name[county] = value`";
            return Fault::new(span, "only a name can be defined", hint).fail();
        }
    };
    let (rest, value) = expression(rest)?;
    Ok((rest, Statement::Define { name, dims, value }))
}

fn no_loops(word: Token) -> Fault {
    Fault::new(word.span, "there are no loops", "`beta[county] ~ ...` holds for every county")
}

fn no_sign(first: Token, input: Tokens) -> Fault {
    let found = input.next();
    if found.text == "<" && input.ahead(1).text == "-" {
        let span = found.span.to(input.ahead(1).span);
        return Fault::new(span, "`<-` is not part of the language", "define a name with `=`");
    }
    let keyword = closest(first.text, ["table", "forecast", "ordered"]);
    let hint = match (found.text, keyword) {
        _ if first.text == "table" => TABLE.into(),
        _ if first.text == "import" => "`import` stands outside the blocks".into(),
        _ if first.text == "distribution" => {
            "a distribution of your own is defined in a `functions` block".into()
        }
        _ if first.text == "forecast" => "name one quantity: `forecast yield`".into(),
        (_, Some(keyword)) if found.kind == Kind::Name => format!("did you mean `{keyword}`?"),
        _ if found.kind == Kind::Name => {
            "names are separated by commas, and need no declaration of their type".into()
        }
        (":", _) => "a column belongs between the braces of a `table`".into(),
        ("==", _) => "define a name with one `=`".into(),
        _ if found.is_binary_operator() => {
            "name the quantity first: `z = y / 100`, then `z ~ ...`".into()
        }
        _ => STATEMENT.to_string(),
    };
    Fault::expected(input, "`=` or `~`", &hint)
}

fn table<'a>(input: Tokens<'a>, faults: &mut Vec<Fault>) -> Parsed<'a, Statement> {
    let file = of_kind(Kind::String)
        .map(|path| Name { text: path.text.trim_matches('"').into(), span: path.span });
    let source = alt((file.map(TableSource::File), name.map(TableSource::BuiltIn)));
    let (rest, (name, _, source, repeated, _)) = (
        name,
        expect(exactly("from"), "`from`", TABLE),
        expect(source, "a quoted path or a built-in table", TABLE),
        opt(exactly("repeated")).map(|word| word.is_some()),
        or_fail(exactly("{"), |at| {
            let unquoted = matches!(at.next().text, "." | "/" | ":" | "-");
            let hint = if unquoted { "put the path in double quotes" } else { TABLE };
            Fault::expected_word(at, "`{`", &[("repeated", ())], hint)
        }),
    )
        .parse(input)?;
    let (rest, columns) = braced(rest, faults, |t| t.is_separator() || t.text == ",", column);
    let columns = columns.into_iter().flatten().collect();
    Ok((rest, Statement::Table(Table { name, source, repeated, columns })))
}

/// The `[1..24]` that makes `x` stand for the columns `x1` to `x24`.
fn numbering(input: Tokens) -> Parsed<RangeInclusive<u32>> {
    let hint = "numbered columns are written `x[1..24]: real`";
    let (rest, (open, first, _, last, _)) = (
        exactly("["),
        position,
        expect(exactly(".."), "`..`", hint),
        position,
        expect(exactly("]"), "`]`", hint),
    )
        .parse(input)?;
    if last < first || last - first >= MAX_NUMBERED {
        let message = format!("a range must rise, and hold at most {MAX_NUMBERED} columns");
        return Fault::new(open.span.to(rest.previous().span), message, hint).fail();
    }
    Ok((rest, first..=last))
}

fn column<'a>(input: Tokens<'a>, _: &mut Vec<Fault>) -> Parsed<'a, Vec<Column>> {
    let kinds = "the kinds are `key`, `time`, `real` and `int`";
    let (rest, (name, numbers, _, kind, complete)) = (
        expect(name, "a column's name", COLUMN),
        opt(numbering),
        or_fail(exactly(":"), |at| {
            let is_statement = matches!(at.next().text, "=" | "~") || at.previous().text == "table";
            let hint = if is_statement { "close the table above with `}`" } else { COLUMN };
            Fault::expected(at, "`:`", hint)
        }),
        or_fail(one_of(COLUMNS), |at| Fault::expected_word(at, "a kind of column", COLUMNS, kinds)),
        opt(exactly("complete")),
    )
        .parse(input)?;
    if let Some(word) = complete
        && kind != ColumnKind::Key
    {
        return Fault::new(word.span, "only a key can be `complete`", "remove this word").fail();
    }
    if !rest.next().ends_statement() && rest.next().text != "," {
        let what = "the end of the column";
        return Fault::expected_word(rest, what, &[("complete", ())], COLUMN).fail();
    }
    let column =
        |text| Column { name: Name { text, span: name.span }, kind, complete: complete.is_some() };
    let columns = match numbers {
        Some(numbers) => numbers.map(|at| column(format!("{}{at}", name.text))).collect(),
        None => vec![column(name.text.clone())],
    };
    Ok((rest, columns))
}
