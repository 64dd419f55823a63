//! The compressions of a TIFF's strips and tiles.

use std::io::Read;

use weezl::{BitOrder, LzwStatus};

use super::{damaged, unsupported};
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) enum Codec {
    None,
    Lzw,
    Deflate,
    PackBits,
    Lzma,
    Zstd,
    /// With the compression that was applied after it.
    Lerc(&'static Codec),
}

impl Codec {
    /// From the tag `Compression`, and the second of `LercParameters`.
    pub fn new(code: usize, after_lerc: Option<usize>) -> Result<Self> {
        Ok(match (code, after_lerc) {
            (1, _) => Self::None,
            (5, _) => Self::Lzw,
            (8 | 32946, _) => Self::Deflate,
            (32773, _) => Self::PackBits,
            (34925, _) => Self::Lzma,
            (50000 | 34926, _) => Self::Zstd,
            (34887, None | Some(0)) => Self::Lerc(&Self::None),
            (34887, Some(1)) => Self::Lerc(&Self::Deflate),
            (34887, Some(2)) => Self::Lerc(&Self::Zstd),
            (6 | 7, _) => return Err(unsupported("JPEG compression")),
            _ => return Err(unsupported(format!("compression {code}"))),
        })
    }

    /// At most `limit` bytes, which for LERC are still its own. Memory grows with what the block really holds.
    pub fn expand(self, stored: &[u8], limit: usize) -> Result<Vec<u8>> {
        let drain = |stream: &mut dyn Read| {
            let mut bytes = Vec::new();
            // One byte more takes a stream to its end, and so past its checksum.
            stream.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(damaged).map(|_| bytes)
        };
        match self {
            Self::None => Ok(stored[..limit.min(stored.len())].to_vec()),
            Self::Lzw => lzw(stored, limit),
            Self::Deflate => drain(&mut flate2::read::ZlibDecoder::new(stored)),
            Self::PackBits => Ok(pack_bits(stored, limit)),
            // The strongest preset has a dictionary of 64 MiB; the limit is in KiB.
            Self::Lzma => drain(&mut lzma_rust2::XzReader::new_mem_limit(stored, false, 128 << 10)),
            Self::Zstd => drain(&mut ruzstd::decoding::StreamingDecoder::new(stored).map_err(damaged)?),
            Self::Lerc(outer) => outer.expand(stored, limit),
        }
    }

    /// The samples of a LERC block of at most `size` pixels; NaN where its own mask hides them.
    pub fn lerc(self, stored: &[u8], size: [usize; 2], bands: usize) -> Result<Vec<f64>> {
        // At worst it holds every sample as a double, and a mask.
        let blob = self.expand(stored, (size[0] * size[1]).saturating_mul(10 * bands).saturating_add(1 << 10))?;
        let shape = lerc_reader::inspect_first(&blob).map_err(damaged)?;
        if (shape.width as usize, shape.depth as usize) != (size[0], bands) || shape.height as usize > size[1] {
            let (width, height, depth) = (shape.width, shape.height, shape.depth);
            return Err(unsupported(format!("a LERC block of {width} by {height} samples in {depth} bands")));
        }
        let mut block = lerc_reader::decode_first_to_f64(&blob).map_err(damaged)?;
        for (pixel, _) in block.pixels.chunks_mut(bands).zip(block.mask.iter().flatten()).filter(|pair| *pair.1 == 0) {
            pixel.fill(f64::NAN);
        }
        Ok(block.pixels)
    }
}

/// As libtiff does, this asks for no end code.
fn lzw(mut stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8);
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while bytes.len() < limit {
        let step = decoder.decode_bytes(stored, &mut buffer);
        stored = &stored[step.consumed_in..];
        bytes.extend(&buffer[..step.consumed_out]);
        match step.status {
            Err(error) if bytes.len() < limit => return Err(damaged(error)),
            Ok(LzwStatus::Done) | Err(_) => break,
            Ok(_) if step.consumed_in + step.consumed_out == 0 => break,
            Ok(_) => {}
        }
    }
    Ok(bytes)
}

/// A signed byte n leads n + 1 bytes as they are, or, if it is negative, one byte that stands for 1 - n.
fn pack_bits(stored: &[u8], limit: usize) -> Vec<u8> {
    let (mut bytes, mut stored) = (Vec::new(), stored.iter().copied());
    while let Some(lead) = stored.next().filter(|_| bytes.len() < limit) {
        match usize::from(lead) {
            lead @ 0..128 => bytes.extend(stored.by_ref().take(lead + 1)),
            128 => {}
            lead => bytes.extend(stored.next().into_iter().cycle().take(257 - lead)),
        }
    }
    bytes
}
