//! US counties that have changed their code or ceased to exist, and those newer than the built-in
//! table.

/// Counties that kept their borders under a new code: the old code, the old name, the new code.
pub const RECODED: [(&str, &str, &str); 6] = [
    ("02140", "Kobuk", "02188"),
    ("02270", "Wade Hampton", "02158"),
    ("12025", "Dade", "12086"),
    ("29193", "Ste. Genevieve", "29186"),
    ("32025", "Ormsby", "32510"),
    ("46113", "Shannon", "46102"),
];

const MERGED: &str = "was merged into a neighbour";
const DIVIDED: &str = "was divided among other counties";

/// Counties whose land now belongs to others: the code, the name, and what became of it.
pub const DISSOLVED: [(&str, &str, &str); 22] = [
    ("02010", "Aleutian Islands", DIVIDED),
    ("02201", "Prince of Wales-Outer Ketchikan", DIVIDED),
    ("02231", "Skagway-Yakutat-Angoon", DIVIDED),
    ("02232", "Skagway-Hoonah-Angoon", DIVIDED),
    ("02280", "Wrangell-Petersburg", DIVIDED),
    ("13041", "Campbell", MERGED),
    ("13203", "Milton", MERGED),
    ("16089", "Yellowstone National Park", MERGED),
    ("30113", "Yellowstone National Park", MERGED),
    ("46001", "Armstrong", MERGED),
    ("46131", "Washabaugh", MERGED),
    ("46133", "Washington", MERGED),
    ("51055", "Elizabeth City", MERGED),
    ("51123", "Nansemond", MERGED),
    ("51129", "Norfolk", MERGED),
    ("51151", "Princess Anne", MERGED),
    ("51189", "Warwick", MERGED),
    ("51515", "Bedford", MERGED),
    ("51560", "Clifton Forge", MERGED),
    ("51780", "South Boston", MERGED),
    ("51785", "South Norfolk", MERGED),
    ("56047", "Yellowstone National Park", DIVIDED),
];

const PLANNING_REGION: &str = "is one of Connecticut's planning regions, which replaced its \
    counties in federal statistics in 2022; the built-in table has the eight counties";
const SPLIT_IN_2019: &str =
    "was split from Valdez-Cordova in 2019; the built-in table has the counties of 2017";

/// The code, the name, and why the built-in table lacks it.
pub const NEWER: [(&str, &str, &str); 11] = [
    ("02063", "Chugach", SPLIT_IN_2019),
    ("02066", "Copper River", SPLIT_IN_2019),
    ("09110", "Capitol", PLANNING_REGION),
    ("09120", "Greater Bridgeport", PLANNING_REGION),
    ("09130", "Lower Connecticut River Valley", PLANNING_REGION),
    ("09140", "Naugatuck Valley", PLANNING_REGION),
    ("09150", "Northeastern Connecticut", PLANNING_REGION),
    ("09160", "Northwest Hills", PLANNING_REGION),
    ("09170", "South Central Connecticut", PLANNING_REGION),
    ("09180", "Southeastern Connecticut", PLANNING_REGION),
    ("09190", "Western Connecticut", PLANNING_REGION),
];

/// The Farm Service Agency's codes for a part of a county that has an office of its own.
const FSA_OFFICES: [(&str, &str); 8] = [
    ("02002", "Delta"),
    ("19156", "West Pottawattamie"),
    ("23002", "Houlton"),
    ("23004", "Fort Kent"),
    ("27112", "West Otter Tail"),
    ("27120", "West Polk"),
    ("27138", "South St. Louis"),
    ("39094", "East Lucas"),
];

/// Why the built-in table lacks a code that is in use today.
pub fn why_absent(code: &str) -> Option<String> {
    const OFFICE: &str = "is the Farm Service Agency's code for the area of one of its offices";
    let offices = FSA_OFFICES.iter().map(|&(code, name)| (code, name, OFFICE));
    let (_, name, reason) = NEWER.into_iter().chain(offices).find(|(known, ..)| *known == code)?;
    Some(format!("{code} ({name}) {reason}"))
}
