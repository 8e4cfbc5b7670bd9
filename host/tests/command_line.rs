//! Runs the host as the build does. Each test has its own process, since a process has one Lisp.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

struct Run {
    status: i32,
    output: String,
    errors: String,
}

fn host(arguments: &[&str]) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_corten-host"));
    let result = command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .output()
        .unwrap();
    Run {
        status: result
            .status
            .code()
            .expect("the host was killed by a signal"),
        output: String::from_utf8(result.stdout).unwrap(),
        errors: String::from_utf8(result.stderr).unwrap(),
    }
}

fn value_of(options: &[&str], form: &str) -> String {
    let run = host(&[options, &["--eval", &format!("(prin1 {form})")]].concat());
    assert_eq!(run.status, 0, "{}{}", run.output, run.errors);
    run.output
}

fn scratch(name: &str) -> PathBuf {
    let directory = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&directory);
    fs::create_dir_all(&directory).unwrap();
    directory
}

#[test]
fn the_subset_conforms_however_it_is_scrambled() {
    for options in [&[][..], &["--scramble", "7"]] {
        let options = [options, &["--load", "../tests/harness.lisp"]].concat();
        let output = value_of(
            &options,
            "(corten-test:run-test-files '(\"tests/subset.lisp\"))",
        );
        assert!(output.ends_with(" 0 failed\nT"), "{output}");
    }
}

#[test]
fn all_standard_names_are_exported() {
    assert_eq!(
        value_of(
            &[],
            "(let ((n 0)) (do-external-symbols (s :cl n) (incf n)))"
        ),
        "978"
    );
}

#[test]
fn an_error_names_its_place_and_callers() {
    let file = scratch("error").join("slip.lisp");
    fs::write(
        &file,
        "(defun inner (x) (car x))\n\n(defun outer () (inner 5))\n(outer)\n",
    )
    .unwrap();
    let run = host(&[
        "--load",
        file.to_str().unwrap(),
        "--eval",
        "(print 'unreached)",
    ]);
    assert_eq!((run.status, run.output.as_str()), (1, ""));
    for part in [
        "slip.lisp:4: error: The value 5 is not of type LIST",
        "(INNER 5)",
        "slip.lisp:3",
    ] {
        assert!(run.errors.contains(part), "{}", run.errors);
    }
}

#[test]
fn bad_input_is_explained() {
    for (arguments, status, message) in [
        (["--frobnicate", "1"], 2, "unknown option --frobnicate"),
        (["--scramble", "x"], 2, "x is not a whole number"),
        (["--load", "absent.lisp"], 1, "Cannot read absent.lisp"),
        (["--eval", "(list 1"], 1, "The input ended too soon"),
        (["--eval", "1.5"], 1, "no floats"),
        (["--eval", "(if)"], 1, "(IF) is malformed"),
        (
            ["--eval", "(defun car (x) x)"],
            1,
            "CAR belongs to COMMON-LISP",
        ),
        (["--eval", "(corten-host:exit 3)"], 3, ""),
    ] {
        let run = host(&arguments);
        assert!(
            run.status == status && run.errors.contains(message),
            "{}",
            run.errors
        );
    }
}

#[test]
fn endless_recursion_can_be_handled_twice() {
    let form = "(labels ((dive () (1+ (dive)))
                         (try () (handler-case (dive) (storage-condition () :full))))
                  (list (try) (try)))";
    assert_eq!(value_of(&[], form), "(:FULL :FULL)");
}

#[test]
fn live_data_survives_collections() {
    let form = "(let ((table (make-hash-table :test 'equal)))
                  (dotimes (i 200000)
                    (let ((box (make-array (mod i 300) :initial-element (ash i 70))))
                      (when (zerop (mod i 101))
                        (setf (gethash (list (princ-to-string i)) table) (lambda () box)))))
                  (dotimes (k 1900 (hash-table-count table))
                    (let* ((i (* k 101)) (box (funcall (gethash (list (princ-to-string i)) table))))
                      (assert (= (count (ash i 70) box) (mod i 300))))))";
    assert_eq!(value_of(&[], form), "1981");
}

#[test]
fn a_failed_write_keeps_the_old_file() {
    let file = scratch("files").join("sub/data.bin");
    let form = format!(
        "(flet ((save (byte fail)
                  (with-open-file (out (ensure-directories-exist {file:?}) :direction :output
                                   :element-type '(unsigned-byte 8) :if-exists :supersede)
                    (write-sequence (list 255 byte) out)
                    (assert (not fail)))))
           (save 1 nil)
           (ignore-errors (save 2 t)))"
    );
    assert_eq!(value_of(&[], &form), "NIL");
    assert_eq!(fs::read(file).unwrap(), [255, 1]);
}

#[test]
fn scrambling_varies_each_open_choice_repeatably() {
    for form in [
        "(let ((table (make-hash-table)) (keys '()))
           (dotimes (i 20) (setf (gethash i table) i))
           (maphash (lambda (key value) (push key keys)) table)
           keys)",
        "(union '(1 2 3 4 5) '(6 7 8 9))",
        "(sort (list 1 2 3 4 5 6 7 8 9) (constantly nil))",
        "most-positive-fixnum",
        "(sxhash 'car)",
        "(gensym)",
        "(make-array 9)",
        "(eq \"a\" \"a\")",
    ] {
        let scrambled = value_of(&["--scramble", "1"], form);
        assert_ne!(scrambled, value_of(&[], form), "{form}");
        assert_eq!(scrambled, value_of(&["--scramble", "1"], form), "{form}");
    }
}
