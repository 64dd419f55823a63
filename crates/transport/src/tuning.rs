//! Every threshold of the assembly, as a function of the one tolerance that users set.

use crate::DEFAULT_TOLERANCE;

pub(crate) fn knob(name: &str, default: f32) -> f32 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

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
/// Mirror images that are summed one by one; and the most, where the first number ends too near.
pub(crate) const IMAGES: [usize; 2] = [32, 160];
/// More mirror planes than this are a curved mirror.
pub(crate) const MAX_PLANES: usize = 48;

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
    /// The relative error of the entries of a block that brings much of what its rows get from its sources' group.
    strict: f32,
    /// That of a block that brings little. Such errors have no bias, so they average out in a row.
    loose: f32,
    /// The share of a group from which on a block is held to `strict`.
    large_share: f32,
    /// The share of a group that one line of sight may stand for.
    pub(crate) sight_share: f32,
    /// The error of a partly hidden block, as a share of what its group brings.
    shadow: f32,
    pub(crate) alike: f32,
    /// Whether 16 bits are too few for a number.
    pub(crate) single_precision: bool,
}

impl Tuning {
    pub(crate) fn new(tolerance: f64) -> Self {
        let finer = (DEFAULT_TOLERANCE / tolerance) as f32;
        let tolerance = tolerance as f32;
        Self {
            reach: finer.powf(0.2).clamp(0.9, 2.0) * knob("K_REACH", 1.0),
            rings: finer.powf(0.4).clamp(0.7, 8.0) * knob("K_RINGS", 1.0),
            tail_rays: finer.clamp(0.5, 16.0) * knob("K_TAIL", 1.0),
            eta: knob("K_ETA", 3.0),
            strict: knob("K_STRICT", 3.0) * tolerance,
            loose: (knob("K_LOOSE", 20.0) * tolerance).min(0.2),
            large_share: knob("K_LARGE", 0.2),
            sight_share: knob("K_SIGHT", 1.0) * tolerance,
            shadow: knob("K_SHADOW", 0.25) * tolerance,
            alike: knob("K_ALIKE", 2.0),
            single_precision: tolerance < 7e-4,
        }
    }

    /// Probes are few, and can have more.
    pub(crate) fn for_probes(tolerance: f64) -> Self {
        let usual = Self::new(tolerance);
        Self {
            reach: 1.6 * usual.reach,
            rings: 6.0 * usual.rings,
            tail_rays: usual.tail_rays,
            ..Self::new(tolerance / 2.5)
        }
    }

    /// The relative error allowed in the entries of a block with this share of its group.
    ///
    /// The square root gives each block an equal part of a row's variance for each unit of its share.
    pub(crate) fn clear_error(&self, share: f32) -> f32 {
        (self.strict * (self.large_share / share).sqrt()).min(self.loose).max(self.strict)
    }

    /// The same for a partly hidden block, which has no low rank to find.
    pub(crate) fn shadowed_error(&self, share: f32) -> f32 {
        (self.shadow / share).min(0.3).max(self.clear_error(share))
    }
}
