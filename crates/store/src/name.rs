//! Keys, and the file names made from them.

use std::fmt;
use std::fs::File;
use std::io;
use std::path::Path;

use rkyv::{Archive, Deserialize, Serialize};

/// The ending of a finished archive's file name.
pub(crate) const FINISHED: &str = ".hrad";
/// The ending of an archive that is being written, or whose writer died.
pub(crate) const PARTIAL: &str = ".partial";
/// The ending of the file by which writers take turns.
pub(crate) const LOCK: &str = ".lock";

/// A BLAKE3 digest. It is displayed as 64 hexadecimal digits.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub(crate) [u8; 32]);

impl Key {
    /// The digest of a list of byte strings. Their lengths count, so that moving a boundary changes the key.
    pub fn of<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let mut hasher = blake3::Hasher::new();
        for piece in pieces {
            hasher.update(&(piece.len() as u64).to_le_bytes()).update(piece);
        }
        Self(hasher.finalize().into())
    }

    /// Its 32 bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The digest of a file's content, as `b3sum` prints it.
    pub fn of_file(path: &Path) -> io::Result<Self> {
        Ok(Self(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().into()))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&blake3::Hash::from(self.0).to_hex())
    }
}

/// One of the archives into which a result is split. It is displayed as `number/count`.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Part {
    /// How many parts there are.
    pub count: u32,
    /// Which this is, from 1 to `count`.
    pub number: u32,
}

impl Part {
    /// A result that is not split.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Every part of a split into `count`.
    pub fn all(count: u32) -> impl Iterator<Item = Self> {
        (1..=count).map(move |number| Self { number, count })
    }
}

impl fmt::Display for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

/// What an archive goes by in the cache: `KIND-KEY`, or `KIND-KEY-3of8` for a part.
///
/// The parts of a result share its key, so that a directory listing tells how it was split.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Name {
    /// What sort of thing it holds.
    pub kind: String,
    /// The key of its recipe.
    pub key: Key,
    /// Which part of the result it holds.
    pub part: Part,
}

impl Name {
    /// Reads what `Display` writes, and nothing else.
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split('-');
        let kind = words.next().filter(|kind| is_kind(kind))?.to_owned();
        let key = Key(blake3::Hash::from_hex(words.next()?).ok()?.into());
        let part = match words.next() {
            None => Part::WHOLE,
            Some(word) => {
                let (number, count) = word.split_once("of")?;
                Part { number: number.parse().ok()?, count: count.parse().ok()? }
            }
        };
        let name = Self { kind, key, part };
        ((1..=part.count).contains(&part.number) && name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{}", self.kind, self.key)?;
        if self.part != Part::WHOLE {
            write!(formatter, "-{}of{}", self.part.number, self.part.count)?;
        }
        Ok(())
    }
}

/// Whether `kind` fits both a file name and the header.
pub(crate) fn is_kind(kind: &str) -> bool {
    (1..=16).contains(&kind.len()) && kind.bytes().all(|byte| byte.is_ascii_lowercase())
}
