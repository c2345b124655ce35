//! Statistics over all of a value, or by group. They skip missing elements, and see only what was
//! fitted, so a forecast leaves them as they were.

use super::builtins::{Call, Function, Statistic};
use super::frame::{Domain, SCALAR};
use super::lower::{Item, Lowerer};
use super::value::{Gap, Value, collect_gaps};
use crate::diagnostic::{Result, Span};
use crate::dist::Real;
use crate::graph::{Index, MISSING, Reduction, Symbol, Unary};
use crate::syntax::ast::Expr;

struct Groups {
    domain: Domain,
    /// The group of each element that counts.
    members: Index,
    counts: Vec<f64>,
}

fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => 0.5 * (values[(count - 1) / 2] + values[count / 2]),
    }
}

impl Lowerer<'_> {
    pub fn reduction(&self, call: Call, statistic: Statistic) -> Result<Value> {
        let ([x], [by]) = call.bind(&self.program.source, ["x"], ["by"])?;
        let (by, along_time) = self.reduced_to(by)?;
        let sample = match self.with_time(along_time, || self.item(x))? {
            Item::Space(space) if by == SCALAR => space.distances(statistic),
            Item::Variogram(variogram) if by == SCALAR => variogram.semivariances(),
            item => {
                let value = self.numbers(item, x.span)?;
                return self.statistic(statistic, &value, &self.groups(&value, by)?, call.span);
            }
        };
        let groups = Groups {
            domain: SCALAR,
            members: vec![0; sample.len()].into(),
            counts: vec![sample.len() as f64],
        };
        self.statistic(
            statistic,
            &Value::whole(self.builder.constant(sample), SCALAR, x.span),
            &groups,
            call.span,
        )
    }

    /// The result's domain, and whether simulated outcomes count towards it.
    fn reduced_to(&self, by: Option<&Expr>) -> Result<(Domain, bool)> {
        let by = by.map_or(Ok(SCALAR), |by| self.grouping(by))?;
        let along_time = self.along_time.get() && self.frame.time_axis(&by).is_some();
        Ok((by, along_time))
    }

    fn groups(&self, value: &Value, by: Domain) -> Result<Groups> {
        let Some(index) = self.frame.index(&value.domain, &by) else {
            let (text, has) = (self.program.text(value.span), self.frame.describe(&value.domain));
            let by = self.frame.dims(&by).join(" and ");
            let fault = self.error(
                value.span,
                format!("mismatched dimensions: `{text}` has {has}, and none per {by}"),
            );
            return Err(fault.hint("group it by dimensions that it has"));
        };
        let fitted = self.frame.fitted(&value.domain, &self.frame.axes_of(&by));
        let mut counts = vec![0.0; self.frame.size(&by)];
        let mut members = vec![MISSING; index.len()];
        for (at, &group) in
            index.iter().enumerate().filter(|(at, group)| fitted[*at] && **group != MISSING)
        {
            match value.gap(at) {
                Some(gap @ Gap::Undefined { .. }) => {
                    return Err(self.gap_error(gap, &value.domain, at, value.span));
                }
                Some(_) => {}
                None => {
                    members[at] = group;
                    counts[group as usize] += 1.0;
                }
            }
        }
        Ok(Groups { domain: by, members: members.into(), counts })
    }

    fn reduce<'s>(&'s self, op: Reduction, x: Symbol, groups: &Groups) -> Symbol<'s> {
        self.builder.symbol(self.builder.reduce(op, x.node, &groups.members, groups.counts.len()))
    }

    /// The sum over each group, divided by its count less `lost`.
    fn average<'s>(&'s self, x: Symbol, groups: &Groups, lost: f64) -> Symbol<'s> {
        let divisors =
            self.builder.constant(groups.counts.iter().map(|count| count - lost).collect());
        self.reduce(Reduction::Sum, x, groups) / self.builder.symbol(divisors)
    }

    fn deviations<'s>(&'s self, x: Symbol<'s>, groups: &Groups) -> Symbol<'s> {
        x - self
            .builder
            .symbol(self.builder.gather(self.average(x, groups, 0.0).node, &groups.members))
    }

    /// Groups with fewer than `least` members have no value.
    fn by_group(&self, result: Symbol, groups: &Groups, least: f64, span: Span) -> Value {
        let constant = self.builder.as_constant(result.node);
        let is_defined = |at: usize| {
            groups.counts[at] >= least && constant.as_ref().is_none_or(|all| all[at].is_finite())
        };
        let gaps = collect_gaps(
            (0..groups.counts.len()).map(|at| (!is_defined(at)).then_some(Gap::NoHistory)),
        );
        Value { node: result.node, domain: groups.domain.clone(), gaps, span }
    }

    fn statistic(
        &self,
        statistic: Statistic,
        value: &Value,
        groups: &Groups,
        span: Span,
    ) -> Result<Value> {
        let x = self.symbol(value);
        let variance = || self.average(self.deviations(x, groups).square(), groups, 1.0);
        let constant = |values: Vec<f64>| self.builder.symbol(self.builder.constant(values));
        let (result, least) = match statistic {
            Statistic::Sum => (self.reduce(Reduction::Sum, x, groups), 0.0),
            Statistic::Count => (constant(groups.counts.clone()), 0.0),
            Statistic::Mean => (self.average(x, groups, 0.0), 1.0),
            Statistic::Var => (variance(), 2.0),
            Statistic::Sd => (variance().map(Unary::Sqrt), 2.0),
            Statistic::Min => (self.reduce(Reduction::Min, x, groups), 1.0),
            Statistic::Max => (self.reduce(Reduction::Max, x, groups), 1.0),
            Statistic::Median => {
                let mut samples = vec![Vec::new(); groups.counts.len()];
                for (&value, &group) in
                    self.data(value, "a median")?.iter().zip(groups.members.iter())
                {
                    if let Some(sample) = samples.get_mut(group as usize) {
                        sample.push(value);
                    }
                }
                (constant(samples.iter_mut().map(|sample| median(sample)).collect()), 1.0)
            }
        };
        Ok(self.by_group(result, groups, least, span))
    }

    pub fn standardize(&self, call: Call) -> Result<Value> {
        let ([x], []) = call.bind(&self.program.source, ["x"], [])?;
        let [mean, sd] = self.mean_and_sd(x, call.span)?;
        self.combine([&self.value(x)?, &mean, &sd], call.span, |[x, mean, sd]| (x - mean) / sd)
    }

    /// What `standardize` shifts and divides by.
    pub fn mean_and_sd(&self, x: &Expr, span: Span) -> Result<[Value; 2]> {
        let fitted = self.with_time(false, || self.value(x))?;
        let groups = self.groups(&fitted, SCALAR)?;
        if groups.counts[0] == 0.0 {
            self.require_whole(&fitted)?;
        }
        let [mean, sd] =
            [Statistic::Mean, Statistic::Sd].map(|one| self.statistic(one, &fitted, &groups, span));
        let (mean, sd) = (mean?, sd?);
        let number = |value: &Value| self.builder.as_number(value.node);
        // Rounding leaves a constant with an sd just above 0.
        let is_flat =
            number(&sd).zip(number(&mean)).is_some_and(|(sd, mean)| sd <= 1e-12 * mean.abs());
        if is_flat || sd.gaps.is_some() {
            if let Some(fault) = self.frame.one_site_fault().filter(|_| groups.counts[0] <= 1.0) {
                return Err(fault.at(self.program.source.place(x.span)));
            }
            let text = self.program.text(x.span);
            let fault = self.error(
                x.span,
                format!("`{text}` is constant over the data, so it cannot be standardized"),
            );
            return Err(
                fault.hint("leave it out, or use data with several sites that differ in it")
            );
        }
        Ok([mean, sd])
    }

    /// Ordinary least squares of `y` on `x`.
    pub fn regression(&self, call: Call, function: Function) -> Result<Value> {
        let ([y, x], [by]) = call.bind(&self.program.source, ["y", "x"], ["by"])?;
        let (by, along_time) = self.reduced_to(by)?;
        let (y, x) = self.with_time(along_time, || Ok((self.value(y)?, self.value(x)?)))?;
        let both = self.combine([&y, &x], call.span, |[y, x]| y + x)?;
        let groups = self.groups(&both, by)?;
        let [y, x] = [y, x].map(|value| self.spread(&value, &both.domain, "the other"));
        let (y, x) = (self.symbol(&y?), self.symbol(&x?));
        let spread = self.deviations(x, &groups);
        let slope =
            self.average(spread * y, &groups, 0.0) / self.average(spread.square(), &groups, 0.0);
        let result = match function {
            Function::Slope => slope,
            _ => self.average(y, &groups, 0.0) - slope * self.average(x, &groups, 0.0),
        };
        Ok(self.by_group(result, &groups, 2.0, call.span))
    }
}
