//! The draws of a fit, after warm-up.

use phcdsl_sampler::Stats;

/// Parameters on their own scale, then derived quantities.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Draws {
    /// Such as `delta1`, `beta1[19001]` and `eta[19001,1998]`.
    pub names: Vec<String>,
    pub chains: Vec<ChainDraws>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChainDraws {
    /// One draw after another, each as long as the names.
    pub values: Vec<f64>,
    pub stats: Vec<Stats>,
}

impl Draws {
    /// The number of draws in all chains.
    pub fn count(&self) -> usize {
        self.chains.iter().map(|chain| chain.stats.len()).sum()
    }

    /// Every draw, chain after chain.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.chains.iter().flat_map(|chain| chain.values.chunks_exact(self.names.len()))
    }

    /// One quantity's draws, by chain.
    pub fn column(&self, index: usize) -> Vec<Vec<f64>> {
        let of_chain = |chain: &ChainDraws| {
            chain.values.iter().skip(index).step_by(self.names.len()).copied().collect()
        };
        self.chains.iter().map(of_chain).collect()
    }
}
