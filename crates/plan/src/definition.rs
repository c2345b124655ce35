//! A plan as its file defines it, and the plans that are shipped.

use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use crate::terms::{Amendment, Terms};
use phcdsl_diagnostic::{Diagnostic, Result, Source, Span, closest};

const FORMAT: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;

macro_rules! shipped {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../plans/", $name, ".toml")))),*]
    };
}

/// Each plan's name and file.
const SHIPPED: [(&str, &str); 13] = shipped![
    "grp", "ayp", "arp-hpe", "arp", "sco-yp", "sco-hpe", "sco-rp", "eco-yp", "eco-hpe", "eco-rp",
    "stax", "arc-co", "pmfby"
];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    #[serde(rename = "format")]
    _format: u32,
    pub name: String,
    #[serde(default)]
    pub title: String,
    pub basis: Basis,
    pub protection: Protection,
    /// The highest harvest price that counts, as a multiple of the projected one.
    price_cap: Option<Spanned<f64>>,
    /// How the expected yield follows from earlier yields, if a rule sets it.
    expected: Option<Spanned<BestYears>>,
    /// No premium is charged.
    #[serde(default)]
    pub free: bool,
    /// Its prices are a benchmark and the marketing year's, not those of the futures market.
    #[serde(default)]
    pub marketing_year: bool,
    /// The Standard Reinsurance Agreement covers it.
    #[serde(default)]
    pub reinsured: bool,
    /// Its name in RMA's Summary of Business.
    rma_name: Option<String>,
    pub last_year: Option<i32>,
    terms: Vec<Spanned<Amendment>>,
    /// In order of year.
    #[serde(skip)]
    history: Vec<Terms>,
}

/// What is insured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    Yield,
    /// Revenue, with the harvest price excluded from the guarantee.
    RevenueHpe,
    /// Revenue, with a guarantee that rises with the harvest price.
    Revenue,
}

/// What the full payment an acre is, before the scale.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Protection {
    /// The county's expected revenue.
    Expected,
    /// The part of that between floor and coverage.
    Band,
    /// The same part of the farm's own expected revenue.
    FarmBand,
    SumInsured,
}

/// The mean of the `best` yields `of` the latest years.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BestYears {
    pub best: u8,
    pub of: u8,
}

impl BestYears {
    /// `None` if the years before `year` have fewer than `best` yields.
    pub fn expected_yield(self, history: &[(i32, f64)], year: i32) -> Option<f64> {
        let window = year.saturating_sub(self.of.into())..year;
        let recent = history.iter().filter(|(year, _)| window.contains(year));
        let mut yields: Vec<f64> = recent.map(|(_, value)| *value).collect();
        yields.sort_by(|a, b| b.total_cmp(a));
        Some(yields.get(..self.best.into())?.iter().sum::<f64>() / f64::from(self.best))
    }
}

impl Plan {
    pub fn shipped() -> Vec<Plan> {
        let parse = |(name, text): (&str, &str)| {
            Plan::parse(&Source { name: name.into(), text: text.into() })
                .expect("the shipped plans are tested")
        };
        SHIPPED.into_iter().map(parse).collect()
    }

    /// A shipped plan by its name, or else the plan in a file.
    pub fn find(name: &str) -> Result<Plan> {
        Plan::parse(&Plan::source(name)?)
    }

    /// As `find` for each name, where `all` stands for the shipped plans.
    pub fn find_all(names: &[String]) -> Result<Vec<Plan>> {
        let mut plans: Vec<Plan> = Vec::new();
        for (at, name) in names.iter().enumerate() {
            match name.as_str() {
                _ if names[..at].contains(name) => {}
                "all" => plans.extend(Plan::shipped()),
                _ => plans.push(Plan::find(name)?),
            }
        }
        for (at, plan) in plans.iter().enumerate() {
            if plans[..at].iter().any(|earlier| earlier.name == plan.name) {
                return Err(Diagnostic::new(format!("two plans are called `{}`", plan.name))
                    .with_hint("leave one out, or change the `name` in its file"));
            }
        }
        Ok(plans)
    }

    pub fn source(name: &str) -> Result<Source> {
        let shipped = SHIPPED.iter().find(|(own, _)| own.eq_ignore_ascii_case(name.trim()));
        if let Some((name, text)) = shipped {
            return Ok(Source { name: name.to_string(), text: text.to_string() });
        }
        if !Path::new(name).exists() {
            let names = SHIPPED.map(|(name, _)| name);
            let hint = match closest(name, names) {
                Some(near) => format!("did you mean `{near}`? `⟦phcdsl plans⟧` lists them all"),
                None => format!("the shipped plans are {}", names.join(", ")),
            };
            return Err(
                Diagnostic::new(format!("there is no plan or file `{name}`")).with_hint(hint)
            );
        }
        let mut text = String::new();
        let read = std::fs::File::open(name)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_string(&mut text));
        let fault = |cause: String| {
            Diagnostic::new(format!("cannot read the plan {name}: {cause}"))
                .with_hint("a plan is a short TOML file in UTF-8; `⟦phcdsl plans⟧ ayp` prints one")
        };
        if read.map_err(|error| fault(error.to_string()))? as u64 > MAX_BYTES {
            return Err(fault("it is over 1 MB".into()));
        }
        Ok(Source { name: name.into(), text: text.trim_start_matches('\u{feff}').into() })
    }

    pub fn parse(source: &Source) -> Result<Plan> {
        let fault = |span: std::ops::Range<usize>, message: &str| {
            let fault = source.error(Span { start: span.start, end: span.end }, message);
            fault.with_hint("`⟦phcdsl plans⟧ ayp` prints a plan to start from")
        };
        let misread = |error: toml::de::Error| fault(error.span().unwrap_or(0..0), error.message());
        // The version is read alone first, since a later format may have keys unknown here.
        #[derive(Deserialize)]
        struct Versioned {
            format: Spanned<u32>,
        }
        let Versioned { format } = toml::from_str(&source.text).map_err(misread)?;
        if *format.get_ref() != FORMAT {
            let message = format!("this phcdsl reads plans of format {FORMAT} only");
            return Err(
                fault(format.span(), &message).with_hint("use the release that it was made for")
            );
        }
        let mut plan: Plan = toml::from_str(&source.text).map_err(misread)?;
        if let Some(cap) = plan.price_cap.as_ref().filter(|cap| !(1.0..).contains(cap.get_ref())) {
            return Err(fault(cap.span(), "`price_cap` is a multiple of the price, 1 or more"));
        }
        let is_possible = |rule: &BestYears| (1..=rule.of).contains(&rule.best);
        if let Some(rule) = plan.expected.as_ref().filter(|rule| !is_possible(rule.get_ref())) {
            return Err(fault(rule.span(), "`best` is at least 1, and at most `of`"));
        }
        for amendment in &plan.terms {
            let terms = amendment.get_ref().apply(plan.history.last());
            plan.history.push(terms.map_err(|message| fault(amendment.span(), &message))?);
        }
        if plan.history.is_empty() {
            return Err(fault(0..0, "the plan has no [[terms]]"));
        }
        Ok(plan)
    }

    /// By its own name or RMA's.
    pub fn is_called(&self, name: &str) -> bool {
        [&self.name].into_iter().chain(&self.rma_name).any(|own| own.eq_ignore_ascii_case(name))
    }

    pub fn price_cap(&self) -> f64 {
        self.price_cap.as_ref().map_or(f64::INFINITY, |cap| *cap.get_ref())
    }

    pub fn expected_rule(&self) -> Option<BestYears> {
        self.expected.as_ref().map(|rule| *rule.get_ref())
    }

    pub fn first_year(&self) -> Option<i32> {
        self.history[0].from
    }

    pub fn is_offered_in(&self, year: i32) -> bool {
        self.first_year() <= Some(year) && self.last_year.is_none_or(|last| year <= last)
    }

    /// A year before the plan began gets its first terms, and no year gets its latest.
    pub fn terms(&self, year: Option<i32>) -> &Terms {
        let in_force = self.history.iter().rfind(|terms| year.is_none() || terms.from <= year);
        in_force.unwrap_or(&self.history[0])
    }
}
