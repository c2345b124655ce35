//! Autocovariances at every lag, for chains that mix too slowly to take them one at a time.
//!
//! By the Wiener-Khinchin theorem they are the Fourier transform of the power spectrum. Sequences
//! are padded with zeros to at least twice their length, so that no lag wraps round.

use std::f64::consts::PI;

use nalgebra::Complex;

/// For each lag, the sum of `x[i] * x[i + lag]` within each of an even number of sequences.
pub fn lagged_products(sequences: &[f64], length: usize) -> Vec<f64> {
    let size = (2 * length).next_power_of_two();
    let root = |k: usize| {
        let (sin, cos) = (-2.0 * PI * k as f64 / size as f64).sin_cos();
        Complex::new(cos, sin)
    };
    let roots: Vec<Complex<f64>> = (0..size / 2).map(root).collect();
    let mut power = vec![Complex::default(); size];
    let mut signal = Vec::with_capacity(size);
    // The real part of the autocovariance of a + ib is the sum of those of a and b.
    for pair in sequences.chunks_exact(2 * length) {
        signal.clear();
        signal.extend(pair.iter().zip(&pair[length..]).map(|(&a, &b)| Complex::new(a, b)));
        signal.resize(size, Complex::default());
        fourier(&mut signal, &roots);
        for (total, term) in power.iter_mut().zip(&signal) {
            total.re += term.norm_sqr();
        }
    }
    // The power is real, so its inverse transform has the same real part as its forward one.
    fourier(&mut power, &roots);
    power[..length].iter().map(|term| term.re / size as f64).collect()
}

/// The radix-2 transform, in place.
fn fourier(values: &mut [Complex<f64>], roots: &[Complex<f64>]) {
    let bits = values.len().ilog2();
    for index in 0..values.len() {
        let reversed = index.reverse_bits() >> (usize::BITS - bits);
        if index < reversed {
            values.swap(index, reversed);
        }
    }
    for half in (0..bits).map(|level| 1 << level) {
        let stride = roots.len() / half;
        for block in values.chunks_exact_mut(2 * half) {
            let (evens, odds) = block.split_at_mut(half);
            for (k, (even, odd)) in evens.iter_mut().zip(odds).enumerate() {
                let turned = *odd * roots[k * stride];
                (*even, *odd) = (*even + turned, *even - turned);
            }
        }
    }
}
