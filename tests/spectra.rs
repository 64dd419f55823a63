//! Spectral runs, against the exact operator of a slab and against grey runs.

#[allow(dead_code, reason = "the solver's own tests use the rest")]
#[path = "../crates/solver/tests/solver/slab.rs"]
mod slab;

use hrad_solver::{Angular, Gas, Surface};
use hrad_spectrum::{Axis, Bands, Change, Ladder, Spectrum, Weights};
use hrad_table::{Column, Table};

use self::slab::{CLEAR, Slab};
use crate::shapes::{SIDES, assert_close, balance, cuboid, solve};
use crate::support::Sandbox;

const SPECTRUM: &str = "spectrum.file = 'spectrum.txt'\nspectrum.columns = [1, 2]\nspectrum.axis = 'um'\n";
const HEIGHTS: [[f64; 3]; 3] = [[0.3, 0.2, 0.0], [0.0, 0.0, 0.5], [0.3, 0.2, 1.0]];

/// Warm ground under air that thins out with height.
fn atmosphere(more: &str) -> String {
    let air = "medium.extinction = '0.5*(1 - 0.75*z)'\nwalls.zmin = { temperature = 300, emission = 2.5, angular = 'cosine' }";
    format!("{}{SIDES}{SPECTRUM}{air}\n{more}", cuboid([0.5, 0.5, 1.0], [4, 4, 10]))
}

/// T at the three heights, from exponential integrals on a fine grid and a fine ladder.
fn exact(sandbox: &Sandbox, albedo: f64, change: Change) -> Vec<f64> {
    let table = Table::read(&sandbox.path("spectrum.txt"), &[Column::Number(1), Column::Number(2)]).unwrap();
    let mut spectrum = Spectrum::from_table(&table, Axis::Micrometres, |value| value).unwrap();
    spectrum.change(14.0, 18.0, change).unwrap();
    let mut slab = Slab::new((0..=30).map(|node| f64::from(node) / 30.0).map(|z| 0.5 * (z - 0.375 * z * z)).collect());
    let ground = Surface { emission: 2.5, angular: Angular::Cosine, ..slab::wall(300.0, 0.0) };
    let mut problem = slab.problem(|_| Gas { albedo, ..CLEAR }, [ground, Surface::OPEN]);
    problem.bands = Some(Bands::new(spectrum, Ladder::new(0.6, 4, Weights::Cubic)));
    problem.settings.convergence = 1e-8;
    slab.solve(&problem).vertices.iter().step_by(15).map(|point| point.temperature).collect()
}

fn differences(after: &[f64], before: &[f64]) -> Vec<f64> {
    after.iter().zip(before).map(|(after, before)| after - before).collect()
}

#[test]
fn added_carbon_dioxide_warms_the_ground_and_cools_the_top() {
    let sandbox = Sandbox::new();
    solve(&sandbox, "before", &atmosphere(""), &HEIGHTS);
    let (before, exact_before) = (sandbox.probes("before", "T"), exact(&sandbox, 0.0, Change::Scale(1.0)));
    assert_close(&before, &exact_before, 0.25 / 280.0);
    assert!(balance(&sandbox, "before", "relative_imbalance").abs() < 0.005);

    for (edit, change) in [("set = 1", Change::Set(1.0)), ("scale = 1.01", Change::Scale(1.01))] {
        let changes = format!("spectrum.changes = [{{ from_um = 14, to_um = 18, {edit} }}]");
        solve(&sandbox, "after", &atmosphere(&changes), &HEIGHTS);
        assert_eq!(sandbox.made("after", "assemble"), 0);
        let found = differences(&sandbox.probes("after", "T"), &before);
        let expected = differences(&exact(&sandbox, 0.0, change), &exact_before);
        let largest = expected.iter().fold(0.0, |largest: f64, change| largest.max(change.abs()));
        assert!(
            differences(&found, &expected).iter().all(|error| error.abs() < 0.05 * largest),
            "{found:?} {expected:?}"
        );
        assert!(found[0] > found[2] && found[2] < 0.0, "{found:?}");
    }
}

#[test]
fn a_scattering_atmosphere_and_its_spectrum_at_the_probes() {
    let sandbox = Sandbox::new();
    solve(&sandbox, "haze", &atmosphere("medium.albedo = 0.6"), &HEIGHTS);
    assert_close(&sandbox.probes("haze", "T"), &exact(&sandbox, 0.6, Change::Scale(1.0)), 0.25 / 280.0);

    let text = sandbox.read("haze/spectrum.csv");
    let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = text.lines().skip(1).map(numbers).collect();
    let integral = |column: usize| {
        rows.windows(2).map(|pair| 0.5 * (pair[1][0] - pair[0][0]) * (pair[0][column] + pair[1][column])).sum()
    };
    assert_close(&[2, 3, 4].map(integral), &sandbox.probes("haze", "J"), 0.003);
    // In the window the air is clear, so a quarter of the ground's normal intensity arrives at every height.
    let window = rows.iter().find(|row| row[1] == 0.0).unwrap();
    assert_close(&window[2..], &[0.25 * 2.5 * hrad_spectrum::planck::per_wavelength(11.0, 300.0); 3], 0.005);
}

#[test]
fn a_finer_ladder_is_closer_and_the_papers_rounding_is_further_off() {
    let sandbox = Sandbox::new();
    let temperatures = |lines: &str| {
        solve(&sandbox, "out", &atmosphere(&format!("output.flux = false\n{lines}")), &HEIGHTS);
        sandbox.probes("out", "T")
    };
    let fine = temperatures("spectrum.ladder = 2");
    let errors = ["cubic", "linear", "nearest"].map(|weights| {
        let found = temperatures(&format!("spectrum.weights = '{weights}'"));
        assert_eq!(sandbox.made("out", "assemble") > 0, weights == "cubic", "only the top rung is new");
        differences(&found, &fine).iter().fold(0.0, |worst: f64, error| worst.max(error.abs()))
    });
    assert!(0.0 < errors[0] && errors[0] < 0.1 && errors[0] < errors[1].min(errors[2]), "{errors:?}");
}

#[test]
fn a_flat_spectrum_is_grey_with_a_cloud_and_a_given_temperature() {
    let sandbox = Sandbox::new();
    sandbox.write("flat.txt", "1 0.6\n100 0.6\n");
    let scenario = |factor: f64| {
        cuboid([1.0; 3], [6; 3])
            + &format!("medium.extinction = '{factor}*(0.5 + noise(2*x, 2*y, 2*z, 3))'\n")
            + "medium.albedo = '0.5*z'\nwalls.zmin = { temperature = 400, diffuse = 0.3 }
            mesh.box.regions = [{ name = 'flame', min = [0, 0, 0], max = [0.5, 1, 1] }]
            regions.flame.temperature = '600 + 200*y'\n"
    };
    let probes = [[0.25, 0.5, 0.5], [0.75, 0.5, 0.5], [0.6, 0.4, 0.0]];
    solve(&sandbox, "grey", &scenario(0.6), &probes);
    let spectrum = "spectrum = { file = 'flat.txt', columns = [1, 2], axis = 'um', ladder = 2 }";
    solve(&sandbox, "flat", &(scenario(1.0) + spectrum), &probes);
    for column in ["J", "T", "heating"] {
        assert_close(&sandbox.probes("flat", column), &sandbox.probes("grey", column), 0.003);
    }
    assert_close(&sandbox.probes("flat", "irradiation")[2..], &sandbox.probes("grey", "irradiation")[2..], 0.003);
}

#[test]
fn kappa_over_many_decades_keeps_a_closed_cavity_isothermal() {
    let sandbox = Sandbox::new();
    sandbox.write("spectrum.txt", "2 0\n4 1e-4\n4.3 1e4\n4.6 1e-2\n10 0\n15 100\n30 1\n");
    let scenario = cuboid([1.0; 3], [4; 3])
        + SPECTRUM
        + "medium.extinction = 1\nwalls.default.temperature = 900\noutput.flux = false";
    solve(&sandbox, "cavity", &scenario, &[[0.5; 3], [0.1, 0.2, 0.3]]);
    assert_close(&sandbox.probes("cavity", "T"), &[900.0; 2], 1e-4);
}

#[test]
fn a_bad_table_is_refused_with_its_row_and_the_remedy() {
    let sandbox = Sandbox::new();
    let cases: [(&str, &str, &[&str]); 5] = [
        ("# nothing\n", "", &["spectrum.txt", "row"]),
        ("5 0.5\n6 0.2\n", "spectrum.columns = [1, 3]", &["spectrum.txt", "column 3"]),
        ("5 0.5\n6 0.2\n7 0.9\n", "spectrum.columns = [2, 1]", &["spectrum.txt:3", "turns back", "columns"]),
        ("5 0.5\n6 1.2\n", "spectrum.kappa = '1 - value'", &["spectrum.txt:2", "negative", "max(0"]),
        ("5 0.5\n6 0\n", "spectrum.kappa = '-ln(value)'", &["spectrum.txt:2", "infinite", "max(value"]),
    ];
    for (table, change, words) in cases {
        sandbox.write("spectrum.txt", table);
        sandbox.variant("bad", "spectral", change);
        sandbox.run("hrad run bad.toml --out out").exits(2).says(words);
    }
    sandbox.variant("unit", "spectral", "spectrum.axis = 'nm'");
    sandbox.ok("hrad check unit.toml").says(&["check `axis`"]);
}
