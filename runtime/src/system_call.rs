//! System calls that leave `errno` alone.
//!
//! An event may come after a thread's last poll and before it blocks. So a call that can block
//! first looks at the thread's wakeup slot, and a signal that finds it between that look and the
//! kernel sends it back to look again.

use crate::thread::Thread;
use corten_layout::thread;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

/// Lisp must be ready for EINTR from these.
const BLOCKING_CALLS: [i64; 18] = [
    libc::SYS_read,
    libc::SYS_write,
    libc::SYS_open,
    libc::SYS_poll,
    libc::SYS_ppoll,
    libc::SYS_select,
    libc::SYS_futex,
    libc::SYS_nanosleep,
    libc::SYS_clock_nanosleep,
    libc::SYS_wait4,
    libc::SYS_waitid,
    libc::SYS_accept,
    libc::SYS_accept4,
    libc::SYS_connect,
    libc::SYS_sendto,
    libc::SYS_recvfrom,
    libc::SYS_recvmsg,
    libc::SYS_epoll_wait,
];

static NO_WAKEUP: AtomicU64 = AtomicU64::new(0);

std::arch::global_asm!(
    ".globl corten_system_call, corten_look, corten_returned",
    ".type corten_system_call, @function",
    "corten_system_call:",
    ".cfi_startproc",
    "mov rax, rdi",
    "mov r11, rdx",
    "mov rdi, [rsi]; mov rdx, [rsi + 16]; mov r10, [rsi + 24]",
    "mov r8, [rsi + 32]; mov r9, [rsi + 40]; mov rsi, [rsi + 8]",
    "mov [rsp - 8], r11",
    "corten_look:",
    "mov r11, [rsp - 8]",
    "cmp qword ptr [r11], 0",
    "jne 2f",
    "syscall",
    "corten_returned:",
    "ret",
    "2: mov qword ptr [r11], 0",
    "mov rax, -{interrupted}",
    "ret",
    ".cfi_endproc",
    ".size corten_system_call, . - corten_system_call",
    interrupted = const libc::EINTR,
);

unsafe extern "C" {
    fn corten_system_call(number: i64, arguments: &[u64; 6], wakeup: &AtomicU64) -> i64;
    fn corten_look();
    fn corten_returned();
}

/// Where a thread that a signal found at `pc` is to go on.
pub fn resumption(pc: u64) -> u64 {
    let window = corten_look as *const () as u64..corten_returned as *const () as u64;
    if window.contains(&pc) {
        window.start
    } else {
        pc
    }
}

/// The result, or a negated error number.
pub fn uninterrupted(number: i64, arguments: [u64; 6]) -> i64 {
    // SAFETY: callers pass addresses that suit the call.
    unsafe { corten_system_call(number, &arguments, &NO_WAKEUP) }
}

pub extern "C" fn system_call(number: u64, a: u64, b: u64, c: u64, d: u64, e: u64, f: u64) -> i64 {
    let (number, arguments) = (number as i64, [a, b, c, d, e, f]);
    let is_wake = number == libc::SYS_futex && b as i32 & libc::FUTEX_CMD_MASK == libc::FUTEX_WAKE;
    if is_wake || !BLOCKING_CALLS.contains(&number) {
        return uninterrupted(number, arguments);
    }
    // SAFETY: Lisp answers for the arguments.
    unsafe { corten_system_call(number, &arguments, Thread::caller().slot(thread::WAKEUP)) }
}

fn futex(word: &AtomicU64, operation: i32, value: u64, time: u64) {
    let operation = (operation | libc::FUTEX_PRIVATE_FLAG) as u64;
    uninterrupted(
        libc::SYS_futex,
        [word.as_ptr() as u64, operation, value, time, 0, 0],
    );
}

/// Sleeps until `wake`, unless the low half of `word` differs from `value`'s. It may return early.
pub fn sleep_while(word: &AtomicU64, value: u64, longest: Option<Duration>) {
    let time = longest.map(|time| [time.as_secs(), time.subsec_nanos().into()]);
    let time = time.as_ref().map_or(0, |time| time.as_ptr() as u64);
    futex(word, libc::FUTEX_WAIT, value, time);
}

pub fn wake(word: &AtomicU64) {
    futex(word, libc::FUTEX_WAKE, 1, 0);
}
