//! The binary arrays of VTK's XML files: raw or in base64, whole or in compressed blocks.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::error::{Error, Result, bail};
use crate::formats::scanner::Number;

/// The most bytes in one array: the corners of the largest mesh, at eight bytes each.
const MAX_BYTES: f64 = 32.0 * crate::error::MAX_TETRAHEDRA as f64;

#[derive(Clone, Copy)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

/// How a file stores all of its binary arrays.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub big_endian: bool,
    pub header: Number,
    pub compressor: Option<Compressor>,
}

/// The stored bytes, from the start of an array.
pub(super) struct Source<'a> {
    rest: &'a [u8],
    base64: bool,
    /// Bytes that were decoded but not yet asked for.
    spare: Vec<u8>,
}

impl<'a> Source<'a> {
    pub fn new(rest: &'a [u8], base64: bool) -> Self {
        Self { rest, base64, spare: Vec::new() }
    }

    /// Some writers encode the header and the data as one base64 string, and others pad each. Decoding no more than is
    /// asked for reads both.
    fn take(&mut self, count: usize) -> Result<Vec<u8>> {
        while self.spare.len() < count {
            let wanted = count - self.spare.len();
            let stored = if self.base64 { wanted.div_ceil(3).saturating_mul(4) } else { wanted };
            let Some((taken, rest)) = self.rest.split_at_checked(stored) else {
                bail!("{count} bytes are announced, but the data ends sooner; the file may be cut short");
            };
            self.rest = rest;
            if self.base64 {
                STANDARD.decode_vec(taken, &mut self.spare).map_err(|error| Error::new(error).at("bad base64"))?;
            } else {
                self.spare.extend(taken);
            }
        }
        let spare = self.spare.split_off(count);
        Ok(std::mem::replace(&mut self.spare, spare))
    }
}

impl Encoding {
    pub fn read(&self, mut source: Source, kind: Number) -> Result<Vec<f64>> {
        let bytes = match self.compressor {
            Some(compressor) => self.unpack(&mut source, compressor)?,
            None => {
                let length = self.sizes(&mut source, 1)?[0];
                source.take(length)?
            }
        };
        Ok(bytes.chunks_exact(kind.size()).map(|bytes| kind.decode(bytes, self.big_endian)).collect())
    }

    fn sizes(&self, source: &mut Source, count: usize) -> Result<Vec<usize>> {
        let bytes = source.take(count.saturating_mul(self.header.size()))?;
        Ok(bytes.chunks(self.header.size()).map(|size| self.header.decode(size, self.big_endian) as usize).collect())
    }

    /// The header is the number of blocks, their size, the size of a shorter last one, and each one's packed size.
    fn unpack(&self, source: &mut Source, compressor: Compressor) -> Result<Vec<u8>> {
        let header = self.sizes(source, 3)?;
        let (blocks, full, last) = (header[0], header[1], header[2]);
        if blocks as f64 * full as f64 > MAX_BYTES || last > full {
            bail!("the header announces {blocks} blocks of {full} bytes, the last of {last}, which cannot be right");
        }
        let mut bytes = Vec::new();
        for (block, packed) in self.sizes(source, blocks)?.into_iter().enumerate() {
            let size = if block + 1 == blocks && last > 0 { last } else { full };
            match compressor.expand(&source.take(packed)?, size) {
                Some(expanded) if expanded.len() == size => bytes.extend(expanded),
                _ => bail!("compressed block {} of {blocks} is damaged", block + 1),
            }
        }
        Ok(bytes)
    }
}

impl Compressor {
    /// Memory grows with what the block really holds, not with the `size` that it claims.
    fn expand(self, packed: &[u8], size: usize) -> Option<Vec<u8>> {
        let drain = |stream: &mut dyn Read| {
            let mut bytes = Vec::new();
            stream.take((size as u64).saturating_add(1)).read_to_end(&mut bytes).ok().map(|_| bytes)
        };
        match self {
            Self::Zlib => drain(&mut flate2::read::ZlibDecoder::new(packed)),
            // No LZ4 block grows more than 255 times.
            Self::Lz4 => lz4_flex::decompress(packed, size.min(packed.len().saturating_mul(255))).ok(),
            // The strongest preset has a dictionary of 64 MiB; the limit is in KiB.
            Self::Lzma => drain(&mut lzma_rust2::XzReader::new_mem_limit(packed, false, 128 << 10)),
        }
    }
}
