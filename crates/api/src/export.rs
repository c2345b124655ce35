//! A run's draws as files for other tools.

use std::path::Path;

use phcdsl_diagnostic::Result;
use phcdsl_store::export;

use crate::ranges::check_needs;
use crate::run::in_storage;
use crate::{Cell, LogLikelihood, Observer, Run};

/// The form of an export.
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
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[non_exhaustive]
pub enum Layout {
    /// One file a chain, for ArviZ and cmdstanpy
    Cmdstan,
    /// One table, with the parameters' own names
    Csv,
    /// One table for R's posterior package
    Posterior,
    /// One table of each observation's log likelihood, for R's loo package
    LogLik,
}

impl Run {
    /// Writes the draws to `out`, which is a folder for [`Layout::Cmdstan`] and otherwise a file.
    /// `outcome` chooses the likelihood of [`Layout::LogLik`].
    ///
    /// # Errors
    /// If a file is already there, since an export replaces nothing.
    pub fn export(
        &self,
        layout: Layout,
        out: impl AsRef<Path>,
        outcome: Option<&str>,
        observer: &dyn Observer,
    ) -> Result<()> {
        check_needs(
            &[("⟦outcome⟧", outcome.is_some())],
            ("⟦to log-lik⟧", layout == Layout::LogLik),
        )?;
        let (out, on_note) = (out.as_ref(), |text: &str| observer.say(text));
        let layout = match layout {
            Layout::Cmdstan => export::Layout::Cmdstan,
            Layout::Csv => export::Layout::Csv,
            Layout::Posterior => export::Layout::Posterior,
            Layout::LogLik => {
                let all = self.log_likelihood(outcome, observer)?;
                return export::export_values(
                    &self.stored,
                    &names(&all),
                    &all.values,
                    out,
                    on_note,
                )
                .map_err(in_storage);
            }
        };
        self.caution(observer)?;
        export::export(&self.stored, &self.schema(observer), layout, out, on_note)
            .map_err(in_storage)
    }
}

/// Such as `yield[19001,1998]`. Rows that their labels do not tell apart are numbered instead.
fn names(all: &LogLikelihood) -> Vec<String> {
    let label = |cell: &Cell| match cell {
        Cell::Int(time) => time.to_string(),
        key => key.text().unwrap_or_default().into(),
    };
    let labels = |row: &Vec<Cell>| row[..row.len() - 1].iter().map(label).collect::<Vec<_>>();
    let mut labels: Vec<String> = all.rows.rows().iter().map(|row| labels(row).join(",")).collect();
    if labels.iter().collect::<std::collections::HashSet<_>>().len() < labels.len().max(2) {
        labels = (1..=labels.len()).map(|number| number.to_string()).collect();
    }
    labels.iter().map(|labels| format!("{}[{labels}]", all.outcome)).collect()
}
