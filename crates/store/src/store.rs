//! The cache directory, and the locks by which processes share it.
//!
//! The partial file is its own lock. The operating system releases the lock when its holder dies, so nothing is ever
//! stale.

use std::fs::{self, File, FileTimes, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use same_file::Handle;

use crate::name::{FINISHED, PARTIAL};
use crate::{Archive, Error, Name, Recipe, Writer};

/// A directory of archives. It is created by the first write.
#[derive(Clone, Debug)]
pub struct Store {
    directory: PathBuf,
}

/// The answer to a request to make an archive.
#[derive(Debug)]
pub enum Claim {
    /// It is the caller's to make.
    Mine(Writer),
    /// Another process has made it meanwhile.
    Made(Archive),
    /// Another process is making it: ask again later.
    Busy,
}

impl Store {
    /// The cache in `directory`.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into() }
    }

    /// Its directory.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// The file of an archive, whether it exists or not.
    pub fn path(&self, name: &Name) -> PathBuf {
        self.directory.join(format!("{name}{FINISHED}"))
    }

    /// Maps and checks an archive, if it exists, and records the use.
    pub fn open(&self, name: &Name) -> Result<Option<Archive>, Error> {
        let path = self.path(name);
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened.map_err(Error::io("open", &path))?,
        };
        let archive = Archive::from_file(&file, &path)?;
        if archive.recipe().name() != *name {
            return Err(Error::damaged(&path, format!("it holds another archive, {}", archive.recipe().name())));
        }
        // Refused in a read-only cache, where nothing is collected either.
        let _ = file.set_times(FileTimes::new().set_accessed(SystemTime::now()));
        Ok(Some(archive))
    }

    /// Asks for the right to make an archive that is missing or damaged. It never waits, so a process may hold
    /// several claims with no risk of deadlock.
    pub fn claim(&self, recipe: &Recipe) -> Result<Claim, Error> {
        let name = recipe.name();
        let refusal = |error: io::Error| match error.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Error::ReadOnly(self.directory.clone()),
            _ => Error::io("write to the cache", &self.directory)(error),
        };
        fs::create_dir_all(&self.directory).map_err(refusal)?;
        let Some((file, partial)) = self.lock_partial(&name).map_err(refusal)? else { return Ok(Claim::Busy) };
        let made = match self.open(&name) {
            Ok(None) | Err(Error::Damaged { .. }) => {
                return Writer::resume(recipe, file, partial, Some(self.path(&name))).map(Claim::Mine);
            }
            Ok(Some(archive)) => Ok(Claim::Made(archive)),
            Err(error) => Err(error),
        };
        let _ = fs::remove_file(&partial);
        made
    }

    /// The bytes that can still be written to the cache's file system, if it tells.
    pub fn free_bytes(&self) -> Option<u64> {
        let directory = std::path::absolute(&self.directory).ok()?;
        fs4::available_space(directory.ancestors().find(|path| path.exists())?).ok()
    }

    /// The partial file of an archive, locked, unless another process holds it.
    fn lock_partial(&self, name: &Name) -> io::Result<Option<(File, PathBuf)>> {
        let path = self.directory.join(format!("{name}{PARTIAL}"));
        let file = match File::options().read(true).write(true).create(true).truncate(false).open(&path) {
            // Another user's: it cannot be continued, but once its writer is dead it can be cleared away.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && path.exists() => {
                return remove_unless_locked(&path, false).map(|_| None);
            }
            opened => opened?,
        };
        match file.try_lock() {
            // The last holder may have renamed or removed the file between our opening and our locking it.
            Ok(()) => Ok(is_at(&file, &path).then_some((file, path))),
            Err(TryLockError::WouldBlock) => Ok(None),
            // Some cluster file systems have no locks. A file of our own may repeat work, but cannot mix two writers.
            Err(TryLockError::Error(_)) => {
                let _ = fs::remove_file(&path);
                let private = tempfile::Builder::new()
                    .prefix(&format!("{name}."))
                    .suffix(PARTIAL)
                    .disable_cleanup(true)
                    .make_in(&self.directory, |path| {
                        File::options().read(true).write(true).create_new(true).open(path)
                    })?;
                let path = private.path().to_owned();
                Ok(Some((private.into_file(), path)))
            }
        }
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    let ours = file.try_clone().and_then(Handle::from_file);
    matches!((ours, Handle::from_path(path)), (Ok(ours), Ok(theirs)) if ours == theirs)
}

/// Removes a file that no process is reading or writing, and tells whether it did, or with `dry_run` would.
pub(crate) fn remove_unless_locked(path: &Path, dry_run: bool) -> io::Result<bool> {
    // NFS grants an exclusive lock only to a descriptor that can write.
    let file = match File::options().write(true).open(path).or_else(|_| File::open(path)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
        opened => opened?,
    };
    match file.try_lock() {
        Ok(()) if !is_at(&file, path) => Ok(false),
        Ok(()) if dry_run => Ok(true),
        Ok(()) => fs::remove_file(path).map(|()| true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => {
            Err(io::Error::new(error.kind(), format!("no lock can tell whether it is in use ({error})")))
        }
    }
}
