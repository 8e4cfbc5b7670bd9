//! The operating system's constants, written as Lisp source.

use std::io::{self, Write};
use std::mem::offset_of;
use std::path::Path;

/// `O_RDONLY` becomes `+o-rdonly+`.
macro_rules! constants {
    ($($name:ident)*) => { [$((stringify!($name).to_string(), libc::$name as i64)),*] };
}

/// `stat { st_size }` becomes `+stat-bytes+` and `+stat-size-offset+`.
macro_rules! structures {
    ($($name:literal $type:ident { $($field:ident)* })*) => { [$(
        (format!("{}-bytes", $name), size_of::<libc::$type>() as i64),
        $((field_name($name, stringify!($field)), offset_of!(libc::$type, $field) as i64),)*
    )*] };
}

fn field_name(structure: &str, field: &str) -> String {
    format!(
        "{structure}-{}-offset",
        field.split_once('_').map_or(field, |(_, name)| name)
    )
}

fn table() -> Vec<(String, i64)> {
    let numbers = constants! {
        EPERM ENOENT ESRCH EINTR EIO ENXIO E2BIG ENOEXEC EBADF ECHILD EAGAIN ENOMEM EACCES EFAULT
        EBUSY EEXIST EXDEV ENODEV ENOTDIR EISDIR EINVAL ENFILE EMFILE ENOTTY EFBIG ENOSPC ESPIPE
        EROFS EPIPE ERANGE ENAMETOOLONG ENOSYS ENOTEMPTY ELOOP ETIMEDOUT
        O_RDONLY O_WRONLY O_RDWR O_CREAT O_EXCL O_TRUNC O_APPEND O_NONBLOCK O_CLOEXEC O_DIRECTORY
        O_NOFOLLOW O_NOCTTY AT_FDCWD F_OK R_OK W_OK X_OK F_GETFD F_SETFD F_GETFL F_SETFL FD_CLOEXEC
        SEEK_SET SEEK_CUR SEEK_END PATH_MAX
        S_IFMT S_IFDIR S_IFREG S_IFLNK S_IFCHR S_IFBLK S_IFIFO S_IFSOCK DT_DIR DT_REG
        DT_LNK DT_UNKNOWN
        POLLIN POLLOUT POLLERR POLLHUP POLLNVAL TCGETS TIOCGWINSZ FIONREAD
        SIGHUP SIGINT SIGQUIT SIGILL SIGTRAP SIGABRT SIGBUS SIGFPE SIGKILL SIGUSR1 SIGSEGV SIGUSR2
        SIGPIPE SIGALRM SIGTERM SIGCHLD SIGCONT SIGSTOP WNOHANG WUNTRACED WCONTINUED
        F_DUPFD_CLOEXEC MFD_CLOEXEC SYS_memfd_create
        CLOCK_REALTIME CLOCK_MONOTONIC CLOCK_PROCESS_CPUTIME_ID CLOCK_THREAD_CPUTIME_ID
        TIMER_ABSTIME RUSAGE_SELF
        SYS_read SYS_write SYS_open SYS_close SYS_stat SYS_lstat SYS_fstat SYS_lseek SYS_poll
        SYS_ioctl SYS_fcntl SYS_access SYS_pipe2 SYS_dup SYS_dup2 SYS_rename SYS_link SYS_symlink
        SYS_unlink SYS_mkdir SYS_rmdir SYS_getcwd SYS_chdir SYS_readlink SYS_getdents64 SYS_chmod
        SYS_fchmod SYS_umask SYS_fsync SYS_fdatasync SYS_ftruncate SYS_getpid SYS_getuid SYS_kill
        SYS_wait4 SYS_uname SYS_getrandom SYS_getrusage SYS_clock_gettime SYS_clock_nanosleep
        SYS_nanosleep SYS_sched_yield SYS_mmap SYS_munmap SYS_exit_group SYS_futex
        FUTEX_WAIT_BITSET FUTEX_WAKE FUTEX_PRIVATE_FLAG
    };
    let network = constants! {
        AF_UNSPEC AF_UNIX AF_INET AF_INET6 SOCK_STREAM SOCK_DGRAM SOCK_CLOEXEC SOL_SOCKET
        IPPROTO_IP IPPROTO_ICMP IPPROTO_TCP IPPROTO_UDP IPPROTO_IPV6 IPV6_V6ONLY
        SO_REUSEADDR SO_KEEPALIVE SO_OOBINLINE SO_BSDCOMPAT SO_PASSCRED SO_DEBUG SO_DONTROUTE
        SO_BROADCAST SO_SNDBUF SO_RCVBUF SO_ERROR
        TCP_NODELAY TCP_KEEPIDLE TCP_KEEPINTVL TCP_KEEPCNT TCP_USER_TIMEOUT
        MSG_OOB MSG_PEEK MSG_DONTROUTE MSG_TRUNC MSG_DONTWAIT MSG_EOR MSG_WAITALL MSG_CONFIRM
        MSG_NOSIGNAL MSG_MORE SHUT_RD SHUT_WR SHUT_RDWR
        EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT ECONNABORTED ECONNREFUSED ECONNRESET EHOSTDOWN
        EHOSTUNREACH EINPROGRESS ENETDOWN ENETUNREACH ENOBUFS ENOTCONN ENOTSOCK EOPNOTSUPP
        EPROTONOSUPPORT ESOCKTNOSUPPORT
        EAI_AGAIN EAI_FAIL EAI_NODATA EAI_NONAME AI_CANONNAME NI_NAMEREQD
        SYS_socket SYS_bind SYS_listen SYS_accept4 SYS_connect SYS_shutdown SYS_sendto SYS_recvfrom
        SYS_getsockname SYS_getpeername SYS_getsockopt SYS_setsockopt
    };
    let offsets = structures! {
        "stat" stat { st_dev st_ino st_mode st_nlink st_uid st_gid st_size st_atime st_mtime }
        "dirent" dirent64 { d_reclen d_type d_name }
        "timespec" timespec { tv_sec tv_nsec }
        "pollfd" pollfd { fd events revents }
        "rusage" rusage { ru_utime ru_stime ru_maxrss }
        "utsname" utsname { sysname nodename release version machine }
        "winsize" winsize { ws_row ws_col }
        "termios" termios {}
    };
    // The codes of SIGFPE, which the libc crate lacks. Linux numbers them from 1 in this order.
    let traps = [
        "intdiv", "intovf", "fltdiv", "fltovf", "fltund", "fltres", "fltinv",
    ];
    let traps = traps
        .iter()
        .zip(1..)
        .map(|(name, code)| (format!("fpe-{name}"), code));
    let lisp_name = |name: String| format!("+{}+", name.to_lowercase().replace('_', "-"));
    numbers
        .into_iter()
        .chain(network)
        .chain(offsets)
        .chain(traps)
        .map(|(name, value)| (lisp_name(name), value))
        .collect()
}

pub fn write(path: &Path) -> io::Result<()> {
    let table = table();
    let mut text = Vec::new();
    writeln!(
        text,
        ";;;; The operating system's constants.  Written by runtime/src/constants.rs.\n"
    )?;
    writeln!(
        text,
        "(in-package \"SB!KERNEL\")\n\n(define-exports #:sb!kernel"
    )?;
    for (name, _) in &table {
        writeln!(text, "  #:{name}")?;
    }
    writeln!(text, "  )\n")?;
    for (name, value) in &table {
        writeln!(text, "(defconstant {name} {value})")?;
    }
    corten_image::write_atomically(path, &text, 0o666)
}
