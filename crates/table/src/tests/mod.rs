mod agencies;
mod counties;
mod formats;
mod headings;
mod layouts;
mod marks;
mod messages;
mod options;
mod real_data;
mod robustness;
mod series;
mod sites;

use std::path::Path;

use super::*;
use phcdsl_diagnostic::{Mention, Result, set_wording, worded};

/// A spec from a list such as `county:key year:time yield:outcome`.
fn spec(name: &str, columns: &str, path: &Path) -> TableSpec {
    let column = |text: &str| {
        let (name, word) = text.split_once(':').unwrap();
        let kind = match word {
            "key" | "complete" => ColumnKind::Key,
            "time" => ColumnKind::Time,
            "int" => ColumnKind::Int,
            _ => ColumnKind::Real,
        };
        ColumnSpec {
            name: name.into(),
            kind,
            outcome: word == "outcome",
            complete: word == "complete",
        }
    };
    let columns: Vec<ColumnSpec> = columns.split(' ').map(column).collect();
    TableSpec {
        name: name.into(),
        source: TableSource::File(path.into()),
        declared_at: None,
        observed: columns.iter().any(|column| column.outcome),
        unique: true,
        columns,
    }
}

const YIELDS: &str = "county:key year:time yield:outcome";
const SITES: &str = "county:key lon:real lat:real";

fn built_in_sites() -> TableSpec {
    let source = TableSource::BuiltIn("us_counties".into());
    TableSpec { source, ..spec("sites", SITES, Path::new("")) }
}

/// Options as typed, with `|` between the arguments.
fn typed(arguments: &str) -> DataOptions {
    let mut options = DataOptions::default();
    for argument in arguments.split('|').filter(|argument| !argument.is_empty()) {
        let (flag, value) = argument.split_once(' ').unwrap_or((argument, ""));
        let pair =
            |mark| value.split_once(mark).map(|(a, b)| (a.to_string(), b.to_string())).unwrap();
        match flag {
            "--state" => options.states.push(value.into()),
            "--years" => {
                options.years = Some((pair("..").0.parse().unwrap(), pair("..").1.parse().unwrap()))
            }
            "--drop-unlocated" => options.drop_unlocated = true,
            "--where" => options.conditions.push(pair("=")),
            "--missing" if value.contains('=') => {
                options.missing.push((Some(pair("=").0), pair("=").1))
            }
            "--missing" => options.missing.push((None, value.into())),
            "--column" => options.headers.push(pair("=")),
            _ => options.files.push((Some(pair("=").0), pair("=").1.into())),
        }
    }
    options
}

/// Messages name the options as these tests type them.
fn as_typed(mention: Mention) -> String {
    match mention {
        Mention::Option { name, value: Some(text) } if text.contains(' ') => {
            format!("--{name} '{text}'")
        }
        Mention::Option { name, value: Some(text) } => format!("--{name} {text}"),
        Mention::Option { name, value: None } => format!("--{name}"),
        Mention::Verb(verb) => verb.into(),
    }
}

/// A folder for one test's files.
struct Files(tempfile::TempDir);

impl Files {
    fn new() -> Files {
        set_wording(as_typed);
        Files(tempfile::tempdir().unwrap())
    }

    fn table(&self, name: &str, columns: &str, bytes: impl AsRef<[u8]>) -> TableSpec {
        let path = self.0.path().join(format!("{name}.csv"));
        std::fs::write(&path, bytes).unwrap();
        spec(name, columns, &path)
    }

    fn yields(&self, bytes: impl AsRef<[u8]>, arguments: &str) -> Result<Dataset> {
        load(&[self.table("yields", YIELDS, bytes), built_in_sites()], &typed(arguments))
    }

    fn without_folder(&self, text: impl ToString) -> String {
        let folder = format!("{}{}", self.0.path().display(), std::path::MAIN_SEPARATOR);
        worded(&text.to_string()).replace(&folder, "")
    }
}

/// The rows as CSV, with a space between them.
fn rows(table: &Table) -> String {
    as_csv(table).lines().skip(1).collect::<Vec<_>>().join(" ")
}

fn as_csv(table: &Table) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(table.columns.iter().map(|column| &column.name)).unwrap();
    for row in 0..table.len() {
        let cells = table.columns.iter().map(|column| match &column.values {
            super::Values::Keys(keys) => super::write::csv_text(&keys[row]).into_owned(),
            super::Values::Times(times) => times[row].to_string(),
            super::Values::Numbers(numbers) if numbers[row].is_nan() => String::new(),
            super::Values::Numbers(numbers) => numbers[row].to_string(),
        });
        writer.write_record(cells).unwrap();
    }
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

#[track_caller]
fn yields(bytes: impl AsRef<[u8]>, arguments: &str) -> String {
    match Files::new().yields(bytes, arguments) {
        Ok(dataset) => rows(&dataset.tables[0]),
        Err(fault) => panic!("{fault}"),
    }
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    Files::new().yields(bytes, "").unwrap_err().message().to_string()
}

/// The whole of a refusal, with its hint.
#[track_caller]
fn explanation(bytes: impl AsRef<[u8]>, arguments: &str) -> String {
    Files::new().yields(bytes, arguments).unwrap_err().to_string()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// A workbook from each sheet's name and the XML of its rows.
fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |path: &str, xml: String| {
        archive.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut archive, xml.as_bytes()).unwrap();
    };
    let link = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{KINDS}/{kind}" Target="{target}"/>"#)
    };
    let (mut names, mut links) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let path = format!("worksheets/sheet{id}.xml");
        add(&format!("xl/{path}"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &path);
    }
    let root = link(0, "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{names}</sheets></workbook>"#),
    );
    archive.finish().unwrap().into_inner()
}

/// The XML of a sheet's rows, from lines with `|` between the cells.
fn sheet(text: &str) -> String {
    let cell = |cell: &str| match cell.parse::<f64>() {
        _ if cell.is_empty() => "<c></c>".to_string(),
        Ok(_) => format!("<c><v>{cell}</v></c>"),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{cell}</t></is></c>"#),
    };
    let row =
        |line: &str| ["<row>", &line.split('|').map(cell).collect::<String>(), "</row>"].concat();
    text.lines().map(row).collect()
}
