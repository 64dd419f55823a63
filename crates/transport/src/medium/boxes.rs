//! Pieces that are a few boxes along the axes, together with their images in planes of symmetry. A line to an image then
//! needs no folding, and costs a tenth of what the cuts take for its legs.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::cuts::Cuts;
use crate::geometry::Point;
use crate::simd::{Wide, splat};

const MAX_BOXES: usize = 12;
/// Beyond the domain and its images, in the frame.
const OUTSIDE: f32 = 4.0;
/// A normal is along an axis, and two planes are one, to within this.
const SAME: f32 = 1e-6;

/// What is added to the extinction between two corners. Boxes may overlap.
struct Piece {
    corners: [[f32; 3]; 2],
    value: f32,
}

pub(crate) struct Boxes(Vec<Piece>);

/// The axis along which a plane's normal is, and where it cuts that.
fn along_axis(&(normal, offset): &(Point, f32)) -> Option<(usize, f32)> {
    let axis = normal.iamax();
    (normal.abs().sum() - normal[axis].abs() < SAME).then(|| (axis, offset / normal[axis]))
}

impl Boxes {
    /// `None` unless all planes are across the axes, and no two `mirrors` across the same one.
    pub(super) fn new(cuts: &Cuts, mirrors: &[(Point, f32)]) -> Option<Self> {
        let mut folds = [None; 3];
        for mirror in mirrors {
            let (axis, at) = along_axis(mirror)?;
            folds[axis].replace((at, mirror.0[axis].signum())).is_none().then_some(())?;
        }
        let mut lines = [(); 3].map(|()| vec![-OUTSIDE, OUTSIDE]);
        for plane in cuts.planes() {
            let (axis, at) = along_axis(&plane)?;
            lines[axis].extend([at].into_iter().chain(folds[axis].map(|(fold, _)| 2.0 * fold - at)));
        }
        for lines in &mut lines {
            lines.sort_by(f32::total_cmp);
            lines.dedup_by(|a, b| *a - *b < SAME);
        }

        let counts = lines.each_ref().map(|lines| lines.len() - 1);
        let cells = |[x, y, z]: [std::ops::Range<usize>; 3]| {
            z.flat_map(move |z| {
                let x = x.clone();
                y.clone().flat_map(move |y| x.clone().map(move |x| [x, y, z]))
            })
        };
        let value = |cell: [usize; 3]| {
            let inside = Point::from_fn(|k, _| {
                // Not the middle, which may be on the mirror.
                let at = 0.7 * lines[k][cell[k]] + 0.3 * lines[k][cell[k] + 1];
                folds[k].map_or(at, |(fold, side)| fold + side * (at - fold).abs())
            });
            dispatch!(Level::new(), simd => cuts.mean(simd, Wide::splat(simd, &inside), Wide::splat(simd, &Point::zeros()))[0])
        };
        let mut left: Vec<f32> = cells(counts.map(|count| 0..count)).map(value).collect();
        let index = |[x, y, z]: [usize; 3]| x + counts[0] * (y + counts[1] * z);

        // The first cell that is not accounted for is a box's corner, and its edges go as far as that value does.
        let mut pieces = Vec::new();
        for first in cells(counts.map(|count| 0..count)) {
            let value = left[index(first)];
            if value == 0.0 {
                continue;
            }
            let spans = [0, 1, 2].map(|k| {
                let same =
                    |&at: &usize| left[index(std::array::from_fn(|j| if j == k { at } else { first[j] }))] == value;
                first[k]..first[k] + (first[k]..counts[k]).take_while(same).count()
            });
            let corners = [[0, 1, 2].map(|k| lines[k][spans[k].start]), [0, 1, 2].map(|k| lines[k][spans[k].end])];
            cells(spans).for_each(|cell| left[index(cell)] -= value);
            pieces.push(Piece { corners, value });
        }
        (pieces.len() <= MAX_BOXES).then_some(Self(pieces))
    }

    #[inline(always)]
    pub(crate) fn mean<S: Simd>(&self, simd: S, start: Wide<S>, step: Wide<S>) -> f32x16<S> {
        let (mut sum, mut inverse) = (splat(simd, 0.0), step);
        for k in 0..3 {
            inverse.0[k] = step.0[k].simd_eq(0.0).select(splat(simd, 1e-20), step.0[k]).recip();
        }
        for Piece { corners: [low, high], value } in &self.0 {
            let (mut enter, mut leave) = (splat(simd, 0.0), splat(simd, 1.0));
            for k in 0..3 {
                let at = [(-start.0[k] + low[k]) * inverse.0[k], (-start.0[k] + high[k]) * inverse.0[k]];
                (enter, leave) = (enter.max(at[0].min(at[1])), leave.min(at[0].max(at[1])));
            }
            sum = (leave - enter).max(0.0).mul_add(*value, sum);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;
    use crate::geometry::{Frame, scramble};
    use crate::{Layout, Medium, Sample};

    #[test]
    fn nested_regions_on_planes_of_symmetry_are_two_boxes_with_the_depths_of_the_folded_field() {
        let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [5; 3]).build().unwrap();
        let field = |point: [f64; 3]| match point.map(f64::abs).into_iter().fold(0.0, f64::max) {
            ..0.2 => 3.0,
            ..0.6 => 0.01,
            _ => 1.0,
        };
        let (frame, medium) =
            (Frame::new(&mesh), Medium::new(&mesh, Layout::new(&mesh).nodes(), &|at: &Sample| field(at.point)));
        let mirrors = [Point::x(), Point::y(), Point::z()].map(|normal| (normal, frame.place([0.0; 3]).x as f32));
        let boxes = medium.boxes(&mirrors).unwrap();
        assert_eq!(boxes.0.len(), 2);
        for seed in 0..50 {
            let [from, to] = [0, 3].map(|end| [0, 1, 2].map(|k| 2.0 * f64::from(scramble(6 * seed + end + k)) - 1.0));
            let at = |step: u32| field([0, 1, 2].map(|k| from[k] + (to[k] - from[k]) * (f64::from(step) + 0.5) / 1e4));
            let expected = (0..10_000).map(at).sum::<f64>() / 1e4;
            let [from, to] = [from, to].map(|end| frame.place(end).cast::<f32>());
            let found = dispatch!(Level::new(), simd => {
                medium.mean_unfolded(simd, Some(&boxes), Wide::splat(simd, &from), Wide::splat(simd, &(to - from)))[0]
            });
            assert!((f64::from(found) / frame.length - expected).abs() < 1e-3, "{found} for {expected}");
        }
    }
}
