//! Parameters in a replay: read from the draw, or drawn from their priors where it lacks them.

use super::Request;
use super::frame::Domain;
use super::laws::has_flat;
use super::lower::Lowerer;
use super::program::Declared;
use crate::diagnostic::{Diagnostic, Result};
use crate::dist::Law;
use crate::graph::{Index, MISSING, NodeId, Op};

impl Lowerer<'_> {
    /// The elements that the draw holds, NaN for the others, and how many those are.
    pub fn stored(&self, members: &[Declared], domain: &Domain) -> Result<(NodeId, usize)> {
        let Some((draw, places)) = &self.draw else {
            return Ok((self.builder.number(f64::NAN), 1));
        };
        let names: Vec<String> =
            members.iter().flat_map(|declared| self.element_names(declared, domain)).collect();
        let fitted = self.frame.fitted(domain, &[]);
        let mut index: Vec<u32> = names
            .iter()
            .map(|name| places.get(name.as_str()).copied().unwrap_or(MISSING))
            .collect();
        let lacking =
            (0..names.len()).find(|&at| index[at] == MISSING && fitted[at % fitted.len()]);
        for at in (0..names.len()).filter(|at| self.frame.is_drawn_anew(domain, at % fitted.len()))
        {
            index[at] = MISSING;
        }
        let index: Index = index.into();
        let absent = index.iter().filter(|at| **at == MISSING).count();
        match (lacking, self.purpose.request()) {
            (Some(_), Some(Request::Simulation)) if absent == names.len() => {}
            (Some(at), Some(Request::Simulation)) => {
                let fault = Diagnostic::new(format!("the values given leave out `{}`", names[at]));
                return Err(
                    fault.hint(format!("give all of `{}` or none of it", members[0].name.text))
                );
            }
            (Some(at), _) => {
                let fault = Diagnostic::new(format!("the run has no draws of `{}`", names[at]));
                return Err(fault.hint("its files do not belong together; sample it again"));
            }
            (None, _) => {}
        }
        Ok((self.builder.gather(*draw, &index), absent))
    }

    pub fn replayed(
        &self,
        members: &[Declared],
        domain: &Domain,
        law: Law<NodeId>,
    ) -> Result<NodeId> {
        let (known, absent) = self.stored(members, domain)?;
        if absent == 0 {
            return Ok(known);
        }
        if has_flat(&law) {
            let name = &members[0].name;
            let fault = self.error(
                name.span,
                format!("`{}` has a flat prior, which cannot be drawn from", name.text),
            );
            let hint = match self.frame.targets.is_some() && self.frame.time_axis(domain).is_some()
            {
                true => "give it a proper prior; for a year in the data, --fitted keeps its value",
                false => "give it a proper prior, or for `simulate` a value",
            };
            return Err(fault.hint(hint));
        }
        let op = Op::Draw { known, law, sorted: members.len() > 1 };
        Ok(self.drawn(op, self.builder.len(known), absent, self.frame.time_axis(domain).is_some()))
    }

    /// Adds a node that draws `unknown` of its `len` elements.
    pub fn drawn(&self, op: Op, len: usize, unknown: usize, varies_in_time: bool) -> NodeId {
        let node = self.builder.push(op, len);
        if varies_in_time {
            self.shocks.borrow_mut().push((node, unknown));
        }
        node
    }
}
