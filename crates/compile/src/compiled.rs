//! What the compiler is asked for, and what it gives back.

use std::collections::HashMap;
use std::sync::Arc;

use phcdsl_diagnostic::{Diagnostic, Place, Result};
use phcdsl_dist::Dist;
use phcdsl_gp::Process;
use phcdsl_graph::{Graph, NodeId};

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    strum::Display,
    strum::EnumMessage,
    strum::EnumString,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum GpChoice {
    /// Tabulated over the range, with Vecchia's approximation above 300 sites
    #[default]
    Auto,
    /// A factorisation at every evaluation
    Exact,
    /// Each site given its 15 nearest earlier ones
    Vecchia,
}

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// A density in which fields and group effects are their prior's mean plus an offset that has
    /// no prior. Held at zero offsets, it is a small model to find starting values in.
    Pool,
    /// The posterior density, over unconstrained coordinates.
    Fit(&'a PilotEstimates),
    /// The same, with further coordinates for drawing the latent fields that it integrates out: their
    /// [`Parameter::variates`], and noise. All of those are to be standard Normal.
    Recover(&'a PilotEstimates),
    /// The posterior density over the parameters' own values, with no transform and no Jacobian.
    Constrained,
    /// No density: the graph takes one draw, with these names, and gives distributions.
    Predict { names: &'a [String], request: &'a Request },
}

impl<'a> Purpose<'a> {
    pub(crate) fn request(self) -> Option<&'a Request> {
        match self {
            Purpose::Predict { request, .. } => Some(request),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Request {
    /// The distributions of the rows that were fitted.
    Observed,
    /// The distributions of some elements of one likelihood statement, in a model whose statistics
    /// and lags do not see their outcomes. Those that then have none are left out.
    HeldOut { observation: usize, elements: Vec<u32> },
    /// The fitted rows, with parameters that are not named drawn from their priors.
    Simulation,
    /// One year's distributions; by default the year after the data.
    /// A year within the data has its own effects drawn anew, unless `fitted_effects` is set.
    Forecast { sites: Sites, year: Option<i32>, fitted_effects: bool },
}

#[derive(Clone, Debug, Default)]
pub enum Sites {
    /// Those in the table of observations, even if all their outcomes are missing.
    #[default]
    InData,
    /// Those, and every other site that the model's tables describe in the same US states.
    All,
    Listed(Vec<String>),
}

/// What the pooled fit says about each field or group effect, by name. One without a pilot estimate is
/// centred.
pub type PilotEstimates = HashMap<String, PilotEstimate>;

#[derive(Clone, Debug, Default)]
pub struct PilotEstimate {
    pub centre: Vec<f64>,
    /// The log likelihood's curvature in each element, with the fields of `conditioning.later` free.
    pub precision: Vec<f64>,
    /// The observed rows for each element, on average.
    pub rows: f64,
    pub conditioning: Conditioning,
    pub multiplier: Option<Multiplier>,
}

/// What the likelihood multiplies a field by, as scalars move from where `precision` was measured.
#[derive(Clone, Debug)]
pub struct Multiplier {
    pub factors: Vec<Factor>,
    /// The field's coordinates there.
    pub anchor: Vec<f64>,
}

/// A scalar's part in a multiplier.
#[derive(Clone, Debug)]
pub struct Factor {
    pub name: String,
    /// Of the multiplier, in the scalar's coordinate.
    pub slope: f64,
    /// The coordinate at which the multiplier is 1.
    pub at: f64,
}

/// Fields that can stand in for each other, as a slope does for an intercept, are made one after
/// another, each about its mean given those before it.
#[derive(Clone, Debug, Default)]
pub struct Conditioning {
    /// Each with how far, site by site, the data would have this field fall when it rises by 1.
    pub earlier: Vec<(String, Vec<f64>)>,
    /// Each with how far it follows, on average, the earlier fields and, last, this one.
    pub later: Vec<(String, Vec<f64>)>,
}

/// What a field shares with those that it may be conditioned on.
#[derive(Clone, Debug)]
pub struct Conditionable {
    pub process: Arc<Process>,
    pub log_roughness: NodeId,
}

/// How a field or group effect is made from the sampler's coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameterisation {
    Centred,
    NonCentred,
    Partial,
    /// Integrated out of the likelihood, and drawn afterwards.
    Integrated,
}

#[derive(Debug)]
pub struct Compiled {
    pub graph: Graph,
    /// Scalars first, then arrays, each in the order of the model file.
    pub parameters: Vec<Parameter>,
    pub derived: Vec<Quantity>,
    pub observations: Vec<Observation>,
    /// For a forecast request.
    pub forecast: Option<ForecastPlan>,
    /// In a prediction: the nodes that draw effects which vary with time, and how many each draws.
    /// Whatever else is drawn, such as a field at a new site, is as fixed as a parameter.
    pub shocks: Vec<(NodeId, usize)>,
    /// The coordinates that move a field's range, and leave its roughness as it is.
    pub ranges: Vec<usize>,
    pub axes: Vec<AxisSummary>,
    pub outline: super::Outline,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct AxisSummary {
    pub name: String,
    pub labels: Vec<String>,
    pub is_time: bool,
}

#[derive(Clone, Debug)]
pub struct Quantity {
    pub name: String,
    pub dims: Vec<String>,
    /// One name an element, such as `beta1[19001]`.
    pub elements: Vec<String>,
    pub node: NodeId,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub quantity: Quantity,
    /// Its first coordinate.
    pub offset: usize,
    /// How many it has: one an element, unless it is integrated out or has a nugget apart.
    pub dimension: usize,
    /// See [`Purpose::Recover`].
    pub variates: std::ops::Range<usize>,
    pub prior: String,
    /// The prior and its bounds, unless it is a field or is sampled through one.
    pub dist: Option<Dist<NodeId>>,
    pub bounds: (Option<NodeId>, Option<NodeId>),
    /// For a field or a group effect.
    pub form: Option<Parameterisation>,
    /// How many observed rows each element bears on directly.
    pub rows: Vec<f64>,
    pub conditionable: Option<Conditionable>,
}

/// A likelihood statement.
#[derive(Clone, Debug)]
pub struct Observation {
    pub column: String,
    pub table: usize,
    pub rows: Vec<Row>,
    /// For a prediction. Each argument has one element, or one for each row.
    pub dist: Option<Dist<NodeId>>,
    /// Whether the outcome can be had back from what the statement models.
    pub invertible: bool,
    /// Of what stands left of the `~`.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Row {
    /// Its place in the column that [`phcdsl_graph::Op::Outcome`] holds.
    pub element: usize,
    /// Its row in the table, unless it is a new one.
    pub source: Option<usize>,
    pub time: Option<i32>,
    /// Correlated outcomes of one time are simulated in this order, each given those before it.
    pub turn: usize,
    /// NaN where it is not known.
    pub outcome: f64,
    /// The outcome is `shift + scale * x`, where `x` follows the distribution.
    pub shift: f64,
    pub scale: f64,
    pub recording: Recording,
}

/// How a row's outcome came to be recorded, on the outcome's own scale.
#[derive(Clone, Copy, Debug)]
pub struct Recording {
    /// The power that its likelihood is raised to.
    pub weight: f64,
    /// A value beyond these is recorded as the limit.
    pub limits: (f64, f64),
    /// For a censored row, all that is known of its true value.
    pub interval: Option<(f64, f64)>,
}

impl Recording {
    pub const EXACT: Recording =
        Recording { weight: 1.0, limits: (f64::NEG_INFINITY, f64::INFINITY), interval: None };

    /// What is recorded of a true value.
    pub fn apply(&self, value: f64) -> f64 {
        if value.is_nan() { value } else { value.max(self.limits.0).min(self.limits.1) }
    }
}

impl Row {
    /// Of what is known of the outcome, without the row's weight.
    pub fn log_likelihood(&self, dist: &Dist<f64>) -> f64 {
        let unscaled = |y: f64| (y - self.shift) / self.scale;
        match self.recording.interval {
            Some((lower, upper)) => dist.log_probability(unscaled(lower), unscaled(upper)),
            None => dist.log_density_at_scale(unscaled(self.outcome), self.scale),
        }
    }
}

#[derive(Clone, Debug)]
pub struct ForecastPlan {
    pub year: Option<i32>,
    pub subject: Subject,
    /// Each site, and its row of the observation or element of the quantity.
    pub sites: Vec<(String, usize)>,
    /// Sites that cannot be forecast, and why.
    pub skipped: Vec<(String, String)>,
    pub records: HashMap<String, SiteRecord>,
    /// The first and last time of the data.
    pub data_years: Option<(i32, i32)>,
    /// The least and greatest outcome in the data.
    pub observed_range: (f64, f64),
}

/// What the data hold of one site's outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SiteRecord {
    pub count: usize,
    pub last_year: Option<i32>,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    Observation(usize),
    Quantity(NodeId),
}

impl Compiled {
    /// What a draw holds, in order.
    pub fn quantities(&self) -> impl Iterator<Item = &Quantity> {
        self.parameters.iter().map(|parameter| &parameter.quantity).chain(&self.derived)
    }
}

impl Parameter {
    pub fn coordinates(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.dimension
    }

    pub fn is_integrated(&self) -> bool {
        self.form == Some(Parameterisation::Integrated)
    }
}

impl Observation {
    pub fn require_invertible(&self) -> Result<()> {
        if self.invertible {
            return Ok(());
        }
        let message = format!(
            "`{}` cannot be had back from the transform that the likelihood is about",
            self.column
        );
        let hint =
            "use the column itself, a shift or positive multiple of it, or its log with a Normal";
        Err(Diagnostic::new(message).at(self.place.clone()).with_hint(hint))
    }
}
