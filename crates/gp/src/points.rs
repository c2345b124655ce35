//! Sites in a space of any number of coordinates.

const EARTH_RADIUS_KM: f64 = 6371.0088;

/// Pairs among more sites than this are summarised from an evenly spaced subset.
const MAX_PAIRED_SITES: usize = 4000;

#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    /// One vector a coordinate.
    coordinates: Vec<Vec<f64>>,
}

impl Points {
    pub fn new(coordinates: Vec<Vec<f64>>) -> Points {
        Points { coordinates }
    }

    /// Straight lines through the Earth, in km. Unlike arcs, they keep every kernel valid.
    pub fn chordal(longitudes: &[f64], latitudes: &[f64]) -> Points {
        let coordinate = |of: fn(f64, f64) -> f64| {
            let pairs = longitudes.iter().zip(latitudes);
            pairs
                .map(|(lon, lat)| EARTH_RADIUS_KM * of(lon.to_radians(), lat.to_radians()))
                .collect()
        };
        Points::new(vec![
            coordinate(|lon, lat| lat.cos() * lon.cos()),
            coordinate(|lon, lat| lat.cos() * lon.sin()),
            coordinate(|_, lat| lat.sin()),
        ])
    }

    pub fn len(&self) -> usize {
        self.coordinates[0].len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn coordinates(&self) -> &[Vec<f64>] {
        &self.coordinates
    }

    pub fn select(&self, sites: &[u32]) -> Points {
        let pick = |values: &Vec<f64>| sites.iter().map(|&site| values[site as usize]).collect();
        Points::new(self.coordinates.iter().map(pick).collect())
    }

    pub fn distance(&self, a: usize, b: usize) -> f64 {
        self.coordinates.iter().map(|values| (values[a] - values[b]).powi(2)).sum::<f64>().sqrt()
    }

    /// Equal for sites at one point.
    pub fn bits(&self, site: usize) -> Vec<u64> {
        // Adding 0 makes -0 into 0.
        self.coordinates.iter().map(|values| (values[site] + 0.0).to_bits()).collect()
    }

    /// The site nearest the centroid, among the first `count`.
    pub(crate) fn central(&self, count: usize) -> usize {
        let mut squared = vec![0.0; count];
        for values in &self.coordinates {
            let mean = values[..count].iter().sum::<f64>() / count as f64;
            squared.iter_mut().zip(values).for_each(|(total, x)| *total += (x - mean).powi(2));
        }
        (0..count).min_by(|&a, &b| squared[a].total_cmp(&squared[b])).unwrap_or(0)
    }

    /// Each pair of sites once, with its distance.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let step = self.len().div_ceil(MAX_PAIRED_SITES).max(1);
        let sites = move |end: usize| (0..end).step_by(step);
        sites(self.len()).flat_map(move |a| sites(a).map(move |b| (a, b, self.distance(a, b))))
    }

    /// Two sites at one point, if there are any.
    pub fn coincident(&self) -> Option<(usize, usize)> {
        let at = |site: usize| self.coordinates.iter().map(move |values| values[site]);
        let mut sites: Vec<usize> = (0..self.len()).collect();
        sites.sort_by(|&a, &b| at(a).partial_cmp(at(b)).unwrap_or(std::cmp::Ordering::Equal));
        sites.windows(2).find(|pair| at(pair[0]).eq(at(pair[1]))).map(|pair| (pair[0], pair[1]))
    }
}
