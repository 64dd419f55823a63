//! Points in a medium of layers. The mean extinction between two of them is a quotient of differences, which needs no
//! look into the table and holds for every image in an upright mirror.

use fearless_simd::{f32x16, prelude::*};

use crate::simd::{Lanes, load, splat};

/// For sixteen points: the height in layers, the extinction there, and its integral as a sum of two numbers. One would
/// have no digits left in clear air above a dense layer.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Strata(pub(super) [Lanes; 4]);

impl Strata {
    /// The mean extinction between each of these points and the one in a `lane` of some others.
    #[inline(always)]
    pub(crate) fn mean<S: Simd>(&self, simd: S, Self(others): &Self, lane: usize) -> f32x16<S> {
        let [height, value, coarse, fine] = &self.0;
        let rise = load(simd, height) - others[0][lane];
        let integral = (load(simd, coarse) - others[2][lane]) + (load(simd, fine) - others[3][lane]);
        let is_level = rise.abs().simd_lt(1.0);
        let level = (load(simd, value) + others[1][lane]) * 0.5;
        is_level.select(level, integral / is_level.select(splat(simd, 1.0), rise)).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use crate::fixtures::jittered;
    use crate::geometry::Point;
    use crate::simd::{End, Ends, Wide};
    use crate::{Layout, Medium};

    #[test]
    fn clear_air_keeps_its_digits_above_a_layer_that_is_eight_decades_denser() {
        let mesh = jittered([1.0; 3], [4; 3]);
        let layout = Layout::new(&mesh);
        let medium = Medium::new(&mesh, layout.nodes(), &|at| 1.0 + 1e8 * (-60.0 * at.point[2]).exp());
        let place = |lane: usize| layout.frame.place([0.5, 0.5, 0.7 + 1e-3 * (lane * lane) as f64]).cast();
        let ends = Ends::new((0..16).map(|lane| End { point: place(lane), ..End::default() }));
        let strata = medium.strata(&ends).unwrap();
        dispatch!(Level::new(), simd => {
            let start = Wide::splat(simd, &(place(0) + Point::x() * 0.1));
            let by_table = medium.mean(simd, start, Wide::load(simd, &ends.0[0].point).minus(start));
            for mean in [*by_table, *strata[0].mean(simd, &strata[0], 0)].concat() {
                assert!((f64::from(mean) / layout.frame.length - 1.0).abs() < 1e-3, "{mean}");
            }
        });
    }
}
