//! How the command spells the options that the library's messages mention.

use phcdsl_api::Mention;

/// Ready to paste into a shell.
pub fn as_flags(mention: Mention) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "=_-.,/+".contains(c);
    match mention {
        Mention::Verb(verb) => format!("phcdsl {verb}"),
        Mention::Option { name, value: None } => format!("--{name}"),
        Mention::Option { name, value: Some(value) } if value.chars().all(is_plain) => {
            format!("--{name} {value}")
        }
        Mention::Option { name, value: Some(value) } => {
            format!("--{name} '{}'", value.replace('\'', r"'\''"))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};

    use clap::CommandFactory;
    use phcdsl_diagnostic::mentions;

    use super::*;

    fn add_sources(folder: &Path, all: &mut Vec<PathBuf>) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.file_stem().is_some_and(|name| name == "tests") {
                continue;
            } else if path.is_dir() {
                add_sources(&path, all);
            } else if path.extension().is_some_and(|end| end == "rs" || end == "js") {
                all.push(path);
            }
        }
    }

    /// Each line of code below the command, with its place. Comments and tests are left out.
    fn lines_below() -> Vec<(String, String)> {
        let (mut files, mut lines) = (Vec::new(), Vec::new());
        add_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("crates"), &mut files);
        for file in files {
            let text = fs::read_to_string(&file).unwrap();
            let code = text.lines().take_while(|line| *line != "mod tests {").zip(1..);
            let code = code.filter(|(line, _)| !line.trim_start().starts_with("//"));
            lines.extend(code.map(|(line, at)| (format!("{}:{at}", file.display()), line.into())));
        }
        assert!(lines.len() > 10_000, "the crates were not found");
        lines
    }

    fn is_flag(name: &str) -> bool {
        let command = crate::cli::Command::command();
        let mut flags = command.get_subcommands().flat_map(|verb| verb.get_arguments());
        flags.any(|flag| flag.get_long() == Some(name))
    }

    #[test]
    fn nothing_below_the_command_spells_a_flag() {
        let spells_flag = |line: &str| {
            // A page's style has variables such as `var(--scale)`.
            line.replace("var(--", "").split("--").skip(1).any(|rest| {
                let name = rest.split(|c: char| !c.is_ascii_lowercase() && c != '-').next();
                name.is_some_and(|name| !name.is_empty() && is_flag(name))
            }) || line.contains("\"--{")
        };
        let found: Vec<_> =
            lines_below().into_iter().filter(|(_, line)| spells_flag(line)).collect();
        assert!(found.is_empty(), "write an option as ⟦name⟧ or ⟦name value⟧: {found:#?}");
    }

    #[test]
    fn all_that_a_message_mentions_can_be_typed() {
        let command = crate::cli::Command::command();
        for (place, line) in lines_below() {
            for mention in mentions(&line) {
                let exists = match mention {
                    Mention::Option { name, .. } => is_flag(name),
                    Mention::Verb(verb) => command.find_subcommand(verb).is_some(),
                };
                assert!(exists, "{place}: there is no {}", as_flags(mention));
            }
        }
    }
}
