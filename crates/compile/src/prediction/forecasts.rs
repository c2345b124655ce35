//! Which element answers for each site of a forecast, and which sites have none.

use std::collections::HashMap;

use crate::frame::{Domain, key_order};
use crate::lower::{self, Context, Environment};
use crate::tree::Forecast;
use crate::{ForecastPlan, SiteRecord, Subject};
use phcdsl_diagnostic::{Diagnostic, Result};

type Levels = Vec<Option<u32>>;

/// The forecast of a derived quantity, where the model asks for one.
pub fn of_quantity(env: &mut dyn Environment) -> Result<Option<ForecastPlan>> {
    let cx = env.lowering().cx;
    let (Some(Forecast { name, quantity: Some(id) }), Some(targets)) =
        (&cx.model.forecast, &cx.frame.targets)
    else {
        return Ok(None);
    };
    let (wanted, value) = (&targets.wanted, lower::value(env, *id)?);
    let domain = &value.domain;
    let is_wanted = |&at: &usize| {
        let site = wanted.site_axis.and_then(|axis| {
            Some(&cx.frame.axes[axis].labels[cx.frame.level(domain, at, axis)? as usize])
        });
        site.is_none_or(|site| wanted.sites.contains(site))
            && cx.frame.time(domain, at).is_none_or(|time| Some(time) == wanted.year)
    };
    let elements: Vec<usize> = (0..cx.frame.size(domain)).filter(is_wanted).collect();
    let fault =
        |at| value.missing(at).map(|reason| cx.missing_error(reason, domain, at, name.span));
    plan(cx, Subject::Quantity(value.node), domain, &elements, fault).map(Some)
}

/// Sites with a fault are skipped; if all have one, the first is the error.
pub fn plan(
    cx: Context,
    subject: Subject,
    domain: &Domain,
    elements: &[usize],
    fault: impl Fn(usize) -> Option<Diagnostic>,
) -> Result<ForecastPlan> {
    let wanted = cx.frame.targets.as_ref().map(|targets| &targets.wanted);
    let time_axis = wanted.and_then(|wanted| wanted.time_axis).map(|at| &cx.frame.axes[at]);
    let mut keys = cx.frame.axes_of(domain);
    keys.retain(|&axis| cx.frame.axes[axis].first_time.is_none());
    let (records, observed_range) = site_records(cx, &keys);
    let mut plan = ForecastPlan {
        year: wanted.and_then(|wanted| wanted.year),
        subject,
        sites: Vec::new(),
        skipped: Vec::new(),
        records: HashMap::new(),
        data_years: time_axis.and_then(|axis| axis.time(0).zip(axis.time(axis.fitted as u32 - 1))),
        observed_range,
    };
    let time = cx.frame.time_axis(domain).map(|axis| cx.frame.axes[axis].name.as_str());
    for &at in elements {
        let labels = cx.frame.labels(domain, at).into_iter().filter(|label| Some(label.0) != time);
        let mut site = labels.map(|label| label.1).collect::<Vec<_>>().join("/");
        if site.is_empty() {
            site =
                if matches!(domain, Domain::Rows(_)) { (at + 1).to_string() } else { "all".into() };
        }
        let record = records.get(&levels(cx, domain, at, &keys));
        plan.records.insert(site.clone(), record.copied().unwrap_or_default());
        match fault(at) {
            Some(fault) => plan.skipped.push((site, fault.message().to_string())),
            None => plan.sites.push((site, at)),
        }
    }
    plan.sites.sort_by_cached_key(|(site, _)| key_order(site));
    if plan.sites.is_empty() {
        let nothing =
            Diagnostic::new("there is no site to forecast").with_hint("list at least one");
        return Err(elements.first().and_then(|&at| fault(at)).unwrap_or(nothing));
    }
    Ok(plan)
}

/// The outcome's record for each combination of levels on `keys`, and its range over all.
fn site_records(cx: Context, keys: &[usize]) -> (HashMap<Levels, SiteRecord>, (f64, f64)) {
    let (mut records, mut range) = (HashMap::<_, SiteRecord>::new(), (f64::NAN, f64::NAN));
    if let Some((table, column)) = cx.program.forecast_outcome() {
        let (domain, outcomes) = (&cx.frame.placed[table].domain, cx.frame.column(table, column));
        for (at, value) in outcomes.into_iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let record = records.entry(levels(cx, domain, at, keys)).or_default();
            record.count += 1;
            record.last_year = record.last_year.max(cx.frame.time(domain, at));
            range = (range.0.min(value), range.1.max(value));
        }
    }
    (records, range)
}

fn levels(cx: Context, domain: &Domain, element: usize, axes: &[usize]) -> Levels {
    axes.iter().map(|&axis| cx.frame.level(domain, element, axis)).collect()
}
