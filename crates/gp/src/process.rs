//! A zero-mean process on fixed sites: its density, its draws and their derivatives.

use std::sync::{Arc, OnceLock};

use crate::covariance::Recipe;
use crate::direct::Factoriser;
use crate::latent::{self, Latent, Structure};
use crate::pattern::Pattern;
use crate::skeleton::Skeleton;
use crate::table::Table;
use crate::triangle::{Entries, Triangle, Vectors, extract_diagonal};
use crate::{Covariance, Kernel, Partials, Points, Separable};
use phcdsl_math::pack::{Pack, flat, flat_mut};
use phcdsl_math::random::Rng;
use phcdsl_math::simd::dot;

const HALF_LN_TWO_PI: f64 = 0.918_938_533_204_672_8;

/// Packs in a row of Vecchia's approximation: 15 neighbours and the site itself.
const VECCHIA_WIDTH: usize = 2;

/// The table's intervals in log range, before any halving.
const INTERVAL: f64 = 0.5;

/// The table covers ranges within this many natural logs of the width of the space.
const REACH: f64 = 12.0;

/// The error allowed in a field's log density, for each hundred sites in quadrature.
const TOLERANCE: f64 = 5e-5;

/// In log range, for the derivative of a matrix that the table does not serve.
const DIFFERENCE_STEP: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    /// A factorisation at every evaluation.
    Exact,
    Tabulated,
    Vecchia,
}

/// Scratch memory for one process. It allocates on first use only.
#[derive(Default)]
pub struct Workspace {
    pub(crate) vectors: Vectors,
    pub(crate) direct: Direct,
    white: Vec<f64>,
    latent: Latent,
    latent_made_for: MadeFor,
    /// What the last call that differentiates found.
    pub partials: Partials,
    pub separable: crate::SeparablePartials,
}

#[derive(Default)]
pub(crate) struct Direct {
    factoriser: Option<Factoriser>,
    rows: Vec<Pack>,
    diagonal: Vec<Pack>,
    made_for: MadeFor,
}

/// The sill, range and nugget that some matrices are for. Empty if they are for none.
#[derive(Default)]
struct MadeFor(Vec<f64>);

impl MadeFor {
    /// Whether the matrices must be made again. If so, they are for nothing until [`MadeFor::made`].
    fn is_stale(&mut self, Covariance { sill, range, nugget }: Covariance) -> bool {
        let is_stale = !self.0.iter().eq([sill, range].iter().chain(nugget));
        if is_stale {
            self.0.clear();
        }
        is_stale
    }

    fn made(&mut self, Covariance { sill, range, nugget }: Covariance) {
        self.0.extend([sill, range].iter().chain(nugget));
    }
}

/// Fields passed to its methods may hold several independent replicates, one after another.
pub struct Process {
    points: Points,
    kernel: Kernel,
    method: Method,
    pub(crate) pattern: Pattern,
    table: Option<Table>,
    /// For Vecchia's approximation under a nugget.
    latent: OnceLock<(Structure, Option<Table>)>,
    /// Without and with a free level.
    pub(crate) skeletons: [OnceLock<Option<Arc<Skeleton>>>; 2],
}

impl std::fmt::Debug for Process {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} {:?} on {} sites", self.method, self.kernel, self.sites())
    }
}

fn table(points: &Points) -> Option<Table> {
    let span = (0..points.len()).map(|site| points.distance(0, site)).fold(0.0, f64::max);
    let tolerance = TOLERANCE * (points.len() as f64 / 100.0).max(1.0).sqrt();
    (span > 0.0)
        .then(|| Table::new(span.ln() - REACH, span.ln() + REACH, INTERVAL, Some(tolerance)))
}

impl Process {
    /// [`Process::krige`] can condition on the first `leading` sites.
    pub fn new(points: Points, kernel: Kernel, method: Method, leading: usize) -> Process {
        let pattern = match method {
            Method::Vecchia => Pattern::nearest(&points, VECCHIA_WIDTH, leading),
            Method::Exact | Method::Tabulated => Pattern::dense(points.len()),
        };
        let table = (method != Method::Exact).then(|| table(&points)).flatten();
        let (latent, skeletons) = Default::default();
        Process { points, kernel, method, pattern, table, latent, skeletons }
    }

    pub fn sites(&self) -> usize {
        self.points.len()
    }

    pub fn points(&self) -> &Points {
        &self.points
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// The same sites and kernel over a grid of times, with these gaps at each.
    pub fn separable(&self, gaps: Vec<Vec<usize>>) -> Separable {
        Separable::new(self.points.clone(), self.kernel, self.method != Method::Exact, gaps)
    }

    fn recipe<'a>(&'a self, covariance: Covariance<'a>) -> Recipe<'a> {
        let Process { points, kernel, pattern, .. } = self;
        Recipe { points, kernel: *kernel, jitter: kernel.jitter(), pattern, covariance }
    }

    fn at_unit_sill(&self, log_range: f64, nugget: &[f64]) -> Option<Vec<Pack>> {
        let (covariance, mut rows) =
            (Covariance { sill: 1.0, range: log_range.exp(), nugget }, Vec::new());
        Factoriser::new(&self.pattern).whitening_rows(self.recipe(covariance), &mut rows)?;
        Some(rows)
    }

    /// Whether the density is that of [`Latent`], and not of a whitening matrix.
    pub(crate) fn is_latent(&self, covariance: Covariance) -> bool {
        self.method == Method::Vecchia && !covariance.nugget.is_empty()
    }

    /// Readies the workspace's [`Latent`]; `None` for an invalid or singular covariance.
    fn latent(&self, covariance: Covariance, workspace: &mut Workspace) -> Option<&Structure> {
        let (structure, table) =
            self.latent.get_or_init(|| (Structure::new(&self.pattern), table(&self.points)));
        let Workspace { latent, latent_made_for, .. } = workspace;
        if !covariance.is_valid() || !latent_made_for.is_stale(covariance) {
            return covariance.is_valid().then_some(structure);
        }
        let (log_range, exact) =
            (covariance.range.ln(), |at| self.at_unit_sill(at, &[latent::JITTER]));
        latent.whitener.clear();
        latent.range_partials.clear();
        match table.as_ref().and_then(|table| table.at(log_range, &self.pattern, &exact)) {
            Some(Triangle { entries: Entries::Cubic { rows, x, speed, .. }, .. }) => {
                for cubic in rows {
                    let lanes = (0..cubic[0].0.len()).map(|lane| cubic.map(|pack| pack.0[lane]));
                    latent
                        .whitener
                        .extend(lanes.clone().map(|[a, b, c, d]| a + (b + (c + d * x) * x) * x));
                    let derivative =
                        |[_, b, c, d]: [f64; 4]| speed * (b + (2.0 * c + 3.0 * d * x) * x);
                    latent.range_partials.extend(lanes.map(derivative));
                }
            }
            _ => {
                let (above, below) =
                    (exact(log_range + DIFFERENCE_STEP)?, exact(log_range - DIFFERENCE_STEP)?);
                latent.whitener.extend(flat(&exact(log_range)?));
                let pairs = flat(&above).iter().zip(flat(&below));
                latent.range_partials.extend(pairs.map(|(a, b)| (a - b) / (2.0 * DIFFERENCE_STEP)));
            }
        }
        latent.rescale(structure, covariance);
        latent_made_for.made(covariance);
        Some(structure)
    }

    /// A triangle and the sd that it leaves out: the whitening matrix is `triangle / sd`.
    pub(crate) fn triangle<'a>(
        &'a self,
        covariance: Covariance,
        direct: &'a mut Direct,
    ) -> Option<(Triangle<'a>, f64)> {
        if !covariance.is_valid() {
            return None;
        }
        let pattern = &self.pattern;
        let at_unit_sill = |log_range| self.at_unit_sill(log_range, &[]);
        let table = self.table.as_ref().filter(|_| covariance.nugget.is_empty());
        if let Some(found) = table.and_then(|t| t.at(covariance.range.ln(), pattern, &at_unit_sill))
        {
            return Some((found, covariance.sill.sqrt()));
        }
        if direct.made_for.is_stale(covariance) {
            let factoriser = direct.factoriser.get_or_insert_with(|| Factoriser::new(pattern));
            factoriser.whitening_rows(self.recipe(covariance), &mut direct.rows)?;
            extract_diagonal(pattern, &direct.rows, &mut direct.diagonal);
            direct.made_for.made(covariance);
        }
        let entries = Entries::Plain { rows: &direct.rows, diagonal: &direct.diagonal };
        Some((Triangle { pattern, entries }, 1.0))
    }

    /// NaN for an invalid or singular covariance. With `gradient`, which receives the derivatives
    /// by the field, it also fills the workspace's partial derivatives.
    pub fn log_density(
        &self,
        field: &[f64],
        covariance: Covariance,
        mut gradient: Option<&mut [f64]>,
        workspace: &mut Workspace,
    ) -> f64 {
        workspace.partials.clear(covariance);
        if self.is_latent(covariance) {
            let Some(structure) = self.latent(covariance, workspace) else { return f64::NAN };
            let derivatives = gradient.map(|gradient| (gradient, &mut workspace.partials));
            return workspace.latent.log_density(structure, field, covariance, derivatives);
        }
        let Workspace { vectors, direct, white, partials, .. } = workspace;
        let sites = self.sites();
        let Some((triangle, sd)) = self.triangle(covariance, direct) else { return f64::NAN };
        vectors.fit(sites);
        white.clear();
        let (log_determinant, determinant_derivative) = triangle.log_determinant(vectors);
        let precision = 1.0 / (sd * sd);
        let mut squares_derivative = 0.0;
        for (replicate, values) in field.chunks(sites).enumerate() {
            flat_mut(&mut vectors.field)[..sites].copy_from_slice(values);
            squares_derivative += precision * triangle.whiten(vectors);
            white.extend_from_slice(&flat(&vectors.white)[..sites]);
            if let Some(gradient) = &mut gradient {
                let pairs =
                    gradient[replicate * sites..][..sites].iter_mut().zip(flat(&vectors.adjoint));
                pairs.for_each(|(derivative, adjoint)| *derivative = -precision * adjoint);
            }
        }
        let (count, replicates) = (field.len() as f64, (field.len() / sites) as f64);
        let squares = precision * dot(white, white);
        if matches!(triangle.entries, Entries::Cubic { .. }) {
            partials.sill = 0.5 * (squares - count) * precision;
            partials.range =
                (replicates * determinant_derivative - squares_derivative) / covariance.range;
        } else if let (Some(factoriser), Some(_)) = (&mut direct.factoriser, gradient) {
            factoriser.pull_back(self.recipe(covariance), (white, field), replicates, partials);
        }
        replicates * log_determinant - 0.5 * squares - count * (sd.ln() + HALF_LN_TWO_PI)
    }

    /// Turns standard normal values into fields, in place. In each replicate the first
    /// `known(replicate)` values are the field already, and the rest are conditioned on them; that
    /// count is 0, `leading`, or all the sites. `rng` is for any further numbers that it takes.
    pub fn krige(
        &self,
        values: &mut [f64],
        known: impl Fn(usize) -> usize,
        covariance: Covariance,
        rng: &mut Rng,
        workspace: &mut Workspace,
    ) {
        if !self.is_latent(covariance) {
            return self.colour(values, known, covariance, workspace);
        }
        let Some(structure) = self.latent(covariance, workspace) else {
            return values.fill(f64::NAN);
        };
        for (replicate, values) in values.chunks_mut(self.sites()).enumerate() {
            if known(replicate) < values.len() {
                workspace.latent.krige(structure, values, known(replicate), rng);
            }
        }
    }

    /// As [`Process::krige`], by the whitening matrix alone. Under a nugget, Vecchia's is then that
    /// of the noisy values, which is good only if the nugget is small.
    pub fn colour(
        &self,
        values: &mut [f64],
        known: impl Fn(usize) -> usize,
        covariance: Covariance,
        workspace: &mut Workspace,
    ) {
        let Workspace { vectors, direct, .. } = workspace;
        let sites = self.sites();
        let Some((triangle, sd)) = self.triangle(covariance, direct) else {
            return values.fill(f64::NAN);
        };
        vectors.fit(sites);
        triangle.log_determinant(vectors);
        for (replicate, values) in values.chunks_mut(sites).enumerate() {
            flat_mut(&mut vectors.field)[..sites].copy_from_slice(values);
            flat_mut(&mut vectors.white).iter_mut().zip(&*values).for_each(|(z, x)| *z = sd * x);
            triangle.colour(vectors, known(replicate));
            values.copy_from_slice(&flat(&vectors.field)[..sites]);
        }
    }

    /// Turns the adjoint of an unconditioned `field` into that of its standard normal values, and
    /// fills the partial derivatives. The workspace is the one that coloured it.
    pub fn colour_adjoint(
        &self,
        field: &[f64],
        adjoint: &mut [f64],
        covariance: Covariance,
        workspace: &mut Workspace,
    ) {
        let Workspace { vectors, direct, partials, .. } = workspace;
        let sites = self.sites();
        partials.clear(covariance);
        let Some((triangle, sd)) = self.triangle(covariance, direct) else { return };
        let sill_derivative = 0.5 * dot(adjoint, field) / covariance.sill;
        let mut range_derivative = 0.0;
        for (field, adjoint) in field.chunks(sites).zip(adjoint.chunks_mut(sites)) {
            flat_mut(&mut vectors.field)[..sites].copy_from_slice(field);
            flat_mut(&mut vectors.adjoint)[..sites].copy_from_slice(adjoint);
            range_derivative -= triangle.colour_adjoint(vectors) / covariance.range;
            adjoint.iter_mut().zip(flat(&vectors.white)).for_each(|(out, z)| *out = sd * z);
        }
        if matches!(triangle.entries, Entries::Cubic { .. }) {
            (partials.sill, partials.range) = (sill_derivative, range_derivative);
        } else if let Some(factoriser) = &mut direct.factoriser {
            factoriser.pull_back(self.recipe(covariance), (adjoint, field), 0.0, partials);
        }
    }
}
