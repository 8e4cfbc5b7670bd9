//! `./make.sh install` and `./make.sh dist`.
//!
//! An archive records no time, owner or umask, so its bytes are as reproducible as its contents.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::digest::sha256;
use crate::tree::{self, Tree, files_under};

const NAME: &str = concat!("corten-", env!("CARGO_PKG_VERSION"));
const MANUAL_PAGE: &str = "docs/corten.1";

const TAR_FLAGS: [&str; 8] = [
    "--format=gnu",
    "--sort=name",
    "--mtime=@86400",
    "--owner=0",
    "--group=0",
    "--numeric-owner",
    "--mode=u+w,go-w,a+rX,a-s",
    "--use-compress-program=gzip -n",
];

/// Each file that is installed, and its place under the prefix.
fn installed_files(tree: &Tree) -> Result<Vec<(PathBuf, PathBuf)>> {
    let mut files = vec![
        (tree.corten(), "bin/corten".into()),
        (
            tree.root.join(MANUAL_PAGE),
            "share/man/man1/corten.1".into(),
        ),
    ];
    for name in ["README.md", "LICENSE", "docs"] {
        for file in files_under(&tree.root.join(name))? {
            if !file.ends_with(MANUAL_PAGE) {
                let place = Path::new("share/doc/corten").join(tree.short(&file));
                files.push((file, place));
            }
        }
    }
    Ok(files)
}

/// Copies each file whole or not at all, so a Corten that is running can be replaced.
fn copy_files(files: &[(PathBuf, PathBuf)], directory: &Path) -> Result<()> {
    for (file, place) in files {
        let (bytes, place) = (tree::read(file)?, directory.join(place));
        let runnable = file.metadata()?.permissions().mode() & 0o100 != 0;
        tree::write(&place, &bytes)?;
        let mode = if runnable { 0o755 } else { 0o644 };
        fs::set_permissions(&place, fs::Permissions::from_mode(mode))?;
    }
    Ok(())
}

/// Installs under `prefix`, or, as packagers expect, under `$DESTDIR/prefix`.
pub fn install(tree: &Tree, prefix: &Path) -> Result<()> {
    let mut prefix = std::path::absolute(prefix)?;
    if let Some(stage) = std::env::var_os("DESTDIR").filter(|stage| !stage.is_empty()) {
        prefix = Path::new(&stage).join(prefix.strip_prefix("/")?);
    }
    let shown = prefix.display();
    copy_files(&installed_files(tree)?, &prefix)
        .with_context(|| format!("cannot install in {shown} (--prefix chooses another place)"))?;
    println!("Installed bin/corten, its manual page and its documents in {shown}");
    Ok(())
}

/// The files that git tracks, or without git all those that no build wrote.
fn source_files(tree: &Tree) -> Result<Vec<PathBuf>> {
    if tree.root.join(".git").exists() {
        let shell = Shell::new()?;
        shell.change_dir(&tree.root);
        let listing = cmd!(shell, "git ls-files -z").output()?.stdout;
        let names = listing.split(|&byte| byte == 0);
        let files = names.map(|name| tree.root.join(OsStr::from_bytes(name)));
        return Ok(files.filter(|file| file.is_file()).collect());
    }
    let built = [tree.root.join("output"), tree.root.join("target")];
    let mut files = Vec::new();
    for entry in fs::read_dir(&tree.root)? {
        let path = entry?.path();
        if !built.contains(&path) {
            files.extend(files_under(&path)?);
        }
    }
    files.retain(|file| !file.starts_with(&tree.output) && !file.starts_with(&tree.target));
    Ok(files)
}

/// Writes an archive that unpacks as the directory `name`.  Returns its line of `SHA256SUMS`.
fn archive(tree: &Tree, name: &str, files: &[(PathBuf, PathBuf)]) -> Result<String> {
    let scratch = tempfile::tempdir_in(&tree.output)?;
    copy_files(files, &scratch.path().join(name))?;
    let shell = Shell::new()?;
    shell.change_dir(scratch.path());
    let bytes = cmd!(shell, "tar --create --file=- {TAR_FLAGS...} {name}")
        .env_remove("TAR_OPTIONS")
        .env_remove("GZIP")
        .output()
        .context("dist needs GNU tar and gzip")?
        .stdout;
    let path = tree.output.join(format!("dist/{name}.tar.gz"));
    tree::write(&path, &bytes)?;
    println!("Wrote {}", tree.short(&path).display());
    Ok(format!("{}  {name}.tar.gz\n", sha256(&path)?))
}

pub fn dist(tree: &Tree) -> Result<()> {
    let with_place = |file: PathBuf| (file.clone(), tree.short(&file).to_owned());
    let sources: Vec<_> = source_files(tree)?.into_iter().map(with_place).collect();
    let binary = archive(
        tree,
        &format!("{NAME}-x86_64-linux"),
        &installed_files(tree)?,
    )?;
    let sums = binary + &archive(tree, NAME, &sources)?;
    tree::write(&tree.output.join("dist/SHA256SUMS"), sums.as_bytes())
}

#[test]
fn the_cargo_package_has_the_version_of_the_workspace() {
    let line = concat!("\nversion = \"", env!("CARGO_PKG_VERSION"), "\"\n");
    assert!(include_str!("../package/Cargo.toml").contains(line));
    assert!(include_str!("../package/Cargo.lock").contains(line));
}
