//! The cache directory.

use std::fs::{self, File, FileTimes};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::name::FINISHED;
use crate::partial::Turn;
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
    /// several claims with no risk of deadlock. Where locks do not reach, several processes may each be given it.
    pub fn claim(&self, recipe: &Recipe) -> Result<Claim, Error> {
        let name = recipe.name();
        let refusal = |error: io::Error| match error.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Error::ReadOnly(self.directory.clone()),
            _ => Error::io("write to the cache", &self.directory)(error),
        };
        fs::create_dir_all(&self.directory).map_err(refusal)?;
        let Some(turn) = Turn::take(&self.directory, &name).map_err(refusal)? else { return Ok(Claim::Busy) };
        match self.open(&name) {
            Ok(None) | Err(Error::Damaged { .. }) => {}
            Ok(Some(archive)) => return Ok(Claim::Made(archive)),
            Err(error) => return Err(error),
        }
        let Some((file, partial)) = turn.begin().map_err(refusal)? else { return Ok(Claim::Busy) };
        Writer::resume(recipe, file, partial, Some(self.path(&name))).map(Claim::Mine)
    }

    /// The bytes that can still be written to the cache's file system, if it tells.
    pub fn free_bytes(&self) -> Option<u64> {
        let directory = std::path::absolute(&self.directory).ok()?;
        fs4::available_space(directory.ancestors().find(|path| path.exists())?).ok()
    }
}
