//! The values of expressions of the data alone, for choices that turn on them.

use std::rc::Rc;

use crate::lower::spaces::Space;
use crate::lower::{self, Environment, Lowering, Value};
use crate::resolve::not_data;
use crate::tree::{ExprId, ParameterId, SpaceId};
use phcdsl_diagnostic::Result;

pub struct Constants<'l, 'a>(pub &'l mut Lowering<'a>);

impl Constants<'_, '_> {
    /// `None` unless it is one fixed number.
    pub fn number(&mut self, id: ExprId) -> Result<Option<f64>> {
        let cx = self.0.cx;
        if !cx.model[id].is_data {
            return Ok(None);
        }
        Ok(cx.builder.as_number(lower::value(self, id)?.node))
    }

    pub fn space(&mut self, id: SpaceId) -> Result<Rc<Space>> {
        lower::space(self, id)
    }
}

impl<'a> Environment<'a> for Constants<'_, 'a> {
    fn lowering(&mut self) -> &mut Lowering<'a> {
        self.0
    }

    fn parameter(&mut self, at: ParameterId) -> Result<Value> {
        let cx = self.0.cx;
        Err(not_data(&cx.program.source, cx.model.parameters[at].name.span, "a constant"))
    }
}
