//! What statistical offices write in place of a figure, or beside one.

use std::collections::BTreeMap;

use crate::cells::{Number, number};
use crate::log::{Log, line_place};
use crate::text::{counted, is_digits, listed, quoted};

/// Besides those in `cells`, which are so common that they need no note.
const MISSING: [&str; 24] = [
    "x",
    "f",
    "c",
    "s",
    "nd",
    "n.d.",
    "n.d",
    "n/d",
    "sd",
    "s/d",
    "s.d.",
    "s/i",
    "np",
    "n.p.",
    "ns",
    "n.s.",
    "n.a",
    "nr",
    "n.r.",
    "nc",
    "k.a.",
    "n.v.",
    "not available",
    "suppressed",
];
/// The United Kingdom's shorthand, as in `[x]`.
const MISSING_IN_BRACKETS: [&str; 8] = ["x", "c", "z", "u", "w", "low", "na", "d"];
/// Eurostat's flags, and the usual first footnotes. Not `k`, `m` or `t`, which change the figure.
const FLAGS: &str = "abcdefinprsuvz";
const SIGNS: &str = "*\u{2020}\u{2021}^\u{a7}";
const SUPERSCRIPTS: &str = "\u{2070}\u{b9}\u{b2}\u{b3}\u{2074}\u{2075}\u{2076}\u{2077}\u{2078}\u{2079}\u{207d}\u{207e}\
                            \u{1d43}\u{1d47}\u{1d9c}\u{1d48}\u{1d49}\u{1d56}\u{2b3}";
const MAX_REMEMBERED: usize = 50;

pub fn is_missing_mark(cell: &str) -> bool {
    let is_among = |marks: &[&str], text: &str| marks.iter().any(|m| m.eq_ignore_ascii_case(text));
    let is_sign =
        |c: char| ".-/:*_?() \u{b7}\u{2026}\u{2013}\u{2014}\u{2212}\u{ff0d}\u{d7}".contains(c);
    let is_flag = |c: char| c.is_ascii_alphabetic() || " @".contains(c);
    cell.chars().all(is_sign)
        || is_among(&MISSING, cell)
        || in_brackets(cell).is_some_and(|mark| is_among(&MISSING_IN_BRACKETS, mark))
        || cell
            .strip_prefix(':')
            .is_some_and(|flags| flags.len() <= 6 && flags.chars().all(is_flag))
}

fn in_brackets(text: &str) -> Option<&str> {
    text.strip_prefix(['(', '['])?.strip_suffix([')', ']'])
}

/// The figure and the footnote in a cell such as `151.2 p`, `151.2 (1)` or `*151.2`.
pub fn split_footnote(cell: &str) -> Option<(&str, &str)> {
    let is_letters = |text: &str| match text.as_bytes() {
        [capital] if b"ABCDEFPR".contains(capital) => true,
        _ => (1..=3).contains(&text.len()) && text.chars().all(|c| FLAGS.contains(c)),
    };
    let is_signs = |text: &str| !text.is_empty() && text.chars().all(|c| SIGNS.contains(c));
    let is_ordinal = |text: &str| is_digits(text) && text.len() <= 2;
    let after = |at: usize| {
        let (figure, rest) = cell.split_at(at);
        let note = rest.trim_start();
        let is_note = is_letters(note)
            || is_signs(note)
            || in_brackets(note).is_some_and(|inner| is_letters(inner) || is_ordinal(inner))
            || (note.len() < rest.len()
                && note.strip_suffix([')', '/']).is_some_and(|n| is_ordinal(n) || is_letters(n)))
            // After one or two digits it may be a power.
            || (figure.len() > 2 && note.chars().all(|c| SUPERSCRIPTS.contains(c)));
        (is_note && figure.ends_with(|c: char| c.is_ascii_digit())).then_some((figure, note))
    };
    let before = || {
        let (note, figure) = cell.split_at(cell.find(|c: char| c.is_ascii_digit() || c == '-')?);
        let note = note.trim_end();
        (is_signs(note) || matches!(note, "p" | "r" | "e")).then_some((figure, note))
    };
    cell.char_indices().rev().take(8).filter_map(|(at, _)| after(at)).last().or_else(before)
}

/// A value of `missing`.
#[derive(Clone)]
pub struct Declared {
    pub text: String,
    /// So that -99 finds -99.0.
    value: Option<f64>,
}

impl Declared {
    pub fn new(text: &str) -> Declared {
        Declared { text: text.to_string(), value: certain_value(number(text)) }
    }

    pub fn value(&self) -> Option<f64> {
        self.value
    }
}

fn certain_value(number: Option<Number>) -> Option<f64> {
    match number? {
        Number::Plain(value) | Number::Marked(value, _) => Some(value),
        _ => None,
    }
}

/// Reads one column's cells, and remembers the marks that it met.
#[derive(Default)]
pub struct Marks {
    declared: Vec<Declared>,
    /// In degrees a letter is a hemisphere.
    takes_footnotes: bool,
    missing: Tally,
    footnotes: Tally,
}

impl Marks {
    pub fn new(declared: Vec<Declared>, takes_footnotes: bool) -> Marks {
        Marks { declared, takes_footnotes, ..Marks::default() }
    }

    #[inline]
    pub fn read(&mut self, cell: &str, line: u32) -> Option<Number> {
        let plain = number(cell);
        if plain.is_some() && self.declared.is_empty() {
            return plain;
        }
        let noted = split_footnote(cell).filter(|_| plain.is_none() && self.takes_footnotes);
        let read = plain.or_else(|| number(noted?.0));
        let value = certain_value(read);
        let declared = self.declared.iter().find(|mark| {
            mark.text.eq_ignore_ascii_case(cell) || (value.is_some() && mark.value == value)
        });
        let mark = declared.map(|mark| mark.text.as_str());
        if let Some(mark) = mark.or((read.is_none() && is_missing_mark(cell)).then_some(cell)) {
            self.missing.add(mark, line);
            return Some(Number::Missing);
        }
        if let Some((_, note)) = noted.filter(|_| read.is_some()) {
            self.footnotes.add(note, line);
        }
        read
    }

    pub fn finish(&self, column: &str, log: &mut Log) {
        if let Some((marks, cells)) = self.missing.summary(&log.file) {
            log.note(format_args!("{marks} in `{column}` is read as missing, in {cells}"));
        }
        if let Some((marks, cells)) = self.footnotes.summary(&log.file) {
            log.note(format_args!(
                "{marks} beside a figure of `{column}` is read as a footnote, and the figure is \
                 kept, in {cells}"
            ));
        }
        for mark in self.declared.iter().filter(|mark| !self.missing.marks.contains_key(&mark.text))
        {
            log.note(format_args!(
                "no cell of `{column}` is {}, the mark of ⟦missing⟧",
                quoted(&mark.text)
            ));
        }
    }
}

#[derive(Default)]
struct Tally {
    marks: BTreeMap<String, usize>,
    cells: usize,
    first_line: u32,
}

impl Tally {
    fn add(&mut self, mark: &str, line: u32) {
        if self.cells == 0 {
            self.first_line = line;
        }
        self.cells += 1;
        if let Some(count) = self.marks.get_mut(mark) {
            *count += 1;
        } else if self.marks.len() < MAX_REMEMBERED {
            self.marks.insert(mark.to_string(), 1);
        }
    }

    fn summary(&self, file: &str) -> Option<(String, String)> {
        let mut marks: Vec<_> = self.marks.iter().collect();
        marks.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        let first = if self.cells > 1 { "the first on " } else { "" };
        let cells = format!(
            "{} ({first}{})",
            counted(self.cells, "cell"),
            line_place(file, self.first_line).line_name()
        );
        (self.cells > 0).then(|| (listed(marks.iter().map(|(mark, _)| quoted(mark)), 8), cells))
    }
}
