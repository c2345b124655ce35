//! The files of a run folder: which are ours, and how they are laid out so that a kill is harmless.
//!
//! While the file [`INCOMPLETE`] is there, the others mean nothing. So a folder holds the whole of
//! the old run, the whole of the new one, or no run.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::checkpoint::Checkpoint;
use crate::files::{self, in_the_way, remove_if_present, write_error};
use crate::lock::Lock;
use crate::paths::{DATA, INCOMPLETE, LOCK, MANIFEST, MODEL, VERDICT, checkpoint_path, draws_path};
use crate::spec::{Manifest, RunSpec};
use crate::{dataset, draws_file};
use phcdsl_diagnostic::Result;

fn is_reserved(name: &str) -> bool {
    let of_chain = name.strip_prefix("chain-").and_then(|rest| rest.split_once('.'));
    [MANIFEST, MODEL, DATA, VERDICT].contains(&name)
        || of_chain.is_some_and(|(number, ending)| {
            number.starts_with(|first| ('1'..='9').contains(&first))
                && number.parse::<u32>().is_ok()
                && ["draws", "checkpoint"].contains(&ending)
        })
}

/// The files whose names a run uses.
fn reserved_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let names = files::list(folder)?.into_iter().filter(|name| is_reserved(name));
    Ok(names.map(|name| folder.join(name)).collect())
}

/// The size of the run in a folder, which is 0 if there is none.
pub fn bytes_held(folder: &Path) -> u64 {
    let files = reserved_files(folder).unwrap_or_default();
    files.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum()
}

/// Whether the folder has a run, sound or not.
pub fn holds_run(folder: &Path) -> Result<bool> {
    Ok(!folder.join(INCOMPLETE).exists() && !reserved_files(folder)?.is_empty())
}

/// Makes the folder and locks it, unless a name that a run needs is taken by the user.
pub fn claim(folder: &Path) -> Result<Lock> {
    files::create_folder(folder)?;
    let taken = reserved_files(folder)?;
    // The lock file is made before any other, so without it they are ours only in a copied run.
    if let Some(path) = taken.first()
        && !folder.join(LOCK).exists()
        && !has_our_manifest(folder)
    {
        return Err(in_the_way(path));
    }
    let is_odd = |path: &PathBuf| path.symlink_metadata().is_ok_and(|found| !found.is_file());
    if let Some(path) = taken.into_iter().chain([folder.join(INCOMPLETE)]).find(is_odd) {
        return Err(in_the_way(&path));
    }
    Lock::acquire(&folder.join(LOCK))
}

fn has_our_manifest(folder: &Path) -> bool {
    let bytes = fs::read(folder.join(MANIFEST)).unwrap_or_default();
    let fields: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
    fields["phcdsl"].is_string() && fields["format"].is_u64()
}

/// Puts a run with no draws in a claimed folder, in place of any other. Returns its checksum.
pub fn lay_out(folder: &Path, spec: &RunSpec) -> Result<u32> {
    let (model, incomplete) = (folder.join(MODEL), folder.join(INCOMPLETE));
    let old_text = fs::read(&model).ok();
    let keeps_model = old_text.as_deref() == Some(spec.model.text.as_bytes());
    if !incomplete.exists() {
        // The copy of the model is the one file that a user is likely to edit.
        let written = Manifest::read(folder).ok().map(|manifest| manifest.model_checksum);
        let is_unedited = old_text.is_some_and(|text| Some(crc32fast::hash(&text)) == written);
        if model.exists() && !keeps_model && !is_unedited {
            return Err(in_the_way(&model));
        }
        create(&incomplete, &[])?;
    }
    for path in reserved_files(folder)? {
        if !(keeps_model && path == model) {
            remove(&files::temporary(&path))?;
            remove(&path)?;
        }
    }
    if !keeps_model {
        create(&model, spec.model.text.as_bytes())?;
    }
    let data = dataset::encode(&spec.dataset);
    let manifest = Manifest::new(spec, &data);
    create(&folder.join(DATA), &data)?;
    create(&folder.join(MANIFEST), &manifest.encode())?;
    for chain in 0..spec.settings.chains {
        create(&draws_path(folder, chain), &draws_file::header(spec.names.len()))?;
        let checkpoint = Checkpoint::empty(manifest.identity(), chain);
        create(&checkpoint_path(folder, chain), &checkpoint.encode())?;
    }
    remove(&incomplete)?;
    Ok(manifest.identity())
}

/// Waits until the disk has all that `lay_out` and the chains have written.
pub fn sync(folder: &Path) -> Result<()> {
    reserved_files(folder)?.iter().try_for_each(|path| {
        let file = File::options().write(true).open(path);
        file.and_then(|file| files::sync(&file)).map_err(|error| write_error(path, error))
    })
}

fn create(path: &Path, bytes: &[u8]) -> Result<()> {
    let written = File::create_new(path).and_then(|mut file| file.write_all(bytes));
    written.map_err(|error| write_error(path, error))
}

fn remove(path: &Path) -> Result<()> {
    remove_if_present(path).map_err(|error| write_error(path, error))
}
