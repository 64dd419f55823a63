//! Small bright sources and their mirror images, which evenly spread rays would miss.

use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use crate::scene::Scene;
use crate::space::{Vector, vertex};

/// A node that emits this many times the mean belongs to a lamp. Lamps thus fill under a tenth of the walls, or of the
/// medium.
const BRIGHT: f64 = 10.0;

/// What is no lamp, or is a sliver of one, is taken to be at most this many times as bright as the mean J.
const BESIDE_LAMPS: f64 = 50.0;

/// The most lamps, mirror planes, and images of a lamp. Rays still find the rest, only with more noise.
const LAMPS: usize = 16;
const PLANES: usize = 12;
const IMAGES: usize = 150;

/// The most images that one point aims at.
const AIMED_AT: usize = 48;

/// Planes and images that differ by less than this share of their size are one.
const SAME: f64 = 1e-6;

/// A ball around a source or its image.
#[derive(Clone, Copy)]
struct Ball {
    centre: Vector,
    radius: f64,
    intensity: f64,
}

/// A ball, as a point sees it.
#[derive(Clone, Copy)]
pub(crate) struct Cone {
    pub axis: Vector,
    /// In radians, roughly.
    pub radius: f64,
    pub intensity: f64,
}

struct Mirror {
    normal: Vector,
    point: Vector,
    reflectance: f64,
    area: f64,
}

pub(crate) struct Lamps {
    balls: Vec<Ball>,
    /// About the largest intensity: J beside a source is half of it.
    brightest: f64,
}

impl Lamps {
    pub fn new(scene: &Scene) -> Self {
        let (run, band) = (scene.run, scene.spectrum.whole);
        let on_walls = (run.problem.walls.iter().enumerate())
            .map(|(index, node)| (node.vertex, node.area, scene.wall_node(band, index, 1.0).emitted));
        let mut lamps = find(scene, run.face_corners, on_walls.collect(), |_, _| 1.0);
        let in_medium = (run.problem.volume.iter().enumerate())
            .map(|(index, node)| (node.vertex, node.volume, scene.volume_node(band, index).emitted));
        let chord = |node, radius: f64| radius.min(1.0 / scene.volume_node(band, node).extinction);
        lamps.extend(find(scene, run.corners, in_medium.collect(), chord));
        let power = |ball: &Ball| ball.intensity * ball.radius * ball.radius;
        lamps.sort_by(|a, b| power(b).total_cmp(&power(a)));
        lamps.truncate(LAMPS);
        let mirrors = if lamps.is_empty() { Vec::new() } else { mirrors(scene) };
        Self {
            balls: lamps.into_iter().flat_map(|lamp| images(lamp, &mirrors)).collect(),
            brightest: 2.0 * run.intensity.iter().copied().fold(0.0, f64::max),
        }
    }

    /// The most that a ray may meet where no lamp is known to be, if the solution has this mean.
    pub fn unforeseen(&self, mean: f64) -> f64 {
        if self.balls.is_empty() { self.brightest } else { self.brightest.min(BESIDE_LAMPS * mean) }
    }

    /// Those that would bring a point most light, if nothing were in the way.
    pub fn seen_from(&self, point: Vector) -> Vec<Cone> {
        let cone = |ball: &Ball| {
            let (axis, distance) = ((ball.centre - point).normalize(), (ball.centre - point).norm());
            (distance > ball.radius).then(|| Cone { axis, radius: ball.radius / distance, intensity: ball.intensity })
        };
        let mut cones: Vec<Cone> = self.balls.iter().filter_map(cone).collect();
        let light = |cone: &Cone| cone.intensity * PI * cone.radius * cone.radius;
        cones.sort_by(|a, b| light(b).total_cmp(&light(a)));
        cones.truncate(AIMED_AT);
        cones
    }
}

/// A ball around each connected set of bright nodes. A node is its vertex, its measure and its emission; `chord` is the
/// length through which a node of a lamp of some radius shines.
fn find<const N: usize>(
    scene: &Scene,
    elements: &[[u32; N]],
    nodes: Vec<(u32, f64, f64)>,
    chord: impl Fn(usize, f64) -> f64,
) -> Vec<Ball> {
    let mean = nodes.iter().map(|node| node.1 * node.2).sum::<f64>() / nodes.iter().map(|node| node.1).sum::<f64>();
    let bright: Vec<bool> = nodes.iter().map(|node| node.2 > BRIGHT * mean).collect();
    if !bright.contains(&true) {
        return Vec::new();
    }
    let lit: Vec<&[u32; N]> = elements.iter().filter(|each| each.iter().any(|&node| bright[node as usize])).collect();
    let mut parents: Vec<usize> = (0..scene.mesh.vertices.len()).collect();
    let root = |parents: &mut [usize], node: u32| {
        let mut at = nodes[node as usize].0 as usize;
        while parents[at] != at {
            parents[at] = parents[parents[at]];
            at = parents[at];
        }
        at
    };
    for element in &lit {
        for &node in &element[1..] {
            let (first, other) = (root(&mut parents, element[0]), root(&mut parents, node));
            parents[other] = first;
        }
    }
    let mut members: Vec<(usize, usize)> =
        lit.into_iter().flatten().map(|&node| (root(&mut parents, node), node as usize)).collect();
    members.sort_unstable();
    let ball = |members: &[(usize, usize)]| {
        let points = || members.iter().map(|&(_, node)| vertex(scene.mesh, nodes[node].0));
        let first = vertex(scene.mesh, nodes[members[0].1].0);
        let (low, high) = points().fold((first, first), |(low, high), point| (low.inf(&point), high.sup(&point)));
        let centre = (low + high) / 2.0;
        let radius = points().map(|point| (point - centre).norm()).fold(0.0, f64::max);
        let intensity = members.iter().map(|&(_, node)| nodes[node].2 * chord(node, radius)).fold(0.0, f64::max);
        Ball { centre, radius, intensity }
    };
    members.chunk_by(|a, b| a.0 == b.0).map(ball).collect()
}

/// The planes with most mirror in them.
fn mirrors(scene: &Scene) -> Vec<Mirror> {
    let (mesh, run) = (scene.mesh, scene.run);
    let (low, high) = mesh.bounds();
    let (low, size) = (Vector::from(low), (Vector::from(high) - Vector::from(low)).norm());
    let (mut places, mut mirrors) = (FxHashMap::default(), Vec::new());
    for (face, corners) in run.face_corners.iter().enumerate() {
        let reflectance = run.problem.walls[corners[0] as usize].surface.mirror;
        if reflectance > 0.0 {
            let (normal, point) = (Vector::from(mesh.face_normal(face)), vertex(mesh, mesh.faces[face][0]));
            let key = [normal.x, normal.y, normal.z, normal.dot(&(point - low)) / size];
            let place = *places.entry(key.map(|part| (part / SAME).round() as i64)).or_insert_with(|| {
                mirrors.push(Mirror { normal, point, reflectance, area: 0.0 });
                mirrors.len() - 1
            });
            mirrors[place].area += mesh.face_area(face);
        }
    }
    mirrors.sort_by(|a, b| b.area.total_cmp(&a.area));
    mirrors.truncate(PLANES);
    mirrors
}

/// A lamp and its images, those by fewest reflections first.
fn images(lamp: Ball, mirrors: &[Mirror]) -> Vec<Ball> {
    let (mut images, mut next) = (vec![lamp], 0);
    while next < images.len() && images.len() < IMAGES {
        let ball = images[next];
        next += 1;
        for mirror in mirrors {
            let height = mirror.normal.dot(&(ball.centre - mirror.point));
            let centre = ball.centre - mirror.normal * (2.0 * height);
            if height > 0.0 && images.iter().all(|other| (other.centre - centre).norm() > SAME * ball.radius) {
                images.push(Ball { centre, intensity: ball.intensity * mirror.reflectance, ..ball });
            }
        }
    }
    images
}
