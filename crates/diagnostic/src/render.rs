//! A diagnostic as plain text for a terminal.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{Diagnostic, Fault, Place, Span, printable};

/// The most characters shown before, under and after the carets.
const CONTEXT: usize = 100;

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let faults: Vec<String> = self.faults.iter().map(render).collect();
        f.write_str(&faults.join("\n\n"))
    }
}

fn render(fault: &Fault) -> String {
    let mut text = format!("error: {}", printable(&fault.message));
    if let Some(place) = &fault.place {
        text = format!("{text}\n{}", render_place(place));
    }
    if let Some(hint) = &fault.hint {
        text = format!("{text}\nhint: {}", printable(hint));
    }
    text
}

fn render_place(place: &Place) -> String {
    let file = one_line(&place.file);
    if let Some(row) = place.row() {
        return format!(" --> {file}, row {row}");
    }
    let (Some(number), Some((line, span))) = (place.line(), &place.excerpt) else {
        let line = place.line().map(|number| format!(":{number}")).unwrap_or_default();
        return format!(" --> {file}{line}");
    };
    let (column, shown, marked) = window(line, *span);
    let carets = AnnotationKind::Primary.span(marked);
    let excerpt = Snippet::source(shown).line_start(number).annotation(carets);
    let group = Group::with_level(Level::ERROR).element(excerpt);
    let excerpt = Renderer::plain().term_width(usize::from(u16::MAX)).render(&[group]);
    // The excerpt's own heading would leave what was cut out of the column.
    let gutter = " ".repeat(number.to_string().len());
    format!("{gutter}--> {file}:{number}:{column}\n{excerpt}")
}

/// The span's column, the part of the line around it, and its bytes in that part.
fn window(line: &str, span: Span) -> (usize, String, Range<usize>) {
    let start = line.floor_char_boundary(span.start);
    let end = line.floor_char_boundary(span.end).max(start);
    let before = &line[..start];
    let count = before.chars().count();
    let mut shown = match before.char_indices().nth(count.saturating_sub(CONTEXT)) {
        Some((cut, _)) if cut > 0 => format!("...{}", one_line(&before[cut..])),
        _ => one_line(before),
    };
    let first = shown.len();
    shown.push_str(&head(&line[start..end]));
    let marked = first..shown.len();
    shown.push_str(&head(&line[end..]));
    (count + 1, shown, marked)
}

fn head(text: &str) -> String {
    match text.char_indices().nth(CONTEXT) {
        Some((cut, _)) => format!("{}...", one_line(&text[..cut])),
        None => one_line(text),
    }
}

fn one_line(text: &str) -> String {
    printable(&text.replace('\t', "    ").replace(['\n', '\r'], " "))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn at(line: Option<usize>, excerpt: Option<(String, Span)>) -> Diagnostic {
        Diagnostic::new("cause").at(Place { file: "a.csv".into(), line, excerpt })
    }

    fn marking(before: &str, part: &str, after: &str) -> Diagnostic {
        let span = Span { start: before.len(), end: before.len() + part.len() };
        at(Some(12), Some((format!("{before}{part}{after}"), span)))
    }

    #[test]
    fn every_kind_of_place() {
        let each = [
            Diagnostic::new("no place").with_hint("cure"),
            at(None, None),
            at(Some(3), None),
            marking("a,", "b", ",c").with_hint("cure"),
            marking("\ta\t", "tabs", ""),
            marking("玉米,", "产量", ",x"),
            marking("at the end", "", ""),
            marking("", "", ""),
            marking(&"1,".repeat(5000), "long", &",2".repeat(5000)),
            marking("\u{1b}[2J\u{202e}", "escapes", "\u{7}"),
        ];
        let text = Diagnostic::all(each).unwrap().to_string();
        assert!(!text.ends_with('\n'));
        insta::assert_snapshot!(text);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_and_span_render_safely(
            text in "[a \t\r\n\u{1b}\u{9b}\u{202e}\u{2066}\u{200d}\u{301}é玉]{0,300}",
            start in 0..700usize,
            end in 0..700usize,
        ) {
            let excerpt = Some((text.clone(), Span { start, end }));
            let place = Place { file: text.clone(), line: Some(start), excerpt };
            let shown = Diagnostic::new(&text).at(place).with_hint(&text).to_string();
            let unsafe_characters = ['\t', '\r', '\u{1b}', '\u{9b}', '\u{202e}', '\u{2066}'];
            prop_assert!(!shown.contains(unsafe_characters));
        }
    }
}
