//! How periodic walls join the mesh to itself.

use std::collections::BTreeMap;

use hrad_mesh::{Mesh, Period};

use super::graph::Graph;
use super::spacing::Spacing;
use crate::geometry::{Exact, Incidence};

#[derive(Default)]
pub(crate) struct Periods {
    /// By wall: the other of its pair, and the step from a point of it to the same point of that, in the frame.
    partners: BTreeMap<usize, (usize, Exact)>,
    /// By vertex: each periodic wall that it is on, with its twin across that.
    twins: BTreeMap<u32, Vec<(usize, u32)>>,
    /// For each of those, all the others that are one with it.
    others: BTreeMap<u32, Vec<u32>>,
}

impl Periods {
    /// `length` is the frame's unit.
    pub(crate) fn new(list: &[Period], length: f64) -> Self {
        let mut periods = Self::default();
        for Period { walls, shift, twins, .. } in list {
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                periods.partners.insert(walls[side], (walls[1 - side], Exact::from(*shift) * (sign / length)));
                for pair in twins {
                    periods.twins.entry(pair[side]).or_default().push((walls[side], pair[1 - side]));
                }
            }
        }
        Self { others: periods.twins.keys().map(|&vertex| (vertex, periods.find_others(vertex))).collect(), ..periods }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.partners.is_empty()
    }

    /// The step that a ray takes at a wall, if that is periodic.
    pub(crate) fn jump(&self, wall: usize) -> Option<Exact> {
        self.partners.get(&wall).map(|&(_, jump)| jump)
    }

    /// The other vertices that are one with this.
    pub(crate) fn others(&self, vertex: u32) -> &[u32] {
        self.others.get(&vertex).map_or(&[], |others| others)
    }

    fn find_others(&self, vertex: u32) -> Vec<u32> {
        let (mut found, mut next) = (vec![vertex], 0);
        while let Some(from) = found.get(next) {
            for &(_, twin) in self.twins.get(from).into_iter().flatten() {
                found.extend((!found.contains(&twin)).then_some(twin));
            }
            next += 1;
        }
        found.split_off(1)
    }

    /// The shortest step that leads to the same point as this one.
    pub(crate) fn shortest(&self, step: Exact) -> Exact {
        let shorter = |step: Exact, (_, jump): &(usize, Exact)| match step + jump {
            other if other.norm_squared() < step.norm_squared() => other,
            _ => step,
        };
        self.partners.values().fold(step, shorter)
    }

    /// The faces of the other wall by which a ray may enter that leaves by this face: one, if the two are meshed alike.
    pub(crate) fn facing(&self, mesh: &Mesh, fans: &Incidence, face: usize) -> Vec<u32> {
        let wall = mesh.wall_of[face] as usize;
        let Some(&(other, _)) = self.partners.get(&wall) else { return Vec::new() };
        let across = |vertex: &u32| self.twins[vertex].iter().find(|twin| twin.0 == wall).map(|twin| twin.1);
        let twins: Vec<u32> = mesh.faces[face].iter().filter_map(across).collect();
        let mut faces: Vec<u32> = twins.iter().flat_map(|&twin| fans.of(twin as usize)).copied().collect();
        faces.retain(|&face| mesh.wall_of[face as usize] as usize == other);
        faces.sort_unstable();
        faces.dedup();
        let same = faces.iter().find(|&&face| mesh.faces[face as usize].iter().all(|corner| twins.contains(corner)));
        same.map(|&face| vec![face]).unwrap_or(faces)
    }

    /// The spacing with which rays also reach, and resolve, the sources beyond the periodic walls.
    pub(crate) fn joined(&self, mesh: &Mesh, vertices: &[Exact], own: &[Spacing]) -> Vec<Spacing> {
        let (graph, mut joined) = (Graph::new(vertices.len(), &mesh.tetrahedra), own.to_vec());
        let mut spread = |field: fn(&mut Spacing) -> &mut f32| {
            let (mut scores, mut ranges) = (vec![0.0f32; own.len()], vec![0.0f32; own.len()]);
            for &vertex in self.twins.keys() {
                let vertex = vertex as usize;
                for mut twin in self.others(vertex as u32).iter().map(|&twin| own[twin as usize]) {
                    scores[vertex] = field(&mut twin).max(scores[vertex]);
                    ranges[vertex] = twin.reach.max(ranges[vertex]);
                }
            }
            let spread =
                graph.spread(&scores, |from, to| ((vertices[from] - vertices[to]).norm() as f32) < ranges[from]);
            joined.iter_mut().map(field).zip(spread).for_each(|(value, score)| *value = value.max(score));
        };
        spread(|spacing| &mut spacing.reach);
        spread(|spacing| &mut spacing.wall_detail);
        spread(|spacing| &mut spacing.region_detail);
        joined
    }
}

#[cfg(test)]
mod tests {
    use hrad_mesh::BoxMesh;

    use super::*;

    #[test]
    fn the_four_corners_of_a_floor_are_one_and_each_face_has_one_opposite() {
        let mesh = BoxMesh::new([0.0; 3], [2.0, 1.0, 1.0], [2; 3]).build().unwrap();
        let periods = Periods::new(&[[0, 1], [2, 3]].map(|walls| Period::new(&mesh, walls).unwrap()), 1.0);
        let corner = mesh.vertices.iter().position(|&vertex| vertex == [0.0; 3]).unwrap();
        assert_eq!(periods.others(corner as u32).len(), 3);
        assert!((periods.shortest(Exact::new(1.9, -0.8, 0.9)) - Exact::new(-0.1, 0.2, 0.9)).norm() < 1e-12);
        let fans = Incidence::new(mesh.vertices.len(), &mesh.faces);
        for (face, &wall) in mesh.wall_of.iter().enumerate() {
            assert_eq!(periods.facing(&mesh, &fans, face).len(), usize::from(wall < 4));
        }
    }
}
