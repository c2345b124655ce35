//! The flags that choose a plan's terms and prices, and those that choose rows of published files.

use std::path::PathBuf;

use phcdsl_api::{Contract, Selection};

use super::arguments::{options, pair};

#[derive(clap::Args)]
#[command(next_help_heading = "Plan")]
pub struct ContractFlags {
    /// Plans by name, as in eco-rp, or by file, or `all`; `phcdsl plans` lists the names
    #[arg(long = "plan", value_name = "NAME|FILE", value_delimiter = ',')]
    plans: Vec<String>,
    /// Where cover ends, as a share of what is expected; for SCO, the farm policy's level
    #[arg(long, value_name = "BOTTOM", value_delimiter = ',', requires = "plans")]
    floor: Vec<f64>,
    /// The protection factor, or the share of the full protection that is bought [default: 1]
    #[arg(long, value_name = "K", requires = "plans", allow_negative_numbers = true)]
    scale: Option<f64>,
    /// The contracts' expected yields, such as FSA's workbook [default: the forecast means]
    #[arg(long, value_name = "FILE", requires = "plans")]
    expected: Option<PathBuf>,
    /// The farm's approved yield, for SCO and ECO [default: the county's expected yield]
    #[arg(long, value_name = "YIELD", requires = "plans", allow_negative_numbers = true)]
    approved_yield: Option<f64>,
    /// The sum insured for a unit of area, for PMFBY [default: 1]
    #[arg(long, value_name = "AMOUNT", requires = "plans", allow_negative_numbers = true)]
    sum_insured: Option<f64>,
    /// The projected price, or ARC-CO's benchmark price
    #[arg(long, value_name = "P", requires = "plans", allow_negative_numbers = true)]
    price: Option<f64>,
    /// A table of year, projected, harvest and volatility, for what the flags do not give
    #[arg(long, value_name = "FILE", requires = "plans")]
    prices: Option<PathBuf>,
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Plan")]
#[group(requires = "plans")]
pub struct RatingFlags {
    /// RMA's volatility factor, which a revenue plan needs
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    volatility: Option<f64>,
    /// Of a county's yield with the price [default: estimated with --prices, or else 0]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    correlation: Option<f64>,
    /// The marketing year's expected price, for ARC-CO [default: its benchmark price]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    mean_price: Option<f64>,
    /// The share of the total premium that is not expected indemnity [default: the plan's]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    load: Option<f64>,
    /// The share of the total premium that the government pays [default: the plan's]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    subsidy: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Published files")]
pub struct SeriesFlags {
    /// The crop to read from files that hold several
    #[arg(long, value_name = "NAME")]
    crop: Option<String>,
    /// The practice to read from files that hold several, as in nonirrigated
    #[arg(long, value_name = "NAME")]
    practice: Option<String>,
}

/// For a command that has no `--where` of its own.
#[derive(clap::Args)]
#[command(next_help_heading = "Published files")]
pub struct SelectionFlags {
    #[command(flatten)]
    series: SeriesFlags,
    /// Keep rows in which a column has this value, in the files that have that column
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = pair)]
    conditions: Vec<(String, String)>,
}

impl SeriesFlags {
    pub fn selection(self, conditions: Vec<(String, String)>) -> Selection {
        options!(Selection { crop: self.crop, practice: self.practice, conditions: conditions })
    }
}

impl SelectionFlags {
    pub fn selection(self) -> Selection {
        self.series.selection(self.conditions)
    }
}

impl ContractFlags {
    pub fn has_plans(&self) -> bool {
        !self.plans.is_empty()
    }

    pub fn reads_files(&self) -> bool {
        self.expected.is_some() || self.prices.is_some()
    }

    pub fn contract(self, rating: &RatingFlags) -> Contract {
        options!(Contract {
            plans: self.plans,
            floor: self.floor,
            scale: self.scale,
            expected: self.expected.map(Into::into),
            approved_yield: self.approved_yield,
            sum_insured: self.sum_insured,
            price: self.price,
            prices: self.prices.map(Into::into),
            volatility: rating.volatility,
            correlation: rating.correlation,
            mean_price: rating.mean_price,
            load: rating.load,
            subsidy: rating.subsidy,
        })
    }
}
