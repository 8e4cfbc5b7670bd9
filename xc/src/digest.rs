//! Content hashes, for the stamps of stages and for `SHA256SUMS`.  No file's time is ever used.

use std::path::Path;

use anyhow::Result;
use sha2::{Digest as _, Sha256};

use crate::tree::{files_under, read};

#[derive(Default)]
pub struct Digest(Sha256);

impl Digest {
    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.update((bytes.as_ref().len() as u64).to_le_bytes());
        self.0.update(bytes);
    }

    /// Adds the names, relative to `path`, and the contents of the files at or under it.
    pub fn path(&mut self, path: &Path) -> Result<()> {
        let files = files_under(path)?;
        self.bytes(files.len().to_le_bytes());
        for file in files {
            self.bytes(file.strip_prefix(path)?.as_os_str().as_encoded_bytes());
            self.bytes(read(&file)?);
        }
        Ok(())
    }

    pub fn finish(self) -> String {
        format!("{:x}", self.0.finalize())
    }
}

pub fn sha256(path: &Path) -> Result<String> {
    Ok(format!("{:x}", Sha256::digest(read(path)?)))
}

#[test]
fn a_digest_follows_names_and_contents_but_not_the_directory() {
    let digest = |name: &str, contents: &str| {
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join(name), contents).unwrap();
        let mut digest = Digest::default();
        digest.path(directory.path()).unwrap();
        digest.finish()
    };
    assert_eq!(digest("a", "bc"), digest("a", "bc"));
    assert_ne!(digest("a", "bc"), digest("a", "bd"));
    assert_ne!(digest("a", "bc"), digest("ab", "c"));
}
