//! The manual against itself and against the program: links, the table of pages, and flags.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Scratch, project};

fn pages_under(folder: &Path) -> Vec<PathBuf> {
    let mut pages = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            pages.extend(pages_under(&path));
        } else if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    pages
}

/// The lines outside blocks of code.
fn prose(page: &Path) -> Vec<String> {
    let (text, mut is_code) = (fs::read_to_string(page).unwrap(), false);
    let is_prose = |line: &&str| {
        let is_fence = line.trim_start().starts_with("```");
        is_code ^= is_fence;
        !is_code && !is_fence
    };
    text.lines().filter(is_prose).map(String::from).collect()
}

/// The file and the anchor of each link that stays within the project.
fn links(page: &Path) -> Vec<(PathBuf, String)> {
    let text: String = prose(page).join("\n").split('`').step_by(2).collect();
    let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
    let resolve = |target: &str| match target.split_once('#').unwrap_or((target, "")) {
        ("", anchor) => (page.to_path_buf(), anchor.to_string()),
        (file, anchor) => (page.with_file_name(file), anchor.to_string()),
    };
    targets.filter(|target| !target.contains("://")).map(resolve).collect()
}

/// As GitHub makes them from headings.
fn anchors(page: &Path) -> BTreeSet<String> {
    let anchor = |heading: &String| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    prose(page).iter().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn flags(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words.filter(|word| word.starts_with("--") && !word.ends_with('-')).collect()
}

#[test]
fn every_link_resolves() {
    let mut pages = pages_under(&project().join("docs"));
    pages.extend(["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map(|name| project().join(name)));
    let (mut broken, mut count) = (Vec::new(), 0);
    for page in &pages {
        for (file, anchor) in links(page) {
            if !file.exists() || !(anchor.is_empty() || anchors(&file).contains(&anchor)) {
                broken.push(format!("{} links to {}#{anchor}", page.display(), file.display()));
            }
            count += 1;
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    assert!(count > pages.len(), "only {count} links were found");
}

#[test]
fn the_readme_lists_every_page() {
    let listed: BTreeSet<PathBuf> =
        links(&project().join("README.md")).into_iter().map(|(file, _)| file).collect();
    let mut absent = pages_under(&project().join("docs"));
    absent.retain(|page| !listed.contains(page));
    assert!(absent.is_empty(), "{absent:#?}");
}

#[test]
fn the_page_of_commands_has_every_command_and_flag_and_no_others() {
    let (scratch, page) = (Scratch::new(), project().join("docs/commands.md"));
    let mut helps = scratch.run("--help");
    let list = helps.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = list.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let names = names.filter_map(|line| line.split_whitespace().next()).map(String::from);
    for name in Vec::from_iter(names.filter(|name| name != "help")) {
        assert!(anchors(&page).contains(&name), "`{name}` has no section");
        helps += &scratch.run(&format!("{name} --help"));
    }
    let text = fs::read_to_string(page).unwrap();
    let (offered, described) = (flags(&helps), flags(&text));
    let unmatched = Vec::from_iter(offered.symmetric_difference(&described));
    assert!(unmatched.is_empty(), "in only one of --help and the manual: {unmatched:?}");
}
