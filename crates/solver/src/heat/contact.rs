//! Where gas that conducts or moves meets a wall, or a region of given temperature.

use std::f64::consts::PI;

use super::{absorption, glow};
use crate::problem::Problem;

/// A contact that holds the gas to a temperature conducts this many times as well as the cell behind it.
const STIFF: f64 = 1e4;
/// The same for a wall in equilibrium where it meets another. In truth the two have one temperature only on that line,
/// and a stiff contact would short them over their nodes' whole hats, however little the gas conducts.
const LOOSE: f64 = 10.0;
/// Gas that enters with more than this share of its speed is held to the wall's temperature. The rest only mixes in.
const HEAD_ON: f64 = 0.1;

/// What lies beyond.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Beyond {
    /// Nothing with a temperature.
    #[default]
    Nothing,
    Held(f64),
    /// The wall with this unknown.
    Body(usize),
}

/// The fields from `area` on are integrals with a node's hat.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contact {
    /// The gas's unknown, and one of its volume nodes.
    pub gas: usize,
    pub node: usize,
    /// The wall node; `None` at a region.
    pub wall: Option<usize>,
    pub beyond: Beyond,
    /// Whether its vertex touches anything else.
    pub is_shared: bool,
    pub area: f64,
    /// Of the cells' heights.
    pub height: f64,
    /// Of the conductivity over those heights.
    pub conductance: f64,
    /// Of the flow along the outward normal, and of its magnitude.
    pub outflow: f64,
    pub speed: f64,
}

impl Contact {
    /// The flow that brings the temperature from beyond.
    pub fn inflow(&self) -> f64 {
        if self.beyond == Beyond::Nothing || -self.outflow < 1e-9 * self.speed { 0.0 } else { -self.outflow }
    }

    pub fn is_inlet(&self) -> bool {
        self.inflow() > HEAD_ON * self.speed
    }

    /// How firmly it sets the gas's temperature, beside others at its vertex.
    pub fn hold(&self) -> f64 {
        self.conductance + self.inflow()
    }

    pub fn held(&self) -> Option<f64> {
        if let Beyond::Held(temperature) = self.beyond { Some(temperature).filter(|_| self.hold() > 0.0) } else { None }
    }

    pub fn temperature(&self, temperatures: &[f64]) -> f64 {
        match self.beyond {
            Beyond::Nothing => temperatures[self.gas],
            Beyond::Held(temperature) => temperature,
            Beyond::Body(body) => temperatures[body],
        }
    }

    /// The conductance that both sides feel, and that by which the inflow draws the gas alone.
    pub fn links(&self, problem: &Problem, temperatures: &[f64]) -> [f64; 2] {
        let stiffness = if self.is_shared && matches!(self.beyond, Beyond::Body(_)) { LOOSE } else { STIFF };
        let entry = if self.is_inlet() { stiffness * self.inflow() } else { 0.0 };
        if self.conductance == 0.0 {
            return [0.0, self.inflow() + entry];
        }
        [self.conductance / (self.layer(problem, temperatures) + 1.0 / stiffness) + entry, self.inflow()]
    }

    /// The resistance of a layer that the mesh does not resolve, over that of the cell.
    ///
    /// With s the slope of the emission, gas takes the wall's temperature within √(k/s), and conducts √(ks) for each
    /// kelvin. A node that is held to the wall would conduct √(ks + (sh/2)²), since its whole hat is. This is the difference
    /// of the two resistances, faded out where the cell resolves the layer. It also fades as conduction outdoes the
    /// diffusion of radiation, since a layer that is opaque takes back what it emits.
    fn layer(&self, problem: &Problem, temperatures: &[f64]) -> f64 {
        let within = 0.75 * temperatures[self.gas] + 0.25 * self.temperature(temperatures);
        let [weighted, plain] = [true, false].map(|is_gas| glow(problem, is_gas, within)[1].max(1e-100));
        let square = absorption(problem, self.node) * weighted * self.height / self.conductance;
        let extinction = problem.volume[self.node].mean.extinction * weighted / plain;
        let conductivity = self.conductance * self.height / (self.area * self.area);
        let opacity = 3.0 * extinction * conductivity / (4.0 * PI * plain);
        (1.0 - 1.0 / (1.0 + 0.25 * square).sqrt()) * square.sqrt() / ((1.0 + square) * (1.0 + opacity))
    }
}
