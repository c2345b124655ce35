//! A draft becomes a table: sorted, free of duplicates, and with its doubtful values pointed out.

use crate::counties::State;
use crate::extras::Extra;
use crate::keys::KeyColumn;
use crate::log::{Log, file_error};
use crate::scan::{Cells, Draft};
use crate::series::{self, Panel};
use crate::text::{counted, is_digits, option, quoted};
use crate::{Column, ColumnSpec, Table, Values};
use phcdsl_diagnostic::{Diagnostic, Result, line_names};
use phcdsl_syntax::ast::ColumnKind;

/// `states` are those of `state`.
pub fn finish(draft: Draft, states: &[&State]) -> Result<(Table, Log)> {
    let Draft { spec, lines, columns, extras, is_one_series, mut log, .. } = draft;
    let (mut keys, mut times) = (Vec::new(), Vec::new());
    for (_, cells) in &columns {
        match cells {
            Cells::Keys(column) => keys.push((column, ranks(column))),
            Cells::Times(column) => times.push(column),
            Cells::Numbers(_) => {}
        }
    }
    let compare = |a: usize, b: usize| {
        let position = |row: usize| {
            let ranks = keys.iter().map(move |(column, ranks)| ranks[column.rows[row] as usize]);
            ranks.chain(times.iter().map(move |times| times[row]))
        };
        position(a).cmp(position(b))
    };
    let is_kept = |&row: &usize| keys.iter().all(|(c, _)| !c.keys[c.rows[row] as usize].is_dropped);
    let mut order: Vec<usize> = (0..lines.len()).filter(is_kept).collect();
    if order.is_empty() {
        return Err(file_error(&log.file, "none of the rows is about a single, present county")
            .with_hint(
                "rows for \"other counties\", whole states and merged counties are left out",
            ));
    }
    order.sort_by(|&a, &b| compare(a, b));
    let is_unique = spec.unique && keys.len() + times.len() > 0;
    if is_unique && !spec.observed && !states.is_empty() {
        let state = |row: usize| keys.iter().find_map(|(c, _)| c.keys[c.rows[row] as usize].state);
        let is_elsewhere = |row: usize| state(row).is_some_and(|state| !states.contains(&state));
        let runs = order.chunk_by(|&a, &b| compare(a, b).is_eq());
        let runs = runs.filter(|run| run.len() == 1 || !is_elsewhere(run[0]));
        let kept: Vec<usize> = runs.flatten().copied().collect();
        if (1..order.len()).contains(&kept.len()) {
            let rows = counted(order.len() - kept.len(), "row");
            log.note(format_args!(
                "left out {rows} of other states that repeat one another's keys"
            ));
            order = kept;
        }
    }
    let outcome = columns.iter().find_map(|(spec, cells)| match cells {
        Cells::Numbers(numbers) if spec.outcome => Some(numbers),
        _ => None,
    });
    if let Some(outcome) = outcome.filter(|_| is_unique && !is_one_series && !extras.is_empty()) {
        let is_one_site = |&a: &usize, &b: &usize| {
            keys.iter().all(|(c, ranks)| ranks[c.rows[a] as usize] == ranks[c.rows[b] as usize])
        };
        let panel = Panel { sites: order.chunk_by(is_one_site).collect(), outcome };
        series::check(&extras, &panel, &mut log)?;
    }

    let values = |cells: &Cells<Vec<f64>>| match cells {
        Cells::Keys(column) => {
            let text = |&row: &usize| column.keys[column.rows[row] as usize].text.clone();
            Values::Keys(order.iter().map(text).collect())
        }
        Cells::Times(times) => Values::Times(order.iter().map(|&row| times[row]).collect()),
        Cells::Numbers(numbers) => Values::Numbers(order.iter().map(|&row| numbers[row]).collect()),
    };
    let column =
        |(spec, cells): &(ColumnSpec, _)| Column { name: spec.name.clone(), values: values(cells) };
    let table = Table {
        name: spec.name.clone(),
        file: log.file.clone(),
        lines: order.iter().map(|&row| lines[row]).collect(),
        columns: columns.iter().map(column).collect(),
    };
    if is_unique {
        let repeats = (1..order.len()).filter(|&at| compare(order[at - 1], order[at]).is_eq());
        if let Some(first) = repeats.clone().min_by_key(|&row| table.lines[row]) {
            let pairs = [first].into_iter().chain(repeats).map(|at| [order[at - 1], order[at]]);
            let pairs: Vec<[usize; 2]> = pairs.collect();
            let fault = duplicate(&table, first, pairs.len() - 1);
            let Some(extra) = series::telling_apart(&extras, &pairs) else { return Err(fault) };
            let key = spec.columns.iter().find(|column| column.kind == ColumnKind::Key);
            let header = keys.first().map(|(column, _)| column.header.as_str());
            return Err(fault.with_hint(ways_apart(extra, pairs[0], key, header)));
        }
    }
    for ((spec, _), column) in columns.iter().zip(&table.columns) {
        if let Values::Numbers(numbers) = &column.values {
            review(spec, numbers, &table.lines, &mut log);
        }
    }
    Ok((table, log))
}

/// Each key's place in the order: whole numbers by value, then text. Equal keys share a place.
fn ranks(column: &KeyColumn) -> Vec<i32> {
    let position = |at: usize| {
        let text = column.keys[at].text.as_str();
        let digits = is_digits(text).then(|| text.trim_start_matches('0'));
        (digits.map_or(usize::MAX, str::len), digits, text)
    };
    let mut order: Vec<usize> = (0..column.keys.len()).collect();
    order.sort_by_cached_key(|&at| position(at));
    let mut ranks = vec![0; order.len()];
    for pair in order.windows(2) {
        let differs = column.keys[pair[0]].text != column.keys[pair[1]].text;
        ranks[pair[1]] = ranks[pair[0]] + i32::from(differs);
    }
    ranks
}

/// `header` is that of `key`, if the file has it.
fn ways_apart(
    extra: &Extra,
    rows: [usize; 2],
    key: Option<&ColumnSpec>,
    header: Option<&str>,
) -> String {
    let [first, second] = rows.map(|row| extra.value(row));
    let mut hint = format!(
        "they differ in {}: {} and {}\nto keep one kind of row, add {}",
        quoted(&extra.header),
        quoted(first),
        quoted(second),
        option("where", &extra.header, first)
    );
    if let Some(key) = key {
        // An empty part may only come last.
        let parts = match header {
            Some(own) if extra.values.iter().any(String::is_empty) => {
                format!("{own}+{}", extra.header)
            }
            Some(own) => format!("{}+{own}", extra.header),
            None => extra.header.clone(),
        };
        hint +=
            &format!("\nif they are different sites, add {}", option("column", &key.name, &parts));
    }
    hint
}

/// `row` repeats the one before it.
fn duplicate(table: &Table, row: usize, repeats: usize) -> Diagnostic {
    let label = |column: &Column| match &column.values {
        Values::Keys(keys) => Some(format!("{} {}", column.name, keys[row])),
        Values::Times(times) => Some(format!("{} {}", column.name, times[row])),
        Values::Numbers(_) => None,
    };
    let labels = table.columns.iter().filter_map(label).collect::<Vec<_>>().join(", ");
    let (line, number) = line_names(&table.file);
    let (first, second) = (number(table.lines[row - 1]), number(table.lines[row]));
    let mut message = match first == second {
        true => format!("{line} {first} has two columns for {labels}"),
        false => format!("{line}s {first} and {second} are both for {labels}"),
    };
    if repeats > 1 {
        message += &format!(" ({repeats} rows repeat another)");
    }
    Diagnostic::new(message).at(table.place(row)).with_hint(
        "remove one of them; if another column tells them apart, choose with ⟦where COLUMN=VALUE⟧",
    )
}

fn review(spec: &ColumnSpec, numbers: &[f64], lines: &[u32], log: &mut Log) {
    let (name, (word, number)) = (&spec.name, line_names(&log.file));
    let rows_where = |test: fn(f64) -> bool| {
        let found = lines.iter().zip(numbers).filter(|(_, value)| test(**value));
        let (count, first) = (found.clone().count(), found.map(|(line, _)| line).min()?);
        let which = if count > 1 { "the first on " } else { "" };
        Some(format!("{} ({which}{word} {})", counted(count, "row"), number(*first)))
    };
    if let Some(rows) = rows_where(f64::is_nan).filter(|_| spec.outcome) {
        log.note(format_args!("`{name}` is missing in {rows}"));
    }
}
