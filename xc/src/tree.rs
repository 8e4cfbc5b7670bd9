//! Where things are: the checkout, its build order, and the directories that a build writes.

use std::fs::{self, File, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf, absolute};

use anyhow::{Context, Result, bail, ensure};

#[derive(Clone)]
pub struct Tree {
    pub root: PathBuf,
    pub output: PathBuf,
    /// Cargo's directory, which builds with different outputs share.
    pub target: PathBuf,
}

/// An entry of `src-lisp/build-order.lisp`.
#[derive(Debug, PartialEq)]
pub struct Source {
    pub name: String,
    pub flags: Vec<String>,
}

impl Source {
    pub fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|own| own == flag)
    }
}

impl Tree {
    pub fn locate(output: Option<&PathBuf>) -> Result<Tree> {
        let root = absolute(std::env::var_os("CORTEN_ROOT").unwrap_or(".".into()))?;
        ensure!(
            root.join("src-lisp/build-order.lisp").exists(),
            "{} is not a checkout of Corten. Start the driver through make.sh.",
            root.display()
        );
        let target = std::env::var_os("CARGO_TARGET_DIR").map(PathBuf::from);
        Ok(Tree {
            output: absolute(output.cloned().unwrap_or(root.join("output")))?,
            target: absolute(target.unwrap_or(root.join("target")))?,
            root,
        })
    }

    pub fn corten(&self) -> PathBuf {
        self.output.join("corten")
    }

    pub fn runtime(&self) -> PathBuf {
        self.output.join("corten-runtime")
    }

    pub fn genesis(&self) -> PathBuf {
        self.output.join("corten-genesis")
    }

    /// `path` as a user at the root of the checkout would write it.
    pub fn short<'a>(&self, path: &'a Path) -> &'a Path {
        path.strip_prefix(&self.root).unwrap_or(path)
    }

    pub fn build_order(&self) -> Result<Vec<Source>> {
        let text = fs::read_to_string(self.root.join("src-lisp/build-order.lisp"))?;
        parse_build_order(&text).context("src-lisp/build-order.lisp")
    }

    pub fn source_path(&self, source: &Source) -> PathBuf {
        if source.has(":generated") {
            let name = source.name.trim_start_matches("generated/");
            self.output.join(format!("generated/{name}.lisp"))
        } else {
            self.root.join(format!("src-lisp/{}.lisp", source.name))
        }
    }
}

fn parse_build_order(text: &str) -> Result<Vec<Source>> {
    let mut sources: Vec<Source> = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let code = line.split(';').next().unwrap_or_default();
        for token in code.split(['(', ')', ' ', '\t']).filter(|t| !t.is_empty()) {
            let name = token.strip_prefix('"').and_then(|t| t.strip_suffix('"'));
            match (name, token, sources.last_mut()) {
                (Some(name), ..) => sources.push(Source {
                    name: name.into(),
                    flags: Vec::new(),
                }),
                (_, ":host" | ":cold" | ":warm" | ":generated", Some(source)) => {
                    source.flags.push(token.into());
                }
                _ => bail!("line {}: {token} is no file name or flag", index + 1),
            }
        }
    }
    Ok(sources)
}

/// The files at or under `path`, sorted.  There are none if it does not exist.
pub fn files_under(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(Vec::from_iter(path.exists().then(|| path.to_owned())));
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path).with_context(|| format!("cannot list {}", path.display()))? {
        files.extend(files_under(&entry?.path())?);
    }
    files.sort();
    Ok(files)
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn write_with_mode(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    let write = || -> Result<()> {
        let directory = path.parent().context("it has no directory")?;
        fs::create_dir_all(directory)?;
        let mut file = tempfile::Builder::new()
            .permissions(Permissions::from_mode(mode))
            .tempfile_in(directory)?;
        file.write_all(bytes)?;
        file.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a file whole or not at all.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with_mode(path, bytes, 0o666)
}

pub fn copy_executable(from: &Path, to: &Path) -> Result<()> {
    write_with_mode(to, &read(from)?, 0o777)
}

/// Removes a file or a directory, if it exists.
pub fn remove(path: &Path) -> Result<()> {
    let result = if path.is_dir() {
        fs::remove_dir_all(path)
    } else {
        fs::remove_file(path)
    };
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other.with_context(|| format!("cannot remove {}", path.display())),
    }
}

/// Keeps other drivers out of `directory`, which is created, until the result is dropped.
pub fn lock(directory: &Path) -> Result<File> {
    let file = fs::create_dir_all(directory)
        .and_then(|()| File::create(directory.join(".lock")))
        .with_context(|| format!("cannot write in {}", directory.display()))?;
    if file.try_lock().is_err() {
        eprintln!("Waiting for another build in {}", directory.display());
        file.lock()?;
    }
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_entries_and_skips_comments() {
        let text = "(;; \"not\" :this\n (\"a/b\" :host :cold)\n (\"c\" :warm))";
        let order = parse_build_order(text).unwrap();
        assert_eq!(order.len(), 2);
        assert_eq!(order[0].name, "a/b");
        assert!(order[0].has(":cold") && !order[1].has(":cold"));
    }

    #[test]
    fn names_the_line_of_a_misspelt_flag() {
        let error = parse_build_order("(\n(\"a\" :clod))").unwrap_err();
        assert_eq!(error.to_string(), "line 2: :clod is no file name or flag");
    }
}
