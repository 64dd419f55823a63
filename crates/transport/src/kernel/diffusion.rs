//! The rows of opaque cells, and of their nodes on walls.
//!
//! Where a cell is many mean free paths across, J - S = ∇·(∇S / 3κ) / κ, and all the physics is in that small
//! difference. A ray from a vertex would see only the kinks between its cells. So such a row is Galerkin's balance of
//! the node's hat, which keeps the energy whatever the mesh and the extinction, and is held in double precision.

use std::iter::once;

use nalgebra::Matrix3;

use super::matter::{Grey, Matter};
use super::{Kernel, layer};
use crate::accuracy::{DIFFUSION_RAMP, rise};
use crate::geometry::{Exact, gradients};
use crate::sight::mirrors::PARALLEL;
use crate::space::fit::Fit;
use crate::space::nodes::corner;

/// A first cell thinner than this resolves its boundary layer: the node would absorb 0.01% of the wall's power less.
const RESOLVED: f64 = 0.01;

/// The optical depths between which the node at an edge comes to stand for its layer. In thinner cells most of its light is
/// from afar, and has no layer.
const EDGE_RAMP: [f32; 2] = [0.1, 0.6];

/// A cell conducts by its mean extinction, but a thin neighbour's source function need not be near J. So it counts
/// for this many times its extinction: a row is all diffusion only if its neighbours' cells are about a free path across.
const NEIGHBOUR: f64 = 8.0;
/// The optical depths of a cell between which the rays' weights, once bent, cease to damp a rough source.
const UNDAMPED_RAMP: [f32; 2] = [DIFFUSION_RAMP[1], 2.0 * DIFFUSION_RAMP[1]];

/// A weight below this share of the largest is rounding, as across the diagonals of a cube.
const ROUNDING: f64 = 1e-5;

/// Columns with their entries.
pub(super) type Stencil = Vec<(u32, f64)>;

/// A corner of a cell of a hat.
struct Corner {
    node: u32,
    cell: usize,
    /// From the hat's vertex.
    offset: Exact,
    /// The gradient of its own hat, times the cell's volume, and that of the hat which it is in.
    slope: Exact,
    own: Exact,
}

/// A volume node, in one band. Only one that is alone at its vertex has stencils.
pub(super) struct Hat<'a> {
    kernel: &'a Kernel<'a>,
    matter: &'a Matter<'a>,
    node: usize,
    vertex: u32,
    level: f64,
    /// The least extinction of its cells: see also [`NEIGHBOUR`].
    least: f64,
}

impl<'a> Hat<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, node: usize, Grey { matter, level }: Grey<'a>) -> Self {
        let (vertex, level) = (kernel.layout.nodes.volume[node].vertex, f64::from(level));
        let least = |(vertex, node): (u32, usize)| {
            let around =
                kernel.volume_graph.of(node).iter().map(|&other| NEIGHBOUR * kernel.extinction(matter, other as usize));
            let cells = cells(kernel, vertex, node).map(|cell| mean(matter, cell));
            around.chain(cells).fold(kernel.extinction(matter, node), f64::min)
        };
        Self {
            kernel,
            matter,
            node,
            vertex,
            level,
            least: level * copies(kernel, node).map(least).fold(f64::MAX, f64::min),
        }
    }

    /// How far its row is the diffusion equation's, from 0 to 1.
    pub(super) fn diffusion(&self) -> f64 {
        rise(self.least * f64::from(self.kernel.layout.spacing[self.vertex as usize].thickness), DIFFUSION_RAMP)
    }

    /// Whether it is on a wall that is not a plane of symmetry.
    pub(super) fn is_on_wall(&self) -> bool {
        self.kernel.layout.nodes.wall_at(self.vertex).any(|node| self.kernel.absorptances[node] > 0.0)
    }

    /// Whether walls meet at it.
    pub(super) fn is_on_edge(&self) -> bool {
        self.kernel.layout.nodes.wall_at(self.vertex).len() > 1
    }

    fn extinction(&self) -> f64 {
        self.level * self.kernel.extinction(self.matter, self.node)
    }

    fn volume(&self) -> f64 {
        let layout = self.kernel.layout;
        copies(self.kernel, self.node).map(|(_, node)| layout.nodes.volume[node].volume).sum::<f64>()
            / layout.frame.length.powi(3)
    }

    /// The wall nodes of all its copies, but for the periodic ones.
    fn walls(&self) -> impl Iterator<Item = usize> + '_ {
        let vertices = once(&self.vertex).chain(self.kernel.periods.others(self.vertex));
        let all = vertices.flat_map(|&vertex| self.kernel.layout.nodes.wall_at(vertex));
        all.filter(|&wall| self.kernel.periods.jump(self.kernel.layout.nodes.wall[wall].wall as usize).is_none())
    }

    /// Each corner of each of its cells.
    fn corners(&self) -> impl Iterator<Item = Corner> + '_ {
        let Kernel { mesh, layout, vertices, .. } = self.kernel;
        let of_copy = move |(vertex, own): (u32, usize)| {
            cells(self.kernel, vertex, own).flat_map(move |cell| {
                let places = mesh.tetrahedra[cell].map(|vertex| vertices[vertex as usize]);
                let (slopes, at) = (gradients(places), corner(&mesh.tetrahedra[cell], vertex));
                let volume = mesh.tetrahedron_volume(cell) / layout.frame.length.powi(3);
                (0..4).map(move |k| Corner {
                    node: if k == at { self.node as u32 } else { layout.nodes.corners[cell][k] },
                    cell,
                    offset: places[k] - places[at],
                    slope: slopes[k] * volume,
                    own: slopes[at],
                })
            })
        };
        copies(self.kernel, self.node).flat_map(of_copy)
    }

    /// The weights on the neighbours' source functions, less its own, of the flux that they send it.
    fn conduction(&self) -> impl Iterator<Item = (u32, f64)> + '_ {
        let scale = -1.0 / (3.0 * self.level * self.extinction() * self.volume());
        self.corners()
            .map(move |Corner { node, cell, slope, own, .. }| (node, scale * slope.dot(&own) / mean(self.matter, cell)))
    }

    /// The entries for `own` times its source function, and weights on the differences of others from it.
    fn stencil(&self, own: f64, differences: impl Iterator<Item = (u32, f64)>) -> Stencil {
        let mut weights: Vec<(u32, f64)> = differences.filter(|&(node, _)| node as usize != self.node).collect();
        weights.sort_by_key(|&(node, _)| node);
        let sum = |same: &[(u32, f64)]| (same[0].0, same.iter().map(|(_, weight)| weight).sum::<f64>());
        let mut weights: Vec<(u32, f64)> = weights.chunk_by(|a, b| a.0 == b.0).map(sum).collect();
        let largest = weights.iter().fold(0.0, |largest, (_, weight)| weight.abs().max(largest));
        weights.retain(|(_, weight)| weight.abs() > ROUNDING * largest);
        weights.push((self.node as u32, own - weights.iter().map(|(_, weight)| weight).sum::<f64>()));
        let entry = |(node, weight): (u32, f64)| {
            (self.kernel.columns[0][node as usize], weight / self.kernel.extinction(self.matter, node as usize))
        };
        weights.into_iter().map(entry).collect()
    }

    /// Its share of the row of a node inside the medium, whose rays found weights with this `total` and first `moment`.
    pub(super) fn inside(&self, total: f64, moment: Exact, fit: &Fit) -> Stencil {
        let (share, conduction) = (self.diffusion(), self.conduction().collect::<Vec<_>>());
        let drift: Exact = self.corners().zip(&conduction).map(|(corner, (_, weight))| corner.offset * *weight).sum();
        let weights = fit.weights(self.cut_off(total, moment - drift), &self.irregularity());
        self.stencil(share * total, conduction.into_iter().chain(weights).map(|(node, weight)| (node, share * weight)))
    }

    /// The second moment that the balance lacks to be exact for quadratics: on an irregular mesh it is so on average.
    ///
    /// That is found for a uniform medium, and scaled to the cell that conducts least, which it must not outweigh.
    fn irregularity(&self) -> Matrix3<f64> {
        let (mut missing, mut densest) = (Matrix3::identity() * 2.0, self.extinction());
        for Corner { cell, offset, slope, own, .. } in self.corners() {
            missing += offset * offset.transpose() * (slope.dot(&own) / self.volume());
            densest = densest.max(self.level * mean(self.matter, cell));
        }
        missing / (3.0 * self.extinction() * densest)
    }

    /// The part of a first `moment` of the rays that is there because a wall or another region ends them.
    ///
    /// The row keeps the light from beyond. Without this moment, which offsets it, a linear source would not be in
    /// balance a cell from a wall: 4% of the flux would be lost where cells are five mean free paths across.
    fn cut_off(&self, total: f64, mut moment: Exact) -> Exact {
        let (nodes, spacing) = (&self.kernel.layout.nodes, &self.kernel.layout.spacing[self.vertex as usize]);
        // The moment across a mirror is that of its folded paths. Each normal is made square to those before it.
        let mut mirrors: Vec<Exact> = Vec::new();
        for wall in self.walls() {
            let across = |normal: Exact, other: &Exact| normal - other * other.dot(&normal);
            mirrors.extend(mirrors.iter().fold(nodes.wall[wall].normal.into(), across).try_normalize(PARALLEL));
        }
        mirrors.iter().for_each(|normal| moment -= normal * normal.dot(&moment));
        // No more is due to what lies beyond than its share of the row, at the distance from which it can come.
        let beyond = (1.0 - total).clamp(0.0, (-self.least * f64::from(spacing.finest)).exp());
        moment.cap_magnitude(beyond * f64::from(spacing.radius))
    }

    /// Its share of the medium's part of J at a vertex where walls meet, whose rays found weights with this `total`.
    ///
    /// They start a little way off the walls, which can be many free paths, and those that a mirror sends back start
    /// elsewhere again. The light comes from one free path off the vertex, in the directions that the medium fills.
    pub(super) fn at_edge(&self, total: f64, fit: &Fit) -> Stencil {
        let Kernel { mesh, vertices, cells, .. } = self.kernel;
        let (mut solid_angle, mut directions) = (0.0, Exact::zeros());
        for corners in cells.star.of(self.vertex as usize).iter().map(|&cell| mesh.tetrahedra[cell as usize]) {
            let (own, apex) = (corner(&corners, self.vertex), vertices[self.vertex as usize]);
            let [a, b, c] = [1, 2, 3].map(|k| (vertices[corners[(own + k) % 4] as usize] - apex).normalize());
            let triple = a.cross(&b).dot(&c);
            solid_angle += 2.0 * triple.abs().atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a));
            // The directions in a cone add up to its sides' inward normals, each times half its angle.
            let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| from.cross(&to).normalize() * from.angle(&to));
            directions += sides.iter().sum::<Exact>() * (0.5 * triple.signum());
        }
        let (weight, path) = (total * self.diffusion(), self.extinction().recip());
        let moment = Matrix3::identity() * (weight * path * path * 2.0 / 3.0);
        self.stencil(weight, fit.weights(directions * (weight * path / solid_angle), &moment))
    }

    /// The first two moments of where the light starts that reaches a wall with this normal, weighed by the cosine.
    ///
    /// A source function that rises by g in a mean free path gives an irradiation over π of S + 2g/3.
    fn arriving(&self, normal: Exact) -> (Exact, Matrix3<f64>) {
        let path = self.extinction().recip();
        (normal * (path * 2.0 / 3.0), (Matrix3::identity() + normal * normal.transpose()) * (0.5 * path * path))
    }

    /// Its share of the irradiation over π of a wall node at its vertex.
    ///
    /// This is what [`Self::at_wall`] takes from the medium. Rays would find the same but for a term as large as the
    /// whole flux, which a wall that gives back what it gets would make or lose.
    pub(super) fn irradiation(&self, wall: usize, fit: &Fit) -> Stencil {
        let (share, (along, moment)) =
            (self.diffusion(), self.arriving(self.kernel.layout.nodes.wall[wall].normal.into()));
        self.stencil(share, fit.weights(along * share, &(moment * share)))
    }

    /// What drives a node on a wall in opaque cells: it exchanges with the wall what arrives and what leaves, as in Marshak's
    /// condition. This stands for a share [`Self::diffusion`] of the mean intensity at its vertex.
    pub(super) fn at_wall(&self, fit: &Fit) -> Stencil {
        let Kernel { layout, absorptances, columns, cells, .. } = self.kernel;
        let (share, extinction) = (self.diffusion(), self.extinction());
        if share == 0.0 {
            return Vec::new();
        }
        let (mut own, mut walls, mut outwards, mut spread) = (share, Vec::new(), Exact::zeros(), Matrix3::zeros());
        for node in self.walls() {
            let (exchange, absorptance) =
                (share * self.area(node) / (4.0 * extinction * self.volume()), absorptances[node]);
            // The wall takes its share of what arrives, and gives what it emits.
            let (along, moment) = self.arriving(layout.nodes.wall[node].normal.into());
            own -= exchange * absorptance;
            outwards -= along * (exchange * absorptance);
            spread -= moment * (exchange * absorptance);
            walls.extend([(columns[1][node], exchange), (columns[1][node] + cells.cosine_shift, exchange * 2.0 / 3.0)]);
        }
        let conducted = self.conduction().map(|(node, weight)| (node, share * weight));
        [self.stencil(own, conducted.chain(fit.weights(outwards, &spread))), walls].concat()
    }

    fn area(&self, wall: usize) -> f64 {
        self.kernel.layout.nodes.wall[wall].area / self.kernel.layout.frame.length.powi(2)
    }

    /// What drives it in thinner cells: a stencil, and a factor on the mean intensity at its vertex. That alone would not keep
    /// the energy of the [boundary layer](layer). `found` is what the vertex's rays put on each column.
    pub(super) fn in_layer(&self, found: &[f32]) -> (Stencil, f64) {
        let Kernel { layout, absorptances, columns, cells, .. } = self.kernel;
        let walls = || layout.nodes.wall_at(self.vertex).filter(|&wall| absorptances[wall] > 0.0);
        let is_flat = walls().count() == 1;
        // The share of the vertex's view that a wall fills.
        let seen =
            |wall: usize| if is_flat { 0.5 } else { f64::from(found[columns[1][wall] as usize]).clamp(0.0, 0.5) };
        // At an edge, that of the flat wall whose node would take as much.
        let volume = layout.nodes.volume[self.node].volume / layout.frame.length.powi(3);
        let depth = 4.0 * self.least * volume * walls().map(seen).sum::<f64>()
            / walls().map(|wall| self.area(wall)).sum::<f64>();
        let share =
            (1.0 - self.diffusion()) * if is_flat { f64::from(depth > RESOLVED) } else { rise(depth, EDGE_RAMP) };
        if share == 0.0 {
            return (Vec::new(), 1.0);
        }
        let [mut second, mut third] = layer::corrections(depth);
        // At an edge the layers overlap, and their terms would leave little but the rays' noise. So all of J - S is scaled.
        let scaled = if is_flat { 0.0 } else { std::mem::take(&mut second) };
        third -= 0.5 * scaled;

        let (mut own, mut emitted, mut shift) = (-share * scaled, Vec::new(), Exact::zeros());
        for wall in walls() {
            let ([second, third], column) = ([second, third].map(|added| added * share * seen(wall)), columns[1][wall]);
            // What the wall mirrors has the medium's value, and the opposite of its slope.
            own -= second * absorptances[wall];
            shift += Exact::from(layout.nodes.wall[wall].normal) * (third * (2.0 - absorptances[wall]));
            emitted.extend([(column, second), (column + cells.cosine_shift, third)]);
        }
        let shift = shift / (self.extinction() * 4.0 * self.volume());
        let shifted = self.corners().map(|Corner { node, slope, .. }| (node, slope.dot(&shift)));
        ([self.stencil(own, shifted), emitted].concat(), 1.0 + scaled * share / (1.0 - self.diffusion()))
    }
}

/// The share of a node's curvature by which rows are bent.
///
/// In an opaque cell the bend all but cancels the rays' weights, and what is left has either sign. Diffusion takes over
/// before that, unless the extinction falls steeply within a cell. There the source stays linear.
pub(super) fn smoothness(kernel: &Kernel, node: usize, band @ Grey { matter, level }: Grey) -> f64 {
    let thickness = kernel.layout.spacing[kernel.layout.nodes.volume[node].vertex as usize].thickness;
    let undamped = rise(f64::from(level * thickness) * kernel.extinction(matter, node), UNDAMPED_RAMP);
    if undamped > 0.0 { 1.0 - undamped * (1.0 - Hat::new(kernel, node, band).diffusion()) } else { 1.0 }
}

/// A node with its vertex, and those across periodic walls, whose cells complete its hat.
fn copies<'a>(Kernel { layout, periods, .. }: &'a Kernel, node: usize) -> impl Iterator<Item = (u32, usize)> + 'a {
    let (vertex, nodes) =
        (layout.nodes.volume[node].vertex, |&twin: &u32| layout.nodes.volume_at(twin).map(move |node| (twin, node)));
    once((vertex, node)).chain(periods.others(vertex).iter().flat_map(nodes))
}

/// The cells at a vertex that are its node's.
fn cells<'a>(kernel: &'a Kernel, vertex: u32, node: usize) -> impl Iterator<Item = usize> + 'a {
    let all = kernel.cells.star.of(vertex as usize).iter().map(|&cell| cell as usize);
    all.filter(move |&cell| kernel.layout.nodes.corners[cell].contains(&(node as u32)))
}

/// A cell's extinction at level 1.
fn mean(matter: &Matter, cell: usize) -> f64 {
    matter.medium.corners[cell].iter().copied().map(f64::from).sum::<f64>() / 4.0
}
