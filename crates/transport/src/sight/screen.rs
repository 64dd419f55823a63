//! The little that can stand between a box of targets and one of sources, sifted again for each source.
//!
//! Lines that are many and close together are far cheaper this way than through the tree, and a source that nothing is
//! left for is proved to be in full view.

use fearless_simd::prelude::*;

use super::facets::Facets;
use super::skyline::Skyline;
use crate::geometry::Bounds;
use crate::simd::{End, Mask, Wide};

#[derive(Default)]
pub(crate) struct Screen {
    pub(super) facets: Facets,
    pub(super) skyline: Skyline,
    /// Which of the two was gathered.
    pub(super) on_terrain: bool,
}

impl Screen {
    pub(crate) fn is_empty(&self) -> bool {
        if self.on_terrain { self.skyline.is_empty() } else { self.facets.is_empty() }
    }

    /// Leaves what a line between these two boxes may meet, and tells whether there is anything.
    #[inline(always)]
    pub(crate) fn sift<S: Simd>(&mut self, simd: S, targets: &Bounds, source: &Bounds) -> bool {
        if self.on_terrain { self.skyline.sift(simd, targets, source) } else { self.facets.sift(simd, targets, source) }
    }

    /// Takes what another was last sifted for, whose source was a point, to be sifted again for parts of its targets.
    #[inline(always)]
    pub(crate) fn take(&mut self, other: &Self) {
        self.on_terrain = other.on_terrain;
        if self.on_terrain { self.skyline.take(&other.skyline) } else { self.facets.take(&other.facets) }
    }

    /// For each of some points of the source that was sifted for, the wanted targets from which it is hidden, as bits.
    #[inline(always)]
    pub(crate) fn hide<S: Simd>(&mut self, simd: S, targets: (Wide<S>, Mask<S>), points: &[End], hidden: &mut [u16]) {
        hidden.fill(0);
        match self.on_terrain {
            true => self.skyline.hide(simd, targets, points, hidden),
            false => self.facets.hide(simd, targets, points, hidden),
        }
    }
}
