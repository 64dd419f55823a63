//! `[walls]`.

use crate::document::Node;
use crate::field::{Notes, ROUNDING, Support, show_point};
use crate::value::{Bounds, show};
use crate::{Error, Field, Passage, Place, Temperature};

const KEYS: [&str; 10] = [
    "mirror",
    "diffuse",
    "emissivity",
    "temperature",
    "emission",
    "intensity",
    "angular",
    "open",
    "periodic",
    "continued",
];

pub(crate) const NO_TEMPERATURE: &str = "`emission` multiplies a black body, so the wall needs a `temperature`";

/// How a wall reflects and emits. With neither a temperature nor an intensity it emits nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wall {
    /// Specular reflectance. It is 1 for a periodic or a continued wall, which keeps nothing either.
    pub mirror: f64,
    /// Diffuse reflectance, as given or as `1 - emissivity - mirror`. Pass its values through [`Wall::absorptance`].
    pub diffuse: Field,
    /// Emitted intensity, in W/m²/sr. Never with a temperature, nor in a spectral run.
    pub intensity: Option<Field>,
    /// The wall emits `emission` times the black body at this temperature.
    pub temperature: Option<Temperature>,
    /// Only with a temperature. `None` stands for the absorptance.
    pub emission: Option<Field>,
    /// How the emission depends on direction.
    pub angular: Angular,
    /// What lies beyond it.
    pub passage: Passage,
    /// Whether the key `open` says so, which is otherwise inferred.
    pub states_open: bool,
    /// Where the wall was written.
    pub place: Place,
}

/// How a wall's emitted intensity depends on direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Angular {
    /// The same in every direction.
    Isotropic,
    /// Times the cosine to the normal.
    Cosine,
}

impl Wall {
    /// `1 - mirror - diffuse`, for the value that the diffuse reflectance has at `point`.
    ///
    /// # Errors
    /// If the wall would reflect more than it receives.
    pub fn absorptance(&self, diffuse: f64, point: [f64; 3]) -> Result<f64, Error> {
        self.remainder(self.diffuse.check(diffuse, point)?, Some(point))
    }

    fn remainder(&self, diffuse: f64, point: Option<[f64; 3]>) -> Result<f64, Error> {
        let remainder = 1.0 - self.mirror - diffuse;
        if remainder >= -ROUNDING {
            return Ok(if remainder < ROUNDING { 0.0 } else { remainder });
        }
        let at = point.map(|point| format!(" at {}", show_point(point))).unwrap_or_default();
        let (mirror, diffuse) = (show(self.mirror), show(diffuse));
        Err(self.diffuse.place().error(format!(
            "mirror + diffuse is {mirror} + {diffuse}{at}, above 1: a wall cannot reflect more than it receives"
        )))
    }

    /// With no surface of its own.
    pub(crate) fn bare(passage: Passage, place: Place) -> Self {
        let diffuse = Field::zero(place.clone());
        Self {
            mirror: f64::from(matches!(passage, Passage::Periodic(_) | Passage::Continued)),
            diffuse,
            intensity: None,
            temperature: None,
            emission: None,
            angular: Angular::Isotropic,
            passage,
            states_open: false,
            place,
        }
    }

    /// Takes the field of the `key` `diffuse` or `emissivity`.
    pub(crate) fn set_reflectance(&mut self, key: &str, share: Field) -> Result<(), Error> {
        self.diffuse = if key == "diffuse" { share } else { share.into_reflectance(self.mirror)? };
        self.diffuse.constant().map_or(Ok(()), |diffuse| self.remainder(diffuse, None).map(drop))
    }

    /// Takes an intensity, in place of any temperature.
    pub(crate) fn set_intensity(&mut self, intensity: Field, spectral: bool) -> Result<(), Error> {
        if spectral && intensity.constant() != Some(0.0) {
            return Err(intensity.place().error(
                "an intensity has no spectrum, so it cannot go with [spectrum]; \
                 give the wall a `temperature` and an `emission` instead",
            ));
        }
        (self.intensity, self.temperature, self.emission) = (Some(intensity).filter(|_| !spectral), None, None);
        Ok(())
    }

    pub(crate) fn read(node: &Node, spectral: bool, notes: &mut Notes) -> Result<Self, Error> {
        let section = node.section(&KEYS)?;
        if let Some(passage) = Passage::through(&section)? {
            return Ok(Self::bare(passage, node.place.clone()));
        }
        let mut wall = Self::bare(Passage::Open, node.place.clone());
        wall.mirror = section.optional("mirror", |mirror| mirror.number(Bounds::Fraction))?.unwrap_or(0.0);
        (wall.passage, wall.states_open) = Passage::of_surface(&section, wall.mirror)?;
        if let Some((key, node)) = section.one_of(&["diffuse", "emissivity"])? {
            wall.set_reflectance(key, Field::read(node, Support::Wall, Bounds::Fraction, notes)?)?;
        }
        if let Some(angular) = section.get("angular") {
            wall.angular = angular.choice(&[("isotropic", Angular::Isotropic), ("cosine", Angular::Cosine)])?;
        }

        match section.one_of(&["temperature", "intensity"])? {
            Some(("temperature", temperature)) => {
                wall.temperature = Some(Temperature::read(temperature, Support::Wall, notes)?);
                wall.emission = section
                    .optional("emission", |node| Field::read(node, Support::Wall, Bounds::NotNegative, notes))?;
            }
            Some((_, node)) => {
                section.refuse_beside(node, &["emission"], NO_TEMPERATURE)?;
                wall.set_intensity(Field::read(node, Support::Wall, Bounds::NotNegative, notes)?, spectral)?;
            }
            None => section.get("emission").map_or(Ok(()), |node| Err(node.place.error(NO_TEMPERATURE)))?,
        }
        Ok(wall)
    }
}
