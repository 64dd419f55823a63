//! Solutions whose error is known: exact ones, and exact ones with an error put in.

use std::collections::HashMap;
use std::f64::consts::PI;

use hrad_check::{Fields, LIMIT, Measurement, Passage, Run, Settings, Spot, Sun, Uniformity, brightest, measure};
use hrad_mesh::{BoxMesh, Label, Mesh};
use hrad_solver::{Angular, Gas, Problem, Surface, Temperature, VolumeNode, WallNode};
use hrad_spectrum::planck;

const KELVIN: f64 = 1000.0;
const CLEAR: Gas = Gas { extinction: 0.0, albedo: 0.0, temperature: Temperature::Given(0.0), source: 0.0 };
const HOT: Surface = Surface { temperature: Temperature::Given(KELVIN), emission: 1.0, open: false, ..Surface::OPEN };
const MIRROR: Surface = Surface { mirror: 1.0, open: false, ..Surface::OPEN };

/// A box with one gas, and one surface for each wall.
struct Room {
    mesh: Mesh,
    gas: Gas,
    /// The factor on its extinction at a height, unless it is uniform.
    layers: Option<fn(f64) -> f64>,
    surfaces: Vec<Surface>,
    /// Whether the sides are periodic, whatever their surfaces are.
    repeats: bool,
    problem: Problem,
    face_corners: Vec<[u32; 3]>,
}

impl Fields for Room {
    fn gas(&self, spot: &Spot) -> Gas {
        Gas { extinction: self.gas.extinction * self.layers.map_or(1.0, |layers| layers(spot.point[2])), ..self.gas }
    }

    fn uniformity(&self, _: usize) -> Uniformity {
        if self.layers.is_some() { Uniformity::Nothing } else { Uniformity::Everything }
    }

    fn shift(&self, wall: usize) -> Option<[f64; 3]> {
        let side = ["xmin", "xmax", "ymin", "ymax"]
            .iter()
            .position(|&name| self.repeats && name == self.mesh.walls[wall].name)?;
        Some([0, 1, 2].map(|axis| f64::from(axis == side / 2) * [1.0, -1.0][side % 2]))
    }

    fn surface(&self, face: usize, _: [f64; 4]) -> Surface {
        self.surfaces[self.mesh.wall_of[face] as usize]
    }
}

fn cube(cells: usize) -> BoxMesh {
    BoxMesh::new([0.0; 3], [1.0; 3], [cells as _; 3])
}

impl Room {
    fn new(shape: BoxMesh, gas: Gas, surface: impl Fn(&str) -> Surface) -> Self {
        let mesh = shape.build().unwrap();
        let surfaces: Vec<Surface> = mesh.walls.iter().map(|wall| surface(&wall.name)).collect();
        let node = |vertex| VolumeNode { vertex, row: vertex, volume: 0.0, mean: gas, local: gas };
        let volume = (0..mesh.vertices.len() as u32).map(node).collect();
        let mut problem = Problem { vertices: mesh.vertices.len(), volume, ..Problem::default() };
        for (cell, corners) in mesh.tetrahedra.iter().enumerate() {
            corners.iter().for_each(|&at| problem.volume[at as usize].volume += mesh.tetrahedron_volume(cell) / 4.0);
        }
        let (mut nodes, mut face_corners) = (HashMap::new(), Vec::new());
        for (face, corners) in mesh.faces.iter().enumerate() {
            let (surface, side) = (surfaces[mesh.wall_of[face] as usize], mesh.face_normal(face).map(|n| n as i8));
            face_corners.push(corners.map(|vertex| {
                let node = *nodes.entry((vertex, side)).or_insert_with(|| {
                    problem.walls.push(WallNode { vertex, area: 0.0, surface });
                    problem.walls.len() - 1
                });
                problem.walls[node].area += mesh.face_area(face) / 3.0;
                node as u32
            }));
        }
        Self { mesh, gas, layers: None, surfaces, repeats: false, problem, face_corners }
    }

    fn layered(mut self, layers: fn(f64) -> f64) -> Self {
        for node in &mut self.problem.volume {
            node.mean.extinction *= layers(self.mesh.vertices[node.vertex as usize][2]);
            node.local = node.mean;
        }
        Self { layers: Some(layers), ..self }
    }

    /// Checks a solution with this J, and, if it is `isotropic`, the irradiation that goes with it.
    fn check(&self, intensity: impl Fn([f64; 3]) -> f64, isotropic: bool) -> Option<Measurement> {
        let intensity: Vec<f64> = self.mesh.vertices.iter().map(|&point| intensity(point)).collect();
        let temperature: Vec<f64> = intensity.iter().map(|&each| planck::temperature(each)).collect();
        let irradiation: Vec<f64> =
            self.problem.walls.iter().map(|node| PI * intensity[node.vertex as usize]).collect();
        let wall_temperature = vec![0.0; irradiation.len()];
        let (nodes, walls) =
            ((&self.mesh.tetrahedra[..], &self.face_corners[..]), isotropic.then_some(&irradiation[..]));
        let run = Run::new(&self.mesh, &self.problem, nodes, (&intensity, &temperature), (walls, &wall_temperature));
        measure(&run, self, Settings::default())
    }

    /// Checks a J of two `parts`, the beams' and the diffuse light's,
    /// in a room whose walls get no diffuse light that they could reflect. The beams enter through walls that are open.
    fn check_sunlit(&self, beams: &[([f64; 3], f64)], parts: impl Fn([f64; 3]) -> [f64; 2]) -> Measurement {
        let passage = |(wall, surface): (&Label, &Surface)| match surface.mirror {
            0.0 if wall.name.starts_with(['x', 'y']) || wall.name == "zmax" => Passage::Open,
            0.0 => Passage::Closed,
            share => Passage::Mirror(share),
        };
        let passages: Vec<Passage> = self.mesh.walls.iter().zip(&self.surfaces).map(passage).collect();
        let [beam, total]: [Vec<f64>; 2] = [0.0, 1.0].map(|diffuse| {
            self.mesh.vertices.iter().map(|&point| parts(point)).map(|it| it[0] + diffuse * it[1]).collect()
        });
        let (nodes, on_walls) =
            ((&self.mesh.tetrahedra[..], &self.face_corners[..]), vec![0.0; self.problem.walls.len()]);
        let run = Run::new(&self.mesh, &self.problem, nodes, (&total, &total), (None, &on_walls));
        measure(&run.under(Sun::new(beams, 5772.0, &passages, (&beam, &on_walls))), self, Settings::default()).unwrap()
    }
}

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} against {expected}");
}

/// An enclosure at one temperature, in which about 19 twentieths of the radiation has been scattered or reflected.
fn echoing() -> Room {
    let gas = Gas { extinction: 3.0, albedo: 0.97, temperature: Temperature::Given(KELVIN), source: 0.0 };
    Room::new(cube(8).solid("block", [0.25; 3], [0.5; 3]), gas, |wall| match wall {
        "xmin" => MIRROR,
        "ymin" => Surface { mirror: 0.5, diffuse: 0.4, emission: 0.1, ..HOT },
        "block" => Surface { temperature: Temperature::Equilibrium, ..HOT },
        _ => Surface { diffuse: 0.9, emission: 0.1, ..HOT },
    })
}

#[test]
fn an_isothermal_enclosure_has_no_error() {
    let found = echoing().check(|_| planck::intensity(KELVIN), true).unwrap();
    assert!(found.rms < 0.002 && found.max < 0.005 && found.causes.is_none(), "{} {}", found.rms, found.max);
}

#[test]
fn an_error_that_one_step_hardly_shows_is_found_in_full() {
    let found = echoing().check(|_| 1.05 * planck::intensity(KELVIN), true).unwrap();
    // 5% of the value, over the value plus 5% of the mean.
    assert_within(found.rms, 0.05 / 1.05, 0.15);
    let causes = found.causes.unwrap();
    assert!(causes.matrices > 2.0 * causes.mesh, "{causes:?}");
}

#[test]
fn a_smooth_error_is_found_at_any_optical_thickness() {
    for extinction in [1.0, 30.0, 1e3, 1e5] {
        let room = Room::new(cube(10), Gas { extinction, temperature: Temperature::Equilibrium, ..CLEAR }, |_| HOT);
        let exact = room.check(|_| planck::intensity(KELVIN), false).unwrap();
        assert!(exact.rms < 0.005, "{} at {extinction}", exact.rms);

        let error = |point: [f64; 3]| 0.2 * point.iter().map(|x| (PI * x).sin()).product::<f64>();
        let found = room.check(|point| planck::intensity(KELVIN) * (1.0 + error(point)), false).unwrap();
        let squares: f64 = room.mesh.vertices.iter().map(|&point| error(point).powi(2)).sum();
        // The vertices on the cube's edges are not among those that count.
        assert_within(found.rms, (squares / (11.0 * 11.0 * 11.0 - 116.0)).sqrt() / 1.05, 0.3);
    }
}

#[test]
fn rays_between_mirrors_match_the_closed_form_of_a_slab() {
    let room = Room::new(cube(6), Gas { extinction: 1.5, ..CLEAR }, |wall| match wall {
        "zmin" => Surface { intensity: 2.0, angular: Angular::Cosine, ..Surface::OPEN },
        "zmax" => Surface::OPEN,
        _ => MIRROR,
    });
    // E₃, by the midpoint rule in the cosine.
    let cosines = || (0..1000).map(|step| (f64::from(step) + 0.5) / 1000.0);
    let exact = |[_, _, z]: [f64; 3]| cosines().map(|cosine| cosine * (-1.5 * z / cosine).exp()).sum::<f64>() / 1000.0;
    let found = room.check(exact, false).unwrap();
    assert!(found.rms < 0.005, "{}", found.rms);
    let beyond = found.samples.iter().filter(|sample| (sample.value - sample.traced).abs() > 3.0 * sample.noise);
    assert!(beyond.count() <= found.samples.len() / 20, "the noise is understated");
    assert_within(room.check(|point| 0.98 * exact(point), false).unwrap().rms, 0.018, 0.25);
}

#[test]
fn few_samples_of_an_extinction_that_varies_leave_no_bias() {
    let hot = Gas { extinction: 0.5, temperature: Temperature::Given(KELVIN), ..CLEAR };
    let sides = |wall: &str| if wall.starts_with('z') { Surface::OPEN } else { MIRROR };
    let room = Room::new(cube(6), hot, sides).layered(|z| 1.0 - 0.9 * z);
    let depth = |z: f64| 0.5 * (z - 0.45 * z * z);
    let cosines = || (0..1000).map(|step| (f64::from(step) + 0.5) / 1000.0);
    let escaping = |depth: f64| cosines().map(|cosine| (-depth / cosine).exp()).sum::<f64>() / 2000.0;
    let exact =
        |[_, _, z]: [f64; 3]| planck::intensity(KELVIN) * (1.0 - escaping(depth(z)) - escaping(depth(1.0) - depth(z)));
    let found = room.check(exact, false).unwrap();
    assert!(found.rms < 0.005, "{}", found.rms);
    // A fault in the attenuation has one sign upward and the other downward.
    for half in [0.0..0.4, 0.6..1.1] {
        let ratios = Vec::from_iter(
            found.samples.iter().filter(|it| half.contains(&it.point[2])).map(|it| it.traced / it.value),
        );
        assert_within(ratios.iter().sum::<f64>() / ratios.len() as f64, 1.0, 0.003);
    }
}

#[test]
fn an_error_at_one_vertex_in_a_hundred_is_found_and_weighed() {
    let room = Room::new(cube(12), Gas { extinction: 1.0, temperature: Temperature::Given(KELVIN), ..CLEAR }, |_| HOT);
    let is_wrong = |[x, y, z]: [f64; 3]| (12.0 * (x + 13.0 * y + 169.0 * z)).round() % 100.0 == 37.0;
    let found = room.check(|point| planck::intensity(KELVIN) * if is_wrong(point) { 1.2 } else { 1.0 }, false).unwrap();
    assert_within(found.max, 0.2 / 1.05, 0.05);
    assert_within(found.rms, 0.02 / 1.05, 0.3);
}

#[test]
fn a_small_lamp_is_not_missed() {
    const LOW: f64 = 0.5;
    const HIGH: f64 = 0.52;
    let shine = |wall: &str| Surface { intensity: f64::from(wall == "lamp"), ..Surface::OPEN };
    let room = Room::new(cube(8).solid("lamp", [LOW; 3], [HIGH; 3]), CLEAR, shine);
    // The solid angles of the faces that look toward the point.
    let exact = |point: [f64; 3]| {
        let face = |axis: usize| {
            let height = (LOW - point[axis]).max(point[axis] - HIGH);
            let corner = |(u, v): (f64, f64)| {
                let (x, y) = (u - point[(axis + 1) % 3], v - point[(axis + 2) % 3]);
                (x * y / (height * (x * x + y * y + height * height).sqrt())).atan()
            };
            let [a, b, c, d] = [(LOW, LOW), (HIGH, HIGH), (LOW, HIGH), (HIGH, LOW)].map(corner);
            if height > 0.0 { a + b - c - d } else { 0.0 }
        };
        (0..3).map(face).sum::<f64>() / (4.0 * PI)
    };
    let found = room.check(exact, false).unwrap();
    assert!(found.rms < 0.01, "{} {:?}", found.rms, &found.samples[..3]);
    assert!(room.check(|point| 1.3 * exact(point), false).unwrap().rms > 0.15);
}

/// The solid angle of a rectangle across the z axis, from above or below.
fn solid_angle(point: [f64; 3], [low, high]: [[f64; 2]; 2], z: f64) -> f64 {
    let height = (point[2] - z).abs();
    let corner = |[u, v]: [f64; 2]| {
        let (x, y) = (u - point[0], v - point[1]);
        (x * y).atan2(height * (x * x + y * y + height * height).sqrt())
    };
    corner(low) + corner(high) - corner([low[0], high[1]]) - corner([high[0], low[1]])
}

#[test]
fn light_through_a_small_opening_is_not_missed() {
    const HOLE: [f64; 2] = [0.4, 0.5];
    const PLATE: [f64; 2] = [0.01, 0.1];
    let ([low, high], [bottom, top]) = (HOLE, PLATE);
    let parts =
        [([0.0, 0.0], [low, 1.0]), ([high, 0.0], [1.0, 1.0]), ([low, 0.0], [high, low]), ([low, high], [high, 1.0])];
    let shape =
        (parts.into_iter()).fold(cube(10), |shape, ([x, y], [u, v])| shape.solid("plate", [x, y, bottom], [u, v, top]));
    let room = Room::new(shape, CLEAR, |wall| Surface { intensity: f64::from(wall == "zmin"), ..Surface::OPEN });
    // From above the plate, the floor shows where the hole's two mouths overlap.
    let exact = |point: [f64; 3]| {
        if point[2] <= bottom {
            return solid_angle(point, [[0.0; 2], [1.0; 2]], 0.0) / (4.0 * PI);
        }
        let onto_bottom =
            |k: usize, side: f64| point[k] + (side - point[k]) * (point[2] - bottom) / (point[2] - top).max(1e-12);
        let from = [0, 1].map(|k| onto_bottom(k, low).max(low));
        let to = [0, 1].map(|k| onto_bottom(k, high).min(high).max(from[k]));
        solid_angle(point, [from, to], bottom) / (4.0 * PI)
    };
    let found = room.check(exact, false).unwrap();
    assert!(found.rms < 0.005, "{} {:?}", found.rms, &found.samples[..3]);
    let lit: Vec<_> = found.samples.iter().filter(|it| it.point[2] > top && it.value > 1e-4).collect();
    assert!(lit.len() > 10 && lit.iter().all(|it| it.traced > 0.5 * it.value), "{lit:?}");
    let brighter = |point: [f64; 3]| exact(point) * if point[2] > top { 1.5 } else { 1.0 };
    assert!(room.check(brighter, false).unwrap().rms > 0.03);
}

#[test]
fn the_endless_images_of_a_lamp_between_mirrors_or_periodic_walls_are_all_found() {
    const LAMP: [[f64; 2]; 2] = [[0.25, 0.5], [0.5, 0.75]];
    const IMAGES: i32 = 60;
    // The lamp is the top of a solid so flat that its sides, which the closed form leaves out, add nothing.
    const TOP: f64 = 1e-6;
    let shape = cube(4).solid("lamp", [LAMP[0][0], LAMP[0][1], 0.0], [LAMP[1][0], LAMP[1][1], TOP]);
    let mut room = Room::new(shape, CLEAR, |wall| match wall {
        "lamp" => Surface { intensity: 1.0, ..Surface::OPEN },
        "zmin" | "zmax" => Surface::OPEN,
        _ => MIRROR,
    });
    let exact = |point: [f64; 3], repeats: bool| {
        let image = |k: usize, cell: i32| match repeats || cell % 2 == 0 {
            true => [LAMP[0][k], LAMP[1][k]].map(|side| f64::from(cell) + side),
            false => [LAMP[1][k], LAMP[0][k]].map(|side| f64::from(cell + 1) - side),
        };
        let cells = (-IMAGES..=IMAGES).flat_map(|i| (-IMAGES..=IMAGES).map(move |j| (image(0, i), image(1, j))));
        let near: f64 = cells.map(|(x, y)| solid_angle(point, [[x[0], y[0]], [x[1], y[1]]], TOP)).sum();
        // Beyond those, the lamps are as an even glow.
        let far = 2.0 * PI - solid_angle(point, [[-f64::from(IMAGES); 2], [f64::from(IMAGES + 1); 2]], TOP);
        (near + far / 16.0) / (4.0 * PI)
    };
    for repeats in [false, true] {
        room.repeats = repeats;
        let found = room.check(|point| exact(point, repeats), false).unwrap();
        let above: Vec<_> = found.samples.iter().filter(|it| it.point[2] > 0.1).collect();
        assert_within(above.iter().map(|it| it.traced / it.value).sum::<f64>() / above.len() as f64, 1.0, 0.005);
        assert!(found.rms < 0.01, "{}", found.rms);
    }
    let mirrored = room.check(|point| exact(point, false), false).unwrap().rms;
    assert!(mirrored > LIMIT, "{mirrored}");
}

fn toward(x: f64, y: f64, z: f64) -> [f64; 3] {
    [x, y, z].map(|part| part / (x * x + y * y + z * z).sqrt())
}

const ROOF: [[f64; 3]; 2] = [[0.25, 0.25, 0.5], [0.5, 0.75, 0.625]];

/// Whether the [`ROOF`], or one of its images along x, is in the way from a point.
fn is_shaded(point: [f64; 3], direction: [f64; 3], images: impl IntoIterator<Item = [f64; 2]>) -> bool {
    images.into_iter().any(|[low, high]| {
        let sides = [[low, high], [ROOF[0][1], ROOF[1][1]], [ROOF[0][2], ROOF[1][2]]];
        let [enters, leaves] = (0..3).fold([0.0, f64::INFINITY], |[enters, leaves]: [f64; 2], k| {
            let [a, b] = sides[k].map(|side| (side - point[k]) / direction[k]);
            [enters.max(a.min(b)), leaves.min(a.max(b))]
        });
        enters + 1e-9 < leaves
    })
}

#[test]
fn the_beam_is_dimmed_and_shaded_through_periodic_walls() {
    let shape = cube(8).solid("roof", ROOF[0], ROOF[1]);
    let mut room = Room::new(shape, Gas { extinction: 1.0, ..CLEAR }, |_| Surface::OPEN).layered(|z| 1.0 - z * z);
    room.repeats = true;
    // The shadow's edges run through vertices, where either side's value is right.
    let sun = toward(2.0, 0.0, 1.0);
    let beam = |point @ [_, _, z]: [f64; 3], images: i32| {
        let images = (0..images).map(|cell| [0, 1].map(|side| ROOF[side][0] + f64::from(cell)));
        let depth = (1.0 - z) - (1.0 - z * z * z) / 3.0;
        [f64::from(!is_shaded(point, sun, images)) * (-depth / sun[2]).exp() / (4.0 * PI), 0.0]
    };
    let found = room.check_sunlit(&[(sun, 1.0)], |point| beam(point, 3));
    assert!(found.max < 0.001, "{:?}", &found.samples[..3]);
    assert!(room.check_sunlit(&[(sun, 1.0)], |point| beam(point, 1)).rms > 0.3);
    assert_within(room.check_sunlit(&[(sun, 1.0)], |point| beam(point, 3).map(|it| 1.02 * it)).rms, 0.018, 0.15);
}

#[test]
fn a_mirror_makes_a_second_sun() {
    let surface = |wall: &str| if wall == "xmin" { Surface { mirror: 0.5, ..MIRROR } } else { Surface::OPEN };
    let room = Room::new(cube(8), CLEAR, surface);
    let sun = toward(0.7, 0.0, 1.0);
    let beam = |[x, _, z]: [f64; 3], mirror: f64| [(1.0 + mirror * f64::from(z + x / 0.7 < 1.0)) / (4.0 * PI), 0.0];
    let found = room.check_sunlit(&[(sun, 1.0)], |point| beam(point, 0.5));
    assert!(found.max < 0.001, "{:?}", &found.samples[..3]);
    assert!(room.check_sunlit(&[(sun, 1.0)], |point| beam(point, 0.0)).rms > 0.1);
}

#[test]
fn a_span_of_suns_and_the_ground_that_they_light_are_summed() {
    const DEPTH: f64 = 0.5;
    let ground = |wall: &str| Surface { diffuse: 0.6 * f64::from(wall == "zmin"), ..Surface::OPEN };
    let mut room = Room::new(cube(6), Gas { extinction: DEPTH, ..CLEAR }, ground);
    room.repeats = true;
    let angles = (0..500).map(|step| (f64::from(step) + 0.5) * PI / 500.0);
    let beams: Vec<_> = angles.map(|angle| (toward(angle.cos(), 0.3, angle.sin()), angle)).collect();
    let landing: f64 = beams.iter().map(|(sun, flux)| flux * sun[2] * (-DEPTH / sun[2]).exp()).sum();
    let cosines = || (0..1000).map(|step| (f64::from(step) + 0.5) / 1000.0);
    let parts = |[_, _, z]: [f64; 3], reflectance: f64| {
        let beam: f64 = beams.iter().map(|(sun, flux)| flux * (-DEPTH * (1.0 - z) / sun[2]).exp()).sum();
        let seen = cosines().map(|cosine| (-DEPTH * z / cosine).exp()).sum::<f64>() / 2000.0;
        [beam / (4.0 * PI), reflectance * landing / PI * seen]
    };
    let found = room.check_sunlit(&beams, |point| parts(point, 0.6));
    assert!(found.rms < 0.005, "{} {:?}", found.rms, &found.samples[..3]);
    assert!(room.check_sunlit(&beams, |point| parts(point, 0.5)).rms > 0.04);
}

#[test]
fn rays_reach_the_source_behind_a_deep_shield() {
    const DEPTH: f64 = 12.0;
    let room = Room::new(cube(6), Gas { extinction: DEPTH, ..CLEAR }, |wall| match wall {
        "zmin" => Surface { intensity: 1.0, ..Surface::OPEN },
        "zmax" => Surface::OPEN,
        _ => MIRROR,
    });
    // Half of E₂, by the midpoint rule in the cosine.
    let cosines = || (0..1000).map(|step| (f64::from(step) + 0.5) / 1000.0);
    let exact = |[_, _, z]: [f64; 3]| cosines().map(|cosine| (-DEPTH * z / cosine).exp()).sum::<f64>() / 2000.0;
    let found = room.check(exact, false).unwrap();
    // Four mean free paths deep, where every ray is faint before it gets there.
    let deep: Vec<_> = found.samples.iter().filter(|it| (it.point[2] - 1.0 / 3.0).abs() < 0.01).collect();
    assert!(deep.len() > 5);
    deep.iter().for_each(|it| assert_within(it.traced, it.value, 0.1));
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let room = echoing();
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| room.check(|[x, _, _]| (1.0 + 0.1 * x) * planck::intensity(KELVIN), true))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn the_dark_has_no_error_unless_it_is_lit() {
    let room = Room::new(cube(1), CLEAR, |_| Surface { diffuse: 0.5, ..Surface::OPEN });
    assert_eq!(room.check(|_| 0.0, true).unwrap().rms, 0.0);
    let lit = room.check(|_| 1.0, true).unwrap().rms;
    assert!(lit.is_finite() && lit > 1.0, "{lit}");
    assert_eq!(room.check(|_| f64::NAN, true), None);
}

#[test]
fn the_brightest_source_counts_what_it_cannot_absorb_again() {
    let bound = |gas, surface| {
        let room = Room::new(cube(1), gas, |_| surface);
        brightest(&room.mesh, &room.problem)
    };
    assert_within(bound(CLEAR, Surface { diffuse: 0.75, emission: 0.25, ..HOT }), planck::intensity(KELVIN), 1e-12);
    assert_within(bound(CLEAR, Surface { diffuse: 0.75, intensity: 1.0, ..Surface::OPEN }), 4.0, 1e-12);
    let glow = Gas { source: 4.0 * PI, ..CLEAR };
    assert_within(bound(glow, Surface::OPEN), 3f64.sqrt(), 1e-12);
    assert_within(bound(Gas { extinction: 10.0, albedo: 0.5, ..glow }, MIRROR), 0.2, 1e-12);
    assert_eq!(bound(glow, Surface { mirror: 0.5, ..Surface::OPEN }), f64::INFINITY);
}
