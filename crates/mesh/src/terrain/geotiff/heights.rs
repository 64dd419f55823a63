//! What a GeoTIFF's samples mean: the value for no data, the scale and offset, and the unit.

use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};
use tiff::tags::Tag;

use super::keys::{FOOT, Keys, US_FOOT, VERTICAL_CRS, VERTICAL_UNIT, metres_in};
use super::{Decoder, broken};
use crate::error::{Error, Result, bail};
use crate::terrain::TerrainOptions;

const GDAL_METADATA: u16 = 42112;

pub(super) struct Heights {
    pub nodata: Option<f64>,
    scale: f64,
    offset: f64,
    /// Metres in a unit of height, if the file says.
    pub unit: Option<f64>,
}

impl Heights {
    /// `z` is the offset and the scale that the file's placement gives; a scale of 0 is none.
    pub fn read(decoder: &mut Decoder, keys: &Keys, z: (f64, f64), notes: &mut Vec<String>) -> Result<Self> {
        let mut words = |tag: Tag| {
            let found = decoder.find_tag(tag).and_then(|found| found.map(|value| value.into_string()).transpose());
            found.map(Option::unwrap_or_default).map_err(broken)
        };
        let (nodata, metadata) = (words(Tag::GdalNodata)?, words(Tag::from_u16_exhaustive(GDAL_METADATA))?);
        let number = |role: &str| {
            let bad = |text| Error::new(format!("the {role} of the heights is `{text}`, which is not a number"));
            let parse = |text: String| text.parse().ok().filter(|x: &f64| x.is_finite()).ok_or_else(|| bad(text));
            band_item(&metadata, role).map(parse).transpose()
        };
        let (mut offset, mut scale) = match (number("offset")?, number("scale")?) {
            (None, None) if z.1 == 0.0 || z == (0.0, 1.0) => (0.0, 1.0),
            (None, None) if keys.has(VERTICAL_CRS) || keys.has(VERTICAL_UNIT) => z,
            // Writers of flat maps leave any number there, so GDAL too heeds it only beside a vertical system.
            (None, None) => {
                notes.push(format!(
                    "the GeoTIFF has a scale of {} and an offset of {} in z, but no vertical coordinate system, so \
                     they were not applied; to apply them, use `gdal_translate -a_scale -a_offset`",
                    z.1, z.0
                ));
                (0.0, 1.0)
            }
            (offset, scale) => (offset.unwrap_or(0.0), scale.unwrap_or(1.0)),
        };
        if scale == 0.0 || !(scale + offset).is_finite() {
            bail!("the heights have a scale of {scale} and an offset of {offset}, which cannot be right");
        }

        let system = keys.code(VERTICAL_CRS);
        if system.is_some_and(is_depth) {
            (offset, scale) = (-offset, -scale);
            notes.push("the GeoTIFF holds depths: their sign was changed, to give heights".into());
        }
        let by_key = keys.code(VERTICAL_UNIT).map(metres_in).transpose()?.or(system.and_then(unit_of_system));
        let name = band_item(&metadata, "unittype").filter(|name| !name.is_empty());
        let by_name = name.as_deref().and_then(unit_by_name);
        // The two feet differ by two millionths, and "ft" stands for either.
        let agree = by_name.zip(by_key).is_some_and(|(named, keyed)| (named / keyed - 1.0).abs() < 1e-4);
        match name {
            Some(name) if by_name.is_none() => notes.push(format!(
                "the band's unit, `{}`, is not a known unit of length, and was ignored",
                name.escape_debug()
            )),
            Some(name) if by_key.is_some() && !agree => notes.push(format!(
                "the band's unit, `{name}`, is not that of the vertical coordinate system; the band's was used"
            )),
            _ => {}
        }
        Ok(Self {
            nodata: nodata.trim().parse().ok(),
            scale,
            offset,
            unit: if agree { by_key } else { by_name.or(by_key) },
        })
    }

    /// A sample's height in the file's unit; NaN if it has none.
    pub fn height(&self, sample: f64, options: &TerrainOptions) -> f64 {
        // The tag is written in decimals, and the samples may be 32-bit floats.
        let declared = self.nodata.is_some_and(|nodata| sample == nodata || sample == f64::from(nodata as f32));
        // Once scaled, the usual marks would pass for heights.
        let usual = [-32768.0, -9999.0].contains(&sample) && self.nodata.is_none();
        if declared || usual || options.nodata == Some(sample) { f64::NAN } else { sample * self.scale + self.offset }
    }
}

/// The text of the first band's `<Item … sample="0" role="scale">0.1</Item>`.
fn band_item(metadata: &str, role: &str) -> Option<String> {
    let mut reader = Reader::from_str(metadata);
    loop {
        match reader.read_event().ok()? {
            Event::Start(item) => {
                let attribute = |name| {
                    let value = item.try_get_attribute(name).ok()??;
                    Some(value.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
                };
                if attribute("role").as_deref() == Some(role) && attribute("sample").is_none_or(|band| band == "0") {
                    return Some(reader.read_text(item.name()).ok()?.trim().to_owned());
                }
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

fn unit_by_name(name: &str) -> Option<f64> {
    let name: String = name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    let name = name.replace("meter", "metre").replace("feet", "foot");
    Some(match name.as_str() {
        "m" | "metre" | "metres" | "masl" => 1.0,
        "dm" | "decimetre" | "decimetres" => 0.1,
        "cm" | "centimetre" | "centimetres" => 0.01,
        "mm" | "millimetre" | "millimetres" => 0.001,
        "km" | "kilometre" | "kilometres" => 1000.0,
        "ft" | "foot" | "internationalfoot" | "footinternational" | "intlft" => FOOT,
        "ftus" | "usft" | "usfoot" | "footus" | "ussurveyfoot" | "ussurveyft" | "surveyfoot" => US_FOOT,
        "in" | "inch" | "inches" => FOOT / 12.0,
        "yd" | "yard" | "yards" => 3.0 * FOOT,
        "fath" | "fathom" | "fathoms" => 6.0 * FOOT,
        _ => return None,
    })
}

/// The unit of a vertical system of the EPSG dataset, version 11.022, in which all but these few are in metres.
fn unit_of_system(code: u16) -> Option<f64> {
    match code {
        5614 | 6130..=6132 | 8050 | 8051 | 8228 | 8897 => Some(FOOT),
        5702 | 6358..=6360 | 8052 | 8053 => Some(US_FOOT),
        5754 => metres_in(9095).ok(),
        // GeoTIFF 1.0 numbered ellipsoids and datums so, and they have no unit.
        5001..=5106 | 32768.. => None,
        _ => Some(1.0),
    }
}

/// Whether a vertical system of that dataset counts downwards.
#[rustfmt::skip]
fn is_depth(code: u16) -> bool {
    matches!(code,
        5336 | 5612 | 5614 | 5706 | 5715 | 5734 | 5739 | 5789 | 5831 | 5861..=5867 | 5873 | 6357..=6359 | 7976 | 8051
        | 8053 | 8358 | 8378 | 8897 | 9287 | 9288 | 9672 | 10150 | 10151 | 10349 | 10364 | 10370..=10379
        | 10547..=10552 | 10649 | 10650 | 10678)
}
