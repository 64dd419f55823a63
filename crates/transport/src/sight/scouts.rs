//! Rays that only find out where they end. They skip the cells, so they are ten times cheaper than those that walk.

use fearless_simd::{Level, dispatch};

use super::Sight;
use super::bvh::Segments;
use super::images::NONE;
use super::mirrors::Fold;
use crate::geometry::Point;
use crate::simd::{Lanes, Wide, load};

/// A scout stops when mirrors have dimmed it to this share.
const DIMMEST: f32 = 1e-3;

/// How a ray ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fate {
    /// The wall that takes it, or [`NONE`] if it was stopped between mirrors.
    pub(crate) wall: u32,
    pub(crate) end: Point,
    pub(crate) length: f32,
    pub(crate) bounces: u32,
    /// Whether it met a mirror that has no images.
    pub(crate) curved: bool,
    /// The product of the reflectances at the length that was asked about or the first curved mirror, and at its end.
    pub(crate) brightness: [f32; 2],
}

#[derive(Clone, Copy)]
struct Scout {
    point: Point,
    direction: Point,
    index: u32,
}

/// Scratch memory, and the fates of the last rays.
#[derive(Default)]
pub(crate) struct Scouts {
    live: Vec<Scout>,
    pub(crate) fates: Vec<Fate>,
}

impl Scouts {
    /// Follows rays from one point. `mark` is the length at which their brightness is noted, and they stop
    /// after `most` bounces.
    pub(crate) fn send(
        &mut self,
        sight: &Sight,
        point: Point,
        directions: impl Iterator<Item = Point>,
        (mark, most): (f32, u32),
    ) {
        let Self { live, fates } = self;
        live.extend(directions.zip(0..).map(|(direction, index)| Scout { point, direction, index }));
        fates.clear();
        fates.resize(
            live.len(),
            Fate { wall: NONE, end: point, length: 0.0, bounces: 0, curved: false, brightness: [1.0; 2] },
        );
        dispatch!(Level::new(), simd => {
            while !live.is_empty() {
                let mut kept = 0;
                for first in (0..live.len()).step_by(16) {
                    let count = 16.min(live.len() - first);
                    let (mut start, mut step, mut end): ([Lanes; 3], [Lanes; 3], Lanes) = ([[0.0; 16]; 3], [[1.0; 16]; 3], [-1.0; 16]);
                    for (lane, scout) in live[first..first + count].iter().enumerate() {
                        (0..3).for_each(|k| (start[k][lane], step[k][lane]) = (scout.point[k], scout.direction[k]));
                        end[lane] = f32::MAX;
                    }
                    let rays = Segments::new(Wide::load(simd, &start), Wide::load(simd, &step));
                    let (found, at) = sight.boundary.first_hit(simd, &rays, load(simd, &end));
                    let (found, at) = (*found, *at);
                    for lane in 0..count {
                        let mut scout = live[first + lane];
                        let fate = &mut fates[scout.index as usize];
                        if scout.advance(sight, (found[lane], at[lane]), mark, fate) && fate.bounces < most {
                            live[kept] = scout;
                            kept += 1;
                        }
                    }
                }
                live.truncate(kept);
            }
        });
    }
}

impl Scout {
    /// Moves to a triangle of the boundary, and tells whether it goes on from there.
    #[inline(always)]
    fn advance(&mut self, sight: &Sight, (triangle, at): (u32, f32), mark: f32, fate: &mut Fate) -> bool {
        let Some(triangle) = sight.boundary.triangles.get(triangle as usize) else { return false };
        let finish = sight.finishes[triangle.tag as usize];
        fate.length += at;
        if finish.reflectance == 0.0 {
            (fate.wall, fate.end) = (finish.wall, self.point + self.direction * at);
            return false;
        }
        let brightness = fate.brightness[1] * finish.reflectance;
        let facet = Fold { normal: triangle.normal.into(), offset: triangle.offset, jump: None };
        let is_before = fate.length < mark && !fate.curved;
        fate.curved |= finish.plane == NONE;
        fate.brightness = [if is_before { brightness } else { fate.brightness[0] }, brightness];
        fate.bounces += 1;
        (self.point, self.direction) = sight
            .planes
            .get(finish.plane as usize)
            .unwrap_or(&facet)
            .pass(self.point + self.direction * at, self.direction);
        brightness > DIMMEST
    }
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;
    use crate::geometry::Exact;
    use crate::space::reflectances::Reflectances;

    #[test]
    fn a_scout_between_two_mirrors_ends_where_the_unfolded_line_does() {
        let mesh = BoxMesh::new([0.0; 3], [0.1, 0.5, 0.5], [2; 3]).build().unwrap();
        let vertices: Vec<Exact> = mesh.vertices.iter().map(|&vertex| vertex.into()).collect();
        let mirrors: Vec<f64> =
            mesh.walls.iter().map(|wall| if wall.name.starts_with('x') { 0.5 } else { 0.0 }).collect();
        let (sight, mut scouts) =
            (Sight::new(&mesh, &vertices, &Reflectances::even(&mirrors), 99, 0.01, false), Scouts::default());
        scouts.send(&sight, Point::new(0.05, 0.2, 0.2), [Point::new(0.8, 0.0, 0.6), Point::x()].into_iter(), (0.1, 64));
        let [slanted, level] = scouts.fates[..] else { panic!() };
        assert_eq!((&mesh.walls[slanted.wall as usize].name[..], slanted.bounces), ("zmax", 4));
        assert_eq!(slanted.brightness, [0.5, 0.0625]);
        assert!((slanted.length - 0.5).abs() < 1e-4);
        assert_eq!((level.wall, level.bounces), (NONE, 10));
    }
}
