//! What a solve finds.

/// The medium's state at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The mean intensity J, over all frequencies.
    pub intensity: f64,
    /// The temperature. Where a medium in equilibrium absorbs nothing, it is that which a trace of it would have.
    pub temperature: f64,
    /// Absorbed minus emitted power per unit volume. A volume source counts as emission.
    pub heating: f64,
}

/// Powers per unit area at one point of a wall.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exchange {
    /// What arrives.
    pub irradiation: f64,
    /// What arrives and is not reflected.
    pub absorbed: f64,
    /// What the wall emits of its own.
    pub emitted: f64,
}

impl Exchange {
    /// The net power into the wall.
    pub fn flux(&self) -> f64 {
        self.absorbed - self.emitted
    }
}

/// Powers over the whole domain. Each is integrated on its own, so their sum measures the discretisation's error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// Emitted by the walls.
    pub emitted_by_walls: f64,
    /// The medium's thermal emission.
    pub emitted_by_medium: f64,
    /// Emitted by volume sources.
    pub emitted_by_sources: f64,
    /// Absorbed by walls that are not open.
    pub absorbed_by_walls: f64,
    /// Absorbed by the medium.
    pub absorbed_by_medium: f64,
    /// Absorbed by open walls.
    pub escaped: f64,
}

/// J against wavelength.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProbeSpectrum {
    /// In µm, ascending.
    pub wavelengths: Vec<f64>,
    /// The factor on the extinction at each wavelength.
    pub kappa: Vec<f64>,
    /// For each probe and wavelength, J in W/m²/sr/µm.
    pub intensity: Vec<Vec<f64>>,
}

/// The solution of one problem, or the last iterate if it did not converge.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The medium at each vertex. Where regions meet, temperature and heating are their means by volume.
    pub vertices: Vec<Point>,
    /// The temperature of each wall node, given or solved for.
    pub wall_temperatures: Vec<f64>,
    /// The exchange at each wall node, if the problem [needs the walls](crate::Problem::needs_walls).
    pub walls: Option<Vec<Exchange>>,
    /// The same at each wall node's own point, which differs at edges: `walls` is what adds up to the walls' powers.
    pub wall_points: Option<Vec<Exchange>>,
    /// The medium at each volume node, as it emits and absorbs: what adds up to the balance.
    pub nodes: Vec<Point>,
    /// The medium at each probe, and the exchange if it lies on a wall.
    pub probes: Vec<(Point, Option<Exchange>)>,
    /// The spectrum at the probes, if asked for and if anything emits.
    pub spectrum: Option<ProbeSpectrum>,
    /// The energy balance, if `walls` is there.
    pub balance: Option<Balance>,
    /// The powers that are not radiation, if the problem has a [`Network`](crate::Network).
    pub flows: Option<crate::Flows>,
    /// The vertex at which the operators left J furthest below 0, and that value. `vertices` has 0 in its place.
    pub undershoot: Option<(usize, f64)>,
    /// Whether the error fell below the target.
    pub converged: bool,
    /// The estimated relative error after each iteration, at the worst node.
    pub errors: Vec<f64>,
}
