//! The line editor behind the prompt.
//!
//! It runs on a thread of its own and talks to `src-lisp/tools/line-editor.lisp` through two pipes.
//! So it can ask Lisp for completions, and whether a form is whole, while Lisp only ever waits in an
//! ordinary read. A message is a letter, UTF-8 text and a zero byte.
//!
//! | from | letter | text |
//! |---|---|---|
//! | Lisp | `H` | the history file; this is the first message |
//! | Lisp | `P` | a prompt, at which the user is to edit |
//! | editor | `L`, `E`, `X` | the input; nothing, for its end; why editing failed |
//! | editor | `W`, `C` | input that may be whole; a word to complete |
//! | Lisp | `A` | the answer: anything but empty for yes; the candidates, one a line |

mod syntax;

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, CompletionType, ConditionalEventHandler, Config, Context, Editor, Event, EventContext,
    EventHandler, KeyCode, KeyEvent, Modifiers, RepeatCount,
};
use std::borrow::Cow;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::FromRawFd;
use std::sync::{Arc, Mutex};

const HISTORY_ENTRIES: usize = 2000;

/// The terminal's modes from before an edit that is still going on.
static MODES: Mutex<Option<libc::termios>> = Mutex::new(None);

#[derive(Clone)]
struct Lisp(Arc<Mutex<(BufReader<File>, File)>>);

impl Lisp {
    fn send(&self, letter: char, text: &str) -> io::Result<()> {
        let message = format!("{letter}{}\0", text.replace('\0', ""));
        let mut pipes = self.0.lock().expect("a panic ends the process");
        pipes.1.write_all(message.as_bytes())
    }

    /// The text of the next message. Their order is fixed, so its letter is of no interest.
    fn receive(&self) -> io::Result<String> {
        let mut message = Vec::new();
        let mut pipes = self.0.lock().expect("a panic ends the process");
        pipes.0.read_until(0, &mut message)?;
        match &message[..] {
            [_, text @ .., 0] => Ok(String::from_utf8_lossy(text).into()),
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }

    fn ask(&self, letter: char, text: &str) -> io::Result<String> {
        self.send(letter, text)?;
        self.receive()
    }
}

/// What Enter does: it accepts whole forms, and otherwise opens an indented line.
struct Enter {
    lisp: Lisp,
    prompt_width: Arc<Mutex<usize>>,
}

impl ConditionalEventHandler for Enter {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, edit: &EventContext) -> Option<Cmd> {
        if !self.lisp.ask('W', edit.line()).ok()?.is_empty() {
            return Some(Cmd::AcceptLine);
        }
        let before = &edit.line()[..edit.pos()];
        let columns = syntax::indentation(before, *self.prompt_width.lock().ok()?);
        Some(Cmd::Insert(1, format!("\n{}", " ".repeat(columns))))
    }
}

struct Assistant {
    lisp: Lisp,
    /// Where the parenthesis that is shown as matching stands.
    partner: Cell<Option<usize>>,
}

impl rustyline::Helper for Assistant {}
impl rustyline::validate::Validator for Assistant {}
impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        end: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = syntax::word_start(&line[..end]);
        let candidates = self.lisp.ask('C', &line[start..end])?;
        Ok((start, candidates.lines().map(String::from).collect()))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        match self
            .partner
            .get()
            .and_then(|at| Some((at, line.get(at..=at)?)))
        {
            Some((at, partner)) => format!(
                "{}\x1b[1;4m{partner}\x1b[0m{}",
                &line[..at],
                &line[at + 1..]
            )
            .into(),
            None => line.into(),
        }
    }

    fn highlight_char(&self, line: &str, cursor: usize, kind: CmdKind) -> bool {
        let partner = syntax::partner(line, cursor).filter(|_| kind != CmdKind::ForcedRefresh);
        self.partner.replace(partner).or(partner).is_some()
    }
}

fn serve(lisp: &Lisp) -> rustyline::Result<()> {
    let history = lisp.receive()?;
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(HISTORY_ENTRIES)?;
    let mut editor = Editor::<_, FileHistory>::with_config(config.build())?;
    editor.set_helper(Some(Assistant {
        lisp: lisp.clone(),
        partner: Cell::new(None),
    }));
    let prompt_width = Arc::new(Mutex::new(0));
    for key in [
        KeyEvent(KeyCode::Enter, Modifiers::NONE),
        KeyEvent::ctrl('J'),
    ] {
        let enter = Enter {
            lisp: lisp.clone(),
            prompt_width: prompt_width.clone(),
        };
        editor.bind_sequence(key, EventHandler::Conditional(Box::new(enter)));
    }
    editor.bind_sequence(KeyEvent(KeyCode::Enter, Modifiers::ALT), Cmd::Newline);
    // A history that cannot be read or written is no reason to refuse a prompt.
    _ = editor.load_history(&history);
    loop {
        let prompt = lisp.receive()?;
        *prompt_width.lock().expect("a panic ends the process") = prompt.chars().count();
        remember_modes();
        let input = editor.readline(&prompt);
        MODES.lock().expect("a panic ends the process").take();
        match input {
            Ok(input) => {
                if !input.trim().is_empty() && editor.add_history_entry(&input)? {
                    _ = editor.append_history(&history);
                }
                lisp.send('L', &input)?;
            }
            Err(ReadlineError::Interrupted) => lisp.send('L', "")?,
            Err(ReadlineError::Eof) => lisp.send('E', "")?,
            Err(error) => return Err(error),
        }
    }
}

fn remember_modes() {
    // SAFETY: this only fills in a plain structure.
    let modes = unsafe {
        let mut modes = std::mem::zeroed();
        (libc::tcgetattr(libc::STDIN_FILENO, &mut modes) == 0).then_some(modes)
    };
    *MODES.lock().expect("a panic ends the process") = modes;
}

/// Leaves the terminal usable if the process exits in the middle of an edit.
extern "C" fn restore_modes() {
    if let Some(modes) = MODES.try_lock().ok().and_then(|modes| *modes) {
        // SAFETY: this only reads a plain structure.
        unsafe { libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, &modes) };
        // This ends bracketed paste.
        _ = io::stdout().write_all(b"\x1b[?2004l\n");
    }
}

pub extern "C" fn start_line_editor(requests: i64, replies: i64) -> i64 {
    // SAFETY: Lisp gives up both descriptors, and the handler takes no argument.
    let (requests, replies) = unsafe {
        libc::atexit(restore_modes);
        (
            File::from_raw_fd(requests as i32),
            File::from_raw_fd(replies as i32),
        )
    };
    let lisp = Lisp(Arc::new(Mutex::new((BufReader::new(requests), replies))));
    let started = std::thread::Builder::new()
        .name("line editor".into())
        .spawn(move || {
            leave_signals_to_lisp();
            if let Err(error) = serve(&lisp) {
                _ = lisp.send('X', &error.to_string());
            }
        });
    started.map_or(-i64::from(libc::EAGAIN), |_| 0)
}

fn leave_signals_to_lisp() {
    // SAFETY: these only use a plain structure, and change this thread's mask.
    unsafe {
        let mut signals = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, libc::SIGINT);
        libc::sigaddset(&mut signals, libc::SIGTERM);
        libc::pthread_sigmask(libc::SIG_BLOCK, &signals, std::ptr::null_mut());
    }
}
