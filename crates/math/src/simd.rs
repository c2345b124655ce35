//! Vector instructions chosen at run time.
//!
//! Kernels are branch-free scalar code, inlined into [`Isa::run`], where the compiler vectorises
//! them once for each instruction set. They sum in [`LANES`] fixed lanes and fuse no multiply-add,
//! so every instruction set gives the same bits.

use std::sync::LazyLock;

pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];

#[derive(Clone, Copy, Debug)]
pub struct Isa(pulp::Arch);

impl Isa {
    pub const PORTABLE: Isa = Isa(pulp::Arch::Scalar);

    /// The widest that the processor has, unless `PHCDSL_SIMD=portable`.
    pub fn best() -> Isa {
        static BEST: LazyLock<Isa> = LazyLock::new(|| match std::env::var("PHCDSL_SIMD") {
            Ok(choice) if choice == "portable" => Isa::PORTABLE,
            _ => Isa(pulp::Arch::new()),
        });
        *BEST
    }

    pub fn arch(self) -> pulp::Arch {
        self.0
    }

    /// Only what is inlined is vectorised: mark the closure and all it calls `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        self.0.dispatch(kernel)
    }
}

#[inline(always)]
pub fn lane_sum(lanes: Lanes) -> f64 {
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut total = [0.0; LANES];
    for chunk in chunks {
        for lane in 0..LANES {
            total[lane] += chunk[lane];
        }
    }
    rest.iter().fold(lane_sum(total), |total, value| total + value)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut total = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            total[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(lane_sum(total), |total, (a, b)| total + a * b)
}

/// `out += scale * values`
#[inline(always)]
pub fn add_scaled(out: &mut [f64], scale: f64, values: &[f64]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out += scale * value;
    }
}
