//! A small Common Lisp whose one job is to run Corten's cross-compiler. It knows nothing of the
//! target. docs/host-subset.md lists the language that it implements.
//!
//! `compiler` turns each form into instructions for `machine`. `library` has the functions that
//! must be fast or reach the system, and the rest is Lisp, in the prelude.

mod choices;
mod compiler;
mod failure;
mod heap;
mod library;
mod machine;
mod symbols;
mod value;

use failure::Outcome;
use library::reader::Reader;
use std::sync::Mutex;
use value::{NIL, Value, string};

/// The reader, the compiler and EQUAL recur on the native stack.
const NATIVE_STACK_BYTES: usize = 256 << 20;

macro_rules! prelude {
    ($($name:literal)*) => {
        [$(include_str!(concat!("../prelude/", $name, ".lisp"))),*]
    };
}

const PRELUDE: &[&str] = &prelude!(
    "definers" "control" "places" "lists" "numbers" "arrays" "sequences" "strings" "types"
    "structures" "packages" "conditions" "streams" "format" "files" "top-level"
);

/// One thing for the host to do.
#[derive(Clone, Debug)]
pub enum Action {
    /// Loads the source file with this name.
    Load(String),
    /// Reads and evaluates this form.
    Eval(String),
}

fn start(scramble: Option<u64>) -> Outcome<()> {
    symbols::initialize();
    library::initialize();
    machine::initialize();
    if let Some(seed) = scramble {
        choices::scramble(seed);
    }
    for source in PRELUDE {
        let mut reader = Reader::new(heap::keep(string(source)), 0)?;
        while let Some(form) = reader.read()? {
            match symbols::symbol_function(sym!("EVAL")) {
                Ok(eval) => machine::call(eval, &[form])?,
                Err(_) => machine::call(compiler::compile(form, NIL)?, &[])?,
            };
        }
    }
    Ok(())
}

fn perform(actions: &[Action]) -> Outcome<u8> {
    for action in actions {
        let (function, argument) = match action {
            Action::Load(file) => (sym!("LOAD"), file),
            Action::Eval(form) => (sym!("EVAL-STRING"), form),
        };
        let status: Value = machine::call(sym!("RUN-ACTION"), &[function, string(argument)])?;
        if status != NIL {
            return Ok(status.as_integer() as u8);
        }
    }
    Ok(0)
}

/// Performs `actions` in order, and returns an exit status. An unhandled error is reported on
/// standard error, with a backtrace, and ends the run with status 1.
///
/// A process has one Lisp, which lives on between calls. So `scramble`, a seed for varying all
/// that the standard leaves open, only counts in the first call.
pub fn run(actions: &[Action], scramble: Option<u64>) -> u8 {
    static STARTED: Mutex<bool> = Mutex::new(false);
    let work = || {
        let mut started = STARTED.lock().expect("an earlier run of the host panicked");
        let ready = if std::mem::replace(&mut *started, true) {
            Ok(())
        } else {
            start(scramble)
        };
        ready
            .and_then(|()| perform(actions))
            .unwrap_or_else(|failure| {
                eprintln!(
                    "corten-host: the prelude failed: {}",
                    library::describe(failure.0)
                );
                1
            })
    };
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(NATIVE_STACK_BYTES);
        builder
            .spawn_scoped(scope, work)
            .expect("cannot start the host's thread")
            .join()
            .unwrap_or(1)
    })
}
