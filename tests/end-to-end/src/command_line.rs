//! The executable, as a user starts it.

use std::fs;

use anyhow::{Context, Result};

use crate::sandbox::{Run, Sandbox};

crate::tests![
    version_and_help,
    options_run_in_order,
    a_script_is_quiet_and_gets_its_arguments,
    the_prompt_prints_every_value,
    noinform_drops_the_banner,
    the_init_file_is_optional,
    an_unknown_option_is_named,
    a_missing_file_is_named,
    an_unhandled_error_ends_a_batch_run,
    exit_unwinds_and_sets_the_status,
    mistakes_signal_the_standard_conditions,
    text_is_utf_8,
    one_file_is_enough,
    a_saved_executable_keeps_its_state,
    an_image_of_another_build_opens_through_core,
    the_hooks_run_in_order,
    a_program_can_come_on_standard_input,
    a_closed_pipe_ends_a_script_quietly,
    file_names_are_taken_as_they_are,
    the_other_options_of_sbcl_work,
    a_misplaced_runtime_option_is_refused,
];

const BATCH: [&str; 2] = ["--noinform", "--non-interactive"];

fn version_and_help(sandbox: &Sandbox) -> Result<()> {
    let version = format!("Corten {}\n", env!("CARGO_PKG_VERSION"));
    sandbox.corten(&["--version"]).run()?.prints(&version)?;
    let help = sandbox.corten(&["--help"]).run()?.succeeds()?;
    help.mentions(&["--script", "--eval", "--load", "--no-userinit"])
}

fn options_run_in_order(sandbox: &Sandbox) -> Result<()> {
    sandbox.write("a.lisp", "(princ (incf *n*))")?;
    let mut corten = sandbox.corten(&BATCH);
    corten.args(["--eval", "(defvar *n* 1)", "--load", "a.lisp"]);
    corten.args(["--eval", "(format t \" ~D~%\" (* *n* 10))"]);
    corten.run()?.prints("2 20\n")
}

fn a_script_is_quiet_and_gets_its_arguments(sandbox: &Sandbox) -> Result<()> {
    let source = "#!/usr/bin/corten --script\n(format t \"~S~%\" (last sb-ext:*posix-argv* 2))";
    let run = sandbox.script(source)?.args(["a b", "--eval"]).run()?;
    run.prints("(\"a b\" \"--eval\")\n")
}

fn the_prompt_prints_every_value(sandbox: &Sandbox) -> Result<()> {
    let input = "(defun f (n)\n (floor n 1000))\n(f 123456)\n(* * 2)\n";
    let run = sandbox.corten(&["--noinform"]).run_on(input)?;
    run.succeeds()?.mentions(&["* ", "123\n456\n", "246"])
}

fn noinform_drops_the_banner(sandbox: &Sandbox) -> Result<()> {
    sandbox.corten(&[]).run()?.mentions(&["Corten"])?;
    sandbox.corten(&BATCH).run()?.prints("")
}

fn the_init_file_is_optional(sandbox: &Sandbox) -> Result<()> {
    sandbox.write(".cortenrc", "(write-line \"init\")")?;
    sandbox.corten(&BATCH).run()?.prints("init\n")?;
    let mut without = sandbox.corten(&BATCH);
    without.arg("--no-userinit").run()?.prints("")?;
    sandbox.script("")?.run()?.prints("")
}

fn an_unknown_option_is_named(sandbox: &Sandbox) -> Result<()> {
    let run = sandbox.corten(&["--evil"]).run()?;
    run.fails()?.mentions(&["--evil"])
}

fn a_missing_file_is_named(sandbox: &Sandbox) -> Result<()> {
    let run = sandbox.corten(&["--script", "absent.lisp"]).run()?;
    run.fails()?.mentions(&["absent.lisp"])
}

fn an_unhandled_error_ends_a_batch_run(sandbox: &Sandbox) -> Result<()> {
    let source = "(progn (write-line \"before\") (error \"no ~D\" 42) (write-line \"after\"))";
    let mut evaluating = sandbox.corten(&BATCH);
    evaluating.args(["--eval", source]);
    for mut command in [sandbox.script(source)?, evaluating] {
        command.run()?.fails()?.check(
            |run| run.stdout == "before\n" && run.stderr.contains("no 42"),
            "the output so far, and the message on standard error",
        )?;
    }
    Ok(())
}

fn exit_unwinds_and_sets_the_status(sandbox: &Sandbox) -> Result<()> {
    let source = "(unwind-protect (sb-ext:exit :code 7) (write-line \"cleaned\"))";
    let run = sandbox.script(source)?.run()?;
    run.check(|run| run.status.code() == Some(7), "the status 7")?
        .mentions(&["cleaned"])
}

fn mistakes_signal_the_standard_conditions(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun try (type function &rest arguments)
        (format t \"~A \" (handler-case (progn (apply function arguments) :none)
                            (error (condition) (typep condition type)))))
      (try 'type-error (lambda (x) (car x)) 1)
      (try 'program-error (lambda (x) x) 1 2)
      (try 'type-error (lambda (v i) (aref v i)) (vector 1) 1)
      (try 'unbound-variable #'symbol-value 'nothing)
      (try 'undefined-function 'nothing)
      (try 'division-by-zero (lambda (a b) (/ a b)) 1 0)
      (try 'division-by-zero (lambda (a b) (/ a b)) 1d0 0d0)
      (terpri)";
    sandbox.script(source)?.run()?.prints("T T T T T T T \n")
}

fn text_is_utf_8(sandbox: &Sandbox) -> Result<()> {
    let source = "(let ((line (read-line))) (format t \"~D ~:@(~A~)~%\" (length line) line))";
    let run = sandbox.script(source)?.run_on("λé😀\n")?;
    run.prints("3 ΛÉ😀\n")
}

fn one_file_is_enough(sandbox: &Sandbox) -> Result<()> {
    fs::copy(sandbox.output.join("corten"), sandbox.path("lisp"))?;
    let mut lisp = sandbox.command(sandbox.path("lisp"));
    lisp.env_clear().args(BATCH);
    lisp.args(["--eval", "(format t \"~D~%\" (expt 2 70))"]);
    lisp.run()?.prints("1180591620717411303424\n")
}

fn a_saved_executable_keeps_its_state(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defvar *key* (list 1))
      (defvar *table* (make-hash-table :test 'eq))
      (setf (gethash *key* *table*) (let ((n 41)) (lambda () (incf n))))
      (defun main ()
        (format t \"~D ~A~%\" (funcall (gethash *key* *table*)) (second sb-ext:*posix-argv*)))
      (sb-ext:save-lisp-and-die \"app\" :executable t :toplevel #'main)";
    sandbox.script(source)?.run()?.succeeds()?;
    let run = sandbox.command(sandbox.path("app")).arg("word").run()?;
    run.prints("42 word\n")
}

fn an_image_of_another_build_opens_through_core(sandbox: &Sandbox) -> Result<()> {
    // The other build differs in one message of its runtime.
    let (ours, theirs) = (b"needs a size such as", b"wants a size such as");
    let mut bytes = fs::read(sandbox.output.join("corten"))?;
    let at = bytes.windows(ours.len()).position(|part| part == ours);
    bytes[at.context("the runtime's message has changed")?..][..ours.len()].copy_from_slice(theirs);
    fs::copy(sandbox.output.join("corten"), sandbox.path("other"))?;
    sandbox.write("other", bytes)?;
    let save = "(progn (defvar *kept* 42) (sb-ext:save-lisp-and-die \"old.core\"))";
    let mut other = sandbox.command(sandbox.path("other"));
    other.args(BATCH).args(["--eval", save]).run()?.succeeds()?;
    fs::remove_file(sandbox.path("other"))?;
    // The image starts its own runtime again, to provoke that message.
    let source = "(print *kept*)
      (sb-ext:run-program sb-ext:*runtime-pathname* '(\"--dynamic-space-size\" \"x\") :output t)";
    let mut corten = sandbox.corten(&["--core", "old.core", "--script"]);
    corten
        .run_on(source)?
        .succeeds()?
        .mentions(&["42", "wants a size"])
}

fn the_hooks_run_in_order(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (push (lambda () (princ :save)) sb-ext:*save-hooks*)
      (push (lambda () (princ :init)) sb-ext:*init-hooks*)
      (push (lambda () (princ :exit)) sb-ext:*exit-hooks*)
      (sb-ext:save-lisp-and-die \"app\" :executable t :save-runtime-options t
                                      :toplevel (lambda () (princ (rest sb-ext:*posix-argv*))))";
    sandbox.script(source)?.run()?.prints("SAVE")?;
    let mut app = sandbox.command(sandbox.path("app"));
    app.args(["--core", "--help"])
        .run()?
        .prints("INIT(--core --help)EXIT")
}

fn a_program_can_come_on_standard_input(sandbox: &Sandbox) -> Result<()> {
    let source = "\u{feff}#!/bin/false\r\n(format t \"a~\r\n  b ~A\" (read-line))\r\ndata\r\n";
    sandbox
        .corten(&["--script"])
        .run_on(source)?
        .prints("ab data")?;
    let mut silent = sandbox.corten(&["--noinform", "--noprint"]);
    silent.run_on("(+ 1 2) (princ :only)")?.prints("ONLY")
}

fn a_closed_pipe_ends_a_script_quietly(sandbox: &Sandbox) -> Result<()> {
    sandbox.write("endless.lisp", "(loop (write-line \"y\"))")?;
    let mut shell = sandbox.command("sh");
    shell.args([
        "-c",
        "(\"$0\" --script endless.lisp; echo $? >&2) | head -1",
    ]);
    let run = shell.arg(sandbox.output.join("corten")).run()?;
    run.check(|run| run.stderr == "0\n", "status 0 and no message")?
        .prints("y\n")
}

fn file_names_are_taken_as_they_are(sandbox: &Sandbox) -> Result<()> {
    for name in ["a b.lisp", "*[x]?.lisp", "файл 😀", "back\\slash.l", "~"] {
        sandbox.write(name, "(princ :ok)")?;
        let mut corten = sandbox.corten(&["--load", name, "--script", name]);
        corten.env("LC_ALL", "C").run()?.prints("OKOK")?;
    }
    Ok(())
}

fn the_other_options_of_sbcl_work(sandbox: &Sandbox) -> Result<()> {
    sandbox.write("init.lisp", "(princ (ash (sb-ext:dynamic-space-size) -20))")?;
    let line = "--lose-on-corruption --disable-ldb --tls-limit 8192 --dynamic-space-size 128 \
                --merge-core-pages --control-stack-size 4MB --noinform --end-runtime-options \
                --no-sysinit --userinit init.lisp --disable-debugger --quit --eval";
    let mut corten = sandbox.corten(&line.split(' ').collect::<Vec<_>>());
    corten.args([
        "(princ (rest sb-ext:*posix-argv*))",
        "--end-toplevel-options",
        "--load",
    ]);
    corten.run()?.prints("128(--load)")
}

fn a_misplaced_runtime_option_is_refused(sandbox: &Sandbox) -> Result<()> {
    let run = sandbox
        .corten(&["--quit", "--dynamic-space-size", "128"])
        .run()?;
    run.fails()?.mentions(&["--dynamic-space-size", "before"])
}
