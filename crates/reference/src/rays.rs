//! The integral formula at one point by brute force: many rays, each followed to its end.
//!
//! The fields are functions, not values at nodes, so that nothing of the tuned operator's discretisation is shared.

use std::f64::consts::PI;

use hrad_mesh::{Locator, Mesh, Period};

use crate::Vector;

/// Rays end when this share of their weight is left.
const SPENT: f64 = 1e-12;
/// The largest optical depth of one step of the midpoint rule.
const STEP: f64 = 0.05;

/// A value at a point of a tetrahedron, or of a boundary face, from that element's index and the point.
pub type Field<'a> = &'a (dyn Fn(usize, [f64; 3]) -> f64 + Sync);

/// What the medium and the walls send out.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// The power per unit volume and solid angle: the extinction times the source function, plus any source over 4π.
    pub volume: Field<'a>,
    /// The intensity that leaves a wall alike in all directions, mirrored light excepted.
    pub isotropic: Field<'a>,
    /// The intensity along the normal of what leaves a wall in proportion to the cosine.
    pub cosine: Field<'a>,
}

impl Source<'_> {
    /// Nothing emits.
    pub const DARK: Source<'static> = Source { volume: &|_, _| 0.0, isotropic: &|_, _| 0.0, cosine: &|_, _| 0.0 };
}

/// Follows rays through a mesh, with its shadows and mirrors.
pub struct Tracer<'a> {
    mesh: &'a Mesh,
    locator: Locator<'a>,
    extinction: Field<'a>,
    mirrors: &'a [f64],
    periods: &'a [Period],
}

impl<'a> Tracer<'a> {
    /// `mirrors` has each wall's reflectance.
    pub fn new(mesh: &'a Mesh, extinction: Field<'a>, mirrors: &'a [f64]) -> Self {
        Self { mesh, locator: Locator::new(mesh), extinction, mirrors, periods: &[] }
    }

    /// The same with pairs of periodic walls.
    #[must_use]
    pub fn periodic(self, periods: &'a [Period]) -> Self {
        Self { periods, ..self }
    }

    /// The mean intensity at a point for each source, from `rays` evenly spread rays; `None` outside the mesh.
    /// On a wall it is the limit along the mean normal.
    pub fn mean_intensity(&self, point: [f64; 3], sources: &[Source], rays: usize) -> Option<Vec<f64>> {
        self.gather(point, sources, rays, |_| 1.0)
    }

    /// The same for the power per unit area that arrives at a surface with this unit normal.
    pub fn irradiation(&self, point: [f64; 3], normal: [f64; 3], sources: &[Source], rays: usize) -> Option<Vec<f64>> {
        self.gather(point, sources, rays, |direction| 4.0 * PI * direction.dot(&Vector::from(normal)).max(0.0))
    }

    /// The mean over directions of the intensity that arrives, times `weight`.
    fn gather(
        &self,
        point: [f64; 3],
        sources: &[Source],
        rays: usize,
        weight: impl Fn(Vector) -> f64,
    ) -> Option<Vec<f64>> {
        let (min, max) = self.mesh.bounds();
        let faces = self.locator.locate(point)?.faces;
        let normals = || faces.iter().map(|&face| (Vector::from(self.mesh.face_normal(face as usize)), face as usize));
        let normal: Vector = normals().map(|(normal, face)| normal * self.mesh.face_area(face)).sum();
        // Slightly askew, so that the start is on no face between cells.
        let away = normal.try_normalize(0.0).unwrap_or_default() + Vector::new(1.3e-4, 0.7e-4, 1.1e-4);
        // Far enough from every face that the locator does not move it back onto one.
        let slope = normals().map(|(normal, _)| normal.dot(&away)).fold(1.0, f64::min).max(0.01);
        let lift = 3e-6 * (Vector::from(max) - Vector::from(min)).norm() / slope;
        let start = self.locator.locate((Vector::from(point) + away * lift).into())?;
        let mut sums = vec![0.0; sources.len()];
        for ray in 0..rays {
            let z = 1.0 - (2 * ray + 1) as f64 / rays as f64;
            let (sin, cos) = (2.399_963_229_728_653 * ray as f64 + 0.1).sin_cos();
            let direction = Vector::new((1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z);
            self.follow(start.point.into(), start.tetrahedron, direction, weight(direction), sources, &mut sums);
        }
        Some(sums.iter().map(|sum| sum / rays as f64).collect())
    }

    fn follow(
        &self,
        mut point: Vector,
        mut cell: usize,
        mut direction: Vector,
        mut weight: f64,
        sources: &[Source],
        sums: &mut [f64],
    ) {
        // Between perfect mirrors in a vacuum, a ray may never end.
        for _ in 0..1_000_000 {
            if weight < SPENT {
                return;
            }
            let Some((side, length)) = self.exit(cell, point, direction) else { return };
            let extinction = |along: f64| (self.extinction)(cell, (point + direction * along).into());
            let centre = extinction(0.5 * length);
            let steps = (centre * length / STEP).ceil().max(1.0);
            for step in 0..steps as usize {
                let along = length * (step as f64 + 0.5) / steps;
                let depth = if steps == 1.0 { centre } else { extinction(along) } * length / steps;
                let absorbed = -(-depth).exp_m1();
                // The integral of the attenuation over the step, which is its length where nothing absorbs.
                let reach = length / steps * if depth > 0.0 { absorbed / depth } else { 1.0 };
                for (sum, source) in sums.iter_mut().zip(sources) {
                    *sum += weight * reach * (source.volume)(cell, (point + direction * along).into());
                }
                weight -= weight * absorbed;
            }
            point += direction * length;

            let next = self.mesh.neighbours[cell][side];
            if next & Mesh::WALL == 0 {
                cell = next as usize;
                continue;
            }
            let face = (next & !Mesh::WALL) as usize;
            let normal = Vector::from(self.mesh.face_normal(face));
            let wall = self.mesh.wall_of[face] as usize;
            if let Some(period) = self.periods.iter().find(|period| period.walls.contains(&wall)) {
                point += Vector::from(period.shift) * if period.walls[0] == wall { 1.0 } else { -1.0 };
                let Some(entered) = self.locator.locate(point.into()) else { return };
                cell = entered.tetrahedron;
                continue;
            }
            let cosine = -normal.dot(&direction);
            for (sum, source) in sums.iter_mut().zip(sources) {
                *sum +=
                    weight * ((source.isotropic)(face, point.into()) + cosine * (source.cosine)(face, point.into()));
            }
            weight *= self.mirrors[wall];
            direction += normal * (2.0 * cosine);
        }
    }

    /// The side by which a ray leaves a tetrahedron, and how far away that is.
    fn exit(&self, cell: usize, point: Vector, direction: Vector) -> Option<(usize, f64)> {
        let [a, b, c, d] = self.mesh.tetrahedra[cell].map(|corner| Vector::from(self.mesh.vertices[corner as usize]));
        let (u, v, w) = (b - a, c - a, d - a);
        let [gb, gc, gd] = [v.cross(&w), w.cross(&u), u.cross(&v)].map(|normal| normal / u.dot(&v.cross(&w)));
        let gradients = [-(gb + gc + gd), gb, gc, gd];
        let weight = |k: usize| f64::from(k == 0) + gradients[k].dot(&(point - a));
        let leaving = (0..4).filter(|&k| gradients[k].dot(&direction) < 0.0);
        leaving.map(|k| (k, -weight(k) / gradients[k].dot(&direction))).min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
