//! The files of an archive in the making.
//!
//! | File | Is |
//! |---|---|
//! | `NAME.OWNER.partial` | The chunks so far. Only its [`Owner`] ever writes to it |
//! | `NAME.partial` | The same, of a writer that has stopped and left them to the next |
//! | `NAME.lock` | Locked by the writer, so that others wait for its archive; and holds its `OWNER` |
//!
//! The lock only saves work. Safety rests on the names: a file changes hands by a rename, which one process alone can
//! win, and only once its owner is known to be done with it. Any other file is copied.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::name::{LOCK, PARTIAL};
use crate::{Name, Owner};

/// The turn to make an archive, as far as the file system's locks reach.
#[derive(Debug)]
pub(crate) struct Turn {
    file: File,
    /// The archive's path, less its ending.
    stem: PathBuf,
}

fn with_ending(stem: &Path, ending: &str) -> PathBuf {
    let mut path = stem.as_os_str().to_owned();
    path.push(ending);
    path.into()
}

fn writable() -> fs::OpenOptions {
    let mut options = File::options();
    options.read(true).write(true);
    options
}

impl Turn {
    /// `None` if another process has it. The operating system ends a turn when its holder dies.
    pub fn take(directory: &Path, name: &Name) -> io::Result<Option<Self>> {
        let stem = directory.join(name.to_string());
        let path = with_ending(&stem, LOCK);
        let file = match writable().create(true).truncate(false).open(&path) {
            // Another user's: once its holder is dead it can be cleared away.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && path.exists() => {
                return remove_unless_locked(&path, Unlockable::Remove, false).map(|_| None);
            }
            opened => opened?,
        };
        Ok(match file.try_lock() {
            Err(TryLockError::WouldBlock) => None,
            // The last holder may have removed the file between our opening and our locking it.
            Ok(()) if !is_at(&file, &path) => None,
            Ok(()) | Err(TryLockError::Error(_)) => Some(Self { file, stem }),
        })
    }

    fn partial(&self, owner: Option<Owner>) -> PathBuf {
        with_ending(&self.stem, &owner.map_or(PARTIAL.into(), |owner| format!(".{owner}{PARTIAL}")))
    }

    fn last_owner(&self) -> Option<Owner> {
        let mut text = String::new();
        (&self.file).rewind().and_then(|()| (&self.file).take(64).read_to_string(&mut text)).ok()?;
        Owner::parse(&text)
    }

    /// A file of this process's own, with what an earlier writer left. `None` if version 0.1.0 is at work on it.
    pub fn begin(self) -> io::Result<Option<(File, Partial)>> {
        let (owner, last) = (Owner::fresh(), self.last_owner());
        let (path, left) = (self.partial(Some(owner)), self.partial(None));
        let earlier = Some(self.partial(last)).filter(|path| path.exists());
        let (source, is_free) = earlier.map_or((left.clone(), true), |path| (path, last.is_none_or(Owner::is_dead)));
        let inherited = match writable().open(&source) {
            Ok(file) if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) => return Ok(None),
            Ok(_) => is_free && fs::rename(&source, &path).is_ok(),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => false,
            Err(error) => return Err(error),
        };
        let mut file = writable().create_new(!inherited).open(&path)?;
        let _ = file.try_lock();
        // If either of these fails, work is done again, and no more.
        let _ = (&self.file).rewind().and_then(|()| self.file.set_len(0));
        let _ = (&self.file).write_all(owner.to_string().as_bytes());
        if !inherited && File::open(&source).and_then(|mut source| io::copy(&mut source, &mut file)).is_err() {
            let _ = file.set_len(0);
        }
        let partial = Partial { path, remove: true, place: Some((left, self)) };
        file.rewind().map(|()| Some((file, partial)))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let path = with_ending(&self.stem, LOCK);
        let leads_to_work = self.last_owner().is_some_and(|owner| self.partial(Some(owner)).exists());
        if !leads_to_work && is_at(&self.file, &path) {
            let _ = fs::remove_file(path);
        }
    }
}

/// The name of a writer's file. When this is dropped, the file is removed or left to the next writer.
#[derive(Debug)]
pub(crate) struct Partial {
    pub path: PathBuf,
    pub remove: bool,
    /// Where to leave it, and the turn that ends then. `None` for a file outside any cache, which has no name.
    place: Option<(PathBuf, Turn)>,
}

impl Partial {
    /// Stands for a temporary file, in messages.
    pub fn nameless(path: PathBuf) -> Self {
        Self { path, remove: false, place: None }
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        let _ = match &self.place {
            Some(_) if self.remove => fs::remove_file(&self.path),
            Some((left, _)) => rename_unless_taken(&self.path, left),
            None => Ok(()),
        };
    }
}

/// Fails with [`ErrorKind::AlreadyExists`] rather than replace a file.
pub(crate) fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    let mut from = tempfile::TempPath::try_from_path(from)?;
    from.disable_cleanup(true);
    from.persist_noclobber(to).or_else(|failure| match to.symlink_metadata() {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        // Some file systems have neither such a rename nor hard links.
        Err(_) => fs::rename(&failure.path, to),
    })
}

fn is_at(file: &File, path: &Path) -> bool {
    let ours = file.try_clone().and_then(Handle::from_file);
    matches!((ours, Handle::from_path(path)), (Ok(ours), Ok(theirs)) if ours == theirs)
}

/// What to do with a file where the file system has no locks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unlockable {
    Remove,
    Fail,
}

/// Removes a file on which no process has a lock, and tells whether it did, or with `dry_run` would.
pub(crate) fn remove_unless_locked(path: &Path, unlockable: Unlockable, dry_run: bool) -> io::Result<bool> {
    // NFS grants an exclusive lock only to a descriptor that can write.
    let file = match File::options().write(true).open(path).or_else(|_| File::open(path)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
        opened => opened?,
    };
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) if unlockable == Unlockable::Fail => {
            Err(io::Error::new(error.kind(), format!("no lock can tell whether it is in use ({error})")))
        }
        _ if !is_at(&file, path) => Ok(false),
        _ if dry_run => Ok(true),
        _ => match fs::remove_file(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            removed => removed.map(|()| true),
        },
    }
}
