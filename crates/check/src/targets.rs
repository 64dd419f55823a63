//! A box around something small and bright.

use crate::space::{Cone, Vector};

/// The most targets of one kind. Rays still find the rest, only with more noise.
const MOST: usize = 16;

/// It only guides rays: one that is too large, too small or in the wrong place adds noise, but no bias.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub centre: Vector,
    /// Unit vectors along its edges, and half their lengths. One of those may be 0.
    pub axes: [Vector; 3],
    pub halves: [f64; 3],
    /// Roughly the most that a ray finds in it or behind it.
    pub intensity: f64,
}

impl Target {
    /// The tightest box around `points`, of those along the coordinates or along an edge of `triangle`.
    pub fn around(points: &[Vector], triangle: [Vector; 3], intensity: f64) -> Self {
        let along = |axes: [Vector; 3]| {
            let local = points.iter().map(|point| Vector::from(axes.map(|axis| axis.dot(&(point - points[0])))));
            let (low, high) =
                local.fold((Vector::zeros(), Vector::zeros()), |(low, high), it| (low.inf(&it), high.sup(&it)));
            let centre = (0..3).fold(points[0], |sum, k| sum + axes[k] * (0.5 * (low[k] + high[k])));
            Self { centre, axes, halves: ((high - low) / 2.0).into(), intensity }
        };
        let normal = (triangle[1] - triangle[0]).cross(&(triangle[2] - triangle[0])).normalize();
        let edges = [0, 1, 2].map(|k| (triangle[(k + 1) % 3] - triangle[k]).normalize());
        let turned = edges.into_iter().map(|edge| along([edge, normal.cross(&edge), normal]));
        let plain = along([Vector::x(), Vector::y(), Vector::z()]);
        turned.fold(plain, |best, other| if other.area() < best.area() { other } else { best })
    }

    /// The same, drawn out along some of its axes until it is level with a point.
    pub fn reaching(mut self, point: Vector, along: [bool; 3]) -> Self {
        for k in (0..3).filter(|&k| along[k]) {
            let height = self.axes[k].dot(&(point - self.centre));
            let growth = 0.5 * (height.abs() - self.halves[k]).max(0.0);
            self.centre += self.axes[k] * growth.copysign(height);
            self.halves[k] += growth;
        }
        self
    }

    /// Directions that include all those in which a point sees it.
    pub fn cone(&self, from: Vector) -> Cone {
        let sine = self.radius() / (self.centre - from).norm();
        match sine < 1.0 {
            true => Cone { axis: (self.centre - from).normalize(), cosine: (1.0 - sine * sine).sqrt() },
            false => Cone { axis: self.axes[0], cosine: -1.0 },
        }
    }

    /// `None` from inside it, or from its plane if it is flat.
    pub fn seen_from(&self, point: Vector) -> Option<View<'_>> {
        let centre = self.axes.map(|axis| axis.dot(&(self.centre - point)));
        let side = |k: usize| 4.0 * self.halves[(k + 1) % 3] * self.halves[(k + 2) % 3];
        let chances = [0, 1, 2].map(|k| side(k) * (centre[k].abs() - self.halves[k]).max(0.0));
        let total: f64 = chances.iter().sum();
        (total > 0.0).then_some(View { target: self, centre, chances, total })
    }

    pub fn radius(&self) -> f64 {
        Vector::from(self.halves).norm()
    }

    fn area(&self) -> f64 {
        let [a, b, c] = self.halves;
        8.0 * (a * b + b * c + c * a)
    }

    /// In proportion to the light that leaves it.
    pub fn power(&self) -> f64 {
        self.intensity * self.area()
    }
}

/// Directions from a point to a target, even over the area of each side that looks toward it. It serves for one ray,
/// and so takes no trouble over how even they are in angle.
pub(crate) struct View<'a> {
    target: &'a Target,
    /// The target's, from the point and along its axes.
    centre: [f64; 3],
    /// Each side's area times the point's height above it, and their sum.
    chances: [f64; 3],
    total: f64,
}

impl View<'_> {
    fn near_side(&self, axis: usize) -> f64 {
        self.centre[axis] - self.target.halves[axis].copysign(self.centre[axis])
    }

    /// The direction for a point of the unit cube.
    pub fn at(&self, [side, u, v]: [f64; 3]) -> Vector {
        let [first, second, _] = self.chances;
        let side = usize::from(side * self.total >= first) + usize::from(side * self.total >= first + second);
        let along = |(step, share): (usize, f64)| {
            let k = (side + step) % 3;
            self.target.axes[k] * (self.centre[k] + self.target.halves[k] * (2.0 * share - 1.0))
        };
        (self.target.axes[side] * self.near_side(side) + along((1, u)) + along((2, v))).normalize()
    }

    /// Their share for each unit of solid angle, about a unit vector.
    pub fn density(&self, direction: Vector) -> f64 {
        let (local, halves) = (self.target.axes.map(|axis| axis.dot(&direction)), self.target.halves);
        let through = |side: usize| {
            let distance = self.near_side(side) / local[side];
            let within = |k: usize| k == side || (distance * local[k] - self.centre[k]).abs() <= halves[k];
            (self.chances[side] > 0.0 && distance > 0.0 && (0..3).all(within)).then_some(distance)
        };
        (0..3).find_map(through).map_or(0.0, |distance| distance.powi(3) / self.total)
    }
}

pub(crate) fn strongest(mut targets: Vec<Target>) -> Vec<Target> {
    targets.sort_by(|a, b| b.power().total_cmp(&a.power()));
    targets.truncate(MOST);
    targets
}

/// Sets of indices that are joined, each named by one of its members.
pub(crate) struct Sets(Vec<usize>);

impl Sets {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn root(&mut self, mut at: usize) -> usize {
        while self.0[at] != at {
            self.0[at] = self.0[self.0[at]];
            at = self.0[at];
        }
        at
    }

    pub fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.root(first), self.root(second));
        self.0[second] = first;
    }
}
