//! The two plain grid formats: ESRI ASCII and SRTM `.hgt`.

use std::collections::BTreeMap;

use super::grid::{Grid, axis};
use crate::error::{Error, Result, bail};
use crate::formats::scanner::{Scanner, parse_number, quote};

const ESRI_KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

fn esri_key(word: &[u8]) -> Option<&'static str> {
    ESRI_KEYS.into_iter().find(|key| word.eq_ignore_ascii_case(key.as_bytes()))
}

pub(super) fn is_esri(text: &str) -> bool {
    Scanner::new(text.as_bytes()).word().and_then(esri_key).is_some()
}

pub(super) fn read_esri(text: &str) -> Result<Grid> {
    // Values are parted by spaces only, so a comma is a decimal one.
    let text = text.replace(',', ".");
    let mut scanner = Scanner::new(text.as_bytes());
    let mut header = BTreeMap::new();
    while let Some(key) = scanner.peek().and_then(esri_key) {
        scanner.word();
        header.insert(key, scanner.written_number()?);
    }
    if let Some(word) = scanner.peek().filter(|word| parse_number(word).is_none()) {
        bail!("{} is not a key of an ESRI grid; those are {}", quote(word), ESRI_KEYS.join(", "));
    }
    let need = |key: &str| header.get(key).copied().ok_or_else(|| Error::new(format!("the header lacks `{key}`")));
    let size = [need("ncols")?, need("nrows")?];
    if size.iter().any(|&n| n < 2.0 || n.fract() != 0.0) {
        bail!("`ncols` and `nrows` must be whole numbers, at least 2, not {} and {}", size[0], size[1]);
    }
    let count = scanner.fits((size[0] * size[1]) as i64, 2, "heights")?;
    let lines = |name: &str, count: f64| {
        let step = need(&format!("d{name}")).or_else(|_| need("cellsize"))?;
        if step <= 0.0 {
            bail!("the size of a cell must be positive, not {step}");
        }
        let corner = || need(&format!("{name}llcorner")).map(|corner| corner + step / 2.0);
        axis(need(&format!("{name}llcenter")).or_else(|_| corner())?, step, count as usize)
    };
    let mut axes = [lines("x", size[0])?, lines("y", size[1])?];
    axes[1].reverse();
    let nodata = header.get("nodata_value").copied();
    let height = |_| scanner.written_number().map(|z| if Some(z) == nodata { f64::NAN } else { z });
    let heights = (0..count).map(height).collect::<Result<_>>()?;
    if scanner.word().is_some() {
        return Err(scanner.error(format!("there are more heights than {} columns by {} rows", size[0], size[1])));
    }
    Ok(Grid { axes, heights })
}

/// A square of big-endian 16-bit heights, north first, that spans one degree from the corner in the file's name.
pub(super) fn read_hgt(bytes: &[u8], name: &str) -> Result<Grid> {
    let side = (bytes.len() / 2).isqrt();
    if side < 2 || 2 * side * side != bytes.len() {
        bail!(
            "{} bytes is not the size of an SRTM tile, such as 2 × 1201²; it may be cut short or zipped",
            bytes.len()
        );
    }
    let Some([west, south]) = name.to_ascii_uppercase().as_bytes().windows(7).find_map(tile_corner) else {
        bail!("the name of an SRTM tile must give its south-west corner, as in N45E006.hgt");
    };
    let step = 1.0 / (side - 1) as f64;
    let heights = bytes.as_chunks().0.iter().map(|&pair| f64::from(i16::from_be_bytes(pair))).collect();
    Ok(Grid { axes: [axis(west, step, side)?, axis(south + 1.0, -step, side)?], heights })
}

fn tile_corner(name: &[u8]) -> Option<[f64; 2]> {
    let angle = |part: &[u8], [positive, negative]: [u8; 2]| {
        let degrees = f64::from(std::str::from_utf8(&part[1..]).ok()?.parse::<u8>().ok()?);
        (part[0] == positive).then_some(degrees).or((part[0] == negative).then_some(-degrees))
    };
    Some([angle(&name[3..], *b"EW")?, angle(&name[..3], *b"NS")?])
}
