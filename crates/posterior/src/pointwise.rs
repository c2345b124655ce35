//! How well a fit predicts the rows that it was fitted to.
//!
//! Each row's log likelihood under each draw gives its leave-one-out score (Vehtari, Gelman and
//! Gabry 2017). Its expected squared error gives the predictive model choice criterion (PMCC), which
//! is equation 8 of Park, Brorsen and Harri (2020).

use rayon::prelude::*;

use crate::{Fitted, LooPoint, Predictor, Sweep, relative_efficiency, summarize};
use phcdsl_compile::Request;
use phcdsl_diagnostic::Result;

/// Log likelihoods held at once (256 MB). More rows than that take further passes over the draws.
const BATCH_VALUES: usize = 1 << 25;
/// Rows gathered at once: a cache line of each draw.
const BLOCK: usize = 8;

pub struct Pointwise {
    pub points: Vec<LooPoint>,
    /// The sum of the squared errors of the predictive means, and of the predictive variances.
    pub pmcc: f64,
    /// What the scores lost when each row was also left out of the model's statistics of its own
    /// outcome, if it has any.
    pub optimism: Option<f64>,
    /// The rows that could not be left out of them.
    pub uncorrected: usize,
}

impl Fitted<'_> {
    /// The log likelihoods of these `rows` of a likelihood statement, one draw after another.
    pub fn log_likelihoods(&self, observation: usize, rows: &[usize]) -> Result<Vec<f64>> {
        let mut all = vec![0.0; self.draws.count() * rows.len()];
        let mut sweep = Sweep::new(*self, &Request::Observed, self.draws.count())?;
        sweep.fill(&mut all, |predictor, _, logs| {
            for (log, &row) in logs.iter_mut().zip(rows) {
                *log = log_likelihood(predictor, observation, row);
            }
        });
        Ok(all)
    }

    /// For these `rows` of a likelihood statement, on the outcome's own scale.
    pub fn pointwise(&self, observation: usize, rows: &[usize]) -> Result<Pointwise> {
        let (count, efficiency) =
            (self.draws.count(), relative_efficiency(&summarize(self.draws), self.draws));
        let mut sweep = Sweep::new(*self, &Request::Observed, count)?;
        let all = &sweep.compiled().observations[observation].rows;
        let weights: Vec<f64> = all.iter().map(|row| row.recording.weight).collect();
        let (mut points, mut errors, mut batch) = (Vec::new(), 0.0, Vec::new());
        for rows in rows.chunks((BATCH_VALUES / count).max(BLOCK)) {
            // Each draw has its rows' log likelihoods, and then their total squared error.
            let width = rows.len() + 1;
            batch.resize(count * width, 0.0);
            sweep.fill(&mut batch, |predictor, _, out| {
                let (logs, total) = out.split_at_mut(rows.len());
                total[0] = 0.0;
                for (log, &row) in logs.iter_mut().zip(rows) {
                    let (own, error) = fit_of_row(predictor, observation, row);
                    (*log, total[0]) = (own, total[0] + error);
                }
            });
            errors += batch.chunks_exact(width).map(|draw| draw[rows.len()]).sum::<f64>();
            let of_block = |columns: &mut Vec<f64>, first: usize| {
                let block = first..rows.len().min(first + BLOCK);
                columns.resize(block.len() * count, 0.0);
                for (draw, logs) in batch.chunks_exact(width).enumerate() {
                    for (column, &log) in logs[block.clone()].iter().enumerate() {
                        columns[column * count + draw] = log;
                    }
                }
                let columns = columns.chunks_exact_mut(count);
                let point =
                    |(logs, &row): (_, &usize)| LooPoint::weighted(logs, weights[row], efficiency);
                columns.zip(&rows[block]).map(point).collect::<Vec<_>>()
            };
            let blocks = (0..rows.len()).into_par_iter().step_by(BLOCK);
            points.par_extend(blocks.map_init(Vec::new, of_block).flatten_iter());
        }
        let mut pointwise =
            Pointwise { points, pmcc: errors / count as f64, optimism: None, uncorrected: 0 };
        if !self.program.sees_own_outcome(observation) {
            return Ok(pointwise);
        }
        // A field given the other rows would leave each row out a second time.
        let all = &sweep.compiled().observations[observation].rows;
        let changes = match self.program.is_integrated(observation) {
            true => vec![f64::NAN; rows.len()],
            false => self.held_out_changes(observation, all, rows)?,
        };
        for (point, change) in pointwise.points.iter_mut().zip(changes) {
            if change.is_nan() {
                pointwise.uncorrected += 1;
            } else {
                point.elpd += change;
                *pointwise.optimism.get_or_insert(0.0) -= change;
            }
        }
        Ok(pointwise)
    }
}

/// Without the moments that [`fit_of_row`] takes, which some distributions must integrate for.
pub(crate) fn log_likelihood(predictor: &Predictor, observation: usize, at: usize) -> f64 {
    let row = &predictor.compiled.observations[observation].rows[at];
    predictor.dist(observation, at).map_or(f64::NEG_INFINITY, |dist| row.log_likelihood(&dist))
}

/// A row's log likelihood under one draw, and the expected squared error of a yield from that
/// draw. Averaged over draws, the latter is the row's part of the PMCC.
fn fit_of_row(predictor: &Predictor, observation: usize, at: usize) -> (f64, f64) {
    let Some(dist) = predictor.dist(observation, at) else { return (f64::NEG_INFINITY, f64::NAN) };
    let row = &predictor.compiled.observations[observation].rows[at];
    let x = (row.outcome - row.shift) / row.scale;
    let error = row.scale.powi(2) * ((dist.mean() - x).powi(2) + dist.variance());
    (row.log_likelihood(&dist), error)
}
