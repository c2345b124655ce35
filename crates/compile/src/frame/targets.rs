//! The sites and years of a forecast, added to the frame.

use std::collections::HashSet;

use super::axes::{keys, link_decided_axes};
use super::{Domain, Frame};
use crate::Sites;
use crate::program::Program;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_graph::MISSING;
use phcdsl_table::counties;

/// The furthest that a forecast may look past the data.
const MAX_HORIZON: i32 = 500;

/// What was asked for, in terms of the axes.
pub struct Wanted {
    pub table: usize,
    pub year: Option<i32>,
    pub time_axis: Option<usize>,
    /// Whether the year keeps the effects that were fitted to it, if it has any.
    pub fitted_effects: bool,
    pub site_axis: Option<usize>,
    pub sites: HashSet<String>,
}

pub struct Targets {
    pub wanted: Wanted,
    /// Elements of the outcome's domain to forecast.
    pub elements: Vec<usize>,
    /// Those of the years between the data and the forecast, which lags may need simulated.
    pub steps: Vec<usize>,
}

impl Frame<'_> {
    pub(super) fn extend(
        &mut self,
        program: &Program,
        sites: &Sites,
        year: Option<i32>,
        fitted_effects: bool,
    ) -> Result<Wanted> {
        let Some((table, _)) = program.forecast_outcome() else {
            let fault =
                Diagnostic::new("the model has no likelihood, so there is nothing to forecast");
            return Err(fault.with_hint("add a statement such as `yield ~ normal(mu, sigma)`"));
        };
        let own = self.own_axes(table);
        let time_axis = own.iter().copied().find(|&at| self.axes[at].first_time.is_some());
        let year = self.extend_time(time_axis, year)?;
        let site_axis = own.into_iter().find(|&at| self.axes[at].first_time.is_none());
        let sites = match (site_axis, sites) {
            (Some(_), Sites::Listed(listed)) => listed.clone(),
            (Some(axis), _) => self.known_sites(program, table, axis, matches!(sites, Sites::All)),
            (None, Sites::InData) => Vec::new(),
            (None, _) => {
                let fault =
                    Diagnostic::new("the model's observations have no key, so it has no sites");
                return Err(fault.with_hint("leave out ⟦sites⟧ and ⟦all-sites⟧"));
            }
        };
        if let Some(axis) = site_axis {
            self.axes[axis].add_keys(sites.iter().map(String::as_str));
            link_decided_axes(&mut self.axes, self.tables);
        }
        let sites = sites.into_iter().collect();
        Ok(Wanted { table, year, time_axis, fitted_effects, site_axis, sites })
    }

    /// Whether an element is of the year to be forecast, and so not to be taken from the fit.
    pub fn is_drawn_anew(&self, domain: &Domain, element: usize) -> bool {
        let wanted = self.targets.as_ref().map(|targets| &targets.wanted);
        let asked = wanted.filter(|wanted| !wanted.fitted_effects);
        asked.and_then(|wanted| wanted.time_axis.zip(wanted.year)).is_some_and(|(axis, year)| {
            self.level(domain, element, axis) == Some(self.axes[axis].level_of_time(year))
        })
    }

    fn extend_time(&mut self, axis: Option<usize>, year: Option<i32>) -> Result<Option<i32>> {
        let Some((axis, first)) = axis.and_then(|at| Some((at, self.axes[at].first_time?))) else {
            let fault = Diagnostic::new("the model's observations have no time column");
            return if year.is_some() {
                Err(fault.with_hint("leave out ⟦year⟧"))
            } else {
                Ok(None)
            };
        };
        let last = first + (self.axes[axis].fitted - 1) as i32;
        let (year, latest) =
            (year.unwrap_or(last.saturating_add(1)), last.saturating_add(MAX_HORIZON));
        if !(first..=latest).contains(&year) {
            let fault =
                Diagnostic::new(format!("cannot forecast {year} from data for {first} to {last}"));
            return Err(fault.with_hint(format!("choose a ⟦year⟧ from {first} to {latest}")));
        }
        self.axes[axis].add_times_to(year);
        Ok(Some(year))
    }

    /// The fitted sites, and others that every table of site facts has a row for.
    fn known_sites(&self, program: &Program, table: usize, axis: usize, all: bool) -> Vec<String> {
        let axis = &self.axes[axis];
        let lookups = (0..self.tables.len()).filter(|&at| program.outcomes(at).next().is_none());
        let lookups: Vec<HashSet<&String>> = lookups
            .filter_map(|at| Some(keys(&self.tables[at], &axis.name)?.iter().collect()))
            .collect();
        let mut others: HashSet<&String> =
            keys(&self.tables[table], &axis.name).unwrap_or_default().iter().collect();
        if let (true, Some(first)) = (all, lookups.first()) {
            let state = |key: &String| counties::find(key).map(|county| county.state);
            let states: HashSet<_> = axis.labels.iter().map(state).collect();
            others.extend(first.iter().filter(|key| states.contains(&state(key))));
        }
        others.retain(|key| lookups.iter().all(|lookup| lookup.contains(key)));
        axis.labels.iter().chain(others).cloned().collect()
    }

    pub(super) fn find_targets(&mut self, wanted: Wanted) -> Targets {
        let domain = self.placed[wanted.table].domain.clone();
        if matches!(domain, Domain::Rows(_)) && wanted.site_axis.is_some() {
            self.append_rows(&wanted);
        }
        let placed = &self.placed[wanted.table];
        let is_blank = |element: usize| {
            let row = self.source_row(wanted.table, element);
            row.is_none_or(|row| placed.observed.as_ref().is_some_and(|observed| !observed[row]))
        };
        let mut candidates: Vec<usize> = (0..self.size(&domain)).collect();
        // A unit's row says nothing of its county, so only rows without an outcome are forecast.
        if matches!(domain, Domain::Rows(_)) && candidates.iter().any(|&element| is_blank(element))
        {
            candidates.retain(|&element| is_blank(element));
        }
        let is_wanted = |element: usize| {
            let axis = wanted.site_axis?;
            let level = self.level(&domain, element, axis)?;
            Some(wanted.sites.contains(&self.axes[axis].labels[level as usize]))
        };
        let time = |element: usize| self.time(&domain, element);
        let last_fitted = self
            .time_axis(&domain)
            .and_then(|at| self.axes[at].time(self.axes[at].fitted as u32 - 1));
        let steps = candidates
            .iter()
            .copied()
            .filter(|&at| last_fitted < time(at) && time(at) < wanted.year)
            .collect();
        candidates.retain(|&at| time(at) == wanted.year && is_wanted(at).unwrap_or(true));
        Targets { wanted, elements: candidates, steps }
    }

    /// Gives each site a row without an outcome in each year to be forecast, unless it has one.
    fn append_rows(&mut self, wanted: &Wanted) {
        let (Some(site_axis), domain) = (wanted.site_axis, Domain::Rows(wanted.table)) else {
            return;
        };
        let time_axis = self.time_axis(&domain);
        let times: Vec<Option<u32>> = match (time_axis, wanted.year) {
            (Some(axis), Some(year)) => {
                let last = self.axes[axis].level_of_time(year);
                (last.min(self.axes[axis].fitted as u32)..=last).map(Some).collect()
            }
            _ => vec![None],
        };
        let fitted = self.fitted(&domain, &[]);
        let cell = |at: usize| {
            (
                self.level(&domain, at, site_axis),
                time_axis.and_then(|axis| self.level(&domain, at, axis)),
            )
        };
        let blank: HashSet<_> = (0..fitted.len()).filter(|&at| !fitted[at]).map(cell).collect();
        let placed = &mut self.placed[wanted.table];
        for site in 0..self.axes[site_axis].labels.len() as u32 {
            for &time in times.iter().filter(|time| !blank.contains(&(Some(site), **time))) {
                placed.source.push(MISSING);
                for (axis, levels) in &mut placed.levels {
                    let other = time.filter(|_| Some(*axis) == time_axis).unwrap_or(MISSING);
                    levels.push(if *axis == site_axis { site } else { other });
                }
            }
        }
    }
}
