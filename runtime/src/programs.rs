//! Starting other programs, and the environment that they inherit.
//!
//! This uses `posix_spawn` and not `std::process`, which may hand a file that the kernel cannot run
//! to a shell.

use libc::c_char;
use std::ffi::CStr;
use std::mem::zeroed;

pub extern "C" fn set_environment(name: u64, value: u64) -> i64 {
    // SAFETY: Lisp passes pinned C strings, which the C library copies.
    let result = unsafe {
        match value {
            0 => libc::unsetenv(name as _),
            _ => libc::setenv(name as _, value as _, 1),
        }
    };
    match result {
        0 => 0,
        _ => -i64::from(std::io::Error::last_os_error().raw_os_error().unwrap_or(0)),
    }
}

pub extern "C" fn spawn(
    strings: u64,
    argument_count: u64,
    environment_count: u64,
    input: i64,
    output: i64,
    error: i64,
) -> i64 {
    let mut next = strings as *mut c_char;
    let mut take = |count: u64| -> Vec<*mut c_char> {
        let strings = (0..count).map(|_| {
            let string = next;
            // SAFETY: Lisp passes as many C strings as it says, in one pinned vector.
            next = unsafe { next.add(CStr::from_ptr(next).count_bytes() + 1) };
            string
        });
        strings.chain([std::ptr::null_mut()]).collect()
    };
    let (program, directory) = (take(1)[0], take(1)[0]);
    let (arguments, environment) = (take(argument_count), take(environment_count));
    // SAFETY: each structure is initialised before its use, and both vectors end in a null pointer.
    unsafe {
        let (mut actions, mut attributes, mut signals) = (zeroed(), zeroed(), zeroed());
        libc::posix_spawn_file_actions_init(&mut actions);
        for (from, to) in [input, output, error].into_iter().zip(0..) {
            if from >= 0 {
                libc::posix_spawn_file_actions_adddup2(&mut actions, from as i32, to);
            }
        }
        if *directory != 0 {
            libc::posix_spawn_file_actions_addchdir_np(&mut actions, directory);
        }
        // The child must not inherit what the runtime blocks or ignores.
        libc::posix_spawnattr_init(&mut attributes);
        libc::sigemptyset(&mut signals);
        libc::posix_spawnattr_setsigmask(&mut attributes, &signals);
        libc::sigaddset(&mut signals, libc::SIGPIPE);
        libc::sigaddset(&mut signals, libc::SIGXFSZ);
        libc::posix_spawnattr_setsigdefault(&mut attributes, &signals);
        let flags = libc::POSIX_SPAWN_SETSIGMASK | libc::POSIX_SPAWN_SETSIGDEF;
        libc::posix_spawnattr_setflags(&mut attributes, flags as _);
        let mut child = 0;
        let failure = libc::posix_spawn(
            &mut child,
            program,
            &actions,
            &attributes,
            arguments.as_ptr(),
            environment.as_ptr(),
        );
        libc::posix_spawn_file_actions_destroy(&mut actions);
        libc::posix_spawnattr_destroy(&mut attributes);
        i64::from(if failure == 0 { child } else { -failure })
    }
}
