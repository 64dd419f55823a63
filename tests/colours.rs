//! Walls and particles that are not grey.

use hrad_spectrum::planck;

use crate::ckd::{Definition, SHARES, SIGMA};
use crate::support::{Sandbox, for_all};

/// Level ground under the sun, in a vacuum.
const PLATE: &str = r#"
mesh = { unit = "m", box = { min = [0, 0, 0], max = [1, 1, 0.5], cells = [3, 3, 2] } }
medium = { extinction = 0, temperature = 0 }
sun = { flux = 1000, zenith = 0 }
walls.zmin = { temperature = "equilibrium", emissivity = { solar = 0.15, thermal = 0.9 } }
output.probes = [[0.5, 0.5, 0]]
"#;

fn ground(sandbox: &Sandbox, out: &str, key: &str) -> f64 {
    let summary = sandbox.summary(out);
    summary["walls"].as_array().unwrap().iter().find(|wall| wall["name"] == "zmin").unwrap()[key].as_f64().unwrap()
}

#[test]
fn snow_in_the_sun_is_as_cold_as_its_two_emissivities_say() {
    let sandbox = Sandbox::new();
    sandbox.write("plate.toml", PLATE);
    for_all(["", "spectrum = { file = 'spectrum.txt', axis = 'um' }", "gas.model = 'wsgg'"], |bands| {
        sandbox.variant("case", "plate", bands);
        sandbox.ok("hrad run case.toml --out out");
        let found = ground(&sandbox, "out", "wall_temperature");
        assert!((found - (150.0 / (0.9 * SIGMA)).powf(0.25)).abs() < 0.05, "{found}");
        assert!((ground(&sandbox, "out", "power_solar") - 150.0).abs() < 0.1);
        assert!((ground(&sandbox, "out", "power_thermal") + 150.0).abs() < 0.1);
    });
}

#[test]
fn a_wall_emits_and_absorbs_each_range_of_wavelength_by_its_own_emissivity() {
    let sandbox = Sandbox::new();
    sandbox.write("plate.toml", PLATE);
    sandbox.write("lw.nc", Definition::default().bytes());
    let wall = "walls.zmin = { temperature = 320, emissivity = { steps_um = [1, 10], values = [0.1, 0.5, 0.9] } }";
    let mean = |kelvin: f64| 0.9 - 0.4 * planck::below(10.0, kelvin) - 0.4 * planck::below(1.0, kelvin);
    // A black body has 27.32% of its energy below 3,000 µm K, by the usual tables.
    assert!((planck::below(10.0, 300.0) - 0.2732).abs() < 1e-4 && (planck::below(100.0, 300.0) - 0.9953).abs() < 1e-4);
    let cases = [
        ("", mean(320.0)),
        ("spectrum = { file = 'spectrum.txt', axis = 'um' }", mean(320.0)),
        // Its last g-point is from 0.2 to 10 µm.
        ("gas = { model = 'ecckd', longwave = 'lw.nc' }", 0.9 - 0.4 * SHARES[2]),
    ];
    for_all(cases, |(bands, emissivity)| {
        sandbox.variant("case", "plate", &format!("{wall}\n{bands}"));
        sandbox.ok("hrad run case.toml --out out");
        let emitted = -ground(&sandbox, "out", "power_thermal") / (SIGMA * 320f64.powi(4));
        assert!((emitted - emissivity).abs() < 5e-4, "{emitted} is not {emissivity}");
        assert!((ground(&sandbox, "out", "power_solar") / 1000.0 - mean(5772.0)).abs() < 5e-4);
    });
}

#[test]
fn a_cloud_is_two_grey_ones_and_has_their_series() {
    let sandbox = Sandbox::new();
    let sun = "sun = { flux = 800, latitude = 0, longitude = 0, times = { from = 2026-03-20T10:00:00Z, to = 2026-03-20T12:00:00Z, every = '1h' } }";
    let tinted = "medium = { temperature = 280, albedo = { solar = 0.9, thermal = 0.3 } }\nwalls.zmin.diffuse = { solar = 0.7, thermal = 0.1 }";
    sandbox.variant("both", "grey", &format!("{sun}\n{tinted}"));
    sandbox.variant("thermal", "grey", "medium = { temperature = 280, albedo = 0.3 }\nwalls.zmin.diffuse = 0.1");
    sandbox.variant(
        "solar",
        "grey",
        &format!(
            "{sun}\nmedium = {{ temperature = 0, albedo = 0.9 }}\nwalls.zmin = {{ diffuse = 0.7, temperature = 0 }}"
        ),
    );
    sandbox.ok("for name in thermal solar both; do hrad run $name.toml --out $name; done");
    assert_eq!(sandbox.made("both", "assemble"), 0);
    for part in ["thermal", "solar"] {
        for (found, expected) in
            sandbox.probes("both", &format!("heating_{part}")).into_iter().zip(sandbox.probes(part, "heating"))
        {
            assert!((found / expected - 1.0).abs() < 1e-3, "{part}: {found} is not {expected}");
        }
    }
    let first = |out: &str| -> f64 {
        sandbox.read(&format!("{out}/series.csv")).lines().nth(1).unwrap().split(',').nth(3).unwrap().parse().unwrap()
    };
    assert!(((first("solar") + sandbox.probes("thermal", "irradiation")[0]) / first("both") - 1.0).abs() < 1e-3);
    assert!(sandbox.summary("both")["check"]["rms"].as_f64().unwrap() < 0.02);
}

#[test]
fn steps_that_change_nothing_leave_a_spectrum_as_it_is() {
    let sandbox = Sandbox::new();
    sandbox.variant("plain", "spectral", "walls.zmin.emissivity = 0.8\nmedium.albedo = 0.3");
    sandbox.variant("steps", "plain", "walls.zmin.emissivity = { steps_um = [12], values = [0.8, 0.8] }");
    sandbox.ok("hrad run plain.toml --out plain && hrad run steps.toml --out steps");
    for (found, expected) in sandbox.probes("steps", "T").into_iter().zip(sandbox.probes("plain", "T")) {
        assert!((found - expected).abs() < 0.2, "{found} is not {expected}");
    }
}

#[test]
fn what_cannot_have_a_colour_is_refused() {
    let sandbox = Sandbox::new();
    let cases = [
        ("walls.zmax.mirror = { solar = 1, thermal = 0 }", "only `extinction`, `albedo`"),
        ("walls.zmin.emissivity = { solar = 0.2 }", "`thermal` is missing"),
        ("walls.zmin.emissivity = { steps_um = [4], values = [0.2] }", "expected 2 values"),
        ("walls.zmin.emissivity = { steps_um = [4, 2], values = [0.2, 0.3, 0.4] }", "in rising order"),
        ("walls.zmin = { mirror = 0.5, diffuse = { solar = 0.7, thermal = 0 } }", "above 1"),
        ("medium = { source = 1, albedo = { solar = 1, thermal = 0 } }", "has no spectrum"),
    ];
    for_all(cases, |(change, words)| {
        sandbox.variant("bad", "grey", change);
        sandbox.run("hrad check bad.toml").exits(2).says(&[words]);
    });
}
