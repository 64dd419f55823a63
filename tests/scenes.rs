//! Random scenes: an irregular mesh of a box with a block in it, a cloud, and walls that reflect.

use hrad_mesh::{BoxMesh, Mesh};

use crate::random::Random;
use crate::shapes::{gmsh, jostled};
use crate::support::Sandbox;

pub const WALLS: [&str; 7] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "block"];

pub struct Scene {
    pub mesh: Mesh,
    /// The box is from the origin to here.
    pub size: [f64; 3],
    /// The specular and the diffuse reflectance of each of [`WALLS`].
    pub reflectances: [[f64; 2]; 7],
    /// The cloud's centre and radius.
    pub cloud: ([f64; 3], f64),
    /// The extinction far from the cloud, and what it adds at its centre.
    extinction: [f64; 2],
    albedo: f64,
}

impl Scene {
    /// The extinction is up to `densest`, in a box of about 1. With `partition`, the block cuts the box in two across
    /// that axis, and the middle of the box is inside it.
    pub fn new(random: &mut Random, densest: f64, partition: Option<usize>) -> Self {
        let size = [0; 3].map(|_| random.within(0.7, 1.5));
        let cells = [0, 1, 2].map(|k| if partition == Some(k) { 7 } else { 4 + random.below(2) });
        let spacing = [0, 1, 2].map(|k| size[k] / cells[k] as f64);
        let span = [0, 1, 2].map(|k| match partition {
            Some(axis) if axis == k => [3, 4],
            Some(_) => [0, cells[k]],
            None => {
                let first = random.below(cells[k] - 1);
                [first, first + 1 + random.below(2)]
            }
        });
        let [min, max] = [0, 1].map(|end| [0, 1, 2].map(|k| size[k] * (span[k][end] as f64 / cells[k] as f64)));
        let mesh = BoxMesh::new([0.0; 3], size, cells).solid("block", min, max).build().unwrap();
        // Only the first four may be mirrors, so that there is always a wall that absorbs.
        let reflectances = std::array::from_fn(|wall| match random.below(4) {
            0 if wall < 4 => [1.0, 0.0],
            1 if wall < 4 => [random.within(0.2, 0.6), random.within(0.0, 0.3)],
            2 => [0.0, random.within(0.2, 0.8)],
            _ => [0.0; 2],
        });
        Self {
            mesh: jostled(mesh, spacing, random),
            size,
            reflectances,
            cloud: (size.map(|side| random.within(0.0, side)), random.within(0.4, 0.8)),
            extinction: [0; 2].map(|_| if random.below(3) == 0 { 0.0 } else { random.scale(0.05, densest) }),
            albedo: random.within(-0.5, 0.9).max(0.0),
        }
    }

    /// The same scene after a similarity that multiplies lengths by `factor`.
    pub fn moved(&self, map: impl Fn([f64; 3]) -> [f64; 3], factor: f64) -> Self {
        Self {
            mesh: self.mesh.clone().map_vertices(&map).unwrap(),
            cloud: (map(self.cloud.0), factor * self.cloud.1),
            extinction: self.extinction.map(|extinction| extinction / factor),
            ..*self
        }
    }

    /// Writes the mesh to `name.msh`, and returns a scenario in which nothing emits.
    pub fn describe(&self, sandbox: &Sandbox, name: &str) -> String {
        sandbox.write(&format!("{name}.msh"), gmsh(&self.mesh));
        let (([x, y, z], radius), [far, peak]) = (self.cloud, self.extinction);
        let mut text = format!(
            "mesh.file = '{name}.msh'\nmedium.albedo = {}\n\
             medium.extinction = '{far} + {peak}*exp(-(hypot(x - {x}, y - {y}, z - {z})/{radius})^2)'\n",
            self.albedo
        );
        for (wall, [mirror, diffuse]) in WALLS.iter().zip(self.reflectances) {
            text += &format!("walls.{wall}.mirror = {mirror}\nwalls.{wall}.diffuse = {diffuse}\n");
        }
        println!("{text}");
        text
    }
}
