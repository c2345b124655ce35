//! The retain-or-cede game against RMA's own rates, judged by what was really paid.
//!
//! An insurer retains the business that its forecast prices below RMA's premium, and cedes the
//! rest, as in the papers' game. Counties share their weather, so the unit of
//! both tests is the year: a sign test, and a bootstrap that resamples whole years.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rand::RngExt;
use rayon::prelude::*;

use crate::business::{Business, read_business};
use crate::definition::Basis;
use crate::payoff::Pricer;
use crate::price::PriceRisk;
use crate::price_table::read_prices;
use crate::quote::Request;
use crate::yield_file::{Outcome, Role, Yields};
use crate::{Remarks, listed, quantile};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_math::random::stream;
use phcdsl_rating::{Record, SignTest};
use phcdsl_table::Input;

const RESAMPLES: usize = 10_000;
/// With fewer, resampling says little about other years.
const MIN_YEARS_TO_RESAMPLE: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Account {
    pub rows: usize,
    pub premium: f64,
    pub indemnity: f64,
}

impl Account {
    pub fn loss_ratio(&self) -> Option<f64> {
        (self.premium > 0.0).then(|| self.indemnity / self.premium)
    }

    fn add(&mut self, other: Account) {
        self.rows += other.rows;
        self.premium += other.premium;
        self.indemnity += other.indemnity;
    }
}

/// Some business, split by what the insurer did with it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Split {
    pub retained: Account,
    pub ceded: Account,
    /// The indemnity that the insurer's forecasts expected of both.
    pub fair_premium: f64,
}

impl Split {
    pub fn whole(&self) -> Account {
        let mut whole = self.retained;
        whole.add(self.ceded);
        whole
    }

    /// The indemnity that a year's choices saved, against retaining as much premium evenly across
    /// its business. Choosing at random saves nothing on average, whatever the weather.
    pub fn saving(&self) -> f64 {
        let even = self.whole().loss_ratio().unwrap_or(0.0) * self.retained.premium;
        if self.ceded.rows == 0 { 0.0 } else { even - self.retained.indemnity }
    }
}

/// One method's game, on one plan or on all.
#[derive(Clone, Debug)]
pub struct Game {
    pub method: String,
    pub plan: Option<String>,
    pub years: BTreeMap<i32, Split>,
}

impl Game {
    pub fn total(&self) -> Split {
        let mut total = Split::default();
        for year in self.years.values() {
            total.retained.add(year.retained);
            total.ceded.add(year.ceded);
            total.fair_premium += year.fair_premium;
        }
        total
    }

    /// A year is won if its retained business had the lower loss ratio.
    pub fn sign_test(&self) -> SignTest {
        let mut test = SignTest::default();
        for year in self.years.values() {
            match year.retained.loss_ratio().zip(year.ceded.loss_ratio()) {
                _ if year.whole().indemnity == 0.0 => test.without_indemnities += 1,
                Some((retained, ceded)) if retained < ceded => test.wins += 1,
                Some((retained, ceded)) if retained > ceded => test.losses += 1,
                _ => test.undecided += 1,
            }
        }
        test
    }

    /// The years' savings, as a share of all premium.
    pub fn gain(&self) -> f64 {
        gain(self.years.values())
    }

    /// The 5% and 95% points of the gain.
    pub fn gain_interval(&self) -> Option<(f64, f64)> {
        let (years, mut rng) = (Vec::from_iter(self.years.values()), stream(1, 0));
        if years.len() < MIN_YEARS_TO_RESAMPLE {
            return None;
        }
        let resample = |_| gain((0..years.len()).map(|_| years[rng.random_range(0..years.len())]));
        let gains: Vec<f64> = (0..RESAMPLES).map(resample).collect();
        Some((quantile(gains.clone(), 0.05), quantile(gains, 0.95)))
    }

    fn enter(&mut self, row: &Business, fair_premium: f64) {
        let year = self.years.entry(row.year).or_default();
        let side = if fair_premium < row.premium { &mut year.retained } else { &mut year.ceded };
        side.add(Account { rows: 1, premium: row.premium, indemnity: row.indemnity });
        year.fair_premium += fair_premium;
    }
}

fn gain<'a>(years: impl Iterator<Item = &'a Split>) -> f64 {
    let sums =
        |(saved, premium), year: &Split| (saved + year.saving(), premium + year.whole().premium);
    let (saved, premium) = years.fold((0.0, 0.0), sums);
    saved / premium
}

type ByCell<'a> = HashMap<(&'a str, i32), &'a Record>;

/// Each method's games: on all plans, and then on each. Methods play the county-years that all of
/// them forecast. Without a file of expected yields, the means of the method `stand_in` take their
/// place, or else each method's own.
pub fn play(
    request: &Request,
    business: &Input,
    methods: &[(&str, &[Record])],
    stand_in: Option<&str>,
    remarks: &mut Remarks,
) -> Result<Vec<Game>> {
    let cells: Vec<ByCell> = methods
        .iter()
        .map(|(_, records)| {
            records.iter().map(|one| ((one.case.county.as_str(), one.case.year), one)).collect()
        })
        .collect();
    let is_forecast = |county: &str, year| {
        cells.iter().all(|own| own.get(&(county, year)).is_some_and(|one| one.expected_yield > 0.0))
    };
    let rows = read_business(business, &request.plans, is_forecast, &request.selection, remarks)?;
    let rows = with_risks(request, rows, remarks)?;
    let published = published_yields(request, &rows, remarks)?;
    let stand_in = stand_in.map(|name| {
        methods.iter().position(|(own, _)| *own == name).ok_or_else(|| {
            let names = listed(methods.iter().map(|(own, _)| own));
            Diagnostic::new(format!("the backtest has no method `{name}`"))
                .with_hint(format!("it has {names}"))
        })
    });
    let stand_in = stand_in.transpose()?;
    if published.is_none() {
        let whose = stand_in.map_or("each method's own means".into(), |at| {
            format!("the means of `{}`", methods[at].0)
        });
        remarks.note(format!(
            "{whose} stand in for RMA's expected yields; ⟦expected⟧ gives the real ones"
        ));
    }
    let mut games = Vec::new();
    for (at, (method, _)) in methods.iter().enumerate() {
        let rates = rows.par_iter().map(|(row, risk)| {
            let cell = (row.county.as_str(), row.year);
            let expected = match &published {
                Some(years) => {
                    *years.get(&row.year)?.get(&row.county).filter(|value| **value > 0.0)?
                }
                None => cells[stand_in.unwrap_or(at)][&cell].expected_yield,
            };
            Some((row, Pricer::new(cells[at][&cell]).rate(&row.contract, expected, risk)))
        });
        let rates: Vec<(&Business, f64)> = rates.flatten().collect();
        for plan in [None].into_iter().chain(request.plans.iter().map(|plan| Some(&plan.name))) {
            let mut game =
                Game { method: method.to_string(), plan: plan.cloned(), years: BTreeMap::new() };
            let own = rates
                .iter()
                .filter(|(row, _)| plan.is_none_or(|name| *name == row.contract.plan.name));
            own.for_each(|(row, rate)| game.enter(row, rate * row.liability));
            games.extend((!game.years.is_empty()).then_some(game));
        }
    }
    if games.is_empty() {
        return Err(Diagnostic::new("no row of the business has an expected yield")
            .with_hint("the file of ⟦expected⟧ needs the backtest's counties and years"));
    }
    Ok(games)
}

/// Leaves out revenue plans in the years that have no volatility.
fn with_risks(
    request: &Request,
    rows: Vec<Business>,
    remarks: &mut Remarks,
) -> Result<Vec<(Business, PriceRisk)>> {
    let market = &request.market;
    let counties = Vec::from_iter(rows.iter().map(|row| row.county.as_str()));
    let table =
        market.table.as_ref().map(|file| read_prices(file, &counties, &request.selection, remarks));
    let table = table.transpose()?.unwrap_or_default();
    let (mut kept, mut lacking) = (Vec::new(), BTreeSet::new());
    for row in rows {
        match market.volatility.or_else(|| table.years.get(&row.year)?.volatility) {
            _ if row.contract.plan.basis == Basis::Yield => kept.push((row, PriceRisk::NONE)),
            Some(volatility) => kept
                .push((row, PriceRisk::new(volatility, market.stated_correlation(remarks), 1.0)?)),
            None => drop(lacking.insert(row.year)),
        }
    }
    if kept.is_empty() {
        return Err(Diagnostic::new("revenue plans need each year's volatility")
            .with_hint("give a table of them with ⟦prices⟧"));
    }
    if !lacking.is_empty() {
        remarks.note(format!(
            "revenue plans are not played in {}, for which ⟦prices⟧ gives no volatility",
            listed(lacking)
        ));
    }
    Ok(kept)
}

fn published_yields(
    request: &Request,
    rows: &[(Business, PriceRisk)],
    remarks: &mut Remarks,
) -> Result<Option<BTreeMap<i32, Yields>>> {
    let Some(file) = &request.expected else { return Ok(None) };
    let table = Outcome::USUAL.load(file, Role::Expected, &request.selection, remarks)?;
    if !table.has_years() {
        return Err(Diagnostic::new(format!("{} has no years", file.display()))
            .with_hint("give it a column `year`"));
    }
    let counties = Vec::from_iter(rows.iter().map(|(row, _)| row.county.as_str()));
    let mut years = BTreeMap::new();
    for year in BTreeSet::from_iter(rows.iter().map(|(row, _)| row.year)) {
        years.insert(year, table.select(Some(year), &counties, remarks)?.yields);
    }
    let absent = rows.iter().filter(|(row, _)| !years[&row.year].contains_key(&row.county)).count();
    if absent > 0 {
        remarks.warn(format!(
            "{} has no yield for {absent} of the {} rows, which are not played",
            file.display(),
            rows.len()
        ));
    }
    Ok(Some(years))
}
