//! Progress bars. They are drawn on standard error, and only if it is a terminal.

use indicatif::{ProgressBar, ProgressStyle};

pub fn bar(label: &str, steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} [{bar:30}] {pos}/{len} {msg} ({eta} left)");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::new(steps as u64).with_style(style).with_prefix(label.to_string())
}
