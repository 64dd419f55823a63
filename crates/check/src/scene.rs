//! What a ray meets: the medium and the walls, and the solution where they send radiation back.

use std::f64::consts::PI;

use hrad_mesh::Mesh;
use hrad_solver::{Angular, Gas, Problem, Surface, Temperature};
use hrad_spectrum::planck;

use crate::bands::{Band, Spectrum};
use crate::contrast::contrasts;
use crate::grain::{Grains, Need};
use crate::space::{Directions, Spot, Vector, at_least};
use crate::sun::Course;
use crate::targets::Target;
use crate::walk::{Ground, Walk};
use crate::{FLOOR, Fields, Run, Uniformity};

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
    /// The part of `scattering` that is followed only because the interpolant of `field` is in doubt, or is no guide
    /// to scattering that is not isotropic.
    pub doubted: f64,
    /// The part that it sends back by way of the solution.
    pub receiving: f64,
    /// What it sends this way for each unit of `field`. It differs from `receiving` only by the cosine law.
    pub returning: f64,
    /// What it emits of its own.
    pub emitted: f64,
    /// The solution that it answers to: J, the irradiation over π, or the black body that stands for them.
    pub field: f64,
    /// What it sends this way for each unit of the beam's mean intensity, and the solution's value of that. In a spectrum,
    /// what the beam warms is in `field` already.
    pub sunlit: f64,
    pub beam: f64,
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

    /// All that the solution says it sends, with what it has from the beam.
    pub fn shine(&self) -> f64 {
        self.emitted + self.glow() + self.sunlit * self.beam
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
            sum.emitted += weight * (part.emitted + part.sunlit * part.beam);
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
    beam: f64,
    size: f64,
    coupling: f64,
    doubt: f64,
}

/// Whose fields the rays see.
#[derive(Clone, Copy, PartialEq)]
enum Model {
    /// The scenario's, where the ray is.
    Exact,
    /// The interpolants of the problem's nodes. How they differ shows how coarse the mesh is.
    Interpolated,
}

/// What is known of a region without a sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct Region {
    /// At level 1, if it is uniform.
    pub extinction: Option<f64>,
    /// If it is uniform and sends nothing back.
    pub plain: Option<Gas>,
}

fn returns(gas: &Gas) -> bool {
    gas.extinction > 0.0 && (gas.albedo > 0.0 || gas.temperature == Temperature::Equilibrium)
}

fn regions(mesh: &Mesh, fields: &dyn Fields) -> Vec<Region> {
    let mut regions = vec![None; mesh.regions.len()];
    for (cell, &region) in mesh.region_of.iter().enumerate() {
        regions[region as usize].get_or_insert_with(|| {
            let (gas, uniformity) = (fields.gas(&Spot::new(mesh, cell, [0.25; 4])), fields.uniformity(region as usize));
            let uniformity = if fields.bands().is_some() { Uniformity::Nothing } else { uniformity };
            Region {
                extinction: (uniformity != Uniformity::Nothing).then_some(gas.extinction),
                plain: (uniformity == Uniformity::Everything && !returns(&gas)).then_some(gas),
            }
        });
    }
    regions.into_iter().map(Option::unwrap_or_default).collect()
}

/// Whether a wall neither emits nor sends anything back, unless as a mirror.
fn is_inert(surface: &Surface) -> bool {
    let is_dark = surface.temperature == Temperature::Given(0.0) && surface.intensity == 0.0;
    is_dark && surface.diffuse == 0.0
}

fn uniform_walls(mesh: &Mesh, fields: &dyn Fields) -> Vec<Option<Surface>> {
    let mut surfaces = vec![None; mesh.walls.len()];
    for (face, &wall) in mesh.wall_of.iter().enumerate() {
        surfaces[wall as usize].get_or_insert_with(|| match fields.shift(wall as usize) {
            // It takes nothing out of a ray.
            Some(_) => Some(Surface { mirror: 1.0, ..Surface::OPEN }),
            None => (fields.is_uniform(wall as usize) && fields.bands().is_none())
                .then(|| fields.surface(face, [0.5, 0.25, 0.25, 0.0])),
        });
    }
    surfaces.into_iter().map(Option::flatten).collect()
}

#[derive(Clone)]
pub(crate) struct Scene<'a> {
    pub run: &'a Run<'a>,
    pub mesh: &'a Mesh,
    pub ground: &'a Ground<'a>,
    pub spectrum: Spectrum<'a>,
    model: Model,
    pub is_isotropic: bool,
    /// J at the vertices without the beam, and its mean.
    diffuse: Vec<f64>,
    pub typical: f64,
    /// `None` if no sun shines.
    pub course: Option<Course<'a>>,
    /// The lamps that scattered rays are aimed at.
    pub lamps: Vec<Target>,
    fields: &'a dyn Fields,
    /// The volume nodes of each cell, unless they are its vertices.
    corners: Option<&'a [[u32; 4]]>,
    volume: Vec<Nodal>,
    /// The `field` of each wall node, the doubt of it, and its `beam`.
    walls: Vec<[f64; 3]>,
    regions: Vec<Region>,
    /// Each wall that is the same all over.
    uniform: Vec<Option<Surface>>,
    /// `None` if every region is plain.
    grains: Option<Grains>,
}

impl<'a> Scene<'a> {
    pub fn new(run: &'a Run<'a>, ground: &'a Ground<'a>, fields: &'a dyn Fields) -> Self {
        let problem = run.problem;
        let without_beam = |(vertex, total): (usize, &f64)| at_least(0.0, total - run.beam_at(vertex));
        let diffuse: Vec<f64> = run.intensity.iter().enumerate().map(without_beam).collect();
        let [mean, total] = [&diffuse[..], run.intensity].map(|it| it.iter().sum::<f64>() / it.len() as f64);
        let typical = mean.max(FLOOR * total);
        let spectrum = Spectrum::new((problem, fields.bands()), typical, run.sun.map(|sun| sun.temperature));
        let grey = spectrum.is_grey();
        let field = if grey { diffuse.clone() } else { equilibrium(run) };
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
            Nodal {
                field,
                beam: run.beam_at(node.vertex as usize),
                size,
                coupling: coupling * lit(field, typical),
                doubt,
            }
        };
        let [field, doubt]: [Vec<f64>; 2] = match run.irradiation {
            Some(irradiation) if grey => {
                let without_beam = |(node, total): (usize, &f64)| at_least(0.0, total / PI - run.beam_on(node));
                let field: Vec<f64> = irradiation.iter().enumerate().map(without_beam).collect();
                let doubt = doubts(&field, run.face_corners, typical);
                [field, doubt]
            }
            _ => [
                run.wall_temperature.iter().map(|&each| planck::intensity(each)).collect(),
                vec![0.0; problem.walls.len()],
            ],
        };
        let walls = (0..field.len()).map(|node| [field[node], doubt[node], run.beam_on(node)]).collect();
        let volume = problem.volume.iter().map(nodal).collect();
        let (mesh, model, lamps, grains) = (run.mesh, Model::Exact, Vec::new(), None);
        // The search for a point's cell has just read its vertices, so they are in the processor's cache.
        let corners = (run.corners != mesh.tetrahedra).then_some(run.corners);
        let (regions, uniform) = (regions(mesh, fields), uniform_walls(mesh, fields));
        let mut scene = Self {
            run,
            mesh,
            ground,
            spectrum,
            model,
            diffuse,
            typical,
            is_isotropic: fields.is_isotropic(),
            course: None,
            lamps,
            fields,
            corners,
            volume,
            walls,
            regions,
            uniform,
            grains,
        };
        scene.course = run.sun.and_then(|sun| Course::new(&scene, &sun));
        if scene.regions.iter().any(|region| region.plain.is_none()) {
            let node = |(index, node): (usize, &hrad_solver::VolumeNode)| {
                let matter = scene.volume_node(scene.spectrum.whole, index);
                [node.mean.extinction, matter.shine() / typical.max(f64::MIN_POSITIVE)]
            };
            let nodes: Vec<[f64; 2]> = problem.volume.iter().enumerate().map(node).collect();
            scene.grains = Some(Grains::new(&ground.cells, run.corners, &nodes));
        }
        scene
    }

    /// The same as the solver has it, by its nodes.
    pub fn interpolated(&self) -> Self {
        let mut scene = Self { model: Model::Interpolated, ..self.clone() };
        if let Some([volume, walls]) = self.run.sun.and_then(|sun| sun.means) {
            scene.volume.iter_mut().zip(volume).for_each(|(node, &mean)| node.beam = mean);
            scene.walls.iter_mut().zip(walls).for_each(|([.., beam], &mean)| *beam = mean);
        }
        scene
    }

    /// Moves a ray on by one stretch, and tells the region that this is in. What is sent from there is `worth` so much for
    /// each unit of intensity; 0 if only the extinction matters.
    #[inline]
    pub fn advance(&self, walk: &mut Walk, band: Band, worth: f64) -> &Region {
        let region = &self.regions[walk.enter()];
        let is_known = region.plain.is_some() || (region.extinction.is_some() && worth == 0.0);
        match self.grains.as_ref().filter(|_| !is_known) {
            Some(grains) => {
                let level = if region.extinction.is_some() { 0.0 } else { band.level };
                let worth = worth * self.typical * band.level / self.spectrum.whole.level;
                walk.advance(grains, Need { level, worth });
            }
            None => walk.leap(),
        }
        region
    }

    /// What a plain region emits for each unit of length.
    #[inline]
    pub fn emitted(&self, band: Band, plain: &Gas) -> f64 {
        self.gas((band, 0), plain, Nodal::default).emitted
    }

    #[inline]
    pub fn extinction(&self, band: Band, spot: &Spot) -> f64 {
        match self.model {
            Model::Exact => band.level * self.base_extinction(band, spot),
            Model::Interpolated => self.medium(band, spot).extinction,
        }
    }

    /// The directions that the medium scatters a ray into.
    #[inline]
    pub fn scattered(&self, spot: &Spot, heading: Vector) -> Directions {
        Directions::scattered(heading, if self.is_isotropic { 0.0 } else { self.fields.asymmetry(spot) })
    }

    /// The scenario's extinction at level 1.
    #[inline]
    pub fn base_extinction(&self, band: Band, spot: &Spot) -> f64 {
        let own = self.spectrum.own(band);
        own.map_or_else(|| self.fields.extinction(spot), |(fields, index)| fields.extinction(index, spot) / band.level)
    }

    /// The problem whose nodes a band meets.
    fn nodes(&self, band: Band) -> &Problem {
        self.spectrum.own(band).map_or(self.run.problem, |(fields, index)| &fields.mixture().bands()[index].problem)
    }

    /// Of some corners, the vertex that has most weight.
    #[inline]
    fn nearest(&self, band: Band, corners: &[u32], weights: [f64; 4]) -> usize {
        let heaviest = |_| corners.iter().zip(weights).max_by(|a, b| a.1.total_cmp(&b.1));
        self.spectrum.own(band).and_then(heaviest).map_or(0, |(&vertex, _)| vertex as usize)
    }

    #[inline]
    pub fn medium(&self, band: Band, spot: &Spot) -> Matter {
        let corners = || self.corners.map_or_else(|| self.ground.cells.indices(spot.cell), |nodes| nodes[spot.cell]);
        if self.model == Model::Interpolated {
            return Matter::blend(
                corners().into_iter().map(|node| self.volume_node(band, node as usize)).zip(spot.weights),
            );
        }
        let gas =
            self.spectrum.own(band).map_or_else(|| self.fields.gas(spot), |(fields, index)| fields.gas(index, spot));
        self.gas((band, self.nearest(band, &self.mesh.tetrahedra[spot.cell], spot.weights)), &gas, || {
            let ([a, b, c, d], weights) = (corners(), spot.weights);
            let at = |node: u32| &self.volume[node as usize];
            let (a, b, c, d) = (at(a), at(b), at(c), at(d));
            let mix = |part: fn(&Nodal) -> f64| {
                (weights[0] * part(a) + weights[1] * part(b)) + (weights[2] * part(c) + weights[3] * part(d))
            };
            Nodal {
                field: mix(|it| it.field),
                beam: mix(|it| it.beam),
                size: mix(|it| it.size),
                coupling: mix(|it| it.coupling),
                doubt: mix(|it| it.doubt),
            }
        })
    }

    pub fn volume_node(&self, band: Band, node: usize) -> Matter {
        let own = &self.nodes(band).volume[node];
        self.gas((band, own.vertex as usize), &own.mean, || self.volume[node])
    }

    #[inline(always)]
    fn gas(&self, (band, vertex): (Band, usize), gas: &Gas, nodal: impl FnOnce() -> Nodal) -> Matter {
        let extinction = if self.spectrum.own(band).is_some() { 1.0 } else { band.level } * gas.extinction;
        let (scattering, absorption) = (extinction * gas.albedo, extinction * (1.0 - gas.albedo));
        let mut matter = Matter { extinction, emitted: gas.source * (0.25 / PI), ..Matter::default() };
        *(if self.spectrum.is_grey() { &mut matter.receiving } else { &mut matter.scattering }) = scattering;
        match gas.temperature {
            Temperature::Given(kelvin) => matter.emitted += absorption * self.spectrum.black_body(band, vertex, kelvin),
            Temperature::Equilibrium => matter.receiving += absorption,
        }
        if matter.receiving > 0.0 || matter.scattering > 0.0 {
            let Nodal { field, beam, size, coupling, doubt } = nodal();
            matter = Matter {
                returning: matter.receiving,
                field: if matter.receiving > 0.0 { self.spectrum.part(band, vertex, field) } else { 0.0 },
                sunlit: if self.spectrum.is_grey() { matter.receiving } else { scattering },
                beam: band.sunlight * beam,
                size,
                coupling,
                ..matter
            }
            .doubting(if self.is_isotropic {
                doubt * matter.receiving
            } else {
                scattering - matter.scattering
            });
        }
        matter
    }

    /// The specular reflectance where a ray ends, unless its wall is uniform.
    pub fn varying_mirror(&self, &crate::walk::Hit { face, weights, .. }: &crate::walk::Hit) -> Option<f64> {
        self.uniform[self.mesh.wall_of[face] as usize].is_none().then(|| self.fields.surface(face, weights).mirror)
    }

    /// The wall at a point of a face, toward a direction at this cosine to its normal.
    #[inline]
    pub fn wall(&self, band: Band, face: usize, weights: [f64; 4], cosine: f64) -> Matter {
        let uniform = self.uniform[self.mesh.wall_of[face] as usize].as_ref();
        if let Some(surface) = uniform.filter(|surface| is_inert(surface)) {
            return Matter { extinction: 1.0 - surface.mirror, ..Matter::default() };
        }
        let nodes = self.run.face_corners[face].map(|node| node as usize);
        match self.model {
            Model::Exact => {
                let (a, b, c) = (self.walls[nodes[0]], self.walls[nodes[1]], self.walls[nodes[2]]);
                let mix = |k: usize| weights[0] * a[k] + weights[1] * b[k] + weights[2] * c[k];
                let surface = uniform.copied().unwrap_or_else(|| match self.spectrum.own(band) {
                    Some((fields, index)) => fields.surface(index, face, weights),
                    None => self.fields.surface(face, weights),
                });
                self.surface(
                    (band, self.nearest(band, &self.mesh.faces[face], weights)),
                    &surface,
                    [mix(0), mix(1), mix(2)],
                    cosine,
                )
            }
            Model::Interpolated => {
                Matter::blend(nodes.into_iter().map(|node| self.wall_node(band, node, cosine)).zip(weights))
            }
        }
    }

    pub fn wall_node(&self, band: Band, node: usize, cosine: f64) -> Matter {
        let own = &self.nodes(band).walls[node];
        self.surface((band, own.vertex as usize), &own.surface, self.walls[node], cosine)
    }

    fn surface(
        &self,
        (band, vertex): (Band, usize),
        surface: &Surface,
        [field, doubt, beam]: [f64; 3],
        cosine: f64,
    ) -> Matter {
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
                matter.emitted += law * surface.emission * self.spectrum.black_body(band, vertex, kelvin);
            }
            Temperature::Equilibrium => {
                let absorptance = surface.absorptance();
                matter.receiving += absorptance;
                matter.returning += absorptance * law / mean;
                if !self.spectrum.is_grey() && absorptance > 0.0 {
                    matter.field = self.spectrum.part(band, vertex, field) * surface.emission * mean / absorptance;
                }
            }
        }
        matter.sunlit = if self.spectrum.is_grey() { matter.returning } else { matter.scattering };
        matter.beam = band.sunlight * beam;
        // Rays leave a wall by Lambert's law.
        matter.doubting(doubt * if surface.angular == Angular::Cosine { surface.diffuse } else { matter.receiving })
    }

    /// The largest J at a cell's corners.
    pub fn brightest_in(&self, cell: usize) -> f64 {
        self.mesh.tetrahedra[cell].iter().fold(0.0, |most, &vertex| at_least(most, self.diffuse[vertex as usize]))
    }

    /// The solution's own J, which stands for what lies beyond a path that is given up.
    pub fn beyond(&self, band: Band, spot: &Spot) -> f64 {
        let corners = self.mesh.tetrahedra[spot.cell].into_iter().zip(spot.weights);
        let vertex = self.mesh.tetrahedra[spot.cell][0] as usize;
        self.spectrum.part(band, vertex, corners.map(|(vertex, weight)| weight * self.diffuse[vertex as usize]).sum())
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
