//! Points of the mesh, and directions.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use hrad_mesh::Mesh;

pub(crate) type Vector = nalgebra::Vector3<f64>;

/// A ray that leaves a wall starts this share of the way to its cell's centre: far above rounding, and far below the
/// distance at which a point of the check stands off a wall.
const OFF_WALL: f64 = 1e-9;

/// A point in a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spot {
    /// Its coordinates.
    pub point: [f64; 3],
    /// The tetrahedron.
    pub cell: usize,
    /// The weights of the tetrahedron's corners.
    pub weights: [f64; 4],
}

impl Spot {
    #[inline]
    pub(crate) fn new(mesh: &Mesh, cell: usize, weights: [f64; 4]) -> Self {
        let [a, b, c, d] = mesh.tetrahedra[cell];
        let (a, b, c, d) = (vertex(mesh, a), vertex(mesh, b), vertex(mesh, c), vertex(mesh, d));
        let point = a + ((b - a) * weights[1] + (c - a) * weights[2] + (d - a) * weights[3]);
        Self { point: point.into(), cell, weights }
    }

    /// The spot beside a point of one of the cell's faces, whose `corners` have the first three `weights`.
    #[inline]
    pub(crate) fn off_wall(mesh: &Mesh, cell: usize, corners: [u32; 3], weights: [f64; 4]) -> Self {
        let [a, b, c, d] = mesh.tetrahedra[cell];
        let weight = |vertex: u32| {
            let own = (0..3).fold(0.0, |sum, k| sum + weights[k] * f64::from(corners[k] == vertex));
            own + OFF_WALL * (0.25 - own)
        };
        Self::new(mesh, cell, [weight(a), weight(b), weight(c), weight(d)])
    }
}

/// Not `f64::max`, whose care for NaN costs more than the comparison. `least` is kept if `value` is NaN.
#[inline(always)]
pub(crate) fn at_least(least: f64, value: f64) -> f64 {
    if value > least { value } else { least }
}

#[inline]
pub(crate) fn vertex(mesh: &Mesh, index: u32) -> Vector {
    mesh.vertices[index as usize].into()
}

/// A right-handed frame whose last axis is the unit vector `axis` (Duff and others, 2017).
#[inline]
pub(crate) fn frame(axis: Vector) -> [Vector; 3] {
    let sign = 1f64.copysign(axis.z);
    let a = -1.0 / (sign + axis.z);
    let b = axis.x * axis.y * a;
    [
        Vector::new(1.0 + sign * axis.x * axis.x * a, sign * b, -sign * axis.x),
        Vector::new(b, sign + axis.y * axis.y * a, -axis.y),
        axis,
    ]
}

/// The directions within some angle of a unit vector.
#[derive(Clone, Copy)]
pub(crate) struct Cone {
    pub axis: Vector,
    pub cosine: f64,
}

impl Cone {
    #[inline]
    pub fn holds(&self, direction: Vector) -> bool {
        self.axis.dot(&direction) >= self.cosine
    }
}

/// Directions, with maps from a square that keep their measure.
#[derive(Clone, Copy)]
pub(crate) enum Directions {
    /// All, evenly, in two halves about this axis.
    Sphere(Vector),
    /// Those on this normal's side, as densely as their cosine.
    Lambert(Vector),
    /// All, by Henyey and Greenstein's law about this axis, with this mean cosine.
    Forward(Vector, f64),
}

impl Directions {
    /// Those that a ray along `heading` is scattered into, with this mean cosine.
    pub fn scattered(heading: Vector, mean: f64) -> Self {
        // The law has no finite density at 1, and rounding swamps its formula near 0.
        if mean.abs() < 1e-6 { Self::Sphere(heading) } else { Self::Forward(heading, mean.clamp(-0.999, 0.999)) }
    }

    /// The direction in the upper or `lower` half for a point of [-1, 1]², whose edge is the horizon. This is Shirley
    /// and Chiu's concentric map, which has no pole, so that small squares stay round.
    pub fn in_half(self, lower: bool, [x, y]: [f64; 2]) -> Vector {
        let (radius, angle) = match x.abs() > y.abs() {
            true => (x, FRAC_PI_4 * y / x),
            false if y == 0.0 => (0.0, 0.0),
            false => (y, FRAC_PI_2 - FRAC_PI_4 * x / y),
        };
        let (axis, cosine, sine) = match self {
            Self::Sphere(axis) | Self::Forward(axis, _) => {
                (axis, 1.0 - radius * radius, radius * (2.0 - radius * radius).sqrt())
            }
            Self::Lambert(normal) => (normal, (1.0 - radius * radius).sqrt(), radius),
        };
        let ([a, b, _], (sin, cos)) = (frame(axis), angle.sin_cos());
        (a * cos + b * sin) * sine + axis * if lower { -cosine } else { cosine }
    }

    /// Their share for each unit of solid angle, about a unit vector.
    pub fn density(self, direction: Vector) -> f64 {
        match self {
            Self::Sphere(_) => 0.25 / PI,
            Self::Lambert(normal) => normal.dot(&direction).max(0.0) / PI,
            Self::Forward(axis, mean) => {
                let square = 1.0 + mean * mean - 2.0 * mean * axis.dot(&direction);
                0.25 / PI * (1.0 - mean * mean) / (square * square.sqrt())
            }
        }
    }

    /// The direction for a point of the unit square.
    pub fn at(self, [u, v]: [f64; 2]) -> Vector {
        let (axis, cosine) = match self {
            Self::Sphere(axis) => (axis, 1.0 - 2.0 * u),
            Self::Lambert(normal) => (normal, (1.0 - u).sqrt()),
            Self::Forward(axis, mean) => {
                let ratio = (1.0 - mean * mean) / (1.0 - mean + 2.0 * mean * u);
                (axis, ((1.0 + mean * mean - ratio * ratio) / (2.0 * mean)).clamp(-1.0, 1.0))
            }
        };
        let ([a, b, _], (sin, cos)) = (frame(axis), (TAU * v).sin_cos());
        (a * cos + b * sin) * (1.0 - cosine * cosine).sqrt() + axis * cosine
    }
}
