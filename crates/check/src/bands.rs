//! The grey problems that a ray may belong to.

use hrad_solver::{Problem, Temperature};
use hrad_spectrum::{Bands, Thermal, planck};

use crate::BandFields;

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
    /// Its place on the ladder, or among a mixture's bands; `None` for the whole spectrum.
    index: Option<usize>,
    /// The factor on the extinction. In a mixture it is only the mean of that.
    pub level: f64,
    /// How likely it is to be drawn.
    pub chance: f64,
    /// Its share of the sun's flux.
    pub sunlight: f64,
}

#[derive(Clone)]
pub(crate) struct Spectrum<'a> {
    tables: Option<Bands>,
    mixture: Option<&'a dyn BandFields>,
    bands: Vec<Band>,
    /// All frequencies, at their mean κ.
    pub whole: Band,
}

impl<'a> Spectrum<'a> {
    /// `intensity` is a typical J, and `sun` the temperature of the sun, if there is one.
    pub fn new((problem, mixture): (&Problem, Option<&'a dyn BandFields>), intensity: f64, sun: Option<f64>) -> Self {
        let whole = Band { index: None, level: 1.0, chance: 1.0, sunlight: 1.0 };
        let temperatures = (problem.walls.iter().map(|node| node.surface.temperature))
            .chain(problem.volume.iter().map(|node| node.mean.temperature));
        let given = temperatures.map(|each| if let Temperature::Given(kelvin) = each { kelvin } else { 0.0 });
        // The tables start at 1 K.
        let typical = [given.fold(1.0, f64::max), planck::temperature(intensity).max(1.0)];
        let Some(tables) = problem.bands.as_ref().map(|bands| bands.refined(RUNGS)) else {
            let bands = mixture.map_or(vec![whole], |mixture| of_mixture(problem, mixture, typical));
            return Self { tables: None, mixture, bands, whole };
        };
        let typical: Vec<Thermal> = typical.into_iter().chain(sun).map(|each| tables.at(each.max(1.0))).collect();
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
        Self { tables: Some(tables), mixture: None, bands, whole: Band { level, ..whole } }
    }

    pub fn is_grey(&self) -> bool {
        self.tables.is_none() && self.mixture.is_none()
    }

    /// A mixture's fields, and the place of a band in them.
    #[inline]
    pub fn own(&self, band: Band) -> Option<(&'a dyn BandFields, usize)> {
        self.mixture.zip(band.index)
    }

    /// The bands that one ray toward the sun must be traced in, each with its share of the flux. The whole spectrum stands
    /// for all those of one extinction.
    pub fn sunlit(&self) -> Vec<Band> {
        match self.mixture {
            Some(_) => self.bands.iter().copied().filter(|band| band.sunlight > 0.0).collect(),
            None => vec![self.whole],
        }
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

    /// The share of the sun's flux that a band has left behind an optical depth at level 1, if it comes at this cosine to
    /// the vertical.
    pub fn sunlight_behind(&self, band: Band, depth: f64, cosine: f64) -> f64 {
        let above = self.own(band).map_or(0.0, |(fields, index)| fields.above(index) / cosine);
        let left = |band: &Band| band.sunlight * (-band.level * depth - above).exp();
        if band.index.is_some() { left(&band) } else { self.bands.iter().map(left).sum() }
    }

    /// A black body's intensity in a band, at a vertex.
    #[inline]
    pub fn black_body(&self, band: Band, vertex: usize, temperature: f64) -> f64 {
        match (&self.tables, self.mixture, band.index) {
            (Some(tables), _, Some(index)) => tables.plain(index, &tables.at(temperature)),
            (_, Some(_), Some(_)) if band.sunlight > 0.0 => 0.0,
            (_, Some(fields), Some(index)) => {
                fields.mixture().share(index, vertex, temperature) * planck::intensity(temperature)
            }
            _ => planck::intensity(temperature),
        }
    }

    /// The part in a band of black-body radiation of this intensity.
    #[inline]
    pub fn part(&self, band: Band, vertex: usize, intensity: f64) -> f64 {
        if band.index.is_some() { self.black_body(band, vertex, planck::temperature(intensity)) } else { intensity }
    }
}

/// A mixture's bands, for two `typical` temperatures. Those that are alike are side by side, so that even draws take one of
/// each kind.
fn of_mixture(problem: &Problem, fields: &dyn BandFields, typical: [f64; 2]) -> Vec<Band> {
    /// No band is so unlikely that a draw of it would outweigh all others.
    const LEAST: f64 = 1e-3;
    let mass = |problem: &Problem| problem.volume.iter().map(|node| node.volume * node.mean.extinction).sum::<f64>();
    let (mixture, whole) = (fields.mixture(), mass(problem).max(f64::MIN_POSITIVE));
    let band = |(index, band): (usize, &hrad_solver::GreyBand)| {
        let thermal = || typical.iter().map(|&temperature| 0.5 * mixture.share(index, 0, temperature).abs()).sum();
        let (level, chance) = ((mass(&band.problem) / whole).clamp(1e-30, 1e30), band.sunlight.unwrap_or_else(thermal));
        Band { index: Some(index), level, chance: chance.max(LEAST), sunlight: band.sunlight.unwrap_or(0.0) }
    };
    let mut bands: Vec<Band> = mixture.bands().iter().enumerate().map(band).collect();
    let total: f64 = bands.iter().map(|band| band.chance).sum();
    bands.iter_mut().for_each(|band| band.chance /= total);
    bands.sort_by(|a, b| (a.sunlight > 0.0).cmp(&(b.sunlight > 0.0)).then(a.level.total_cmp(&b.level)));
    bands
}
