//! The sun: its beam, its times, the sides that it passes, and the map of the ground.

use std::f64::consts::PI;

use hrad::{Fields, Goal};

use crate::support::{Sandbox, for_all, root};

/// A hazy layer over a grey floor, between periodic sides.
const SLAB: &str = r#"
mesh.box = { min = [0, 0, 0], max = [2, 2, 1], cells = [3, 3, 6] }
sun = { flux = 1000, zenith = 60, azimuth = 110 }
medium = { extinction = 0.5, albedo = 0.8, temperature = 0 }
walls = { zmin.diffuse = 0.3, xmin.periodic = "xmax", ymin.periodic = "ymax" }
output.probes = [[1, 1, 0], [0.5, 1, 0.5], [1, 1, 1]]
check.enabled = false
"#;

/// A ridge along y under the same haze.
const RIDGE: &str = r#"
sun = { flux = 1000, zenith = 70, azimuth = 90 }
medium = { extinction = 0.5, albedo = 0.8, temperature = 0 }
walls.ground.diffuse = 0.6
output.probes = [[0.25, 0.5], [0.875, 0.5], [0.5, 0.5, 0.6]]
check.enabled = false

[mesh.terrain]
height = "max(0, 0.3 - 1.2*abs(x - 0.5))"
min = [0, 0]
max = [1, 1]
cells = [8, 4]
top = 1
layers = 4
grading = 1.5
sides = "continued"
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("slab.toml", SLAB);
    sandbox.write("ridge.toml", RIDGE);
    sandbox
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found}, not {expected}");
}

fn number(summary: &serde_json::Value, pointer: &str) -> f64 {
    summary.pointer(pointer).and_then(serde_json::Value::as_f64).unwrap_or_else(|| panic!("no {pointer}"))
}

#[test]
fn the_beam_is_dimmed_counted_where_it_enters_and_moved_without_assembly() {
    let sandbox = sandbox();
    sandbox.variant("high", "slab", "sun.zenith = 0");
    sandbox.variant("night", "slab", "sun.zenith = 90");
    sandbox.ok("hrad run slab.toml --out out; hrad run high.toml night.toml --out more");
    assert_near(sandbox.probes("out", "irradiation_direct")[0], 500.0 * (-1f64).exp(), 1e-4);
    assert_near(sandbox.probes("out", "J_direct")[1], 1000.0 / (4.0 * PI) * (-0.5f64).exp(), 1e-4);
    let (irradiation, flux) = (sandbox.probes("out", "irradiation"), sandbox.probes("out", "flux"));
    assert_near(flux[2], irradiation[2] - 500.0, 1e-9);
    assert_eq!(sandbox.probes("out", "irradiation_direct")[2], 0.0);
    let summary = sandbox.summary("out");
    assert_near(number(&summary, "/balance/emitted_by_walls"), 2000.0, 1e-9);
    assert!(number(&summary, "/balance/relative_imbalance").abs() < 0.005);

    assert_eq!(sandbox.made("more/high", "assemble"), 0);
    assert_near(sandbox.probes("more/high", "irradiation_direct")[0], 1000.0 * (-0.5f64).exp(), 1e-4);
    assert_eq!(sandbox.probes("more/night", "J"), [0.0; 3]);
}

#[test]
fn continued_sides_light_level_ground_as_periodic_ones_do_and_a_ridge_casts_its_shadow() {
    let sandbox = sandbox();
    sandbox.variant("wide", "slab", "walls.xmin.continued = true\nwalls.xmax.continued = true");
    sandbox.ok("hrad run slab.toml wide.toml --out out; hrad run ridge.toml --out ridge");
    for (found, expected) in sandbox.probes("out/wide", "J").into_iter().zip(sandbox.probes("out/slab", "J")) {
        assert_near(found, expected, 0.005);
    }
    let (direct, cosine) = (sandbox.probes("ridge", "irradiation_direct"), 70f64.to_radians().cos());
    assert_eq!(direct[0], 0.0);
    assert_near(direct[1], 1000.0 * cosine * (-0.5 / cosine).exp(), 1e-4);
    assert!(sandbox.probes("ridge", "irradiation")[0] > 10.0);
    assert!(number(&sandbox.summary("ridge"), "/balance/relative_imbalance").abs() < 0.02);
}

#[test]
fn what_is_in_equilibrium_sends_all_of_the_beam_back_out() {
    let sandbox = sandbox();
    let grey = "medium.temperature = 'equilibrium'\nwalls.zmin = { temperature = 'equilibrium', mirror = 0.4 }";
    sandbox.variant("warm", "slab", grey);
    sandbox.write("flat.txt", "1 1\n");
    sandbox.write("greenhouse.txt", "3 0.1\n4 2\n");
    sandbox.variant("flat", "warm", "spectrum = { file = 'flat.txt', axis = 'um' }");
    sandbox.variant("greenhouse", "flat", "spectrum.file = 'greenhouse.txt'");
    sandbox.ok("hrad run warm.toml flat.toml greenhouse.toml --out out");
    for name in ["warm", "flat", "greenhouse"] {
        assert_near(sandbox.probes(&format!("out/{name}"), "irradiation")[2], 500.0, 0.01);
    }
    let [warm, flat, greenhouse] =
        ["warm", "flat", "greenhouse"].map(|name| sandbox.probes(&format!("out/{name}"), "T"));
    assert_near(flat[1], warm[1], 0.002);
    // Air that lets the sun through but holds the ground's heat is warmest below.
    assert!(greenhouse[0] - greenhouse[2] > warm[0] - warm[2] + 30.0, "{greenhouse:?} {warm:?}");

    let spectrum = sandbox.read("out/greenhouse/spectrum.csv");
    let rows: Vec<Vec<f64>> =
        spectrum.lines().skip(1).map(|row| row.split(',').map(|x| x.parse().unwrap()).collect()).collect();
    let integral = rows.windows(2).map(|pair| 0.5 * (pair[1][0] - pair[0][0]) * (pair[0][3] + pair[1][3])).sum();
    assert_near(integral, sandbox.probes("out/greenhouse", "J")[1], 0.01);
}

#[test]
fn asymmetry_is_a_thinner_medium_whose_direct_part_is_the_true_one() {
    let sandbox = sandbox();
    sandbox.variant("haze", "slab", "medium = { extinction = 1, albedo = 0.9, asymmetry = '5/9' }");
    sandbox.ok("hrad run slab.toml haze.toml --out out");
    assert_near(sandbox.probes("out/haze", "J")[1], sandbox.probes("out/slab", "J")[1], 1e-3);
    assert_near(sandbox.probes("out/haze", "irradiation_direct")[0], 500.0 * (-2f64).exp(), 1e-4);
    let error = sandbox.model("haze.toml").solve(&Fields::new().medium("albedo", 0.5)).err().unwrap();
    assert!(error.to_string().contains("give them when the model is opened"), "{error}");
}

/// Chandrasekhar's H(μ) for conservative isotropic scattering is 2.9078 at μ = 1, and J deep inside is √3 μ H F / 4π.
#[test]
fn a_thick_cloud_is_as_bright_inside_as_it_should_be_or_has_a_warning() {
    let sandbox = sandbox();
    sandbox.variant("cloud", "slab", "sun.zenith = 0\nmedium = { extinction = 6, albedo = 1 }\nwalls.zmin.diffuse = 1");
    sandbox.variant("opaque", "cloud", "medium.extinction = 30");
    assert!(!sandbox.ok("hrad run cloud.toml --out out").stderr.contains("free path"));
    assert_near(sandbox.probes("out", "irradiation")[0] / PI, 3f64.sqrt() * 2.9078 * 1000.0 / (4.0 * PI), 0.04);
    // Behind a layer of clear air, in cells of two free paths.
    let air = "mesh.box.regions = [{ name = 'air', min = [0, 0, '2/3'], max = [2, 2, 1] }]\nregions.air.extinction = 0\nmedium.extinction = 12";
    sandbox.variant("low", "cloud", air);
    sandbox.ok("hrad run low.toml --out low");
    assert_near(sandbox.probes("low", "irradiation")[0], sandbox.probes("out", "irradiation")[0], 0.06);
    sandbox.ok("hrad run opaque.toml --out out").says(&["cells over a free path across"]);
}

#[test]
fn a_span_is_the_mean_of_its_moments_on_any_threads() {
    let sandbox = sandbox();
    let span = "{ from = 2026-03-20T05:00:00+01:00, to = 2026-03-20T17:00:00+01:00, every = '3h' }";
    sandbox.variant(
        "day",
        "ridge",
        &format!("sun = {{ latitude = 46, longitude = 7, times = {span} }}\nwalls.ground.temperature = 200"),
    );
    sandbox.ok("hrad run day.toml --out out --threads 1; hrad run day.toml --out again --threads 3");
    assert_eq!(sandbox.read("out/volume.vtu"), sandbox.read("again/volume.vtu"));
    let table = sandbox.read("out/series.csv");
    assert!(table.starts_with("time,zenith,azimuth,irradiation_1,irradiation_direct_1,"), "{table}");

    let (mut model, mut energy) = (sandbox.model("day.toml"), 0.0);
    for (row, hours) in table.lines().skip(1).zip([1.5, 3.0, 3.0, 3.0, 1.5]) {
        let row: Vec<&str> = row.split(',').collect();
        let solution = model.solve(&Fields::new().sun("time", row[0])).unwrap();
        let results = solution.results();
        assert_near(row[3].parse().unwrap(), results.probes[0].irradiation.unwrap(), 0.005);
        assert_near(row[7].parse().unwrap(), results.probes[2].intensity, 0.005);
        energy += hours * results.walls[0].incident;
    }
    let summary = sandbox.summary("out");
    assert_near(number(&summary, "/walls/0/energy") * number(&summary, "/walls/0/area"), energy, 0.005);
    assert!((6.0..10.5).contains(&number(&summary, "/walls/0/sun_hours")));
    let series = model.solve(&Fields::new()).unwrap().series().unwrap();
    assert_near(series[0].total[2], table.lines().nth(3).unwrap().split(',').nth(3).unwrap().parse().unwrap(), 1e-3);
}

#[test]
fn gradients_hold_in_sunlight_between_periodic_sides() {
    let sandbox = sandbox();
    let spectrum = "spectrum = { file = 'spectrum.txt', axis = 'um' }\nsolver.convergence = 1e-8";
    sandbox.variant(
        "air",
        "slab",
        &format!("{spectrum}\nmedium.temperature = 'equilibrium'\nwalls.zmin.temperature = 280"),
    );
    let mut model = sandbox.model("air.toml");
    let mut at = |kelvin: f64| model.solve(&Fields::new().wall("zmin", "temperature", kelvin)).unwrap();
    let slope = at(280.0).gradient(&Goal::Temperature(1)).unwrap().wall("zmin", "temperature").unwrap().total;
    assert_near(
        slope,
        (at(281.0).results().probes[1].temperature - at(279.0).results().probes[1].temperature) / 2.0,
        1e-3,
    );
}

#[test]
fn a_terrain_gives_its_own_site_and_north_and_a_map_on_its_own_pixels() {
    let sandbox = sandbox();
    let example = root().join("crates/hrad/examples-data/alps");
    let terrain = "mesh.terrain = { crop = { min = [341000, 5094000], max = [343100, 5095500] }, layers = 3 }";
    sandbox.write(
        "noon.toml",
        format!("extends = '{}/noon.toml'\n{terrain}\noutput.probes = [[341.5, 5095]]", example.display()),
    );
    sandbox.ok("hrad run noon.toml --out out");
    // West of its zone's meridian at 9° E, true north is clockwise from the map's by about that angle times sin(latitude).
    let summary = sandbox.summary("out");
    let [longitude, latitude] = ["/sun/longitude", "/sun/latitude"].map(|key| number(&summary, key));
    assert!((longitude - 6.96).abs() < 0.01 && (latitude - 45.99).abs() < 0.01, "{longitude} {latitude}");
    assert_near(number(&summary, "/sun/north"), (9.0 - longitude) * latitude.to_radians().sin(), 1e-3);

    // Its first band is the irradiation, which the reader of terrains takes for heights.
    let map = hrad_mesh::Surface::read(&sandbox.path("out/ground.tif"), &Default::default()).unwrap();
    assert_eq!((map.map().unwrap().size, map.map().unwrap().in_file), ([9, 7], [[341_000.0, 5_095_500.0], [250.0; 2]]));
    assert_near(map.placement().unwrap().on_globe([342_050.0, 5_094_750.0]).unwrap().0[0], longitude, 1e-9);
    let pixel = map.vertices().iter().find(|point| point[..2] == [341_500.0, 5_095_000.0]).unwrap();
    assert_near(pixel[2], sandbox.probes("out", "irradiation")[0], 0.03);
}

#[test]
fn what_cannot_be_meant_is_named() {
    let cases = [
        ("slab", "sun.time = 2026-06-21T10:00:00Z", 2, "sun: a time needs `latitude` and `longitude`"),
        ("ridge", "walls.xmin.periodic = 'ymax'", 2, "`xmin` and `ymax` cannot be periodic"),
        ("ridge", "mesh.terrain = { sides = 'periodic', height = 'x/4' }", 2, "`xmin` and `xmax` cannot be periodic"),
        ("ridge", "mesh.terrain = { grading = 10, layers = 9 }", 2, "over a million times the thinnest"),
        ("slab", "medium.asymmetry = '3*z'", 2, "asymmetry: must be from -1 to 1"),
        ("slab", "walls.zmax.temperature = 250", 0, "the beam cannot get in"),
        ("ridge", "walls.xmin.mirror = 1", 0, "a second sun"),
    ];
    let sandbox = sandbox();
    for_all(cases, |(base, change, code, words)| {
        sandbox.variant("case", base, change);
        sandbox.run("hrad check case.toml").exits(*code).says(&[words]);
    });
}
