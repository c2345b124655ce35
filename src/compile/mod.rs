//! Tree and tables to graph: names, dimensions, transforms and forms.

mod anchor;
mod axes;
mod builtins;
mod compiled;
mod declarations;
mod densities;
mod effects;
mod elementwise;
mod fields;
mod forecasts;
mod frame;
mod integrated;
mod inverse;
mod labels;
mod laws;
mod lower;
mod names;
mod observations;
mod outcomes;
mod outline;
mod parameters;
mod program;
mod reductions;
mod references;
mod replayed;
mod spaces;
mod targets;
mod time;
mod value;

pub use compiled::*;
pub use outline::Outline;
pub use program::Program;

use crate::diagnostic::Result;
use crate::stack::with_deep_stack;
use crate::table::Table;

/// `tables` are those of [`Program::table_specs`], in that order.
pub fn compile(
    program: &Program,
    tables: &[Table],
    gp: GpChoice,
    purpose: Purpose,
) -> Result<Compiled> {
    with_deep_stack(|| {
        let frame = frame::Frame::new(program, tables, purpose.request())?;
        lower::Lowerer::new(program, frame, gp, purpose).run()
    })
}
