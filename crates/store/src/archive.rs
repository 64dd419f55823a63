//! Reading: an archive is mapped, checked in full, and then used in place.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use memmap2::Mmap;
use rayon::prelude::*;
use rkyv::api::high::{HighDeserializer, HighValidator};
use rkyv::bytecheck::CheckBytes;
use rkyv::rancor;

use crate::format::{self, BLOCK, FORMAT_VERSION, Framed, INDEX_POSITION, Index, MAGIC};
use crate::{Error, Recipe};

/// A mapped archive whose every byte has passed its checksum. While it lives, garbage collection spares its file.
#[derive(Debug)]
pub struct Archive {
    path: PathBuf,
    map: Mmap,
    index: Index,
    chunks: Vec<Range<usize>>,
}

impl Archive {
    /// Maps and checks the file at `path`, whatever its name. This does not count as a use of it.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::from_file(&open_unnoticed(path).map_err(Error::io("open", path))?, path)
    }

    /// The recipe of the file at `path`, without reading or checking its chunks.
    pub fn peek(path: &Path) -> Result<Recipe, Error> {
        let file = open_unnoticed(path).map_err(Error::io("open", path))?;
        Ok(read_index(&map(&file, path)?, path)?.0.recipe)
    }

    /// Whether the file at `path` starts as an archive does.
    pub fn is_archive(path: &Path) -> io::Result<bool> {
        let mut start = Vec::new();
        io::Read::read_to_end(&mut io::Read::take(open_unnoticed(path)?, MAGIC.len() as u64), &mut start)?;
        Ok(start == MAGIC)
    }

    pub(crate) fn from_file(file: &File, path: &Path) -> Result<Self, Error> {
        // The lock belongs to the open file, which the map keeps alive after the descriptor is closed; a solve from
        // thousands of shards thus holds no descriptors. Without locks, unlinking still leaves a local map valid.
        let _ = file.lock_shared();
        let map = map(file, path)?;
        let (index, chunks) = read_index(&map, path)?;
        let name = index.recipe.name();
        let unsound = chunks.par_iter().enumerate().position_first(|(position, range)| {
            !Framed::at(&map, range.start - BLOCK)
                .is_some_and(|framed| framed.chunk.len() == range.len() && framed.is_sound(&name, position))
        });
        match unsound {
            Some(position) => {
                Err(Error::damaged(path, format!("chunk {} of {} fails its checksum", position + 1, chunks.len())))
            }
            None => Ok(Self { path: path.to_owned(), map, index, chunks }),
        }
    }

    /// Where it was found.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The program and version that wrote it.
    pub fn program(&self) -> &str {
        &self.index.program
    }

    /// What it was made from.
    pub fn recipe(&self) -> &Recipe {
        &self.index.recipe
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        self.map.len() as u64
    }

    /// The number of chunks.
    pub fn chunks(&self) -> usize {
        self.chunks.len()
    }

    /// One chunk in place, after rkyv has checked that it has the structure of a `T`.
    pub fn get<T>(&self, position: usize) -> Result<&T::Archived, Error>
    where
        T: rkyv::Archive<Archived: for<'a> CheckBytes<HighValidator<'a, rancor::Error>>>,
    {
        let range = self.chunks.get(position).ok_or_else(|| self.unexpected(position))?;
        rkyv::access(&self.map[range.clone()]).map_err(|_| self.unexpected(position))
    }

    /// A copy of one chunk.
    pub fn load<T>(&self, position: usize) -> Result<T, Error>
    where
        T: rkyv::Archive,
        T::Archived: for<'a> CheckBytes<HighValidator<'a, rancor::Error>>
            + rkyv::Deserialize<T, HighDeserializer<rancor::Error>>,
    {
        rkyv::deserialize(self.get::<T>(position)?).map_err(|_| self.unexpected(position))
    }

    fn unexpected(&self, position: usize) -> Error {
        let kind = &self.index.recipe.kind;
        Error::damaged(&self.path, format!("chunk {} is not what a {kind} archive holds there", position + 1))
    }
}

/// Opens without moving the access time, by which garbage collection tells the last use.
pub(crate) fn open_unnoticed(path: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::fs::OpenOptionsExt;
        // Only the file's owner may ask for this.
        if let Ok(file) = File::options().read(true).custom_flags(libc::O_NOATIME).open(path) {
            return Ok(file);
        }
    }
    File::open(path)
}

pub(crate) fn map(file: &File, path: &Path) -> Result<Mmap, Error> {
    // SAFETY: a map is sound while nobody changes the file. A finished archive is only ever renamed over or
    // unlinked, and neither touches its content; a partial one is mapped only by the holder of its lock.
    unsafe { Mmap::map(file) }.map_err(Error::io("map", path))
}

/// Checks header, trailer and index, and finds the chunks.
fn read_index(file: &[u8], path: &Path) -> Result<(Index, Vec<Range<usize>>), Error> {
    let damaged = |cause: &str| Error::damaged(path, cause);
    let (Some(header), Some(trailer)) = (file.first_chunk::<BLOCK>(), file.last_chunk::<BLOCK>()) else {
        return Err(damaged("it is cut short"));
    };
    check_version(header, path)?;
    let offset = format::leading_number(trailer)
        .filter(|&offset| *trailer == format::trailer(offset))
        .ok_or_else(|| damaged("it is cut short, or its last bytes have changed"))?;

    let bad_index = || damaged("its index fails its checksum");
    let framed = Framed::at(file, offset).filter(Framed::matches_checksum).ok_or_else(bad_index)?;
    let index: Index = rkyv::from_bytes::<_, rancor::Error>(framed.chunk).map_err(|_| bad_index())?;
    let name = index.recipe.name();
    if !framed.is_sound(&name, INDEX_POSITION) || !crate::name::is_kind(&name.kind) || *header != format::header(&name)
    {
        return Err(bad_index());
    }

    let mut chunks = Vec::with_capacity(index.lengths.len());
    let mut next = BLOCK;
    for &length in &index.lengths {
        if length > offset as u64 || next > offset {
            return Err(bad_index());
        }
        chunks.push(next + BLOCK..next + BLOCK + length as usize);
        next += format::framed_length(length as usize);
    }
    if next != offset || offset + format::framed_length(framed.chunk.len()) + BLOCK != file.len() {
        return Err(damaged("its length is not the one that its index gives"));
    }
    Ok((index, chunks))
}

fn check_version(header: &format::Block, path: &Path) -> Result<(), Error> {
    if !header.starts_with(MAGIC) {
        return Err(Error::damaged(path, "it does not start as an archive does"));
    }
    let version = u32::from_le_bytes(std::array::from_fn(|i| header[8 + i]));
    match (header[60..] == format::header_check(header), version > FORMAT_VERSION) {
        (true, false) => Ok(()),
        (true, true) => Err(Error::Newer { path: path.to_owned(), version }),
        (false, false) => Err(Error::damaged(path, "its header fails its checksum")),
        (false, true) => Err(Error::damaged(
            path,
            format!(
                "its header fails its checksum, and gives format version {version}, newer than the version \
                 {FORMAT_VERSION} that this program reads"
            ),
        )),
    }
}
