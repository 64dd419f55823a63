//! One band.

use std::f64::consts::PI;

use hrad_solver::{Angular, Gas, Method, Rows, Solution, Surface, Temperature};
use hrad_spectrum::planck::{self, STEFAN_BOLTZMANN};

use crate::slab::{CLEAR, Slab, assert_close, expint, wall};

const COLD: Gas = Gas { temperature: Temperature::Given(0.0), ..CLEAR };

fn flux(solution: &Solution, wall: usize) -> f64 {
    solution.walls.as_ref().unwrap()[wall].flux()
}

fn worst_difference(a: &Solution, b: &Solution) -> f64 {
    a.vertices.iter().zip(&b.vertices).map(|(a, b)| (a.intensity / b.intensity - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn a_hot_slab_takes_one_product_and_matches_the_closed_form() {
    let mut slab = Slab::graded(1.0, 40);
    let gas = Gas { temperature: Temperature::Given(1000.0), source: 5.0, ..CLEAR };
    let solution = slab.solve(&slab.problem(|_| gas, [Surface::OPEN; 2]));
    assert_eq!(slab.passes, [Rows::Vertices, Rows::Walls, Rows::Probes(0)].map(|rows| (1.0, rows, 1)));
    assert!(solution.converged);

    let source = planck::intensity(1000.0) + 5.0 / (4.0 * PI);
    assert_close(solution.vertices[20].intensity, source * (1.0 - expint(2, 0.5)), 1e-6);
    assert_close(solution.vertices[20].heating, -4.0 * PI * source * expint(2, 0.5), 1e-6);
    assert_close(flux(&solution, 0), PI * source * (1.0 - 2.0 * expint(3, 1.0)), 1e-6);
    assert_eq!(solution.probes[0], (solution.vertices[0], Some(solution.walls.unwrap()[0])));

    let balance = solution.balance.unwrap();
    assert_close(balance.emitted_by_sources, 5.0, 1e-12);
    assert_close(balance.emitted_by_medium, 4.0 * STEFAN_BOLTZMANN * 1e12, 1e-12);
    assert_close(balance.absorbed_by_medium + balance.escaped, balance.emitted_by_medium + 5.0, 1e-3);
    assert_eq!(balance.absorbed_by_walls, 0.0);
}

#[test]
fn plates_exchange_what_heaslet_and_warming_found() {
    for (thickness, published, reflectances) in
        [(1.0, 0.5534, [0.0; 2]), (2.0, 0.3901, [0.2, 0.7]), (1.0, 0.5534, [0.95; 2])]
    {
        let mut slab = Slab::graded(thickness, 40);
        let solution =
            slab.solve(&slab.problem(|_| CLEAR, [wall(1500.0, reflectances[0]), wall(500.0, reflectances[1])]));
        let resistance = 1.0 / published + reflectances.iter().map(|diffuse| diffuse / (1.0 - diffuse)).sum::<f64>();
        let expected = STEFAN_BOLTZMANN * (1500.0_f64.powi(4) - 500.0_f64.powi(4)) / resistance;
        assert!(solution.converged && solution.errors.len() < 20);
        assert_close(-flux(&solution, 0), expected, 2e-3);
        assert_close(flux(&solution, 1), expected, 2e-3);
    }
}

#[test]
fn an_adiabatic_wall_has_no_net_flux() {
    let mut slab = Slab::graded(1.0, 30);
    let adiabatic = Surface { temperature: Temperature::Equilibrium, ..wall(0.0, 0.4) };
    let solution = slab.solve(&slab.problem(|_| CLEAR, [wall(800.0, 0.1), adiabatic]));
    assert_close(solution.wall_temperatures[1], 800.0, 1e-5);

    // Whatever its law, all that it absorbs comes back.
    let cosine = Surface { angular: Angular::Cosine, ..adiabatic };
    let solution = slab.solve(&slab.problem(|_| CLEAR, [wall(800.0, 0.1), cosine]));
    assert!(flux(&solution, 0).abs() < 1e-3 * STEFAN_BOLTZMANN * 800.0_f64.powi(4));
    let emitted = 2.0 / 3.0 * 0.6 * STEFAN_BOLTZMANN * solution.wall_temperatures[1].powi(4);
    assert_close(emitted, solution.walls.unwrap()[1].absorbed, 1e-12);
}

#[test]
fn the_walls_stay_out_of_the_loop_unless_they_reflect() {
    let mut slab = Slab::graded(1.0, 10);
    let mut problem = slab.problem(|_| CLEAR, [wall(300.0, 0.0), Surface::OPEN]);
    let wall_passes = |slab: &Slab| slab.passes.iter().filter(|pass| pass.1 == Rows::Walls).count();
    slab.solve(&problem);
    assert_eq!(wall_passes(&slab), 1);
    problem.settings.flux = false;
    assert_eq!(slab.solve(&problem).balance, None);
    assert_eq!(wall_passes(&slab), 0);
}

#[test]
fn the_monotone_iteration_brackets_the_solution() {
    let mut slab = Slab::graded(2.0, 20);
    let mut problem = slab.problem(|_| Gas { albedo: 0.3, ..CLEAR }, [wall(300.0, 0.2), Surface::OPEN]);
    let answer = slab.solve(&problem);
    problem.settings.method = Method::Monotone;
    for (start, sign) in [(0.0, 1.0), (3000.0, -1.0)] {
        problem.settings.start = start;
        let mut last = vec![start; problem.vertices];
        for count in 1..25 {
            problem.settings.max_iterations = count;
            let iterate = slab.solve(&problem);
            assert!(!iterate.converged && iterate.errors.len() == count);
            for ((last, now), answer) in last.iter_mut().zip(&iterate.vertices).zip(&answer.vertices) {
                assert!(sign * (now.temperature - *last) > 0.0 && sign * (answer.temperature - now.temperature) > 0.0);
                *last = now.temperature;
            }
        }
        problem.settings.max_iterations = 1000;
        assert!(worst_difference(&slab.solve(&problem), &answer) < 2e-5);
    }
}

#[test]
fn slow_contraction_does_not_pass_for_convergence() {
    for (thickness, method) in [(20.0, Method::Monotone), (100.0, Method::Accelerated), (1e6, Method::Accelerated)] {
        let mut slab = Slab::even(thickness, 24);
        let mut problem = slab.problem(|_| CLEAR, [wall(1000.0, 0.0); 2]);
        (problem.settings.method, problem.settings.start, problem.settings.max_iterations) = (method, 990.0, 5000);
        let solution = slab.solve(&problem);
        assert!(solution.converged && (method == Method::Monotone || solution.errors.len() <= 60));
        solution.vertices.iter().for_each(|point| assert_close(point.intensity, planck::intensity(1000.0), 3e-5));
    }
}

#[test]
fn a_shield_converges_at_every_depth_from_any_start() {
    let mut slab = Slab::even(30.0, 90);
    let mut problem = slab.problem(|_| Gas { albedo: 0.5, ..COLD }, [wall(1000.0, 0.0), Surface::OPEN]);
    let mut oracle = problem.clone();
    (oracle.settings.method, oracle.settings.convergence) = (Method::Monotone, 1e-12);
    let oracle = slab.solve(&oracle);
    assert!(oracle.converged, "the target is far below the operator's precision");
    assert!(oracle.vertices[90].intensity < 1e-12 * oracle.vertices[0].intensity);
    for start in [0.0, 1000.0] {
        problem.settings.start = start;
        assert!(worst_difference(&slab.solve(&problem), &oracle) < 2e-5);
    }
}

#[test]
fn a_run_that_is_cut_short_says_so_and_keeps_its_best_iterate() {
    let mut slab = Slab::even(100.0, 50);
    let mut problem = slab.problem(|_| CLEAR, [wall(1000.0, 0.0), Surface::OPEN]);
    let answer = slab.solve(&problem);
    for count in 1..answer.errors.len() / 2 {
        problem.settings.max_iterations = count;
        let solution = slab.solve(&problem);
        assert!(!solution.converged && solution.errors.len() == count);
        assert!(solution.errors[count - 1] > problem.settings.convergence);
        assert_close(solution.vertices[0].intensity, answer.vertices[0].intensity, 0.5);
    }
}

#[test]
fn darkness_is_found_from_a_hot_start() {
    let mut slab = Slab::even(1.0, 5);
    let mut problem = slab.problem(|_| CLEAR, [Surface::OPEN; 2]);
    problem.settings.start = 500.0;
    let solution = slab.solve(&problem);
    assert!(solution.converged && solution.vertices.iter().all(|point| point.temperature == 0.0));
}

#[test]
fn a_cavity_is_closed_unless_something_at_a_given_temperature_absorbs() {
    let slab = Slab::even(1.0, 3);
    let adiabatic = Surface { temperature: Temperature::Equilibrium, ..wall(0.0, 0.0) };
    let white = Surface { mirror: 0.7, ..wall(300.0, 0.3) };
    assert_eq!(slab.problem(|_| CLEAR, [adiabatic, white]).closed_cavity(&[0; 4]), Some(0));
    assert_eq!(slab.problem(|_| Gas { albedo: 1.0, ..COLD }, [white; 2]).closed_cavity(&[0; 4]), Some(0));
    assert_eq!(slab.problem(|_| COLD, [white; 2]).closed_cavity(&[0; 4]), None);
    let half_open = slab.problem(|_| CLEAR, [Surface::OPEN, white]);
    assert_eq!(half_open.closed_cavity(&[0; 4]), None);
    assert_eq!(half_open.closed_cavity(&[0, 0, 2, 2]), Some(2));
}
