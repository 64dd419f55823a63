//! GeoTIFF elevation grids. Only the strips or tiles under the crop are decoded.
//!
//! The `tiff` crate reads the tags. It does not read the samples: it treats them as a picture's, which it may invert,
//! and knows neither masks nor sparse blocks.

mod codecs;
mod crs;
mod heights;
mod keys;
mod raster;

use std::io::Cursor;

use tiff::decoder::Limits;
use tiff::tags::Tag;

use self::heights::Heights;
use self::keys::Keys;
use self::raster::{Raster, Window};
use super::TerrainOptions;
use super::grid::{Grid, MAX_SAMPLES, axis, window};
use super::units::Units;
use crate::error::{Error, Result, bail};

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

/// Bits of `NewSubfileType`.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;

/// More images than any pyramid of overviews has. A longer chain is a loop.
const MAX_IMAGES: usize = 1000;

fn broken(error: tiff::TiffError) -> Error {
    match error {
        tiff::TiffError::UnsupportedError(cause) => unsupported(cause),
        other => damaged(other),
    }
}

fn unsupported(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("this kind of TIFF cannot be read ({cause}); try `gdal_translate -co COMPRESS=DEFLATE`"))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the TIFF is damaged or cut short ({cause})"))
}

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

fn open(bytes: &[u8]) -> Result<Decoder<'_>> {
    let mut limits = Limits::default();
    // A tag's values are in the file, at a byte or more each, and take 32 bytes each once read.
    limits.decoding_buffer_size = bytes.len().saturating_mul(64);
    Ok(Decoder::new(Cursor::new(bytes)).map_err(broken)?.with_limits(limits))
}

/// `mask` is the content of the `.msk` file beside it, if there is one.
pub(super) fn read(
    bytes: &[u8],
    mask: Option<&[u8]>,
    options: &TerrainOptions,
    notes: &mut Vec<String>,
) -> Result<(Grid, Units)> {
    let mut decoder = open(bytes)?;
    if decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation).map_err(broken)?.is_some_and(|kind| kind > 1) {
        bail!("this is a colour picture, not a grid of heights");
    }
    let raster = Raster::new(bytes, &mut decoder.image_ifd())?;
    let keys = Keys::read(&mut decoder)?;
    let [(x, dx), (y, dy), z] = placement(&mut decoder)?;
    let centre = if keys.code(keys::RASTER_TYPE) == Some(2) { 0.0 } else { 0.5 };
    let [xs, ys] = [axis(x + centre * dx, dx, raster.size[0])?, axis(y + centre * dy, dy, raster.size[1])?];
    let kept = Window { columns: window(&xs, 0, options)?, rows: window(&ys, 1, options)? };
    let (columns, rows) = (kept.columns.len(), kept.rows.len());
    if columns.saturating_mul(rows) > MAX_SAMPLES {
        bail!("{columns} by {rows} samples are more than the limit of {MAX_SAMPLES}; give a `crop`");
    }

    let meaning = Heights::read(&mut decoder, &keys, z, notes)?;
    let mut heights = raster.read(0, &kept, meaning.nodata.unwrap_or(0.0))?;
    heights.iter_mut().for_each(|sample| *sample = meaning.height(*sample, options));
    let mut hide = |mask: Vec<f64>| {
        heights.iter_mut().zip(mask).filter(|(_, shown)| *shown == 0.0).for_each(|(z, _)| *z = f64::NAN);
    };
    if let Some(band) = raster.alpha {
        hide(raster.read(band, &kept, 0.0)?);
    }
    if let Some(mask) = inner_mask(bytes, &mut decoder, raster.size)? {
        hide(mask.read(0, &kept, 0.0)?);
    } else if let Some(mask) = mask {
        hide(outer_mask(mask, raster.size, &kept).map_err(|error| error.at("its .msk file"))?);
    }

    let axes: [Vec<f64>; 2] = [xs[kept.columns].into(), ys[kept.rows].into()];
    let mut units = crs::units(&keys, axes.each_ref().map(|lines| [lines[0], lines[lines.len() - 1]]), notes)?;
    units.vertical = meaning.unit.unwrap_or(units.vertical);
    units.system = keys.horizontal();
    let (plan, vertical) = (units.plan, units.vertical);
    if (plan, vertical) != (1.0, 1.0) {
        notes
            .push(format!("lengths became metres: x and y were multiplied by {plan:.7}, and heights by {vertical:.7}"));
    }
    Ok((Grid { axes, heights }, units))
}

/// For x, y and z, the coordinate of the raster's origin and the step from one sample, or value, to the next.
fn placement(decoder: &mut Decoder) -> Result<[(f64, f64); 3]> {
    let mut numbers = |tag: Tag| decoder.get_tag_f64_vec(tag).unwrap_or_default();
    let (tie, scale) = (numbers(Tag::ModelTiepointTag), numbers(Tag::ModelPixelScaleTag));
    match (&tie[..], &scale[..], &numbers(Tag::ModelTransformationTag)[..]) {
        (&[i, j, k, x, y, z, ..], &[dx, dy, ..], _) => {
            let dz = scale.get(2).copied().unwrap_or(0.0);
            Ok([(x - i * dx, dx), (y + j * dy, -dy), (z - k * dz, dz)])
        }
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, _, _, dz, z, ..]) => Ok([(x, dx), (y, dy), (z, dz)]),
        ([], _, []) => bail!("the TIFF does not say where its samples are; make it a GeoTIFF with `gdal_translate`"),
        _ => bail!("the grid is not aligned with its x and y axes; straighten it with `gdalwarp`"),
    }
}

/// The transparency mask of the first image, among the images that follow it.
fn inner_mask<'a>(bytes: &'a [u8], decoder: &mut Decoder, size: [usize; 2]) -> Result<Option<Raster<'a>>> {
    let mut next = decoder.image_ifd().directory().next();
    for _ in 0..MAX_IMAGES {
        let Some(pointer) = next else { break };
        let directory = decoder.read_directory(pointer).map_err(broken)?;
        let mut tags = decoder.read_directory_tags(&directory);
        let kind = tags.find_tag_unsigned::<u32>(Tag::NewSubfileType).map_err(broken)?.unwrap_or(0);
        match kind & (OVERVIEW | MASK) {
            MASK => return Raster::new(bytes, &mut tags)?.sized(size).map(Some),
            // Another page: any mask after it is its own.
            0 => break,
            _ => next = directory.next(),
        }
    }
    Ok(None)
}

fn outer_mask(bytes: &[u8], size: [usize; 2], kept: &Window) -> Result<Vec<f64>> {
    Raster::new(bytes, &mut open(bytes)?.image_ifd())?.sized(size)?.read(0, kept, 0.0)
}
