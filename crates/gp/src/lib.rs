//! Gaussian processes: spaces, kernels, densities and kriging.
//!
//! Every method comes down to a lower-triangular `W` that whitens a field: `z = W f` is standard
//! normal. The exact `W` is the inverse Cholesky factor, Vecchia's has a few entries a row, and
//! either can be tabulated over the range, since the sill only scales it.

mod covariance;
mod dense;
mod direct;
mod kernel;
mod latent;
mod local;
mod neighbourhoods;
mod pattern;
mod points;
mod preconditioner;
mod process;
mod search;
mod separable;
mod skeleton;
mod table;
#[cfg(test)]
mod tests;
mod triangle;
mod variogram;

pub use covariance::{Covariance, Partials};
pub use kernel::Kernel;
pub use local::{Columns, LocalField};
pub use points::Points;
pub use preconditioner::Preconditioner;
pub use process::{Method, Process, Workspace};
pub use separable::{Separable, SeparablePartials};
pub use variogram::Variogram;
