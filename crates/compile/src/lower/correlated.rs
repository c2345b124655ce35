//! The multivariate Normal and t, as a chain of conditional distributions. Each is again a Normal or
//! a t (Ding 2016, "On the conditional distribution of the multivariate t distribution"), and a member
//! that has no value is left out of the chain, which integrates over it.

use super::{Context, Environment, Outcomes, Value, either, missing_mask, value_with};
use crate::frame::{Domain, SCALAR};
use crate::tree::{Argument, Correlated};
use phcdsl_diagnostic::Result;
use phcdsl_dist::{Dist, Family, Real};
use phcdsl_graph::{Binary, Index, NodeId, Reduction, Symbol, Unary};

/// Which of a row's other outcomes one outcome's distribution is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    /// Those listed before it, so that the densities multiply to the joint one.
    Earlier,
    /// Those listed before it, as they are simulated. In the rows of a forecast, none.
    Simulated,
    /// All, as when it is left out of the fit.
    Others,
}

/// What is known of the members once some of them are given, in units of their sds.
#[derive(Clone)]
pub struct Chain<'a> {
    means: Vec<Symbol<'a>>,
    sds: Vec<Symbol<'a>>,
    df: Option<Symbol<'a>>,
    /// The lower triangle.
    covariance: Vec<Vec<Symbol<'a>>>,
    shifts: Vec<Symbol<'a>>,
    is_open: Vec<bool>,
    /// The squared Mahalanobis distance of the given members, and their number.
    distance: Symbol<'a>,
    count: Symbol<'a>,
}

/// The place of a pair in the lower triangle, row by row.
pub fn pair(row: usize, column: usize) -> u32 {
    (row * (row - 1) / 2 + column) as u32
}

impl<'a> Chain<'a> {
    /// With means of 0 and sds of 1.
    pub fn standard(
        one: Symbol<'a>,
        size: usize,
        correlation: impl Fn(u32) -> Symbol<'a>,
    ) -> Chain<'a> {
        let zero = one.constant(0.0);
        let row = |row: usize| {
            (0..row).map(|column| correlation(pair(row, column))).chain([one]).collect()
        };
        Chain {
            means: vec![zero; size],
            sds: vec![one; size],
            df: None,
            covariance: (0..size).map(row).collect(),
            shifts: vec![zero; size],
            is_open: vec![true; size],
            distance: zero,
            count: zero,
        }
    }

    pub fn variance(&self, member: usize) -> Symbol<'a> {
        self.covariance[member][member]
    }

    /// Conditions on a member's value; with a `mask`, only where that is 1.
    pub fn observe(&mut self, member: usize, x: Symbol<'a>, mask: Option<Symbol<'a>>) {
        let masked = |x: Symbol<'a>| mask.map_or(x, |mask| x.with(Binary::Mask, mask));
        let error = masked((x - self.means[member]) / self.sds[member] - self.shifts[member]);
        let precision = masked(x.constant(1.0) / self.variance(member));
        self.is_open[member] = false;
        let open: Vec<usize> = (0..self.is_open.len()).filter(|&at| self.is_open[at]).collect();
        let shared: Vec<_> =
            open.iter().map(|&at| self.covariance[at.max(member)][at.min(member)]).collect();
        for (place, &row) in open.iter().enumerate() {
            let gain = shared[place] * precision;
            self.shifts[row] = self.shifts[row] + gain * error;
            for (&column, &other) in open[..=place].iter().zip(&shared) {
                self.covariance[row][column] = self.covariance[row][column] - gain * other;
            }
        }
        self.distance = self.distance + error.square() * precision;
        self.count = self.count + mask.unwrap_or(x.constant(1.0));
    }

    pub fn argument(&self, member: usize, argument: Argument) -> Symbol<'a> {
        let df = self.df.map(Real::positive);
        match argument {
            Argument::Df => df.map_or(self.count, |df| df + self.count),
            Argument::Location if self.is_open.iter().all(|open| *open) => self.means[member],
            Argument::Location => self.means[member] + self.sds[member] * self.shifts[member],
            Argument::Scale if self.is_open.iter().all(|open| *open) => self.sds[member],
            Argument::Scale => {
                let variance = self.variance(member);
                let variance =
                    df.map_or(variance, |df| variance * (df + self.distance) / (df + self.count));
                self.sds[member] * variance.map(Unary::Sqrt)
            }
        }
    }

    pub fn dist(&self, member: usize) -> Dist<NodeId> {
        let [df, location, scale] = [Argument::Df, Argument::Location, Argument::Scale]
            .map(|one| self.argument(member, one).node);
        match self.df {
            Some(_) => Dist::of(Family::StudentT, [df, location, scale]),
            None => Dist::of(Family::Normal, [location, scale]),
        }
    }
}

/// A multivariate distribution's arguments, with each member's values on one batch.
pub struct Members<'a> {
    pub domain: Domain,
    /// Across a dimension: each member's elements of the domain.
    pub slices: Vec<Index>,
    pub chain: Chain<'a>,
    /// What each member's distribution needs.
    needs: Vec<Vec<Value>>,
    batch: Domain,
}

impl<'a> Members<'a> {
    pub fn lower(env: &mut dyn Environment<'a>, of: &Correlated) -> Result<Members<'a>> {
        let cx = env.lowering().cx;
        let domain = cx.typed.members(of)?;
        let batch = of.across.map_or(domain.clone(), |dim| cx.frame.without(&domain, dim));
        let mut slices = Vec::new();
        if let Some(dim) = of.across {
            let axis = &cx.frame.axes[dim];
            if let Some(new) = axis.labels.get(axis.fitted) {
                let message =
                    format!("{} {new} was not fitted, so its correlations are unknown", axis.name);
                return Err(cx
                    .error(of.span, message)
                    .with_hint("forecast only the levels that were fitted"));
            }
            slices.extend((0..axis.fitted).map(|level| cx.frame.slice(&domain, dim, level)));
        }
        let size = of.members.len().max(slices.len());
        let correlation = super::value(env, of.correlation)?;
        let correlation =
            if of.pairs.is_some() { correlation } else { cx.broadcast(&correlation, &batch) };
        check_common(cx, &correlation, size)?;
        let entry = |at: u32| match of.pairs {
            Some(_) => cx.builder.symbol(cx.builder.gather(correlation.node, &[at].into())),
            None => cx.symbol(&correlation),
        };
        let chain = Chain::standard(cx.builder.symbol(cx.builder.number(1.0)), size, entry);
        let df =
            of.df.map(|id| super::value(env, id)).transpose()?.map(|df| cx.broadcast(&df, &batch));
        let mut all = Members { domain, slices, chain, needs: Vec::new(), batch };
        all.chain.df = df.as_ref().map(|df| cx.symbol(df));
        for at in 0..size {
            let member = &of.members[at.min(of.members.len() - 1)];
            let [mean, sd] = [super::value(env, member.mean)?, super::value(env, member.sd)?]
                .map(|x| all.of_member(cx, &x, at));
            (all.chain.means[at], all.chain.sds[at]) = (cx.symbol(&mean), cx.symbol(&sd));
            let common = Some(&correlation).filter(|_| of.pairs.is_none());
            all.needs.push([&mean, &sd].into_iter().chain(&df).chain(common).cloned().collect());
        }
        Ok(all)
    }

    /// On the batch, unless it is one number.
    fn of_member(&self, cx: Context, x: &Value, member: usize) -> Value {
        let Some(slice) = self.slices.get(member).filter(|_| x.domain != SCALAR) else {
            return cx.broadcast(x, &self.domain);
        };
        let own = cx.index(&self.domain, &x.domain);
        let index: Index = slice.iter().map(|&at| own[at as usize]).collect();
        match index.iter().all(|at| *at == index[0]) {
            true => cx.gathered(x, &[index[0]].into(), SCALAR, super::Missing::NoGroup),
            false => cx.gathered(x, &index, self.batch.clone(), super::Missing::NoGroup),
        }
    }

    fn missing(&self, member: usize, element: usize) -> Option<super::Missing> {
        self.needs[member].iter().map(|value| value.missing(element)).fold(None, either)
    }

    /// A prior must be valid at every element.
    pub fn check(&self, cx: Context, of: &Correlated, member: usize) -> Result<()> {
        self.needs[member].iter().try_for_each(|value| cx.require_complete(value))?;
        let alone = Chain { is_open: vec![true; self.needs.len()], ..self.chain.clone() };
        super::distributions::check(cx, &alone.dist(member), of.span, &|at| {
            cx.frame.describe_element(&self.batch, at)
        })
    }

    /// The array whose slices these are.
    pub fn assemble(&self, cx: Context<'a>, parts: &[Symbol<'a>]) -> Symbol<'a> {
        let place = |(part, slice): (&Symbol, &Index)| {
            let part = cx.builder.spread(part.node, slice.len());
            cx.builder.symbol(cx.builder.reduce(
                Reduction::Sum,
                part,
                slice,
                cx.frame.size(&self.domain),
            ))
        };
        parts
            .iter()
            .zip(&self.slices)
            .map(place)
            .fold(parts[0].constant(0.0), |sum, part| sum + part)
    }
}

/// One correlation for all pairs gives a valid matrix only within bounds.
fn check_common(cx: Context, correlation: &Value, size: usize) -> Result<()> {
    let least = -1.0 / (size - 1) as f64;
    if cx
        .builder
        .as_constant(correlation.node)
        .is_some_and(|all| all.iter().any(|x| *x <= least || *x >= 1.0))
    {
        let message =
            format!("a correlation among {size} values must be above {least} and below 1");
        return Err(cx
            .error(correlation.span, message)
            .with_hint("mend it, or give it a prior, as in `R ~ lkj(2)`"));
    }
    Ok(())
}

/// One argument of a listed member's distribution, or of every member's across a dimension.
pub fn conditional(
    env: &mut dyn Environment,
    of: &Correlated,
    member: usize,
    argument: Argument,
) -> Result<Value> {
    let (cx, mut all) = (env.lowering().cx, Members::lower(env, of)?);
    let size = cx.frame.size(&all.domain);
    let (result, missing) = if !of.is_observed() {
        all.check(cx, of, member)?;
        for (at, earlier) in of.members[..member].iter().enumerate() {
            all.chain.observe(at, cx.symbol(&super::value(env, earlier.value)?), None);
        }
        (all.chain.argument(member, argument), None)
    } else if of.across.is_none() {
        let missing = missing_mask((0..size).map(|at| all.missing(member, at)));
        (given_outcomes(env, of, &all, member)?.argument(member, argument), missing)
    } else {
        let (mut parts, mut reasons) = (Vec::new(), vec![None; size]);
        for (level, slice) in all.slices.iter().enumerate() {
            parts.push(given_outcomes(env, of, &all, level)?.argument(level, argument));
            slice
                .iter()
                .enumerate()
                .for_each(|(at, &own)| reasons[own as usize] = all.missing(level, at));
        }
        (all.assemble(cx, &parts), missing_mask(reasons.into_iter()))
    };
    // It is only ever a distribution's argument, which is cheaper as one number.
    if cx.builder.len(result.node) == 1 && missing.is_none() {
        return Ok(Value::complete(result.node, SCALAR, of.span));
    }
    Ok(Value {
        node: cx.builder.spread(result.node, size),
        domain: all.domain,
        missing,
        span: of.span,
    })
}

fn given_outcomes<'a>(
    env: &mut dyn Environment<'a>,
    of: &Correlated,
    all: &Members<'a>,
    member: usize,
) -> Result<Chain<'a>> {
    let (cx, given, mut chain) = (env.lowering().cx, env.lowering().given, all.chain.clone());
    let outcomes = if given == Given::Simulated { Outcomes::Simulated } else { Outcomes::Observed };
    let mut may_be_given = vec![cx.frame.targets.is_none(); cx.frame.size(&all.domain)];
    let steps = cx
        .frame
        .targets
        .iter()
        .filter(|targets| cx.frame.placed[targets.wanted.table].domain == all.domain);
    steps.flat_map(|targets| &targets.steps).for_each(|&at| may_be_given[at] = true);
    let mut outcome = |member: usize| -> Result<(Symbol<'a>, Vec<bool>)> {
        let x = value_with(env, of.members[member.min(of.members.len() - 1)].value, outcomes)?;
        let x = all.of_member(cx, &cx.expand(&x, &all.domain), member);
        let is_there = |at: usize| {
            let element = all.slices.get(member).map_or(at, |slice| slice[at] as usize);
            may_be_given[element] && x.missing(at).is_none() && all.missing(member, at).is_none()
        };
        Ok((cx.symbol(&x), (0..cx.frame.size(&all.batch)).map(is_there).collect()))
    };
    let own = outcome(member)?.1;
    let others = 0..if given == Given::Others { all.needs.len() } else { member };
    for other in others.filter(|other| *other != member) {
        let (x, is_there) = outcome(other)?;
        // The density never looks at an element that lacks its own outcome.
        let is_whole = is_there
            .iter()
            .zip(&own)
            .all(|(there, own)| *there || (given == Given::Earlier && !own));
        if is_there.contains(&true) {
            let mask = || {
                cx.builder
                    .symbol(cx.builder.constant(is_there.iter().map(|&on| f64::from(on)).collect()))
            };
            chain.observe(other, x, (!is_whole).then(mask));
        }
    }
    cx.check_size(of.span)?;
    Ok(chain)
}
