//! The sources as the far field sees them: points with a mass, and how much a cluster of them can matter.

use std::f32::consts::TAU;

use hrad_hmatrix::ClusterTree;

use crate::Layout;
use crate::geometry::images::Image;
use crate::geometry::{Bounds, Point, scramble};
use crate::layout::Part;
use crate::points::Roughness;
use crate::simd::{End, Ends};

#[derive(Clone, Copy, Default)]
struct Moments {
    /// The volume or the area.
    mass: f32,
    /// The area along the normal.
    facing: Point,
    /// The largest cluster above it that has one group.
    group: usize,
}

pub(crate) struct Sources<'a> {
    pub(crate) tree: &'a ClusterTree,
    pub(crate) ends: Ends,
    /// For each slot, two points, on opposite sides of it, at which lines of sight end.
    pub(crate) lookouts: Vec<[Point; 2]>,
    pub(crate) walls: bool,
    moments: Vec<Moments>,
}

impl<'a> Sources<'a> {
    pub(crate) fn new(layout: &'a Layout, part: Part) -> Self {
        let (tree, walls) = (layout.tree(part), part != Part::Volume);
        // On a grid, whole rows of lines run along a face or graze an edge exactly, and would all fall on one side.
        let aside = |slot: usize, normal: Point| {
            let node = tree.point(slot);
            let vertex = if walls { layout.nodes.wall[node].vertex } else { layout.nodes.volume[node].vertex };
            let step =
                Point::from([0, 1, 2].map(|k| scramble(3 * node as u64 + k) - 0.5)).map(|x| x + 0.5f32.copysign(x));
            (step - normal * (step.dot(&normal) / normal.norm_squared().max(1e-6)))
                * layout.spacing[vertex as usize].finest
        };
        let end = |slot: usize| {
            let (node, weight) = (tree.point(slot), layout.mass(part, slot) as f32);
            let end = if walls {
                let Roughness { mean, grain } = layout.wall_roughness[node];
                End { point: layout.wall_points[node].into(), normal: mean.into(), grain: grain.into(), weight }
            } else {
                End { point: layout.volume_points[node].into(), weight, ..End::default() }
            };
            End { point: end.point + aside(slot, end.normal) * 4e-3, ..end }
        };
        let ends = Ends::new((0..tree.slots()).map(end));
        let lookout = |slot: usize| {
            let End { point, normal, weight, .. } = ends.get(slot);
            // A rough node's faces rise above its vertex, and can be in view when that is not.
            let rise = 0.2 * ((1.0 - 2e-5 - normal.norm_squared()).max(0.0) * weight).sqrt();
            [0.05, -0.05].map(|side| point + normal * rise + aside(slot, normal) * side)
        };
        let lookouts = (0..tree.slots()).map(lookout).collect();
        let mut moments = vec![Moments::default(); tree.clusters().len()];
        for (index, cluster) in tree.clusters().iter().enumerate().rev() {
            let parts: Vec<(f32, Point)> = match cluster.children() {
                Some(halves) => halves.iter().map(|&half| (moments[half].mass, moments[half].facing)).collect(),
                None => cluster
                    .slots()
                    .map(|slot| ends.get(slot))
                    .map(|end| (end.weight, end.normal * end.weight))
                    .collect(),
            };
            moments[index] = Moments {
                mass: parts.iter().map(|part| part.0).sum(),
                facing: parts.iter().map(|part| part.1).sum(),
                group: index,
            };
        }
        for (index, cluster) in tree.clusters().iter().enumerate().filter(|(_, cluster)| cluster.group().is_some()) {
            cluster.children().into_iter().flatten().for_each(|half| moments[half].group = moments[index].group);
        }
        Self { tree, ends, lookouts, walls, moments }
    }

    pub(crate) fn bounds(&self, cluster: usize) -> Bounds {
        Bounds::of(&self.tree.clusters()[cluster])
    }

    pub(crate) fn mass(&self, cluster: usize) -> f32 {
        self.moments[cluster].mass
    }

    /// Whether it is a wall whose faces look different ways.
    pub(crate) fn is_rough(&self, cluster: usize) -> bool {
        self.walls && self.moments[cluster].facing.norm() < 0.999 * self.moments[cluster].mass
    }

    /// About the largest cosine at which an image of a cluster shines on a box `distance` away; 1 in the volume.
    pub(crate) fn cosine(&self, cluster: usize, image: &Image, targets: &Bounds, seen: &Bounds, distance: f32) -> f32 {
        if !self.walls {
            return 1.0;
        }
        let Moments { mass, facing, .. } = self.moments[cluster];
        let normal = image.linear * facing / mass;
        let height = targets.heights(&normal, normal.dot(&seen.centre()))[1];
        (height / distance + (1.0 - normal.norm_squared()).max(0.0).sqrt()).clamp(0.02, 1.0)
    }

    /// A cluster's mass over a squared distance, as a share of the same for its whole region or wall.
    ///
    /// A matrix does not know which sources will shine. Any region or wall may be the only one, however small and
    /// however deep behind a shield, so each is weighed against itself, and with no attenuation.
    pub(crate) fn share(&self, cluster: usize, targets: &Bounds, distance: f32) -> f32 {
        self.moments[cluster].mass / (distance * distance * self.whole(cluster, targets))
    }

    /// How far a box is from the region or wall of a cluster.
    pub(crate) fn group_distance(&self, cluster: usize, targets: &Bounds) -> f32 {
        targets.distance(&self.bounds(self.moments[cluster].group))
    }

    /// About the sum of mass over squared distance for the whole region or wall of a cluster.
    pub(crate) fn whole(&self, cluster: usize, targets: &Bounds) -> f32 {
        let group = self.moments[cluster].group;
        let (bounds, mass) = (self.bounds(group), self.moments[group].mass);
        let mut whole = mass / (targets.distance(&bounds).powi(2) + 0.12 * bounds.half().norm_squared() + 1e-12);
        if self.walls {
            // A large wall that is the only source is seldom a small one in the sky.
            whole = (whole * (1.0 + (60.0 * mass / self.moments[0].mass).min(3.0))).min(TAU);
        }
        whole
    }
}
