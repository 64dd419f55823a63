//! The power for which each row of the operators stands, as measured on them.
//!
//! A row that is a balance over a node's hat stands for its extinction times its volume, and so does any row in thin
//! cells. But J on the surface of a thick cell tells only of the flux through that surface, which is less by the cell's
//! optical width. That happens on walls, between regions and where κ is steep, and operators blend the two as they see
//! fit. So they are asked.

use crate::cells::Elements;
use crate::operators::{Emission, Operators, Rows};
use crate::problem::Problem;

/// For each volume node, the power for which a unit of its row stands, over the level. It takes at most one pass over
/// the operator, and is the same for all problems that share that.
pub(crate) fn measure<O: Operators>(
    elements: Elements,
    problem: &Problem,
    level: f64,
    operators: &mut O,
) -> Result<Vec<f64>, O::Error> {
    let mut weights: Vec<_> = problem.volume.iter().map(|node| node.mean.extinction * node.volume).collect();
    let bulk = by_vertex(problem, weights.iter().map(|weight| level * weight));
    // Planes of symmetry are no walls to the rows.
    let shining: Vec<_> = problem.walls.iter().map(|node| f64::from(node.surface.mirror < 1.0)).collect();
    let mut areas = vec![0.0; problem.vertices];
    problem.walls.iter().zip(&shining).for_each(|(node, on)| areas[node.vertex as usize] += on * node.area);
    // What leaves a vertex that is brighter by 1 than all around it.
    let mut escapes = elements.escapes(|node| level * problem.volume[node].mean.extinction);
    escapes.iter_mut().zip(&areas).filter(|(_, area)| **area > 0.0).for_each(|(escape, area)| *escape = 0.25 * area);
    if bulk.iter().zip(&escapes).all(|(bulk, escape)| bulk <= escape) {
        return Ok(weights);
    }

    // One emission for each colour, which shows each node's own entries, and one for the walls.
    let (colours, dark) = (elements.colours(), vec![0.0; problem.walls.len()]);
    let count = colours.iter().max().map_or(0, |&last| usize::from(last) + 1);
    let emission = |colour: usize| {
        let nodes = problem.volume.iter().zip(colours);
        let volume = nodes.map(|(node, &own)| f64::from(usize::from(own) == colour) * node.mean.extinction).collect();
        Emission { volume, isotropic: if colour == count { &shining } else { &dark }.clone(), cosine: dark.clone() }
    };
    let emissions: Vec<_> = (0..=count).map(emission).collect();
    let results = operators.apply(level, Rows::Vertices, &emissions.iter().collect::<Vec<_>>())?;

    let mut order: Vec<_> = (0..problem.volume.len()).collect();
    order.sort_by_key(|&node| problem.volume[node].vertex);
    for nodes in order.chunk_by(|&a, &b| problem.volume[a].vertex == problem.volume[b].vertex) {
        let vertex = problem.volume[nodes[0]].vertex as usize;
        let entry = |node: usize, colour: usize| results[colour][problem.volume[node].row as usize];
        // Where regions meet, a difference between their nodes is no source, so each counts as it does in the rows.
        let own = |node: usize| entry(node, colours[node].into()).max(f64::MIN_POSITIVE);
        let total: f64 = nodes.iter().map(|&node| own(node)).sum();
        // The row's answer to the walls, or to the vertex itself, must come to the power that is exchanged.
        let answer = |node: usize| match areas[vertex] > 0.0 {
            true => entry(node, count),
            false => 1.0 - nodes.iter().map(|&other| entry(node, colours[other].into())).sum::<f64>(),
        };
        let answer: f64 = nodes.iter().map(|&node| own(node) / total * answer(node)).sum();
        if escapes[vertex] < answer * bulk[vertex] {
            let weight = escapes[vertex] / (answer * level);
            nodes.iter().for_each(|&node| weights[node] = weights[node].min(own(node) / total * weight));
        }
    }
    Ok(weights)
}

/// Sums values on the volume nodes.
fn by_vertex(problem: &Problem, values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; problem.vertices];
    problem.volume.iter().zip(values).for_each(|(node, value)| sums[node.vertex as usize] += value);
    sums
}
