//! FASLs that pass from one process to another, whole or damaged.

use std::fs;

use anyhow::Result;

use crate::sandbox::{Run, Sandbox};

crate::tests![
    literals_survive_a_fasl,
    an_undumpable_literal_fails_the_compilation,
    a_damaged_fasl_is_refused_before_it_runs,
    a_fasl_can_be_listed_and_compared,
];

fn compile(sandbox: &Sandbox, source: &str, fasl: &str) -> Result<()> {
    sandbox.write("source.lisp", source)?;
    let script = format!("(assert (compile-file \"source.lisp\" :output-file \"{fasl}\"))");
    sandbox.script(&script)?.run()?.succeeds()?;
    Ok(())
}

fn literals_survive_a_fasl(sandbox: &Sandbox) -> Result<()> {
    let source = r#"
      (defparameter *circle* '#1=(a #2=#:g #2# . #1#))
      (defparameter *text*
        "(0 -1 #.(ash 1 62) #.(- (expt 7 99)) 2/3 #c(1.5 -2.0) -0.0d0 #\\λ \"λx\" #*1011 :key
          #2a((1 2) (3 4)) #p\"a/b.c\" #.(find-package :keyword)
          #.(make-array 3 :element-type '(signed-byte 16) :initial-contents '(-1 0 1)))")
      (defparameter *values*
        '(0 -1 #.(ash 1 62) #.(- (expt 7 99)) 2/3 #c(1.5 -2.0) -0.0d0 #\λ "λx" #*1011 :key
          #2a((1 2) (3 4)) #p"a/b.c" #.(find-package :keyword)
          #.(make-array 3 :element-type '(signed-byte 16) :initial-contents '(-1 0 1))))
      (defparameter *table*
        '#.(let ((table (make-hash-table :test 'equal))) (setf (gethash "self" table) table)))
      (defun (setf counted) (step) (incf (car (load-time-value (list 0))) step))"#;
    compile(sandbox, source, "a.fasl")?;
    let check = r#"
      (load "a.fasl")
      (assert (eq *circle* (cdddr *circle*)))
      (assert (eq (second *circle*) (third *circle*)))
      (assert (null (symbol-package (second *circle*))))
      (loop for loaded in *values* and read in (read-from-string *text*)
            do (assert (if (arrayp read)
                           (and (equalp loaded read)
                                (equal (array-element-type loaded) (array-element-type read)))
                           (equal loaded read))))
      (assert (eq *table* (gethash (copy-seq "self") *table*)))
      (format t "~D ~D~%" (setf (counted) 2) (setf (counted) 3))"#;
    sandbox.script(check)?.run()?.prints("2 5\n")
}

fn an_undumpable_literal_fails_the_compilation(sandbox: &Sandbox) -> Result<()> {
    sandbox.write("source.lisp", "(defvar *f* '(#.*standard-input*))")?;
    let script = "(assert (not (nth-value 2 (compile-file \"source.lisp\"))))";
    let run = sandbox.script(script)?.run()?;
    run.fails()?.mentions(&["cannot be written to a FASL"])
}

fn a_damaged_fasl_is_refused_before_it_runs(sandbox: &Sandbox) -> Result<()> {
    compile(sandbox, "(print 'ran) (defun f () \"text\")", "a.fasl")?;
    let whole = fs::read(sandbox.path("a.fasl"))?;
    let flipped = |index: usize| {
        let mut bytes = whole.clone();
        bytes[index] ^= 1;
        bytes
    };
    for (bytes, cause) in [
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (whole[..12].to_vec(), "cut short"),
        (flipped(whole.len() - 3), "altered"),
        (flipped(16), "another build"),
    ] {
        sandbox.write("bad.fasl", bytes)?;
        let run = sandbox.script("(load \"bad.fasl\")")?.run()?.fails()?;
        run.check(|run| run.stdout.is_empty(), "that nothing of it runs")?
            .mentions(&["bad.fasl", cause])?;
    }
    Ok(())
}

fn a_fasl_can_be_listed_and_compared(sandbox: &Sandbox) -> Result<()> {
    for (word, fasl) in [("one", "a.fasl"), ("two", "b.fasl")] {
        let source = format!("(defun same () 1)\n(defun other () \"{word}\")");
        compile(sandbox, &source, fasl)?;
    }
    let genesis = || sandbox.command(sandbox.output.join("corten-genesis"));
    let listing = genesis().args(["list", "a.fasl"]).run()?.succeeds()?;
    listing.mentions(&["SAME", "OTHER", "\"one\""])?;
    let same = genesis().args(["compare", "a.fasl", "a.fasl"]).run()?;
    same.prints("")?;
    let report = genesis().args(["compare", "a.fasl", "b.fasl"]).run()?;
    report
        .fails()?
        .mentions(&["OTHER", "source.lisp:2", "\"two\""])
}
