//! Fields that a program gives as numbers or arrays, in place of a scenario's own.

use std::sync::Arc;

use crate::assignment::{narrowness, select};
use crate::medium::refuse_source;
use crate::scenario::NO_EXTINCTION;
use crate::suggest::{excerpt, list};
use crate::value::{Bounds, key_hint};
use crate::wall::{NO_BALANCE, NO_TEMPERATURE};
use crate::{Error, Field, Medium, Passage, Place, Scenario, Sun, Temperature, Wall};

const WALL_KEYS: [&str; 6] = ["temperature", "emissivity", "diffuse", "emission", "intensity", "heat"];
const MEDIUM_KEYS: [&str; 11] = [
    "extinction",
    "albedo",
    "asymmetry",
    "temperature",
    "source",
    "heat",
    "conductivity",
    "capacity",
    "velocity.x",
    "velocity.y",
    "velocity.z",
];

/// What an array has one value for, over the whole mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Site {
    /// The vertices. The field is linear between them.
    Vertices,
    /// The tetrahedra. A wall takes the value of the one behind each face.
    Cells,
    /// The boundary faces. For walls only.
    Faces,
}

impl Site {
    fn name(self) -> &'static str {
        ["vertices", "cells", "faces"][self as usize]
    }
}

/// What is given for a field. A number, a vector or a slice converts into it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Values {
    /// The same everywhere.
    Uniform(f64),
    /// An array on whichever [`Site`] has its length.
    Array(Arc<[f64]>),
    /// An array on this site.
    On(Site, Arc<[f64]>),
    /// A temperature that is solved for.
    Equilibrium,
}

impl From<f64> for Values {
    fn from(value: f64) -> Self {
        Self::Uniform(value)
    }
}

impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        Self::Array(values.into())
    }
}

impl From<&[f64]> for Values {
    fn from(values: &[f64]) -> Self {
        Self::Array(values.into())
    }
}

/// Fields in place of a scenario's own, under the scenario's keys.
///
/// A region or a wall is named as there: by name, number or pattern. A name wins over a pattern, a narrow pattern over a
/// wide one, and any region over the whole medium. Keys that are not given keep the scenario's fields.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    entries: Vec<Entry>,
    /// Lines of `[sun]`.
    sun: String,
}

#[derive(Clone, Debug)]
struct Entry {
    on_walls: bool,
    /// `None` for the whole medium.
    part: Option<String>,
    key: String,
    values: Values,
}

impl Fields {
    /// None at all.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives `temperature`, `source`, `albedo`, `asymmetry`, `extinction`, `heat`, `conductivity`, `capacity` or a
    /// component such as `velocity.x` in every region.
    #[must_use]
    pub fn medium(self, key: &str, values: impl Into<Values>) -> Self {
        self.with(false, None, key, values.into())
    }

    /// Gives one of those in the regions that `name` means.
    #[must_use]
    pub fn region(self, name: &str, key: &str, values: impl Into<Values>) -> Self {
        self.with(false, Some(name), key, values.into())
    }

    /// Gives `temperature`, `emissivity`, `diffuse`, `emission`, `intensity` or `heat` on the walls that `name` means.
    #[must_use]
    pub fn wall(self, name: &str, key: &str, values: impl Into<Values>) -> Self {
        self.with(true, Some(name), key, values.into())
    }

    /// Gives a key of `[sun]`, with a value that prints as it is written there: `.sun("zenith", 60)`, or
    /// `.sun("time", "2026-06-21T10:00:00Z")`.
    #[must_use]
    pub fn sun(mut self, key: &str, value: impl std::fmt::Display) -> Self {
        self.sun += &format!("{key} = {value}\n");
        self
    }

    /// Whether the extinction is among them, so that they call for other matrices.
    pub fn has_extinction(&self) -> bool {
        self.entries.iter().any(|entry| !entry.on_walls && entry.key == "extinction")
    }

    fn with(mut self, on_walls: bool, part: Option<&str>, key: &str, values: Values) -> Self {
        self.entries.push(Entry { on_walls, part: part.map(str::to_owned), key: key.to_owned(), values });
        self
    }
}

impl Scenario {
    /// This scenario with some `fields` replaced. It then serves only the mesh that has these `regions` and `walls`, and
    /// these `counts` of vertices, cells and faces.
    ///
    /// # Errors
    /// If a name or a key is unknown, an array does not fit the mesh, or a value is out of range. The message names the
    /// field as `temperature` or `walls["roof"]["temperature"]`.
    pub fn with_fields(
        &self,
        fields: &Fields,
        regions: &[(&str, Option<i64>)],
        walls: &[(&str, Option<i64>)],
        counts: [usize; 3],
    ) -> Result<Self, Error> {
        let mut media: Vec<Medium> = self.media(regions)?.into_iter().cloned().collect();
        let mut surfaces: Vec<Wall> = self.walls(walls)?.into_iter().cloned().collect();
        let (mut scenario, spectral) = (self.clone(), self.spectrum.is_some());
        let mut entries: Vec<&Entry> = fields.entries.iter().collect();
        entries.sort_by_key(|entry| entry.part.as_deref().map(narrowness));
        for entry in entries {
            let place = Place { file: self.path.as_path().into(), line: None, key: entry.label() };
            let field = entry.field(&place, counts)?;
            entry.refuse_rival(fields, &place)?;
            let (kind, labels) = if entry.on_walls { ("wall", walls) } else { ("region", regions) };
            for part in
                select(kind, entry.part.as_deref().unwrap_or("*"), labels).map_err(|cause| place.error(cause))?
            {
                match entry.on_walls {
                    true if surfaces[part].is_sky
                        || matches!(surfaces[part].passage, Passage::Periodic(_) | Passage::Continued) =>
                    {
                        // A pattern means the surfaces that fit it.
                        if entry.part.as_deref().is_some_and(|name| name.contains(['*', '?'])) {
                            continue;
                        }
                        let name = excerpt(labels[part].0);
                        let kind = if surfaces[part].is_sky { "the sky" } else { "periodic or continued" };
                        return Err(place.error(format!("`{name}` is {kind}, and so no surface")));
                    }
                    true => set_on_wall(&mut surfaces[part], &entry.key, field.clone(), spectral)?,
                    false => set_in_medium(&mut media[part], &entry.key, field.clone(), spectral)?,
                }
            }
        }
        if let Some(emission) =
            surfaces.iter().filter(|wall| wall.temperature.is_none()).find_map(|wall| wall.emission.as_ref())
        {
            return Err(emission.place().error(NO_TEMPERATURE));
        }
        let held = surfaces.iter().filter(|wall| !matches!(wall.temperature, Some(Temperature::Equilibrium)));
        if let Some(heat) = held.filter_map(|wall| wall.heat.as_ref()).next() {
            return Err(heat.place().error(NO_BALANCE));
        }
        if !fields.sun.is_empty() {
            let place = Place { file: self.path.as_path().into(), line: None, key: "argument `sun`".into() };
            scenario.sun = Some(Sun::read(&crate::document::made(&fields.sun, place)?, self.sun.as_ref())?);
        }
        scenario.warnings.retain(|warning| !(fields.has_extinction() && warning.ends_with(NO_EXTINCTION)));
        (scenario.regions.resolved, scenario.walls.resolved) = (Some(media), Some(surfaces));
        scenario.check_bands().map(|()| scenario)
    }
}

/// No `field` stands for equilibrium.
fn set_in_medium(medium: &mut Medium, key: &str, field: Option<Field>, spectral: bool) -> Result<(), Error> {
    match (key, field) {
        ("extinction", Some(field)) => medium.extinction = field,
        ("albedo", Some(field)) => medium.albedo = field,
        ("asymmetry", Some(field)) => medium.asymmetry = field,
        ("source", Some(field)) => medium.source = field,
        ("heat", Some(field)) => medium.heat = field,
        ("conductivity", Some(field)) => medium.conductivity = field,
        ("capacity", Some(field)) => medium.capacity = field,
        ("velocity.x", Some(field)) => medium.velocity[0] = field,
        ("velocity.y", Some(field)) => medium.velocity[1] = field,
        ("velocity.z", Some(field)) => medium.velocity[2] = field,
        (_, field) => medium.temperature = field.map_or(Temperature::Equilibrium, Temperature::Given),
    }
    refuse_source(&medium.source, spectral)
}

fn set_on_wall(wall: &mut Wall, key: &str, field: Option<Field>, spectral: bool) -> Result<(), Error> {
    if !wall.states_open {
        wall.passage = Passage::Closed;
    }
    // A temperature that is given takes the place of the scenario's balance.
    if matches!(key, "temperature" | "intensity") && field.is_some() {
        wall.heat.take_if(|heat| !heat.place().key.starts_with("argument"));
        wall.outside = None;
    }
    match (key, field) {
        ("heat", field) => wall.heat = field,
        ("diffuse" | "emissivity", Some(field)) => wall.set_reflectance(key, field)?,
        ("intensity", Some(field)) => wall.set_intensity(field, spectral)?,
        ("emission", field) => wall.emission = field,
        (_, field) => {
            wall.intensity = None;
            wall.temperature = Some(field.map_or(Temperature::Equilibrium, Temperature::Given));
        }
    }
    Ok(())
}

impl Entry {
    fn label(&self) -> String {
        let (group, key) = (if self.on_walls { "walls" } else { "regions" }, excerpt(&self.key));
        match &self.part {
            None => format!("argument `{key}`"),
            Some(name) => format!("argument `{group}[\"{}\"][\"{key}\"]`", excerpt(name)),
        }
    }

    /// Fails if the same wall is also given a key that this one excludes.
    fn refuse_rival(&self, fields: &Fields, place: &Place) -> Result<(), Error> {
        let rivals = [("diffuse", "emissivity"), ("intensity", "temperature"), ("intensity", "emission")];
        let is_rival =
            |other: &&Entry| other.on_walls && other.part == self.part && rivals.contains(&(&self.key, &other.key));
        let rival = fields.entries.iter().find(is_rival);
        rival.map_or(Ok(()), |other| Err(place.error(format!("`{}` and `{}` exclude each other", self.key, other.key))))
    }

    /// `None` for equilibrium.
    fn field(&self, place: &Place, counts: [usize; 3]) -> Result<Option<Field>, Error> {
        let (key, keys) = (self.key.as_str(), if self.on_walls { &WALL_KEYS[..] } else { &MEDIUM_KEYS });
        if key == "mirror" {
            return Err(place.error("the matrices hold the mirrors: set it in the scenario"));
        } else if !keys.contains(&key) {
            return Err(place.error(format!("unknown key{}; the keys here are {}", key_hint(key, keys), list(keys))));
        }
        let bounds = match key {
            "albedo" | "diffuse" | "emissivity" => Bounds::Fraction,
            "asymmetry" => Bounds::COSINE,
            _ if key.starts_with("velocity") => Bounds::Any,
            _ => Bounds::NotNegative,
        };
        let (site, values) = match &self.values {
            Values::Equilibrium if key == "temperature" => return Ok(None),
            Values::Equilibrium => return Err(place.error("only a temperature can be \"equilibrium\"")),
            &Values::Uniform(value) if bounds.hold(value) => {
                return Ok(Some(Field::uniform(value, bounds, place.clone())));
            }
            &Values::Uniform(value) => return Err(place.error(bounds.complaint(value))),
            Values::Array(values) => (None, values),
            Values::On(site, values) => (Some(*site), values),
        };
        let site = self.site(site, values.len(), counts).map_err(|cause| place.error(cause))?;
        match values.iter().position(|&value| !bounds.hold(value)) {
            Some(index) => Err(place.error(format!("{} at index {index}", bounds.complaint(values[index])))),
            None => Ok(Some(Field::on(site, Arc::clone(values), bounds, place.clone()))),
        }
    }

    /// The site of an array of this length.
    fn site(&self, stated: Option<Site>, length: usize, counts: [usize; 3]) -> Result<Site, String> {
        let allowed =
            |site: &Site| stated.is_none_or(|stated| stated == *site) && (self.on_walls || *site != Site::Faces);
        let sites: Vec<Site> = [Site::Vertices, Site::Cells, Site::Faces].into_iter().filter(allowed).collect();
        let fitting: Vec<Site> = sites.iter().copied().filter(|&site| counts[site as usize] == length).collect();
        match fitting[..] {
            [site] => Ok(site),
            [] if sites.is_empty() => Err("only a wall's field can be on faces".into()),
            [] => {
                let sizes: Vec<_> =
                    sites.iter().map(|&site| format!("{} {}", counts[site as usize], site.name())).collect();
                Err(format!("has {length} values, but the mesh has {}", sizes.join(" and ")))
            }
            [first, second, ..] => Err(format!(
                "has {length} values, which fit both the {} and the {}: say which",
                first.name(),
                second.name()
            )),
        }
    }
}
