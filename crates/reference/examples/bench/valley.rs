//! The clear valley, in units of 10 km, with a ground that emits by the cosine law.

use std::error::Error;
use std::path::Path;

use hrad_mesh::{Mesh, Surface};
use hrad_transport::{Emission, Layout, Medium};

pub fn extinction([_, _, z]: [f64; 3]) -> f64 {
    0.5 * (1.0 - 0.75 * z)
}

/// About that of radiative equilibrium.
pub fn source_function([_, _, z]: [f64; 3]) -> f64 {
    0.9 - 0.4 * z
}

/// What a wall emits along its normal.
pub fn intensity(wall: u32, ground: usize) -> f64 {
    if wall as usize == ground { 2.5 } else { 0.0 }
}

/// The invented terrain of `pipelines/bench/scenarios.py`.
fn height(x: f64, y: f64) -> f64 {
    let across = (y - 0.25 * (2.0 * x).sin()) / 0.7;
    0.1 + (0.2 + 0.08 * (3.0 * x).sin() * (2.0 * y).cos()) * (1.0 - (-across * across).exp())
}

pub struct Valley {
    pub mesh: Mesh,
    pub layout: Layout,
    pub medium: Medium,
    pub ground: usize,
    /// The source function at the volume nodes.
    pub source: Vec<f64>,
    /// The intensity at the wall nodes.
    pub wall: Vec<f64>,
    volume: Vec<f64>,
    dark: Vec<f64>,
}

impl Valley {
    /// Reads `file`, or else meshes the invented terrain with `cells` along each side.
    pub fn new(file: Option<&Path>, ground: &str, cells: usize) -> Result<Self, Box<dyn Error>> {
        let mesh = match file {
            Some(file) => Mesh::read(file, &Default::default())?,
            None => {
                Surface::from_heights([-1.75; 2], [1.75; 2], [cells; 2], height)?.extrude(1.0, (cells / 3).max(1))?
            }
        };
        let Some(ground) = mesh.walls.iter().position(|wall| wall.matches(ground)) else {
            let names: Vec<&str> = mesh.walls.iter().map(|wall| wall.name.as_str()).collect();
            return Err(format!("there is no wall `{ground}`; give --ground one of: {}", names.join(", ")).into());
        };
        if mesh.bounds().1[2] > 1.3 {
            return Err("the air ends at z = 1.3: give a mesh in units of 10 km".into());
        }
        let layout = Layout::new(&mesh);
        let nodes = layout.nodes();
        let medium = Medium::new(&mesh, nodes, &|sample| extinction(sample.point));
        let source: Vec<f64> =
            nodes.volume.iter().map(|node| source_function(mesh.vertices[node.vertex as usize])).collect();
        let wall = nodes.wall.iter().map(|node| intensity(node.wall, ground)).collect();
        let volume = source.iter().zip(medium.at_nodes()).map(|(source, extinction)| source * extinction).collect();
        let dark = vec![0.0; nodes.wall.len()];
        Ok(Self { mesh, layout, medium, ground, source, wall, volume, dark })
    }

    pub fn emission(&self) -> Emission<'_> {
        Emission { volume: &self.volume, isotropic: &self.dark, cosine: &self.wall }
    }
}
