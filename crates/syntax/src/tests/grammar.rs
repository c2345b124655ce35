//! The files in `grammar/` against the parser.

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::ebnf::Grammar;
use super::parse;

#[test]
fn sentences_of_the_grammar_parse() {
    let (grammar, mut random) = (Grammar::read(), Random::seed_from_u64(1));
    let mut used = BTreeSet::new();
    for _ in 0..2000 {
        let words = grammar.sentence(&mut random);
        let text = words.join(" ");
        parse(&text).unwrap_or_else(|fault| panic!("{text}\n{fault}"));
        used.extend(words);
    }
    assert_eq!(used, grammar.vocabulary().into_iter().collect());
}

#[test]
fn parser_and_grammar_agree_on_mutated_sentences() {
    let (grammar, mut random) = (Grammar::read(), Random::seed_from_u64(2));
    let vocabulary = grammar.vocabulary();
    let mut verdicts = [0, 0];
    for _ in 0..20_000 {
        let mut words = grammar.sentence(&mut random);
        let (at, other) =
            (random.random_range(0..words.len()), random.random_range(0..words.len()));
        let word = *vocabulary.choose(&mut random).unwrap();
        match random.random_range(0..5) {
            0 => drop(words.remove(at)),
            1 => words.insert(at, word),
            2 => words.insert(at, "\n"),
            3 => words.swap(at, other),
            _ => words[at] = word,
        }
        let (text, accepted) = (words.join(" "), grammar.accepts(&words));
        assert_eq!(parse(&text).is_ok(), accepted, "{text}");
        verdicts[usize::from(accepted)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 2000), "{verdicts:?}");
}

#[test]
fn the_editor_grammar_holds_every_keyword() {
    let editor: serde_json::Value =
        serde_json::from_str(include_str!("../../../../grammar/phc.tmLanguage.json")).unwrap();
    let patterns = editor["patterns"].as_array().unwrap();
    let words: BTreeSet<&str> = patterns
        .iter()
        .flat_map(|pattern| pattern["match"].as_str().unwrap().split(['(', '|', ')']))
        .collect();
    for keyword in Grammar::read().keywords() {
        assert!(words.contains(keyword), "{keyword}");
    }
}
