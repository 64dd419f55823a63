//! What the one tolerance that users set decides, and the thresholds that several modules share.

use crate::DEFAULT_TOLERANCE;

/// The reach of the rays, in cells, at the usual tolerance.
pub(crate) const REACH: f32 = 2.5;
/// The share of the reach within which the rays alone count.
pub(crate) const NEAR_RAMP: f32 = 0.25;
/// The share of the horizon within which the images alone count.
pub(crate) const TAIL_RAMP: f32 = 0.4;
/// Attenuation below which an entry keeps no relative accuracy.
pub(crate) const FAINTEST: f32 = 1e-11;
/// Blocks with no more entries than this are evaluated in full before they are compressed.
pub(crate) const SMALL_BLOCK: usize = 4096;
/// The rank at which a block is split instead.
pub(crate) const MAX_RANK: usize = 24;
/// How many times a block that would not compress is split before the next try.
pub(crate) const RETRY_AFTER: u32 = 4;
/// [`Tuning::eta`] for a block that may be partly hidden.
pub(crate) const ETA_SHADED: f32 = 2.5;
/// Mirror images that are summed one by one; and the most, where the first number ends too near.
pub(crate) const IMAGES: [usize; 2] = [32, 160];
/// The first number, where each entry must sample the medium.
pub(crate) const FEW_IMAGES: usize = 12;
/// More mirror planes than this are a curved mirror.
pub(crate) const MAX_PLANES: usize = 48;
/// Blocks are near out to this many reaches, since rays put weight on every corner of the cells that they end in.
pub(crate) const NEAR_MARGIN: f32 = 1.1;
/// The share of its region or wall from which on a block is held to the strictest error.
const LARGE_SHARE: f32 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Multiplies the reach of the rays.
    pub(crate) reach: f32,
    /// Multiplies the number of rings of directions.
    pub(crate) rings: f32,
    /// Multiplies the number of the tail's rays.
    pub(crate) tail_rays: f32,
    /// A block is far when the smaller cluster's diameter is below this times their distance.
    pub(crate) eta: f32,
    /// The relative error of the entries of a block that brings much of what its rows get from its region or wall.
    strict: f32,
    /// That of a block that brings little. Such errors have no bias, so they average out in a row.
    loose: f32,
    /// The share of a region or a wall that one line of sight may stand for.
    pub(crate) sight_share: f32,
    /// The widest that the sources of one line of sight may look, in radians.
    pub(crate) sight_angle: f32,
    /// The error of a partly hidden block, as a share of what its region or wall brings.
    pub(crate) shadow: f32,
    /// Whether a single node is looked at from both of its lookouts.
    pub(crate) look_twice: bool,
    /// Whether 16 bits are too few for a number.
    pub(crate) single_precision: bool,
}

impl Tuning {
    /// The part of [`Self::reach`] that is known before the occluders are.
    pub(crate) fn least_reach(tolerance: f64) -> f32 {
        ((DEFAULT_TOLERANCE / tolerance) as f32).powf(0.2).clamp(0.9, 2.0)
    }

    /// `occluders` counts the triangles that cast shadows, and `uneven` says that the kernel has creases.
    pub(crate) fn new(tolerance: f64, occluders: usize, uneven: bool) -> Self {
        let (finer, least_reach) = ((DEFAULT_TOLERANCE / tolerance) as f32, Self::least_reach(tolerance));
        let tolerance = tolerance as f32;
        // Lines of sight cost little among a few large faces, and their sharp shadows are deep: those get more.
        let sight = (occluders as f32 / 4900.0).powf(0.75).clamp(0.015, 1.0);
        // And the time that they save goes to the rays.
        let rays = 1.25 - 0.25 * sight;
        Self {
            reach: least_reach * rays,
            rings: finer.powf(0.4).clamp(0.7, 8.0) * rays,
            tail_rays: finer.clamp(0.5, 16.0),
            eta: if uneven { 1.5 } else { 3.0 },
            strict: 4.0 * tolerance,
            loose: (30.0 * tolerance).min(0.2),
            sight_share: 4.0 * tolerance * sight,
            sight_angle: 0.5 * (sight / finer).powf(0.25).min(1.2),
            shadow: tolerance * sight,
            look_twice: sight < 0.5 * finer,
            single_precision: tolerance < 7e-4,
        }
    }

    /// Probes are few, and can have more.
    pub(crate) fn for_probes(self) -> Self {
        Self {
            reach: 1.5 * self.reach,
            rings: 5.0 * self.rings,
            strict: self.strict / 6.0,
            single_precision: true,
            loose: self.loose / 3.0,
            sight_share: self.sight_share / 16.0,
            sight_angle: self.sight_angle / 2.0,
            shadow: self.shadow / 16.0,
            ..self
        }
    }

    /// The relative error allowed in the entries of a block with this share of its region or wall.
    ///
    /// The square root gives each block an equal part of a row's variance for each unit of its share.
    pub(crate) fn clear_error(&self, share: f32) -> f32 {
        (self.strict * (LARGE_SHARE / share).sqrt()).min(self.loose).max(self.strict)
    }
}
