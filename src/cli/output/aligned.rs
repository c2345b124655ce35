//! A table for reading: text to the left, numbers rounded and lined up on their points.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use phcdsl_api::{Cell, printable};

const SIGNIFICANT_DIGITS: i32 = 4;

pub fn write(headers: &[String], rows: &[Vec<Cell>], out: &mut dyn Write) -> io::Result<()> {
    let columns: Vec<Vec<String>> = (0..headers.len())
        .map(|at| column(&headers[at], &rows.iter().map(|row| &row[at]).collect::<Vec<_>>()))
        .collect();
    for line in 0..=rows.len() {
        let cells: Vec<&str> = columns.iter().map(|column| column[line].as_str()).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())?;
    }
    Ok(())
}

/// The header and the cells, all of one width.
fn column(header: &str, cells: &[&Cell]) -> Vec<String> {
    let one_line = |text: &str| printable(text).replace('\n', " ");
    let is_numeric = cells.iter().any(|cell| matches!(cell, Cell::Int(_) | Cell::Number(_)));
    let exact = exact_decimals(cells);
    let shown = cells.iter().map(|cell| match (cell, exact) {
        (Cell::Text(text), _) => one_line(text),
        (Cell::Int(whole), _) => whole.to_string(),
        (Cell::Number(number), Some(decimals)) => format!("{number:.decimals$}"),
        (Cell::Number(number), None) => rounded(*number),
        (Cell::Bool(truth), _) => truth.to_string(),
        _ => String::new(),
    });
    let mut lines: Vec<String> = shown.collect();
    if is_numeric {
        let fraction = |text: &str| text.find('.').map_or(0, |point| text[point..].width());
        let longest = lines.iter().map(|text| fraction(text)).max().unwrap_or(0);
        for text in &mut lines {
            *text += &" ".repeat(longest - fraction(text));
        }
    }
    lines.insert(0, one_line(header));
    let width = lines.iter().map(|text| text.width()).max().unwrap_or(0);
    for text in &mut lines {
        let padding = " ".repeat(width - text.width());
        text.insert_str(if is_numeric { 0 } else { text.len() }, &padding);
    }
    lines
}

/// The decimals that show a column of round numbers, such as coverage levels, in full.
fn exact_decimals(cells: &[&Cell]) -> Option<usize> {
    (0..=2).find(|&decimals| {
        cells.iter().all(|cell| match cell {
            Cell::Number(number) if number.is_finite() => {
                number.abs() < 1e9 && format!("{number:.decimals$}").parse() == Ok(*number)
            }
            _ => true,
        })
    })
}

fn rounded(number: f64) -> String {
    if number == 0.0 {
        return "0".into();
    }
    // Rounding may carry into another digit, so the exponent is read after it.
    let scientific = format!("{number:.*e}", SIGNIFICANT_DIGITS as usize - 1);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(exponent @ -4..9) => {
            format!("{number:.*}", (SIGNIFICANT_DIGITS - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
}
