//! Sixteen points at a time.

use fearless_simd::{f32x16, i32x16, mask32x16, prelude::*};

use crate::accuracy::{GRADUAL_RAMP, OPAQUE_RAMP};
use crate::geometry::Point;

pub(crate) type Lanes = [f32; 16];
pub(crate) type Mask<S> = mask32x16<S>;

/// Optical depths beyond this transmit exactly nothing.
pub(crate) const OPAQUE: f32 = 60.0;

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &Lanes) -> f32x16<S> {
    f32x16::load_array_ref(simd, values)
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> f32x16<S> {
    f32x16::splat(simd, value)
}

/// The places of the bits that are set.
pub(crate) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

/// `exp(-depth)`, to 3 parts in ten million times `1 + depth`.
#[inline(always)]
pub(crate) fn transmittance<S: Simd>(simd: S, depth: f32x16<S>) -> f32x16<S> {
    let power = depth.min(OPAQUE) * -std::f32::consts::LOG2_E;
    let whole = power.round_ties_even();
    let f = power - whole;
    let mut sum = splat(simd, 1.540_353e-4);
    for coefficient in [1.339_887_4e-3, 9.618_437e-3, 5.550_327e-2, 0.240_226_48, std::f32::consts::LN_2, 1.0] {
        sum = sum.mul_add(f, coefficient);
    }
    let scaled: f32x16<S> = (sum.bitcast::<i32x16<S>>() + (whole.to_int::<i32x16<S>>() << 23)).bitcast();
    depth.simd_lt(OPAQUE).select(scaled, splat(simd, 0.0))
}

/// Rises smoothly from 0 at `start` to 1 at 1. It and its complement share paths between two methods.
#[inline(always)]
pub(crate) fn ramp<S: Simd>(along: f32x16<S>, start: f32) -> f32x16<S> {
    let u = along.mul_sub(1.0 / (1.0 - start), start / (1.0 - start)).max(0.0).min(1.0);
    u * u * u.mul_add(-2.0, 3.0)
}

/// The share of a source that is the rays' at any distance, where its cells have this optical depth.
#[inline(always)]
pub(crate) fn opacity<S: Simd>(thickness: f32x16<S>) -> f32x16<S> {
    ramp(thickness * (1.0 / OPAQUE_RAMP[1]), OPAQUE_RAMP[0] / OPAQUE_RAMP[1])
}

/// The share of that which stays the rays' in a gradual medium, at so many times a row's reach.
#[inline(always)]
pub(crate) fn within<S: Simd>(reaches: f32x16<S>) -> f32x16<S> {
    -ramp(reaches * (1.0 / GRADUAL_RAMP[1]), GRADUAL_RAMP[0] / GRADUAL_RAMP[1]) + 1.0
}

/// A vector in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Wide<S: Simd>(pub(crate) [f32x16<S>; 3]);

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub(crate) fn load(simd: S, [x, y, z]: &[Lanes; 3]) -> Self {
        Self([load(simd, x), load(simd, y), load(simd, z)])
    }

    #[inline(always)]
    pub(crate) fn splat(simd: S, point: &Point) -> Self {
        Self([splat(simd, point.x), splat(simd, point.y), splat(simd, point.z)])
    }

    #[inline(always)]
    pub(crate) fn minus(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self([self.0[0].abs(), self.0[1].abs(), self.0[2].abs()])
    }

    /// `self + factor × step`.
    #[inline(always)]
    pub(crate) fn advance(self, Self([x, y, z]): Self, factor: f32x16<S>) -> Self {
        Self([x.mul_add(factor, self.0[0]), y.mul_add(factor, self.0[1]), z.mul_add(factor, self.0[2])])
    }

    #[inline(always)]
    pub(crate) fn dot(self, Self([x, y, z]): Self) -> f32x16<S> {
        self.0[0].mul_add(x, self.0[1].mul_add(y, self.0[2] * z))
    }

    /// `self · by + plus`.
    #[inline(always)]
    pub(crate) fn along(self, by: [f32; 3], plus: impl SimdInto<f32x16<S>, S>) -> f32x16<S> {
        self.0[0].mul_add(by[0], self.0[1].mul_add(by[1], self.0[2].mul_add(by[2], plus)))
    }

    #[inline(always)]
    pub(crate) fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    /// `self` where `mask` is set, `other` elsewhere.
    #[inline(always)]
    pub(crate) fn or(self, mask: Mask<S>, Self([x, y, z]): Self) -> Self {
        Self([mask.select(self.0[0], x), mask.select(self.0[1], y), mask.select(self.0[2], z)])
    }
}

/// One end of a path: a source, or a target.
#[derive(Clone, Copy, Default)]
pub(crate) struct End {
    pub(crate) point: Point,
    /// For a source, the mean and the grain of its faces' normals.
    pub(crate) normal: Point,
    pub(crate) grain: Point,
    /// A source's volume or area.
    pub(crate) weight: f32,
    /// The inverse of a source's radius, or of a target's reach.
    pub(crate) sharpness: f32,
}

/// Sixteen [`End`]s.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Packet {
    pub(crate) point: [Lanes; 3],
    pub(crate) weight: Lanes,
    pub(crate) sharpness: Lanes,
    pub(crate) normal: [Lanes; 3],
    pub(crate) grain: [Lanes; 3],
}

/// [`End`]s, by slot.
#[derive(Clone, Default)]
pub(crate) struct Ends(pub(crate) Vec<Packet>);

impl Ends {
    pub(crate) fn new(ends: impl Iterator<Item = End>) -> Self {
        let mut packets = Vec::new();
        for (slot, end) in ends.enumerate() {
            packets.resize(slot / 16 + 1, Packet::default());
            let (packet, lane) = (&mut packets[slot / 16], slot % 16);
            for k in 0..3 {
                packet.point[k][lane] = end.point[k];
                packet.normal[k][lane] = end.normal[k];
                packet.grain[k][lane] = end.grain[k];
            }
            (packet.weight[lane], packet.sharpness[lane]) = (end.weight, end.sharpness);
        }
        Self(packets)
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: usize) -> End {
        let (Packet { point, normal, grain, weight, sharpness }, lane) = (&self.0[slot / 16], slot % 16);
        End {
            point: Point::new(point[0][lane], point[1][lane], point[2][lane]),
            normal: Point::new(normal[0][lane], normal[1][lane], normal[2][lane]),
            grain: Point::new(grain[0][lane], grain[1][lane], grain[2][lane]),
            weight: weight[lane],
            sharpness: sharpness[lane],
        }
    }

    #[inline(always)]
    pub(crate) fn point(&self, slot: usize) -> Point {
        self.0[slot / 16].point.each_ref().map(|lanes| lanes[slot % 16]).into()
    }

    #[inline(always)]
    pub(crate) fn packets(&self, slots: std::ops::Range<usize>) -> &[Packet] {
        &self.0[slots.start / 16..slots.end / 16]
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn transmittance_is_the_exponential_on_the_best_and_the_plainest_instructions() {
        for level in [Level::new(), Level::baseline()] {
            for step in 0..6000 {
                let depth = step as f32 * 0.009_97;
                let found = dispatch!(level, simd => transmittance(simd, splat(simd, depth))[3]);
                assert!((found / (-depth).exp() - 1.0).abs() < 3e-7 * (1.0 + depth), "{depth}: {found}");
            }
            assert_eq!(dispatch!(level, simd => transmittance(simd, splat(simd, 1e30))[0]), 0.0);
        }
    }
}
