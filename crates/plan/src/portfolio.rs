//! The loss distribution of a book of contracts under one price, gross and net of reinsurance.
//!
//! The model simulates the counties' yields together. Each simulated year then gets one price
//! shock `z`, joined by a Gaussian copula to the mean of the counties' normal scores, weighted by
//! liability. That link is set so that the counties' own correlations with `z` average the one asked for.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::correlation::{normal_scores, ranks};
use crate::definition::{Basis, Plan};
use crate::expected::{Expectations, remark_on_given};
use crate::forecaster::{Cover, Forecaster};
use crate::holdings::{Book, Holding, HoldingsFile};
use crate::price::PriceRisk;
use crate::quote::Request;
use crate::reinsurance::{Fund, QUOTA_SHARE, check_retention};
use crate::yield_file::Outcome;
use crate::{Remarks, listed};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_math::phi_inverse;
use phcdsl_math::random::stream;
use phcdsl_posterior::{Fitted, Forecasts};
use phcdsl_rating::{Empirical, Forecast, joint_yields};
use phcdsl_table::counties::{State, state_of};

/// Clear of the streams of chains, which count up from 0, and of yields, which count down.
const PRICE_STREAM: u64 = 1 << 62;

/// How the insurer places its business under the Standard Reinsurance Agreement.
#[derive(Clone, Copy)]
pub struct Placement {
    /// For rows that name none.
    pub fund: Fund,
    /// Of the Commercial Fund.
    pub retention: f64,
}

/// Years that were simulated for all sites together.
struct Simulation {
    sites: usize,
    /// By year, and then by site.
    yields: Vec<f64>,
    seed: u64,
}

/// The distribution of a year's total indemnity.
pub struct Losses {
    pub liability: f64,
    pub premium: f64,
    pub mean: f64,
    pub sd: f64,
    pub one_in_20: f64,
    pub one_in_100: f64,
    /// That the indemnities exceed the premium.
    pub chance_of_loss: f64,
}

pub struct BookLosses {
    pub coverage: Option<f64>,
    /// The total of the contracts' expected indemnities, each priced on its own.
    pub fair_premium: f64,
    pub gross: Losses,
    /// `None` if nothing in the book is reinsured.
    pub net: Option<Losses>,
}

/// A holding, priced.
struct Line<'a> {
    holding: &'a Holding,
    site: usize,
    expected_yield: f64,
    risk: PriceRisk,
    liability: f64,
    fair_premium: f64,
    premium: f64,
}

impl Request {
    /// `forecasts` are those that `fitted` gives for the file's sites.
    pub fn portfolio(
        &self,
        file: &HoldingsFile,
        placement: Placement,
        fitted: &Fitted,
        forecasts: &Forecasts,
        remarks: &mut Remarks,
    ) -> Result<Vec<BookLosses>> {
        check_retention(placement.retention)?;
        let books = file.books(self, placement.fund, forecasts.year, remarks)?;
        let forecaster = Forecaster::Model(fitted, forecasts);
        let priced = self.price_books(&books, &Outcome::of(fitted)?, forecaster, remarks)?;
        let simulation = Simulation {
            sites: forecasts.sites.len(),
            yields: joint_yields(*fitted, forecasts, usize::MAX)?,
            seed: fitted.seed,
        };
        let mut all = Vec::new();
        for (book, lines) in books.iter().zip(priced) {
            let shocks = price_shocks(&lines, &simulation, remarks);
            let (gross, net) = simulate(&lines, &shocks, placement.retention, &simulation, remarks);
            let fair_premium = lines.iter().map(|line| line.fair_premium).sum();
            all.push(BookLosses { coverage: book.coverage, fair_premium, gross, net });
        }
        Ok(all)
    }

    fn price_books<'b>(
        &self,
        books: &'b [Book],
        outcome: &Outcome,
        forecaster: Forecaster,
        remarks: &mut Remarks,
    ) -> Result<Vec<Vec<Line<'b>>>> {
        let (year, sites, means) = (forecaster.year(), forecaster.sites(), forecaster.means());
        let places: BTreeMap<&str, usize> = sites.iter().copied().zip(0..).collect();
        let (expectations, holdings) =
            (self.expectations(outcome, year, &sites, remarks)?, &books[0].holdings);
        let contracts: Vec<_> = holdings.iter().map(|holding| &holding.contract).collect();
        self.choices.warn_of_idle(&contracts, remarks);
        let prices =
            self.market.prices(&contracts, &sites, &expectations, &self.selection, remarks)?;
        let price_of = |holding: &Holding| holding.price.or(prices.price(&holding.contract.plan));
        check_units(holdings, price_of)?;
        for holding in holdings {
            prices.remark(&holding.contract, price_of(holding), remarks);
        }
        let cover = |holding: &'b Holding| {
            let (contract, name) = (&holding.contract, &holding.site);
            let lacks = |what: &str| {
                Diagnostic::new(format!("{name} has no {what}"))
                    .at(holding.place.clone())
                    .with_hint("a total needs every row: mend it, or remove it")
            };
            let site = *places.get(name.as_str()).ok_or_else(|| lacks("forecast"))?;
            let expected_yield = holding
                .expected_yield
                .or_else(|| expectations.of(&contract.plan, name, Some(means[site])));
            let expected_yield = expected_yield.ok_or_else(|| lacks("expected yield"))?;
            let risk = prices.risk(&contract.plan, price_of(holding))?;
            Ok(Cover { site, contract, expected_yield, risk })
        };
        // Row by row, so that a site's contracts in all books are priced together.
        let in_order =
            (0..holdings.len()).flat_map(|row| books.iter().map(move |book| &book.holdings[row]));
        let covers = in_order.clone().map(cover).collect::<Result<Vec<Cover>>>()?;
        let rates = forecaster.rates(&covers, remarks)?;
        let mut lines: Vec<Vec<Line>> = books.iter().map(|_| Vec::new()).collect();
        for (at, (holding, cover)) in in_order.zip(covers).enumerate() {
            let (Cover { site, contract, expected_yield, risk }, rate) = (cover, rates[at].mean);
            let liability = holding.acres
                * contract.protection(expected_yield, price_of(holding).unwrap_or(1.0));
            let premium = liability * holding.rate.unwrap_or(contract.bill(rate, 1.0).loaded_rate);
            let fair_premium = rate * liability;
            lines[at % books.len()].push(Line {
                holding,
                site,
                expected_yield,
                risk,
                liability,
                fair_premium,
                premium,
            });
        }
        remark_on_gaps(&lines[0], &means, &expectations, remarks);
        Ok(lines)
    }
}

/// Once for the rows that state an expected yield, and for each plan's other rows.
fn remark_on_gaps(
    lines: &[Line],
    means: &[f64],
    expectations: &Expectations,
    remarks: &mut Remarks,
) {
    let mut groups: BTreeMap<Option<&str>, (&Plan, BTreeMap<&str, f64>)> = BTreeMap::new();
    for line in lines {
        let (Holding { site, contract, expected_yield, .. }, mean) =
            (line.holding, means[line.site]);
        let name = expected_yield.is_none().then_some(contract.plan.name.as_str());
        let (_, gaps) = groups.entry(name).or_insert((&contract.plan, BTreeMap::new()));
        let (gap, widest) = (mean / line.expected_yield - 1.0, gaps.entry(site).or_default());
        *widest = if gap.abs() > widest.abs() { gap } else { *widest };
    }
    for (name, (plan, gaps)) in groups {
        let gaps = Vec::from_iter(gaps);
        match name {
            Some(_) => expectations.remark_on_gaps(plan, &gaps, remarks),
            None => remark_on_given("the portfolio's expected yields", &gaps, remarks),
        }
    }
}

/// Money and bushels cannot be added up.
fn check_units(holdings: &[Holding], price_of: impl Fn(&Holding) -> Option<f64>) -> Result<()> {
    let is_money = |holding: &&Holding| holding.contract.is_in_money(price_of(holding));
    match holdings.iter().find(|holding| !is_money(holding)) {
        Some(holding) if holdings.iter().any(|holding| is_money(&holding)) => Err(Diagnostic::new(
            "this row has no price or sum insured, so it cannot be added to the others",
        )
        .at(holding.place.clone())
        .with_hint("give it in a column `price` or `sum_insured`")),
        _ => Ok(()),
    }
}

/// `z` for each simulated year.
fn price_shocks(lines: &[Line], simulation: &Simulation, remarks: &mut Remarks) -> Vec<f64> {
    let sites = simulation.sites;
    let years = simulation.yields.len() / sites;
    let mut weights = vec![0.0; sites];
    let mut correlation = 0.0;
    for line in lines.iter().filter(|line| line.holding.contract.plan.basis != Basis::Yield) {
        weights[line.site] += line.liability;
        correlation = line.risk.correlation;
    }
    let total: f64 = weights.iter().sum();
    if total == 0.0 {
        return vec![0.0; years];
    }
    let by_rank: Vec<f64> =
        (1..=years).map(|rank| phi_inverse(rank as f64 / (years + 1) as f64)).collect();
    let mut index = vec![0.0; years];
    let weighted: Vec<usize> =
        (0..sites).filter(|&site| weights[site] > 0.0 && correlation != 0.0).collect();
    // A few sites at a time, so that memory stays small and the sums keep their order.
    for some in weighted.chunks(16) {
        let ranked = some.par_iter().map(|&site| {
            ranks(&Vec::from_iter(simulation.yields[site..].iter().step_by(sites).copied()))
        });
        for (&site, ranks) in some.iter().zip(ranked.collect::<Vec<_>>()) {
            for (sum, rank) in index.iter_mut().zip(ranks) {
                *sum += weights[site] / total * by_rank[rank as usize - 1];
            }
        }
    }
    let scores = normal_scores(&index);
    // The counties' mean correlation with the index's score.
    let reach = index.iter().zip(&scores).map(|(a, b)| a * b).sum::<f64>() / years as f64;
    let link = if reach > 0.0 { correlation / reach } else { 0.0 };
    if correlation.abs() > reach + 0.01 {
        remarks.warn(format!(
            "the model's counties move too little together to have a correlation of {correlation} with one price, \
             so the portfolio has {:.2}; a model with a yearly shock, such as `recommended`, allows more",
            reach.copysign(correlation)
        ));
    }
    let (link, mut rng) = (link.clamp(-1.0, 1.0), stream(simulation.seed, PRICE_STREAM));
    let shock = |score: &f64| {
        link * score + (1.0 - link * link).sqrt() * rng.sample::<f64, _>(StandardNormal)
    };
    normal_scores(&scores.iter().map(shock).collect::<Vec<_>>())
}

/// The business that the agreement settles together, or with `None` that which it does not cover.
type Pool = Option<(&'static State, Fund)>;

fn simulate(
    lines: &[Line],
    shocks: &[f64],
    retention: f64,
    simulation: &Simulation,
    remarks: &mut Remarks,
) -> (Losses, Option<Losses>) {
    let pool_of = |line: &Line| -> Pool {
        let Holding { site, contract, fund, .. } = line.holding;
        Some((state_of(site).filter(|_| contract.plan.reinsured)?, *fund))
    };
    let mut pools: Vec<(Pool, f64, Vec<&Line>)> = Vec::new();
    for line in lines {
        let pool = pool_of(line);
        let at = pools.iter().position(|(own, ..)| *own == pool).unwrap_or(pools.len());
        if at == pools.len() {
            pools.push((pool, 0.0, Vec::new()));
        }
        pools[at].1 += line.premium;
        pools[at].2.push(line);
    }
    let kept =
        |pool: &Pool| pool.map_or(1.0, |(_, fund)| fund.retention(retention) * (1.0 - QUOTA_SHARE));
    let years = simulation.yields.par_chunks_exact(simulation.sites).zip(shocks);
    let totals = years.map(|(yields, &z)| {
        let (mut gross, mut net) = (0.0, 0.0);
        for (pool, premium, lines) in &pools {
            let paid = |line: &&Line| {
                line.liability
                    * line
                        .holding
                        .contract
                        .loss_cost(yields[line.site] / line.expected_yield, line.risk.ratio(z))
            };
            let indemnity: f64 = lines.iter().map(paid).sum();
            gross += indemnity;
            net += match pool {
                Some((state, fund)) if *premium > 0.0 => {
                    kept(pool) * premium * (1.0 - fund.net_gain(state, indemnity / premium))
                }
                Some(_) => 0.0,
                None => indemnity,
            };
        }
        (gross, net)
    });
    let (gross, net): (Vec<f64>, Vec<f64>) = totals.unzip();
    let is_reinsured = pools.iter().any(|(pool, ..)| pool.is_some());
    if let Some((_, _, outside)) = pools.iter().find(|(pool, ..)| pool.is_none() && is_reinsured) {
        let names: std::collections::BTreeSet<&String> =
            outside.iter().map(|line| &line.holding.contract.plan.name).collect();
        remarks.note(format!(
            "the net figures hold in full the rows that the agreement does not cover, of {}",
            listed(names)
        ));
    }
    let losses = |totals: Vec<f64>, share: &dyn Fn(&Pool) -> f64| {
        let total = |part: fn(&Line) -> f64| {
            lines.iter().map(|line| share(&pool_of(line)) * part(line)).sum()
        };
        Losses::new(totals, total(|line| line.liability), total(|line| line.premium))
    };
    (losses(gross, &|_| 1.0), is_reinsured.then(|| losses(net, &kept)))
}

impl Losses {
    fn new(totals: Vec<f64>, liability: f64, premium: f64) -> Losses {
        let years = Empirical::new(totals);
        Losses {
            liability,
            premium,
            mean: years.mean(),
            sd: years.variance().sqrt(),
            one_in_20: years.quantile(0.95),
            one_in_100: years.quantile(0.99),
            chance_of_loss: 1.0 - years.cdf(premium),
        }
    }
}
