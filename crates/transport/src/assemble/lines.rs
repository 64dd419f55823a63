//! Lines of sight from many rows to a few points: through the tree of triangles, or through a screen.

use fearless_simd::{Level, dispatch, prelude::*};
use hrad_hmatrix::LEAF;

use super::Job;
use crate::geometry::{Bounds, Point};
use crate::sight::Sight;
use crate::sight::screen::Screen;
use crate::simd::{End, Mask, Wide, splat};

/// What passes to each viewer in turn from each of `tiles`. `seen` gives a point of a tile, in the image, for each
/// packet of lines. A `first` look ends when two lines differ.
pub(super) fn traced(
    sight: &Sight,
    image: usize,
    viewers: &[Point],
    (tiles, first): (usize, bool),
    mut seen: impl FnMut(usize) -> Point,
) -> Vec<f32> {
    let count = viewers.len() * tiles;
    let (mut passes, mut tile, mut row) = (Vec::with_capacity(count), 0, 0);
    dispatch!(Level::new(), simd => {
        for start in (0..count).step_by(16) {
            let (mut from, mut to, mut source) = ([[0.0; 16]; 3], [[1.0; 16]; 3], Point::zeros());
            let lanes = 16.min(count - start);
            for lane in 0..lanes {
                if lane == 0 || row == 0 {
                    source = seen(tile);
                }
                for k in 0..3 {
                    (from[k][lane], to[k][lane]) = (viewers[row][k], source[k]);
                }
                (tile, row) = if row + 1 == viewers.len() { (tile + 1, 0) } else { (tile, row + 1) };
            }
            let wanted = Mask::from_bitmask(simd, (1 << lanes) - 1);
            let passed = sight.passes(simd, image, Wide::load(simd, &from), Wide::load(simd, &to), wanted);
            passes.extend_from_slice(&passed.as_slice()[..lanes]);
            if first && passes[start..].iter().any(|&passed| passed != passes[0]) {
                break;
            }
        }
    });
    passes
}

/// The same for all the rows of a cluster, from each of the points `seen` in an image that can be screened.
///
/// What stands between the cluster and all points is sifted for each point, and what is left of that for each leaf.
pub(super) fn screened(
    job: &Job,
    (target, image): (usize, usize),
    seen: &[Point],
    [all, own]: &mut [Screen; 2],
) -> Vec<f32> {
    let (targets, rows) = (job.targets, job.targets.rows(target));
    let reflectance = job.kernel.sight.images.list[image].reflectance;
    let mut passes = vec![reflectance; rows.len() * seen.len()];
    job.kernel.sight.screen(image, &targets.bounds[target], &Bounds::around(seen.iter().copied()), all);
    dispatch!(Level::new(), simd => {
        for (&point, passes) in seen.iter().zip(passes.chunks_exact_mut(rows.len())) {
            let (around, points) = (Bounds::around([point]), [End { point, ..End::default() }]);
            // For a few leaves it is not worth the copy.
            let is_large = rows.len() > 2 * LEAF;
            if is_large {
                if !all.sift(simd, &targets.bounds[target], &around) {
                    continue;
                }
                own.take(all);
            }
            let own = if is_large { &mut *own } else { &mut *all };
            for (first, passes) in rows.clone().step_by(LEAF).zip(passes.chunks_exact_mut(LEAF)) {
                if !own.sift(simd, &targets.bounds[targets.leaves[first / LEAF]], &around) {
                    continue;
                }
                for (packet, passes) in targets.ends.packets(first..first + LEAF).iter().zip(passes.as_chunks_mut().0) {
                    let mut hidden = [0];
                    own.hide(simd, (Wide::load(simd, &packet.point), Mask::from_bitmask(simd, 0xffff)), &points, &mut hidden);
                    *passes = *Mask::from_bitmask(simd, hidden[0].into()).select(splat(simd, 0.0), splat(simd, reflectance));
                }
            }
        }
    });
    passes
}
