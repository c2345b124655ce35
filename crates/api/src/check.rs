//! What would be fitted, and whether its gradient is right.

use phcdsl_compile::{self as compile, Compiled, Parameterisation, Quantity};
use phcdsl_diagnostic::{Diagnostic, Kind, Result};
use phcdsl_fit::{Finding, audit, time_gradient};

use crate::{Cell, Gp, Model, Observer, Sampler, Table};

/// What `phcdsl check` prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// A few lines on the size of the model, its observations and its dimensions.
    pub overview: String,
    /// Each parameter and derived quantity, with its dimensions, its prior and its form.
    pub quantities: Table,
}

/// How far the evaluators differ from each other and from finite differences, and their times.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// Each measure, with its limit.
    pub findings: Table,
    /// Which measures are over their limits, if any are.
    pub failure: Option<Diagnostic>,
}

/// A pass of the compiler.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    strum::Display,
    strum::EnumMessage,
    strum::EnumString,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[non_exhaustive]
pub enum Pass {
    /// Every statement, with its arguments named and its dimensions
    Typed,
    /// What is integrated out of each likelihood
    Marginalisation,
    /// How each parameter is made from the sampler's coordinates
    Parameterisation,
    /// The graph of the log density
    Density,
    /// The graph that turns a draw into a forecast
    Prediction,
}

impl Model {
    /// Compiles the model against its data, and says what would be fitted. Later verbs reuse the
    /// work.
    ///
    /// # Errors
    /// If the model has a fault, or does not fit its data.
    pub fn check(&self, gp: Gp, observer: &dyn Observer) -> Result<Checked> {
        let problem = self.problem(gp, Sampler::Nuts)?;
        let compiled = &problem.compiled;
        observer.relay(&compiled.notes, &problem.warnings);
        self.remark_on_forecast(gp, compiled, observer);
        Ok(Checked {
            overview: overview(self.name(), compiled, &self.parts.dataset.tables),
            quantities: quantities(compiled),
        })
    }

    /// What one pass of the compiler makes of the model, as text for people to read.
    ///
    /// # Errors
    /// If that pass or an earlier one finds a fault.
    pub fn explain(&self, pass: Pass, gp: Gp) -> Result<String> {
        // Only these two turn on the first, pooled fit; the rest can be seen if that fails.
        let (pass, needs_fit) = match pass {
            Pass::Typed => (compile::Pass::Typed, false),
            Pass::Marginalisation => (compile::Pass::Marginalisation, false),
            Pass::Parameterisation => (compile::Pass::Parameterisation, true),
            Pass::Density => (compile::Pass::Density, true),
            Pass::Prediction => (compile::Pass::Prediction, false),
        };
        let problem = needs_fit.then(|| self.problem(gp, Sampler::Nuts)).transpose()?;
        let pilots = problem.map(|problem| problem.pilots.clone()).unwrap_or_default();
        compile::explain(&self.parts.program, &self.parts.dataset.tables, gp, &pilots, pass)
    }

    /// Checks the evaluators against each other and against finite differences, and times them.
    ///
    /// # Errors
    /// As for [`Model::check`]. That they disagree is in the result.
    pub fn check_gradients(&self, gp: Gp, observer: &dyn Observer) -> Result<Audit> {
        let findings = audit(&*self.problem(gp, Sampler::Nuts)?)?;
        if !cfg!(feature = "burn") {
            observer.say("this phcdsl was built without the burn backend, so that is not checked");
        }
        let failed = findings.iter().filter(|finding| finding.fails());
        let failed: Vec<_> = failed.map(|finding| finding.measure.as_str()).collect();
        let failure = (!failed.is_empty()).then(|| {
            Diagnostic::new(format!("the evaluators disagree: {}", failed.join(", ")))
                .with_hint(
                    "a density that jumps as a parameter moves (floor, round, a comparison) has no \
                     true gradient: smooth it, or use ⟦sampler mh⟧. Any other cause is a fault in \
                     phcdsl",
                )
                .of_kind(Kind::Model)
        });
        Ok(Audit { findings: findings_table(&findings), failure })
    }

    /// Times one gradient. The table has the columns of [`Audit::findings`].
    ///
    /// # Errors
    /// As for [`Model::check`].
    pub fn time_gradient(&self, gp: Gp) -> Result<Table> {
        Ok(findings_table(&[time_gradient(&*self.problem(gp, Sampler::Nuts)?)]))
    }
}

fn findings_table(findings: &[Finding]) -> Table {
    let mut table = Table::new(&["measure", "value", "limit", "parameter"]);
    for Finding { measure, value, limit, parameter } in findings {
        table.push(vec![
            measure.into(),
            (*value).into(),
            (*limit).into(),
            parameter.as_ref().into(),
        ]);
    }
    table
}

fn overview(name: &str, compiled: &Compiled, tables: &[phcdsl_table::Table]) -> String {
    let mut text = format!(
        "model {name}: {} parameters\n",
        compiled.parameters.iter().map(|one| one.quantity.elements.len()).sum::<usize>()
    );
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
    text
}

fn quantities(compiled: &Compiled) -> Table {
    let mut table = Table::new(&["name", "per", "values", "prior", "form"]);
    let mut add = |quantity: &Quantity, prior: &str, form: &str| {
        let [name, per, prior, form] = [&quantity.name, &quantity.dims.join(", "), prior, form]
            .map(|text| Cell::Text(text.into()));
        table.push(vec![name, per, Cell::Int(quantity.elements.len() as i64), prior, form]);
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
    table
}
