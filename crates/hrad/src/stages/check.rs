//! The end of the solve stage: each scenario's error is measured, and recorded as `check` in `summary.json`.

use std::time::Instant;

use hrad_check::{Measurement, Sample};
use hrad_report::Work;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::plan::{Group, Member};
use super::solve::Solved;
use crate::error::Result;
use crate::physics::check::{self, name, percent, place};
use crate::session::Session;
use crate::terminal::{count, duration};

const KEY: &str = "check";

/// Needs the mesh and the results but no matrix, so it is the same for any shards and ranks.
pub(crate) fn run(session: &Session, solved: &mut [(&Group, &Member, Solved)]) -> Result<()> {
    let start = Instant::now();
    let jobs = solved.iter_mut().map(|(group, member, solved)| {
        (group.domain.setting(&member.scenario), &member.case, member.position != group.members[0].position, solved)
    });
    let rays: Vec<Result<u64>> = (jobs.collect::<Vec<_>>().into_par_iter())
        .map(|(setting, case, follows, Solved { results, work, .. })| {
            let measurement = check::measure(&setting, case, follows, results)?;
            work.extra.insert(KEY.to_owned(), measurement.as_ref().map_or(Value::Null, record));
            Ok(measurement.map_or(0, |measurement| measurement.rays))
        })
        .collect();
    let rays = rays.into_iter().sum::<Result<u64>>()?;
    if rays > 0 {
        let time = duration(start.elapsed().as_secs_f64());
        session.terminal.status(KEY, format_args!("{}: {time}", count(rays as usize, "ray")));
    }
    Ok(())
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
