//! The faces of one cell.

use crate::error::{Result, bail};

/// Polygons, in buffers that serve one cell after another.
#[derive(Default)]
pub(crate) struct Faces {
    corners: Vec<u32>,
    ends: Vec<usize>,
}

impl Faces {
    pub fn clear(&mut self) {
        self.corners.clear();
        self.ends.clear();
    }

    pub fn push(&mut self, corners: impl IntoIterator<Item = u32>) {
        self.corners.extend(corners);
        self.ends.push(self.corners.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.ends.len()).map(|face| &self.corners[self.range(face)])
    }

    fn range(&self, face: usize) -> std::ops::Range<usize> {
        face.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[face]
    }

    /// Every corner once, in rising order.
    pub fn distinct_corners(&self) -> Vec<u32> {
        let mut corners = self.corners.clone();
        corners.sort_unstable();
        corners.dedup();
        corners
    }

    /// Makes all faces turn as the first does, which VTK does not ask of a file. Fails unless they close a cell.
    pub fn orient(&mut self) -> Result<()> {
        let mut edges = Vec::with_capacity(self.corners.len());
        for (face, corners) in self.iter().enumerate() {
            if corners.len() < 3 {
                bail!("a face of the polyhedron has {} corners", corners.len());
            }
            let sides = corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(from, to)| from != to);
            edges.extend(sides.map(|(&from, &to)| ([from.min(to), from.max(to)], face, from < to)));
        }
        edges.sort_unstable();
        // Two faces turn alike if they run along their edge in opposite directions.
        let mut neighbours = vec![Vec::new(); self.ends.len()];
        for shared in edges.chunk_by(|a, b| a.0 == b.0) {
            let &[(_, one, up), (_, other, also_up)] = shared else {
                let [from, to] = shared[0].0;
                bail!("the polyhedron is not closed: its edge from point {from} to {to} is in {} faces", shared.len());
            };
            neighbours[one].push((other, up == also_up));
            neighbours[other].push((one, up == also_up));
        }
        if neighbours.len() < 3 {
            bail!("the polyhedron has only {} faces", neighbours.len());
        }
        let (mut turned, mut pending) = (vec![None; neighbours.len()], vec![(0, false)]);
        while let Some((face, turn)) = pending.pop() {
            match turned[face].replace(turn) {
                None => pending.extend(neighbours[face].iter().map(|&(other, differs)| (other, turn != differs))),
                Some(before) if before != turn => bail!("the faces of the polyhedron have no inside and outside"),
                Some(_) => {}
            }
        }
        for (face, turn) in turned.into_iter().enumerate() {
            let range = self.range(face);
            match turn {
                Some(true) => self.corners[range].reverse(),
                Some(false) => {}
                None => bail!("the faces of the polyhedron form more than one closed surface"),
            }
        }
        Ok(())
    }
}
