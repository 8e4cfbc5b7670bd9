//! Runs the programs of a stage, keeps all that they print, and shows how far they are.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, IsTerminal, Write, stdout};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

/// Off a terminal, progress gets a line at most this often.
const PLAIN_INTERVAL: Duration = Duration::from_secs(5);
/// A failure quotes at most this many lines from each end of what the failing step printed.
const EXCERPT_LINES: usize = 30;

pub struct Log {
    name: String,
    path: PathBuf,
    file: File,
    last_shown: Instant,
}

pub struct Outcome {
    pub status: ExitStatus,
    pub lines: Vec<String>,
}

/// What a line says of progress: `; [3/90] file` from Lisp, or `Compiling crate` from cargo.
fn progress(line: &str) -> Option<&str> {
    let line = line.trim();
    if let Some(rest) = line.strip_prefix("Compiling ") {
        return rest.split(' ').next();
    }
    let rest = line.strip_prefix("; ")?;
    let (done, _) = rest.strip_prefix('[')?.split_once('/')?;
    done.trim().parse::<u32>().is_ok().then_some(rest)
}

/// The lines from the first step with a diagnostic, or else from the last step, without the middle
/// if they are many.
fn excerpt(lines: &[String]) -> String {
    let is_diagnostic = |line: &String| {
        line.contains(": error: ") || line.contains(" warning: ") || line.starts_with("FAIL")
    };
    let first = lines.iter().position(is_diagnostic);
    let start = lines[..first.unwrap_or(lines.len())]
        .iter()
        .rposition(|line| line.starts_with(';') && progress(line).is_some());
    // Cargo gathers the reports of failed tests under a heading.
    let start = start.or_else(|| lines.iter().position(|line| line == "failures:"));
    let mut shown: Vec<&str> = lines[start.unwrap_or(0)..]
        .iter()
        .map(String::as_str)
        .enumerate()
        .filter(|&(index, line)| index == 0 || progress(line).is_none())
        .map(|(_, line)| line)
        .collect();
    if shown.len() > 2 * EXCERPT_LINES {
        shown.splice(EXCERPT_LINES..shown.len() - EXCERPT_LINES, ["..."]);
    }
    shown.join("\n")
}

/// Prints a line that stays, in place of any progress.
pub fn announce(name: &str, text: &str) {
    clear_progress();
    println!("{name:<10} {text}");
}

fn clear_progress() {
    if stdout().is_terminal() {
        print!("\r\x1b[K");
        stdout().flush().ok();
    }
}

impl Log {
    pub fn create(output: &Path, name: &str) -> Result<Log> {
        let path = output.join(format!("logs/{name}.log"));
        let file = fs::create_dir_all(output.join("logs"))
            .and_then(|()| File::create(&path))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Log {
            name: name.into(),
            path,
            file,
            last_shown: Instant::now(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn show(&mut self, step: &str) {
        if stdout().is_terminal() {
            print!("\r\x1b[K{:<10} {step:.68}", self.name);
            stdout().flush().ok();
        } else if self.last_shown.elapsed() >= PLAIN_INTERVAL {
            println!("{:<10} {step}", self.name);
            self.last_shown = Instant::now();
        }
    }

    /// Runs `command` to its end, with `input` as its standard input.
    pub fn capture(&mut self, mut command: Command, input: &str) -> Result<Outcome> {
        writeln!(self.file, "$ {command:?}")?;
        let (reader, writer) = std::io::pipe()?;
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()
            .with_context(|| format!("cannot run {}", command.get_program().display()))?;
        // The command holds the pipe's writing ends, and reading stops only when all are closed.
        drop(command);
        if let Some(mut stdin) = child.stdin.take() {
            // A program that exits without reading is reported through its status.
            stdin.write_all(input.as_bytes()).ok();
        }
        let mut lines = Vec::new();
        for bytes in BufReader::new(reader).split(b'\n') {
            let line = String::from_utf8_lossy(&bytes?).into_owned();
            writeln!(self.file, "{line}")?;
            if let Some(step) = progress(&line) {
                self.show(step);
            }
            lines.push(line);
        }
        let status = child.wait()?;
        clear_progress();
        Ok(Outcome { status, lines })
    }

    pub fn failure(&self, outcome: &Outcome) -> String {
        let cause = if outcome.status.success() {
            "it did not report success".into()
        } else {
            outcome.status.to_string()
        };
        format!(
            "{cause}\n\n{}\n\nThe whole log is {}",
            excerpt(&outcome.lines),
            self.path.display()
        )
    }

    pub fn run(&mut self, command: impl Into<Command>) -> Result<()> {
        let outcome = self.capture(command.into(), "")?;
        if !outcome.status.success() {
            bail!(self.failure(&outcome));
        }
        Ok(())
    }

    /// Runs a Lisp, which must also say that it succeeded: some exit with 0 after an error.
    pub fn run_lisp(&mut self, command: Command, input: &str) -> Result<()> {
        let outcome = self.capture(command, input)?;
        let succeeded = |line: &String| line.trim_end().ends_with("; stage succeeded");
        if !outcome.status.success() || !outcome.lines.iter().any(succeeded) {
            bail!(self.failure(&outcome));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recognises_progress() {
        assert_eq!(progress("; [3/90] a/b"), Some("[3/90] a/b"));
        assert_eq!(progress("   Compiling libc v0.2.1"), Some("libc"));
        assert_eq!(progress("; [a/b] text"), None);
    }

    #[test]
    fn an_excerpt_starts_at_the_last_step_and_keeps_both_ends() {
        let mut lines = vec!["; [1/2] fine".to_owned(), "; [2/2] broken".to_owned()];
        lines.extend((0..200).map(|number| number.to_string()));
        let text = excerpt(&lines);
        assert!(text.starts_with("; [2/2] broken\n0\n") && text.ends_with("\n199"));
        assert_eq!(text.lines().count(), 2 * EXCERPT_LINES + 1);
    }

    #[test]
    fn an_excerpt_starts_at_the_first_diagnostic_of_a_stage_that_went_on() {
        let lines = ["; [1/3] a", "; [2/3] b", "b:1: error: no", "; [3/3] c"].map(String::from);
        assert_eq!(excerpt(&lines), "; [2/3] b\nb:1: error: no");
    }

    #[test]
    fn a_lisp_that_exits_quietly_has_failed() {
        let directory = tempfile::tempdir().unwrap();
        let mut log = Log::create(directory.path(), "stage").unwrap();
        assert!(log.run_lisp(Command::new("cat"), "* 3\n").is_err());
        log.run_lisp(Command::new("cat"), "* ; stage succeeded\n")
            .unwrap();
        assert!(fs::read_to_string(log.path()).unwrap().contains("* 3"));
    }
}
