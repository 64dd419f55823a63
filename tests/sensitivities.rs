//! Gradients, against finite differences of the same model.

use hrad::{Fields, Goal, Model, Site, Solution, Values};

use crate::library::on_vertices;
use crate::support::{Sandbox, for_all};

/// A room with a mirror, a half mirror, diffuse walls, an adiabatic roof and a lamp.
const ROOM: &str = r#"
[mesh.box]
min = [0, 0, 0]
max = [2, 1, 1]
cells = [8, 4, 4]
regions = [{ name = "flame", min = [0, 0, 0], max = [0.75, 1, 1] }]

[medium]
extinction = "0.8 + 0.3*x"
albedo = "0.2 + 0.3*z"

[walls]
xmin.mirror = 1
ymin = { mirror = 0.5, temperature = 500 }
ymax = { temperature = 800, emissivity = "0.5 + 0.2*x", angular = "cosine" }
zmin = { temperature = 600, emissivity = 0.7 }
zmax = { temperature = "equilibrium", emissivity = 0.6 }
xmax.diffuse = 0.4

[solver]
tolerance = 0.02
reflections = 2
convergence = 1e-8

[output]
probes = [[1.3, 0.6, 0.45], [0.9, 0.4, 0], [0.4, 0.5, 0.5]]
"#;

const SPECTRUM: &str = "spectrum = { file = \"spectrum.txt\", columns = [1, 2], axis = \"um\" }\n";

/// A field that is given as an array, and varied.
#[derive(Debug)]
struct Variable {
    on_wall: bool,
    part: &'static str,
    key: &'static str,
    site: Site,
    values: Vec<f64>,
}

fn variables(model: &Model, is_grey: bool) -> Vec<Variable> {
    let mesh = model.mesh();
    let wave = |mean: f64, [x, y, z]: [f64; 3]| mean * (1.0 + 0.25 * (2.1 * x + 1.3 * y + 0.9 * z * z).sin());
    let variable = |on_wall, part, key, site, mean| {
        let first = |corners: &[u32]| wave(mean, mesh.vertices[corners[0] as usize]);
        let values = match site {
            Site::Vertices => on_vertices(model, |point| wave(mean, point)),
            Site::Cells => mesh.tetrahedra.iter().map(|corners| first(corners)).collect(),
            _ => mesh.faces.iter().map(|corners| first(corners)).collect(),
        };
        Variable { on_wall, part, key, site, values }
    };
    let mut all = vec![
        variable(false, "flame", "temperature", Site::Vertices, 900.0),
        variable(true, "zmin", "temperature", Site::Vertices, 800.0),
        variable(true, "ymax", "temperature", Site::Faces, 900.0),
    ];
    if is_grey {
        all.extend([
            variable(false, "*", "source", Site::Cells, 4e4),
            variable(true, "xmax", "intensity", Site::Vertices, 2e4),
        ]);
    }
    all
}

/// With `change` added to the variable of index `varied`.
fn solve(model: &mut Model, variables: &[Variable], varied: usize, change: impl Fn(usize, f64) -> f64) -> Solution {
    let give = |fields: Fields, (index, variable): (usize, &Variable)| {
        let value = |(at, &value): (usize, &f64)| value + if index == varied { change(at, value) } else { 0.0 };
        let values = Values::On(variable.site, variable.values.iter().enumerate().map(value).collect());
        (if variable.on_wall { Fields::wall } else { Fields::region })(fields, variable.part, variable.key, values)
    };
    model.solve(&variables.iter().enumerate().fold(Fields::new(), give)).unwrap()
}

/// The size of what a goal is made of. A flux is a difference, and has the rounding of the irradiation.
fn gross(solution: &Solution, goal: &Goal) -> f64 {
    match goal {
        Goal::WeightedFlux(weights) => {
            solution.means().faces.irradiation.iter().flatten().zip(weights).map(|(a, b)| a * b.abs()).sum()
        }
        Goal::Power(_) => solution.results().walls.iter().map(|wall| wall.incident).fold(0.0, f64::max),
        Goal::Flux(probe) => value(solution, &Goal::Irradiation(*probe)),
        _ => value(solution, goal),
    }
}

fn value(solution: &Solution, goal: &Goal) -> f64 {
    let probes = &solution.results().probes;
    match *goal {
        Goal::Power(ref wall) => solution.power(wall).unwrap(),
        Goal::WeightedFlux(ref weights) => {
            solution.means().faces.flux.iter().flatten().zip(weights).map(|(a, b)| a * b).sum()
        }
        Goal::Intensity(probe) => probes[probe].intensity,
        Goal::Temperature(probe) => probes[probe].temperature,
        Goal::Flux(probe) => probes[probe].flux.unwrap(),
        Goal::Irradiation(probe) => probes[probe].irradiation.unwrap(),
        _ => unreachable!(),
    }
}

#[test]
fn gradients_match_finite_differences() {
    const STEP: f64 = 5e-4;
    let cases = [
        (false, ""),
        (false, "regions.bulk.extinction = 200"),
        (true, ""),
        (true, "medium.albedo = 0\nwalls.zmax.temperature = 700"),
        (true, "regions.bulk.extinction = 4e3"),
    ];
    for_all(cases, |&(is_spectral, changes)| {
        let sandbox = Sandbox::new();
        sandbox.write("room.toml", ROOM);
        sandbox.variant("case", "room", &format!("{}{changes}", if is_spectral { SPECTRUM } else { "" }));
        let mut model = sandbox.model("case.toml");
        let variables = variables(&model, !is_spectral);
        let weights = (0..model.mesh().faces.len()).map(|face| 0.6 + (face as f64 / 40.0).cos()).collect();
        let goals = [
            Goal::Power("zmin".into()),
            Goal::WeightedFlux(weights),
            Goal::Intensity(0),
            Goal::Temperature(0),
            Goal::Temperature(2),
            Goal::Flux(1),
            Goal::Irradiation(1),
        ];
        let base = solve(&mut model, &variables, 0, |_, _| 0.0);
        let gradients = goals.each_ref().map(|goal| base.gradient(goal).unwrap());
        let steps = base.results().convergence.residuals.len();
        let counts = gradients.each_ref().map(hrad::Gradient::iterations);
        assert!(counts.iter().all(|&count| 2 * count <= 3 * steps), "{counts:?} steps against {steps}");

        let direction = |at: usize, value: f64| value * (1.0 + (1.7 * (at * at) as f64).sin());
        for (index, Variable { on_wall, part, key, site, values }) in variables.iter().enumerate() {
            let ends =
                [STEP, -STEP].map(|step| solve(&mut model, &variables, index, |at, value| step * direction(at, value)));
            for (goal, gradient) in goals.iter().zip(&gradients) {
                let found = if *on_wall { gradient.wall(part, key) } else { gradient.region(part, key) }.unwrap();
                let by = if *site == Site::Vertices { found.vertices } else { found.elements };
                let terms = by.iter().zip(values).enumerate().map(|(at, (by, &value))| by * direction(at, value));
                // Terms of both signs may all but cancel.
                let (found, size): (f64, f64) = (terms.clone().sum(), terms.map(f64::abs).sum());
                let expected = (value(&ends[0], goal) - value(&ends[1], goal)) / (2.0 * STEP);
                // The products are in single precision, and a difference keeps their rounding.
                let rounding = 3e-8 * gross(&base, goal) / STEP;
                assert!(
                    (found - expected).abs() <= 1e-3 * size + rounding,
                    "{part} {key}: {found} against {expected} ± {rounding}"
                );
                assert!((gradient.value() / value(&base, goal) - 1.0).abs() < 1e-12);
            }
        }
    });
}

#[test]
fn the_programs_write_the_sensitivities_that_a_scenario_asks_for() {
    let sandbox = Sandbox::new();
    sandbox.write("room.toml", ROOM);
    sandbox.variant(
        "base",
        "room",
        "regions.flame.temperature = 1200\noutput.sensitivities = [{ power = \"zmin\" }, { T = 1 }]",
    );
    sandbox.variant("hotter", "base", "regions.flame.temperature = 1200.5");
    sandbox.variant("moved", "base", "output.probes = [[1.7, 0.2, 0.6]]");
    sandbox.variant("warmer", "base", "walls.zmin.temperature = 600.5");
    sandbox.ok("hrad run base.toml hotter.toml warmer.toml moved.toml --out out");
    let goals = |name: &str| sandbox.summary(&format!("out/{name}"))["sensitivities"].clone();
    for (changed, parts, part, field) in
        [("hotter", "regions", "flame", "T"), ("warmer", "walls", "zmin", "wall_temperature")]
    {
        for goal in 0..2 {
            let [before, after] = ["base", changed].map(|name| goals(name)[goal].clone());
            let slope = |goal: &serde_json::Value| {
                goal[parts].as_array().unwrap().iter().find(|each| each["name"] == part).unwrap()[field]
                    .as_f64()
                    .unwrap()
            };
            let expected = (after["value"].as_f64().unwrap() - before["value"].as_f64().unwrap()) / 0.5;
            let found = 0.5 * (slope(&before) + slope(&after));
            assert!((found / expected - 1.0).abs() < 1e-3, "{changed}, goal {goal}: {found} against {expected}");
        }
    }

    // The field in the file integrates to the total.
    let mesh = hrad::Mesh::read(&sandbox.path("out/base/volume.vtu"), &Default::default()).unwrap();
    let density = mesh.array("dpower_zmin_dT").unwrap();
    let integral: f64 =
        (0..mesh.tetrahedra.len()).map(|cell| mesh.tetrahedron_volume(cell) * density.at(&mesh, cell, [0.25; 4])).sum();
    let total: f64 =
        goals("base")[0]["regions"].as_array().unwrap().iter().map(|region| region["T"].as_f64().unwrap()).sum();
    assert!((integral / total - 1.0).abs() < 1e-9, "{integral} against {total}");
    assert!(sandbox.read("out/base/surface.vtu").contains("Name=\"dT_1_dwall_temperature\""));

    sandbox.ok("hrad run moved.toml --out one --threads 1 && hrad run moved.toml --out three --threads 3");
    assert!(
        ["one", "three"]
            .iter()
            .all(|out| sandbox.contents(out)["volume.vtu"] == sandbox.contents("out/moved")["volume.vtu"])
    );
}

#[test]
fn a_goal_that_cannot_be_is_refused_before_assembly() {
    let sandbox = Sandbox::new();
    let faults = [
        (
            "sensitivities = [{ power = \"roof\" }]",
            "bad.toml:2: output.sensitivities[1].power: the mesh has no wall `roof`",
        ),
        ("sensitivities = [{ J = 4 }]", "there is no probe 4: `output.probes` has 3 points"),
        ("sensitivities = [{ flux = 2 }]", "probe 2 is not on a wall"),
        ("sensitivities = [{ J = 1 }, { J = 1 }]", "in the list already"),
        ("sensitivities = [{ J = 1, T = 1 }]", "exclude each other"),
        ("sensitivities = [{ power = \"zmin\" }]\noutput.flux = false", "flux is not computed"),
        ("probes = [[1, 1, 0.5], [1, 1, 3]]", "output.probes[2]: the probe is outside the medium"),
    ];
    for_all(faults, |(line, message)| {
        sandbox.variant("bad", "grey", &format!("output.{line}"));
        sandbox.run("hrad run bad.toml --out out").exits(2).says(&[message]);
    });
    assert!(sandbox.archives("matrix").is_empty());
}
