//! The grey problems that a ray may belong to.

use hrad_solver::{Problem, Temperature};
use hrad_spectrum::{Bands, Thermal, planck};

/// The rungs for each doubling of κ on the check's own ladder. Linear weights, which can serve as probabilities, are
/// then good to about 0.1%, so the error of the solver's ladder is measured too.
const RUNGS: u32 = 4;

/// The bands that each direction is traced in. They are drawn evenly, so a few take most of the noise out.
const DRAWS: usize = 3;

/// The share of the draws that goes by what the medium absorbs and emits, and not by what a black body does. In a thin
/// medium a narrow line may bring all the light.
const BY_ABSORPTION: f64 = 0.3;

/// A range of the spectrum in which the medium is grey.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    /// Its place on the ladder; `None` for the whole spectrum.
    index: Option<usize>,
    /// The factor on the extinction.
    pub level: f64,
    /// How likely it is to be drawn.
    pub chance: f64,
    /// Its share of the sun's flux.
    pub sunlight: f64,
}

#[derive(Clone)]
pub(crate) struct Spectrum {
    tables: Option<Bands>,
    bands: Vec<Band>,
    /// All frequencies, at their mean κ.
    pub whole: Band,
}

impl Spectrum {
    /// `intensity` is a typical J, and `sun` the temperature of the sun, if there is one.
    pub fn new(problem: &Problem, intensity: f64, sun: Option<f64>) -> Self {
        let whole = Band { index: None, level: 1.0, chance: 1.0, sunlight: 1.0 };
        let Some(tables) = problem.bands.as_ref().map(|bands| bands.refined(RUNGS)) else {
            return Self { tables: None, bands: vec![whole], whole };
        };
        let temperatures = (problem.walls.iter().map(|node| node.surface.temperature))
            .chain(problem.volume.iter().map(|node| node.mean.temperature));
        let given = temperatures.map(|each| if let Temperature::Given(kelvin) = each { kelvin } else { 0.0 });
        // The tables start at 1 K.
        let typical = [given.fold(0.0, f64::max), planck::temperature(intensity)].into_iter().chain(sun);
        let typical: Vec<Thermal> = typical.map(|each| tables.at(each.max(1.0))).collect();
        let mean = |share: &dyn Fn(&Thermal) -> f64| typical.iter().map(share).sum::<f64>() / typical.len() as f64;
        let band = |(index, &level): (usize, &f64)| {
            let plain = mean(&|matter| tables.plain(index, matter) / planck::intensity(matter.temperature()));
            let weighted = mean(&|matter| tables.weighted(index, matter) / matter.weighted());
            let chance = ((1.0 - BY_ABSORPTION) * plain + BY_ABSORPTION * weighted).max(0.0);
            let sunlight = sun.map_or(0.0, |sun| tables.plain(index, &tables.at(sun)) / planck::intensity(sun));
            Band { index: Some(index), level, chance, sunlight }
        };
        let bands: Vec<Band> = tables.levels().iter().enumerate().map(band).filter(|band| band.chance > 0.0).collect();
        let level = bands.iter().map(|band| band.chance * band.level).sum();
        Self { tables: Some(tables), bands, whole: Band { level, ..whole } }
    }

    pub fn is_grey(&self) -> bool {
        self.tables.is_none()
    }

    /// The band at this share of all chances.
    pub fn draw(&self, mut share: f64) -> Band {
        let reached = |band: &&Band| {
            share -= band.chance;
            share < 0.0
        };
        *self.bands.iter().find(reached).or(self.bands.last()).unwrap_or(&self.whole)
    }

    /// Bands that stand for the spectrum, each with its weight. `offset` is from 0 to 1.
    pub fn draws(&self, offset: f64) -> impl Iterator<Item = (Band, f64)> {
        let count = self.bands.len().min(DRAWS);
        (0..count).map(move |draw| {
            if count == self.bands.len() {
                return (self.bands[draw], 1.0);
            }
            let band = self.draw((draw as f64 + offset) / count as f64);
            (band, 1.0 / (count as f64 * band.chance))
        })
    }

    /// The share of the sun's flux that is left behind an optical depth at level 1.
    pub fn sunlight_behind(&self, depth: f64) -> f64 {
        self.bands.iter().map(|band| band.sunlight * (-band.level * depth).exp()).sum()
    }

    /// A black body's intensity in a band.
    #[inline]
    pub fn black_body(&self, band: Band, temperature: f64) -> f64 {
        match (&self.tables, band.index) {
            (Some(tables), Some(index)) => tables.plain(index, &tables.at(temperature)),
            _ => planck::intensity(temperature),
        }
    }

    /// The part in a band of black-body radiation of this intensity.
    #[inline]
    pub fn part(&self, band: Band, intensity: f64) -> f64 {
        if band.index.is_some() { self.black_body(band, planck::temperature(intensity)) } else { intensity }
    }
}
