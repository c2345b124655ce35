//! How the sampler fared: the verdict, traces, ranks, and priors against posteriors.

use std::sync::Arc;

use serde::Serialize;

use crate::figures::{Bins, Figures, quantile, sorted, thinned};
use phcdsl_compile::Compiled;
use phcdsl_diagnostic::worded;
use phcdsl_dist::{Dist, average_cdf};
use phcdsl_eval::{Forward, Plan};
use phcdsl_graph::dist_inputs;
use phcdsl_posterior::{Draws, Summary};
use phcdsl_sampler::Settings;
use phcdsl_store::Run;

const MAX_TRACES: usize = 40;
const MAX_CHAINS: usize = 8;
const TRACE_POINTS: usize = 250;
const RANK_BINS: usize = 12;
const POSTERIOR_BINS: usize = 32;
/// A positive parameter whose draws span more than this factor is plotted by its log.
const WIDEST_LINEAR_SPAN: f64 = 20.0;
/// A prior that depends on other parameters is averaged over this many draws.
const PRIOR_DRAWS: usize = 200;

#[derive(Serialize)]
pub struct Sampling {
    settings: Settings,
    converged: bool,
    /// Lines of plain words, the headline first.
    verdict: Vec<String>,
    /// Of the fit, such as that it has another mode.
    warnings: Vec<String>,
    partial: bool,
    draws: usize,
    /// Of all chains together, with warm-up.
    seconds: f64,
    parameters: usize,
    worst_rhat: f64,
    least_ess: f64,
    divergent_share: f64,
    /// The scalars for which there is no room.
    untraced: usize,
    traces: Vec<Trace>,
}

#[derive(Serialize)]
struct Trace {
    name: String,
    mean: f64,
    sd: f64,
    q05: f64,
    q95: f64,
    rhat: f64,
    ess: f64,
    /// Draws between the points of `chains`.
    stride: usize,
    chains: Vec<Figures>,
    /// For each chain, the share of its draws in each bin of ranks among all chains' draws. A lone
    /// chain counts as its two halves.
    ranks: Vec<Figures>,
    /// Then the bins are of the logarithm to base 10.
    is_log: bool,
    bins: Bins,
    posterior: Figures,
    prior: Option<Prior>,
}

#[derive(Serialize)]
struct Prior {
    text: String,
    /// The probability of each bin; NaN if the prior is improper.
    masses: Figures,
    is_conditional: bool,
}

impl Sampling {
    /// Traces the scalars, and the elements that mixed worst.
    pub fn new(run: &Run, draws: &Draws, summaries: &[Summary], compiled: &Compiled) -> Sampling {
        let verdict = run.verdict(summaries, draws);
        let scalars = compiled.quantities().filter(|quantity| quantity.dims.is_empty());
        let mut names: Vec<&String> = scalars.map(|quantity| &quantity.name).collect();
        let untraced = names.len().saturating_sub(MAX_TRACES);
        names.truncate(MAX_TRACES);
        for worst in [&verdict.worst_rhat_parameter, &verdict.least_ess_parameter] {
            if !names.contains(&worst) {
                names.push(worst);
            }
        }
        let trace = |name: &String| {
            let column = draws.names.iter().position(|own| own == name)?;
            let mut trace = Trace::new(&summaries[column], draws.column(column));
            trace.prior = trace.prior(compiled, draws);
            Some(trace)
        };
        let seconds = run.progress.iter().map(|one| one.warmup_seconds + one.sampling_seconds);
        Sampling {
            settings: run.spec.settings.clone(),
            converged: verdict.converged,
            verdict: worded(&verdict.on_convergence()).lines().map(String::from).collect(),
            warnings: verdict.warnings.iter().map(|text| worded(text)).collect(),
            partial: run.is_partial(),
            draws: draws.count(),
            seconds: seconds.sum(),
            parameters: run.spec.parameters,
            worst_rhat: verdict.worst_rhat,
            least_ess: verdict.least_ess,
            divergent_share: verdict.divergent_share,
            untraced,
            traces: names.into_iter().filter_map(trace).collect(),
        }
    }
}

impl Trace {
    fn new(summary: &Summary, mut chains: Vec<Vec<f64>>) -> Trace {
        let all = sorted(chains.iter().flatten().copied());
        chains.retain(|chain| !chain.is_empty());
        chains.truncate(MAX_CHAINS);
        let stride = chains.iter().map(Vec::len).max().unwrap_or(1).div_ceil(TRACE_POINTS);
        let rank = |value: &f64| {
            let ends = all.partition_point(|x| x < value) + all.partition_point(|x| x <= value);
            ends as f64 / (2 * all.len()) as f64
        };
        // One chain's ranks among its own draws are level by construction; its halves' are not.
        let parts: Vec<&[f64]> = match &chains[..] {
            [only] => only.chunks(only.len().div_ceil(2)).collect(),
            _ => chains.iter().map(Vec::as_slice).collect(),
        };
        let ranks =
            |chain: &[f64]| Figures(Bins::new(0.0, 1.0, RANK_BINS).shares(chain.iter().map(rank)));
        let (low, high) = (quantile(&all, 0.003), quantile(&all, 0.997));
        let is_log =
            all.first().is_some_and(|least| *least > 0.0) && high > WIDEST_LINEAR_SPAN * low;
        let scaled = |value: f64| if is_log { value.log10() } else { value };
        let margin = 0.1 * (scaled(high) - scaled(low));
        let bins = Bins::new(scaled(low) - margin, scaled(high) + margin, POSTERIOR_BINS);
        Trace {
            name: summary.name.clone(),
            mean: summary.mean,
            sd: summary.sd,
            q05: summary.q05,
            q95: summary.q95,
            rhat: summary.split_rhat,
            ess: summary.ess_bulk,
            stride,
            chains: chains
                .iter()
                .map(|one| one.iter().step_by(stride).copied().collect())
                .collect(),
            ranks: parts.into_iter().map(ranks).collect(),
            is_log,
            bins,
            posterior: Figures(bins.shares(all.iter().copied().map(scaled))),
            prior: None,
        }
    }

    /// On the posterior's own bins, so that no prior is too wide to plot.
    fn prior(&self, compiled: &Compiled, draws: &Draws) -> Option<Prior> {
        let prior = compiled.outline.priors.iter().find(|prior| prior.name == self.name)?;
        let plan = Plan::values(&compiled.graph, &dist_inputs(&prior.dist));
        let mut forward = Forward::new(Arc::new(plan));
        let mut dist_at = |draw: &&[f64]| {
            forward.evaluate(draw);
            prior.dist.map(&mut |&node| forward.values(node)[0])
        };
        let rows: Vec<&[f64]> = draws.rows().collect();
        let mut dists: Vec<Dist<f64>> = thinned(&rows, PRIOR_DRAWS).map(&mut dist_at).collect();
        let is_conditional = dists.iter().any(|dist| *dist != dists[0]);
        if !is_conditional {
            dists.truncate(1);
        }
        let cdf =
            |edge: f64| average_cdf(&dists, if self.is_log { 10f64.powf(edge) } else { edge });
        Some(Prior {
            text: prior.text.clone(),
            masses: Figures(self.bins.masses(cdf)),
            is_conditional,
        })
    }
}
