//! What a plan lets a buyer choose in one year, and what it then charges.

use std::fmt;

use serde::Deserialize;

/// Levels that differ by less are the same: a spreadsheet may save 0.85 as 0.8500000000000001.
const TOLERANCE: f64 = 1e-9;

pub fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() < TOLERANCE
}

#[derive(Clone, Debug)]
pub struct Terms {
    pub from: Option<i32>,
    pub coverage: Allowed,
    pub floor: Allowed,
    pub scale: Allowed,
    /// The share of the total premium that is not expected indemnity.
    pub load: f64,
    subsidy: Option<Subsidy>,
}

/// One `[[terms]]` of a file. What it leaves out stays as it was.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Amendment {
    from: Option<i32>,
    coverage: Option<Allowed>,
    floor: Option<Allowed>,
    scale: Option<Allowed>,
    load: Option<f64>,
    subsidy: Option<Subsidy>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, deny_unknown_fields)]
#[serde(expecting = "expected a number, a list of numbers, or a table of min, max and default")]
pub enum Allowed {
    Only(Levels),
    Range { min: f64, max: f64, default: Levels },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub enum Levels {
    One(f64),
    Several(Vec<f64>),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a share, or a list of [coverage, share] pairs")]
enum Subsidy {
    Flat(f64),
    ByCoverage(Vec<(f64, f64)>),
}

impl Allowed {
    /// What is priced when the user chooses nothing.
    pub fn defaults(&self) -> &[f64] {
        let (Allowed::Only(levels) | Allowed::Range { default: levels, .. }) = self;
        match levels {
            Levels::One(level) => std::slice::from_ref(level),
            Levels::Several(levels) => levels,
        }
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self, Allowed::Only(_)) && self.defaults().len() == 1
    }

    pub fn contains(&self, value: f64) -> bool {
        match self {
            Allowed::Only(_) => self.defaults().iter().any(|level| is_same(*level, value)),
            Allowed::Range { min, max, .. } => (min - TOLERANCE..=max + TOLERANCE).contains(&value),
        }
    }

    fn check(&self, name: &str, range: &str, is_valid: fn(f64) -> bool) -> Result<(), String> {
        let ends = match *self {
            Allowed::Range { min, max, .. } => vec![min, max],
            Allowed::Only(_) => Vec::new(),
        };
        if let Some(bad) = self.defaults().iter().chain(&ends).find(|value| !is_valid(**value)) {
            return Err(format!("`{name}` cannot be {bad}: it is {range}"));
        }
        if self.defaults().is_empty() || !self.defaults().iter().all(|one| self.contains(*one)) {
            return Err(format!(
                "`{name}` needs a level, and its default must lie from min to max"
            ));
        }
        Ok(())
    }
}

impl fmt::Display for Allowed {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Allowed::Range { min, max, .. } => write!(out, "{min} to {max}"),
            Allowed::Only(_) => {
                let levels: Vec<String> = self.defaults().iter().map(f64::to_string).collect();
                write!(out, "{}", levels.join(" or "))
            }
        }
    }
}

impl Amendment {
    /// The terms that follow from it, or what is wrong with them.
    pub fn apply(&self, earlier: Option<&Terms>) -> Result<Terms, String> {
        if earlier.is_some_and(|earlier| self.from <= earlier.from) {
            return Err("these terms need a `from` year later than that of the terms above".into());
        }
        let kept = |own: &Option<Allowed>, old: fn(&Terms) -> &Allowed| {
            own.as_ref().or(earlier.map(old)).cloned()
        };
        let fixed = |level| Allowed::Only(Levels::One(level));
        let terms = Terms {
            from: self.from,
            coverage: kept(&self.coverage, |old| &old.coverage)
                .ok_or("the first terms need a `coverage`")?,
            floor: kept(&self.floor, |old| &old.floor).unwrap_or(fixed(0.0)),
            scale: kept(&self.scale, |old| &old.scale).unwrap_or(fixed(1.0)),
            load: self.load.or(earlier.map(|old| old.load)).unwrap_or(0.0),
            subsidy: self.subsidy.clone().or_else(|| earlier?.subsidy.clone()),
        };
        terms.check()?;
        Ok(terms)
    }
}

impl Terms {
    /// The share of the premium that the government pays, where it is known.
    pub fn subsidy(&self, coverage: f64) -> Option<f64> {
        match self.subsidy.as_ref()? {
            Subsidy::Flat(share) => Some(*share),
            Subsidy::ByCoverage(pairs) => {
                pairs.iter().find(|(level, _)| is_same(*level, coverage)).map(|(_, share)| *share)
            }
        }
    }

    fn check(&self) -> Result<(), String> {
        self.coverage.check("coverage", "above 0 and at most 1", |x| 0.0 < x && x <= 1.0)?;
        self.floor.check("floor", "from 0 to below 1", |x| (0.0..1.0).contains(&x))?;
        self.scale.check("scale", "a number above 0", |x| 0.0 < x && x.is_finite())?;
        let is_above_a_floor = |top: &f64| self.floor.defaults().iter().any(|floor| floor < top);
        if let Some(top) = self.coverage.defaults().iter().find(|top| !is_above_a_floor(top)) {
            return Err(format!("the coverage {top} is not above the floor, {}", self.floor));
        }
        if !(0.0..1.0).contains(&self.load) {
            return Err(format!("`load` cannot be {}: it is from 0 to below 1", self.load));
        }
        let shares = match &self.subsidy {
            Some(Subsidy::Flat(share)) => vec![*share],
            Some(Subsidy::ByCoverage(pairs)) => pairs.iter().flat_map(|(a, b)| [*a, *b]).collect(),
            None => Vec::new(),
        };
        match shares.iter().find(|share| !(0.0..=1.0).contains(*share)) {
            Some(bad) => Err(format!("`subsidy` cannot hold {bad}: write 0.55 for 55%")),
            None => Ok(()),
        }
    }
}
