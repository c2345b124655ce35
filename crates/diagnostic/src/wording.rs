//! How a message names an option, so that each front end can spell it in its own way.
//!
//! A message marks an option as `⟦draws⟧` or `⟦draws 500⟧`, and a verb as `⟦phcdsl plans⟧`. A
//! [`Diagnostic`](crate::Diagnostic) is worded when it is made. Notes and warnings keep their marks,
//! in run folders too, and are worded when they are shown.

use std::sync::{PoisonError, RwLock};

const OPEN: char = '⟦';
const CLOSE: char = '⟧';

/// Something that a message tells the user to type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mention<'a> {
    /// An option of some verb.
    Option {
        /// Lower-case words with hyphens between them, such as `target-accept`.
        name: &'a str,
        /// Such as `0.95`, `1990..2017` or `COLUMN=VALUE`.
        value: Option<&'a str>,
    },
    /// A verb, such as `plans`.
    Verb(&'a str),
}

/// A front end's way to spell what its users type. Where a message has the mention in backticks
/// already, those in the result are dropped.
pub type Wording = fn(Mention) -> String;

static WORDING: RwLock<Wording> = RwLock::new(in_rust);

fn in_rust(mention: Mention) -> String {
    match mention {
        Mention::Option { name, value } => {
            let name = if name == "where" { "filter".into() } else { name.replace('-', "_") };
            value.map_or_else(|| format!("`{name}`"), |value| format!("`{name}({value})`"))
        }
        Mention::Verb("sample") => "`run`".into(),
        Mention::Verb("new") => "`new_project`".into(),
        Mention::Verb(verb) => format!("`{verb}`"),
    }
}

/// Sets how all later messages of this process name options, and gives the wording that held
/// before. It is for a front end to call as it starts. By default the names are the library's.
pub fn set_wording(wording: Wording) -> Wording {
    std::mem::replace(&mut WORDING.write().unwrap_or_else(PoisonError::into_inner), wording)
}

/// The mark of an option whose value is the user's own text.
pub fn option(name: &str, value: &str) -> String {
    format!("{OPEN}{name} {}{CLOSE}", value.replace(OPEN, "[").replace(CLOSE, "]"))
}

/// The text with its marks as the front end words them.
pub fn worded(text: &str) -> String {
    word(text, &current())
}

/// As [`worded`], for the strings of a script: nothing in a mention can end its string.
pub fn worded_plainly(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " -_.=()".contains(c);
    word(text, &|mention| current()(mention).replace(|c| !is_plain(c), ""))
}

fn current() -> Wording {
    *WORDING.read().unwrap_or_else(PoisonError::into_inner)
}

/// What a text mentions, in order.
pub fn mentions(text: &str) -> impl Iterator<Item = Mention<'_>> {
    text.split(OPEN).skip(1).filter_map(|rest| Some(leading_mention(rest)?.0))
}

fn word(text: &str, wording: &dyn Fn(Mention) -> String) -> String {
    let mut parts = text.split(OPEN);
    let mut worded = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let Some((mention, rest)) = leading_mention(part) else {
            worded.extend([OPEN].into_iter().chain(part.chars()));
            continue;
        };
        let spelt = wording(mention);
        let is_in_code = worded.matches('`').count() % 2 == 1;
        worded += if is_in_code { spelt.trim_matches('`') } else { &spelt };
        worded += rest;
    }
    worded
}

/// From what follows an opening bracket: its mention, and the text after that.
fn leading_mention(text: &str) -> Option<(Mention<'_>, &str)> {
    let (inside, rest) = text.split_once(CLOSE)?;
    let (name, value) =
        inside.split_once(' ').map_or((inside, None), |(name, value)| (name, Some(value)));
    let mention = match (name, value) {
        ("phcdsl", Some(verb)) => Mention::Verb(verb),
        _ => Mention::Option { name, value },
    };
    let is_name = !name.is_empty() && name.bytes().all(|b| b.is_ascii_lowercase() || b == b'-');
    is_name.then_some((mention, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_and_verbs_are_worded_and_the_rest_is_left() {
        let cases = [
            ("try ⟦target-accept 0.95⟧ or ⟦draws⟧", "try `target_accept(0.95)` or `draws`"),
            ("what `⟦phcdsl backtest⟧ ⟦shard⟧` wrote", "what `backtest shard` wrote"),
            ("⟦ ⟦19⟧ ⟧ ⟦⟧ ⟦seed⟧ ⟦open", "⟦ ⟦19⟧ ⟧ ⟦⟧ `seed` ⟦open"),
            (&option("where", "a b=⟧ ⟦force⟧"), "`filter(a b=] [force])`"),
        ];
        for (text, expected) in cases {
            assert_eq!(word(text, &in_rust), expected);
        }
    }
}
