//! The one file that holds a report's data, styles and scripts.

use std::io::{ErrorKind, Read};
use std::path::Path;

use serde::Serialize;

use crate::{BacktestPage, ComparisonPage, Remarks, RunPage};
use phcdsl_diagnostic::{Diagnostic, Result, worded_plainly};
use phcdsl_store::files::{write_atomic, write_error};

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/style.css");
const SCRIPTS: [&str; 14] = [
    include_str!("page/dom.js"),
    include_str!("page/format.js"),
    include_str!("page/colour.js"),
    include_str!("page/chart.js"),
    include_str!("page/table.js"),
    include_str!("page/maps.js"),
    include_str!("page/site.js"),
    include_str!("page/chains.js"),
    include_str!("page/check.js"),
    include_str!("page/plan.js"),
    include_str!("page/run.js"),
    include_str!("page/backtest.js"),
    include_str!("page/comparison.js"),
    include_str!("page/main.js"),
];

/// How every report begins, and so how one is told from a file of the user's.
const SIGNATURE: &str = "<!doctype html><!-- phcdsl report -->";

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Page {
    Run(Box<RunPage>),
    Backtest(Box<BacktestPage>),
    Comparison(ComparisonPage),
}

impl Page {
    pub fn remarks(&self) -> &Remarks {
        match self {
            Page::Run(page) => &page.remarks,
            Page::Backtest(page) => &page.remarks,
            Page::Comparison(page) => &page.remarks,
        }
    }

    fn html(&self) -> String {
        // With no `<`, nothing in the data can end its element or open a comment.
        let data = serde_json::to_string(self)
            .expect("text and numbers are valid JSON")
            .replace('<', "\\u003c");
        // The data go in last, so that they are not searched for the other slots.
        let body = TEMPLATE
            .replace("{{version}}", env!("CARGO_PKG_VERSION"))
            .replace("{{style}}", STYLE)
            .replace("{{script}}", &worded_plainly(&SCRIPTS.join("\n")))
            .replace("{{data}}", &data);
        format!("{SIGNATURE}\n{body}")
    }

    /// Gives the number of bytes written.
    pub fn save(&self, path: &Path) -> Result<usize> {
        require_replaceable(path)?;
        let html = self.html();
        write_atomic(path, html.as_bytes())?;
        Ok(html.len())
    }
}

/// Only an earlier report may be written over.
pub fn require_replaceable(path: &Path) -> Result<()> {
    let shown = path.display();
    let is_file = match path.symlink_metadata() {
        Ok(metadata) => metadata.is_file(),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(write_error(path, error)),
        Err(_) => {
            let is_absent = |folder: &&Path| *folder != Path::new("") && !folder.is_dir();
            let Some(folder) = path.parent().filter(is_absent) else { return Ok(()) };
            let message = format!("cannot write {shown}: there is no folder {}", folder.display());
            return Err(Diagnostic::new(message).with_hint("make it, or choose another ⟦out⟧"));
        }
    };
    let mut start = [0; SIGNATURE.len()];
    let is_report = is_file
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == SIGNATURE.as_bytes();
    if is_report {
        return Ok(());
    }
    Err(Diagnostic::new(format!("{shown} exists, and is not a report that phcdsl wrote"))
        .with_hint("move it away, or give ⟦out⟧ another file name"))
}
