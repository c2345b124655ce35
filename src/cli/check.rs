//! `phcdsl check`

use std::path::PathBuf;

use super::arguments::{DataFlags, choice};
use super::loading::load_model;
use super::output::{Cell, Format, Sheet, note, print_text, warn};
use super::summary::remark;
use phcdsl_compile::{Compiled, GpChoice, Parameterisation, Pass, Quantity, explain};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_fit::{Finding, Problem, audit, time_gradient};
use phcdsl_sampler::Algorithm;
use phcdsl_table::Table;

/// Report a model's errors, or what would be fitted
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl check model.phc --data corn.csv --state IA --gradients")]
pub struct Check {
    /// The .phc file
    model: PathBuf,
    /// Print the compiled graph
    #[arg(long)]
    graph: bool,
    /// Print what one pass of the compiler makes of the model
    #[arg(long, value_enum, conflicts_with_all = ["graph", "gradients", "time"])]
    pass: Option<PassName>,
    /// Check the evaluators against each other and against finite differences, and time them
    #[arg(long, conflicts_with = "graph")]
    gradients: bool,
    /// Only time one gradient
    #[arg(long, conflicts_with_all = ["graph", "gradients"])]
    time: bool,
    /// How Gaussian processes are computed
    #[arg(long, value_parser = choice::<GpChoice>(), default_value_t)]
    gp: GpChoice,
    /// How results are printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    data: DataFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PassName {
    /// Every statement, with its arguments named and its dimensions
    Typed,
    /// What is integrated out of each likelihood
    Marginalisation,
    /// How each parameter is made from the sampler's coordinates
    Parameterisation,
    /// The graph of the log density, as --graph prints it
    Density,
    /// The graph that turns a draw into a forecast
    Prediction,
}

impl Check {
    pub fn run(self) -> Result<()> {
        let (program, dataset) = load_model(&self.model, &self.data)?;
        if let Some(name) = self.pass {
            // Only these two turn on the first, pooled fit; the rest can be seen if that fails.
            let (pass, needs_fit) = match name {
                PassName::Typed => (Pass::Typed, false),
                PassName::Marginalisation => (Pass::Marginalisation, false),
                PassName::Parameterisation => (Pass::Parameterisation, true),
                PassName::Density => (Pass::Density, true),
                PassName::Prediction => (Pass::Prediction, false),
            };
            let fit = || Problem::new(&program, &dataset.tables, self.gp, Algorithm::Nuts);
            let pilots = needs_fit.then(fit).transpose()?.map(|fit| fit.pilots).unwrap_or_default();
            return print_text(&explain(&program, &dataset.tables, self.gp, &pilots, pass)?);
        }
        let problem = Problem::new(&program, &dataset.tables, self.gp, Algorithm::Nuts)?;
        let compiled = &problem.compiled;
        compiled.notes.iter().for_each(|text| note(text));
        problem.warnings.iter().for_each(|text| warn(text));
        if self.graph {
            return print_text(&compiled.graph.to_string());
        }
        if self.format == Format::Table {
            print_text(&overview(&program.name, compiled, &dataset.tables))?;
        }
        if self.gradients {
            return report_findings(&audit(&problem)?, self.format);
        }
        if self.time {
            return findings_sheet(&[time_gradient(&problem)]).print(self.format);
        }
        quantities(compiled).print(self.format)
    }
}

fn findings_sheet(findings: &[Finding]) -> Sheet {
    let mut sheet = Sheet::new(&["measure", "value", "limit", "parameter"]);
    for Finding { measure, value, limit, parameter } in findings {
        sheet.push(vec![
            measure.into(),
            (*value).into(),
            (*limit).into(),
            parameter.as_ref().into(),
        ]);
    }
    sheet
}

fn report_findings(findings: &[Finding], format: Format) -> Result<()> {
    findings_sheet(findings).print(format)?;
    if !cfg!(feature = "burn") {
        note("this phcdsl was built without the burn backend, so that is not checked");
    }
    let failed = findings.iter().filter(|finding| finding.fails());
    let failed: Vec<_> = failed.map(|finding| finding.measure.as_str()).collect();
    if failed.is_empty() {
        return remark("Every difference is within its limit.", format);
    }
    Err(Diagnostic::new(format!("the evaluators disagree: {}", failed.join(", "))).with_hint(
        "a density that jumps as a parameter moves (floor, round, a comparison) has no true \
         gradient: smooth it, or use --sampler mh. Any other cause is a fault in phcdsl",
    ))
}

fn overview(name: &str, compiled: &Compiled, tables: &[Table]) -> String {
    let mut text = format!("model {name}: {} parameters\n", compiled.graph.dimension);
    for observation in &compiled.observations {
        let (column, file) = (&observation.column, &tables[observation.table].file);
        text += &format!("{column}: {} rows from {file}\n", observation.rows.len());
    }
    for axis in &compiled.axes {
        let (count, first, last) =
            (axis.labels.len(), &axis.labels[0], &axis.labels[axis.labels.len() - 1]);
        text += &format!(
            "{}: {count} {}, {first} to {last}\n",
            axis.name,
            if axis.is_time { "steps" } else { "levels" }
        );
    }
    text + "\n"
}

fn quantities(compiled: &Compiled) -> Sheet {
    let mut sheet = Sheet::new(&["name", "per", "values", "prior", "form"]);
    let mut add = |quantity: &Quantity, prior: &str, form: &str| {
        let [name, per, prior, form] = [&quantity.name, &quantity.dims.join(", "), prior, form]
            .map(|text| Cell::Text(text.into()));
        sheet.push(vec![name, per, Cell::Int(quantity.elements.len() as i64), prior, form]);
    };
    for parameter in &compiled.parameters {
        let form = parameter.form.map_or("", |form| match form {
            Parameterisation::Centred => "centred",
            Parameterisation::NonCentred => "noncentred",
            Parameterisation::Partial => "partial",
            Parameterisation::Integrated => "integrated",
        });
        add(&parameter.quantity, &parameter.prior, form);
    }
    compiled.derived.iter().for_each(|quantity| add(quantity, "derived", ""));
    sheet
}
