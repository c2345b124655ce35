//! `new`, `fmt` and `completions`

use std::fs;

use crate::models::{model_text, shipped};
use crate::support::Scratch;

#[test]
fn new_offers_every_shipped_model_with_its_data() {
    let scratch = Scratch::new();
    for name in shipped() {
        scratch.run(&format!("new {name} --model {name}"));
        let report = scratch.run(&format!("check {name}/model.phc"));
        assert!(report.starts_with(&format!("model {name}:")), "{report}");
    }
}

#[test]
fn new_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.run("new demo");
    fs::remove_file(scratch.path("demo/model.phc")).unwrap();
    scratch.write("demo/data/README.md", "mine");
    assert!(scratch.refusal("new demo").contains("already exists"));
    assert_eq!(fs::read_to_string(scratch.path("demo/data/README.md")).unwrap(), "mine");
    assert!(!scratch.path("demo/model.phc").exists());
}

#[test]
fn the_shipped_models_are_formatted() {
    let scratch = Scratch::new();
    for name in shipped() {
        scratch.write("model.phc", model_text(&name));
        scratch.run("fmt --check model.phc");
    }
}

#[test]
fn fmt_rewrites_what_it_can_and_check_rewrites_nothing() {
    let scratch = Scratch::new();
    let (untidy, broken) =
        ("model m\r\npriors{\r\na~normal( 0,1 ) # why\r\n}\r\n", "model m\npriors {");
    scratch.write("untidy.phc", untidy);
    scratch.write("broken.phc", broken);
    let read = |name| fs::read_to_string(scratch.path(name)).unwrap();
    assert!(scratch.refusal("fmt --check untidy.phc").contains("untidy.phc is not formatted"));
    assert_eq!(read("untidy.phc"), untidy);
    assert!(scratch.refusal("fmt broken.phc untidy.phc").contains("broken.phc"));
    assert_eq!(read("broken.phc"), broken);
    let tidy = read("untidy.phc");
    assert!(tidy.contains("\r\n  a ~ normal(0, 1)") && tidy.contains("# why\r\n"), "{tidy:?}");
    scratch.run("fmt --check untidy.phc");
}

#[cfg(unix)]
#[test]
fn fmt_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new();
    let (file, link) = (scratch.path("model.phc"), scratch.path("link.phc"));
    scratch.write("model.phc", "model   m\n");
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&file, &link).unwrap();
    scratch.run("fmt link.phc");
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "model m\n");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Scratch::new().run(&format!("completions {shell}"));
        assert!(script.contains("premium") && script.contains("target-accept"), "{shell}");
    }
}
