//! The saved plan and fits. A fit's name holds its fingerprint, so fits of different models, data
//! or settings lie side by side and are never taken for each other.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::attempt::Fit;
use crate::format_1;
use crate::plan::{Job, Plan, Shard};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_store::Lock;
use phcdsl_store::files::{write_atomic, write_error};

/// Every file starts with this, and then a byte for the version of its format.
const SIGNATURE: &[u8] = b"phcdsl backtest\n";
const PLAN_FORMAT: u8 = 1;
const FIT_FORMAT: u8 = 2;
const FITS: &str = "fits";
const PLAN: &str = "plan";
const LOCK: &str = "lock";

pub struct Folder {
    pub path: PathBuf,
}

impl Folder {
    pub fn at(path: &Path) -> Folder {
        Folder { path: path.into() }
    }

    /// Refuses a folder in which one of the `tables` is somebody else's file.
    pub fn create(path: &Path, tables: &[&str]) -> Result<Folder> {
        let folder = Folder::at(path);
        let present = tables.iter().map(|name| path.join(name)).find(|table| table.exists());
        if let Some(table) = present.filter(|_| !folder.file(PLAN).exists()) {
            let message = format!("{} is in the way, and is not from a backtest", table.display());
            return Err(Diagnostic::new(message).with_hint("move it away, or choose another ⟦out⟧"));
        }
        fs::create_dir_all(path.join(FITS)).map_err(|error| write_error(path, error))?;
        Ok(folder)
    }

    /// For writing the tables. Shards need none, since equal names hold equal fits.
    pub fn lock(&self) -> Result<Lock> {
        Lock::acquire(&self.file(LOCK))
    }

    pub fn save_plan(&self, plan: &Plan, shard: Shard) -> Result<()> {
        save(&self.file(PLAN), PLAN_FORMAT, &(plan, shard.count))
    }

    /// The plan of the last command that ran here, and its number of shards.
    pub(crate) fn plan(&self) -> Result<(Plan, usize)> {
        let (path, folder) = (self.file(PLAN), self.path.display());
        if !path.exists() {
            return Err(Diagnostic::new(format!("{folder} holds no backtest"))
                .with_hint("give the folders that `⟦phcdsl backtest⟧ ⟦shard⟧` wrote"));
        }
        load(&path, PLAN_FORMAT).ok_or_else(|| {
            Diagnostic::new(format!("{} is damaged, or of another version", path.display()))
                .with_hint("repeat the `backtest` command; the fits that are whole will be kept")
        })
    }

    pub(crate) fn save_fit(&self, plan: &Plan, job: &Job, fit: &Fit) -> Result<()> {
        let name = file_name(plan, job);
        save(&self.file(&name), FIT_FORMAT, &(&name, fit))
    }

    /// `None` if it is absent, damaged or of a newer format: in each case it must be made again.
    pub(crate) fn fit(&self, plan: &Plan, job: &Job) -> Option<Fit> {
        let name = file_name(plan, job);
        let path = self.file(&name);
        let older = || load::<(_, format_1::Fit)>(&path, 1).map(|(name, fit)| (name, fit.into()));
        let (saved_as, fit): (String, Fit) = load(&path, FIT_FORMAT).or_else(older)?;
        (saved_as == name).then_some(fit)
    }

    /// How many of `jobs` were fitted here before, but in a way that is of no use now.
    pub fn superseded(&self, plan: &Plan, jobs: &[Job]) -> usize {
        let entries = fs::read_dir(self.path.join(FITS)).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let stems: HashSet<String> = names
            .filter_map(|name| Some(name.strip_suffix(".fit")?.rsplit_once('-')?.0.into()))
            .collect();
        let is_superseded =
            |job: &&Job| stems.contains(&stem(plan, job)) && self.fit(plan, job).is_none();
        jobs.iter().filter(is_superseded).count()
    }

    fn file(&self, name: &str) -> PathBuf {
        self.path.join(FITS).join(name)
    }
}

fn stem(plan: &Plan, job: &Job) -> String {
    format!("{}-{:?}-{}", plan.methods[job.method], job.omission, job.year)
}

fn file_name(plan: &Plan, job: &Job) -> String {
    format!("{}-{:08x}.fit", stem(plan, job), job.fingerprint)
}

/// By way of a name of its own, since shards on other machines may be writing the same file.
fn save(path: &Path, format: u8, value: &impl Serialize) -> Result<()> {
    let body = postcard::to_stdvec(value).expect("text and numbers can be encoded");
    let bytes = [SIGNATURE, &[format], &crc32fast::hash(&body).to_le_bytes(), &body].concat();
    let own = path.with_extension(format!("{:016x}", rand::random::<u64>()));
    write_atomic(&own, &bytes)?;
    fs::rename(&own, path).map_err(|error| {
        let _ = fs::remove_file(&own);
        write_error(path, error)
    })
}

fn load<T: DeserializeOwned>(path: &Path, format: u8) -> Option<T> {
    let bytes = fs::read(path).ok()?;
    let (checksum, body) =
        bytes.strip_prefix(SIGNATURE)?.strip_prefix(&[format])?.split_first_chunk()?;
    (u32::from_le_bytes(*checksum) == crc32fast::hash(body))
        .then(|| postcard::from_bytes(body).ok())?
}
