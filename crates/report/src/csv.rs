//! The CSV tables.

use std::fmt;
use std::io::{Result, Write};

use serde_json::Value;

use crate::{Change, Difference, Line, Run, Sample, Spectrum, text};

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

pub(crate) fn probes(out: &mut dyn Write, probes: &[Sample]) -> Result<()> {
    writeln!(out, "{SAMPLE_COLUMNS}")?;
    probes.iter().try_for_each(|probe| writeln!(out, "{}", Cells(&row(probe))))
}

pub(crate) fn lines(out: &mut dyn Write, lines: &[Line]) -> Result<()> {
    writeln!(out, "line,distance,{SAMPLE_COLUMNS}")?;
    for line in lines {
        let name = text::csv(&line.name);
        for sample in &line.samples {
            writeln!(out, "{name},{},{}", Cells(&[line.distance_to(sample)]), Cells(&row(sample)))?;
        }
    }
    Ok(())
}

/// The walls of a summary, and their mean flux.
pub(crate) fn walls(out: &mut dyn Write, summary: &Value) -> Result<()> {
    const KEYS: [&str; 7] = ["area", "T", "wall_temperature", "power", "incident", "absorbed", "emitted"];
    writeln!(out, "name,{},flux,irradiation", KEYS.join(","))?;
    for wall in summary["walls"].as_array().into_iter().flatten() {
        let number = |key: &str| wall[key].as_f64().unwrap_or(f64::NAN);
        let (name, means) =
            (wall["name"].as_str().unwrap_or(""), ["power", "incident"].map(|key| number(key) / number("area")));
        writeln!(out, "{},{},{}", text::csv(name), Cells(&KEYS.map(number)), Cells(&means))?;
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
    writeln!(out, "scenario,over,wall,dT_mean,dT_min,dT_max,dJ_mean,dflux_mean")?;
    for change in changes {
        let over = change.wall.as_ref().map_or("volume,".to_owned(), |wall| format!("wall,{}", text::csv(wall)));
        let [min, max] = change.temperature_range;
        let numbers = [change.temperature, min, max, change.intensity, change.flux.unwrap_or(f64::NAN)];
        writeln!(out, "{},{over},{}", text::csv(&change.scenario), Cells(&numbers))?;
    }
    Ok(())
}
