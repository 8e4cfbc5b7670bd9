//! Threads, where a test needs a process of its own. tests/language/threads.lisp has the rest.

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Sandbox};

crate::tests![
    threads_pass_their_tests_under_stress,
    a_thread_in_c_holds_up_no_collection,
    threads_lose_no_output,
    any_thread_can_end_the_process,
    saving_needs_the_other_threads_ended,
    a_thread_waits_for_the_terminal_to_be_debugged,
];

fn threads_pass_their_tests_under_stress(sandbox: &Sandbox) -> Result<()> {
    let mut corten = sandbox.corten(&["--script", "tests/run.lisp", "tests/language/threads.lisp"]);
    corten.current_dir(&sandbox.root);
    corten.env("CORTEN_GC_STRESS", "1009");
    corten.run()?.succeeds()?.mentions(&[" 0 failed"])
}

fn a_thread_in_c_holds_up_no_collection(sandbox: &Sandbox) -> Result<()> {
    // Nothing ends this call but a signal, and a collection sends none.
    let source = "
      (let ((thread (sb-thread:make-thread
                     (lambda ()
                       (sb-alien:alien-funcall
                        (sb-alien:extern-alien \"pause\" (function sb-alien:int)))))))
        (dotimes (round 20) (sleep 0.001) (sb-ext:gc :full t))
        (princ (sb-thread:thread-alive-p thread)))
      (finish-output)
      (sb-ext:exit :code 0 :abort t)";
    sandbox.script(source)?.run()?.prints("T")
}

fn threads_lose_no_output(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (mapc #'sb-thread:join-thread
            (loop for letter across \"abcd\"
                  collect (sb-thread:make-thread
                           (lambda (letter) (dotimes (n 20000) (format t \"~A~A~%\" letter n)))
                           :arguments (list letter))))";
    let run = sandbox.script(source)?.run()?.succeeds()?;
    let written = |letter| (0..20000).map(move |n| format!("{letter}{n}\n"));
    let mut expected: Vec<u8> = String::from_iter("abcd".chars().flat_map(written)).into();
    let mut actual: Vec<u8> = run.stdout.into();
    expected.sort_unstable();
    actual.sort_unstable();
    ensure!(actual == expected, "characters were lost or repeated");
    Ok(())
}

fn any_thread_can_end_the_process(sandbox: &Sandbox) -> Result<()> {
    for (form, status) in [("(sb-ext:exit :code 7)", 7), ("(error \"Lost.\")", 1)] {
        let source = format!(
            "(unwind-protect (progn (sb-thread:make-thread (lambda () {form})) (sleep 1000))
               (princ \"unwound\"))"
        );
        sandbox.script(&source)?.run()?.check(
            |run| run.status.code() == Some(status) && run.stdout == "unwound",
            "the thread's status, after the main thread's cleanup",
        )?;
    }
    Ok(())
}

fn saving_needs_the_other_threads_ended(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun main ()
        (princ (sb-thread:join-thread
                (sb-thread:make-thread
                 (lambda ()
                   (handler-case (sb-ext:with-timeout 0.001 (loop)) (sb-ext:timeout () :late)))))))
      (main)
      (let ((thread (sb-thread:make-thread (lambda () (sleep 1000)) :name \"sleeper\")))
        (handler-case (sb-ext:save-lisp-and-die \"image\") (error (problem) (princ problem)))
        (sb-thread:terminate-thread thread)
        (sb-thread:join-thread thread :default nil))
      (sb-ext:save-lisp-and-die \"image\" :toplevel 'main :executable t)";
    let run = sandbox.script(source)?.run()?.succeeds()?;
    run.mentions(&["other threads are alive", "sleeper"])?;
    sandbox.command(sandbox.path("image")).run()?.prints("LATE")
}

fn a_thread_waits_for_the_terminal_to_be_debugged(sandbox: &Sandbox) -> Result<()> {
    let input = "
      (defvar *thread* (sb-thread:make-thread (lambda () (cerror \"Go on.\" \"Stuck.\") :resumed)))
      (loop until (rest sb-thread::*foreground-threads*) do (sleep 0.001))
      (sb-thread:release-foreground)
      (continue)
      (sb-thread:join-thread *thread*)\n";
    let run = sandbox.corten(&[]).run_on(input)?;
    run.mentions(&["is stopped by", "Stuck.", ":resumed"])
}
