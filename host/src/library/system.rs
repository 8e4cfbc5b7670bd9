//! Files, the terminal and clocks. Files are read and written whole.

use super::arrays::{self, text};
use super::{Native, native};
use crate::failure::{Failure, Outcome, formatted};
use crate::sym;
use crate::value::{Kind, NIL, T, Value, allocate, string};
use std::io::{self, Write};
use std::time::{SystemTime, UNIX_EPOCH};
use std::{env, fs};

fn file_error(action: &str, path: Value) -> impl Fn(io::Error) -> Failure {
    move |error| {
        let arguments = [string(action), path, string(&error.to_string())];
        formatted(sym!("SIMPLE-FILE-ERROR"), "Cannot ~A ~A: ~A.", &arguments)
    }
}

/// The file as octets if `binary`, and otherwise as text.
fn read_file(path: Value, binary: bool) -> Outcome {
    let bytes = fs::read(text(path)?).map_err(file_error("read", path))?;
    if !binary {
        return Ok(string(&String::from_utf8_lossy(&bytes)));
    }
    let octets = allocate(Kind::Octets, bytes.len());
    octets.octets().copy_from_slice(&bytes);
    Ok(octets)
}

/// Writes a string or an octet vector under another name, and then renames it.
fn write_file(path: Value, contents: Value) -> Outcome {
    let bytes = match arrays::contents(contents) {
        Some((data, length)) if data.is(Kind::Octets) => data.octets()[..length].to_vec(),
        _ => text(contents)?.into_bytes(),
    };
    let name = text(path)?;
    let partial = format!("{name}.{}.partial", std::process::id());
    let written = fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, name));
    if written.is_err() {
        // The error worth reporting is the first.
        let _ = fs::remove_file(&partial);
    }
    written.map(|()| T).map_err(file_error("write", path))
}

fn write_terminal(is_error: bool, contents: Value) -> Outcome {
    let stream: &mut dyn Write = if is_error {
        &mut io::stderr()
    } else {
        &mut io::stdout()
    };
    let written = stream
        .write_all(text(contents)?.as_bytes())
        .and_then(|()| stream.flush());
    written
        .map(|()| NIL)
        .map_err(file_error("write to", string("the terminal")))
}

fn microseconds(time: SystemTime) -> Value {
    Value::index(
        time.duration_since(UNIX_EPOCH)
            .map_or(0, |span| span.as_micros() as usize),
    )
}

pub const NATIVES: &[Native] = &[
    native("%read-file", 2, 2, |a| read_file(a[0], a[1] != NIL)),
    native("%write-file", 2, 2, |a| write_file(a[0], a[1])),
    native("%write-terminal", 2, 2, |a| {
        write_terminal(a[0] != NIL, a[1])
    }),
    native("%now", 0, 0, |_| Ok(microseconds(SystemTime::now()))),
    native("%file-time", 1, 1, |a| {
        let time = fs::metadata(text(a[0])?).and_then(|metadata| metadata.modified());
        time.map(microseconds).map_err(file_error("examine", a[0]))
    }),
    native("%real-path", 1, 1, |a| {
        Ok(fs::canonicalize(text(a[0])?).map_or(NIL, |path| {
            string(&format!(
                "{}{}",
                path.display(),
                if path.is_dir() { "/" } else { "" }
            ))
        }))
    }),
    native("%make-directories", 1, 1, |a| {
        fs::create_dir_all(text(a[0])?)
            .map(|()| T)
            .map_err(file_error("create", a[0]))
    }),
    native("%rename-file", 2, 2, |a| {
        fs::rename(text(a[0])?, text(a[1])?)
            .map(|()| T)
            .map_err(file_error("rename", a[0]))
    }),
    native("%delete-file", 1, 1, |a| {
        fs::remove_file(text(a[0])?)
            .map(|()| T)
            .map_err(file_error("delete", a[0]))
    }),
    native("getenv", 1, 1, |a| {
        Ok(env::var(text(a[0])?).map_or(NIL, |value| string(&value)))
    }),
];
