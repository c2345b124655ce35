use super::*;
use crate::summarize;
use crate::summary::tests::{changed, draws, series};

fn settings(chains: usize, draws: usize) -> Settings {
    let algorithm = Algorithm::Nuts;
    Settings { algorithm, chains, warmup: 400, draws, seed: 1, target_accept: 0.8, max_depth: 10 }
}

fn judge(draws: &Draws) -> Verdict {
    let settings = settings(draws.chains.len(), draws.chains[0].stats.len());
    Verdict::new(&summarize(draws), draws, &settings)
}

#[test]
fn constants_and_undefined_quantities_do_not_count_against_a_fit() {
    let mut draws = draws(series(4, 1000, 0.5));
    draws.names.extend(["constant".into(), "ratio".into()]);
    for chain in &mut draws.chains {
        chain.values = chain.values.iter().flat_map(|&x| [x, 0.1, x.ln()]).collect();
        chain.stats[0] = Stats { rejections: 3, divergent: true, ..Stats::default() };
    }
    let verdict = judge(&draws);
    assert!(verdict.converged);
    assert_eq!(
        verdict.to_string(),
        "Converged: worst R-hat 1.005 (x), least bulk ESS 1315 (x), least tail ESS 2123 (x).\n\
         4 of 4000 draws diverged (0.10%), under 1%.\n\
         Moves rejected for zero density (such as a negative sd): 12.\n\
         Not a number in some draws, and so not judged: ratio."
    );
}

#[test]
fn a_near_miss_reads_differently_from_a_failure() {
    let near = judge(&draws(series(3, 101, 0.3)));
    let far = judge(&draws(changed(series(4, 400, 0.2), |x, chain| x + chain)));
    assert!(!near.converged && !far.converged);
    assert_eq!(
        near.to_string(),
        "Nearly converged: worst R-hat 1.003 (x), least bulk ESS 182 (x), least tail ESS 232 (x).\n\
         The aim is R-hat at most 1.01, and bulk and tail ESS at least 300.\n\
         Try ⟦draws 500⟧."
    );
    assert_eq!(
        far.to_string(),
        "Not converged: worst R-hat 2.826 (x), least bulk ESS 4 (x), least tail ESS 35 (x).\n\
         The aim is R-hat at most 1.01, and bulk and tail ESS at least 400. Do not rely on these draws.\n\
         Try ⟦warmup 800⟧ ⟦draws 4000⟧, or tighter priors where the data say little."
    );
}

#[test]
fn one_divergence_in_a_hundred_fails() {
    let mut draws = draws(series(4, 1000, 0.5));
    draws.chains[0].stats[..40].fill(Stats { divergent: true, ..Stats::default() });
    draws.chains[1].stats.fill(Stats { depth: 10, ..Stats::default() });
    let verdict = judge(&draws);
    assert!(!verdict.converged);
    assert_eq!((verdict.divergent_share, verdict.max_depth_share), (0.01, 0.25));
    assert!(verdict.to_string().contains("Try ⟦target-accept 0.95⟧,"), "{verdict}");
}

#[test]
fn a_chain_that_lingers_in_a_tail_fails() {
    // Each half of each chain makes its 25 lowest draws in a row.
    let mut chains = series(4, 1000, 0.0);
    for half in chains.iter_mut().flat_map(|chain| chain.chunks_mut(500)) {
        half[200..225].iter_mut().for_each(|x| *x -= 10.0);
    }
    let verdict = judge(&draws(chains));
    assert!(verdict.worst_rhat <= 1.01 && verdict.least_ess >= 400.0, "{verdict}");
    assert!(!verdict.converged && !verdict.has_mixed(), "{verdict}");
    assert!(verdict.least_tail_ess < 400.0 && verdict.to_string().contains("Try ⟦draws"));
}

#[test]
fn few_distinct_values_do_not_count_against_a_fit() {
    let rare: fn(f64, f64) -> f64 = |x, _| f64::from(x > 0.45);
    for coarsen in [rare, |x, _| f64::from(x > 0.0), |x, _| (3.0 * x).round(), |x, _| x.max(0.0)] {
        let verdict = judge(&draws(changed(series(4, 1000, 0.0), coarsen)));
        assert!(verdict.converged, "{verdict}");
    }
    // Both quantiles are 0 beyond doubt, though the few draws above them come in runs.
    let mut chains = changed(series(4, 1000, 0.0), |x, _| -f64::from(x > 0.47));
    chains.iter_mut().for_each(|chain| chain[485..515].fill(1.0));
    let draws = draws(chains);
    let summary = &summarize(&draws)[0];
    assert!(summary.ess_tail < 400.0 && summary.q05 == summary.q95, "{summary:?}");
    assert!(judge(&draws).converged, "{}", judge(&draws));
}

#[test]
fn warnings_follow_even_a_good_verdict() {
    let mut verdict = judge(&draws(series(4, 1000, 0.5)));
    verdict.warnings.push("two modes".into());
    assert_eq!(verdict.to_string(), format!("{}\nWarning: two modes", verdict.on_convergence()));
}

#[test]
fn stuck_chains_fail() {
    assert!(judge(&draws(vec![vec![1.0; 500]; 2])).to_string().contains("never moved"));
    assert!(judge(&draws(vec![vec![1.0; 500], vec![2.0; 500]])).worst_rhat > 1e3);
}

#[test]
fn one_chain_is_judged_by_its_halves() {
    let mut chain = series(1, 1000, 0.0);
    assert!(judge(&draws(chain.clone())).converged);
    chain[0][500..].iter_mut().for_each(|x| *x += 1.0);
    assert!(judge(&draws(chain)).worst_rhat > 1.5);
}

#[test]
fn a_partial_run_is_told_to_resume() {
    let draws = draws(series(2, 3, 0.0));
    assert_eq!(
        Verdict::new(&summarize(&draws), &draws, &settings(2, 1000)).to_string(),
        "Not converged: there are too few draws to judge.\n\
         The run is partial: finish it with ⟦resume⟧."
    );
}
