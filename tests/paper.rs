//! The conclusions of the paper's academic experiments, on small meshes. `make paper` draws them on larger ones.

use hrad_mesh::Mesh;

use crate::support::{Sandbox, root};

/// Cubic cells of side 10 / `n`.
fn cells(n: usize) -> String {
    format!("mesh.box.cells = {:?}", [6 * n, 10 * n, 6 * n])
}

/// Writes `name.toml`: a scenario of `pipelines/paper` on another mesh, with the probes of `points.csv`.
fn prepare(sandbox: &Sandbox, name: &str, base: &str, mesh: &str, changes: &str) {
    let base = root().join(format!("pipelines/paper/{base}.toml"));
    let output = "output = { probes = 'points.csv', flux = false }\ncheck.enabled = false";
    let text = format!("extends = '{}'\n{mesh}\n{output}\n{changes}", base.display());
    sandbox.write(&format!("{name}.toml"), text);
}

/// J at the points.
fn solve(sandbox: &Sandbox, base: &str, mesh: &str) -> Vec<f64> {
    prepare(sandbox, base, base, mesh, "");
    sandbox.ok(&format!("hrad run {base}.toml --out {base}"));
    sandbox.probes(base, "J")
}

/// A sandbox whose points are on the paper's line (x, 25, 25).
fn with_line() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("points.csv", (0..=6).map(|step| format!("{},25,25\n", 10 * step)).collect::<String>());
    sandbox
}

fn ratios(values: &[f64], references: &[f64]) -> Vec<f64> {
    assert_eq!(values.len(), references.len());
    values.iter().zip(references).map(|(value, reference)| value / reference).collect()
}

#[test]
fn a_mirror_equals_the_doubled_domain_and_an_open_wall_does_not() {
    let sandbox = with_line();
    // At the default the two runs' own errors would take up all that is allowed.
    let tolerance = "solver.tolerance = 0.001\n";
    let mirrored = solve(&sandbox, "paper-test-1", &format!("{tolerance}{}", cells(2)));
    sandbox.write("reflected.mesh", with_mirror_image(&volume(&sandbox, "paper-test-1")));
    let doubled = solve(&sandbox, "doubled", &format!("{tolerance}mesh.file = 'reflected.mesh'"));
    let mirrored = ratios(&mirrored, &doubled);
    assert!(mirrored.iter().all(|ratio| (ratio - 1.0).abs() <= 0.005), "{mirrored:?}");
    let open = ratios(&solve(&sandbox, "no-mirror", &cells(2)), &doubled);
    assert!(open.iter().all(|&ratio| ratio < 0.8), "{open:?}");
}

#[test]
fn one_reflection_leaves_test_3_too_dark() {
    let sandbox = with_line();
    let shares = ratios(&solve(&sandbox, "one-reflection", &cells(1)), &solve(&sandbox, "paper-test-3", &cells(1)));
    assert!(shares.iter().all(|share| (0.3..0.9).contains(share)), "{shares:?}");
}

#[test]
fn the_error_falls_with_the_mesh_size_with_order_one_at_least() {
    let sandbox = with_line();
    // Against the Monte Carlo values, so that converging to a wrong answer fails too.
    let reference = std::fs::read_to_string(root().join("pipelines/paper/paper-test-3.csv")).unwrap();
    sandbox.write("points.csv", &reference);
    sandbox.write("reference/probes.csv", &reference);
    let reference = sandbox.probes("reference", "value");
    let errors = [1, 2, 3].map(|n| {
        let shares = ratios(&solve(&sandbox, "paper-test-3", &cells(n)), &reference);
        shares.iter().map(|share| (share - 1.0).powi(2)).sum::<f64>().sqrt()
    });
    assert!(errors[1] < errors[0] / 2.0 && errors[2] < errors[0] / 3.0 && errors[2] < errors[1], "{errors:?}");
}

#[test]
fn compression_rises_with_the_mesh() {
    let sandbox = with_line();
    let compression = [1, 2].map(|n| {
        solve(&sandbox, "paper-test-3", &cells(n));
        sandbox.summary("paper-test-3")["matrices"][0]["compression"].as_f64().unwrap()
    });
    assert!(compression[1] > compression[0].max(1.0), "{compression:?}");
}

/// Asserts that the iterates rise and fall to the solution of the scenario `limit`, and returns their warnings.
fn assert_bracket(extinction: f64, limit: &str) -> String {
    let sandbox = with_line();
    let at_vertices = |base: &str, changes: &str, code: i32| {
        prepare(&sandbox, "run", base, &cells(1), &format!("medium.extinction = {extinction}\n{changes}"));
        sandbox.run("hrad run run.toml --out run").exits(code);
        volume(&sandbox, "run").array("J").unwrap().values.clone()
    };
    let iterate = |base, count: usize| at_vertices(base, &format!("solver.max_iterations = {count}"), 3);
    let mut chain: Vec<_> = [1, 2, 3, 12].map(|count| iterate("cold-start", count)).into();
    chain.push(at_vertices(limit, "", 0));
    chain.extend([12, 3, 2, 1].map(|count| iterate("hot-start", count)));

    assert_eq!(chain[0].len(), 7 * 11 * 7 - 1);
    for (step, pair) in chain.windows(2).enumerate() {
        let falls = pair[0].iter().zip(&pair[1]).position(|(below, above)| below >= above);
        assert_eq!(falls, None, "between links {step} and {} of the chain", step + 1);
    }
    sandbox.summary("run")["warnings"].to_string()
}

#[test]
fn cold_and_hot_iterates_bracket_the_solution_at_every_vertex() {
    assert!(!assert_bracket(0.09, "paper-test-3").contains("mean free paths"));
}

#[test]
fn in_thick_cells_they_bracket_that_of_the_linear_scheme_and_say_so() {
    assert!(assert_bracket(0.12, "cold-start").contains("mean free paths"));
}

/// The `volume.vtu` of a run.
fn volume(sandbox: &Sandbox, out: &str) -> Mesh {
    Mesh::read(&sandbox.path(&format!("{out}/volume.vtu")), &Default::default()).unwrap()
}

/// A Medit file of the mesh and its reflection in x = 0.
fn with_mirror_image(mesh: &Mesh) -> String {
    let count = mesh.vertices.len() as u32;
    let mut text = format!("MeshVersionFormatted 2\nDimension 3\nVertices {}\n", 2 * count);
    for sign in [1.0, -1.0] {
        text.extend(mesh.vertices.iter().map(|[x, y, z]| format!("{} {y} {z} 0\n", sign * x)));
    }
    text += &format!("Tetrahedra {}\n", 2 * mesh.tetrahedra.len());
    for first in [1, count + 1] {
        let corners = mesh.tetrahedra.iter().map(|corners| corners.map(|corner| corner + first));
        text.extend(corners.map(|[a, b, c, d]| format!("{a} {b} {c} {d} 0\n")));
    }
    text + "End\n"
}
