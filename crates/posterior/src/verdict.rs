//! Whether a fit converged, in plain words, and what to try if not.

#[cfg(test)]
mod tests;

use std::fmt;

use crate::{Draws, Summary, common_length};
use phcdsl_diagnostic::printable;
use phcdsl_sampler::{Algorithm, Settings, Stats};

const GOOD_RHAT: f64 = 1.01;
const NEAR_RHAT: f64 = 1.05;
const ESS_PER_CHAIN: usize = 100;
const TOLERATED_DIVERGENCE: f64 = 0.01;
const NOTABLE_MAX_DEPTH: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub converged: bool,
    /// NaN, with an empty name, when no quantity could be judged; so is `least_ess`.
    pub worst_rhat: f64,
    pub worst_rhat_parameter: String,
    /// The least bulk ESS.
    pub least_ess: f64,
    pub least_ess_parameter: String,
    /// NaN, with an empty name, also when no quantity has tails.
    pub least_tail_ess: f64,
    pub least_tail_ess_parameter: String,
    pub divergent_share: f64,
    /// Evaluations that met zero density.
    pub rejections: u64,
    pub max_depth_share: f64,
    /// What only the fit knows, and what holds even if the chains converged.
    pub warnings: Vec<String>,
    /// The quantities that are not a number in some draw.
    undefined: Vec<String>,
    stuck: bool,
    divergences: usize,
    draws: usize,
    chains: usize,
    settings: Settings,
}

impl Verdict {
    /// Only the statistics of the draws are read, not their values.
    pub fn new(summaries: &[Summary], draws: &Draws, settings: &Settings) -> Verdict {
        // A constant has no R-hat.
        let judged = summaries.iter().filter(|summary| !summary.split_rhat.is_nan());
        let worst = judged.clone().max_by(|a, b| a.split_rhat.total_cmp(&b.split_rhat));
        let least = judged.clone().min_by(|a, b| a.ess_bulk.total_cmp(&b.ess_bulk));
        // Where one value fills both quantiles they are known exactly, and the tail ESS would be
        // that of a few stray draws.
        let with_tails = judged.filter(|summary| summary.q05 < summary.q95);
        let least_tail = with_tails.min_by(|a, b| a.ess_tail.total_cmp(&b.ess_tail));
        let name = |summary: Option<&Summary>| summary.map(|s| s.name.clone()).unwrap_or_default();
        let stats = || draws.chains.iter().flat_map(|chain| &chain.stats);
        let share = |count: usize| count as f64 / draws.count().max(1) as f64;
        let at_max_depth = |stats: &&Stats| {
            settings.algorithm == Algorithm::Nuts && stats.depth >= settings.max_depth
        };
        let divergences = stats().filter(|stats| stats.divergent).count();
        let lengths: Vec<usize> = draws.chains.iter().map(|chain| chain.stats.len()).collect();
        let length = common_length(&lengths);
        let undefined = summaries.iter().filter(|summary| summary.q50.is_nan());
        let mut verdict = Verdict {
            converged: false,
            worst_rhat: worst.map_or(f64::NAN, |summary| summary.split_rhat),
            worst_rhat_parameter: name(worst),
            least_ess: least.map_or(f64::NAN, |summary| summary.ess_bulk),
            least_ess_parameter: name(least),
            least_tail_ess: least_tail.map_or(f64::NAN, |summary| summary.ess_tail),
            least_tail_ess_parameter: name(least_tail),
            divergent_share: share(divergences),
            rejections: stats().map(|stats| u64::from(stats.rejections)).sum(),
            max_depth_share: share(stats().filter(at_max_depth).count()),
            warnings: Vec::new(),
            undefined: undefined.map(|summary| summary.name.clone()).collect(),
            stuck: worst.is_none() && summaries.iter().any(|summary| summary.ess_bulk > 0.0),
            divergences,
            draws: draws.count(),
            chains: lengths.iter().filter(|&&other| other >= length).count(),
            settings: settings.clone(),
        };
        verdict.converged = verdict.has_mixed() && !verdict.diverges() && !verdict.is_approximate();
        verdict
    }

    /// Independent draws from an approximation pass every check, and so prove nothing by it.
    pub fn is_approximate(&self) -> bool {
        self.settings.algorithm == Algorithm::Laplace
    }

    fn needed_ess(&self) -> f64 {
        (ESS_PER_CHAIN * self.chains) as f64
    }

    /// The lesser of the least bulk ESS and the least tail ESS.
    pub fn limiting_ess(&self) -> f64 {
        self.least_ess.min(self.least_tail_ess)
    }

    pub fn has_mixed(&self) -> bool {
        self.worst_rhat <= GOOD_RHAT && self.limiting_ess() >= self.needed_ess()
    }

    fn diverges(&self) -> bool {
        self.divergent_share >= TOLERATED_DIVERGENCE
    }

    fn headline(&self) -> String {
        if self.is_approximate() {
            return "Approximate: the draws are from a Normal approximation to the posterior, whose \
                    error is not known for this fit."
                .into();
        }
        if self.stuck {
            return "Not converged: the chains never moved.".into();
        }
        if self.worst_rhat.is_nan() {
            return "Not converged: there are too few draws to judge.".into();
        }
        // Rounded away from the limits, so that a miss never reads as a pass.
        let (rhat, ess) = ((self.worst_rhat * 1e3).ceil() / 1e3, self.least_ess.floor());
        let rhat = if rhat < 1e3 { format!("{rhat:.3}") } else { "over 1000".into() };
        let (worst, least) = (&self.worst_rhat_parameter, &self.least_ess_parameter);
        let mut figures = format!("worst R-hat {rhat} ({worst}), least bulk ESS {ess} ({least})");
        if !self.least_tail_ess.is_nan() {
            let (ess, least) = (self.least_tail_ess.floor(), &self.least_tail_ess_parameter);
            figures += &format!(", least tail ESS {ess} ({least})");
        }
        let aim = format!(
            "The aim is R-hat at most {GOOD_RHAT}, and bulk and tail ESS at least {}.",
            self.needed_ess()
        );
        if self.converged {
            format!("Converged: {figures}.")
        } else if self.has_mixed() {
            format!("Not converged: the chains agree, but too many draws diverged; {figures}.")
        } else if self.worst_rhat <= NEAR_RHAT && !self.diverges() {
            format!("Nearly converged: {figures}.\n{aim}")
        } else {
            format!("Not converged: {figures}.\n{aim} Do not rely on these draws.")
        }
    }

    fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.divergences > 0 {
            let (count, draws, percent) =
                (self.divergences, self.draws, 100.0 * self.divergent_share);
            let weight = if self.diverges() { "which may bias the results" } else { "under 1%" };
            remarks.push(format!("{count} of {draws} draws diverged ({percent:.2}%), {weight}."));
        }
        if self.rejections > 0 && !self.is_approximate() {
            remarks.push(format!(
                "Moves rejected for zero density (such as a negative sd): {}.",
                self.rejections
            ));
        }
        if self.max_depth_share >= NOTABLE_MAX_DEPTH {
            remarks.push(format!(
                "{:.0}% of draws reached the greatest tree depth, which costs time, not accuracy.",
                100.0 * self.max_depth_share
            ));
        }
        if let ([first, rest @ ..], 1..) = (self.undefined.as_slice(), self.draws) {
            let others =
                if rest.is_empty() { "".into() } else { format!(" and {} more", rest.len()) };
            remarks
                .push(format!("Not a number in some draws, and so not judged: {first}{others}."));
        }
        if self.chains == 1 && !self.is_approximate() {
            remarks.push("With one chain, R-hat compares only its halves.".into());
        }
        remarks
    }

    fn advice(&self) -> String {
        let Settings { algorithm, chains, warmup, draws, target_accept, .. } = self.settings;
        if self.draws < chains.saturating_mul(draws) {
            return "The run is partial: finish it with ⟦resume⟧.".into();
        }
        if self.is_approximate() {
            return "Fit again with ⟦sampler nuts⟧ before relying on a figure.".into();
        }
        let is_far = self.stuck || self.worst_rhat > NEAR_RHAT;
        let mut options = Vec::new();
        let stricter = [0.95, 0.99].into_iter().find(|&target| target > target_accept);
        if let (true, Some(target)) = (self.diverges(), stricter) {
            options.push(format!("⟦target-accept {target}⟧"));
        }
        if is_far {
            options.push(format!("⟦warmup {}⟧", (2 * warmup).max(500)));
        }
        if !self.has_mixed() && !self.stuck {
            let factor = (1.5 * self.needed_ess() / self.limiting_ess()).ceil().clamp(2.0, 10.0);
            options.push(format!("⟦draws {}⟧", (factor as usize * draws).max(500)));
        }
        let mut cures = Vec::new();
        if !options.is_empty() {
            cures.push(options.join(" "));
        }
        if algorithm != Algorithm::Nuts {
            cures.push("⟦sampler nuts⟧".into());
        } else if is_far || self.diverges() {
            cures.push("tighter priors where the data say little".into());
        }
        format!("Try {}.", cures.join(", or "))
    }

    /// A few lines without the warnings, and with no line end after the last.
    pub fn on_convergence(&self) -> String {
        let mut lines = vec![self.headline()];
        lines.extend(self.remarks());
        if !self.converged {
            lines.push(self.advice());
        }
        printable(&lines.join("\n"))
    }
}

/// The lines on convergence, then one for each warning.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.on_convergence())?;
        self.warnings.iter().try_for_each(|text| write!(f, "\nWarning: {}", printable(text)))
    }
}
