//! The end of the solve stage: each scenario's error is measured, and recorded as `check` in `summary.json`.

use hrad_check::{Measurement, Sample};
use hrad_report::{Results, Work};
use serde_json::{Value, json};

use super::plan::Group;
use crate::error::Result;
use crate::physics::check::{self, name, percent, place};
use crate::physics::has_asymmetry;

const KEY: &str = "check";

/// What the check of one member found.
#[derive(Default)]
pub(crate) struct Checked {
    /// `None` if it did not run, or the results are not finite.
    pub measurement: Option<Measurement>,
    pub warnings: Vec<String>,
    /// The error against anisotropic scattering, if there is such; `None` within if it was not measured.
    anisotropic: Option<Option<Measurement>>,
}

impl Checked {
    /// Needs the mesh and the results but no matrix, so it is the same for any shards and ranks.
    pub fn new(group: &Group, index: usize, results: &Results) -> Result<Self> {
        let (member, mut results) = (&group.members[index], Results { warnings: Vec::new(), ..results.clone() });
        let setting = group.domain.setting(&member.scenario);
        let measurement = check::measure(&setting, &member.case, index > 0, &mut results)?;
        let anisotropic = || check::measure_anisotropic(&setting, &member.case, index > 0, &results);
        let anisotropic = has_asymmetry(&setting)?.then(anisotropic).transpose()?;
        Ok(Self { measurement, warnings: results.warnings, anisotropic })
    }

    pub fn add_to(&self, results: &mut Results, work: &mut Work) {
        results.warnings.extend_from_slice(&self.warnings);
        work.extra.insert(
            KEY.to_owned(),
            self.measurement.as_ref().map_or(Value::Null, |it| record(it, self.anisotropic.as_ref())),
        );
    }
}

fn record(measurement: &Measurement, anisotropic: Option<&Option<Measurement>>) -> Value {
    let figures =
        |found: Option<&Measurement>| json!({ "rms": found.map(|it| it.rms), "noise": found.map(|it| it.noise) });
    let sample = |&Sample { point, quantity, value, traced, noise, error, .. }: &Sample| {
        let quantity = name(quantity);
        json!({ "point": point, "quantity": quantity, "value": value, "traced": traced, "noise": noise, "error": error })
    };
    json!({
        "rms": measurement.rms,
        "max": measurement.max,
        "noise": measurement.noise,
        "limit": hrad_check::LIMIT,
        "anisotropic": anisotropic.map(|found| figures(found.as_ref())),
        "points": measurement.samples.len(),
        "rays": measurement.rays,
        "worst": measurement.samples.first().map(sample),
        "causes": measurement.causes.map(|causes| json!({ "mesh": causes.mesh, "matrices": causes.matrices })),
        "samples": measurement.samples.iter().map(sample).collect::<Vec<_>>(),
    })
}

/// A run's line in the closing summary, if it was checked.
pub(crate) fn line(work: &Work) -> Option<String> {
    let check = work.extra.get(KEY)?;
    let (worst, point) = (&check["worst"], serde_json::from_value(check["worst"]["point"].clone()).ok()?);
    let anisotropic = match (check["anisotropic"].is_object(), check["anisotropic"]["rms"].as_f64()) {
        (false, _) => String::new(),
        (true, None) => "; the approximation of `asymmetry` adds to this".to_owned(),
        (true, Some(rms)) => format!("; about {} rms with the approximation of `asymmetry`", percent(rms)),
    };
    Some(format!(
        "  error against rays: {} rms over {} points; at worst {}, in {} at {}{}",
        percent(check["rms"].as_f64()?),
        check["points"],
        percent(check["max"].as_f64()?),
        worst["quantity"].as_str()?,
        place(point),
        anisotropic
    ))
}
