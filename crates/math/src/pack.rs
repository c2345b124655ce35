//! Eight numbers that move as one, for kernels whose loops are too short to leave to the compiler.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use pulp::Simd;

use crate::simd::{LANES, Lanes};

#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub Lanes);

impl Pack {
    pub const ZERO: Pack = Pack([0.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Pack {
        Pack([value; LANES])
    }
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

/// Asks for the memory of `items[range]`, where they exist. A large model's tables outgrow the
/// cache, and the processor's own look-ahead stops at the end of every page.
#[inline(always)]
pub fn prefetch<T>(items: &[T], range: std::ops::Range<usize>) {
    #[cfg(target_arch = "x86_64")]
    if let (Some(items), Some(sse)) = (items.get(range), pulp::core_arch::x86::Sse::try_new()) {
        for offset in (0..size_of_val(items)).step_by(size_of::<Pack>()) {
            let line = items.as_ptr().cast::<i8>().wrapping_add(offset);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, range);
}

/// A pack in the registers of one instruction set. Left to itself, the compiler splits a sum of
/// packs into pairs as soon as it sees the lanes added up at the end.
#[derive(Clone, Copy)]
pub struct Wide<S> {
    simd: S,
    pub pack: Pack,
}

impl Pack {
    #[inline(always)]
    pub fn on<S: Simd>(self, simd: S) -> Wide<S> {
        Wide { simd, pack: self }
    }
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        let mut pack = Pack::ZERO;
        S::as_mut_simd_f64s(&mut pack.0).0.fill(simd.splat_f64s(value));
        pack.on(simd)
    }

    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(S::f64s, S::f64s) -> S::f64s) -> Self {
        let own = S::as_mut_simd_f64s(&mut self.pack.0).0;
        for (own, &other) in own.iter_mut().zip(S::as_simd_f64s(&other.pack.0).0) {
            *own = combine(*own, other);
        }
        self
    }

    /// Folds by halves, the same order on every instruction set.
    #[inline(always)]
    pub fn sum(mut self) -> f64 {
        let registers = S::as_mut_simd_f64s(&mut self.pack.0).0;
        for half in [4, 2, 1] {
            if registers.len() > half {
                for at in 0..half {
                    registers[at] = self.simd.add_f64s(registers[at], registers[at + half]);
                }
            }
        }
        self.simd.reduce_sum_f64s(registers[0])
    }

    /// Zero in the lanes where `test` is, whatever they held.
    #[inline(always)]
    pub fn unless_zero(self, test: Self) -> Self {
        let (simd, zero) = (self.simd, self.simd.splat_f64s(0.0));
        self.zip(
            test,
            #[inline(always)]
            |own, test| simd.select_f64s(simd.equal_f64s(test, zero), zero, own),
        )
    }

    #[inline(always)]
    pub fn ln(mut self) -> Self {
        for value in &mut self.pack.0 {
            *value = super::ln(*value);
        }
        self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.zip(
            self,
            #[inline(always)]
            |own, _| self.simd.sqrt_f64s(own),
        )
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(
            other,
            #[inline(always)]
            |a, b| self.simd.min_f64s(a, b),
        )
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(
            other,
            #[inline(always)]
            |a, b| self.simd.max_f64s(a, b),
        )
    }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $trait for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, #[inline(always)] |a, b| self.simd.$instruction(a, b))
            }
        }
    )*};
}
lanewise!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> AddAssign for Wide<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Its bound makes the kernel a plain `FnOnce`. Any other closure is called through a shim that
/// may not be inlined, which would leave every instruction a function call.
#[inline(always)]
pub fn enabled<T>(simd: impl Simd, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}

/// As `Isa::run`, for a kernel that needs the instruction set's token to make [`Wide`] values.
#[macro_export]
macro_rules! with_simd {
    ($isa:expr, |$simd:ident| $kernel:expr) => {
        match $isa.arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $crate::pack::enabled(
                $simd,
                #[inline(always)]
                || $kernel,
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::pack::enabled(
                $simd,
                #[inline(always)]
                || $kernel,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::pack::enabled(
                $simd,
                #[inline(always)]
                || $kernel,
            ),
            _ => {
                let $simd = pulp::Scalar;
                $kernel
            }
        }
    };
}
pub use with_simd;
