//! `[walls]`.

use crate::document::Node;
use crate::field::{Notes, ROUNDING, Support, show_point};
use crate::value::{Bounds, show};
use crate::{Error, Field, Outside, Passage, Place, Temperature};

const KEYS: [&str; 14] = [
    "mirror",
    "smooth",
    "diffuse",
    "emissivity",
    "temperature",
    "emission",
    "intensity",
    "angular",
    "open",
    "sky",
    "periodic",
    "continued",
    "heat",
    "outside",
];

pub(crate) const NO_TEMPERATURE: &str = "`emission` multiplies a black body, so the wall needs a `temperature`";

pub(crate) const NO_BALANCE: &str =
    "this is a term of the wall's own balance, so the wall needs `temperature = \"equilibrium\"`";

/// How a wall reflects and emits. With neither a temperature nor an intensity it emits nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wall {
    /// Specular reflectance. It is 1 for a periodic or a continued wall, which keeps nothing either; and 0 if it varies.
    pub mirror: f64,
    /// The specular reflectance, if it varies. Then pass the values of `diffuse` through [`Wall::diffuse_beside`].
    pub varying_mirror: Option<Field>,
    /// Whether it mirrors as the smooth surface that its faces stand for.
    pub is_smooth: bool,
    /// Diffuse reflectance, as given or as `1 - emissivity - mirror`. Pass its values through [`Wall::absorptance`].
    pub diffuse: Field,
    /// Emitted intensity, in W/m²/sr. Never with a temperature, nor in a spectral run.
    pub intensity: Option<Field>,
    /// The wall emits `emission` times the black body at this temperature.
    pub temperature: Option<Temperature>,
    /// Only with a temperature. `None` stands for the absorptance.
    pub emission: Option<Field>,
    /// The power that is put in, per unit area. Only in equilibrium.
    pub heat: Option<Field>,
    /// What it loses heat to. Only in equilibrium.
    pub outside: Option<Outside>,
    /// How the emission depends on direction.
    pub angular: Angular,
    /// What lies beyond it.
    pub passage: Passage,
    /// Whether the key `open` says so, which is otherwise inferred.
    pub states_open: bool,
    /// Whether the gas goes on above it. It is then open.
    pub is_sky: bool,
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

    /// The diffuse reflectance at a `point` where the varying mirror and the field `diffuse` have these values.
    ///
    /// # Errors
    /// If the shares add up to more than 1.
    pub fn diffuse_beside(&self, mirror: f64, diffuse: f64, point: [f64; 3]) -> Result<f64, Error> {
        let (key, share) =
            if self.diffuse.is_remainder() { ("emissivity", 1.0 - diffuse) } else { ("diffuse", diffuse) };
        if mirror + share <= 1.0 + ROUNDING {
            return Ok(if self.diffuse.is_remainder() { (diffuse - mirror).max(0.0) } else { diffuse });
        }
        let (mirror, share, at) = (show(mirror), show(share), show_point(point));
        Err(self.diffuse.place().error(format!("mirror + {key} is {mirror} + {share} at {at}, above 1")))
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
            varying_mirror: None,
            is_smooth: false,
            diffuse,
            heat: None,
            outside: None,
            intensity: None,
            temperature: None,
            emission: None,
            angular: Angular::Isotropic,
            passage,
            states_open: false,
            is_sky: false,
            place,
        }
    }

    /// Takes the field of the `key` `diffuse` or `emissivity`.
    pub(crate) fn set_reflectance(&mut self, key: &str, share: Field) -> Result<(), Error> {
        self.diffuse = if key == "diffuse" { share } else { share.into_reflectance(self.mirror)? };
        let tints = self.diffuse.tint().into_iter().flat_map(|tint| &tint.fields);
        let mut constants = tints.chain([&self.diffuse]).filter_map(Field::constant);
        constants.try_for_each(|diffuse| self.remainder(diffuse, None).map(drop))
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
        if Passage::is_sky(&section)? {
            return Ok(Self { states_open: true, is_sky: true, ..Self::bare(Passage::Open, node.place.clone()) });
        }
        if let Some(passage) = Passage::through(&section)? {
            return Ok(Self::bare(passage, node.place.clone()));
        }
        let mut wall = Self::bare(Passage::Open, node.place.clone());
        let mirror = section.optional("mirror", |node| Field::read(node, Support::Wall, Bounds::Fraction, notes))?;
        wall.mirror = mirror.as_ref().and_then(Field::constant).unwrap_or(0.0);
        wall.varying_mirror = mirror.filter(|mirror| mirror.constant().is_none());
        wall.is_smooth = section.optional("smooth", Node::boolean)?.unwrap_or(false);
        (wall.passage, wall.states_open) =
            Passage::of_surface(&section, wall.mirror > 0.0 || wall.varying_mirror.is_some())?;
        if let Some((key, node)) = section.one_of(&["diffuse", "emissivity"])? {
            wall.set_reflectance(key, Field::read_optical(node, Support::Wall, Bounds::Fraction, notes)?)?;
        }
        if let Some(angular) = section.get("angular") {
            wall.angular = angular.choice(&[("isotropic", Angular::Isotropic), ("cosine", Angular::Cosine)])?;
        }

        match section.one_of(&["temperature", "intensity"])? {
            Some(("temperature", temperature)) => {
                wall.temperature = Some(Temperature::read(temperature, Support::Wall, notes)?);
                wall.emission = section.optional("emission", |node| {
                    Field::read_optical(node, Support::Wall, Bounds::NotNegative, notes)
                })?;
            }
            Some((_, node)) => {
                section.refuse_beside(node, &["emission"], NO_TEMPERATURE)?;
                wall.set_intensity(Field::read(node, Support::Wall, Bounds::NotNegative, notes)?, spectral)?;
            }
            None => section.get("emission").map_or(Ok(()), |node| Err(node.place.error(NO_TEMPERATURE)))?,
        }
        if matches!(wall.temperature, Some(Temperature::Equilibrium)) {
            wall.heat =
                section.optional("heat", |node| Field::read(node, Support::Wall, Bounds::NotNegative, notes))?;
            wall.outside = section.optional("outside", |node| Outside::read(node, notes))?;
        } else {
            // A file may give a temperature to a wall that had a balance in the file that it extends.
            let given = section.get("temperature").or(section.get("intensity"));
            let mut keys = ["heat", "outside"].into_iter().filter_map(|key| section.get(key));
            let stray = keys.find(|node| given.is_none_or(|given| node.generation <= given.generation));
            stray.map_or(Ok(()), |node| Err(node.place.error(NO_BALANCE)))?;
        }
        Ok(wall)
    }
}
