//! A draft becomes a table: sorted, free of duplicates, and with its doubtful values pointed out.

use super::keys::KeyColumn;
use super::log::{Log, file_error};
use super::scan::{Cells, Draft};
use super::text::{counted, is_digits};
use super::{Column, ColumnSpec, Table, Values};
use crate::diagnostic::{Diagnostic, Result};

pub fn finish(draft: Draft) -> Result<(Table, Log)> {
    let Draft { spec, lines, columns, mut log, .. } = draft;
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
            .hint("rows for \"other counties\", whole states and merged counties are left out"));
    }
    order.sort_by(|&a, &b| compare(a, b));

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
    if spec.unique && keys.len() + times.len() > 0 {
        let repeats = (1..order.len()).filter(|&at| compare(order[at - 1], order[at]).is_eq());
        if let Some(first) = repeats.clone().min_by_key(|&row| table.lines[row]) {
            return Err(duplicate(&table, first, repeats.count()));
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

/// `row` repeats the one before it.
fn duplicate(table: &Table, row: usize, repeats: usize) -> Diagnostic {
    let label = |column: &Column| match &column.values {
        Values::Keys(keys) => Some(format!("{} {}", column.name, keys[row])),
        Values::Times(times) => Some(format!("{} {}", column.name, times[row])),
        Values::Numbers(_) => None,
    };
    let labels = table.columns.iter().filter_map(label).collect::<Vec<_>>().join(", ");
    let (first, second) = (table.lines[row - 1], table.lines[row]);
    let mut message = match first == second {
        true => format!("line {first} has two columns for {labels}"),
        false => format!("lines {first} and {second} are both for {labels}"),
    };
    if repeats > 1 {
        message += &format!(" ({repeats} rows repeat another)");
    }
    Diagnostic::new(message).at(table.place(row)).hint(
        "remove one of them; if another column tells them apart, choose with --where COLUMN=VALUE",
    )
}

fn review(spec: &ColumnSpec, numbers: &[f64], lines: &[u32], log: &mut Log) {
    let name = &spec.name;
    let rows_where = |test: fn(f64) -> bool| {
        let found = lines.iter().zip(numbers).filter(|(_, value)| test(**value));
        let (count, first) = (found.clone().count(), found.map(|(line, _)| line).min()?);
        let which = if count > 1 { "the first on " } else { "" };
        Some(format!("{} ({which}line {first})", counted(count, "row")))
    };
    if let Some(rows) = rows_where(f64::is_nan).filter(|_| spec.outcome) {
        log.note(format_args!("`{name}` is missing in {rows}"));
    }
}
