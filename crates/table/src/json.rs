//! The tables in a JSON file, as CSV with a line for each record.

use std::collections::HashMap;
use std::io::Read;

use serde_json::{Map, Value};

use crate::limits::{MAX_JSON_BYTES, MAX_JSON_CELLS, MEGABYTE};
use crate::log::{file_error, line_place, unreadable};
use crate::text::{counted, is_digits, quote, quoted};
use phcdsl_diagnostic::{Diagnostic, Result};

type Object = Map<String, Value>;

/// A title in brackets, above a table of text, is not JSON.
pub fn is_json(head: &[u8]) -> bool {
    let mut signs = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some(b'{'), Some(b'"' | b'}')) | (Some(b'['), Some(b'{' | b'[' | b']' | b'"'))
    )
}

/// Each table's name and text.
pub fn tables_as_csv(file: &str, stream: impl Read) -> Result<Vec<(String, String)>> {
    let mut bytes = Vec::new();
    let read = stream.take(MAX_JSON_BYTES + 1).read_to_end(&mut bytes);
    if read.map_err(|error| unreadable(file, &error))? as u64 > MAX_JSON_BYTES {
        return Err(too_large(file, format!("{} MB", MAX_JSON_BYTES / MEGABYTE)));
    }
    let text = match str::from_utf8(&bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(&bytes).0,
    };
    let values = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
    let mut values = values.collect::<Result<Vec<_>, _>>().map_err(|error| {
        Diagnostic::new(format!("this is not valid JSON: {error}"))
            .at(line_place(file, error.line() as u32))
            .with_hint(
                "if the file is cut short, download it again; a missing number is written null",
            )
    })?;
    // JSON Lines has a record on each line.
    let root = if values.len() == 1 { values.remove(0) } else { Value::Array(values) };
    let mut finder = Finder { tables: Vec::new(), room: MAX_JSON_CELLS };
    if finder.search("data", &root).is_none() {
        return Err(too_large(file, counted(MAX_JSON_CELLS, "cell")));
    }
    if let Some(said) = root.get("error").filter(|_| finder.tables.is_empty()) {
        let message = format!("the file holds a server's error: {}", quoted(&said.to_string()));
        return Err(file_error(file, message).with_hint("mend the query, and download it again"));
    }
    if finder.tables.is_empty() {
        return Err(file_error(file, "this JSON holds no records").with_hint(
            "a table is a list such as [{\"county\": \"19001\", \"year\": 2020, \"yield\": 178.5}]",
        ));
    }
    Ok(finder.tables)
}

fn too_large(file: &str, limit: String) -> Diagnostic {
    file_error(file, format!("this JSON is over the limit of {limit}"))
        .with_hint("download the table as CSV, which is read as a stream")
}

/// A record's cells: the path to each, and its text in CSV.
type Record = Vec<(String, String)>;

/// Its methods give `None` once the tables have too many cells.
struct Finder {
    tables: Vec<(String, String)>,
    room: usize,
}

impl Finder {
    fn search(&mut self, name: &str, value: &Value) -> Option<()> {
        match value {
            Value::Array(items) if items.is_empty() => Some(()),
            Value::Array(items) if items.iter().all(is_row) => self.add_rows(name, items.iter()),
            Value::Array(items) if items.iter().all(Value::is_object) => self
                .add_records(name, items.iter().filter_map(|item| Some((None, item.as_object()?)))),
            Value::Array(items) => items.iter().try_for_each(|item| self.search(name, item)),
            Value::Object(object) => self.search_object(name, object),
            _ => Some(()),
        }
    }

    fn search_object(&mut self, name: &str, object: &Object) -> Option<()> {
        if let Some(cube) = Cube::new(object) {
            return self.add_cube(name, &cube);
        }
        if let (Some(names), Some(Value::Array(rows))) = (object.get("columns"), object.get("data"))
            && is_row(names)
            && rows.iter().all(is_row)
        {
            return self.add_rows(name, [names].into_iter().chain(rows));
        }
        let is_flat = |value: &Value| value.as_object().is_some_and(|o| o.values().all(is_scalar));
        if object.len() > 1 && object.values().all(is_row) {
            let columns = object.values().filter_map(Value::as_array);
            let length = columns.clone().map(Vec::len).max()?;
            if columns.clone().all(|column| column.len() == length) {
                let row = |at: usize| columns.clone().map(|column| column[at].clone()).collect();
                let names = object.keys().cloned().collect();
                let rows: Vec<Value> = [names].into_iter().chain((0..length).map(row)).collect();
                return self.add_rows(name, rows.iter());
            }
        } else if object.len() > 1 && object.values().all(is_flat) {
            return self.add_grid(name, object);
        }
        object.iter().try_for_each(|(name, value)| self.search(name, value))
    }

    /// An object of objects: pandas writes columns of numbered rows, or named rows of columns.
    fn add_grid(&mut self, name: &str, object: &Object) -> Option<()> {
        let inner = || object.iter().filter_map(|(key, value)| Some((key, value.as_object()?)));
        let is_by_column = inner().all(|(_, cells)| cells.keys().all(|key| is_digits(key)))
            && inner().any(|(_, cells)| cells.keys().any(|key| key.len() != 4));
        if !is_by_column {
            return self.add_records(name, inner().map(|(key, record)| (Some(key), record)));
        }
        let mut rows = Object::new();
        for (column, cells) in inner() {
            for (row, cell) in cells {
                rows.entry(row).or_insert(Value::Null)[column] = cell.clone();
            }
        }
        self.add_records(name, rows.values().filter_map(|row| Some((None, row.as_object()?))))
    }

    fn add_rows<'a>(&mut self, name: &str, rows: impl Iterator<Item = &'a Value>) -> Option<()> {
        let mut csv = String::new();
        for row in rows.filter_map(Value::as_array) {
            self.add_line(&mut csv, row.iter().map(cell).collect())?;
        }
        self.tables.push((name.to_string(), csv));
        Some(())
    }

    /// A record's own name, if it has one, goes in a column `key`.
    fn add_records<'a>(
        &mut self,
        name: &str,
        objects: impl Iterator<Item = (Option<&'a String>, &'a Object)>,
    ) -> Option<()> {
        let (mut paths, mut fields) = (Vec::new(), HashMap::new());
        let mut rows: Vec<Vec<String>> = Vec::new();
        for (key, object) in objects {
            let own = key.map(|key| ("key".to_string(), quote(key))).into_iter().collect();
            self.flatten(object, "", own, &mut |record| {
                let mut row = vec![String::new(); paths.len()];
                for (path, text) in record {
                    let field = *fields.entry(path).or_insert_with_key(|path| {
                        paths.push(path.clone());
                        row.push(String::new());
                        paths.len() - 1
                    });
                    row[field] = text;
                }
                rows.push(row);
                paths.len()
            })?;
        }
        let leaf = |path: &'_ str| path.rsplit('\n').next().unwrap_or(path).to_string();
        let mut counts: HashMap<String, usize> = HashMap::new();
        paths.iter().for_each(|path| *counts.entry(leaf(path)).or_default() += 1);
        let header = |path: &String| match counts[&leaf(path)] {
            1 => quote(&leaf(path)),
            _ => quote(&path.replace('\n', ".")),
        };
        let mut csv = paths.iter().map(header).collect::<Vec<_>>().join(",");
        for row in rows {
            csv.push('\n');
            csv.push_str(&row.join(","));
        }
        self.tables.push((name.to_string(), csv));
        Some(())
    }

    /// Each record of a list within a record is a row, and repeats the outer one's cells. `emit`
    /// takes a row and says how many cells it has.
    fn flatten(
        &mut self,
        object: &Object,
        prefix: &str,
        mut record: Record,
        emit: &mut dyn FnMut(Record) -> usize,
    ) -> Option<()> {
        let mut lists = Vec::new();
        gather(object, prefix, &mut record, &mut lists);
        match lists.into_iter().max_by_key(|(_, items)| items.len()) {
            Some((path, items)) => items
                .iter()
                .filter_map(Value::as_object)
                .try_for_each(|item| self.flatten(item, &path, record.clone(), emit)),
            None => {
                let weight: usize = record.iter().map(|(_, text)| text.len() / 64).sum();
                self.room = self.room.checked_sub(emit(record) + weight)?;
                Some(())
            }
        }
    }

    fn add_cube(&mut self, name: &str, cube: &Cube) -> Option<()> {
        let mut csv = String::new();
        let names = cube.dimensions.iter().map(|(name, _)| quote(name));
        self.add_line(&mut csv, names.chain([quote("value")]).collect())?;
        for (mut at, value) in cube.values.iter().copied() {
            let mut cells = vec![cell(value)];
            for (_, codes) in cube.dimensions.iter().rev() {
                cells.push(quote(codes[at % codes.len()]));
                at /= codes.len();
            }
            cells.reverse();
            self.add_line(&mut csv, cells)?;
        }
        self.tables.push((name.to_string(), csv));
        Some(())
    }

    fn add_line(&mut self, csv: &mut String, cells: Vec<String>) -> Option<()> {
        let line = cells.join(",");
        self.room = self.room.checked_sub(cells.len() + line.len() / 64)?;
        csv.push_str(&line);
        csv.push('\n');
        Some(())
    }
}

/// The cells of an object and of those within it, and its lists of records. A path's names are
/// set off by line ends, since a name may hold a dot.
fn gather<'a>(
    object: &'a Object,
    prefix: &str,
    record: &mut Record,
    lists: &mut Vec<(String, &'a [Value])>,
) {
    for (name, value) in object {
        let path = format!("{prefix}{name}");
        match value {
            // GeoJSON's.
            Value::Object(point) if point.get("type").is_some_and(|kind| kind == "Point") => {
                for (at, axis) in ["lon", "lat"].into_iter().enumerate() {
                    record.push((format!("{path}\n{axis}"), cell(&value["coordinates"][at])));
                }
            }
            Value::Object(inner) => gather(inner, &format!("{path}\n"), record, lists),
            Value::Array(items) if items.first().is_some_and(Value::is_object) => {
                lists.push((format!("{path}\n"), items))
            }
            // Written out, so that it is refused if it is read, and not taken for a missing cell.
            Value::Array(_) => record.push((path, quote("[a list]"))),
            _ => record.push((path, cell(value))),
        }
    }
}

/// JSON-stat, which Eurostat and national offices serve: values over a grid of dimensions, the last
/// changing fastest.
struct Cube<'a> {
    dimensions: Vec<(&'a str, Vec<&'a str>)>,
    values: Vec<(usize, &'a Value)>,
}

impl<'a> Cube<'a> {
    fn new(object: &'a Object) -> Option<Cube<'a>> {
        let all = object.get("dimension")?;
        let names = object.get("id").or(all.get("id"))?.as_array()?;
        let dimension = |name: &'a Value| {
            let category = &all[name.as_str()?]["category"];
            let codes: Vec<&str> = match category.get("index").or(category.get("label"))? {
                Value::Array(codes) => codes.iter().map(Value::as_str).collect::<Option<_>>()?,
                index => {
                    let mut codes: Vec<_> = index.as_object()?.iter().collect();
                    codes.sort_by_key(|(_, position)| position.as_u64());
                    codes.into_iter().map(|(code, _)| code.as_str()).collect()
                }
            };
            (!codes.is_empty()).then_some((name.as_str()?, codes))
        };
        let dimensions: Vec<_> = names.iter().map(dimension).collect::<Option<_>>()?;
        let values: Vec<(usize, &Value)> = match object.get("value")? {
            Value::Array(values) => values.iter().enumerate().collect(),
            sparse => {
                let placed = |(at, value): (&String, &'a Value)| Some((at.parse().ok()?, value));
                sparse.as_object()?.iter().map(placed).collect::<Option<_>>()?
            }
        };
        let size = dimensions.iter().try_fold(1usize, |size, one| size.checked_mul(one.1.len()))?;
        values.iter().all(|(at, _)| *at < size).then_some(Cube { dimensions, values })
    }
}

fn is_scalar(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

fn is_row(value: &Value) -> bool {
    value.as_array().is_some_and(|cells| cells.iter().all(is_scalar))
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => quote(text),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => quote("[a list]"),
    }
}
