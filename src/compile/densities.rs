//! A law's support and log density, as nodes.

use super::elementwise::not;
use super::lower::Lowerer;
use crate::dist::{Bound, Family, Law, Real};
use crate::graph::{Binary, NodeId, Symbol};

pub type Bounds = (Option<NodeId>, Option<NodeId>);

impl Lowerer<'_> {
    pub fn bounds(&self, law: &Law<NodeId>) -> Bounds {
        match law {
            Law::Family(family, arguments) => {
                let node = |bound| match bound {
                    Bound::None => None,
                    Bound::Fixed(value) => Some(self.builder.number(value)),
                    Bound::Argument(at) => Some(arguments[at]),
                };
                (node(family.support().0), node(family.support().1))
            }
            Law::Truncated { base, lower, upper } => {
                let tighter = |op, a: Option<NodeId>, b: Option<NodeId>| {
                    a.zip(b).map(|(a, b)| self.builder.binary(op, a, b)).or(a).or(b)
                };
                let own = self.bounds(base);
                (tighter(Binary::Max, own.0, *lower), tighter(Binary::Min, own.1, *upper))
            }
            Law::Mixture(parts) => {
                let looser = |op, a: Option<NodeId>, b| Some(self.builder.binary(op, a?, b?));
                let each = parts.iter().map(|part| self.bounds(&part.1));
                each.reduce(|a, b| (looser(Binary::Min, a.0, b.0), looser(Binary::Max, a.1, b.1)))
                    .unwrap_or_default()
            }
        }
    }

    /// 1 where `x` is within the law's bounds, else 0. Only a density that is finite at an end of
    /// its range includes that end.
    pub fn inside<'s>(&'s self, x: Symbol<'s>, law: &Law<NodeId>) -> Symbol<'s> {
        let within = |(lower, upper): Bounds, closed: bool| {
            let below = |a: Symbol<'s>, b: Symbol<'s>| {
                if closed { not(b.with(Binary::Less, a)) } else { a.with(Binary::Less, b) }
            };
            let lower = lower.map(|lower| below(self.builder.symbol(lower), x));
            let upper = upper.map(|upper| below(x, self.builder.symbol(upper)));
            lower.into_iter().chain(upper).fold(x.constant(1.0), |all, one| all * one)
        };
        match law {
            Law::Family(family, _) => within(
                self.bounds(law),
                family.is_discrete() || matches!(family, Family::Uniform | Family::Exponential),
            ),
            Law::Truncated { base, lower, upper } => {
                self.inside(x, base) * within((*lower, *upper), true)
            }
            Law::Mixture(parts) => not(not(parts
                .iter()
                .fold(x.constant(0.0), |any, part| any + self.inside(x, &part.1)))),
        }
    }

    /// As [`Lowerer::log_density`], and minus infinity outside the bounds.
    pub fn guarded_log_density<'s>(&'s self, x: Symbol<'s>, law: &Law<NodeId>) -> Symbol<'s> {
        let (inside, density) = (self.inside(x, law).node, self.log_density(x, law));
        if self.builder.as_constant(inside).is_some_and(|all| all.iter().all(|&one| one == 1.0)) {
            return density;
        }
        self.builder.symbol(self.builder.select(
            inside,
            density.node,
            self.builder.number(f64::NEG_INFINITY),
        ))
    }

    /// For an `x` within the law's bounds.
    pub fn log_density<'s>(&'s self, x: Symbol<'s>, law: &Law<NodeId>) -> Symbol<'s> {
        match law {
            Law::Family(family, arguments) => {
                family.log_density(x, arguments.map(|node| self.builder.symbol(node)))
            }
            Law::Truncated { base, lower, upper } => match **base {
                Law::Family(family, arguments) if family != Family::Flat => {
                    self.log_density(x, base) - self.log_mass(family, arguments, (*lower, *upper))
                }
                _ => self.log_density(x, base),
            },
            Law::Mixture(parts) => {
                let weights = parts.iter().map(|part| self.builder.symbol(part.0));
                let weighted = weights
                    .clone()
                    .zip(parts)
                    .map(|(weight, part)| weight.ln() + self.guarded_log_density(x, &part.1));
                let total = weights.fold(x.constant(0.0), |total, weight| total + weight);
                weighted.reduce(|a, b| a.with(Binary::LogAddExp, b)).unwrap_or(total) - total.ln()
            }
        }
    }

    fn log_mass(
        &self,
        family: Family,
        arguments: [NodeId; 3],
        (lower, upper): Bounds,
    ) -> Symbol<'_> {
        let [mean, sd, _] = arguments.map(|node| self.builder.symbol(node));
        let z = |bound: NodeId| (self.builder.symbol(bound) - mean) / sd;
        match (family, lower, upper) {
            (Family::Normal, Some(lower), None) => (-z(lower)).log_phi(),
            (Family::Normal, None, Some(upper)) => z(upper).log_phi(),
            _ => {
                let or = |bound: Option<NodeId>, end: f64| {
                    bound.unwrap_or_else(|| self.builder.number(end))
                };
                let [a, b, c] = arguments;
                let inputs = [or(lower, f64::NEG_INFINITY), or(upper, f64::INFINITY), a, b, c];
                self.builder.symbol(self.builder.log_mass(family, inputs))
            }
        }
    }
}
