//! Scenarios whose bands have optics of their own: those with `[gas]`, or with walls or particles that are not grey.
//!
//! A `palette` says which extinctions there are, and `optics` what they are at a point. `bands` makes the solver's bands of
//! them, `whole` the problem that stands for them all, and `parts` the results.

mod bands;
mod optics;
mod palette;
mod parts;
mod whole;

use std::sync::Arc;

use hrad_solver::{GreyBand, Mixture};
use hrad_spectrum::{Bands, Share, planck};
use hrad_transport::Band;

pub(super) use self::optics::Optics;
pub(crate) use self::palette::{Extinction, Palette};

use super::gas::Sky;

/// A scenario's bands, on its mesh.
pub(super) struct Mixed {
    pub palette: Arc<Palette>,
    pub bands: Vec<GreyBand>,
    /// What each band is made of.
    pub origins: Vec<Origin>,
    /// The bands of the matrices, as the solver's bands number them.
    pub operators: Vec<Band>,
    lasting: Arc<Lasting>,
}

/// What stays the same when a model's fields are changed.
struct Lasting {
    /// For thermal radiation, and for sunlight.
    spectrum: Option<[Bands; 2]>,
    sky: Sky,
    /// The gas at each vertex and then each probe, and the wetness by which the black body is shared out there.
    states: Vec<hrad_gas::State>,
    wetnesses: Vec<f64>,
}

pub(super) struct Origin {
    /// Its place among the palette's shades.
    pub shade: usize,
    /// In `[spectrum]`, its share of the black body.
    share: Option<Share>,
}

impl Mixed {
    /// The optical depth of the sky to a band of sunlight.
    pub fn above(&self, band: usize) -> f64 {
        self.palette.grey(self.origins[band].shade).map_or(0.0, |grey| self.lasting.sky.depth(grey.number))
    }

    /// The share of a shade's grey gas, or of all radiation, that is in its colour.
    fn within(&self, shade: usize, temperature: f64) -> f64 {
        let shade = &self.palette.shades[shade];
        let [shortest, longest] = self.palette.colours[shade.colour].wavelengths;
        shade.within.unwrap_or_else(|| planck::below(longest, temperature) - planck::below(shortest, temperature))
    }
}

impl Mixture for Mixed {
    fn bands(&self) -> &[GreyBand] {
        &self.bands
    }

    #[inline]
    fn share(&self, band: usize, site: usize, temperature: f64) -> f64 {
        let Origin { shade, share } = &self.origins[band];
        if let Some(share) = share {
            return share.at(temperature);
        }
        let of_gas = |grey: &super::gas::Grey| {
            grey.weight * grey.model.share(grey.number, temperature, self.lasting.wetnesses[site])
        };
        self.palette.grey(*shade).map_or(1.0, of_gas) * self.within(*shade, temperature)
    }
}
