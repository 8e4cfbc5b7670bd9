//! The runtime as a process, on tiny images whose code is written here in assembly language.

use corten_layout::{
    EVENT_INTERRUPT, EVENT_TERMINATE, EntryPoint, Header, HeapBytes, IMAGE_BASE, Memory,
    SAVE_EXECUTABLE, STATIC_SYMBOLS, STATICS_END, WORD_BYTES, Word, aligned, code, slot, statics,
    thread,
};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, slice};
use tempfile::TempDir;

const RUNTIME: &str = env!("CARGO_BIN_EXE_corten-runtime");
const VARIABLE: u64 = Word(statics::COLD_FORMS).slot(slot::symbol::VALUE);

// Each program is preceded by its length.
std::arch::global_asm!(
    ".macro program name",
    "  .globl \\name",
    "  \\name: .quad 9f - \\name - 8",
    "  push rbp; mov rbp, rsp",
    ".endm",
    ".macro runtime index",
    "  call 7f; jmp 8f",
    "  7: push rbp; mov rbp, rsp",
    "  mov [r14 + {saved_stack}], rsp; mov [r14 + {saved_frame}], rbp",
    "  and rsp, -16; mov rax, [r14 + {linkage}]; call [rax + 8 * \\index]",
    "  leave; ret",
    "  8:",
    ".endm",
    ".pushsection .rodata",
    // With an argument: put a new cons in the variable, and save under that name. Without: collect,
    // and exit with the bits of the variable's car.
    "program SAVE_OR_EXIT",
    "  mov edi, 1; runtime {argument}",
    "  test rax, rax; jz 2f",
    "  push rax; mov edi, 16; runtime {allocate}",
    "  mov qword ptr [rax], 42; add rax, {list}; mov ecx, {variable}; mov [rcx], rax",
    "  shr ecx, {card_shift}; add rcx, [r14 + {cards}]; mov byte ptr [rcx], 1",
    "  pop rdi; mov esi, {executable}; runtime {save}",
    "  test rax, rax; setnz dil; movzx edi, dil; runtime {exit}",
    "  2: mov edi, 1; runtime {collect}",
    "  mov ecx, {variable}; mov rax, [rcx]; mov rdi, [rax - {list}]; runtime {exit}",
    "9:",
    // Writes a byte, waits for a poll to fire, and exits with the events.
    "program POLL",
    "  mov edi, {write}; mov esi, 1; mov rdx, rsp; mov ecx, 1; runtime {system_call}",
    "  2: cmp rsp, [r14 + {poll_limit}]; jae 2b",
    "  mov edi, 255; runtime {take_events}",
    "  3: cmp rsp, [r14 + {poll_limit}]; jb 3b",
    "  mov rdi, rax; runtime {exit}",
    "9:",
    "program READ_ZERO",
    "  xor eax, eax; mov rax, [rax]",
    "9:",
    "program DIVIDE_FLOATS",
    "  xorpd xmm0, xmm0; divsd xmm0, xmm0",
    "9:",
    "program BACKTRACE",
    "  mov edi, 10; runtime {backtrace}",
    "  leave; ret",
    "9:",
    // As the handler of faults, this exits with the signal.
    "program EXIT_WITH_ARGUMENT",
    "  shr edi, {fixnum_shift}; runtime {exit}",
    "9:",
    ".popsection",
    saved_stack = const thread::SAVED_STACK_POINTER,
    saved_frame = const thread::SAVED_FRAME_POINTER,
    linkage = const thread::LINKAGE_TABLE,
    cards = const thread::CARD_TABLE,
    poll_limit = const thread::POLL_LIMIT,
    card_shift = const corten_layout::CARD_SHIFT,
    fixnum_shift = const corten_layout::FIXNUM_SHIFT,
    list = const corten_layout::tag::LIST,
    variable = const VARIABLE,
    executable = const SAVE_EXECUTABLE,
    write = const libc::SYS_write,
    argument = const EntryPoint::Argument as u64,
    allocate = const EntryPoint::Allocate as u64,
    collect = const EntryPoint::Collect as u64,
    save = const EntryPoint::SaveImage as u64,
    exit = const EntryPoint::Exit as u64,
    system_call = const EntryPoint::SystemCall as u64,
    take_events = const EntryPoint::TakeEvents as u64,
    backtrace = const EntryPoint::Backtrace as u64,
);

#[repr(C)]
struct Program([u8; 8]);

// SAFETY: these are defined above, and never written.
unsafe extern "C" {
    safe static SAVE_OR_EXIT: Program;
    safe static POLL: Program;
    safe static READ_ZERO: Program;
    safe static DIVIDE_FLOATS: Program;
    safe static BACKTRACE: Program;
    safe static EXIT_WITH_ARGUMENT: Program;
}

impl Program {
    fn instructions(&'static self) -> &'static [u8] {
        // SAFETY: that many bytes follow the length.
        unsafe { slice::from_raw_parts(self.0.as_ptr_range().end, usize::from_le_bytes(self.0)) }
    }
}

struct Core(Vec<u8>);

impl Core {
    fn new() -> Core {
        let mut core = Core(Vec::new());
        core.object(&[Word::NIL.0, Word::NIL.0], &[]);
        for _ in STATIC_SYMBOLS {
            let mut words = [0; slot::symbol::TAIL as usize];
            words[0] = Header::new(code::SYMBOL, slot::symbol::TAIL, 0).0;
            words[slot::symbol::VALUE as usize] = Word::NIL.0;
            core.object(&words, &[]);
        }
        assert_eq!(IMAGE_BASE + core.0.len() as u64, STATICS_END);
        core
    }

    fn object(&mut self, words: &[u64], bytes: &[u8]) -> Word {
        let address = IMAGE_BASE + self.0.len() as u64;
        self.0.extend(
            words
                .iter()
                .flat_map(|word| word.to_le_bytes())
                .chain(bytes.iter().copied()),
        );
        self.0.resize(aligned(self.0.len() as u64) as usize, 0);
        HeapBytes(&self.0).object_at(address)
    }

    fn bytes(&mut self, code: u8, bytes: &[u8]) -> Word {
        self.object(
            &[
                Header::new(code, 0, 0).0,
                Word::fixnum(bytes.len() as i64).0,
            ],
            bytes,
        )
    }

    fn vector(&mut self, elements: &[Word]) -> Word {
        let start = [
            Header::new(code::SIMPLE_VECTOR, 0, 0).0,
            Word::fixnum(elements.len() as i64).0,
        ];
        self.object(
            &start
                .into_iter()
                .chain(elements.iter().map(|word| word.0))
                .collect::<Vec<_>>(),
            &[],
        )
    }

    fn define(mut self, symbol: u64, program: &'static Program) -> Core {
        let instructions = program.instructions();
        let [name, file] =
            [&b"tiny"[..], b"tiny.lisp"].map(|text| self.bytes(code::BASE_STRING, text));
        // Line 300 from the start, and line 298 from the next byte.
        let lines = self.bytes(code::U8_VECTOR, &[0, 0xac, 0x02, 0, 1, 0x7e, 4]);
        let function = self.vector(&[
            name,
            Word::fixnum(0),
            Word::fixnum(instructions.len() as i64),
        ]);
        let information = self.vector(&[file, lines, function]);
        let words = slot::code::TAIL + (instructions.len() as u64).div_ceil(WORD_BYTES);
        let header = Header::new(code::CODE, words, slot::code::TAIL as u32);
        let entry = self
            .object(&[header.0, information.0], instructions)
            .slot(slot::code::TAIL);
        let function = self.object(
            &[
                Header::new(code::FUNCTION, slot::function::TAIL, 0).0,
                entry,
            ],
            &[],
        );
        for (index, value) in [
            (slot::symbol::FUNCTION, function.0),
            (slot::symbol::ENTRY, entry),
        ] {
            let offset = (Word(symbol).slot(index) - IMAGE_BASE) as usize;
            self.0[offset..][..8].copy_from_slice(&value.to_le_bytes());
        }
        self
    }

    fn starting(program: &'static Program) -> Core {
        Core::new().define(statics::START_LISP, program)
    }

    fn write(&self) -> (TempDir, PathBuf) {
        let directory = TempDir::new().unwrap();
        let path = directory.path().join("cold.core");
        corten_image::write_core(&path, &self.0, &[]).unwrap();
        (directory, path)
    }
}

fn with_core(path: &Path) -> Command {
    let mut command = Command::new(RUNTIME);
    command.arg("--core").arg(path).env("CORTEN_GC_VERIFY", "1");
    command
}

/// The exit status and standard error.
fn run(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap_or(-1),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[track_caller]
fn assert_ends(command: &mut Command, status: i32, text: &str) {
    let result = run(command);
    assert!(result.0 == status && result.1.contains(text), "{result:?}");
}

#[test]
fn a_saved_image_runs_and_saves_again() {
    let (directory, core) = Core::starting(&SAVE_OR_EXIT).write();
    let [first, twin, second] = ["first", "twin", "second"].map(|name| directory.path().join(name));
    assert_ends(with_core(&core).arg(&first), 0, "");
    assert_ends(
        with_core(&core).arg(&twin).env("CORTEN_GC_STRESS", "1"),
        0,
        "",
    );
    assert!(fs::read(&first).unwrap() == fs::read(&twin).unwrap());
    assert_ends(&mut Command::new(&first), 42, "");
    assert_ends(Command::new(&first).arg(&second), 0, "");
    assert_ends(&mut Command::new(&second), 42, "");
    assert_eq!(
        corten_image::read_heap(&first).unwrap(),
        corten_image::read_heap(&second).unwrap()
    );
    assert!(corten_image::runtime_bytes(&second).unwrap() == fs::read(RUNTIME).unwrap());

    // This copy has no permission to run.
    let copy = directory.path().join("copy");
    fs::write(&copy, fs::read(&second).unwrap()).unwrap();
    assert_ends(&mut with_core(&copy), 42, "");
    assert_ends(
        with_core(&core).arg(directory.path().join("missing/image")),
        1,
        "",
    );
}

#[test]
fn it_starts_with_little_address_space() {
    let (_directory, core) = Core::starting(&BACKTRACE).write();
    let limited = |options: &str| {
        let mut command = Command::new("sh");
        let script = format!("ulimit -v 500000; exec \"$0\" {options} --core \"$1\"");
        command.args(["-c", &script, RUNTIME]).arg(&core);
        command
    };
    assert_ends(&mut limited(""), 0, "");
    assert_ends(
        &mut limited("--dynamic-space-size 2GB"),
        1,
        "cannot reserve a heap of 2048 MB",
    );
}

#[test]
fn bad_images_and_options_are_refused_with_the_cause() {
    let (_directory, core) = Core::starting(&BACKTRACE).write();
    assert_ends(
        with_core(&core).args(["--control-stack-size", "big"]),
        1,
        "needs a size",
    );
    assert_ends(&mut Command::new(RUNTIME), 1, "holds no image");
    fs::write(&core, &fs::read(&core).unwrap()[..5000]).unwrap();
    assert_ends(&mut with_core(&core), 1, "cut short");
    fs::write(&core, "(print 1)").unwrap();
    assert_ends(&mut with_core(&core), 1, "not a Corten image");
}

#[test]
fn a_backtrace_has_names_files_and_lines() {
    let (_directory, core) = Core::starting(&BACKTRACE).write();
    assert_ends(&mut with_core(&core), 0, "0: tiny at tiny.lisp:298");
}

#[test]
fn a_fault_calls_its_handler_or_else_is_fatal() {
    for (program, signal) in [(&READ_ZERO, libc::SIGSEGV), (&DIVIDE_FLOATS, libc::SIGFPE)] {
        let (_directory, core) = Core::starting(program)
            .define(statics::HANDLE_FAULT, &EXIT_WITH_ARGUMENT)
            .write();
        assert_ends(&mut with_core(&core), signal, "");
        assert_ends(
            with_core(&core).env("CORTEN_FATAL_FAULTS", "1"),
            70,
            "tiny at tiny.lisp:298",
        );
    }
    let (_directory, core) = Core::starting(&READ_ZERO).write();
    assert_ends(&mut with_core(&core), 70, "memory fault at 0x0");
}

#[test]
fn a_signal_fires_the_next_poll() {
    let (_directory, core) = Core::starting(&POLL).write();
    for (signal, event) in [
        (libc::SIGINT, EVENT_INTERRUPT),
        (libc::SIGTERM, EVENT_TERMINATE),
    ] {
        let mut child = with_core(&core).stdout(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        // SAFETY: the process is our child, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
        assert_eq!(child.wait().unwrap().code(), Some(event as i32));
    }
}

#[test]
fn constants_are_lisp_source() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("constants.lisp");
    assert_ends(
        Command::new(RUNTIME).arg("--write-constants").arg(&path),
        0,
        "",
    );
    let text = fs::read_to_string(path).unwrap();
    for line in [
        "#:+enoent+",
        "(defconstant +sys-read+ 0)",
        "(defconstant +stat-size-offset+ 48)",
    ] {
        assert!(text.contains(line), "{line}");
    }
}
