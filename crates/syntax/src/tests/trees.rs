use super::{SHIPPED, in_block, parse, shape};
use crate::ast::*;
use crate::{MAX_BYTES, MAX_DEPTH, MAX_NESTING};
use phcdsl_diagnostic::Span;

fn statements(text: &str) -> Vec<Statement> {
    parse(&in_block(text)).unwrap().blocks.remove(0).statements
}

fn prefix_form(expr: &Expr) -> String {
    match &expr.kind {
        ExprKind::Number(value) => value.to_string(),
        ExprKind::Name(name) => name.clone(),
        ExprKind::Negate(inner) => format!("Negate({})", prefix_form(inner)),
        ExprKind::Not(inner) => format!("Not({})", prefix_form(inner)),
        ExprKind::Binary(op, a, b) => format!("{op:?}({} {})", prefix_form(a), prefix_form(b)),
        ExprKind::Elements { name, first, last } => format!("{}[{first} {last}]", name.text),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_shipped_model_parses_with_true_spans() {
    let model = parse(SHIPPED).unwrap();
    let text = |span: Span| &SHIPPED[span.start..span.end];
    let sizes: Vec<usize> = model.blocks.iter().map(|block| block.statements.len()).collect();
    assert_eq!((text(model.name.span), sizes), ("phc_normal", vec![4, 3, 4, 3]));
    let Statement::Draw { targets, dist, .. } = &model.blocks[3].statements[2] else { panic!() };
    assert_eq!(text(targets[3].span), "theta_gamma2");
    assert_eq!(text(dist.span), "uniform(0, 2 * max(geo))");
}

#[test]
fn operators_group_as_in_mathematics() {
    for (text, tree) in [
        ("a - b - c", "Subtract(Subtract(a b) c)"),
        ("a + b / c * d", "Add(a Multiply(Divide(b c) d))"),
        ("-a^2", "Negate(Power(a 2))"),
        ("a^-b^c * d", "Multiply(Power(a Negate(Power(b c))) d)"),
        ("(a + b) * c", "Multiply(Add(a b) c)"),
        ("not a <= b and c or d != 1", "Or(And(Not(LessOrEqual(a b)) c) NotEqual(d 1))"),
        ("a<-1", "Less(a Negate(1))"),
        (".5 + 2. + 1e-2 + b[1..4]", "Add(Add(Add(0.5 2) 0.01) b[1 4])"),
        ("anne\u{301}e", "année"),
    ] {
        let Statement::Define { value, .. } = &statements(&format!("x = {text}"))[0] else {
            panic!()
        };
        assert_eq!(prefix_form(value), tree);
    }
}

#[test]
fn statements_continue_over_lines() {
    let broken = "x =\n a + # note\n\n b\n - c; y,\n z\n ~ f(\n 1\n )";
    assert_eq!(shape(&in_block(broken)), shape(&in_block("x = a + b - c\ny, z ~ f(1)")));
}

#[test]
fn keywords_may_be_names() {
    let text = "table table from \"C:\\new\\\" repeated { time: time, complete: key complete }\n\
                ordered ~ f(); ordered ordered[1..2] ~ f(); forecast = data; forecast forecast";
    let [
        Statement::Table(Table {
            source: TableSource::File(path), repeated: true, columns, ..
        }),
        Statement::Draw { ordered: false, .. },
        Statement::Draw { ordered: true, .. },
        Statement::Define { .. },
        Statement::Forecast(_),
    ] = &statements(text)[..]
    else {
        panic!()
    };
    assert_eq!(path.text, "C:\\new\\");
    let kinds: Vec<_> = columns.iter().map(|column| (column.kind, column.complete)).collect();
    assert_eq!(kinds, [(ColumnKind::Time, false), (ColumnKind::Key, true)]);
}

#[test]
fn limits_are_exact_and_hold_far_past_them() {
    for (before, after, limit, complaint) in [
        ("(", ")", MAX_NESTING, "nested"),
        ("f(", ")", MAX_NESTING, "nested"),
        ("-", "", MAX_NESTING, "nested"),
        ("not ", "", MAX_NESTING, "nested"),
        ("a^", "", MAX_NESTING, "nested"),
        ("a + ", "", MAX_DEPTH - 1, "chains"),
    ] {
        let model = |n| parse(&in_block(&format!("x = {}a{}", before.repeat(n), after.repeat(n))));
        assert!(model(limit).is_ok(), "{before}");
        for count in [limit + 1, 200_000] {
            assert!(model(count).unwrap_err().message().contains(complaint), "{before}");
        }
    }
    assert!(parse(&in_block(&" ".repeat(MAX_BYTES))).unwrap_err().message().contains("larger"));
}
