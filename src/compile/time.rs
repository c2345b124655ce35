//! Operations along time, within each group.

use super::builtins::{Call, Function};
use super::frame::{Domain, MOST_ELEMENTS, SCALAR};
use super::lower::Lowerer;
use super::value::{Gap, Value, collect_gaps, either};
use crate::diagnostic::{Result, Span};
use crate::graph::{Index, MISSING, Reduction};
use crate::syntax::ast::Expr;

impl Lowerer<'_> {
    pub fn along_time(&self, call: Call, function: Function) -> Result<Value> {
        let (source, span) = (&self.program.source, call.span);
        match function {
            Function::Lag => {
                let ([x], [steps]) = call.bind(source, ["x"], ["steps"])?;
                let (x, steps) =
                    (self.value(x)?, steps.map_or(Ok(1), |steps| self.step_count(steps))?);
                let times = self.series_length(&x.domain, x.span)?;
                let earlier =
                    |at: usize| if at % times < steps { MISSING } else { (at - steps) as u32 };
                let index: Index = (0..self.frame.size(&x.domain)).map(earlier).collect();
                let lagged = self.gathered(&x, &index, x.domain.clone(), Gap::NoHistory);
                let gaps =
                    collect_gaps((0..index.len()).map(|at| self.in_the_past(lagged.gap(at))));
                Ok(Value { gaps, span, ..lagged })
            }
            Function::MovingAverage => {
                let ([x, window], []) = call.bind(source, ["x", "window"], [])?;
                self.moving_average(&self.value(x)?, self.step_count(window)?, span)
            }
            Function::Cumsum => {
                let ([x], []) = call.bind(source, ["x"], [])?;
                self.cumsum(&self.value(x)?, span)
            }
            _ => {
                let ([input, coefficient], [first]) =
                    call.bind(source, ["input", "coefficient"], ["first"])?;
                let first = first.map(|first| self.value(first)).transpose()?;
                self.recurrence(
                    &self.value(input)?,
                    &self.value(coefficient)?,
                    first.as_ref(),
                    span,
                )
            }
        }
    }

    fn step_count(&self, expr: &Expr) -> Result<usize> {
        let value = self.value(expr)?;
        match self.builder.as_number(value.node).filter(|_| value.domain == SCALAR) {
            Some(count) if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
            _ => Err(self
                .error(expr.span, "a number of steps must be a constant whole number, 1 or more")
                .hint("for example, `moving_average(yield, 5)`")),
        }
    }

    /// Each group's series is this many elements in a row.
    fn series_length(&self, domain: &Domain, span: Span) -> Result<usize> {
        if let (Domain::Axes(_), Some(axis)) = (domain, self.frame.time_axis(domain)) {
            return Ok(self.frame.axes[axis].labels.len());
        }
        let message = format!(
            "`{}` has {}, so it is not a series in time",
            self.program.text(span),
            self.frame.describe(domain)
        );
        let hint = "it needs a `time` column and one value a time in each group; \
                    reduce repeated rows first, as in `mean(x, by = [county, year])`";
        Err(self.error(span, message).hint(hint))
    }

    /// A past year without data is no fault of the file; a site without its facts still is.
    fn in_the_past(&self, gap: Option<Gap>) -> Option<Gap> {
        match gap {
            Some(Gap::Cell { table, .. })
                if self
                    .frame
                    .time_axis(&self.frame.placed[usize::from(table)].domain)
                    .is_some() =>
            {
                Some(Gap::NoHistory)
            }
            other => other,
        }
    }

    /// The mean of up to `window` earlier values, reaching back over gaps.
    fn moving_average(&self, x: &Value, window: usize, span: Span) -> Result<Value> {
        let (times, size) = (self.series_length(&x.domain, x.span)?, self.frame.size(&x.domain));
        if window.min(times).saturating_mul(size) > 5 * MOST_ELEMENTS {
            return Err(self
                .error(span, "this moving average is too large")
                .hint("shorten its window"));
        }
        let (mut sources, mut groups, mut counts) = (Vec::new(), Vec::new(), Vec::new());
        let mut present: Vec<u32> = Vec::new();
        for at in 0..size {
            if at % times == 0 {
                present.clear();
            }
            let recent = &present[present.len().saturating_sub(window)..];
            sources.extend_from_slice(recent);
            groups.resize(sources.len(), at as u32);
            counts.push(recent.len() as f64);
            match self.in_the_past(x.gap(at)) {
                None => present.push(at as u32),
                Some(Gap::NoHistory) => {}
                Some(gap) => return Err(self.gap_error(gap, &x.domain, at, x.span)),
            }
        }
        let gaps =
            collect_gaps(counts.iter().map(|&count| (count == 0.0).then_some(Gap::NoHistory)));
        let totals = self.builder.reduce(
            Reduction::Sum,
            self.builder.gather(x.node, &sources.into()),
            &groups.into(),
            size,
        );
        let node =
            (self.builder.symbol(totals) / self.builder.symbol(self.builder.constant(counts))).node;
        Ok(Value { node, domain: x.domain.clone(), gaps, span })
    }

    /// A time without a value has no sum, and adds nothing to later ones.
    fn cumsum(&self, x: &Value, span: Span) -> Result<Value> {
        let (times, elements) =
            (self.series_length(&x.domain, x.span)?, 0..self.frame.size(&x.domain));
        let present = elements.clone().map(|at| f64::from(x.gap(at).is_none())).collect();
        let terms =
            self.builder.select(self.builder.constant(present), x.node, self.builder.number(0.0));
        let restarts = elements.map(|at| at % times == 0).collect();
        let node = self.builder.recurrence(terms, self.builder.number(1.0), restarts);
        Ok(Value { node, span, ..x.clone() })
    }

    /// It starts at each group's first time, and again after a gap.
    fn recurrence(
        &self,
        input: &Value,
        coefficient: &Value,
        first: Option<&Value>,
        span: Span,
    ) -> Result<Value> {
        let ([input, coefficient, start], domain) =
            self.aligned([input, coefficient, first.unwrap_or(input)])?;
        let times = self.series_length(&domain, input.span)?;
        let (mut restarts, mut gaps): (Vec<bool>, Vec<Option<Gap>>) = Default::default();
        for at in 0..self.frame.size(&domain) {
            restarts.push(at % times == 0 || gaps[at - 1].is_some());
            let gap = if restarts[at] {
                start.gap(at)
            } else {
                either(input.gap(at), coefficient.gap(at))
            };
            gaps.push(gap);
        }
        let is_restart =
            self.builder.constant(restarts.iter().map(|&restart| f64::from(restart)).collect());
        let input = if first.is_some() {
            self.builder.select(is_restart, start.node, input.node)
        } else {
            input.node
        };
        let node = self.builder.recurrence(input, coefficient.node, restarts);
        Ok(Value { node, domain, gaps: collect_gaps(gaps.into_iter()), span })
    }
}
