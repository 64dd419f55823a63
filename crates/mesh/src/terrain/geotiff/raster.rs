//! The samples of one image of a TIFF: its strips or tiles, predictors and formats of numbers.

use std::ops::Range;

use tiff::decoder::IfdDecoder;
use tiff::tags::Tag;

use super::codecs::Codec;
use super::{broken, damaged, unsupported};
use crate::error::{Result, bail};
use crate::formats::scanner::Number;
use crate::terrain::grid::MAX_SAMPLES;

const MAX_SIDE: usize = 1 << 22;
const LERC_PARAMETERS: u16 = 50674;

/// A rectangle of samples.
pub(super) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    /// Each sample is stored less the one to its left.
    Horizontal,
    /// A row is split into planes of bytes, the highest first, and each byte is stored less the one to its left.
    FloatingPoint,
}

pub(super) struct Raster<'a> {
    file: &'a [u8],
    /// Columns and rows.
    pub size: [usize; 2],
    /// The same of a strip or tile.
    block: [usize; 2],
    /// The band that says where the others are transparent.
    pub alpha: Option<usize>,
    /// The offset and length of each, row by row and then plane by plane.
    blocks: Vec<(usize, usize)>,
    /// The bands that lie side by side in a block.
    interleaved: usize,
    bits: usize,
    number: fn(usize) -> Number,
    big_endian: bool,
    /// Whether the bits of each stored byte are in reverse.
    reversed: bool,
    codec: Codec,
    predictor: Predictor,
}

impl<'a> Raster<'a> {
    pub fn new(file: &'a [u8], tags: &mut IfdDecoder) -> Result<Self> {
        let mut list =
            |tag: Tag| tags.find_tag_unsigned_vec::<usize>(tag).map(Option::unwrap_or_default).map_err(broken);
        let (extra, lerc) = (list(Tag::ExtraSamples)?, list(Tag::from_u16_exhaustive(LERC_PARAMETERS))?);
        let tiled = !list(Tag::TileWidth)?.is_empty();
        let (offsets, lengths) = match list(Tag::TileOffsets)? {
            offsets if offsets.is_empty() => (list(Tag::StripOffsets)?, list(Tag::StripByteCounts)?),
            offsets => (offsets, list(Tag::TileByteCounts)?),
        };
        let mut one = |tag: Tag, default: usize| list(tag).map(|values| values.first().copied().unwrap_or(default));

        let size @ [width, height] = [one(Tag::ImageWidth, 0)?, one(Tag::ImageLength, 0)?];
        if width.max(height) > MAX_SIDE {
            bail!("the image is {width} by {height} samples; the limit is {MAX_SIDE} a side");
        }
        let block = match tiled {
            true => [one(Tag::TileWidth, 0)?, one(Tag::TileLength, 0)?],
            false => [width, one(Tag::RowsPerStrip, height)?.min(height)],
        };
        let (bands, bits) = (one(Tag::SamplesPerPixel, 1)?, one(Tag::BitsPerSample, 1)?);
        if !block.iter().all(|side| (1..=MAX_SIDE).contains(side)) || !(1..1 << 16).contains(&bands) {
            return Err(damaged(format!("its blocks are {} by {} samples, in {bands} bands", block[0], block[1])));
        }
        // Writers differ on the order of the bytes in 24 bits.
        let number: fn(usize) -> Number = match (one(Tag::SampleFormat, 1)?, bits) {
            (1 | 4, 1..=23 | 25..=32 | 64) => Number::Unsigned,
            (2, 8 | 16 | 32 | 64) => Number::Int,
            (3, 16 | 32 | 64) => Number::Float,
            (format, _) => return Err(unsupported(format!("samples of {bits} bits in format {format}"))),
        };
        let predictor = match (one(Tag::Predictor, 1)?, bits) {
            (1, _) => Predictor::None,
            (2, 8 | 16 | 32 | 64) => Predictor::Horizontal,
            (3, 16 | 32 | 64) => Predictor::FloatingPoint,
            (other, _) => return Err(unsupported(format!("predictor {other} on samples of {bits} bits"))),
        };
        let (big_endian, codec) =
            (file.starts_with(b"MM"), Codec::new(one(Tag::Compression, 1)?, lerc.get(1).copied())?);
        // libtiff then packs numbers whose bytes it has swapped.
        if big_endian && bits > 8 && matches!(codec, Codec::Lerc(_)) {
            return Err(unsupported("LERC in a big-endian file"));
        }
        let first_extra = bands.saturating_sub(extra.len());
        Ok(Self {
            file,
            size,
            alpha: (first_extra..bands).find(|&band| band > 0 && matches!(extra[band - first_extra], 1 | 2)),
            block,
            blocks: offsets.into_iter().zip(lengths).collect(),
            interleaved: if one(Tag::PlanarConfiguration, 1)? == 2 { 1 } else { bands },
            bits,
            number,
            big_endian,
            reversed: one(Tag::FillOrder, 1)? == 2,
            codec,
            predictor,
        })
    }

    /// Passes a mask that has the size of its image.
    pub fn sized(self, size: [usize; 2]) -> Result<Self> {
        if self.size != size {
            bail!(
                "the mask is {} by {} samples, and the heights {} by {}",
                self.size[0],
                self.size[1],
                size[0],
                size[1]
            );
        }
        Ok(self)
    }

    /// One band inside a window, row after row. A block that a sparse file leaves out has the value `absent`.
    pub fn read(&self, band: usize, window: &Window, absent: f64) -> Result<Vec<f64>> {
        let [width, height] = self.block;
        let [across, down] = [0, 1].map(|axis| self.size[axis].div_ceil(self.block[axis]));
        let (plane, band) = (band / self.interleaved, band % self.interleaved);
        let overlap = |range: &Range<usize>, start: usize, size: usize| {
            range.start.max(start) - start..range.end.min(start + size) - start
        };
        let mut samples = Vec::new();
        for j in window.rows.start / height..window.rows.end.div_ceil(height) {
            let rows = overlap(&window.rows, j * height, height);
            let mut parts = Vec::new();
            for i in window.columns.start / width..window.columns.end.div_ceil(width) {
                let part = Window { columns: overlap(&window.columns, i * width, width), rows: rows.clone() };
                let index = (plane * down + j) * across + i;
                let values = match self.blocks.get(index) {
                    Some(&(0, _) | &(_, 0)) => Ok(vec![absent; part.columns.len() * rows.len()]),
                    Some(&(offset, length)) => self.decode(offset, length, band, &part),
                    None => Err(damaged("it is not listed")),
                };
                parts.push(values.map_err(|error| error.at(format!("strip or tile {}", index + 1)))?);
            }
            for row in 0..rows.len() {
                for part in &parts {
                    let length = part.len() / rows.len();
                    samples.extend(&part[row * length..][..length]);
                }
            }
        }
        Ok(samples)
    }

    /// A part of one block.
    fn decode(&self, offset: usize, length: usize, band: usize, part: &Window) -> Result<Vec<f64>> {
        let Some(stored) = self.file.get(offset..) else { return Err(damaged("it starts beyond the file's end")) };
        // Some writers overstate the length of the last strip. Whether the samples are all there shows below.
        let stored = &stored[..length.min(stored.len())];
        let turned: Vec<u8> = stored.iter().take_while(|_| self.reversed).map(|byte| byte.reverse_bits()).collect();
        let stored = if self.reversed { &turned } else { stored };
        let per_row = self.block[0] * self.interleaved;
        if per_row.saturating_mul(part.rows.end) > 8 * MAX_SAMPLES {
            bail!("it is too large to decode; cut the image into tiles, with `gdal_translate -co TILED=YES`");
        }
        let places = || part.columns.clone().map(|column| column * self.interleaved + band);

        if let Codec::Lerc(_) = self.codec {
            let values = self.codec.lerc(stored, self.block, self.interleaved)?;
            let rows = values.get(part.rows.start * per_row..part.rows.end * per_row);
            let rows = rows.ok_or_else(|| damaged("it has too few rows"))?.chunks(per_row);
            return Ok(rows.flat_map(|row| places().map(|place| row[place])).collect());
        }
        let row_bytes = (per_row * self.bits).div_ceil(8);
        let mut bytes = self.codec.expand(stored, row_bytes * self.block[1])?;
        let Some(rows) = bytes.get_mut(row_bytes * part.rows.start..row_bytes * part.rows.end) else {
            return Err(damaged("it has too few samples"));
        };
        let mut values = Vec::with_capacity(part.columns.len() * part.rows.len());
        for row in rows.chunks_mut(row_bytes) {
            let big_endian = self.undo_predictor(row);
            values.extend(places().map(|place| self.sample(row, place, big_endian)));
        }
        Ok(values)
    }

    /// Returns whether the row's samples are then big-endian.
    fn undo_predictor(&self, row: &mut [u8]) -> bool {
        let size = self.bits / 8;
        match self.predictor {
            Predictor::None => {}
            Predictor::Horizontal => {
                let stride = size * self.interleaved;
                for start in (stride..row.len()).step_by(size) {
                    let mut carry = 0;
                    for byte in 0..size {
                        let at = start + if self.big_endian { size - 1 - byte } else { byte };
                        carry += u16::from(row[at]) + u16::from(row[at - stride]);
                        (row[at], carry) = (carry as u8, carry >> 8);
                    }
                }
            }
            Predictor::FloatingPoint => {
                (self.interleaved..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - self.interleaved]));
                let (planes, count) = (row.to_vec(), row.len() / size);
                row.iter_mut().enumerate().for_each(|(at, byte)| *byte = planes[at % size * count + at / size]);
                return true;
            }
        }
        self.big_endian
    }

    fn sample(&self, row: &[u8], place: usize, big_endian: bool) -> f64 {
        if !self.bits.is_multiple_of(8) {
            // Such samples are packed from the highest bit down, in either byte order.
            let bits = (place * self.bits..).take(self.bits).map(|bit| row[bit / 8] >> (7 - bit % 8) & 1);
            return bits.fold(0.0, |value, bit| 2.0 * value + f64::from(bit));
        }
        let size = self.bits / 8;
        let bytes = &row[place * size..][..size];
        match (self.number)(size) {
            Number::Float(2) => half::f16::from_bits(Number::Unsigned(2).decode(bytes, big_endian) as u16).into(),
            number => number.decode(bytes, big_endian),
        }
    }
}
