//! The tail of the walls that are so small that rays from the rows would seldom find them.
//!
//! Their rays go the other way, from each of their nodes. By reciprocity, what they leave on a hat is the mean over that
//! hat of the node's column.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hrad_hmatrix::{Accuracy, LEAF};
use rayon::prelude::*;

use super::Tail;
use crate::assemble::tasks::Strips;
use crate::assemble::{Job, Output};
use crate::geometry::{Point, axes, scramble};
use crate::kernel::Kernel;
use crate::kernel::matter::Grey;
use crate::kernel::rays::{Cast, Cover, Directions, Window};
use crate::kernel::targets::Target;
use crate::space::layout::Part;

/// A wall is small if it has less than this share of all their area.
const SMALL_WALL: f32 = 0.02;
/// The most slots that the lamps may have together; and the most numbers that their columns may take, in each band.
const MAX_SLOTS: usize = 512;
const MAX_NUMBERS: usize = 1 << 25;
/// The horizon must be this many times the near field's reach, whose window is not the same from both ends.
const LEAST_HORIZON: f32 = 2.5;
/// The rays of a lamp that sends all its light by way of the tail, and the fewest of a node.
const RAYS: [f32; 2] = [1e6, 1000.0];
/// The share of those rays that the cosine law gets: it sends little at grazing angles, where the tail's paths are.
const COSINE_RAYS: f32 = 0.25;
/// The points of a node's hat from which they start.
const ORIGINS: usize = 16;
/// They all go this many times as far as those of the rows, since the longest light a whole layer each.
const PATIENCE: f32 = 4.0;
/// What rays leave on the walls is averaged over neighbours, once for this many nodes.
const NODES_PER_PASS: usize = 1000;
/// So much is added to the extinction that a ray leaves its length in each cell, whatever is there.
const FLOOR: f32 = 1e9;

/// One slot's column in one band and for one law: at each vertex, and at each wall node.
type Column = [Vec<f32>; 2];
/// For each of the lamps' slots, its columns by law and by band. Whichever thread first needs them makes them.
type Columns = Vec<OnceLock<[Vec<Column>; 2]>>;

/// Each band's medium, and the bits of its level.
type Key = Vec<(usize, u32)>;

pub(super) struct Lamps {
    /// Their clusters, each a whole wall.
    groups: Vec<usize>,
    /// Their leaves of slots, with the index of their group.
    leaves: Vec<(Range<usize>, usize)>,
    walls: Vec<usize>,
    /// Whether a small wall is left to the rows' rays.
    pub(super) has_more: bool,
    made: Mutex<HashMap<Key, Arc<Columns>>>,
}

impl Lamps {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let (walls, nodes) = (&kernel.walls, &kernel.layout.nodes);
        let slots = |group: usize| walls.tree.clusters()[group].slots();
        let wall = |group: usize| walls.wall(group);
        let mut groups = walls.tree.cut(0, |cluster| cluster.group().is_some());
        groups.retain(|&group| walls.mass(group) < SMALL_WALL * walls.mass(0) && kernel.mirrors[wall(group)] < 1.0);
        groups.sort_by(|&a, &b| walls.mass(a).total_cmp(&walls.mass(b)));

        let mut room = MAX_SLOTS.min(MAX_NUMBERS / (2 * (kernel.vertices.len() + nodes.wall.len())));
        if kernel.sight.images.horizon < LEAST_HORIZON * kernel.usual_reach {
            room = 0;
        }
        let small = groups.len();
        groups.retain(|&group| room.checked_sub(slots(group).len()).inspect(|&left| room = left).is_some());
        let leaves = |(index, &group): (usize, &usize)| {
            slots(group).step_by(LEAF).map(move |first| (first..first + LEAF, index))
        };
        Self {
            leaves: groups.iter().enumerate().flat_map(leaves).collect(),
            walls: groups.iter().map(|&group| wall(group)).collect(),
            has_more: groups.len() < small,
            groups,
            made: Mutex::default(),
        }
    }

    pub(super) fn has(&self, wall: usize) -> bool {
        self.walls.contains(&wall)
    }

    /// Stores the lamps' blocks.
    pub(super) fn store(&self, tail: &Tail, job: &Job) -> Strips {
        let (count, rows) = (LEAF * self.leaves.len(), job.targets.list.len());
        if count == 0 {
            return Vec::new();
        }
        let key = job.bands.list.iter().map(|band| (band.matter.index, band.level.to_bits())).collect();
        let new = || Arc::new((0..count).map(|_| OnceLock::new()).collect());
        let made = Arc::clone(self.made.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_insert_with(new));
        let columns = |index: usize| {
            let (slots, group) = &self.leaves[index / LEAF];
            made[index].get_or_init(|| {
                job.kernel.clock.time(|| shine(tail, job, self.groups[*group], slots.start + index % LEAF))
            })
        };
        // Panels that are made side by side start at different slots, and so share the work.
        let first = (scramble(job.targets.root as u64) * count as f32) as usize;
        (0..count).into_par_iter().for_each(|index| _ = columns((first + index) % count));

        let places: Vec<usize> = job.targets.list.iter().map(|target| place(job.kernel, target)).collect();
        let compressed = Some((Accuracy { relative: job.tuning.clear_error(0.0), absolute: 0.0 }, LEAF / 4));
        let store = |leaf: usize, output: &mut Output| {
            let (slots, mut entries) = (&self.leaves[leaf].0, Vec::new());
            for (law, part) in [Part::Isotropic, Part::Cosine].into_iter().enumerate() {
                let first = job.kernel.layout.slot_columns(part).start + slots.start;
                for band in (0..job.bands.list.len()).filter(|_| !job.kernel.silent[first / LEAF]) {
                    for start in (0..rows).step_by(LEAF) {
                        entries.clear();
                        for index in LEAF * leaf..LEAF * (leaf + 1) {
                            let column = &columns(index)[law][band][usize::from(job.targets.oriented)];
                            let entry = |&place: &usize| column.get(place).copied().unwrap_or(0.0);
                            entries.extend(places[start..start + LEAF].iter().map(entry));
                        }
                        output.store(
                            band,
                            [start..start + LEAF, first..first + LEAF],
                            &entries,
                            compressed,
                            job.precision(),
                        );
                    }
                }
            }
        };
        job.in_tasks((0..self.leaves.len()).collect(), store).0
    }
}

/// The vertex or the wall node whose hat speaks for a row.
fn place(kernel: &Kernel, target: &Target) -> usize {
    let (nodes, vertex) = (&kernel.layout.nodes, target.origin.vertex);
    let facing = |&node: &usize| crate::geometry::Exact::from(nodes.wall[node].normal).cast().dot(&target.end.normal);
    match target.cover {
        Cover::Cosine => nodes.wall_at(vertex).max_by(|a, b| facing(a).total_cmp(&facing(b))).unwrap_or(usize::MAX),
        _ => vertex as usize,
    }
}

/// Casts the rays of one slot of a lamp.
fn shine(tail: &Tail, job: &Job, group: usize, slot: usize) -> [Vec<Column>; 2] {
    let (kernel @ Kernel { layout, walls, .. }, bands) = (job.kernel, job.bands.list.len());
    let (vertex, area) = (layout.vertex(Part::Isotropic, slot), walls.ends.get(slot).weight);
    let rays = RAYS[0] * (job.tuning.tail_rays * tail.blur.share).sqrt() * area / walls.mass(group);
    let mut origins = Vec::new();
    walls.spread(slot, ORIGINS, 4 * slot as u64, &mut origins);
    [0, 1].map(|law| {
        if walls.tree.is_padding(slot) || kernel.silent[(layout.slot_columns(Part::ALL[1 + law]).start + slot) / LEAF] {
            return vec![Column::default(); bands];
        }
        let mut walker = super::walker(job.kernel, job.tuning, job.bands.list);
        let count = (rays.max(RAYS[1]) * [1.0, COSINE_RAYS][law]) as usize / origins.len() + 1;
        walker.deposit.floor = FLOOR;
        for (index, end) in origins.iter().enumerate() {
            let directions = spiral(count, (ORIGINS * slot + index) as u64, law as i32);
            let offset = end.point - kernel.cells.vertices[vertex];
            let cast =
                tail.cast(job, kernel.cells.origin(kernel.mesh, vertex as u32, offset, Point::zeros()), &directions);
            let limit = cast.limit * if tail.closure.every.is_infinite() { PATIENCE } else { 1.0 };
            let window = Window { reversed: Some(end.sharpness), ..cast.window };
            walker.cast(
                kernel.mesh,
                &Cast { axes: axes(end.normal, Point::x()), weight: end.weight, limit, window, ..cast },
            );
        }

        let mut columns = vec![[vec![0.0; kernel.vertices.len()], vec![0.0; layout.nodes.wall.len()]]; bands];
        walker.deposit.drain(|leaf, band, sums| {
            let (part, first) = layout.slot_of(LEAF * leaf);
            for (slot, &sum) in (first..).zip(sums).filter(|(_, sum)| **sum != 0.0) {
                match part {
                    Part::Volume => {
                        let Grey { matter, level } = job.bands.list[band];
                        let (vertex, density) = (layout.vertex(part, slot), level.mul_add(matter.unit[slot], FLOOR));
                        let volume =
                            layout.nodes.volume[layout.nodes.volume_at(vertex as u32)].iter().map(|node| node.volume);
                        let volume = (volume.sum::<f64>() / layout.frame.length.powi(3)) as f32;
                        columns[band][0][vertex] += sum / (4.0 * density * volume);
                    }
                    Part::Isotropic => columns[band][1][walls.tree.point(slot)] = sum / layout.mass(part, slot) as f32,
                    Part::Cosine => {}
                }
            }
        });
        columns.iter_mut().for_each(|column| smooth(kernel, &mut column[1]));
        columns
    })
}

/// Directions over the pole's hemisphere, evenly in the cosine, weighted by that to the power `1 + law`.
pub(super) fn spiral(count: usize, seed: u64, law: i32) -> Directions {
    let ray = |index: usize| {
        let cosine = (index as f32 + scramble(2 * seed)) / count as f32;
        let turn = (index as f64 * 0.618_033_988_749_895).fract() as f32 + scramble(2 * seed + 1);
        let ((sin, cos), sine) = ((std::f32::consts::TAU * turn).sin_cos(), (1.0 - cosine * cosine).max(0.0).sqrt());
        (Point::new(sine * cos, sine * sin, cosine), 2.0 * cosine.powi(1 + law) / count as f32)
    };
    (0..count).map(ray).collect()
}

/// Averages values on the wall nodes over their neighbours, and keeps their integral.
fn smooth(Kernel { layout, mesh, .. }: &Kernel, values: &mut Vec<f32>) {
    let nodes = &layout.nodes;
    let areas: Vec<f64> = (0..mesh.faces.len()).map(|face| mesh.face_area(face)).collect();
    for _ in 0..nodes.wall.len().div_ceil(NODES_PER_PASS) {
        let mut means = vec![0.0; values.len()];
        for (corners, area) in nodes.face_corners.iter().map(|corners| corners.map(|node| node as usize)).zip(&areas) {
            let sum: f32 = corners.iter().map(|&node| values[node]).sum();
            corners.iter().for_each(|&node| means[node] += sum * (area / (9.0 * nodes.wall[node].area)) as f32);
        }
        *values = means;
    }
}
