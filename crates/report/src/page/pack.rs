//! Arrays in 16 bits and base64, for `assets/unpack.js`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::sheet::Sheet;
use crate::Block;
use crate::measure::range;

/// The last code of a value. The one after it stands for "no value".
const TOP: f64 = 65534.0;

fn shorts(values: impl Iterator<Item = u16>) -> String {
    STANDARD.encode(values.flat_map(u16::to_le_bytes).collect::<Vec<u8>>())
}

fn quantise(value: f64, [min, max]: [f64; 2]) -> u16 {
    if value.is_finite() { ((value - min) / (max - min) * TOP + 0.5) as u16 } else { u16::MAX }
}

/// Codes are evenly spaced in asinh(value / knee): linear below the knee and logarithmic above it, so that a field
/// of many decades keeps its relative precision.
pub(super) fn field(values: &[f64]) -> Value {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let [min, max] = range(finite());
    let size = max.max(-min);
    let knee = if min < 0.0 && max > 0.0 {
        1e-4 * size
    } else {
        range(finite().map(f64::abs).filter(|&value| value > 0.0))[0].max(1e-30 * size)
    };
    let knee = if knee > 0.0 { knee } else { 1.0 };
    let span = [min, max].map(|end| (end / knee).asinh());
    let codes = shorts(values.iter().map(|value| quantise((value / knee).asinh(), span)));
    json!({ "knee": knee, "span": span, "codes": codes })
}

/// Positions are shares of `bounds`, so that map coordinates lose nothing.
pub(super) fn sheet(sheet: &Sheet, bounds: &[[f64; 2]; 3]) -> Value {
    let positions =
        sheet.points.iter().flat_map(|point| [0, 1, 2].map(|axis| quantise(point.position[axis], bounds[axis])));
    json!({ "positions": shorts(positions), "triangles": indices(sheet.triangles.as_flattened()) })
}

pub(super) fn indices(indices: &[u32]) -> Value {
    if indices.iter().all(|&index| index <= u32::from(u16::MAX)) {
        json!(shorts(indices.iter().map(|&index| index as u16)))
    } else {
        json!(indices)
    }
}

/// A picture of the blocks, whose size does not grow with their number: runs of pixels, as pairs of bytes
/// (length, code). Code 0 is no block, 1 a block's border, 2 a full block, and 3 + r a block of rank r.
pub(super) fn blocks(blocks: &[Block]) -> Value {
    const SIDE: usize = 560;
    let rows = blocks.iter().map(|block| block.rows.end).max().unwrap_or(0);
    let columns = blocks.iter().map(|block| block.columns.end).max().unwrap_or(0);
    if rows == 0 || columns == 0 {
        return Value::Null;
    }
    let pixels = |indices: &std::ops::Range<usize>, count: usize| {
        let start = indices.start * SIDE / count;
        start..(indices.end * SIDE / count).max(start + 1)
    };
    let mut picture = vec![0u8; SIDE * SIDE];
    for block in blocks.iter().filter(|block| !block.rows.is_empty() && !block.columns.is_empty()) {
        let (down, along) = (pixels(&block.rows, rows), pixels(&block.columns, columns));
        let code = block.rank.map_or(2, |rank| 3 + rank.min(252) as u8);
        let bordered = down.len() >= 6 && along.len() >= 6;
        for row in down.clone() {
            let line = &mut picture[row * SIDE..][along.clone()];
            line.fill(if bordered && row == down.start { 1 } else { code });
            if bordered {
                line[0] = 1;
            }
        }
    }
    let runs = picture.chunk_by(u8::eq).flat_map(|run| run.chunks(255)).flat_map(|run| [run.len() as u8, run[0]]);
    json!({ "side": SIDE, "rows": rows, "columns": columns, "runs": STANDARD.encode(runs.collect::<Vec<u8>>()) })
}
