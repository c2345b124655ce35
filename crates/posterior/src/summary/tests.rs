//! The expected figures are those of `arviz.summary` 0.23.4 and `numpy.quantile` on the same draws.

use super::*;
use crate::ChainDraws;
use phcdsl_sampler::Stats;

const NAN: f64 = f64::NAN;

/// Autoregressions driven by the MINSTD generator, which any language can repeat to the bit.
pub fn series(chains: usize, length: usize, memory: f64) -> Vec<Vec<f64>> {
    let mut state = 1_u64;
    let mut step = |x: &mut f64, _| {
        state = state * 48271 % 2147483647;
        *x = memory * *x + (state as f64 / 2147483647.0 - 0.5);
        Some(*x)
    };
    (0..chains).map(|_| (0..length).scan(0.0, &mut step).collect()).collect()
}

/// Draws of one quantity, `x`.
pub fn draws(chains: Vec<Vec<f64>>) -> Draws {
    let chain =
        |values: Vec<f64>| ChainDraws { stats: vec![Stats::default(); values.len()], values };
    Draws { names: vec!["x".into()], chains: chains.into_iter().map(chain).collect() }
}

pub fn changed(chains: Vec<Vec<f64>>, change: impl Fn(f64, f64) -> f64) -> Vec<Vec<f64>> {
    let of_chain = |(chain, values): (usize, Vec<f64>)| {
        values.into_iter().map(|x| change(x, chain as f64)).collect()
    };
    chains.into_iter().enumerate().map(of_chain).collect()
}

fn figures(chains: Vec<Vec<f64>>) -> [f64; 9] {
    let s = &summarize(&draws(chains))[0];
    [s.mean, s.sd, s.q05, s.q50, s.q95, s.mcse_mean, s.ess_bulk, s.ess_tail, s.rhat]
}

#[track_caller]
fn check(chains: Vec<Vec<f64>>, expected: [f64; 9]) {
    let found = figures(chains);
    let agree = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-10 * b.abs() || a.is_nan() && b.is_nan();
    assert!(found.iter().zip(expected).all(agree), "{found:?} is not {expected:?}");
}

#[test]
fn mixing_chains() {
    let expected = [
        0.0117299690633,
        0.329197765155,
        -0.530177407154,
        0.0156243321835,
        0.557666722453,
        0.0089545552956,
        1315.14775148,
        2123.71681646,
        1.00419299337,
    ];
    check(series(4, 1000, 0.5), expected);
}

#[test]
fn antithetic_chains() {
    let expected = [
        -0.000557477570307,
        0.474743046462,
        -0.770687516421,
        -0.00418994259909,
        0.753148112534,
        0.00985106920249,
        2322.47198959,
        607.475675859,
        1.00495598761,
    ];
    check(series(4, 200, -0.8), expected);
}

#[test]
fn an_odd_length() {
    let expected = [
        0.00362943465802,
        0.305955618601,
        -0.470811376568,
        -0.0200239625037,
        0.501218943973,
        0.0224227812667,
        182.763125677,
        232.359264074,
        1.00253084242,
    ];
    check(series(3, 101, 0.3), expected);
}

#[test]
fn ties() {
    let expected = [
        -0.500996015936,
        1.13011835729,
        -2.0,
        -1.0,
        1.0,
        0.0688515897053,
        268.890929541,
        454.460643401,
        1.0095365818,
    ];
    check(changed(series(4, 251, 0.6), |x, _| (3.0 * x).floor()), expected);
}

#[test]
fn one_chain() {
    let expected = [
        0.00712631661913,
        0.340214235062,
        -0.527686141922,
        -0.00698045601785,
        0.593866252576,
        0.0371936468644,
        79.5581479677,
        162.202000999,
        NAN,
    ];
    check(series(1, 300, 0.5), expected);
}

#[test]
fn chains_slow_enough_for_the_fourier_transform() {
    let expected = [
        2.1410379281,
        4.96199545621,
        -5.6086198491,
        1.36605264775,
        11.3575323614,
        2.48159275257,
        4.49619291519,
        22.6167820779,
        1.45727470372,
    ];
    check(series(2, 3000, 0.998), expected);
}

#[test]
fn chains_in_different_places() {
    let expected = [
        1.49796530876,
        1.16059496156,
        -0.310150669369,
        1.49630302403,
        3.31335397419,
        0.55701180581,
        4.70376345239,
        35.5015351108,
        2.82547031737,
    ];
    check(changed(series(4, 400, 0.2), |x, chain| x + chain), expected);
}

#[test]
fn chains_with_different_spreads() {
    let expected = [
        -0.00116834449843,
        0.817044643594,
        -1.40198623565,
        -0.000478738305229,
        1.40819862636,
        0.0250645434213,
        1061.83108641,
        102.559549368,
        1.19276309597,
    ];
    check(changed(series(4, 400, 0.2), |x, chain| x * (1.0 + chain)), expected);
}

#[test]
fn heavy_tails() {
    let expected = [
        2882311.65969,
        81056654.8482,
        -5229.81897983,
        8.12470485884,
        7578.86950038,
        1804300.7972,
        2007.30850301,
        1770.77815338,
        1.00173947176,
    ];
    check(changed(series(4, 500, 0.0), |x, _| x.powi(-3)), expected);
}

#[test]
fn five_draws() {
    let expected = [
        -0.0344932887398,
        0.335877425629,
        -0.461723035021,
        -0.0435078938229,
        0.433600710767,
        0.124959796363,
        7.22471989594,
        7.22471989594,
        2.31801091733,
    ];
    check(series(2, 5, 0.0), expected);
}

#[test]
fn too_few_draws() {
    let expected = [
        -0.0440559527887,
        0.421766937687,
        -0.478725029262,
        -0.104478811428,
        0.448869595746,
        NAN,
        NAN,
        NAN,
        NAN,
    ];
    check(series(2, 3, 0.0), expected);
}

#[test]
fn a_constant() {
    let expected = [2.5, 0.0, 2.5, 2.5, 2.5, 0.0, 100.0, 100.0, NAN];
    check(vec![vec![2.5; 50]; 2], expected);
}

#[test]
fn two_values() {
    let expected = [
        0.2,
        0.400500939457,
        0.0,
        0.0,
        1.0,
        0.0286499750846,
        195.415307806,
        195.415307806,
        1.00581854783,
    ];
    check(changed(series(4, 100, 0.5), |x, _| f64::from(x > 0.3)), expected);
}

#[test]
fn nan_or_no_draws_define_nothing() {
    let mut chains = series(2, 50, 0.0);
    chains[1][7] = NAN;
    check(chains, [NAN; 9]);
    check(vec![vec![], vec![]], [NAN; 9]);
}

#[test]
fn ranks_survive_infinite_draws() {
    let capped = |cap| changed(series(2, 100, 0.0), move |x, _| if x > 0.48 { cap } else { x });
    assert_eq!(figures(capped(f64::INFINITY))[6..], figures(capped(1e9))[6..]);
    let mostly = changed(series(2, 101, 0.0), |x, _| if x > -0.3 { f64::INFINITY } else { x });
    assert_eq!(figures(mostly)[3], f64::INFINITY);
}

#[test]
fn unequal_chains_are_cut_to_one_length() {
    assert_eq!(common_length(&[1000, 1000, 10, 0]), 1000);
    assert_eq!(common_length(&[1000, 1000, 700, 600]), 600);
    assert_eq!(common_length(&[1000, 40]), 40);
    assert_eq!(common_length(&[1000, 3]), 1000);
    let mut chains = series(3, 100, 0.5);
    chains[1].truncate(80);
    chains[2].truncate(2);
    let cut = chains[..2].iter().map(|chain| chain[..80].to_vec()).collect();
    assert_eq!(figures(chains), figures(cut));
}

#[test]
fn columns_do_not_affect_each_other() {
    let mut wide = draws(series(2, 19 * 41, 0.9));
    wide.names = vec!["x".into(); 19];
    for (index, summary) in summarize(&wide).into_iter().enumerate() {
        assert_eq!(summarize(&draws(wide.column(index))), [summary]);
    }
}
