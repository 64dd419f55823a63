//! The directory of GeoTIFF keys (OGC 19-008r4), and the EPSG codes of units.

use tiff::tags::Tag;

use super::{Decoder, broken};
use crate::error::{Result, bail};
use crate::terrain::GeoKeys;

pub(super) const MODEL_TYPE: u16 = 1024;
pub(super) const RASTER_TYPE: u16 = 1025;
pub(super) const GEODETIC_CRS: u16 = 2048;
pub(super) const PRIME_MERIDIAN: u16 = 2061;
pub(super) const SEMI_MAJOR_AXIS: u16 = 2057;
pub(super) const SEMI_MINOR_AXIS: u16 = 2058;
pub(super) const INVERSE_FLATTENING: u16 = 2059;
pub(super) const PROJECTED_CRS: u16 = 3072;
pub(super) const PROJECTION: u16 = 3074;
pub(super) const METHOD: u16 = 3075;
pub(super) const VERTICAL_CRS: u16 = 4096;
pub(super) const VERTICAL_UNIT: u16 = 4099;
const ANGULAR_UNIT: u16 = 2054;
const ANGULAR_UNIT_SIZE: u16 = 2055;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;

const USER_DEFINED: u16 = 32767;
const DOUBLES: u16 = 34736;

pub(super) const FOOT: f64 = 0.3048;
pub(super) const US_FOOT: f64 = 1200.0 / 3937.0;

pub(super) struct Keys {
    /// Each is a key, the tag that holds its value (0 for itself), a count, and the value or its place in that tag.
    entries: Vec<[u16; 4]>,
    doubles: Vec<f64>,
    /// The texts of all keys.
    pub citations: String,
}

impl Keys {
    pub fn read(decoder: &mut Decoder) -> Result<Self> {
        let directory = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag).map_err(broken)?.unwrap_or_default();
        Ok(Self {
            entries: directory.as_chunks().0.iter().skip(1).copied().collect(),
            doubles: decoder.get_tag_f64_vec(Tag::GeoDoubleParamsTag).unwrap_or_default(),
            citations: decoder.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default(),
        })
    }

    /// The system of x and y, for a raster whose pixels are areas; `None` if the file names none.
    pub fn horizontal(&self) -> Option<GeoKeys> {
        let mut entries = self.entries.clone();
        entries.retain(|&[key, ..]| key != 0 && key != RASTER_TYPE && key < VERTICAL_CRS);
        (!entries.is_empty()).then(|| GeoKeys { entries, doubles: self.doubles.clone(), texts: self.citations.clone() })
    }

    pub fn has(&self, key: u16) -> bool {
        self.entries.iter().any(|entry| entry[0] == key)
    }

    /// A code, unless it says "undefined" or "user-defined".
    pub fn code(&self, key: u16) -> Option<u16> {
        let entry = self.entries.iter().find(|entry| entry[..2] == [key, 0])?;
        Some(entry[3]).filter(|code| ![0, USER_DEFINED].contains(code))
    }

    pub fn number(&self, key: u16) -> Option<f64> {
        let entry = self.entries.iter().find(|entry| entry[..2] == [key, DOUBLES])?;
        self.doubles.get(usize::from(entry[3])).copied().filter(|value| value.is_finite())
    }

    /// Metres in a unit of x and y, if a key says.
    pub fn linear_unit(&self) -> Result<Option<f64>> {
        let size = self.number(LINEAR_UNIT_SIZE).filter(|&size| size > 0.0);
        self.code(LINEAR_UNIT).map_or(Ok(size), |code| metres_in(code).map(Some))
    }

    /// Degrees in a unit of angle.
    pub fn angular_unit(&self) -> Result<f64> {
        /// The geographic systems of the EPSG dataset that are in grads: those on the meridian of Paris.
        const IN_GRADS: [u16; 8] = [4807, 4810, 4811, 4816, 4819, 4821, 4901, 4902];
        Ok(match self.code(ANGULAR_UNIT) {
            // Sexagesimal units say how to show an angle; a file's numbers are decimal degrees all the same.
            Some(9102 | 9107 | 9108 | 9110 | 9122) => 1.0,
            Some(9101) => 1f64.to_degrees(),
            Some(9103) => 1.0 / 60.0,
            Some(9104) => 1.0 / 3600.0,
            Some(9105 | 9106) => 0.9,
            Some(9109) => 1e-6f64.to_degrees(),
            Some(code) => bail!("the unit of angle EPSG:{code} is unknown; convert the file to degrees"),
            None if self.code(GEODETIC_CRS).is_some_and(|code| IN_GRADS.contains(&code)) => 0.9,
            None => self.number(ANGULAR_UNIT_SIZE).filter(|&size| size > 0.0).map_or(1.0, f64::to_degrees),
        })
    }
}

/// The length of an EPSG unit.
pub(super) fn metres_in(code: u16) -> Result<f64> {
    Ok(match code {
        1025 => 1e-3,
        1033 => 1e-2,
        9001 => 1.0,
        9002 => FOOT,
        9003 => US_FOOT,
        9005 => 0.304_797_265_4,
        9014 => 6.0 * FOOT,
        9030 => 1852.0,
        9031 => 1.000_013_596_5,
        9033 => 66.0 * US_FOOT,
        9034 => 0.66 * US_FOOT,
        9035 => 5280.0 * US_FOOT,
        9036 => 1000.0,
        9037 => 0.914_391_796_2,
        9038 => 20.116_619_516_4,
        9039 => 0.201_166_195_164,
        9040 => 0.914_398_414_616_029,
        9041 => 0.304_799_471_538_676,
        9042 => 20.116_765_121_552_6,
        9043 => 0.201_167_651_215_526,
        9062 => 20.116_782_494_375_9,
        9080 => 0.304_799_510_248_147,
        9084 => 0.914_398_530_744_441,
        9093 => 5280.0 * FOOT,
        9094 => 0.304_799_710_181_509,
        9095 => 0.304_800_749_1,
        9096 => 3.0 * FOOT,
        9097 => 66.0 * FOOT,
        9098 => 0.66 * FOOT,
        9301 => 20.116_756,
        _ => bail!("the unit of length EPSG:{code} is unknown; convert the file to metres"),
    })
}
