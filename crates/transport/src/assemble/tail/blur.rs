//! How far the tail's light has spread, which says how coarsely it may be gathered.

use crate::accuracy::TAIL_RAMP;
use crate::kernel::Kernel;

/// Sources are summed in clusters of this share of the horizon, or of this size; and in leaves of three times the share.
const SUMMED: [f32; 2] = [1.0 / 6.0, 0.125];
/// A source's distance counts as a horizon of this share of it. It is small, since that light is direct.
const DISTANCE: f32 = 0.25;
/// A path by a curved mirror may be as short as the straight one. Clusters are then no larger than this share of that.
const BY_CURVED: f32 = 0.5;
/// The rays of a row among curved mirrors, however little they seem to send: a focus may be anywhere.
const CURVED_RAYS: f32 = 600.0;

pub(super) struct Blur {
    /// The distance over which it varies.
    pub(super) scale: f32,
    /// The length of its shortest paths.
    pub(super) shortest: f32,
    /// The fewest rays of a row.
    pub(super) rays: f32,
    /// The share of a lamp's light that it may carry.
    pub(super) share: f32,
    horizon: f32,
    /// Whether it can form an image of its sources.
    pub(super) focuses: bool,
}

impl Blur {
    /// `None` if the images are all there is.
    pub(super) fn new(Kernel { sight, usual_reach, .. }: &Kernel) -> Option<Self> {
        let (horizon, share) = (sight.images.horizon, sight.images.tail_share);
        let scale = if horizon.is_finite() { horizon.max(*usual_reach) } else { 1.0 };
        let flat = Self { scale, shortest: TAIL_RAMP * horizon, rays: 0.0, share, horizon, focuses: false };
        match sight.has_curved {
            true => Some(Self { shortest: 0.0, rays: CURVED_RAYS, share: 1.0, focuses: true, ..flat }),
            false => horizon.is_finite().then_some(flat),
        }
    }

    /// The widest cluster of sources at some `distance` that may be summed.
    pub(super) fn widest(&self, distance: f32, is_leaf: bool) -> f32 {
        let size = SUMMED[0] * self.horizon.max(DISTANCE * distance);
        let size = if is_leaf { 3.0 * size } else { size.min(SUMMED[1]) };
        if self.focuses { size.min(BY_CURVED * distance).min(SUMMED[1]) } else { size }
    }
}
