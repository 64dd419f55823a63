//! The mirror images of the domain that light really comes from, found by following rays from the mirrors.
//!
//! Tracing finds just the sequences of bounces that can happen, at any angle and behind any obstacle, where listing
//! sequences would grow exponentially. Sequences that give the same image are one image.

use fearless_simd::{Level, dispatch, prelude::*};
use hrad_mesh::Mesh;
use nalgebra::Matrix3;

use super::bvh::{Bvh, Segments};
use super::mirrors::{PARALLEL, Plane};
use crate::accuracy::{FEW_IMAGES, IMAGES, TAIL_RAMP};
use crate::geometry::{Bounds, Exact, Point, area, axes, scramble};
use crate::simd::{Lanes, Wide, load};

/// In a table of images or planes: none.
pub(crate) const NONE: u32 = u32::MAX;
/// Rays from all mirrors together.
const RAYS: usize = 24_576;
/// Images that keep less of the light than this are left out.
const DIMMEST: f32 = 1e-5;

/// A copy of the domain, as seen through a sequence of mirrors and periodic walls.
#[derive(Clone)]
pub(crate) struct Image {
    /// With `shift`, takes a point to its image.
    pub(crate) linear: Matrix3<f32>,
    pub(crate) shift: Point,
    /// The planes at which each bounce can be, counted from the target, as bits.
    pub(crate) bounces: Vec<u64>,
    /// The product of the reflectances, on the first path that was found.
    pub(crate) reflectance: f32,
    /// The image after one more bounce on each plane.
    pub(crate) next: Vec<u32>,
    /// The shortest path that was found, from the first bounce to the last.
    distance: f32,
}

impl Image {
    /// The box around a box's image.
    pub(crate) fn of(&self, bounds: &Bounds) -> Bounds {
        if self.bounces.is_empty() {
            return *bounds;
        }
        let (centre, half) = (self.linear * bounds.centre() + self.shift, self.linear.abs() * bounds.half());
        Bounds { min: centre - half, max: centre + half }
    }

    /// The box around what has a box as its image.
    pub(crate) fn original(&self, bounds: &Bounds) -> Bounds {
        let (centre, half) =
            (self.linear.tr_mul(&(bounds.centre() - self.shift)), self.linear.abs().tr_mul(&bounds.half()));
        Bounds { min: centre - half, max: centre + half }
    }

    #[inline(always)]
    pub(crate) fn turn<S: Simd>(&self, vector: Wide<S>, shift: &Point) -> Wide<S> {
        let m = &self.linear;
        Wide([
            vector.along([m.m11, m.m12, m.m13], shift.x),
            vector.along([m.m21, m.m22, m.m23], shift.y),
            vector.along([m.m31, m.m32, m.m33], shift.z),
        ])
    }

    /// All the planes that a path can bounce on, as bits.
    pub(crate) fn planes(&self) -> u64 {
        self.bounces.iter().fold(0, |all, planes| all | planes)
    }
}

/// The images that are summed one by one. The first is the domain itself.
pub(crate) struct Images {
    pub(crate) list: Vec<Image>,
    /// The length of path at which the tail has taken over; infinite if the list is complete.
    pub(crate) horizon: f32,
    /// Roughly, the share of the mirrored light that the tail carries in a transparent medium.
    pub(crate) tail_share: f32,
}

/// What a ray finds on a triangle of the boundary.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Finish {
    pub(crate) plane: u32,
    pub(crate) wall: u32,
    pub(crate) reflectance: f32,
}

/// The search for images.
pub(crate) struct Search<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) vertices: &'a [Exact],
    pub(crate) planes: &'a [Plane],
    /// The whole boundary, tagged by indices into `finishes`.
    pub(crate) boundary: &'a Bvh,
    pub(crate) finishes: &'a [Finish],
    pub(crate) reflectances: &'a [f64],
    pub(crate) max_bounces: usize,
}

#[derive(Clone, Copy)]
struct Ray {
    point: Point,
    direction: Point,
    length: f32,
    weight: f32,
    image: usize,
    bounces: usize,
    /// Those of its bounces that were not at periodic walls.
    reflections: usize,
}

impl Search<'_> {
    /// Finds the images. `reach` is the usual reach of the near field, within which a horizon would be of no use.
    /// With `costly` optical depths, more is left to the tail.
    pub(crate) fn images(&self, reach: f32, costly: bool) -> Images {
        let mut images = self.search(if costly { FEW_IMAGES } else { IMAGES[0] });
        if costly && images.horizon < 2.5 * reach {
            images = self.search(IMAGES[0]);
        }
        if images.horizon < if costly { 2.0 } else { 6.0 } * reach {
            let more = self.search(IMAGES[1]);
            if more.horizon.is_infinite() || images.horizon < 4.0 * reach {
                images = more;
            }
        }
        if images.horizon < 2.0 * reach {
            images.list.truncate(1);
            images.list[0].next.fill(NONE);
            (images.horizon, images.tail_share) = (0.0, 1.0);
        }
        images
    }

    fn search(&self, budget: usize) -> Images {
        let mut list = vec![Image {
            linear: Matrix3::identity(),
            shift: Point::zeros(),
            bounces: Vec::new(),
            reflectance: 1.0,
            next: vec![NONE; self.planes.len()],
            distance: 0.0,
        }];
        let mut horizon = f32::INFINITY;
        let mut ends = Vec::new();
        for mut rays in self.launch(&mut list) {
            while !rays.is_empty() {
                let hits: Vec<_> = rays.chunks(16).flat_map(|packet| self.trace(packet)).collect();
                let mut hits = hits.into_iter();
                rays.retain_mut(|ray| {
                    let (finish, distance) =
                        hits.next().flatten().unwrap_or((Finish { plane: NONE, wall: NONE, reflectance: 0.0 }, 0.0));
                    ray.point += ray.direction * distance;
                    ray.length += distance;
                    let goes_on = finish.plane != NONE
                        && ray.weight * finish.reflectance > DIMMEST
                        && ray.bounces < 2 * budget
                        && self.allows(finish.plane as usize, ray.reflections);
                    if !goes_on || ray.length >= horizon {
                        ends.push((if goes_on { f32::INFINITY } else { ray.length }, ray.weight));
                        return false;
                    }
                    self.bounce(ray, finish, &mut list);
                    true
                });
                let mut distances: Vec<f32> = list.iter().map(|image| image.distance).collect();
                if distances.len() > budget {
                    horizon = *distances.select_nth_unstable_by(budget, f32::total_cmp).1;
                }
            }
        }

        // The window has all but closed on the last images.
        let mut renumbered = vec![NONE; list.len()];
        let kept = (0..list.len()).filter(|&index| index == 0 || list[index].distance < 0.96 * horizon);
        let mut list: Vec<Image> = (0..)
            .zip(kept)
            .map(|(new, old)| {
                renumbered[old] = new;
                list[old].clone()
            })
            .collect();
        for next in list.iter_mut().flat_map(|image| &mut image.next).filter(|next| **next != NONE) {
            *next = renumbered[*next as usize];
        }
        let beyond = ends.iter().filter(|(length, _)| *length > 0.5 * (1.0 + TAIL_RAMP) * horizon);
        let tail_share = beyond.map(|(_, weight)| weight).sum::<f32>() / ends.len().max(1) as f32;
        Images { list, horizon, tail_share }
    }

    /// Whether a ray may go on from a plane after so many reflections.
    fn allows(&self, plane: usize, reflections: usize) -> bool {
        reflections < self.max_bounces || self.planes[plane].jump.is_some()
    }

    /// Batches of rays that have just bounced, evenly over each plane's mirrors and over directions.
    fn launch(&self, list: &mut Vec<Image>) -> Vec<Vec<Ray>> {
        let mut batches = vec![Vec::new(); 32];
        for (index, plane) in self.planes.iter().enumerate().filter(|(index, _)| self.allows(*index, 0)) {
            let mut total = 0.0;
            let mut add = |&face: &u32| {
                total += area(self.vertices, self.mesh.faces[face as usize]).norm();
                total
            };
            let areas: Vec<f64> = plane.faces.iter().map(&mut add).collect();
            let [u, v, w] = axes(plane.normal.cast(), Point::x());
            for ray in 0..RAYS / self.planes.len().max(4) {
                let random = |k: usize| scramble(((index * RAYS + ray) * 5 + k) as u64);
                let face = plane.faces[areas.partition_point(|&sum| sum < f64::from(random(0)) * total)] as usize;
                let [a, b, c] = self.mesh.faces[face].map(|corner| self.vertices[corner as usize].cast::<f32>());
                let (cosine, (sin, cos)) = (random(3).max(1e-3), (std::f32::consts::TAU * random(4)).sin_cos());
                let mut new = Ray {
                    point: a + (b - a + (c - b) * random(2)) * random(1).sqrt(),
                    direction: -w * cosine + (u * cos + v * sin) * (1.0 - cosine * cosine).sqrt(),
                    length: 0.0,
                    weight: 1.0,
                    image: 0,
                    bounces: 0,
                    reflections: 0,
                };
                let wall = self.mesh.wall_of[face];
                let reflectance = self.reflectances[wall as usize] as f32;
                self.bounce(&mut new, Finish { plane: index as u32, wall, reflectance }, list);
                // The first batches are small: they set a horizon before many rays have gone far.
                batches[(ray + 1).ilog2() as usize].push(new);
            }
        }
        batches
    }

    fn trace(&self, rays: &[Ray]) -> [Option<(Finish, f32)>; 16] {
        let (mut start, mut step, mut end): ([Lanes; 3], [Lanes; 3], Lanes) =
            ([[0.0; 16]; 3], [[1.0; 16]; 3], [-1.0; 16]);
        for (lane, ray) in rays.iter().enumerate() {
            (0..3).for_each(|k| (start[k][lane], step[k][lane]) = (ray.point[k], ray.direction[k]));
            end[lane] = 2.0;
        }
        let (found, at) = dispatch!(Level::new(), simd => {
            let segments = Segments::new(Wide::load(simd, &start), Wide::load(simd, &step));
            let (found, at) = self.boundary.first_hit(simd, &segments, load(simd, &end));
            (*found, *at)
        });
        std::array::from_fn(|lane| {
            let triangle = self.boundary.triangles.get(found[lane] as usize)?;
            Some((self.finishes[triangle.tag as usize], at[lane]))
        })
    }

    /// Moves a ray to the image that it enters by a bounce, which is added if it is new.
    fn bounce(&self, ray: &mut Ray, Finish { plane, reflectance, .. }: Finish, list: &mut Vec<Image>) {
        ray.weight *= reflectance;
        let Plane { normal, offset, jump, .. } = &self.planes[plane as usize];
        (ray.point, ray.direction) = self.planes[plane as usize].fold().pass(ray.point, ray.direction);
        ray.reflections += usize::from(jump.is_none());
        let from = &list[ray.image];
        let mut index = from.next[plane as usize] as usize;
        if index == NONE as usize {
            let (turn, step) = match jump {
                Some(jump) => (Matrix3::identity(), -jump),
                None => (Matrix3::identity() - 2.0 * normal * normal.transpose(), 2.0 * offset * normal),
            };
            let (linear, shift) = (from.linear * turn.cast(), from.linear * step.cast() + from.shift);
            let near = 2.0 * PARALLEL as f32;
            let same =
                |image: &Image| (image.shift - shift).norm() < 0.1 * near && (image.linear - linear).norm() < near;
            index = list.iter().position(same).unwrap_or(list.len());
            if index == list.len() {
                let next = vec![NONE; self.planes.len()];
                list.push(Image {
                    linear,
                    shift,
                    bounces: Vec::new(),
                    reflectance: ray.weight,
                    next,
                    distance: ray.length,
                });
            }
            list[ray.image].next[plane as usize] = index as u32;
        }
        if index != 0 {
            let mut bounces = list[ray.image].bounces.clone();
            bounces.resize(ray.bounces, 0);
            bounces.push(1 << plane);
            let image = &mut list[index];
            image.bounces.resize(image.bounces.len().max(bounces.len()), 0);
            image.bounces.iter_mut().zip(bounces).for_each(|(all, planes)| *all |= planes);
            image.distance = image.distance.min(ray.length);
        }
        ray.image = index;
        ray.bounces += 1;
    }
}
