//! Each site's observations beside what the fitted model expects of them.

use std::collections::HashMap;

use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::Serialize;

use crate::check::{Checks, Replicates};
use crate::figures::{Figures, quantile, sorted, thinned};
use crate::residuals::Residuals;
use crate::sites::{Outcome, Sites};
use phcdsl_compile::{Compiled, Request, Row};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_math::random::{Rng, stream};
use phcdsl_posterior::Fitted;

/// These bound the size of the page, and the time and memory that it takes to make.
const MAX_ROWS: usize = 200_000;
const MAX_ROWS_PER_SITE: usize = 1000;
const MAX_SIMULATED: usize = 16_000_000;
const MAX_DRAWS: usize = 400;
/// A distribution function costs more than a simulated value, so fewer draws give residuals.
const MAX_RESIDUAL_DRAWS: usize = 20;

/// Random streams tried for each one that is kept.
const CANDIDATES: usize = 50;

/// The band holds 90% of the predictive distribution. A row outside the likelihood has none.
#[derive(Serialize)]
pub struct History {
    times: Option<Vec<i32>>,
    observed: Figures,
    low: Figures,
    mean: Figures,
    high: Figures,
}

#[derive(Default, Serialize)]
pub struct Histories {
    sites: Vec<Option<History>>,
    /// The number of observations that they hold.
    shown: usize,
    draws: usize,
    checks: Option<Checks>,
}

/// A row of the likelihood, with one value from each draw that gave it a valid distribution.
struct Simulated<'r> {
    place: usize,
    row: &'r Row,
    values: Vec<f32>,
    total_of_means: f64,
}

/// What those values say of the row.
#[derive(Clone, Copy)]
struct Band {
    low: f64,
    mean: f64,
    high: f64,
}

impl Histories {
    /// `compiled` is the model as a simulation of the observed rows has it.
    pub fn new(
        fitted: &Fitted,
        compiled: &Compiled,
        outcome: &Outcome,
        sites: &Sites,
    ) -> Result<Histories> {
        let shown = shown_rows(sites);
        let observation = compiled.observations.iter().position(|one| {
            one.invertible
                && one.column == outcome.name
                && fitted.tables[one.table].name == outcome.table.name
        });
        let mut histories = Histories::default();
        let mut bands = HashMap::new();
        if let Some(observation) = observation {
            let rows = &compiled.observations[observation].rows;
            let places: HashMap<_, usize> = rows.iter().map(|row| row.source).zip(0..).collect();
            let (mut chosen, mut whereabouts) = (Vec::new(), Vec::new());
            for (site, own) in shown.iter().enumerate() {
                for &place in own.iter().filter_map(|&row| places.get(&Some(row))) {
                    chosen.push((place, &rows[place]));
                    whereabouts.push((site, rows[place].time));
                }
            }
            let mut residuals = Residuals::new(whereabouts);
            let (found, replicates) = simulate(fitted, observation, &chosen, &mut residuals)?;
            histories.draws = replicates.count();
            histories.checks = replicates.checks(&residuals);
            bands.extend(chosen.iter().map(|(_, row)| row.source).zip(found));
        }
        let history = |rows: &Vec<usize>| {
            let part = |part: fn(&Band) -> f64| {
                rows.iter().map(|&row| bands.get(&Some(row)).map_or(f64::NAN, part)).collect()
            };
            (!rows.is_empty()).then(|| History {
                times: rows.iter().map(|&row| outcome.time(row)).collect(),
                observed: rows.iter().map(|&row| outcome.values[row]).collect(),
                low: part(|band| band.low),
                mean: part(|band| band.mean),
                high: part(|band| band.high),
            })
        };
        histories.sites = shown.iter().map(history).collect();
        histories.shown = shown.iter().map(Vec::len).sum();
        Ok(histories)
    }
}

/// Where there are too many, evenly spaced rows of evenly spaced sites.
fn shown_rows(sites: &Sites) -> Vec<Vec<usize>> {
    let total: usize = sites.rows.iter().map(|rows| rows.len().min(MAX_ROWS_PER_SITE)).sum();
    let stride = total.div_ceil(MAX_ROWS).max(1);
    let of_site = |(site, rows): (usize, &Vec<usize>)| match site % stride {
        0 => thinned(rows, MAX_ROWS_PER_SITE).copied().collect(),
        _ => Vec::new(),
    };
    sites.rows.iter().enumerate().map(of_site).collect()
}

fn simulate(
    fitted: &Fitted,
    observation: usize,
    chosen: &[(usize, &Row)],
    residuals: &mut Residuals,
) -> Result<(Vec<Band>, Replicates)> {
    let most = (MAX_SIMULATED / chosen.len().max(1)).min(MAX_DRAWS);
    let count = fitted.draws.count().div_ceil(fitted.draws.count().div_ceil(most));
    let new = |&(place, row)| Simulated {
        place,
        row,
        values: Vec::with_capacity(count),
        total_of_means: 0.0,
    };
    let mut rows: Vec<Simulated> = chosen.iter().map(new).collect();
    let mut replicates = Replicates::new(chosen.iter().map(|(_, row)| *row));
    let mut streams = Vec::new();
    fitted.predictor(&Request::Observed, most, |predictor| {
        let dists: Vec<_> = rows.iter().map(|one| predictor.dist(observation, one.place)).collect();
        let Some(typical) = dists.iter().flatten().next() else { return };
        if streams.is_empty() {
            streams = balanced_streams(typical, fitted.seed, count);
        }
        let (Some(shared), draw) = (streams.pop(), replicates.count()) else { return };
        let of_row = |(one, dist): (&mut Simulated, &Option<Dist<f64>>)| {
            let Some(dist) = dist else { return f64::NAN };
            let Row { shift, scale, outcome, .. } = *one.row;
            // Single precision is enough for a distance from the outcome.
            one.values.push((shift + scale * dist.draw(&mut shared.clone()) - outcome) as f32);
            one.total_of_means += shift + scale * dist.mean();
            let own = ((draw as u64 + 1) << 32) | one.place as u64;
            one.row.recording.apply(shift + scale * dist.draw(&mut stream(fitted.seed, own)))
        };
        let replicate: Vec<f64> =
            rows.par_iter_mut().zip(&dists).with_min_len(1024).map(of_row).collect();
        replicates.add(&replicate);
        if draw % count.div_ceil(MAX_RESIDUAL_DRAWS) == 0 {
            let pits = rows.par_iter().zip(&dists).with_min_len(256);
            residuals.add(pits.map(|(one, dist)| pit(one.row, dist.as_ref())).collect());
        }
    })?;
    Ok((rows.par_iter().map(Simulated::band).collect(), replicates))
}

/// The probabilities of less than the row's outcome, and of no more than it.
fn pit(row: &Row, dist: Option<&Dist<f64>>) -> [f32; 2] {
    let Some(dist) = dist else { return [f32::NAN; 2] };
    let known = row.recording.interval.unwrap_or((row.outcome, row.outcome));
    let [from, to] = [known.0, known.1].map(|y| (y - row.shift) / row.scale);
    let within = dist.cdf(to);
    let below = if dist.has_atoms() || from < to { dist.cdf(from.next_down()) } else { within };
    let ends = if row.scale < 0.0 { [1.0 - within, 1.0 - below] } else { [below, within] };
    ends.map(|end| end as f32)
}

/// Random streams whose draws from `dist` are evenly spread over its quantiles. All rows share a
/// draw's stream, so a few hundred draws give bands that are smooth and close to exact, without
/// inverting a distribution function for each row.
fn balanced_streams(dist: &Dist<f64>, seed: u64, count: usize) -> Vec<Rng> {
    let candidate = |at: usize| (dist.draw(&mut stream(seed, at as u64)), stream(seed, at as u64));
    let mut candidates: Vec<_> = (0..count * CANDIDATES).map(candidate).collect();
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let kept = candidates.into_iter().skip(CANDIDATES / 2).step_by(CANDIDATES);
    let mut streams: Vec<Rng> = kept.map(|(_, stream)| stream).collect();
    streams.shuffle(&mut stream(seed, u64::MAX));
    streams
}

impl Simulated<'_> {
    fn band(&self) -> Band {
        let distances = sorted(self.values.iter().copied().map(f64::from));
        let at = |p| self.row.outcome + quantile(&distances, p);
        let mean = self.total_of_means / self.values.len() as f64;
        Band {
            low: at(0.05),
            // The median stands in where the distribution has no mean.
            mean: if mean.is_finite() { mean } else { at(0.5) },
            high: at(0.95),
        }
    }
}
