//! The solver's bands: one for each shade, and in `[spectrum]` for each of its levels.

use std::sync::Arc;

use hrad_solver::{Gas, GreyBand, Mixture, Problem, Temperature};
use hrad_spectrum::Bands;
use hrad_transport::{Band, Probe};
use rayon::prelude::*;

use super::optics::with;
use super::{Lasting, Mixed, Optics, Origin, Palette};
use crate::error::{Error, Result};
use crate::physics::case::{grey_problem, ordered};
use crate::physics::checked::{Spot, homes};
use crate::physics::gas::Sky;
use crate::physics::probes::Points;
use crate::physics::surfaces::Walls;
use crate::physics::{Setting, skin, spectrum};

/// The least rungs for each doubling of κ. Here a level absorbs by its own κ and not by the true one, which with so many is
/// right to 1% in the thinnest medium.
const RUNGS: u32 = 2;
/// A band with less than this share of the sun is left out.
const FAINT: f64 = 1e-9;
/// Where there is no H₂O or CO₂, walls share out their emission as this trace of the mean gas has it.
const TRACE: f64 = 1e-6;

impl Mixed {
    /// The bands, and the problem that stands for them all. A `base` has the same palette, and other fields.
    pub fn new(
        setting: &Setting,
        (palette, base): (&Arc<Palette>, Option<&Self>),
        points: &Points,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Problem)> {
        let (scenario, views) = (setting.scenario, palette.views(setting.scenario));
        if scenario.sun.is_some() && palette.colours.iter().all(|colour| !colour.is_solar) {
            let cause = "the sun has bands of its own here, so the scenario needs [sun] when the model is opened";
            return Err(Error::input(cause).at(scenario.path.display()));
        }
        let optics = Optics::new(setting, palette, &views)?;
        let colours = views.iter().zip(&optics.regions).map(|(scenario, regions)| {
            let setting = Setting { scenario, ..*setting };
            grey_problem(&setting, (regions, &Walls::new(&setting)?), &regions.extinctions_at_nodes(), points)
        });
        let mut colours: Vec<Problem> = colours.collect::<Result<_>>()?;
        if palette.gas.is_some() {
            optics.regions[0].unweight(&mut colours[0].volume);
        }
        let lasting = match base {
            Some(base) => Arc::clone(&base.lasting),
            None => Arc::new(Lasting::new(setting, (palette, &optics), (&colours[0], &points.located), warnings)?),
        };
        let (palette, (bands, origins, operators)) = (Arc::clone(palette), Default::default());
        let mut mixed = Self { palette, bands, origins, operators, lasting };

        let of_matrices = mixed.add_origins(scenario.sun.as_ref().map_or(0.0, |sun| sun.temperature));
        mixed.operators = ordered(of_matrices.iter().map(|&(band, _)| band));
        let places = homes(&setting.layout.nodes().corners, colours[0].volume.len());
        let band = |(index, &(operator, sunlight)): (usize, &(Band, Option<f64>))| {
            let (shade, mut band) = (mixed.origins[index].shade, GreyBand::default());
            (band.problem, band.sunlight) = (colours[optics.colour(shade)].clone(), sunlight);
            band.operator = mixed.operators.iter().position(|&each| each == operator).unwrap_or(0);
            let of_gas = |(cell, weights)| optics.of_gas(shade, &Spot::inside(setting.mesh, cell, weights));
            let extinctions = mixed.palette.media[operator.medium].medium.at_nodes();
            let scaled = |gas: Gas| Gas { extinction: operator.level * gas.extinction, ..gas };
            for ((node, &place), &extinction) in band.problem.volume.iter_mut().zip(&places).zip(extinctions) {
                let gas = of_gas(place);
                (node.mean, node.local) =
                    (scaled(Gas { extinction, ..with(node.mean, gas) }), scaled(with(node.local, gas)));
            }
            for (probe, Probe { location }) in band.problem.probes.iter_mut().zip(&points.located) {
                probe.gas = scaled(with(probe.gas, of_gas((location.tetrahedron, location.weights))));
            }
            skin::thin(&mut band.problem);
            match sunlight {
                Some(_) => chill(&mut band.problem),
                None => mixed.add_sky(shade, &mut band.problem),
            }
            band
        };
        mixed.bands = of_matrices.par_iter().enumerate().map(band).collect();
        optics.verdict()?;
        let whole = mixed.whole(setting, colours.swap_remove(0))?;
        mixed.bands.iter_mut().for_each(|band| band.problem.settings = whole.settings);
        Ok((mixed, whole))
    }

    /// Returns each band's matrices, and its share of a `sun` of this temperature.
    fn add_origins(&mut self, sun: f64) -> Vec<(Band, Option<f64>)> {
        let (palette, lasting, mut found) = (Arc::clone(&self.palette), Arc::clone(&self.lasting), Vec::new());
        for (index, shade) in palette.shades.iter().enumerate() {
            let parts = lasting.spectrum.as_ref().map_or(vec![(1.0, None)], |both| {
                let bands = &both[usize::from(palette.is_solar(index))];
                let shares =
                    bands.levels().iter().copied().zip(bands.between(palette.colours[shade.colour].wavelengths));
                shares.filter(|(_, share)| share.is_some()).collect()
            });
            for (level, share) in parts {
                self.origins.push(Origin { shade: index, share });
                match palette.is_solar(index).then(|| self.share(self.origins.len() - 1, 0, sun)) {
                    Some(..FAINT) => drop(self.origins.pop()),
                    sunlight => found.push((Band::new(shade.medium, level), sunlight)),
                }
            }
        }
        found
    }

    /// Gives the sky its emission in a thermal shade.
    fn add_sky(&self, shade: usize, problem: &mut Problem) {
        let (Some(grey), sky) = (self.palette.grey(shade), &self.lasting.sky) else { return };
        let walls = problem.walls.iter_mut().map(|node| Some(&mut node.surface));
        for (place, surface) in walls.chain(problem.probes.iter_mut().map(|probe| probe.surface.as_mut())).enumerate() {
            if let Some((surface, intensity)) = surface.zip(sky.intensity(grey.number, place)) {
                surface.intensity = intensity * grey.weight * self.within(shade, sky.temperatures[place]);
            }
        }
    }
}

/// Nothing emits sunlight.
fn chill(problem: &mut Problem) {
    let gases = problem.volume.iter_mut().flat_map(|node| [&mut node.mean, &mut node.local]);
    let walls = problem.walls.iter_mut().map(|node| &mut node.surface.temperature);
    gases.map(|gas| &mut gas.temperature).chain(walls).for_each(|temperature| *temperature = Temperature::Given(0.0));
}

impl Lasting {
    /// `first` is the problem of the first colour, whose extinction sets the ladder of a spectrum.
    fn new(
        setting: &Setting,
        (palette, optics): (&Palette, &Optics),
        (first, probes): (&Problem, &[Probe]),
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (scenario, mesh) = (setting.scenario, setting.mesh);
        let thermal = |mut section: hrad_scenario::Spectrum| {
            section.ladder = section.ladder.max(RUNGS);
            spectrum::bands(&section, scenario, first, warnings)
        };
        // No band of the beam may be negative.
        let both = |thermal: Bands| [thermal.clone(), thermal.refined(RUNGS)];
        let spectrum = scenario.spectrum.clone().map(thermal).transpose()?.map(both);
        let Some((gas, states)) = palette.gas.as_ref().zip(optics.states.as_ref()) else {
            return Ok(Self { spectrum, sky: Sky::default(), states: Vec::new(), wetnesses: Vec::new() });
        };
        let mut places = homes(&mesh.tetrahedra, mesh.vertices.len());
        places.extend(probes.iter().map(|probe| (probe.location.tetrahedron, probe.location.weights)));
        let states = states.inside(&places);
        optics.verdict()?;
        warnings.extend(gas.doubts(setting, &states[..mesh.vertices.len()])?);
        let means =
            [0, 1].map(|gas| states.iter().map(|state| state.fractions[gas]).sum::<f64>() / states.len() as f64);
        let wetness = |mut state: hrad_gas::State| {
            (0..2).for_each(|gas| state.fractions[gas] += TRACE * means[gas]);
            state.wetness()
        };
        let wetnesses = states.iter().copied().map(wetness).collect();
        Ok(Self { spectrum, sky: Sky::new(gas, setting, probes, warnings)?, states, wetnesses })
    }
}
