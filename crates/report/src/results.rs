//! What a solve found, in SI units: kelvin, W/m²/sr, W/m², and lengths in the mesh's unit.

use serde::Serialize;

/// The physical results of one scenario.
#[derive(Clone, Debug, Default)]
pub struct Results {
    /// Fields at the mesh's vertices.
    pub volume: Volume,
    /// Fields at the wall nodes.
    pub surface: Surface,
    /// Values at the probes, in the user's order.
    pub probes: Vec<Sample>,
    /// Profiles along lines.
    pub lines: Vec<Line>,
    /// The spectrum at the probes, in a spectral run.
    pub spectrum: Option<Spectrum>,
    /// The power on each of the mesh's walls, in the mesh's order; empty if flux was not computed.
    pub walls: Vec<WallPower>,
    /// The energy balance, if flux was computed.
    pub balance: Option<Balance>,
    /// How the iteration went.
    pub convergence: Convergence,
    /// What the user should know before trusting the numbers.
    pub warnings: Vec<String>,
}

/// One value for each vertex of the mesh.
#[derive(Clone, Debug, Default)]
pub struct Volume {
    /// The mean intensity J.
    pub intensity: Vec<f64>,
    /// The medium's temperature.
    pub temperature: Vec<f64>,
    /// Absorbed minus emitted power per unit volume.
    pub heating: Vec<f64>,
}

/// One value for each wall node. A vertex has a node for each wall and smooth patch that it touches.
///
/// J and the medium's temperature on the walls are those of [`Volume`] at the node's vertex.
#[derive(Clone, Debug, Default)]
pub struct Surface {
    /// Each node's vertex.
    pub vertex: Vec<u32>,
    /// The nodes of each of the mesh's faces, in the order of its corners.
    pub corners: Vec<[u32; 3]>,
    /// The wall's own temperature, given or solved for; 0 where it has none.
    pub temperature: Vec<f64>,
    /// Net power per unit area into the wall, if computed.
    pub flux: Option<Vec<f64>>,
    /// Power per unit area that arrives at the wall, if computed.
    pub irradiation: Option<Vec<f64>>,
}

/// The solution at one point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// Where.
    pub point: [f64; 3],
    /// The mean intensity J.
    pub intensity: f64,
    /// The medium's temperature.
    pub temperature: f64,
    /// Absorbed minus emitted power per unit volume.
    pub heating: f64,
    /// Net power per unit area into the wall; `None` off the walls.
    pub flux: Option<f64>,
    /// Power per unit area that arrives at the wall; `None` off the walls.
    pub irradiation: Option<f64>,
}

/// A profile along a straight line.
#[derive(Clone, Debug, Default)]
pub struct Line {
    /// The user's name for it.
    pub name: String,
    /// Where it starts: distances are measured from here.
    pub from: [f64; 3],
    /// Its samples, in order. Points outside the medium are left out, and plots show a gap there.
    pub samples: Vec<Sample>,
}

impl Line {
    pub(crate) fn distance_to(&self, sample: &Sample) -> f64 {
        self.from.iter().zip(sample.point).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt()
    }
}

/// J against wavelength at the probes.
#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    /// Wavelengths in µm, ascending.
    pub wavelengths: Vec<f64>,
    /// The factor on the extinction at each wavelength.
    pub kappa: Vec<f64>,
    /// For each probe, J per unit wavelength (W/m²/sr/µm) at each wavelength.
    pub intensity: Vec<Vec<f64>>,
}

/// Powers on one wall, each integrated over its area.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct WallPower {
    /// What arrives.
    pub incident: f64,
    /// What arrives and is not reflected.
    pub absorbed: f64,
    /// What the wall emits of its own.
    pub emitted: f64,
}

/// The terms of the energy balance, each computed on its own.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Balance {
    /// Emitted by the walls.
    pub emitted_by_walls: f64,
    /// Thermal emission of the medium.
    pub emitted_by_medium: f64,
    /// Emitted by volume sources.
    pub emitted_by_sources: f64,
    /// Absorbed by the walls that are not open.
    pub absorbed_by_walls: f64,
    /// Absorbed by the medium.
    pub absorbed_by_medium: f64,
    /// What leaves through open walls.
    pub escaped: f64,
}

impl Balance {
    /// All that is emitted.
    pub fn emitted(&self) -> f64 {
        self.emitted_by_walls + self.emitted_by_medium + self.emitted_by_sources
    }

    /// All that is absorbed, without what escapes.
    pub fn absorbed(&self) -> f64 {
        self.absorbed_by_walls + self.absorbed_by_medium
    }

    /// Emitted minus absorbed and escaped power: zero for an exact solution.
    pub fn imbalance(&self) -> f64 {
        self.emitted() - self.absorbed() - self.escaped
    }

    /// The imbalance as a share of the emitted power; zero where nothing is out of balance.
    pub fn relative_imbalance(&self) -> f64 {
        if self.imbalance() == 0.0 { 0.0 } else { self.imbalance() / self.emitted() }
    }
}

/// The course of the iteration.
#[derive(Clone, Debug, Default)]
pub struct Convergence {
    /// The method's name, as in the scenario.
    pub method: String,
    /// Whether the target was met.
    pub converged: bool,
    /// The relative residual to reach.
    pub target: f64,
    /// The relative residual after each iteration; its length is the number of iterations.
    pub residuals: Vec<f64>,
}
