//! The resolved tree: every name points at what it means, and every argument has its place.
//!
//! Numbers, spaces and variograms are kept apart, so one cannot stand where another is needed.
//! Names and spans are kept only for messages and results.

mod dependence;
mod display;
pub mod formulas;
mod time;
mod vectors;

use std::ops::{Index, Range};

use phcdsl_diagnostic::Span;
use phcdsl_dist::{Dist, Moments};
use phcdsl_gp::Kernel;
use phcdsl_graph::Unary;
pub use phcdsl_syntax::ast::{Name, Operator};
pub use vectors::*;

pub use time::{Given, HiddenMarkov, Recursion};

use crate::Parameterisation;

pub type ParameterId = usize;

/// Places in [`Model::dimensions`], ascending. None make a scalar.
pub type Dims = Vec<usize>;

#[derive(Default)]
pub struct Model {
    /// Keys, bases and pairs, then times: with time last, a county's years are next to each other in every array.
    pub dimensions: Vec<Dimension>,
    /// An expression's operands come before it.
    pub exprs: Vec<Expr>,
    pub spaces: Vec<Space>,
    pub variograms: Vec<Variogram>,
    pub bases: Vec<Basis>,
    pub factors: Vec<Factor>,
    pub correlated: Vec<Correlated>,
    pub neighbours: Vec<Neighbours>,
    pub recursions: Vec<Recursion>,
    pub chains: Vec<HiddenMarkov>,
    pub definitions: Vec<Definition>,
    pub parameters: Vec<Parameter>,
    pub likelihoods: Vec<Likelihood>,
    pub forecast: Option<Forecast>,
    pub keeps_release_1_coordinates: bool,
    /// See [`Program::keep_earlier_coordinates`](crate::Program::keep_earlier_coordinates).
    pub keeps_earlier_coordinates: bool,
    /// Whether the compiler is to integrate out no field that is a parameter.
    pub samples_every_field: bool,
    /// Whether outcomes may have been blanked on purpose, with their rows' bounds left in place.
    pub has_hidden_outcomes: bool,
}

macro_rules! ids {
    ($($id:ident: $item:ident in $list:ident),*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $id(pub usize);

        impl Index<$id> for Model {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$list[id.0]
            }
        }
    )*};
}
ids!(ExprId: Expr in exprs, SpaceId: Space in spaces, VariogramId: Variogram in variograms);
ids!(BasisId: Basis in bases, CorrelatedId: Correlated in correlated);
ids!(NeighboursId: Neighbours in neighbours);

pub struct Dimension {
    pub name: Name,
    pub levels: Levels,
}

/// What an expression of the source can stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    Numbers(ExprId),
    Space(SpaceId),
    Variogram(VariogramId),
    Basis(BasisId),
    Neighbours(NeighboursId),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Whether it depends on no parameter.
    pub is_data: bool,
    /// Whether several expressions may use it, so that it is worth lowering only once.
    pub is_shared: bool,
}

pub enum ExprKind {
    Number(f64),
    /// The word `missing`.
    Missing,
    Column(Column),
    /// The times along a dimension.
    Time(usize),
    Parameter(ParameterId),
    /// A use of a name, with the dimensions that the use claims it has.
    Reference {
        name: String,
        target: ExprId,
        stated: Option<Dims>,
    },
    /// The value of `name[dims] = value`.
    Broadcast {
        name: String,
        value: ExprId,
        dims: Dims,
    },
    Map(Map, ExprId),
    Binary(Operator, ExprId, ExprId),
    /// Of two or more operands, from the left.
    Fold(Fold, Vec<ExprId>),
    If {
        condition: ExprId,
        yes: ExprId,
        no: ExprId,
    },
    IsMissing(ExprId),
    /// One argument of a family that is given by its mean, its sd and any further arguments.
    FromMoments {
        moments: Moments,
        argument: usize,
        given: Vec<ExprId>,
    },
    Reduce {
        statistic: Statistic,
        x: ExprId,
        by: Option<Dims>,
    },
    /// A statistic of the distances between sites.
    Distances(Statistic, SpaceId),
    Semivariances(Statistic, VariogramId),
    Standardize(ExprId),
    Regression {
        coefficient: Coefficient,
        y: ExprId,
        x: ExprId,
        by: Option<Dims>,
    },
    Lag {
        x: ExprId,
        steps: ExprId,
    },
    MovingAverage {
        x: ExprId,
        window: ExprId,
    },
    Cumsum(ExprId),
    Vector(Vector),
    Recurrence {
        input: ExprId,
        coefficient: ExprId,
        first: Option<ExprId>,
    },
    /// Within the definitions of a recursion, one of its members at the time in hand. Its dimension is
    /// that time; the others are known only of the whole.
    Member {
        member: usize,
        time: usize,
    },
    /// One member of [`Model::recursions`]`[of]`, at all times.
    Recursion {
        of: usize,
        member: usize,
    },
    /// The chance that [`Model::chains`]`[of]` is in a state.
    State {
        of: usize,
        state: usize,
        given: Given,
    },
    FittedVariogram {
        estimate: Estimate,
        variogram: VariogramId,
        kernel: Kernel,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Column {
    pub table: usize,
    pub name: String,
}

/// A function of one element at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Map {
    /// One that the graph has a node for.
    Primitive(Unary),
    Negate,
    Not,
    Square,
    Sqrt,
    Log10,
    Logit,
    Tanh,
    Ceil,
    Round,
    NormalCdf,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fold {
    Min,
    Max,
    Coalesce,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Sum,
    Count,
    Mean,
    Sd,
    Var,
    Median,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coefficient {
    Slope,
    Intercept,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimate {
    Sill,
    Range,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    Euclidean,
    Chordal,
}

pub struct Space {
    pub metric: Metric,
    pub coordinates: Vec<ExprId>,
    pub span: Span,
}

pub struct Variogram {
    pub x: ExprId,
    pub space: SpaceId,
    pub span: Span,
}

pub struct Definition {
    pub name: Name,
    pub value: Item,
    /// Whether its values are kept with the draws.
    pub reported: bool,
}

pub struct Parameter {
    pub name: Name,
    /// For one of the scalars that `b[1..3]` declares: `b`, and its number.
    pub element_of: Option<(String, u32)>,
    pub dims: Dims,
    pub prior: Distribution,
    /// The parameterisation that the model asks for.
    pub form: Option<Parameterisation>,
    /// The parameters that it is in ascending order with, itself included. If it is alone, its own
    /// elements ascend.
    pub ordered: Option<Range<ParameterId>>,
}

pub struct Likelihood {
    pub outcome: Column,
    /// What stands left of the `~`: the outcome, or a transform of it.
    pub target: ExprId,
    pub distribution: Distribution,
    /// If the rows are weighted or censored.
    pub recording: Option<Recording>,
}

/// The arguments of `weighted` and `censored`. All are of the data.
#[derive(Clone, Copy, Default)]
pub struct Recording {
    pub weight: Option<ExprId>,
    /// `lower` and `upper`: of a value at or beyond one, only that is known.
    pub limits: [Option<ExprId>; 2],
    /// `at_least` and `at_most`: where either has a value, it is all that is known of the row.
    pub interval: [Option<ExprId>; 2],
}

impl Recording {
    pub fn arguments(&self) -> impl Iterator<Item = (&'static str, ExprId)> {
        let ([lower, upper], [at_least, at_most]) = (self.limits, self.interval);
        let names = ["weight", "lower", "upper", "at_least", "at_most"].into_iter();
        names
            .zip([self.weight, lower, upper, at_least, at_most])
            .filter_map(|(name, id)| Some((name, id?)))
    }
}

/// What stands right of a `~`.
#[derive(Clone)]
pub struct Distribution {
    pub kind: DistributionKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum DistributionKind {
    Independent(Dist<ExprId>),
    Gp(Gp),
    /// Only as a prior.
    Joint(Joint),
}

/// A Gaussian process.
#[derive(Clone)]
pub struct Gp {
    pub mean: ExprId,
    pub space: SpaceId,
    pub kernel: Kernel,
    pub sill: ExprId,
    pub range: ExprId,
    pub nugget: Option<ExprId>,
    /// In a likelihood, the dimensions along which the field is drawn anew.
    pub each: Dims,
    pub release_1: Recognised,
    pub span: Span,
}

/// Which arguments of a field the parameterisation may take for parameters.
#[derive(Clone, Copy)]
pub struct Recognised {
    pub mean: bool,
    pub sill: bool,
    pub range: bool,
}

pub struct Forecast {
    pub name: Name,
    /// `None` if the name is an outcome's.
    pub quantity: Option<ExprId>,
}

/// What a whole model consists of, besides its likelihoods.
#[derive(Clone, Copy)]
pub enum Root<'a> {
    Parameter(ParameterId),
    Definition(&'a Definition),
}

impl Distribution {
    pub fn as_gp(&self) -> Option<&Gp> {
        match &self.kind {
            DistributionKind::Gp(gp) => Some(gp),
            DistributionKind::Independent(_) | DistributionKind::Joint(_) => None,
        }
    }

    pub fn name(&self) -> &str {
        match &self.kind {
            DistributionKind::Independent(dist) => dist.name(),
            DistributionKind::Gp(_) => "gp",
            DistributionKind::Joint(joint) => joint.name(),
        }
    }
}

impl Model {
    /// What an expression stands for, through any number of names.
    pub fn definiens(&self, mut id: ExprId) -> ExprId {
        while let ExprKind::Reference { target, .. } = self[id].kind {
            id = target;
        }
        id
    }

    /// The `x` of `if(condition, x, missing)`, or of the same with its branches swapped.
    pub fn kept_branch(&self, id: ExprId) -> Option<ExprId> {
        let ExprKind::If { yes, no, .. } = self[id].kind else { return None };
        let is_missing = |id| matches!(self[self.definiens(id)].kind, ExprKind::Missing);
        (is_missing(yes) != is_missing(no)).then(|| if is_missing(no) { yes } else { no })
    }

    /// The scalar parameter that an expression is, under whatever name.
    pub fn as_scalar_parameter(&self, id: ExprId) -> Option<ParameterId> {
        let ExprKind::Parameter(at) = self[self.definiens(id)].kind else { return None };
        self.parameters[at].dims.is_empty().then_some(at)
    }

    pub fn recognised(&self, gp: &Gp) -> Recognised {
        let all = Recognised { mean: true, sill: true, range: true };
        if self.keeps_release_1_coordinates { gp.release_1 } else { all }
    }

    /// Whether a parameter's elements ascend along its dimension.
    pub fn ascends(&self, at: ParameterId) -> bool {
        self.parameters[at].ordered.as_ref().is_some_and(|group| group.len() == 1)
    }

    /// The prior of one of an ordered group, none of which is a field.
    pub fn member_prior(&self, at: ParameterId) -> &Dist<ExprId> {
        match &self.parameters[at].prior.kind {
            DistributionKind::Independent(dist) => dist,
            _ => unreachable!("an ordered parameter has an independent prior"),
        }
    }

    /// The parameter with those that it is ordered with.
    pub fn group(&self, at: ParameterId) -> Range<ParameterId> {
        self.parameters[at].ordered.clone().unwrap_or(at..at + 1)
    }

    /// In the order that passes visit them, which fixes the order of the sampler's coordinates:
    /// stored runs depend on it. Fields go first, so that each can place its own mean.
    pub fn roots(&self) -> impl Iterator<Item = Root<'_>> {
        let all = 0..self.parameters.len();
        let fields = all.clone().filter(|&at| self.parameters[at].prior.as_gp().is_some());
        let definitions = self.definitions.iter().map(Root::Definition);
        fields.map(Root::Parameter).chain(definitions).chain(all.map(Root::Parameter))
    }
}
