//! `[output]`.

use std::path::PathBuf;

use crate::document::{Node, Value};
use crate::value::Section;
use crate::{Error, MapUnits, Place, Sensitivity};

/// What to write besides the fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// A table of points at which to evaluate the solution.
    pub probes: Option<PathBuf>,
    /// Such points as the scenario lists itself, in place of a table, and where. A z of -∞ stands for the ground.
    pub points: Vec<([f64; 3], Place)>,
    /// Whether the flux into the walls is wanted.
    pub flux: bool,
    /// Whether a span of times gives a series at the probes.
    pub series: bool,
    /// Lines along which to evaluate the solution. Their names differ.
    pub lines: Vec<Line>,
    /// The unit of temperature in the report.
    pub unit: TemperatureUnit,
    /// The numbers whose derivatives are written. Their names differ.
    pub sensitivities: Vec<Sensitivity>,
}

/// Equally spaced points on a segment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// Its name in the results.
    pub name: String,
    /// The first point.
    pub from: [f64; 3],
    /// The last point.
    pub to: [f64; 3],
    /// How many points, 2 or more.
    pub points: usize,
    /// Whether x and y of `from` and `to` are a longitude and a latitude.
    pub degrees: bool,
    /// Where the line was written.
    pub place: Place,
}

/// A unit of temperature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TemperatureUnit {
    /// K.
    Kelvin,
    /// °C.
    Celsius,
}

impl Output {
    pub(crate) fn read(root: &Section) -> Result<Self, Error> {
        use TemperatureUnit::{Celsius, Kelvin};
        let section = root.section("output", &["probes", "flux", "series", "lines", "unit", "sensitivities"])?;
        let mut names = std::collections::HashSet::new();
        let lines = section.each("lines", |node| {
            let line = Line::read(node, names.len() + 1)?;
            if !names.insert(line.name.clone()) {
                return Err(node.place.error(format!("another line is named `{}` too", line.name.escape_debug())));
            }
            Ok(line)
        })?;
        let units = [("K", Kelvin), ("C", Celsius), ("kelvin", Kelvin), ("°C", Celsius), ("celsius", Celsius)];
        let mut names = std::collections::HashSet::new();
        let sensitivities = section.each("sensitivities", |node| match Sensitivity::read(node)? {
            sensitivity if names.insert(sensitivity.name.clone()) => Ok(sensitivity),
            _ => Err(node.place.error("this is in the list already")),
        })?;
        let (probes, points) = match section.get("probes") {
            Some(list @ Node { value: Value::List(_), .. }) => {
                (None, list.each(|point| Ok((probe(point)?, point.place.clone())))?)
            }
            file => (file.map(Node::file).transpose()?, Vec::new()),
        };
        Ok(Self {
            probes,
            points,
            sensitivities,
            flux: section.optional("flux", Node::boolean)?.unwrap_or(true),
            series: section.optional("series", Node::boolean)?.unwrap_or(true),
            lines,
            unit: section.optional("unit", |node| node.choice(&units))?.unwrap_or(Kelvin),
        })
    }
}

fn probe(node: &Node) -> Result<[f64; 3], Error> {
    match &node.value {
        Value::List(items) if items.len() == 2 => node.point().map(|[x, y]| [x, y, f64::NEG_INFINITY]),
        _ => node.point(),
    }
}

impl Line {
    /// The points, from the first to the last.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        let at = |share: f64| [0, 1, 2].map(|axis| self.from[axis] + share * (self.to[axis] - self.from[axis]));
        let last = self.points - 1;
        (0..last).map(|index| at(index as f64 / last as f64)).chain([self.to]).collect()
    }

    fn read(node: &Node, number: usize) -> Result<Self, Error> {
        let section = node.section(&["name", "from", "to", "points", "units"])?;
        let (from, to) = (section.required("from")?.point()?, section.required("to")?.point()?);
        if from == to {
            return Err(node.place.error("`from` and `to` are the same point; use `probes` for single points"));
        }
        Ok(Self {
            name: section.optional("name", Node::text)?.map_or_else(|| format!("line {number}"), str::to_owned),
            from,
            to,
            points: section.optional("points", |points| points.count(2..=100_000))?.unwrap_or(50) as usize,
            degrees: section.optional("units", MapUnits::read)? == Some(MapUnits::Degrees),
            place: node.place.clone(),
        })
    }
}
