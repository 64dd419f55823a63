//! How fast the fields change from place to place, and so how far a ray may go on one sample of them.
//!
//! A sample at a random place in a stretch of length ℓ misses the integral of a field f by about ℓ² |∇f| / √12. The
//! nodes tell the gradients. They only guide the sampling: what they do not show adds noise.

use crate::FLOOR;
use crate::cells::{Cells, around};
use crate::space::{Vector, at_least};
use crate::voxels::Voxels;

/// The most optical depth in a stretch whose extinction varies, unless a single cell has more.
pub(crate) const THIN: f64 = 0.25;

/// The most that ℓ² |∇κ| may be. The transmittance is then too high by at most 0.06% on average.
const UNEVEN: f64 = 0.12;

/// The most that ℓ² |∇S| may be for the source S, as a share of the intensity that is sought. That adds far less noise
/// to a ray than its direction does.
const NOISE: f64 = 0.8;

/// But ℓ |∇S| / S may always be this.
const CHANGE: f64 = 1.5;

/// And no more samples than this are taken across a cell.
const PER_CELL: f64 = 1.0;

/// The grid has a voxel for so many cells, and at most so many.
const CELLS_PER_VOXEL: usize = 40;
const VOXELS: usize = 8000;

/// What a ray needs of its samples.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    /// The factor on the extinction, or 0 where that is the same everywhere.
    pub level: f64,
    /// What a unit of the source that is sent from here counts for, over the intensity that is sought.
    pub worth: f64,
}

/// The samples for each unit of length that the roughest cell in a voxel calls for.
#[derive(Clone, Copy, Default)]
struct Grain {
    /// By its extinction, and that one's gradient, at level 1.
    depth: f32,
    uneven: f32,
    /// By its source's gradient, at a worth of 1, and by its relative change.
    noise: f32,
    change: f32,
    /// By its size.
    most: f32,
}

#[derive(Clone)]
pub(crate) struct Grains {
    voxels: Voxels,
    grains: Vec<Grain>,
}

impl Grains {
    /// `nodes` has the extinction and the source at each volume node, and `corners` the nodes of each cell.
    pub fn new(cells: &Cells, corners: &[[u32; 4]], nodes: &[[f64; 2]]) -> Self {
        let voxels = Voxels::new(cells.bounds, cells.shape, corners.len().div_ceil(CELLS_PER_VOXEL).min(VOXELS));
        // What changes where the source is far below its mean does not matter.
        let faint = (FLOOR * nodes.iter().map(|node| node[1]).sum::<f64>() / nodes.len() as f64).max(f64::MIN_POSITIVE);
        let mut roughest = vec![[0.0; 5]; voxels.len()];
        for (cell, corners) in corners.iter().enumerate() {
            let ranges = corners.iter().fold([f64::NEG_INFINITY; 4], |most, &node| {
                let [extinction, source] = nodes[node as usize];
                let own = [extinction, source, -extinction, -source];
                std::array::from_fn(|k| at_least(most[k], own[k]))
            });
            let ([extinction, source, ..], [low, high]) = (ranges, around(cells.corners(cell)));
            // A flat cell is crossed through its thickness more often than along it.
            let across = 3.0 / (high - low).sum();
            let slopes = [(extinction + ranges[2]) * across, (source + ranges[3]) * across];
            let own = [extinction, slopes[0], slopes[1], slopes[1] / (source + faint), across];
            voxels.cover([low, high], |voxel| {
                roughest[voxel] = std::array::from_fn(|k| at_least(roughest[voxel][k], own[k]));
            });
        }
        let grain = |[extinction, uneven, slope, change, across]: [f64; 5]| Grain {
            // A little denser than must be, so that few stretches come out thick.
            depth: (1.1 * cells.unit * extinction / THIN) as f32,
            uneven: (cells.unit * uneven / UNEVEN).sqrt() as f32,
            noise: (cells.unit * slope / NOISE).sqrt() as f32,
            change: (change / CHANGE) as f32,
            most: (PER_CELL * across) as f32,
        };
        Self { voxels, grains: roughest.into_iter().map(grain).collect() }
    }

    /// How far one sample serves from a point along a unit vector, up to `most`.
    #[inline]
    pub fn reach(&self, from: Vector, direction: Vector, most: f64, need: Need) -> f64 {
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let smaller = |a: f32, b: f32| if a < b { a } else { b };
        let (level, [root, worth]) = (need.level as f32, [need.level, need.worth].map(|it| it.sqrt() as f32));
        let heading = direction.component_mul(&self.voxels.scale);
        let step = 1.0 / at_least(heading.x.abs(), at_least(heading.y.abs(), heading.z.abs()));
        let (mut position, mut done, mut rate) = (self.voxels.position(from), 0.0, 0.0);
        loop {
            let grain = self.grains[self.voxels.at(position)];
            let own =
                larger(larger(level * grain.depth, root * grain.uneven), smaller(worth * grain.noise, grain.change));
            rate = larger(rate, smaller(own, grain.most));
            // Each voxel that is looked up stands for half a step to either side.
            let (before, after) = (done - 0.5 * step, done + 0.5 * step);
            if after >= most || after * f64::from(rate) >= 1.0 {
                return at_least(before, 1.0 / f64::from(rate)).min(most);
            }
            (position, done) = (position + heading * step, done + step);
        }
    }
}
