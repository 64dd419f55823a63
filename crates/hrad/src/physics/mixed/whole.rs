//! The grey problem that stands for all bands. It has the temperatures, and Planck's means of the optics.

use hrad_solver::{Gas, Mixture, Problem, Surface, Temperature};
use rayon::prelude::*;

use super::Mixed;
use crate::error::{Error, Result};
use crate::physics::Setting;
use crate::physics::check::place;

/// Bands are weighed at the highest temperature that is given, or at this.
const COLDEST: f64 = 288.0;
/// The least weight of a thermal band, so that the mean absorbs wherever any does.
const LEAST: f64 = 1e-9;

impl Mixed {
    /// `whole` has the temperatures. Fails if one that is solved for could not be.
    pub(super) fn whole(&self, setting: &Setting, mut whole: Problem) -> Result<Problem> {
        let temperatures = whole.volume.iter().map(|node| node.mean.temperature);
        let temperatures: Vec<Temperature> =
            temperatures.chain(whole.walls.iter().map(|node| node.surface.temperature)).collect();
        let given = |each: &Temperature| if let Temperature::Given(kelvin) = *each { kelvin } else { 0.0 };
        let (typical, emits) = (
            temperatures.iter().map(given).fold(COLDEST, f64::max),
            self.bands.iter().any(|band| band.sunlight.is_none()),
        );
        let path = setting.scenario.path.display();
        if !emits && temperatures.contains(&Temperature::Equilibrium) {
            let cause = "without `gas.longwave` nothing emits, so nothing can be in equilibrium; give that file, or a \
                         `temperature` in [medium] and to every wall that has one";
            return Err(Error::input(cause).at(path));
        }
        // Sunlight counts for what is scattered, and for the rest only if there is nothing else.
        let weights = |(index, band): (usize, &hrad_solver::GreyBand)| match band.sunlight {
            Some(share) => [if emits { 0.0 } else { share }, share],
            None => [self.share(index, 0, typical).abs().max(LEAST); 2],
        };
        let weights: Vec<[f64; 2]> = self.bands.iter().enumerate().map(weights).collect();
        let totals = [0, 1].map(|kind| weights.iter().map(|weight| weight[kind]).sum::<f64>());
        let mean = |kind: usize, value: &dyn Fn(&Problem) -> f64| -> f64 {
            self.bands
                .iter()
                .zip(&weights)
                .map(|(band, weight)| weight[kind] / totals[kind] * value(&band.problem))
                .sum()
        };
        let blend = |gas: &mut Gas, own: &dyn Fn(&Problem) -> Gas| {
            let scattering = mean(1, &|of| own(of).extinction * own(of).albedo);
            gas.extinction = scattering + mean(0, &|of| own(of).extinction * (1.0 - own(of).albedo));
            gas.albedo = if gas.extinction > 0.0 { scattering / gas.extinction } else { 0.0 };
        };
        whole.volume.par_iter_mut().enumerate().for_each(|(index, node)| {
            blend(&mut node.mean, &|of| of.volume[index].mean);
            blend(&mut node.local, &|of| of.volume[index].local);
        });
        for (index, node) in whole.walls.iter_mut().enumerate() {
            let own = || self.bands.iter().map(|band| &band.problem.walls[index].surface);
            node.surface = Surface {
                diffuse: mean(0, &|of| of.walls[index].surface.diffuse),
                emission: mean(0, &|of| of.walls[index].surface.emission),
                intensity: own().map(|surface| surface.intensity).sum(),
                open: own().all(|surface| surface.open),
                ..node.surface
            };
            let is_balanced = node.surface.temperature == Temperature::Equilibrium;
            if is_balanced && node.surface.emission == 0.0 && own().any(|surface| surface.absorptance() > 0.0) {
                let at = place(setting.mesh.vertices[node.vertex as usize]);
                let cause = format!(
                    "the wall absorbs sunlight near {at}, and needs a thermal `emissivity` above 0 to be in equilibrium"
                );
                return Err(setting.walls()?[setting.layout.nodes().wall[index].wall as usize]
                    .place
                    .error(cause)
                    .into());
            }
        }
        whole.settings.flux |= whole.needs_walls() || self.bands.iter().any(|band| band.problem.needs_walls());
        Ok(whole)
    }
}
