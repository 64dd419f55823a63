//! Fields on a mesh, evaluated in parallel and checked as they go.

use std::sync::{Mutex, PoisonError};

use hrad_mesh::{Mesh, Support};
use hrad_scenario::{Field, Site, Temperature};
use hrad_transport::Sample;

use crate::error::Result;

/// A pointwise value is taken this share of the way to its element's centre. It is then on the element's side of a
/// jump, and an expression that reaches a bound on the boundary does not pass it by rounding.
const INSET: f64 = 1e-9;

/// A point of a tetrahedron or of a boundary face.
#[derive(Clone, Copy)]
pub(super) struct Spot<'a> {
    pub point: [f64; 3],
    /// Into the medium; zero in the volume.
    pub normal: [f64; 3],
    /// The tetrahedron that it is in, or that lies behind its face.
    pub cell: usize,
    /// The face, if it is on one.
    pub face: usize,
    /// The element's vertices, and their weights.
    pub corners: &'a [u32],
    pub weights: [f64; 4],
}

impl<'a> Spot<'a> {
    /// The spot just inside a tetrahedron from the point with these weights.
    pub fn inside(mesh: &'a Mesh, cell: usize, weights: [f64; 4]) -> Self {
        Self::inset(mesh, cell, &mesh.tetrahedra[cell], weights, [0.0; 3])
    }

    /// That of a sample of a tetrahedron.
    #[inline]
    pub fn of_sample(mesh: &'a Mesh, &Sample { element, weights, point, .. }: &Sample) -> Self {
        Self { point, normal: [0.0; 3], cell: element, face: 0, corners: &mesh.tetrahedra[element], weights }
    }

    /// The spot just inside an element from the point with these weights.
    pub fn inset(mesh: &Mesh, cell: usize, corners: &'a [u32], weights: [f64; 4], normal: [f64; 3]) -> Self {
        let weights = weights.map(|weight| weight + INSET * (1.0 / corners.len() as f64 - weight));
        // Measured from a corner, so that a coordinate that all corners share stays exact.
        let base = mesh.vertices[corners[0] as usize];
        let point = std::array::from_fn(|axis| {
            let offset = |(&corner, weight): (&u32, f64)| weight * (mesh.vertices[corner as usize][axis] - base[axis]);
            base[axis] + corners.iter().zip(weights).map(offset).sum::<f64>()
        });
        Self { point, normal, cell, face: 0, corners, weights }
    }
}

/// A field that remembers a value out of range, and gives 0 in its place.
pub(super) struct Checked<'a> {
    field: &'a Field,
    constant: Option<f64>,
    array: Option<(Site, &'a [f64])>,
    /// A point and the value there; the least such point, so that the message does not depend on the threads.
    fault: Mutex<Option<([f64; 3], f64)>>,
}

impl<'a> Checked<'a> {
    pub fn new(field: &'a Field, mesh: &'a Mesh) -> Result<Self> {
        let array =
            field.array().map(|name| mesh.array(name)).transpose().map_err(|error| field.place().error(error))?;
        let site = |support| if support == Support::Cells { Site::Cells } else { Site::Vertices };
        let array = array.map(|array| (site(array.support), &array.values[..])).or(field.given());
        Ok(Self { field, constant: field.constant(), array, fault: Mutex::new(None) })
    }

    /// The field of a given temperature; `None` for equilibrium.
    pub fn temperature(temperature: &'a Temperature, mesh: &'a Mesh) -> Result<Option<Self>> {
        match temperature {
            Temperature::Equilibrium => Ok(None),
            Temperature::Given(field) => Self::new(field, mesh).map(Some),
        }
    }

    /// A text that is the same for two fields on one mesh only if they are; `None` for an array that was given.
    pub fn identity(&self) -> Option<String> {
        self.field.given().is_none().then(|| self.field.canonical())
    }

    /// The array that it reads.
    pub fn array(&self) -> Option<(Site, &'a [f64])> {
        self.array
    }

    pub fn constant(&self) -> Option<f64> {
        self.constant
    }

    pub fn varies(&self) -> bool {
        self.constant.is_none()
    }

    #[inline(always)]
    pub fn at(&self, spot: &Spot) -> f64 {
        match self.constant {
            Some(value) => value,
            None => self.evaluate(spot),
        }
    }

    #[inline]
    fn evaluate(&self, spot: &Spot) -> f64 {
        let data = self.array.map_or(0.0, |(site, values)| match site {
            Site::Cells => values[spot.cell],
            Site::Faces => values[spot.face],
            _ => spot.corners.iter().zip(spot.weights).map(|(&corner, weight)| weight * values[corner as usize]).sum(),
        });
        let value = self.field.value(spot.point, spot.normal, data);
        if (0.0..=1.0).contains(&value) {
            return value;
        }
        self.field.check(value, spot.point).unwrap_or_else(|_| self.out_of_range(value, spot))
    }

    #[cold]
    fn out_of_range(&self, value: f64, spot: &Spot) -> f64 {
        // A bound that is missed by rounding alone, as by `nz` on an upright face, is met.
        let rounded = if (-1e-12..1.0 + 1e-12).contains(&value) { value.clamp(0.0, 1.0) } else { value };
        self.field.check(rounded, spot.point).unwrap_or_else(|_| {
            self.blame(spot.point, value);
            0.0
        })
    }

    /// Remembers a value that is out of range.
    pub fn blame(&self, point: [f64; 3], value: f64) {
        let mut fault = self.fault.lock().unwrap_or_else(PoisonError::into_inner);
        if fault.is_none_or(|(other, _)| point < other) {
            *fault = Some((point, value));
        }
    }

    /// The point and the value that it remembers.
    pub fn fault(&self) -> Option<([f64; 3], f64)> {
        *self.fault.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fails if any value so far was out of range.
    pub fn verdict(&self) -> Result<()> {
        self.fault().map(|(point, value)| self.field.check(value, point)).transpose()?;
        Ok(())
    }
}

/// For each of `count` nodes, an element that has it and the weights of that corner.
pub(super) fn homes<const N: usize>(corners: &[[u32; N]], count: usize) -> Vec<(usize, [f64; 4])> {
    let mut slots = vec![0; count];
    corners.as_flattened().iter().enumerate().for_each(|(slot, &node)| slots[node as usize] = slot);
    slots.into_iter().map(|slot| (slot / N, std::array::from_fn(|corner| f64::from(corner == slot % N)))).collect()
}

/// The temperature at which `weight` emits `power`, which is a projection of weight × T⁴; `None` if it has no weight.
pub(super) fn radiating(power: f64, weight: f64) -> Option<f64> {
    (weight > 0.0).then(|| (power / weight).sqrt().sqrt())
}

/// The identity of a quantity over those regions or walls that have it.
pub(super) fn joint_identity<T>(
    parts: &[T],
    needed: &[bool],
    identity: impl Fn(&T) -> Option<String>,
) -> Option<String> {
    parts
        .iter()
        .zip(needed)
        .map(|(part, &needed)| if needed { Some(identity(part)? + "\n") } else { Some("\n".to_owned()) })
        .collect()
}
