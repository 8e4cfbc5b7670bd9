//! The five stages: what each reads, does and leaves.
//!
//! A stage's stamp holds the hash of its inputs and the hash of its outputs.  It is removed before
//! the stage starts and written after it succeeds, so nothing half-made or since altered is trusted.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::digest::{Digest, sha256};
use crate::hosts::{Host, output_argument};
use crate::log::{Log, announce};
use crate::tree::{self, Tree, files_under};
use crate::{cargo, unicode};

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// Compiles `host/`, ahead of a stage that runs in it.
    RustHost,
    Host1,
    Target1,
    /// The part of target-1 that compiles `genesis/`.  It can run beside host-2.
    Target1Genesis,
    Host2,
    Genesis,
    Target2,
}

const LAYOUT: &str = "generated/layout.rs";
const CONSTANTS: &str = "generated/system-constants.lisp";
const UNICODE: &str = "generated/unicode-tables.lisp";

/// What every host must build alike, in the order in which it is made.
const ARTIFACTS: [&str; 8] = [
    LAYOUT,
    "corten-runtime",
    CONSTANTS,
    UNICODE,
    "fasl",
    "cold.core",
    "warm",
    "corten",
];

impl Stage {
    pub const ALL: [Stage; 5] = [
        Stage::Host1,
        Stage::Target1,
        Stage::Host2,
        Stage::Genesis,
        Stage::Target2,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Stage::RustHost => "rust-host",
            Stage::Host1 => "host-1",
            Stage::Target1 => "target-1",
            Stage::Target1Genesis => "target-1b",
            Stage::Host2 => "host-2",
            Stage::Genesis => "genesis",
            Stage::Target2 => "target-2",
        }
    }

    pub fn purpose(self) -> &'static str {
        match self {
            Stage::RustHost => "Build the Rust host",
            Stage::Host1 => "Load the cross-compiler into the host; write the object layout",
            Stage::Target1 => "Build the runtime and genesis; write constants and Unicode tables",
            Stage::Target1Genesis => "Build genesis",
            Stage::Host2 => "Cross-compile the cold sources into output/fasl/",
            Stage::Genesis => "Lay the FASLs out as output/cold.core",
            Stage::Target2 => "Start the cold core, compile the warm sources, save output/corten",
        }
    }

    fn outputs(self) -> &'static [&'static str] {
        match self {
            Stage::RustHost => &["corten-host"],
            Stage::Host1 => &[LAYOUT],
            Stage::Target1 => &["corten-runtime", CONSTANTS, UNICODE],
            Stage::Target1Genesis => &["corten-genesis"],
            Stage::Host2 => &["fasl"],
            Stage::Genesis => &["cold.core", "cold.map"],
            Stage::Target2 => &["warm", "corten"],
        }
    }

    /// The stages whose outputs this one reads.
    fn needs(self) -> &'static [Stage] {
        match self {
            Stage::RustHost | Stage::Host1 => &[],
            Stage::Target1 | Stage::Target1Genesis => &[Stage::Host1],
            Stage::Host2 => &[Stage::Target1],
            Stage::Genesis => &[Stage::Target1, Stage::Host2],
            Stage::Target2 => &[Stage::Target1, Stage::Genesis],
        }
    }
}

/// The files of a finished build, relative to `output`, in the order in which they were made.
pub fn artifacts(output: &Path) -> Result<Vec<PathBuf>> {
    let mut names = Vec::new();
    for artifact in ARTIFACTS {
        let path = output.join(artifact);
        let order = fs::read_to_string(path.join("order.txt")).unwrap_or_default();
        let mut files = files_under(&path)?;
        files.sort_by_cached_key(|file| order.lines().position(|line| path.join(line) == *file));
        for file in files {
            names.push(file.strip_prefix(output)?.to_owned());
        }
    }
    Ok(names)
}

pub struct Build<'a> {
    tree: &'a Tree,
    host: Host,
    _lock: File,
}

impl<'a> Build<'a> {
    pub fn new(tree: &'a Tree, host: Host) -> Result<Self> {
        output_argument(tree)?;
        let _lock = tree::lock(&tree.output)?;
        Ok(Build { tree, host, _lock })
    }

    pub fn run_all(&self) -> Result<()> {
        let start = Instant::now();
        self.prepare_host()?;
        self.run(Stage::Host1, false)?;
        self.run(Stage::Target1, false)?;
        std::thread::scope(|scope| {
            let genesis = scope.spawn(|| self.run(Stage::Target1Genesis, false));
            self.run(Stage::Host2, false)?;
            genesis.join().unwrap_or_else(|panic| resume_unwind(panic))
        })?;
        self.run(Stage::Genesis, false)?;
        self.run(Stage::Target2, false)?;
        self.write_sums()?;
        println!(
            "Built {} in {:.1} s",
            self.tree.short(&self.tree.corten()).display(),
            start.elapsed().as_secs_f64()
        );
        Ok(())
    }

    pub fn run_alone(&self, stage: Stage) -> Result<()> {
        for &earlier in stage.needs() {
            ensure!(
                self.stamp(earlier).exists(),
                "{} needs what {1} leaves. Run ./make.sh {1} first.",
                stage.name(),
                earlier.name()
            );
        }
        if matches!(stage, Stage::Host1 | Stage::Host2) {
            self.prepare_host()?;
        }
        self.run(stage, true)?;
        match stage {
            Stage::Target1 => self.run(Stage::Target1Genesis, true),
            Stage::Target2 => self.write_sums(),
            _ => Ok(()),
        }
    }

    fn prepare_host(&self) -> Result<()> {
        match self.host {
            Host::Rust(_) => self.run(Stage::RustHost, false),
            _ => Ok(()),
        }
    }

    fn output(&self, name: &str) -> PathBuf {
        self.tree.output.join(name)
    }

    fn stamp(&self, stage: Stage) -> PathBuf {
        self.output("stamps").join(stage.name())
    }

    fn stamp_text(&self, stage: Stage, inputs: &str) -> Result<String> {
        let mut outputs = Digest::default();
        for name in stage.outputs() {
            outputs.path(&self.output(name))?;
        }
        Ok(format!("inputs {inputs}\noutputs {}\n", outputs.finish()))
    }

    fn run(&self, stage: Stage, always: bool) -> Result<()> {
        let start = Instant::now();
        let name = stage.name();
        let inputs = self.inputs(stage)?;
        let stamp = self.stamp(stage);
        if !always && fs::read_to_string(&stamp).ok() == Some(self.stamp_text(stage, &inputs)?) {
            announce(name, "up to date");
            return Ok(());
        }
        tree::remove(&stamp)?;
        tree::remove(&self.output("SHA256SUMS"))?;
        let mut log = Log::create(&self.tree.output, name)?;
        self.perform(stage, &mut log, &inputs)
            .with_context(|| format!("{name} failed"))?;
        for output in stage.outputs() {
            ensure!(
                self.output(output).exists(),
                "{name} failed: it left no {output}. See {}",
                log.path().display()
            );
        }
        tree::write(&stamp, self.stamp_text(stage, &inputs)?.as_bytes())?;
        let seconds = start.elapsed().as_secs_f64();
        announce(name, &format!("done in {seconds:.1} s"));
        Ok(())
    }

    /// Adds the sources that have one of `flags`, with their order.
    fn add_sources(&self, digest: &mut Digest, flags: &[&str]) -> Result<()> {
        for source in self.tree.build_order()? {
            if flags.iter().any(|flag| source.has(flag)) {
                digest.bytes(format!("{source:?}"));
                digest.path(&self.tree.source_path(&source))?;
            }
        }
        Ok(())
    }

    fn add_cross_compiler(&self, digest: &mut Digest, flags: &[&str]) -> Result<()> {
        self.host.add_identity(self.tree, digest)?;
        for file in files_under(&self.tree.root.join("xc"))? {
            if file.extension().is_some_and(|kind| kind == "lisp") && !file.ends_with("warm.lisp") {
                digest.path(&file)?;
            }
        }
        digest.path(&self.tree.root.join("src-lisp/packages.lisp"))?;
        self.add_sources(digest, flags)
    }

    fn inputs(&self, stage: Stage) -> Result<String> {
        let tree = self.tree;
        let mut digest = Digest::default();
        match stage {
            Stage::RustHost => cargo::add_inputs(tree, &mut digest, &["host"])?,
            Stage::Host1 => self.add_cross_compiler(&mut digest, &[":host"])?,
            Stage::Target1 => {
                cargo::add_inputs(tree, &mut digest, &["runtime"])?;
                digest.path(&self.output(LAYOUT))?;
            }
            Stage::Target1Genesis => {
                cargo::add_inputs(tree, &mut digest, &["runtime", "genesis"])?;
                digest.path(&self.output(LAYOUT))?;
            }
            Stage::Host2 => self.add_cross_compiler(&mut digest, &[":host", ":cold"])?,
            Stage::Genesis => {
                digest.path(&tree.genesis())?;
                digest.path(&self.output("fasl"))?;
            }
            Stage::Target2 => {
                digest.path(&tree.runtime())?;
                digest.path(&self.output("cold.core"))?;
                digest.path(&tree.root.join("xc/warm.lisp"))?;
                self.add_sources(&mut digest, &[":warm"])?;
                // Warm sources embed files from here that the build order does not list.
                digest.path(&tree.root.join("src-lisp/contrib"))?;
            }
        }
        Ok(digest.finish())
    }

    fn perform(&self, stage: Stage, log: &mut Log, inputs: &str) -> Result<()> {
        match stage {
            Stage::RustHost => cargo::build(self.tree, log, "corten-host", None, inputs),
            Stage::Host1 | Stage::Host2 => self.run_in_host(stage, log),
            Stage::Target1 => self.target_1(log, inputs),
            Stage::Target1Genesis => self.build_against_layout(log, "corten-genesis", inputs),
            Stage::Genesis => {
                let mut genesis = Command::new(self.tree.genesis());
                genesis.arg("build").arg(&self.tree.output);
                log.run(genesis)
            }
            Stage::Target2 => self.target_2(log),
        }
    }

    fn run_in_host(&self, stage: Stage, log: &mut Log) -> Result<()> {
        for output in stage.outputs() {
            tree::remove(&self.output(output))?;
        }
        fs::create_dir_all(self.output("generated"))?;
        let (command, input) = self.host.command(self.tree, stage.name())?;
        log.run_lisp(command, &input)
    }

    fn build_against_layout(&self, log: &mut Log, program: &str, inputs: &str) -> Result<()> {
        let layout = tree::read(&self.output(LAYOUT))?;
        cargo::build(self.tree, log, program, Some(&layout), inputs)
    }

    fn target_1(&self, log: &mut Log, inputs: &str) -> Result<()> {
        self.build_against_layout(log, "corten-runtime", inputs)?;
        let mut runtime = Command::new(self.tree.runtime());
        runtime.arg("--write-constants").arg(self.output(CONSTANTS));
        log.run(runtime)?;
        tree::write(&self.output(UNICODE), unicode::lisp_source().as_bytes())
    }

    /// The last executable stays until the new one replaces it, for `--host self` needs it.
    fn target_2(&self, log: &mut Log) -> Result<()> {
        tree::remove(&self.output("warm"))?;
        let output = output_argument(self.tree)?;
        for step in ["compile-sources", "save-executable"] {
            let mut lisp = Command::new(self.tree.runtime());
            // Only the variables that debug the runtime and cold-init get through.
            let is_ours = |name: &OsStr| name.as_encoded_bytes().starts_with(b"CORTEN_");
            lisp.current_dir(&self.tree.root)
                .env_clear()
                .envs(std::env::vars_os().filter(|(name, _)| is_ours(name)))
                .arg("--core")
                .arg(self.output("cold.core"))
                .args(["--load", "xc/warm.lisp", "--eval"])
                .arg(format!("(corten-warm:{step} {output})"));
            log.run(lisp)?;
        }
        Ok(())
    }

    fn write_sums(&self) -> Result<()> {
        let mut sums = String::new();
        for name in artifacts(&self.tree.output)? {
            let sum = sha256(&self.tree.output.join(&name))?;
            sums += &format!("{sum}  {}\n", name.display());
        }
        tree::write(&self.output("SHA256SUMS"), sums.as_bytes())
    }
}
