//! One of a scene's media, in the forms that the entries need, and a band of it.

use rayon::prelude::*;

use super::{Kernel, Opacity};
use crate::accuracy::{OPAQUE_RAMP, RADIUS};
use crate::geometry::{Exact, Point, gradients};
use crate::medium::{Boxes, Strata};
use crate::sight::mirrors::Fold;
use crate::simd::{Lanes, bits};
use crate::space::nodes::corner;
use crate::{Emission, Medium};

/// The extinction of the cells around a vertex differs by this factor where opaque matter has a sharp surface.
const SHARP_SKIN: f32 = 2.0;
/// A medium jumps at a vertex if its cells' values there differ by this share of the densest cell's mean. A jump by
/// [`SHARP_SKIN`] gives a half, and a smooth fall by e² in each cell about a quarter.
const JUMP: f32 = 0.4;
/// Up to this factor between the cells around a vertex, the far field's points find the light of a smooth medium to 1%
/// at any opacity.
const GRADUAL: f32 = 8.0;

pub(crate) struct Matter<'a> {
    pub(crate) medium: &'a Medium,
    /// Its place among the kernel's.
    pub(crate) index: usize,
    /// The columns of a uniform enclosure at intensity 1.
    pub(crate) unit: Vec<f32>,
    /// The most of those in the volume.
    pub(crate) densest: f32,
    /// By slot of the volume, the optical depth of its cells at level 1.
    pub(super) thickness: Vec<Lanes>,
    /// For each image, whether the optical depth to it is that of the medium's profile and boxes along the straight line.
    pub(super) straight: Vec<bool>,
    pub(super) boxes: Option<Boxes>,
    /// If it is nothing but layers, where the sources of the volume and of the walls are in them.
    pub(super) strata: Option<[Vec<Strata>; 2]>,
    /// The vertices on the sharp surface of dense matter, in order, each with the way out of it. The least step into
    /// opaque matter would hide the whole far field.
    pub(crate) skin: Vec<(u32, Point)>,
    /// At level 1, the largest optical depth of a cell, and of one on a sharp surface.
    thickest: [f32; 2],
    /// The same of a cell at a jump, or where it is not [`GRADUAL`].
    abrupt: f32,
}

/// One band: a multiple of a medium.
#[derive(Clone, Copy)]
pub(crate) struct Grey<'a> {
    pub(crate) matter: &'a Matter<'a>,
    pub(crate) level: f32,
}

impl<'a> Matter<'a> {
    pub(super) fn new(kernel: &Kernel, index: usize, medium: &'a Medium) -> Self {
        let Kernel { layout, sight, absorptances, volume, walls, .. } = kernel;
        let planes: Vec<_> = sight.planes.iter().map(|plane| (plane.normal, plane.offset)).collect();
        let boxes = medium.boxes(&planes).filter(|_| sight.is_kaleidoscope() && !sight.is_periodic);
        let is_even = |plane: &Fold| medium.symmetric(&plane.jump.map_or(plane.normal, |jump| jump.normalize()));
        let straight = |planes: u64| {
            (boxes.is_some() || !medium.is_uneven()) && bits(planes).all(|plane| is_even(&sight.planes[plane]))
        };
        let (mut unit, dark) = (vec![0.0; layout.columns()], vec![0.0; absorptances.len()]);
        let uniform = Emission { volume: medium.at_nodes(), isotropic: absorptances, cosine: &dark };
        uniform.columns(layout, 1.0, &[], &mut unit);
        let thickness = |slot: usize| {
            let node = volume.tree.point(slot);
            let radius = layout.spacing[layout.nodes.volume[node].vertex as usize].radius;
            (medium.at_nodes()[node] * layout.frame.length) as f32 * radius / RADIUS
        };

        let stars: Vec<Star> =
            (0..layout.spacing.len() as u32).into_par_iter().map(|vertex| Star::new(kernel, medium, vertex)).collect();
        let has_jumps = stars.iter().any(|star| star.jumps);
        let sharp = (0..).zip(&stars).filter(|(_, star)| has_jumps && star.is_steep);
        let thickest =
            |all: bool| stars.iter().filter(|star| all || star.is_steep).map(|star| star.thickness).fold(0.0, f32::max);
        Self {
            medium,
            index,
            densest: unit[..volume.tree.slots()].iter().copied().fold(0.0, f32::max),
            unit,
            thickness: (0..volume.tree.slots() / 16)
                .map(|packet| std::array::from_fn(|lane| thickness(16 * packet + lane)))
                .collect(),
            straight: sight.images.list.iter().map(|image| straight(image.planes())).collect(),
            boxes,
            abrupt: stars.iter().filter(|star| star.is_abrupt).map(|star| star.thickness).fold(0.0, f32::max),
            strata: medium.strata(&volume.ends).zip(medium.strata(&walls.ends)).map(Into::into),
            skin: sharp.map(|(vertex, _)| (vertex, towards_clear(kernel, medium, vertex))).collect(),
            // Smooth layers have no outline to be found, however steep they are.
            thickest: [thickest(true), if has_jumps || medium.is_uneven() { thickest(false) } else { 0.0 }],
        }
    }

    /// The way out of dense matter at a vertex of its [`Self::skin`]; else 0.
    pub(super) fn way_out(&self, vertex: u32) -> Point {
        let found = self.skin.binary_search_by_key(&vertex, |&(vertex, _)| vertex);
        found.map_or_else(|_| Point::zeros(), |index| self.skin[index].1)
    }

    /// The optical depth of the cells of a slot of the volume, at level 1.
    #[inline(always)]
    pub(crate) fn thickness(&self, slot: usize) -> f32 {
        self.thickness[slot / 16][slot % 16]
    }
}

impl Grey<'_> {
    /// Whether its opaque cells, if any, come on by degrees.
    pub(crate) fn is_gradual(self) -> bool {
        self.matter.abrupt * self.level <= OPAQUE_RAMP[0]
    }

    pub(crate) fn opacity(self) -> Opacity {
        match self.matter.thickest.map(|thickness| thickness * self.level > OPAQUE_RAMP[0]) {
            [_, true] => Opacity::Bare,
            [true, _] => Opacity::Veiled,
            _ => Opacity::Thin,
        }
    }
}

/// The extinction of the cells around a vertex.
struct Star {
    /// The largest optical depth of one.
    thickness: f32,
    /// See [`SHARP_SKIN`] and [`JUMP`].
    is_steep: bool,
    jumps: bool,
    is_abrupt: bool,
}

impl Star {
    fn new(kernel: &Kernel, medium: &Medium, vertex: u32) -> Self {
        let widen = |[least, most]: [f32; 2], value: f32| [least.min(value), most.max(value)];
        let (cells, mut sums, mut largest) = (kernel.cells.star.of(vertex as usize), [f32::MAX, 0.0], 0.0);
        for corners in cells.iter().map(|&cell| medium.corners[cell as usize]) {
            (sums, largest) = (widen(sums, corners.iter().sum()), corners.into_iter().fold(largest, f32::max));
        }
        let own = |&cell: &u32| medium.corners[cell as usize][corner(&kernel.mesh.tetrahedra[cell as usize], vertex)];
        let spread = || {
            let [least, most] = cells.iter().map(own).fold([f32::MAX, 0.0], widen);
            most - least
        };
        let is_steep = sums[1] > SHARP_SKIN * sums[0];
        let jumps = is_steep && spread() > JUMP * sums[1] / 4.0;
        Self {
            thickness: largest * kernel.layout.spacing[vertex as usize].radius / RADIUS,
            is_steep,
            jumps,
            is_abrupt: jumps || sums[1] > GRADUAL * sums[0],
        }
    }
}

fn towards_clear(kernel: &Kernel, medium: &Medium, vertex: u32) -> Point {
    let (star, places) = (kernel.cells.star.of(vertex as usize), &kernel.cells.vertices);
    let density = |cell: u32| medium.corners[cell as usize].iter().sum::<f32>();
    let densest = star.iter().map(|&cell| density(cell)).fold(0.0, f32::max);
    let clear = star.iter().filter(|&&cell| SHARP_SKIN * density(cell) < densest);
    // A cell's volume times the gradient of the vertex's hat is a third of the area of the face opposite.
    let area = |&cell: &u32| {
        let corners = kernel.mesh.tetrahedra[cell as usize];
        let slopes = gradients(corners.map(|corner| places[corner as usize].cast()));
        -slopes[corner(&corners, vertex)] * kernel.mesh.tetrahedron_volume(cell as usize)
    };
    clear.map(area).sum::<Exact>().try_normalize(0.0).unwrap_or_default().cast()
}
