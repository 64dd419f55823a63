//! Meshes that the box generator cannot make, and what the tests of physics share.

use std::collections::HashMap;
use std::fmt::Write;

use hrad_mesh::{Draft, Mesh};

use crate::random::Random;
use crate::support::Sandbox;

/// Mirrors on the four sides of a box make it a slab.
pub const SIDES: &str = "walls.xmin.mirror = 1\nwalls.xmax.mirror = 1\nwalls.ymin.mirror = 1\nwalls.ymax.mirror = 1\n";

/// Writes `name.toml` with these probes, and runs it into `name/`. The run's own check is off: the tests are the check.
#[track_caller]
pub fn solve(sandbox: &Sandbox, name: &str, scenario: &str, probes: &[[f64; 3]]) {
    let rows: String = probes.iter().map(|[x, y, z]| format!("{x},{y},{z}\n")).collect();
    sandbox.write(&format!("{name}.csv"), format!("x,y,z\n{rows}"));
    let probes = if probes.is_empty() { String::new() } else { format!("output.probes = '{name}.csv'\n") };
    sandbox.write("unchecked.toml", "check.enabled = false");
    sandbox.variant(name, "unchecked", &(probes + scenario));
    sandbox.ok(&format!("hrad run {name}.toml --out {name}"));
}

/// The scenario line for a box from the origin.
pub fn cuboid(max: [f64; 3], cells: [usize; 3]) -> String {
    format!("mesh.box.min = [0, 0, 0]\nmesh.box.max = {max:?}\nmesh.box.cells = {cells:?}\n")
}

/// One figure of a wall, from the summary in `out`.
pub fn wall(sandbox: &Sandbox, out: &str, name: &str, figure: &str) -> f64 {
    let summary = sandbox.summary(out);
    summary["walls"].as_array().unwrap().iter().find(|wall| wall["name"] == name).unwrap()[figure].as_f64().unwrap()
}

/// One term of the energy balance, from the summary in `out`.
pub fn balance(sandbox: &Sandbox, out: &str, term: &str) -> f64 {
    sandbox.summary(out)["balance"][term].as_f64().unwrap()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], relative: f64) {
    let close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= relative * expected.abs();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{found:?} is not within {relative} of {expected:?}"
    );
}

/// A mesh in Gmsh's format 2.2, with the names of its walls.
pub fn gmsh(mesh: &Mesh) -> String {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", mesh.walls.len());
    (1..).zip(&mesh.walls).for_each(|(tag, wall)| writeln!(text, "2 {tag} \"{}\"", wall.name).unwrap());
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", mesh.vertices.len()).unwrap();
    (1..).zip(&mesh.vertices).for_each(|(tag, [x, y, z])| writeln!(text, "{tag} {x} {y} {z}").unwrap());
    writeln!(text, "$EndNodes\n$Elements\n{}", mesh.faces.len() + mesh.tetrahedra.len()).unwrap();
    let faces = mesh.faces.iter().zip(&mesh.wall_of).map(|(corners, wall)| (2, wall + 1, &corners[..]));
    let cells = mesh.tetrahedra.iter().map(|corners| (4, 100, &corners[..]));
    for (number, (kind, tag, corners)) in (1..).zip(faces.chain(cells)) {
        let corners: String = corners.iter().map(|corner| format!(" {}", corner + 1)).collect();
        writeln!(text, "{number} {kind} 2 {tag} {tag}{corners}").unwrap();
    }
    text + "$EndElements\n"
}

/// Turns a point about a coordinate axis.
pub fn rotate(point: [f64; 3], axis: usize, angle: f64) -> [f64; 3] {
    let (mut turned, a, b) = (point, (axis + 1) % 3, (axis + 2) % 3);
    turned[a] = point[a] * angle.cos() - point[b] * angle.sin();
    turned[b] = point[a] * angle.sin() + point[b] * angle.cos();
    turned
}

/// A box's mesh with cells of this size, with its vertices moved at random, but never off a wall that they are on.
pub fn jostled(mut mesh: Mesh, spacing: [f64; 3], random: &mut Random) -> Mesh {
    let mut free = vec![[true; 3]; mesh.vertices.len()];
    for (face, corners) in mesh.faces.iter().enumerate() {
        let axis = mesh.face_normal(face).iter().position(|along| along.abs() > 0.9).unwrap();
        corners.iter().for_each(|&corner| free[corner as usize][axis] = false);
    }
    for (vertex, free) in mesh.vertices.iter_mut().zip(free) {
        // A tetrahedron of a cube turns over when its corners move by a quarter of the side.
        (0..3).filter(|&k| free[k]).for_each(|k| vertex[k] += random.within(-0.2, 0.2) * spacing[k]);
    }
    mesh
}

/// The space between the spheres `inner`, of radius 1, and `outer`, of radius 2. Each is an octahedron whose edges are
/// cut into `parts`, blown up.
pub fn shell(parts: i32, layers: u32) -> Mesh {
    let (mut numbers, mut directions, mut triangles) = (HashMap::new(), Vec::new(), Vec::new());
    for signs in (0..8).map(|octant| [1, 2, 4].map(|bit| if octant & bit == 0 { 1 } else { -1 })) {
        let mut number = |(i, j): (i32, i32)| {
            let lattice = [signs[0] * i, signs[1] * j, signs[2] * (parts - i - j)];
            *numbers.entry(lattice).or_insert_with(|| {
                // The sines even out the sizes of the facets.
                let point = lattice.map(|n| (std::f64::consts::FRAC_PI_2 * f64::from(n) / f64::from(parts)).sin());
                directions.push(point.map(|x| x / point.iter().map(|x| x * x).sum::<f64>().sqrt()));
                directions.len() as u32 - 1
            })
        };
        for (i, j) in (0..parts).flat_map(|i| (0..parts - i).map(move |j| (i, j))) {
            triangles.push([(i, j), (i + 1, j), (i, j + 1)].map(&mut number));
            if i + j + 1 < parts {
                triangles.push([(i + 1, j + 1), (i + 1, j), (i, j + 1)].map(&mut number));
            }
        }
    }
    let radii = (0..=layers).map(|layer| 1.0 + f64::from(layer) / f64::from(layers));
    let vertices = radii.flat_map(|radius| directions.iter().map(move |unit| unit.map(|x| radius * x))).collect();
    let (count, mut tetrahedra) = (directions.len() as u32, Vec::new());
    for mut triangle in triangles {
        // Cutting every prism by the order of its corners makes neighbours agree on their diagonals.
        triangle.sort_unstable();
        for [a, b, c] in (0..layers).map(|layer| triangle.map(|corner| corner + layer * count)) {
            tetrahedra.extend([
                [a, b, c, c + count],
                [a, b, b + count, c + count],
                [a, a + count, b + count, c + count],
            ]);
        }
    }
    let mut mesh = Draft::new(vertices, tetrahedra).check().unwrap();
    let is_inner = |point: [f64; 3]| point.iter().map(|x| x * x).sum::<f64>() < 1.5;
    mesh.pick_wall("inner", |centre, _| is_inner(centre)).unwrap();
    mesh.pick_wall("outer", |centre, _| !is_inner(centre)).unwrap();
    mesh
}

/// The view factor from a point to a parallel rectangle, one corner of which is straight ahead at distance 1.
pub fn corner_view_factor(width: f64, length: f64) -> f64 {
    let term = |a: f64, b: f64| a / a.hypot(1.0) * (b / a.hypot(1.0)).atan();
    (term(width, length) + term(length, width)) / std::f64::consts::TAU
}
