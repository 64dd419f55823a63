//! What must hold in any scene, tried on random ones. A failure prints its seed and its scenario.

use std::f64::consts::{PI, TAU};

use crate::grid::Grid;
use crate::oracles::{assert_field, black_body};
use crate::random::Random;
use crate::scenes::{Scene, WALLS};
use crate::shapes::{rotate, solve, wall};
use crate::support::{Sandbox, for_all};

/// Tries a property on the seeds from `first` on: three of them, or as many as `HRAD_TEST_SCENES` says.
fn for_seeds(first: u64, property: impl Fn(&Sandbox, &mut Random)) {
    let count = std::env::var("HRAD_TEST_SCENES").map_or(3, |text| text.parse().unwrap());
    for_all(first..first + count, |&seed| property(&Sandbox::new(), &mut Random::new(seed)));
}

#[test]
fn a_sealed_part_stays_dark() {
    for_seeds(1000, |sandbox, random| {
        let axis = random.below(3);
        let scene = Scene::new(random, 100.0, Some(axis));
        let middle = 0.5 * scene.size[axis];
        let lit = format!("'if({} < {middle}, 1, 0)'", ["x", "y", "z"][axis]);
        let sources = format!("medium.source = {lit}\nwalls.block.intensity = {lit}");
        solve(sandbox, "out", &(scene.describe(sandbox, "scene") + &sources), &[]);
        let (volume, surface) = (Grid::volume(sandbox, "out"), Grid::surface(sandbox, "out"));
        for values in [volume.values("J"), surface.values("irradiation")] {
            let (near, far): (Vec<_>, Vec<_>) = values.into_iter().partition(|(point, _)| point[axis] < middle);
            assert!(near.iter().any(|&(_, value)| value > 0.1));
            assert_field(&far, |_| 0.0, 0.0, 0.0);
        }
    });
}

#[test]
fn an_isothermal_enclosure_stays_isothermal() {
    for_seeds(2000, |sandbox, random| {
        let (scene, temperature) = (Scene::new(random, 1000.0, None), random.scale(50.0, 3000.0));
        let walls: String = WALLS.iter().map(|wall| format!("walls.{wall}.temperature = {temperature}\n")).collect();
        solve(sandbox, "out", &(scene.describe(sandbox, "scene") + &walls), &[]);
        assert_field(&Grid::volume(sandbox, "out").values("T"), |_| temperature, 1e-4, 0.0);
        assert_field(&Grid::surface(sandbox, "out").values("irradiation"), |_| black_body(temperature), 4e-4, 0.0);
    });
}

#[test]
fn exchange_between_two_walls_is_reciprocal() {
    for_seeds(3000, |sandbox, random| {
        let (mut scene, first) = (Scene::new(random, 3.0, None), random.below(WALLS.len()));
        let pair = [first, (first + 1 + random.below(WALLS.len() - 1)) % WALLS.len()];
        pair.iter().for_each(|&index| scene.reflectances[index] = [0.0; 2]);
        let (scenario, [a, b]) = (scene.describe(sandbox, "scene"), pair.map(|index| WALLS[index]));
        let [there, back] = [[a, b], [b, a]].map(|[from, to]| {
            solve(sandbox, from, &format!("{scenario}walls.{from}.intensity = 1"), &[]);
            wall(sandbox, from, to, "absorbed")
        });
        // Walls that hardly see each other are judged by what the smaller one emits.
        let emitted = PI * wall(sandbox, a, a, "area").min(wall(sandbox, a, b, "area"));
        println!("from {a} to {b} {there}, and back {back}");
        // The scenes have four or five cells a side, which may be a mean free path across.
        assert!(there > 0.0 && (there - back).abs() < 0.035 * there + 1e-3 * emitted);
    });
}

/// Lights cold gas by a spot of this width in it and another on the floor, checks that no written value is negative,
/// and returns the run's warnings.
fn light_by_spots(sandbox: &Sandbox, random: &mut Random, width: f64) -> String {
    let scene = Scene::new(random, 300.0, None);
    let [x, y, z] = scene.size.map(|side| random.within(0.0, side));
    let sources = format!(
        "medium.temperature = 0\nmedium.source = '100*exp(-(hypot(x - {x}, y - {y}, z - {z})/{width})^2)'
        walls.zmin.intensity = 'exp(-(hypot(x - {x}, y - {y})/{width})^2)'"
    );
    solve(sandbox, "out", &(scene.describe(sandbox, "scene") + &sources), &[]);
    let (volume, surface) = (Grid::volume(sandbox, "out"), Grid::surface(sandbox, "out"));
    for values in [volume.field("J"), volume.field("J_mean"), surface.field("irradiation")] {
        assert!(values.iter().all(|&value| value >= 0.0) && values.iter().any(|&value| value > 0.0));
    }
    sandbox.summary("out")["warnings"].to_string()
}

#[test]
fn the_mean_intensity_is_never_negative() {
    for_seeds(4000, |sandbox, random| {
        // The files would have 0 in the place of a negative value, but the run would say so.
        let warnings = light_by_spots(sandbox, random, 0.6);
        assert!(!warnings.contains("negative"), "{warnings}");
    });
}

#[test]
fn the_ringing_of_a_source_within_one_cell_is_not_written() {
    for_seeds(4000, |sandbox, random| _ = light_by_spots(sandbox, random, 0.1));
}

#[test]
fn turning_shifting_and_scaling_change_nothing() {
    for_seeds(5000, |sandbox, random| {
        let scene = Scene::new(random, 10.0, None);
        let (angles, factor) = ([0; 3].map(|_| random.within(0.0, TAU)), random.scale(1e-3, 1e3));
        let shift = [0; 3].map(|_| random.within(-1e3, 1e3));
        let map = |point| {
            let turned = (0..3).fold(point, |point, axis| rotate(point, axis, angles[axis]));
            [0, 1, 2].map(|k| factor * (turned[k] + shift[k]))
        };
        for (name, scene) in [("here", &scene), ("there", &scene.moved(map, factor))] {
            let sources = "walls.block.intensity = 1\nwalls.zmax.intensity = 0.3";
            solve(sandbox, name, &(scene.describe(sandbox, name) + sources), &[]);
        }
        // Each run has errors of its own, which the tolerance bounds in the mean and not at every vertex.
        let [here, there] = ["here", "there"].map(|out| Grid::volume(sandbox, out).field("J"));
        // A deep shadow is judged by a tenth of the mean.
        let floor = 0.1 * here.iter().sum::<f64>() / here.len() as f64;
        let errors: Vec<f64> =
            here.iter().zip(there).map(|(here, there)| (there - here).abs() / here.max(floor)).collect();
        let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        let (largest, point) = errors.into_iter().zip(&scene.mesh.vertices).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        println!("J differs by {rms:.5} rms, and by {largest:.5} at {point:.3?}, in a box of {:.3?}", scene.size);
        assert!(rms < 0.005 && largest < 0.025);
        for name in WALLS {
            let [here, there] = ["here", "there"].map(|out| wall(sandbox, out, name, "incident"));
            assert!((there / (factor * factor * here) - 1.0).abs() < 0.005, "{name}: {here}, and then {there}");
        }
    });
}
