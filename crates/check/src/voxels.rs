//! A regular grid over the mesh's box.

use crate::space::Vector;

#[derive(Clone)]
pub(crate) struct Voxels {
    low: Vector,
    /// Voxels for each unit of length.
    pub scale: Vector,
    counts: [usize; 3],
}

impl Voxels {
    /// At most about `count` voxels, of this `shape`.
    pub fn new([low, high]: [Vector; 2], shape: Vector, count: usize) -> Self {
        let along = (high - low).component_div(&shape);
        let counts = (along * (count as f64 / along.product()).cbrt()).map(|it| it.round().clamp(1.0, count as f64));
        // An axis that was rounded up to one voxel must not multiply the others.
        let excess = (counts.product() / (2 * count) as f64).max(1.0).sqrt();
        let counts = counts.map(|it| (it / excess).ceil());
        Self { low, scale: counts.component_div(&(high - low)), counts: counts.map(|it| it as usize).into() }
    }

    pub fn len(&self) -> usize {
        self.counts.iter().product()
    }

    /// A point's coordinates, in voxels.
    #[inline(always)]
    pub fn position(&self, point: Vector) -> Vector {
        (point - self.low).component_mul(&self.scale)
    }

    #[inline(always)]
    fn place(&self, position: Vector) -> [usize; 3] {
        [0, 1, 2].map(|axis| (position[axis] as u32 as usize).min(self.counts[axis] - 1))
    }

    /// The voxel at a position, or the nearest.
    #[inline(always)]
    pub fn at(&self, position: Vector) -> usize {
        let [x, y, z] = self.place(position);
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    /// Calls `visit` with each voxel that a box reaches into.
    #[inline(always)]
    pub fn cover(&self, [low, high]: [Vector; 2], mut visit: impl FnMut(usize)) {
        // A box that only touches a voxel is not in it.
        let inset = (high - low) * 0.01;
        let (low, high) = (self.place(self.position(low + inset)), self.place(self.position(high - inset)));
        for z in low[2]..high[2] + 1 {
            for y in low[1]..high[1] + 1 {
                for x in low[0]..high[0] + 1 {
                    visit(x + self.counts[0] * (y + self.counts[1] * z));
                }
            }
        }
    }
}
