//! One vector that is transported through one band's operator.

use hrad_spectrum::{Bands, Thermal};

use crate::feedback::{Link, Part};
use crate::operators::{Emission, Rows};

/// Which integral over frequency a channel carries, with w the weight of its band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// ∫ w J_ν dν, which sums to J and gives the flux. The only kind in a grey problem.
    Plain,
    /// ∫ κ w J_ν dν, which sums to what the medium absorbs.
    Weighted,
    /// The response to one term of the expansion of Planck's law.
    Term(usize),
}

pub(crate) struct Channel {
    pub band: usize,
    pub kind: Kind,
    /// What is to be transported next.
    pub emission: Emission,
    /// The radiation on each kind of rows; empty until computed.
    pub radiation: Radiation,
}

impl Channel {
    pub fn new(band: usize, kind: Kind) -> Self {
        Self { band, kind, emission: Emission::default(), radiation: Radiation::default() }
    }

    /// The part of a black body's intensity that a plain or weighted channel carries.
    #[inline]
    pub fn planck(&self, bands: &Bands, matter: &Thermal) -> f64 {
        if self.kind == Kind::Weighted { bands.weighted(self.band, matter) } else { bands.plain(self.band, matter) }
    }
}

/// The results of an operator, or a sum of them.
#[derive(Clone, Default)]
pub(crate) struct Radiation {
    pub vertices: Vec<f64>,
    pub walls: Vec<f64>,
    pub probes: Vec<f64>,
}

impl Radiation {
    pub fn on(&mut self, rows: Rows) -> &mut Vec<f64> {
        match rows {
            Rows::Vertices => &mut self.vertices,
            Rows::Walls => &mut self.walls,
            Rows::Probes(_) => &mut self.probes,
        }
    }

    /// Adds values to some rows, which count as zero while they are empty.
    pub fn add(&mut self, rows: Rows, values: Vec<f64>) {
        match self.on(rows) {
            sum if sum.is_empty() => *sum = values,
            sum => sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value),
        }
    }

    /// What reaches a link.
    #[inline]
    pub fn at(&self, link: &Link) -> f64 {
        if link.part == Part::Volume { self.vertices[link.row as usize] } else { self.walls[link.row as usize] }
    }
}
