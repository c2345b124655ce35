//! The eigenvectors of a map's Laplacian D - W, where W marks the pairs of neighbours and D counts
//! each region's. Conditional autoregressions are independent along them.

use std::sync::{Arc, Mutex, PoisonError};

use faer::Mat;

use crate::eigen;

/// A fit compiles its model several times, and a large map takes seconds to decompose.
const REMEMBERED: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub struct Adjacency {
    /// Each region's neighbours. One that is beyond the last region is held fixed.
    pub neighbours: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// Exactly 0 for the level of a component that borders on nothing fixed.
    pub eigenvalue: f64,
    /// For such a component, the geometric mean of its regions' variances under an intrinsic
    /// autoregression (Sørbye and Rue 2014, "Scaling intrinsic Gaussian Markov random field priors").
    pub scale: Option<f64>,
    /// The number of regions in its component.
    pub regions: usize,
}

pub struct Spectrum {
    /// Orthonormal, one after another.
    pub vectors: Arc<[f64]>,
    pub modes: Vec<Mode>,
    /// What each region's entries are multiplied by: 1, or if normalised the inverse root of D.
    pub weights: Vec<f64>,
}

impl Mode {
    pub fn is_island(&self) -> bool {
        self.regions == 1 && self.eigenvalue == 0.0
    }
}

impl Adjacency {
    /// The sets of regions that are joined to each other.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let (mut is_seen, mut all) = (vec![false; self.neighbours.len()], Vec::new());
        for start in 0..self.neighbours.len() {
            let (mut members, mut open) = (Vec::new(), vec![start]);
            while let Some(at) = open.pop() {
                if is_seen.get_mut(at).is_some_and(|seen| !std::mem::replace(seen, true)) {
                    members.push(at);
                    open.extend(&self.neighbours[at]);
                }
            }
            members.sort_unstable();
            all.extend(Some(members).filter(|members| !members.is_empty()));
        }
        all
    }

    /// If `normalised`, that of the Laplacian with the inverse root of D on both sides.
    pub fn spectrum(&self, normalised: bool) -> Arc<Spectrum> {
        static KNOWN: Mutex<Vec<(Adjacency, bool, Arc<Spectrum>)>> = Mutex::new(Vec::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = known.iter().find(|one| one.0 == *self && one.1 == normalised) {
            return found.2.clone();
        }
        let spectrum = Arc::new(self.decompose(normalised));
        known.insert(0, (self.clone(), normalised, spectrum.clone()));
        known.truncate(REMEMBERED);
        spectrum
    }

    fn decompose(&self, normalised: bool) -> Spectrum {
        let size = self.neighbours.len();
        let weight =
            |own: &Vec<usize>| if normalised { (own.len().max(1) as f64).powf(-0.5) } else { 1.0 };
        let weights: Vec<f64> = self.neighbours.iter().map(weight).collect();
        let (mut vectors, mut modes) = (vec![0.0; size * size], Vec::new());
        for members in self.components() {
            let (regions, mut is_closed) = (members.len(), true);
            let mut laplacian = Mat::zeros(regions, regions);
            for (row, &region) in members.iter().enumerate() {
                let own = &self.neighbours[region];
                laplacian[(row, row)] = own.len() as f64 * weights[region].powi(2);
                for other in own {
                    match members.binary_search(other) {
                        Ok(column) => laplacian[(row, column)] = -weights[region] * weights[*other],
                        Err(_) => is_closed = false,
                    }
                }
            }
            let (mut values, own) = eigen(&laplacian);
            let scale = is_closed.then(|| typical_variance(&values, &own));
            if is_closed {
                values[0] = 0.0;
            }
            for (at, eigenvalue) in values.into_iter().enumerate() {
                let vector = &mut vectors[modes.len() * size..][..size];
                members.iter().zip(own.col_as_slice(at)).for_each(|(&row, x)| vector[row] = *x);
                modes.push(Mode { eigenvalue, scale, regions });
            }
        }
        Spectrum { vectors: vectors.into(), modes, weights }
    }
}

/// From the diagonal of the generalised inverse.
fn typical_variance(values: &[f64], vectors: &Mat<f64>) -> f64 {
    if values.len() == 1 {
        return 1.0;
    }
    let mut variances = vec![0.0; values.len()];
    for (at, value) in values.iter().enumerate().skip(1) {
        let entries = variances.iter_mut().zip(vectors.col_as_slice(at));
        entries.for_each(|(variance, x)| *variance += x * x / value);
    }
    (variances.iter().map(|variance| variance.ln()).sum::<f64>() / values.len() as f64).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A path of three has the eigenvalues 0, 1 and 3, and the variances 5/9, 2/9 and 5/9.
    #[test]
    fn each_component_has_its_own_modes_and_scale() {
        let map = Adjacency { neighbours: vec![vec![2], vec![], vec![0, 3], vec![2], vec![7]] };
        let modes = &map.spectrum(false).modes;
        for (mode, expected) in modes.iter().zip([0.0, 1.0, 3.0, 0.0, 1.0]) {
            assert!((mode.eigenvalue - expected).abs() < 1e-12);
        }
        assert!((modes[1].scale.unwrap() - (50f64 / 729.0).cbrt()).abs() < 1e-12);
        assert!(modes[3].is_island() && !modes[4].is_island() && modes[4].scale.is_none());
    }
}
