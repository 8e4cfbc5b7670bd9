//! Errors as a user sees them, files whose writing is cut short, and SLIME.

use std::fs;

use anyhow::{Result, ensure};

use crate::libraries::require_sources;
use crate::sandbox::{Run, Running, Sandbox, require_program};

crate::tests![
    a_script_that_fails_shows_its_line,
    the_debugger_shows_frames_and_variables,
    a_full_disk_leaves_the_old_files_whole,
    a_kill_leaves_the_old_files_whole,
    slime_works_from_emacs,
    a_running_program_can_serve_swank,
];

const PROGRAM: &str = "(defun inner (x)
  (declare (optimize (debug 3)))
  (let ((twice (* x 2)))
    (lenght twice)))
(defun outer (y) (declare (optimize (debug 3))) (inner (1+ y)))
";

fn a_script_that_fails_shows_its_line(sandbox: &Sandbox) -> Result<()> {
    let run = sandbox.script(&format!("{PROGRAM}(outer 20)"))?.run()?;
    run.fails()?.mentions(&[
        "LENGHT is undefined.  Did you mean LENGTH?",
        "    4 |     (lenght twice)))\n      |     ^~~~~~~~~~~~~~\n",
        "0: (INNER 21) at ",
        "script.lisp:4\n  1: (OUTER 20) at ",
        "script.lisp:6\n",
    ])
}

fn the_debugger_shows_frames_and_variables(sandbox: &Sandbox) -> Result<()> {
    sandbox.write("program.lisp", PROGRAM)?;
    let session = "(outer 20)\nlocals\n(* twice 100)\ndown\nlocals\nsource\nuse-value\n'-\n";
    let run = sandbox
        .corten(&["--load", "program.lisp"])
        .run_on(session)?;
    run.succeeds()?
        .mentions(&["TWICE = 42", "4200", "Y = 20", "5 | (defun outer", "-42"])
}

/// A file, and a program that writes over 100 kB to it.
const WRITERS: [(&str, &str); 3] = [
    ("a.fasl", "(compile-file \"a.lisp\")"),
    ("a.core", "(sb-ext:save-lisp-and-die \"a.core\")"),
    (
        "a.text",
        "(with-open-file (out \"a.text\" :direction :output :if-exists :supersede)
           (dotimes (i 900000) (print i out)))",
    ),
];

fn prepare_writers(sandbox: &Sandbox) -> Result<()> {
    let text = "x".repeat(3_000_000);
    sandbox.write("a.lisp", format!("(defvar *a* \"{text}\")"))?;
    WRITERS
        .iter()
        .try_for_each(|(name, _)| sandbox.write(name, "old"))
}

/// A limit on the size of files makes a write fail part of the way through, as a full disk does.
fn a_full_disk_leaves_the_old_files_whole(sandbox: &Sandbox) -> Result<()> {
    prepare_writers(sandbox)?;
    for (name, form) in WRITERS {
        let script = format!("(handler-case {form} ((or file-error stream-error) (c) (princ c)))");
        sandbox.write("script.lisp", script)?;
        let files = fs::read_dir(sandbox.path(""))?.count();
        let mut shell = sandbox.command("sh");
        shell.args(["-c", "ulimit -f 100 && exec \"$0\" --script script.lisp"]);
        let run = shell.arg(sandbox.output.join("corten")).run()?;
        run.succeeds()?.mentions(&[name, "too large"])?;
        ensure!(fs::read(sandbox.path(name))? == b"old", "{name} changed");
        let now = fs::read_dir(sandbox.path(""))?.count();
        ensure!(now == files, "writing {name} left a file behind");
    }
    Ok(())
}

fn a_kill_leaves_the_old_files_whole(sandbox: &Sandbox) -> Result<()> {
    prepare_writers(sandbox)?;
    for (name, form) in WRITERS {
        let mut writer = sandbox.script(&format!("(print 'begun) (finish-output) {form}"))?;
        writer.run()?.succeeds()?;
        let whole = fs::metadata(sandbox.path(name))?.len();
        for milliseconds in [0, 2, 5, 10, 20, 40, 80, 160] {
            sandbox.write(name, "old")?;
            let mut running = Running::start(&mut writer, "")?;
            running.wait_for("BEGUN")?;
            std::thread::sleep(std::time::Duration::from_millis(milliseconds));
            // Dropping it kills it.
            drop(running);
            let left = fs::read(sandbox.path(name))?;
            let is_whole = left == b"old" || left.len() as u64 == whole;
            ensure!(is_whole, "{name} has {} of {whole} bytes", left.len());
        }
    }
    Ok(())
}

fn a_running_program_can_serve_swank(sandbox: &Sandbox) -> Result<()> {
    require_sources(&["slime"])?;
    let source = r#"
      (require :asdf)
      (asdf:load-system "swank")
      (let ((socket (make-instance 'sb-bsd-sockets:inet-socket :type :stream :protocol :tcp))
            (request "(:emacs-rex (cl:* 6 7) \"CL-USER\" t 1)"))
        (sb-bsd-sockets:socket-connect socket #(127 0 0 1) (swank:create-server :port 0))
        (let ((stream (sb-bsd-sockets:socket-make-stream socket :input t :output t)))
          (format stream "~6,'0X~A" (length request) request)
          (finish-output stream)
          (flet ((text (size) (let ((text (make-string size))) (read-sequence text stream) text)))
            (loop until (search ":return" (print (text (parse-integer (text 6) :radix 16))))))))"#;
    let run = sandbox.script(source)?.env_remove("XDG_CACHE_HOME").run()?;
    run.succeeds()?.mentions(&["(:return (:ok 42) 1)"])
}

fn slime_works_from_emacs(sandbox: &Sandbox) -> Result<()> {
    require_program("emacs")?;
    require_sources(&["slime"])?;
    let mut emacs = sandbox.command("emacs");
    emacs
        .args(["--batch", "-l"])
        .arg(sandbox.root.join("tests/slime/session.el"))
        .env("CORTEN", sandbox.output.join("corten"))
        .env_remove("XDG_CACHE_HOME");
    emacs.run_long()?.succeeds()?.mentions(&[" 0 unexpected"])
}
