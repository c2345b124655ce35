//! The files of CmdStan's NUTS, which ArviZ and cmdstanpy read. Other samplers use the same layout.

use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::layout::Variable;
use super::names::named;
use super::{Export, Layout, Output, STATS_COLUMNS, already_there, write_draw};
use crate::files::{create_folder, list};
use crate::{Progress, Run};
use phcdsl_compile::Schema;
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::common_length;

/// The version whose layout this is.
const STAN_VERSION: [&str; 3] = ["2", "35", "0"];

/// A partial run's chains are cut to one length, as for its summary.
pub fn write(run: &Run, schema: &Schema, folder: &Path) -> Result<()> {
    create_folder(folder)?;
    // Readers take every CSV file in the folder for a chain.
    if let Some(name) = list(folder)?.into_iter().find(|name| name.ends_with(".csv")) {
        let path = folder.join(&name);
        return Err(if name.starts_with("fit_") {
            already_there(&path)
        } else {
            Diagnostic::new(format!("{} would be mistaken for a chain", path.display()))
                .with_hint("choose an ⟦out⟧ that holds no CSV file")
        });
    }
    let variables = named(schema, Layout::Cmdstan);
    let length = common_length(&run.lengths());
    let mut export = Export::default();
    let mut tables = Vec::new();
    for index in (0..run.files.len()).filter(|&index| run.files[index].draws >= length) {
        let chain = Chain { run, index, id: tables.len() + 1, length, variables: &variables };
        let path = |ending: &str| folder.join(format!("fit_{}{ending}", chain.id));
        write_json(export.create(&path("_config.json"))?, &chain.config())?;
        write_json(export.create(&path("_metric.json"))?, &chain.metric())?;
        tables.push((export.create(&path(".csv"))?, chain));
    }
    let arrays = variables.iter().filter(|(_, variable)| !variable.axes.is_empty());
    let labels = arrays.map(|(name, variable)| (name, json!(variable.axes))).collect();
    write_json(export.create(&folder.join("labels.json"))?, &labels)?;
    tables.into_par_iter().try_for_each(|(file, chain)| chain.write(file))?;
    export.keep();
    Ok(())
}

fn write_json(mut file: Output, value: &Value) -> Result<()> {
    file.write(|out| writeln!(out, "{value:#}"))?;
    file.close()
}

struct Chain<'a> {
    run: &'a Run,
    index: usize,
    /// Counts the exported chains from 1.
    id: usize,
    length: usize,
    /// With their names in the export.
    variables: &'a [(String, Variable<'a>)],
}

impl Chain<'_> {
    fn progress(&self) -> &Progress {
        &self.run.progress[self.index]
    }

    /// Readers insist on a step size and a metric, which Metropolis may not have.
    fn adaptation(&self) -> (f64, Vec<f64>) {
        let Progress { step_size, inverse_metric, .. } = self.progress();
        let unit = || vec![1.0; self.run.spec.parameters];
        (
            if *step_size > 0.0 { *step_size } else { 1.0 },
            if inverse_metric.is_empty() { unit() } else { inverse_metric.clone() },
        )
    }

    fn metric(&self) -> Value {
        let (step_size, diagonal) = self.adaptation();
        json!({"stepsize": step_size, "metric_type": "diag_e", "inv_metric": diagonal})
    }

    fn config(&self) -> Value {
        let (spec, [major, minor, patch]) = (&self.run.spec, STAN_VERSION);
        let engine = json!({"value": "nuts", "nuts": {"max_depth": spec.settings.max_depth}});
        json!({
            "stan_major_version": major,
            "stan_minor_version": minor,
            "stan_patch_version": patch,
            "model_name": spec.model_name,
            "method": {"value": "sample", "sample": {
                "num_samples": self.length,
                "num_warmup": spec.settings.warmup,
                "save_warmup": false,
                "thin": 1,
                "algorithm": {"value": "hmc", "hmc": {"engine": engine, "metric": "diag_e"}},
                "num_chains": 1,
            }},
            "id": self.id,
            "random": {"seed": spec.settings.seed},
            "output": {"file": format!("fit_{}.csv", self.id)},
            "phcdsl_sampler": spec.settings.algorithm,
        })
    }

    fn write(&self, mut file: Output) -> Result<()> {
        file.write(|out| self.write_head(out))?;
        let columns = || self.variables.iter().flat_map(|(_, variable)| &variable.columns).copied();
        let mut rows = 0..self.length;
        self.run.files[self.index].scan(|record| match rows.next() {
            Some(_) => {
                file.write(|out| write_draw(out, &record, columns()).and_then(|()| writeln!(out)))
            }
            None => Ok(()),
        })?;
        let (warmup, sampling) = (self.progress().warmup_seconds, self.progress().sampling_seconds);
        file.write(|out| {
            writeln!(out, "# \n#  Elapsed Time: {warmup:.3} seconds (Warm-up)")?;
            writeln!(out, "#                {sampling:.3} seconds (Sampling)")?;
            writeln!(out, "#                {:.3} seconds (Total)\n# ", warmup + sampling)
        })?;
        file.close()
    }

    fn write_head(&self, out: &mut impl Write) -> io::Result<()> {
        let (settings, [major, minor, patch]) = (&self.run.spec.settings, STAN_VERSION);
        let sampler = format!("{:?}", settings.algorithm).to_lowercase();
        let comments: [(&str, &dyn std::fmt::Display); 16] = [
            ("stan_version_major", &major),
            ("stan_version_minor", &minor),
            ("stan_version_patch", &patch),
            ("model", &self.run.spec.model_name),
            ("method", &"sample"),
            ("num_samples", &self.length),
            ("num_warmup", &settings.warmup),
            ("save_warmup", &0),
            ("thin", &1),
            ("algorithm", &"hmc"),
            ("engine", &"nuts"),
            ("max_depth", &settings.max_depth),
            ("metric", &"diag_e"),
            ("id", &self.id),
            ("seed", &settings.seed),
            ("phcdsl_sampler", &sampler),
        ];
        for (key, value) in comments {
            writeln!(out, "# {key} = {value}")?;
        }
        let headers: Vec<String> =
            self.variables.iter().flat_map(|(name, variable)| variable.headers(name)).collect();
        writeln!(out, "{},{}", STATS_COLUMNS.join(","), headers.join(","))?;
        let (step_size, diagonal) = self.adaptation();
        let diagonal: Vec<String> = diagonal.iter().map(|value| format!("{value:?}")).collect();
        writeln!(out, "# Adaptation terminated\n# Step size = {step_size:?}")?;
        writeln!(out, "# Diagonal elements of inverse mass matrix:\n# {}", diagonal.join(", "))
    }
}
