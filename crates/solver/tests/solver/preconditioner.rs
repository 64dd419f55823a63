//! The preconditioner steers the iteration, and has no part in the solution.

use hrad_solver::{Cells, Gas, Method, Problem, Solution, Temperature, preconditioner_bytes, solve_on};
use hrad_spectrum::{Bands, Ladder, Weights};

use crate::slab::{CLEAR, Slab, assert_close, wall};
use crate::spectral::{spectrum, with_spectrum};

/// Solves on a twisted column of tetrahedra with one vertex at each of the slab's nodes. It conducts more, the wider it
/// is, and nothing makes that match the slab.
fn on_column(slab: &mut Slab, problem: &Problem, radius: f64) -> Solution {
    let point = |vertex: u32| {
        let (sin, cos) = (2.3 * f64::from(vertex)).sin_cos();
        [radius * cos, radius * sin, problem.volume[1].volume * f64::from(vertex)]
    };
    let points: Vec<_> = (0..problem.vertices as u32).map(point).collect();
    let tetrahedra: Vec<_> = (3..problem.vertices as u32).map(|last| [last - 3, last - 2, last - 1, last]).collect();
    slab.passes.clear();
    let Ok(mut solutions) = solve_on(&Cells::new(&points, &tetrahedra, &tetrahedra), &[problem], slab);
    solutions.remove(0)
}

fn plates(slab: &Slab) -> Problem {
    slab.problem(|_| CLEAR, [wall(1500.0, 0.3), wall(500.0, 0.0)])
}

#[test]
fn cells_that_fit_the_operators_badly_cost_steps_but_not_accuracy() {
    let mut slab = Slab::even(60.0, 120);
    let grey = plates(&slab);
    let bands = Bands::new(spectrum("1 0.05\n4 1\n20 0.2\n"), Ladder::new(120.0, 1, Weights::Cubic));
    let spectral = Problem { bands: Some(bands), ..grey.clone() };
    for problem in [grey, spectral] {
        let mut tight = problem.clone();
        tight.settings.convergence = 1e-9;
        let (exact, unaided) = (slab.solve(&tight), slab.solve(&problem));
        let solutions = [0.8, 0.2, 4.0].map(|radius| on_column(&mut slab, &problem, radius));
        assert!(exact.converged && 2 * solutions[0].errors.len() < unaided.errors.len());
        for solution in solutions {
            assert!(solution.converged);
            for (found, exact) in solution.vertices.iter().zip(&exact.vertices) {
                assert_close(found.intensity, exact.intensity, 3e-5);
            }
        }
    }
}

#[test]
fn a_thin_medium_and_the_monotone_method_go_without() {
    for (thickness, method) in [(0.2, Method::Accelerated), (5.0, Method::Monotone)] {
        let mut slab = Slab::even(thickness, 20);
        let mut problem = slab.problem(|_| CLEAR, [wall(1500.0, 0.0), wall(500.0, 0.0)]);
        problem.settings.method = method;
        assert_eq!(on_column(&mut slab, &problem, 0.8).errors, slab.solve(&problem).errors);
        assert_eq!(preconditioner_bytes(&problem), 0);
    }
}

#[test]
fn memory_is_counted_for_what_is_iterated() {
    let slab = Slab::even(60.0, 120);
    let bytes = |gas: Gas, spectral: bool| {
        let grey = slab.problem(|_| gas, [wall(1500.0, 0.0), wall(500.0, 0.0)]);
        let problem = if spectral { with_spectrum(&grey, &spectrum("1 0\n20 1\n"), 1, Weights::Cubic) } else { grey };
        preconditioner_bytes(&problem)
    };
    let (given, scattering) = (Gas { temperature: Temperature::Given(900.0), ..CLEAR }, Gas { albedo: 0.5, ..CLEAR });
    let counts = [bytes(given, true), bytes(CLEAR, false), bytes(CLEAR, true), bytes(scattering, true)];
    assert!(counts[0] == 0 && counts.is_sorted_by(|a, b| a < b), "{counts:?}");
}
