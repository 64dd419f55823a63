//! The skin of an opaque medium that both absorbs and scatters.
//!
//! Light from a wall is spent within a few diffusion lengths, and a share of it comes back. A node whose hat is deeper than
//! that would absorb it all, and the medium would be black. The matrices cannot mend this, since they do not know the
//! albedo. So such a node absorbs only as much as gives the medium its true reflectance.

use hrad_mesh::Mesh;
use hrad_solver::{Method, Problem, Temperature};
use hrad_transport::Nodes;

/// The optical depths of a wall's first cell between which the nodes cease to resolve the skin.
const UNRESOLVED: [f64; 2] = [1.0, 3.0];
/// The source function falls by no more than this within a free path of the wall.
const LEAST_LEAVING: f64 = 0.5;

/// Raises the albedo of the nodes on walls, in a grey problem.
pub(super) fn thin(problem: &mut Problem) {
    if problem.bands.is_some() || problem.settings.method == Method::Monotone {
        return;
    }
    let (mut areas, mut regions) = (vec![0.0; problem.vertices], vec![0; problem.vertices]);
    for wall in problem.walls.iter().filter(|wall| wall.surface.mirror < 1.0) {
        areas[wall.vertex as usize] += wall.area;
    }
    problem.volume.iter().for_each(|node| regions[node.vertex as usize] += 1);
    for node in &mut problem.volume {
        let (area, gas) = (areas[node.vertex as usize], &mut node.mean);
        // A source would outshine a node that absorbs less than its cells.
        let is_plain = gas.temperature != Temperature::Equilibrium && gas.source == 0.0;
        if area > 0.0 && regions[node.vertex as usize] == 1 && is_plain && gas.albedo > 0.0 && gas.albedo < 1.0 {
            let depth = 2.0 * gas.extinction * node.volume / area;
            let share = ((depth - UNRESOLVED[0]) / (UNRESOLVED[1] - UNRESOLVED[0])).clamp(0.0, 1.0);
            gas.albedo += share * (matched(gas.albedo, depth) - gas.albedo).max(0.0);
        }
    }
}

/// The albedo with which a node on the wall, and those behind it at this optical `depth` apart, take in what the medium does.
fn matched(albedo: f64, depth: f64) -> f64 {
    // Van de Hulst's fit to the reflectance of a half space under diffuse light.
    let root = (1.0 - albedo).sqrt();
    let reflectance = (1.0 - root) * (1.0 - 0.139 * root) / (1.0 + 1.17 * root);
    // Each is a flux over 4π times the source function at the wall: of a half cell, of all the nodes inside, and in all.
    let odds = (1.0 - albedo) / albedo;
    let half = 0.5 * depth * odds;
    let inside = odds / 3.0 / ((half * half + odds / 3.0).sqrt() + half);
    // What leaves comes from two thirds of a free path in, by the parabola through three nodes.
    let decay = 1.0 - 3.0 * depth * inside;
    let leaving = (1.0 - (1.0 - decay) * (3.0 - decay) / (3.0 * depth)).max(LEAST_LEAVING);
    let whole = leaving * (1.0 - reflectance) / (4.0 * reflectance);
    1.0 / (1.0 + 2.0 * (whole - inside).max(0.0) / depth)
}

/// For each volume node on a face between regions, the depth of its cells across that; else 0.
pub(super) fn reaches_between_regions(mesh: &Mesh, nodes: &Nodes) -> Vec<f64> {
    let mut areas = vec![0.0; nodes.volume.len()];
    for (cell, neighbours) in mesh.neighbours.iter().enumerate().filter(|_| mesh.regions.len() > 1) {
        let is_other = |next: u32| next & Mesh::WALL == 0 && mesh.region_of[next as usize] != mesh.region_of[cell];
        for apex in (0..4).filter(|&apex| is_other(neighbours[apex])) {
            let area = super::opaque::side_area(mesh, cell, apex + 1);
            (1..4).for_each(|k| areas[nodes.corners[cell][(apex + k) % 4] as usize] += area / 3.0);
        }
    }
    nodes.volume.iter().zip(areas).map(|(node, area)| if area > 0.0 { 2.0 * node.volume / area } else { 0.0 }).collect()
}

/// The factor on a beam's mean with which it must drive a node whose cells have that `depth`.
///
/// In thick cells such a node's row is J on the face, and the nodes inside have theirs at their points. Between them they
/// take up all diffuse light that falls there, which leaves the face's node less weight than its half cell: at most half a
/// free path.
pub(super) fn between_regions(depth: f64) -> f64 {
    /// The depth at which the operator's row is half way from one that keeps the energy to J on the face.
    const BLIND: f64 = 0.8;
    const COSINES: u32 = 16;
    if depth < 0.1 {
        return 1.0;
    }
    // Along one direction, the nodes inside are a geometric series.
    let cosines = (0..COSINES).map(|step| (f64::from(step) + 0.5) / f64::from(COSINES));
    let inside = cosines.map(|cosine| depth / (depth / cosine).exp_m1()).sum::<f64>() / f64::from(COSINES);
    let keeping = 1.0 / (1.0 + (depth / BLIND).powi(6));
    keeping + (1.0 - keeping) * depth / (1.0 - 2.0 * inside)
}
