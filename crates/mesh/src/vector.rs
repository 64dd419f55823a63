//! Arithmetic on points, triangles and boxes.

pub(crate) type Point = [f64; 3];

#[inline]
pub(crate) fn sub(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `a + t b`.
#[inline]
pub(crate) fn along(a: Point, t: f64, b: Point) -> Point {
    [a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]]
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub(crate) fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub(crate) fn unit(a: Point) -> Point {
    along([0.0; 3], 1.0 / norm(a), a)
}

/// The normal whose length is twice the area.
#[inline]
pub(crate) fn normal([a, b, c]: [Point; 3]) -> Point {
    cross(sub(b, a), sub(c, a))
}

/// Six times the signed volume.
#[inline]
pub(crate) fn determinant([a, b, c, d]: [Point; 4]) -> f64 {
    dot(normal([a, b, c]), sub(d, a))
}

/// The point with these barycentric weights. A coordinate that all the corners share comes out exactly.
pub(crate) fn blend<const N: usize>(corners: [Point; N], weights: [f64; N]) -> Point {
    (1..N).fold(corners[0], |sum, i| along(sum, weights[i], sub(corners[i], corners[0])))
}

pub(crate) fn centroid<const N: usize>(corners: [Point; N]) -> Point {
    blend(corners, [1.0 / N as f64; N])
}

#[inline]
pub(crate) fn gather<const N: usize>(vertices: &[Point], corners: [u32; N]) -> [Point; N] {
    // A loop, as `map` is not inlined here, and this is the hottest line of every check.
    let mut points = [[0.0; 3]; N];
    for (point, corner) in points.iter_mut().zip(corners) {
        *point = vertices[corner as usize];
    }
    points
}

/// A key that equal points share. Adding zero turns -0 into 0.
pub(crate) fn exact_place(point: Point) -> [u64; 3] {
    point.map(|x| (x + 0.0).to_bits())
}

/// A number for a message: seven significant digits at most.
pub(crate) fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A point for a message.
pub(crate) fn show(point: Point) -> String {
    format!("({})", point.map(brief).join(", "))
}

/// An axis-aligned box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };

    #[inline]
    pub fn of(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |bounds, &point| bounds.join(Self { min: point, max: point }))
    }

    #[inline]
    pub fn join(mut self, other: Self) -> Self {
        for axis in 0..3 {
            // Not `f64::min`, whose care for NaN costs more than the comparison.
            self.min[axis] = if other.min[axis] < self.min[axis] { other.min[axis] } else { self.min[axis] };
            self.max[axis] = if other.max[axis] > self.max[axis] { other.max[axis] } else { self.max[axis] };
        }
        self
    }

    pub fn widen(self, margin: f64) -> Self {
        Self { min: self.min.map(|x| x - margin), max: self.max.map(|x| x + margin) }
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    pub fn diagonal(&self) -> f64 {
        norm(sub(self.max, self.min))
    }

    /// How far rounding may have moved a point in the box.
    pub fn rounding(&self) -> f64 {
        4.0 * f64::EPSILON * self.min.iter().chain(&self.max).fold(0.0, |most, x| x.abs().max(most))
    }
}
