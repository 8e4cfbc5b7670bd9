//! The runtime's share of the command line and of the environment.
//!
//! Its options come first. The first argument that is not one ends them, and it and the rest are
//! Lisp's, whatever they look like. That is why this is no job for a general parser.

use crate::memory::{GB, KB, MB};
use corten_image::Settings;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

const SMALLEST_STACK: u64 = 64 * KB;
const LARGEST_SIZE: u64 = 1 << 45;

#[derive(Debug, Default)]
pub struct Options {
    pub core: Option<PathBuf>,
    pub constants_file: Option<PathBuf>,
    pub checked_image: Option<PathBuf>,
    pub heap_limit: Option<u64>,
    pub stack_bytes: Option<u64>,
    /// What Lisp sees, starting with the program's name.
    pub arguments: Vec<&'static CStr>,
    /// What another runtime is given, if `core` carries one.
    pub without_core: Vec<&'static CStr>,
}

pub fn path(name: &CStr) -> PathBuf {
    OsStr::from_bytes(name.to_bytes()).into()
}

impl Options {
    /// The options of an image that was saved with its own.
    pub fn saved(arguments: Vec<&'static CStr>, settings: Settings) -> Options {
        let given = |size: u64| (size != 0).then_some(size);
        let (heap_limit, stack_bytes) = (given(settings.heap_limit), given(settings.stack_bytes));
        Options {
            heap_limit,
            stack_bytes,
            arguments,
            ..Options::default()
        }
    }

    pub fn parse(command_line: Vec<&'static CStr>) -> Result<Options, String> {
        let mut rest = command_line.into_iter();
        let program = rest.next().unwrap_or(c"corten");
        let mut options = Options {
            arguments: vec![program],
            without_core: vec![program],
            ..Options::default()
        };
        while let Some(argument) = rest.next() {
            let name = argument.to_str().unwrap_or_default();
            let mut value = || rest.next().ok_or_else(|| format!("{name} needs a value"));
            match name {
                "--core" => options.core = Some(path(value()?)),
                "--check-image" => options.checked_image = Some(path(value()?)),
                "--write-constants" => options.constants_file = Some(path(value()?)),
                "--dynamic-space-size" | "--control-stack-size" => {
                    let text = value()?;
                    let size = parse_size(&text.to_string_lossy()).ok_or_else(|| {
                        format!("{name} needs a size such as 512MB or 2GB, and {text:?} is none")
                    })?;
                    match name {
                        "--dynamic-space-size" => options.heap_limit = Some(size),
                        _ => options.stack_bytes = Some(size.max(SMALLEST_STACK)),
                    }
                    options.without_core.extend([argument, text]);
                }
                // SBCL's, for which there is nothing to do here.
                "--lose-on-corruption"
                | "--disable-ldb"
                | "--merge-core-pages"
                | "--no-merge-core-pages" => {}
                "--tls-limit" => _ = value()?,
                "--end-runtime-options" => {
                    options.without_core.push(argument);
                    break;
                }
                _ => {
                    options.arguments.push(argument);
                    options.without_core.push(argument);
                    // This one is Lisp's, but may stand among the runtime's.
                    if name != "--noinform" {
                        break;
                    }
                }
            }
        }
        options.arguments.extend(rest.as_slice());
        options.without_core.extend(rest);
        Ok(options)
    }
}

/// A number of megabytes, or a number with a unit.
fn parse_size(text: &str) -> Option<u64> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let unit = match unit.to_ascii_lowercase().as_str() {
        "k" | "kb" | "kib" => KB,
        "" | "m" | "mb" | "mib" => MB,
        "g" | "gb" | "gib" => GB,
        "t" | "tb" | "tib" => KB * GB,
        _ => return None,
    };
    digits
        .parse::<u64>()
        .ok()?
        .checked_mul(unit)
        .filter(|size| (1..=LARGEST_SIZE).contains(size))
}

/// The value of an environment variable, which is 0 if it is unset or empty.
pub fn environment_number(name: &str) -> Result<u64, String> {
    match std::env::var_os(name).filter(|text| !text.is_empty()) {
        None => Ok(0),
        Some(text) => (text.to_str().and_then(|text| text.parse().ok()))
            .ok_or_else(|| format!("{name} must be a whole number, and {text:?} is none")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_units() {
        assert_eq!(parse_size("100"), Some(100 * MB));
        assert_eq!(parse_size("2GB"), Some(2 * GB));
        assert_eq!(parse_size("512kib"), Some(512 * KB));
        for bad in ["", "0", "-1", "1.5GB", "GB", "3 MB", "99999999999999999TB"] {
            assert_eq!(parse_size(bad), None, "{bad}");
        }
    }

    #[test]
    fn options_end_at_the_first_other_argument() {
        let line = vec![
            c"corten",
            c"--noinform",
            c"--core",
            c"a",
            c"--script",
            c"--core",
            c"b",
        ];
        let options = Options::parse(line).unwrap();
        assert_eq!(options.core, Some("a".into()));
        assert_eq!(
            options.arguments,
            [c"corten", c"--noinform", c"--script", c"--core", c"b"]
        );
    }
}
