//! Albers' equal-area conic projection of a sphere, fitted to some points and to a page.

use crate::figures::extent;

/// The longer side of a map, in its own units.
const SIZE: f64 = 3000.0;
const MARGIN: f64 = 0.03 * SIZE;
/// Parallels that mirror each other make a cylinder, which the formulas can only approach.
const MIN_CONE: f64 = 1e-3;
/// In radians, so that a map of one point still has a scale.
const MIN_SPAN: f64 = 1e-6;

pub struct Albers {
    meridian: f64,
    cone: f64,
    constant: f64,
    corner: [f64; 2],
    scale: f64,
    pub size: [i32; 2],
}

impl Albers {
    /// Points are longitude and latitude, in degrees. The standard parallels lie a sixth of the
    /// way in from their extremes.
    pub fn fitted(points: &[[f64; 2]]) -> Albers {
        let total = |part: fn(f64) -> f64| points.iter().map(|at| part(at[0].to_radians())).sum();
        let (south, north) = extent(points.iter().map(|at| at[1].to_radians()));
        let inset = (north - south) / 6.0;
        let (first, second) = (south + inset, north - inset);
        let cone = (first.sin() + second.sin()) / 2.0;
        let cone = cone.abs().max(MIN_CONE).copysign(cone);
        // The circular mean says which way round the points go, even across the date line.
        let middle = f64::atan2(total(f64::sin), total(f64::cos)).to_degrees();
        let (west, east) = extent(points.iter().map(|at| east_of(middle, at[0])));
        let mut albers = Albers {
            meridian: middle + west.midpoint(east),
            cone,
            constant: first.cos().powi(2) + 2.0 * cone * first.sin(),
            corner: [0.0; 2],
            scale: 1.0,
            size: [0; 2],
        };
        let ends = [0, 1].map(|axis| extent(points.iter().map(|&at| albers.on_plane(at)[axis])));
        let spans = ends.map(|(low, high)| high - low);
        let longest = spans[0].max(spans[1]).max(MIN_SPAN);
        // Sites in a line get a map with some breadth.
        let spans = spans.map(|span| span.max(0.3 * longest));
        albers.scale = SIZE / longest;
        albers.corner = [0, 1].map(|axis| {
            ends[axis].0.midpoint(ends[axis].1) - spans[axis] / 2.0 - MARGIN / albers.scale
        });
        albers.size = spans.map(|span| (span * albers.scale + 2.0 * MARGIN) as i32);
        albers
    }

    /// East and south.
    fn on_plane(&self, [lon, lat]: [f64; 2]) -> [f64; 2] {
        let radius =
            (self.constant - 2.0 * self.cone * lat.to_radians().sin()).max(0.0).sqrt() / self.cone;
        let angle = self.cone * east_of(self.meridian, lon).to_radians();
        [radius * angle.sin(), radius * angle.cos()]
    }

    /// From the map's top left corner.
    pub fn place(&self, point: [f64; 2]) -> [i32; 2] {
        let at = self.on_plane(point);
        [0, 1].map(|axis| ((at[axis] - self.corner[axis]) * self.scale).round() as i32)
    }

    pub fn shows(&self, point: [f64; 2]) -> bool {
        self.place(point).into_iter().zip(self.size).all(|(at, size)| (0..=size).contains(&at))
    }
}

fn east_of(meridian: f64, lon: f64) -> f64 {
    (lon - meridian + 180.0).rem_euclid(360.0) - 180.0
}
