use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::ebnf::Grammar;
use super::{SHIPPED, shape, source};

fn format(text: &str) -> String {
    crate::format(&source(text)).unwrap_or_else(|fault| panic!("{text}\n{fault}"))
}

#[test]
fn the_shipped_model_is_already_formatted() {
    assert_eq!(format(SHIPPED), SHIPPED);
}

#[test]
fn untidy_text_is_tidied() {
    let untidy = "\n\n # top  \nmodel   m\n\n\n\ndata{\n\n\ttable y from \"a  b\"{c :key,\nd:int\n}\n\
        x=- 1.50*( a+b ) ^ -2-c# why\nz=a\n# more\n+y . d\n\n\nw [ 1 .. 2 ]~f (a,\nsd=g(\n1e0\n)\n)\n\n}";
    let tidy = "\
# top
model m

data {
  table y from \"a  b\" { c: key,
    d: int
  }
  x = -1.50 * (a + b)^-2 - c # why
  z = a
    # more
    + y.d

  w[1..2] ~ f(a,
    sd = g(
      1e0
    )
  )
}
";
    assert_eq!(format(untidy), tidy);
}

#[test]
fn a_model_with_an_error_is_refused() {
    assert!(crate::format(&source("model m\ndata { x = }")).is_err());
}

#[test]
fn formatting_keeps_the_tree_and_the_comments_and_settles_at_once() {
    let (grammar, mut random) = (Grammar::read(), Random::seed_from_u64(3));
    let ink = |text: &str| text.replace(char::is_whitespace, "");
    for _ in 0..2000 {
        let mut text = String::new();
        for word in grammar.sentence(&mut random) {
            let may_break = word == "\n" || matches!(word, "," | "+" | "(" | "=" | "~" | "{");
            text += word;
            text += [" ", " ", "  ", "    ", "\t"].choose(&mut random).unwrap();
            if may_break && random.random_bool(0.3) {
                text +=
                    ["\n", "\n\n\n", "# a { note\n", "#\n  # \"\n"].choose(&mut random).unwrap();
            }
        }
        let once = format(&text);
        assert_eq!(shape(&once), shape(&text), "{text}");
        assert_eq!(ink(&once), ink(&text));
        assert_eq!(format(&once), once, "{text}");
    }
}
