//! The parts of a [`Compiled`] that the density and a prediction fill in alike.

use super::{Context, Lowering, Value};
use crate::tree::ParameterId;
use crate::{AxisSummary, Compiled, Parameter, Quantity};
use phcdsl_graph::{NodeId, Term};

/// The parameters that have been lowered.
pub struct Parameters(Vec<Option<Parameter>>);

impl Parameters {
    pub fn new(cx: Context) -> Parameters {
        Parameters(vec![None; cx.model.parameters.len()])
    }

    pub fn value(&self, cx: Context, at: ParameterId) -> Option<Value> {
        let (node, domain) =
            (self.0[at].as_ref()?.quantity.node, cx.typed.parameters[at].domain.clone());
        Some(Value::complete(node, domain, cx.model.parameters[at].name.span))
    }

    pub fn recorded(&mut self, at: ParameterId) -> Option<&mut Parameter> {
        self.0[at].as_mut()
    }

    pub fn record(&mut self, cx: Context, at: ParameterId, node: NodeId) -> &mut Parameter {
        let declared = &cx.model.parameters[at];
        let (name, dims) =
            (declared.name.text.clone(), cx.frame.dims(&cx.typed.parameters[at].domain));
        let correlated = cx.model.correlated.iter().find(|one| one.span == declared.prior.span);
        self.0[at].insert(Parameter {
            quantity: Quantity { name, dims, elements: element_names(cx, at), node },
            offset: 0,
            dimension: cx.frame.size(&cx.typed.parameters[at].domain),
            variates: 0..0,
            prior: correlated.map_or(declared.prior.name(), |one| one.name()).into(),
            dist: None,
            bounds: (None, None),
            form: None,
            rows: Vec::new(),
            conditionable: None,
        })
    }
}

pub fn element_names(cx: Context, at: ParameterId) -> Vec<String> {
    let (name, domain) = (&cx.model.parameters[at].name.text, &cx.typed.parameters[at].domain);
    (0..cx.frame.size(domain)).map(|element| cx.frame.element_name(name, domain, element)).collect()
}

/// With no derived quantities, observations or forecast yet.
pub fn finish(lowering: Lowering, parameters: Parameters, terms: Vec<Term>) -> Compiled {
    let mut parameters: Vec<Parameter> = parameters.0.into_iter().flatten().collect();
    parameters.sort_by_key(|parameter| !parameter.quantity.dims.is_empty());
    let axes = lowering.cx.frame.axes.iter().map(|axis| AxisSummary {
        name: axis.name.clone(),
        labels: axis.labels[..axis.fitted].to_vec(),
        is_time: axis.first_time.is_some(),
    });
    Compiled {
        graph: lowering.cx.builder.finish(terms),
        parameters,
        derived: Vec::new(),
        observations: Vec::new(),
        forecast: None,
        shocks: Vec::new(),
        ranges: Vec::new(),
        axes: axes.collect(),
        outline: Default::default(),
        notes: lowering.notes.0,
    }
}
