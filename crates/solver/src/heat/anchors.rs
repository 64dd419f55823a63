//! Whether something fixes every temperature.

use super::contact::Beyond;
use super::{Network, absorption};
use crate::problem::{Problem, Temperature};

/// Why a problem with heat has no solution, or many. Each names a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unfixed {
    /// Heat is released in gas that does not absorb, conduct or move.
    Trapped(usize),
    /// No chain of radiation, conduction and flow leads from a given temperature to this place.
    Closed(usize),
}

/// Operators may give a vacuum a trace of extinction. It is below this optical width of a node.
const TRACE: f64 = 1e-8;

fn absorbs(problem: &Problem, index: usize) -> bool {
    let node = &problem.volume[index];
    absorption(problem, index) > 0.0
        && (node.local.extinction > 0.0 || node.mean.extinction * node.volume.cbrt() > TRACE)
}

impl Network {
    /// As [`Problem::closed_cavity`], with all the ways that heat can take.
    pub fn unfixed(&self, problem: &Problem, cavity_of: &[u32]) -> Option<Unfixed> {
        let mut nodes = 0..problem.volume.len();
        if let Some(node) = nodes.find(|&node| self.radiated(node) > 0.0 && !absorbs(problem, node)) {
            return Some(Unfixed::Trapped(problem.volume[node].vertex as usize));
        }
        // The radiation of each cavity is one more unknown. `followers` are those that an unknown fixes in its turn.
        let count = self.active.len();
        let cavity = |vertex: u32| count + cavity_of[vertex as usize] as usize;
        let mut followers = vec![Vec::new(); count + problem.vertices];
        let mut fixed: Vec<usize> = (0..count).filter(|&at| self.leaks[at] > 0.0).collect();
        let volume = problem.volume.iter().enumerate().filter(|&(index, _)| absorbs(problem, index));
        let volume = volume.map(|(index, node)| (node.vertex, node.mean.temperature, self.gas[index]));
        let walls = problem.walls.iter().zip(&self.walls).filter(|(node, _)| node.surface.absorptance() > 0.0);
        for (vertex, temperature, at) in
            volume.chain(walls.map(|(node, &at)| (node.vertex, node.surface.temperature, at)))
        {
            if let Some(at) = at {
                followers[at as usize].push(cavity(vertex));
                followers[cavity(vertex)].push(at as usize);
            } else if temperature != Temperature::Equilibrium {
                fixed.push(cavity(vertex));
            }
        }
        for contact in self.contacts.iter().filter(|contact| contact.hold() > 0.0) {
            match contact.beyond {
                Beyond::Body(body) => {
                    followers[body].push(contact.gas);
                    followers[contact.gas].extend((contact.conductance > 0.0).then_some(body));
                }
                _ => fixed.push(contact.gas),
            }
        }
        let mut reached = vec![false; followers.len()];
        while let Some(at) = fixed.pop() {
            if std::mem::replace(&mut reached[at], true) {
                continue;
            }
            let others = self.matrix.get_row(at).map(|row| row.col_indices().to_vec()).unwrap_or_default();
            let depends = |&other: &usize| self.matrix.index_entry(other, at).into_value() < 0.0;
            fixed.extend(others.into_iter().filter(|&other| !reached[other]).filter(depends));
            fixed.append(&mut followers[at]);
        }
        let gas = (0..problem.vertices).find(|&at| !reached[cavity(at as u32)] || (self.active[at] && !reached[at]));
        let mut walls =
            problem.walls.iter().zip(&self.walls).filter(|(_, at)| at.is_some_and(|at| !reached[at as usize]));
        gas.or_else(|| walls.next().map(|(node, _)| node.vertex as usize)).map(Unfixed::Closed)
    }

    /// For each wall node at which gas conducts or moves: the flow that enters there, and its magnitude times the area.
    pub fn inflows(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.contacts.iter().filter_map(|contact| Some((contact.wall?, [(-contact.outflow).max(0.0), contact.speed])))
    }
}
