//! Distributions as a model writes them, and checks on their arguments.

use super::builtins::{self, Call};
use super::frame::Domain;
use super::lower::Lowerer;
use super::value::Value;
use crate::diagnostic::{Result, Span, closest};
use crate::dist::{Family, Law, Real};
use crate::graph::NodeId;
use crate::syntax::ast::Expr;

pub fn arguments<T: Clone>(law: &Law<T>) -> Vec<T> {
    let mut all = Vec::new();
    law.map(&mut |argument| all.push(argument.clone()));
    all
}

pub fn is_discrete<T>(law: &Law<T>) -> bool {
    match law {
        Law::Family(family, _) => family.is_discrete(),
        Law::Truncated { base, .. } => is_discrete(base),
        Law::Mixture(parts) => is_discrete(&parts[0].1),
    }
}

pub fn has_flat<T>(law: &Law<T>) -> bool {
    match law {
        Law::Family(family, _) => *family == Family::Flat,
        Law::Truncated { base, .. } => has_flat(base),
        Law::Mixture(parts) => parts.iter().any(|part| has_flat(&part.1)),
    }
}

impl Lowerer<'_> {
    pub fn law_call<'e>(&self, expr: &'e Expr) -> Result<Call<'e>> {
        let Some(call) = Call::of(expr) else {
            let fault = self.error(expr.span, "a distribution is needed here");
            return Err(fault.hint("such as `normal(0, 1)`; to define a value, use `=`"));
        };
        let name = &call.function.text;
        if builtins::law_names().any(|known| known == name) {
            return Ok(call);
        }
        let hint = match (name.strip_prefix("half_"), closest(name, builtins::law_names())) {
            (Some(whole), _) => format!("write `truncated({whole}(0, scale), lower = 0)`"),
            (_, Some(near)) => format!("did you mean `{near}`?"),
            _ => format!(
                "the distributions are {}",
                builtins::law_names().collect::<Vec<_>>().join(", ")
            ),
        };
        Err(self.error(call.function.span, format!("unknown distribution `{name}`")).hint(hint))
    }

    /// `options` are arguments that the caller reads for itself.
    pub fn law(&self, expr: &Expr, options: &[&str]) -> Result<Law<Value>> {
        let (call, source) = (self.law_call(expr)?, &self.program.source);
        let optional = |expr: Option<&Expr>| expr.map(|expr| self.value(expr)).transpose();
        let truncated = |base, [lower, upper]: [Option<&Expr>; 2]| {
            Ok(Law::Truncated {
                base: Box::new(base),
                lower: optional(lower)?,
                upper: optional(upper)?,
            })
        };
        match Family::ALL.into_iter().find(|family| family.name() == call.function.text) {
            Some(Family::Flat) => {
                let ([], bounds) = call.bind(source, [], ["lower", "upper"])?;
                truncated(
                    Law::Family(Family::Flat, [(); 3].map(|()| self.number(1.0, call.span))),
                    bounds,
                )
            }
            Some(family) => self.family(call, family, options),
            None if call.function.text == "truncated" => {
                let ([base], bounds) = call.bind(source, ["distribution"], ["lower", "upper"])?;
                match self.law(base, &[])? {
                    base @ Law::Family(..) if bounds.iter().any(Option::is_some) => truncated(base, bounds),
                    _ => Err(self
                        .error(call.span, "`truncated` takes a plain distribution and at least one bound")
                        .hint("such as `truncated(normal(0, 1), lower = 0)`; in a mixture, truncate each part")),
                }
            }
            None if call.function.text == "mixture" => self.mixture(call),
            None => Err(self
                .error(call.span, "`gp` cannot be part of another distribution")
                .hint("give the field a statement of its own, and transform it")),
        }
    }

    fn mixture(&self, call: Call) -> Result<Law<Value>> {
        let usage = "weight, distribution, weight, distribution, ...";
        let arguments = call.at_least(&self.program.source, 4, usage)?;
        let (pairs, odd) = arguments.as_chunks::<2>();
        let parts =
            pairs.iter().map(|[weight, law]| Ok((self.value(weight)?, self.law(law, &[])?)));
        let parts: Vec<_> = parts.collect::<Result<_>>()?;
        if !odd.is_empty()
            || parts
                .iter()
                .any(|part| has_flat(&part.1) || is_discrete(&part.1) != is_discrete(&parts[0].1))
        {
            let message = "a mixture takes weights and proper distributions in pairs, all continuous or all discrete";
            return Err(self
                .error(call.span, message)
                .hint(format!("write it as `mixture({usage})`")));
        }
        Ok(Law::Mixture(parts))
    }

    fn family(&self, call: Call, family: Family, options: &[&str]) -> Result<Law<Value>> {
        let has_moments = matches!(family, Family::Beta | Family::Gamma | Family::InvGamma);
        let by_moments =
            has_moments && (call.named("mean").is_some() || call.named("sd").is_some());
        let upper: &[&str] = if family == Family::Beta { &["upper"] } else { &[] };
        let own = &family.arguments()[..family.arguments().len() - upper.len()];
        let required = if by_moments { &["mean", "sd"] } else { own };
        let (given, optional) =
            call.bind_all(&self.program.source, required, &[upper, options].concat(), upper.len())?;
        let mut values = [(); 3].map(|()| self.number(1.0, call.span));
        for (value, expr) in values
            .iter_mut()
            .zip(given.into_iter().chain(optional[..upper.len()].iter().flatten().copied()))
        {
            *value = self.value(expr)?;
        }
        if by_moments {
            let shape = |which: usize| {
                self.combine(values.each_ref(), call.span, |[mean, sd, upper]| {
                    from_moments(family, mean, sd, upper)[which]
                })
            };
            values = [shape(0)?, shape(1)?, values[2].clone()];
        }
        Ok(Law::Family(family, values))
    }

    pub fn law_onto(
        &self,
        law: &Law<Value>,
        domain: &Domain,
        wanted_by: &str,
    ) -> Result<Law<Value>> {
        let placed: Result<Vec<_>> =
            arguments(law).iter().map(|one| self.onto(one, domain, wanted_by)).collect();
        let mut placed = placed?.into_iter();
        Ok(law.map(&mut |own| placed.next().unwrap_or_else(|| own.clone())))
    }

    /// Refuses constant arguments that no values of the parameters could make valid.
    pub fn check_law(
        &self,
        law: &Law<NodeId>,
        span: Span,
        place: &dyn Fn(usize) -> String,
    ) -> Result<()> {
        let constants = law.map(&mut |&node| self.builder.as_constant(node));
        let len =
            arguments(&constants).iter().flatten().map(|values| values.len()).max().unwrap_or(0);
        let all_constant = arguments(&constants).iter().all(Option::is_some);
        // With 1/2 for the unknowns, only a constant can spoil these families.
        let independent = matches!(law, Law::Family(family, _) if !matches!(family, Family::Uniform | Family::Binomial));
        let at = |element: usize| {
            constants
                .map(&mut |one| one.as_ref().map_or(0.5, |all| all[element.min(all.len() - 1)]))
        };
        if has_flat(law) || !(all_constant || independent) {
            return Ok(());
        }
        let Some(element) = (0..len).find(|&element| !at(element).is_valid()) else {
            return Ok(());
        };
        let here = if len > 1 { format!(" for {}", place(element)) } else { String::new() };
        Err(self
            .error(span, format!("the arguments of this distribution are not valid{here}"))
            .hint("scales, shapes and rates must be positive, probabilities from 0 to 1, and a lower bound below its upper"))
    }
}

/// The first two arguments of a family that has this mean and sd.
fn from_moments<R: Real>(family: Family, mean: R, sd: R, upper: R) -> [R; 2] {
    let precision = sd.constant(1.0) / sd.positive().square();
    match family {
        Family::Gamma => [mean.square() * precision, mean * precision],
        Family::InvGamma => {
            let ratio = mean.square() * precision;
            [ratio + 2.0, mean * (ratio + 1.0)]
        }
        _ => {
            let (size, share) = (mean * (upper - mean) * precision - 1.0, mean / upper);
            [size * share, size - size * share]
        }
    }
}
