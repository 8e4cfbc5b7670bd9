//! The build driver behind `make.sh`: runs the stages, the tests, the benchmarks and `verify`.

mod bench;
mod cargo;
mod chart;
mod digest;
mod hosts;
mod log;
mod release;
mod stages;
mod start_up;
mod test;
mod tree;
mod unicode;
mod verify;

use std::path::PathBuf;
use std::process::{Command as Process, ExitCode};

use anyhow::{Context, Result, ensure};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use hosts::Host;
use stages::{Build, Stage};
use tree::Tree;

const ABOUT: &str = "\
Builds Corten, a Common Lisp, from source.

With no command, runs the five stages in order and leaves the executable output/corten.
A stage whose inputs have not changed is skipped. Naming a stage runs it alone, changed or not.
Each stage keeps a log in output/logs/.";

fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

fn words(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).num_args(0..).help(help)
}

fn command_line() -> Command {
    let hosts = "The Lisp that runs the cross-compiler: rust (the default), self, a path to a \
                 Corten, sbcl, clisp, ecl, abcl or scrambled:SEED";
    let host_command = "A shell command that starts any other Common Lisp, reading forms from \
                        standard input";
    Command::new("make.sh")
        .bin_name("./make.sh")
        .about(ABOUT)
        .disable_help_subcommand(true)
        .arg(option("host", "HOST", hosts).global(true))
        .arg(
            option("host-command", "CMD", host_command)
                .global(true)
                .conflicts_with("host"),
        )
        .arg(
            option("output", "DIR", "Where to build, in place of output/")
                .global(true)
                .value_parser(value_parser!(PathBuf)),
        )
        .subcommands(Stage::ALL.map(|stage| Command::new(stage.name()).about(stage.purpose())))
        .subcommand(
            Command::new("test")
                .about("Build what is missing, then run the Rust, Lisp and end-to-end tests")
                .arg(
                    Arg::new("full")
                        .long("full")
                        .action(ArgAction::SetTrue)
                        .help("Add the slow tests"),
                ),
        )
        .subcommand(
            Command::new("bench")
                .about("Time the programs in tests/bench/ on Corten and on SBCL")
                .arg(option("peer", "PATH", "The SBCL to compare with").default_value("sbcl"))
                .arg(option("chart", "FILE", "Draw the ratios in this SVG file"))
                .arg(
                    option(
                        "rounds",
                        "N",
                        "How often each side runs; the best time counts",
                    )
                    .default_value("3")
                    .value_parser(value_parser!(u32).range(1..)),
                )
                .arg(words(
                    "NAME",
                    "The programs or groups to run; all by default",
                )),
        )
        .subcommand(
            Command::new("verify")
                .about("Build with several hosts and compare the results byte for byte")
                .arg(words(
                    "HOST",
                    "The hosts; by default, each one installed. --host-command adds one",
                )),
        )
        .subcommand(
            Command::new("install")
                .about("Build what is missing, then install corten and its manual page")
                .arg(
                    option("prefix", "DIR", "Where bin/ and share/ are")
                        .default_value("/usr/local")
                        .value_parser(value_parser!(PathBuf)),
                ),
        )
        .subcommand(
            Command::new("dist")
                .about("Build what is missing, then write a binary and a source archive"),
        )
        .subcommand(
            Command::new("list")
                .about("Decode a FASL or a core")
                .arg(Arg::new("FILE").required(true)),
        )
        .subcommand(
            Command::new("compare")
                .about("Show the first difference between two FASLs or two cores")
                .arg(Arg::new("FILE").num_args(2).required(true)),
        )
}

fn strings(matches: &ArgMatches, name: &str) -> Vec<String> {
    let values = matches.get_many::<String>(name);
    values.into_iter().flatten().cloned().collect()
}

/// Hands `list` or `compare` to the genesis of the last build.
fn decode(tree: &Tree, command: &str, files: &[String]) -> Result<bool> {
    let genesis = tree.genesis();
    ensure!(
        genesis.exists(),
        "{} does not exist yet. Run ./make.sh first.",
        genesis.display()
    );
    let status = Process::new(&genesis).arg(command).args(files).status();
    Ok(status.context("cannot run genesis")?.success())
}

/// Returns whether all went well.  A command that returns false has said why.
fn run(matches: &ArgMatches) -> Result<bool> {
    let tree = Tree::locate(matches.get_one::<PathBuf>("output"))?;
    let host = || match matches.get_one::<String>("host-command") {
        Some(command) => Host::from_command(command),
        None => {
            let name = matches.get_one::<String>("host");
            Host::find(name.map_or("rust", String::as_str), &tree)
        }
    };
    let build = || Build::new(&tree, host()?)?.run_all();
    match matches.subcommand() {
        None => build().map(|()| true),
        Some(("test", options)) => {
            build()?;
            test::run(&tree, options.get_flag("full"))
        }
        Some(("bench", options)) => {
            let plan = bench::Plan::new(&tree, options)?;
            build()?;
            plan.run(&tree).map(|()| true)
        }
        Some(("verify", options)) => {
            let names = [strings(options, "host"), strings(options, "HOST")].concat();
            verify::run(&tree, &names, options.get_one("host-command"))
        }
        Some(("install", options)) => {
            let prefix = options.get_one::<PathBuf>("prefix");
            build()?;
            release::install(&tree, prefix.context("there is no prefix")?).map(|()| true)
        }
        Some(("dist", _)) => {
            build()?;
            release::dist(&tree).map(|()| true)
        }
        Some((name @ ("list" | "compare"), options)) => {
            decode(&tree, name, &strings(options, "FILE"))
        }
        Some((name, _)) => {
            let stage = Stage::ALL.into_iter().find(|stage| stage.name() == name);
            let stage = stage.context("unknown command")?;
            Build::new(&tree, host()?)?.run_alone(stage).map(|()| true)
        }
    }
}

fn main() -> ExitCode {
    match run(&command_line().get_matches()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("make.sh: {error:#}");
            ExitCode::FAILURE
        }
    }
}

#[test]
fn the_command_line_is_consistent() {
    command_line().debug_assert();
}
