//! `[gas]`: air from made-up definition files, against closed forms; and flue gas.

use std::f64::consts::PI;

use crate::ckd::{DENSITY, Definition, SHARES, SIGMA, black_body, exponential_integral};
use crate::support::{Sandbox, for_all};

const LONGWAVE: Definition =
    Definition { air: [0.05, 0.0, 0.2], h2o: [0.1, 0.0, 9.8], co2: [0.0, 0.8, 0.0], rayleigh: None };
/// Their sums in the slab.
const DEPTHS: [f64; 3] = [0.15, 0.8, 10.0];

/// A metre of even air over warmer ground.
const SLAB: &str = r#"
mesh = { unit = "m", box = { min = [0, 0, 0], max = [1, 1, 1], cells = [3, 3, 6] } }
medium.temperature = 300
gas = { model = "ecckd", longwave = "lw.nc", pressure = 1e5, h2o = 0.01, co2 = 4e-4, ladder = 0 }
walls = { default.mirror = 1, zmin.temperature = 330, zmax = {} }
output.probes = [[0.5, 0.5, 0], [0.5, 0.5, 1], [0.5, 0.5, 0.5]]
"#;

const BOX: &str = r#"
mesh = { unit = "m", box = { min = [0, 0, 0], max = [2, 1, 1], cells = [6, 4, 4] } }
gas = { model = "wsgg", h2o = 0.2, co2 = 0.1 }
medium.temperature = 1200
walls.default = { temperature = 1200, emissivity = 0.6 }
output.probes = [[1, 0.5, 0], [1, 0.5, 0.5]]
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("lw.nc", LONGWAVE.bytes());
    sandbox
        .write("sw.nc", Definition { air: [0.1, 0.0, 0.5], rayleigh: Some([0.0; 3]), ..Definition::default() }.bytes());
    sandbox.write("pressure.csv", "z,p\n0,1e5\n3,1e5\n");
    sandbox.write("slab.toml", SLAB);
    sandbox.write("box.toml", BOX);
    sandbox
}

fn over_gases(value: impl Fn(f64) -> f64) -> f64 {
    SHARES.iter().zip(DEPTHS).map(|(share, depth)| share * value(depth)).sum()
}

#[track_caller]
fn close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn a_slab_of_air_has_the_fluxes_and_the_heating_of_its_exponential_integrals() {
    let sandbox = sandbox();
    sandbox.ok("hrad run slab.toml --out out");
    let (air, ground) = (black_body(300.0), black_body(330.0));
    let (through, irradiation) =
        (over_gases(|depth| 2.0 * exponential_integral(3, depth)), sandbox.probes("out", "irradiation"));
    close(irradiation[0], PI * air * (1.0 - through), 0.005);
    close(irradiation[1], PI * (air + (ground - air) * through), 0.005);
    let heating = over_gases(|depth| 2.0 * PI * depth * (ground - 2.0 * air) * exponential_integral(2, 0.5 * depth));
    close(sandbox.probes("out", "heating")[2], heating, 0.02);
    close(sandbox.probes("out", "warming")[2], heating * 86_400.0 / (DENSITY * 29.15), 0.02);
    assert_eq!(sandbox.probes("out", "heating_thermal"), sandbox.probes("out", "heating"));
    assert!(sandbox.summary("out")["check"]["rms"].as_f64().unwrap() < 0.015);

    // The same in centimetres.
    let probes = "output.probes = [[50, 50, 0], [50, 50, 100], [50, 50, 50]]";
    sandbox.variant("small", "slab", &format!("mesh = {{ unit = 'cm', scale = 100 }}\n{probes}"));
    sandbox.ok("hrad run small.toml --out small");
    close(sandbox.probes("small", "irradiation")[0], irradiation[0], 1e-3);
    close(sandbox.probes("small", "warming")[2], sandbox.probes("out", "warming")[2], 5e-3);
}

#[test]
fn the_sky_emits_and_dims_the_sun_as_more_of_the_same_air_would() {
    let sandbox = sandbox();
    let gas = "gas = { shortwave = 'sw.nc', pressure = { table = 'pressure.csv' } }";
    let walls = "walls = { zmax.sky = true, xmin.periodic = 'xmax', ymin.periodic = 'ymax' }";
    sandbox.variant("sky", "slab", &format!("{gas}\n{walls}\nsun = {{ flux = 1000, zenith = 60, azimuth = 20 }}"));
    sandbox.ok("hrad run sky.toml --out out");
    // What the two metres of sky send enters evenly in all directions.
    let through = |depth: f64| 2.0 * exponential_integral(3, depth);
    let emissivity = over_gases(|depth| 1.0 - through(2.0 * depth) * through(depth));
    close(sandbox.probes("out", "irradiation_thermal")[0], SIGMA * 300f64.powi(4) * emissivity, 0.005);
    let beam = |height: f64, weight: fn(f64) -> f64| -> f64 {
        SHARES
            .iter()
            .zip([0.1, 0.0, 0.5])
            .map(|(share, k)| 1000.0 * share * weight(k) * (-2.0 * k * (3.0 - height)).exp())
            .sum()
    };
    close(sandbox.probes("out", "irradiation_solar")[0], 0.5 * beam(0.0, |_| 1.0), 1e-3);
    close(sandbox.probes("out", "heating_solar")[2], beam(0.5, |k| k), 1e-3);
    let summary = sandbox.summary("out");
    close(summary["top"]["solar"].as_f64().unwrap(), 0.5 * beam(1.0, |_| 1.0), 1e-3);
    assert!(summary["check"]["rms"].as_f64().unwrap() < 0.015, "{}", summary["check"]["rms"]);
}

#[test]
fn co2_moves_only_its_own_bands_along_a_ladder_and_a_study_gives_the_forcing() {
    let sandbox = sandbox();
    for ppm in [300, 340, 400, 560] {
        sandbox.variant(
            &format!("c{ppm}"),
            "slab",
            &format!("gas = {{ co2 = {ppm}e-6, ladder = 2 }}\noutput.probes = []"),
        );
    }
    sandbox.ok("hrad run c300.toml c340.toml c400.toml c560.toml --out out").says(&["a forcing of +"]);
    assert_eq!([300, 340, 400, 560].map(|ppm| sandbox.made(&format!("out/c{ppm}"), "assemble")), [8, 0, 0, 2]);
    let through = |ppm: f64| SHARES[1] * 2.0 * exponential_integral(3, DEPTHS[1] * ppm / 400.0);
    let expected = PI * (black_body(330.0) - black_body(300.0)) * (through(300.0) - through(560.0));
    let table = sandbox.read("out/mean-differences.csv");
    assert!(table.lines().next().unwrap().ends_with(",forcing,forcing_thermal,forcing_solar"));
    let row = table.lines().find(|row| row.starts_with("c560,volume")).unwrap();
    close(row.split(',').nth(8).unwrap().parse().unwrap(), expected, 0.03);
}

#[test]
fn grey_gases_that_are_alike_give_the_grey_solution_with_any_heat() {
    let sandbox = sandbox();
    sandbox.write("even.nc", Definition { air: [2.0; 3], ..Definition::default() }.bytes());
    let cases = [
        "medium.temperature = 'equilibrium'",
        "medium = { temperature = 'equilibrium', heat = 300 }",
        "medium = { temperature = 'equilibrium', conductivity = 0.5, heat = 100 }",
        "walls.zmax = { temperature = 'equilibrium', emissivity = 0.5, outside = { temperature = 280, conductance = 3 } }",
    ];
    let gas = "gas = { model = 'ecckd', longwave = 'even.nc', pressure = 1e5, temperature = 300 }";
    let common = SLAB.replace("gas =", "# gas =").replace("default.mirror = 1", "default.temperature = 250");
    sandbox.write("real.toml", format!("{common}{gas}"));
    sandbox.write("plain.toml", format!("{common}medium.extinction = 2"));
    for_all(cases, |case| {
        for base in ["real", "plain"] {
            sandbox.variant("case", base, case);
            sandbox.ok(&format!("hrad run case.toml --out {base}"));
        }
        for column in ["T", "J"] {
            let pairs = sandbox.probes("real", column).into_iter().zip(sandbox.probes("plain", column));
            pairs.for_each(|(real, plain)| close(real, plain, 1e-3));
        }
        assert_eq!(sandbox.summary("real")["heat"].is_null(), sandbox.summary("plain")["heat"].is_null());
    });
}

#[test]
fn air_in_equilibrium_says_what_its_extinction_is_held_at() {
    let sandbox = sandbox();
    sandbox.variant("free", "slab", "medium.temperature = 'equilibrium'\nwalls.zmin.emissivity = 0.8");
    sandbox.ok("hrad run free.toml --out out").says(&["standard atmosphere", "gas.temperature"]);
    let summary = sandbox.summary("out");
    assert!(
        summary["iterations"].as_u64().unwrap() <= 25 && summary["check"]["rms"].as_f64().unwrap() < 0.02,
        "{summary}"
    );
    assert!(summary["balance"]["relative_imbalance"].as_f64().unwrap().abs() < 0.01);
    assert!(sandbox.probes("out", "heating").iter().all(|heating| heating.abs() < 1e-6));
}

#[test]
fn flue_gas_is_black_in_an_enclosure_at_its_own_temperature_and_any_other_needs_no_matrix() {
    let sandbox = sandbox();
    // At 300 K the clear gas has less than nothing.
    sandbox.variant("cold", "box", "medium.temperature = 300\nwalls.default.temperature = 300");
    sandbox.variant("hot", "box", "medium.temperature = '2600 - 600*x'");
    sandbox.ok("hrad run box.toml --out box && hrad run cold.toml --out cold");
    close(sandbox.probes("box", "J")[1], black_body(1200.0), 1e-4);
    close(sandbox.probes("cold", "irradiation")[0], PI * black_body(300.0), 1e-4);
    assert_eq!(sandbox.summary("cold")["warnings"].as_array().unwrap().len(), 0);
    sandbox.ok("hrad run hot.toml --out hot").says(&["2600 K", "from 300 to 2400 K"]);
    assert_eq!([sandbox.made("box", "assemble"), sandbox.made("hot", "assemble")], [10, 0]);
    assert!(sandbox.summary("hot")["check"]["rms"].as_f64().unwrap() < 0.02);
    sandbox.variant("wet", "box", "gas.co2 = 0.01");
    sandbox.ok("hrad check wet.toml").says(&["h2o/co2 is 20", "from 0.01 to 4"]);
}

#[test]
fn heat_in_flue_gas_converges_and_adds_up_whatever_conducts() {
    let sandbox = sandbox();
    let walls = "walls = { default.temperature = 500, zmax = { temperature = 'equilibrium', emissivity = 0.7 } }";
    for_all([0.0, 0.1, 100.0, 1e5], |conductivity| {
        let medium = format!(
            "temperature = 'equilibrium', heat = 3e5, conductivity = {conductivity}, extinction = 0.1, albedo = 0.5"
        );
        sandbox.variant("burner", "box", &format!("medium = {{ {medium} }}\n{walls}"));
        sandbox.ok("hrad run burner.toml --out out");
        let summary = sandbox.summary("out");
        let into_walls = summary["walls"].as_array().unwrap().iter().map(|wall| wall["total"].as_f64().unwrap());
        // A grey gas that is as thick is 4% off on these few cells.
        close(into_walls.sum(), 6e5, 0.06);
        assert!(summary["iterations"].as_u64().unwrap() <= 40, "{}", summary["iterations"]);
        assert!(summary["heat"]["imbalance"].as_f64().unwrap().abs() < 60.0, "{}", summary["heat"]);
    });
}

#[test]
fn a_band_is_the_same_alone_and_in_shards() {
    let sandbox = sandbox();
    sandbox.ok("hrad run slab.toml --out whole");
    sandbox.ok("hrad-mesh slab.toml --cache apart && hrad-tree slab.toml --cache apart");
    sandbox.ok("hrad-assemble slab.toml --cache apart --list").says(&["2 is longwave g-point 3"]);
    sandbox.ok("for band in 0 1 2; do hrad-assemble slab.toml --cache apart --band $band --shards 2; done");
    sandbox.ok("hrad-solve slab.toml --cache apart --out parts");
    assert_eq!(sandbox.read("parts/probes.csv"), sandbox.read("whole/probes.csv"));
}

#[test]
fn a_model_takes_a_new_flame_as_a_file_does() {
    let sandbox = sandbox();
    sandbox.variant("hot", "box", "medium.temperature = 1700");
    sandbox.ok("hrad run hot.toml --out hot");
    let solution = sandbox.model("box.toml").solve(&hrad::Fields::new().medium("temperature", 1700.0)).unwrap();
    close(solution.results().probes[1].heating, sandbox.probes("hot", "heating")[1], 1e-9);
}

#[test]
fn what_cannot_be_meant_is_refused_with_its_cause() {
    let sandbox = sandbox();
    sandbox.write("cut.nc", &LONGWAVE.bytes()[..1500]);
    sandbox.write("no-unit.toml", SLAB.replace("unit = \"m\", ", ""));
    sandbox.run("hrad check no-unit.toml").exits(2).says(&["no-unit.toml:4", "needs its `unit`"]);
    sandbox.write("both.toml", format!("{SLAB}spectrum = {{ file = 'spectrum.txt', axis = 'um' }}"));
    sandbox.run("hrad check both.toml").exits(2).says(&["exclude each other"]);
    let cases = [
        ("gas.longwave = 'none.nc'", "github.com/ecmwf-ifs/ecrad"),
        ("gas.longwave = 'sw.nc'", "this is a shortwave file"),
        ("gas.longwave = 'cut.nc'", "cut.nc: cannot be read as an ecCKD definition file"),
        ("gas.longwave = 'probes.csv'", "not a netCDF file"),
        ("gas.co2 = 420", "420 ppm is 420e-6"),
        ("gas.h2o = 'z - 0.5'", "gas.h2o"),
        ("gas = { h2o = '0.9*z', o3 = 0.5 }", "add up to"),
        ("gas = { model = 'wsgg', o3 = 1e-6 }", "has only `h2o` and `co2`"),
        ("walls.zmax.sky = true", "as a table against height"),
        ("walls.zmax = { sky = true, temperature = 250 }", "takes no other key"),
        ("medium.source = 1", "has no spectrum"),
        ("solver.method = 'monotone'", "bounds nothing"),
    ];
    for_all(cases, |(change, words)| {
        sandbox.variant("bad", "slab", change);
        sandbox.run("hrad check bad.toml").exits(2).says(&[words]);
    });
}
