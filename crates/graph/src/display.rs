//! The graph as text, one node a line.

use std::fmt;

use crate::{Graph, NodeId, Op, TermDensity};

fn list(inputs: Vec<NodeId>) -> String {
    inputs.iter().map(|input| format!("%{input}")).collect::<Vec<_>>().join(", ")
}

impl Graph {
    /// The nodes that the roots need.
    pub fn listing(&self, roots: impl IntoIterator<Item = NodeId>) -> String {
        let (needed, mut text) = (self.needed(roots), String::new());
        for (id, node) in self.nodes.iter().enumerate().filter(|(id, _)| needed[*id]) {
            let name = match &node.op {
                Op::Constant(values) if values.len() == 1 => values[0].to_string(),
                Op::Constant(_) => "Data".into(),
                Op::Free { offset } => format!("Coordinates from {offset}"),
                Op::Unary(op, _) => format!("{op:?}"),
                Op::Binary(op, ..) => format!("{op:?}"),
                Op::Concat(_) => "Concat".into(),
                Op::Gather(..) => "Gather".into(),
                Op::Reduce(op, ..) => format!("Group{op:?}"),
                Op::Product(..) => "Product".into(),
                Op::Recurrence { .. } => "Recurrence".into(),
                Op::LogMass(family, _) => format!("LogMass<{}>", family.name()),
                Op::Colour(field, _) => format!("Colour<{:?}>", field.process),
                Op::Precondition { .. } => "Precondition".into(),
                Op::Separable(process, _) => format!("Separable<{process:?}>"),
                Op::Outcome { .. } => "Outcome".into(),
                Op::Draw { .. } => "Draw".into(),
                Op::Krige(..) => "Krige".into(),
            };
            text += format!("%{id}[{}] = {name} {}", node.len, list(node.op.inputs())).trim_end();
            text.push('\n');
        }
        text
    }
}

impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.listing(self.term_inputs()))?;
        for term in &self.terms {
            let name = match &term.density {
                TermDensity::Sum(_) => "Sum".into(),
                TermDensity::Field(field, _) => format!("Field<{:?}>", field.process),
            };
            writeln!(
                f,
                "{:?} of {} = {name} {}",
                term.role,
                term.subject,
                list(term.density.inputs())
            )?;
        }
        Ok(())
    }
}
