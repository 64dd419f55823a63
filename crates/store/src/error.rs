//! What can go wrong with an archive.

use std::io;
use std::path::{Path, PathBuf};

use crate::FORMAT_VERSION;

/// A failure to read or write an archive.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file is not what was written.
    #[error("the archive {} is damaged: {cause}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Which check failed.
        cause: String,
    },
    /// The file was written by a later program.
    #[error(
        "the archive {} has format version {version}, newer than the version {FORMAT_VERSION} that this program \
         reads: upgrade hrad, or use another cache",
        path.display()
    )]
    Newer {
        /// The file.
        path: PathBuf,
        /// Its format version.
        version: u32,
    },
    /// The cache cannot be written to.
    #[error("the cache {} is read-only", .0.display())]
    ReadOnly(PathBuf),
    /// The operating system refused.
    #[error("cannot {action} {}: {source}", path.display())]
    Io {
        /// What was tried.
        action: &'static str,
        /// On which file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
}

impl Error {
    /// An adapter for `map_err`.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }

    pub(crate) fn damaged(path: &Path, cause: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), cause: cause.into() }
    }
}
