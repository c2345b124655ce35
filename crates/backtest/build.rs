//! Sets `PHCDSL_ENGINE` to a checksum of the source that computes results. A backtest's saved fits
//! are tied to it, since two builds can share a version number and still forecast differently.

use std::path::Path;
use std::{fs, io};

/// The crates that decide a saved fit's figures.
const ENGINE: [&str; 14] = [
    "backtest",
    "compile",
    "dist",
    "eval",
    "fit",
    "gp",
    "graph",
    "math",
    "posterior",
    "rating",
    "sampler",
    "store",
    "syntax",
    "table",
];
const SKIPPED: [&str; 2] = ["tests", "tests.rs"];

fn main() -> io::Result<()> {
    let mut hasher = crc32fast::Hasher::new();
    // A package from a registry has no such neighbours, and its version identifies its source.
    let folders = ENGINE.map(|name| Path::new("..").join(name).join("src"));
    for folder in folders.iter().filter(|folder| folder.is_dir()) {
        add(folder, &mut hasher)?;
        println!("cargo::rerun-if-changed={}", folder.display());
    }
    println!("cargo::rustc-env=PHCDSL_ENGINE={:08x}", hasher.finalize());
    Ok(())
}

fn add(folder: &Path, hasher: &mut crc32fast::Hasher) -> io::Result<()> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| !SKIPPED.iter().any(|name| path.ends_with(name)));
    paths.sort();
    for path in paths {
        if path.is_dir() {
            add(&path, hasher)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            // By lines, since a checkout on Windows may have other line ends.
            fs::read_to_string(&path)?.lines().for_each(|line| hasher.update(line.as_bytes()));
        }
    }
    Ok(())
}
