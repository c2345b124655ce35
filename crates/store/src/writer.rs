//! Writing a run: starting, resuming or replacing it, and streaming each chain's draws.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::checkpoint::{Checkpoint, Progress, STATE_VERSION};
use crate::draws_file::{self, BUFFER_BYTES, DrawsFile};
use crate::files::{self, write_error};
use crate::folder;
use crate::lock::Lock;
use crate::paths::{MANIFEST, checkpoint_path, draws_path};
use crate::run::Run;
use crate::space::{FEWER_DRAWS, Size};
use crate::spec::{Manifest, RunSpec};
use crate::verdict_file::{StoredVerdict, VerdictFile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::Verdict;
use phcdsl_sampler::Stats;

/// A kill needs no wait for the disk; only a power cut does. Less work than this is not worth one.
const WORTH_SYNCING: Duration = Duration::from_secs(3);

/// What to do about a run that is already there. With none, all three start one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    New,
    Resume,
    Force,
}

/// A chain as of its last checkpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct Saved {
    /// For a finished chain, it may be in an older form.
    pub state: Vec<u8>,
    pub progress: Progress,
}

/// The folder stays locked until this and all its chain writers are dropped.
#[derive(Debug)]
pub struct RunWriter(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    folder: PathBuf,
    checksum: u32,
    columns: usize,
    draws: usize,
    state_version: u64,
    /// When checkpoints begin to wait for the disk.
    durable_from: Instant,
    first_sync: OnceLock<Result<()>>,
    lock: Arc<Lock>,
    notes: Vec<String>,
}

impl RunWriter {
    /// A run that cannot fit on the disk is refused before anything is made or removed.
    pub fn open(folder: &Path, spec: &RunSpec, mode: Mode) -> Result<RunWriter> {
        let size_note = check_space(folder, spec)?;
        let lock = folder::claim(folder)?;
        let notes = lock.note.iter().cloned().chain(size_note).collect();
        let older = (mode == Mode::Resume).then(|| Run::older_state_version(folder)).flatten();
        let state_version = older.unwrap_or(STATE_VERSION);
        RunWriter::locked(folder, spec, (mode, state_version), Arc::new(lock), notes)
    }

    /// Goes on to the draws of `spec` or, by force, puts that run in this one's place. It does not
    /// let go of the folder meanwhile.
    pub fn reopen(self, spec: &RunSpec, mode: Mode) -> Result<RunWriter> {
        let notes = check_space(&self.0.folder, spec)?.into_iter().collect();
        let mode = (mode, self.0.state_version);
        RunWriter::locked(&self.0.folder, spec, mode, self.0.lock.clone(), notes)
    }

    /// What the user should know before sampling begins.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// For what is known before sampling, so that the readers of a partial run repeat it too.
    pub fn save_warnings(&self, warnings: &[String]) -> Result<()> {
        if warnings.is_empty() { Ok(()) } else { self.save_verdict_file(warnings, None) }
    }

    /// Stores the verdict on the draws of `run`, with its warnings in place of any earlier ones.
    pub fn save_verdict(&self, run: &Run, verdict: &Verdict) -> Result<()> {
        let (converged, text) = (verdict.converged, verdict.on_convergence());
        let stored = StoredVerdict { draws: run.draws_identity(), converged, text };
        self.save_verdict_file(&verdict.warnings, Some(stored))
    }

    fn save_verdict_file(&self, warnings: &[String], verdict: Option<StoredVerdict>) -> Result<()> {
        let file = VerdictFile { run: self.0.checksum, warnings: warnings.to_vec(), verdict };
        file.write(&self.0.folder, Instant::now() >= self.0.durable_from)
    }

    fn locked(
        folder: &Path,
        spec: &RunSpec,
        (mode, state_version): (Mode, u64),
        lock: Arc<Lock>,
        notes: Vec<String>,
    ) -> Result<RunWriter> {
        let mut durable_from = Instant::now();
        let checksum = match (folder::holds_run(folder)?, mode) {
            (true, Mode::New) => {
                return Err(Diagnostic::new(format!("{} already holds a run", folder.display()))
                    .with_hint("add ⟦resume⟧ to go on with it or ⟦force⟧ to replace it, or choose another ⟦out⟧"));
            }
            (true, Mode::Resume) => resume(folder, spec)?,
            (false, _) | (_, Mode::Force) => {
                durable_from += WORTH_SYNCING;
                folder::lay_out(folder, spec)?
            }
        };
        Ok(RunWriter(Arc::new(Shared {
            folder: folder.into(),
            checksum,
            columns: spec.names.len(),
            draws: spec.settings.draws,
            state_version,
            durable_from,
            first_sync: OnceLock::new(),
            lock,
            notes,
        })))
    }

    /// The writer of a chain, counted from 0; a chain has one at a time. Draws after the last
    /// checkpoint are dropped, since the chain will make them again.
    pub fn chain(&self, index: usize) -> Result<(ChainWriter, Option<Saved>)> {
        let run = self.0.clone();
        let last = Checkpoint::read(&run.folder, run.checksum, index)?.out_of(run.draws);
        if ![0, run.state_version].contains(&last.state_version) && !last.progress.finished {
            let folder = run.folder.display();
            return Err(Diagnostic::new(format!("another version of the sampler began {folder}"))
                .with_hint(
                    "resume it with the phcdsl that run.json names, or start over with ⟦force⟧",
                ));
        }
        let stored = DrawsFile::open(&run.folder, run.columns, &last)?;
        stored.scan(|_| Ok(()))?;
        let cut_back = || {
            if stored.path.metadata()?.len() > stored.bytes() {
                File::options().write(true).open(&stored.path)?.set_len(stored.bytes())?;
            }
            File::options().append(true).open(&stored.path)
        };
        let file = cut_back().map_err(|error| write_error(&stored.path, error))?;
        let saved = (last.state_version != 0)
            .then(|| Saved { state: last.state.clone(), progress: last.progress.clone() });
        let file = BufWriter::with_capacity(BUFFER_BYTES, file);
        Ok((ChainWriter { file, record: Vec::new(), next: last, failure: None, run }, saved))
    }
}

/// The draws are nearly all of any run that is large.
fn check_space(folder: &Path, spec: &RunSpec) -> Result<Option<String>> {
    let draws = spec.settings.chains as f64 * spec.settings.draws as f64;
    let bytes = draws * draws_file::record_bytes(spec.names.len()) as f64;
    let size = Size { subject: "this run", bytes, cure: FEWER_DRAWS };
    size.check_disk(folder, folder::bytes_held(folder))
}

/// The checksum of the folder's run, if that is the run described or a shorter one of its kind.
fn resume(folder: &Path, spec: &RunSpec) -> Result<u32> {
    let mut stored = Manifest::read(folder)?.into_spec(folder)?;
    let is_longer = spec.settings.draws > stored.settings.draws;
    stored.settings.draws = stored.settings.draws.max(spec.settings.draws);
    let mut differences = spec.differences(&stored);
    if is_longer && !Run::can_go_on(folder) {
        differences
            .push("its chains ended without saving their state, so they cannot go on".into());
    }
    if !differences.is_empty() {
        let message = format!("cannot resume {}: {}", folder.display(), differences.join("; "));
        return Err(Diagnostic::new(message)
            .with_hint("repeat the command that began it, or start over with ⟦force⟧"));
    }
    let mut manifest = Manifest::read(folder)?;
    if is_longer {
        manifest.lengthen(spec.settings.draws);
        files::replace(&folder.join(MANIFEST), &manifest.encode(), true)?;
    }
    Ok(manifest.identity())
}

#[derive(Debug)]
pub struct ChainWriter {
    /// Before `run`, so that it is flushed while the lock is held.
    pub(crate) file: BufWriter<File>,
    record: Vec<u8>,
    /// The last checkpoint, counting the draws since.
    next: Checkpoint,
    /// After a failed write the file may lack some bytes, so nothing more may be saved.
    failure: Option<Diagnostic>,
    run: Arc<Shared>,
}

impl ChainWriter {
    /// Adds a draw, which counts from the next checkpoint on.
    pub fn append(&mut self, values: &[f64], stats: &Stats) -> Result<()> {
        assert_eq!(values.len(), self.run.columns, "a draw has one value for each name");
        draws_file::encode(values, stats, &mut self.record);
        self.write(|writer| writer.file.write_all(&writer.record))?;
        let mut hasher = crc32fast::Hasher::new_with_initial(self.next.draws_checksum);
        hasher.update(&self.record);
        self.next.draws_checksum = hasher.finalize();
        self.next.draws += 1;
        Ok(())
    }

    /// Saves the draws so far with the state that follows them. A finished chain stays as it is.
    pub fn checkpoint(&mut self, state: &[u8], progress: &Progress) -> Result<()> {
        if self.next.progress.finished {
            return Ok(());
        }
        self.write(|writer| writer.file.flush())?;
        let durable = Instant::now() >= self.run.durable_from;
        if durable {
            self.write(|writer| files::sync(writer.file.get_ref()))?;
            self.run.first_sync.get_or_init(|| folder::sync(&self.run.folder)).clone()?;
        }
        let (state, progress) = (state.to_vec(), progress.clone());
        let next =
            Checkpoint { state, progress, state_version: self.run.state_version, ..self.next };
        files::replace(&checkpoint_path(&self.run.folder, next.chain), &next.encode(), durable)?;
        self.next = next;
        Ok(())
    }

    fn write(&mut self, action: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        if self.failure.is_none()
            && let Err(error) = action(self)
        {
            self.failure = Some(write_error(&draws_path(&self.run.folder, self.next.chain), error));
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}
