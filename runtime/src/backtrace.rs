//! Lisp backtraces, for when Lisp cannot print one: in cold-init, and after a fatal error.

use crate::memory::{Live, load};
use crate::process::Process;
use crate::thread::Thread;
use corten_image::debug;
use corten_layout::{WORD_BYTES, thread};
use std::io::Write;

const FATAL_FRAMES: u64 = 40;
/// EX_SOFTWARE of sysexits.h.
const FATAL_STATUS: i32 = 70;

#[derive(Clone, Copy)]
pub struct Frame {
    /// An address within the instruction that is running.
    pub pc: u64,
    pub fp: u64,
}

impl Frame {
    /// The frame that called the one whose frame pointer is `fp`.
    fn above(fp: u64, thread: Thread) -> Option<Frame> {
        (thread.stack().contains(&fp) && fp.is_multiple_of(WORD_BYTES)).then(|| Frame {
            pc: load::<u64>(fp + WORD_BYTES).wrapping_sub(1),
            fp: Some(load(fp)).filter(|&caller| caller > fp).unwrap_or(0),
        })
    }

    fn describe(self) -> Option<String> {
        let code = Process::get().index.code_containing(self.pc)?;
        let functions = debug::functions_in(&Live, code)?;
        let function = functions
            .iter()
            .find(|function| function.contains(self.pc))?;
        Some(match (&function.file, function.row_at(self.pc)) {
            (Some(file), Some(row)) => format!("{} at {file}:{}", function.name, row.line),
            (Some(file), None) => format!("{} in {file}", function.name),
            (None, _) => function.name.clone(),
        })
    }
}

/// Prints up to `most` frames, from `start` or else from where Lisp last called the runtime.
pub fn print(start: Option<Frame>, most: u64) {
    let Some(thread) = Thread::current() else {
        return;
    };
    let start = start.or_else(|| Frame::above(thread.get(thread::SAVED_FRAME_POINTER), thread));
    let mut frames = std::iter::successors(start, |frame| Frame::above(frame.fp, thread))
        // The outermost return address is the runtime's.
        .filter(|frame| frame.fp != 0 || frame.describe().is_some());
    let mut output = std::io::stderr();
    for (number, frame) in frames.by_ref().take(most as usize).enumerate() {
        let description = frame.describe().unwrap_or_else(|| "unknown code".into());
        _ = writeln!(output, "{number:3}: {description} [{:#x}]", frame.pc);
    }
    if frames.next().is_some() {
        _ = writeln!(output, "     and {} more", frames.count() + 1);
    }
}

#[cold]
pub fn fatal(message: &str) -> ! {
    fatal_at(message, None)
}

pub fn fatal_at(message: &str, frame: Option<Frame>) -> ! {
    _ = writeln!(std::io::stderr(), "corten: fatal error: {message}");
    print(frame, FATAL_FRAMES);
    // SAFETY: this may run in a signal handler, where exit handlers must not.
    unsafe { libc::_exit(FATAL_STATUS) }
}
