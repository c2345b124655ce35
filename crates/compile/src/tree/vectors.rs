//! The parts of the tree that handle several values at once: bases for regression, correlated
//! values, and priors on maps.

use phcdsl_diagnostic::Span;
use phcdsl_gp::Kernel;

use super::{BasisId, CorrelatedId, ExprId, Likelihood, Model, Name, NeighboursId, SpaceId};

/// Where a dimension's levels come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Levels {
    /// A key or a time.
    Column,
    /// The columns of a basis.
    Basis,
    /// The pairs of a correlation matrix.
    Pairs,
}

/// Columns that a vector of coefficients multiplies.
pub struct Basis {
    pub dim: usize,
    pub kind: BasisKind,
    pub span: Span,
}

pub enum BasisKind {
    Covariates(Vec<Covariate>),
    Spline { x: ExprId, size: usize, penalty: usize },
    Hilbert { coordinates: Vec<Coordinate> },
    Eigen(Eigenvectors),
}

/// The leading ones of a kernel's correlations between the fitted sites.
pub struct Eigenvectors {
    pub space: SpaceId,
    /// Those of the space.
    pub coordinates: Vec<ExprId>,
    pub kernel: Kernel,
    pub range: ExprId,
    pub size: ExprId,
}

/// A product, with one column for each combination of its factors' contrasts.
pub struct Covariate {
    /// Empty where the factors say it all.
    pub label: String,
    /// Places in [`Model::factors`].
    pub factors: Vec<usize>,
    pub numbers: Vec<ExprId>,
}

pub struct Factor {
    pub name: Name,
    pub source: FactorSource,
    pub reference: Option<Name>,
    pub contrasts: Contrasts,
}

pub enum FactorSource {
    /// Numbers of the data, which serve as codes.
    Codes(ExprId),
    Dimension(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contrasts {
    Treatment,
    Sum,
    None,
}

/// One side of the box that a Hilbert-space basis spans.
pub struct Coordinate {
    pub x: ExprId,
    pub size: usize,
    /// The box's width over that of the fitted values, for the ends that are not given.
    pub boundary: f64,
    pub ends: [Option<ExprId>; 2],
}

pub enum Vector {
    Dot {
        basis: BasisId,
        coefficients: ExprId,
    },
    /// With a range for each coordinate.
    SpectralSd {
        basis: BasisId,
        sill: ExprId,
        ranges: Vec<ExprId>,
        kernel: Kernel,
    },
    Eigenvalue {
        basis: BasisId,
    },
    /// One level of a basis or one pair, by any of its spellings.
    Element {
        x: ExprId,
        dim: usize,
        labels: Vec<String>,
    },
    /// An argument of one member's distribution, given other members.
    Conditional {
        of: CorrelatedId,
        member: usize,
        argument: Argument,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Argument {
    Df,
    Location,
    Scale,
}

/// A multivariate Normal or t.
pub struct Correlated {
    /// What stands left of the `~`.
    pub members: Vec<Member>,
    /// If there is one of those, the key or basis whose levels are correlated.
    pub across: Option<usize>,
    pub correlation: ExprId,
    /// The dimension of a matrix of correlations. Without one, all pairs have the same.
    pub pairs: Option<usize>,
    pub df: Option<ExprId>,
    pub span: Span,
}

pub struct Member {
    pub name: String,
    pub value: ExprId,
    /// That of an outcome.
    pub table: Option<usize>,
    pub mean: ExprId,
    pub sd: ExprId,
}

pub struct Neighbours {
    pub dim: usize,
    /// A table of pairs; without one, the outlines of US counties.
    pub table: Option<usize>,
    pub span: Span,
}

/// A prior under which one parameter's elements depend on each other.
#[derive(Clone)]
pub enum Joint {
    Lkj { eta: ExprId },
    Correlated(CorrelatedId, &'static str),
    Areal(Areal),
}

#[derive(Clone)]
pub struct Areal {
    pub family: ArealFamily,
    pub mean: ExprId,
    pub neighbours: NeighboursId,
    pub sd: ExprId,
    /// 1 for an intrinsic autoregression.
    pub rho: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ArealFamily {
    Icar,
    Car,
    Leroux,
    Bym2,
}

impl ArealFamily {
    pub fn name(self) -> &'static str {
        match self {
            ArealFamily::Icar => "icar",
            ArealFamily::Car => "car",
            ArealFamily::Leroux => "leroux",
            ArealFamily::Bym2 => "bym2",
        }
    }
}

impl Joint {
    pub fn name(&self) -> &'static str {
        match self {
            Joint::Lkj { .. } => "lkj",
            Joint::Correlated(_, name) => name,
            Joint::Areal(areal) => areal.family.name(),
        }
    }
}

impl Correlated {
    pub fn name(&self) -> &'static str {
        if self.df.is_some() { "multi_student_t" } else { "multi_normal" }
    }

    pub fn is_observed(&self) -> bool {
        self.members[0].table.is_some()
    }

    pub fn arguments(&self) -> Vec<ExprId> {
        let own = self.members.iter().flat_map(|member| [member.mean, member.sd]);
        own.chain([self.correlation]).chain(self.df).collect()
    }
}

impl Basis {
    pub fn expressions(&self) -> Vec<ExprId> {
        match &self.kind {
            BasisKind::Covariates(all) => all.iter().flat_map(|one| one.numbers.clone()).collect(),
            BasisKind::Spline { x, .. } => vec![*x],
            BasisKind::Hilbert { coordinates } => {
                let of_one = |one: &Coordinate| one.ends.into_iter().flatten().chain([one.x]);
                coordinates.iter().flat_map(of_one).collect()
            }
            BasisKind::Eigen(own) => [&own.coordinates[..], &[own.range, own.size]].concat(),
        }
    }
}

impl Model {
    pub fn basis_of(&self, dim: usize) -> Option<BasisId> {
        self.bases.iter().position(|basis| basis.dim == dim).map(BasisId)
    }

    /// The multivariate distribution that an outcome is a member of, and which member it is.
    pub fn correlated_with(&self, likelihood: &Likelihood) -> Option<(&Correlated, usize)> {
        self.correlated.iter().find_map(|all| {
            Some((all, all.members.iter().position(|one| one.value == likelihood.target)?))
        })
    }

    pub(super) fn vector_operands(&self, vector: &Vector) -> Vec<ExprId> {
        match *vector {
            Vector::Dot { basis, coefficients } => {
                [self[basis].expressions(), vec![coefficients]].concat()
            }
            Vector::SpectralSd { sill, ref ranges, .. } => [&[sill], &ranges[..]].concat(),
            Vector::Eigenvalue { basis } => self[basis].expressions(),
            Vector::Element { x, .. } => vec![x],
            // A row is never given its own outcome, so outcomes are not among these.
            Vector::Conditional { of, member, .. } => {
                let earlier = self[of].members[..member].iter().filter(|one| one.table.is_none());
                earlier.map(|one| one.value).chain(self[of].arguments()).collect()
            }
        }
    }

    pub(super) fn joint_arguments(&self, joint: &Joint) -> Vec<ExprId> {
        match joint {
            Joint::Lkj { eta } => vec![*eta],
            Joint::Correlated(id, _) => self[*id].arguments(),
            Joint::Areal(areal) => vec![areal.mean, areal.sd, areal.rho],
        }
    }

    pub(super) fn show_vector(&self, vector: &Vector) -> String {
        let name = |basis: &BasisId| &self.dimensions[self[*basis].dim].name.text;
        match vector {
            Vector::Dot { basis, coefficients } => {
                format!("dot({}, {})", name(basis), self.show(*coefficients))
            }
            Vector::SpectralSd { basis, sill, ranges, kernel } => format!(
                "spectral_sd({}, sill = {}, range = [{}], kernel = {})",
                name(basis),
                self.show(*sill),
                self.show_all(ranges),
                super::display::word(kernel)
            ),
            Vector::Eigenvalue { basis } => format!("eigenvalue({})", name(basis)),
            Vector::Element { x, labels, .. } => format!("{}[{}]", self.show(*x), labels[0]),
            Vector::Conditional { of, member, argument } => format!(
                "conditional_{}({}, in = {}({}))",
                super::display::word(argument),
                self[*of].members[*member].name,
                self[*of].name(),
                self.show_all(&self[*of].arguments())
            ),
        }
    }

    pub(super) fn show_basis(&self, id: BasisId) -> String {
        let (name, factors) = match &self[id].kind {
            BasisKind::Covariates(all) => {
                ("covariates", all.iter().flat_map(|one| &one.factors).collect())
            }
            BasisKind::Spline { .. } => ("spline", Vec::new()),
            BasisKind::Hilbert { .. } => ("hsgp", Vec::new()),
            BasisKind::Eigen(_) => ("eigenbasis", Vec::new()),
        };
        let factors = factors.iter().map(|&&at| format!("factor({})", self.factors[at].name.text));
        let all: Vec<_> =
            self[id].expressions().iter().map(|x| self.show(*x)).chain(factors).collect();
        format!("{name}({})", all.join(", "))
    }
}
