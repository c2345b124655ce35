//! What a reader of a fit is shown of the model: its sites, spaces and priors, in its own words.

use super::Prediction;
use crate::lower::{self, spaces::Space};
use crate::tree::{ExprKind, ParameterId, SpaceId};
use phcdsl_diagnostic::Result;
use phcdsl_dist::Dist;
use phcdsl_graph::NodeId;

/// Empty unless the request is for the observed rows.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// The keys whose labels, joined by `/`, name a site of the forecast outcome.
    pub site_keys: Vec<String>,
    /// The name of the outcome or quantity that is forecast.
    pub subject: String,
    pub spaces: Vec<SpaceOutline>,
    /// Those of the scalar parameters.
    pub priors: Vec<PriorOutline>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SpaceOutline {
    pub dims: Vec<String>,
    /// The fitted sites.
    pub labels: Vec<String>,
    /// Each one's source text and values, less an outer `standardize`.
    pub coordinates: Vec<(String, Vec<f64>)>,
}

#[derive(Clone, Debug)]
pub struct PriorOutline {
    pub name: String,
    pub text: String,
    pub dist: Dist<NodeId>,
}

pub(super) fn of(prediction: &mut Prediction) -> Result<Outline> {
    let (cx, mut outline) = (prediction.lowering.cx, Outline::default());
    for (id, space) in prediction.lowering.spaces.clone() {
        let space = of_space(prediction, id, &space)?;
        if !outline.spaces.contains(&space) {
            outline.spaces.push(space);
        }
    }
    let of_scalar = |(at, dist): (ParameterId, Dist<NodeId>)| {
        let declared = &cx.model.parameters[at];
        let (name, text) =
            (declared.name.text.clone(), cx.program.text(declared.prior.span).into());
        declared.dims.is_empty().then_some(PriorOutline { name, text, dist })
    };
    outline.priors = prediction.priors.drain(..).filter_map(of_scalar).collect();
    if let Some((table, column)) = cx.program.forecast_outcome() {
        let axes = cx.frame.own_axes(table).into_iter().map(|at| &cx.frame.axes[at]);
        let keys = axes.filter(|axis| axis.first_time.is_none());
        outline.site_keys = keys.map(|axis| axis.name.clone()).collect();
        outline.subject = cx.program.forecast_name().unwrap_or(column).into();
    }
    Ok(outline)
}

fn of_space(prediction: &mut Prediction, id: SpaceId, space: &Space) -> Result<SpaceOutline> {
    let (cx, mut coordinates) = (prediction.lowering.cx, Vec::new());
    for &axis in &cx.model[id].coordinates {
        let axis = if let ExprKind::Standardize(x) = cx.model[axis].kind { x } else { axis };
        let value = cx.expand(&lower::value(prediction, axis)?, &space.domain);
        let (text, values) =
            (cx.program.text(value.span).to_string(), cx.data(&value, "a coordinate")?);
        coordinates.push((text, space.fitted.iter().map(|&at| values[at as usize]).collect()));
    }
    let label = |&at: &u32| {
        let labels = cx.frame.labels(&space.domain, at as usize);
        labels.into_iter().map(|pair| pair.1).collect::<Vec<_>>().join("/")
    };
    let (dims, labels) = (cx.frame.dims(&space.domain), space.fitted.iter().map(label).collect());
    Ok(SpaceOutline { dims, labels, coordinates })
}
