//! What a reader of a fit is shown of the model: its sites, spaces and priors, in its own words.

use super::Request;
use super::builtins::Call;
use super::frame::{Domain, SCALAR};
use super::lower::Lowerer;
use super::program::Declared;
use crate::diagnostic::Result;
use crate::dist::Law;
use crate::graph::NodeId;
use crate::syntax::ast::Expr;

/// Empty unless the request is [`Request::Observed`].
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
    pub law: Law<NodeId>,
}

impl Lowerer<'_> {
    fn is_outlined(&self) -> bool {
        matches!(self.purpose.request(), Some(Request::Observed))
    }

    pub fn outline_space(&self, axes: &[&Expr], domain: &Domain, fitted: &[u32]) -> Result<()> {
        if !self.is_outlined() {
            return Ok(());
        }
        let coordinate = |&axis: &&Expr| {
            let scaling = Call::of(axis).filter(|call| call.function.text == "standardize");
            let axis = scaling.and_then(|call| call.positional().next()).unwrap_or(axis);
            let value = self.spread(&self.value(axis)?, domain, "the space")?;
            let values = self.data(&value, "a coordinate")?;
            let text = self.program.text(axis.span).to_string();
            Ok((text, fitted.iter().map(|&at| values[at as usize]).collect()))
        };
        let label = |&at: &u32| {
            let labels = self.frame.labels(domain, at as usize);
            labels.into_iter().map(|pair| pair.1).collect::<Vec<_>>().join("/")
        };
        let space = SpaceOutline {
            dims: self.frame.dims(domain),
            labels: fitted.iter().map(label).collect(),
            coordinates: axes.iter().map(coordinate).collect::<Result<_>>()?,
        };
        let spaces = &mut self.outline.borrow_mut().spaces;
        if !spaces.contains(&space) {
            spaces.push(space);
        }
        Ok(())
    }

    pub fn outline_priors(&self, members: &[Declared], domain: &Domain, law: &Law<NodeId>) {
        if self.is_outlined() && *domain == SCALAR {
            self.outline.borrow_mut().priors.extend(members.iter().map(|declared| PriorOutline {
                name: declared.name.text.clone(),
                text: self.program.text(declared.law.span).into(),
                law: law.clone(),
            }));
        }
    }

    pub fn finish_outline(&self) -> Outline {
        let mut outline = self.outline.take();
        if let (true, Some((table, column))) = (self.is_outlined(), self.program.forecast_outcome())
        {
            let axes = self.frame.own_axes(table).into_iter().map(|at| &self.frame.axes[at]);
            let keys = axes.filter(|axis| axis.first_time.is_none());
            outline.site_keys = keys.map(|axis| axis.name.clone()).collect();
            let named = self.program.forecast.as_ref();
            outline.subject = named.map_or(column, |name| &name.text).into();
        }
        outline
    }
}
