//! Samples with no data: small holes are filled, and large ones refused.

use super::grid::{Grid, show_line};
use crate::error::{Result, bail};

/// A hole is small up to a hundredth of the grid, but within these numbers of samples.
const SMALL: (usize, usize) = (16, 10_000);
/// The share of the grid that small holes may take up together.
const MAX_MISSING: f64 = 0.2;

fn neighbours(sample: usize, width: usize, count: usize) -> impl Iterator<Item = usize> {
    let (left, right) = (!sample.is_multiple_of(width), !(sample + 1).is_multiple_of(width));
    let beside = [left.then(|| sample - 1), right.then_some(sample + 1)];
    beside.into_iter().chain([sample.checked_sub(width), Some(sample + width).filter(|&next| next < count)]).flatten()
}

/// The connected sets of samples with no data.
fn find(heights: &[f64], width: usize) -> Vec<Vec<usize>> {
    let mut unseen: Vec<bool> = heights.iter().map(|z| z.is_nan()).collect();
    let mut holes = Vec::new();
    for seed in 0..heights.len() {
        if std::mem::take(&mut unseen[seed]) {
            let (mut hole, mut done) = (vec![seed], 0);
            while let Some(&sample) = hole.get(done) {
                hole.extend(neighbours(sample, width, heights.len()).filter(|&next| std::mem::take(&mut unseen[next])));
                done += 1;
            }
            holes.push(hole);
        }
    }
    holes
}

pub(super) fn fill(grid: &mut Grid, notes: &mut Vec<String>) -> Result<()> {
    let (width, count) = (grid.axes[0].len(), grid.heights.len());
    let holes = find(&grid.heights, width);
    let Some(largest) = holes.iter().map(Vec::len).max() else { return Ok(()) };
    let missing: usize = holes.iter().map(Vec::len).sum();
    let too_large = largest > (count / 100).clamp(SMALL.0, SMALL.1);
    if too_large || missing as f64 > MAX_MISSING * count as f64 {
        let mut blocked = vec![false; count];
        for &sample in holes.iter().filter(|hole| !too_large || hole.len() > SMALL.0).flatten() {
            blocked[sample] = true;
        }
        let remedy = match largest_clear_rectangle(&blocked, width) {
            Some(corners) => {
                let show =
                    |corner: [usize; 2]| [0, 1].map(|a| show_line(&grid.axes[a], grid.axes[a][corner[a]])).join(", ");
                let [min, max] = corners.map(show);
                format!("keep a part that has data, such as crop = {{ min = [{min}], max = [{max}] }}")
            }
            None => "there is no part with data to crop to".into(),
        };
        bail!(
            "{missing} of {count} samples have no data, {largest} of them in one hole, which is too much to fill; {remedy}"
        );
    }
    for hole in &holes {
        relax(&mut grid.heights, width, hole);
    }
    notes.push(format!("{missing} samples of the terrain have no data: they were filled in from those around them"));
    Ok(())
}

/// Solves Laplace's equation in a hole by over-relaxation: the smoothest fill, and exact on a plane.
fn relax(heights: &mut [f64], width: usize, hole: &[usize]) {
    let count = heights.len();
    let around = hole.iter().flat_map(|&sample| neighbours(sample, width, count));
    let rim: Vec<f64> = around.map(|sample| heights[sample]).filter(|z| !z.is_nan()).collect();
    let start = rim.iter().sum::<f64>() / rim.len() as f64;
    let relief = rim.iter().fold(0.0, |most, z| (z - start).abs().max(most));
    hole.iter().for_each(|&sample| heights[sample] = start);
    // The best factor for a square of the hole's area.
    let side = (hole.len() as f64).sqrt() + 1.0;
    let factor = 2.0 / (1.0 + (std::f64::consts::PI / side).sin());
    for _ in 0..40 * side as usize {
        let mut largest_step = 0.0f64;
        for &sample in hole {
            let (sum, n) = neighbours(sample, width, count).fold((0.0, 0.0), |(sum, n), k| (sum + heights[k], n + 1.0));
            let step = factor * (sum / n - heights[sample]);
            heights[sample] += step;
            largest_step = largest_step.max(step.abs());
        }
        if largest_step <= 1e-8 * relief {
            break;
        }
    }
}

/// The lowest and highest `[column, row]` of the rectangle with the most cells and no blocked sample.
fn largest_clear_rectangle(blocked: &[bool], width: usize) -> Option<[[usize; 2]; 2]> {
    // `runs` counts the clear samples that end at this row in each column: a histogram, closed by a zero.
    let (mut runs, mut best, mut most) = (vec![0usize; width + 1], None, 0);
    for (row, samples) in blocked.chunks(width).enumerate() {
        for (run, &blocked) in runs.iter_mut().zip(samples) {
            *run = if blocked { 0 } else { *run + 1 };
        }
        let mut open: Vec<(usize, usize)> = Vec::new();
        for (column, &run) in runs.iter().enumerate() {
            let mut start = column;
            while let Some((from, height)) = open.pop_if(|top| top.1 >= run) {
                let cells = (column - 1 - from) * height.saturating_sub(1);
                if cells > most {
                    (most, best) = (cells, Some([[from, row + 1 - height], [column - 1, row]]));
                }
                start = from;
            }
            open.push((start, run));
        }
    }
    best
}
