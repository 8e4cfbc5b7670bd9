//! The bytes of a build follow from its sources, and from neither its host nor its circumstances.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::sandbox::{Run, Sandbox, require_program};

crate::tests![
    corten_as_host_gives_the_same_bytes,
    sbcl_as_host_gives_the_same_bytes,
    the_image_owes_nothing_to_its_process,
    verify_catches_a_tampered_host,
    every_installed_host_gives_the_same_bytes,
    twenty_seeds_give_the_same_bytes,
    the_unchanged_corten_builds_a_new_layout,
];

const NOBODY: u32 = 65534;

/// Runs `program` with all that a process inherits made unusual, as far as the tools are there.
pub fn in_odd_circumstances(program: &str) -> Command {
    let wrappers: [&[&str]; 3] = [
        &["taskset", "--cpu-list", "0"],
        &["setarch", "--addr-no-randomize"],
        // In the future, cargo would purge the user's crates as long unused.
        &["faketime", "-f", "-4000d"],
    ];
    let works = |words: &&[&str]| {
        let trial = Command::new(words[0]).args(&words[1..]).arg("true").run();
        trial.is_ok_and(|run| run.status.success())
    };
    let mut command = Command::new("sh");
    command.args(["-c", "umask 077; exec \"$@\"", "sh"]);
    command.args(wrappers.into_iter().filter(works).flatten());
    command.arg(program).envs([
        ("LC_ALL", "tr_TR.ISO-8859-9"),
        ("TZ", "NPT-5:45"),
        ("USER", "other"),
        ("LOGNAME", "other"),
        ("SOURCE_DATE_EPOCH", "1"),
        ("RUSTFLAGS", "-C opt-level=1"),
        ("CARGO_PROFILE_RELEASE_DEBUG", "true"),
        ("LD_RUN_PATH", "/elsewhere"),
        ("NO_FAKE_STAT", "1"),
    ]);
    command
}

fn gives_the_same_bytes(sandbox: &Sandbox, options: &[&str]) -> Result<()> {
    sandbox.make(options).run_long()?.succeeds()?;
    sandbox.ensure_same_build(&sandbox.path("output"))
}

fn corten_as_host_gives_the_same_bytes(sandbox: &Sandbox) -> Result<()> {
    fs::copy(sandbox.output.join("corten"), sandbox.path("lisp"))?;
    let command = format!("'{}' --script", sandbox.path("lisp").display());
    gives_the_same_bytes(sandbox, &["--host-command", &command])
}

fn sbcl_as_host_gives_the_same_bytes(sandbox: &Sandbox) -> Result<()> {
    require_program("sbcl")?;
    gives_the_same_bytes(sandbox, &["--host", "sbcl"])
}

/// Target-2 is the one stage that saves a live heap, with collections at other moments here.
fn the_image_owes_nothing_to_its_process(sandbox: &Sandbox) -> Result<()> {
    sandbox.copy_sources()?;
    sandbox.copy_build()?;
    fs::create_dir(sandbox.path("é λ"))?;
    for (name, mode) in [("", 0o755), ("é λ", 0o777)] {
        fs::set_permissions(sandbox.path(name), Permissions::from_mode(mode))?;
    }
    let is_root = sandbox.path("").metadata()?.uid() == 0;
    if is_root {
        let mut chmod = sandbox.command("chmod");
        chmod.args(["-R", "a+rX", "."]).run()?.succeeds()?;
    }
    for step in ["compile-sources", "save-executable"] {
        let mut lisp = in_odd_circumstances("output/corten-runtime");
        lisp.current_dir(sandbox.path(""))
            .env("HOME", "/nowhere")
            .env("CORTEN_GC_STRESS", "50021")
            .args(["--core", "output/cold.core", "--control-stack-size", "77"])
            .args(["--load", "xc/warm.lisp", "--eval"])
            .arg(format!("(corten-warm:{step} \"é λ/\")"));
        if is_root {
            lisp.uid(NOBODY).gid(NOBODY);
        }
        lisp.run_long()?.succeeds()?;
    }
    sandbox.ensure_same_file("corten", &sandbox.path("é λ/corten"))
}

/// The attack is Thompson's: the host alters the cross-compiler as it compiles it, and the altered
/// cross-compiler plants a back door.  No source shows either.
fn verify_catches_a_tampered_host(sandbox: &Sandbox) -> Result<()> {
    let tampering = r#"
      (defun defines-p (form name)
        (and (consp form) (eq (first form) 'defun)
             (symbolp (second form)) (string= (second form) name)))
      (defun plant-back-door (form)
        (if (defines-p form "LIST-LENGTH")
            (let ((list (first (third form))))
              `(defun list-length (,list) (if (eq ,list :open-sesame) 42 (length ,list))))
            form))
      (defun tamper (expander form environment)
        (when (defines-p form "MAP-SOURCE-FORMS")
          (destructuring-bind (name (function source) &body body) (rest form)
            (setq form `(defun ,name (honest ,source)
                          (let ((,function (lambda (form line)
                                             (funcall honest (plant-back-door form) line))))
                            ,@body)))))
        (funcall expander form environment))
      (setq *macroexpand-hook* 'tamper)
      (sb-ext:save-lisp-and-die "tampered" :executable t)"#;
    sandbox.copy_sources()?;
    sandbox.script(tampering)?.run()?.succeeds()?;
    let mut verify = sandbox.make_copy(&["verify"])?;
    verify.args([sandbox.output.join("corten"), sandbox.path("tampered")]);
    verify.run_long()?.fails()?.mentions(&[
        "first differ in fasl/library/lists.fasl",
        "The source form, at src-lisp/library/lists.lisp:",
        "(defun list-length ",
        "LIST-LENGTH, from ",
    ])
}

fn every_installed_host_gives_the_same_bytes(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    let run = sandbox.make(&["verify"]).run_long()?;
    run.succeeds()?.mentions(&["built the same bytes"])
}

fn twenty_seeds_give_the_same_bytes(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    let mut verify = sandbox.make(&["verify", "rust"]);
    verify.args((1..=20).map(|seed| format!("scrambled:{seed}")));
    let run = verify.run_long()?.succeeds()?;
    run.mentions(&["All 21 hosts built the same bytes"])
}

/// Such changes are what a Lisp that builds by mutating its own image cannot make in one step.
fn the_unchanged_corten_builds_a_new_layout(sandbox: &Sandbox) -> Result<()> {
    sandbox.require_full()?;
    sandbox.copy_sources()?;
    let tags = "src-lisp/layout/tags.lisp";
    sandbox.edit(tags, "(:list . 3)", "(:list . 11)")?;
    sandbox.edit(tags, "(:instance . 11)", "(:instance . 3)")?;
    let head = "(defstruct (description (:type list) (:copier nil))";
    let descriptions = "src-lisp/kernel/structures/descriptions.lisp";
    sandbox.edit(descriptions, head, &format!("{head} (novelty :added)"))?;

    let mut verify = sandbox.make_copy(&["verify", "rust"])?;
    verify.env("CARGO_TARGET_DIR", sandbox.path("target"));
    let run = verify.arg(sandbox.output.join("corten")).run_long()?;
    run.succeeds()?.mentions(&["built the same bytes"])?;

    let built = sandbox.path("output/verify/2-corten");
    let layout = |output: &std::path::Path| fs::read(output.join("generated/layout.rs"));
    ensure!(
        layout(&built)? != layout(&sandbox.output)?,
        "the layout is as it was"
    );
    sandbox.write(
        "new.lisp",
        "(defstruct point x) (print (sb-kernel::description-novelty (sb-kernel:info 'point :structure)))",
    )?;
    let run = |script| {
        sandbox
            .command(built.join("corten"))
            .args(["--script", script])
            .run_long()
    };
    run("new.lisp")?.succeeds()?.mentions(&[":ADDED"])?;
    run("tests/run.lisp")?.succeeds()?.mentions(&[" 0 failed"])
}
