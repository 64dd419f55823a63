//! A mesh with a medium, mirrors, and three emissions that each use one kind of the operator's columns.

use hrad_mesh::{BoxMesh, Mesh, Period};
use hrad_reference::{Errors, Source, Tracer, Tuned, spread};
use hrad_transport::{Boundary, DEFAULT_TOLERANCE, Emission, Layout, Medium, Scene, Settings, apply};
use rayon::prelude::*;

pub const SOURCES: [&str; 3] = ["volume", "isotropic", "cosine"];
const SAMPLES: usize = 24;

/// From a region's name and a point.
pub type Extinction = fn(&str, [f64; 3]) -> f64;

/// From a point in the unit cube that the mesh's bounds are mapped to.
pub type Pattern = fn([f64; 3]) -> f64;

pub fn block(size: [f64; 3], cells: [usize; 3]) -> Mesh {
    BoxMesh::new([0.0; 3], size, cells).build().unwrap()
}

pub struct Case {
    pub mesh: Mesh,
    pub layout: Layout,
    /// The source function at the volume nodes.
    pub source: Vec<f64>,
    /// The intensity at the wall nodes.
    pub wall: Vec<f64>,
    pub rays: usize,
    extinction: Extinction,
    pattern: Pattern,
    medium: Medium,
    mirrors: Vec<f64>,
    periods: Vec<Period>,
    uneven: Vec<f64>,
    volume: Vec<f64>,
    zeros: [Vec<f64>; 2],
}

impl Case {
    pub fn new(mesh: Mesh, extinction: Extinction, mirrors: &[(&str, f64)]) -> Self {
        Self::with_pattern(mesh, extinction, mirrors, |[x, y, z]| 1.5 - z + 0.3 * (4.0 * x).sin() + 0.4 * y)
    }

    /// `pattern` is the medium's source function, and the intensity of the wall `zmin`.
    pub fn with_pattern(mesh: Mesh, extinction: Extinction, mirrors: &[(&str, f64)], pattern: Pattern) -> Self {
        let layout = Layout::new(&mesh);
        let (nodes, field) = (layout.nodes(), placed(&mesh, pattern));
        let medium = Medium::new(&mesh, nodes, &|sample| extinction(region(&mesh, sample.element), sample.point));
        let source = nodes.project_volume(&mesh, &|sample| field(sample.point));
        let wall = nodes.project_wall(&mesh, &|sample| lit(&mesh, sample.element) * field(sample.point));
        let mut reflectances = vec![0.0; mesh.walls.len()];
        for (name, reflectance) in mirrors {
            reflectances[mesh.walls.iter().position(|wall| wall.matches(name)).unwrap()] = *reflectance;
        }
        let volume = source.iter().zip(medium.at_nodes()).map(|(source, extinction)| source * extinction).collect();
        let zeros = [vec![0.0; nodes.volume.len()], vec![0.0; nodes.wall.len()]];
        let mirrors = reflectances;
        Self {
            mesh,
            layout,
            source,
            wall,
            rays: 6000,
            extinction,
            pattern,
            medium,
            mirrors,
            periods: Vec::new(),
            uneven: Vec::new(),
            volume,
            zeros,
        }
    }

    pub fn periodic(self, pairs: &[[&str; 2]]) -> Self {
        let wall = |name: &str| self.mesh.walls.iter().position(|wall| wall.matches(name)).unwrap();
        Self { periods: pairs.iter().map(|pair| Period::new(&self.mesh, pair.map(wall)).unwrap()).collect(), ..self }
    }

    /// Makes each reflectance vary by next to nothing, so that its mirror has no images.
    pub fn without_images(self) -> Self {
        let nodes = self.layout.nodes().wall.iter().enumerate();
        let uneven =
            nodes.map(|(index, node)| self.mirrors[node.wall as usize] * (1.0 - 1e-6 * (index % 3) as f64)).collect();
        Self { uneven, ..self }
    }

    /// Takes the source at the vertices, in place of its projection.
    pub fn sampled(mut self) -> Self {
        let field = placed(&self.mesh, self.pattern);
        self.source =
            self.layout.nodes().volume.iter().map(|node| field(self.mesh.vertices[node.vertex as usize])).collect();
        self.volume =
            self.source.iter().zip(self.medium.at_nodes()).map(|(source, extinction)| source * extinction).collect();
        self
    }

    /// In the order of [`SOURCES`].
    fn emissions(&self) -> [Emission<'_>; 3] {
        let dark = Emission { volume: &self.zeros[0], isotropic: &self.zeros[1], cosine: &self.zeros[1] };
        [
            Emission { volume: &self.volume, ..dark },
            Emission { isotropic: &self.wall, ..dark },
            Emission { cosine: &self.wall, ..dark },
        ]
    }

    pub fn scene(&self, tolerance: f64) -> Scene<'_> {
        let settings = Settings { tolerance, reflections: None };
        let mut boundary = Boundary::new(&self.mirrors);
        (boundary.periods, boundary.at_nodes) = (&self.periods, &self.uneven);
        Scene::bounded(&self.mesh, &self.layout, &self.medium, boundary, settings).unwrap()
    }

    /// For each emission, J at every vertex by the tuned operator.
    pub fn tuned(&self, tolerance: f64) -> Vec<Vec<f64>> {
        let tuned = Tuned::assemble(&self.scene(tolerance), &self.layout);
        apply(&self.layout, &tuned.panels(), &self.emissions(), self.layout.nodes().rows)
    }

    /// Some vertices, and J there for each emission by rays, which see the fields themselves and not the nodes.
    pub fn traced(&self) -> Vec<(usize, Vec<f64>)> {
        let extinction = |cell: usize, point| (self.extinction)(region(&self.mesh, cell), point);
        let field = placed(&self.mesh, self.pattern);
        let volume = |cell: usize, point| extinction(cell, point) * field(point);
        let wall = |face: usize, point| lit(&self.mesh, face) * field(point);
        let sources = [
            Source { volume: &volume, ..Source::DARK },
            Source { isotropic: &wall, ..Source::DARK },
            Source { cosine: &wall, ..Source::DARK },
        ];
        let tracer = Tracer::new(&self.mesh, &extinction, &self.mirrors).periodic(&self.periods);
        let trace = |vertex: usize| tracer.mean_intensity(self.mesh.vertices[vertex], &sources, self.rays);
        let vertices: Vec<usize> = spread(SAMPLES, self.mesh.vertices.len()).collect();
        vertices.into_par_iter().map(|vertex| (vertex, trace(vertex).unwrap())).collect()
    }

    /// Asserts that the tuned operator at its default tolerance agrees with rays. The bounds are those of meshes of
    /// ten cells a side, and include the noise of the rays.
    pub fn check(&self) {
        let errors = errors(&self.tuned(DEFAULT_TOLERANCE), &self.traced());
        for (source, errors) in SOURCES.iter().zip(errors) {
            assert!(errors.rms < 0.015 && errors.max < 0.05, "{source} source: {errors:?}");
        }
    }
}

/// The pattern as a function of a point of the mesh.
fn placed(mesh: &Mesh, pattern: Pattern) -> impl Fn([f64; 3]) -> f64 + use<> {
    let (min, max) = mesh.bounds();
    move |point| pattern([0, 1, 2].map(|k| (point[k] - min[k]) / (max[k] - min[k])))
}

fn lit(mesh: &Mesh, face: usize) -> f64 {
    f64::from(mesh.walls[mesh.wall_of[face] as usize].name == "zmin")
}

fn region(mesh: &Mesh, cell: usize) -> &str {
    &mesh.regions[mesh.region_of[cell] as usize].name
}

/// The errors of each emission. Where J is below a fifth of its mean, too few rays meet the source to judge it by
/// itself, and the error is relative to that fifth.
pub fn errors(found: &[Vec<f64>], traced: &[(usize, Vec<f64>)]) -> [Errors; 3] {
    [0, 1, 2].map(|source| {
        let floor = 0.2 * traced.iter().map(|(_, right)| right[source]).sum::<f64>() / traced.len() as f64;
        Errors::of(traced.iter().map(|(vertex, right)| {
            let lift = (floor - right[source]).max(0.0);
            (found[source][*vertex] + lift, right[source] + lift)
        }))
    })
}
