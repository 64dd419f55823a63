//! Which paths join two points, and by way of which mirrors: for whole boxes at once where that can be proved, else
//! line by line.

pub(crate) mod bvh;
mod crests;
mod facets;
pub(crate) mod images;
pub(crate) mod mirrors;
pub(crate) mod patches;
mod rims;
pub(crate) mod scouts;
pub(crate) mod screen;
mod skyline;
mod wedges;

use fearless_simd::{f32x16, prelude::*};
use hrad_mesh::Mesh;

use self::bvh::{Bvh, STAND_OFF, Segments, Shaft};
use self::crests::Crests;
use self::images::{Finish, Image, Images, NONE, Search};
use self::mirrors::Fold;
use self::patches::{Purpose, simplify};
use self::screen::Screen;
use crate::geometry::{Bounds, Exact, Point, axes, unit_normal};
use crate::simd::{Mask, Wide, bits, load, splat};
use crate::space::reflectances::Reflectances;

/// The rims for each triangle of the obstacles, once flat faces are merged, from which on they count as angular.
const ANGULAR: f32 = 0.05;

pub(crate) struct Sight {
    pub(crate) images: Images,
    /// The planes of the mirrors and of the periodic walls.
    pub(crate) planes: Vec<Fold>,
    pub(crate) is_periodic: bool,
    /// Whether some mirrors are in none of them.
    pub(crate) has_curved: bool,
    /// The plane of each face of the mesh, or [`NONE`].
    pub(crate) plane_of: Vec<u32>,
    /// See [`mirrors::kaleidoscope`].
    kaleidoscope: bool,
    /// The faces that can hide something.
    occluders: Bvh,
    /// The same, if they are a terrain.
    crests: Option<Crests>,
    rims: Bvh,
    /// All faces, if there are mirrors, tagged by indices into `finishes`.
    boundary: Bvh,
    finishes: Vec<Finish>,
    /// The box around the occluders of each image.
    copies: Vec<Bounds>,
}

impl Sight {
    pub(crate) fn new(
        mesh: &Mesh,
        vertices: &[Exact],
        walls: &Reflectances,
        max_bounces: usize,
        reach: f32,
        costly: bool,
    ) -> Self {
        let (planes, reflectances) = (mirrors::planes(mesh, vertices, walls), &walls.of_walls[..]);
        let hull = mirrors::on_hull(mesh, vertices);
        let kaleidoscope = mirrors::kaleidoscope(mesh, vertices, &planes, &hull, walls);
        let mut plane_of = vec![NONE; mesh.faces.len()];
        for (index, plane) in planes.iter().enumerate() {
            plane.faces.iter().for_each(|&face| plane_of[face as usize] = index as u32);
        }

        let occludes = |&face: &usize| {
            let normal = unit_normal(vertices, mesh.faces[face]);
            let ridge = plane_of[face] == NONE && planes.iter().any(|plane| plane.creases(&normal));
            !hull[face] || kaleidoscope && ridge
        };
        let occluding: Vec<_> = (0..mesh.faces.len()).filter(occludes).map(|face| (mesh.faces[face], 0)).collect();
        let extent =
            Bounds::around(occluding.iter().flat_map(|(corners, _)| corners.map(|v| vertices[v as usize].cast())));

        let is_curved = |face: usize| plane_of[face] == NONE && reflectances[mesh.wall_of[face] as usize] > 0.0;
        let (has_curved, mut finishes) = ((0..mesh.faces.len()).any(is_curved), Vec::new());
        let mut tag = |face: usize| {
            let wall = mesh.wall_of[face];
            let finish = Finish { plane: plane_of[face], wall, reflectance: reflectances[wall as usize] as f32 };
            let index = finishes.iter().position(|known| *known == finish).unwrap_or(finishes.len());
            finishes.extend((index == finishes.len()).then_some(finish));
            (mesh.faces[face], index as u32)
        };
        let tagged: Vec<_> = (0..mesh.faces.len()).filter(|_| has_curved || !planes.is_empty()).map(&mut tag).collect();
        let tree = |faces: &[([u32; 3], u32)]| Bvh::new(simplify(vertices, faces, Purpose::Blocking));
        let (occluders, boundary) = rayon::join(|| tree(&occluding), || tree(&tagged));

        let rims = rims::find(mesh, vertices, (0..mesh.faces.len()).filter(|&face| !hull[face]));

        let folds: Vec<Fold> = planes.iter().map(mirrors::Plane::fold).collect();
        let crests = Crests::new(vertices, &occluding, &folds);
        // A terrain's few sharp crests leave no slits.
        let is_angular = rims.triangles.len() as f32 > ANGULAR * occluders.triangles.len() as f32;
        let rims = if crests.is_some() && !is_angular { Bvh::default() } else { rims };

        let search = Search {
            mesh,
            vertices,
            planes: &planes,
            boundary: &boundary,
            finishes: &finishes,
            reflectances,
            max_bounces,
        };
        let mut images = search.images(reach, costly);
        for image in images.list.iter_mut().filter(|_| kaleidoscope) {
            let all = image.planes();
            image.bounces.fill(all);
        }
        let copies = images.list.iter().map(|image| image.of(&extent)).collect();
        let is_periodic = !walls.periods.is_empty();
        Self {
            images,
            planes: folds,
            is_periodic,
            has_curved,
            plane_of,
            kaleidoscope,
            occluders,
            crests,
            rims,
            boundary,
            finishes,
            copies,
        }
    }

    /// Whether the shadows between a box and an image of another may have slits that a few lines would miss.
    pub(crate) fn may_have_slits(&self, image: &Image, targets: &Bounds, seen: &Bounds) -> bool {
        match image.bounces.is_empty() {
            true => self.rims.meets(&Shaft::new(*targets, *seen)),
            false => self.has_rims(),
        }
    }

    /// Whether [`Self::screen`] can serve an image.
    pub(crate) fn can_screen(&self, image: usize) -> bool {
        image == 0 || self.kaleidoscope && self.crests.as_ref().is_some_and(|crests| crests.upright)
    }

    /// Gathers what can stand in the way of the lines from a box to `seen`, another in an image.
    pub(crate) fn screen(&self, image: usize, targets: &Bounds, seen: &Bounds, screen: &mut Screen) {
        screen.on_terrain = self.crests.is_some();
        let Some(crests) = &self.crests else { return screen.facets.gather(&self.occluders, targets, seen) };
        screen.skyline.clear();
        let shaft = Shaft::new(*targets, *seen);
        for (copy, extent) in self.images.list.iter().zip(&self.copies).take(if image == 0 { 1 } else { usize::MAX }) {
            // A line may pass under a crest and below all of its copy.
            if shaft.meets(&Bounds { min: extent.min.xy().push(-1.0), ..*extent }.grown(STAND_OFF)) {
                crests.gather(copy, [targets, seen], &mut screen.skyline);
            }
        }
    }

    /// Whether the obstacles are a terrain, and not an angular one.
    pub(crate) fn is_terrain(&self) -> bool {
        self.crests.is_some() && !self.has_rims()
    }

    pub(crate) fn is_kaleidoscope(&self) -> bool {
        self.kaleidoscope
    }

    pub(crate) fn has_rims(&self) -> bool {
        !self.rims.is_empty()
    }

    /// Whether the obstacles are made of flat faces and rims, as machines and buildings are and terrain is not.
    pub(crate) fn is_angular(&self) -> bool {
        self.has_rims() && self.rims.triangles.len() as f32 > ANGULAR * self.occluders.triangles.len() as f32
    }

    /// Whether a box is within `distance` of a rim.
    pub(crate) fn is_near_rim(&self, bounds: &Bounds, distance: f32) -> bool {
        self.rims.clearance(bounds, distance) < distance
    }

    /// Whether light that has bounced many times still has sharp features: shadows between just two mirrors, or a focus.
    pub(crate) fn keeps_shadows(&self) -> bool {
        let across = |plane: &Fold| self.planes[0].normal.cross(&plane.normal).try_normalize(0.1);
        self.has_curved
            || !self.occluders.is_empty() && !self.planes.iter().filter_map(across).any(|axis| self.encloses(&axis))
    }

    /// Whether every direction across an axis leads to a mirror.
    pub(crate) fn encloses(&self, axis: &Point) -> bool {
        let [u, v, _] = axes(*axis, Point::x());
        let faced = |direction: Point| self.planes.iter().any(|plane| plane.normal.dot(&direction) < -0.05);
        (0..64)
            .map(|step| (step as f32 * std::f32::consts::TAU / 64.0).sin_cos())
            .all(|(sin, cos)| faced(u * cos + v * sin))
    }

    /// Whether paths to an image can end other than on an occluder: off the edge of a mirror.
    fn traced(&self, image: &Image) -> bool {
        !self.kaleidoscope && !image.bounces.is_empty()
    }

    /// Whether a target box faces a first mirror of the image, and a source box a last one.
    pub(crate) fn possible(&self, image: &Image, targets: &Bounds, sources: &Bounds) -> bool {
        let faces = |bounds: &Bounds, planes: u64| {
            bits(planes).any(|plane| bounds.heights(&self.planes[plane].normal, self.planes[plane].offset)[1] > 0.0)
        };
        !self.traced(image) || faces(targets, image.bounces[0]) && faces(sources, image.planes())
    }

    /// Whether every point of a box surely sees every point of `seen`, an image of another box.
    pub(crate) fn clear(&self, image: &Image, targets: &Bounds, seen: &Bounds) -> bool {
        if self.traced(image) || self.occluders.is_empty() {
            return !self.traced(image);
        }
        let (shaft, mut found) = (Shaft::new(*targets, *seen), [false; 2]);
        let copies = if image.bounces.is_empty() { 1 } else { self.copies.len() };
        for (copy, _) in self.images.list.iter().zip(&self.copies[..copies]).filter(|(_, extent)| shaft.meets(extent)) {
            self.occluders.search_shaft(&Shaft::new(copy.original(targets), copy.original(seen)), &mut found);
            if found == [true; 2] {
                return false;
            }
        }
        true
    }

    /// How far a box is from all that can hide something, or `limit` if that is less.
    pub(crate) fn height(&self, bounds: &Bounds, limit: f32) -> f32 {
        self.occluders.clearance(bounds, limit)
    }

    /// How far a box is from anything at which the view changes quickly, or `limit` if that is less.
    pub(crate) fn clearance(&self, bounds: &Bounds, limit: f32) -> f32 {
        if self.kaleidoscope { &self.occluders } else { &self.boundary }.clearance(bounds, limit)
    }

    /// The share of the light from image `index` of a source, which is at `seen`, that reaches each of `targets`:
    /// the product of the reflectances, or 0. Only the `wanted` lanes are traced.
    #[inline(always)]
    pub(crate) fn passes<S: Simd>(
        &self,
        simd: S,
        index: usize,
        targets: Wide<S>,
        seen: Wide<S>,
        wanted: Mask<S>,
    ) -> f32x16<S> {
        let image = &self.images.list[index];
        if self.traced(image) {
            return self.trace(simd, index, targets, seen, wanted);
        }
        let (mut open, mut path) = (wanted, Legs::new(self, image, targets, seen));
        while open.any_true()
            && let Some((start, step)) = path.next(simd)
        {
            open = self.occluders.unblocked(simd, &Segments::new(start, step), open);
        }
        open.select(splat(simd, image.reflectance), splat(simd, 0.0))
    }

    /// Follows each ray from mirror to mirror for the length of its path, and checks that it ends in the image.
    #[inline(always)]
    fn trace<S: Simd>(&self, simd: S, index: usize, mut start: Wide<S>, seen: Wide<S>, wanted: Mask<S>) -> f32x16<S> {
        let mut step = seen.minus(start);
        let mut left = *wanted.select(splat(simd, 1.0), splat(simd, -1.0));
        let (mut images, mut weights, mut passed) = ([0; 16], [1.0; 16], [0.0; 16]);
        for _ in 0..=self.images.list[index].bounces.len() {
            let (found, at) = self.boundary.first_hit(simd, &Segments::new(start, step), load(simd, &left));
            let (mut normal, mut jump) = ([[0.0; 16]; 3], [[0.0; 16]; 3]);
            for lane in 0..16 {
                if left[lane] < 0.0 {
                    continue;
                }
                let remaining = std::mem::replace(&mut left[lane], -1.0) - at[lane];
                let Some(triangle) = self.boundary.triangles.get(found[lane] as usize) else {
                    passed[lane] = if images[lane] == index { weights[lane] } else { 0.0 };
                    continue;
                };
                let Finish { plane, reflectance, .. } = self.finishes[triangle.tag as usize];
                if let Some(&next) =
                    self.images.list[images[lane]].next.get(plane as usize).filter(|&&next| next != NONE)
                {
                    (images[lane], left[lane]) = (next as usize, remaining);
                    weights[lane] *= reflectance;
                    let fold = &self.planes[plane as usize];
                    let (moved, turned) = (fold.pass(Point::zeros(), Point::zeros()).0, fold.jump.is_none());
                    (0..3).for_each(|k| {
                        (normal[k][lane], jump[k][lane]) = (fold.normal[k] * f32::from(turned), moved[k])
                    });
                }
            }
            let normal = Wide::load(simd, &normal);
            start = start.advance(step, at.max(0.0)).advance(Wide::load(simd, &jump), splat(simd, 1.0));
            step = step.advance(normal, step.dot(normal) * -2.0);
        }
        load(simd, &passed)
    }
}

/// Folds straight lines to an image back into the domain, one leg at a time.
pub(crate) struct Legs<'a, S: Simd> {
    sight: &'a Sight,
    bounces: Option<&'a [u64]>,
    from: Wide<S>,
    to: Wide<S>,
}

impl<'a, S: Simd> Legs<'a, S> {
    #[inline(always)]
    pub(crate) fn new(sight: &'a Sight, image: &'a Image, from: Wide<S>, to: Wide<S>) -> Self {
        Self { sight, bounces: Some(&image.bounces), from, to }
    }

    /// Where the next leg starts, and the step to its end.
    #[inline(always)]
    pub(crate) fn next(&mut self, simd: S) -> Option<(Wide<S>, Wide<S>)> {
        let (start, step) = (self.from, self.to.minus(self.from));
        let Some((&planes, later)) = self.bounces.take()?.split_first() else { return Some((start, step)) };
        self.bounces = Some(later);
        let (mut first, mut folded, mut moved) = (splat(simd, 1.0), self.to, Wide::splat(simd, &Point::zeros()));
        for Fold { normal, offset, jump } in bits(planes).map(|plane| &self.sight.planes[plane]) {
            let above = start.along((*normal).into(), -offset).max(0.0);
            let below = self.to.along((*normal).into(), -offset);
            // It turns just short of a mirror, or it could slip by the edge of a wall that meets it there.
            let at = (above - if jump.is_some() { 0.0 } else { STAND_OFF }).max(0.0) / (above - below).max(1e-20);
            let sooner = below.simd_lt(0.0) & at.simd_lt(first);
            first = sooner.select(at, first);
            let (along, by) = jump.as_ref().map_or((normal, below * -2.0), |jump| (jump, splat(simd, 1.0)));
            folded = self.to.advance(Wide::splat(simd, along), by).or(sooner, folded);
            if self.sight.is_periodic {
                moved = Wide::splat(simd, &jump.unwrap_or_default()).or(sooner, moved);
            }
        }
        let end = start.advance(step, first);
        (self.from, self.to) = (end.advance(moved, splat(simd, 1.0)), folded);
        Some((start, end.minus(start)))
    }
}
