//! The pieces of rays that one step of the walk hands to the deposit.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::Window;
use super::cells::Cell;
use crate::simd::{Mask, Wide, load, splat};

/// Sixteen pieces of rays, each within one cell.
pub(super) struct Crossing<S: Simd> {
    /// The length of the path at each end.
    pub(super) lengths: [f32x16<S>; 2],
    /// The inverse of the source's radius at each end.
    pub(super) sharpness: [f32x16<S>; 2],
    /// The length that the piece stands for.
    pub(super) span: f32x16<S>,
    pub(super) weight: f32x16<S>,
    pub(super) curved: f32x16<S>,
    /// The barycentric weights at each end.
    pub(super) corners: [[f32x16<S>; 4]; 2],
    /// From the origin's vertex to its start, and from there to its end.
    pub(super) places: [Wide<S>; 2],
}

impl<S: Simd> Crossing<S> {
    /// The lanes in which the window may be open even if the cell is not opaque.
    #[inline(always)]
    pub(super) fn within(&self, window: Window) -> u64 {
        let radii = (self.lengths[0] * self.sharpness[0]).min(self.lengths[1] * self.sharpness[1]);
        if window.tail { u64::MAX } else { (radii * window.per_radius).simd_lt(1.001).to_bitmask() }
    }
}

/// A [`Crossing`] as one point, at the nearest node.
pub(super) struct Rough<S: Simd> {
    /// Times the window and the span; 0 in the lanes that do not count.
    pub(super) weight: f32x16<S>,
    pub(super) span: f32x16<S>,
    pub(super) columns: [u32; 16],
}

impl<S: Simd> Rough<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, crossing: &Crossing<S>, cells: &[&Cell; 16], counted: u64, window: Window) -> Self {
        let Crossing { lengths, sharpness, span, corners: [entry, exit], .. } = *crossing;
        let (length, radii) =
            ((lengths[0] + lengths[1]) * 0.5, (lengths[0] * sharpness[0] + lengths[1] * sharpness[1]) * 0.5);
        let weight = crossing.weight * span * window.weight([length, radii, crossing.curved], None);
        let (mut most, mut nearest) = (entry[0] + exit[0], u32x16::splat(simd, 0));
        for corner in 1..4 {
            let share = entry[corner] + exit[corner];
            (nearest, most) =
                (share.simd_gt(most).select(u32x16::splat(simd, corner as u32), nearest), most.max(share));
        }
        let mut columns = *nearest;
        for (column, cell) in columns.iter_mut().zip(cells) {
            *column = cell.columns[*column as usize % 4];
        }
        Self { weight: Mask::from_bitmask(simd, counted).select(weight, splat(simd, 0.0)), span, columns }
    }

    /// Its nodes' values, of those by column.
    #[inline(always)]
    pub(super) fn values(&self, simd: S, all: &[f32]) -> f32x16<S> {
        let mut values = [0.0; 16];
        for (value, &column) in values.iter_mut().zip(&self.columns) {
            *value = all[column as usize];
        }
        load(simd, &values)
    }
}

/// A [`Crossing`] in one medium, at level 1.
pub(super) struct Passing<S: Simd> {
    /// At each end.
    pub(super) extinction: [f32x16<S>; 2],
    /// The optical depth before it.
    pub(super) before: f32x16<S>,
    pub(super) bands: Range<usize>,
}
