//! The unit of a table's outcome, where the file states it.

use crate::agency::ITEM;
use crate::extras::Extra;
use crate::headers::UNITS;
use crate::text::{fold, words};

/// From a header such as `yield (kg/ha)`, a Quick Stats item, or a column of units with one value.
pub fn stated_unit(header: &str, extras: &[Extra]) -> Option<String> {
    let is_unit = |text: &&str| {
        let words = words(text);
        !words.is_empty()
            && words.iter().all(|word| word == "100" || UNITS.contains(&word.as_str()))
    };
    let own = header.split(['(', ')', '[', ']']).skip(1).find(is_unit);
    let last = || header.rsplit(' ').next().filter(|word| word.contains('/')).filter(is_unit);
    let of_column = |extra: &Extra| {
        let [value] = &extra.values[..] else { return None };
        match fold(&extra.header).as_str() {
            name if ITEM.contains(&name) => {
                Some(value.to_lowercase().split_once("measured in ")?.1.to_string())
            }
            "unit" | "units" | "unitdesc" if value.contains('/') => Some(value.to_lowercase()),
            _ => None,
        }
    };
    let unit = own.or_else(last).map(String::from).or_else(|| extras.iter().find_map(of_column))?;
    Some(unit.trim().replace(" / ", "/"))
}
