//! Running out of things, faults, signals and damaged images.

use std::fs;

use anyhow::Result;

use crate::sandbox::{Run, Running, Sandbox, require_program};

crate::tests![
    every_exhaustion_can_be_handled_again_in_any_thread,
    a_program_that_keeps_its_data_can_try_again,
    dropping_scattered_data_makes_room,
    a_handler_can_run_out_again_and_again,
    a_spent_reserve_leads_back_to_the_prompt,
    a_spent_heap_unwinds_and_flushes,
    many_threads_can_fill_the_heap_at_once,
    a_gigabyte_of_address_space_is_enough,
    collecting_needs_no_memory_whatever_the_shape_of_the_data,
    an_image_too_large_to_save_is_an_error,
    a_stripped_executable_runs_but_cannot_save,
    an_unhandled_error_about_circular_data_ends,
    a_tail_call_of_an_undefined_function_is_found,
    memory_faults_are_errors,
    sigterm_unwinds_every_thread_and_flushes,
    sigterm_during_a_c_call_runs_the_cleanup_around_it,
    thousands_of_interrupts_leave_the_heap_sound,
    thousands_of_signals_leave_the_heap_sound,
    damaged_images_are_refused_with_the_cause,
];

const EXHAUSTERS: &str = "
  (defvar *bound* 0)
  (defun small-objects () (let ((*bound* '())) (loop (push (list 1) *bound*))))
  (defun large-objects () (let ((*bound* '())) (loop (push (make-array 100000) *bound*))))
  (defun huge-object () (make-array (ash 1 40)))
  (defun calls () (1+ (calls)))
  (defun bindings ()
    (progv (make-list 1000 :initial-element '*bound*) (make-list 1000) (1+ (bindings))))
  (defun outcome (function)
    (handler-case (funcall function) (storage-condition (condition) (type-of condition))))";

fn with_small_heap(sandbox: &Sandbox, source: &str) -> Result<std::process::Command> {
    sandbox.write("script.lisp", format!("{EXHAUSTERS}{source}"))?;
    Ok(sandbox.corten(&["--dynamic-space-size", "32", "--script", "script.lisp"]))
}

fn within_a_gigabyte(sandbox: &Sandbox, source: &str) -> Result<std::process::Command> {
    sandbox.write("script.lisp", format!("{EXHAUSTERS}{source}"))?;
    let mut shell = sandbox.command("sh");
    shell.args(["-c", "ulimit -v 1048576; exec \"$0\" --script script.lisp"]);
    shell.arg(sandbox.output.join("corten"));
    Ok(shell)
}

fn every_exhaustion_can_be_handled_again_in_any_thread(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun try-all ()
        (dolist (function '(small-objects large-objects huge-object calls bindings))
          (format t \"~{~A~} \" (remove-duplicates (loop repeat 12 collect (outcome function)))))
        (format t \"~D~%\" *bound*))
      (try-all)
      (sb-thread:join-thread (sb-thread:make-thread 'try-all))";
    let line = "HEAP-EXHAUSTED HEAP-EXHAUSTED HEAP-EXHAUSTED \
                CONTROL-STACK-EXHAUSTED BINDING-STACK-EXHAUSTED 0\n";
    let run = with_small_heap(sandbox, source)?.run()?;
    run.prints(&line.repeat(2))
}

fn a_program_that_keeps_its_data_can_try_again(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun hoard () (loop (push (list 1) *bound*)))
      (princ (loop repeat 40 count (eq (outcome 'hoard) 'sb-kernel:heap-exhausted)))
      (setq *bound* nil)
      (print (length (make-list 1000000)))";
    let run = with_small_heap(sandbox, source)?.run()?;
    run.prints("40\n1000000 ")
}

fn dropping_scattered_data_makes_room(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (outcome (lambda () (loop (push (make-array 100) *bound*))))
      (loop for tail on *bound* do (setf (cdr tail) (nthcdr 10 tail)))
      (princ (length (loop repeat 20000 collect (make-array 100))))";
    with_small_heap(sandbox, source)?.run()?.prints("20000")
}

fn a_handler_can_run_out_again_and_again(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (dolist (function '(calls bindings))
        (block handled
          (handler-bind ((storage-condition
                           (lambda (condition)
                             (princ (loop repeat 50 count (typep condition (outcome function))))
                             (return-from handled))))
            (funcall function))))";
    with_small_heap(sandbox, source)?.run()?.prints("5050")
}

fn a_spent_reserve_leads_back_to_the_prompt(sandbox: &Sandbox) -> Result<()> {
    for call in ["(calls)\n", "(bindings)\n"] {
        let input = format!("{EXHAUSTERS}\n{}(* 111 111)\n", call.repeat(18));
        let run = Running::start(&mut sandbox.corten(&[]), &input)?.finish()?;
        run.succeeds()?
            .mentions(&["a stack and its reserve are full", "* 12321"])?;
    }
    Ok(())
}

fn a_spent_heap_unwinds_and_flushes(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun hoard () (loop (push (list 1) *bound*)))
      (unwind-protect (loop (outcome 'hoard)) (princ \"cleaned up\"))";
    let run = with_small_heap(sandbox, source)?.run()?.fails()?;
    run.mentions(&["the heap and its reserve are full", "cleaned up"])
}

fn many_threads_can_fill_the_heap_at_once(sandbox: &Sandbox) -> Result<()> {
    // Any allocation can be the one that fails, so there is none outside the handlers.
    let source = "
      (defvar *ready* (list 0))
      (defvar *caught* (list 0))
      (defun await (counter count) (loop until (= (car counter) count) do (sb-thread:thread-yield)))
      (defun fill-heap ()
        (handler-bind ((storage-condition (lambda (condition) (throw 'full condition))))
          (sb-ext:atomic-incf (car *ready*))
          (await *ready* 16)
          (dotimes (round 5)
            (catch 'full (small-objects))
            (sb-ext:atomic-incf (car *caught*)))
          (await *caught* 80)))
      (progn (dotimes (index 15) (sb-thread:make-thread 'fill-heap))
             (fill-heap)
             (princ (car *caught*)))";
    with_small_heap(sandbox, source)?.run()?.prints("80")
}

fn a_gigabyte_of_address_space_is_enough(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (princ (outcome 'large-objects))
      (format t \" ~A\" (outcome (lambda () (expt (1- (ash 1 (eval 400000000))) 2))))
      (let ((threads '()))
        (handler-case (loop (push (sb-thread:make-thread (lambda () (sleep 1000))) threads))
          (sb-thread:thread-error () (print (> (length threads) 2))))
        (princ (outcome 'small-objects)))";
    let run = within_a_gigabyte(sandbox, source)?.run()?;
    run.prints("HEAP-EXHAUSTED HEAP-EXHAUSTED\nT HEAP-EXHAUSTED")
}

fn collecting_needs_no_memory_whatever_the_shape_of_the_data(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun leftward () (let ((*bound* '())) (loop (setq *bound* (cons *bound* (list 1))))))
      (defun weakly () (let ((*bound* '())) (loop (push (sb-ext:make-weak-pointer *bound*) *bound*))))
      (format t \"~A ~A \" (outcome 'leftward) (outcome 'weakly))
      (let ((list (make-list 25000000)))
        (sb-ext:gc)
        (fill list (list 7))
        (sb-ext:gc)
        (princ (count (first list) list)))";
    let run = within_a_gigabyte(sandbox, source)?.run()?;
    run.prints("HEAP-EXHAUSTED HEAP-EXHAUSTED 25000000")
}

fn an_image_too_large_to_save_is_an_error(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (setq *bound* (make-list 20000000))
      (handler-case (sb-ext:save-lisp-and-die \"image\") (file-error (condition) (princ condition)))
      (setq *bound* (make-list 1000000))
      (sb-ext:save-lisp-and-die \"image\")";
    let run = within_a_gigabyte(sandbox, source)?.run()?.succeeds()?;
    run.mentions(&["of memory, which the system refuses"])
}

fn a_stripped_executable_runs_but_cannot_save(sandbox: &Sandbox) -> Result<()> {
    require_program("strip")?;
    let mut strip = sandbox.command("strip");
    strip
        .args(["-o", "small"])
        .arg(sandbox.output.join("corten"));
    strip.run()?.succeeds()?;
    sandbox.write(
        "script.lisp",
        "(print (* 111 111)) (sb-ext:save-lisp-and-die \"image\")",
    )?;
    let mut small = sandbox.command(sandbox.path("small"));
    let run = small.args(["--script", "script.lisp"]).run()?.fails()?;
    run.mentions(&["12321", "has been stripped"])
}

fn an_unhandled_error_about_circular_data_ends(sandbox: &Sandbox) -> Result<()> {
    for (datum, shown) in [("#1=(1 . #1#)", "1 ...)"), ("#1=(#1#)", "bad #1=(#1#)")] {
        let source = format!("(error \"bad ~S\" '{datum})");
        sandbox
            .script(&source)?
            .run()?
            .fails()?
            .mentions(&[shown])?;
    }
    Ok(())
}

fn a_tail_call_of_an_undefined_function_is_found(sandbox: &Sandbox) -> Result<()> {
    let source = "(defun size (x)\n  (lenght x))\n(size 1)";
    let run = sandbox.script(source)?.run()?.fails()?;
    run.mentions(&["script.lisp:2:3:", "2 |   (lenght x))"])
}

fn memory_faults_are_errors(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defun unsafe (list) (declare (optimize (safety 0))) (car list))
      (defun in-c (address)
        (sb-alien:alien-funcall
         (sb-alien:extern-alien \"strlen\" (function sb-alien:long sb-alien:long)) address))
      (defun try-all ()
        (dolist (function '(unsafe in-c))
          (princ (loop repeat 100
                       count (handler-case (null (funcall function 8))
                               (sb-sys:memory-fault-error () (sb-ext:gc) t)))))
        (handler-case (/ 1d0 (eval 0d0)) (division-by-zero () (write-line \" traps\"))))
      (try-all)
      (sb-thread:join-thread (sb-thread:make-thread 'try-all))";
    let run = sandbox.script(source)?.run()?;
    run.prints(&"100100 traps\n".repeat(2))
}

fn sigterm_unwinds_every_thread_and_flushes(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (let ((started (sb-thread:make-semaphore)))
        (push (lambda () (princ \"hook \")) sb-ext:*exit-hooks*)
        (sb-thread:make-thread
         (lambda ()
           (unwind-protect (progn (sb-thread:signal-semaphore started) (loop)) (princ \"other\"))))
        (sb-thread:wait-on-semaphore started)
        (unwind-protect (progn (princ \"ready \") (finish-output) (sleep 1000)) (princ \"main \")))";
    let mut corten = Running::start(&mut sandbox.script(source)?, "")?;
    corten.wait_for("ready")?;
    corten.signal(libc::SIGTERM);
    corten.finish()?.check(
        |run| run.status.code() == Some(143) && run.stdout == "ready main hook other",
        "status 143, after each cleanup",
    )?;
    Ok(())
}

/// `(churn)` works until it is thrown out of. `(report)` says whether what it left is consistent.
const CHURN: &str = "
  (defvar *table* (make-hash-table :test 'eq))
  (defvar *mutex* (sb-thread:make-mutex))
  (defvar *keys* (make-array 500 :initial-element nil))
  (defvar *open* 0)
  (defun churn ()
    (loop (let ((index (random 500)) (key (make-list (1+ (random 50)))))
            (sb-thread:with-mutex (*mutex*)
              (unwind-protect (remhash (shiftf (svref *keys* index) key) *table*)
                (setf (gethash key *table*) (make-array (length key) :initial-element key))))
            (when (> (hash-table-count *table*) 480) (clrhash *table*))
            (sb-sys:without-interrupts
              (incf *open*)
              (unwind-protect (sb-sys:with-local-interrupts (make-string 300)) (decf *open*))))))
  (defun report ()
    (sb-ext:gc :full t)
    (format t \"~A ~A ~D~%\"
            (= (hash-table-count *table*)
               (loop for key being the hash-keys of *table* using (hash-value vector)
                     count (and (eq (gethash key *table*) vector) (= (length key) (length vector))
                                (every (lambda (element) (eq element key)) vector))))
            (sb-thread:mutex-owner *mutex*) *open*))";

fn sigterm_during_a_c_call_runs_the_cleanup_around_it(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (sb-alien:define-alien-routine raise sb-alien:int (signal sb-alien:int))
      (unwind-protect (raise 15) (princ \"cleaned up\"))";
    let run = sandbox.script(source)?.run()?.fails()?;
    run.mentions(&["cleaned up"])
}

fn thousands_of_interrupts_leave_the_heap_sound(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (let* ((caught (sb-thread:make-semaphore))
             (thread (sb-thread:make-thread
                      (lambda ()
                        (sb-sys:without-interrupts
                          (dotimes (round 3000)
                            (catch 'out
                              (sb-thread:signal-semaphore caught)
                              (sb-sys:with-local-interrupts (churn)))))))))
        (dotimes (round 3000)
          (sb-thread:wait-on-semaphore caught)
          (make-list (random 2000))
          (sb-thread:interrupt-thread thread (lambda () (throw 'out nil))))
        (sb-thread:join-thread thread)
        (report))";
    let mut corten = sandbox.script(&format!("{CHURN}{source}"))?;
    corten.env("CORTEN_GC_VERIFY", "1");
    corten.run()?.prints("T NIL 0\n")
}

fn thousands_of_signals_leave_the_heap_sound(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (sb-sys:without-interrupts
        (write-line \"ready\") (finish-output)
        (dotimes (round 3000)
          (block churning
            (handler-bind ((sb-sys:interactive-interrupt
                             (lambda (condition)
                               (declare (ignore condition))
                               (return-from churning))))
              (sb-sys:with-local-interrupts (churn)))))
        (report)
        (finish-output)
        (sb-ext:exit :code 0 :abort t))";
    let mut corten = Running::start(&mut sandbox.script(&format!("{CHURN}{source}"))?, "")?;
    corten.wait_for("ready")?;
    corten.signal_until_it_ends(libc::SIGINT)?;
    corten.finish()?.prints("ready\nT NIL 0\n")
}

fn damaged_images_are_refused_with_the_cause(sandbox: &Sandbox) -> Result<()> {
    let whole = fs::read(sandbox.output.join("corten"))?;
    let attempt = |option: &str, bytes: &[u8]| {
        sandbox.write("image", bytes)?;
        sandbox.corten(&[option, "image"]).run()
    };
    attempt("--check-image", &whole)?.prints("image is whole.\n")?;
    for option in ["--core", "--check-image"] {
        for length in [100, whole.len() / 2, whole.len() - 1] {
            let run = attempt(option, &whole[..length])?;
            run.fails()?.mentions(&["cut short"])?;
        }
        for foreign in [&b""[..], b"(print 1)", &fs::read("/bin/sh")?] {
            let run = attempt(option, foreign)?;
            run.fails()?.mentions(&["not a Corten image"])?;
        }
    }
    sandbox.write("cut", &whole[..whole.len() - 1])?;
    let mut shell = sandbox.command("sh");
    let run = shell.args(["-c", "chmod +x cut; ./cut --version"]).run()?;
    run.fails()?.mentions(&["cut short"])?;
    for position in [10_000, whole.len() / 2, whole.len() - 1] {
        let mut altered = whole.clone();
        altered[position] ^= 1;
        let run = attempt("--check-image", &altered)?;
        run.fails()?.mentions(&["checksum"])?;
    }
    Ok(())
}
