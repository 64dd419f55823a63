//! `report.html`: the data as JSON, and the scripts in `assets/` that draw it.

mod course;
mod curves;
mod pack;
mod scenery;
mod sheet;
mod slice;

use std::io::{Result, Write};

use rayon::prelude::*;
use serde_json::{Value, json};

pub(crate) use self::scenery::Scenery;
use crate::sensitivity::densities;
use crate::{Difference, Means, Run, text};

const STYLE: &str = include_str!("../../assets/report.css");

/// They share one scope, and each uses only those before it.
const SCRIPTS: &[&str] = &[
    include_str!("../../assets/unpack.js"),
    include_str!("../../assets/widgets.js"),
    include_str!("../../assets/scales.js"),
    include_str!("../../assets/sensitivities.js"),
    include_str!("../../assets/chart.js"),
    include_str!("../../assets/sun.js"),
    include_str!("../../assets/parts.js"),
    include_str!("../../assets/raster.js"),
    include_str!("../../assets/walls.js"),
    include_str!("../../assets/slices.js"),
    include_str!("../../assets/curves.js"),
    include_str!("../../assets/tables.js"),
    include_str!("../../assets/heat.js"),
    include_str!("../../assets/check.js"),
    include_str!("../../assets/work.js"),
    include_str!("../../assets/main.js"),
];

/// No more sensitivities than this are drawn, each of which adds up to 0.4 MB.
const DRAWN: usize = 4;

/// One scenario's page.
pub(crate) fn single(out: &mut dyn Write, run: &Run, means: &Means, summary: &Value, scenery: &Scenery) -> Result<()> {
    let (mut scenario, sensitivities) = (scenario((run, means), summary, 1), &means.sensitivities);
    scenario["fields"] = fields((run, means), scenery);
    scenery.add(&mut scenario["fields"], densities(&sensitivities[..sensitivities.len().min(DRAWN)]));
    document(out, run.name, run, scenery, vec![scenario])
}

/// The joint page: the first scenario's fields, and each other one's differences from them.
pub(crate) fn study(
    out: &mut dyn Write,
    runs: &[Run],
    (summaries, means): (&[Value], &[&Means]),
    differences: &[Difference],
) -> Result<()> {
    let (first, count) = (&runs[0], runs.len());
    let scenery = Scenery::of_study(first, count);
    let describe = |(index, run): (usize, &Run)| {
        let mut scenario = scenario((run, means[index]), &summaries[index], count);
        if index == 0 {
            scenario["fields"] = fields((run, means[0]), &scenery);
            return scenario;
        }
        let difference = &differences[index - 1];
        let on_nodes = [("flux", difference.flux.as_deref()), ("wallT", difference.wall_temperature.as_deref())];
        scenario["fields"] = scenery.fields(first, &difference.volume, &on_nodes);
        scenario["difference"] = json!({
            "changes": difference.changes,
            "probes": curves::probes(&difference.probes, count),
            "lines": curves::lines(&difference.lines, count),
        });
        // Only the first scenario's matrices are shown.
        scenario["summary"]["matrices"] = json!([]);
        scenario
    };
    let title = format!("{count} scenarios against {}", first.name);
    document(out, &title, first, &scenery, runs.par_iter().enumerate().map(describe).collect())
}

fn fields((run, means): (&Run, &Means), scenery: &Scenery) -> Value {
    let surface = &run.results.surface;
    let on_nodes = [
        ("flux", surface.flux.as_deref()),
        ("irradiation", surface.irradiation.as_deref()),
        ("wallT", Some(&surface.temperature[..])),
    ];
    let sunlight: Vec<_> = means.sun.iter().flat_map(|sun| sun.on_walls(surface.irradiation.as_deref())).collect();
    let sunlight = sunlight.iter().map(|(name, values)| (*name, Some(&values[..])));
    let mut fields =
        scenery.fields(run, &run.results.volume, &on_nodes.into_iter().chain(sunlight).collect::<Vec<_>>());
    if let Some(parts) = &means.parts {
        // Of air, the rates are drawn in place of the heating's parts. With no sun, thermal radiation is all there is.
        let is_drawn = |name: &str| match name.split_once('_') {
            None => true,
            Some((kind, _)) => parts.solar.is_some() && (kind != "heating" || parts.kelvins_a_day.is_empty()),
        };
        let all = [parts.on_vertices(run.results), parts.on_walls(run.results)];
        let drawn = all.each_ref().map(|fields| {
            fields
                .iter()
                .filter(|(name, _)| is_drawn(name))
                .map(|(name, values)| (name.to_string(), &values[..]))
                .collect()
        });
        scenery.add(&mut fields, drawn);
    }
    fields
}

/// All but the fields of one of a page's `count` scenarios.
fn scenario((run, means): (&Run, &Means), summary: &Value, count: usize) -> Value {
    let results = run.results;
    json!({
        "name": run.name,
        "summary": summary,
        "probes": curves::probes(&results.probes, count),
        "lines": curves::lines(&results.lines, count),
        "spectrum": results.spectrum.as_ref().map(|spectrum| curves::spectrum(spectrum, &results.probes, count)),
        "course": means.sun.as_ref().and_then(|sun| course::course(sun, &results.probes, count)),
        "residuals": curves::residuals(&results.convergence.residuals, count),
    })
}

fn document(out: &mut dyn Write, title: &str, first: &Run, scenery: &Scenery, runs: Vec<Value>) -> Result<()> {
    let data = text::script(&json!({
        "celsius": first.celsius,
        "scenery": scenery.packed,
        "blocks": pack::blocks(&first.work.blocks),
        "runs": runs,
    }));
    write!(
        out,
        include_str!("../../assets/report.html"),
        title = text::markup(title),
        style = STYLE,
        data = data,
        script = SCRIPTS.join("\n"),
    )
}
