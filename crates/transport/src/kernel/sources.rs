//! The sources as the far field sees them: points with a mass, and how much a cluster of them can matter.

use std::f32::consts::TAU;

use hrad_mesh::Mesh;
use rayon::prelude::*;

use crate::Layout;
use crate::geometry::{Bounds, Exact, Incidence, Point, scramble};
use crate::sight::images::Image;
use crate::simd::{End, Ends};
use crate::space::layout::Part;
use crate::space::nodes::corner;
use crate::space::points::{Roughness, SMOOTH, lifted, wall_radii};
use crate::space::tree::Tree;

/// How far a node's point, and the end of its lines of sight, are moved aside, as shares of its thinnest cell. On a
/// grid, whole rows of lines run along a face or graze an edge exactly, and would all fall on one side.
const ASIDE: [f32; 2] = [4e-3, 0.05];
/// How far a rough node's faces rise above its vertex, as a share of its width times their slope.
const RELIEF: f32 = 0.2;
/// A cluster is folded if some normal has less than this along the mean of them all.
const FOLDED: f32 = 0.1;
/// The least cosine that a cluster is credited with, since its box says little of where its faces are.
const LEAST_COSINE: f32 = 0.02;
/// The mean of 1/r² over a box, from a point within it, is about that at this share of its squared half-diagonal.
const WITHIN: f32 = 0.12;
/// The lines to the walls' nodes that the edge of a shadow may cross, however little they seem to matter: a spot of a few
/// cells there may be all that shines. All the walls share the first number, and a node has between the other two.
const WALL_SAMPLES: [usize; 3] = [32_768, 4, 16];
/// A perfect mirror emits only if it is given an `intensity`, and gets this share of a black wall's lines of sight.
const LEAST_EMISSIVITY: f32 = 0.05;

#[derive(Clone, Copy, Default)]
struct Moments {
    /// The volume or the area.
    mass: f32,
    /// The area along the normal.
    facing: Point,
    /// The largest radius, and the largest of a node that is bent.
    radius: f32,
    bent_radius: f32,
    /// The largest cluster above it that has one group.
    group: usize,
}

pub(crate) struct Sources<'a> {
    pub(crate) tree: &'a Tree,
    pub(crate) ends: Ends,
    /// For each slot, where a line of sight ends that stands for all of it.
    pub(crate) middles: Vec<Point>,
    /// For each slot, the box around its hat.
    pub(crate) hats: Vec<Bounds>,
    /// The same for each cluster.
    cluster_hats: Vec<Bounds>,
    /// For each slot in turn, the ends of the least lines of sight that it gets.
    samples: Vec<End>,
    first_samples: Vec<usize>,
    /// For each slot, the box around those.
    pub(crate) around_samples: Vec<Bounds>,
    pub(crate) walls: bool,
    moments: Vec<Moments>,
    folded: Vec<bool>,
    mesh: &'a Mesh,
    layout: &'a Layout,
    /// The tetrahedra or the faces of each node.
    elements: Incidence,
    emissivities: Vec<f32>,
}

impl<'a> Sources<'a> {
    pub(crate) fn new(mesh: &'a Mesh, layout: &'a Layout, mirrors: &[f64], part: Part) -> Self {
        let (tree, walls, nodes) = (layout.tree(part), part != Part::Volume, &layout.nodes);
        let spacing = |slot: usize| &layout.spacing[layout.vertex(part, slot)];
        let aside = |slot: usize, normal: Point| {
            let random = [0, 1, 2].map(|k| scramble(3 * tree.point(slot) as u64 + k) - 0.5);
            let step = Point::from(random).map(|x| x + 0.5f32.copysign(x));
            (step - normal * (step.dot(&normal) / normal.norm_squared().max(1e-6))) * spacing(slot).finest
        };
        let radii = if walls { wall_radii(mesh, layout) } else { Vec::new() };
        let end = |slot: usize| {
            let node = tree.point(slot);
            let radius = if walls { radii[node] } else { spacing(slot).radius };
            let end = End { weight: layout.mass(part, slot) as f32, sharpness: radius.recip(), ..End::default() };
            let end = if walls {
                let Roughness { mean, grain } = layout.wall_roughness[node];
                End { point: layout.wall_points[node].into(), normal: mean.into(), grain: grain.into(), ..end }
            } else {
                End { point: layout.volume_points[node].into(), ..end }
            };
            End { point: end.point + aside(slot, end.normal) * ASIDE[0], ..end }
        };
        let ends = Ends::new((0..tree.slots()).map(end));
        let middle = |slot: usize| {
            let End { point, normal, weight, .. } = ends.get(slot);
            let rise = RELIEF * ((1.0 - 2e-5 - normal.norm_squared()).max(0.0) * weight).sqrt();
            point + normal * rise + aside(slot, normal) * ASIDE[1]
        };
        let middles = (0..tree.slots()).map(middle).collect();
        let mut moments = vec![Moments::default(); tree.clusters().len()];
        for (index, cluster) in tree.clusters().iter().enumerate().rev() {
            let of_node = |End { weight, normal, sharpness, .. }| Moments {
                mass: weight,
                facing: normal * weight,
                radius: sharpness.recip(),
                bent_radius: if walls && normal.norm_squared() < SMOOTH { sharpness.recip() } else { 0.0 },
                group: index,
            };
            let parts: Vec<Moments> = match cluster.children() {
                Some(halves) => halves.iter().map(|&half| moments[half]).collect(),
                None => cluster.slots().map(|slot| of_node(ends.get(slot))).collect(),
            };
            moments[index] = Moments {
                mass: parts.iter().map(|part| part.mass).sum(),
                facing: parts.iter().map(|part| part.facing).sum(),
                bent_radius: parts.iter().map(|part| part.bent_radius).fold(0.0, f32::max),
                radius: parts.iter().map(|part| part.radius).fold(0.0, f32::max),
                group: index,
            };
        }
        for (index, cluster) in tree.clusters().iter().enumerate().filter(|(_, cluster)| cluster.group().is_some()) {
            cluster.children().into_iter().flatten().for_each(|half| moments[half].group = moments[index].group);
        }
        let folds = |(cluster, moments): (&hrad_hmatrix::Cluster, &Moments)| {
            walls && cluster.slots().any(|slot| ends.get(slot).normal.dot(&moments.facing) < FOLDED * moments.mass)
        };
        let folded = tree.clusters().iter().zip(&moments).map(folds).collect();
        let elements = match walls {
            true => Incidence::new(nodes.wall.len(), &nodes.face_corners),
            false => Incidence::new(nodes.volume.len(), &nodes.corners),
        };
        let emissivities = mirrors.iter().map(|&mirror| (1.0 - mirror as f32).max(LEAST_EMISSIVITY)).collect();
        let (hats, cluster_hats, samples, first_samples, around_samples) = Default::default();
        let sources = Self {
            tree,
            ends,
            middles,
            hats,
            cluster_hats,
            samples,
            first_samples,
            around_samples,
            walls,
            moments,
            folded,
            mesh,
            layout,
            elements,
            emissivities,
        };
        let count = (WALL_SAMPLES[0] / tree.slots()).clamp(WALL_SAMPLES[1], WALL_SAMPLES[2]);
        let sample = |slot: usize| {
            let mut samples = Vec::new();
            match walls {
                true => sources.spread(slot, count, 4 * slot as u64, &mut samples),
                false => samples.push(End { point: sources.middles[slot], ..sources.ends.get(slot) }),
            }
            samples
        };
        let hats: Vec<Bounds> = (0..tree.slots()).into_par_iter().map(|slot| sources.hat(slot)).collect();
        let mut cluster_hats = vec![Bounds::EMPTY; tree.clusters().len()];
        for (index, cluster) in tree.clusters().iter().enumerate().rev() {
            let parts = cluster.children().map_or(&hats[cluster.slots()], |[first, _]| &cluster_hats[first..first + 2]);
            cluster_hats[index] = parts.iter().fold(Bounds::EMPTY, |all, part| all.join(part));
        }
        let samples: Vec<Vec<End>> = (0..tree.slots()).into_par_iter().map(sample).collect();
        let mut first_samples = vec![0];
        samples.iter().for_each(|each| first_samples.push(first_samples[first_samples.len() - 1] + each.len()));
        let around_samples = samples.iter().map(|each| Bounds::around(each.iter().map(|end| end.point))).collect();
        Self { hats, cluster_hats, samples: samples.concat(), first_samples, around_samples, ..sources }
    }

    fn hat(&self, slot: usize) -> Bounds {
        let Self { mesh, layout, walls, .. } = *self;
        let corners = |&index: &u32| -> &[u32] {
            if walls { &mesh.faces[index as usize] } else { &mesh.tetrahedra[index as usize] }
        };
        let corners = self.elements.of(self.tree.point(slot)).iter().flat_map(corners);
        let points = corners.map(|&vertex| layout.frame.place(mesh.vertices[vertex as usize]).cast());
        let vertex = layout.vertex(if walls { Part::Isotropic } else { Part::Volume }, slot);
        let lift = lifted(Point::zeros(), Point::repeat(1.0), &layout.spacing[vertex]).max();
        Bounds::around(points.chain([self.middles[slot]])).grown(lift)
    }

    /// Sources that stand for a slot in a shadow's edge, unless its entry is worth more.
    pub(crate) fn samples(&self, slot: usize) -> &[End] {
        &self.samples[self.first_samples[slot]..self.first_samples[slot + 1]]
    }

    /// Replaces `out` with about `count` sources that are spread evenly over a node's hat, and share its mass. On a wall
    /// each face has its own, since their normals differ.
    pub(crate) fn spread(&self, slot: usize, count: usize, seed: u64, out: &mut Vec<End>) {
        /// Steps that fill the unit square evenly: the inverse powers of the root of x⁴ = x + 1; and the golden one.
        const STEPS: [f32; 3] = [0.819_172_5, 0.671_043_6, 0.618_034];
        let Self { mesh, layout, walls, .. } = *self;
        let vertex = layout.vertex(if walls { Part::Isotropic } else { Part::Volume }, slot);
        let size =
            |&each: &u32| if walls { mesh.face_area(each as usize) } else { mesh.tetrahedron_volume(each as usize) };
        let (elements, node) = (self.elements.of(self.tree.point(slot)), self.ends.get(slot));
        let (pitch, start) = (elements.iter().map(size).sum::<f64>() / count as f64, scramble(seed));
        let random = |index: usize, k: usize| (scramble(seed + 1 + k as u64) + index as f32 * STEPS[k]).fract();
        let end = End { weight: node.weight / count as f32, grain: Point::zeros(), ..node };
        let mut passed = 0.0;
        out.clear();
        for element in elements {
            let (size, index) = (size(element), *element as usize);
            let corners: &[u32] = if walls { &mesh.faces[index] } else { &mesh.tetrahedra[index] };
            let own = corner(corners, vertex as u32);
            let at =
                |k: usize| layout.frame.place(mesh.vertices[corners[(own + k) % corners.len()] as usize]).cast::<f32>();
            if walls {
                let (share, normal) = ((size / pitch) as f32, Exact::from(mesh.face_normal(index)).cast());
                let count = share.round().max(1.0);
                for step in 0..count as usize {
                    let (along, outwards) = match count {
                        1.0 => (0.5, 0.5),
                        _ => ((step as f32 + start) / count, hat_radius(random(out.len(), 2), 2)),
                    };
                    let point =
                        lifted(at(0).lerp(&at(1).lerp(&at(2), along), outwards), normal, &layout.spacing[vertex]);
                    out.push(End { point, normal, weight: end.weight * share / count, ..end });
                }
                continue;
            }
            while out.len() < count && (out.len() as f64 + f64::from(start)) * pitch < passed + size {
                let along = (((out.len() as f64 + f64::from(start)) * pitch - passed) / size) as f32;
                let far = at(1).lerp(&at(2).lerp(&at(3), random(out.len(), 1)), along.sqrt());
                out.push(End { point: at(0).lerp(&far, hat_radius(random(out.len(), 0), 3)), ..end });
            }
            passed += size;
        }
    }

    /// Whether a slot is a wall node whose faces look different ways.
    pub(crate) fn is_bent(&self, slot: usize) -> bool {
        self.walls && self.ends.get(slot).normal.norm_squared() < SMOOTH
    }

    /// The largest radius in a cluster of a node that is bent; 0 if none is.
    pub(crate) fn bent_radius(&self, cluster: usize) -> f32 {
        self.moments[cluster].bent_radius
    }

    /// Where a line of sight ends that stands for a node in an image: its middle, or in a mirror, where the errors of
    /// many images are to average out, anywhere between the middles of its elements. `chance` is from 0 to 1.
    pub(crate) fn aim(&self, slot: usize, image: usize, chance: f32) -> Point {
        let middle = self.middles[slot];
        if image == 0 || self.is_bent(slot) {
            return middle;
        }
        let elements = self.elements.of(self.tree.point(slot));
        let pick = chance * elements.len() as f32;
        let element = elements[(pick as usize).min(elements.len() - 1)] as usize;
        let corners =
            if self.walls { &self.layout.nodes.face_corners[element][..] } else { &self.layout.nodes.corners[element] };
        let points = if self.walls { &self.layout.wall_points } else { &self.layout.volume_points };
        let centre =
            corners.iter().map(|&node| Point::from(points[node as usize])).sum::<Point>() / corners.len() as f32;
        middle.lerp(&centre, pick.fract().sqrt())
    }

    /// The largest radius in a cluster.
    pub(crate) fn radius(&self, cluster: usize) -> f32 {
        self.moments[cluster].radius
    }

    /// The cluster of the whole region or wall that a cluster is in.
    pub(crate) fn group(&self, cluster: usize) -> usize {
        self.moments[cluster].group
    }

    /// The most that a cluster can emit, beside a black body.
    pub(crate) fn emissivity(&self, cluster: usize) -> f32 {
        if self.walls { self.emissivities[self.wall(cluster)] } else { 1.0 }
    }

    pub(crate) fn bounds(&self, cluster: usize) -> Bounds {
        Bounds::of(&self.tree.clusters()[cluster])
    }

    /// The box around a cluster's hats.
    pub(crate) fn hats_of(&self, cluster: usize) -> Bounds {
        self.cluster_hats[cluster]
    }

    pub(crate) fn mass(&self, cluster: usize) -> f32 {
        self.moments[cluster].mass
    }

    /// Whether a cluster goes round a rim, or is on both sides of a plate. One side may be a thousand times brighter than
    /// the other, so no node can stand for another.
    pub(crate) fn is_divided(&self, cluster: usize) -> bool {
        self.is_folded(cluster) || !self.tree.is_joined(cluster)
    }

    /// Whether some of a cluster's faces are turned away from the rest.
    pub(crate) fn is_folded(&self, cluster: usize) -> bool {
        self.folded[cluster]
    }

    /// Whether a cluster with one group is of a wall whose shadows are found by tiles.
    pub(crate) fn is_tiled(&self, cluster: usize) -> bool {
        self.walls && self.layout.tiled_walls[self.wall(cluster)]
    }

    /// The wall of a cluster's first node.
    pub(crate) fn wall(&self, cluster: usize) -> usize {
        self.layout.nodes.wall[self.tree.point(self.tree.clusters()[cluster].slots().start)].wall as usize
    }

    /// Whether it is a wall whose faces look different ways.
    pub(crate) fn is_rough(&self, cluster: usize) -> bool {
        self.walls && self.moments[cluster].facing.norm() < SMOOTH * self.moments[cluster].mass
    }

    /// About the largest cosine at which an image of a cluster shines on a box `distance` away; 1 in the volume.
    pub(crate) fn cosine(&self, cluster: usize, image: &Image, targets: &Bounds, seen: &Bounds, distance: f32) -> f32 {
        if !self.walls {
            return 1.0;
        }
        let Moments { mass, facing, .. } = self.moments[cluster];
        let normal = image.linear * facing / mass;
        let height = targets.heights(&normal, normal.dot(&seen.centre()))[1];
        (height / distance + (1.0 - normal.norm_squared()).max(0.0).sqrt()).clamp(LEAST_COSINE, 1.0)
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
        let mut whole = mass / (targets.distance(&bounds).powi(2) + WITHIN * bounds.half().norm_squared() + 1e-12);
        if self.walls {
            // A large wall that is the only source is seldom a small one in the sky.
            whole = (whole * (1.0 + (60.0 * mass / self.moments[0].mass).min(3.0))).min(TAU);
        }
        whole
    }
}

/// How far from its vertex to the far side a hat in this many dimensions has a share of its mass.
fn hat_radius(share: f32, dimensions: i32) -> f32 {
    let within = |s: f32| s.powi(dimensions) * (1.0 + dimensions as f32 * (1.0 - s));
    (2..10).fold(0.5, |s, bit| s + 0.5f32.powi(bit).copysign(share - within(s)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::jittered;

    #[test]
    fn sources_spread_over_a_hat_have_its_mass_and_its_centroid() {
        let mesh = jittered([1.0; 3], [2; 3]);
        let layout = Layout::new(&mesh);
        for part in [Part::Volume, Part::Isotropic] {
            let (sources, mut spread) = (Sources::new(&mesh, &layout, &[0.0; 6], part), Vec::new());
            for slot in (0..sources.tree.slots()).filter(|&slot| !sources.tree.is_padding(slot)) {
                sources.spread(slot, 512, 7, &mut spread);
                let (node, vertex) =
                    (sources.ends.get(slot), layout.frame.place(mesh.vertices[layout.vertex(part, slot)]));
                let centroid = spread.iter().map(|end| end.point * end.weight).sum::<Point>() / node.weight;
                assert!((centroid - (node.point * 2.0 - vertex.cast())).norm() < 6e-3, "{part:?} {slot}");
            }
        }
    }
}
