//! What error each part of a row may have: what the one `tolerance` decides, and the thresholds that modules share.

use crate::DEFAULT_TOLERANCE;

/// The radius of a source, in its own cells, beyond which it is taken for a point. At 2.5 the rule of points is good
/// to a few parts in a thousand; the work of the rays goes as its cube.
pub(crate) const RADIUS: f32 = 2.5;
/// The share of a source's radius within which the rays alone count: a point cannot stand for its neighbour's cell.
pub(crate) const NEAR_RAMP: f32 = 0.25;
/// The share of the horizon within which the images alone count. A wide ramp keeps the tail smooth enough to fit.
pub(crate) const TAIL_RAMP: f32 = 0.4;
/// Blocks are near out to this many radii, since rays put weight on every corner of the cells that they end in.
pub(crate) const NEAR_MARGIN: f32 = 1.1;
/// The optical depths of a cell between which its source passes from the points to the rays, at any distance. Beyond
/// the first, the points' errors on an irregular mesh are a drift that diffusion cannot outrun.
pub(crate) const OPAQUE_RAMP: [f32; 2] = [0.8, 1.6];
/// Where opaque cells come on by degrees, and faint light does not matter, they pass back to the points between these
/// multiples of a row's reach. What is left there is a few percent, and comes from a surface that the points resolve.
pub(crate) const GRADUAL_RAMP: [f32; 2] = [0.75, 1.5];
/// The optical depths of a cell between which a row passes from the rays' weights to the diffusion equation. Below the
/// first that equation's weights would be negative; above the second, the rays' stay right only for quadratics.
pub(crate) const DIFFUSION_RAMP: [f32; 2] = [2.0, 6.0];
/// Rays interpolate the source over the extinction plus this optical depth for each cell. So they interpolate the source
/// function in a thick medium, where it is what is smooth, and the source itself in a thin one or a vacuum.
pub(crate) const THIN_CELL: f32 = 0.06;

/// Blocks with no more entries than this are evaluated in full: cross approximation would ask for nearly as many.
pub(crate) const SMALL_BLOCK: usize = 4096;
/// The rank at which a block is split instead, since its halves are then cheaper.
pub(crate) const MAX_RANK: usize = 24;
/// How many times a block that would not compress is split before the next try: half of one seldom does.
pub(crate) const RETRY_AFTER: u32 = 4;
/// [`Tuning::eta`] for a block that may be partly hidden.
pub(crate) const ETA_SHADED: f32 = 2.5;

/// Mirror images that are summed one by one; and the most, where the first number leaves too much to the tail.
pub(crate) const IMAGES: [usize; 2] = [32, 160];
/// The first number, where each entry must sample the medium.
pub(crate) const FEW_IMAGES: usize = 12;
/// Mirrors in no more planes than this all have images. Of more, only the largest do, and rays carry the others' light.
pub(crate) const MAX_PLANES: [usize; 2] = [48, 12];

/// The share of its region or wall from which on a block is held to the strictest error.
const LARGE_SHARE: f32 = 0.2;
/// Rays end at this optical depth at the usual tolerance, and at most: single precision has no room for more.
const DEEPEST: [f32; 2] = [30.0, 50.0];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Multiplies the sources' radii.
    pub(crate) reach: f32,
    /// Multiplies the number of rings of directions.
    pub(crate) rings: f32,
    /// Multiplies the number of the tail's rays.
    pub(crate) tail_rays: f32,
    /// A block is far when the smaller cluster's diameter is below this times their distance.
    pub(crate) eta: f32,
    /// The relative error of the entries of a block that brings much of what its rows get from its region or wall.
    strict: f32,
    /// That of a block that brings little. Such errors have no bias, but a spot that outshines the rest has them all.
    loose: f32,
    /// The lines of sight that share what a row receives from a region or a wall, where a shadow may cross it. The
    /// error falls as their number to the power 3/4, and is about 0.6% for 400.
    pub(crate) lines: f32,
    /// The widest that the sources of one such line may look, in radians.
    pub(crate) line_angle: f32,
    /// The error of compressing a partly hidden block, as a share of what its rows receive from its region or wall.
    pub(crate) shadow: f32,
    /// The optical depth beyond which light is dropped.
    pub(crate) deepest: f32,
    /// If bands are only summed, the share of a whole row that the medium's light in one block may be off by; else 0.
    pub(crate) slight: f32,
    /// Whether 16 bits are too few for a number.
    pub(crate) single_precision: bool,
}

impl Tuning {
    /// `uneven` says that the kernel has creases, which call for smaller blocks.
    pub(crate) fn new(tolerance: f64, uneven: bool) -> Self {
        // Each power is the inverse of the order at which that error falls.
        let (finer, tolerance) = ((DEFAULT_TOLERANCE / tolerance) as f32, tolerance as f32);
        Self {
            reach: 1.1 * finer.powf(0.2).clamp(0.8, 2.0),
            rings: 1.0 * finer.powf(0.4).clamp(0.5, 8.0),
            tail_rays: 1.0 * finer.clamp(0.25, 16.0),
            eta: if uneven { 1.5 } else { 3.0 },
            strict: 4.0 * tolerance,
            loose: (12.0 * tolerance).min(0.2),
            lines: 400.0 * finer.clamp(0.05, 100.0),
            line_angle: 0.25 / finer.powf(0.25).max(0.5),
            shadow: 0.3 * tolerance,
            deepest: (DEEPEST[0] + 4.0 * finer.ln().max(0.0)).min(DEEPEST[1]),
            slight: 0.0,
            single_precision: is_single_precision(tolerance),
        }
    }

    /// See [`Scene::summed`](crate::Scene::summed).
    pub(crate) fn summed(self) -> Self {
        // The tolerance is a quarter of `strict`. What lies beyond this depth has about that share of the second moment.
        let tolerance = self.strict / 4.0;
        Self { slight: tolerance / 8.0, deepest: self.deepest.min(4.0 - tolerance.ln()), ..self }
    }

    pub(crate) fn is_summed(&self) -> bool {
        self.slight > 0.0
    }

    /// Probes are few, and can have more.
    pub(crate) fn for_probes(self) -> Self {
        Self {
            reach: 1.5 * self.reach,
            rings: 4.0 * self.rings,
            tail_rays: 8.0 * self.tail_rays,
            strict: self.strict / 6.0,
            loose: self.loose / 3.0,
            lines: 8.0 * self.lines,
            line_angle: self.line_angle / 2.0,
            shadow: self.shadow / 8.0,
            slight: self.slight / 8.0,
            single_precision: true,
            ..self
        }
    }

    /// The relative error allowed in the entries of a block with this share of its region or wall.
    ///
    /// The square root gives each block an equal part of a row's variance for each unit of its share.
    pub(crate) fn clear_error(&self, share: f32) -> f32 {
        (self.strict * (LARGE_SHARE / share).sqrt()).max(self.strict).min(self.loose)
    }

    /// The attenuation below which an entry keeps no relative accuracy.
    pub(crate) fn faintest(&self) -> f32 {
        (if self.is_summed() { 1.0 } else { 5.0 } - self.deepest).exp()
    }
}

/// See [`Tuning::single_precision`].
pub(crate) fn is_single_precision(tolerance: f32) -> bool {
    tolerance < 7e-4
}

/// Rises smoothly from 0 to 1 between the ends of a ramp.
pub(crate) fn rise(value: f64, [start, end]: [f32; 2]) -> f64 {
    let along = ((value - f64::from(start)) / f64::from(end - start)).clamp(0.0, 1.0);
    along * along * (3.0 - 2.0 * along)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lower_tolerance_never_asks_for_less() {
        let tunings: Vec<Tuning> = (0..20).map(|step| Tuning::new(0.1 / 2f64.powi(step), false)).collect();
        for [coarse, fine] in tunings.windows(2).map(|pair| [pair[0], pair[1]]) {
            let work = |each: Tuning| [each.reach, each.rings, each.tail_rays, each.lines, each.deepest];
            assert!(work(coarse).iter().zip(work(fine)).all(|(&coarse, fine)| fine >= coarse));
            assert!([1e-6, 0.05, 1.0].iter().all(|&share| fine.clear_error(share) <= coarse.clear_error(share)));
        }
    }
}
