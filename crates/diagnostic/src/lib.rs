//! One error type for models, data and runs: a message, a place and a hint.

mod place;
mod render;
mod wording;

pub use place::{Place, is_in_memory, line_names, name_in_memory};
pub use wording::{Mention, Wording, mentions, option, set_wording, worded, worded_plainly};

/// A value, or what went wrong.
pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// A range of bytes in a source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A named text that spans point into.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// In a model's text, this and a file's path make the line before that file's own text.
pub const IMPORTED: &str = "\nimported \"";

impl Source {
    /// A path that is relative to this file's folder.
    pub fn beside(&self, path: &str) -> String {
        let folder = std::path::Path::new(&self.name).parent().unwrap_or("".as_ref());
        folder.join(path).display().to_string()
    }

    pub fn place(&self, span: Span) -> Place {
        let start = self.text.floor_char_boundary(span.start);
        let line_start = self.text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = self.text[line_start..].lines().next().unwrap_or("");
        let clip = |at: usize| line.floor_char_boundary(at.saturating_sub(line_start));
        let before = &self.text[..line_start];
        let imported = before.rsplit_once(IMPORTED).and_then(|(_, rest)| rest.split_once("\"\n"));
        let (file, before) =
            imported.map_or((self.name.clone(), before), |(path, own)| (self.beside(path), own));
        Place {
            file,
            line: Some(before.matches('\n').count() + 1),
            excerpt: Some((line.to_string(), Span { start: clip(start), end: clip(span.end) })),
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.place(span)).of_kind(Kind::Model)
    }
}

/// What is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The text of a model or of a plan, or what it asks of its data.
    Model,
    /// A table, or the choice of its rows and columns.
    Data,
    /// The other options: what was asked for cannot be done.
    Request,
    /// A file cannot be written, or a folder does not hold what it should.
    Storage,
    /// The work was cancelled.
    Interrupted,
}

#[derive(Clone, Debug)]
struct Fault {
    kind: Option<Kind>,
    message: String,
    place: Option<Place>,
    hint: Option<String>,
}

/// What went wrong, where, and what to do about it. `Display` renders it for a terminal.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    faults: Vec<Fault>,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        let message = worded(&message.into());
        Diagnostic { faults: vec![Fault { kind: None, message, place: None, hint: None }] }
    }

    #[doc(hidden)]
    pub fn at(mut self, place: Place) -> Self {
        self.faults[0].place = Some(place);
        self
    }

    #[doc(hidden)]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.faults[0].hint = Some(worded(&hint.into()));
        self
    }

    /// For the faults that have no kind yet.
    #[doc(hidden)]
    pub fn of_kind(mut self, kind: Kind) -> Self {
        self.faults.iter_mut().for_each(|fault| fault.kind = fault.kind.or(Some(kind)));
        self
    }

    /// Several faults shown at once; `None` when there are none.
    #[doc(hidden)]
    pub fn all(each: impl IntoIterator<Item = Diagnostic>) -> Option<Self> {
        let faults: Vec<Fault> = each.into_iter().flat_map(|one| one.faults).collect();
        (!faults.is_empty()).then_some(Diagnostic { faults })
    }

    /// The cause of the first fault, without its place or hint.
    pub fn message(&self) -> &str {
        &self.faults[0].message
    }

    /// What the first fault lies in.
    pub fn kind(&self) -> Kind {
        // A model's places have excerpts, and those of a table that has been read have none.
        let by_place =
            |place: &Place| if place.excerpt.is_some() { Kind::Model } else { Kind::Data };
        self.faults[0].kind.or_else(|| self.place().map(by_place)).unwrap_or(Kind::Request)
    }

    /// Where the first fault is, if it is in a file or a table.
    pub fn place(&self) -> Option<&Place> {
        self.faults[0].place.as_ref()
    }

    /// What to do about the first fault.
    pub fn hint(&self) -> Option<&str> {
        self.faults[0].hint.as_deref()
    }

    /// Each of its faults on its own. A model may have several.
    pub fn each(&self) -> impl Iterator<Item = Diagnostic> {
        self.faults.iter().map(|fault| Diagnostic { faults: vec![fault.clone()] })
    }
}

impl std::error::Error for Diagnostic {}

/// Text that is safe for a terminal: control characters other than a line end are replaced, as
/// are the marks that reorder text.
pub fn printable(text: &str) -> String {
    let reorders = |c| matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_unsafe = |c: char| (c.is_control() && c != '\n') || reorders(c);
    text.chars().map(|c| if is_unsafe(c) { '\u{fffd}' } else { c }).collect()
}

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| {
            (strsim::damerau_levenshtein(&lower, &candidate.to_lowercase()), candidate)
        })
        .filter(|(distance, _)| *distance <= name.chars().count().div_ceil(3))
        .min()
        .map(|(_, candidate)| candidate)
}
