//! Cargo installs only what rustc links, so this program carries the real executable, copies it to
//! a file in memory, and becomes it.

use std::env;
use std::ffi::{c_char, c_int, c_uint};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

static CORTEN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/output/corten"));

const MFD_CLOEXEC: c_uint = 1;

unsafe extern "C" {
    fn memfd_create(name: *const c_char, flags: c_uint) -> c_int;
}

/// Returns only on failure.
fn become_corten() -> io::Error {
    // SAFETY: the name is a C string.
    let descriptor = unsafe { memfd_create(c"corten".as_ptr(), MFD_CLOEXEC) };
    if descriptor < 0 {
        return io::Error::last_os_error();
    }
    // SAFETY: the descriptor is new, and has no other owner.
    let mut file = unsafe { File::from_raw_fd(descriptor) };
    if let Err(error) = file.write_all(CORTEN) {
        return error;
    }
    let mut arguments = env::args_os();
    Command::new(format!("/proc/self/fd/{descriptor}"))
        .arg0(arguments.next().unwrap_or("corten".into()))
        .args(arguments)
        .exec()
}

fn main() -> ExitCode {
    eprintln!(
        "corten: cannot run from memory: {}. Install it with ./make.sh install instead.",
        become_corten()
    );
    ExitCode::FAILURE
}
