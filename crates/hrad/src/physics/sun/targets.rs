//! The points at which the beam is written, and its sum there over the sun's course.

use hrad_mesh::{Location, Mesh};
use hrad_sun::{Beam, Boundary, Light, Scene, Target};
use rayon::prelude::*;

use crate::error::Result;
use crate::physics::surfaces::Walls;
use crate::physics::{Case, Setting};

/// Faces whose normals are within 40° are one smooth patch, as for the wall nodes.
const SMOOTH: f64 = 0.766;

/// Points in the medium and on the walls, and the light that they have gathered.
pub(super) struct Targets {
    in_medium: Vec<Target>,
    on_walls: Vec<Target>,
    /// Those on the walls again, with what their wall is. Only on these can the beam enter.
    inlets: Vec<(Target, Boundary)>,
    inlet_places: Vec<usize>,
    pub flux: Light,
    pub arriving: Light,
    entering: Light,
    /// The share of the time for which each point on a wall sees the sun.
    pub unshaded: Vec<f64>,
}

impl Targets {
    pub fn new(scene: &Scene, in_medium: Vec<Target>, on_walls: Vec<(Target, Boundary)>) -> Self {
        let admits = |place: &usize| matches!(on_walls[*place].1, Boundary::Open | Boundary::Continued);
        let inlet_places: Vec<usize> = (0..on_walls.len()).filter(admits).collect();
        let [flux, arriving, entering] =
            [in_medium.len(), on_walls.len(), inlet_places.len()].map(|count| Light::dark(count, scene.bands()));
        let (inlets, unshaded) =
            (inlet_places.iter().map(|&place| on_walls[place]).collect(), vec![0.0; on_walls.len()]);
        let on_walls = on_walls.into_iter().map(|(target, _)| target).collect();
        Self { in_medium, on_walls, inlets, inlet_places, flux, arriving, entering, unshaded }
    }

    /// Some probes. Each is on the walls too, where one that is not has no normal, and so receives nothing.
    pub fn of_probes(
        scene: &Scene,
        (setting, case): (&Setting, &Case),
        probes: std::ops::Range<usize>,
        boundaries: &[Boundary],
    ) -> Result<Self> {
        let (mesh, walls) = (setting.mesh, Walls::new(setting)?);
        let locations = || case.probes()[probes.clone()].iter().map(|probe| &probe.location);
        let target = |at: &Location, test: &dyn Fn(usize) -> bool| {
            scene.target(
                at.tetrahedron,
                at.weights,
                mean_normal(mesh, at.faces.iter().map(|&face| face as usize).filter(|&face| test(face))),
            )
        };
        let on_wall = |at: &Location| match walls.on_face(at) {
            None => (target(at, &|_| false), Boundary::Solid),
            Some((own, ..)) => {
                let cosine =
                    |face: usize| (0..3).map(|k| mesh.face_normal(face)[k] * mesh.face_normal(own)[k]).sum::<f64>();
                let is_alike = |face: usize| mesh.wall_of[face] == mesh.wall_of[own] && cosine(face) > SMOOTH;
                (target(at, &is_alike), boundaries[mesh.wall_of[own] as usize])
            }
        };
        Ok(Self::new(scene, locations().map(|at| target(at, &|_| true)).collect(), locations().map(on_wall).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.in_medium.is_empty() && self.on_walls.is_empty()
    }

    /// Adds a beam for its `share` of the time. Returns its own flux, and what arrives of it.
    pub fn add(&mut self, beam: &Beam, share: f64) -> [Light; 2] {
        let (flux, landing) = (beam.flux(&self.in_medium), beam.landing(&self.on_walls));
        self.flux.add(share, &flux);
        self.arriving.add(share, &landing.arriving);
        self.entering.add(share, &beam.entering(&self.inlets));
        self.unshaded.iter_mut().zip(landing.unshaded).for_each(|(sum, unshaded)| *sum += share * f64::from(unshaded));
        [flux, landing.arriving]
    }

    /// What has entered at each point on a wall, as `read` takes it from the bands.
    pub fn entering(&self, read: impl Fn(&Light) -> Vec<f64>) -> Vec<f64> {
        let mut found = vec![0.0; self.on_walls.len()];
        self.inlet_places.iter().zip(read(&self.entering)).for_each(|(&place, value)| found[place] = value);
        found
    }
}

/// The vertices. On a wall each is the limit along the mean normal.
pub(super) fn vertices(scene: &Scene, setting: &Setting) -> Vec<Target> {
    let mut normals = vec![[0.0; 3]; setting.mesh.vertices.len()];
    for node in &setting.layout.nodes().wall {
        (0..3).for_each(|axis| normals[node.vertex as usize][axis] += node.area * node.normal[axis]);
    }
    normals.par_iter().enumerate().map(|(vertex, &normal)| scene.at_vertex(vertex as u32, unit(normal))).collect()
}

fn mean_normal(mesh: &Mesh, faces: impl Iterator<Item = usize>) -> [f64; 3] {
    unit(faces.fold([0.0; 3], |sum, face| [0, 1, 2].map(|k| sum[k] + mesh.face_area(face) * mesh.face_normal(face)[k])))
}

/// Zero stays so.
fn unit(vector: [f64; 3]) -> [f64; 3] {
    let length = vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    vector.map(|x| if length > 0.0 { x / length } else { 0.0 })
}
