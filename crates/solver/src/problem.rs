//! A discrete problem: the properties at each node, and how to iterate.

use std::f64::consts::PI;

use hrad_spectrum::Bands;

/// How the temperature of a piece of medium or wall is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Temperature {
    /// It emits as much as it absorbs.
    Equilibrium,
    /// It is held at this many kelvin.
    Given(f64),
}

/// The medium at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gas {
    /// Absorption plus scattering, at level 1.
    pub extinction: f64,
    /// The share of the extinction that is scattering.
    pub albedo: f64,
    /// Its temperature.
    pub temperature: Temperature,
    /// Extra emission per unit volume, over all directions. Grey problems only.
    pub source: f64,
}

impl Gas {
    pub(crate) fn absorption(&self) -> f64 {
        self.extinction * (1.0 - self.albedo)
    }
}

/// How a wall's emitted intensity depends on direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Angular {
    /// Not at all.
    Isotropic,
    /// As the cosine to the normal.
    Cosine,
}

/// A wall at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surface {
    /// Specular reflectance. The operators carry the reflection itself.
    pub mirror: f64,
    /// Diffuse reflectance.
    pub diffuse: f64,
    /// Its temperature.
    pub temperature: Temperature,
    /// The factor on a black body's intensity. Above 0 for a wall in equilibrium that absorbs.
    pub emission: f64,
    /// Extra emitted intensity. Grey problems only.
    pub intensity: f64,
    /// The law of all that it emits.
    pub angular: Angular,
    /// Whether what it absorbs counts as having escaped.
    pub open: bool,
}

impl Surface {
    /// Black, at 0 K.
    pub const OPEN: Self = Self {
        mirror: 0.0,
        diffuse: 0.0,
        temperature: Temperature::Given(0.0),
        emission: 0.0,
        intensity: 0.0,
        angular: Angular::Isotropic,
        open: true,
    };

    /// The share of the irradiation that is not reflected. Reflectances that sum to 1 up to rounding leave exactly 0.
    pub fn absorptance(&self) -> f64 {
        Some(1.0 - self.mirror - self.diffuse).filter(|&rest| rest > 1e-12).unwrap_or(0.0)
    }

    /// The power per unit area for a unit intensity along the normal.
    pub(crate) fn projection(&self) -> f64 {
        match self.angular {
            Angular::Isotropic => PI,
            Angular::Cosine => 2.0 * PI / 3.0,
        }
    }

    /// In equilibrium, the emitted intensity for each unit of irradiation over π.
    pub(crate) fn reemission(&self) -> f64 {
        self.absorptance() * PI / self.projection()
    }

    /// In equilibrium, the black body's intensity for each unit of irradiation over π. A wall that neither absorbs nor
    /// emits takes the limit in which both vanish together.
    pub(crate) fn warming(&self) -> f64 {
        if self.emission > 0.0 { self.reemission() / self.emission } else { PI / self.projection() }
    }
}

/// A vertex, as seen from one of the regions that touch it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VolumeNode {
    /// Its vertex.
    pub vertex: u32,
    /// The entry of the operators' mean intensities that drives it: its vertex, or one after those of the vertices.
    pub row: u32,
    /// The integral of its hat function.
    pub volume: f64,
    /// The properties that it emits with, which preserve integrals. The extinction is the one the operators assume.
    pub mean: Gas,
    /// The properties at the vertex itself, for reporting temperature and heating.
    pub local: Gas,
}

/// A vertex, as seen from one smooth patch of a wall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WallNode {
    /// Its vertex.
    pub vertex: u32,
    /// The integral of its hat function.
    pub area: f64,
    /// Its properties.
    pub surface: Surface,
}

/// A point at which the solution is evaluated by the integral formula.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probe {
    /// The medium there.
    pub gas: Gas,
    /// The wall that it lies on, if any.
    pub surface: Option<Surface>,
}

/// How the fixed point is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Anderson's acceleration. If the map contracts slowly, [`solve_on`](crate::solve_on) preconditions it by
    /// diffusion, and [`solve`](crate::solve) hands over to Newton's method with GMRES.
    Accelerated,
    /// Plain iteration, which rises from a cold start and falls from a hot one if no band has a negative weight.
    Monotone,
}

/// When and how to iterate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The method.
    pub method: Method,
    /// The relative error to reach at every node.
    pub convergence: f64,
    /// The iteration gives up after this many products.
    pub max_iterations: usize,
    /// The first guess is black-body radiation at this temperature.
    pub start: f64,
    /// Whether to compute the irradiation, the flux and the energy balance.
    pub flux: bool,
    /// For how many of the first probes to compute J against wavelength, in a spectral problem.
    pub spectral_probes: usize,
}

impl Default for Settings {
    fn default() -> Self {
        let method = Method::Accelerated;
        Self { method, convergence: 1e-5, max_iterations: 1000, start: 0.0, flux: true, spectral_probes: 0 }
    }
}

/// One scenario. All coefficients are finite and not negative.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// The number of vertices. Each has at least one volume node.
    pub vertices: usize,
    /// The medium.
    pub volume: Vec<VolumeNode>,
    /// The walls.
    pub walls: Vec<WallNode>,
    /// Where else to evaluate the solution.
    pub probes: Vec<Probe>,
    /// The spectrum; `None` for a grey problem.
    pub bands: Option<Bands>,
    /// When and how to iterate.
    pub settings: Settings,
}

impl Problem {
    /// The levels of the operators that it needs, ascending.
    pub fn levels(&self) -> &[f64] {
        self.bands.as_ref().map_or(&[1.0], Bands::levels)
    }

    /// Whether it needs the operators' [`Rows::Walls`](crate::Rows::Walls).
    pub fn needs_walls(&self) -> bool {
        let returns = |surface: &Surface| surface.diffuse > 0.0 || surface.temperature == Temperature::Equilibrium;
        self.settings.flux || self.walls.iter().any(|node| returns(&node.surface))
    }

    /// A vertex in a cavity from which energy cannot leave, if there is one. Such a problem has no solution, or many.
    /// `cavity_of` numbers the connected part of the mesh that each vertex is in, below the number of vertices.
    pub fn closed_cavity(&self, cavity_of: &[u32]) -> Option<usize> {
        let absorbs = self.absorbs();
        let held = |temperature| temperature != Temperature::Equilibrium;
        let gas = self.volume.iter().filter(|node| absorbs && held(node.local.temperature));
        let gas = gas.filter(|node| node.local.absorption() > 0.0).map(|node| node.vertex);
        let walls = self.walls.iter().filter(|node| held(node.surface.temperature) && node.surface.absorptance() > 0.0);
        let mut drained = vec![false; self.vertices];
        for vertex in gas.chain(walls.map(|node| node.vertex)) {
            drained[cavity_of[vertex as usize] as usize] = true;
        }
        cavity_of.iter().position(|&cavity| !drained[cavity as usize])
    }

    /// Whether the medium absorbs at any frequency, where it has an absorption coefficient.
    pub(crate) fn absorbs(&self) -> bool {
        self.bands.as_ref().is_none_or(Bands::absorbs)
    }
}
