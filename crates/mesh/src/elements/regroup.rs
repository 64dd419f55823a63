//! Puts polyhedra together again that a writer has cut into pyramids and tetrahedra around a new point.
//!
//! OpenFOAM's converters do so, with no regard to whether the pieces of a concave cell come out inside out.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Elements, Shape};
use crate::split::Faces;
use crate::vector::{Point, dot, gather, normal, unit};
use crate::{Array, Support};

/// Two pieces of the boundary are folded onto each other if the cosine between their normals is below this.
const FOLDED: f64 = -0.7;

impl Elements {
    /// The same mesh with such cells whole; `None` if it has none.
    pub fn regrouped(&self) -> Option<Self> {
        // The new point is the last corner of each piece, and no corner of anything else.
        let (mut stars, mut elsewhere) = (BTreeMap::<u32, Vec<usize>>::new(), vec![false; self.vertices.len()]);
        for (index, element) in self.list.iter().enumerate() {
            let mut corners = self.corners(element);
            if let (Shape::Pyramid | Shape::Tetrahedron, [base @ .., tip]) = (element.shape, corners) {
                stars.entry(*tip).or_default().push(index);
                corners = base;
            }
            for &corner in corners {
                *elsewhere.get_mut(corner as usize)? = true;
            }
        }
        let cell_arrays = || self.arrays.iter().filter(|array| array.support == Support::Cells);
        let alike = |a: usize, b: usize| {
            let value = |array: &Array, at: usize| array.values.get(at).map(|value| value.to_bits());
            self.list[a].tag == self.list[b].tag && cell_arrays().all(|array| value(array, a) == value(array, b))
        };
        stars.retain(|&tip, pieces| {
            elsewhere.get(tip as usize) == Some(&false) && pieces.iter().all(|&piece| alike(piece, pieces[0]))
        });

        let bases: Vec<_> = stars.values().map(|pieces| self.bases(pieces)).collect();
        let mut sides = HashMap::<_, Vec<u32>>::new();
        for (&tip, bases) in stars.keys().zip(&bases) {
            bases.iter().for_each(|base| sides.entry(name(base)).or_default().push(tip));
        }

        let mut whole = Self { list: Vec::new(), arrays: Vec::new(), ..self.clone() };
        let (mut parents, mut merged, mut faces) = (Vec::new(), vec![false; self.list.len()], Faces::default());
        for ((&tip, pieces), bases) in stars.iter().zip(&bases) {
            let across = |base: &[u32]| sides[&name(base)].iter().copied().find(|&other| other != tip);
            faces.clear();
            join(bases, across, &self.vertices, &mut faces);
            if whole.push_polyhedron(&mut faces, self.list[pieces[0]].tag).is_ok() {
                parents.push(pieces[0]);
                pieces.iter().for_each(|&piece| merged[piece] = true);
            }
        }
        let count = Some(parents.len()).filter(|&count| count > 0)?;
        whole
            .notes
            .push(format!("{count} polyhedra had been cut into pieces, some of them inside out: they were cut anew"));
        parents.extend((0..self.list.len()).filter(|&index| !merged[index]));
        whole.list.extend(parents[count..].iter().map(|&index| self.list[index]));
        whole.arrays.clone_from(&self.arrays);
        for array in whole.arrays.iter_mut().filter(|array| array.support == Support::Cells) {
            array.values = parents.iter().map(|&parent| array.values.get(parent).copied()).collect::<Option<_>>()?;
        }
        Some(whole)
    }

    /// The faces of pieces opposite their tips. One that two faces have both cut off encloses nothing, and is left out.
    fn bases(&self, pieces: &[usize]) -> Vec<&[u32]> {
        let all =
            pieces.iter().map(|&piece| self.corners(&self.list[piece])).map(|corners| &corners[..corners.len() - 1]);
        let names: Vec<_> = all.clone().map(name).collect();
        all.zip(&names)
            .filter(|(_, own)| names.iter().filter(|other| other == own).count() == 1)
            .map(|pair| pair.0)
            .collect()
    }
}

fn name(base: &[u32]) -> Vec<u32> {
    let mut corners = base.to_vec();
    corners.sort_unstable();
    corners
}

fn edges(polygon: &[u32]) -> impl Iterator<Item = (u32, u32)> {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

/// Joins into one face the bases that have one polyhedron `across` them, and those elsewhere that are folded.
fn join(bases: &[&[u32]], across: impl Fn(&[u32]) -> Option<u32>, vertices: &[Point], faces: &mut Faces) {
    let facing = |base: &[u32]| unit(normal(gather(vertices, [base[0], base[1], base[2]])));
    let folded = |a: &[u32], b: &[u32]| {
        edges(a).any(|(from, to)| edges(b).any(|edge| edge == (to, from))) && dot(facing(a), facing(b)) < FOLDED
    };
    let mut rest: Vec<_> = bases.iter().map(|&base| (base, across(base))).collect();
    while let Some((first, beyond)) = rest.pop() {
        let belongs =
            |&mut (base, other): &mut (&[u32], _)| other == beyond && (beyond.is_some() || folded(first, base));
        let group: Vec<_> = rest.extract_if(.., belongs).map(|pair| pair.0).chain([first]).collect();
        match outline(&group) {
            Some(corners) => faces.push(corners),
            None => group.iter().for_each(|base| faces.push(base.iter().copied())),
        }
    }
}

/// The corners round some polygons that turn alike, if that is one loop.
fn outline(polygons: &[&[u32]]) -> Option<Vec<u32>> {
    let all: BTreeSet<_> = polygons.iter().flat_map(|polygon| edges(polygon)).collect();
    let outer: Vec<_> = all.iter().copied().filter(|&(from, to)| !all.contains(&(to, from))).collect();
    let mut next: BTreeMap<_, _> = outer.iter().copied().collect();
    let start = outer.first()?.0;
    let corners: Vec<_> = std::iter::successors(Some(start), |corner| next.remove(corner)).skip(1).collect();
    (corners.len() == outer.len() && corners.last() == Some(&start)).then_some(corners)
}
