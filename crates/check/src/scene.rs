//! What a ray meets: the medium and the walls, and the solution where they send radiation back.

use std::f64::consts::PI;

use hrad_mesh::Mesh;
use hrad_solver::{Angular, Gas, Surface, Temperature};
use hrad_spectrum::planck;

use crate::bands::{Band, Spectrum};
use crate::contrast::contrasts;
use crate::space::Spot;
use crate::targets::Target;
use crate::walk::{Grain, Ground, at_least};
use crate::{FLOOR, Fields, Run};

/// Between these shares of the mean J, the correction of the solution fades in. It is fitted where the power is, and
/// says nothing of a dark room next door.
const LIT: [f64; 2] = [0.1, 0.4];

/// Between these changes across an element, as shares of the field plus the mean J, its interpolant comes to be doubted.
/// Beside a lamp it is then about 3% and 15% off.
const ROUGH: [f64; 2] = [0.4, 0.8];

/// From 0 to 1 between two values.
fn ramp([low, high]: [f64; 2], value: f64) -> f64 {
    at_least(0.0, (value - low) / (high - low)).min(1.0)
}

/// The share of what each node sends back that rays follow, since the mesh does not resolve the field there.
fn doubts<const N: usize>(field: &[f64], elements: &[[u32; N]], typical: f64) -> Vec<f64> {
    contrasts(field, elements).zip(field).map(|(contrast, own)| ramp(ROUGH, contrast / (own + typical))).collect()
}

fn lit(field: f64, typical: f64) -> f64 {
    ramp(LIT, field / typical)
}

/// A piece of medium or of wall, in one band and direction. Coefficients are per unit of length in the medium, and
/// plain shares on a wall.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Matter {
    /// What it takes out of a ray. For a wall that is all that it does not mirror.
    pub extinction: f64,
    /// The part of that which it scatters, and which rays must follow, since the solution does not keep its bands.
    pub scattering: f64,
    /// The part of `scattering` that is followed only because the interpolant of `field` is in doubt.
    pub doubted: f64,
    /// The part that it sends back by way of the solution.
    pub receiving: f64,
    /// What it sends this way for each unit of `field`. It differs from `receiving` only by the cosine law.
    pub returning: f64,
    /// What it emits of its own.
    pub emitted: f64,
    /// The solution that it answers to: J, the irradiation over π, or the black body that stands for them.
    pub field: f64,
    /// The size of the cells here; 0 on a wall.
    pub size: f64,
    /// How much of a smooth correction of the solution applies here.
    pub coupling: f64,
}

impl Matter {
    pub fn source(&self) -> f64 {
        self.emitted + self.returning * self.field
    }

    /// All that the solution says it sends back.
    pub fn glow(&self) -> f64 {
        (self.returning + self.doubted) * self.field
    }

    /// The same matter, with rays following this `part` of what it receives.
    #[inline(always)]
    fn doubting(self, part: f64) -> Self {
        let (receiving, returning) = (self.receiving - part, self.returning - part);
        Self { scattering: self.scattering + part, doubted: part, receiving, returning, ..self }
    }

    /// The linear interpolant of the coefficients and the sources.
    fn blend(parts: impl Iterator<Item = (Self, f64)>) -> Self {
        let mut sum = Self::default();
        for (part, weight) in parts {
            sum.extinction += weight * part.extinction;
            sum.scattering += weight * part.scattering;
            sum.doubted += weight * part.doubted;
            sum.receiving += weight * part.receiving;
            sum.returning += weight * part.returning;
            sum.emitted += weight * part.emitted;
            sum.field += weight * part.glow();
            sum.coupling += weight * part.coupling;
        }
        let glowing = sum.returning + sum.doubted;
        Self { field: if glowing > 0.0 { sum.field / glowing } else { 0.0 }, ..sum }
    }
}

/// The fields of [`Matter`] that come from the solution, at a volume node.
#[derive(Clone, Copy, Default)]
struct Nodal {
    field: f64,
    size: f64,
    coupling: f64,
    doubt: f64,
}

/// Whose fields the rays see.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Model {
    /// The scenario's, where the ray is.
    Exact,
    /// The interpolants of the problem's nodes. How they differ shows how coarse the mesh is.
    Interpolated,
}

#[derive(Clone)]
pub(crate) struct Scene<'a> {
    pub run: &'a Run<'a>,
    pub mesh: &'a Mesh,
    pub spectrum: Spectrum,
    pub model: Model,
    /// The mean of J over the vertices.
    pub typical: f64,
    /// The lamps that scattered rays are aimed at.
    pub lamps: Vec<Target>,
    fields: &'a dyn Fields,
    /// The volume nodes of each cell.
    corners: &'a [[u32; 4]],
    volume: Vec<Nodal>,
    /// The `field` of each wall node, and the doubt of it.
    walls: Vec<[f64; 2]>,
    grains: Vec<Grain>,
}

impl<'a> Scene<'a> {
    pub fn new(run: &'a Run<'a>, fields: &'a dyn Fields) -> Self {
        let problem = run.problem;
        let typical = run.intensity.iter().sum::<f64>() / run.intensity.len() as f64;
        let spectrum = Spectrum::new(problem, typical);
        let grey = spectrum.is_grey();
        let field = if grey { run.intensity.to_vec() } else { equilibrium(run) };
        let returns =
            |gas: &Gas| gas.extinction > 0.0 && (gas.albedo > 0.0 || gas.temperature == Temperature::Equilibrium);
        let rough = (grey && problem.volume.iter().any(|node| returns(&node.mean)))
            .then(|| doubts(&field, &run.mesh.tetrahedra, typical));
        let nodal = |node: &hrad_solver::VolumeNode| {
            let (gas, size) = (&node.mean, node.volume.cbrt());
            let lost = if gas.temperature == Temperature::Equilibrium { 0.0 } else { 1.0 - gas.albedo };
            // An error diffuses over 1 / (κ √(3 lost)). If a cell is wider, what the interpolant misses inside it never
            // reaches a vertex.
            let coupling = 1.0 / (1.0 + (3.0 * lost * (gas.extinction * size).powi(2)).powi(2));
            let field = field[node.vertex as usize];
            // In thick cells a path would take many steps to leave.
            let thin = at_least(0.0, 1.0 - (gas.extinction * size).powi(2));
            let doubt = rough.as_ref().map_or(0.0, |rough| thin * rough[node.vertex as usize]);
            Nodal { field, size, coupling: coupling * lit(field, typical), doubt }
        };
        let walls = match run.irradiation {
            Some(irradiation) if grey => {
                let field: Vec<f64> = irradiation.iter().map(|each| each / PI).collect();
                doubts(&field, run.face_corners, typical)
                    .into_iter()
                    .zip(field)
                    .map(|(doubt, it)| [it, doubt])
                    .collect()
            }
            _ => run.wall_temperature.iter().map(|&each| [planck::intensity(each), 0.0]).collect(),
        };
        let volume = problem.volume.iter().map(nodal).collect();
        let (mesh, model, lamps, grains) = (run.mesh, Model::Exact, Vec::new(), Vec::new());
        // The walk has just read the vertices, so they are in the processor's cache.
        let corners = if run.corners == mesh.tetrahedra { &mesh.tetrahedra } else { run.corners };
        let mut scene = Self { run, mesh, spectrum, model, typical, lamps, fields, corners, volume, walls, grains };
        scene.grains = scene.grains();
        scene
    }

    fn grains(&self) -> Vec<Grain> {
        let matter = (0..self.volume.len()).map(|node| self.volume_node(self.spectrum.whole, node));
        let sources: Vec<f64> = matter.map(|matter| matter.emitted + matter.glow()).collect();
        // What changes where the source is far below its mean does not matter.
        let faint = (FLOOR * sources.iter().sum::<f64>() / sources.len() as f64).max(f64::MIN_POSITIVE);
        let nodes = self.run.problem.volume.iter().zip(sources).zip(&self.volume);
        let nodes: Vec<[f64; 4]> =
            nodes.map(|((node, source), nodal)| [node.mean.extinction, source, -source, nodal.size]).collect();
        let grain = |(corners, &region): (&[u32; 4], &u32)| {
            let larger = |a: [f64; 4], &b: &u32| std::array::from_fn(|k| at_least(a[k], nodes[b as usize][k]));
            let [extinction, high, low, size] = corners[1..].iter().fold(nodes[corners[0] as usize], larger);
            Grain { extinction: extinction as f32, variation: ((high + low) / ((high + faint) * size)) as f32, region }
        };
        self.run.corners.iter().zip(&self.mesh.region_of).map(grain).collect()
    }

    #[inline]
    pub fn ground(&self, band: Band) -> Ground<'_> {
        Ground { mesh: self.mesh, grains: &self.grains, level: band.level }
    }

    #[inline]
    pub fn extinction(&self, band: Band, spot: &Spot) -> f64 {
        match self.model {
            Model::Exact => band.level * self.fields.extinction(spot),
            Model::Interpolated => self.medium(band, spot).extinction,
        }
    }

    #[inline]
    pub fn medium(&self, band: Band, spot: &Spot) -> Matter {
        let corners = || self.corners[spot.cell].into_iter().map(|node| node as usize).zip(spot.weights);
        if self.model == Model::Interpolated {
            return Matter::blend(corners().map(|(node, weight)| (self.volume_node(band, node), weight)));
        }
        self.gas(band, &self.fields.gas(spot), || {
            corners().fold(Nodal::default(), |sum, (node, weight)| Nodal {
                field: sum.field + weight * self.volume[node].field,
                size: sum.size + weight * self.volume[node].size,
                coupling: sum.coupling + weight * self.volume[node].coupling,
                doubt: sum.doubt + weight * self.volume[node].doubt,
            })
        })
    }

    pub fn volume_node(&self, band: Band, node: usize) -> Matter {
        self.gas(band, &self.run.problem.volume[node].mean, || self.volume[node])
    }

    #[inline(always)]
    fn gas(&self, band: Band, gas: &Gas, nodal: impl FnOnce() -> Nodal) -> Matter {
        let extinction = band.level * gas.extinction;
        let (scattering, absorption) = (extinction * gas.albedo, extinction * (1.0 - gas.albedo));
        let mut matter = Matter { extinction, emitted: gas.source * (0.25 / PI), ..Matter::default() };
        *(if self.spectrum.is_grey() { &mut matter.receiving } else { &mut matter.scattering }) = scattering;
        match gas.temperature {
            Temperature::Given(kelvin) => matter.emitted += absorption * self.spectrum.black_body(band, kelvin),
            Temperature::Equilibrium => matter.receiving += absorption,
        }
        if matter.receiving > 0.0 {
            let Nodal { field, size, coupling, doubt } = nodal();
            matter = Matter {
                returning: matter.receiving,
                field: self.spectrum.part(band, field),
                size,
                coupling,
                ..matter
            }
            .doubting(doubt * matter.receiving);
        }
        matter
    }

    /// The wall at a point of a face, toward a direction at this cosine to its normal.
    pub fn wall(&self, band: Band, face: usize, weights: [f64; 4], cosine: f64) -> Matter {
        let corners = self.run.face_corners[face].into_iter().map(|node| node as usize).zip(weights);
        match self.model {
            Model::Exact => {
                let field = [0, 1].map(|k| corners.clone().map(|(node, weight)| weight * self.walls[node][k]).sum());
                self.surface(band, &self.fields.surface(face, weights), field, cosine)
            }
            Model::Interpolated => {
                Matter::blend(corners.map(|(node, weight)| (self.wall_node(band, node, cosine), weight)))
            }
        }
    }

    pub fn wall_node(&self, band: Band, node: usize, cosine: f64) -> Matter {
        self.surface(band, &self.run.problem.walls[node].surface, self.walls[node], cosine)
    }

    fn surface(&self, band: Band, surface: &Surface, [field, doubt]: [f64; 2], cosine: f64) -> Matter {
        // The intensity this way, and its mean over the projected hemisphere, for a unit one along the normal.
        let (law, mean) = if surface.angular == Angular::Cosine { (cosine, 2.0 / 3.0) } else { (1.0, 1.0) };
        let (extinction, emitted) = (1.0 - surface.mirror, law * surface.intensity);
        let mut matter = Matter { extinction, emitted, field, coupling: lit(field, self.typical), ..Matter::default() };
        if self.spectrum.is_grey() {
            (matter.receiving, matter.returning) = (surface.diffuse, surface.diffuse);
        } else {
            matter.scattering = surface.diffuse;
        }
        match surface.temperature {
            Temperature::Given(kelvin) => {
                matter.emitted += law * surface.emission * self.spectrum.black_body(band, kelvin);
            }
            Temperature::Equilibrium => {
                let absorptance = surface.absorptance();
                matter.receiving += absorptance;
                matter.returning += absorptance * law / mean;
                if !self.spectrum.is_grey() && absorptance > 0.0 {
                    matter.field = self.spectrum.part(band, field) * surface.emission * mean / absorptance;
                }
            }
        }
        // Rays leave a wall by Lambert's law.
        matter.doubting(doubt * if surface.angular == Angular::Cosine { surface.diffuse } else { matter.receiving })
    }

    /// The largest J at a cell's corners.
    pub fn brightest_in(&self, cell: usize) -> f64 {
        self.mesh.tetrahedra[cell].iter().fold(0.0, |most, &vertex| at_least(most, self.run.intensity[vertex as usize]))
    }

    /// The solution's own J, which stands for what lies beyond a path that is given up.
    pub fn beyond(&self, band: Band, spot: &Spot) -> f64 {
        let corners = self.mesh.tetrahedra[spot.cell].into_iter().zip(spot.weights);
        self.spectrum.part(band, corners.map(|(vertex, weight)| weight * self.run.intensity[vertex as usize]).sum())
    }
}

/// At each vertex, the black body at the temperature of the medium that is in equilibrium there. Where regions meet,
/// the solution's temperature is a mean by volume, from which those that are given are taken out.
fn equilibrium(run: &Run) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); run.temperature.len()];
    for node in &run.problem.volume {
        let (excess, volume) = &mut sums[node.vertex as usize];
        match node.local.temperature {
            Temperature::Given(kelvin) => *excess += node.volume * (run.temperature[node.vertex as usize] - kelvin),
            Temperature::Equilibrium => *volume += node.volume,
        }
    }
    let own = |(mean, (excess, volume)): (&f64, (f64, f64))| if volume > 0.0 { mean + excess / volume } else { *mean };
    run.temperature.iter().zip(sums).map(own).map(planck::intensity).collect()
}
