//! The prompt, through a pseudo-terminal.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::Child;
use std::ptr::{null, null_mut};

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Sandbox};

crate::tests![
    the_prompt_edits_a_form_over_several_lines,
    the_prompt_completes_symbols_and_pairs_parentheses,
    the_prompt_keeps_and_searches_its_history,
    the_prompt_shares_the_terminal_with_the_program,
    the_prompt_restores_the_terminal_when_terminated,
    the_prompt_can_save_an_image,
    the_prompt_exits_when_it_cannot_reach_the_user,
    the_prompt_is_plain_off_a_terminal,
];

/// Only a program that hangs is silent for this long.
const PATIENCE_MILLISECONDS: i32 = 120_000;
/// The editor turns bracketed paste on when it starts to read keys.
const EDITING: &str = "\x1b[?2004h";

struct Terminal {
    child: Child,
    keyboard: File,
    unread: Vec<u8>,
}

impl Terminal {
    fn start(sandbox: &Sandbox) -> Result<Terminal> {
        Terminal::start_with(sandbox, &[])
    }

    fn start_with(sandbox: &Sandbox, arguments: &[&str]) -> Result<Terminal> {
        let (mut ours, mut theirs) = (0, 0);
        // SAFETY: this fills in two descriptors, which nothing else owns.
        let (keyboard, screen) = unsafe {
            ensure!(libc::openpty(&mut ours, &mut theirs, null_mut(), null(), null()) == 0);
            libc::fcntl(ours, libc::F_SETFD, libc::FD_CLOEXEC);
            (File::from_raw_fd(ours), File::from_raw_fd(theirs))
        };
        let mut corten = sandbox.corten(arguments);
        corten.env("TERM", "xterm").stdin(screen.try_clone()?);
        corten.stdout(screen.try_clone()?).stderr(screen);
        // SAFETY: these two calls are safe after a fork. They make Ctrl-C reach the child.
        unsafe {
            corten.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY, 0);
                Ok(())
            })
        };
        let mut terminal = Terminal {
            child: corten.spawn()?,
            keyboard,
            unread: Vec::new(),
        };
        terminal.press("", EDITING)?;
        Ok(terminal)
    }

    /// Types `keys`, and reads up to the next `text` on the screen.
    fn press(&mut self, keys: &str, text: &str) -> Result<()> {
        self.keyboard.write_all(keys.as_bytes())?;
        loop {
            if let Some(at) = self
                .unread
                .windows(text.len())
                .position(|part| part == text.as_bytes())
            {
                self.unread.drain(..at + text.len());
                return Ok(());
            }
            let mut request = libc::pollfd {
                fd: self.keyboard.as_raw_fd(),
                events: libc::POLLIN,
                revents: 0,
            };
            let mut bytes = [0; 4096];
            // SAFETY: this fills in one plain structure.
            let count = match unsafe { libc::poll(&mut request, 1, PATIENCE_MILLISECONDS) } {
                1 => self.keyboard.read(&mut bytes).unwrap_or(0),
                _ => 0,
            };
            let screen = String::from_utf8_lossy(&self.unread);
            ensure!(count > 0, "after {keys:?}, no {text:?} in {screen:?}");
            self.unread.extend(&bytes[..count]);
        }
    }

    /// The same, and then waits for the next prompt.
    fn enter(&mut self, keys: &str, text: &str) -> Result<()> {
        self.press(keys, text)?;
        self.press("", EDITING)
    }

    fn finish(mut self) -> Result<()> {
        self.press("\x04", "\n")?;
        ensure!(self.child.wait()?.success(), "Ctrl-D did not end it well");
        Ok(())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn the_prompt_edits_a_form_over_several_lines(sandbox: &Sandbox) -> Result<()> {
    let mut terminal = Terminal::start(sandbox)?;
    terminal.press("(list 1 #\\) \"é)\"\r", "\r\n    ")?;
    // Up, Ctrl-E and a word change the first line.
    terminal.enter("3)\x1b[A\x05 2\r", "\n(1 #\\) \"é)\" 2 3)\r\n")?;
    terminal.enter("(abandoned\x03", "\r\n")?;
    terminal.enter("(+ 20 1) (* * 2) ; both\r", "\n21\r\n42\r\n")?;
    terminal.finish()
}

fn the_prompt_completes_symbols_and_pairs_parentheses(sandbox: &Sandbox) -> Result<()> {
    let mut terminal = Terminal::start(sandbox)?;
    terminal.enter("(defvar *unmistakable* 42)\r", "\n*UNMISTAKABLE*")?;
    terminal.press("(list *unm\t", "*unmistakable*")?;
    terminal.press(" 'sb-ext:run-pr\t", "sb-ext:run-program")?;
    terminal.press(")", "\x1b[1;4m(\x1b[0mlist")?;
    terminal.enter("\r", "RUN-PROGRAM)")?;
    terminal.finish()
}

fn the_prompt_keeps_and_searches_its_history(sandbox: &Sandbox) -> Result<()> {
    let mut first = Terminal::start(sandbox)?;
    first.enter("(expt 3\r7)\r", "2187")?;
    first.enter("(* 11 11)\r", "121")?;
    first.finish()?;
    let history = fs::read_to_string(sandbox.path(".local/state/corten/history"))?;
    ensure!(history.contains("(* 11 11)"), "the history is {history:?}");
    let mut second = Terminal::start(sandbox)?;
    second.enter("\x1b[A\r", "121")?;
    second.enter("\x12expt\r", "2187")?;
    second.finish()
}

fn the_prompt_shares_the_terminal_with_the_program(sandbox: &Sandbox) -> Result<()> {
    let mut terminal = Terminal::start(sandbox)?;
    terminal.press("(reverse (progn (print (+ 700 77)) (read-line)))\r", "777")?;
    terminal.enter("abc\r", "\"cba\"")?;
    terminal.press("(progn (format t \"~D~%\" (+ 800 88)) (loop))\r", "888")?;
    terminal.enter("\x03", "INTERACTIVE-INTERRUPT")?;
    terminal.enter("backtrace 1\r", "  0: ")?;
    terminal.enter("toplevel\r", "\r\n")?;
    terminal.finish()
}

fn the_prompt_restores_the_terminal_when_terminated(sandbox: &Sandbox) -> Result<()> {
    let mut terminal = Terminal::start(sandbox)?;
    terminal.press("(half", "half")?;
    // SAFETY: the child is not yet reaped, and the second call fills in a plain structure.
    let modes = unsafe {
        libc::kill(terminal.child.id() as i32, libc::SIGTERM);
        terminal.child.wait()?;
        let mut modes = std::mem::zeroed::<libc::termios>();
        libc::tcgetattr(terminal.keyboard.as_raw_fd(), &mut modes);
        modes
    };
    ensure!(
        modes.c_lflag & libc::ECHO != 0,
        "the terminal no longer echoes"
    );
    Ok(())
}

fn the_prompt_can_save_an_image(sandbox: &Sandbox) -> Result<()> {
    let mut terminal = Terminal::start(sandbox)?;
    // Alt-Enter opens a line although the form is whole.
    terminal.press(
        "(defvar *kept* 42)\x1b\r(save-lisp-and-die \"a.core\")\r",
        "\n*KEPT*",
    )?;
    ensure!(terminal.child.wait()?.success(), "saving failed");
    let mut again = Terminal::start_with(sandbox, &["--core", "a.core"])?;
    again.enter("(* 2 *kept*)\r", "84")?;
    again.finish()
}

fn the_prompt_exits_when_it_cannot_reach_the_user(sandbox: &Sandbox) -> Result<()> {
    for redirection in ["> /dev/full", "< ."] {
        let mut shell = sandbox.command("sh");
        shell.args(["-c", &format!("\"$0\" {redirection}")]);
        let run = shell.arg(sandbox.output.join("corten")).run()?;
        run.fails()?.mentions(&["Cannot", "standard"])?;
    }
    Ok(())
}

fn the_prompt_is_plain_off_a_terminal(sandbox: &Sandbox) -> Result<()> {
    let mut corten = sandbox.corten(&["--noinform"]);
    let run = corten.env("TERM", "xterm").run_on("(+ 1\n2)\n")?;
    run.prints("* 3\n* \n")?;
    ensure!(!sandbox.path(".local").exists(), "it kept a history");
    Ok(())
}
