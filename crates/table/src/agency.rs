//! The layouts of USDA's downloads.

use crate::headers::Headers;

// Each pair is the web export's header, then that of the API and the bulk files.
pub const ITEM: &[&str] = &["dataitem", "shortdesc"];
pub const PROGRAM: &[&str] = &["program", "sourcedesc"];
pub const DOMAIN: &[&str] = &["domaincategory", "domaincatdesc"];
pub const PERIOD: &[&str] = &["period", "referenceperioddesc"];
pub const LEVEL: &[&str] = &["geolevel", "aggleveldesc"];

#[derive(Clone, Copy, PartialEq)]
pub enum Agency {
    Nass,
    Rma,
}

impl Agency {
    pub fn of(headers: &Headers) -> Option<Agency> {
        let has = |names: &[&str]| headers.first_of(names).is_some();
        if has(&["countyansi"]) || (has(ITEM) && (has(LEVEL) || has(&["value"]))) {
            Some(Agency::Nass)
        } else {
            (has(&["commodityname", "commoditycode"]) && has(&["countycode"]))
                .then_some(Agency::Rma)
        }
    }

    /// NASS's `Value`, or the column in its place before `CV (%)` if it has been renamed.
    pub fn value_field(self, headers: &Headers) -> Option<usize> {
        let renamed = || {
            let field = headers.first_of(DOMAIN)? + 1;
            headers.first_of(&["cv"]).is_none_or(|cv| cv == field + 1).then_some(field)
        };
        let field = headers.first_of(&["value"]).or_else(renamed)?;
        (self == Agency::Nass && field < headers.named_width()).then_some(field)
    }
}
