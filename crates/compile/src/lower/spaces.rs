//! Spaces made from coordinates, checks on those coordinates, and variograms.

use std::cell::OnceCell;

use super::{Context, Missing, Value};
use crate::frame::Domain;
use crate::tree::{Metric, SpaceId, Statistic};
use phcdsl_diagnostic::{Diagnostic, Result, Span};
use phcdsl_gp::{Points, Variogram};
use phcdsl_table::counties;

pub struct Space {
    pub domain: Domain,
    /// One for each element of the domain.
    pub points: Points,
    pub fitted: Vec<u32>,
    extremes: OnceCell<(f64, f64)>,
}

impl Space {
    pub fn new(cx: Context, id: SpaceId, values: &[Value]) -> Result<Space> {
        let (domain, span) = (cx.typed.sites(id)?, cx.model[id].span);
        let is_fitted = cx.frame.fitted(&domain, &[]);
        let fitted: Vec<u32> =
            (0..is_fitted.len() as u32).filter(|&at| is_fitted[at as usize]).collect();
        if fitted.len() < 2 {
            if let Some(fault) = cx.frame.one_site_fault() {
                return Err(fault.at(cx.program.source.place(span)));
            }
            let fault = cx.error(span, "a space needs several sites, and this has one");
            return Err(
                fault.with_hint("use coordinates from a table, and widen any ⟦state⟧ or ⟦where⟧")
            );
        }
        let mut coordinates = Vec::new();
        for value in values {
            let value = cx.expand(value, &domain);
            require_coordinates(cx, &value)?;
            let numbers = cx.data(&value, "a coordinate")?;
            if fitted.iter().all(|&at| numbers[at as usize] == numbers[fitted[0] as usize]) {
                let text = cx.program.text(value.span);
                let fault = cx.error(
                    value.span,
                    format!("the coordinate `{text}` is constant over the sites"),
                );
                return Err(fault
                    .with_hint("leave it out, or use data with several sites that differ in it"));
            }
            coordinates.push(numbers.to_vec());
        }
        (0..cx.frame.tables.len()).try_for_each(|table| check_degrees(cx, table))?;
        let points = match cx.model[id].metric {
            Metric::Euclidean => Points::new(coordinates),
            Metric::Chordal => {
                let (lon, lat) = (&coordinates[0], &coordinates[1]);
                if let Some(at) =
                    (0..lat.len()).find(|&at| lat[at].abs() > 90.0 || lon[at].abs() > 360.0)
                {
                    let here = cx.frame.describe_element(&domain, at);
                    let message =
                        format!("{here} is at longitude {}, latitude {}", lon[at], lat[at]);
                    let hint = "`chordal` takes degrees, longitude first; are they swapped?";
                    return Err(cx.error(span, message).with_hint(hint));
                }
                Points::chordal(lon, lat)
            }
        };
        Ok(Space { domain, points, fitted, extremes: OnceCell::new() })
    }

    /// Distances between fitted sites, enough of them for the statistic.
    pub fn distances(&self, statistic: Statistic) -> Vec<f64> {
        let points = self.points.select(&self.fitted);
        if matches!(statistic, Statistic::Min | Statistic::Max) && points.len() > 1 {
            let (least, greatest) = *self.extremes.get_or_init(|| points.extreme_distances());
            return vec![least, greatest];
        }
        points.pairs().map(|(_, _, distance)| distance).collect()
    }

    pub fn variogram(&self, cx: Context, x: &Value, span: Span) -> Result<Variogram> {
        let x = cx.expand(x, &self.domain);
        let values = cx.data(&x, "a variogram")?;
        let sites: Vec<u32> =
            self.fitted.iter().copied().filter(|&at| x.missing(at as usize).is_none()).collect();
        let values: Vec<f64> = sites.iter().map(|&at| values[at as usize]).collect();
        Variogram::new(&self.points.select(&sites), &values).ok_or_else(|| {
            cx.error(span, format!("{} sites have a value, too few for a variogram", sites.len()))
                .with_hint("use more sites, or a prior that is not empirical")
        })
    }
}

fn require_coordinates(cx: Context, value: &Value) -> Result<()> {
    let lacking: Vec<usize> =
        (0..cx.frame.size(&value.domain)).filter(|&at| value.missing(at).is_some()).collect();
    let Some((at, Missing::Cell { table, column })) =
        lacking.first().and_then(|&at| Some((at, value.missing(at)?)))
    else {
        return cx.require_complete(value);
    };
    let sites = &cx.frame.tables[usize::from(table)];
    let more = if lacking.len() > 1 {
        format!(" (nor have {} more)", lacking.len() - 1)
    } else {
        String::new()
    };
    let message = format!(
        "{} has no coordinates{more}: {} gives it no `{}`",
        cx.frame.describe_element(&value.domain, at),
        sites.file,
        sites.columns[usize::from(column)].name,
    );
    let first_row = |table: usize| {
        let index = cx.frame.index(&cx.frame.placed[table].domain, &value.domain)?;
        let mut elements = (0..index.len()).filter(|&element| index[element] as usize == at);
        elements
            .find_map(|element| cx.frame.source_row(table, element))
            .map(|row| cx.frame.tables[table].place(row))
    };
    let place =
        first_row(usize::from(table)).or_else(|| (0..cx.frame.tables.len()).find_map(first_row));
    let hint = match cx.frame.targets {
        Some(_) => "mend its code, or give its coordinates in the ⟦sites⟧ file".into(),
        None => {
            let label = cx.frame.labels(&value.domain, at).first().map(|label| label.1);
            let own = format!("⟦data {}=FILE⟧", sites.name);
            let cure = match label.and_then(counties::why_absent) {
                _ if sites.file != counties::TABLE_NAME => {
                    format!("mend its code, or give a table that has it with {own}")
                }
                Some(reason) => format!("{reason}\ngive a table that has it with {own}"),
                None => format!(
                    "mend its code; if these are not US counties, give their coordinates with {own}"
                ),
            };
            format!("{cure}\n⟦drop-unlocated⟧ leaves out the sites without coordinates")
        }
    };
    Err(Diagnostic::new(message)
        .at(place.unwrap_or_else(|| cx.program.source.place(value.span)))
        .with_hint(hint))
}

/// Catches `lon` and `lat` swapped: by a latitude past a pole, or by where a US county is.
fn check_degrees(cx: Context, table: usize) -> Result<()> {
    let (lon, lat) = (cx.frame.column(table, "lon"), cx.frame.column(table, "lat"));
    let domain = &cx.frame.placed[table].domain;
    let in_degrees = lon.iter().chain(&lat).all(|value| value.is_nan() || value.abs() <= 180.0);
    let is_swapped = |&at: &usize| {
        let county = cx.frame.labels(domain, at).first().and_then(|label| counties::find(label.1));
        let mirrors =
            county.is_some_and(|county| (lon[at] - county.lat).hypot(lat[at] - county.lon) < 3.0);
        mirrors || (in_degrees && lat[at].abs() > 90.0 && lon[at].abs() <= 90.0)
    };
    let Some(at) = (0..lon.len()).filter(|&at| !lon[at].is_nan()).find(is_swapped) else {
        return Ok(());
    };
    let here = cx.frame.describe_element(domain, at);
    let message = format!(
        "longitude and latitude look swapped: {here} has lon {} and lat {}",
        lon[at], lat[at]
    );
    let fault = Diagnostic::new(message)
        .with_hint("swap the headers, or pass ⟦column lon=lat⟧ ⟦column lat=lon⟧");
    Err(match cx.frame.line(table, domain, at) {
        Some(line) => fault.at(line),
        None => fault,
    })
}
