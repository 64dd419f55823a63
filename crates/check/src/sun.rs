//! The sun's beam at a point, by rays toward the sun and toward its images in the mirrors.

use std::f64::consts::PI;

use crate::bands::Band;
use crate::scene::Scene;
use crate::space::{Directions, Spot, Vector};
use crate::walk::Walk;
use crate::{Passage, Sun};

/// The most directions of mirrors, and of the sun's images. A box has 6 and 8, and a wedge of 6° has 60 images.
const PLANES: usize = 16;
const IMAGES: usize = 64;

/// Two directions are one if they differ by less, which is a tenth of the sun's own width.
const SAME: f64 = 1e-3;

/// A ray that has met so many walls is so low that the air beyond counts as level layers.
const PASSES: usize = 500;

/// Nothing is left of the beam behind this optical depth.
const DARK: f64 = 30.0;

/// Where the sun is at one moment.
#[derive(Clone)]
pub(crate) struct Position {
    /// The unit vectors toward it and toward its images, its own first.
    images: Vec<Vector>,
    pub flux: f64,
}

/// The sun's positions, in an order in which neighbours are near each other in the sky.
#[derive(Clone)]
pub(crate) struct Course<'a> {
    pub positions: Vec<Position>,
    /// The running sum of their fluxes.
    sums: Vec<f64>,
    passages: &'a [Passage],
    /// The normals of the mirrors.
    normals: Vec<Vector>,
}

/// Where in each stretch the extinction is taken: at this share of each of so many parts, and as far from their ends.
#[derive(Clone, Copy)]
pub(crate) struct Quadrature {
    pub parts: usize,
    pub share: f64,
}

fn is_same(a: Vector, b: Vector) -> bool {
    (a - b).norm_squared() < SAME * SAME
}

/// The directions in which most of the mirrors' area faces.
fn normals(scene: &Scene, passages: &[Passage]) -> Vec<Vector> {
    let (mesh, mut found) = (scene.mesh, std::collections::BTreeMap::new());
    let is_mirror = |&face: &usize| matches!(passages[mesh.wall_of[face] as usize], Passage::Mirror(_));
    for face in (0..mesh.faces.len()).filter(is_mirror).filter(|&face| scene.ground.shift(face).is_none()) {
        let normal = mesh.face_normal(face);
        let key = normal.map(|part| (8.0 * part / SAME).round() as i64);
        found.entry(key).or_insert((Vector::from(normal), 0.0)).1 += mesh.face_area(face);
    }
    let mut found: Vec<(Vector, f64)> = found.into_values().collect();
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    found.into_iter().take(PLANES).map(|each| each.0).collect()
}

/// The place of a direction on a curve that fills the sky.
fn order(toward: [f64; 3]) -> u32 {
    let [x, y] = [toward[0], toward[1]].map(|part| (32767.0 * (part + 1.0)) as u32);
    (0..16).fold(0, |key, bit| key | (x >> bit & 1) << (2 * bit) | (y >> bit & 1) << (2 * bit + 1))
}

impl<'a> Course<'a> {
    /// `None` if it never shines.
    pub fn new(scene: &Scene, sun: &Sun<'a>) -> Option<Self> {
        let mut beams: Vec<([f64; 3], f64)> = sun.beams.iter().copied().filter(|beam| beam.1 > 0.0).collect();
        beams.sort_by_key(|beam| order(beam.0));
        let running = beams.iter().scan(0.0, |sum, beam| {
            *sum += beam.1;
            Some(*sum)
        });
        let (sums, normals) = (running.collect(), normals(scene, sun.passages));
        let mut course = Self { positions: Vec::new(), sums, passages: sun.passages, normals };
        course.positions = beams.iter().map(|&(toward, flux)| course.position(toward.into(), flux)).collect();
        (!beams.is_empty()).then_some(course)
    }

    /// With the images of fewest reflections.
    fn position(&self, toward: Vector, flux: f64) -> Position {
        let (mut images, mut next) = (vec![toward], 0);
        while let Some(&direction) = images.get(next) {
            for normal in self.normals.iter().filter(|normal| normal.dot(&direction) > 0.0) {
                let image = direction - normal * (2.0 * normal.dot(&direction));
                if images.len() < IMAGES && !images.iter().any(|&other| is_same(other, image)) {
                    images.push(image);
                }
            }
            next += 1;
        }
        Position { images, flux }
    }

    /// A position, moved by a small angle.
    pub fn nudged(&self, position: &Position, by: Vector) -> Position {
        self.position((position.images[0] + by).normalize(), position.flux)
    }

    /// The flux of all positions together.
    pub fn flux(&self) -> f64 {
        self.sums[self.sums.len() - 1]
    }

    /// The position at this share of that.
    pub fn draw(&self, share: f64) -> &Position {
        &self.positions[self.sums.partition_point(|&sum| sum <= share * self.flux()).min(self.sums.len() - 1)]
    }

    /// The mean over some `directions` of a band's part of the intensity of a unit beam from one position.
    pub fn intensity(
        &self,
        (scene, band): (&Scene, Band),
        (spot, directions): (&Spot, Directions),
        position: &Position,
        quadrature: Quadrature,
        steps: &mut u64,
    ) -> f64 {
        let mut ray = Ray { scene, band, quadrature, steps, depth: 0.0 };
        let from = |&direction: &Vector| {
            let density = directions.density(direction);
            let reflectance =
                if density > 0.0 { ray.reach(self.passages, spot, direction, position.images[0])? } else { 0.0 };
            Some(density * reflectance * scene.spectrum.sunlight_behind(band, ray.depth, position.images[0].z))
        };
        position.images.iter().filter_map(from).sum()
    }

    /// About the most that the mean intensity over some directions gets from the beam.
    pub fn most(&self, directions: Directions) -> f64 {
        self.flux() / PI
            * if matches!(directions, Directions::Lambert(_)) { 1.0 } else { 0.25 * self.peak(directions).max(1.0) }
    }

    /// How many times the beam's J that mean is, where this is known without a ray; else 1.
    pub fn peak(&self, directions: Directions) -> f64 {
        match (directions, &self.positions[..]) {
            (Directions::Forward(..), [position]) => 4.0 * PI * directions.density(position.images[0]),
            _ => 1.0,
        }
    }
}

struct Ray<'a> {
    scene: &'a Scene<'a>,
    band: Band,
    quadrature: Quadrature,
    steps: &'a mut u64,
    /// The optical depth so far, at level 1.
    depth: f64,
}

impl Ray<'_> {
    /// The product of the mirrors' reflectances, if the ray leaves toward the `sun`.
    fn reach(&mut self, passages: &[Passage], from: &Spot, mut direction: Vector, sun: Vector) -> Option<f64> {
        let (ground, mut from, mut reflectance) = (self.scene.ground, *from, 1.0);
        self.depth = 0.0;
        for _ in 0..PASSES {
            let mut walk = Walk::new(ground, &from, direction)?;
            let hit = walk.hit();
            let passage = ground
                .shift(hit.face)
                .map_or(passages[self.scene.mesh.wall_of[hit.face] as usize], |_| Passage::Mirror(1.0));
            *self.steps += 1;
            match passage {
                Passage::Mirror(mean) => reflectance *= self.scene.varying_mirror(&hit).unwrap_or(mean),
                Passage::Open | Passage::Continued if is_same(direction, sun) => {}
                _ => return None,
            }
            self.depth += self.measure(&mut walk);
            match passage {
                Passage::Open => return Some(reflectance),
                Passage::Continued => return self.beyond(&hit.spot, sun).map(|()| reflectance),
                _ if self.scene.spectrum.is_grey() && self.depth > DARK => return None,
                _ => (from, direction) = ground.onward(&hit)?,
            }
        }
        is_same(direction, sun).then(|| self.beyond(&from, sun))?.map(|()| reflectance)
    }

    /// Adds the depth of level layers that are like the air above a point.
    fn beyond(&mut self, from: &Spot, sun: Vector) -> Option<()> {
        *self.steps += 1;
        self.depth += self.measure(&mut Walk::new(self.scene.ground, from, Vector::z())?) / sun.z;
        Some(())
    }

    /// The optical depth to the wall, at level 1.
    fn measure(&mut self, walk: &mut Walk) -> f64 {
        let (Quadrature { parts, share }, mut depth) = (self.quadrature, 0.0);
        while !walk.has_ended() {
            let extinction = self.scene.advance(walk, self.band, 0.0).extinction.unwrap_or_else(|| {
                *self.steps += 2 * parts as u64;
                let places =
                    (0..parts).flat_map(|part| [share, 1.0 - share].map(|at| (part as f64 + at) / parts as f64));
                places.map(|place| self.scene.base_extinction(self.band, &walk.spot(place))).sum::<f64>()
                    / (2 * parts) as f64
            });
            depth += extinction * walk.length();
        }
        depth
    }
}

/// The beam's part of the mean intensity over some directions in one band, from one position drawn at random.
pub(crate) fn sample(
    scene: &Scene,
    band: Band,
    place: (&Spot, Directions),
    random: &mut fastrand::Rng,
    steps: &mut u64,
) -> f64 {
    scene.course.as_ref().filter(|_| band.sunlight > 0.0).map_or(0.0, |course| {
        let (position, quadrature) = (course.draw(random.f64()), Quadrature { parts: 1, share: random.f64() });
        course.flux() * course.intensity((scene, band), place, position, quadrature, steps)
    })
}
