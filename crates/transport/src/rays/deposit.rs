//! What rays pick up in the cells and on the walls that they cross, summed by column for each band.

use fearless_simd::{f32x16, prelude::*};
use hrad_hmatrix::LEAF;

use super::cells::Cell;
use crate::geometry::sight::bits;
use crate::simd::{Lanes, load, ramp, splat, transmittance};
use crate::tuning::{NEAR_RAMP, TAIL_RAMP};

/// Hits on walls that are gathered before they are integrated.
pub(super) const CAPACITY: usize = 512;
/// Rays end at this optical depth.
pub(super) const DEEPEST: f32 = 30.0;

/// Which lengths of path the rays account for.
#[derive(Clone, Copy)]
pub(crate) enum Window {
    /// Those within reach.
    Near { reach: f32 },
    /// Those that are beyond both the reach and the horizon of the images.
    Tail { reach: f32, horizon: f32 },
}

impl Window {
    #[inline(always)]
    fn weight<S: Simd>(self, length: f32x16<S>) -> f32x16<S> {
        match self {
            Self::Near { reach } => -ramp(length * (1.0 / reach), NEAR_RAMP) + 1.0,
            Self::Tail { reach, horizon } => {
                ramp(length * (1.0 / reach), NEAR_RAMP) * ramp(length * (1.0 / horizon.max(1e-20)), TAIL_RAMP)
            }
        }
    }

    /// The length below which it is shut.
    pub(super) fn opens(self) -> f32 {
        match self {
            Self::Near { .. } => -1.0,
            Self::Tail { reach, horizon } => (NEAR_RAMP * reach).max(TAIL_RAMP * horizon),
        }
    }
}

type Column = [f32; CAPACITY];

/// Sixteen pieces of rays, each within one cell.
pub(super) struct Crossing<S: Simd> {
    /// The length of the path at each end.
    pub(super) lengths: [f32x16<S>; 2],
    /// The optical depth of the piece, were its extinction all as it is at each end.
    pub(super) depths: [f32x16<S>; 2],
    /// The optical depth before it.
    pub(super) before: f32x16<S>,
    pub(super) weight: f32x16<S>,
    /// The barycentric weights at each end.
    pub(super) corners: [[f32x16<S>; 4]; 2],
}

/// Where rays meet walls.
#[repr(align(64))]
pub(super) struct Hits {
    pub(super) length: Column,
    pub(super) before: Column,
    pub(super) weight: Column,
    pub(super) cosine: Column,
    pub(super) corners: [[f32; 4]; CAPACITY],
    pub(super) columns: [[u32; 4]; CAPACITY],
    pub(super) count: usize,
}

impl Hits {
    pub(super) fn new() -> Box<Self> {
        let (zero, columns) = ([0.0; CAPACITY], [[0; 4]; CAPACITY]);
        Box::new(Self {
            length: zero,
            before: zero,
            weight: zero,
            cosine: zero,
            corners: [[0.0; 4]; CAPACITY],
            columns,
            count: 0,
        })
    }
}

/// The share of a row that each column's source function has, for each level.
pub(crate) struct Deposit<'a> {
    pub(super) levels: &'a [f32],
    /// For each level, a sum for each column.
    sums: Vec<Vec<f32>>,
    /// The leaves of columns in which anything was put.
    touched: Vec<u32>,
    is_touched: Vec<bool>,
}

#[inline(always)]
fn chunk<S: Simd>(simd: S, column: &Column, index: usize) -> f32x16<S> {
    load(simd, &column.as_chunks().0[index])
}

/// What is left after an optical depth: exactly nothing where a ray would have ended, had this been its only band.
#[inline(always)]
fn left<S: Simd>(simd: S, depth: f32x16<S>) -> f32x16<S> {
    depth.simd_lt(DEEPEST).select(transmittance(simd, depth), splat(simd, 0.0))
}

impl<'a> Deposit<'a> {
    pub(crate) fn new(levels: &'a [f32], columns: usize) -> Self {
        let sums = levels.iter().map(|_| vec![0.0; columns]).collect();
        Self { levels, sums, touched: Vec::new(), is_touched: vec![false; columns / LEAF] }
    }

    /// Makes [`Self::drain`] go by rising column, in an order that does not depend on how far other bands' rays went.
    pub(crate) fn sort(&mut self) {
        self.touched.sort_unstable();
    }

    /// Hands over the sums, by leaf of columns and by level, and starts afresh.
    pub(crate) fn drain(&mut self, mut take: impl FnMut(usize, usize, &[f32; LEAF])) {
        for leaf in self.touched.drain(..).map(|leaf| leaf as usize) {
            self.is_touched[leaf] = false;
            for (band, sums) in self.sums.iter_mut().enumerate() {
                let sums = &mut sums.as_chunks_mut().0[leaf];
                take(leaf, band, sums);
                *sums = [0.0; LEAF];
            }
        }
    }

    #[inline(always)]
    fn touch(&mut self, column: u32) {
        let leaf = column as usize / LEAF;
        if !self.is_touched[leaf] {
            self.is_touched[leaf] = true;
            self.touched.push(leaf as u32);
        }
    }

    /// Integrates the linear source along each piece against the attenuation, exactly for a uniform extinction
    /// however thick, and against the window, taken as linear there.
    #[inline(always)]
    pub(super) fn add_crossing<S: Simd>(
        &mut self,
        simd: S,
        crossing: &Crossing<S>,
        cells: &[&Cell; 16],
        lanes: u64,
        window: Window,
    ) {
        const GAUSS: f32 = 0.211_324_87;
        let Crossing { lengths: [from, to], depths: [first, last], before, weight, corners: [entry, exit] } = *crossing;
        let (early, late) =
            (window.weight((to - from).mul_add(GAUSS, from)), window.weight((from - to).mul_add(GAUSS, to)));
        let (mean, slope) = ((early + late) * 0.5, (late - early) * 3f32.sqrt());
        let (depth, tilt) = ((first + last) * 0.5, (last - first) / (first + last).mul_add(1.5, 1e-35));
        for lane in bits(lanes) {
            cells[lane % 16].columns.into_iter().for_each(|column| self.touch(column));
        }
        for (&level, sums) in self.levels.iter().zip(&mut self.sums).filter(|(level, _)| **level > 0.0) {
            let x = depth * level;
            let (thin, through) = (x.simd_lt(0.125), transmittance(simd, x));
            let series = x * x.mul_add(x.mul_add(x.mul_add(-1.0 / 24.0, 1.0 / 6.0), -0.5), 1.0);
            let absorbed = thin.select(series, -through + 1.0);
            // Where in the piece, from 0 to 1, the absorption is centred.
            let centre = thin.select(x.mul_add(-1.0 / 12.0, 0.5), (absorbed - x * through) / (x * absorbed).max(1e-3));
            let centre = (centre * centre).mul_add(tilt, centre);
            let share = weight * left(simd, before * level) * absorbed;
            let whole = share * slope.mul_add(centre - 0.5, mean).max(0.0).min(1.0);
            let lean = (centre * centre.mul_add(-4.0 / 3.0, 2.0) - 0.5).mul_add(slope, mean);
            let at_exit = (share * centre * lean.max(0.0)).min(whole);
            let mut shares: [Lanes; 4] = [[0.0; 16]; 4];
            for corner in 0..4 {
                shares[corner] = *entry[corner].mul_add(whole - at_exit, exit[corner] * at_exit);
            }
            let sums = sums.as_mut_slice();
            for lane in bits(lanes).map(|lane| lane % 16) {
                for (&column, shares) in cells[lane].columns.iter().zip(&shares) {
                    sums[column as usize] += shares[lane];
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn add_hits<S: Simd>(&mut self, simd: S, hits: &mut Hits, window: Window, cosine_shift: u32) {
        let count = std::mem::take(&mut hits.count);
        for &column in hits.columns[..count].as_flattened() {
            self.touch(column);
            self.touch(column + cosine_shift);
        }
        for index in 0..count.div_ceil(16) {
            let weight = chunk(simd, &hits.weight, index) * window.weight(chunk(simd, &hits.length, index));
            for (&level, sums) in self.levels.iter().zip(&mut self.sums) {
                let shares = *(weight * left(simd, chunk(simd, &hits.before, index) * level));
                for (hit, share) in (16 * index..count).zip(shares) {
                    for (&column, corner) in hits.columns[hit].iter().zip(hits.corners[hit]) {
                        sums[column as usize] += share * corner;
                        sums[(column + cosine_shift) as usize] += share * corner * hits.cosine[hit];
                    }
                }
            }
        }
    }
}
