//! `grammar/phc.ebnf` as a generator and a recogniser that share no code with the parser.

use std::collections::{BTreeMap, BTreeSet};

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_while1};
use nom::character::complete::{char, multispace0};
use nom::combinator::all_consuming;
use nom::multi::{many1, separated_list1};
use nom::sequence::{delimited, separated_pair, terminated};
use nom::{IResult, Parser};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

type Word = &'static str;

enum Rule {
    Literal(Word),
    Named(Word),
    Sequence(Vec<Rule>),
    Choice(Vec<Rule>),
    Optional(Box<Rule>),
    Repeated(Box<Rule>),
}

pub struct Grammar {
    rules: BTreeMap<Word, Rule>,
    pub literals: Vec<Word>,
}

const TOKENS: [(&str, &[Word]); 5] = [
    ("NAME", &["x", "β_1", "année"]),
    // Both are one number, since the grammar cannot say that a range of columns rises.
    ("INTEGER", &["4", "04"]),
    ("DECIMAL", &["1.5", ".5", "2.", "1e-10"]),
    ("STRING", &["\"C:\\a #b.csv\""]),
    ("NEWLINE", &["\n"]),
];

fn mark(c: char) -> impl Parser<Word, Output = char, Error = nom::error::Error<Word>> {
    delimited(multispace0, char(c), multispace0)
}

fn identifier(input: Word) -> IResult<Word, Word> {
    take_while1(|c: char| c.is_alphabetic() || c == '_')(input)
}

fn choice(input: Word) -> IResult<Word, Rule> {
    let factor = alt((
        delimited(char('"'), is_not("\""), char('"')).map(Rule::Literal),
        identifier.map(Rule::Named),
        delimited(mark('('), choice, mark(')')),
        delimited(mark('['), choice, mark(']')).map(|rule| Rule::Optional(rule.into())),
        delimited(mark('{'), choice, mark('}')).map(|rule| Rule::Repeated(rule.into())),
    ));
    let sequence = separated_list1(mark(','), factor).map(Rule::Sequence);
    separated_list1(mark('|'), sequence).map(Rule::Choice).parse(input)
}

impl Grammar {
    pub fn read() -> Self {
        let text = include_str!("../../../../grammar/phc.ebnf").split_once("*)").unwrap().1.trim();
        let rule = terminated(separated_pair(identifier, mark('='), choice), mark(';'));
        let (_, rules) = all_consuming(many1(rule)).parse(text).unwrap();
        let literals: BTreeSet<Word> = text.split('"').skip(1).step_by(2).collect();
        Grammar { rules: rules.into_iter().collect(), literals: literals.into_iter().collect() }
    }

    pub fn keywords(&self) -> impl Iterator<Item = Word> {
        self.literals.iter().copied().filter(|word| word.chars().all(char::is_alphabetic))
    }

    pub fn vocabulary(&self) -> Vec<Word> {
        TOKENS.iter().flat_map(|(_, words)| *words).chain(&self.literals).copied().collect()
    }

    fn examples(&self, token: &str) -> Vec<Word> {
        let mut words = TOKENS.iter().find(|(name, _)| *name == token).unwrap().1.to_vec();
        if token == "NAME" {
            words.extend(self.keywords().filter(|word| !["and", "or", "not"].contains(word)));
        }
        words
    }

    pub fn sentence(&self, random: &mut Random) -> Vec<Word> {
        let mut words = Vec::new();
        self.expand(&self.rules["model"], 0, random, &mut words);
        words
    }

    fn expand(&self, rule: &Rule, depth: u32, random: &mut Random, words: &mut Vec<Word>) {
        // Options grow rarer with depth, so that sentences end.
        let chance = match depth {
            0..=4 => 0.6,
            5..=24 if words.len() < 80 => 0.2,
            _ => 0.0,
        };
        match rule {
            Rule::Literal(word) => words.push(word),
            Rule::Named(name) => match self.rules.get(name) {
                Some(rule) => self.expand(rule, depth + 1, random, words),
                None => words.push(self.examples(name).choose(random).unwrap()),
            },
            Rule::Sequence(parts) => {
                parts.iter().for_each(|p| self.expand(p, depth, random, words));
            }
            Rule::Choice(parts) => self.expand(parts.choose(random).unwrap(), depth, random, words),
            Rule::Optional(part) => {
                if random.random_bool(chance) {
                    self.expand(part, depth, random, words);
                }
            }
            Rule::Repeated(part) => {
                while random.random_bool(chance) {
                    self.expand(part, depth, random, words);
                }
            }
        }
    }

    pub fn accepts(&self, words: &[Word]) -> bool {
        let words = without_blank_newlines(words);
        self.ends(&self.rules["model"], &words, [0].into()).contains(&words.len())
    }

    /// Every position at which `rule` can end, having begun at one of `starts`.
    fn ends(&self, rule: &Rule, words: &[Word], starts: BTreeSet<usize>) -> BTreeSet<usize> {
        if starts.is_empty() {
            return starts;
        }
        let past = |wanted: &[Word]| {
            let fits = |at: &&usize| words.get(**at).is_some_and(|word| wanted.contains(word));
            starts.iter().filter(fits).map(|at| at + 1).collect()
        };
        match rule {
            Rule::Literal(word) => past(&[word]),
            Rule::Named(name) => match self.rules.get(name) {
                Some(rule) => self.ends(rule, words, starts),
                None => past(&self.examples(name)),
            },
            Rule::Sequence(parts) => parts.iter().fold(starts, |at, p| self.ends(p, words, at)),
            Rule::Choice(parts) => {
                parts.iter().flat_map(|part| self.ends(part, words, starts.clone())).collect()
            }
            Rule::Optional(part) => &self.ends(part, words, starts.clone()) | &starts,
            Rule::Repeated(part) => {
                &self.ends(rule, words, self.ends(part, words, starts.clone())) | &starts
            }
        }
    }
}

/// The rule for NEWLINE that the grammar's opening comment states.
fn without_blank_newlines(words: &[Word]) -> Vec<Word> {
    let joins = |word: &str| "or and < <= > >= == != + - * / ^ , ~ =".split(' ').any(|w| w == word);
    let mut kept: Vec<Word> = Vec::new();
    let mut depth = 0;
    for (at, &word) in words.iter().enumerate() {
        depth += i32::from(matches!(word, "(" | "[")) - i32::from(matches!(word, ")" | "]"));
        let next = words[at..].iter().find(|word| **word != "\n");
        let is_blank = depth > 0
            || kept.last().is_some_and(|&last| joins(last) || last == "not")
            || next.is_some_and(|&next| joins(next) || next == "{");
        if word != "\n" || !is_blank {
            kept.push(word);
        }
    }
    kept
}
