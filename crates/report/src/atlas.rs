//! Where sites are drawn: county outlines, the user's outlines, or points.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Write;

use serde::Serialize;

use crate::figures::extent;
use crate::geojson::{Regions, Ring};
use crate::projection::Albers;
use crate::remarks::Remarks;
use phcdsl_diagnostic::Result;
use phcdsl_table::counties::{self, County, State};

/// Other countries have five-digit codes too. A site this many degrees from the US county with
/// its code is not that county.
const FURTHEST_FROM_COUNTY: f64 = 3.0;

/// The lists have one entry for each site.
#[derive(Serialize)]
pub struct Atlas {
    pub keys: Vec<String>,
    names: Vec<Option<String>>,
    /// The names of the US states that the sites are in.
    states: Vec<&'static str>,
    map: Option<Map>,
}

/// Paths are in SVG's notation.
#[derive(Serialize)]
struct Map {
    size: [i32; 2],
    shapes: Vec<Option<Shape>>,
    /// Regions that are not sites.
    others: String,
    borders: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Shape {
    Outline(String),
    Point([i32; 2]),
}

/// The same, in degrees.
#[derive(Default)]
struct Geography {
    sites: Vec<Vec<Ring>>,
    others: Vec<Ring>,
    borders: Vec<Ring>,
}

impl Atlas {
    /// `key` is the name of the `keys`. `positions` are the longitudes and latitudes that the data give, by key.
    pub fn new(
        (key, keys): (&str, Vec<String>),
        positions: &HashMap<&str, [f64; 2]>,
        regions: Option<&Regions>,
        remarks: &mut Remarks,
    ) -> Result<Atlas> {
        let mut atlas = Atlas { names: vec![None; keys.len()], keys, states: vec![], map: None };
        let mut ground =
            Geography { sites: vec![vec![]; atlas.keys.len()], ..Geography::default() };
        let are_counties = are_counties(&atlas.keys, positions);
        if are_counties {
            atlas.name_counties();
        }
        match regions {
            Some(regions) => {
                let sites = regions.sites(key, &atlas.keys, remarks)?;
                atlas.add_regions(regions, sites, &mut ground);
            }
            None if are_counties => atlas.add_counties(&mut ground),
            None => {}
        }
        for (key, rings) in atlas.keys.iter().zip(&mut ground.sites) {
            if let (true, Some(position)) = (rings.is_empty(), positions.get(key.as_str())) {
                rings.push(vec![*position]);
            }
        }
        // All of a county's state is in view, but not all of a file that may hold the world.
        atlas.map = ground.project(regions.is_none());
        Ok(atlas)
    }

    pub fn has_map(&self) -> bool {
        self.map.is_some()
    }

    fn name_counties(&mut self) {
        for (key, name) in self.keys.iter().zip(&mut self.names) {
            if let Some((county, state)) = counties::find(key).zip(counties::state_of(key)) {
                *name = Some(format!("{}, {}", county.name, state.postal));
                self.states.push(state.name);
            }
        }
        self.states.sort_unstable();
        self.states.dedup();
    }

    fn add_counties(&self, ground: &mut Geography) {
        let places: HashMap<&str, usize> = self.keys.iter().map(String::as_str).zip(0..).collect();
        for state in self.states_in_view() {
            let mut all = Vec::new();
            for county in counties::in_state(state) {
                let rings = counties::outline(county.fips).unwrap_or_default();
                all.extend(rings.clone());
                match places.get(county.fips) {
                    Some(&site) => ground.sites[site] = rings,
                    None => ground.others.extend(rings),
                }
            }
            ground.borders.extend(unshared_edges(&all));
        }
    }

    /// The sites' states, and those among them that would otherwise be holes in the map.
    fn states_in_view(&self) -> Vec<&'static State> {
        let own = self.states.iter().filter_map(|name| counties::state(name));
        let own = own.flat_map(counties::in_state);
        let (west, east) = extent(own.clone().map(|county| county.lon));
        let (south, north) = extent(own.map(|county| county.lat));
        let is_within = |county: &County| {
            (west..=east).contains(&county.lon) && (south..=north).contains(&county.lat)
        };
        let all = (1..100).filter_map(|prefix| counties::state(&prefix.to_string()));
        all.filter(|state| counties::in_state(state).iter().all(is_within)).collect()
    }

    fn add_regions(
        &mut self,
        regions: &Regions,
        sites: Vec<Option<usize>>,
        ground: &mut Geography,
    ) {
        for (feature, site) in regions.features.iter().zip(sites) {
            let Some(site) = site else {
                ground.others.extend(feature.rings.iter().filter(|ring| ring.len() > 2).cloned());
                continue;
            };
            ground.sites[site].extend(feature.rings.clone());
            if let Some(name) = feature.name() {
                self.names[site] = Some(name.into());
            }
        }
    }
}

fn are_counties(keys: &[String], positions: &HashMap<&str, [f64; 2]>) -> bool {
    let is_county = |key: &&String| {
        counties::find(key).is_some_and(|county| {
            let distance = |at: &[f64; 2]| (at[0] - county.lon).hypot(at[1] - county.lat);
            positions.get(key.as_str()).is_none_or(|at| distance(at) < FURTHEST_FROM_COUNTY)
        })
    };
    let simple = keys.iter().filter(|key| !key.contains('/')).count();
    2 * keys.iter().filter(is_county).count() > simple
}

/// The edges that only one of the rings has, which are the outline of them all.
fn unshared_edges(rings: &[Ring]) -> Vec<Ring> {
    let name = |edge: &[[f64; 2]; 2]| {
        let [a, b] = edge.map(|at| at.map(f64::to_bits));
        (a.min(b), a.max(b))
    };
    let edges: Vec<[[f64; 2]; 2]> = rings
        .iter()
        .flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)).map(|(a, b)| [*a, *b]))
        .collect();
    let mut counts = BTreeMap::new();
    edges.iter().for_each(|edge| *counts.entry(name(edge)).or_insert(0) += 1);
    let mut lines: Vec<Ring> = Vec::new();
    for edge in edges.iter().filter(|edge| counts[&name(edge)] == 1) {
        match lines.last_mut().filter(|line| line.last() == Some(&edge[0])) {
            Some(line) => line.push(edge[1]),
            None => lines.push(edge.to_vec()),
        }
    }
    lines
}

impl Geography {
    fn project(mut self, shows_others: bool) -> Option<Map> {
        let others = self.others.iter().filter(|_| shows_others);
        let points: Ring = self.sites.iter().flatten().chain(others).flatten().copied().collect();
        let albers = (!points.is_empty()).then(|| Albers::fitted(&points))?;
        self.others.retain(|ring| ring.iter().any(|&at| albers.shows(at)));
        let shape = |rings: &Vec<Ring>| match rings.iter().map(Vec::len).max()? {
            1 => Some(Shape::Point(albers.place(rings[0][0]))),
            _ => Some(Shape::Outline(path(&albers, rings, "z"))),
        };
        Some(Map {
            size: albers.size,
            shapes: self.sites.iter().map(shape).collect(),
            others: path(&albers, &self.others, "z"),
            borders: path(&albers, &self.borders, ""),
        })
    }
}

/// A line visits each cell of the map's grid once, which bounds the size of a detailed outline.
fn path(albers: &Albers, lines: &[Ring], ending: &str) -> String {
    let mut path = String::new();
    for line in lines {
        let mut seen = HashSet::new();
        let placed = line.iter().map(|&at| albers.place(at)).enumerate();
        let is_new = |(at, cell): &(usize, [i32; 2])| seen.insert(*cell) || at + 1 == line.len();
        let cells: Vec<[i32; 2]> = placed.filter(is_new).map(|(_, cell)| cell).collect();
        let [first, _, ..] = cells[..] else { continue };
        let _ = write!(path, "M{} {}l", first[0], first[1]);
        for pair in cells.windows(2) {
            let _ = write!(path, "{} {} ", pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]);
        }
        path += ending;
    }
    path
}
