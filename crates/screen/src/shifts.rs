//! Changes of units or practice: a lasting step in the whole panel or in one site, a whole year
//! that is out of line, and a whole site that is.
//!
//! The panel's series is the time effects of a median polish, and a site's is its logs less those
//! effects.

use std::collections::BTreeMap;

use crate::panel::{Cell, NEIGHBOURS, Outcome, Panel};
use crate::robust::{median, quantile, running_levels};
use crate::steps::{Step, steps};
use crate::wording::{Findings, factor};

/// The least log ratios of a rise and a fall. New seed and irrigation raise whole states' yields
/// within a few years, and nothing but a short run of bad weather lowers them.
const MIN_PANEL_STEP: [f64; 2] = [0.4, 0.2];
const MIN_SITE_STEP: [f64; 2] = [0.5, 0.45];
/// A noisier step that the neighbours share is a run of bad weather in one part of a wide panel.
const MAX_SHARED_NOISE: f64 = 0.1;

/// The least rise and fall of a whole year. A fall must also be nearly as even as other years.
const MIN_YEAR_RISE: f64 = 0.65;
const MIN_YEAR_FALL: f64 = 2.0;
const MAX_UNEVENNESS: f64 = 2.5;
const MAX_UNEVEN: f64 = 0.3;

/// A site's least distance from its neighbours, and the multiple of the usual one that is added.
const MIN_SITE_DISTANCE: f64 = 1.2;
const USUAL_DISTANCES: f64 = 4.0;
/// Fewer sites have no majority to say which of them has changed.
const MIN_SITES: usize = 3;

pub struct Shift {
    kind: Kind,
    /// The first row that it affects.
    row: usize,
    /// As a log ratio.
    size: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    PanelStep,
    Year,
    SiteStep,
    Site,
    /// Of a site with too few values to have a record.
    Value,
}

/// Takes the shifts that it finds out of the panel's logs, so that each is reported once.
pub fn remove(panel: &mut Panel) -> Vec<Shift> {
    let mut shifts = Vec::new();
    let has_majority = panel.sites.len() >= MIN_SITES;
    let (mut levels, mut effects) = panel.polish();
    if has_majority {
        let points = effects.iter().map(|(time, effect)| (*time, *effect)).collect();
        for Step { time, size, .. } in steps(points, MIN_PANEL_STEP) {
            let row = panel.cells[panel.periods[&time][0]].row;
            shifts.push(Shift { kind: Kind::PanelStep, row, size });
            lower(&mut panel.cells, size, |cell| cell.time >= time);
        }
        if !shifts.is_empty() {
            (levels, effects) = panel.polish();
        }
    }
    for (time, size) in odd_years(panel, &levels, &effects) {
        shifts.push(Shift {
            kind: Kind::Year,
            row: panel.cells[panel.periods[&time][0]].row,
            size,
        });
        lower(&mut panel.cells, size, |cell| cell.time == time);
        effects.entry(time).and_modify(|effect| *effect -= size);
    }
    let lead = |cell: &Cell| cell.log - if has_majority { effects[&cell.time] } else { 0.0 };
    let of_sites: Vec<_> =
        (0..panel.sites.len()).map(|site| site_steps(panel, site, lead)).collect();
    let stepped: Vec<bool> = of_sites.iter().map(|steps| !steps.is_empty()).collect();
    for (own, steps) in panel.sites.iter().zip(of_sites) {
        let cells = &mut panel.cells[own.clone()];
        for Step { time, size, .. } in steps {
            let row = cells[cells.partition_point(|cell| cell.time < time)].row;
            shifts.push(Shift { kind: Kind::SiteStep, row, size });
            // The part that is nearer the other sites is taken to be right.
            let first = median(cells.iter().filter(|cell| cell.time < time).map(lead));
            let usual = median(levels.iter().copied());
            match (first - usual).abs() < (first + size - usual).abs() {
                true => lower(cells, size, |cell| cell.time >= time),
                false => lower(cells, -size, |cell| cell.time < time),
            }
        }
    }
    shifts.extend(odd_sites(panel, lead, &stepped));
    shifts
}

fn site_steps(panel: &Panel, site: usize, lead: impl Fn(&Cell) -> f64) -> Vec<Step> {
    let by_time = panel.series(site).chunk_by(|a, b| a.time == b.time);
    let points = by_time.map(|same| (same[0].time, median(same.iter().map(&lead)))).collect();
    let is_weather = |step: &Step| {
        let jump = |&other: &usize| {
            let cells = panel.series(other);
            let at = cells.partition_point(|cell| cell.time < step.time);
            Some(lead(cells.get(at)?) - lead(cells.get(at.checked_sub(1)?)?))
        };
        let shared = median(panel.neighbours[site].iter().filter_map(jump).take(NEIGHBOURS));
        step.noise > MAX_SHARED_NOISE && shared / step.size > 0.5
    };
    steps(points, MIN_SITE_STEP).into_iter().filter(|step| !is_weather(step)).collect()
}

fn lower(cells: &mut [Cell], size: f64, is_affected: impl Fn(&Cell) -> bool) {
    cells.iter_mut().filter(|cell| is_affected(cell)).for_each(|cell| cell.log -= size);
}

fn odd_years(panel: &Panel, levels: &[f64], effects: &BTreeMap<i32, f64>) -> Vec<(i32, f64)> {
    let points: Vec<(i32, f64)> = effects.iter().map(|(time, effect)| (*time, *effect)).collect();
    let anomalies: Vec<f64> =
        running_levels(&points).zip(&points).map(|(level, point)| point.1 - level).collect();
    let swing = quantile(anomalies.iter().map(|anomaly| anomaly.abs()), 0.75);
    let unevenness = |(members, effect): (&Vec<usize>, &f64)| {
        let cells = members.iter().map(|&at| panel.cells[at]);
        let distances = cells.map(|cell| (cell.log - levels[cell.site] - effect).abs());
        if members.len() > 1 { median(distances) } else { f64::NAN }
    };
    let uneven: Vec<f64> = panel.periods.values().zip(effects.values()).map(unevenness).collect();
    let max_uneven = (0.05 + MAX_UNEVENNESS * median(uneven.iter().copied())).min(MAX_UNEVEN);
    let is_odd = |at: &usize| {
        // Of two values, the median is moved by a fault in one.
        let has_majority = panel.periods[&points[*at].0].len() >= MIN_SITES;
        let (anomaly, is_even) = (anomalies[*at], uneven[*at] < max_uneven);
        (anomaly > MIN_YEAR_RISE + 1.5 * swing && (has_majority || is_even))
            || (anomaly < -MIN_YEAR_FALL && is_even)
    };
    (0..points.len()).filter(is_odd).map(|at| (points[at].0, anomalies[at])).collect()
}

fn odd_sites(panel: &Panel, lead: impl Fn(&Cell) -> f64, stepped: &[bool]) -> Vec<Shift> {
    const MIN_RECORD: usize = 4;
    let sites = 0..panel.sites.len();
    let levels: Vec<f64> =
        sites.clone().map(|at| median(panel.series(at).iter().map(&lead))).collect();
    let around = |site: usize| match panel.nearby(site, &levels) {
        nearby if nearby.len() < MIN_SITES => f64::NAN,
        nearby => median(nearby),
    };
    let around: Vec<f64> = sites.clone().map(around).collect();
    let usual = quantile(levels.iter().zip(&around).map(|(own, near)| (own - near).abs()), 0.75);
    let mut shifts = Vec::new();
    for site in sites.filter(|&site| !stepped[site]) {
        let cells = panel.series(site);
        let mut test = |kind, cell: &Cell, level: f64| {
            let size = level - around[site];
            if size.abs() > MIN_SITE_DISTANCE + USUAL_DISTANCES * usual {
                shifts.push(Shift { kind, row: cell.row, size });
            }
        };
        match cells.len() {
            MIN_RECORD.. => test(Kind::Site, &cells[0], levels[site]),
            _ => cells.iter().for_each(|cell| test(Kind::Value, cell, lead(cell))),
        }
    }
    shifts
}

pub fn report(shifts: Vec<Shift>, outcome: &Outcome, findings: &mut Findings) {
    const CURE: &str = "convert the values, or keep one kind with ⟦years⟧ or ⟦where⟧";
    let name = outcome.name;
    let describe = |&Shift { kind, row, size }: &Shift| {
        let (site, factor) = (outcome.site(row), factor(size));
        let of_site = if site.is_empty() { String::new() } else { format!(" for {site}") };
        let time = outcome.times.map_or(0, |(_, times)| times[row]);
        let text = match kind {
            Kind::PanelStep => format!(
                "from {time} on, `{name}` is {factor} what it was before, across the panel; if the \
                 units or the practice changed, {CURE}"
            ),
            Kind::Year => format!(
                "in {time}, `{name}` is {factor} what it is before and after, across the panel; if \
                 those rows are in other units, convert them"
            ),
            Kind::SiteStep => format!(
                "from {time} on, `{name}`{of_site} is {factor} what it was before; if the units or \
                 the practice changed, {CURE}"
            ),
            Kind::Site => format!(
                "`{name}`{of_site} is {factor} its neighbours' throughout; if it is in other \
                 units, convert it"
            ),
            Kind::Value => format!(
                "`{name}` is {}{}, which is {factor} its neighbours'; mend or empty the cell if \
                 it is wrong",
                outcome.values[row],
                outcome.whereabouts(row)
            ),
        };
        (row, text)
    };
    for (kinds, rest) in [
        ([Kind::PanelStep, Kind::Year], "also shifts across the panel"),
        ([Kind::SiteStep, Kind::Site], "also shifts in the series that begin or change"),
        ([Kind::Value; 2], "is also far from its neighbours'"),
    ] {
        let own = shifts.iter().filter(|shift| kinds.contains(&shift.kind));
        findings.warn_of_each(own.map(describe).collect(), &format!("`{name}` {rest}"));
    }
}
