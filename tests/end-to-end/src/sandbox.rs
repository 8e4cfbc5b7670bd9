//! A test's own directory, and the running of programs in it.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Seek, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use anyhow::{Result, bail, ensure};
use tempfile::{TempDir, tempfile};

/// Only a program that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);
const PATIENCE_WITH_BUILDS: Duration = Duration::from_secs(3600);

/// The error that makes a test count as skipped.
#[derive(Debug)]
pub struct Skipped(pub String);

impl fmt::Display for Skipped {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

pub fn require_program(name: &str) -> Result<()> {
    let path = env::var_os("PATH").unwrap_or_default();
    if !env::split_paths(&path).any(|directory| directory.join(name).is_file()) {
        bail!(Skipped(format!("{name} is not installed")));
    }
    Ok(())
}

pub struct Sandbox {
    pub root: PathBuf,
    pub output: PathBuf,
    full: bool,
    directory: TempDir,
}

impl Sandbox {
    pub fn new(output: &Path, full: bool) -> Result<Sandbox> {
        Ok(Sandbox {
            root: env::current_dir()?,
            output: output.into(),
            full,
            directory: tempfile::Builder::new().prefix("corten test ").tempdir()?,
        })
    }

    pub fn require_full(&self) -> Result<()> {
        ensure!(self.full, Skipped("it runs with --full".into()));
        Ok(())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        Ok(fs::write(self.path(name), contents)?)
    }

    /// A command whose working and home directory is the sandbox.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.directory.path())
            .env("HOME", self.directory.path());
        for name in [
            "XDG_CACHE_HOME",
            "XDG_STATE_HOME",
            "CORTEN_ASDF",
            "CORTEN_HISTORY",
        ] {
            command.env_remove(name);
        }
        command
    }

    pub fn corten(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(self.output.join("corten"));
        command.args(arguments);
        command
    }

    /// The command that runs `source` as a script.
    pub fn script(&self, source: &str) -> Result<Command> {
        self.write("script.lisp", source)?;
        Ok(self.corten(&["--script", "script.lisp"]))
    }
}

pub struct Running {
    child: Child,
    stdout: File,
    stderr: File,
    deadline: Instant,
}

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

fn contents(file: &File) -> Result<String> {
    let mut bytes = vec![0; file.metadata()?.len() as usize];
    file.read_exact_at(&mut bytes, 0)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

impl Running {
    pub fn start(command: &mut Command, input: &str) -> Result<Running> {
        let (mut stdin, stdout, stderr) = (tempfile()?, tempfile()?, tempfile()?);
        stdin.write_all(input.as_bytes())?;
        stdin.rewind()?;
        let child = command
            .process_group(0)
            .stdin(stdin)
            .stdout(stdout.try_clone()?)
            .stderr(stderr.try_clone()?)
            .spawn()?;
        Ok(Running {
            child,
            stdout,
            stderr,
            deadline: Instant::now() + PATIENCE,
        })
    }

    /// Signals the program and all that it started, as a terminal does.
    pub fn signal(&self, signal: i32) {
        // SAFETY: this takes no pointer, and the group is led by our child, which is not yet reaped.
        unsafe { libc::kill(-(self.child.id() as i32), signal) };
    }

    /// Sends `signal` some thousands of times a second.
    pub fn signal_until_it_ends(&mut self, signal: i32) -> Result<()> {
        while self.child.try_wait()?.is_none() {
            ensure!(Instant::now() < self.deadline, "it hangs");
            self.signal(signal);
            thread::sleep(Duration::from_micros(100));
        }
        Ok(())
    }

    fn pause(&self) -> Result<()> {
        ensure!(Instant::now() < self.deadline, "it hangs");
        thread::sleep(Duration::from_millis(2));
        Ok(())
    }

    pub fn wait_for(&mut self, text: &str) -> Result<()> {
        loop {
            let ended = self.child.try_wait()?.is_some();
            if contents(&self.stdout)?.contains(text) {
                return Ok(());
            }
            let errors = contents(&self.stderr)?;
            ensure!(!ended, "it ended without printing {text:?}\n{errors}");
            self.pause()?;
        }
    }

    pub fn finish(mut self) -> Result<Finished> {
        loop {
            if let Some(status) = self.child.try_wait()? {
                return Ok(Finished {
                    status,
                    stdout: contents(&self.stdout)?,
                    stderr: contents(&self.stderr)?,
                });
            }
            self.pause()?;
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            self.signal(libc::SIGKILL);
            self.child.wait().ok();
        }
    }
}

pub trait Run {
    fn run_on(&mut self, input: &str) -> Result<Finished>;
    /// Runs what may take minutes.
    fn run_long(&mut self) -> Result<Finished>;

    fn run(&mut self) -> Result<Finished> {
        self.run_on("")
    }
}

impl Run for Command {
    fn run_on(&mut self, input: &str) -> Result<Finished> {
        Running::start(self, input)?.finish()
    }

    fn run_long(&mut self) -> Result<Finished> {
        let mut running = Running::start(self, "")?;
        running.deadline += PATIENCE_WITH_BUILDS;
        running.finish()
    }
}

impl Finished {
    pub fn check(self, holds: impl Fn(&Self) -> bool, expectation: &str) -> Result<Self> {
        let tail = |text: &str| {
            let lines: Vec<_> = text.lines().collect();
            lines[lines.len().saturating_sub(12)..].join("\n")
        };
        ensure!(
            holds(&self),
            "expected {expectation}; {}\nstdout: {}\nstderr: {}",
            self.status,
            tail(&self.stdout),
            tail(&self.stderr)
        );
        Ok(self)
    }

    pub fn succeeds(self) -> Result<Self> {
        self.check(|run| run.status.success(), "success")
    }

    /// A death by a signal is not the orderly failure that this asks for.
    pub fn fails(self) -> Result<Self> {
        let orderly = |run: &Self| run.status.code().is_some_and(|code| code != 0);
        self.check(orderly, "a non-zero exit status")
    }

    /// Success, with just `text` on standard output.
    pub fn prints(self, text: &str) -> Result<()> {
        let expectation = format!("the output {text:?}");
        let checked = self.succeeds()?;
        checked.check(|run| run.stdout == text, &expectation)?;
        Ok(())
    }

    /// Each of `texts` is on one stream or the other, in either case.
    pub fn mentions(self, texts: &[&str]) -> Result<()> {
        let all = format!("{}{}", self.stdout, self.stderr).to_lowercase();
        let missing = texts
            .iter()
            .find(|text| !all.contains(&text.to_lowercase()));
        let expectation = format!("a mention of {:?}", missing.unwrap_or(&""));
        self.check(|_| missing.is_none(), &expectation)?;
        Ok(())
    }
}
