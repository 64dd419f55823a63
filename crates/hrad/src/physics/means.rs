//! A solution's means over cells and faces.

use hrad_report::Means;
use hrad_solver::{Exchange, Point, Solution};
use hrad_transport::Nodes;

/// The powers are sums of each node's value times the integral of its hat, to which each element gives an equal share
/// of its size for each corner. So the mean of an element's own nodes adds up to them, and is on its side of a jump.
pub(super) fn means(nodes: &Nodes, solution: &Solution) -> Means {
    let on_cells = |value: fn(&Point) -> f64| Some(average(&nodes.corners, |node| value(&solution.nodes[node])));
    let on_faces = |value: fn(&Exchange) -> f64| {
        solution.walls.as_ref().map(|walls| average(&nodes.face_corners, |node| value(&walls[node])))
    };
    let mut means = Means::default();
    means.cells.intensity = on_cells(|point| point.intensity);
    means.cells.temperature = on_cells(|point| point.temperature);
    means.cells.heating = on_cells(|point| point.heating);
    means.faces.flux = on_faces(Exchange::flux);
    means.faces.irradiation = on_faces(|exchange| exchange.irradiation);
    means.faces.temperature = Some(average(&nodes.face_corners, |node| solution.wall_temperatures[node]));
    means
}

fn average<const N: usize>(elements: &[[u32; N]], value: impl Fn(usize) -> f64) -> Vec<f64> {
    elements.iter().map(|corners| corners.iter().map(|&node| value(node as usize)).sum::<f64>() / N as f64).collect()
}
