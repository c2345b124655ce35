//! The verdict on a run, and the fit's warnings, stored so that every reader can repeat them.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::files;
use crate::paths::VERDICT;
use phcdsl_diagnostic::Result;

/// Raise it when the verdict's rules change too, so that runs are judged anew.
const FORMAT: u64 = 1;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct VerdictFile {
    /// The checksum of the run's manifest.
    pub run: u32,
    pub warnings: Vec<String>,
    /// `None` until the chains have ended.
    pub verdict: Option<StoredVerdict>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct StoredVerdict {
    /// What was judged: each chain's count of draws, and their checksum.
    pub draws: Vec<(usize, u32)>,
    pub converged: bool,
    pub text: String,
}

#[derive(Serialize, Deserialize)]
struct Envelope {
    format: u64,
    #[serde(flatten)]
    contents: serde_json::Value,
    checksum: u32,
}

impl VerdictFile {
    pub fn write(&self, folder: &Path, durable: bool) -> Result<()> {
        let contents = serde_json::to_value(self).expect("text and numbers are valid JSON");
        let checksum = crc32fast::hash(contents.to_string().as_bytes());
        let text = serde_json::to_string_pretty(&Envelope { format: FORMAT, contents, checksum });
        let text = text.expect("text and numbers are valid JSON") + "\n";
        files::replace(&folder.join(VERDICT), text.as_bytes(), durable)
    }

    /// Empty if the run has no such file. The draws can always be judged anew, so a file that
    /// cannot be read is no error; but it may have held warnings, and so it earns one.
    pub fn read(folder: &Path, run: u32) -> VerdictFile {
        let path = folder.join(VERDICT);
        let found = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Some(VerdictFile::default()),
            bytes => bytes.ok().and_then(|bytes| VerdictFile::decode(&bytes)),
        };
        match found {
            Some(file) if file.run == run => file,
            Some(_) => VerdictFile::default(),
            None => {
                let warning = format!(
                    "{VERDICT} is damaged or of a newer format, so any warnings of the fit are \
                     lost; the same `sample` command with ⟦resume⟧ writes it again"
                );
                VerdictFile { run, warnings: vec![warning], verdict: None }
            }
        }
    }

    fn decode(bytes: &[u8]) -> Option<VerdictFile> {
        let Envelope { format, contents, checksum } = serde_json::from_slice(bytes).ok()?;
        let is_sound = checksum == crc32fast::hash(contents.to_string().as_bytes());
        (is_sound && format == FORMAT).then(|| serde_json::from_value(contents).ok())?
    }
}
