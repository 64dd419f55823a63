//! The end of the solve stage: each scenario's error is measured, and recorded as `check` in `summary.json`.

use hrad_check::{Measurement, Sample};
use hrad_report::{Results, Work};
use serde_json::{Value, json};

use super::plan::Group;
use crate::error::Result;
use crate::physics::check::{self, name, percent, place};

const KEY: &str = "check";

/// What the check of one member found.
#[derive(Default)]
pub(crate) struct Checked {
    /// `None` if it did not run, or the results are not finite.
    pub measurement: Option<Measurement>,
    pub warnings: Vec<String>,
}

impl Checked {
    /// Needs the mesh and the results but no matrix, so it is the same for any shards and ranks.
    pub fn new(group: &Group, index: usize, results: &Results) -> Result<Self> {
        let (member, mut results) = (&group.members[index], Results { warnings: Vec::new(), ..results.clone() });
        let measurement =
            check::measure(&group.domain.setting(&member.scenario), &member.case, index > 0, &mut results)?;
        Ok(Self { measurement, warnings: results.warnings })
    }

    pub fn add_to(&self, results: &mut Results, work: &mut Work) {
        results.warnings.extend_from_slice(&self.warnings);
        work.extra.insert(KEY.to_owned(), self.measurement.as_ref().map_or(Value::Null, record));
    }
}

fn record(measurement: &Measurement) -> Value {
    let sample = |&Sample { point, quantity, value, traced, noise, error, .. }: &Sample| {
        let quantity = name(quantity);
        json!({ "point": point, "quantity": quantity, "value": value, "traced": traced, "noise": noise, "error": error })
    };
    json!({
        "rms": measurement.rms,
        "max": measurement.max,
        "noise": measurement.noise,
        "limit": hrad_check::LIMIT,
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
    Some(format!(
        "  error against rays: {} rms over {} points; at worst {}, in {} at {}",
        percent(check["rms"].as_f64()?),
        check["points"],
        percent(check["max"].as_f64()?),
        worst["quantity"].as_str()?,
        place(point)
    ))
}
