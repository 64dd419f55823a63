//! GeoTIFF elevation grids. Only the strips or tiles under the crop are decoded.

use std::io::Cursor;
use std::ops::Range;

use tiff::decoder::ifd::Value;
use tiff::decoder::{DecodingResult, Limits};
use tiff::tags::Tag;

use super::TerrainOptions;
use super::grid::{Grid, MAX_SAMPLES, axis, window};
use super::units::Units;
use crate::error::{Error, Result, bail};

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const MAX_SIDE: u32 = 1 << 22;
const GDAL_METADATA: u16 = 42112;

// Keys of the GeoTIFF directory.
const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const PROJECTION: u16 = 3072;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_UNIT: u16 = 4099;

fn broken(error: tiff::TiffError) -> Error {
    match error {
        tiff::TiffError::UnsupportedError(cause) => {
            Error::new(format!("this kind of TIFF cannot be read ({cause}); try `gdal_translate -co COMPRESS=DEFLATE`"))
        }
        other => Error::new(format!("the TIFF is damaged or cut short ({other})")),
    }
}

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub(super) fn read(bytes: &[u8], options: &TerrainOptions, notes: &mut Vec<String>) -> Result<(Grid, Units)> {
    let mut limits = Limits::default();
    // Neither LZW nor deflate packs more than a few thousand bytes into one.
    limits.decoding_buffer_size = bytes.len().saturating_mul(4096).min(8 * MAX_SAMPLES);
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(broken)?.with_limits(limits);
    let (width, height) = decoder.dimensions().map_err(broken)?;
    if width.max(height) > MAX_SIDE {
        bail!("the image is {width} by {height} samples; the limit is {MAX_SIDE} a side");
    }
    if decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation).map_err(broken)?.is_some_and(|kind| kind > 1) {
        bail!("this is a colour picture, not a grid of heights");
    }
    let directory = decoder.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag).map_err(broken)?.unwrap_or_default();
    // After a header, each entry is a key, where its value is (0 for here), a count and the value.
    let key = |key: u16| directory.as_chunks::<4>().0.iter().skip(1).find(|e| e[0] == key && e[1] == 0).map(|e| e[3]);

    let [(x, dx), (y, dy)] = placement(&mut decoder)?;
    let centre = if key(RASTER_TYPE) == Some(2) { 0.0 } else { 0.5 };
    let [xs, ys] = [axis(x + centre * dx, dx, width as usize)?, axis(y + centre * dy, dy, height as usize)?];
    let (columns, rows) = (window(&xs, 0, options)?, window(&ys, 1, options)?);
    if columns.len().saturating_mul(rows.len()) > MAX_SAMPLES {
        bail!("{} by {} samples are more than the limit of {MAX_SAMPLES}; give a `crop`", columns.len(), rows.len());
    }
    let mut heights = samples(&mut decoder, width as usize, &columns, &rows)?;

    let mut words = |tag: Tag| decoder.find_tag(tag).and_then(|found| found.map(Value::into_string).transpose());
    let nodata = words(Tag::GdalNodata).map_err(broken)?.and_then(|word| word.trim().parse().ok()).unwrap_or(f64::NAN);
    let metadata = words(Tag::from_u16_exhaustive(GDAL_METADATA)).map_err(broken)?.unwrap_or_default();
    let (scale, offset) = (gdal_item(&metadata, "scale").unwrap_or(1.0), gdal_item(&metadata, "offset").unwrap_or(0.0));
    for z in &mut heights {
        // The tag is written in decimals, and the samples may be 32-bit floats.
        let void = *z == nodata || *z == f64::from(nodata as f32) || options.nodata == Some(*z);
        *z = if void { f64::NAN } else { *z * scale + offset };
    }

    let metres_in = |unit: u16| match key(unit) {
        Some(9002) => Ok(Some(0.3048)),
        Some(9003) => Ok(Some(1200.0 / 3937.0)),
        Some(9001) => Ok(Some(1.0)),
        None | Some(0 | 32767) => Ok(None),
        Some(code) => Err(Error::new(format!("the unit of length EPSG:{code} is unknown; convert the file to metres"))),
    };
    let degrees = key(MODEL_TYPE).and_then(|model| matches!(model, 1 | 2).then_some(model == 2));
    let mut plan = if degrees == Some(true) { 1.0 } else { metres_in(LINEAR_UNIT)?.unwrap_or(1.0) };
    let vertical = metres_in(VERTICAL_UNIT)?.unwrap_or(plan);
    if (plan, vertical) != (1.0, 1.0) {
        notes.push(format!("feet became metres: x and y were multiplied by {plan:.7}, and heights by {vertical:.7}"));
    }
    if key(PROJECTION) == Some(3857) {
        // Web Mercator stretches lengths by 1 / cos(latitude) = cosh(y / R).
        plan /= (0.5 * (ys[rows.start] + ys[rows.end - 1]) / super::units::EQUATORIAL_RADIUS).cosh();
        notes.push(format!("the terrain is in Web Mercator: x and y were multiplied by {plan:.7} to give true metres"));
    }
    Ok((Grid { axes: [xs[columns].into(), ys[rows].into()], heights }, Units { degrees, plan, vertical }))
}

/// For x and for y, the coordinate of the raster's origin and the step from one sample to the next.
fn placement(decoder: &mut Decoder) -> Result<[(f64, f64); 2]> {
    let mut numbers = |tag: Tag| decoder.get_tag_f64_vec(tag).unwrap_or_default();
    let (tie, scale) = (numbers(Tag::ModelTiepointTag), numbers(Tag::ModelPixelScaleTag));
    match (&tie[..], &scale[..], &numbers(Tag::ModelTransformationTag)[..]) {
        (&[i, j, _, x, y, ..], &[dx, dy, ..], _) => Ok([(x - i * dx, dx), (y + j * dy, -dy)]),
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => Ok([(x, dx), (y, dy)]),
        ([], _, []) => bail!("the TIFF does not say where its samples are; make it a GeoTIFF with `gdal_translate`"),
        _ => bail!("the grid is not aligned with its x and y axes; straighten it with `gdalwarp`"),
    }
}

/// The number in `<Item … role="scale">0.1</Item>`.
fn gdal_item(metadata: &str, role: &str) -> Option<f64> {
    metadata.split_once(&format!("role=\"{role}\""))?.1.split(['>', '<']).nth(1)?.trim().parse().ok()
}

/// The first band, inside a window.
fn samples(decoder: &mut Decoder, width: usize, columns: &Range<usize>, rows: &Range<usize>) -> Result<Vec<f64>> {
    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    let (chunk_width, chunk_height) = ((chunk_width as usize).max(1), (chunk_height as usize).max(1));
    let overlap = |range: &Range<usize>, start: usize, size: usize| range.start.max(start)..range.end.min(start + size);
    let mut heights = Vec::new();
    for top in (rows.start / chunk_height * chunk_height..rows.end).step_by(chunk_height) {
        let mut band = Vec::new();
        for left in (columns.start / chunk_width * chunk_width..columns.end).step_by(chunk_width) {
            let chunk = (top / chunk_height * width.div_ceil(chunk_width) + left / chunk_width) as u32;
            let values = to_floats(decoder.read_chunk(chunk).map_err(broken)?);
            let (across, down) = decoder.chunk_data_dimensions(chunk);
            let bands = values.len() / (across as usize * down as usize).max(1);
            if bands == 0 {
                bail!("the samples are narrower than a byte, and cannot be heights");
            }
            band.push((left, across as usize, bands, values));
        }
        for row in overlap(rows, top, chunk_height) {
            for (left, across, bands, values) in &band {
                heights.extend(
                    overlap(columns, *left, *across).map(|i| values[((row - top) * across + i - left) * bands]),
                );
            }
        }
    }
    Ok(heights)
}

fn to_floats(samples: DecodingResult) -> Vec<f64> {
    fn widen<T: Into<f64>>(values: Vec<T>) -> Vec<f64> {
        values.into_iter().map(T::into).collect()
    }
    match samples {
        DecodingResult::U8(values) => widen(values),
        DecodingResult::U16(values) => widen(values),
        DecodingResult::U32(values) => widen(values),
        DecodingResult::U64(values) => values.into_iter().map(|value| value as f64).collect(),
        DecodingResult::I8(values) => widen(values),
        DecodingResult::I16(values) => widen(values),
        DecodingResult::I32(values) => widen(values),
        DecodingResult::I64(values) => values.into_iter().map(|value| value as f64).collect(),
        DecodingResult::F16(values) => widen(values),
        DecodingResult::F32(values) => widen(values),
        DecodingResult::F64(values) => values,
    }
}
