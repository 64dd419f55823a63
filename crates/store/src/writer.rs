//! Writing: chunks are streamed to a partial file, which takes the archive's name only when it is complete.

use std::fs::{self, File};
use std::io::{ErrorKind, Seek, SeekFrom, Write};
use std::path::PathBuf;

use crate::archive::{self, Archive};
use crate::format::{self, BLOCK, Chunk, Framed, INDEX_POSITION, Index};
use crate::partial::{Partial, rename_unless_taken};
use crate::{Error, Name, Recipe};

/// An archive in the making, and the lock that keeps other processes from making it too.
///
/// If the process is killed, the next writer of the same recipe keeps the chunks that pass their checksums: see
/// [`Writer::chunks`]. Dropping a writer removes its file, unless that holds such earlier work and no write failed.
#[derive(Debug)]
pub struct Writer {
    recipe: Recipe,
    name: Name,
    lengths: Vec<u64>,
    /// Where the next frame goes.
    offset: usize,
    /// Before `partial`, so that the next writer finds the file unlocked once it has its turn.
    file: File,
    partial: Partial,
    /// The name that it takes in the end, unless it is temporary.
    destination: Option<PathBuf>,
}

impl Writer {
    /// An archive outside any cache, in the system's temporary directory, that is gone once it is dropped.
    pub fn temporary(recipe: &Recipe) -> Result<Self, Error> {
        let directory = std::env::temp_dir();
        let file = tempfile::tempfile().map_err(Error::io("create a file in", &directory))?;
        Self::resume(recipe, file, Partial::nameless(directory.join(recipe.name().to_string())), None)
    }

    /// Continues `file` after its last sound chunk.
    pub(crate) fn resume(
        recipe: &Recipe,
        file: File,
        partial: Partial,
        destination: Option<PathBuf>,
    ) -> Result<Self, Error> {
        let name = recipe.name();
        let header = format::header(&name);
        let mut writer =
            Self { recipe: recipe.clone(), name, lengths: Vec::new(), offset: BLOCK, partial, file, destination };

        let earlier = archive::map(&writer.file, &writer.partial.path)?;
        while let Some(framed) = Framed::at(&earlier, writer.offset)
            && earlier.starts_with(&header)
            && framed.is_sound(&writer.name, writer.lengths.len())
        {
            writer.lengths.push(framed.chunk.len() as u64);
            writer.offset += format::framed_length(framed.chunk.len());
        }
        drop(earlier);
        writer.partial.remove &= writer.lengths.is_empty();

        let (mut file, offset) = (&writer.file, writer.offset as u64);
        file.write_all(&header)
            .and_then(|()| file.set_len(offset))
            .and_then(|()| file.seek(SeekFrom::Start(offset)))
            .map_err(Error::io("write", &writer.partial.path))?;
        Ok(writer)
    }

    /// The number of chunks written, with those of a writer that died. The caller continues from there.
    pub fn chunks(&self) -> usize {
        self.lengths.len()
    }

    /// The bytes written so far.
    pub fn bytes(&self) -> u64 {
        self.offset as u64
    }

    /// Appends a chunk. After a failure the writer is only good for dropping.
    pub fn push(&mut self, chunk: &Chunk) -> Result<(), Error> {
        self.write(chunk, self.lengths.len())?;
        self.lengths.push(chunk.size() as u64);
        Ok(())
    }

    /// Gives up the lock but keeps the chunks, for a later writer to continue from.
    pub fn suspend(mut self) {
        self.partial.remove = false;
    }

    /// Completes the archive, reads it back, and gives it its name. `program` is recorded as its maker.
    ///
    /// There is no `fsync`: what a power cut tears fails its checksums and is made again.
    pub fn finish(mut self, program: &str) -> Result<Archive, Error> {
        let lengths = std::mem::take(&mut self.lengths);
        let index = Index { program: program.to_owned(), recipe: self.recipe.clone(), lengths };
        let trailer = format::trailer(self.offset);
        self.write(&Chunk::encode(&index), INDEX_POSITION)?;
        self.file.write_all(&trailer).map_err(Error::io("write", &self.partial.path))?;

        let Some(destination) = self.destination.take() else {
            return Archive::from_file(&self.file, &self.partial.path);
        };
        // Opened before the rename, so that garbage collection cannot slip in between.
        let reader = File::open(&self.partial.path).map_err(Error::io("open", &self.partial.path))?;
        // From here on the file is needed only if it cannot be named.
        self.partial.remove = true;
        let named = match rename_unless_taken(&self.partial.path, &destination) {
            // Another node was first. On a network file system, replacing its file would pull that from under its maps.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => match Archive::open(&destination) {
                Ok(archive) if archive.recipe().name() == self.name => return Ok(archive),
                Err(error @ Error::Newer { .. }) => return Err(error),
                _ => fs::rename(&self.partial.path, &destination),
            },
            named => named,
        };
        self.partial.remove = named.is_ok();
        named.map_err(Error::io("create", &destination))?;
        drop(self);
        Archive::from_file(&reader, &destination)
    }

    fn write(&mut self, chunk: &Chunk, position: usize) -> Result<(), Error> {
        let length = format::framed_length(chunk.size());
        let frame = format::frame(&self.name, position, chunk.size(), chunk.checksum);
        for bytes in [&frame, chunk.bytes.as_slice(), &[0; BLOCK][..length - BLOCK - chunk.size()]] {
            if let Err(error) = self.file.write_all(bytes) {
                // Most often the disk is full, and others need the room.
                self.partial.remove = self.destination.is_some();
                return Err(Error::io("write", &self.partial.path)(error));
            }
        }
        self.offset += length;
        Ok(())
    }
}
