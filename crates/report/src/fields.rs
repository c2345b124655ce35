//! Quantities with a value at each site, and the spaces that sites lie in.

use std::collections::HashMap;

use serde::Serialize;

use crate::figures::Figures;
use crate::sites::Sites;
use phcdsl_compile::{Compiled, Quantity};
use phcdsl_posterior::Summary;

/// A field over sites and times shows its latest times, up to this many values.
const MAX_VALUES: usize = 100_000;

#[derive(Serialize)]
pub struct Field {
    name: String,
    /// One, unless the field is drawn anew at each time.
    frames: Vec<Frame>,
}

#[derive(Serialize)]
struct Frame {
    time: Option<String>,
    mean: Figures,
    sd: Figures,
}

#[derive(Serialize)]
pub struct Coordinate {
    name: String,
    values: Figures,
}

pub fn fields(compiled: &Compiled, summaries: &[Summary], sites: &Sites) -> Vec<Field> {
    let by_name: HashMap<&str, &Summary> =
        summaries.iter().map(|summary| (summary.name.as_str(), summary)).collect();
    let field = |quantity: &Quantity| {
        let (name, (site, rest)) = (&quantity.name, quantity.dims.split_first()?);
        (Some(site) == sites.axis.as_ref()).then_some(())?;
        let frame = |time: Option<&String>| {
            let suffix = time.map_or(String::new(), |time| format!(",{time}"));
            let found = |key| by_name.get(format!("{name}[{key}{suffix}]").as_str());
            let found: Vec<_> = sites.keys.iter().map(found).collect();
            let figures = |figure: fn(&Summary) -> f64| {
                found.iter().map(|one| one.map_or(f64::NAN, |one| figure(one))).collect()
            };
            Frame { time: time.cloned(), mean: figures(|one| one.mean), sd: figures(|one| one.sd) }
        };
        let frames = match rest {
            [] => vec![frame(None)],
            [time] => {
                let axis = compiled.axes.iter().find(|axis| axis.name == *time && axis.is_time)?;
                let left_out =
                    axis.labels.len().saturating_sub(MAX_VALUES.div_ceil(sites.keys.len()));
                axis.labels[left_out..].iter().map(|time| frame(Some(time))).collect()
            }
            _ => return None,
        };
        Some(Field { name: name.clone(), frames })
    };
    compiled.quantities().filter_map(field).collect()
}

/// The spaces that a map does not already show: those with a coordinate that is not one of the
/// sites' `positions`.
pub fn spaces(
    compiled: &Compiled,
    sites: &Sites,
    positions: &HashMap<&str, [f64; 2]>,
) -> Vec<Vec<Coordinate>> {
    let mut spaces = Vec::new();
    for space in compiled.outline.spaces.iter().filter(|one| one.dims == sites.axis.as_slice()) {
        let is_position = |values: &[f64], axis: usize| {
            let known = space.labels.iter().map(|label| positions.get(label.as_str()));
            known.zip(values).all(|(at, value)| at.is_some_and(|at| at[axis] == *value))
        };
        if space.coordinates.iter().all(|(_, all)| is_position(all, 0) || is_position(all, 1)) {
            continue;
        }
        let coordinate = |(name, own): &(String, Vec<f64>)| {
            let mut values = vec![f64::NAN; sites.keys.len()];
            for (label, value) in space.labels.iter().zip(own) {
                sites.place(label).into_iter().for_each(|site| values[site] = *value);
            }
            Coordinate { name: name.clone(), values: Figures(values) }
        };
        spaces.push(space.coordinates.iter().map(coordinate).collect());
    }
    spaces
}
