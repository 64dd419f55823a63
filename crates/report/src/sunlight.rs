//! The sun's part of the results.

use serde_json::{Value, json};

use crate::Run;
use crate::measure::Measure;

/// What the sun's beam does. Over a span of time, all results are means.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sunlight {
    /// The power per unit area across the beam.
    pub flux: f64,
    /// Where the sun is: at one moment, or at each step of a span.
    pub course: Vec<Moment>,
    /// The longitude and the latitude, if those gave its course.
    pub site: Option<[f64; 2]>,
    /// The direction of true north, in degrees clockwise from +y.
    pub north: f64,
    /// At each vertex, the part of J that has not been scattered or diffusely reflected.
    pub direct_intensity: Vec<f64>,
    /// That part of the irradiation, at each wall node.
    pub direct_irradiation: Vec<f64>,
    /// Both at each probe, and then at each point of the lines. Off the walls there is no irradiation.
    pub direct_samples: Vec<(f64, Option<f64>)>,
    /// For each wall, the direct power that arrives.
    pub direct_powers: Vec<f64>,
    /// For each wall, the power that enters by it.
    pub entering: Vec<f64>,
    /// The length of the span in hours, if there is one.
    pub hours: Option<f64>,
    /// Over a span, the hours for which each wall node sees the sun.
    pub sun_hours: Vec<f64>,
    /// Over a span, what each probe receives at each step.
    pub series: Vec<Series>,
}

/// The sun's place at one time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Moment {
    /// As in RFC 3339, if the sun was given by a time.
    pub time: Option<String>,
    /// The hours since the first.
    pub hours: f64,
    /// The angle from +z, in degrees.
    pub zenith: f64,
    /// The angle clockwise from true north, in degrees.
    pub azimuth: f64,
}

/// What a probe receives at each [`Moment`]: its irradiation if it is on a wall, and else its J.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Series {
    /// All of it.
    pub total: Vec<f64>,
    /// The direct part.
    pub direct: Vec<f64>,
}

impl Sunlight {
    /// Its fields on the wall nodes, under their names in the files. Energies are in Wh/m².
    pub fn on_walls(&self, irradiation: Option<&[f64]>) -> Vec<(&'static str, Vec<f64>)> {
        let mut fields = vec![("irradiation_direct", self.direct_irradiation.clone())];
        if let Some(hours) = self.hours {
            let energy = |means: &[f64]| means.iter().map(|mean| mean * hours).collect();
            fields.extend(irradiation.map(|irradiation| ("energy", energy(irradiation))));
            fields.extend([("energy_direct", energy(&self.direct_irradiation)), ("sun_hours", self.sun_hours.clone())]);
        }
        fields
    }

    /// Adds `sun` to a summary, and its part to each of the walls there.
    pub(crate) fn add_to(&self, summary: &mut Value, run: &Run) {
        let (first, last) = (&self.course[0], &self.course[self.course.len() - 1]);
        let mut sun = match self.hours {
            Some(hours) => json!({ "from": first.time, "to": last.time, "hours": hours, "times": self.course.len() }),
            None => json!({ "time": first.time, "zenith": first.zenith, "azimuth": first.azimuth }),
        };
        (sun["flux"], sun["north"]) = (json!(self.flux), json!(self.north));
        [sun["longitude"], sun["latitude"]] = [0, 1].map(|axis| json!(self.site.map(|site| site[axis])));
        sun["power"] = json!(self.entering.iter().sum::<f64>());
        summary["sun"] = sun;
        for (index, measure) in Measure::of_walls(run).iter().enumerate() {
            let wall = &mut summary["walls"][index];
            (wall["incident_direct"], wall["entering"]) =
                (json!(self.direct_powers[index]), json!(self.entering[index]));
            if let Some(hours) = self.hours {
                wall["energy"] = json!(run.results.walls.get(index).map(|power| power.incident / measure.size * hours));
                wall["energy_direct"] = json!(self.direct_powers[index] / measure.size * hours);
                wall["sun_hours"] = json!(measure.mean(&self.sun_hours));
            }
        }
    }
}
