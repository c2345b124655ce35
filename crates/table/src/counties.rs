//! The built-in table of US counties, and their outlines.

use std::sync::LazyLock;

pub use crate::former::why_absent;
pub use crate::states::{State, state, state_of};

pub const TABLE_NAME: &str = "us_counties";
pub(crate) const TABLE: &str = include_str!("../assets/us_counties.csv");
const OUTLINES: &str = include_str!("../assets/us_county_outlines.txt");
const OUTLINE_STEPS_PER_DEGREE: f64 = 1000.0;

#[derive(Debug)]
pub struct County {
    pub fips: &'static str,
    /// The state's full name.
    pub state: &'static str,
    pub name: &'static str,
    pub lon: f64,
    pub lat: f64,
}

static COUNTIES: LazyLock<Vec<County>> = LazyLock::new(|| {
    let parse = |line: &'static str| {
        let mut cells = line.split(',');
        Some(County {
            fips: cells.next()?,
            state: cells.next()?,
            name: cells.next()?,
            lon: cells.next()?.parse().ok()?,
            lat: cells.next()?.parse().ok()?,
        })
    };
    TABLE.lines().skip(1).filter_map(parse).collect()
});

/// The county with this five-digit code.
pub fn find(fips: &str) -> Option<&'static County> {
    COUNTIES.binary_search_by_key(&fips, |county| county.fips).ok().map(|at| &COUNTIES[at])
}

/// The counties of a state, in the order of their codes.
pub fn in_state(state: &State) -> &'static [County] {
    let start = COUNTIES.partition_point(|county| &county.fips[..2] < state.fips);
    let end = COUNTIES.partition_point(|county| &county.fips[..2] <= state.fips);
    &COUNTIES[start..end]
}

/// A county's rings as `[lon, lat]`, to be filled by the even-odd rule. The first point of a ring
/// is not repeated at its end.
pub fn outline(fips: &str) -> Option<Vec<Vec<[f64; 2]>>> {
    static LINES: LazyLock<Vec<(&str, &str)>> =
        LazyLock::new(|| OUTLINES.lines().filter_map(|line| line.split_once(',')).collect());
    let at = LINES.binary_search_by_key(&fips, |&(code, _)| code).ok()?;
    Some(LINES[at].1.split(',').map(decode_ring).collect())
}

fn decode_ring(text: &str) -> Vec<[f64; 2]> {
    let steps: Vec<f64> = text.split(' ').filter_map(|step| step.parse().ok()).collect();
    let mut at = [0.0; 2];
    let advance = |step: &[f64]| {
        at = [at[0] + step[0], at[1] + step[1]];
        at.map(|steps| steps / OUTLINE_STEPS_PER_DEGREE)
    };
    steps.chunks_exact(2).map(advance).collect()
}
