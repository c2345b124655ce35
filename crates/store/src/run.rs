//! Reading a run, finished or not, as of each chain's last checkpoint.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::checkpoint::{Checkpoint, Progress, STATE_VERSION};
use crate::draws_file::DrawsFile;
use crate::paths::{INCOMPLETE, LOCK, MANIFEST, checkpoint_path};
use crate::space::Size;
use crate::spec::{Manifest, RunSpec};
use crate::verdict_file::VerdictFile;
use phcdsl_compile::{Program, Schema};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_posterior::{self as posterior, ChainDraws, Draws, Summary, Verdict};

/// A summary holds this many values at once (16 MB), unless that is too few columns.
const BATCH_VALUES: usize = 1 << 21;
/// Each batch is a pass over the files, so a narrower one would save memory at a great cost in time.
const MIN_BATCH_COLUMNS: usize = 32;

#[derive(Debug)]
pub struct Run {
    pub spec: RunSpec,
    /// One for each chain.
    pub progress: Vec<Progress>,
    folder: PathBuf,
    verdict_file: VerdictFile,
    pub(crate) files: Vec<DrawsFile>,
}

impl Run {
    /// It takes no lock. The draws are checked when they are read.
    pub fn open(folder: &Path) -> Result<Run> {
        check_is_run(folder)?;
        let manifest = Manifest::read(folder)?;
        let checksum = manifest.identity();
        let spec = manifest.into_spec(folder)?;
        let (mut progress, mut files) = (Vec::new(), Vec::new());
        for chain in 0..spec.settings.chains {
            let checkpoint = Checkpoint::read(folder, checksum, chain)?.out_of(spec.settings.draws);
            files.push(DrawsFile::open(folder, spec.names.len(), &checkpoint)?);
            progress.push(checkpoint.progress);
        }
        let verdict_file = VerdictFile::read(folder, checksum);
        Ok(Run { spec, progress, folder: folder.into(), verdict_file, files })
    }

    /// The version of the folder's saved chains, if they must go on in an earlier release's
    /// coordinates.
    pub fn older_state_version(folder: &Path) -> Option<u64> {
        let mut versions = checkpoints(folder).into_iter().map(|last| last.state_version);
        versions.find(|version| (1..STATE_VERSION).contains(version))
    }

    /// Whether the folder's run can be lengthened. Release 1 kept no state of a finished chain.
    pub fn can_go_on(folder: &Path) -> bool {
        checkpoints(folder).iter().all(|last| !last.progress.finished || !last.state.is_empty())
    }

    /// The variables, dimensions and labels of its draws, from its own model and data.
    pub fn schema(&self) -> Result<Schema> {
        let program = Program::new(self.spec.model.clone(), &self.spec.constants)?;
        Schema::new(&program, &self.spec.dataset.tables, &self.spec.names)
    }

    pub fn is_partial(&self) -> bool {
        self.progress.iter().any(|chain| !chain.finished)
    }

    /// The number of draws saved by each chain.
    pub fn lengths(&self) -> Vec<usize> {
        self.files.iter().map(|file| file.draws).collect()
    }

    /// What the fit warned of, whether or not its chains converged.
    pub fn warnings(&self) -> &[String] {
        &self.verdict_file.warnings
    }

    /// The verdict in words, unless the run has converged. The stored one serves if it is of these
    /// very draws; otherwise they are judged now.
    pub fn nonconvergence(&self) -> Result<Option<String>> {
        match &self.verdict_file.verdict {
            Some(stored) if stored.draws == self.draws_identity() => {
                Ok((!stored.converged).then(|| stored.text.clone()))
            }
            _ => {
                let (_, verdict) = self.summarize()?;
                Ok((!verdict.converged).then(|| verdict.on_convergence()))
            }
        }
    }

    pub(crate) fn draws_identity(&self) -> Vec<(usize, u32)> {
        self.files.iter().map(|file| (file.draws, file.checksum)).collect()
    }

    /// All draws, in memory. A partial run's chains may be unequal, but not all empty.
    pub fn draws(&self) -> Result<Draws> {
        let size =
            Size::of_draws(self.lengths().iter().sum::<usize>() as f64, self.spec.names.len());
        Size { cure: "sample again with fewer ⟦draws⟧", ..size }.check_memory()?;
        self.read(true)
    }

    /// The summaries and the verdict, with only a batch of columns in memory at a time.
    pub fn summarize(&self) -> Result<(Vec<Summary>, Verdict)> {
        let names = &self.spec.names;
        let count: usize = self.lengths().iter().sum();
        let batch = (BATCH_VALUES / count.max(1)).max(MIN_BATCH_COLUMNS);
        let is_small = names.len() <= batch;
        let draws = self.read(is_small)?;
        let summaries =
            if is_small { posterior::summarize(&draws) } else { self.summarize_by(batch)? };
        let verdict = self.verdict(&summaries, &draws);
        Ok((summaries, verdict))
    }

    /// From this run's summaries and draws, with its stored warnings.
    pub fn verdict(&self, summaries: &[Summary], draws: &Draws) -> Verdict {
        let mut verdict = Verdict::new(summaries, draws, &self.spec.settings);
        verdict.warnings = self.warnings().to_vec();
        verdict
    }

    pub(crate) fn summarize_by(&self, batch: usize) -> Result<Vec<Summary>> {
        let mut summaries = Vec::with_capacity(self.spec.names.len());
        for names in self.spec.names.chunks(batch) {
            let columns = summaries.len()..summaries.len() + names.len();
            let chains = self.each_chain(|file| {
                Ok(ChainDraws { values: file.read_columns(columns.clone())?, stats: Vec::new() })
            })?;
            summaries.extend(posterior::summarize(&Draws { names: names.to_vec(), chains }));
        }
        Ok(summaries)
    }

    pub(crate) fn require_draws(&self) -> Result<()> {
        if self.files.iter().any(|file| file.draws > 0) {
            return Ok(());
        }
        let folder = self.folder.display();
        Err(Diagnostic::new(format!("the run in {folder} is partial, and has no draws yet"))
            .with_hint(
                "wait for warm-up to end or, if it was stopped, repeat its command with ⟦resume⟧",
            ))
    }

    /// Checks every draw, and keeps its statistics.
    fn read(&self, with_values: bool) -> Result<Draws> {
        self.require_draws()?;
        let names = if with_values { self.spec.names.clone() } else { Vec::new() };
        let chains = self.each_chain(|file| {
            let mut values = Vec::with_capacity(file.draws * names.len());
            let mut stats = Vec::with_capacity(file.draws);
            file.scan(|record| {
                stats.push(record.stats());
                if with_values {
                    values.extend(record.values());
                }
                Ok(())
            })?;
            Ok(ChainDraws { values, stats })
        })?;
        Ok(Draws { names, chains })
    }

    fn each_chain(
        &self,
        read: impl Fn(&DrawsFile) -> Result<ChainDraws> + Sync + Send,
    ) -> Result<Vec<ChainDraws>> {
        // Collected in order first, so that the error does not depend on which thread is faster.
        self.files.par_iter().map(read).collect::<Vec<_>>().into_iter().collect()
    }
}

fn check_is_run(folder: &Path) -> Result<()> {
    let has_files = folder.join(MANIFEST).exists() || checkpoint_path(folder, 0).exists();
    let shown = folder.display();
    if folder.join(INCOMPLETE).exists() || !has_files && folder.join(LOCK).exists() {
        return Err(Diagnostic::new(format!(
            "the run in {shown} is partial, and has saved nothing"
        ))
        .with_hint("if it was stopped, repeat its command with ⟦resume⟧"));
    }
    if has_files {
        return Ok(());
    }
    let fault = if folder.exists() { "is not a run folder" } else { "does not exist" };
    Err(Diagnostic::new(format!("{shown} {fault}"))
        .with_hint("give the folder that `⟦phcdsl sample⟧ ⟦out⟧` wrote"))
}

/// Those that can be read.
fn checkpoints(folder: &Path) -> Vec<Checkpoint> {
    let Ok(manifest) = Manifest::read(folder) else { return Vec::new() };
    let read = |chain| Checkpoint::read(folder, manifest.identity(), chain).ok();
    (0..manifest.settings.chains).filter_map(read).collect()
}
