//! What the user is told about one file.

use std::fmt::Display;
use std::io;

use phcdsl_diagnostic::{Diagnostic, Place};

pub struct Log {
    pub file: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Log {
    pub fn new(file: &str) -> Log {
        Log { file: file.to_string(), notes: Vec::new(), warnings: Vec::new() }
    }

    pub fn note(&mut self, text: impl Display) {
        self.notes.push(format!("{}: {text}", self.file));
    }

    pub fn warn(&mut self, text: impl Display) {
        self.warnings.push(format!("{}: {text}", self.file));
    }
}

/// A fault of a file as a whole.
pub fn file_error(file: &str, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(message).at(Place { file: file.to_string(), line: None, excerpt: None })
}

pub fn line_place(file: &str, line: u32) -> Place {
    Place { file: file.to_string(), line: Some(line as usize), excerpt: None }
}

pub fn unreadable(file: &str, error: &io::Error) -> Diagnostic {
    let fault = file_error(file, format!("cannot read the file: {error}"));
    match error.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
            fault.with_hint("it is cut short or damaged: download or copy it again")
        }
        io::ErrorKind::FileTooLarge => fault.with_hint("give a smaller extract of the data"),
        _ => fault,
    }
}
