//! One vector that is transported through one band's operator.

use hrad_spectrum::{Bands, Thermal};

use crate::feedback::{Link, Part};
use crate::iteration::Next;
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

    /// Takes its `whole` emission, or the change from what was `sent` if an increment is next.
    pub fn send(&mut self, mut whole: Emission, sent: &mut Emission, next: Next) {
        match next {
            Next::Stop => (self.emission, *sent) = (whole, Emission::default()),
            Next::Product => (self.emission, *sent, self.radiation) = (whole.clone(), whole, Radiation::default()),
            Next::Increment => {
                for (last, now) in sent.parts_mut().into_iter().zip(whole.parts_mut()) {
                    last.iter_mut().zip(now).for_each(|(last, now)| *last = *now - *last);
                }
                self.emission = std::mem::replace(sent, whole);
            }
        }
    }

    /// The part of a black body's intensity that a plain or weighted channel carries.
    #[inline]
    pub fn planck(&self, bands: &Bands, matter: &Thermal) -> f64 {
        if self.kind == Kind::Weighted { bands.weighted(self.band, matter) } else { bands.plain(self.band, matter) }
    }

    /// The derivative of that with respect to the temperature.
    pub fn planck_slope(&self, bands: &Bands, matter: &Warming) -> f64 {
        matter.slope(|matter| self.planck(bands, matter))
    }
}

/// Matter a little below and a little above some temperature, for derivatives.
pub(crate) struct Warming([Thermal; 2]);

impl Warming {
    /// The temperature must be above 0 K.
    pub fn at(bands: &Bands, temperature: f64) -> Self {
        const STEP: f64 = 1e-5;
        Self([1.0 - STEP, 1.0 + STEP].map(|factor| bands.at(factor * temperature)))
    }

    pub fn slope(&self, value: impl Fn(&Thermal) -> f64) -> f64 {
        let [cold, warm] = &self.0;
        (value(warm) - value(cold)) / (warm.temperature() - cold.temperature())
    }
}

/// A channel may pass through zero, or carry next to nothing, so it is measured against all those of its kind. Each has
/// `width` values at the start of the state.
pub(crate) fn scales(channels: &[Channel], width: usize, state: &[f64], image: &[f64]) -> Vec<f64> {
    let mut scales: Vec<_> = image.iter().zip(state).map(|(a, b)| a.abs().max(b.abs())).collect();
    let mut rest = &mut scales[..];
    for group in channels.chunk_by(|a, b| std::mem::discriminant(&a.kind) == std::mem::discriminant(&b.kind)) {
        let (sum, others, blocks);
        (blocks, rest) = rest.split_at_mut(group.len() * width);
        (sum, others) = blocks.split_at_mut(width);
        for block in others.chunks(width.max(1)) {
            sum.iter_mut().zip(block).for_each(|(sum, scale)| *sum += scale);
        }
        others.chunks_mut(width.max(1)).for_each(|block| block.copy_from_slice(sum));
    }
    scales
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

    /// Where what reaches a link is held.
    pub fn at_mut(&mut self, link: &Link) -> &mut f64 {
        &mut (if link.part == Part::Volume { &mut self.vertices } else { &mut self.walls })[link.row as usize]
    }

    /// What reaches a link.
    #[inline]
    pub fn at(&self, link: &Link) -> f64 {
        if link.part == Part::Volume { self.vertices[link.row as usize] } else { self.walls[link.row as usize] }
    }
}
