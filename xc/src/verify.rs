//! `./make.sh verify`: builds with each host in a directory of its own, and compares the bytes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::digest::sha256;
use crate::hosts::{Host, KNOWN, find_program};
use crate::stages::{Build, artifacts};
use crate::tree::{self, Tree};

struct Built {
    host: String,
    version: String,
    seconds: f64,
    tree: Tree,
}

fn installed_hosts() -> Vec<String> {
    let others = KNOWN.iter().map(|known| known.name);
    let others = others.filter(|name| find_program(name).is_some());
    let names = ["rust", "self"].into_iter().chain(others);
    names.map(String::from).collect()
}

fn first_difference(left: &Path, right: &Path) -> Result<Option<PathBuf>> {
    let names = artifacts(left)?.into_iter().chain(artifacts(right)?);
    let contents = |output: &Path, name: &Path| tree::read(&output.join(name)).ok();
    Ok(names
        .into_iter()
        .find(|name| contents(left, name) != contents(right, name)))
}

fn explain(reference: &Built, other: &Built, name: &Path) -> Result<()> {
    println!(
        "\n{} and {} first differ in {}",
        reference.host,
        other.host,
        name.display()
    );
    let files = [reference, other].map(|built| built.tree.output.join(name));
    Command::new(reference.tree.genesis())
        .arg("compare")
        .args(files)
        .status()
        .context("cannot run genesis")?;
    Ok(())
}

pub fn run(tree: &Tree, names: &[String]) -> Result<bool> {
    let names = match names {
        [] => installed_hosts(),
        _ => names.to_vec(),
    };
    ensure!(names.len() > 1, "verify needs at least two hosts");
    // With no earlier build, `self` is the Corten that the first host builds.
    let self_comes_later = |index: usize| index > 0 && Host::find("self", tree).is_err();
    let mut hosts = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let later = name == "self" && self_comes_later(index);
        hosts.push((!later).then(|| Host::find(name, tree)).transpose()?);
    }

    let mut builds: Vec<Built> = Vec::new();
    for (index, (name, host)) in names.iter().zip(hosts).enumerate() {
        let host = host.unwrap_or_else(|| Host::Corten(builds[0].tree.corten()));
        let label = name.rsplit('/').next().unwrap_or(name).replace(':', "-");
        let own = Tree {
            output: tree.output.join(format!("verify/{}-{label}", index + 1)),
            ..tree.clone()
        };
        println!("Building with {name}");
        tree::remove(&own.output)?;
        let (version, start) = (host.version()?, Instant::now());
        Build::new(&own, host)?
            .run_all()
            .with_context(|| format!("with the host {name}"))?;
        builds.push(Built {
            host: name.clone(),
            version,
            seconds: start.elapsed().as_secs_f64(),
            tree: own,
        });
    }

    println!("\nhost           version                     time  SHA-256 of corten");
    for built in &builds {
        let sum = sha256(&built.tree.corten())?;
        let Built { host, version, .. } = built;
        println!(
            "{host:<14} {version:<24.24} {:>5.0} s  {sum}",
            built.seconds
        );
    }
    let mut agree = true;
    for other in &builds[1..] {
        if let Some(name) = first_difference(&builds[0].tree.output, &other.tree.output)? {
            agree = false;
            explain(&builds[0], other, &name)?;
        }
    }
    if agree {
        println!("\nAll {} hosts built the same bytes.", builds.len());
    }
    Ok(agree)
}

#[test]
fn the_first_difference_is_the_first_in_the_build_order() {
    let outputs = ["1", "2"].map(|contents| {
        let output = tempfile::tempdir().unwrap();
        let write = |name, text: &str| tree::write(&output.path().join(name), text.as_bytes());
        write("fasl/order.txt", "same.fasl\nz.fasl\na.fasl\n").unwrap();
        write("fasl/same.fasl", "").unwrap();
        for name in ["fasl/a.fasl", "fasl/z.fasl", "cold.core"] {
            write(name, contents).unwrap();
        }
        output
    });
    let [left, right] = [outputs[0].path(), outputs[1].path()];
    let first = first_difference(left, right).unwrap();
    assert_eq!(first, Some("fasl/z.fasl".into()));
    assert_eq!(first_difference(left, left).unwrap(), None);
}
