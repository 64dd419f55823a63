//! The library, against the programs.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use hrad::{Draft, ErrorKind, Fields, Mesh, Model, Site, Solution, Values};

use crate::support::{Sandbox, for_all};

pub fn on_vertices(model: &Model, field: impl Fn([f64; 3]) -> f64) -> Vec<f64> {
    model.mesh().vertices.iter().copied().map(field).collect()
}

fn intensity(solution: &Solution) -> &[f64] {
    &solution.results().volume.intensity
}

/// The largest relative one. A dark value converges only against its neighbours.
fn difference(a: &[f64], b: &[f64]) -> f64 {
    let dark = 1e-4 * b.iter().copied().fold(0.0, f64::max);
    a.iter().zip(b).map(|(a, b)| (a - b).abs() / b.max(dark)).fold(0.0, f64::max)
}

/// The digest of J and T.
fn digest(sandbox: &Sandbox, out: &str) -> serde_json::Value {
    sandbox.stages(out, "solve")[0]["key"].clone()
}

/// A mesh file with the arrays `hot` on its vertices and `soot` on its cells.
fn vtk(mesh: &Mesh, hot: &[f64], soot: &[f64]) -> String {
    let (points, cells) = (mesh.vertices.len(), mesh.tetrahedra.len());
    let numbers = |values: &[f64]| values.iter().map(|value| format!("{value}\n")).collect::<String>();
    let corners: String = mesh.tetrahedra.iter().map(|[a, b, c, d]| format!("4 {a} {b} {c} {d}\n")).collect();
    [
        format!("# vtk DataFile Version 2.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {points} double\n"),
        numbers(mesh.vertices.as_flattened()),
        format!("CELLS {cells} {}\n{corners}CELL_TYPES {cells}\n{}", 5 * cells, "10\n".repeat(cells)),
        format!("POINT_DATA {points}\nSCALARS hot double\nLOOKUP_TABLE default\n{}", numbers(hot)),
        format!("CELL_DATA {cells}\nSCALARS soot double\nLOOKUP_TABLE default\n{}", numbers(soot)),
    ]
    .concat()
}

#[test]
fn arrays_give_what_the_program_gives_for_them_in_a_mesh_file() {
    let sandbox = Sandbox::new();
    let grid = sandbox.model("grey.toml");
    let (mesh, hot) = (grid.mesh(), on_vertices(&grid, |[x, y, z]| 900.0 + 300.0 * (3.0 * x + y * z).sin()));
    let soot: Vec<f64> = (0..mesh.tetrahedra.len()).map(|cell| 0.3 + 0.2 * (cell as f64 / 90.0).sin()).collect();
    sandbox.write("mesh.vtk", vtk(mesh, &hot, &soot));
    let scenario = r#"
        mesh.file = "mesh.vtk"
        medium = { extinction = { array = "soot" }, albedo = { array = "soot" }, temperature = { array = "hot" } }
        walls.default = { temperature = { array = "hot" }, emissivity = { array = "soot" } }
    "#;
    sandbox.write("file.toml", scenario);
    sandbox.ok("hrad run file.toml --out program");

    let mut options = sandbox.options();
    options.mesh = Some(Draft::new(mesh.vertices.clone(), mesh.tetrahedra.clone()).check().unwrap());
    options.fields = Fields::new().medium("extinction", soot.clone());
    let mut model = Model::parse("", &options).unwrap();
    let fields = Fields::new().medium("albedo", soot.clone()).medium("temperature", hot.clone());
    let solution = model.solve(&fields.wall("*", "temperature", hot).wall("*", "emissivity", soot)).unwrap();
    solution.write(sandbox.path("library")).unwrap();
    assert_eq!(digest(&sandbox, "library"), digest(&sandbox, "program"));
    assert_eq!(
        sandbox.summary("library")["warnings"].as_array().map(Vec::len),
        sandbox.summary("program")["warnings"].as_array().map(Vec::len)
    );
}

#[test]
fn a_model_shares_the_cache_and_writes_the_programs_files() {
    let sandbox = Sandbox::new();
    sandbox.variant("case", "spectral", "medium.albedo = 0.3\noutput.sensitivities = [{ T = 2 }]");
    sandbox.variant("warmer", "case", "walls.zmin.temperature = 310");
    sandbox.ok("hrad run case.toml warmer.toml --out program");
    let mut model = sandbox.model("case.toml");
    let case = model.solve(&Fields::new()).unwrap();
    let warmer = model.solve(&Fields::new().wall("zmin", "temperature", 310.0)).unwrap();
    drop(model);
    hrad::write_study(sandbox.path("library"), &[("case", &case), ("warmer", &warmer)]).unwrap();

    assert_eq!(sandbox.made("library/case", "assemble"), 0);
    let [program, library] = ["program", "library"].map(|out| sandbox.contents(&format!("{out}/case")));
    assert!(program.keys().eq(library.keys()));
    for file in ["volume.vtu", "surface.vtu", "probes.csv", "spectrum.csv", "walls.csv"] {
        assert_eq!(program[file], library[file], "{file}");
    }
    assert_eq!(sandbox.summary("library/case")["check"]["rms"], case.check().unwrap().rms);
    assert!(difference(&sandbox.probes("library/warmer", "T"), &sandbox.probes("program/warmer", "T")) < 1e-5);
    assert!(sandbox.read("library/mean-differences.csv").contains("warmer"));
    let refusal = hrad::write_study(sandbox.path("library"), &[("case", &case), ("../up", &warmer)]).unwrap_err();
    assert!(refusal.to_string().contains("`../up` cannot be the name"), "{refusal}");
}

#[test]
fn a_solve_starts_from_the_last_and_ends_where_a_fresh_one_does() {
    let cases = [("grey", "albedo = 0.5"), ("grey", "extinction = 300"), ("spectral", "albedo = 0.5")];
    for_all(cases, |(base, medium)| {
        let sandbox = Sandbox::new();
        sandbox.variant("case", base, &format!("medium.{medium}\nwalls.zmax.diffuse = 0.7"));
        let mut model = sandbox.model("case.toml");
        let steps = |solution: &Solution| solution.results().convergence.residuals.len();
        model.solve(&Fields::new()).unwrap();
        let changes = [
            (true, Fields::new().wall("zmin", "temperature", 300.01)),
            (false, Fields::new().wall("zmin", "temperature", 30.0).wall("zmax", "diffuse", 0.9)),
            (false, Fields::new().medium("temperature", 500.0).medium("albedo", 0.0)),
            (false, Fields::new().wall("xmax", "temperature", Values::Equilibrium)),
        ];
        for (is_small, fields) in changes {
            let (warm, fresh) = (model.solve(&fields).unwrap(), sandbox.model("case.toml").solve(&fields).unwrap());
            let off = difference(intensity(&warm), intensity(&fresh));
            assert!(off < 1e-4, "{off} with {fields:?}");
            assert!(!is_small || steps(&warm) < steps(&fresh), "{} steps against {}", steps(&warm), steps(&fresh));
        }
        let dark = model.solve(&Fields::new().wall("zmin", "temperature", 0.0)).unwrap();
        assert!(intensity(&dark).iter().all(|&value| value == 0.0));
    });
}

#[test]
fn fields_name_regions_and_walls_as_a_scenario_does() {
    let sandbox = Sandbox::new();
    let core = "mesh.regions = [{ name = \"core\", where = \"x < 1\" }]\noutput.flux = false";
    sandbox.variant("base", "grey", core);
    let changes = r#"
        medium.temperature = 400
        regions.core = { temperature = 700, source = 50 }
        walls = { "?max" = { intensity = 9, diffuse = 0.5 }, zmax = { temperature = 500, diffuse = 0.5 } }
    "#;
    sandbox.variant("changed", "base", changes);
    // The walls' matrices are not there when this model is opened.
    let mut model = sandbox.model("base.toml");
    let faces = Values::On(Site::Faces, vec![500.0; model.mesh().faces.len()].into());
    let fields =
        Fields::new().region("core", "temperature", 700.0).medium("temperature", 400.0).region("c*", "source", 50.0);
    let fields = fields.wall("zmax", "temperature", faces).wall("?max", "intensity", 9.0).wall("?max", "diffuse", 0.5);
    let (given, written) =
        (model.solve(&fields).unwrap(), sandbox.model("changed.toml").solve(&Fields::new()).unwrap());
    assert!(difference(intensity(&given), intensity(&written)) < 1e-6);
    let refusal = model.solve(&Fields::new()).unwrap().power("zmin").unwrap_err();
    assert!(refusal.to_string().contains("output.flux"), "{refusal}");
}

#[test]
fn bad_fields_are_named_and_leave_the_model_usable() {
    let sandbox = Sandbox::new();
    let mut model = sandbox.model("spectral.toml");
    let with = |value: f64| on_vertices(&model, |point| if point == [2.0, 2.0, 1.0] { value } else { 0.1 });
    let none = Fields::new;
    let faults = [
        (
            none().medium("temperature", vec![1.0; 7]),
            "`temperature`: has 7 values, but the mesh has 245 vertices and 864 cells",
        ),
        (
            none().medium("temperature", with(f64::NAN)),
            "`temperature`: must be a finite number, but is NaN at index 244",
        ),
        (none().region("bulk", "albedo", with(1.5)), r#"`regions["bulk"]["albedo"]`: must be from 0 to 1"#),
        (none().medium("albedo", Values::Equilibrium), "only a temperature"),
        (none().medium("albedo", Values::On(Site::Faces, [0.0].into())), "only a wall's field"),
        (none().medium("temperatur", 1.0), "did you mean `temperature`"),
        (none().medium("source", 1.0), "a source has no spectrum"),
        (none().medium("extinction", 1.0), "when the model is opened"),
        (none().wall("zmim", "temperature", 1.0), "the mesh has no wall `zmim`"),
        (none().wall("zmax", "emission", 1.0), "needs a `temperature`"),
        (none().wall("zmax", "mirror", 1.0), "the matrices hold the mirrors"),
        (none().wall("zmax", "diffuse", 0.1).wall("zmax", "emissivity", 0.1), "exclude each other"),
        (
            none().wall("ymin", "diffuse", vec![0.5; 245]),
            r#"`walls["ymin"]["diffuse"]`: mirror + diffuse is 0.8 + 0.5"#,
        ),
        (none().wall("*", "temperature", Values::Equilibrium), "the system is closed"),
        (none().wall("zmin", "temperature", 1e90), "spectral"),
    ];
    for (fields, expected) in faults {
        let error = model.solve(&fields).err().unwrap_or_else(|| panic!("no error for {expected}"));
        assert!(error.to_string().contains(expected), "{error}");
    }
    assert!(model.solve(&Fields::new()).unwrap().power("zmin").unwrap() < 0.0);
}

#[test]
fn interruptions_failures_and_warnings_reach_the_caller() {
    let sandbox = Sandbox::new();
    let (mut options, warnings) = (sandbox.options(), Arc::new(Mutex::new(String::new())));
    let heard = Arc::clone(&warnings);
    options.on_warning(move |warning| *heard.lock().unwrap() += warning);
    options.threads = Some(1);
    let text = "mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [3, 3, 3] }\nmedium.temperature = 0\nsolver.max_iterations = 2";
    let mut model = Model::parse(text, &options).unwrap();
    assert!(warnings.lock().unwrap().starts_with("scenario: medium: no `extinction`"));

    let lit = Fields::new().wall("zmin", "temperature", 300.0);
    options.interrupt.store(true, Ordering::Relaxed);
    assert_eq!(model.solve(&lit).err().unwrap().kind(), ErrorKind::Interrupted);
    assert_eq!(Model::parse(text, &options).err().unwrap().kind(), ErrorKind::Interrupted);
    options.interrupt.store(false, Ordering::Relaxed);
    assert_eq!(model.solve(&lit.clone().wall("*", "diffuse", 0.9)).err().unwrap().kind(), ErrorKind::NotConverged);
    assert!(model.solve(&lit).unwrap().power("zmax").unwrap() > 0.0);
    assert_eq!(Model::open(sandbox.path("none.toml"), &options).err().unwrap().kind(), ErrorKind::Input);
}

#[test]
fn stages_run_one_at_a_time_and_leave_a_model_nothing_to_assemble() {
    let sandbox = Sandbox::new();
    let stages = hrad::Stages::open(sandbox.path("grey.toml"), &sandbox.options()).unwrap();
    assert!(stages.tree().unwrap().exists() && stages.mesh().unwrap().exists());
    assert_eq!(stages.levels().unwrap(), [1.0]);
    let mut share = hrad::Share::default();
    for shard in [1, 2] {
        (share.shard, share.shards) = (Some(shard), Some(2));
        assert_eq!(stages.assemble(&share).unwrap().len(), 2);
    }
    share.shard = Some(3);
    assert_eq!(stages.assemble(&share).unwrap_err().kind(), hrad::ErrorKind::Input);
    sandbox.model("grey.toml");
    assert_eq!(sandbox.archives("matrix").len(), 4);
}
