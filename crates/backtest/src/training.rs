//! What a fit may see. Every method gets its data through here.

use std::path::Path;

use rand::RngExt;

use crate::Model;
use crate::yields::{Yields, times};
use phcdsl_math::random::stream;
use phcdsl_table::{Table, Values};

/// The years before `test_year`, less a share `omission` of their yields.
#[derive(Clone, Copy)]
pub struct Window {
    pub test_year: i32,
    pub omission: f64,
    pub seed: u64,
}

impl Window {
    /// Each county-year has one uniform number, so a higher omission drops all that a lower does.
    fn omits(self, county: &str, year: i32) -> bool {
        let cell = u64::from(crc32fast::hash(county.as_bytes())) << 32 | u64::from(year as u32);
        self.omission > 0.0 && stream(self.seed, cell).random::<f64>() < self.omission
    }

    /// For a baseline.
    pub fn yields(self, all: &Yields) -> Vec<(String, i32, f64)> {
        let rows = all.observed();
        rows.filter(|&(county, year, _)| year < self.test_year && !self.omits(county, year))
            .map(|(county, year, value)| (county.to_string(), year, value))
            .collect()
    }

    /// For a model. Later rows are dropped from every table. Omitted rows and those of the test
    /// year lose only their outcomes, since a forecast may need their covariates.
    pub fn tables(self, model: &Model) -> Vec<Table> {
        let specs = model.program.table_specs(Path::new(""));
        let forecast_table = model.program.forecast_outcome().map(|(table, _)| table);
        let cut = |(at, table): (usize, &Table)| {
            let Some(years) = times(table) else { return table.clone() };
            let kept: Vec<usize> =
                (0..table.len()).filter(|&row| years[row] <= self.test_year).collect();
            let is_hidden = |row: usize| {
                years[row] == self.test_year
                    || Some(at) == forecast_table
                        && self.omits(&model.yields.rows[row].0, years[row])
            };
            let mut table = table.select(&kept);
            for column in &mut table.columns {
                let is_outcome =
                    specs[at].columns.iter().any(|spec| spec.outcome && spec.name == column.name);
                if let (true, Values::Numbers(values)) = (is_outcome, &mut column.values) {
                    let hidden = values.iter_mut().zip(&kept).filter(|(_, row)| is_hidden(**row));
                    hidden.for_each(|(value, _)| *value = f64::NAN);
                }
            }
            table
        };
        model.tables.iter().enumerate().map(cut).collect()
    }
}
