//! A model's own distributions. Each formula is compiled once, and the formulas are checked against
//! each other at trial arguments, since a slip in one would spoil every premium without a sign.

use std::sync::Arc;

use crate::resolve::arguments::Call;
use crate::resolve::expressions::Resolver;
use crate::tree::formulas::{mapped, operated};
use crate::tree::{ExprId, ExprKind, Fold, Item};
use phcdsl_diagnostic::{Result, Span, closest};
use phcdsl_dist::{Custom, CustomFamily, Dist, Formula};
use phcdsl_graph::{Binary, Builder, NodeId, Tape};
use phcdsl_syntax::ast::Function;

const BOUNDS: [&str; 2] = ["lower", "upper"];
const FORMULAS: [&str; 4] = ["log_density", "log_mass", "cdf", "quantile"];

/// Shares, sizes and counts, of which no two are equal or each other's inverse. Their number is prime.
const TRIAL_VALUES: [f64; 13] =
    [0.3, 2.0, 0.65, 3.0, 0.15, 1.4, 0.45, 5.0, 0.8, 7.0, 0.22, 2.6, 12.0];
const TRIALS: usize = 65;

pub fn call(resolver: &mut Resolver, call: Call) -> Result<Dist<ExprId>> {
    let symbols = resolver.symbols;
    let definition =
        symbols.function(&call.function.text).expect("the constructor is the model's own");
    let family = match resolver.families.get(&definition.name.text) {
        Some(family) => family.clone(),
        None => Arc::new(compile(&mut Resolver::new(symbols), definition)?),
    };
    resolver.families.insert(family.name.clone(), family.clone());
    let items = resolver.bind(call, definition)?;
    let arguments =
        items.iter().map(|item| resolver.numbers(*item, call.span)).collect::<Result<_>>()?;
    let scope = resolver.scopes.add(definition, items, None);
    let [lower, upper] = BOUNDS.map(|name| {
        let bound = member(definition, name).map(|bound| resolver.body(bound, scope, call.span));
        bound.map(|item| resolver.numbers(item?, call.span)).transpose()
    });
    let lower = lower?
        .or_else(|| family.is_discrete.then(|| resolver.push(ExprKind::Number(0.0), call.span)));
    Ok(Dist::Custom(Box::new(Custom { family, arguments, lower, upper: upper? })))
}

fn member<'f>(definition: &'f Function, name: &str) -> Option<&'f Function> {
    definition.members.iter().find(|one| one.name.text == name)
}

/// The resolver is one of its own, in which parameter 0 is the point and the others the arguments.
fn compile<'a>(resolver: &mut Resolver<'a>, definition: &'a Function) -> Result<CustomFamily> {
    let (name, span) = (&definition.name.text, definition.name.span);
    let arguments: Vec<String> =
        definition.parameters.iter().flatten().map(|one| one.text.clone()).collect();
    let mut inputs: Vec<Item> = (0..=arguments.len())
        .map(|at| Item::Numbers(resolver.push(ExprKind::Parameter(at), span)))
        .collect();
    let scope = resolver.scopes.add(definition, inputs.split_off(1), None);
    let mut formula = |name: &str| {
        let compiled = member(definition, name).map(|member| {
            let is_formula = FORMULAS.contains(&name);
            if member.parameters.as_ref().map(Vec::len) != is_formula.then_some(1) {
                let point = if name == "quantile" {
                    "(p)"
                } else if is_formula {
                    "(y)"
                } else {
                    ""
                };
                let message = format!(
                    "`{name}` takes {} of its own",
                    if is_formula { "one argument" } else { "no argument" }
                );
                return Err(resolver.error(member.name.span, message).with_hint(format!(
                    "write `{name}{point} = ...`; it sees the distribution's arguments"
                )));
            }
            let own = resolver.scopes.add(member, inputs.clone(), Some(scope));
            let item = resolver.body(member, own, span)?;
            tape(resolver, resolver.numbers(item, span)?)
        });
        compiled.transpose()
    };
    let ([lower, upper], [density, mass, cdf, quantile]) =
        (BOUNDS.map(&mut formula), FORMULAS.map(&mut formula));
    let (lower, upper, density, mass, cdf, quantile) =
        (lower?, upper?, density?, mass?, cdf?, quantile?);
    let is_discrete = mass.is_some();
    let log_density = density.xor(mass);
    if let Some(idle) =
        definition.members.iter().find(|one| !resolver.scopes.used.contains(&one.name.span))
    {
        let near = closest(&idle.name.text, BOUNDS.into_iter().chain(FORMULAS));
        let hint = near.map_or("a distribution has `log_density(y)` or `log_mass(y)`, and may have `quantile(p)`, `cdf(y)`, `lower` and `upper`".into(), |near| format!("did you mean `{near}`?"));
        return Err(resolver
            .error(idle.name.span, format!("nothing in `{name}` uses `{}`", idle.name.text))
            .with_hint(hint));
    }
    let Some(log_density) = log_density.filter(|_| !(is_discrete && quantile.is_some())) else {
        let message = format!(
            "`{name}` needs either `log_density(y)`, or for whole numbers `log_mass(y)` and no `quantile`"
        );
        return Err(resolver
            .error(span, message)
            .with_hint("write the log of its density, with every constant"));
    };
    let family = |is_proper| CustomFamily {
        name: name.clone(),
        arguments: arguments.clone(),
        is_discrete,
        is_proper,
        log_density: log_density.clone(),
        cdf: cdf.clone(),
        quantile: quantile.clone(),
    };
    let is_proper = is_coherent(Arc::new(family(true)), [lower, upper]);
    if !is_proper && (cdf.is_some() || quantile.is_some()) {
        let given = ["quantile", "cdf"].into_iter().filter(|one| member(definition, one).is_some());
        let given = given.collect::<Vec<_>>().join("` and `");
        let message = format!("the density of `{name}` does not agree with its `{given}`");
        return Err(resolver
            .error(span, message)
            .with_hint("check each formula, the density's constants, and `lower` and `upper`"));
    }
    Ok(family(is_proper))
}

/// Trial arguments may be invalid in ways that do not show, so two that pass are enough.
fn is_coherent(family: Arc<CustomFamily>, bounds: [Option<Arc<dyn Formula>>; 2]) -> bool {
    let count = TRIAL_VALUES.len();
    let verdict = |trial: usize| {
        let value = |at: usize| TRIAL_VALUES[(trial + at * (1 + trial / count)) % count];
        let arguments: Vec<f64> = (0..family.arguments.len()).map(value).collect();
        let [lower, upper] = bounds
            .each_ref()
            .map(|bound| bound.as_ref().map(|bound| bound.evaluate(0.0, &arguments)));
        let lower = lower.or(family.is_discrete.then_some(0.0));
        Custom { family: family.clone(), arguments, lower, upper }.is_coherent()
    };
    let (mut passed, mut failed) = (0, 0);
    for is_coherent in (0..TRIALS).filter_map(verdict) {
        *(if is_coherent { &mut passed } else { &mut failed }) += 1;
        if passed == 2 {
            return true;
        }
    }
    failed == 0
}

fn tape(resolver: &Resolver, result: ExprId) -> Result<Arc<dyn Formula>> {
    let builder = Builder::default();
    let mut nodes: Vec<NodeId> = Vec::new();
    for expr in &resolver.model.exprs[..=result.0] {
        let symbol = |id: &ExprId| builder.symbol(nodes[id.0]);
        let node = match &expr.kind {
            ExprKind::Number(value) => builder.number(*value),
            ExprKind::Parameter(at) => builder.coordinates(*at..at + 1),
            ExprKind::Reference { target, .. } => nodes[target.0],
            ExprKind::Map(map, x) => mapped(&builder, *map, symbol(x)).node,
            ExprKind::Binary(operator, a, b) => {
                operated(&builder, *operator, symbol(a), symbol(b)).node
            }
            ExprKind::If { condition, yes, no } => {
                builder.select(nodes[condition.0], nodes[yes.0], nodes[no.0])
            }
            ExprKind::Fold(fold @ (Fold::Min | Fold::Max), all) => {
                let op = if *fold == Fold::Min { Binary::Min } else { Binary::Max };
                all[1..].iter().fold(symbol(&all[0]), |so_far, id| so_far.with(op, symbol(id))).node
            }
            _ => {
                let message = format!(
                    "`{}` cannot be part of a distribution, which sees one value at a time",
                    resolver.symbols.text(expr.span)
                );
                return Err(resolver
                    .error(expr.span, message)
                    .with_hint("compute it in the model, and pass it as an argument"));
            }
        };
        nodes.push(node);
    }
    Ok(Arc::new(Tape::new(&builder, nodes[result.0])))
}

/// `how` it is used needs the probability of an interval.
pub fn require_cdf(resolver: &Resolver, dist: &Dist<ExprId>, span: Span, how: &str) -> Result<()> {
    let Some(family) = dist.find_custom(|family| family.cdf.is_none()) else { return Ok(()) };
    let fault =
        resolver.error(span, format!("`{}` has no cdf, so it cannot be {how}", family.name));
    Err(fault.with_hint("add `cdf(y) = ...` to its definition"))
}

pub fn require_proper(resolver: &Resolver, dist: &Dist<ExprId>) -> Result<()> {
    let improper = dist.find_custom(|family| !family.is_proper);
    let Some(definition) = improper.and_then(|family| resolver.symbols.function(&family.name))
    else {
        return Ok(());
    };
    let message = format!(
        "the total probability of `{}` is not 1, so it can only be a prior by itself",
        definition.name.text
    );
    let hint = "include every constant in its density, and give any ends of its support as `lower` and `upper`";
    Err(resolver.error(definition.name.span, message).with_hint(hint))
}
