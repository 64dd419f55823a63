//! Made-up results with known means and differences.

use std::collections::HashMap;

use hrad_mesh::Mesh;
use hrad_report::{
    Balance, Block, Convergence, Line, Matrix, Results, Run, Sample, Spectrum, Stage, Surface, Volume, WallPower, Work,
};

pub struct Fixture {
    pub name: String,
    pub mesh: Mesh,
    pub results: Results,
    pub work: Work,
}

impl Fixture {
    /// T is the given function, J is 100 exp(-z), and the flux is T / 10.
    pub fn new(name: &str, mesh: Mesh, temperature: impl Fn([f64; 3]) -> f64) -> Self {
        let sample = |point: [f64; 3]| Sample {
            point,
            intensity: 100.0 * (-point[2]).exp(),
            temperature: temperature(point),
            heating: 1e-300,
            ..Sample::default()
        };
        let field = |read: fn(Sample) -> f64| mesh.vertices.iter().map(|&point| read(sample(point))).collect();
        let volume = Volume {
            intensity: field(|sample| sample.intensity),
            temperature: field(|sample| sample.temperature),
            heating: field(|sample| sample.heating),
        };
        let wavelengths: Vec<f64> = (0..3000).map(|row| 1.002_f64.powi(row)).collect();
        let planck = |micrometres: &f64| 1.191e8 / micrometres.powi(5) / (48.0 / micrometres).exp_m1();
        let results = Results {
            surface: surface(&mesh, &volume),
            volume,
            probes: vec![
                sample([0.5; 3]),
                Sample { flux: Some(-2.5), irradiation: Some(7.0), ..sample([0.25, 0.5, 1.0]) },
            ],
            lines: vec![Line {
                name: format!("{name} line"),
                from: [0.5, 0.5, 0.0],
                samples: (1..=4).map(|step| sample([0.5, 0.5, f64::from(step) / 4.0])).collect(),
            }],
            spectrum: Some(Spectrum {
                kappa: vec![0.5; wavelengths.len()],
                intensity: vec![wavelengths.iter().map(planck).collect(); 2],
                wavelengths,
            }),
            walls: vec![WallPower { incident: 5.0, absorbed: 4.0, emitted: 1.0 }; mesh.walls.len()],
            balance: Some(Balance {
                emitted_by_walls: 60.0,
                emitted_by_medium: 30.0,
                emitted_by_sources: 10.0,
                absorbed_by_walls: 20.0,
                absorbed_by_medium: 40.0,
                escaped: 39.0,
            }),
            convergence: Convergence {
                method: "accelerated".into(),
                converged: true,
                target: 1e-5,
                residuals: vec![0.3, 1e-3, 1e-6],
            },
            warnings: vec![format!("{name} is made up")],
        };
        let stage = |stage: &str| Stage { stage: stage.into(), key: "ab".repeat(32), seconds: 0.5, ..Stage::default() };
        let work = Work {
            stages: ["mesh", "tree", "assemble", "solve"].map(stage).into(),
            matrices: [0.002, 0.004].map(|remainder_max| Matrix { remainder_max, ..Matrix::default() }).into(),
            blocks: vec![
                Block { rows: 0..5, columns: 0..5, rank: None },
                Block { rows: 0..9, columns: 5..9, rank: Some(2) },
            ],
            ..Work::default()
        };
        Self { name: name.into(), mesh, results, work }
    }

    pub fn run(&self) -> Run<'_> {
        Run { name: &self.name, mesh: &self.mesh, results: &self.results, work: &self.work, celsius: false }
    }
}

/// A node for each vertex of each wall.
fn surface(mesh: &Mesh, volume: &Volume) -> Surface {
    let mut nodes = HashMap::new();
    let mut surface = Surface::default();
    for (face, wall) in mesh.faces.iter().zip(&mesh.wall_of) {
        let node = |vertex: u32| {
            *nodes.entry((vertex, wall)).or_insert_with(|| {
                surface.vertex.push(vertex);
                surface.vertex.len() as u32 - 1
            })
        };
        let corners = face.map(node);
        surface.corners.push(corners);
    }
    surface.temperature = vec![300.0; surface.vertex.len()];
    surface.flux = Some(surface.vertex.iter().map(|&vertex| volume.temperature[vertex as usize] / 10.0).collect());
    surface
}
