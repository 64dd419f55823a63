//! Each shade's optics at a point.

use hrad_scenario::Scenario;
use hrad_solver::Gas;

use super::Palette;
use crate::error::Result;
use crate::physics::Setting;
use crate::physics::checked::Spot;
use crate::physics::gas::States;
use crate::physics::regions::Regions;

/// Values out of range are held back for [`Self::verdict`].
pub(in crate::physics) struct Optics<'a> {
    palette: &'a Palette,
    /// The particles, in each colour.
    pub regions: Vec<Regions<'a>>,
    pub states: Option<States<'a>>,
}

impl<'a> Optics<'a> {
    /// `views` are from [`Palette::views`].
    pub fn new(setting: &Setting<'a>, palette: &'a Palette, views: &'a [Scenario]) -> Result<Self> {
        let regions =
            views.iter().map(|scenario| Regions::new(&Setting { scenario, ..*setting })).collect::<Result<_>>()?;
        Ok(Self {
            palette,
            regions,
            states: palette.gas.as_ref().map(|gas| States::new(gas, setting.mesh)).transpose()?,
        })
    }

    /// The place of a shade's colour among the views.
    pub fn colour(&self, shade: usize) -> usize {
        self.palette.shades[shade].colour
    }

    /// The gas's absorption and scattering.
    #[inline]
    pub fn of_gas(&self, shade: usize, spot: &Spot) -> [f64; 2] {
        self.palette.grey(shade).zip(self.states.as_ref()).map_or([0.0; 2], |(grey, states)| grey.at(states, spot))
    }

    /// As [`Regions::extinctions`].
    #[inline]
    pub fn extinctions(&self, shade: usize, spot: &Spot) -> [f64; 2] {
        let [absorption, scattering] = self.of_gas(shade, spot);
        self.regions[self.colour(shade)].extinctions(spot).map(|particles| particles + absorption + scattering)
    }

    #[inline]
    pub fn at(&self, shade: usize, spot: &Spot) -> Gas {
        with(self.regions[self.colour(shade)].at_spot(spot), self.of_gas(shade, spot))
    }

    pub fn verdict(&self) -> Result<()> {
        self.regions.iter().try_for_each(Regions::verdict)?;
        self.states.iter().try_for_each(States::verdict)
    }
}

/// Particles, with a gas's absorption and scattering.
#[inline]
pub(super) fn with(particles: Gas, [absorption, scattering]: [f64; 2]) -> Gas {
    if absorption + scattering == 0.0 {
        return particles;
    }
    let extinction = particles.extinction + absorption + scattering;
    Gas { extinction, albedo: (particles.extinction * particles.albedo + scattering) / extinction, ..particles }
}
