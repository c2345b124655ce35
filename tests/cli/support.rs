//! Running the program and reading what it prints.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A scratch folder that commands run in. It is removed when dropped.
pub struct Scratch(tempfile::TempDir);

/// A line of CSV output, by column name.
pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column}"))
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or(f64::NAN)
    }
}

pub fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(|row| Row(row.unwrap())).collect()
}

pub fn read_rows(path: impl AsRef<Path>) -> Vec<Row> {
    rows(&std::fs::read_to_string(path).unwrap())
}

/// Every file under a folder.
pub fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut all = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            all.extend(
                files(&entry.path()).into_iter().map(|(at, bytes)| (format!("{name}/{at}"), bytes)),
            );
        } else {
            all.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    all
}

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The folder of real data and reference answers.
pub fn shared() -> PathBuf {
    project()
        .join(std::env::var_os("PHCDSL_SHARED").expect("set PHCDSL_SHARED to the shared folder"))
}

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }

    /// Holding a copy of the files in one folder of `tests/cases`.
    pub fn with_case(name: &str) -> Scratch {
        let scratch = Scratch::new();
        for entry in std::fs::read_dir(project().join("tests/cases").join(name)).unwrap() {
            let entry = entry.unwrap();
            std::fs::copy(entry.path(), scratch.0.path().join(entry.file_name())).unwrap();
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Arguments are split at spaces; `$PROJECT` and `$SHARED` start paths in those folders.
    pub fn command(&self, arguments: &str) -> Command {
        let expand = |argument: &str| match argument.contains("$SHARED") {
            true => argument.replace("$SHARED", shared().to_str().unwrap()),
            false => argument.replace("$PROJECT", project().to_str().unwrap()),
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_phcdsl"));
        command.args(arguments.split_whitespace().map(expand)).current_dir(self.0.path());
        command
    }

    pub fn output(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Runs a command under caps that a shell sets, such as `ulimit -v 1000000`.
    #[cfg(unix)]
    pub fn capped(&self, caps: &str, arguments: &str) -> Output {
        let (inner, mut shell) = (self.command(arguments), Command::new("sh"));
        shell.args(["-c", &format!(r#"{caps}; exec "$0" "$@""#)]).arg(inner.get_program());
        shell.args(inner.get_args()).current_dir(self.0.path()).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn run(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        assert!(
            output.status.success(),
            "{arguments}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// The notes and warnings of a command that must succeed.
    pub fn remarks(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        let remarks = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}\n{remarks}");
        remarks
    }

    pub fn csv(&self, arguments: &str) -> Vec<Row> {
        rows(&self.run(&format!("{arguments} --format csv")))
    }

    /// The standard error of a command that must fail with status 1.
    pub fn refusal(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{arguments}\n{message}");
        message
    }
}
