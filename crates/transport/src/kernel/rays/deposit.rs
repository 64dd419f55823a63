//! What rays pick up in the cells and on the walls that they cross, summed by column for each band.

use fearless_simd::{f32x16, prelude::*};
use hrad_hmatrix::LEAF;
use nalgebra::Matrix3;

use super::Window;
use super::cells::{Cell, Cells};
use super::crossing::{Crossing, Passing, Rough};
use crate::accuracy::RADIUS;
use crate::simd::{Lanes, Mask, Wide, bits, load, opacity, splat, transmittance};

/// Hits on walls that are gathered before they are integrated.
pub(super) const CAPACITY: usize = 512;

type Column = [f32; CAPACITY];

/// The optical depth of each hit, in one medium.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Depths(pub(super) Column);

/// Where rays meet walls.
#[repr(align(64))]
pub(super) struct Hits {
    pub(super) length: Column,
    pub(super) sharpness: Column,
    pub(super) weight: Column,
    pub(super) cosine: Column,
    pub(super) curved: Column,
    pub(super) corners: [[f32; 3]; CAPACITY],
    pub(super) faces: [u32; CAPACITY],
    pub(super) before: Vec<Depths>,
    pub(super) count: usize,
}

impl Hits {
    pub(super) fn new(media: usize) -> Box<Self> {
        let zero = [0.0; CAPACITY];
        Box::new(Self {
            length: zero,
            sharpness: zero,
            before: vec![Depths(zero); media],
            weight: zero,
            cosine: zero,
            curved: zero,
            corners: [[0.0; 3]; CAPACITY],
            faces: [0; CAPACITY],
            count: 0,
        })
    }
}

/// What the rays of one row have found in one band.
pub(crate) struct Sums {
    /// Which of the walker's media it is a level of.
    medium: usize,
    level: f32,
    /// By column. In the volume they are for the source over the extinction plus [`Deposit::floor`].
    pub(crate) columns: Vec<f32>,
    /// By face and law of emission: the sums of the products of the weights at the ends of each edge, which is the
    /// one opposite that corner.
    pub(crate) edges: Vec<[[f32; 3]; 2]>,
    /// The second moments of the volume's weights about the origin's vertex: xx, yy, zz, xy, yz, zx.
    moments: [Lanes; 6],
}

impl Sums {
    /// The second moment of where the volume's light truly comes from.
    pub(crate) fn moment(&self) -> Matrix3<f64> {
        let [xx, yy, zz, xy, yz, zx] = self.moments.map(|lanes| lanes.iter().copied().map(f64::from).sum::<f64>());
        Matrix3::new(xx, xy, zx, xy, yy, yz, zx, yz, zz)
    }
}

/// Things of which a row has touched a few.
pub(crate) struct Touched {
    pub(crate) list: Vec<u32>,
    flags: Vec<bool>,
}

impl Touched {
    pub(crate) fn new(count: usize) -> Self {
        Self { list: Vec::new(), flags: vec![false; count] }
    }

    #[inline(always)]
    pub(crate) fn touch(&mut self, index: u32) {
        if !self.flags[index as usize] {
            self.flags[index as usize] = true;
            self.list.push(index);
        }
    }

    pub(crate) fn drain(&mut self) -> impl Iterator<Item = usize> + '_ {
        self.list.drain(..).map(|index| index as usize).inspect(|&index| self.flags[index] = false)
    }
}

/// The sums of one row, for each band.
pub(crate) struct Deposit {
    pub(crate) bands: Vec<Sums>,
    /// The leaves of columns in which anything was put, and the faces.
    pub(crate) leaves: Touched,
    pub(crate) faces: Touched,
    /// What is added to each band's extinction, in the weights of the volume: see `THIN_CELL`.
    pub(crate) floor: f32,
    /// The optical depth at which rays end.
    pub(super) deepest: f32,
}

#[inline(always)]
fn chunk<S: Simd>(simd: S, column: &Column, index: usize) -> f32x16<S> {
    load(simd, &column.as_chunks().0[index])
}

/// What is left after an optical depth: exactly nothing where a ray would have ended, had this been its only band.
#[inline(always)]
fn left<S: Simd>(simd: S, depth: f32x16<S>, deepest: f32) -> f32x16<S> {
    depth.simd_lt(deepest).select(transmittance(simd, depth), splat(simd, 0.0))
}

/// For the density `exp(-x t)` on `[0, 1]`: its integral, its mean and its deviation.
#[inline(always)]
fn absorption<S: Simd>(simd: S, x: f32x16<S>) -> [f32x16<S>; 3] {
    /// Below this the closed forms lose their digits, and the series have them all.
    const SERIES: f32 = 0.4;
    let square = x * x;
    let thin = [
        x.mul_add(
            x.mul_add(x.mul_add(x.mul_add(x.mul_add(-1.0 / 720.0, 1.0 / 120.0), -1.0 / 24.0), 1.0 / 6.0), -0.5),
            1.0,
        ),
        x.mul_add(square.mul_add(1.0 / 720.0, -1.0 / 12.0), 0.5),
        square.mul_add(-0.007_216_878, 0.288_675_13),
    ];
    let is_thin = x.simd_lt(SERIES);
    if is_thin.all_true() {
        return thin;
    }
    let (through, inverse) = (transmittance(simd, x), splat(simd, 1.0) / x.max(SERIES));
    let absorbed = (-through + 1.0).max(0.1);
    let odds = through / absorbed;
    let deviation = (inverse * inverse - odds / absorbed).max(0.0).sqrt();
    [
        is_thin.select(thin[0], absorbed * inverse),
        is_thin.select(thin[1], inverse - odds),
        is_thin.select(thin[2], deviation),
    ]
}

impl Deposit {
    pub(super) fn new(levels: &[(usize, f32)], columns: usize, faces: usize, deepest: f32) -> Self {
        let band = |&(medium, level): &(usize, f32)| Sums {
            medium,
            level,
            columns: vec![0.0; columns],
            edges: vec![[[0.0; 3]; 2]; faces],
            moments: Default::default(),
        };
        let (leaves, faces) = (Touched::new(columns / LEAF), Touched::new(faces));
        Self { bands: levels.iter().map(band).collect(), leaves, faces, floor: 0.0, deepest }
    }

    /// Takes note of the columns of the cells in some lanes.
    #[inline(always)]
    pub(super) fn touch(&mut self, cells: &[&Cell; 16], lanes: u64) {
        for lane in bits(lanes) {
            for column in cells[lane % 16].columns {
                self.leaves.touch(column / LEAF as u32);
            }
        }
    }

    /// Puts what was touched in rising order, which does not depend on how far other bands' rays went.
    pub(crate) fn sort(&mut self) {
        self.leaves.list.sort_unstable();
        self.faces.list.sort_unstable();
    }

    /// Hands over the sums, by leaf of columns and by band, and starts afresh.
    pub(crate) fn drain(&mut self, mut take: impl FnMut(usize, usize, &[f32; LEAF])) {
        for leaf in self.leaves.drain() {
            for (band, sums) in self.bands.iter_mut().enumerate() {
                let sums = &mut sums.columns.as_chunks_mut().0[leaf];
                take(leaf, band, sums);
                *sums = [0.0; LEAF];
            }
        }
        for face in self.faces.drain() {
            self.bands.iter_mut().for_each(|band| band.edges[face] = Default::default());
        }
        self.bands.iter_mut().for_each(|band| band.moments = Default::default());
    }

    /// Integrates along each piece by two points that have the mean and the variance of where its light comes from,
    /// however thick it is. That is exact for a quadratic source in a uniform medium.
    ///
    /// Of the `counted` lanes, those that are not `near` count only in opaque cells. Returns those that any band took.
    #[inline(always)]
    pub(super) fn add_crossing<S: Simd>(
        &mut self,
        simd: S,
        (crossing, Passing { extinction: [first, last], before, bands }): (&Crossing<S>, Passing<S>),
        cells: &[&Cell; 16],
        [counted, near]: [u64; 2],
        window: Window,
    ) -> u64 {
        let Crossing { lengths: [from, to], sharpness, span, weight, .. } = *crossing;
        let ([entry, exit], [start, step]) = (crossing.corners, crossing.places);
        let (mean, radii) = ((first + last) * 0.5, [from * sharpness[0], to * sharpness[1]]);
        let (thickness, mut taken) = (mean * ((sharpness[0] + sharpness[1]) * (0.5 * RADIUS)).recip(), 0);
        for Sums { level, columns, moments, .. } in &mut self.bands[bands] {
            let opaque = opacity(thickness * *level);
            let lanes = counted
                & (near | opaque.simd_gt(0.0).to_bitmask())
                & (before * *level).simd_lt(self.deepest).to_bitmask();
            if lanes == 0 || *level == 0.0 && !window.tail {
                continue;
            }
            taken |= lanes;
            let weight = Mask::from_bitmask(simd, lanes).select(weight, splat(simd, 0.0));
            let density = mean.mul_add(*level, self.floor);
            let [average, centre, deviation] = absorption(simd, mean * span * *level);
            let half = weight * left(simd, before * *level, self.deepest) * density * span * average * 0.5;
            let tilt = (last - first) * (0.5 * *level) * density.recip();
            let (flat, mut along, mut shares) = (-tilt + 1.0, [centre - deviation, centre + deviation], [half; 2]);
            for point in 0..2 {
                // From the share of the piece's optical depth to that of its length.
                let share = along[point].max(0.0);
                let root = (tilt * 4.0).mul_add(share, flat * flat).max(0.0).sqrt();
                along[point] = (share * 2.0 * (flat + root).max(1e-20).recip()).min(1.0);
                let (length, radii) =
                    ((to - from).mul_add(along[point], from), (radii[1] - radii[0]).mul_add(along[point], radii[0]));
                shares[point] *= window.weight([length, radii, crossing.curved], Some(opaque));
                if !window.tail {
                    let Wide(place) = start.advance(step, along[point]);
                    for (index, moment) in moments.iter_mut().enumerate() {
                        let (a, b) = (index % 3, (index + index / 3) % 3);
                        *moment = *(place[a] * shares[point]).mul_add(place[b], load(simd, moment));
                    }
                }
            }
            let at_exit = shares[0].mul_add(along[0], shares[1] * along[1]);
            let at_entry = shares[0] + shares[1] - at_exit;
            let mut shares: [Lanes; 4] = [[0.0; 16]; 4];
            for corner in 0..4 {
                shares[corner] = *entry[corner].mul_add(at_entry, exit[corner] * at_exit);
            }
            let columns = columns.as_mut_slice();
            for lane in bits(lanes).map(|lane| lane % 16) {
                for (&column, shares) in cells[lane].columns.iter().zip(&shares) {
                    columns[column as usize] += shares[lane];
                }
            }
        }
        taken
    }

    /// The same by one point, whose light goes to the nearest corner: enough for the tail of bands that are only summed.
    #[inline(always)]
    pub(super) fn add_roughly<S: Simd>(&mut self, simd: S, rough: &Rough<S>, passing: Passing<S>) -> u64 {
        let (mean, mut taken) = ((passing.extinction[0] + passing.extinction[1]) * 0.5, 0);
        for Sums { level, columns, .. } in &mut self.bands[passing.bands] {
            // What is left in the middle, times the mean over the piece against that, while it is thin.
            let depth = (mean * rough.span * *level).min(2.0 * self.deepest);
            let middle = left(simd, passing.before.mul_add(*level, depth * 0.5), self.deepest);
            let shares =
                rough.weight * middle * mean.mul_add(*level, self.floor) * (depth * depth).mul_add(1.0 / 24.0, 1.0);
            let (lanes, shares) = (shares.simd_gt(0.0).to_bitmask(), *shares);
            if lanes != 0 {
                rough.columns.iter().zip(shares).for_each(|(&column, share)| columns[column as usize] += share);
            }
            taken |= lanes;
        }
        taken
    }

    #[inline(always)]
    pub(super) fn add_hits<S: Simd>(&mut self, simd: S, hits: &mut Hits, window: Window, cells: &Cells) {
        let count = std::mem::take(&mut hits.count);
        for index in 0..count.div_ceil(16) {
            let length = chunk(simd, &hits.length, index);
            let radii = length * chunk(simd, &hits.sharpness, index);
            let weight = chunk(simd, &hits.weight, index)
                * window.weight([length, radii, chunk(simd, &hits.curved, index)], None);
            let lanes = weight.simd_gt(0.0).to_bitmask() & ((1 << (count - 16 * index).min(16)) - 1);
            for hit in bits(lanes).map(|lane| 16 * index + lane) {
                self.faces.touch(hits.faces[hit]);
                let face = &cells.faces[hits.faces[hit] as usize];
                for shift in [0, cells.cosine_shift].into_iter().take(face.laws.max(1)) {
                    face.columns.iter().for_each(|column| self.leaves.touch((column + shift) / LEAF as u32));
                }
            }
            for Sums { medium, level, columns, edges, .. } in &mut self.bands {
                let shares = weight * left(simd, chunk(simd, &hits.before[*medium].0, index) * *level, self.deepest);
                let (lanes, shares) = (lanes & shares.simd_gt(0.0).to_bitmask(), *shares);
                for (hit, share) in bits(lanes).map(|lane| (16 * index + lane, shares[lane % 16])) {
                    let (face, [a, b, c]) = (hits.faces[hit] as usize, hits.corners[hit]);
                    for (law, share) in
                        [share, share * hits.cosine[hit]].into_iter().enumerate().take(cells.faces[face].laws.max(1))
                    {
                        for k in 0..3 {
                            columns[(cells.faces[face].columns[k] + law as u32 * cells.cosine_shift) as usize] +=
                                share * [a, b, c][k];
                            edges[face][law][k] += share * [b * c, c * a, a * b][k];
                        }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn absorption_has_the_moments_of_the_exponential_at_any_depth() {
        for x in [0.01f64, 0.39, 0.41, 1.0, 7.0, 1e4] {
            let found = dispatch!(Level::new(), simd => absorption(simd, splat(simd, x as f32)).map(|lanes| lanes[0]));
            let (through, absorbed) = ((-x).exp(), -(-x).exp_m1());
            let exact = [absorbed / x, 1.0 / x - through / absorbed, (x.powi(-2) - through / absorbed.powi(2)).sqrt()];
            assert!(
                found.iter().zip(exact).all(|(&found, exact)| (f64::from(found) / exact - 1.0).abs() < 3e-4),
                "{x}"
            );
        }
    }
}
