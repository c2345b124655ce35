//! What a run fits, and the manifest that records it.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::dataset::{self, Number};
use crate::files::{damaged, mismatch, read};
use crate::paths::{DATA, MANIFEST, MODEL};
use phcdsl_diagnostic::{Diagnostic, Result, Source};
use phcdsl_sampler::Settings;
use phcdsl_table::{Column, DataOptions, Dataset, Table, Values};

/// Format 2 adds `extends`. A run that has no need of it is written in format 1.
const FORMAT: u64 = 2;

/// All that decides a run's draws.
#[derive(Clone, Debug)]
pub struct RunSpec {
    pub model: Source,
    pub model_name: String,
    /// `set NAME=VALUE`
    pub constants: Vec<(String, f64)>,
    pub options: DataOptions,
    pub dataset: Dataset,
    pub settings: Settings,
    pub backend: String,
    pub gp: String,
    /// The columns of a draw.
    pub names: Vec<String>,
    /// So many of the names, from the first, are parameters; the rest are derived.
    pub parameters: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    format: u64,
    phcdsl: String,
    model_name: String,
    model_file: String,
    pub model_checksum: u32,
    data_checksum: u32,
    pub settings: Settings,
    backend: String,
    gp: String,
    constants: Vec<(String, Number)>,
    data_options: DataOptions,
    parameters: usize,
    names: Vec<String>,
    /// In a run that was lengthened, the checksum that it began with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extends: Option<u32>,
    /// Of the fields above.
    #[serde(skip_serializing)]
    checksum: u32,
}

impl Manifest {
    pub fn new(spec: &RunSpec, data: &[u8]) -> Manifest {
        let mut data_options = spec.options.clone();
        // JSON holds only Unicode. The paths are a record, and are not opened again.
        for (_, path) in &mut data_options.files {
            *path = path.path().to_string_lossy().into_owned().into();
        }
        let constants = spec.constants.iter().map(|(name, x)| (name.clone(), Number::new(*x)));
        let mut manifest = Manifest {
            format: 1,
            phcdsl: env!("CARGO_PKG_VERSION").into(),
            model_name: spec.model_name.clone(),
            model_file: spec.model.name.clone(),
            model_checksum: crc32fast::hash(spec.model.text.as_bytes()),
            data_checksum: crc32fast::hash(data),
            settings: spec.settings.clone(),
            backend: spec.backend.clone(),
            gp: spec.gp.clone(),
            constants: constants.collect(),
            data_options,
            parameters: spec.parameters,
            names: spec.names.clone(),
            extends: None,
            checksum: 0,
        };
        manifest.checksum = checksum(&manifest.fields());
        manifest
    }

    /// Checkpoints repeat it, which ties them to their run.
    pub fn identity(&self) -> u32 {
        self.extends.unwrap_or(self.checksum)
    }

    /// The same run, with more draws to make. No other file changes, so a kill is harmless.
    pub fn lengthen(&mut self, draws: usize) {
        (self.format, self.extends, self.settings.draws) = (FORMAT, Some(self.identity()), draws);
        self.checksum = checksum(&self.fields());
    }

    fn fields(&self) -> Value {
        serde_json::to_value(self).expect("text and numbers are valid JSON")
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut fields = self.fields();
        fields["checksum"] = self.checksum.into();
        format!("{fields:#}\n").into_bytes()
    }

    pub fn read(folder: &Path) -> Result<Manifest> {
        let path = folder.join(MANIFEST);
        let unreadable = |error| damaged(&path, &format!("is not a run's manifest ({error})"));
        let mut fields: Value = serde_json::from_slice(&read(&path)?).map_err(unreadable)?;
        if let Some(format) = fields["format"].as_u64().filter(|&format| format > FORMAT) {
            let (folder, version) = (folder.display(), env!("CARGO_PKG_VERSION"));
            return Err(Diagnostic::new(format!(
                "{folder} is a run of a newer format, {format}; phcdsl {version} reads format {FORMAT}"
            ))
            .with_hint("upgrade phcdsl"));
        }
        let manifest = Manifest::deserialize(&fields).map_err(unreadable)?;
        fields.as_object_mut().and_then(|fields| fields.shift_remove("checksum"));
        if checksum(&fields) != manifest.checksum {
            return Err(mismatch(&path));
        }
        if manifest.names.is_empty() || manifest.parameters > manifest.names.len() {
            return Err(damaged(&path, "names too few columns"));
        }
        Ok(manifest)
    }

    /// Reads the model and the data too.
    pub fn into_spec(self, folder: &Path) -> Result<RunSpec> {
        let checked = |name: &str, checksum: u32| {
            let path = folder.join(name);
            let bytes = read(&path)?;
            if crc32fast::hash(&bytes) == checksum { Ok(bytes) } else { Err(mismatch(&path)) }
        };
        let text = String::from_utf8(checked(MODEL, self.model_checksum)?)
            .map_err(|_| damaged(&folder.join(MODEL), "is not text"))?;
        let dataset = dataset::decode(&checked(DATA, self.data_checksum)?)
            .ok_or_else(|| damaged(&folder.join(DATA), "does not hold tables"))?;
        Ok(RunSpec {
            model: Source { name: self.model_file, text },
            model_name: self.model_name,
            constants: self.constants.into_iter().map(|(name, x)| (name, x.value())).collect(),
            options: self.data_options,
            dataset,
            settings: self.settings,
            backend: self.backend,
            gp: self.gp,
            names: self.names,
            parameters: self.parameters,
        })
    }
}

fn checksum(fields: &Value) -> u32 {
    crc32fast::hash(fields.to_string().as_bytes())
}

impl RunSpec {
    /// How `self` would give other draws than `stored`. Where the files are does not matter.
    pub(crate) fn differences(&self, stored: &RunSpec) -> Vec<String> {
        let mut found = Vec::new();
        let (new, old) = (&self.model.text, &stored.model.text);
        if !new.lines().eq(old.lines()) {
            let same = new.lines().zip(old.lines()).take_while(|(new, old)| new == old).count();
            found.push(format!("the model differs at line {}", same + 1));
        }
        for (new, old) in self.dataset.tables.iter().zip(&stored.dataset.tables) {
            let difference = table_difference(new, old);
            found.extend(difference.map(|how| format!("the data differ: `{}` {how}", new.name)));
        }
        for ((option, new), (_, old)) in self.chosen().into_iter().zip(stored.chosen()) {
            if new != old {
                found.push(format!("{option} was {old} and is now {new}"));
            }
        }
        if found.is_empty() && (self.names != stored.names || self.settings != stored.settings) {
            found.push("another version of phcdsl set it up differently".into());
        }
        found
    }

    fn chosen(&self) -> [(&str, String); 10] {
        let settings = &self.settings;
        let mut constants: Vec<String> =
            self.constants.iter().map(|(name, value)| format!("{name}={value}")).collect();
        constants.sort();
        [
            ("⟦sampler⟧", format!("{:?}", settings.algorithm).to_lowercase()),
            ("⟦chains⟧", settings.chains.to_string()),
            ("⟦warmup⟧", settings.warmup.to_string()),
            ("⟦draws⟧", settings.draws.to_string()),
            ("⟦seed⟧", settings.seed.to_string()),
            ("⟦target-accept⟧", settings.target_accept.to_string()),
            ("the greatest tree depth", settings.max_depth.to_string()),
            ("⟦backend⟧", self.backend.clone()),
            ("⟦gp⟧", self.gp.clone()),
            ("⟦set⟧", if constants.is_empty() { "absent".into() } else { constants.join(",") }),
        ]
    }
}

fn table_difference(new: &Table, old: &Table) -> Option<String> {
    if new.len() != old.len() {
        return Some(format!("had {} rows and now has {}", old.len(), new.len()));
    }
    let is_same = |column: &&Column| match (&column.values, old.column(&column.name)) {
        (Values::Numbers(new), Some(Values::Numbers(old))) => {
            new.iter().zip(old).all(|(new, old)| new == old || new.is_nan() && old.is_nan())
        }
        (new, old) => Some(new) == old,
    };
    let changed = new.columns.iter().find(|column| !is_same(column))?;
    Some(format!("has other values of `{}`", changed.name))
}
