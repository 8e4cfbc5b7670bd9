//! Genesis lays FASLs out as a cold core without running any of them, and decodes both.

mod cold;
mod compare;
mod core_listing;
mod dwarf;
mod fasl;
mod fasl_listing;
#[cfg(test)]
mod fuzz;
mod heap;
mod map;
#[cfg(test)]
mod tests;

use std::fs::{self, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Arg, ArgMatches, Command, value_parser};
use corten_layout::HeapBytes;

use fasl::Fasl;

fn command_line() -> Command {
    let path = |name: &'static str| Arg::new(name).value_parser(value_parser!(PathBuf));
    Command::new("corten-genesis")
        .about("Lays FASLs out as a cold core, and decodes FASLs and cores")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(
            Command::new("build")
                .about("Write cold.core and cold.map in the directory OUTPUT")
                .arg(path("OUTPUT").required(true))
                .arg(
                    path("FASL")
                        .num_args(0..)
                        .help("By default, those that OUTPUT/fasl/order.txt lists"),
                ),
        )
        .subcommand(
            Command::new("list")
                .about("Decode a FASL or a core")
                .arg(path("FILE").required(true)),
        )
        .subcommand(
            Command::new("compare")
                .about("Show the first difference between two files; the status is then 1")
                .arg(path("FILE").num_args(2).required(true)),
        )
}

fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn read_fasl(path: &Path) -> Result<Fasl> {
    Fasl::parse(&read(path)?).with_context(|| format!("cannot use {}", path.display()))
}

fn ordered_fasls(output: &Path) -> Result<Vec<PathBuf>> {
    let directory = output.join("fasl");
    let order = String::from_utf8(read(&directory.join("order.txt"))?)?;
    let names = order.lines().filter(|line| !line.is_empty());
    Ok(names.map(|name| directory.join(name)).collect())
}

fn build(output: &Path, paths: &[PathBuf]) -> Result<()> {
    let fasls: Result<Vec<_>> = paths.iter().map(|path| read_fasl(path)).collect();
    let core = cold::lay_out(&fasls?)?;
    let functions = corten_image::debug::functions(&HeapBytes(&core.heap));
    let sections = dwarf::sections(&functions)?;
    let write = || -> io::Result<()> {
        fs::create_dir_all(output)?;
        let mut map = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(output)?;
        map.write_all(map::text(&core, &functions).as_bytes())?;
        corten_image::write_core(&output.join("cold.core"), &core.heap, &sections)?;
        map.persist(output.join("cold.map"))?;
        Ok(())
    };
    write().with_context(|| format!("cannot write the core in {}", output.display()))?;
    println!(
        "{} FASLs, {} functions, {} bytes of heap; {} names undefined and {} defined twice",
        paths.len(),
        functions.len(),
        core.heap.len(),
        core.undefined.len(),
        core.redefined.len()
    );
    Ok(())
}

fn list(path: &Path) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    let written = if read(path)?.starts_with(fasl::MAGIC) {
        let entries = fasl_listing::entries(&read_fasl(path)?);
        entries.iter().try_for_each(|entry| write!(out, "{entry}"))
    } else {
        let heap = corten_image::read_heap(path)
            .with_context(|| format!("{} is no FASL, and as a core", path.display()))?;
        core_listing::entries(HeapBytes(&heap)).try_for_each(|entry| write!(out, "{entry}"))
    };
    match written.and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn paths(matches: &ArgMatches, name: &str) -> Vec<PathBuf> {
    let values = matches.get_many::<PathBuf>(name);
    values.into_iter().flatten().cloned().collect()
}

fn run(matches: &ArgMatches) -> Result<ExitCode> {
    match matches.subcommand().context("no command was given")? {
        ("build", options) => {
            let output = &paths(options, "OUTPUT")[0];
            match paths(options, "FASL").as_slice() {
                [] => build(output, &ordered_fasls(output)?)?,
                fasls => build(output, fasls)?,
            }
        }
        ("list", options) => list(&paths(options, "FILE")[0])?,
        (_, options) => {
            let files = paths(options, "FILE");
            if let Some(report) = compare::files(&files[0], &files[1])? {
                print!("{report}");
                return Ok(ExitCode::FAILURE);
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    run(&command_line().get_matches()).unwrap_or_else(|error| {
        eprintln!("genesis: {error:#}");
        ExitCode::from(2)
    })
}
