//! A model under test, with all its data.

use crate::yields::Yields;
use phcdsl_compile::Program;
use phcdsl_table::Table;

pub struct Model {
    pub program: Program,
    /// The `set` values that `program` was given.
    pub constants: Vec<(String, f64)>,
    pub tables: Vec<Table>,
    pub yields: Yields,
}
