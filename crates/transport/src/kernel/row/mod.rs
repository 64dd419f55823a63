//! The near part of one row: what its rays find, made exact for a quadratic source.

mod bend;
mod hat;

use hrad_hmatrix::LEAF;
use nalgebra::Matrix3;

use super::diffusion::{Hat, Stencil};
use super::matter::Grey;
use super::rays::{Cast, Deposit, Origin, Touched, Walker, Window};
use super::targets::{Role, Target};
use super::{Kernel, Opacity, ridge};
use crate::accuracy::{GRADUAL_RAMP, RADIUS, THIN_CELL, Tuning};
use crate::geometry::{Exact, Point};
use crate::space::fit::Fit;
use crate::space::layout::Part;

/// An entry with more of its row than this is kept in `f64`: in an opaque medium the row's own is all but 1, and
/// the physics is in what it lacks.
const LARGE_ENTRY: f32 = 0.12;
/// Rings of directions where opaque matter may be seen from afar: 2,400 rays find its outline to about 1%.
const BARE_RINGS: f32 = 20.0;
/// Longer than any path that ends on a wall with no more than the listed images, in the frame.
const ENDLESS: f32 = 1e3;

/// The bands that are assembled together, and how.
#[derive(Clone, Copy)]
pub(crate) struct Bands<'a> {
    /// Those of one medium are together.
    pub(crate) list: &'a [Grey<'a>],
    pub(crate) opacity: Opacity,
    /// Whether sources are linear in each element, which leaves no weight negative.
    pub(crate) linear: bool,
}

/// The entries of one row and one band that are not rounded.
#[derive(Clone, Default)]
pub(crate) struct Sparse {
    pub(crate) own: Stencil,
    /// On a wall: these, plus the row times `1 - replaced`, drive a vertex's node or are a wall node's irradiation.
    pub(crate) driving: Stencil,
    pub(crate) replaced: f64,
}

/// Makes rows, one after another.
pub(crate) struct Row<'a> {
    kernel: &'a Kernel<'a>,
    bands: Bands<'a>,
    window: Window,
    tuning: &'a Tuning,
    pub(crate) walker: Walker<'a>,
    /// For the wall nodes that are `bent`, the second moment that the linear source lacks.
    moments: Vec<Matrix3<f64>>,
    bent: Touched,
    /// Memory for the slots whose curvature is added, with their weights.
    curved: Vec<(usize, f32)>,
    /// By band, the second moment of the volume's weights that a hat's row has moved to its vertex.
    referred: Vec<Matrix3<f64>>,
    /// By band.
    pub(crate) sparse: Vec<Sparse>,
}

impl<'a> Row<'a> {
    pub(crate) fn new(kernel: &'a Kernel<'a>, tuning: &'a Tuning, bands: Bands<'a>) -> Self {
        let (columns, walls) = (kernel.layout.slot_columns(Part::Cosine).end, kernel.layout.nodes.wall.len());
        Self {
            kernel,
            bands,
            window: Window {
                tail: false,
                reversed: None,
                per_radius: tuning.reach.recip(),
                horizon: kernel.sight.images.horizon,
                per_reach: None,
            },
            tuning,
            walker: Walker::new(&kernel.cells, bands.list, columns, tuning.deepest),
            moments: vec![Matrix3::zeros(); walls],
            bent: Touched::new(walls),
            curved: Vec::new(),
            referred: vec![Matrix3::zeros(); bands.list.len()],
            sparse: vec![Sparse::default(); bands.list.len()],
        }
    }

    /// Fills [`Self::sparse`], and hands over the other entries: a leaf of columns, the band, the entries, and their
    /// share of the row.
    pub(crate) fn make(&mut self, target: &Target, mut take: impl FnMut(usize, usize, [f32; LEAF], f32)) {
        let floor = THIN_CELL * RADIUS / self.kernel.layout.spacing[target.origin.vertex as usize].reach;
        self.walker.deposit.floor = floor;
        self.sparse.fill(Sparse::default());
        match target.role {
            Role::Hat(node) => self.cast_over_hat(target, node as usize),
            _ => self.cast(target, target.origin, target.axes, 1.0),
        }
        self.walker.deposit.sort();
        if !self.bands.linear {
            let nodes = self.kernel.layout.nodes.volume_at(target.origin.vertex);
            let fits: Vec<(usize, Fit)> = nodes.map(|node| (node, self.kernel.fit(node))).collect();
            let grain = bend::Grain::new(self.kernel, target.origin.vertex);
            for band in 0..self.bands.list.len() {
                self.bend_walls(band);
                self.bend_sources(band);
                self.bend_volume(band, (target, grain), &fits);
                if let (Role::Vertex, [(node, fit)]) = (target.role, &fits[..]) {
                    self.diffuse(band, target, *node, fit);
                }
            }
        }

        let volume = self.kernel.layout.slot_columns(Part::Volume);
        self.walker.deposit.drain(|leaf, band, sums| {
            if sums.iter().fold(true, |none, &sum| none & (sum == 0.0)) {
                return;
            }
            let (first, Grey { matter, level }, mut entries) = (LEAF * leaf, self.bands.list[band], *sums);
            let mut factors = [1.0; LEAF];
            if volume.contains(&first) {
                factors = std::array::from_fn(|k| level / level.mul_add(matter.unit[first + k], floor));
            }
            if sums.iter().fold(false, |any, &sum| any | (sum > LARGE_ENTRY)) {
                for (k, entry) in entries.iter_mut().enumerate().filter(|(_, entry)| **entry > LARGE_ENTRY) {
                    self.sparse[band].own.push(((first + k) as u32, f64::from(std::mem::take(entry) * factors[k])));
                }
            }
            let share = entries.iter().map(|entry| entry.abs()).sum();
            if share > 0.0 && !self.kernel.silent[leaf] {
                take(leaf, band, std::array::from_fn(|k| entries[k] * factors[k]), share);
            }
        });
    }

    /// Passes the row just made, of a wall node or of its hat, to the diffusion equation as far as the cells are opaque.
    pub(crate) fn diffuse_wall(&mut self, target: &Target) {
        let (kernel, mut fit) = (self.kernel, None);
        let nodes = kernel.layout.nodes.volume_at(target.origin.vertex);
        if self.bands.linear || self.bands.opacity == Opacity::Thin || nodes.len() > 1 {
            return;
        }
        let wall = if let Role::Hat(node) = target.role { node } else { target.row };
        for (&band, sparse) in self.bands.list.iter().zip(&mut self.sparse) {
            let hat = Hat::new(kernel, nodes.start, band);
            sparse.replaced = hat.diffusion();
            if sparse.replaced > 0.0 {
                sparse.driving = hat.irradiation(wall as usize, fit.get_or_insert_with(|| kernel.fit(nodes.start)));
            }
        }
    }

    fn cast(&mut self, target: &Target, origin: Origin, axes: [Point; 3], weight: f32) {
        let (mut rings, mut limit) = (target.rings, target.reach);
        if self.bands.opacity == Opacity::Gradual {
            (limit, self.window.per_reach) = (limit * GRADUAL_RAMP[1], Some(target.end.sharpness));
        } else if self.bands.opacity != Opacity::Thin {
            limit = limit.max(self.window.horizon.min(ENDLESS));
        }
        if self.bands.opacity == Opacity::Bare {
            rings = rings.map(|rings| rings.max(BARE_RINGS * self.tuning.rings * weight.sqrt()));
        }
        let directions = self.kernel.rules.get(target.cover, rings[0], rings[1]);
        let (window, max_bounces) = (self.window, self.kernel.max_bounces);
        let cast = Cast {
            origin,
            directions: &directions,
            axes,
            window,
            weight,
            limit,
            closure: None,
            max_bounces,
            is_rough: false,
        };
        self.walker.cast(self.kernel.mesh, &cast);
    }

    /// Passes the weights of the node's own region to the diffusion equation, as far as its cells are opaque.
    fn diffuse(&mut self, band: usize, target: &Target, node: usize, fit: &Fit) {
        let (hat, sparse) = (Hat::new(self.kernel, node, self.bands.list[band]), &mut self.sparse[band]);
        let diffusion = hat.diffusion();
        if hat.is_on_wall() {
            let (layer, kept) = hat.in_layer(&self.walker.deposit.bands[band].columns);
            let (mut unseen, share) =
                ridge::unseen(self.kernel, node, self.bands.list[band], target.origin.lift.cast());
            unseen.iter_mut().for_each(|(_, entry)| *entry *= kept);
            sparse.driving = [hat.at_wall(fit), layer, unseen].concat();
            sparse.replaced = diffusion + (1.0 - kept) * (1.0 - diffusion) + kept * share;
            if diffusion > 0.0 && hat.is_on_edge() {
                let (total, _) = self.take_region(band, node, diffusion as f32);
                self.sparse[band].own = hat.at_edge(total, fit);
            }
        } else if diffusion > 0.0 {
            let (total, moment) = self.take_region(band, node, diffusion as f32);
            self.sparse[band].own = hat.inside(total, moment, fit);
        }
    }

    /// Takes away a `share` of the weights on a node's region. Returns their sum and first moment before that.
    fn take_region(&mut self, band: usize, node: usize, share: f32) -> (f64, Exact) {
        let (layout, Deposit { bands, leaves, floor, .. }) = (self.kernel.layout, &mut self.walker.deposit);
        let region = |slot: usize| layout.nodes.volume[layout.volume_tree.point(slot)].region;
        let (mut total, mut moment, centre) = (0.0, Exact::zeros(), self.kernel.place(node as u32));
        leaves.list.sort_unstable();
        for first in leaves.list.iter().map(|&leaf| LEAF * leaf as usize) {
            if first < layout.volume_tree.slots() && region(first) == layout.nodes.volume[node].region {
                for (slot, sum) in
                    (first..).zip(&mut bands[band].columns[first..first + LEAF]).filter(|(_, sum)| **sum != 0.0)
                {
                    let extinction = self.bands.list[band].level * self.bands.list[band].matter.unit[slot];
                    let weight = f64::from(*sum * extinction / (extinction + *floor));
                    total += weight;
                    let step = self.kernel.vertices[layout.vertex(Part::Volume, slot)] - centre;
                    moment += self.kernel.periods.shortest(step) * weight;
                    *sum *= 1.0 - share;
                }
            }
        }
        (total, moment)
    }
}
