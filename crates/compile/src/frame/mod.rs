//! The domains that values live on, and the maps between them.

mod axes;
mod derived;
mod labels;
mod targets;

use std::cell::RefCell;
use std::collections::HashMap;

pub use axes::key_order;
pub use derived::{combinations, wave_numbers};

use crate::Request;
use crate::program::Program;
use axes::Axis;
use phcdsl_diagnostic::{Diagnostic, Place, Result};
use phcdsl_graph::{Index, MISSING};
use phcdsl_table::{Table, Values};
use targets::Targets;

/// The most elements in one array.
pub const MAX_ELEMENTS: usize = 20_000_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    /// Every combination of these axes' levels, the last changing fastest. None make a scalar.
    Axes(Vec<usize>),
    /// The rows of a table in which keys and times may repeat.
    Rows(usize),
}

pub const SCALAR: Domain = Domain::Axes(Vec::new());

impl Default for Domain {
    fn default() -> Domain {
        SCALAR
    }
}

/// A table placed on its domain.
pub struct Placed {
    pub domain: Domain,
    /// The table's row for each element, or `MISSING`.
    pub source: Vec<u32>,
    /// For a domain of rows: each of its axes, with every row's level.
    pub levels: Vec<(usize, Vec<u32>)>,
    /// Which of the table's rows have an outcome, if it has outcomes.
    pub observed: Option<Vec<bool>>,
}

pub struct Frame<'a> {
    pub tables: &'a [Table],
    pub axes: Vec<Axis>,
    /// For each of the model's factors.
    pub factors: Vec<derived::FactorLevels>,
    pub placed: Vec<Placed>,
    pub targets: Option<Targets>,
    indexes: RefCell<HashMap<(Domain, Domain), Option<Index>>>,
}

impl<'a> Frame<'a> {
    pub fn new(program: &Program, tables: &'a [Table], request: Option<&Request>) -> Result<Self> {
        let (axes, factors) = (axes::fitted_axes(program, tables)?, Vec::new());
        let mut frame = Frame {
            tables,
            axes,
            factors,
            placed: Vec::new(),
            targets: None,
            indexes: RefCell::default(),
        };
        let wanted = match request {
            Some(Request::Forecast { sites, year, fitted_effects }) => {
                Some(frame.extend(program, sites, *year, *fitted_effects)?)
            }
            _ => None,
        };
        for at in 0..tables.len() {
            let placed = frame.place(program, at)?;
            frame.placed.push(placed);
        }
        frame.targets = wanted.map(|wanted| frame.find_targets(wanted));
        Ok(frame)
    }

    /// Labels the bases and the pairs. `codes` has the fitted values of each factor that is a number,
    /// and `sizes` the number of columns of each basis that counts them from the data.
    pub fn add_levels(
        &mut self,
        program: &Program,
        codes: Vec<Vec<f64>>,
        sizes: &[usize],
    ) -> Result<()> {
        self.factors = derived::add_levels(program, codes, sizes, &mut self.axes)?;
        Ok(())
    }

    pub fn axis(&self, name: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.name == name)
    }

    /// A refusal that names the only site, if the data have just one.
    pub fn one_site_fault(&self) -> Option<Diagnostic> {
        let keys = || self.axes.iter().filter(|axis| axis.first_time.is_none() && !axis.is_derived);
        let axis = keys().next().filter(|_| keys().all(|axis| axis.fitted == 1))?;
        let site = format!("{} {}", axis.name, axis.labels[0]);
        let message = format!("this model needs several sites, and the data have only {site}");
        Some(Diagnostic::new(message).with_hint(
            "add its neighbours' rows, or widen any ⟦state⟧ or ⟦where⟧\na baseline rates one site \
             alone: `premium ⟦baseline hckg⟧ ⟦data FILE⟧`, or `backtest ⟦baselines hckg⟧` without a model",
        ))
    }

    /// A table's axes, less those that another of them decides.
    pub fn own_axes(&self, table: usize) -> Vec<usize> {
        self.essential(
            self.tables[table].columns.iter().filter_map(|one| self.axis(&one.name)).collect(),
        )
    }

    fn essential(&self, mut axes: Vec<usize>) -> Vec<usize> {
        axes.sort_unstable();
        axes.dedup();
        let all = axes.clone();
        axes.retain(|&axis| {
            !axes::deciders(&self.axes, axis).skip(1).any(|finer| all.contains(&finer))
        });
        axes
    }

    fn place(&self, program: &Program, at: usize) -> Result<Placed> {
        let (table, own) = (&self.tables[at], self.own_axes(at));
        let observed = axes::observed_rows(program, at, table);
        let levels_on = |axis: usize| {
            table.column(&self.axes[axis].name).map(|column| self.axes[axis].levels(column))
        };
        let levels: Vec<Vec<u32>> = own.iter().filter_map(|&axis| levels_on(axis)).collect();
        let inside = |row: &usize| levels.iter().all(|levels| levels[*row] != MISSING);
        let rows: Vec<usize> = (0..table.len()).filter(inside).collect();
        let grid = Domain::Axes(own.clone());
        let may_be_grid = !program.tables[at].repeated && !own.is_empty();
        if may_be_grid && self.size(&grid) <= MAX_ELEMENTS {
            let mut source = vec![MISSING; self.size(&grid)];
            let unique = rows.iter().all(|&row| {
                let sizes = own.iter().map(|&axis| self.axes[axis].labels.len());
                let cell = sizes
                    .zip(&levels)
                    .fold(0, |cell, (size, levels)| cell * size + levels[row] as usize);
                std::mem::replace(&mut source[cell], row as u32) == MISSING
            });
            if unique {
                return Ok(Placed { domain: grid, source, levels: Vec::new(), observed });
            }
        }
        if rows.is_empty() {
            let message = format!("no row of {} matches the observations", table.file);
            let fault = program.error(program.tables[at].name.span, message);
            return Err(
                fault.with_hint("check that its keys and years are written as in the other tables")
            );
        }
        let of_rows = |levels: &Vec<u32>| rows.iter().map(|&row| levels[row]).collect();
        let levels = own.into_iter().zip(levels.iter().map(of_rows)).collect();
        Ok(Placed {
            domain: Domain::Rows(at),
            source: rows.iter().map(|&row| row as u32).collect(),
            levels,
            observed,
        })
    }

    pub fn size(&self, domain: &Domain) -> usize {
        match domain {
            Domain::Axes(axes) => {
                axes.iter().fold(1, |size, &at| size.saturating_mul(self.axes[at].labels.len()))
            }
            Domain::Rows(table) => self.placed[*table].source.len(),
        }
    }

    pub fn axes_of(&self, domain: &Domain) -> Vec<usize> {
        match domain {
            Domain::Axes(axes) => axes.clone(),
            Domain::Rows(table) => {
                self.placed[*table].levels.iter().map(|levels| levels.0).collect()
            }
        }
    }

    pub fn time_axis(&self, domain: &Domain) -> Option<usize> {
        self.axes_of(domain).into_iter().rfind(|&axis| self.axes[axis].first_time.is_some())
    }

    /// One element's level on an axis, if the domain decides it. It may be `MISSING`.
    pub fn level(&self, domain: &Domain, element: usize, axis: usize) -> Option<u32> {
        let own = match domain {
            Domain::Axes(axes) => axes.iter().position(|&own| own == axis).map(|at| {
                let stride: usize =
                    axes[at + 1..].iter().map(|&later| self.axes[later].labels.len()).product();
                (element / stride % self.axes[axis].labels.len()) as u32
            }),
            Domain::Rows(table) => self.placed[*table]
                .levels
                .iter()
                .find(|own| own.0 == axis)
                .map(|own| own.1[element]),
        };
        own.or_else(|| {
            let (fine, map) = self.axes[axis].decided_by.as_ref()?;
            Some(map.get(self.level(domain, element, *fine)? as usize).copied().unwrap_or(MISSING))
        })
    }

    pub fn covers(&self, from: &Domain, to: &Domain) -> bool {
        from == to
            || matches!(to, Domain::Axes(axes) if axes.iter().all(|&axis| self.level(from, 0, axis).is_some()))
    }

    /// For each element of `from`, the element of `to` that it belongs to.
    pub fn index(&self, from: &Domain, to: &Domain) -> Option<Index> {
        let make = || {
            let (elements, axes) = (0..self.size(from), self.axes_of(to));
            if from == to {
                return elements.map(|element| element as u32).collect();
            }
            let place = |element: usize| {
                axes.iter().try_fold(0, |place, &axis| {
                    let level =
                        self.level(from, element, axis).filter(|level| *level != MISSING)?;
                    Some(place * self.axes[axis].labels.len() as u32 + level)
                })
            };
            elements.map(|element| place(element).unwrap_or(MISSING)).collect()
        };
        let mut indexes = self.indexes.borrow_mut();
        indexes
            .entry((from.clone(), to.clone()))
            .or_insert_with(|| self.covers(from, to).then(make))
            .clone()
    }

    /// The least domain that covers both, if some table has it.
    pub fn join(&self, a: &Domain, b: &Domain) -> Option<Domain> {
        let covers_both = |domain: &Domain| self.covers(domain, a) && self.covers(domain, b);
        if let Some(either) = [a, b].into_iter().find(|one| covers_both(one)) {
            return Some(either.clone());
        }
        // A basis goes with anything that is laid out by dimensions.
        let mut all = [a, b].into_iter().flat_map(|one| self.axes_of(one));
        if let Some(derived) = all.find(|&axis| self.axes[axis].is_derived) {
            let Domain::Axes(rest) =
                self.join(&self.without(a, derived), &self.without(b, derived))?
            else {
                return None;
            };
            let grid = Domain::Axes(self.essential([rest, vec![derived]].concat()));
            return (self.size(&grid) <= MAX_ELEMENTS).then_some(grid);
        }
        let table = self.placed.iter().map(|placed| &placed.domain).find(|one| covers_both(one))?;
        let union = self.essential([self.axes_of(a), self.axes_of(b)].concat());
        let is_panel = union.len() == 2 && self.axes[union[1]].first_time.is_some();
        let grid = Domain::Axes(union);
        let fits = covers_both(&grid) && self.size(&grid) <= MAX_ELEMENTS;
        Some(if fits && (is_panel || matches!(table, Domain::Axes(_))) {
            grid
        } else {
            table.clone()
        })
    }

    /// Rows stay rows.
    pub fn without(&self, domain: &Domain, axis: usize) -> Domain {
        match domain {
            Domain::Axes(axes) => {
                Domain::Axes(axes.iter().copied().filter(|own| *own != axis).collect())
            }
            Domain::Rows(_) => domain.clone(),
        }
    }

    /// The elements of a grid that are at one level of one of its axes.
    pub fn slice(&self, domain: &Domain, axis: usize, level: usize) -> Index {
        let later = self.axes_of(domain).into_iter().filter(|own| *own > axis).collect();
        let (stride, levels) = (self.size(&Domain::Axes(later)), self.axes[axis].labels.len());
        let element = |at: usize| ((at / stride * levels + level) * stride + at % stride) as u32;
        (0..self.size(domain) / levels).map(element).collect()
    }

    /// Which elements were part of the fit, leaving aside their levels on `free` axes.
    pub fn fitted(&self, domain: &Domain, free: &[usize]) -> Vec<bool> {
        let mut extended = self.axes_of(domain);
        extended.retain(|axis| {
            !free.contains(axis) && self.axes[*axis].fitted < self.axes[*axis].labels.len()
        });
        let by_time = free.iter().any(|&axis| self.axes[axis].first_time.is_some());
        let is_fitted = |element: usize| {
            let was_observed = match domain {
                Domain::Axes(_) => true,
                Domain::Rows(table) => {
                    match (self.source_row(*table, element), &self.placed[*table].observed) {
                        (None, _) => by_time,
                        (Some(row), observed) => {
                            observed.as_ref().is_none_or(|observed| observed[row])
                        }
                    }
                }
            };
            let is_old = |&axis: &usize| {
                self.level(domain, element, axis) < Some(self.axes[axis].fitted as u32)
            };
            was_observed && extended.iter().all(is_old)
        };
        (0..self.size(domain)).map(is_fitted).collect()
    }

    pub fn source_row(&self, table: usize, element: usize) -> Option<usize> {
        Some(self.placed[table].source[element])
            .filter(|row| *row != MISSING)
            .map(|row| row as usize)
    }

    /// A column of numbers on its table's domain, NaN where there is no value.
    pub fn column(&self, table: usize, name: &str) -> Vec<f64> {
        let mut placed = vec![f64::NAN; self.placed[table].source.len()];
        if let Some(Values::Numbers(values)) = self.tables[table].column(name) {
            phcdsl_graph::gather(values, &self.placed[table].source, &mut placed);
        }
        placed
    }

    pub fn time(&self, domain: &Domain, element: usize) -> Option<i32> {
        let axis = self.time_axis(domain)?;
        self.axes[axis].time(self.level(domain, element, axis)?)
    }

    /// The line of a table that an element's value came from.
    pub fn line(&self, table: usize, domain: &Domain, element: usize) -> Option<Place> {
        let at = self.index(domain, &self.placed[table].domain)?[element];
        (at != MISSING)
            .then(|| self.source_row(table, at as usize))?
            .map(|row| self.tables[table].place(row))
    }
}
