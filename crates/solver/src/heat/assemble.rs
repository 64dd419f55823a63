//! Linear elements for the temperature, with each node's emission lumped on it.

use std::collections::BTreeMap;

use nalgebra_sparse::na::Vector3;

use super::contact::{Beyond, Contact};
use super::wind::{Edge, Wind};
use super::{Heat, Network, absorption};
use crate::cells::Cells;
use crate::problem::{Problem, Temperature};
use crate::sparse::from_entries;

/// The bit that marks a boundary face among a tetrahedron's neighbours.
const WALL: u32 = 1 << 31;
/// A link below this share of its cell's is the rounding of a right angle.
const NEGLIGIBLE: f64 = 1e-12;

/// The Péclet numbers of a cell between which its edges come to be upwinded. Below them conduction alone keeps the
/// temperature smooth, even if a right angle leaves some edge without any.
const UPWIND: [f64; 2] = [1.0, 2.0];

/// An edge from a vertex to a later one.
#[derive(Clone, Copy)]
struct Pair {
    to: u32,
    conductance: f64,
    /// Half the flow between their hats, towards the later.
    flow: f64,
    /// The largest Péclet number of its cells.
    peclet: f64,
}

impl Network {
    /// `across` has what lies beyond the face opposite each corner of each tetrahedron: another, or 2³¹ plus an index into
    /// `faces`, which has each boundary face's wall nodes.
    ///
    /// # Panics
    /// If the lengths of `heat` do not fit the problem and the cells.
    pub fn new(cells: &Cells, (across, faces): (&[[u32; 4]], &[[u32; 3]]), problem: &Problem, heat: Heat) -> Self {
        let is_free = |node: u32| problem.volume[node as usize].mean.temperature == Temperature::Equilibrium;
        let is_live = |&cell: &usize| {
            let moves = heat.flow.get(cell).is_some_and(|flow| *flow != [[0.0; 3]; 4]);
            is_free(cells.corners[cell][0]) && (moves || heat.conductivity.get(cell).is_some_and(|&each| each > 0.0))
        };
        let live: Vec<usize> = (0..cells.corners.len()).filter(is_live).collect();
        let (sites, mut active) = (cells.sites(), vec![false; problem.vertices]);
        let mut gas = vec![None; problem.volume.len()];
        for node in live.iter().flat_map(|&cell| cells.corners[cell]).map(|node| node as usize) {
            let site = sites[problem.volume[node].vertex as usize];
            (gas[node], active[site as usize]) = (Some(site), true);
        }

        let (pairs, contacts) = integrate(cells, (across, faces), problem, &heat, &live);
        let mut touched = vec![false; problem.walls.len()];
        for contact in contacts.iter().filter(|contact| contact.conductance > 0.0 || contact.outflow < 0.0) {
            contact.wall.into_iter().for_each(|wall| touched[heat.walls[wall].body as usize] = true);
        }
        let mut bodies = vec![None; problem.walls.len()];
        let body = |(node, wall): (&crate::WallNode, &super::HeatWall)| {
            let exchanges = node.surface.emission > 0.0 || wall.conductance > 0.0 || wall.heat > 0.0;
            let is_free = node.surface.temperature == Temperature::Equilibrium;
            (is_free && (exchanges || touched[wall.body as usize])).then(|| {
                *bodies[wall.body as usize].get_or_insert_with(|| {
                    active.push(true);
                    active.len() as u32 - 1
                })
            })
        };
        let walls: Vec<_> = problem.walls.iter().zip(&heat.walls).map(body).collect();
        let contacts = connect(contacts, problem, &heat, (&gas, &walls));

        let [mut emitters, mut leaks, mut supplies] = [(); 3].map(|()| vec![0.0; active.len()]);
        for (index, node) in problem.volume.iter().enumerate() {
            let Some(at) = gas[index].map(|at| at as usize) else { continue };
            emitters[at] += node.volume * absorption(problem, index);
            supplies[at] += node.volume * heat.released[index][0];
        }
        for ((node, wall), at) in problem.walls.iter().zip(&heat.walls).zip(&walls) {
            let Some(at) = at.map(|at| at as usize) else { continue };
            emitters[at] += node.area * node.surface.projection() * node.surface.emission;
            leaks[at] += node.area * wall.conductance;
            supplies[at] += node.area * (wall.heat + wall.conductance * wall.outside);
        }

        let (mut entries, edges) = upwind(cells, &pairs, &sites, !heat.flow.is_empty());
        let mut inlets = vec![false; sites.len()];
        entries.extend((0..active.len() as u32).map(|at| (at, at, 0.0)));
        for contact in &contacts {
            inlets[contact.gas] |= contact.is_inlet();
            if let Beyond::Body(body) = contact.beyond {
                entries.extend([(contact.gas as u32, body as u32, 0.0), (body as u32, contact.gas as u32, 0.0)]);
            }
        }
        let (matrix, wind) = (from_entries(active.len(), &entries), Wind::new(edges, inlets));
        let heat = Heat { conductivity: Vec::new(), flow: Vec::new(), ..heat };
        Self { sites, gas, walls, active, matrix, wind, contacts, emitters, leaks, supplies, heat }
    }
}

/// Each vertex's edges, and the contacts with no more than their integrals and what is held beyond a region's face.
fn integrate(
    cells: &Cells,
    (across, faces): (&[[u32; 4]], &[[u32; 3]]),
    problem: &Problem,
    heat: &Heat,
    live: &[usize],
) -> (Vec<Vec<Pair>>, Vec<Contact>) {
    let mut pairs = vec![Vec::<Pair>::new(); problem.vertices];
    let mut contacts = BTreeMap::<(bool, u32), Contact>::new();
    for &cell in live {
        let ((volume, gradients), nodes) = (cells.shape(cell), cells.corners[cell]);
        let vertices = nodes.map(|node| problem.volume[node as usize].vertex);
        let conductivity = heat.conductivity.get(cell).copied().unwrap_or(0.0);
        let flows = heat.flow.get(cell).copied().unwrap_or_default().map(Vector3::from);
        let sum: Vector3<f64> = flows.iter().sum();
        let along = vertices.map(|vertex| 0.25 * sum.dot(&Vector3::from(cells.points[vertex as usize])));
        let reach = along.into_iter().fold(f64::MIN, f64::max) - along.into_iter().fold(f64::MAX, f64::min);
        let peclet = if conductivity > 0.0 { reach / conductivity } else { f64::INFINITY };
        let advection = |from: usize, to: usize| volume / 20.0 * (sum + flows[from]).dot(&gradients[to]);
        for (from, to) in (0..16).map(|at| (at / 4, at % 4)).filter(|&(from, to)| vertices[from] < vertices[to]) {
            let list = &mut pairs[vertices[from] as usize];
            let at = list.iter().position(|pair| pair.to == vertices[to]).unwrap_or_else(|| {
                list.push(Pair { to: vertices[to], conductance: 0.0, flow: 0.0, peclet: 0.0 });
                list.len() - 1
            });
            let shape = gradients[from].dot(&gradients[to]);
            if shape.powi(2) > NEGLIGIBLE.powi(2) * gradients[from].norm_squared() * gradients[to].norm_squared() {
                list[at].conductance -= conductivity * volume * shape;
            }
            list[at].peclet = list[at].peclet.max(peclet);
            list[at].flow += 0.5 * (advection(from, to) - advection(to, from));
        }

        for (apex, &other) in across[cell].iter().enumerate() {
            let is_wall = other & WALL != 0;
            let given = |node: u32| match problem.volume[node as usize].local.temperature {
                Temperature::Given(given) => Beyond::Held(given),
                Temperature::Equilibrium => Beyond::Nothing,
            };
            if !is_wall && given(cells.corners[other as usize][0]) == Beyond::Nothing {
                continue;
            }
            let outward = -3.0 * volume * gradients[apex];
            let (area, height) = (outward.norm() / 3.0, 1.0 / gradients[apex].norm());
            for corner in (0..4).filter(|&corner| corner != apex) {
                let far = match is_wall {
                    true => faces[(other & !WALL) as usize]
                        .into_iter()
                        .find(|&node| problem.walls[node as usize].vertex == vertices[corner]),
                    false => cells.corners[other as usize]
                        .into_iter()
                        .find(|&node| problem.volume[node as usize].vertex == vertices[corner]),
                };
                let far = far.expect("both sides of a face have its vertices");
                let contact = contacts.entry((is_wall, far)).or_default();
                (contact.node, contact.wall) = (nodes[corner] as usize, is_wall.then_some(far as usize));
                contact.beyond = if is_wall { Beyond::Nothing } else { given(far) };
                let flow = (sum - flows[apex] + flows[corner]) / 4.0;
                contact.area += area;
                contact.height += area * height;
                contact.outflow += flow.dot(&outward) / 3.0;
                contact.speed += area * flow.norm();
                if !is_wall || heat.walls[far as usize].conducts {
                    contact.conductance += area * conductivity / height;
                }
            }
        }
    }
    (pairs, contacts.into_values().collect())
}

/// Gives the contacts their two sides, and sorts them by the gas's.
fn connect(
    mut contacts: Vec<Contact>,
    problem: &Problem,
    heat: &Heat,
    (gas, walls): (&[Option<u32>], &[Option<u32>]),
) -> Vec<Contact> {
    for contact in &mut contacts {
        contact.gas = gas[contact.node].expect("its cell conducts or moves") as usize;
        let Some(wall) = contact.wall.filter(|&wall| heat.walls[wall].has_temperature) else { continue };
        contact.beyond = match (problem.walls[wall].surface.temperature, walls[wall]) {
            (Temperature::Given(given), _) => Beyond::Held(given),
            (_, body) => body.map_or(Beyond::Nothing, |body| Beyond::Body(body as usize)),
        };
    }
    contacts.sort_by_key(|contact| contact.gas);
    for together in contacts.chunk_by_mut(|a, b| a.gas == b.gas) {
        // Walls of different temperatures must not exchange heat through the vertex that they share.
        let held = together.iter().filter_map(|contact| Some([contact.hold(), contact.hold() * contact.held()?]));
        let [weight, sum] = held.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
        let mut sides = together.iter().filter(|contact| contact.hold() > 0.0).map(|contact| contact.beyond);
        let is_shared = sides.next().is_some_and(|first| sides.any(|other| other != first));
        for contact in together.iter_mut().filter(|_| is_shared) {
            contact.is_shared = true;
            contact.beyond = contact.held().map_or(contact.beyond, |_| Beyond::Held(sum / weight));
        }
    }
    contacts
}

/// The matrix's entries, and the edges if the gas `moves`.
fn upwind(cells: &Cells, pairs: &[Vec<Pair>], sites: &[u32], moves: bool) -> (Vec<(u32, u32, f64)>, Vec<Edge>) {
    let (mut entries, mut edges, mut diagonals) = (Vec::new(), Vec::new(), vec![0.0; sites.len()]);
    for (from, pair) in pairs.iter().enumerate().flat_map(|(from, list)| list.iter().map(move |pair| (from, pair))) {
        let vertices = if pair.flow >= 0.0 { [from, pair.to as usize] } else { [pair.to as usize, from] };
        let ([up, down], flow) = (vertices.map(|vertex| sites[vertex]), pair.flow.abs());
        let share = ((pair.peclet - UPWIND[0]) / (UPWIND[1] - UPWIND[0])).clamp(0.0, 1.0);
        let added = share * (flow - pair.conductance.max(0.0)).max(0.0);
        let links = [pair.conductance + (added - flow), pair.conductance + added + flow];
        if up != down && links != [0.0; 2] {
            entries.extend([(up, down, -links[0]), (down, up, -links[1])]);
            diagonals[up as usize] += links[0];
            diagonals[down as usize] += links[1];
        }
        if moves {
            let [tail, head] = vertices.map(|vertex| Vector3::from(cells.points[vertex]));
            edges.push(Edge { ends: [up, down], span: head - tail, added });
        }
    }
    entries.extend((0..).zip(diagonals).map(|(at, diagonal)| (at, at, diagonal)));
    (entries, edges)
}
