//! Eight numbers that move as one, for kernels whose loops are too short to leave to the compiler.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use super::simd::{LANES, Lanes, lane_sum};

#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub Lanes);

impl Pack {
    pub const ZERO: Pack = Pack([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Pack {
        Pack([value; LANES])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        lane_sum(self.0)
    }

    #[inline(always)]
    pub fn zip(mut self, other: Pack, combine: impl Fn(f64, f64) -> f64) -> Pack {
        for lane in 0..LANES {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }
}

/// Call in a loop over packs. Otherwise the compiler may vectorise across iterations as well,
/// with shuffles that make the loop several times slower.
#[inline(always)]
pub fn one_pack_a_turn() {
    std::hint::black_box(());
}

/// Enough zeroed packs for `len` numbers.
pub fn packs_for(len: usize) -> Vec<Pack> {
    vec![Pack::ZERO; len.div_ceil(LANES)]
}

#[inline(always)]
pub fn flat(packs: &[Pack]) -> &[f64] {
    bytemuck::cast_slice(packs)
}

#[inline(always)]
pub fn flat_mut(packs: &mut [Pack]) -> &mut [f64] {
    bytemuck::cast_slice_mut(packs)
}

macro_rules! lanewise {
    ($($trait:ident $method:ident $operator:tt),*) => {$(
        impl $trait for Pack {
            type Output = Pack;
            #[inline(always)]
            fn $method(self, other: Pack) -> Pack {
                self.zip(other, #[inline(always)] |a, b| a $operator b)
            }
        }
    )*};
}
lanewise!(Add add +, Sub sub -, Mul mul *, Div div /);

impl AddAssign for Pack {
    #[inline(always)]
    fn add_assign(&mut self, other: Pack) {
        *self = *self + other;
    }
}
