//! Single values that are far both from their own site's record and from its neighbours'.
//!
//! A value's anomaly is its log ratio to its site's level in the nearest years. Weather moves
//! neighbours together and a slip of the hand does not, so what counts is the part of the anomaly
//! that the neighbours' median anomaly in that year leaves unexplained.

use crate::panel::{NEIGHBOURS, Outcome, Panel};
use crate::robust::{median, quantile, running_levels};
use crate::wording::{Findings, figure};

/// The least log ratio that earns a warning: a factor of 2.2.
const MIN_DISTANCE: f64 = 0.8;
/// The limit grows by these multiples of the local spread. Crops fail further than they thrive.
const SPREADS_DOWN: f64 = 2.0;
const SPREADS_UP: f64 = 1.2;
/// And by this share of the furthest that a neighbour went the same way: disasters are ragged.
const SHARE_OF_EXTREME: f64 = 0.6;
/// With no neighbour to bear out a disaster, only a fall to about a sixth is suspect. The floor
/// sinks to the usual limit as neighbours are added.
const MIN_LONE_FALL: f64 = 1.8;
/// With fewer than this many listed neighbours in a year, any of that year's sites will do.
const MIN_NEIGHBOURS: usize = 3;
/// A rise must also clear the neighbours' values by this, unless it is as large as a decimal slip.
const MIN_LEAD: f64 = 0.2;
const MIN_SLIP: f64 = 1.8;
const SPREAD_QUANTILE: f64 = 0.9;

pub struct Residuals {
    /// For each cell. NaN where its site has too short a record.
    pub anomalies: Vec<f64>,
    nearby: Vec<Nearby>,
    /// For each site, the size of the unexplained anomaly that a tenth of the values there and
    /// nearby exceed.
    pub spreads: Vec<f64>,
    /// The same for the whole panel.
    pub spread: f64,
}

/// The anomalies of a cell's neighbours at its time; 0 if it has none.
#[derive(Clone, Copy, Default)]
struct Nearby {
    count: usize,
    median: f64,
    least: f64,
    greatest: f64,
    /// The greatest of their logs.
    top: Option<f64>,
}

pub struct Outlier {
    row: usize,
    /// The log ratios of the value to its site's level, and to what its neighbours imply.
    anomaly: f64,
    residual: f64,
    has_neighbours: bool,
}

impl Residuals {
    pub fn new(panel: &Panel) -> Residuals {
        let mut anomalies = Vec::with_capacity(panel.cells.len());
        for site in 0..panel.sites.len() {
            let points: Vec<_> = panel.series(site).iter().map(|c| (c.time, c.log)).collect();
            anomalies.extend(running_levels(&points).zip(&points).map(|(level, at)| at.1 - level));
        }
        let nearby = nearby(panel, &anomalies);
        let sizes: Vec<f64> =
            anomalies.iter().zip(&nearby).map(|(own, near)| (own - near.median).abs()).collect();
        let local_spread = |site: usize| {
            let sites = panel.neighbours[site].iter().take(NEIGHBOURS).chain([&site]);
            let sizes = sites.flat_map(|&one| &sizes[panel.sites[one].clone()]);
            quantile(sizes.copied(), SPREAD_QUANTILE)
        };
        let spreads = (0..panel.sites.len()).map(local_spread).collect();
        Residuals { spread: quantile(sizes, SPREAD_QUANTILE), anomalies, nearby, spreads }
    }

    pub fn outliers(&self, panel: &Panel) -> Vec<Outlier> {
        let mut found = Vec::new();
        for ((cell, &anomaly), near) in panel.cells.iter().zip(&self.anomalies).zip(&self.nearby) {
            let (residual, spread) = (anomaly - near.median, self.spreads[cell.site]);
            let rise =
                MIN_DISTANCE + SPREADS_UP * spread + SHARE_OF_EXTREME * near.greatest.max(0.0);
            let fall =
                MIN_DISTANCE + SPREADS_DOWN * spread - SHARE_OF_EXTREME * near.least.min(0.0);
            let alone = 1.0 - near.count as f64 / NEIGHBOURS as f64;
            let fall = fall.max(MIN_DISTANCE + alone * (MIN_LONE_FALL - MIN_DISTANCE));
            // A site that takes up irrigation leaps, but only to where its neighbours are.
            let is_top = near.top.is_none_or(|top| cell.log > top + MIN_LEAD);
            if (anomaly.min(residual) > rise && (is_top || residual > MIN_SLIP))
                || anomaly.max(residual) < -fall
            {
                let has_neighbours = near.count > 0;
                found.push(Outlier { row: cell.row, anomaly, residual, has_neighbours });
            }
        }
        found
    }
}

fn nearby(panel: &Panel, anomalies: &[f64]) -> Vec<Nearby> {
    let mut all = vec![Nearby::default(); panel.cells.len()];
    let mut by_site = vec![f64::NAN; panel.sites.len()];
    let mut logs = by_site.clone();
    let site_of = |at: &usize| panel.cells[*at].site;
    for members in panel.periods.values() {
        let groups: Vec<&[usize]> = members.chunk_by(|a, b| site_of(a) == site_of(b)).collect();
        let sites: Vec<usize> = groups.iter().map(|group| site_of(&group[0])).collect();
        for (group, &site) in groups.iter().zip(&sites) {
            by_site[site] = median(group.iter().map(|&at| anomalies[at]));
            logs[site] = panel.cells[group[0]].log;
        }
        for (place, (group, &site)) in groups.iter().zip(&sites).enumerate() {
            let mut values = panel.nearby(site, &by_site);
            if values.len() < MIN_NEIGHBOURS {
                let others = sites[place.saturating_sub(NEIGHBOURS / 2)..].iter();
                let others = others.filter(|other| **other != site).take(NEIGHBOURS);
                values = others.map(|&other| by_site[other]).filter(|x| !x.is_nan()).collect();
            }
            if !values.is_empty() {
                let near = Nearby {
                    count: values.len(),
                    least: values.iter().copied().fold(f64::MAX, f64::min),
                    greatest: values.iter().copied().fold(f64::MIN, f64::max),
                    median: median(values),
                    top: panel.nearby(site, &logs).into_iter().reduce(f64::max),
                };
                group.iter().for_each(|&at| all[at] = near);
            }
        }
        sites.iter().for_each(|&site| (by_site[site], logs[site]) = (f64::NAN, f64::NAN));
    }
    all
}

pub fn report(mut outliers: Vec<Outlier>, outcome: &Outcome, findings: &mut Findings) {
    outliers.sort_by(|a, b| b.residual.abs().total_cmp(&a.residual.abs()));
    let describe = |&Outlier { row, anomaly, residual, has_neighbours }: &Outlier| {
        let value = outcome.values[row];
        let mut text = format!(
            "`{}` is {value}{}, where its own record suggests {}",
            outcome.name,
            outcome.whereabouts(row),
            figure(value / anomaly.exp())
        );
        if has_neighbours {
            text +=
                &format!(", or {} given how its neighbours fared", figure(value / residual.exp()));
        }
        let is_decimal = residual.abs() > MIN_SLIP;
        let cause = if is_decimal { "a misplaced decimal point" } else { "a typing error" };
        let doubt = match has_neighbours || anomaly > 0.0 {
            true => "",
            false => "no other site shows whether the crop failed, so ",
        };
        (row, format!("{text}; {doubt}look for {cause}, and mend or empty the cell if it is wrong"))
    };
    let rest = format!("`{}` is also far from its own record", outcome.name);
    findings.warn_of_each(outliers.iter().map(describe).collect(), &rest);
}
