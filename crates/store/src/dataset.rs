//! The stored form of a dataset. It has types of its own, so that it outlives changes to the tables'.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use phcdsl_table::{Column, Dataset, Table, Values};

/// Any `f64` in JSON, which lacks NaN and the infinities.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Number {
    Finite(f64),
    Missing,
    Infinite(Infinity),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Infinity {
    #[serde(rename = "inf")]
    Positive,
    #[serde(rename = "-inf")]
    Negative,
}

impl Number {
    pub fn new(value: f64) -> Number {
        match value {
            f64::INFINITY => Number::Infinite(Infinity::Positive),
            f64::NEG_INFINITY => Number::Infinite(Infinity::Negative),
            _ if value.is_nan() => Number::Missing,
            _ => Number::Finite(value),
        }
    }

    pub fn value(self) -> f64 {
        match self {
            Number::Finite(value) => value,
            Number::Missing => f64::NAN,
            Number::Infinite(Infinity::Positive) => f64::INFINITY,
            Number::Infinite(Infinity::Negative) => f64::NEG_INFINITY,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct StoredDataset<'a> {
    tables: Vec<StoredTable<'a>>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredTable<'a> {
    name: String,
    file: String,
    lines: Cow<'a, [u32]>,
    columns: Vec<StoredColumn<'a>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredColumn<'a> {
    Keys { name: String, values: Cow<'a, [String]> },
    Times { name: String, values: Cow<'a, [i32]> },
    Numbers { name: String, values: Vec<Number> },
}

impl StoredColumn<'_> {
    fn new(column: &Column) -> StoredColumn<'_> {
        let name = column.name.clone();
        match &column.values {
            Values::Keys(keys) => StoredColumn::Keys { name, values: keys.into() },
            Values::Times(times) => StoredColumn::Times { name, values: times.into() },
            Values::Numbers(numbers) => {
                let values = numbers.iter().copied().map(Number::new).collect();
                StoredColumn::Numbers { name, values }
            }
        }
    }

    fn into_column(self, rows: usize) -> Option<Column> {
        let (name, length, values) = match self {
            Self::Keys { name, values } => (name, values.len(), Values::Keys(values.into())),
            Self::Times { name, values } => (name, values.len(), Values::Times(values.into())),
            Self::Numbers { name, values } => {
                let numbers = values.iter().copied().map(Number::value).collect();
                (name, values.len(), Values::Numbers(numbers))
            }
        };
        (length == rows).then_some(Column { name, values })
    }
}

pub fn encode(dataset: &Dataset) -> Vec<u8> {
    let tables = dataset.tables.iter().map(|table| StoredTable {
        name: table.name.clone(),
        file: table.file.clone(),
        lines: table.lines.as_slice().into(),
        columns: table.columns.iter().map(StoredColumn::new).collect(),
    });
    let (notes, warnings) = (dataset.notes.clone(), dataset.warnings.clone());
    serde_json::to_vec(&StoredDataset { tables: tables.collect(), notes, warnings })
        .expect("text and numbers are valid JSON")
}

pub fn decode(bytes: &[u8]) -> Option<Dataset> {
    let StoredDataset { tables, notes, warnings } = serde_json::from_slice(bytes).ok()?;
    let tables = tables.into_iter().map(|StoredTable { name, file, lines, columns }| {
        let columns = columns.into_iter().map(|column| column.into_column(lines.len()));
        Some(Table { name, file, columns: columns.collect::<Option<_>>()?, lines: lines.into() })
    });
    Some(Dataset { tables: tables.collect::<Option<_>>()?, notes, warnings })
}
