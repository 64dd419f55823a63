//! Measures the error of a solution, with rays that share nothing with its matrices.
//!
//! The rays find their own way to the walls, and ask for the [`Fields`] where they are. So [`measure`] finds the mesh's error as
//! well as the compression's. Each module uses only those above it.
//!
//! | Modules | Answer |
//! |---|---|
//! | `space`, `faces`, `voxels`, `cells`, `grain`, `walk` | Where does a ray end, and where on its way are the fields sampled? |
//! | `bands`, `contrast`, `targets`, `scene` | What does it meet there? |
//! | `sun`, `points`, `direct`, `path` | Where to look, and what arrives there from the sun and along one direction? |
//! | `lamps`, `openings`, `images` | What is small and bright, so that rays must be aimed at it? |
//! | `aim`, `patches`, `hats`, `gather` | What arrives from all directions? |
//! | `exchange`, `feedback` | How much of the error comes back by scattering and reflection? |
//! | `posterior`, `estimate`, `causes`, `shortlist`, `plan`, `budget`, `survey` | How large is the error, where is it from, and where do more rays help? |

mod aim;
mod bands;
mod bounds;
mod budget;
mod causes;
mod cells;
mod contrast;
mod direct;
mod estimate;
mod exchange;
mod faces;
mod feedback;
mod gather;
mod grain;
mod hats;
mod images;
mod lamps;
mod openings;
mod patches;
mod path;
mod plan;
mod points;
mod posterior;
mod scene;
mod shortlist;
mod space;
mod sun;
mod survey;
mod targets;
mod voxels;
mod walk;

use hrad_mesh::Mesh;
use hrad_solver::{Gas, Mixture, Problem, Surface};

pub use bounds::brightest;
pub use space::Spot;

/// The rms error above which a solution should not be trusted.
pub const LIMIT: f64 = 0.03;

/// An error is relative to the true value plus this share of the mean, since in the dark any miss would be infinite.
const FLOOR: f64 = 0.05;

/// The scenario itself, at any point.
pub trait Fields: Sync {
    /// The medium.
    fn gas(&self, spot: &Spot) -> Gas;

    /// Its extinction alone.
    fn extinction(&self, spot: &Spot) -> f64 {
        self.gas(spot).extinction
    }

    /// Whether all scattering is isotropic, as the solver takes it to be. If not, the rays follow each scattering by the
    /// [`asymmetry`](Self::asymmetry), and so measure the error of that approximation too, at far greater cost.
    fn is_isotropic(&self) -> bool {
        true
    }

    /// The mean cosine of scattering, by Henyey and Greenstein's law.
    fn asymmetry(&self, _spot: &Spot) -> f64 {
        0.0
    }

    /// Which of the medium's fields are the same all through a region. Rays need fewer samples of those, or none.
    fn uniformity(&self, _region: usize) -> Uniformity {
        Uniformity::Nothing
    }

    /// Whether a wall is the same all over.
    fn is_uniform(&self, _wall: usize) -> bool {
        false
    }

    /// Whether a wall reflects as the [smooth surface](hrad_mesh::Rounding) that its faces stand for.
    fn is_smooth(&self, _wall: usize) -> bool {
        false
    }

    /// What takes a wall onto its partner, if the two are periodic.
    fn shift(&self, _wall: usize) -> Option<[f64; 3]> {
        None
    }

    /// The wall, at the point of a boundary face whose corners have the first three `weights`.
    fn surface(&self, face: usize, weights: [f64; 4]) -> Surface;

    /// The bands, if they have optics of their own. Rays then meet those.
    fn bands(&self) -> Option<&dyn BandFields> {
        None
    }
}

/// The same for each band of a [`Mixture`].
pub trait BandFields: Sync {
    /// The bands, as the solver has them.
    fn mixture(&self) -> &dyn Mixture;

    /// The medium.
    fn gas(&self, band: usize, spot: &Spot) -> Gas;

    /// Its extinction alone.
    fn extinction(&self, band: usize, spot: &Spot) -> f64;

    /// The wall.
    fn surface(&self, band: usize, face: usize, weights: [f64; 4]) -> Surface;

    /// The optical depth of level layers above the mesh, through which the beam comes.
    fn above(&self, band: usize) -> f64;
}

/// What is the same all through a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Uniformity {
    /// Nothing, for all that is known.
    Nothing,
    /// The extinction.
    Extinction,
    /// Every field.
    Everything,
}

/// What a wall that is not periodic is to the sun's beam.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Passage {
    /// The beam ends on it.
    Closed,
    /// It enters there.
    Open,
    /// This share is reflected; or the [surface](Fields::surface)'s own, if the wall is not uniform.
    Mirror(f64),
    /// It enters there, through level layers that are like the air above each point of the wall.
    Continued,
}

/// The sun, and its own part of a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sun<'a> {
    beams: &'a [([f64; 3], f64)],
    temperature: f64,
    passages: &'a [Passage],
    intensity: &'a [f64],
    irradiation: &'a [f64],
    means: Option<[&'a [f64]; 2]>,
}

impl<'a> Sun<'a> {
    /// Each of the `beams` has the unit vector toward the sun and the flux across it, and they add up. Their spectrum is
    /// a black body's at `temperature`. `passages` has each wall. `intensity` and `irradiation` are what the solution
    /// has of the beams at the vertices and the wall nodes; the rays find the beams for themselves.
    pub fn new(
        beams: &'a [([f64; 3], f64)],
        temperature: f64,
        passages: &'a [Passage],
        (intensity, irradiation): (&'a [f64], &'a [f64]),
    ) -> Self {
        Self { beams, temperature, passages, intensity, irradiation, means: None }
    }

    /// The same, with what the solver took the beam to be at the volume nodes and, over π, at the wall nodes. Those serve
    /// only to tell the [`Causes`] apart.
    #[must_use]
    pub fn with_means(self, volume: &'a [f64], walls: &'a [f64]) -> Self {
        Self { means: Some([volume, walls]), ..self }
    }
}

/// A problem on its mesh, and the solution to check.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Run<'a> {
    mesh: &'a Mesh,
    problem: &'a Problem,
    corners: &'a [[u32; 4]],
    face_corners: &'a [[u32; 3]],
    intensity: &'a [f64],
    temperature: &'a [f64],
    irradiation: Option<&'a [f64]>,
    wall_temperature: &'a [f64],
    sun: Option<Sun<'a>>,
}

impl<'a> Run<'a> {
    /// `corners` has the problem's volume nodes for each tetrahedron, and `face_corners` its wall nodes for each face.
    /// `intensity` and `temperature` are J and T at the vertices. `wall_temperature` is at the wall nodes, as is
    /// `irradiation`, which may be missing unless the problem [needs it](Problem::needs_walls).
    pub fn new(
        mesh: &'a Mesh,
        problem: &'a Problem,
        (corners, face_corners): (&'a [[u32; 4]], &'a [[u32; 3]]),
        (intensity, temperature): (&'a [f64], &'a [f64]),
        (irradiation, wall_temperature): (Option<&'a [f64]>, &'a [f64]),
    ) -> Self {
        Self { mesh, problem, corners, face_corners, intensity, temperature, irradiation, wall_temperature, sun: None }
    }

    /// The same, with the sun in it.
    #[must_use]
    pub fn under(self, sun: Sun<'a>) -> Self {
        Self { sun: Some(sun), ..self }
    }

    /// The beam's part of J at a vertex.
    fn beam_at(&self, vertex: usize) -> f64 {
        self.sun.map_or(0.0, |sun| sun.intensity[vertex])
    }

    /// Its part of the irradiation at a wall node, over π.
    fn beam_on(&self, node: usize) -> f64 {
        self.sun.map_or(0.0, |sun| sun.irradiation[node] / std::f64::consts::PI)
    }
}

/// How hard to look. All the work that is allowed is in proportion to `points` times `rays`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// How many points to compare at closely. They are chosen from up to four times as many.
    pub points: usize,
    /// The rays that each starts with.
    pub rays: usize,
    /// Whether a quarter of the points will do, if they show the error to be well below [`LIMIT`].
    pub brief: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { points: 120, rays: 120, brief: false }
    }
}

/// What is compared at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// J, at a vertex.
    Intensity,
    /// The irradiation, at a wall node.
    Irradiation,
}

/// One comparison.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Where.
    pub point: [f64; 3],
    /// Of what.
    pub quantity: Quantity,
    /// What the solution has.
    pub value: f64,
    /// What the rays find.
    pub traced: f64,
    /// The standard error of that.
    pub noise: f64,
    /// The solution's excess, less twice the noise, over the traced value plus 5% of the quantity's mean.
    pub error: f64,
}

/// The parts of an rms error, which add up to it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Causes {
    /// That fields and sources are interpolated between nodes.
    pub mesh: f64,
    /// That the solution misses its own sources by more than interpolation explains.
    pub matrices: f64,
}

/// The relative error of a solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// Its root mean square over all vertices and wall nodes.
    pub rms: f64,
    /// The largest at any of the samples, and no less than `rms`.
    pub max: f64,
    /// The standard error that the rays leave in `rms`. The choice of points adds to it.
    pub noise: f64,
    /// How many rays were traced.
    pub rays: u64,
    /// The comparisons, the worst first.
    pub samples: Vec<Sample>,
    /// Where it comes from, if `rms` is above [`LIMIT`] and scattering is isotropic.
    pub causes: Option<Causes>,
}

/// Measures a solution's error, with the same result on any number of threads. `None` if the solution is not finite.
///
/// # Panics
/// If the lengths in `run` do not match its mesh and its problem.
pub fn measure(run: &Run, fields: &dyn Fields, settings: Settings) -> Option<Measurement> {
    let solution = [run.intensity, run.temperature, run.irradiation.unwrap_or_default(), run.wall_temperature];
    let finite = solution.iter().all(|field| field.iter().sum::<f64>().is_finite());
    finite.then(|| survey::measure(run, fields, settings))
}

/// The seed of the chances at one place, so that they do not depend on the order of the work.
fn seed([first, second]: [u64; 2]) -> u64 {
    let mix = |value: u64| fastrand::Rng::with_seed(value).u64(..);
    mix(mix(first) ^ second)
}
