//! The smooth windows that share each path between the near field's rays, the far field's points and the tail's rays.

use fearless_simd::{f32x16, prelude::*};

use crate::accuracy::{NEAR_RAMP, TAIL_RAMP};
use crate::simd::{ramp, within};

/// Which paths the rays account for. The points of the far field have the rest.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    /// Whether they are the tail's: beyond the sources' radii, and either beyond the horizon or by way of a curved mirror.
    /// If not, they are within those radii, or from opaque cells within the horizon.
    pub(crate) tail: bool,
    /// If the tail's rays go from a wall to the rows, the inverse of its radius. Walls that emit nothing then count too.
    pub(crate) reversed: Option<f32>,
    /// Divides the sources' radii.
    pub(crate) per_radius: f32,
    /// The length at which the mirrors' images end; infinite if they do not.
    pub(crate) horizon: f32,
    /// If the bands are [gradual](crate::kernel::Opacity::Gradual), the inverse of the row's reach.
    pub(crate) per_reach: Option<f32>,
}

impl Window {
    /// The share of a path of `length`, which is `radii` of its source, whose opacity is `opaque`. `curved` is 1 or 0.
    #[inline(always)]
    pub(super) fn weight<S: Simd>(
        self,
        [length, radii, curved]: [f32x16<S>; 3],
        opaque: Option<f32x16<S>>,
    ) -> f32x16<S> {
        let (radii, opaque) = match self.reversed {
            Some(sharpness) => (length * sharpness, None),
            None => (radii, opaque),
        };
        let opaque = match (opaque, self.per_reach) {
            (Some(opaque), Some(per_reach)) => Some(opaque * within(length * per_reach)),
            _ => opaque,
        };
        let far = ramp(radii * self.per_radius, NEAR_RAMP);
        let per_horizon = 1.0 / self.horizon.max(1e-20);
        match opaque {
            _ if self.tail => {
                let beyond = ramp(length * per_horizon, TAIL_RAMP);
                let curved = if let Some(opaque) = opaque { curved * (-opaque + 1.0) } else { curved };
                far * (-beyond + 1.0).mul_add(curved, beyond)
            }
            Some(opaque) => far.mul_add(opaque.mul_sub(-ramp(length * per_horizon, TAIL_RAMP) + 1.0, 1.0), 1.0),
            None => -far + 1.0,
        }
    }

    /// The length below which it is shut, but for curved mirrors.
    pub(super) fn opens(self) -> f32 {
        if self.tail { TAIL_RAMP * self.horizon } else { -1.0 }
    }
}
