//! Heights on a rectangular grid: cropping and resampling.

use std::ops::Range;

use super::surface::{check_cells, evenly};
use super::{Ground, TerrainOptions, holes};
use crate::error::{Result, bail};

/// The most samples held at once: more than a whole one-degree tile at a third of a second.
pub(super) const MAX_SAMPLES: usize = 150_000_000;

/// A crop that is within this share of a step from a grid line is on it.
const ON_LINE: f64 = 1e-2;

pub(super) struct Grid {
    /// The x of each column and the y of each row, each rising or falling.
    pub axes: [Vec<f64>; 2],
    /// Row after row; NaN where there is no data.
    pub heights: Vec<f64>,
}

/// The coordinates of `count` samples.
pub(super) fn axis(first: f64, step: f64, count: usize) -> Result<Vec<f64>> {
    if count < 2 {
        bail!("a grid needs at least two rows and two columns");
    }
    let lines: Vec<f64> = (0..count).map(|i| first + step * i as f64).collect();
    if !lines[count - 1].is_finite() || lines.windows(2).any(|pair| pair[0] == pair[1]) {
        bail!("a grid cannot start at {first:?} with steps of {step:?}");
    }
    Ok(lines)
}

/// Enough decimals to tell the lines apart from what lies between them.
pub(super) fn show_line(lines: &[f64], value: f64) -> String {
    let decimals = (3.0 - (lines[1] - lines[0]).abs().log10()).clamp(1.0, 15.0) as usize;
    format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').into()
}

/// The lines that cover the crop along one axis.
pub(super) fn window(lines: &[f64], axis: usize, options: &TerrainOptions) -> Result<Range<usize>> {
    let Some((min, max)) = options.crop else { return Ok(0..lines.len()) };
    let overlaps = |pair: &[f64]| {
        let (low, high) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
        let margin = ON_LINE * (high - low);
        min[axis] < high - margin && max[axis] > low + margin
    };
    match (lines.windows(2).position(overlaps), lines.windows(2).rposition(overlaps)) {
        (Some(first), Some(last)) => Ok(first..last + 2),
        _ => {
            let (a, b) = (lines[0], lines[lines.len() - 1]);
            let [from, to] = [a.min(b), a.max(b)].map(|end| show_line(lines, end));
            bail!("`crop` misses the terrain, whose {} runs from {from} to {to}", ["x", "y"][axis])
        }
    }
}

impl Grid {
    /// For x and y, the first line and the mean step between lines.
    pub fn lines(&self) -> [[f64; 2]; 2] {
        self.axes
            .each_ref()
            .map(|lines| [lines[0], (lines[lines.len() - 1] - lines[0]).abs() / (lines.len() - 1) as f64])
    }

    /// Crops, fills small holes, and resamples.
    pub fn into_ground(mut self, options: &TerrainOptions, notes: &mut Vec<String>) -> Result<Ground> {
        self.crop(options)?;
        self.heights.iter_mut().filter(|z| options.is_void(**z)).for_each(|z| *z = f64::NAN);
        holes::fill(&mut self, notes)?;
        let lines = [0, 1].map(|axis| self.kept_lines(axis, options));
        check_cells(options.cells.unwrap_or(lines.each_ref().map(|lines| lines.len() - 1)))?;
        let [xs, ys] = match options.cells {
            Some(cells) => [0, 1].map(|axis| evenly(lines[axis][0], lines[axis][lines[axis].len() - 1], cells[axis])),
            None => lines,
        };
        let vertices = ys.iter().flat_map(|&y| xs.iter().map(move |&x| (x, y))).map(|(x, y)| [x, y, self.height(x, y)]);
        Ok(Ground::from_rows(vertices.collect(), xs.len()))
    }

    /// Keeps the samples that cover the crop, and makes both axes rise.
    fn crop(&mut self, options: &TerrainOptions) -> Result<()> {
        let rising = |axis: usize| -> Result<Vec<usize>> {
            let (lines, kept) = (&self.axes[axis], window(&self.axes[axis], axis, options)?);
            Ok(if lines[0] < lines[1] { kept.collect() } else { kept.rev().collect() })
        };
        let (kept, width) = ([rising(0)?, rising(1)?], self.axes[0].len());
        self.heights =
            kept[1].iter().flat_map(|j| kept[0].iter().map(move |i| j * width + i)).map(|k| self.heights[k]).collect();
        self.axes = [0, 1].map(|axis| kept[axis].iter().map(|&i| self.axes[axis][i]).collect());
        Ok(())
    }

    /// The grid's own lines, the outermost moved in to the crop.
    fn kept_lines(&self, axis: usize, options: &TerrainOptions) -> Vec<f64> {
        let lines = &self.axes[axis];
        let Some((min, max)) = options.crop else { return lines.clone() };
        let (last, step) = (lines.len() - 1, lines.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min));
        let low = if min[axis] > lines[0] + ON_LINE * step { min[axis] } else { lines[0] };
        let high = if max[axis] < lines[last] - ON_LINE * step { max[axis] } else { lines[last] };
        // A line close to the edge would leave a row of slivers.
        let inner = lines.iter().copied().filter(|&line| low + step / 3.0 < line && line < high - step / 3.0);
        [low].into_iter().chain(inner).chain([high]).collect()
    }

    /// Bilinear interpolation; exact at a sample.
    fn height(&self, x: f64, y: f64) -> f64 {
        let [(i, s), (j, t)] = [(&self.axes[0], x), (&self.axes[1], y)].map(|(lines, at)| {
            let i = lines.partition_point(|&line| line <= at).clamp(1, lines.len() - 1) - 1;
            (i, (at - lines[i]) / (lines[i + 1] - lines[i]))
        });
        let mix = |a: f64, b: f64, t: f64| if t == 1.0 { b } else { a + t * (b - a) };
        let row = |j: usize| {
            let first = j * self.axes[0].len() + i;
            mix(self.heights[first], self.heights[first + 1], s)
        };
        mix(row(j), row(j + 1), t)
    }
}
