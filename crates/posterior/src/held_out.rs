//! Leaving a row out of the statistics that a model computes from its own outcome.
//!
//! Importance sampling takes a row out of the posterior, but not out of `mean(yield, by = county)`.
//! So the model is compiled again without some rows, no two of which share a site or a time where
//! that can be had, and their log predictive densities are compared with those that saw them.

use rayon::prelude::*;

use crate::pointwise::log_likelihood;
use crate::{Fitted, Predictor};
use phcdsl_compile::{Request, Row};
use phcdsl_diagnostic::Result;

/// Both densities use the same draws, so that few are enough for their ratio.
const DRAWS: usize = 200;
const FOLDS: (usize, usize) = (20, 100);

impl Fitted<'_> {
    /// For these `rows` of a likelihood statement, `all` being its own: how much the log density
    /// changes without the row. NaN where the model then gives it none.
    pub(crate) fn held_out_changes(
        &self,
        observation: usize,
        all: &[Row],
        rows: &[usize],
    ) -> Result<Vec<f64>> {
        let seen = self.log_densities(&Request::Observed, observation, all.len())?;
        let of_fold = |fold: Vec<usize>| {
            let elements = fold.iter().map(|&at| all[rows[at]].element as u32).collect();
            let unseen = self.log_densities(
                &Request::HeldOut { observation, elements },
                observation,
                fold.len(),
            )?;
            let change = |at: usize| {
                let element = all[rows[at]].element;
                let unseen =
                    unseen.iter().find(|row| row.0 == element).map_or(f64::NAN, |row| row.1);
                (at, Some(unseen - seen[rows[at]].1).filter(|x| x.is_finite()).unwrap_or(f64::NAN))
            };
            Ok(fold.into_iter().map(change).collect::<Vec<_>>())
        };
        let mut changes = vec![f64::NAN; rows.len()];
        let folds: Vec<_> = folds(all, rows).into_par_iter().map(of_fold).collect::<Result<_>>()?;
        folds.into_iter().flatten().for_each(|(at, change)| changes[at] = change);
        Ok(changes)
    }

    /// The element and log predictive density of each row that the request gives a distribution, of which
    /// there are at most `most`.
    fn log_densities(
        &self,
        request: &Request,
        at: usize,
        most: usize,
    ) -> Result<Vec<(usize, f64)>> {
        let mut totals = vec![f64::NEG_INFINITY; most];
        let add = |predictor: &Predictor| {
            let count = predictor.compiled.observations[at].rows.len();
            for (row, total) in totals[..count].iter_mut().enumerate() {
                *total = phcdsl_dist::log_add(*total, log_likelihood(predictor, at, row));
            }
        };
        let (predictor, _) = self.predictor(request, DRAWS, add)?;
        Ok(predictor.compiled.observations[at]
            .rows
            .iter()
            .map(|row| row.element)
            .zip(totals)
            .collect())
    }
}

/// Places among `rows`. A site's rows are next to each other and take successive folds, starting
/// one further on at each site, as in a Latin square.
fn folds(all: &[Row], rows: &[usize]) -> Vec<Vec<usize>> {
    let time = |at: usize| all[rows[at]].time;
    let starts_site = |at: usize| at > 0 && time(at) <= time(at - 1);
    let sites = 1 + (0..rows.len()).filter(|&at| starts_site(at)).count();
    let first = (0..rows.len()).filter_map(time).min().unwrap_or(0);
    let step = |at: usize| time(at).map_or(0, |time| (time - first) as usize);
    let count = sites.max(1 + (0..rows.len()).map(step).max().unwrap_or(0)).clamp(FOLDS.0, FOLDS.1);
    let (mut folds, mut site) = (vec![Vec::new(); count], 0);
    for at in 0..rows.len() {
        site += usize::from(starts_site(at));
        folds[(site + step(at)) % count].push(at);
    }
    folds.retain(|fold| !fold.is_empty());
    folds
}
