//! Diffusion within one band, by scattering and diffuse reflection.
//!
//! The error e of the returning values and their residual r satisfy e = r + f, where f is all the radiation that follows
//! from emitting r. Here f solves -∇·D∇f + κ(1 - a) f = κ a r, with the walls' share of r as a flux.

use std::sync::Arc;

use super::model::{Boundary, Model};
use crate::feedback::{Link, Part};
use crate::sparse::Multigrid;
use crate::vector::largest;

pub(crate) struct Band<'a> {
    model: Model<'a>,
    level: f64,
    weights: &'a [f64],
    multigrid: Arc<Multigrid>,
    boundaries: Vec<Boundary>,
    /// See [`Model::conductance`].
    conductance: f64,
}

/// The radiation that follows from a residual.
pub(crate) struct Response {
    /// J at each vertex.
    pub field: Vec<f64>,
    /// H/π at each wall node.
    pub walls: Vec<f64>,
    /// At each vertex, the power that the inexact solve has not accounted for.
    pub remainder: Vec<f64>,
    /// The largest change of a wall's net flux, as the J that would drive so much through the medium.
    pub flux: f64,
}

impl Response {
    pub fn at(&self, model: &Model, link: &Link) -> f64 {
        if link.part == Part::Volume { self.field[model.vertex(link)] } else { self.walls[link.node as usize] }
    }
}

impl<'a> Band<'a> {
    pub fn new(model: Model<'a>, band: usize) -> Self {
        let level = model.problem.levels()[band];
        let weights = model.weights(band);
        let (problem, [absorbed, lost]) = (model.problem, model.losses());
        let boundaries: Vec<_> =
            lost.iter().zip(model.wall_depths()).map(|(&loss, depth)| Model::boundary(loss, level * depth)).collect();
        let mut drains = vec![0.0; problem.vertices];
        for (index, node) in problem.volume.iter().enumerate() {
            drains[node.vertex as usize] += level * weights[index] * absorbed[index];
        }
        for (node, boundary) in problem.walls.iter().zip(&boundaries) {
            drains[node.vertex as usize] += node.area * boundary.conductance();
        }
        let diffusivity = |nodes: [usize; 4], found: &mut [f64]| {
            let mean = |value: &dyn Fn(usize) -> f64| 0.25 * nodes.map(value).iter().sum::<f64>();
            let extinction = level * mean(&|node| model.extinction(node));
            let thinness = Model::thinness(extinction * mean(&|node| model.elements.width(node)));
            let excess = decay_excess(mean(&|node| absorbed[node]));
            found[0] = model.diffusivity(extinction / (1.0 + thinness * excess));
        };
        let make = || Arc::new(Multigrid::new(model.elements.matrix(1, diffusivity, &drains)));
        let multigrid =
            model.feedback.multigrids.get(band).map_or_else(make, |kept| Arc::clone(kept.get_or_init(make)));
        let extinction = |node: usize| level * model.extinction(node);
        let conductance =
            model.conductance(|node| model.diffusivity(extinction(node)), |node| extinction(node) * absorbed[node]);
        Self { model, level, weights, multigrid, boundaries, conductance }
    }

    /// Turns the residual at the returning links into their error.
    pub fn correct(&self, residual: &mut [f64]) -> Response {
        let (model, problem) = (&self.model, self.model.problem);
        let (mut power, mut added) = (vec![0.0; problem.vertices], vec![0.0; problem.walls.len()]);
        for (link, residual) in model.feedback.returning.iter().zip(&*residual) {
            let (node, emitted) = (link.node as usize, model.feedback.share(link) * residual);
            match link.part {
                Part::Volume => power[model.vertex(link)] += self.level * self.weights[node] * emitted,
                _ => added[node] += emitted,
            }
        }
        let walls = || problem.walls.iter().zip(&self.boundaries).zip(&added);
        for ((node, boundary), added) in walls() {
            power[node.vertex as usize] += node.area * boundary.admittance() * added;
        }
        let field = self.multigrid.solve(&mut power);
        let flux = largest(walls().map(|((node, boundary), _)| boundary.conductance() * field[node.vertex as usize]));
        let walls = walls().map(|((node, boundary), &added)| boundary.irradiation(field[node.vertex as usize], added));
        let response = Response { walls: walls.collect(), field, remainder: power, flux: flux / self.conductance };
        model.feedback.returning.iter().zip(residual).for_each(|(link, value)| *value += response.at(model, link));
        response
    }

    /// The transpose of [`Self::correct`], on `weights` at the returning links. `others` are further weights on its
    /// [`Response`]. Returns the flux likewise.
    pub fn correct_transposed<'b>(&self, weights: &mut [f64], others: impl Iterator<Item = (&'b Link, f64)>) -> f64 {
        let (model, problem, returning) = (&self.model, self.model.problem, &self.model.feedback.returning);
        let (mut power, mut on_walls) = (vec![0.0; problem.vertices], vec![0.0; problem.walls.len()]);
        let mut add = |link: &Link, weight: f64| match link.part {
            Part::Volume => power[model.vertex(link)] += weight,
            _ => on_walls[link.node as usize] += weight,
        };
        returning.iter().zip(&*weights).for_each(|(link, &weight)| add(link, weight));
        others.for_each(|(link, weight)| add(link, weight));
        let walls = || problem.walls.iter().zip(&self.boundaries);
        for ((node, boundary), &weight) in walls().zip(&on_walls) {
            power[node.vertex as usize] += boundary.irradiation(weight, 0.0);
        }
        let field = self.multigrid.solve(&mut power);
        for (link, weight) in returning.iter().zip(weights) {
            let (node, field) = (link.node as usize, field[model.vertex(link)]);
            let by_emitted = match link.part {
                Part::Volume => self.level * self.weights[node] * field,
                _ => {
                    let boundary = &self.boundaries[node];
                    problem.walls[node].area * boundary.admittance() * field + boundary.irradiation(0.0, on_walls[node])
                }
            };
            *weight += model.feedback.share(link) * by_emitted;
        }
        largest(walls().map(|(node, boundary)| boundary.conductance() * field[node.vertex as usize])) / self.conductance
    }
}

/// By what share the diffusivity must exceed 1/3κ for the field to decay as transport does, where the share `absorbed`
/// of the extinction is absorption. Else the error deep in a shield would be missed by a factor that grows with depth.
///
/// Transport decays as exp(-νκx) with a artanh ν = ν, so 3κD = 3(1 - a)/ν². The polynomial has the slope of that at
/// a = 1 and its value at a = 0.
fn decay_excess(absorbed: f64) -> f64 {
    0.8 * absorbed + 1.2 * absorbed.powi(3)
}
