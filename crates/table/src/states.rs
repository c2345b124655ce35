//! US states and territories, by FIPS prefix, postal code or name.

use crate::text::is_digits;

#[derive(Debug)]
pub struct State {
    /// The first two digits of its counties' codes.
    pub fips: &'static str,
    pub postal: &'static str,
    pub name: &'static str,
}

impl PartialEq for State {
    fn eq(&self, other: &State) -> bool {
        // Filters compare states at every row, and `STATES` holds the only ones.
        std::ptr::eq(self, other)
    }
}

const fn entry(fips: &'static str, postal: &'static str, name: &'static str) -> State {
    State { fips, postal, name }
}

pub(crate) static STATES: [State; 56] = [
    entry("01", "AL", "Alabama"),
    entry("02", "AK", "Alaska"),
    entry("04", "AZ", "Arizona"),
    entry("05", "AR", "Arkansas"),
    entry("06", "CA", "California"),
    entry("08", "CO", "Colorado"),
    entry("09", "CT", "Connecticut"),
    entry("10", "DE", "Delaware"),
    entry("11", "DC", "District of Columbia"),
    entry("12", "FL", "Florida"),
    entry("13", "GA", "Georgia"),
    entry("15", "HI", "Hawaii"),
    entry("16", "ID", "Idaho"),
    entry("17", "IL", "Illinois"),
    entry("18", "IN", "Indiana"),
    entry("19", "IA", "Iowa"),
    entry("20", "KS", "Kansas"),
    entry("21", "KY", "Kentucky"),
    entry("22", "LA", "Louisiana"),
    entry("23", "ME", "Maine"),
    entry("24", "MD", "Maryland"),
    entry("25", "MA", "Massachusetts"),
    entry("26", "MI", "Michigan"),
    entry("27", "MN", "Minnesota"),
    entry("28", "MS", "Mississippi"),
    entry("29", "MO", "Missouri"),
    entry("30", "MT", "Montana"),
    entry("31", "NE", "Nebraska"),
    entry("32", "NV", "Nevada"),
    entry("33", "NH", "New Hampshire"),
    entry("34", "NJ", "New Jersey"),
    entry("35", "NM", "New Mexico"),
    entry("36", "NY", "New York"),
    entry("37", "NC", "North Carolina"),
    entry("38", "ND", "North Dakota"),
    entry("39", "OH", "Ohio"),
    entry("40", "OK", "Oklahoma"),
    entry("41", "OR", "Oregon"),
    entry("42", "PA", "Pennsylvania"),
    entry("44", "RI", "Rhode Island"),
    entry("45", "SC", "South Carolina"),
    entry("46", "SD", "South Dakota"),
    entry("47", "TN", "Tennessee"),
    entry("48", "TX", "Texas"),
    entry("49", "UT", "Utah"),
    entry("50", "VT", "Vermont"),
    entry("51", "VA", "Virginia"),
    entry("53", "WA", "Washington"),
    entry("54", "WV", "West Virginia"),
    entry("55", "WI", "Wisconsin"),
    entry("56", "WY", "Wyoming"),
    entry("60", "AS", "American Samoa"),
    entry("66", "GU", "Guam"),
    entry("69", "MP", "Commonwealth of the Northern Mariana Islands"),
    entry("72", "PR", "Puerto Rico"),
    entry("78", "VI", "United States Virgin Islands"),
];

/// The state with this postal code, name or FIPS prefix, in any letter case.
pub fn state(text: &str) -> Option<&'static State> {
    let text = text.trim();
    if is_digits(text) {
        return with_prefix(&format!("{:0>2}", text.trim_start_matches('0')));
    }
    STATES.iter().find(|state| {
        state.postal.eq_ignore_ascii_case(text) || state.name.eq_ignore_ascii_case(text)
    })
}

/// The state of a five-digit county code.
pub fn state_of(fips: &str) -> Option<&'static State> {
    if fips.len() == 5 && is_digits(fips) { with_prefix(&fips[..2]) } else { None }
}

fn with_prefix(prefix: &str) -> Option<&'static State> {
    STATES.binary_search_by_key(&prefix, |state| state.fips).ok().map(|at| &STATES[at])
}
