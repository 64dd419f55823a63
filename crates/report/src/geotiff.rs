//! A GeoTIFF of named bands: single precision, uncompressed, and one band after another.
//!
//! Names and units go where GDAL, and so QGIS, looks for them.

use std::io::{Error, Result, Write};

use hrad_mesh::Map;

pub(crate) struct Band {
    pub name: &'static str,
    pub unit: &'static str,
    /// NaN where there is none.
    pub values: Vec<f32>,
}

/// A tag's type, the number of its values, and their bytes.
type Value = (u16, usize, Vec<u8>);

fn text(text: &str) -> Value {
    (2, text.len() + 1, text.bytes().chain([0]).collect())
}

fn shorts(values: &[u16]) -> Value {
    (3, values.len(), values.iter().flat_map(|value| value.to_le_bytes()).collect())
}

fn longs(values: &[u32]) -> Value {
    (4, values.len(), values.iter().flat_map(|value| value.to_le_bytes()).collect())
}

fn doubles(values: &[f64]) -> Value {
    (12, values.len(), values.iter().flat_map(|value| value.to_le_bytes()).collect())
}

pub(crate) fn write(out: &mut dyn Write, map: &Map, bands: &[Band]) -> Result<()> {
    const HEADER: usize = 8;
    let (count, bytes) = (bands.len(), 4 * map.size[0] as usize * map.size[1] as usize);
    if count * bytes > i32::MAX as usize {
        return Err(Error::other("the map would be larger than 2 GB"));
    }
    let [[left, top], [width, height]] = map.in_file;
    let describe = |(index, Band { name, unit, .. }): (usize, &Band)| {
        let item = |key: &str, value| {
            format!(r#"<Item name="{}" sample="{index}" role="{key}">{value}</Item>"#, key.to_uppercase())
        };
        item("description", name) + &item("unittype", unit)
    };
    let metadata: String = bands.iter().enumerate().map(describe).collect();
    let mut tags = vec![
        (256, longs(&map.size[..1])),
        (257, longs(&map.size[1..])),
        (258, shorts(&vec![32; count])),
        (259, shorts(&[1])), // No compression.
        (262, shorts(&[1])), // Zero is black.
        (273, longs(&Vec::from_iter((0..count).map(|band| (HEADER + band * bytes) as u32)))),
        (277, shorts(&[count as u16])),
        (278, longs(&map.size[1..])), // One strip for each band.
        (279, longs(&vec![bytes as u32; count])),
        (284, shorts(&[2])),
        (338, shorts(&vec![0; count - 1])), // The bands after the first are no colours.
        (339, shorts(&vec![3; count])),     // Floating point.
        (33550, doubles(&[width, height, 0.0])),
        (33922, doubles(&[0.0, 0.0, 0.0, left - 0.5 * width, top + 0.5 * height, 0.0])),
        (42112, text(&format!("<GDALMetadata>{metadata}</GDALMetadata>"))),
        (42113, text("nan")),
    ];
    if let Some(system) = &map.system {
        let keys = [&[[1, 1, 0, system.entries.len() as u16]], &system.entries[..]].concat();
        tags.push((34735, shorts(keys.as_flattened())));
        tags.extend((!system.doubles.is_empty()).then(|| (34736, doubles(&system.doubles))));
        tags.extend((!system.texts.is_empty()).then(|| (34737, text(&system.texts))));
    }
    tags.sort();

    let start = HEADER + count * bytes;
    let (mut directory, mut rest) = (Vec::from((tags.len() as u16).to_le_bytes()), Vec::new());
    let end = start + 2 + 12 * tags.len() + 4;
    for (tag, (kind, count, mut value)) in tags {
        if value.len() > 4 {
            let offset = (end + rest.len()) as u32;
            rest.append(&mut value);
            rest.resize(rest.len().next_multiple_of(2), 0);
            value.extend(offset.to_le_bytes());
        }
        value.resize(4, 0);
        directory.extend([shorts(&[tag, kind]).2, longs(&[count as u32]).2, value].concat());
    }
    out.write_all(&[*b"II*\0", (start as u32).to_le_bytes()].concat())?;
    bands.iter().flat_map(|band| &band.values).try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
    out.write_all(&[directory, vec![0; 4], rest].concat())
}
