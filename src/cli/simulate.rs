//! `phcdsl simulate`

mod given;

use std::path::PathBuf;

use self::given::Given;
use super::arguments::{DataFlags, constant};
use super::loading::load_model;
use super::output::{Cell, Format, Sheet, note};
use phcdsl_compile::{Compiled, GpChoice, Purpose, Request, compile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Predictor;
use phcdsl_table::{Table, Values};

const MAX_ATTEMPTS: usize = 1000;

/// Draw new outcomes for the data's rows, from the priors or from given values
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl summary runs/iowa --format csv > values.csv
  phcdsl simulate model.phc --values values.csv --value beta2=1.5 --out slower_growth.csv")]
pub struct Simulate {
    /// The .phc file
    model: PathBuf,
    /// Parameters' values: the columns `parameter` and `value`, or a summary's `mean`
    #[arg(long = "values", value_name = "FILE")]
    values_file: Option<PathBuf>,
    /// One parameter's value, over that in the file; an array's name sets all of it
    #[arg(long = "value", value_name = "NAME=X", value_parser = constant)]
    values: Vec<(String, f64)>,
    /// The same seed gives the same data
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The table to print, where several have outcomes [default: the first]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Write the data to this CSV file instead of printing them
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    out: Option<PathBuf>,
    /// Write the values that were used to this CSV file
    #[arg(long, value_name = "FILE")]
    parameters: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    force: bool,
    /// How the data are printed
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
}

impl Simulate {
    pub fn run(self) -> Result<()> {
        self.check_outputs()?;
        let (program, dataset) = load_model(&self.model, &self.data)?;
        let (mut tables, gp) = (dataset.tables, GpChoice::Auto);
        let declared = compile(&program, &tables, gp, Purpose::Pool)?;
        let shown = self.shown_table(&declared, &tables)?;
        let given =
            Given::new((&program, &tables), &declared, self.values_file.as_deref(), &self.values)?;
        let draws = (self.seed, MAX_ATTEMPTS);
        let mut predictor =
            Predictor::new(&program, &tables, gp, &given.names, &Request::Simulation, draws)?;
        for observation in &predictor.compiled.observations {
            observation.require_invertible()?;
        }
        draw_until_valid(&mut predictor, &given, &tables)?;
        replace_outcomes(&predictor, shown, &mut tables[shown]);
        if let Some(path) = &self.parameters {
            used_values(&predictor).save(path)?;
        }
        let sheet = rows(&tables[shown]);
        self.out.as_ref().map_or_else(|| sheet.print(self.format), |path| sheet.save(path))
    }

    fn check_outputs(&self) -> Result<()> {
        let absolute = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        if self.out.is_some() && absolute(&self.out) == absolute(&self.parameters) {
            return Err(Diagnostic::new("--out and --parameters name the same file")
                .with_hint("give each its own"));
        }
        match self.out.iter().chain(&self.parameters).find(|path| path.symlink_metadata().is_ok()) {
            Some(path) if !self.force => {
                Err(Diagnostic::new(format!("{} already exists", path.display()))
                    .with_hint("choose another name, or replace it with --force"))
            }
            _ => Ok(()),
        }
    }

    fn shown_table(&self, compiled: &Compiled, tables: &[Table]) -> Result<usize> {
        let has_outcome = |at: &usize| compiled.observations.iter().any(|one| one.table == *at);
        let observed: Vec<usize> = (0..tables.len()).filter(has_outcome).collect();
        let names: Vec<&str> = observed.iter().map(|&at| &*tables[at].name).collect();
        let Some(wanted) = self.table.as_deref().or(names.first().copied()) else {
            return Err(Diagnostic::new("the model has no likelihood, so nothing to simulate")
                .with_hint("add a statement such as `yield ~ normal(mu, sigma)`"));
        };
        let Some(place) = names.iter().position(|name| *name == wanted) else {
            return Err(Diagnostic::new(format!("no table `{wanted}` has an outcome"))
                .with_hint(format!("those that have are: {}", names.join(", "))));
        };
        if self.table.is_none() && names.len() > 1 {
            note(&format!(
                "this is the table `{wanted}`; with the same seed, --table gives the rest of the draw: {}",
                names[1..].join(", ")
            ));
        }
        Ok(observed[place])
    }
}

/// The posterior is zero where any row's distribution is invalid, so such a draw is no part of the prior.
fn draw_until_valid(predictor: &mut Predictor, given: &Given, tables: &[Table]) -> Result<()> {
    let attempts = if given.is_complete { 1 } else { MAX_ATTEMPTS };
    let mut fault = Diagnostic::new(String::new());
    for attempt in 0..attempts {
        predictor.run(attempt, &given.values);
        let Some((observation, row)) = first_invalid(predictor) else {
            if attempt > 0 {
                note(&format!(
                    "drew from the priors {} times, as the earlier draws gave some row an invalid distribution",
                    attempt + 1
                ));
            }
            return Ok(());
        };
        let observation = &predictor.compiled.observations[observation];
        let (cause, rows) = match given.is_complete {
            true => ("the values given leave".into(), "this row"),
            false => (format!("all {attempts} draws from the priors leave"), "rows such as this"),
        };
        let column = &observation.column;
        fault =
            Diagnostic::new(format!("{cause} {rows} without a valid distribution of `{column}`"));
        if let Some(source) = observation.rows[row].source {
            fault = fault.at(tables[observation.table].place(source));
        }
    }
    Err(fault
        .with_hint("every sd, variance and shape must be positive: set them with --value NAME=X"))
}

/// An observation and its row.
fn first_invalid(predictor: &Predictor) -> Option<(usize, usize)> {
    predictor.compiled.observations.iter().enumerate().find_map(|(at, observation)| {
        let is_invalid = |row: &usize| !predictor.outcome(at, *row).is_finite();
        Some((at, (0..observation.rows.len()).find(is_invalid)?))
    })
}

fn replace_outcomes(predictor: &Predictor, place: usize, table: &mut Table) {
    let observations = predictor.compiled.observations.iter().enumerate();
    for (at, observation) in observations.filter(|(_, observation)| observation.table == place) {
        let column = table.columns.iter_mut().find(|column| column.name == observation.column);
        let Some(Values::Numbers(values)) = column.map(|column| &mut column.values) else {
            continue;
        };
        let kept = values.iter().filter(|value| !value.is_nan()).count() - observation.rows.len();
        if kept > 0 {
            note(&format!(
                "{kept} rows keep their `{}`, as the model's lags start from them",
                observation.column
            ));
        }
        for (row, source) in observation.rows.iter().map(|row| row.source).enumerate() {
            if let Some(source) = source {
                values[source] = predictor.outcome(at, row);
            }
        }
    }
}

fn rows(table: &Table) -> Sheet {
    let headers: Vec<&str> = table.columns.iter().map(|column| &*column.name).collect();
    let cell = |values: &Values, row: usize| match values {
        Values::Keys(keys) => Cell::from(&keys[row]),
        Values::Times(times) => times[row].into(),
        Values::Numbers(numbers) => match numbers[row] {
            missing if missing.is_nan() => Cell::Empty,
            whole if whole.fract() == 0.0 && whole.abs() < 1e15 => Cell::Int(whole as i64),
            number => number.into(),
        },
    };
    let mut sheet = Sheet::new(&headers);
    for row in 0..table.len() {
        sheet.push(table.columns.iter().map(|column| cell(&column.values, row)).collect());
    }
    sheet
}

fn used_values(predictor: &Predictor) -> Sheet {
    let mut sheet = Sheet::new(&["parameter", "value"]);
    for quantity in predictor.compiled.quantities() {
        for (name, &value) in quantity.elements.iter().zip(predictor.values(quantity.node)) {
            sheet.push(vec![name.into(), value.into()]);
        }
    }
    sheet
}
