use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tempfile::tempdir;

use super::*;
use phcdsl_diagnostic::{Result, Source};
use phcdsl_posterior::summarize;
use phcdsl_sampler::{Algorithm, Settings, Stats};
use phcdsl_table::{Column, DataOptions, Dataset, Table, Values};

/// A made-up run, which `tests/fixtures/run-format-1` holds with its second chain unfinished.
pub fn spec() -> RunSpec {
    let column = |name: &str, values| Column { name: name.into(), values };
    let columns = vec![
        column("county", Values::Keys(["01001", "=a,\"b\"\n", "", "é"].map(String::from).into())),
        column("year", Values::Times(vec![1998, 1999, -1, 0])),
        column("yield", Values::Numbers(vec![0.1 + 0.2, f64::NAN, -0.0, f64::NEG_INFINITY])),
    ];
    let table =
        Table { name: "yields".into(), file: "y.csv".into(), lines: vec![2, 3, 5, 8], columns };
    let names = ["mu", "eta[a,1998]", "eta[a,1999]", "eta[b,1998]", "eta[b,1999]", "twice"];
    RunSpec {
        model: Source { name: "m.phc".into(), text: "# Made up\nmodel m\n".into() },
        model_name: "m".into(),
        constants: vec![("cap".into(), f64::INFINITY)],
        options: DataOptions { years: Some((1998, 1999)), ..DataOptions::default() },
        dataset: Dataset { tables: vec![table], notes: vec!["a note".into()], warnings: vec![] },
        settings: Settings {
            algorithm: Algorithm::Nuts,
            chains: 2,
            warmup: 5,
            draws: 10,
            seed: u64::MAX,
            target_accept: 0.8,
            max_depth: 10,
        },
        backend: "native".into(),
        gp: "auto".into(),
        names: names.map(String::from).into(),
        parameters: 5,
    }
}

pub fn draw(chain: usize, index: usize, columns: usize) -> (Vec<f64>, Stats) {
    let value = |column: usize| ((index + 3) * (column + chain + 7) % 23) as f64 / 7.0;
    let stats = Stats {
        log_density: -1.5,
        accept: 0.9,
        step_size: 0.25,
        energy: 2.0 + index as f64,
        depth: 3,
        evaluations: 7,
        rejections: 2,
        divergent: index == 1,
    };
    ((0..columns).map(value).collect(), stats)
}

/// Runs each chain up to its stop, with a checkpoint every fourth draw and at the end.
pub fn sample(folder: &Path, spec: &RunSpec, mode: Mode, stops: &[usize]) -> Result<()> {
    let run = RunWriter::open(folder, spec, mode)?;
    for (chain, &stop) in stops.iter().enumerate() {
        let (mut writer, saved) = run.chain(chain)?;
        for index in saved.map_or(0, |saved| saved.state[0].into())..stop {
            let (values, stats) = draw(chain, index, spec.names.len());
            writer.append(&values, &stats)?;
            let finished = index + 1 == spec.settings.draws;
            if finished || index % 4 == 3 {
                writer.checkpoint(&[index as u8 + 1], &progress(finished))?;
            }
        }
    }
    Ok(())
}

fn progress(finished: bool) -> Progress {
    Progress {
        warmup_seconds: 0.5,
        sampling_seconds: 1.5,
        warmup_evaluations: 99,
        step_size: 0.25,
        inverse_metric: vec![1.0, 2.0, 3.0, 4.0, 5.0],
        finished,
    }
}

fn finish(folder: &Path, mode: Mode) -> Result<()> {
    sample(folder, &spec(), mode, &[10, 10])
}

fn finished() -> tempfile::TempDir {
    let folder = tempdir().unwrap();
    finish(folder.path(), Mode::New).unwrap();
    folder
}

fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let read = |name: String| (name.clone(), fs::read(folder.join(name)).unwrap());
    files::list(folder).unwrap().into_iter().map(read).collect()
}

#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_stored_run_of_format_1_still_reads() {
    let fixture =
        PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/run-format-1");
    let fresh = tempdir().unwrap();
    sample(fresh.path(), &spec(), Mode::New, &[10, 9]).unwrap();
    for folder in [&fixture, fresh.path()] {
        let run = Run::open(folder).unwrap();
        assert_eq!(format!("{:?}", run.spec), format!("{:?}", spec()));
        assert_eq!(run.progress, [progress(true), progress(false)]);
        assert!(run.is_partial());
        assert_eq!(run.lengths(), [10, 8]);
        let (values, stats): (Vec<_>, Vec<_>) = (0..8).map(|index| draw(1, index, 6)).unzip();
        let chain = &run.draws().unwrap().chains[1];
        assert_eq!((&chain.values, &chain.stats), (&values.concat(), &stats));
    }
}

#[test]
fn a_resumed_run_is_the_uninterrupted_one() {
    let whole = contents(finished().path());
    for stop in 0..=10 {
        let folder = tempdir().unwrap();
        sample(folder.path(), &spec(), Mode::Resume, &[stop, 10 - stop]).unwrap();
        if stop < 10 {
            fs::write(folder.path().join("chain-1.checkpoint.phcdsl-tmp"), "torn").unwrap();
        }
        finish(folder.path(), Mode::Resume).unwrap();
        assert_eq!(contents(folder.path()), whole);
    }
}

#[test]
fn a_folder_left_while_it_was_laid_out_starts_afresh() {
    let whole = contents(finished().path());
    for name in whole.keys().filter(|name| *name != paths::LOCK) {
        let folder = finished();
        fs::write(folder.path().join(paths::INCOMPLETE), "").unwrap();
        fs::write(folder.path().join(name), "torn").unwrap();
        refused(Run::open(folder.path()), "has saved nothing");
        finish(folder.path(), Mode::Resume).unwrap();
        assert_eq!(contents(folder.path()), whole);
    }
}

#[test]
fn resuming_names_what_differs() {
    let folder = finished();
    let resume = |change: fn(&mut RunSpec)| {
        let mut spec = spec();
        change(&mut spec);
        RunWriter::open(folder.path(), &spec, Mode::Resume)
    };
    refused(resume(|spec| spec.settings.draws = 5), "`draws` was 10 and is now 5");
    refused(resume(|spec| spec.constants.clear()), "`set` was cap=inf and is now absent");
    refused(resume(|spec| spec.model.text = "# Made up\nmodel n".into()), "differs at line 2");
    refused(
        resume(|spec| spec.dataset.tables[0].columns[2].values = Values::Numbers(vec![1.0; 4])),
        "`yields` has other values of `yield`",
    );
    assert!(resume(|spec| spec.dataset.tables[0].file = "moved.csv".into()).is_ok());
}

#[test]
fn only_force_replaces_a_run_and_it_spares_other_files() {
    let folder = finished();
    fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    let before = contents(folder.path());
    refused(finish(folder.path(), Mode::New), "already holds a run");
    assert_eq!(contents(folder.path()), before);
    let mut other = spec();
    (other.settings.chains, other.model.text) = (1, "model other".into());
    sample(folder.path(), &other, Mode::Force, &[10]).unwrap();
    assert_eq!(Run::open(folder.path()).unwrap().spec.model.text, "model other");
    let after = contents(folder.path());
    assert!(after["notes.txt"] == b"mine" && !after.contains_key("chain-2.draws"));

    fs::write(folder.path().join("model.phc"), "my edit").unwrap();
    refused(finish(folder.path(), Mode::Force), "model.phc is in the way");
    assert_eq!(contents(folder.path())["model.phc"], b"my edit");
}

#[test]
fn a_users_file_with_one_of_our_names_is_left_alone() {
    for name in ["model.phc", "run.json", "data.json", "chain-1.draws"] {
        let folder = tempdir().unwrap();
        fs::write(folder.path().join(name), "{}").unwrap();
        for mode in [Mode::New, Mode::Resume, Mode::Force] {
            refused(finish(folder.path(), mode), "is in the way");
            assert_eq!(contents(folder.path()), [(name.into(), b"{}".into())].into());
        }
    }
}

#[cfg(unix)]
#[test]
fn links_are_not_written_through() {
    for name in contents(finished().path()).keys() {
        let folder = finished();
        let (link, target) = (folder.path().join(name), folder.path().join("mine"));
        fs::write(&target, "mine").unwrap();
        fs::remove_file(&link).unwrap();
        std::os::unix::fs::symlink(&target, &link).unwrap();
        refused(finish(folder.path(), Mode::Force), "is in the way");
        assert_eq!(fs::read(link).unwrap(), b"mine");
    }
}

#[test]
fn a_run_has_one_writer_and_any_readers() {
    let folder = tempdir().unwrap();
    let (chain, _) = RunWriter::open(folder.path(), &spec(), Mode::New).unwrap().chain(0).unwrap();
    refused(finish(folder.path(), Mode::Force), "another phcdsl process");
    refused(Run::open(folder.path()).unwrap().summarize(), "no draws yet");
    std::thread::spawn(move || drop(chain)).join().unwrap();
    finish(folder.path(), Mode::Resume).unwrap();
}

#[test]
fn a_failed_write_saves_nothing_more_and_can_be_resumed() {
    let folder = tempdir().unwrap();
    sample(folder.path(), &spec(), Mode::New, &[4, 4]).unwrap();
    let run = RunWriter::open(folder.path(), &spec(), Mode::Resume).unwrap();
    let (mut chain, _) = run.chain(0).unwrap();
    let read_only = File::open(folder.path().join("chain-1.draws")).unwrap();
    let sound = std::mem::replace(&mut chain.file, std::io::BufWriter::with_capacity(0, read_only));
    refused(chain.append(&[0.0; 6], &Stats::default()), "cannot write");
    chain.file = sound;
    refused(chain.checkpoint(&[5], &progress(false)), "cannot write");
    drop((run, chain));
    finish(folder.path(), Mode::Resume).unwrap();
    assert_eq!(contents(folder.path()), contents(finished().path()));
}

#[test]
fn any_damage_is_reported() {
    let folder = finished();
    let read = || Run::open(folder.path()).and_then(|run| run.draws());
    for (name, bytes) in contents(folder.path()).iter().filter(|(name, _)| *name != paths::LOCK) {
        let path = folder.path().join(name);
        for at in (0..bytes.len() - 1).step_by(7) {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1;
            for damaged in [&flipped, &bytes[..at]] {
                fs::write(&path, damaged).unwrap();
                refused(read(), name);
                refused(finish(folder.path(), Mode::Resume), name);
            }
        }
        fs::remove_file(&path).unwrap();
        refused(read(), &format!("{name} is missing"));
        refused(finish(folder.path(), Mode::Resume), &format!("{name} is missing"));
        finish(folder.path(), Mode::Force).unwrap();
    }
}

#[test]
fn a_newer_format_or_sampler_is_refused() {
    let folder = tempdir().unwrap();
    sample(folder.path(), &spec(), Mode::New, &[4, 4]).unwrap();
    let run = spec::Manifest::read(folder.path()).unwrap().identity();
    let mut checkpoint = checkpoint::Checkpoint::read(folder.path(), run, 0).unwrap();
    checkpoint.state_version += 1;
    fs::write(folder.path().join("chain-1.checkpoint"), checkpoint.encode()).unwrap();
    refused(finish(folder.path(), Mode::Resume), "another version of the sampler");
    assert_eq!(Run::open(folder.path()).unwrap().draws().unwrap().count(), 8);
    fs::write(folder.path().join("run.json"), r#"{"format": 3}"#).unwrap();
    refused(Run::open(folder.path()), "newer format");
}

#[test]
fn summaries_by_batch_are_those_of_all_draws() {
    for (columns, batch) in [(6, 4), (1500, 400)] {
        let folder = tempdir().unwrap();
        let spec = RunSpec { names: (0..columns).map(|n| format!("x[{n}]")).collect(), ..spec() };
        sample(folder.path(), &spec, Mode::New, &[10, 8]).unwrap();
        let run = Run::open(folder.path()).unwrap();
        let whole = format!("{:?}", summarize(&run.draws().unwrap()));
        assert_eq!(format!("{:?}", run.summarize_by(batch).unwrap()), whole);
        assert_eq!(format!("{:?}", run.summarize().unwrap().0), whole);
    }
}

/// A finished run, whose stored verdict is a good one that its few draws would not earn.
fn judged() -> tempfile::TempDir {
    let folder = finished();
    let run = Run::open(folder.path()).unwrap();
    let (_, mut verdict) = run.summarize().unwrap();
    (verdict.converged, verdict.warnings) = (true, vec!["two modes".into()]);
    let writer = RunWriter::open(folder.path(), &spec(), Mode::Resume).unwrap();
    writer.save_verdict(&run, &verdict).unwrap();
    folder
}

#[test]
fn a_stored_verdict_serves_only_the_draws_that_it_judged() {
    let folder = judged();
    let run = Run::open(folder.path()).unwrap();
    assert_eq!(run.nonconvergence().unwrap(), None);
    assert_eq!(run.summarize().unwrap().1.warnings, ["two modes"]);
    let file = contents(folder.path())[paths::VERDICT].clone();
    let other = RunSpec { gp: "exact".into(), ..spec() };
    for (spec, stop, warnings) in [(spec(), 8, 1), (other, 10, 0)] {
        sample(folder.path(), &spec, Mode::Force, &[10, stop]).unwrap();
        assert!(!folder.path().join(paths::VERDICT).exists());
        fs::write(folder.path().join(paths::VERDICT), &file).unwrap();
        let run = Run::open(folder.path()).unwrap();
        assert!(run.nonconvergence().unwrap().is_some());
        assert_eq!(run.warnings().len(), warnings);
    }
}

#[test]
fn a_partial_run_has_the_warnings_known_at_its_start() {
    let folder = tempdir().unwrap();
    let warnings = ["two modes".to_string()];
    RunWriter::open(folder.path(), &spec(), Mode::New).unwrap().save_warnings(&warnings).unwrap();
    sample(folder.path(), &spec(), Mode::Resume, &[8, 8]).unwrap();
    let before = contents(folder.path());
    let run = Run::open(folder.path()).unwrap();
    assert_eq!(run.warnings(), warnings);
    assert!(run.nonconvergence().unwrap().unwrap().contains("partial"));
    assert_eq!(contents(folder.path()), before);
}

#[test]
fn a_damaged_verdict_is_made_anew_with_a_warning() {
    let folder = judged();
    let path = folder.path().join(paths::VERDICT);
    let text = fs::read_to_string(&path).unwrap();
    let newer = text.replace("\"format\": 1", "\"format\": 2");
    for damaged in [&text.replace("two", "ten"), &newer, &text[..40]] {
        fs::write(&path, damaged).unwrap();
        let run = Run::open(folder.path()).unwrap();
        assert!(run.warnings()[0].contains("is damaged or of a newer format"));
        assert!(run.nonconvergence().unwrap().is_some());
    }
}

#[test]
fn a_run_that_cannot_fit_is_refused_and_removes_nothing() {
    let folder = finished();
    let (before, mut huge) = (contents(folder.path()), spec());
    (huge.settings.chains, huge.settings.draws) = (1_000_000, 1_000_000_000);
    for path in [folder.path(), &folder.path().join("new")] {
        refused(RunWriter::open(path, &huge, Mode::Force), "this run needs about 96 PB");
    }
    assert_eq!(contents(folder.path()), before);
}

#[cfg(unix)]
#[test]
fn a_sync_that_is_not_supported_falls_back_and_one_that_fails_does_not() {
    use rustix::io::Errno;
    let outcome = |full: Errno, plain: Errno| {
        let outcome = files::first_supported(&[&|| Err(full.into()), &|| Err(plain.into())]);
        outcome.map_err(|error| Errno::from_io_error(&error).unwrap())
    };
    for refusal in [Errno::NOTSUP, Errno::NOTTY, Errno::INVAL] {
        assert_eq!(outcome(refusal, Errno::NOSPC), Err(Errno::NOSPC));
        assert_eq!(outcome(refusal, Errno::INVAL), Ok(()));
        assert_eq!(outcome(Errno::IO, refusal), Err(Errno::IO));
    }
}
