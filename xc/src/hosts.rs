//! The Lisps that can run the cross-compiler, and how to start each.

use std::io::{Read, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf, absolute};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use xshell::{Shell, cmd};

use crate::digest::Digest;
use crate::tree::Tree;

const START: &str = "xc/start.lisp";

/// A Lisp that is known by name, with the arguments around the file to load and the form.
pub struct Known {
    pub name: &'static str,
    before_file: &'static str,
    before_form: &'static str,
    after_form: &'static [&'static str],
    environment: &'static [(&'static str, &'static str)],
}

/// The quickest comes first.
pub const KNOWN: [Known; 4] = [
    Known {
        name: "sbcl",
        before_file: "--control-stack-size 64MB --noinform --no-sysinit --no-userinit \
                      --non-interactive --load",
        before_form: "--eval",
        after_form: &[],
        environment: &[],
    },
    Known {
        name: "clisp",
        before_file: "-norc -q -ansi -on-error exit -m 256MB -E UTF-8 -i",
        before_form: "-x",
        after_form: &[],
        environment: &[],
    },
    Known {
        name: "ecl",
        // Otherwise COMPILE would run the C compiler for each function.
        before_file: "--norc --eval (ext:install-bytecodes-compiler) --load",
        before_form: "--eval",
        after_form: &["--eval", "(ext:quit 0)"],
        environment: &[],
    },
    Known {
        name: "abcl",
        before_file: "--noinform --noinit --batch --load",
        before_form: "--eval",
        after_form: &[],
        environment: &[(
            "JDK_JAVA_OPTIONS",
            "-Xss64m -XX:+UseSerialGC -XX:TieredStopAtLevel=1",
        )],
    },
];

/// Makes a Lisp name itself.  One that only echoes its input never prints `<host>`.
const QUESTION: &str = "(format t \"~%<~A>~A ~A~%\" \"host\" \
                        (lisp-implementation-type) (lisp-implementation-version))\n";
/// How long a Lisp may take to start, answer and exit.
const PATIENCE: Duration = Duration::from_secs(120);

/// What makes a Corten, or an SBCL, do as its arguments say and no more.
pub const BATCH_FLAGS: [&str; 3] = ["--noinform", "--no-userinit", "--non-interactive"];

pub enum Host {
    /// `host/`, with the seed that scrambles its choices.
    Rust(Option<u64>),
    Corten(PathBuf),
    Known(&'static Known, PathBuf),
    Command {
        command: String,
        version: String,
    },
}

/// Finds a program as a shell would.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let runnable = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let found = if name.contains('/') {
        Some(PathBuf::from(name)).filter(runnable)
    } else {
        std::env::split_paths(&std::env::var_os("PATH")?)
            .map(|directory| directory.join(name))
            .find(runnable)
    };
    absolute(found?).ok()
}

/// The first line that `program --version` prints.
pub fn version_of(program: &Path) -> Result<String> {
    let shell = Shell::new()?;
    let text = cmd!(shell, "{program} --version")
        .stdin("")
        .ignore_stderr()
        .read()?;
    Ok(text.lines().next().unwrap_or_default().into())
}

/// The name and version of the Lisp that the shell's `command` starts.
fn interview(command: &str) -> Result<String> {
    let mut answer = tempfile::tempfile()?;
    let mut lisp = Command::new("sh")
        .args(["-c", command])
        .stdin(Stdio::piped())
        .stdout(answer.try_clone()?)
        .spawn()?;
    if let Some(mut input) = lisp.stdin.take() {
        // A program that exits without reading gives no answer.
        input.write_all(QUESTION.as_bytes()).ok();
    }
    let start = Instant::now();
    while lisp.try_wait()?.is_none() {
        // A Lisp that does not exit may prompt without end.
        if start.elapsed() > PATIENCE || answer.metadata()?.len() > 1 << 20 {
            lisp.kill()?;
            lisp.wait()?;
            bail!("it did not exit at the end of its input");
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    let mut bytes = Vec::new();
    answer.rewind()?;
    answer.read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    let name = text.lines().find_map(|line| line.strip_prefix("<host>"));
    Ok(name.context("it did not evaluate a form")?.trim().into())
}

/// `path` as a Lisp string.
pub fn lisp_string(path: &Path) -> Result<String> {
    let text = path.to_str().context("a path is not UTF-8")?;
    ensure!(
        !text.contains(['*', '?', '[', '\\']),
        "{text} has one of * ? [ \\ in it, which a Lisp takes for a wildcard. Use another place."
    );
    Ok(format!("\"{}\"", text.replace('"', "\\\"")))
}

/// The output directory as a Lisp string, which is relative if it is inside the checkout.
pub fn output_argument(tree: &Tree) -> Result<String> {
    let short = tree.short(&tree.output);
    ensure!(
        short != Path::new(""),
        "the checkout itself cannot be the output directory"
    );
    lisp_string(&short.join(""))
}

impl Host {
    pub fn from_command(command: &str) -> Result<Host> {
        match interview(command) {
            Ok(version) => Ok(Host::Command {
                command: command.into(),
                version,
            }),
            Err(reason) => bail!(
                "the host `{command}` is unfit: {reason}. --host-command needs a Common Lisp that \
                 evaluates forms from standard input and exits at its end, such as `sbcl --script`."
            ),
        }
    }

    pub fn find(name: &str, tree: &Tree) -> Result<Host> {
        if let Some(seed) = name.strip_prefix("scrambled:") {
            let seed = seed.parse().ok();
            let seed = seed.with_context(|| format!("the seed in {name} must be a number"))?;
            return Ok(Host::Rust(Some(seed)));
        }
        if let Some(known) = KNOWN.iter().find(|known| known.name == name) {
            let program = find_program(name).with_context(|| {
                format!("the host {name} is not on PATH. On Debian: apt-get install {name}")
            })?;
            ensure!(
                version_of(&program).is_ok_and(|version| !version.is_empty()),
                "the host {} does not start. On Debian: apt-get install --reinstall {name}",
                program.display()
            );
            return Ok(Host::Known(known, program));
        }
        let program = match name {
            "rust" => return Ok(Host::Rust(None)),
            "self" => [tree.corten(), tree.root.join("output/corten")]
                .into_iter()
                .find(|path| path.exists())
                .context("--host self needs an earlier build. Run ./make.sh first.")?,
            _ if Path::new(name).is_file() => absolute(name)?,
            _ => bail!(
                "there is no host {name}. Give rust, self, the path of a Corten, sbcl, clisp, \
                 ecl, abcl or scrambled:SEED, or use --host-command."
            ),
        };
        ensure!(
            version_of(&program).is_ok_and(|version| version.starts_with("Corten")),
            "{} is not a working Corten. For another Lisp, use --host-command.",
            program.display()
        );
        Ok(Host::Corten(program))
    }

    pub fn version(&self) -> Result<String> {
        match self {
            Host::Rust(_) => Ok(format!("corten-host {}", env!("CARGO_PKG_VERSION"))),
            Host::Corten(program) | Host::Known(_, program) => version_of(program),
            Host::Command { version, .. } => Ok(version.clone()),
        }
    }

    /// A change of host reruns the host's stages, though it should change nothing they leave.
    pub fn add_identity(&self, tree: &Tree, digest: &mut Digest) -> Result<()> {
        match self {
            Host::Rust(seed) => {
                digest.bytes(format!("{seed:?}"));
                digest.path(&tree.output.join("corten-host"))
            }
            Host::Corten(program) | Host::Known(_, program) => digest.path(program),
            Host::Command { command, version } => {
                digest.bytes(command);
                digest.bytes(version);
                Ok(())
            }
        }
    }

    /// The command that runs `stage` of the cross-compiler, and its standard input.
    pub fn command(&self, tree: &Tree, stage: &str) -> Result<(Command, String)> {
        let output = output_argument(tree)?;
        let form = format!("(corten-xc:run-stage \"{stage}\" {output})");
        let load_and_run = ["--load", START, "--eval", &form];
        let mut input = String::new();
        let mut command;
        match self {
            Host::Rust(seed) => {
                command = Command::new(tree.output.join("corten-host"));
                if let Some(seed) = seed {
                    command.args(["--scramble", &seed.to_string()]);
                }
                command.args(load_and_run);
            }
            Host::Corten(program) => {
                command = Command::new(program);
                command
                    .args(BATCH_FLAGS)
                    .arg("--no-sysinit")
                    .args(load_and_run);
            }
            Host::Known(known, program) => {
                command = Command::new(program);
                command
                    .args(known.before_file.split_whitespace())
                    .args([START, known.before_form, &form])
                    .args(known.after_form)
                    .envs(known.environment.iter().copied());
            }
            Host::Command { command: text, .. } => {
                command = Command::new("sh");
                command.args(["-c", text]);
                input = format!("(load \"{START}\")\n{form}\n");
            }
        }
        // The checkout's own name may be in any script.
        command.current_dir(&tree.root).env("LC_ALL", "C.UTF-8");
        Ok((command, input))
    }
}

#[test]
fn paths_become_lisp_strings() {
    let quoted = lisp_string(Path::new("a \"b\"/")).unwrap();
    assert_eq!(quoted, r#""a \"b\"/""#);
    assert!(lisp_string(Path::new("a*")).is_err());
}
