//! New names for the quantities whose own a reader would take for something else.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::layout::{Variable, variables};
use super::{Layout, STATS_COLUMNS};
use phcdsl_compile::Schema;

const SUFFIX: &str = "_value";

/// The old and new name of each variable that the layout's readers reserve.
pub fn renamed<'a>(variables: &[Variable<'a>], layout: Layout) -> Vec<(&'a str, String)> {
    let dimensions = |variable: &Variable| {
        let (name, rank) = (variable.name.to_string(), variable.axes.len());
        (0..rank).map(move |axis| format!("{name}_dim_{axis}"))
    };
    let dimensions: HashSet<String> = variables.iter().flat_map(dimensions).collect();
    let is_reserved = |variable: &&Variable| match (layout, variable.name) {
        // ArviZ's dimensions, and what Stan's readers take for the sampler's statistics.
        (Layout::Cmdstan, name) => {
            ["chain", "draw", "sample"].contains(&name)
                || dimensions.contains(name)
                || name.ends_with("__")
        }
        (Layout::Csv, _) if !variable.axes.is_empty() => false,
        (Layout::Csv, "chain" | "draw") => true,
        (Layout::Csv | Layout::Posterior, name) => STATS_COLUMNS.contains(&name),
    };
    let rename = |variable: &Variable<'a>| {
        let mut name = format!("{}{SUFFIX}", variable.name);
        while variables.iter().any(|other| other.name == name) {
            name += SUFFIX;
        }
        (variable.name, name)
    };
    variables.iter().filter(is_reserved).map(rename).collect()
}

/// A run's variables, each with the name that it has in this layout.
pub fn named(schema: &Schema, layout: Layout) -> Vec<(String, Variable<'_>)> {
    let variables = variables(schema);
    let mut renamed: HashMap<_, _> = renamed(&variables, layout).into_iter().collect();
    let name = |variable: &Variable| renamed.remove(variable.name).unwrap_or(variable.name.into());
    variables.iter().map(name).collect::<Vec<_>>().into_iter().zip(variables).collect()
}

/// The labels of one dimension, such that R's posterior package reads them as labels. It takes
/// numbers for positions, and so would make `beta[19001]` an array of 19001 cells.
pub fn labels_for_r(labels: &[Cow<str>]) -> Vec<String> {
    let are_positions = labels.iter().zip(1..).all(|(label, at)| *label == at.to_string());
    let is_number = |label: &Cow<str>| {
        label.parse::<f64>().is_ok() || label.starts_with(|c: char| "0123456789+-.".contains(c))
    };
    let prefix = if !are_positions && labels.iter().all(is_number) { "_" } else { "" };
    let escaped = |label: &Cow<str>| {
        let escape = |text: String, c: char| text.replace(c, &format!("%{:02X}", u32::from(c)));
        "%,[]".chars().fold(format!("{prefix}{label}"), escape)
    };
    labels.iter().map(escaped).collect()
}
