//! `hrad-transport` and `hrad-solver`, joined through `hrad-store`.

use hrad_mesh::{Label, Locator, Mesh};
use hrad_scenario::{Field, Scenario};
use hrad_solver::{Angular, Gas, Operators, Problem, Solution, Surface, Temperature, VolumeNode, WallNode};
use hrad_store::{Archive, Chunk, Claim, Key, Recipe, Store};
use hrad_table::Table;
use hrad_transport::{ArchivedPanel, BlockOutline, Emission, Layout, Medium, Nodes, Panel, Probe, Rows, Sample};
use hrad_transport::{DEFAULT_TOLERANCE, NUMERICS_VERSION, Scene, Settings, Statistics};

pub struct Solved {
    pub solution: Solution,
    pub nodes: Nodes,
    pub statistics: Statistics,
    pub outline: Vec<BlockOutline>,
}

struct Matrices<'a> {
    layout: &'a Layout,
    /// For the vertices, the walls and the probes.
    archives: [Archive; 3],
    probes: usize,
}

impl Matrices<'_> {
    fn panels(&self, index: usize) -> Result<Vec<&ArchivedPanel>, hrad_store::Error> {
        (0..self.archives[index].chunks()).map(|chunk| self.archives[index].get::<Panel>(chunk)).collect()
    }
}

impl Operators for Matrices<'_> {
    type Error = hrad_store::Error;

    fn apply(
        &mut self,
        _level: f64,
        rows: hrad_solver::Rows,
        emissions: &[&hrad_solver::Emission],
    ) -> Result<Vec<Vec<f64>>, Self::Error> {
        let (index, count) = match rows {
            hrad_solver::Rows::Vertices => (0, self.layout.nodes().rows),
            hrad_solver::Rows::Walls => (1, self.layout.nodes().wall.len()),
            hrad_solver::Rows::Probes(_) => (2, 2 * self.probes),
        };
        let emissions: Vec<Emission> = (emissions.iter())
            .map(|each| Emission { volume: &each.volume, isotropic: &each.isotropic, cosine: &each.cosine })
            .collect();
        Ok(hrad_transport::apply(self.layout, &self.panels(index)?, &emissions, count))
    }
}

fn archive(store: &Store, rows: &str, panels: Vec<Panel>) -> Archive {
    let recipe = Recipe::new("matrix", NUMERICS_VERSION).input("mesh", Key::of([&b"slab"[..]])).setting("rows", rows);
    match store.claim(&recipe).unwrap() {
        Claim::Mine(mut writer) => {
            panels.iter().for_each(|panel| writer.push(&Chunk::encode(panel)).unwrap());
            writer.finish("released").unwrap()
        }
        Claim::Made(_) | Claim::Busy => panic!("the cache was empty"),
    }
}

fn names(labels: &[Label]) -> Vec<(&str, Option<i64>)> {
    labels.iter().map(|Label { name, number }| (name.as_str(), *number)).collect()
}

fn constant(field: &Field) -> f64 {
    field.constant().unwrap()
}

fn temperature(given: &hrad_scenario::Temperature) -> Temperature {
    match given {
        hrad_scenario::Temperature::Equilibrium => Temperature::Equilibrium,
        hrad_scenario::Temperature::Given(field) => Temperature::Given(constant(field)),
    }
}

fn surface(wall: &hrad_scenario::Wall) -> Surface {
    Surface {
        mirror: wall.mirror,
        diffuse: constant(&wall.diffuse),
        temperature: wall.temperature.as_ref().map_or(Surface::OPEN.temperature, temperature),
        emission: wall.absorptance(constant(&wall.diffuse), [0.0; 3]).unwrap(),
        intensity: wall.intensity.as_ref().map_or(0.0, constant),
        angular: match wall.angular {
            hrad_scenario::Angular::Isotropic => Angular::Isotropic,
            hrad_scenario::Angular::Cosine => Angular::Cosine,
        },
        open: wall.temperature.is_none() && wall.mirror == 0.0,
    }
}

pub fn solve(scenario: &Scenario, mesh: &Mesh, store: &Store) -> Solved {
    let given: &hrad_scenario::Medium = scenario.media(&names(&mesh.regions)).unwrap()[0];
    let surfaces: Vec<Surface> = scenario.walls(&names(&mesh.walls)).unwrap().into_iter().map(surface).collect();
    let points = Table::read_points(scenario.output.probes.as_ref().unwrap()).unwrap().points();
    let locator = Locator::new(mesh);
    let probes: Vec<Probe> = points.iter().map(|&point| Probe { location: locator.locate(point).unwrap() }).collect();

    let layout = Layout::new(mesh);
    let nodes: &Nodes = layout.nodes();
    let extinction = |sample: &Sample| given.extinction.value(sample.point, [0.0; 3], 0.0);
    let medium = Medium::new(mesh, nodes, &extinction);
    assert!(medium.kind() == "uniform" && medium.largest_cell_depth() < 1.0);
    crate::assert_close(nodes.project_volume(mesh, &extinction)[0], medium.at_nodes()[0], 1e-6);
    crate::assert_close(nodes.project_wall(mesh, &|_| 2.0)[0], 2.0, 1e-6);
    assert_eq!(layout.trees()[0].points, mesh.vertices.len());
    assert_eq!(layout.costs(Rows::Walls).len(), layout.panels(Rows::Walls));
    assert!(layout.estimate_bytes(Rows::Vertices, DEFAULT_TOLERANCE, true) > 0_u64);

    let mirrors: Vec<f64> = surfaces.iter().map(|surface| surface.mirror).collect();
    let tolerance = scenario.solver.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let settings = Settings { tolerance, reflections: scenario.solver.reflections };
    let scene: Result<Scene, hrad_transport::Error> = Scene::new(mesh, &layout, &medium, &mirrors, settings);
    let scene = scene.unwrap();
    let [vertices, walls] = [Rows::Vertices, Rows::Walls].map(|rows| {
        let name = match rows {
            Rows::Vertices => "vertices",
            Rows::Walls => "walls",
        };
        archive(store, name, (0..layout.panels(rows)).flat_map(|panel| scene.assemble(rows, panel, &[1.0])).collect())
    });
    let archives = [vertices, walls, archive(store, "probes", scene.assemble_probes(&probes, &[1.0]).remove(0))];
    let mut matrices = Matrices { layout: &layout, archives, probes: probes.len() };

    let gas = Gas {
        extinction: medium.at_nodes()[0],
        albedo: constant(&given.albedo),
        temperature: temperature(&given.temperature),
        source: constant(&given.source),
    };
    let on_wall = |probe: &Probe| probe.location.faces.first().map(|&face| mesh.wall_of[face as usize] as usize);
    let problem = Problem {
        vertices: mesh.vertices.len(),
        volume: (nodes.volume.iter())
            .map(|node| VolumeNode { vertex: node.vertex, row: node.row, volume: node.volume, mean: gas, local: gas })
            .collect(),
        walls: (nodes.wall.iter())
            .map(|node| WallNode { vertex: node.vertex, area: node.area, surface: surfaces[node.wall as usize] })
            .collect(),
        probes: (probes.iter())
            .map(|probe| hrad_solver::Probe { gas, surface: on_wall(probe).map(|wall| surfaces[wall]) })
            .collect(),
        bands: None,
        settings: hrad_solver::Settings::default(),
    };
    assert!(problem.needs_walls() && problem.levels() == [1.0]);
    assert_eq!(problem.closed_cavity(&vec![0; mesh.vertices.len()]), None);
    let solution = hrad_solver::solve(&[&problem], &mut matrices).unwrap().remove(0);
    let panels = matrices.panels(0).unwrap();
    let (statistics, outline) = (hrad_transport::statistics(&panels), hrad_transport::outline(&panels));
    Solved { solution, nodes: nodes.clone(), statistics, outline }
}
