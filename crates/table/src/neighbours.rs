//! Which regions border on which. Two outlines are neighbours if they share a vertex, which is
//! known as queen contiguity.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde_json::Value;

use crate::binding::Request;
use crate::counties::{State, state_of};
use crate::log::file_error;
use crate::text::{fold, listed, quoted};
use crate::{Table, TableSource, TableSpec, Values};
use phcdsl_diagnostic::Result;

/// Vertices are compared to this many parts of a unit: about a centimetre, in degrees.
const PRECISION: f64 = 1e7;

impl TableSource {
    /// Where the rows come from.
    pub(crate) fn origin_mut(&mut self) -> &mut TableSource {
        if let TableSource::Neighbours(origin) = self { origin } else { self }
    }
}

impl TableSpec {
    pub(crate) fn has_neighbours(&self) -> bool {
        matches!(self.source, TableSource::Neighbours(_))
    }
}

/// The pairs of outlines that touch, by their places in the list, the earlier one first.
pub fn touching(outlines: &[Vec<[f64; 2]>]) -> BTreeSet<(usize, usize)> {
    let (mut owners, mut pairs) = (HashMap::<_, Vec<usize>>::new(), BTreeSet::new());
    for (region, vertices) in outlines.iter().enumerate() {
        for vertex in vertices {
            let here = owners.entry(vertex.map(|x| (x * PRECISION).round() as i64)).or_default();
            if here.last() != Some(&region) {
                pairs.extend(here.iter().map(|&other| (other, region)));
                here.push(region);
            }
        }
    }
    pairs
}

/// With every pair in both orders, so that the first key lists every region.
pub(crate) fn in_both_orders(spec: &TableSpec, table: &Table, states: &[&State]) -> Table {
    let [Values::Keys(first), Values::Keys(second)] = [0, 1].map(|at| &table.columns[at].values)
    else {
        return table.clone();
    };
    // A complete key is fitted whole, so it must not reach into other states.
    let is_wanted = |key: &str| {
        !spec.columns[0].complete
            || states.is_empty()
            || state_of(key).is_none_or(|state| states.contains(&state))
    };
    let mut pairs = BTreeMap::new();
    for ((a, b), &line) in first.iter().zip(second).zip(&table.lines) {
        for pair in [[a, b], [b, a]].into_iter().filter(|pair| is_wanted(pair[0])) {
            pairs.entry(pair).or_insert(line);
        }
    }
    let mut both = Table { lines: pairs.values().copied().collect(), ..table.clone() };
    for (at, column) in both.columns.iter_mut().enumerate() {
        column.values = Values::Keys(pairs.keys().map(|pair| pair[at].clone()).collect());
    }
    both
}

/// The file's name and its pairs as CSV, if it is GeoJSON. Each region is also paired with itself,
/// so that islands are listed.
pub(crate) fn of_geojson(spec: &TableSpec, request: &Request) -> Result<Option<(String, String)>> {
    let TableSource::File(path) = &spec.source else { return Ok(None) };
    // A pipe can be read only once.
    let bytes = path
        .path()
        .is_file()
        .then(|| std::fs::read(path.path()).ok())
        .flatten()
        .unwrap_or_default();
    let (file, text) = (path.display().to_string(), encoding_rs::UTF_8.decode(&bytes).0);
    let document = serde_json::from_str::<Value>(&text).unwrap_or_default();
    let Some(features) = document["features"].as_array() else { return Ok(None) };
    let [key, other] = [0, 1].map(|at| {
        let name = spec.columns[at].name.as_str();
        request.renamed.iter().find(|renamed| renamed.0 == name).map_or(name, |renamed| renamed.1)
    });
    let has_property = features.iter().any(|feature| property(feature, key).is_some());
    let takes_id = !has_property && key == spec.columns[0].name;
    let (mut labels, mut outlines) = (Vec::new(), Vec::new());
    for (number, feature) in (1..).zip(features) {
        let value = if takes_id { Some(&feature["id"]) } else { property(feature, key) };
        labels.push(value.and_then(label).ok_or_else(|| {
            let known = feature["properties"].as_object().into_iter().flatten();
            let known = listed(known.map(|(name, _)| quoted(name)), 20);
            let known = if known.is_empty() { known } else { format!("; it has {known}") };
            file_error(&file, format!("feature {number} has no {}", quoted(key))).with_hint(format!(
                "name the property that holds the regions' keys with ⟦column {}.{}=PROPERTY⟧{known}",
                spec.name, spec.columns[0].name
            ))
        })?);
        outlines.push(vertices(&feature["geometry"]));
    }
    let mut pairs = touching(&outlines);
    if pairs.is_empty() {
        return Err(file_error(&file, "no two polygons share a vertex, so none has a neighbour")
            .with_hint("give polygons whose borders meet exactly, or a table of pairs"));
    }
    pairs.extend((0..labels.len()).map(|at| (at, at)));
    let pairs: BTreeSet<_> = pairs.iter().map(|&(a, b)| [&*labels[a], &*labels[b]]).collect();
    let line = |pair: [&str; 2]| {
        let [a, b] = pair.map(|key| key.replace('"', "\"\""));
        format!("\"{a}\",\"{b}\"\n")
    };
    Ok(Some((file, [[key, other]].into_iter().chain(pairs).map(line).collect())))
}

fn property<'a>(feature: &'a Value, name: &str) -> Option<&'a Value> {
    let all = feature["properties"].as_object()?;
    all.get(name).or_else(|| all.iter().find(|(own, _)| fold(own) == fold(name)).map(|one| one.1))
}

fn label(value: &Value) -> Option<String> {
    let number = || Some(value.as_f64()?.to_string());
    value.as_str().map(String::from).or_else(number).filter(|text| !text.trim().is_empty())
}

fn vertices(geometry: &Value) -> Vec<[f64; 2]> {
    fn list(value: &Value) -> impl Iterator<Item = &Value> {
        value.as_array().into_iter().flatten()
    }
    let vertex = |value: &Value| Some([value[0].as_f64()?, value[1].as_f64()?]);
    let parts = list(&geometry["coordinates"]).flat_map(list);
    match geometry["type"].as_str() {
        Some("Polygon") => parts.filter_map(vertex).collect(),
        Some("MultiPolygon") => parts.flat_map(list).filter_map(vertex).collect(),
        _ => list(&geometry["geometries"]).flat_map(vertices).collect(),
    }
}
