//! Which sites are near each other.

use std::collections::HashMap;

use kdtree::KdTree;
use kdtree::distance::squared_euclidean;

use phcdsl_table::{Table, Values, counties};

/// More are listed than are compared with, since not all report in every year.
const MAX_LISTED: usize = 40;

/// The longitude and latitude of each value of `key` that some table gives them for.
pub fn positions<'t>(tables: &'t [Table], key: &str) -> HashMap<&'t str, [f64; 2]> {
    let located = |table: &'t Table| {
        let numbers = |names: &[&str]| match names.iter().find_map(|name| table.column(name))? {
            Values::Numbers(numbers) => Some(numbers),
            _ => None,
        };
        let lon = numbers(&["lon", "long", "lng", "longitude"])?;
        let lat = numbers(&["lat", "latitude"])?;
        let Values::Keys(keys) = table.column(key)? else { return None };
        Some(keys.iter().map(String::as_str).zip(lon.iter().zip(lat).map(|(x, y)| [*x, *y])))
    };
    let all = tables.iter().filter_map(located).flatten();
    all.filter(|(_, [lon, lat])| lon.abs() <= 360.0 && lat.abs() <= 90.0).collect()
}

/// For each site, others, the nearest first. Without coordinates, or the code of a US county,
/// nearness is in the order of the keys: official codes run region by region.
pub fn nearest(keys: &[&str], positions: &HashMap<&str, [f64; 2]>) -> Vec<Vec<usize>> {
    let place = |key: &&str| {
        let county = || counties::find(key).map(|county| [county.lon, county.lat]);
        let position = if positions.is_empty() { county() } else { positions.get(key).copied() };
        let [lon, lat] = position?.map(f64::to_radians);
        Some([lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()])
    };
    let places: Vec<Option<[f64; 3]>> = keys.iter().map(place).collect();
    let mut tree = KdTree::new(3);
    for (site, place) in places.iter().enumerate() {
        if let Some(place) = place {
            tree.add(*place, site).expect("finite coordinates");
        }
    }
    let are_most_placed = 2 * tree.size() > keys.len();
    let of_site = |(site, place): (usize, &Option<[f64; 3]>)| match place {
        Some(place) if are_most_placed => {
            let found = tree.nearest(place, MAX_LISTED + 1, &squared_euclidean);
            let found = found.expect("finite coordinates").into_iter();
            found.map(|(_, other)| *other).filter(|other| *other != site).collect()
        }
        _ => {
            let sides = (1..=MAX_LISTED).flat_map(|step| [site.wrapping_sub(step), site + step]);
            sides.filter(|other| *other < keys.len()).take(MAX_LISTED).collect()
        }
    };
    places.iter().enumerate().map(of_site).collect()
}
