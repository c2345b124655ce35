//! The user's own outlines.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use serde_json::Value;

use crate::diagnostic::{Diagnostic, Result};

/// Longitude and latitude, in degrees.
pub type Ring = Vec<[f64; 2]>;

/// The features of a GeoJSON file.
pub struct Regions {
    file: String,
    pub(super) features: Vec<Feature>,
}

pub struct Feature {
    /// Its `id` is among them.
    properties: Vec<(String, String)>,
    /// A ring of one position is a point.
    pub rings: Vec<Ring>,
}

impl Feature {
    pub fn name(&self) -> Option<&str> {
        let named = self.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case("name"));
        named.map(|(_, name)| name.as_str())
    }

    fn new(feature: &Value) -> Feature {
        let own = feature["properties"].as_object().into_iter().flatten();
        let all = own.map(|(key, value)| (key.as_str(), value)).chain([("id", &feature["id"])]);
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
    pub fn read(path: &Path) -> Result<Regions> {
        let file = path.display().to_string();
        let bytes = std::fs::read(path)
            .map_err(|error| Diagnostic::new(format!("cannot read {file}: {error}")))?;
        let unusable = |fault: &str| {
            Diagnostic::new(format!("{file} {fault}"))
                .hint("give a GeoJSON FeatureCollection of polygons or points")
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
                .hint("export it in WGS 84 (EPSG:4326), with longitude before latitude"));
        }
        Ok(Regions { file, features })
    }

    /// Each feature's site, by the property that names the most sites.
    pub(super) fn sites(&self, keys: &[String]) -> Result<Vec<Option<usize>>> {
        let places: HashMap<String, usize> = keys.iter().map(|key| folded(key)).zip(0..).collect();
        let mut named: BTreeMap<&str, HashSet<usize>> = BTreeMap::new();
        for (property, value) in self.features.iter().flat_map(|one| &one.properties) {
            named.entry(property).or_default().extend(places.get(&folded(value)));
        }
        let best = named.iter().max_by_key(|(_, sites)| sites.len());
        let Some((best, _)) = best.filter(|(_, sites)| !sites.is_empty()) else {
            let message = format!("no feature of {} has the key of a site", self.file);
            let hint = match keys.first() {
                Some(key) => format!("give each an `id` or a property with its key, as `{key}`"),
                None => "this model has no sites; leave out --geojson".into(),
            };
            return Err(Diagnostic::new(message).hint(hint));
        };
        let site = |feature: &Feature| {
            let mut values = feature.properties.iter().filter(|(property, _)| property == best);
            values.find_map(|(_, value)| places.get(&folded(value)).copied())
        };
        Ok(self.features.iter().map(site).collect())
    }
}
