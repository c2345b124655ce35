//! Which element answers for each site of a forecast, and which sites have none.

use std::collections::HashMap;

use super::frame::Domain;
use super::lower::Lowerer;
use super::program::Entry;
use super::{ForecastPlan, SiteRecord, Subject};
use crate::diagnostic::{Diagnostic, Result};

type Levels = Vec<Option<u32>>;

impl Lowerer<'_> {
    /// The forecast of a derived quantity, where the model asks for one.
    pub fn quantity_forecast(&self) -> Result<Option<ForecastPlan>> {
        let Some(name) = &self.program.forecast else { return Ok(None) };
        if self.program.observed.iter().any(|observed| observed.column == name.text) {
            return Ok(None);
        }
        let value = self.numbers(self.resolve(&name.text, name.span)?, name.span)?;
        let own = self
            .program
            .forecast_outcome()
            .map(|(table, _)| self.frame.own_axes(table))
            .unwrap_or_default();
        let is_quantity = matches!(
            self.program.entries.get(&name.text),
            Some(Entry::Definition(_) | Entry::Parameter(_))
        );
        if !is_quantity
            || !matches!(&value.domain, Domain::Axes(axes) if axes.iter().all(|axis| own.contains(axis)))
        {
            let fault = self.error(name.span, format!("`{}` cannot be forecast", name.text));
            return Err(fault.hint("name an observed column, or a quantity with one value per site or per site and year"));
        }
        let Some(targets) = &self.frame.targets else { return Ok(None) };
        let (wanted, domain) = (&targets.wanted, &value.domain);
        let is_wanted = |&at: &usize| {
            let site = wanted.site_axis.and_then(|axis| {
                Some(&self.frame.axes[axis].labels[self.frame.level(domain, at, axis)? as usize])
            });
            site.is_none_or(|site| wanted.sites.contains(site))
                && self.frame.time(domain, at).is_none_or(|time| Some(time) == wanted.year)
        };
        let elements: Vec<usize> = (0..self.frame.size(domain)).filter(is_wanted).collect();
        let fault = |at| value.gap(at).map(|gap| self.gap_error(gap, domain, at, value.span));
        self.plan(Subject::Quantity(value.node), domain, &elements, fault).map(Some)
    }

    /// Sites with a fault are skipped; if all have one, the first is the error.
    pub fn plan(
        &self,
        subject: Subject,
        domain: &Domain,
        elements: &[usize],
        fault: impl Fn(usize) -> Option<Diagnostic>,
    ) -> Result<ForecastPlan> {
        let wanted = self.frame.targets.as_ref().map(|targets| &targets.wanted);
        let time_axis = wanted.and_then(|wanted| wanted.time_axis).map(|at| &self.frame.axes[at]);
        let mut keys = self.frame.axes_of(domain);
        keys.retain(|&axis| self.frame.axes[axis].first_time.is_none());
        let (records, observed_range) = self.site_records(&keys);
        let mut plan = ForecastPlan {
            year: wanted.and_then(|wanted| wanted.year),
            subject,
            sites: Vec::new(),
            skipped: Vec::new(),
            records: HashMap::new(),
            data_years: time_axis
                .and_then(|axis| axis.time(0).zip(axis.time(axis.fitted as u32 - 1))),
            observed_range,
        };
        let time = self.frame.time_axis(domain).map(|axis| self.frame.axes[axis].name.as_str());
        for &at in elements {
            let labels =
                self.frame.labels(domain, at).into_iter().filter(|label| Some(label.0) != time);
            let mut site = labels.map(|label| label.1).collect::<Vec<_>>().join("/");
            if site.is_empty() {
                site = if matches!(domain, Domain::Rows(_)) {
                    (at + 1).to_string()
                } else {
                    "all".into()
                };
            }
            let record = records.get(&self.levels(domain, at, &keys));
            plan.records.insert(site.clone(), record.copied().unwrap_or_default());
            match fault(at) {
                Some(fault) => plan.skipped.push((site, fault.message().to_string())),
                None => plan.sites.push((site, at)),
            }
        }
        plan.sites.sort_by_cached_key(|(site, _)| super::axes::key_order(site));
        if plan.sites.is_empty() {
            let nothing = Diagnostic::new("there is no site to forecast").hint("list at least one");
            return Err(elements.first().and_then(|&at| fault(at)).unwrap_or(nothing));
        }
        Ok(plan)
    }

    /// The outcome's record for each combination of levels on `keys`, and its range over all.
    fn site_records(&self, keys: &[usize]) -> (HashMap<Levels, SiteRecord>, (f64, f64)) {
        let (mut records, mut range) = (HashMap::<_, SiteRecord>::new(), (f64::NAN, f64::NAN));
        if let Some((table, column)) = self.program.forecast_outcome() {
            let (domain, outcomes) =
                (&self.frame.placed[table].domain, self.frame.column(table, column));
            for (at, value) in outcomes.into_iter().enumerate().filter(|(_, value)| !value.is_nan())
            {
                let record = records.entry(self.levels(domain, at, keys)).or_default();
                record.count += 1;
                record.last_year = record.last_year.max(self.frame.time(domain, at));
                range = (range.0.min(value), range.1.max(value));
            }
        }
        (records, range)
    }

    fn levels(&self, domain: &Domain, element: usize, axes: &[usize]) -> Levels {
        axes.iter().map(|&axis| self.frame.level(domain, element, axis)).collect()
    }
}
