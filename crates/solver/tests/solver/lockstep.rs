//! Many problems at once.

use hrad_solver::{Emission, Gas, Operators, Problem, Rows, Surface, VolumeNode, WallNode, solve};
use hrad_spectrum::Weights;

use crate::slab::{CLEAR, Slab, wall};
use crate::spectral::{spectrum, with_spectrum};

#[test]
fn problems_share_each_pass_and_get_what_they_would_alone() {
    let mut slab = Slab::graded(0.3, 12);
    let clear = slab.problem(|_| CLEAR, [wall(300.0, 0.0), Surface::OPEN]);
    let mut cloudy = slab.problem(|_| Gas { albedo: 0.5, ..CLEAR }, [wall(320.0, 0.3), Surface::OPEN]);
    cloudy.settings.spectral_probes = 1;
    let [thin, thick] = ["5 0\n20 1\n", "5 1\n20 200\n"].map(spectrum);
    let spectral = [(&clear, &thin), (&cloudy, &thin), (&clear, &thick)]
        .map(|(problem, spectrum)| with_spectrum(problem, spectrum, 1, Weights::Cubic));
    let problems: Vec<_> = spectral.iter().chain([&cloudy]).collect();

    let Ok(together) = solve(&problems, &mut slab);
    let passes = |slab: &Slab| slab.passes.iter().filter(|pass| (pass.0, pass.1) == (0.75, Rows::Vertices)).count();
    let (shared, mut apart) = (passes(&slab), 0);
    for (problem, solution) in problems.iter().zip(&together) {
        assert_eq!(&slab.solve(problem), solution);
        apart += passes(&slab);
    }
    assert!(shared + together[0].errors.len() < apart);

    slab.solve(&spectral[0]);
    let alone = slab.passes.iter().filter(|pass| pass.1 == Rows::Vertices).count();
    slab.passes.clear();
    let Ok(_) = solve(&[&spectral[0]; 16], &mut slab);
    assert_eq!(slab.passes.iter().filter(|pass| pass.1 == Rows::Vertices && pass.2 == 16).count(), alone);
}

/// A ring of vertices that see their two neighbours and one wall. It fails after a number of products.
struct Ring(usize);

impl Operators for Ring {
    type Error = &'static str;

    fn apply(&mut self, _: f64, _: Rows, emissions: &[&Emission]) -> Result<Vec<Vec<f64>>, Self::Error> {
        self.0 = self.0.checked_sub(1).ok_or("lost")?;
        let product = |emission: &&Emission| {
            let (values, count) = (&emission.volume, emission.volume.len());
            let neighbours = |at: usize| values[(at + 1) % count] + values[(at + count - 1) % count];
            (0..count).map(|at| 0.48 * neighbours(at) + (at % 7) as f64 * 0.005 * emission.isotropic[0]).collect()
        };
        Ok(emissions.iter().map(product).collect())
    }
}

fn ring(vertices: u32) -> Problem {
    let mut problem = Problem {
        vertices: vertices as usize,
        volume: (0..vertices)
            .map(|vertex| VolumeNode { vertex, row: vertex, volume: 1.0, mean: CLEAR, local: CLEAR })
            .collect(),
        walls: vec![WallNode { vertex: 0, area: 1.0, surface: wall(300.0, 0.0) }],
        ..Problem::default()
    };
    (problem.settings.flux, problem.settings.max_iterations) = (false, 12);
    problem
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let problem = ring(50_000);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&[&problem], &mut Ring(usize::MAX)).unwrap())
    });
    assert!(one == three);
}

#[test]
fn an_operators_error_ends_the_solve() {
    assert_eq!(solve(&[&ring(10)], &mut Ring(2)), Err("lost"));
}
