//! Spectra, against a solution frequency by frequency.

use std::f64::consts::PI;

use hrad_solver::{Angular, Gas, Method, Problem, Rows, Surface, Temperature};
use hrad_spectrum::{Axis, Bands, Change, Ladder, Spectrum, Weights, planck};
use hrad_table::{Column, Table};

use crate::slab::{CLEAR, Slab, assert_close, wall};

pub fn spectrum(text: &str) -> Spectrum {
    let table = Table::parse(text, "air".as_ref(), &[Column::Number(1), Column::Number(2)]).unwrap();
    Spectrum::from_table(&table, Axis::Micrometres, |value| value).unwrap()
}

pub fn with_spectrum(problem: &Problem, spectrum: &Spectrum, per_octave: u32, weights: Weights) -> Problem {
    let bands = Some(Bands::new(spectrum.clone(), Ladder::new(0.6, per_octave, weights)));
    Problem { bands, ..problem.clone() }
}

/// Ranges of wavelength and their κ, so that the exact solution is a sum of a few grey ones.
const STEPS: [(f64, f64, f64); 4] = [(0.5, 8.0, 0.9), (8.0, 13.0, 0.05), (13.0, 18.0, 0.6), (18.0, 3000.0, 0.35)];

fn stepped(carbon: f64) -> Spectrum {
    let mut spectrum = spectrum("10 0\n");
    STEPS.iter().for_each(|&(from, to, kappa)| spectrum.change(from, to, Change::Set(kappa)).unwrap());
    spectrum.change(13.0, 18.0, Change::Scale(carbon)).unwrap();
    spectrum
}

fn planck_between(from: f64, to: f64, temperature: f64) -> f64 {
    let step = (to / from).ln() / 300.0;
    let wavelengths = (0..300).map(|index| from * ((f64::from(index) + 0.5) * step).exp());
    wavelengths.map(|at| planck::per_wavelength(at, temperature) * at * step).sum()
}

const CELLS: u32 = 8;
const DEPTH: f64 = 0.3;

fn atmosphere(slab: &Slab) -> Problem {
    let ground = Surface { emission: 2.0, angular: Angular::Cosine, ..wall(300.0, 0.2) };
    slab.problem(|depth| Gas { albedo: 2.0 * depth, ..CLEAR }, [ground, Surface::OPEN])
}

/// J at each vertex and the flux into the ground, at one κ, for the given thermal intensity at each temperature.
fn monochromatic(kappa: f64, temperatures: &[f64], thermal: impl Fn(f64) -> f64) -> (Vec<f64>, f64) {
    let mut problem = atmosphere(&Slab::graded(DEPTH, CELLS));
    let equivalent = |temperature| Temperature::Given(planck::temperature(thermal(temperature)));
    problem.walls[0].surface.temperature = equivalent(300.0);
    problem.volume.iter_mut().zip(temperatures).for_each(|(node, &given)| node.mean.temperature = equivalent(given));
    problem.settings.convergence = 1e-8;
    let solution = Slab::graded(DEPTH * kappa, CELLS).solve(&problem);
    (solution.vertices.iter().map(|point| point.intensity).collect(), solution.walls.unwrap()[0].flux())
}

/// Temperatures, J and the flux into the ground, with no ladder and no table of Planck integrals.
fn brute_force(carbon: f64) -> (Vec<f64>, Vec<f64>, f64) {
    let steps = STEPS.map(|(from, to, kappa)| (from, to, if from == 13.0 { carbon * kappa } else { kappa }));
    let (mut temperatures, mut fields) = (vec![270.0; CELLS as usize + 1], Vec::new());
    for _ in 0..16 {
        let in_step = |&(from, to, kappa): &(f64, f64, f64)| {
            monochromatic(kappa, &temperatures, |temperature| planck_between(from, to, temperature))
        };
        fields = steps.iter().map(in_step).collect();
        for (vertex, temperature) in temperatures.iter_mut().enumerate() {
            let absorbed: f64 = steps.iter().zip(&fields).map(|(step, field)| step.2 * field.0[vertex]).sum();
            let emitted: f64 = steps.iter().map(|step| step.2 * planck_between(step.0, step.1, *temperature)).sum();
            *temperature *= (absorbed / emitted).powf(0.25);
        }
    }
    let intensity = (0..temperatures.len()).map(|vertex| fields.iter().map(|field| field.0[vertex]).sum()).collect();
    (temperatures, intensity, fields.iter().map(|field| field.1).sum())
}

#[test]
fn the_ladder_matches_brute_force_and_resolves_a_change_of_one_per_cent() {
    let mut slab = Slab::graded(DEPTH, CELLS);
    let (exact, changed) = (brute_force(1.0), brute_force(1.01));
    let change: Vec<_> = changed.0.iter().zip(&exact.0).map(|(after, before)| after - before).collect();
    let largest = change.iter().fold(0.0, |largest: f64, change| largest.max(change.abs()));
    for (per_octave, kelvin, relative) in [(1, 0.12, 2e-3), (4, 0.005, 1e-4)] {
        let [before, after] = [1.0, 1.01]
            .map(|carbon| slab.solve(&with_spectrum(&atmosphere(&slab), &stepped(carbon), per_octave, Weights::Cubic)));
        assert!(before.converged && before.errors.len() < 12);
        for (vertex, point) in before.vertices.iter().enumerate() {
            assert!((point.temperature - exact.0[vertex]).abs() < kelvin, "{point:?}, not {} K", exact.0[vertex]);
            assert_close(point.intensity, exact.1[vertex], relative);
            let found = after.vertices[vertex].temperature - point.temperature;
            assert!((found - change[vertex]).abs() < 0.05 * largest, "{found} K, not {}", change[vertex]);
        }
        assert_close(before.walls.unwrap()[0].flux(), exact.2, relative);
    }
}

#[test]
fn the_spectrum_at_the_probes_matches_a_solve_at_each_wavelength() {
    let mut slab = Slab::graded(DEPTH, CELLS);
    let mut problem = with_spectrum(&atmosphere(&slab), &stepped(1.0), 2, Weights::Cubic);
    problem.settings.spectral_probes = 2;
    let solution = slab.solve(&problem);
    let temperatures: Vec<_> = solution.vertices.iter().map(|point| point.temperature).collect();
    let found = solution.spectrum.unwrap();
    for (row, &wavelength) in found.wavelengths.iter().enumerate().step_by(15).filter(|row| *row.1 > 4.0) {
        let (exact, _) = monochromatic(found.kappa[row], &temperatures, |at| planck::per_wavelength(wavelength, at));
        assert_close(found.intensity[0][row], exact[0], 3e-3);
        assert_close(found.intensity[1][row], exact[CELLS as usize], 3e-3);
    }
    let pieces = found.wavelengths.windows(2).zip(found.intensity[1].windows(2));
    let integral: f64 = pieces.map(|(at, value)| 0.5 * (at[1] - at[0]) * (value[0] + value[1])).sum();
    assert_close(integral, solution.probes[1].0.intensity, 3e-3);
}

#[test]
fn without_scattering_the_spectrum_costs_only_rows_at_the_probes() {
    let mut slab = Slab::graded(DEPTH, CELLS);
    let mut problem =
        with_spectrum(&slab.problem(|_| CLEAR, [wall(300.0, 0.0), Surface::OPEN]), &stepped(1.0), 1, Weights::Cubic);
    problem.settings.spectral_probes = 2;
    let iterations = slab.solve(&problem).errors.len();
    let vectors = |rows| slab.passes.iter().filter(|pass| pass.1 == rows).map(|pass| pass.2).sum::<usize>();
    let bands = problem.levels().len();
    assert_eq!((vectors(Rows::Vertices), vectors(Rows::Walls)), (bands * (iterations + 1), bands));
    assert!(vectors(Rows::Probes(0)) <= 8 * bands);
}

#[test]
fn a_flat_spectrum_is_grey_with_mixed_regions_and_an_adiabatic_wall() {
    let gas = |depth: f64| Gas {
        albedo: 0.3,
        temperature: if depth < 0.1 { Temperature::Given(900.0) } else { Temperature::Equilibrium },
        ..CLEAR
    };
    let walls = [wall(400.0, 0.5), Surface { temperature: Temperature::Equilibrium, ..wall(0.0, 0.2) }];
    let mut slab = Slab::graded(DEPTH, CELLS);
    let problem = slab.problem(gas, walls);
    let grey = Slab::graded(DEPTH * 1.75, CELLS).solve(&problem);
    let flat = slab.solve(&with_spectrum(&problem, &spectrum("10 1.75\n"), 1, Weights::Cubic));
    for (flat, grey) in flat.vertices.iter().zip(&grey.vertices) {
        assert_close(flat.temperature, grey.temperature, 1e-5);
        assert_close(flat.intensity, grey.intensity, 3e-5);
        assert_close(flat.heating, 1.75 * grey.heating, 1e-4);
    }
    assert_close(flat.wall_temperatures[1], grey.wall_temperatures[1], 1e-5);
}

#[test]
fn a_given_temperature_takes_one_pass_and_balances_energy() {
    let mut slab = Slab::graded(DEPTH, 20);
    let gas = |depth| Gas { temperature: Temperature::Given(290.0 - 200.0 * depth), ..CLEAR };
    let problem =
        with_spectrum(&slab.problem(gas, [wall(300.0, 0.0), Surface::OPEN]), &stepped(1.0), 2, Weights::Cubic);
    let solution = slab.solve(&problem);
    assert_eq!(slab.passes.iter().filter(|pass| pass.1 == Rows::Vertices).count(), problem.levels().len());
    let emitted: f64 = STEPS.iter().map(|step| step.2 * planck_between(step.0, step.1, 290.0)).sum();
    assert!((-4.0 * PI * emitted..0.0).contains(&solution.vertices[0].heating));
    let sums = solution.balance.unwrap();
    let sinks = sums.absorbed_by_medium + sums.absorbed_by_walls + sums.escaped;
    assert_close(sinks, sums.emitted_by_medium + sums.emitted_by_walls, 1e-3);
}

#[test]
fn kappa_over_many_decades_converges() {
    let mut slab = Slab::even(DEPTH, 16);
    let lines = spectrum("2 0\n4 1e-3\n4.3 1e5\n4.6 1e-2\n10 0\n14 1\n15 1e3\n16 1\n30 10\n");
    let open = with_spectrum(&slab.problem(|_| CLEAR, [wall(1500.0, 0.0), Surface::OPEN]), &lines, 1, Weights::Cubic);
    let solution = slab.solve(&open);
    assert!(solution.converged && solution.vertices.is_sorted_by(|a, b| a.temperature > b.temperature));

    let closed = Problem { walls: slab.problem(|_| CLEAR, [wall(700.0, 0.0); 2]).walls, ..open };
    slab.solve(&closed).vertices.iter().for_each(|point| assert_close(point.temperature, 700.0, 2e-5));
}

#[test]
fn where_nothing_absorbs_the_temperature_is_that_of_a_grey_body() {
    let mut slab = Slab::even(DEPTH, 4);
    let problem = slab.problem(|_| CLEAR, [wall(300.0, 0.0), Surface::OPEN]);
    let solution = slab.solve(&with_spectrum(&problem, &spectrum("10 0\n"), 1, Weights::Cubic));
    solution.vertices.iter().for_each(|point| assert_close(point.temperature, 300.0 * 0.5_f64.powf(0.25), 1e-6));
    assert_eq!(solution.balance.unwrap().emitted_by_medium, 0.0);
}

#[test]
fn positive_weights_keep_the_iteration_monotone() {
    let mut slab = Slab::graded(DEPTH, CELLS);
    let mut problem = with_spectrum(&atmosphere(&slab), &stepped(1.0), 1, Weights::Linear);
    problem.settings.method = Method::Monotone;
    for (start, sign) in [(0.0, 1.0), (500.0, -1.0)] {
        let iterates = (1..8).map(|count| {
            (problem.settings.start, problem.settings.max_iterations) = (start, count);
            slab.solve(&problem).vertices
        });
        for pair in iterates.collect::<Vec<_>>().windows(2) {
            assert!(pair[0].iter().zip(&pair[1]).all(|(last, now)| sign * (now.temperature - last.temperature) > 0.0));
        }
    }
}
