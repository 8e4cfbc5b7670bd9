//! Calls to C across saved images, and the libraries that stand on threads, C calls and sockets.

use anyhow::{Result, bail};

use crate::sandbox::{Run, Sandbox, Skipped, require_program};

crate::tests![
    callbacks_and_links_work_in_a_saved_image,
    a_saved_image_opens_its_libraries_when_it_needs_them,
    c_calls_leave_no_address_in_an_image,
    c_calls_and_sockets_pass_under_stress,
    library_bordeaux_threads,
    library_cffi,
    library_cl_fad,
    library_hunchentoot,
    library_ironclad,
    library_lparallel,
    library_sqlite,
    library_usocket,
];

const SORTING: &str = "
  (use-package :sb-sys)
  (define-alien-callable compare int ((a (* int)) (b (* int))) (- (deref a) (deref b)))
  (defvar *compare* (alien-sap (alien-callable-function 'compare)))
  (defvar *qsort* (extern-alien \"qsort\" (function void (* t) size-t size-t (* t))))
  (defun main ()
    (let ((numbers (coerce '(3 1 2) '(vector (signed-byte 32)))))
      (with-pinned-objects (numbers)
        (alien-funcall *qsort* (vector-sap numbers) 3 4 *compare*))
      (format t \"~A ~A~%\" numbers
              (alien-funcall (extern-alien \"cbrt\" (function double double)) 8d0))))
  (main)
  (save-lisp-and-die \"sorter\" :toplevel 'main :executable t)";

fn callbacks_and_links_work_in_a_saved_image(sandbox: &Sandbox) -> Result<()> {
    let expected = "#(1 2 3) 2.0d0\n";
    sandbox.script(SORTING)?.run()?.prints(expected)?;
    let mut sorter = sandbox.command(sandbox.path("sorter"));
    sorter.run()?.prints(expected)
}

/// The system loads libraries at random addresses, so one that stayed would differ.
fn c_calls_leave_no_address_in_an_image(sandbox: &Sandbox) -> Result<()> {
    let image = || -> Result<Vec<u8>> {
        sandbox.script(SORTING)?.run()?.succeeds()?;
        Ok(std::fs::read(sandbox.path("sorter"))?)
    };
    if image()? != image()? {
        bail!("two runs saved different images");
    }
    Ok(())
}

fn a_saved_image_opens_its_libraries_when_it_needs_them(sandbox: &Sandbox) -> Result<()> {
    require_program("cc")?;
    sandbox.write("answer.c", "int answer(void) { return 42; }")?;
    let mut compiler = sandbox.command("cc");
    compiler.args(["-shared", "-fPIC", "-o", "libanswer.so", "answer.c"]);
    compiler.run()?.succeeds()?;
    let source = "
      (sb-alien:define-alien-routine \"answer\" sb-alien:int)
      (sb-alien:load-shared-object (truename \"libanswer.so\"))
      (defun main () (write-line \"started\") (format t \"~D~%\" (answer)))
      (main)
      (save-lisp-and-die \"asker\" :toplevel (lambda () (disable-debugger) (main)) :executable t)";
    sandbox.script(source)?.run()?.prints("started\n42\n")?;
    let mut asker = sandbox.command(sandbox.path("asker"));
    asker.run()?.prints("started\n42\n")?;
    std::fs::remove_file(sandbox.path("libanswer.so"))?;
    let failure = asker.run()?.fails()?;
    failure.mentions(&["started", "\"answer\"", "libanswer.so"])
}

fn c_calls_and_sockets_pass_under_stress(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    let mut corten = sandbox.corten(&["--script", "tests/run.lisp"]);
    corten.args(["tests/language/alien.lisp", "tests/language/sockets.lisp"]);
    corten.current_dir(&sandbox.root);
    corten.env("CORTEN_GC_STRESS", "101");
    corten.run_long()?.succeeds()?.mentions(&[" 0 failed"])
}

/// Runs a file of `tests/applications/`.
fn library(sandbox: &Sandbox, name: &str) -> Result<()> {
    const NOT_INSTALLED: i32 = 77;
    sandbox.require_full()?;
    let mut corten = sandbox.corten(&["--script"]);
    corten.arg(sandbox.root.join("tests/applications/run.lisp"));
    corten
        .arg(name)
        .env("XDG_CACHE_HOME", sandbox.path("cache"));
    let run = corten.run_long()?;
    if run.status.code() == Some(NOT_INSTALLED) {
        bail!(Skipped(run.stdout.trim().into()));
    }
    run.succeeds()?.mentions(&[" 0 failed"])
}

macro_rules! libraries {
    ($($test:ident $name:literal)*) => {$(
        fn $test(sandbox: &Sandbox) -> Result<()> {
            library(sandbox, $name)
        }
    )*};
}

libraries! {
    library_bordeaux_threads "bordeaux-threads"
    library_cffi "cffi"
    library_cl_fad "cl-fad"
    library_hunchentoot "hunchentoot"
    library_ironclad "ironclad"
    library_lparallel "lparallel"
    library_sqlite "sqlite"
    library_usocket "usocket"
}
