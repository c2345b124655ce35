//! Distributions of several values at once: `lkj`, the multivariate Normal and t, and those on maps.
//!
//! Listed members, as in `a[county], b[county] ~ multi_normal(...)`, each get their distribution
//! given the others, so later passes see ordinary parameters and likelihoods.

use crate::resolve::arguments::Call;
use crate::resolve::expressions::Resolver;
use crate::resolve::expressions::each;
use crate::resolve::functions::Constructor;
use crate::resolve::names::children;
use crate::resolve::symbols::{Declared, Entry, Observed, Symbols};
use crate::tree::{
    Areal, ArealFamily, Argument, Correlated, CorrelatedId, Dims, Distribution, DistributionKind,
    ExprId, ExprKind, Item, Joint, Levels, Member, Name, Neighbours, NeighboursId, Vector,
};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_dist::{Dist, Family};
use phcdsl_syntax::ast::{self, ColumnKind, Expr};

/// The model's own names hide the built-in ones.
fn constructor<'e>(symbols: &Symbols, dist: &'e Expr) -> Option<(Call<'e>, Constructor)> {
    let call = Call::of(dist).filter(|call| symbols.function(&call.function.text).is_none())?;
    Some((call, Constructor::named(&call.function.text)?))
}

fn as_multivariate<'e>(symbols: &Symbols, dist: &'e Expr) -> Option<(Call<'e>, bool)> {
    match constructor(symbols, dist)? {
        (call, Constructor::Multivariate { has_df }) => Some((call, has_df)),
        _ => None,
    }
}

/// The dimension of a correlation matrix.
pub fn pairs_name(symbols: &Symbols, declared: &Declared) -> Option<Name> {
    let name = || Name { text: format!("{}_pair", declared.name.text), span: declared.name.span };
    constructor(symbols, &declared.dist).filter(|found| found.1 == Constructor::Lkj).map(|_| name())
}

/// A parameter's dimensions.
pub fn dims(r: &Resolver, declared: &Declared) -> Result<Dims> {
    let Some(pairs) = pairs_name(r.symbols, declared) else { return r.dims(&declared.dims) };
    if !declared.dims.is_empty() || declared.element_of.is_some() || declared.ordered.is_some() {
        let fault =
            r.error(declared.name.span, "a correlation matrix is declared by its name alone");
        return Err(
            fault.with_hint("write `R ~ lkj(2)`; the distribution that uses it gives its size")
        );
    }
    Ok(r.model.dimensions.iter().position(|one| one.name == pairs).into_iter().collect())
}

pub fn misplaced(r: &Resolver, call: Call) -> Diagnostic {
    let name = &call.function.text;
    let hint = match Constructor::named(name) {
        Some(Constructor::Lkj) => "write `R ~ lkj(2)`, and pass `R` to `multi_normal`".into(),
        Some(Constructor::Areal(_)) => {
            format!("write `f[county] ~ {name}(...)`, and use `f[county]` in the likelihood")
        }
        _ => "give it a statement of its own; it cannot be truncated, mixed, weighted or censored"
            .into(),
    };
    r.error(call.span, format!("`{name}` cannot stand here")).with_hint(hint)
}

pub fn lkj(r: &mut Resolver, call: Call) -> Result<Joint> {
    let ([eta], []) = call.bind(r.symbols.source, ["eta"], [])?;
    Ok(Joint::Lkj { eta: r.value(eta)? })
}

/// The priors of one statement's parameters, if it is multivariate.
pub fn priors(r: &mut Resolver, statement: &[Declared]) -> Result<Option<Vec<Prior>>> {
    let Some((call, has_df)) = as_multivariate(r.symbols, &statement[0].dist) else {
        return Ok(None);
    };
    let (mut members, shared) = (Vec::new(), r.dims(&statement[0].dims)?);
    for Declared { name, dims, ordered, .. } in statement {
        if r.dims(dims)? != shared || ordered.is_some() {
            let message =
                "correlated parameters must have the same dimensions, and cannot be `ordered`";
            let hint = "for example, `a[county], b[county] ~ multi_normal(...)`";
            return Err(r.error(name.span, message).with_hint(hint));
        }
        let item = r.named(&name.text, name.span)?;
        members.push((name.text.clone(), r.numbers(item, name.span)?, None));
    }
    let options: &[&str] = if shared.is_empty() { &[] } else { &["form"] };
    let id = correlated(r, (call, has_df), members, options)?;
    let form = crate::resolve::expressions::calls::distributions::form(r, call)?;
    if r.model[id].across.is_some() {
        let kind = DistributionKind::Joint(Joint::Correlated(id, r.model[id].name()));
        return Ok(Some(vec![(Distribution { kind, span: call.span }, form)]));
    }
    Ok(Some((0..statement.len()).map(|member| (conditional(r, id, member), form)).collect()))
}

type Prior = (Distribution, Option<crate::Parameterisation>);

/// The distributions of one statement's outcomes, if it is multivariate.
pub fn likelihoods(
    r: &mut Resolver,
    statement: &[Observed],
    targets: &[ExprId],
) -> Result<Option<Vec<Distribution>>> {
    let Some(call) = as_multivariate(r.symbols, &statement[0].dist) else { return Ok(None) };
    // Columns of one name go by their tables' names.
    let member = |(one, &target): (&Observed, _)| {
        let is_shared = statement.iter().filter(|other| other.column == one.column).count() > 1;
        let name = if is_shared { &r.symbols.tables[one.table].name.text } else { &one.column };
        (name.clone(), target, Some(one.table))
    };
    let members = statement.iter().zip(targets).map(member).collect();
    let id = correlated(r, call, members, &[])?;
    Ok(Some((0..statement.len()).map(|member| conditional(r, id, member)).collect()))
}

fn correlated(
    r: &mut Resolver,
    (call, has_df): (Call, bool),
    members: Vec<(String, ExprId, Option<usize>)>,
    options: &[&str],
) -> Result<CorrelatedId> {
    let names: &[&str] = if has_df {
        &["df", "location", "scale", "correlation"]
    } else {
        &["mean", "sd", "correlation"]
    };
    let (given, optional) =
        call.bind_all(r.symbols.source, names, &[&["across"], options].concat(), 0)?;
    if r.model.correlated.iter().any(|other| other.span == call.span) {
        let fault = r.error(call.span, "parameters and outcomes cannot share one distribution");
        return Err(fault.with_hint("left of `~`, list only parameters or only columns"));
    }
    let across = match (r.grouping(optional[0])?.as_deref(), members.len()) {
        (None, 2..) => None,
        (Some(&[dim]), 1) => Some(dim),
        _ => {
            let message = format!(
                "`{}` needs several names left of `~`, or one name and one `across`",
                call.function.text
            );
            let hint = "write `a[county], b[county] ~ ...`, or `u[county, crop] ~ ...` with `across = crop`";
            return Err(r.error(call.span, message).with_hint(hint));
        }
    };
    let (df, given) = (r.optional(has_df.then(|| given[0]))?, &given[usize::from(has_df)..]);
    let [means, sds] = [0, 1].map(|at| each(r, given[at], members.len(), "names left of `~`"));
    let mut all = Vec::new();
    for (((name, value, table), mean), sd) in members.into_iter().zip(means?).zip(sds?) {
        all.push(Member { name, value, table, mean: r.value(mean)?, sd: r.value(sd)? });
    }
    let correlation = r.value(given[2])?;
    let pairs = match r.model[r.model.definiens(correlation)].kind {
        ExprKind::Parameter(at) => dims(r, &r.symbols.parameters[at])?.pop(),
        _ => None,
    };
    let pairs = pairs.filter(|&dim| r.model.dimensions[dim].levels == Levels::Pairs);
    let one = Correlated { members: all, across, correlation, pairs, df, span: call.span };
    one.arguments()
        .into_iter()
        .chain(one.members.iter().map(|one| one.value))
        .for_each(|id| r.share(id));
    r.model.correlated.push(one);
    Ok(CorrelatedId(r.model.correlated.len() - 1))
}

fn conditional(r: &mut Resolver, of: CorrelatedId, member: usize) -> Distribution {
    use Argument::{Df, Location, Scale};
    let (span, is_t) = (r.model[of].span, r.model[of].df.is_some());
    let (family, arguments): (_, &[Argument]) = if is_t {
        (Family::StudentT, &[Df, Location, Scale])
    } else {
        (Family::Normal, &[Location, Scale])
    };
    let push =
        |&argument| r.push(ExprKind::Vector(Vector::Conditional { of, member, argument }), span);
    let arguments: Vec<ExprId> = arguments.iter().map(push).collect();
    Distribution { kind: DistributionKind::Independent(Dist::of(family, arguments)), span }
}

pub fn areal(r: &mut Resolver, call: Call, family: ArealFamily) -> Result<Joint> {
    let names =
        &["mean", "neighbours", "sd", "rho"][..if family == ArealFamily::Icar { 3 } else { 4 }];
    let (given, _) = call.bind_all(r.symbols.source, names, &[], 0)?;
    let is_key =
        matches!(r.symbols.entries.get(r.symbols.text(given[1].span)), Some(Entry::Axis(_)));
    let Some(Item::Neighbours(neighbours)) = (!is_key).then(|| r.item(given[1])).transpose()?
    else {
        let message =
            format!("`{}` does not say which sites are neighbours", r.symbols.text(given[1].span));
        let hint = "write `neighbours(county)` for US counties, or `neighbours(TABLE)` for a table of pairs";
        return Err(r.error(given[1].span, message).with_hint(hint));
    };
    let rho = r.optional(given.get(3).copied())?;
    let rho = rho.unwrap_or_else(|| r.push(ExprKind::Number(1.0), call.span));
    Ok(Joint::Areal(Areal {
        family,
        mean: r.value(given[0])?,
        neighbours,
        sd: r.value(given[2])?,
        rho,
    }))
}

/// The table that a call of `neighbours` names, unless a key has that name.
fn table_of(symbols: &Symbols, call: Call) -> Option<usize> {
    let ast::ExprKind::Name(name) = &call.arguments.first()?.value.kind else { return None };
    let is_key = matches!(symbols.entries.get(name), Some(Entry::Axis(_)));
    symbols.tables.iter().position(|table| table.name.text == *name && !is_key)
}

/// The tables of pairs. The second key of each is no dimension.
pub fn tables_of_pairs(symbols: &Symbols) -> Vec<usize> {
    let mut open: Vec<&Expr> = symbols.definitions.iter().map(|one| &one.value).collect();
    open.extend(
        symbols.parameters.chunk_by(|a, b| a.dist.span == b.dist.span).map(|all| &*all[0].dist),
    );
    let mut found = Vec::new();
    while let Some(expr) = open.pop() {
        found.extend(
            Call::of(expr)
                .filter(|call| symbols.is_neighbours(*call))
                .and_then(|call| table_of(symbols, call)),
        );
        open.extend(children(expr));
    }
    found
}

pub fn neighbours(r: &mut Resolver, call: Call) -> Result<Item> {
    let ([given], []) = call.bind(r.symbols.source, ["source"], [])?;
    let (table, text) = (table_of(r.symbols, call), r.symbols.text(given.span));
    let key = match table.map(|at| &r.symbols.tables[at].columns[..]) {
        Some([first, second])
            if first.kind == ColumnKind::Key && second.kind == ColumnKind::Key =>
        {
            first.name.clone()
        }
        Some(_) => {
            let fault = r.error(
                given.span,
                format!("the table `{text}` must have two keys and nothing else"),
            );
            return Err(fault
                .with_hint("the sites' key comes first, as in `{ county: key, neighbour: key }`"));
        }
        None if matches!(r.symbols.entries.get(text), Some(Entry::Axis(ColumnKind::Key))) => {
            Name { text: text.into(), span: given.span }
        }
        None => {
            let fault = r.error(given.span, format!("`{text}` is neither a key nor a table"));
            return Err(fault.with_hint("name the key of US counties, or a table of pairs"));
        }
    };
    let dim = r.dims(&[key])?[0];
    r.model.neighbours.push(Neighbours { dim, table, span: call.span });
    Ok(Item::Neighbours(NeighboursId(r.model.neighbours.len() - 1)))
}
