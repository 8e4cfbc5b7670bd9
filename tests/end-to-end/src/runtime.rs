//! The collector, interrupts and the end of the stack.

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Running, Sandbox};

crate::tests![
    twenty_gigabytes_of_garbage_fit_in_a_hundred_megabytes,
    the_heap_stays_sound_under_stress,
    the_lisp_tests_pass_under_stress,
    an_interrupt_stops_an_empty_loop,
    endless_recursion_can_be_handled_again_and_again,
];

fn twenty_gigabytes_of_garbage_fit_in_a_hundred_megabytes(sandbox: &Sandbox) -> Result<()> {
    // Each round allocates 10,000 bytes: 125 conses, and a vector of 1,000 words in all.
    let source = "
      (defvar *kept* (make-array 100))
      (dotimes (round 2000000)
        (setf (svref *kept* (mod round 100))
              (make-list 125 :initial-element (make-array 998))))
      (with-open-file (status \"/proc/self/status\")
        (loop for line = (read-line status)
              when (eql 0 (search \"VmHWM:\" line))
                return (princ (parse-integer line :start 7 :junk-allowed t))))";
    let run = sandbox.script(source)?.run()?.succeeds()?;
    let kilobytes: u64 = run.stdout.trim().parse()?;
    ensure!(kilobytes < 100_000, "it took {kilobytes} kB");
    Ok(())
}

fn the_heap_stays_sound_under_stress(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defstruct node (weight 0d0 :type double-float) next)
      (let ((table (make-hash-table :test 'eq)) (chain nil))
        (dotimes (n 2000)
          (setq chain (make-node :weight (float n 1d0) :next chain))
          (setf (gethash chain table) (let ((text (princ-to-string (expt n 9)))) (lambda () text))))
        (format t \"~D~%\"
                (loop for node = chain then (node-next node) while node
                      count (= (expt (round (node-weight node)) 9)
                               (parse-integer (funcall (gethash node table)))))))";
    let mut corten = sandbox.script(source)?;
    corten.envs([("CORTEN_GC_STRESS", "997"), ("CORTEN_GC_VERIFY", "1")]);
    corten.run()?.prints("2000\n")
}

fn the_lisp_tests_pass_under_stress(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    let mut corten = sandbox.corten(&["--script", "tests/run.lisp"]);
    corten.current_dir(&sandbox.root);
    corten.envs([("CORTEN_GC_STRESS", "20011"), ("CORTEN_GC_VERIFY", "1")]);
    corten.run_long()?.succeeds()?.mentions(&[" 0 failed"])
}

fn an_interrupt_stops_an_empty_loop(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (dotimes (round 3)
        (handler-case (progn (format t \"looping ~D~%\" round) (finish-output) (loop))
          (sb-sys:interactive-interrupt () (write-line \"stopped\"))))";
    let mut corten = Running::start(&mut sandbox.script(source)?, "")?;
    let mut expected = String::new();
    for round in 0..3 {
        corten.wait_for(&format!("looping {round}"))?;
        std::thread::sleep(std::time::Duration::from_millis(50));
        corten.signal(libc::SIGINT);
        expected += &format!("looping {round}\nstopped\n");
    }
    corten.finish()?.prints(&expected)
}

fn endless_recursion_can_be_handled_again_and_again(sandbox: &Sandbox) -> Result<()> {
    let source = "
      (defvar *depth* 0)
      (defun plain (n) (1+ (plain (1+ n))))
      (defun binding (n) (let ((*depth* n)) (1+ (binding (1+ n)))))
      (dolist (function '(plain binding))
        (format t \"~D ~D~%\"
                (loop repeat 5 count (handler-case (null (funcall function 0))
                                       (storage-condition () t)))
                *depth*))";
    sandbox.script(source)?.run()?.prints("5 0\n5 0\n")
}
