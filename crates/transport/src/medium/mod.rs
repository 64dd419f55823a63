//! The extinction, in the cheapest form that is right for it.
//!
//! Rays in the cells use a linear function in each cell. The far field needs the mean along any segment, and gets it
//! as a sum of up to three parts: constants inside closed surfaces, a profile along one direction, and a grid.

mod boxes;
mod cuts;
mod grid;
mod pieces;
mod profile;
mod strata;

use fearless_simd::{f32x16, prelude::*};
use hrad_mesh::Mesh;
use rayon::prelude::*;

pub(crate) use self::boxes::Boxes;
use self::grid::Grid;
use self::pieces::Pieces;
use self::profile::Profile;
pub(crate) use self::strata::Strata;
use crate::geometry::{Exact, Frame, Point};
use crate::simd::{Ends, Wide};
use crate::space::projection::{Field, gauss_point, sample_cells, to_corners};
use crate::{Nodes, Projector, Sample};

/// The least extinction, in the frame. A vacuum keeps this much, so that it has the temperature of a trace of matter.
const FLOOR: f64 = 1e-10;

/// The extinction of a mesh's medium, at level 1.
pub struct Medium {
    /// At each tetrahedron's corners, in the frame.
    pub(crate) corners: Vec<[f32; 4]>,
    nodes: Vec<f64>,
    largest_cell_depth: f64,
    pieces: Option<Pieces>,
    profile: Profile,
    grid: Option<Grid>,
}

/// The extinction and its samples, in the frame.
struct Sampled<'a> {
    mesh: &'a Mesh,
    vertices: &'a [Exact],
    field: Field<'a>,
    /// At each tetrahedron's Gauss points.
    values: &'a [[f64; 4]],
}

impl Sampled<'_> {
    fn corners(&self, cell: usize) -> [Exact; 4] {
        self.mesh.tetrahedra[cell].map(|corner| self.vertices[corner as usize])
    }

    /// A tetrahedron's Gauss points, with their values.
    fn samples(&self, cell: usize) -> [(Exact, f64); 4] {
        let corners = self.corners(cell);
        let ([own, other, ..], sum) = (gauss_point(0), corners.iter().sum::<Exact>());
        std::array::from_fn(|k| (sum * other + corners[k] * (own - other), self.values[cell][k]))
    }

    fn at(&self, cell: usize, weights: [f64; 4]) -> f64 {
        (self.field)(&Sample::new(self.mesh, cell, &self.mesh.tetrahedra[cell], weights))
    }
}

impl Medium {
    /// Samples an extinction, which must be finite and not negative, and finds out what kind it is.
    pub fn new(mesh: &Mesh, nodes: &Nodes, extinction: &(dyn Fn(&Sample) -> f64 + Sync)) -> Self {
        Self::sampled(mesh, nodes, extinction, |field| nodes.project_volume(mesh, field))
    }

    /// The same, and faster for each of many media if they share a `projector` that [keeps its fits](Projector::keeping_fits).
    pub fn projected(
        mesh: &Mesh,
        nodes: &Nodes,
        projector: &Projector<4>,
        extinction: &(dyn Fn(&Sample) -> f64 + Sync),
    ) -> Self {
        Self::sampled(mesh, nodes, extinction, |field| projector.project(field))
    }

    fn sampled(mesh: &Mesh, nodes: &Nodes, extinction: Field, project: impl FnOnce(Field) -> Vec<f64>) -> Self {
        let frame = Frame::new(mesh);
        let vertices = frame.vertices(mesh);
        let field = |sample: &Sample| (extinction(sample) * frame.length).clamp(FLOOR, 1e20);
        let mut values = sample_cells(mesh, &field);
        let corners: Vec<[f32; 4]> =
            values.par_iter().map(|&values| to_corners(values).map(|k| k.max(FLOOR) as f32)).collect();
        let at_nodes = match values.as_flattened().iter().all(|&value| value == values[0][0]) {
            true => vec![values[0][0] / frame.length; nodes.volume.len()],
            false => project(&|sample| field(sample) / frame.length),
        };

        let sampled = Sampled { mesh, vertices: &vertices, field: &field, values: &values };
        let largest_cell_depth =
            (0..values.len()).into_par_iter().map(|cell| cell_depth(&sampled, cell)).reduce(|| 0.0, f64::max);
        let (mut profile, mut complete) = Profile::fit(&sampled);
        let pieces = if complete { None } else { Pieces::find(&sampled) };
        let offset = |cell: usize| pieces.as_ref().map_or(0.0, |(_, offsets)| offsets[cell]);
        let rest = |sample: &Sample| field(sample) - offset(sample.element);
        values.iter_mut().enumerate().for_each(|(cell, values)| *values = values.map(|value| value - offset(cell)));
        let sampled = Sampled { mesh, vertices: &vertices, field: &rest, values: &values };
        if pieces.is_some() {
            (profile, complete) = Profile::fit(&sampled);
        }
        let grid = if complete { None } else { Grid::new(&sampled, &profile) };
        Self { corners, nodes: at_nodes, largest_cell_depth, pieces: pieces.map(|(pieces, _)| pieces), profile, grid }
    }

    /// The extinction at each volume node, per unit of the mesh's length. It is never quite zero.
    pub fn at_nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The largest optical depth across a cell, taken as a cube of six tetrahedra.
    pub fn largest_cell_depth(&self) -> f64 {
        self.largest_cell_depth
    }

    /// Whether any cell is more than a mean free path across, in the band of this level.
    pub fn has_thick_cells(&self, level: f64) -> bool {
        level * self.largest_cell_depth > 1.0
    }

    /// What kind of field it was found to be.
    pub fn kind(&self) -> &'static str {
        match (&self.pieces, &self.grid) {
            (None, None) if self.profile.is_uniform() => "uniform",
            (None, None) => "layered",
            (Some(_), None) if self.profile.is_uniform() => "uniform by region",
            (Some(_), None) => "layered by region",
            (_, Some(_)) => "general",
        }
    }

    /// Whether it has jumps or lumps, which give the kernel creases.
    pub(crate) fn is_uneven(&self) -> bool {
        self.pieces.is_some() || self.grid.is_some()
    }

    /// Whether each mean takes many samples.
    pub(crate) fn is_sampled(&self) -> bool {
        self.grid.is_some()
    }

    /// Whether its profile stays the same along a direction of length 1.
    pub(crate) fn symmetric(&self, direction: &Point) -> bool {
        self.profile.symmetric(direction)
    }

    /// Its jumps and their images in these mirrors, if they are a few boxes and it has no lumps.
    pub(crate) fn boxes(&self, mirrors: &[(Point, f32)]) -> Option<Boxes> {
        match (&self.pieces, &self.grid) {
            (Some(Pieces::Flat(cuts)), None) => Boxes::new(cuts, mirrors),
            _ => None,
        }
    }

    /// Where some ends of paths are in its layers, if it is nothing but layers.
    pub(crate) fn strata(&self, ends: &Ends) -> Option<Vec<Strata>> {
        if self.is_uneven() { None } else { self.profile.strata(ends) }
    }

    /// The same as [`Self::mean`] along straight lines to images, if it is not uneven or has these `boxes`.
    #[inline(always)]
    pub(crate) fn mean_unfolded<S: Simd>(
        &self,
        simd: S,
        boxes: Option<&Boxes>,
        start: Wide<S>,
        step: Wide<S>,
    ) -> f32x16<S> {
        let mean = self.profile.mean(simd, start, step);
        let mean = if let Some(boxes) = boxes { mean + boxes.mean(simd, start, step) } else { mean };
        mean.max(0.0)
    }

    /// The mean extinction along segments.
    #[inline(always)]
    pub(crate) fn mean<S: Simd>(&self, simd: S, start: Wide<S>, step: Wide<S>) -> f32x16<S> {
        let mut mean = self.profile.mean(simd, start, step);
        if let Some(pieces) = &self.pieces {
            mean += pieces.mean(simd, start, step);
        }
        if let Some(grid) = &self.grid {
            mean += simd.vectorize(
                #[inline(always)]
                || grid.mean(simd, start, step),
            );
        }
        mean.max(0.0)
    }
}

fn cell_depth(sampled: &Sampled, cell: usize) -> f64 {
    let [a, b, c, d] = sampled.corners(cell);
    (b - a).cross(&(c - a)).dot(&(d - a)).cbrt() * sampled.values[cell].iter().sum::<f64>() / 4.0
}
