//! Where a table's bytes are: in a file, or already in memory.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use phcdsl_diagnostic::name_in_memory;
use serde::{Deserialize, Serialize};

/// A path, or a name and the bytes that it stands for. Only the path or the name is stored.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Input {
    path: PathBuf,
    #[serde(skip)]
    bytes: Option<Arc<[u8]>>,
}

impl Input {
    /// A caller's columns, as one line of headers and one for each row. Text is quoted, and
    /// numbers are not.
    pub fn in_memory(name: &str, csv: String) -> Input {
        Input { path: name_in_memory(name).into(), bytes: Some(csv.into_bytes().into()) }
    }

    /// A file that is part of the program.
    pub fn built_in(file: &str, text: &str) -> Input {
        Input { path: file.into(), bytes: Some(text.as_bytes().into()) }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn display(&self) -> impl Display {
        self.path.display()
    }

    pub(crate) fn open(&self) -> io::Result<Box<dyn Read>> {
        Ok(match &self.bytes {
            Some(bytes) => Box::new(Cursor::new(bytes.clone())),
            None => Box::new(File::open(&self.path)?),
        })
    }
}

impl<P: Into<PathBuf>> From<P> for Input {
    fn from(path: P) -> Input {
        Input { path: path.into(), bytes: None }
    }
}

impl std::fmt::Debug for Input {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.path.fmt(out)
    }
}
