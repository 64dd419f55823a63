//! Probes, profiles, spectra and residuals, thinned to what a chart can show.

use serde_json::{Value, json};

use super::pack;
use crate::{Line, Sample, Spectrum};

const MOST_PROBES: usize = 200;
const MOST_LINES: usize = 24;
const MOST_SPECTRA: usize = 12;

/// At most `limit` items, evenly spread, with the first and the last, each with its index.
pub(super) fn thin<T>(items: &[T], limit: usize) -> impl Iterator<Item = (usize, &T)> {
    let step = items.len().div_ceil(limit.max(3) - 1).max(1);
    items.iter().enumerate().filter(move |(index, _)| index % step == 0 || index + 1 == items.len())
}

/// The probes of one of a page's `runs`.
pub(super) fn probes(probes: &[Sample], runs: usize) -> Value {
    let row = |probe: &Sample| {
        json!({
            "point": probe.point,
            "T": probe.temperature,
            "J": probe.intensity,
            "heating": probe.heating,
            "flux": probe.flux,
            "irradiation": probe.irradiation,
        })
    };
    let rows: Vec<Value> = probes.iter().take(MOST_PROBES.min(1600 / runs)).map(row).collect();
    json!({ "count": probes.len(), "rows": rows })
}

/// The profiles of one of a page's `runs`.
pub(super) fn lines(lines: &[Line], runs: usize) -> Value {
    let shown = &lines[..lines.len().min(MOST_LINES)];
    let limit = (20_000 / (runs * shown.len().max(1))).min(500);
    let profile = |line: &Line| {
        let samples: Vec<&Sample> = thin(&line.samples, limit).map(|(_, sample)| sample).collect();
        let field = |read: &dyn Fn(&Sample) -> f64| pack::field(&samples.iter().map(|s| read(s)).collect::<Vec<_>>());
        json!({
            "name": line.name,
            "from": line.from,
            "to": line.samples.last().map(|sample| sample.point),
            "distance": field(&|sample| line.distance_to(sample)),
            "T": field(&|sample| sample.temperature),
            "J": field(&|sample| sample.intensity),
            "heating": field(&|sample| sample.heating),
            "flux": field(&|sample| sample.flux.unwrap_or(f64::NAN)),
        })
    };
    json!({ "count": lines.len(), "rows": shown.iter().map(profile).collect::<Vec<_>>() })
}

/// The spectra of one of a page's `runs`. Neighbouring rows are averaged: picking some would alias the lines.
pub(super) fn spectrum(spectrum: &Spectrum, probes: &[Sample], runs: usize) -> Value {
    let limit = (160_000 / (runs * (MOST_SPECTRA + 2))).clamp(50, 1500);
    let step = spectrum.wavelengths.len().div_ceil(limit).max(1);
    let averaged = |values: &[f64]| {
        pack::field(&values.chunks(step).map(|bin| bin.iter().sum::<f64>() / bin.len() as f64).collect::<Vec<_>>())
    };
    let curve = |(index, values): (usize, &Vec<f64>)| json!({ "number": index + 1, "point": probes[index].point, "J": averaged(values) });
    json!({
        "wavelengths": averaged(&spectrum.wavelengths),
        "kappa": averaged(&spectrum.kappa),
        "probes": thin(&spectrum.intensity, MOST_SPECTRA).map(curve).collect::<Vec<_>>(),
    })
}

/// The residuals of one of a page's `runs`, as pairs of the iteration and the residual.
pub(super) fn residuals(residuals: &[f64], runs: usize) -> Value {
    thin(residuals, (5000 / runs).min(500)).map(|(index, residual)| json!([index + 1, residual])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_both_ends_within_the_limit() {
        for count in 1..200 {
            let items = vec![(); count];
            let kept: Vec<usize> = thin(&items, 12).map(|(index, _)| index).collect();
            assert!(kept.len() <= 12);
            assert_eq!((kept[0], kept[kept.len() - 1]), (0, count - 1));
        }
    }
}
