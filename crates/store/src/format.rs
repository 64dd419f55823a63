//! The bytes of an archive.
//!
//! ```text
//! header | frame chunk | frame chunk | ... | frame index | trailer
//! ```
//!
//! Header, frames and trailer are one block of 64 bytes each, and chunks are padded with zeros to whole blocks. A
//! reader computes each block again from what it describes and compares, so no byte is left unchecked. Frames let a
//! writer keep the sound chunks of a file whose writer died before the index.

use rkyv::api::high::{HighSerializer, to_bytes_in};
use rkyv::rancor::Panic;
use rkyv::ser::allocator::ArenaHandle;
use rkyv::util::AlignedVec;
use rkyv::{Archive, Deserialize, Serialize};
use twox_hash::XxHash3_128;

use crate::{Key, Name, Recipe};

/// The version of the container that this crate writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

/// The alignment of every chunk: a cache line, and the widest SIMD vector.
pub(crate) const BLOCK: usize = 64;
pub(crate) const MAGIC: &[u8; 8] = b"HRADARCH";
const END: &[u8; 8] = b"HRADDONE";

pub(crate) type Block = [u8; BLOCK];

/// The last chunk.
#[derive(Archive, Serialize, Deserialize, Debug)]
pub(crate) struct Index {
    pub program: String,
    pub recipe: Recipe,
    /// The length of each earlier chunk, without frame or padding.
    pub lengths: Vec<u64>,
}

/// A value serialised and checksummed. That is most of the work of writing, and any thread can do it.
#[derive(Debug)]
pub struct Chunk {
    pub(crate) bytes: AlignedVec<BLOCK>,
    pub(crate) checksum: u128,
}

impl Chunk {
    /// Serialises `value`.
    pub fn encode<T>(value: &T) -> Self
    where
        T: for<'a> Serialize<HighSerializer<AlignedVec<BLOCK>, ArenaHandle<'a>, Panic>>,
    {
        let Ok(bytes) = to_bytes_in::<_, Panic>(value, AlignedVec::new());
        Self { checksum: checksum(&bytes), bytes }
    }

    /// The memory that it holds, in bytes.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }
}

/// XXH3 runs at the speed of memory, several times that of BLAKE3, and the threat is decay, not forgery.
pub(crate) fn checksum(bytes: &[u8]) -> u128 {
    XxHash3_128::oneshot(bytes)
}

pub(crate) fn header(name: &Name) -> Block {
    let mut block = [0; BLOCK];
    block[..8].copy_from_slice(MAGIC);
    block[8..12].copy_from_slice(&FORMAT_VERSION.to_le_bytes());
    block[12..12 + name.kind.len()].copy_from_slice(name.kind.as_bytes());
    block[28..60].copy_from_slice(&name.key.0);
    let check = header_check(&block);
    block[60..].copy_from_slice(&check);
    block
}

/// Tells a later format from a flipped bit in the version. Every format keeps magic, version and check in place.
pub(crate) fn header_check(block: &Block) -> [u8; 4] {
    std::array::from_fn(|i| blake3::hash(&block[..60]).as_bytes()[i])
}

/// The block before a chunk. Its seal ties the chunk to its place in this very archive.
pub(crate) fn frame(name: &Name, position: usize, length: usize, checksum: u128) -> Block {
    let mut block = [0; BLOCK];
    block[..8].copy_from_slice(&(length as u64).to_le_bytes());
    block[8..16].copy_from_slice(&(position as u64).to_le_bytes());
    block[16..32].copy_from_slice(&checksum.to_le_bytes());
    let seal = Key::of([name.to_string().as_bytes(), &block[..32]]);
    block[32..].copy_from_slice(&seal.0);
    block
}

pub(crate) fn trailer(index_offset: usize) -> Block {
    let mut block = [0; BLOCK];
    block[..8].copy_from_slice(&(index_offset as u64).to_le_bytes());
    block[BLOCK - 8..].copy_from_slice(END);
    block
}

/// The number with which a frame or the trailer starts.
pub(crate) fn leading_number(block: &Block) -> Option<usize> {
    usize::try_from(u64::from_le_bytes(*block.first_chunk()?)).ok()
}

/// The bytes that a chunk takes with its frame and padding.
pub(crate) fn framed_length(length: usize) -> usize {
    BLOCK + length.next_multiple_of(BLOCK)
}

/// A chunk as it lies in a file, not yet checked.
pub(crate) struct Framed<'a> {
    frame: &'a Block,
    pub chunk: &'a [u8],
    padding: &'a [u8],
}

impl<'a> Framed<'a> {
    /// The chunk whose frame is at `offset`, if the file is long enough to hold it.
    pub fn at(file: &'a [u8], offset: usize) -> Option<Self> {
        let (frame, rest) = file.get(offset..)?.split_first_chunk()?;
        let (chunk, rest) = rest.split_at_checked(leading_number(frame)?)?;
        Some(Self { frame, chunk, padding: rest.get(..chunk.len().next_multiple_of(BLOCK) - chunk.len())? })
    }

    /// Whether it is, byte for byte, what was written at this `position` of this archive.
    pub fn is_sound(&self, name: &Name, position: usize) -> bool {
        *self.frame == frame(name, position, self.chunk.len(), checksum(self.chunk))
            && self.padding.iter().all(|&byte| byte == 0)
    }

    /// Whether the chunk alone matches the checksum, for the index, which must be read to learn the name.
    pub fn matches_checksum(&self) -> bool {
        self.frame[16..32] == checksum(self.chunk).to_le_bytes()
    }
}

/// The position in the frame of the index, which no other chunk can have.
pub(crate) const INDEX_POSITION: usize = u32::MAX as usize;
