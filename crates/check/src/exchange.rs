//! Rays that join two pieces of matter, anywhere in the mesh.
//!
//! A ray starts in the medium or on a wall with the density p, and ends where it is first taken up, which has the
//! coefficient c. The same pair could have been drawn from its other end, so it weighs 1 / (p₁ c₂ + p₂ c₁).

use std::f64::consts::PI;

use fastrand::Rng;

use crate::bands::Band;
use crate::grain::THIN;
use crate::scene::{Matter, Scene};
use crate::space::{Directions, Spot, Vector};
use crate::sun;
use crate::walk::Walk;

/// The shares of the rays that start where radiation is sent back, where it is emitted, and evenly on the walls. The
/// last are for thick media, in which no other ray reaches a cold wall.
const SHARES: [f64; 3] = [0.55, 0.3, 0.15];

/// Dark parts send rays as if they had this share of the mean J.
const DARK: f64 = 0.2;

/// Starting a ray and adding it to the balances costs about so many steps.
const BOOKKEEPING: u64 = 6;

/// The steps after which a ray is dropped. It runs almost square to the mirrors, as very little of the power does.
const STEPS: u64 = 2000;

/// The length of one Sobol sequence.
const SEQUENCE: usize = 1 << 16;

/// The spacing of its numbers.
const RESOLUTION: f64 = 1.0 / (1 << 23) as f64;

pub(crate) struct End {
    pub matter: Matter,
    density: f64,
    /// Where it is, and the directions that it receives from.
    place: (Spot, Directions),
}

/// What a ray meets between its ends.
struct Flight {
    end: End,
    /// The factor on its weight.
    factor: f64,
    /// The intensity that the beam sends along it, from where it was scattered.
    sunlight: f64,
}

pub(crate) struct Exchange {
    pub ends: [End; 2],
    pub weight: f64,
    /// What the first end gains from the beam without the second, for each unit that it receives.
    pub sunlight: f64,
}

impl End {
    pub fn point(&self) -> [f64; 3] {
        self.place.0.point
    }
}

pub(crate) struct Launcher<'a> {
    corners: &'a [[u32; 4]],
    face_corners: &'a [[u32; 3]],
    /// The density of starts at the nodes, for each unit of volume or area and of solid angle.
    volume: Vec<f64>,
    walls: Vec<f64>,
    /// The running sum of the chances of the cells, and then of the faces.
    chances: Vec<f64>,
}

fn mean<const N: usize>(values: &[f64], corners: [u32; N]) -> f64 {
    corners.iter().map(|&corner| values[corner as usize]).sum::<f64>() / N as f64
}

/// Weights that are uniform on a simplex, from uniform numbers: the gaps between them.
fn simplex<const N: usize>(mut numbers: [f64; N]) -> [f64; 4] {
    numbers.sort_by(f64::total_cmp);
    let at = |k: usize| if k == 0 { 0.0 } else { numbers.get(k - 1).copied().unwrap_or(1.0) };
    std::array::from_fn(|k| at(k + 1) - at(k))
}

impl<'a> Launcher<'a> {
    /// `None` if nothing sends radiation back.
    pub fn new(scene: &Scene<'a>) -> Option<Self> {
        let (run, mesh, band) = (scene.run, scene.mesh, scene.spectrum.whole);
        let claims = |matter: Matter, on_wall: f64| {
            let returned = matter.receiving * matter.coupling * (matter.field + DARK * scene.typical);
            [returned, matter.emitted + matter.sunlit * matter.beam, on_wall * (matter.extinction - matter.scattering)]
        };
        let volume = run.problem.volume.iter().enumerate();
        let volume = volume.map(|(index, node)| (4.0 * PI * node.volume, claims(scene.volume_node(band, index), 0.0)));
        let walls = run.problem.walls.iter().enumerate();
        let walls = walls.map(|(index, node)| (PI * node.area, claims(scene.wall_node(band, index, 1.0), 1.0)));
        let nodes: Vec<(f64, [f64; 3])> = volume.chain(walls).collect();
        let totals = [0, 1, 2].map(|k| nodes.iter().map(|(measure, claims)| measure * claims[k]).sum::<f64>());
        if !totals[0].is_normal() {
            return None;
        }
        let density = |(_, claims): &(f64, [f64; 3])| {
            (0..3).filter(|&k| totals[k].is_normal()).map(|k| SHARES[k] * claims[k] / totals[k]).sum()
        };
        let mut volume: Vec<f64> = nodes.iter().map(density).collect();
        let walls = volume.split_off(run.problem.volume.len());

        let cells = run.corners.iter().enumerate();
        let cells = cells.map(|(cell, &corners)| 4.0 * PI * mesh.tetrahedron_volume(cell) * mean(&volume, corners));
        let faces = run.face_corners.iter().enumerate();
        let faces = faces.map(|(face, &corners)| PI * mesh.face_area(face) * mean(&walls, corners));
        let running = cells.chain(faces).scan(0.0, |sum, chance| {
            *sum += chance;
            Some(*sum)
        });
        let chances = running.collect();
        Some(Self { corners: run.corners, face_corners: run.face_corners, volume, walls, chances })
    }

    /// The ray with this index in a replica's sequence. The weights leave out a factor that all rays share.
    pub fn launch(&self, scene: &Scene, replica: usize, index: usize, steps: &mut u64) -> Option<Exchange> {
        let mesh = scene.mesh;
        let mut random = Rng::with_seed(crate::seed([replica as u64, index as u64]));
        let sequence = crate::seed([replica as u64, (index / SEQUENCE) as u64]) as u32;
        let [[element, u, v, survival], [a, b, c, band]] = [0, 1].map(|set| {
            let numbers = sobol_burley::sample_4d((index % SEQUENCE) as u32, set, sequence);
            numbers.map(|number| (f64::from(number) + RESOLUTION * random.f64()).min(1.0 - f64::EPSILON))
        });
        let band = scene.spectrum.draw(band);
        let total = self.chances.last()?;
        let element = self.chances.partition_point(|&sum| sum <= element * total).min(self.chances.len() - 1);
        let (spot, direction, start) = match element.checked_sub(self.corners.len()) {
            None => {
                let spot = Spot::new(mesh, element, simplex([a, b, c]));
                (spot, Directions::Sphere(Vector::z()).at([u, v]), self.in_medium(scene, band, &spot))
            }
            Some(face) => {
                let weights = simplex([a, b]);
                let spot = scene.ground.beside(face, weights);
                let normal = Vector::from(mesh.face_normal(face));
                let direction = Directions::Lambert(normal).at([u, v]);
                (
                    spot,
                    direction,
                    self.on_wall(face, (spot, normal), scene.wall(band, face, weights, direction.dot(&normal))),
                )
            }
        };
        let Flight { end, factor, mut sunlight } =
            self.fly(scene, band, (spot, direction), survival, &mut random, steps)?;
        let taken = |end: &End| end.matter.extinction - end.matter.scattering;
        let weight = factor / (band.chance * (start.density * taken(&end) + end.density * taken(&start)));
        let mut ends = [start, end];
        let mut beam = |End { matter, place: (spot, directions), .. }: &End| {
            if matter.returning > 0.0 { sun::sample(scene, band, (spot, *directions), &mut random, steps) } else { 0.0 }
        };
        // A grey field is the diffuse light alone, so the beam is a source. Any other is a temperature, which it raises.
        if scene.spectrum.is_grey() {
            ends.iter_mut().for_each(|end| end.matter.emitted += end.matter.returning * beam(end));
        } else {
            sunlight += beam(&ends[0]);
        }
        let sunlight = sunlight / (band.chance * ends[0].density);
        (weight + sunlight).is_finite().then_some(Exchange { ends, weight, sunlight })
    }

    fn in_medium(&self, scene: &Scene, band: Band, spot: &Spot) -> End {
        let (matter, density) = (scene.medium(band, spot), mean(&self.volume, self.corners[spot.cell]));
        End { matter, density, place: (*spot, Directions::Sphere(Vector::z())) }
    }

    fn on_wall(&self, face: usize, (spot, normal): (Spot, Vector), matter: Matter) -> End {
        End { matter, density: mean(&self.walls, self.face_corners[face]), place: (spot, Directions::Lambert(normal)) }
    }

    /// Follows a ray until its transmittance falls to `survival`, and on from there if it is scattered.
    fn fly(
        &self,
        scene: &Scene,
        band: Band,
        (mut from, mut direction): (Spot, Vector),
        survival: f64,
        random: &mut Rng,
        steps: &mut u64,
    ) -> Option<Flight> {
        let (mut depth, mut factor, limit) = (-survival.ln(), 1.0, *steps + STEPS);
        let mut sunlight = 0.0;
        *steps += BOOKKEEPING;
        while *steps < limit {
            *steps += 1;
            let mut walk = Walk::new(scene.ground, &from, direction)?;
            let end = match collision(scene, band, &mut walk, &mut depth, random, steps) {
                Some((spot, own)) => {
                    factor *= own;
                    self.in_medium(scene, band, &spot)
                }
                None => {
                    let hit = walk.hit();
                    let matter = scene.wall(band, hit.face, hit.weights, hit.cosine);
                    depth += (1.0 - matter.extinction).ln();
                    if depth > 0.0 {
                        (from, direction) = scene.ground.onward(&hit)?;
                        continue;
                    }
                    self.on_wall(hit.face, (hit.spot, hit.normal), matter)
                }
            };
            if random.f64() * end.matter.extinction >= end.matter.scattering {
                return Some(Flight { end, factor, sunlight });
            }
            let (spot, directions) = match end.place {
                (spot, Directions::Sphere(_)) => (spot, scene.scattered(&spot, direction)),
                on_wall => on_wall,
            };
            sunlight += factor * sun::sample(scene, band, (&spot, directions), random, steps);
            (from, direction, depth) = (spot, directions.at([random.f64(), random.f64()]), -random.f64().ln());
        }
        None
    }
}

/// Where a ray has crossed this optical `depth`. If it meets its wall first, what it has crossed is taken off that.
///
/// Where the extinction varies, each piece has one sample at a random place, and the ray ends there or not at all. The
/// factor that comes with the spot makes up for that.
fn collision(
    scene: &Scene,
    band: Band,
    walk: &mut Walk,
    depth: &mut f64,
    random: &mut Rng,
    steps: &mut u64,
) -> Option<(Spot, f64)> {
    while !walk.has_ended() {
        let (uniform, length) = (scene.advance(walk, band, 0.0).extinction, walk.length());
        if let Some(across) = uniform.map(|extinction| band.level * extinction * length) {
            if across > *depth {
                return Some((walk.spot(*depth / across), 1.0));
            }
            *depth -= across;
            continue;
        }
        let (mut done, mut piece) = (0f64, 1f64);
        while done < 1.0 {
            *steps += 1;
            let along = piece * random.f64();
            let spot = walk.spot(done + along);
            let across = length * piece * scene.extinction(band, &spot);
            if across > 4.0 * THIN {
                piece *= THIN / across;
            } else if across > *depth {
                let before = length * along * scene.extinction(band, &walk.spot(done + 0.5 * along));
                return Some((spot, across * (-before).exp() / -(-across).exp_m1()));
            } else {
                (*depth, done) = (*depth - across, if piece < 1.0 - done { done + piece } else { 1.0 });
                piece = (1.0 - done).min(if across < 0.5 * THIN { 2.0 * piece } else { piece });
            }
        }
    }
    None
}
