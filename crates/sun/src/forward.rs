//! A lattice of rays from where the beam enters. Each leaves in the nodes' hats exactly the power that it loses.

use rayon::prelude::*;

use crate::backward::DARK;
use crate::scene::MOST_PASSES;
use crate::seam::bounds;
use crate::skin::Skin;
use crate::walk::{Frame, Place, Step, areas, carry, walk};
use crate::{Beam, Boundary, Light};

/// Rays that find how many cells a ray crosses. No lattice has fewer.
const PILOTS: f64 = 48.0;
/// The most rays, where they end soon.
const MOST_RAYS: f64 = 1e6;
/// The least work of a task, in crossings; and the most tasks. They do not depend on the threads, so nor does the sum.
const TASKS: [usize; 2] = [100_000, 64];
/// The lattice turns, and shifts along each axis, by these shares from one beam of a sum to the next.
const TURNS: [f64; 3] = [0.618_033_988_749_895, 0.754_877_666_246_693, 0.569_840_290_998_053];

/// What the rays of one beam have left.
pub(crate) struct Tally {
    /// For each volume node, the integral over its hat of the flux times the band's field.
    pub volume: Light,
    /// For each wall node, the power that arrives on its hat.
    pub walls: Light,
    crossings: usize,
}

/// A face, and the weights of its corners.
type Start = (usize, [f64; 3]);

impl Beam<'_> {
    /// The faces by which the beam enters, each with its area across the beam.
    pub(crate) fn inlets(&self) -> impl Iterator<Item = (usize, f64)> {
        let scene = self.scene;
        let faces = (0..scene.normals.len())
            .filter(|&face| matches!(scene.boundary(face), Boundary::Open | Boundary::Continued));
        faces
            .map(|face| (face, -scene.normals[face].dot(&self.sun()) * scene.hats.faces[face]))
            .filter(|inlet| inlet.1 > 0.0)
    }

    /// Sends so many rays that they cross about this many cells in all. Returns also each ray's area across the beam.
    /// Each `turn` has another lattice. With `mirrored`, only what mirrors have reflected is left, where it is lost.
    pub(crate) fn rain(&self, crossings: f64, turn: usize, mirrored: bool) -> (Tally, f64) {
        let inlets: Vec<(usize, f64)> = self.inlets().collect();
        let area: f64 = inlets.iter().map(|inlet| inlet.1).sum();
        if inlets.is_empty() {
            return (self.follow(&[], 0.0, mirrored), 0.0);
        }
        let pilots = self.lattice(&inlets, area / PILOTS, turn);
        let length = self.follow(&pilots, 0.0, mirrored).crossings as f64 / pilots.len() as f64;
        let starts = self.lattice(&inlets, area / (crossings / length).clamp(PILOTS, MOST_RAYS), turn);
        let each = area / starts.len() as f64;

        let tasks = (crossings as usize / TASKS[0].max(4 * self.scene.hats.sizes.len())).clamp(1, TASKS[1]);
        let tasks: Vec<&[Start]> = starts.chunks(starts.len().div_ceil(tasks)).collect();
        let mut sum = self.follow(&[], 0.0, mirrored);
        for wave in tasks.chunks(rayon::current_num_threads()) {
            for tally in wave.par_iter().map(|starts| self.follow(starts, each, mirrored)).collect::<Vec<_>>() {
                sum.volume.add(1.0, &tally.volume);
                sum.walls.add(1.0, &tally.walls);
            }
        }
        (sum, each)
    }

    /// The points of the inlets that lie on a square lattice across the beam, with one in each `area`; and at least one.
    fn lattice(&self, inlets: &[(usize, f64)], area: f64, turn: usize) -> Vec<Start> {
        let (mesh, frame, side) = (self.scene.mesh, self.frames[0], area.sqrt());
        let [angle, shifts @ ..] = TURNS.map(|step| (step * (turn + 1) as f64).fract());
        let (sin, cos) = (angle * std::f64::consts::FRAC_PI_2).sin_cos();
        let (origin, mut starts) = (crate::Vector::from(mesh.vertices[0]), Vec::new());
        for &(face, _) in inlets {
            let corners = mesh.faces[face].map(|vertex| {
                let [x, y] = frame.across(crate::Vector::from(mesh.vertices[vertex as usize]) - origin);
                [(cos * x - sin * y) / side + shifts[0], (sin * x + cos * y) / side + shifts[1]]
            });
            let [low, high] = bounds(corners.into_iter());
            for y in (low[1].ceil() as i64..high[1].ceil() as i64).map(|row| row as f64) {
                let sides = [0, 1, 2].map(|k| [corners[k], corners[(k + 1) % 3]]).into_iter();
                let cuts = sides.filter(|[a, b]| (a[1] <= y) != (b[1] <= y));
                let [from, to] = bounds(cuts.map(|[a, b]| [a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]), y]));
                for x in (from[0].ceil() as i64..to[0].ceil() as i64).map(|column| column as f64) {
                    let parts = areas(corners.map(|[u, v]| [u - x, v - y])).map(f64::abs);
                    starts.push((face, parts.map(|part| part / parts.iter().sum::<f64>())));
                }
            }
        }
        if starts.is_empty() {
            starts.push((inlets[0].0, [1.0 / 3.0; 3]));
        }
        starts
    }

    fn follow(&self, starts: &[Start], area: f64, mirrored: bool) -> Tally {
        let (scene, bands, down) = (self.scene, self.scene.bands(), Frame::new(-self.sun()));
        let (volume, walls) = (Light::dark(scene.hats.sizes.len(), bands), Light::dark(scene.hats.areas.len(), bands));
        let (mut tally, mut depths, mut shares) =
            (Tally { volume, walls, crossings: 0 }, self.depths(), vec![0.0; bands]);
        let mut skins = Vec::with_capacity(bands);
        for &(face, weights) in starts {
            let (mut place, mut frame, mut reflections) = (scene.on_face(face, weights), down, 0);
            self.enter(place, scene.boundary(face), 1.0, &mut depths, &mut shares);
            skins.extend((0..bands).filter(|_| !mirrored).map(|band| Skin::new(scene, place, &down.along, band)));
            for _ in 0..MOST_PASSES {
                let area = if mirrored && reflections == 0 { 0.0 } else { area };
                let cross = |step: Step| self.cross((&step, &frame), area, (&mut shares, &mut skins), &mut tally);
                let Some((Some(face), end)) = walk(scene.mesh, place, (&frame, f64::INFINITY), cross) else { break };
                let weights = carry(&scene.mesh.tetrahedra[end.cell], &end.weights, &scene.mesh.faces[face]);
                for (&node, weight) in scene.face_corners[face].iter().zip(weights) {
                    let sums = tally.walls.at(node as usize).iter_mut();
                    sums.zip(&shares).for_each(|(sum, share)| *sum += area * weight * share);
                }
                match (scene.boundary(face), scene.across(face, end)) {
                    (_, Some(other)) => place = other,
                    (Boundary::Mirror(mean), _) if reflections < scene.reflections => {
                        let reflectance;
                        (reflectance, place, frame) = scene.reflect((face, mean), end, &frame);
                        shares.iter_mut().for_each(|share| *share *= reflectance);
                        reflections += 1;
                    }
                    _ => break,
                }
            }
            skins.drain(..).enumerate().for_each(|(band, skin)| skin.leave(scene, band, &mut tally.volume));
        }
        tally
    }

    /// Takes from a ray's `shares` of the beam what it loses in one cell. Returns whether any light is left.
    #[inline(always)]
    fn cross(
        &self,
        (step, frame): (&Step, &Frame),
        area: f64,
        (shares, skins): (&mut [f64], &mut [Skin]),
        tally: &mut Tally,
    ) -> bool {
        let (air, nodes, mut is_lit) = (&self.scene.air, &self.scene.corners[step.cell], false);
        for (band, (share, &(field, level))) in shares.iter_mut().zip(&air.bands).enumerate() {
            let [first, last] = [air.at(field, step.cell, step.ends[0]), air.at(field, step.cell, step.ends[1])];
            let depth = 0.5 * (first + last) * step.length;
            let (passing, mean, middle) = decay(level * depth);
            // Where the extinction rises along the step, so does the loss.
            let middle = middle * (1.0 + 2.0 / 3.0 * middle * (last - first) / (last + first));
            let mut lost = area * *share * mean * depth;
            if let Some(skin) = skins.get_mut(band) {
                if skin.ends_at(self.scene, step, first) {
                    skin.leave(self.scene, band, &mut tally.volume);
                    *skin =
                        Skin::new(self.scene, Place { cell: step.cell, weights: *step.ends[0] }, &frame.along, band);
                }
                lost = skin.take(step, last, lost);
            }
            for (corner, &node) in nodes.iter().enumerate() {
                let weight = step.ends[0][corner] + middle * (step.ends[1][corner] - step.ends[0][corner]);
                tally.volume.at(node as usize)[band] += lost * weight;
            }
            *share *= passing;
            is_lit |= *share > DARK;
        }
        tally.crossings += 1;
        is_lit
    }
}

/// Of exp(-depth × t) for t from 0 to 1: its last value, its mean, and the t of its centroid.
#[inline(always)]
fn decay(depth: f64) -> (f64, f64, f64) {
    /// Below this the series are good to 10⁻⁸.
    const THIN: f64 = 0.05;
    if depth < THIN {
        let mean = 1.0 - depth * (1.0 / 2.0 - depth * (1.0 / 6.0 - depth * (1.0 / 24.0 - depth * (1.0 / 120.0))));
        return (1.0 - depth * mean, mean, 0.5 - depth * (1.0 / 12.0));
    }
    let passing = (-depth).exp();
    (passing, (1.0 - passing) / depth, 1.0 / depth - passing / (1.0 - passing))
}
