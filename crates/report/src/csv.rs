//! The CSV tables.

use std::fmt;
use std::io::{Result, Write};

use serde_json::Value;

use crate::{Change, Difference, Means, Moment, Parts, Results, Run, Sample, Spectrum, Sunlight, text};

const SAMPLE_COLUMNS: &str = "x,y,z,J,T,heating,flux,irradiation";

/// Numbers between commas, each as the shortest text that reads back exactly. NaN is an empty cell.
struct Cells<'a>(&'a [f64]);

impl fmt::Display for Cells<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (column, value) in self.0.iter().enumerate() {
            if column > 0 {
                out.write_str(",")?;
            }
            if !value.is_nan() {
                // Unlike `Display`, `Debug` uses an exponent for very large and very small numbers.
                write!(out, "{value:?}")?;
            }
        }
        Ok(())
    }
}

fn row(sample: &Sample) -> [f64; 8] {
    let [x, y, z] = sample.point;
    let [flux, irradiation] = [sample.flux, sample.irradiation].map(|value| value.unwrap_or(f64::NAN));
    [x, y, z, sample.intensity, sample.temperature, sample.heating, flux, irradiation]
}

/// The names of the columns of samples, and the cells of the sample with this index among all.
fn samples<'a>(results: &Results, means: &'a Means) -> (String, impl Fn(usize, &Sample) -> String + 'a) {
    let (sun, parts) =
        (means.sun.as_ref(), means.parts.as_ref().map_or_else(Vec::new, |parts| parts.on_samples(results)));
    let direct = sun.iter().flat_map(|_| ["J_direct", "irradiation_direct"]);
    let names: Vec<&str> = [SAMPLE_COLUMNS].into_iter().chain(direct).chain(parts.iter().map(|part| part.0)).collect();
    let cells = move |index: usize, sample: &Sample| {
        let direct = sun.map(|sun| sun.direct_samples[index]).into_iter();
        let direct = direct.flat_map(|(intensity, irradiation)| [intensity, irradiation.unwrap_or(f64::NAN)]);
        let parts = parts.iter().map(|(_, values)| values[index]);
        Cells(&row(sample).into_iter().chain(direct).chain(parts).collect::<Vec<_>>()).to_string()
    };
    (names.join(","), cells)
}

pub(crate) fn probes(out: &mut dyn Write, results: &Results, means: &Means) -> Result<()> {
    let (names, cells) = samples(results, means);
    writeln!(out, "{names}")?;
    results.probes.iter().enumerate().try_for_each(|(index, probe)| writeln!(out, "{}", cells(index, probe)))
}

pub(crate) fn lines(out: &mut dyn Write, results: &Results, means: &Means) -> Result<()> {
    let ((names, cells), mut indices) = (samples(results, means), results.probes.len()..);
    writeln!(out, "line,distance,{names}")?;
    for line in &results.lines {
        let name = text::csv(&line.name);
        for (sample, index) in line.samples.iter().zip(&mut indices) {
            writeln!(out, "{name},{},{}", Cells(&[line.distance_to(sample)]), cells(index, sample))?;
        }
    }
    Ok(())
}

pub(crate) fn series(out: &mut dyn Write, sun: &Sunlight) -> Result<()> {
    write!(out, "time,zenith,azimuth")?;
    for (probe, (_, irradiation)) in (1..=sun.series.len()).zip(&sun.direct_samples) {
        let name = if irradiation.is_some() { "irradiation" } else { "J" };
        write!(out, ",{name}_{probe},{name}_direct_{probe}")?;
    }
    writeln!(out)?;
    for (step, Moment { time, zenith, azimuth, .. }) in sun.course.iter().enumerate() {
        let light = sun.series.iter().flat_map(|series| [series.total[step], series.direct[step]]);
        let numbers: Vec<f64> = [*zenith, *azimuth].into_iter().chain(light).collect();
        writeln!(out, "{},{}", time.as_deref().unwrap_or_default(), Cells(&numbers))?;
    }
    Ok(())
}

/// The walls of a summary, their mean flux, and the parts of the sun, of heat and of shields.
pub(crate) fn walls(out: &mut dyn Write, summary: &Value) -> Result<()> {
    const KEYS: [&str; 7] = ["area", "T", "wall_temperature", "power", "incident", "absorbed", "emitted"];
    const SUN: [&str; 5] = ["incident_direct", "entering", "energy", "energy_direct", "sun_hours"];
    let extra = || {
        SUN.into_iter()
            .chain(crate::WallHeat::KEYS)
            .chain(Parts::WALL_KEYS)
            .chain(crate::sides::KEYS)
            .filter(|key| summary["walls"][0].get(key).is_some())
    };
    let names: Vec<&str> = KEYS.into_iter().chain(["flux", "irradiation"]).chain(extra()).collect();
    writeln!(out, "name,{}", names.join(","))?;
    for wall in summary["walls"].as_array().into_iter().flatten() {
        let number = |key: &str| wall[key].as_f64().unwrap_or(f64::NAN);
        let means = ["power", "incident"].map(|key| number(key) / number("area"));
        let numbers: Vec<f64> = KEYS.map(number).into_iter().chain(means).chain(extra().map(number)).collect();
        writeln!(out, "{},{}", text::csv(wall["name"].as_str().unwrap_or("")), Cells(&numbers))?;
    }
    Ok(())
}

pub(crate) fn spectrum(out: &mut dyn Write, spectrum: &Spectrum) -> Result<()> {
    write!(out, "wavelength_um,kappa")?;
    (1..=spectrum.intensity.len()).try_for_each(|probe| write!(out, ",J_{probe}"))?;
    writeln!(out)?;
    let mut row = Vec::new();
    for (index, &wavelength) in spectrum.wavelengths.iter().enumerate() {
        row.clear();
        row.extend([wavelength, spectrum.kappa[index]]);
        row.extend(spectrum.intensity.iter().map(|probe| probe[index]));
        writeln!(out, "{}", Cells(&row))?;
    }
    Ok(())
}

pub(crate) fn differences(out: &mut dyn Write, runs: &[Run], differences: &[Difference]) -> Result<()> {
    writeln!(out, "scenario,x,y,z,dJ,dT,dheating,dflux,dirradiation")?;
    for (run, difference) in runs.iter().zip(differences) {
        let name = text::csv(run.name);
        difference.probes.iter().try_for_each(|probe| writeln!(out, "{name},{}", Cells(&row(probe))))?;
    }
    Ok(())
}

pub(crate) fn changes(out: &mut dyn Write, changes: &[Change]) -> Result<()> {
    let has_forcing = changes.iter().any(|change| change.forcing.is_some());
    let forcing = if has_forcing { ",forcing,forcing_thermal,forcing_solar" } else { "" };
    writeln!(out, "scenario,over,wall,dT_mean,dT_min,dT_max,dJ_mean,dflux_mean{forcing}")?;
    for change in changes {
        let over = change.wall.as_ref().map_or("volume,".to_owned(), |wall| format!("wall,{}", text::csv(wall)));
        let [min, max] = change.temperature_range;
        let mut numbers = vec![change.temperature, min, max, change.intensity, change.flux.unwrap_or(f64::NAN)];
        if has_forcing {
            numbers.extend(
                change.forcing.map_or([f64::NAN; 3], |forcing| [forcing.total, forcing.thermal, forcing.solar]),
            );
        }
        writeln!(out, "{},{over},{}", text::csv(&change.scenario), Cells(&numbers))?;
    }
    Ok(())
}
