//! `phcdsl completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::output::print_text;
use phcdsl_api::Result;

/// Print a script that makes a shell complete commands and flags
#[derive(clap::Args)]
#[command(after_help = "Example:
  phcdsl completions bash > ~/.local/share/bash-completion/completions/phcdsl")]
pub struct Completions {
    /// The shell
    #[arg(value_enum)]
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut super::Command::command(), "phcdsl", &mut script);
        print_text(&String::from_utf8_lossy(&script))
    }
}
