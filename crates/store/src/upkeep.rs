//! Listing the cache and collecting its garbage.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::name::{FINISHED, LOCK, PARTIAL};
use crate::partial::{Turn, Unlockable, remove_unless_locked};
use crate::{Error, Name, Owner, Store};

/// One of the cache's own files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The archive that it holds, by its file name.
    pub name: Name,
    /// The file.
    pub path: PathBuf,
    /// Its size.
    pub bytes: u64,
    /// The time since it was last written or used.
    pub idle: Duration,
    /// Whether it is complete, and not being written or left by a writer that died.
    pub finished: bool,
}

/// What garbage collection removes, besides partial files whose writer died.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// Archives that have been idle for this long go.
    pub idle: Option<Duration>,
    /// Archives go, the longest idle first, until the rest fit in this many bytes.
    pub bytes: Option<u64>,
}

/// What garbage collection did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Collection {
    /// The files that went.
    pub removed: Vec<Entry>,
    /// The files that should have gone, but that a process is using.
    pub in_use: Vec<Entry>,
    /// The size of all that stays.
    pub kept_bytes: u64,
}

impl Store {
    /// The cache's own files, the longest idle first. Anything else in its directory is ignored.
    pub fn entries(&self) -> Result<Vec<Entry>, Error> {
        let listing = match fs::read_dir(self.directory()) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            listing => listing.map_err(Error::io("list the cache", self.directory()))?,
        };
        let now = SystemTime::now();
        let mut entries = Vec::new();
        for file in listing {
            let file = file.map_err(Error::io("list the cache", self.directory()))?;
            let Some((name, finished)) = file.file_name().to_str().and_then(parse_file_name) else { continue };
            // It may have been renamed since it was listed.
            let Some(metadata) = fs::metadata(file.path()).ok().filter(fs::Metadata::is_file) else { continue };
            let used = [metadata.accessed(), metadata.modified()].into_iter().flatten().max().unwrap_or(now);
            let idle = now.duration_since(used).unwrap_or_default();
            entries.push(Entry { name, path: file.path(), bytes: metadata.len(), idle, finished });
        }
        entries.sort_by(|a, b| b.idle.cmp(&a.idle).then_with(|| a.name.cmp(&b.name)));
        Ok(entries)
    }

    /// Removes a file unless a process is using it, and tells whether it did.
    pub fn remove(&self, entry: &Entry) -> Result<bool, Error> {
        entry.remove(false)
    }

    /// Removes what is beyond `limits` and not in use; with `dry_run`, only tells what that is.
    pub fn collect(&self, limits: Limits, dry_run: bool) -> Result<Collection, Error> {
        let mut entries = self.entries()?;
        entries.sort_by_key(|entry| entry.finished);
        let kept_bytes = entries.iter().map(|entry| entry.bytes).sum();
        let mut collection = Collection { kept_bytes, ..Collection::default() };
        for entry in entries {
            let too_old = limits.idle.is_some_and(|limit| entry.idle >= limit);
            let too_much = limits.bytes.is_some_and(|limit| collection.kept_bytes > limit);
            if entry.finished && !too_old && !too_much {
                continue;
            }
            if entry.remove(dry_run)? {
                collection.kept_bytes -= entry.bytes;
                collection.removed.push(entry);
            } else {
                collection.in_use.push(entry);
            }
        }
        // A turn that ends removes the lock file, unless that leads to someone's work.
        for file in fs::read_dir(self.directory()).into_iter().flatten().flatten().filter(|_| !dry_run) {
            if let Some(name) = file.file_name().to_str().and_then(|name| Name::parse(name.strip_suffix(LOCK)?)) {
                drop(Turn::take(self.directory(), &name));
            }
        }
        Ok(collection)
    }
}

impl Entry {
    fn remove(&self, dry_run: bool) -> Result<bool, Error> {
        let file_name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let mark = file_name.strip_suffix(PARTIAL).and_then(|stem| Some(stem.split_once('.')?.1));
        // That no lock is seen does not show that a writer on another node has gone.
        if mark.is_some_and(|mark| !Owner::has_given_up(Owner::parse(mark), self.idle)) {
            return Ok(false);
        }
        let unlockable = if self.finished { Unlockable::Fail } else { Unlockable::Remove };
        remove_unless_locked(&self.path, unlockable, dry_run).map_err(Error::io("remove", &self.path))
    }
}

/// The archive that a file holds, and whether it is finished.
fn parse_file_name(file_name: &str) -> Option<(Name, bool)> {
    if let Some(stem) = file_name.strip_suffix(FINISHED) {
        return Some((Name::parse(stem)?, true));
    }
    let stem = file_name.strip_suffix(PARTIAL)?;
    Some((Name::parse(stem.split_once('.').map_or(stem, |(name, _owner)| name))?, false))
}
