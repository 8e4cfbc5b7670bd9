//! What helps when cold-init goes wrong.

use std::fs;

use anyhow::Result;

use crate::sandbox::{Run, Sandbox, require_program};

crate::tests![
    gdb_shows_lisp_frames_in_cold_init,
    an_error_in_cold_init_names_its_form,
];

fn gdb_shows_lisp_frames_in_cold_init(sandbox: &Sandbox) -> Result<()> {
    require_program("gdb")?;
    let mut gdb = sandbox.command("gdb");
    gdb.current_dir(&sandbox.output).args(["-batch", "-nx"]);
    // A breakpoint can be set only once the core is mapped, as it is when the trace starts.
    for command in [
        "add-symbol-file cold.core",
        "set environment CORTEN_TRACE_COLD_INIT=1",
        "catch syscall write",
        "run",
        "delete",
        "break 'initialize-packages'",
        "continue",
        "backtrace",
    ] {
        gdb.args(["-ex", command]);
    }
    gdb.args(["--args", "./corten-runtime", "--core", "cold.core"]);
    let frames = [
        "initialize-packages () at src-lisp/library/packages.lisp:",
        "start-lisp () at src-lisp/kernel/cold-init.lisp:",
    ];
    gdb.run()?.mentions(&frames)
}

fn an_error_in_cold_init_names_its_form(sandbox: &Sandbox) -> Result<()> {
    let plant = "
      (let* ((sb-fasl:*build-identity* 0)
             (writer (sb-fasl:make-fasl-writer \"planted.lisp\")))
        (sb-fasl:dump-call writer (sb-kernel:make-source-position 12 0) 'symbol-name '(4711))
        (multiple-value-bind (octets end) (sb-fasl:finish-fasl writer)
          (sb-kernel:write-file-atomically \"planted.fasl\" octets end)))";
    sandbox.script(plant)?.run()?.succeeds()?;
    let fasls = sandbox.output.join("fasl");
    let order = fs::read_to_string(fasls.join("order.txt"))?;
    let mut genesis = sandbox.command(sandbox.output.join("corten-genesis"));
    genesis.args(["build", "."]);
    genesis.args(order.lines().map(|name| fasls.join(name)));
    genesis.arg("planted.fasl").run()?.succeeds()?;
    let mut runtime = sandbox.command(sandbox.output.join("corten-runtime"));
    let run = runtime.args(["--core", "cold.core"]).run()?.fails()?;
    run.mentions(&["4711", "planted.lisp:12", "start-lisp", "cold-init.lisp:"])
}
