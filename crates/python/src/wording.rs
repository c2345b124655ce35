//! How the library's messages name options and verbs to a Python user.

use phcdsl::Mention;

/// Those that are given by `name=True`.
const SWITCHES: [&str; 8] = [
    "all_sites",
    "by_year",
    "check",
    "drop_unlocated",
    "fitted",
    "force",
    "no_integrate",
    "resume",
];

const FIT_METHODS: [&str; 8] =
    ["correlation", "export", "grp", "predict", "premium", "report", "settle", "summary"];

const MODEL_METHODS: [&str; 4] = ["check", "compare", "sample", "simulate"];

pub fn as_python(mention: Mention<'_>) -> String {
    match mention {
        Mention::Option { name, value } => match (name.replace('-', "_"), value) {
            (name, Some(value)) => format!("`{name}={}`", literal(value)),
            (name, None) if SWITCHES.contains(&name.as_str()) => format!("`{name}=True`"),
            (name, None) => format!("`{name}`"),
        },
        Mention::Verb(verb) if FIT_METHODS.contains(&verb) => format!("`Fit.{verb}()`"),
        Mention::Verb(verb) if MODEL_METHODS.contains(&verb) => format!("`Model.{verb}()`"),
        Mention::Verb(verb) => format!("`phcdsl.{verb}()`"),
    }
}

/// A value in the command's spelling, in Python's.
fn literal(value: &str) -> String {
    // A code with a leading zero is not a number to Python.
    let is_number = |text: &str| serde_json::from_str::<serde_json::Number>(text).is_ok();
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let scalar = |text: &str| if is_number(text) { text.to_string() } else { quoted(text) };
    if let Some((key, value)) = value.split_once('=') {
        return format!("{{{}: {}}}", quoted(key), scalar(value));
    }
    match value.split_once("..").or(value.split_once('/')) {
        Some((first, last)) if is_number(first) && is_number(last) => format!("({first}, {last})"),
        _ if value.contains(',') && value.split(',').all(is_number) => format!("[{value}]"),
        _ => scalar(value),
    }
}
