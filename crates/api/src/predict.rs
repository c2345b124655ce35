//! Each site's forecast, as moments and quantiles.

use phcdsl_diagnostic::Result;
use phcdsl_rating::Forecast;
use rayon::prelude::*;

use crate::ranges::{check_each, or_default, rising};
use crate::{Cell, Observer, Run, Table, Target};

const DEFAULT_QUANTILES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

impl Run {
    /// Forecasts each site: its mean, its sd, and a column for each of the `quantiles`. If there
    /// are none, they are those at 5%, 25%, 50%, 75% and 95%.
    ///
    /// # Errors
    /// If an option is out of range, or the model has nothing to forecast.
    pub fn predict(
        &self,
        target: &Target,
        quantiles: &[f64],
        observer: &dyn Observer,
    ) -> Result<Table> {
        let hint = "it is between 0 and 1: write 0.05 for 5%";
        check_each("a quantile's level", quantiles, |level| 0.0 < level && level < 1.0, hint)?;
        let mut levels = rising(or_default(quantiles, &DEFAULT_QUANTILES));
        levels.dedup_by_key(|level| header(*level));
        let forecasts = target.forecast(&mut self.posterior(observer)?, observer)?;
        let rows = forecasts.sites.into_par_iter().map(|(county, forecast)| {
            let (dropped, forecast) = (forecast.dropped(), Box::<dyn Forecast>::from(forecast));
            let mut row: Vec<Cell> = vec![county.into(), forecasts.year.into()];
            row.extend([forecast.mean(), forecast.variance().sqrt()].map(Cell::from));
            row.extend(levels.iter().map(|&level| Cell::from(forecast.quantile(level))));
            row.push(dropped.into());
            row
        });
        let quantiles: Vec<String> = levels.iter().copied().map(header).collect();
        let mut headers = vec!["county", "year", "mean", "sd"];
        headers.extend(quantiles.iter().map(String::as_str));
        headers.push("invalid_share");
        let mut table = Table::new(&headers);
        rows.collect::<Vec<_>>().into_iter().for_each(|row| table.push(row));
        Ok(table)
    }
}

/// The level in percent, as in `q05` and `q97.5`.
fn header(level: f64) -> String {
    format!("q{:013.10}", 100.0 * level).trim_end_matches('0').trim_end_matches('.').into()
}
