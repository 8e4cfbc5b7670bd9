//! The scrambled host exposes a source whose output depends on a choice that the standard leaves
//! open.  Each source here has a macro that lets one such choice into its expansion.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Sandbox};

crate::tests![the_scrambled_host_catches_planted_leaks];

const SEEDS: u64 = 8;

/// The `cl:` prefix reaches past the cross-compiler's own, ordered definitions.
const LEAKS: [(&str, &str); 10] = [
    (
        "hash-table-order",
        "(let ((table (make-hash-table)) (keys '()))
           (dotimes (key 9) (setf (gethash key table) t))
           (maphash (lambda (key value) (when value (push key keys))) table)
           keys)",
    ),
    (
        "package-order",
        "(do-external-symbols (symbol \"SB!KERNEL\") (return symbol))",
    ),
    ("set-order", "(cl:union '(1 2 3 4) '(5 6 7 8))"),
    (
        "sort-ties",
        "(cl:sort (list 1 2 3 4 5 6 7) #'< :key (lambda (n) (mod n 2)))",
    ),
    ("fixnum-width", "cl:most-positive-fixnum"),
    ("sxhash", "(sxhash \"text\")"),
    ("gensym-counter", "(symbol-name (cl:gensym))"),
    (
        "unfilled-array",
        "(coerce (make-array 8 :element-type '(unsigned-byte 8)) 'list)",
    ),
    ("coalescing", "(eq \"text\" \"text\")"),
    (
        "expansion-count",
        "(macrolet ((count-expansion () (incf (get 'leak 'expansions 0))))
           (list (count-expansion) (count-expansion) (count-expansion) (count-expansion)))",
    ),
];

/// The like of those, written as the system's sources are.
const SOUND: (&str, &str) = (
    "sound",
    "(list (union '(1 2) '(3 4)) (sort (list 1 2 3 4 5) #'< :key (lambda (n) (mod n 2)))
           most-positive-fixnum (symbol-name (gensym)))",
);

fn compile_all(sandbox: &Sandbox, seed: Option<u64>) -> Result<()> {
    let mut host = Command::new(sandbox.path("output/corten-host"));
    host.current_dir(&sandbox.root);
    if let Some(seed) = seed {
        host.args(["--scramble", &seed.to_string()]);
    }
    let output = sandbox.output.join("");
    host.args(["--load", "xc/start.lisp", "--eval"])
        .arg(format!(
            "(let ((corten-xc::*output* {output:?})) (assert (corten-xc:load-cross-compiler)))"
        ));
    for (name, _) in LEAKS.into_iter().chain([SOUND]) {
        let source = sandbox.path(&format!("{name}.lisp"));
        let fasl = sandbox.path(&format!("{name}-{}.fasl", seed.unwrap_or(0)));
        let compilation = format!("(assert (corten-xc:cross-compile-file {source:?} {fasl:?}))");
        host.args(["--eval", &compilation]);
    }
    host.run()?.succeeds()?;
    Ok(())
}

fn the_scrambled_host_catches_planted_leaks(sandbox: &Sandbox) -> Result<()> {
    sandbox.make(&["host-1"]).run_long()?.succeeds()?;
    for (name, form) in LEAKS.into_iter().chain([SOUND]) {
        let source = format!("(defun planted-{name} () (macrolet ((leak () `',{form})) (leak)))");
        sandbox.write(&format!("{name}.lisp"), source)?;
    }
    compile_all(sandbox, None)?;
    let differs = |name: &str, seed: u64| {
        let fasl = |seed| fs::read(sandbox.path(&format!("{name}-{seed}.fasl"))).ok();
        fasl(0) != fasl(seed)
    };
    let mut hidden: Vec<_> = LEAKS.map(|(name, _)| name).into();
    for seed in 1..=SEEDS {
        compile_all(sandbox, Some(seed))?;
        ensure!(
            !differs(SOUND.0, seed),
            "seed {seed} changed a sound source"
        );
        hidden.retain(|name| !differs(name, seed));
        if hidden.is_empty() {
            break;
        }
    }
    ensure!(hidden.is_empty(), "no seed exposed {hidden:?}");
    Ok(())
}
