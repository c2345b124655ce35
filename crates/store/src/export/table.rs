//! One table, with a row for each draw.

use std::io::Write;
use std::path::Path;

use super::names::{labels_for_r, named};
use super::{Export, Layout, STATS_COLUMNS, write_draw};
use crate::Run;
use crate::files::{create_folder, parent};
use phcdsl_compile::Schema;
use phcdsl_diagnostic::{Result, printable};
use phcdsl_posterior::common_length;
use phcdsl_table::csv_field;

/// The chain, the draw within it, and the draw among all, as R's posterior package names them.
const POSTERIOR_COLUMNS: [&str; 3] = [".chain", ".iteration", ".draw"];

/// `chain` and `draw` if the layout is `Csv`, the sampler's statistics, the quantities, and
/// [`POSTERIOR_COLUMNS`].
pub fn write(run: &Run, schema: &Schema, layout: Layout, path: &Path) -> Result<()> {
    create_folder(parent(path))?;
    let mut export = Export::default();
    let mut file = export.create(path)?;
    let is_plain = layout == Layout::Csv;
    let (columns, names): (Vec<usize>, Vec<String>) =
        quantities(run, schema, layout).into_iter().unzip();
    let first: &[&str] = if is_plain { &["chain", "draw"] } else { &[] };
    let names: Vec<String> = names.iter().map(|name| csv_field(&printable(name), false)).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let header = [first, &STATS_COLUMNS, &names, &POSTERIOR_COLUMNS].concat().join(",");
    file.write(|out| writeln!(out, "{header}"))?;
    // The package's diagnostics need chains of one length.
    let length = (!is_plain).then(|| common_length(&run.lengths()));
    let chains = run.files.iter().filter(|chain| length.is_none_or(|length| chain.draws >= length));
    let mut count = 0;
    for (chain, draws) in (1..).zip(chains) {
        let mut iterations = 1..=length.unwrap_or(draws.draws);
        draws.scan(|record| {
            let Some(iteration) = iterations.next() else { return Ok(()) };
            count += 1;
            file.write(|out| {
                if is_plain {
                    write!(out, "{chain},{iteration},")?;
                }
                write_draw(out, &record, columns.iter().copied())?;
                writeln!(out, ",{chain},{iteration},{count}")
            })
        })?;
    }
    file.close()?;
    export.keep();
    Ok(())
}

/// The values and [`POSTERIOR_COLUMNS`], for the draws that the layout `Posterior` keeps.
pub fn write_values(
    lengths: &[usize],
    names: &[String],
    values: &[f64],
    path: &Path,
) -> Result<()> {
    create_folder(parent(path))?;
    let mut export = Export::default();
    let mut file = export.create(path)?;
    let header = names.iter().enumerate().map(|(at, name)| csv_field(&printable(name), at == 0));
    let header: Vec<String> = header.chain(POSTERIOR_COLUMNS.map(String::from)).collect();
    file.write(|out| writeln!(out, "{}", header.join(",")))?;
    let (length, mut draws) = (common_length(lengths), values.chunks_exact(names.len().max(1)));
    let chains = lengths.iter().map(|&own| draws.by_ref().take(own).collect::<Vec<_>>());
    for (chain, draws) in chains.filter(|draws| draws.len() >= length).enumerate() {
        for (iteration, draw) in (1..=length).zip(draws) {
            file.write(|out| {
                draw.iter().try_for_each(|value| write!(out, "{value:?},"))?;
                writeln!(out, "{},{iteration},{}", chain + 1, chain * length + iteration)
            })?;
        }
    }
    file.close()?;
    export.keep();
    Ok(())
}

/// The run's column and the header of each quantity, in the order that they are written.
fn quantities(run: &Run, schema: &Schema, layout: Layout) -> Vec<(usize, String)> {
    let mut quantities = Vec::new();
    for (name, variable) in named(schema, layout) {
        let axes: Vec<Vec<String>> = variable.axes.iter().map(|axis| labels_for_r(axis)).collect();
        for (&column, cell) in variable.columns.iter().zip(variable.cells()) {
            let labels: Vec<&str> = axes.iter().zip(cell).map(|(axis, at)| &*axis[at]).collect();
            let header = match layout {
                _ if labels.is_empty() => name.clone(),
                Layout::Csv => run.spec.names[column].clone(),
                _ => format!("{name}[{}]", labels.join(",")),
            };
            quantities.push((column, header));
        }
    }
    if layout == Layout::Csv {
        quantities.sort();
    }
    quantities
}
