//! What gdb and perf see of Lisp code.

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::sandbox::{Run, Sandbox, require_program};

crate::tests![
    gdb_unwinds_through_rust_c_and_new_lisp_code,
    gdb_can_ask_for_the_new_code_later,
    each_image_has_its_own_build_id,
    the_map_for_perf_names_new_code,
];

/// Lisp calls C, which calls Lisp, which calls Rust.
const NESTED_CALLS: &str = "
  (defun inner-frame (&optional full) (list (sb-ext:gc :full full)))
  (sb-alien:define-alien-callable compare sb-alien:int ((a sb-alien:long) (b sb-alien:long))
    (inner-frame)
    (signum (- a b)))
  (defun outer-frame ()
    (sb-alien:with-alien ((words (array sb-alien:long 2)))
      (list (sb-alien:alien-funcall
             (sb-alien:extern-alien \"qsort\" (function sb-alien:void (* t) sb-alien:long
                                                       sb-alien:long sb-sys:system-area-pointer))
             (sb-alien:cast words (* t)) 2 8
             (sb-alien:alien-sap (sb-alien:alien-callable-function 'compare))))))
  (outer-frame)";

fn check_backtrace(sandbox: &Sandbox, commands: &[&str]) -> Result<()> {
    require_program("gdb")?;
    sandbox.write("script.lisp", NESTED_CALLS)?;
    let mut gdb = sandbox.command("gdb");
    gdb.args(["-batch", "-nx", "-iex", "set debuginfod enabled off"]);
    for command in commands {
        gdb.args(["-ex", command]);
    }
    gdb.arg("--args").arg(sandbox.output.join("corten"));
    let run = gdb.args(["--script", "script.lisp"]).run()?;
    let frames = [
        "collect",
        "foreign-routine",
        "inner-frame",
        "call_lisp",
        "qsort",
        "outer-frame",
        "load",
        "run-process",
    ];
    let mut lines = run.stdout.lines().filter(|line| line.starts_with('#'));
    for frame in frames {
        let is_found = lines.any(|line| line.contains(frame));
        ensure!(is_found, "no {frame} in its place in\n{}", run.stdout);
    }
    Ok(())
}

const STOP: &str = "rbreak ^corten_runtime::linkage::collect";

fn gdb_unwinds_through_rust_c_and_new_lisp_code(sandbox: &Sandbox) -> Result<()> {
    check_backtrace(
        sandbox,
        &["set environment CORTEN_GDB=1", STOP, "run", "backtrace"],
    )
}

fn gdb_can_ask_for_the_new_code_later(sandbox: &Sandbox) -> Result<()> {
    check_backtrace(
        sandbox,
        &[STOP, "run", "call (void) corten_show_code()", "backtrace"],
    )
}

fn each_image_has_its_own_build_id(sandbox: &Sandbox) -> Result<()> {
    let source = "(defun added () 1) (sb-ext:save-lisp-and-die \"saved\" :executable t)";
    sandbox.script(source)?.run()?.succeeds()?;
    let build_id = |path| -> Result<_> {
        let bytes = fs::read(path)?;
        let note = b"\x03\0\0\0GNU\0";
        let start = bytes.windows(note.len()).position(|part| part == note);
        Ok(bytes[start.context("there is no build ID")? + note.len()..][..20].to_vec())
    };
    let is_own = build_id(sandbox.path("saved"))? != build_id(sandbox.output.join("corten"))?;
    ensure!(is_own, "perf would take one image for the other");
    Ok(())
}

fn the_map_for_perf_names_new_code(sandbox: &Sandbox) -> Result<()> {
    let source = "(defun freshly-compiled (x) (list x)) (princ (truename \"/proc/self/\"))";
    let mut corten = sandbox.script(source)?;
    let run = corten.env("CORTEN_PERF_MAP", "1").run()?.succeeds()?;
    let process = run.stdout.trim_matches(|c: char| !c.is_ascii_digit());
    let path = format!("/tmp/perf-{process}.map");
    let map = fs::read_to_string(&path)?;
    fs::remove_file(path)?;
    let is_entry = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [start, bytes, "freshly-compiled"] => [start, bytes]
            .iter()
            .all(|number| u64::from_str_radix(number, 16).is_ok_and(|number| number > 0)),
        _ => false,
    };
    ensure!(map.lines().any(is_entry), "the map is\n{map}");
    Ok(())
}
