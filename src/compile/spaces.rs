//! Spaces made from coordinates, checks on those coordinates, and variograms.

use std::cell::OnceCell;
use std::rc::Rc;

use super::builtins::{Call, Function, Statistic};
use super::frame::Domain;
use super::lower::{Item, Lowerer};
use super::value::{Gap, Value};
use crate::diagnostic::{Diagnostic, Result};
use crate::gp::{Kernel, Points, Variogram};
use crate::syntax::ast::{Expr, ExprKind};
use crate::table::counties;

pub struct Space {
    pub domain: Domain,
    /// One for each element of the domain.
    pub points: Points,
    pub fitted: Vec<u32>,
    extremes: OnceCell<(f64, f64)>,
}

impl Space {
    /// Distances between fitted sites, enough of them for the statistic.
    pub fn distances(&self, statistic: Statistic) -> Vec<f64> {
        let points = self.points.select(&self.fitted);
        if matches!(statistic, Statistic::Min | Statistic::Max) && points.len() > 1 {
            let (least, greatest) = *self.extremes.get_or_init(|| points.extreme_distances());
            return vec![least, greatest];
        }
        points.pairs().map(|(_, _, distance)| distance).collect()
    }
}

impl Lowerer<'_> {
    pub fn space(&self, call: Call, function: Function) -> Result<Rc<Space>> {
        let arguments = match function {
            Function::Chordal => call.bind(&self.program.source, ["lon", "lat"], [])?.0.to_vec(),
            _ => call.at_least(&self.program.source, 1, "x, y, ...")?,
        };
        let values = arguments.iter().map(|one| self.value(one)).collect::<Result<Vec<_>>>()?;
        let domain = self.joined(&values.iter().collect::<Vec<_>>())?;
        let is_fitted = self.frame.fitted(&domain, &[]);
        let fitted: Vec<u32> =
            (0..is_fitted.len() as u32).filter(|&at| is_fitted[at as usize]).collect();
        if fitted.len() < 2 {
            if let Some(fault) = self.frame.one_site_fault() {
                return Err(fault.at(self.program.source.place(call.span)));
            }
            let fault = self.error(call.span, "a space needs several sites, and this has one");
            return Err(
                fault.hint("use coordinates from a table, and widen any --state or --where")
            );
        }
        let mut coordinates = Vec::new();
        for value in &values {
            let value = self.spread(value, &domain, "the space")?;
            self.require_coordinates(&value)?;
            let numbers = self.data(&value, "a coordinate")?;
            if fitted.iter().all(|&at| numbers[at as usize] == numbers[fitted[0] as usize]) {
                let text = self.program.text(value.span);
                let fault = self.error(
                    value.span,
                    format!("the coordinate `{text}` is constant over the sites"),
                );
                return Err(
                    fault.hint("leave it out, or use data with several sites that differ in it")
                );
            }
            coordinates.push(numbers.to_vec());
        }
        (0..self.frame.tables.len()).try_for_each(|table| self.check_degrees(table))?;
        let points = match &coordinates[..] {
            [lon, lat] if function == Function::Chordal => {
                if let Some(at) =
                    (0..lat.len()).find(|&at| lat[at].abs() > 90.0 || lon[at].abs() > 360.0)
                {
                    let here = self.frame.describe_element(&domain, at);
                    let message =
                        format!("{here} is at longitude {}, latitude {}", lon[at], lat[at]);
                    return Err(self
                        .error(call.span, message)
                        .hint("`chordal` takes degrees, longitude first; are they swapped?"));
                }
                Points::chordal(lon, lat)
            }
            _ => Points::new(coordinates),
        };
        self.outline_space(&arguments, &domain, &fitted)?;
        Ok(Rc::new(Space { domain, points, fitted, extremes: OnceCell::new() }))
    }

    fn require_coordinates(&self, value: &Value) -> Result<()> {
        let lacking: Vec<usize> =
            (0..self.frame.size(&value.domain)).filter(|&at| value.gap(at).is_some()).collect();
        let Some((at, Gap::Cell { table, column })) =
            lacking.first().and_then(|&at| Some((at, value.gap(at)?)))
        else {
            return self.require_whole(value);
        };
        let sites = &self.frame.tables[usize::from(table)];
        let more = if lacking.len() > 1 {
            format!(" (nor have {} more)", lacking.len() - 1)
        } else {
            String::new()
        };
        let message = format!(
            "{} has no coordinates{more}: {} gives it no `{}`",
            self.frame.describe_element(&value.domain, at),
            sites.file,
            sites.columns[usize::from(column)].name,
        );
        let first_row = |table: usize| {
            let index = self.frame.index(&self.frame.placed[table].domain, &value.domain)?;
            let mut elements = (0..index.len()).filter(|&element| index[element] as usize == at);
            elements
                .find_map(|element| self.frame.source_row(table, element))
                .map(|row| self.frame.tables[table].place(row))
        };
        let place = first_row(usize::from(table))
            .or_else(|| (0..self.frame.tables.len()).find_map(first_row));
        let hint = match self.frame.targets {
            Some(_) => "mend its code, or give its coordinates in the --sites file".into(),
            None => {
                let label = self.frame.labels(&value.domain, at).first().map(|label| label.1);
                let own = format!("--data {}=FILE", sites.name);
                let cure = match label.and_then(counties::why_absent) {
                    _ if sites.file != counties::TABLE_NAME => {
                        format!("mend its code, or give a table that has it with {own}")
                    }
                    Some(reason) => format!("{reason}\ngive a table that has it with {own}"),
                    None => format!(
                        "mend its code; if these are not US counties, give their coordinates with {own}"
                    ),
                };
                format!("{cure}\n--drop-unlocated leaves out the sites without coordinates")
            }
        };
        Err(Diagnostic::new(message)
            .at(place.unwrap_or_else(|| self.program.source.place(value.span)))
            .hint(hint))
    }

    /// Catches `lon` and `lat` swapped: by a latitude past a pole, or by where a US county is.
    fn check_degrees(&self, table: usize) -> Result<()> {
        let (lon, lat) = (self.frame.column(table, "lon"), self.frame.column(table, "lat"));
        let domain = &self.frame.placed[table].domain;
        let in_degrees = lon.iter().chain(&lat).all(|value| value.is_nan() || value.abs() <= 180.0);
        let is_swapped = |&at: &usize| {
            let county =
                self.frame.labels(domain, at).first().and_then(|label| counties::find(label.1));
            let mirrors = county
                .is_some_and(|county| (lon[at] - county.lat).hypot(lat[at] - county.lon) < 3.0);
            mirrors || (in_degrees && lat[at].abs() > 90.0 && lon[at].abs() <= 90.0)
        };
        let Some(at) = (0..lon.len()).filter(|&at| !lon[at].is_nan()).find(is_swapped) else {
            return Ok(());
        };
        let here = self.frame.describe_element(domain, at);
        let message = format!(
            "longitude and latitude look swapped: {here} has lon {} and lat {}",
            lon[at], lat[at]
        );
        let fault = Diagnostic::new(message)
            .hint("swap the headers, or pass --column lon=lat --column lat=lon");
        Err(match self.frame.line(table, domain, at) {
            Some(line) => fault.at(line),
            None => fault,
        })
    }

    pub fn as_space(&self, expr: &Expr) -> Result<Rc<Space>> {
        match self.item(expr)? {
            Item::Space(space) => Ok(space),
            _ => Err(self
                .error(expr.span, format!("`{}` is not a space", self.program.text(expr.span)))
                .hint("make one with `euclidean(x, y)` or `chordal(lon, lat)`")),
        }
    }

    /// One of a few words, such as a kernel's name.
    pub fn word<T: Copy>(&self, expr: &Expr, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let text =
            if let ExprKind::Name(text) = &expr.kind { text } else { self.program.text(expr.span) };
        choices.iter().find(|choice| choice.0 == text).map(|choice| choice.1).ok_or_else(|| {
            let names = choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
            self.error(expr.span, format!("unknown {what} `{text}`"))
                .hint(format!("choose from {names}"))
        })
    }

    pub fn kernel(&self, expr: Option<&Expr>) -> Result<Kernel> {
        expr.map_or(Ok(Kernel::Exponential), |expr| self.word(expr, "kernel", &Kernel::NAMED))
    }

    pub fn variogram(&self, call: Call) -> Result<Rc<Variogram>> {
        let ([x, space], []) = call.bind(&self.program.source, ["x", "space"], [])?;
        let space = self.as_space(space)?;
        let x = self.spread(&self.value(x)?, &space.domain, "the space")?;
        let values = self.data(&x, "a variogram")?;
        let sites: Vec<u32> =
            space.fitted.iter().copied().filter(|&at| x.gap(at as usize).is_none()).collect();
        let values: Vec<f64> = sites.iter().map(|&at| values[at as usize]).collect();
        Variogram::new(&space.points.select(&sites), &values).map(Rc::new).ok_or_else(|| {
            self.error(
                call.span,
                format!("{} sites have a value, too few for a variogram", sites.len()),
            )
            .hint("use more sites, or a prior that is not empirical")
        })
    }

    pub fn fitted_variogram(&self, call: Call, function: Function) -> Result<Value> {
        let ([variogram], [kernel]) = call.bind(&self.program.source, ["variogram"], ["kernel"])?;
        let Item::Variogram(found) = self.item(variogram)? else {
            let fault = self.error(
                variogram.span,
                format!("`{}` is not a variogram", self.program.text(variogram.span)),
            );
            return Err(fault.hint("make one with `variogram(x, space)`"));
        };
        let (sill, range) = found.fit(self.kernel(kernel)?);
        Ok(self.number(if function == Function::FittedSill { sill } else { range }, call.span))
    }
}
