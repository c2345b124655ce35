//! Every model in `tests/errors` is refused, with the message in the snapshot.

use std::fs;

use crate::support::{Scratch, project};

/// Comments such as `# phcdsl check MODEL --years 1..2` give the commands, of which the last must
/// fail. Without any, `check` must.
fn refusal(scratch: &Scratch, model: &str) -> String {
    let text = fs::read_to_string(scratch.path(model)).unwrap();
    let commands = text.lines().filter_map(|line| line.strip_prefix("# phcdsl "));
    let mut commands: Vec<String> = commands.map(|line| line.replace("MODEL", model)).collect();
    let last = commands.pop().unwrap_or(format!("check {model}"));
    commands.iter().for_each(|command| drop(scratch.run(command)));
    let message = scratch.refusal(&last);
    // The verdict on a run of a few draws would tie the snapshot to the sampler.
    let start = message.find("error: ").filter(|_| message.starts_with("warning: run: "));
    let message = &message[start.unwrap_or(0)..];
    assert!(message.contains("hint: "), "{model} is offered no cure:\n{message}");
    format!("$ phcdsl {last}\n{message}")
}

#[test]
fn messages() {
    let (scratch, mut models) = (Scratch::new(), Vec::new());
    for folder in ["tests/errors", "tests/errors/data"] {
        for entry in fs::read_dir(project().join(folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_file() {
                scratch.write(&name, fs::read(entry.path()).unwrap());
                models.extend(Some(name).filter(|name| name.ends_with(".phc")));
            }
        }
    }
    models.sort();
    let messages: Vec<_> = models.iter().map(|model| refusal(&scratch, model)).collect();
    insta::assert_snapshot!(messages.join("\n"));
}
