//! Progress bars. They are drawn on standard error, and only if it is a terminal.

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use phcdsl_api::Progress;

/// One for each chain, or one for a backtest's fits.
#[derive(Default)]
pub struct Bars {
    bars: Vec<ProgressBar>,
    warmup: usize,
}

impl Bars {
    /// Those of the job that `progress` begins, if it begins one.
    pub fn begun_by(progress: Progress) -> Option<Bars> {
        match progress {
            Progress::Sampling { chains, warmup, draws } => {
                let display = MultiProgress::new();
                let of_chain = |chain| display.add(bar(&format!("chain {chain}"), warmup + draws));
                Some(Bars { bars: (1..=chains).map(of_chain).collect(), warmup })
            }
            Progress::Fitting { fits } => {
                let bar = bar("fits", fits);
                bar.tick();
                Some(Bars { bars: vec![bar], warmup: 0 })
            }
            _ => None,
        }
    }

    pub fn show(&self, progress: Progress) {
        match progress {
            Progress::Step { chain, steps } => {
                let bar = &self.bars[chain];
                if steps == 1 || steps == self.warmup + 1 {
                    bar.set_message(if steps > self.warmup { "sampling" } else { "warm-up" });
                }
                bar.set_position(steps as u64);
            }
            Progress::Fitted => self.bars.iter().for_each(|bar| bar.inc(1)),
            Progress::Done => self.bars.iter().for_each(ProgressBar::finish_and_clear),
            _ => {}
        }
    }
}

fn bar(label: &str, steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:30}] {pos}/{len} {msg} ({eta} left)");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::new(steps as u64).with_style(style).with_prefix(label.to_string())
}
