//! The error that a run measures: it warns when it should, and only then.

use std::fs;

use hrad_mesh::BoxMesh;
use hrad_store::{Archive, Chunk, Claim, Store};
use hrad_transport::{DEFAULT_TOLERANCE, Layout, Medium, Rows, Scene, Settings};
use serde_json::Value;

use crate::support::Sandbox;

const WARNING: &str = "the results are off by";
const REFINE: &str = "The mesh is too coarse: refine it there";
const TOLERANCE: &str = "The matrices are not accurate enough: lower `solver.tolerance`";

const FLAME: &str = r#"
mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [16, 16, 16] }

[medium]
extinction = 1
temperature = "300 + 1500*exp(-(hypot(x - 0.45, y - 0.5, z - 0.4)/0.3)^2)"
"#;

/// The run's `check`, and all its warnings in one text.
fn checked(sandbox: &Sandbox, name: &str) -> (Value, String) {
    sandbox.ok(&format!("hrad run {name}.toml --out {name}"));
    let summary = sandbox.summary(name);
    (summary["check"].clone(), summary["warnings"].to_string())
}

fn rms(check: &Value) -> f64 {
    check["rms"].as_f64().unwrap()
}

#[test]
fn a_flame_on_a_coarse_mesh_is_told_to_refine_and_on_a_fine_one_is_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("fine.toml", FLAME);
    sandbox.variant("coarse", "fine", "mesh.box.cells = [4, 4, 4]");
    let (check, warnings) = checked(&sandbox, "coarse");
    assert!(rms(&check) > 0.03 && warnings.contains(REFINE) && !warnings.contains(TOLERANCE), "{warnings}");
    assert_eq!(check["worst"], check["samples"][0]);
    assert_eq!(check["max"].as_f64(), check["worst"]["error"].as_f64().map(f64::abs));
    assert_eq!(check["points"], check["samples"].as_array().unwrap().len());
    sandbox.ok("hrad run coarse.toml --out again").says(&["error against rays: ", "% rms over ", "warning", WARNING]);

    let (check, warnings) = checked(&sandbox, "fine");
    assert!(rms(&check) < 0.015 && warnings == "[]", "{} {warnings}", rms(&check));
}

#[test]
fn a_loose_tolerance_is_told_from_a_coarse_mesh() {
    let sandbox = Sandbox::new();
    sandbox.write("flame.toml", FLAME);
    sandbox.variant("loose", "flame", "solver.tolerance = 0.5");
    let (loose, warnings) = checked(&sandbox, "loose");
    assert!(warnings.contains(TOLERANCE) && !warnings.contains(REFINE), "{warnings}");
    // The advice is good.
    sandbox.variant("tight", "flame", "solver.tolerance = 1e-3");
    let (tight, _) = checked(&sandbox, "tight");
    assert!(rms(&tight) < 0.5 * rms(&loose), "{} against {}", rms(&tight), rms(&loose));
}

/// Puts the matrices of another extinction in the place of those of a run of `grey.toml`'s mesh, with sound checksums.
fn spoil(sandbox: &Sandbox, out: &str, extinction: f64) {
    let mesh = BoxMesh::new([0.0; 3], [2.0, 2.0, 1.0], [6, 6, 4]).build().unwrap();
    let layout = Layout::new(&mesh);
    let medium = Medium::new(&mesh, layout.nodes(), &|sample| extinction * (1.0 - 0.75 * sample.point[2]));
    let settings = Settings { tolerance: DEFAULT_TOLERANCE, reflections: None };
    let scene = Scene::new(&mesh, &layout, &medium, &[0.0; 6], settings).unwrap();
    for stage in sandbox.stages(out, "assemble") {
        let path = sandbox.path(&format!("cache/matrix-{}.hrad", stage["key"].as_str().unwrap()));
        let recipe = Archive::peek(&path).unwrap();
        fs::remove_file(&path).unwrap();
        let Claim::Mine(mut writer) = Store::new(sandbox.path("cache")).claim(&recipe).unwrap() else {
            panic!("{} is taken", path.display())
        };
        let rows = if stage["rows"] == "walls" { Rows::Walls } else { Rows::Vertices };
        for panel in 0..layout.panels(rows) {
            writer.push(&Chunk::encode(&scene.assemble(rows, panel, &[1.0])[0])).unwrap();
        }
        writer.finish("a test").unwrap();
    }
}

#[test]
fn a_spoiled_matrix_is_found() {
    let sandbox = Sandbox::new();
    assert_eq!(checked(&sandbox, "grey").1, "[]");
    spoil(&sandbox, "grey", 0.7);
    let (_, warnings) = checked(&sandbox, "grey");
    assert!(warnings.contains(TOLERANCE) && !warnings.contains(REFINE), "{warnings}");
}

#[test]
fn a_j_above_every_source_is_told_even_with_the_check_off() {
    let sandbox = Sandbox::new();
    let hot = "check.enabled = false\nwalls.default.temperature = 300\nmedium.temperature = 300";
    sandbox.variant("oven", "grey", hot);
    assert_eq!(checked(&sandbox, "oven"), (Value::Null, "[]".into()));
    spoil(&sandbox, "oven", 0.05);
    let (_, warnings) = checked(&sandbox, "oven");
    assert!(warnings.contains("though no source is brighter than 1.462e2"), "{warnings}");
}

#[test]
fn paths_that_are_cut_short_are_named() {
    let sandbox = Sandbox::new();
    let mirrors = "walls = { default.mirror = 1, zmax = {} }\nsolver.reflections = 0";
    sandbox.variant("short", "grey", mirrors);
    let (_, warnings) = checked(&sandbox, "short");
    assert!(warnings.contains("raise `solver.reflections`"), "{warnings}");
}

#[test]
fn a_spectrum_is_checked_on_a_ladder_of_its_own() {
    let sandbox = Sandbox::new();
    let returning = "medium.albedo = 0.3\nwalls.xmax.diffuse = 0.5\nwalls.ymax.temperature = \"equilibrium\"";
    sandbox.variant("returning", "spectral", returning);
    let (check, _) = checked(&sandbox, "returning");
    assert!(rms(&check) < 0.015, "{}", rms(&check));

    // Rounded to the nearest rung, this medium is clear.
    sandbox.write("faint.txt", "1 0.08\n100 0.08\n");
    let faint = "medium.temperature = 900\nspectrum = { file = \"faint.txt\", ladder = 4 }";
    sandbox.variant("faint", "spectral", faint);
    sandbox.variant("rounded", "faint", "spectrum = { ladder = 1, weights = \"nearest\" }");
    assert!(!checked(&sandbox, "faint").1.contains(WARNING));
    let (_, warnings) = checked(&sandbox, "rounded");
    assert!(warnings.contains("raise `spectrum.ladder`"), "{warnings}");
}

#[test]
fn threads_and_shards_change_no_byte_and_more_rays_are_less_noisy() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run grey.toml --out one --threads 1; hrad run grey.toml --out three --threads 3");
    sandbox.ok("export HRAD_CACHE=parts; hrad-mesh grey.toml; hrad-tree grey.toml
        for part in 1/2 2/2; do hrad-assemble grey.toml --shard $part; done; hrad-solve grey.toml --out shards");
    let check = |out: &str| sandbox.summary(out)["check"].clone();
    assert!(rms(&check("one")) > 0.0);
    assert_eq!(check("one"), check("three"));
    assert_eq!(check("one"), check("shards"));

    sandbox.variant("more", "grey", "check = { points = 40, rays = 4000 }");
    let (more, _) = checked(&sandbox, "more");
    let noise = |check: &Value| {
        let samples = check["samples"].as_array().unwrap();
        let share = |sample: &Value| sample["noise"].as_f64().unwrap() / sample["value"].as_f64().unwrap().max(10.0);
        samples.iter().map(share).sum::<f64>() / samples.len() as f64
    };
    assert!(more["points"].as_u64().unwrap() < 50 && noise(&more) < 0.5 * noise(&check("one")));

    sandbox.variant("few", "grey", "check.rays = 3");
    sandbox.run("hrad run few.toml --out few").exits(2).says(&["few.toml:2", "check.rays", "100"]);
}

#[test]
fn a_study_checks_later_scenarios_briefly_unless_they_are_wrong() {
    let sandbox = Sandbox::new();
    sandbox.variant("warm", "grey", "walls.zmin.temperature = 320");
    sandbox.variant("spot", "grey", "walls.zmin.temperature = \"900*exp(-(hypot(x - 0.8, y - 0.9)/0.2)^2)\"");
    sandbox.ok("hrad run grey.toml warm.toml spot.toml --out study").says(&["spot: spot.toml: the results are off"]);
    let check = |name: &str| sandbox.summary(&format!("study/{name}"))["check"].clone();
    assert!(rms(&check("warm")) < 0.03);
    assert!(3 * check("warm")["rays"].as_u64().unwrap() < check("grey")["rays"].as_u64().unwrap());
    assert_eq!(check("spot"), checked(&sandbox, "spot").0);
}

/// A ridge in haze, under a low sun.
const SUNLIT: &str = r#"
sun = { flux = 1000, zenith = 65, azimuth = 80 }
medium = { extinction = "0.6 - 0.4*z", albedo = 0.8, temperature = 0 }
walls.ground.diffuse = 0.3

[mesh.terrain]
height = "0.1 + 0.05*cos(2*pi*x)"
min = [0, 0]
max = [1, 1]
cells = [12, 3]
top = 1
layers = 6
"#;

#[test]
fn sunlight_is_checked_at_a_moment_over_a_day_and_in_a_spectrum() {
    let sandbox = Sandbox::new();
    sandbox.write("moment.toml", SUNLIT);
    let sides = "walls = { xmin.periodic = \"xmax\", ymin.periodic = \"ymax\" }";
    sandbox.variant("periodic", "moment", sides);
    let day = r#"latitude = 46, longitude = 7, times = { from = 2026-03-20T00:00:00Z, to = 2026-03-21T00:00:00Z, every = "20min" }"#;
    sandbox.write("span.toml", SUNLIT.replace("zenith = 65, azimuth = 80", day));
    sandbox.variant("day", "span", sides);
    // The sun and the air that it warms are in different bands.
    sandbox.write("window.txt", "0.1 0.5\n3 0.5\n3.1 1\n1000 1\n");
    sandbox.variant(
        "warmed",
        "moment",
        "medium.temperature = \"equilibrium\"\nspectrum = { file = \"window.txt\", axis = \"um\" }",
    );
    for name in ["periodic", "day", "warmed"] {
        let (check, warnings) = checked(&sandbox, name);
        assert!(rms(&check) < 0.015 && !warnings.contains(WARNING), "{name}: {} {warnings}", rms(&check));
        assert_eq!(check["anisotropic"], Value::Null);
    }
}

#[test]
fn a_beam_that_is_cut_short_or_not_resolved_is_found() {
    let sandbox = Sandbox::new();
    let glare = "sun = { flux = 1e4, zenith = 50, azimuth = 90 }\nwalls.xmin.mirror = 0.8";
    sandbox.variant("glare", "grey", glare);
    assert!(!checked(&sandbox, "glare").1.contains(WARNING));
    sandbox.variant("short", "glare", "solver.reflections = 0");
    let (_, warnings) = checked(&sandbox, "short");
    assert!(warnings.contains("raise `solver.reflections`"), "{warnings}");

    // Each cell is more than a mean free path thick, and the beam dies within the first.
    sandbox.write("moment.toml", SUNLIT);
    sandbox.variant("fog", "moment", "medium.extinction = 3\nmesh.terrain.layers = 2");
    let (_, warnings) = checked(&sandbox, "fog");
    assert!(warnings.contains(REFINE) && !warnings.contains(TOLERANCE), "{warnings}");
}

#[test]
fn the_approximation_of_asymmetry_is_measured_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("moment.toml", SUNLIT);
    sandbox.variant("forward", "moment", "medium = { extinction = 2, asymmetry = 0.8 }");
    sandbox.variant("slight", "moment", "medium.asymmetry = 0.01");
    sandbox.ok("hrad run forward.toml --out forward").says(&["% rms with the approximation of `asymmetry`"]);
    let summary = sandbox.summary("forward");
    assert!(
        rms(&summary["check"]) < 0.015 && rms(&summary["check"]["anisotropic"]) > 0.05,
        "{}",
        summary["check"]["anisotropic"]
    );
    assert!(!summary["warnings"].to_string().contains(WARNING));
    let (slight, _) = checked(&sandbox, "slight");
    assert!(rms(&slight["anisotropic"]) < 0.02, "{}", slight["anisotropic"]);
}

#[test]
fn a_field_that_fails_only_between_the_nodes_earns_a_warning_and_no_error() {
    let sandbox = Sandbox::new();
    sandbox.variant("sliver", "grey", "medium.albedo = \"if(z > 0.251 and z < 0.254, 2, 0.5)\"");
    let (_, warnings) = checked(&sandbox, "sliver");
    assert!(warnings.contains("medium.albedo") && warnings.contains("between the nodes"), "{warnings}");
}
