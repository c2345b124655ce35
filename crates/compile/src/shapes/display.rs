//! The typed tree as text: one statement a line, with its shape.

use std::fmt;

use super::{Event, Shape, Typed};
use crate::frame::Domain;
use crate::tree::Item;

impl Typed<'_> {
    pub fn show_domain(&self, domain: &Domain) -> String {
        match domain {
            Domain::Axes(dims) => self.model.show_dims(dims),
            Domain::Rows(table) => format!("[rows of {}]", self.frame.tables[*table].name),
        }
    }

    fn show_shape(&self, shape: &Shape) -> String {
        let event = match &shape.event {
            Event::Scalar => "[]".into(),
            Event::Ordered(count) => format!("[{count} ordered]"),
            Event::Field(sites) => self.show_domain(sites),
        };
        format!("batch {}, event {event}", self.show_domain(&shape.batch))
    }
}

impl fmt::Display for Typed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let model = self.model;
        for axis in &self.frame.axes {
            writeln!(f, "dimension {}: {} levels", axis.name, axis.labels.len())?;
        }
        for definition in &model.definitions {
            let kind = match definition.value {
                Item::Numbers(id) => {
                    let role = if model[id].is_data { "data" } else { "random" };
                    format!("{role} {}", self.show_domain(self.domain(id)))
                }
                Item::Space(id) => {
                    format!("space {}", self.show_domain(&self.sites(id).map_err(|_| fmt::Error)?))
                }
                Item::Basis(_) => "basis".into(),
                Item::Neighbours(_) => "neighbours".into(),
                Item::Variogram(_) => "variogram".into(),
            };
            writeln!(
                f,
                "{}: {kind} = {}",
                definition.name.text,
                model.show_item(definition.value)
            )?;
        }
        for (parameter, shape) in model.parameters.iter().zip(&self.parameters) {
            let (shape, prior) =
                (self.show_shape(shape), model.show_distribution(&parameter.prior));
            writeln!(f, "{}: parameter, {shape} ~ {prior}", parameter.name.text)?;
        }
        for (likelihood, shape) in model.likelihoods.iter().zip(&self.likelihoods) {
            let (target, shape) = (model.show(likelihood.target), self.show_shape(shape));
            writeln!(
                f,
                "{target}: observed, {shape} ~ {}",
                model.show_distribution(&likelihood.distribution)
            )?;
            for (name, id) in likelihood.recording.iter().flat_map(|one| one.arguments()) {
                writeln!(f, "  {name} = {}", model.show(id))?;
            }
        }
        Ok(())
    }
}
