//! The images of lamps and openings in the mirrors, and beyond periodic walls.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::FLOOR;
use crate::scene::Scene;
use crate::space::{Vector, vertex};
use crate::targets::Target;

/// The most mirror planes. Rays still find the images in the rest, only with more noise.
const PLANES: usize = 12;

/// The most images of all targets, and the most reflections in one. Finding which a ray meets then costs less than the ray.
const IMAGES: usize = 2000;
const REFLECTIONS: usize = 48;

/// Planes and images that differ by less than this share of the mesh's size are one.
const SAME: f64 = 1e-6;

/// Images repeat along an axis that has this cosine to a mirror's normal, or more.
const FACING: f64 = 0.5;

/// A lamp or an opening with its images.
pub(crate) struct Family {
    /// The nearest first.
    pub near: Vec<Target>,
    /// The first images that were left out, which stand for all beyond. Those crowd toward a horizon, so each is as wide
    /// as a period where images repeat, and reaches to the viewer's level along the axes on which it `trails`.
    pub beyond: Vec<Target>,
    pub trails: [bool; 3],
}

struct Mirror {
    normal: Vector,
    point: Vector,
    reflectance: f64,
    /// What takes it onto its partner, if it is no mirror but a periodic wall.
    shift: Option<Vector>,
    area: f64,
}

/// The space that the mirrors unfold.
struct Unfolded {
    mirrors: Vec<Mirror>,
    /// The middle of the mesh's box, and its sides.
    middle: Vector,
    sides: Vector,
    /// The least extinction anywhere.
    extinction: f64,
    /// No point's error is relative to less.
    faint: f64,
}

pub(crate) fn families(scene: &Scene, mut originals: Vec<Target>) -> Vec<Family> {
    let faint = FLOOR * scene.typical;
    originals.retain(|target| target.intensity > faint);
    if originals.is_empty() {
        return Vec::new();
    }
    let (low, high) = scene.mesh.bounds();
    let (middle, sides) = ((Vector::from(low) + Vector::from(high)) / 2.0, Vector::from(high) - Vector::from(low));
    let least = scene.run.problem.volume.iter().map(|node| node.mean.extinction).fold(f64::INFINITY, f64::min);
    // Some band of a spectrum may be clear.
    let extinction = if scene.spectrum.is_grey() { least } else { 0.0 };
    let unfolded = Unfolded { mirrors: mirrors(scene, middle, sides.norm()), middle, sides, extinction, faint };
    originals.iter().map(|&original| unfolded.family(original, IMAGES / originals.len())).collect()
}

impl Unfolded {
    /// The nearest `count` images, the original among them, and those that stand for the rest.
    fn family(&self, original: Target, count: usize) -> Family {
        let key = |target: &Target| {
            (target.centre - self.middle).map(|part| (part / (SAME * self.sides.norm())).round() as i64)
        };
        let repeats = original.axes.map(|axis| self.mirrors.iter().any(|it| it.normal.dot(&axis).abs() >= FACING));
        let widths = std::array::from_fn(|k| match repeats[k] {
            true => original.axes[k].abs().dot(&self.sides),
            false => original.halves[k],
        });
        let (mut found, mut known) = (vec![(original, 0)], FxHashSet::from_iter([key(&original)]));
        let (mut near, mut beyond) = (Vec::new(), Vec::new());
        // By the bits of the distance, which sort as it does.
        let mut queue = BinaryHeap::from([Reverse((0, 0))]);
        while let Some(Reverse((_, index))) = queue.pop() {
            let (target, reflections) = found[index];
            let outside = ((target.centre - self.middle).abs() - self.sides / 2.0).sup(&Vector::zeros()).norm();
            let intensity = target.intensity * (-self.extinction * (outside - target.radius()).max(0.0)).exp();
            if intensity <= self.faint {
                continue;
            }
            if near.len() >= count || reflections > REFLECTIONS {
                beyond.push(Target { halves: widths, intensity, ..target });
                continue;
            }
            near.push(Target { intensity, ..target });
            for image in self.mirrors.iter().filter_map(|mirror| mirror.image(&target)) {
                if known.insert(key(&image)) {
                    queue.push(Reverse(((image.centre - self.middle).norm().to_bits(), found.len())));
                    found.push((image, reflections + 1));
                }
            }
        }
        Family { near, beyond, trails: repeats.map(|it| !it) }
    }
}

impl Mirror {
    /// `None` if the target is behind a mirror.
    fn image(&self, target: &Target) -> Option<Target> {
        let turned = |vector: Vector| vector - self.normal * (2.0 * self.normal.dot(&vector));
        if let Some(shift) = self.shift {
            return Some(Target { centre: target.centre - shift, ..*target });
        }
        (self.normal.dot(&(target.centre - self.point)) > 0.0).then(|| Target {
            centre: self.point + turned(target.centre - self.point),
            axes: target.axes.map(turned),
            halves: target.halves,
            intensity: target.intensity * self.reflectance,
        })
    }
}

/// The planes with most mirror in them.
fn mirrors(scene: &Scene, middle: Vector, size: f64) -> Vec<Mirror> {
    let (mesh, run) = (scene.mesh, scene.run);
    let (mut places, mut mirrors) = (FxHashMap::default(), Vec::new());
    for (face, corners) in run.face_corners.iter().enumerate() {
        let reflectance = run.problem.walls[corners[0] as usize].surface.mirror;
        let shift = scene.ground.shift(face);
        if reflectance > 0.0 || shift.is_some() {
            let (normal, point) = (Vector::from(mesh.face_normal(face)), vertex(mesh, mesh.faces[face][0]));
            let key = [normal.x, normal.y, normal.z, normal.dot(&(point - middle)) / size];
            let place = *places.entry(key.map(|part| (part / SAME).round() as i64)).or_insert_with(|| {
                mirrors.push(Mirror { normal, point, reflectance, shift, area: 0.0 });
                mirrors.len() - 1
            });
            mirrors[place].area += mesh.face_area(face);
        }
    }
    mirrors.sort_by(|a, b| b.area.total_cmp(&a.area));
    mirrors.truncate(PLANES);
    mirrors
}
