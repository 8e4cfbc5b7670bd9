//! The host's command line. It is parsed by hand because the order of the options matters, and
//! because the whole build waits for this crate to compile.

use corten_host::Action;
use std::process::ExitCode;

const USAGE: &str = "\
Usage: corten-host [--scramble SEED] [--load FILE | --eval FORM]...

Runs Corten's cross-compiler, or any program in the subset of docs/host-subset.md.

  --load FILE      Load a Lisp source file.
  --eval FORM      Evaluate a form.
  --scramble SEED  Vary every choice that the standard leaves open, to expose leaks.";

fn parse(
    mut arguments: impl Iterator<Item = String>,
) -> Result<(Vec<Action>, Option<u64>), String> {
    let (mut actions, mut scramble) = (Vec::new(), None);
    while let Some(option) = arguments.next() {
        let mut operand = || {
            arguments
                .next()
                .ok_or(format!("{option} needs an argument"))
        };
        match option.as_str() {
            "--load" => actions.push(Action::Load(operand()?)),
            "--eval" => actions.push(Action::Eval(operand()?)),
            "--scramble" => {
                let seed = operand()?;
                scramble = Some(
                    seed.parse()
                        .map_err(|_| format!("{seed} is not a whole number"))?,
                );
            }
            _ => return Err(format!("unknown option {option}")),
        }
    }
    Ok((actions, scramble))
}

fn main() -> ExitCode {
    if std::env::args()
        .nth(1)
        .is_none_or(|option| option == "--help")
    {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match parse(std::env::args().skip(1)) {
        Ok((actions, scramble)) => corten_host::run(&actions, scramble).into(),
        Err(message) => {
            eprintln!("corten-host: {message}\n\n{USAGE}");
            ExitCode::from(2)
        }
    }
}
