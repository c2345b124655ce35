//! The user's own outlines.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use serde_json::Value;

use crate::remarks::{Remarks, file_name};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_table::text::{counted, fold, listed, quoted};

/// Longitude and latitude, in degrees.
pub type Ring = Vec<[f64; 2]>;

/// The features of a GeoJSON file.
pub struct Regions {
    file: String,
    /// The property that the user says holds the sites' keys.
    property: Option<String>,
    pub(crate) features: Vec<Feature>,
}

pub struct Feature {
    /// Its `id` is among them.
    properties: Vec<(String, String)>,
    /// A ring of one position is a point.
    pub rings: Vec<Ring>,
}

/// One way to match features to sites.
struct Matching<'r> {
    property: &'r str,
    /// Each feature's site.
    sites: Vec<Option<usize>>,
    /// The number of different sites.
    count: usize,
    /// The property only numbers the features, so it may equal the keys by chance.
    is_row_number: bool,
}

impl Feature {
    pub fn name(&self) -> Option<&str> {
        let named = self.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case("name"));
        named.map(|(_, name)| name.as_str())
    }

    fn value(&self, property: &str) -> Option<&str> {
        self.properties.iter().find(|(name, _)| name == property).map(|(_, value)| value.as_str())
    }

    fn new(feature: &Value) -> Feature {
        let own = feature["properties"].as_object().into_iter().flatten();
        let id = if feature["properties"]["id"].is_null() { "id" } else { "feature id" };
        let all = own.map(|(key, value)| (key.as_str(), value)).chain([(id, &feature["id"])]);
        let properties = all.filter_map(|(key, value)| match value {
            Value::String(text) => Some((key.into(), text.clone())),
            Value::Number(number) => Some((key.into(), number.as_f64()?.to_string())),
            _ => None,
        });
        Feature { properties: properties.collect(), rings: rings(&feature["geometry"]) }
    }
}

fn rings(geometry: &Value) -> Vec<Ring> {
    fn list(value: &Value) -> impl Iterator<Item = &Value> {
        value.as_array().into_iter().flatten()
    }
    let position = |value: &Value| [0, 1].map(|at| value[at].as_f64().unwrap_or(f64::NAN));
    let ring = |value: &Value| list(value).map(position).collect::<Ring>();
    let coordinates = &geometry["coordinates"];
    let rings = match geometry["type"].as_str() {
        Some("Point") => vec![vec![position(coordinates)]],
        Some("MultiPoint") => list(coordinates).map(|point| vec![position(point)]).collect(),
        Some("Polygon") => list(coordinates).map(ring).collect(),
        Some("MultiPolygon") => list(coordinates).flat_map(list).map(ring).collect(),
        _ => list(&geometry["geometries"]).flat_map(rings).collect(),
    };
    rings.into_iter().filter(|ring| !ring.is_empty()).collect()
}

/// Case, outer spaces and a number's leading zeros make no other site.
fn folded(key: &str) -> String {
    key.trim().parse::<u64>().map_or_else(|_| key.trim().to_lowercase(), |code| code.to_string())
}

impl Regions {
    pub fn read(path: &Path, property: Option<String>) -> Result<Regions> {
        let file = path.display().to_string();
        let bytes = std::fs::read(path)
            .map_err(|error| Diagnostic::new(format!("cannot read {file}: {error}")))?;
        let unusable = |fault: &str| {
            Diagnostic::new(format!("{file} {fault}"))
                .with_hint("give a GeoJSON FeatureCollection of polygons or points")
        };
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        let document: Value = serde_json::from_str(&text)
            .map_err(|error| unusable(&format!("is not JSON: {error}")))?;
        let listed = document["features"].as_array();
        let listed = listed.map_or(std::slice::from_ref(&document), Vec::as_slice);
        let features: Vec<Feature> =
            listed.iter().map(Feature::new).filter(|one| !one.rings.is_empty()).collect();
        if features.is_empty() {
            return Err(unusable("has no feature with a polygon or a point"));
        }
        let mut positions = features.iter().flat_map(|one| &one.rings).flatten();
        if let Some([x, y]) = positions.find(|[x, y]| !(x.abs() <= 360.0 && y.abs() <= 90.0)) {
            let message = format!("{file} has the position {x}, {y}, which is not in degrees");
            return Err(Diagnostic::new(message)
                .with_hint("export it in WGS 84 (EPSG:4326), with longitude before latitude"));
        }
        Ok(Regions { file, property, features })
    }

    /// Each feature's site. `key` is the model's name for the sites' key.
    pub(crate) fn sites(
        &self,
        key: &str,
        keys: &[String],
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<usize>>> {
        let mut all = self.matchings(keys)?;
        let is_own = |one: &Matching| fold(one.property) == fold(key);
        let most = |test: fn(&Matching) -> bool| {
            all.iter().filter(|one| test(one)).map(|one| one.count).max().unwrap_or(0)
        };
        let (most, most_by_name) = (most(|_| true), most(|one| !one.is_row_number));
        // A property that matches few sites does so by chance, whatever it is called.
        all.sort_by_key(|one| {
            let is_name = !one.is_row_number && 2 * one.count >= most;
            (is_own(one) && 2 * one.count >= most_by_name, is_name, one.count)
        });
        let Some(best) = all.pop() else {
            let message = format!("no feature of {} has the key of a site", self.file);
            let hint = match keys.first() {
                Some(key) => format!("give each an `id` or a property with its key, as `{key}`"),
                None => "this model has no sites; leave out ⟦geojson⟧".into(),
            };
            return Err(Diagnostic::new(message).with_hint(hint));
        };
        let (file, property) = (file_name(&self.file), quoted(best.property));
        let matched = format!("{} of {}", best.count, counted(keys.len(), "site"));
        remarks.notes.push(format!("{file}: its {property} names {matched}"));
        let is_rival = |one: &&Matching| {
            one.count >= best.count
                && one.sites != best.sites
                && (best.is_row_number || !one.is_row_number)
        };
        if let Some(rival) = all.iter().rev().find(is_rival).filter(|_| !is_own(&best)) {
            remarks.warnings.push(format!(
                "{file}: the maps follow its {property}, but {} would place the sites otherwise; \
                 name the right one with ⟦geojson-key⟧",
                quoted(rival.property)
            ));
        }
        Ok(best.sites)
    }

    /// Those that match any site.
    fn matchings(&self, keys: &[String]) -> Result<Vec<Matching<'_>>> {
        let places: HashMap<String, usize> = keys.iter().map(|key| folded(key)).zip(0..).collect();
        let properties = self.features.iter().flat_map(|one| &one.properties);
        let mut names: BTreeSet<&str> = properties.map(|(name, _)| name.as_str()).collect();
        if let Some(chosen) = &self.property {
            if !names.contains(chosen.as_str()) {
                let message = format!("no feature of {} has {}", self.file, quoted(chosen));
                let known = listed(names.into_iter().map(quoted), 20);
                return Err(
                    Diagnostic::new(message).with_hint(format!("⟦geojson-key⟧ may be {known}"))
                );
            }
            names.retain(|name| name == chosen);
        }
        let matching = |property| {
            let values = || self.features.iter().map(|feature| feature.value(property));
            let sites: Vec<_> = values().map(|text| places.get(&folded(text?)).copied()).collect();
            let counts_from = |first: u64| {
                values().zip(first..).all(|(text, row)| text == Some(&row.to_string()))
            };
            let count = sites.iter().flatten().collect::<HashSet<_>>().len();
            Matching { property, sites, count, is_row_number: counts_from(0) || counts_from(1) }
        };
        Ok(names.into_iter().map(matching).filter(|one| one.count > 0).collect())
    }
}
