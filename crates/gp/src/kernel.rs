//! Correlation as a function of distance.
//!
//! The kernels are Matérn's at a smoothness of 1/2 (the exponential), 3/2 and 5/2, and their limit,
//! the squared exponential. A smoothness `v` takes the distance as `sqrt(2 v) * distance / range`.

use phcdsl_math::exp;
use phcdsl_math::simd::Isa;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Exponential,
    Matern32,
    Matern52,
    SquaredExponential,
}

impl Kernel {
    pub const NAMED: [(&'static str, Kernel); 4] = [
        ("exponential", Kernel::Exponential),
        ("matern32", Kernel::Matern32),
        ("matern52", Kernel::Matern52),
        ("squared_exponential", Kernel::SquaredExponential),
    ];

    /// The correlation at `distance / range`, and its derivative by the log of the range.
    #[inline(always)]
    pub fn at(self, scaled: f64) -> (f64, f64) {
        match self {
            Kernel::Exponential => {
                let decay = exp(-scaled);
                (decay, scaled * decay)
            }
            Kernel::Matern32 => {
                let x = 3f64.sqrt() * scaled;
                let decay = exp(-x);
                ((1.0 + x) * decay, x * x * decay)
            }
            Kernel::Matern52 => {
                let x = 5f64.sqrt() * scaled;
                let (decay, third) = (exp(-x), x * x * (1.0 / 3.0));
                ((1.0 + x + third) * decay, third * (1.0 + x) * decay)
            }
            Kernel::SquaredExponential => {
                let decay = exp(-0.5 * scaled * scaled);
                (decay, scaled * scaled * decay)
            }
        }
    }

    /// [`Kernel::at`] for many distances, which `correlations` holds on entry.
    pub(crate) fn fill(self, range: f64, correlations: &mut [f64], partials: &mut [f64]) {
        let inverse = 1.0 / range;
        macro_rules! each_kernel {
            ($($kernel:ident),*) => {
                match self {$(
                    Kernel::$kernel => for (value, derivative) in correlations.iter_mut().zip(partials) {
                        (*value, *derivative) = Kernel::$kernel.at(*value * inverse);
                    }
                )*}
            };
        }
        Isa::best().run(
            #[inline(always)]
            || each_kernel!(Exponential, Matern32, Matern52, SquaredExponential),
        );
    }

    /// The share of the sill that is added to the diagonal. Without it a smooth kernel's covariance
    /// is singular to working precision at long ranges, which would cut those off the posterior.
    pub fn jitter(self) -> f64 {
        match self {
            Kernel::Exponential => 0.0,
            Kernel::Matern32 | Kernel::Matern52 => 1e-12,
            Kernel::SquaredExponential => 1e-9,
        }
    }

    /// The `p` for which differences between near sites depend on `sill / range^p` alone. Data
    /// pin that ratio down far better than either of its parts.
    pub fn roughness_power(self) -> Option<f64> {
        match self {
            Kernel::Exponential => Some(1.0),
            Kernel::Matern32 => Some(3.0),
            Kernel::Matern52 => Some(5.0),
            Kernel::SquaredExponential => None,
        }
    }
}
