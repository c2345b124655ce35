//! Priors on maps, along the eigenvectors of the map's Laplacian, where each is independent Normal.
//!
//! | Prior | Variance at an eigenvalue λ, over sd² |
//! | --- | --- |
//! | `icar` | 1 / λ, and 0 at λ = 0 |
//! | `car` | 1 / (1 - ρ + ρ λ), for the normalised Laplacian |
//! | `leroux` | 1 / (1 - ρ + ρ λ) |
//! | `bym2` | 1 - ρ + ρ / (scale λ), and 1 - ρ at λ = 0 |
//!
//! Islands and separate components are treated as in Freni-Sterrantino, Ventrucci and Rue (2018),
//! "A note on intrinsic conditional autoregressive models for disconnected graphs".

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use super::{Context, Environment, Lowering};
use crate::shapes::Shape;
use crate::tree::{Areal, ArealFamily, Neighbours};
use phcdsl_basis::{Adjacency, Mode, Spectrum};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Real;
use phcdsl_graph::{Index, Matrix, Symbol, Unary};
use phcdsl_table::neighbours::touching;
use phcdsl_table::text::{counted, listed};
use phcdsl_table::{Values, counties};

/// A gradient takes two products with a square matrix of this size.
const MAX_REGIONS: usize = 5000;

/// Some regions of a map, in every replicate. Its arrays have one replicate after another.
pub struct Regions<'a> {
    cx: Context<'a>,
    pub family: ArealFamily,
    pub spectrum: Arc<Spectrum>,
    /// Numbered from the first of these regions. The fitted ones follow those of a forecast.
    pub adjacency: Adjacency,
    /// The parameter's element at each position.
    pub elements: Index,
    /// Each is one number, or one for each position.
    pub mean: Symbol<'a>,
    pub sd: Symbol<'a>,
    pub rho: Symbol<'a>,
}

impl<'a> Regions<'a> {
    pub fn fitted(
        env: &mut dyn Environment<'a>,
        areal: &Areal,
        shape: &Shape,
    ) -> Result<Regions<'a>> {
        let cx = env.lowering().cx;
        let neighbours = &cx.model[areal.neighbours];
        let regions = Regions::lower(env, areal, shape, 0..cx.frame.axes[neighbours.dim].fitted)?;
        review(env.lowering(), neighbours, &regions.adjacency)?;
        Ok(regions)
    }

    /// Those that only a forecast has, with the fitted ones held fixed.
    pub fn added(
        env: &mut dyn Environment<'a>,
        areal: &Areal,
        shape: &Shape,
    ) -> Result<Option<Regions<'a>>> {
        let cx = env.lowering().cx;
        let axis = &cx.frame.axes[cx.model[areal.neighbours].dim];
        let sites = axis.fitted..axis.labels.len();
        (!sites.is_empty()).then(|| Regions::lower(env, areal, shape, sites)).transpose()
    }

    fn lower(
        env: &mut dyn Environment<'a>,
        areal: &Areal,
        shape: &Shape,
        sites: Range<usize>,
    ) -> Result<Regions<'a>> {
        let cx = env.lowering().cx;
        let neighbours = &cx.model[areal.neighbours];
        let labels = &cx.frame.axes[neighbours.dim].labels;
        if sites.len() > MAX_REGIONS {
            let message =
                format!("this map has {} regions; the limit is {MAX_REGIONS}", sites.len());
            return Err(cx
                .error(neighbours.span, message)
                .with_hint("use fewer regions, or a `gp`"));
        }
        let order: Vec<&str> = labels[sites.clone()]
            .iter()
            .chain(&labels[..sites.start])
            .map(String::as_str)
            .collect();
        let adjacency = adjacency(cx, neighbours, &order, sites.len())?;
        let slices: Vec<Index> =
            sites.map(|site| cx.frame.slice(&shape.domain, neighbours.dim, site)).collect();
        let replicates = 0..cx.frame.size(&shape.batch);
        let elements: Index =
            replicates.flat_map(|at| slices.iter().map(move |slice| slice[at])).collect();
        let mut argument = |id, is_valid: fn(f64, ArealFamily) -> bool, fault: &str| {
            let value = cx.broadcast(&super::value(env, id)?, &shape.domain);
            cx.require_complete(&value)?;
            if cx
                .builder
                .as_constant(value.node)
                .is_some_and(|all| !all.iter().all(|&x| is_valid(x, areal.family)))
            {
                return Err(cx
                    .error(value.span, fault)
                    .with_hint("mend the value, or give it a prior"));
            }
            Ok(cx.builder.symbol(cx.pick(value.node, &elements)))
        };
        let is_share = |rho, family| {
            (0.0..1.0).contains(&rho)
                || (rho == 1.0 && matches!(family, ArealFamily::Icar | ArealFamily::Bym2))
        };
        let sd = argument(areal.sd, |sd, _| sd > 0.0, "an sd must be positive")?.positive();
        let rho = argument(areal.rho, is_share, "`rho` must be at least 0 and below 1")?;
        let mean = argument(areal.mean, |_, _| true, "")?;
        let spectrum = adjacency.spectrum(areal.family == ArealFamily::Car);
        Ok(Regions { cx, family: areal.family, spectrum, adjacency, elements, mean, sd, rho })
    }

    pub fn len(&self) -> usize {
        self.spectrum.modes.len()
    }

    /// One replicate's numbers, repeated for all.
    fn tiled(&self, one: impl Iterator<Item = f64> + Clone) -> Symbol<'a> {
        let builder = self.cx.builder;
        builder.symbol(builder.constant(one.cycle().take(self.elements.len()).collect()))
    }

    pub fn by_mode(&self, of: impl Fn(&Mode) -> f64 + Clone) -> Symbol<'a> {
        self.tiled(self.spectrum.modes.iter().map(of))
    }

    pub fn weights(&self) -> Symbol<'a> {
        match self.family {
            ArealFamily::Car => self.tiled(self.spectrum.weights.iter().copied()),
            ArealFamily::Icar | ArealFamily::Leroux | ArealFamily::Bym2 => self.sd.constant(1.0),
        }
    }

    fn matrix(&self) -> Matrix {
        Matrix::new(self.len(), self.spectrum.vectors.clone())
    }

    /// The map that has these coefficients.
    pub fn synthesise(&self, modes: Symbol<'a>) -> Symbol<'a> {
        self.cx.builder.symbol(self.cx.builder.product(&self.matrix(), modes.node)) * self.weights()
    }

    /// The inverse of that.
    pub fn analyse(&self, map: Symbol<'a>) -> Symbol<'a> {
        let builder = self.cx.builder;
        let (level, map) = if builder.len(map.node) == 1 {
            (map, map.constant(1.0))
        } else {
            (map.constant(1.0), map)
        };
        let map = builder.spread((map / self.weights()).node, self.elements.len());
        builder.symbol(builder.product(&self.matrix().transposed(), map)) * level
    }

    /// For each mode, its variance under an intrinsic autoregression. An island's is 1.
    pub fn intrinsic(&self, scale: impl Fn(&Mode) -> f64 + Clone) -> Symbol<'a> {
        self.by_mode(move |mode| match mode.eigenvalue {
            _ if mode.is_island() => 1.0,
            0.0 => 0.0,
            eigenvalue => 1.0 / (eigenvalue * scale(mode)),
        })
    }

    /// Each mode's variance, over the square of the sd.
    pub fn variances(&self) -> Symbol<'a> {
        let (rho, rest) = (self.rho, -self.rho + 1.0);
        match self.family {
            ArealFamily::Icar => self.intrinsic(|_| 1.0),
            ArealFamily::Bym2 => rest + rho * self.intrinsic(|mode| mode.scale.unwrap_or(1.0)),
            ArealFamily::Car | ArealFamily::Leroux => {
                let lone = f64::from(self.family == ArealFamily::Car);
                let eigenvalues =
                    self.by_mode(|mode| if mode.is_island() { lone } else { mode.eigenvalue });
                rho.constant(1.0) / (rest + rho * eigenvalues)
            }
        }
    }

    /// Each mode's sd.
    pub fn sds(&self) -> Symbol<'a> {
        self.sd * self.variances().map(Unary::Sqrt)
    }

    /// Whether each component sums to its mean, so that its level has no variance.
    pub fn is_constrained(&self) -> bool {
        self.cx.builder.as_constant(self.variances().node).is_some_and(|all| all.contains(&0.0))
    }
}

/// The neighbours of the first `count` of these sites, among all of them.
fn adjacency(
    cx: Context,
    neighbours: &Neighbours,
    sites: &[&str],
    count: usize,
) -> Result<Adjacency> {
    let key = &cx.frame.axes[neighbours.dim].name;
    let unknown = |is_known: &dyn Fn(&str) -> bool, fault: &str, hint: String| {
        let unknown: Vec<String> =
            sites.iter().filter(|site| !is_known(site)).map(|site| site.to_string()).collect();
        if unknown.is_empty() {
            return Ok(());
        }
        Err(cx
            .error(neighbours.span, format!("{fault} {key} {}", listed(unknown, 5)))
            .with_hint(hint))
    };
    let pairs = if let Some(table) = neighbours.table.map(|at| &cx.frame.tables[at]) {
        let places: HashMap<&str, usize> = sites.iter().copied().zip(0..).collect();
        let [first, second] = [0, 1].map(|at| match &table.columns[at].values {
            Values::Keys(keys) => &keys[..],
            Values::Times(_) | Values::Numbers(_) => &[],
        });
        let all: BTreeSet<&str> = first.iter().chain(second).map(String::as_str).collect();
        let hint = "mend its key, or add its pairs; an island is listed as its own neighbour";
        unknown(&|site| all.contains(site), &format!("{} does not list", table.file), hint.into())?;
        let pair = |(a, b): (&String, &String)| Some((*places.get(&**a)?, *places.get(&**b)?));
        first.iter().zip(second).filter_map(pair).collect()
    } else {
        let hint = format!(
            "for other regions, declare `table borders from \"FILE\" {{ {key}: key, neighbour: key }}` \
             with pairs or GeoJSON, and use `neighbours(borders)`"
        );
        unknown(&|site| counties::find(site).is_some(), "there is no US county outline for", hint)?;
        touching(
            &sites
                .iter()
                .map(|site| counties::outline(site).unwrap_or_default().concat())
                .collect::<Vec<_>>(),
        )
    };
    let mut sets = vec![BTreeSet::new(); count];
    for (site, other) in
        pairs.into_iter().filter(|(a, b)| a != b).flat_map(|(a, b)| [(a, b), (b, a)])
    {
        sets.get_mut(site).map(|own| own.insert(other));
    }
    Ok(Adjacency { neighbours: sets.into_iter().map(Vec::from_iter).collect() })
}

/// Refuses a map without pairs, and tells of one that falls apart.
fn review(lowering: &mut Lowering, neighbours: &Neighbours, adjacency: &Adjacency) -> Result<()> {
    let (cx, axis) = (lowering.cx, &lowering.cx.frame.axes[neighbours.dim]);
    let (islands, groups): (Vec<_>, Vec<_>) =
        adjacency.components().into_iter().partition(|all| all.len() == 1);
    if groups.is_empty() {
        let fault = cx
            .frame
            .one_site_fault()
            .map(|fault| fault.at(cx.program.source.place(neighbours.span)));
        return Err(fault.unwrap_or_else(|| {
            cx.error(neighbours.span, format!("no fitted {} borders on another", axis.name))
                .with_hint("use more sites, independent effects, or a `gp`")
        }));
    }
    if !islands.is_empty() {
        let (count, names) =
            (counted(islands.len(), "site"), islands.iter().map(|one| axis.labels[one[0]].clone()));
        lowering.notes.add(format!(
            "no fitted neighbour, and so an independent effect, for {count}: {}",
            listed(names, 8)
        ));
    }
    if groups.len() > 1 {
        let sizes = listed(groups.iter().map(|all| all.len().to_string()), 8);
        lowering
            .notes
            .add(format!("the map falls into {} separate parts, with {sizes} sites", groups.len()));
    }
    Ok(())
}
