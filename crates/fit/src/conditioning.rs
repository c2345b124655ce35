//! Finds the fields that can stand in for each other, and the order in which to make them.
//!
//! At each site the data's precision over such fields is a small matrix. Eliminating its rows one
//! by one gives each field's precision with the later ones free, and its slopes on the earlier ones.

use nalgebra::{DMatrix, DVector};

use phcdsl_compile::{Conditioning, PilotEstimates};

/// Fields with a smaller mean squared correlation do not repay the solves that condition them.
const MIN_SQUARED_CORRELATION: f64 = 0.1;
/// A site's curvature is kept within this factor of what its number of rows suggests.
const TRUST: f64 = 20.0;
/// And in no direction is it below this share of that.
const MIN_EIGENVALUE: f64 = 0.003;

/// Fields on the same sites, at one point of the posterior.
pub struct Peers<'a> {
    pub names: Vec<&'a str>,
    pub log_roughness: Vec<f64>,
    /// For each site, minus the Hessian of the log likelihood.
    pub curvatures: Vec<DMatrix<f64>>,
    pub rows: &'a [f64],
}

impl<'a> Peers<'a> {
    /// Rewrites the pilot estimates of those that are correlated.
    pub fn condition(&self, pilots: &mut PilotEstimates) {
        let Some(steadied) = self.steadied() else { return };
        for group in steadied.groups().iter().filter(|group| group.len() > 1) {
            steadied.select(group).eliminate(pilots);
        }
    }

    fn select(&self, members: &[usize]) -> Peers<'a> {
        let part = |all: &DMatrix<f64>| all.select_rows(members).select_columns(members);
        Peers {
            names: members.iter().map(|&at| self.names[at]).collect(),
            log_roughness: members.iter().map(|&at| self.log_roughness[at]).collect(),
            curvatures: self.curvatures.iter().map(part).collect(),
            rows: self.rows,
        }
    }

    /// Curvatures from a few rows are noisy, and need not be positive. `None` if not even their
    /// sum is.
    fn steadied(&self) -> Option<Peers<'a>> {
        let sites = || self.curvatures.iter().zip(self.rows);
        let sum: DMatrix<f64> = self.curvatures.iter().sum();
        let size = |(own, rows): (&DMatrix<f64>, &f64)| {
            own.diagonal().component_div(&sum.diagonal()).abs().sum() / rows
        };
        let mut sizes: Vec<f64> = sites().map(size).filter(|size| size.is_normal()).collect();
        sizes.sort_by(f64::total_cmp);
        let typical = *sizes.get(sizes.len() / 2)?;
        let bounded = |site: (&DMatrix<f64>, &f64)| match size(site) / typical {
            ratio if ratio.is_normal() => site.0 * (ratio.clamp(TRUST.recip(), TRUST) / ratio),
            _ => 0.0 * &sum,
        };
        let bounded: Vec<DMatrix<f64>> = sites().map(bounded).collect();
        let per_row = bounded.iter().sum::<DMatrix<f64>>() / self.rows.iter().sum::<f64>();
        let root = per_row.iter().all(|x| x.is_finite()).then(|| per_row.cholesky())??.unpack();
        let whitener = root.clone().try_inverse()?;
        let positive = |(own, rows): (&DMatrix<f64>, &f64)| {
            let mut eigen = (&whitener * own * whitener.transpose()).symmetric_eigen();
            eigen
                .eigenvalues
                .apply(|value| *value = value.abs().max(MIN_EIGENVALUE * rows.max(1.0)));
            &root * eigen.recompose() * root.transpose()
        };
        Some(Peers {
            names: self.names.clone(),
            log_roughness: self.log_roughness.clone(),
            curvatures: bounded.iter().zip(self.rows).map(positive).collect(),
            rows: self.rows,
        })
    }

    /// The connected components of the fields that are correlated.
    fn groups(&self) -> Vec<Vec<usize>> {
        let is_correlated = |a: usize, b: usize| {
            let squared = |own: &DMatrix<f64>| own[(a, b)].powi(2) / (own[(a, a)] * own[(b, b)]);
            let total: f64 =
                self.curvatures.iter().zip(self.rows).map(|(own, rows)| rows * squared(own)).sum();
            total >= MIN_SQUARED_CORRELATION * self.rows.iter().sum::<f64>()
        };
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for field in 0..self.names.len() {
            let joins = |group: &mut Vec<usize>| group.iter().any(|&at| is_correlated(at, field));
            let joined = groups.extract_if(.., joins).flatten().chain([field]).collect();
            groups.push(joined);
        }
        groups
    }

    /// The field that the data pin down best comes last, since the earlier ones take it as pinned.
    fn eliminate(mut self, pilots: &mut PilotEstimates) {
        let count = self.names.len();
        let mut left: Vec<usize> = (0..count).collect();
        // How far each field follows those that are left.
        let mut follows = DMatrix::<f64>::identity(count, count);
        let mut steps = Vec::new();
        while !left.is_empty() {
            let sum: DMatrix<f64> = self.curvatures.iter().sum();
            let signal = |&at: &usize| {
                let prior = |of: usize| follows[(of, at)].powi(2) / self.log_roughness[of].exp();
                sum[(at, at)] / (0..count).map(prior).sum::<f64>()
            };
            let best =
                (0..left.len()).max_by(|a, b| signal(&left[*a]).total_cmp(&signal(&left[*b])));
            let last = left.remove(best.unwrap_or_default());
            let columns: Vec<DVector<f64>> =
                self.curvatures.iter().map(|own| own.column(last).into()).collect();
            for (own, column) in self.curvatures.iter_mut().zip(&columns) {
                *own -= column * column.transpose() / column[last];
            }
            let before = follows.clone();
            follows -= before.column(last) * sum.row(last) / sum[(last, last)];
            steps.push((last, columns, before));
        }
        let order: Vec<usize> = steps.iter().rev().map(|step| step.0).collect();
        for (place, (own, columns, follows)) in steps.iter().rev().enumerate() {
            let Some(pilot) = pilots.get_mut(self.names[*own]) else { continue };
            let slopes = |&on: &usize| {
                let slopes = columns.iter().map(|column| column[on] / column[*own]);
                (self.names[on].to_string(), slopes.collect())
            };
            let followed = |&later: &usize| {
                let shares = order[..=place].iter().map(|&on| follows[(later, on)]);
                (self.names[later].to_string(), shares.collect())
            };
            pilot.precision = columns.iter().map(|column| column[*own]).collect();
            pilot.conditioning = Conditioning {
                earlier: order[..place].iter().map(slopes).collect(),
                later: order[place + 1..].iter().map(followed).collect(),
            };
        }
    }
}
