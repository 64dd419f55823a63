//! From a scenario to the solver's problem, and from its solution to results.

mod case;
pub(crate) mod check;
mod checked;
mod gas;
mod goal;
mod gradient;
mod heat;
mod means;
mod memo;
mod mixed;
mod opaque;
mod outcome;
mod periods;
mod probes;
mod regions;
mod results;
mod skin;
mod spectrum;
pub(crate) mod spots;
mod spread;
pub(crate) mod sun;
mod surfaces;
mod transport;

use hrad_mesh::{Label, Mesh};
use hrad_scenario::{Field, Fields, Scenario, Site};
use hrad_solver::Cells;
use hrad_transport::{Emits, Layout, Medium, Settings};

pub(crate) use self::case::{Case, Media, ordered};
pub(crate) use self::goal::NO_FLUX;
pub(crate) use self::gradient::{Slopes, Variable, sensitivities};
pub(crate) use self::heat::solved_fields;
pub(crate) use self::memo::Memo;
pub(crate) use self::mixed::{Extinction, Palette};
pub(crate) use self::outcome::{Outcome, solve, step};
pub(crate) use self::periods::periods;
pub(crate) use self::spread::Spread;
pub(crate) use self::transport::{Products, Step, Target, Transport};

use self::checked::Checked;
use self::regions::Regions;
use crate::error::Result;

/// A scenario on its mesh.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub scenario: &'a Scenario,
    pub mesh: &'a Mesh,
    pub layout: &'a Layout,
    pub memo: &'a Memo,
    pub placement: Option<&'a hrad_mesh::Placement>,
    pub map: Option<&'a hrad_mesh::Map>,
}

impl<'a> Setting<'a> {
    /// The scenario, with some fields replaced.
    pub fn with_fields(&self, fields: &Fields) -> Result<Scenario> {
        let Mesh { regions, walls, vertices, tetrahedra, faces, .. } = self.mesh;
        let counts = [vertices.len(), tetrahedra.len(), faces.len()];
        Ok(self.scenario.with_fields(fields, &names(regions), &names(walls), counts)?)
    }

    fn cells(&self, case: &Case) -> Cells<'a> {
        self.periodic_cells(&case.periods)
    }

    fn periodic_cells(&self, periods: &[hrad_mesh::Period]) -> Cells<'a> {
        Cells::new(&self.mesh.vertices, &self.mesh.tetrahedra, &self.layout.nodes().corners)
            .joining(periods.iter().flat_map(|period| period.twins.iter().copied()))
    }

    /// The scenario's entry for each region of the mesh.
    fn media(&self) -> Result<Vec<&'a hrad_scenario::Medium>> {
        Ok(self.scenario.media(&names(&self.mesh.regions))?)
    }

    /// The scenario's entry for each wall of the mesh.
    fn walls(&self) -> Result<Vec<&'a hrad_scenario::Wall>> {
        Ok(self.scenario.walls(&names(&self.mesh.walls))?)
    }
}

fn names(labels: &[Label]) -> Vec<(&str, Option<i64>)> {
    labels.iter().map(|label| (label.name.as_str(), label.number)).collect()
}

/// Whether `key`, a name, a number or a pattern, means each of the regions or walls with these `labels`.
pub(crate) fn select(kind: &str, key: &str, labels: &[Label]) -> std::result::Result<Vec<bool>, String> {
    let mut chosen = vec![false; labels.len()];
    hrad_scenario::select(kind, key, &names(labels))?.into_iter().for_each(|at| chosen[at] = true);
    Ok(chosen)
}

/// Bytes that are the same for two scenarios on one geometry only if their extinctions are.
pub(crate) fn extinction_identity(setting: &Setting) -> Result<Vec<u8>> {
    identity(setting.mesh, setting.media()?.into_iter().flat_map(regions::optical_fields))
}

/// The same for any fields.
fn identity<'a>(mesh: &'a Mesh, fields: impl Iterator<Item = &'a Field>) -> Result<Vec<u8>> {
    let (mut bytes, mut arrays) = (Vec::new(), Vec::new());
    for field in fields {
        let text = field.canonical();
        bytes.extend((text.len() as u64).to_le_bytes().into_iter().chain(text.bytes()));
        let array = Checked::new(field, mesh)?.array();
        if let Some((site, values)) = array.filter(|(_, values)| !arrays.contains(&values.as_ptr())) {
            arrays.push(values.as_ptr());
            bytes.push(u8::from(site == Site::Cells));
            bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        } else if let Some((_, values)) = field.given() {
            // Its text does not say which of the earlier arrays it is.
            bytes.extend(arrays.iter().map(|&earlier| u8::from(earlier == values.as_ptr())));
        }
    }
    Ok(bytes)
}

/// Whether any region scatters unevenly, so that its albedo is part of that identity.
pub(crate) fn has_asymmetry(setting: &Setting) -> Result<bool> {
    let views: Vec<Scenario> =
        setting.scenario.colours().into_iter().map(|each| setting.scenario.in_colour(each)).collect();
    views
        .iter()
        .try_fold(false, |any, scenario| Ok(any || Regions::new(&Setting { scenario, ..*setting })?.has_asymmetry()))
}

/// The extinction, in the form that assembly needs.
pub(crate) fn medium(setting: &Setting) -> Result<Medium> {
    let regions = Regions::new(setting)?;
    let medium = Medium::new(setting.mesh, setting.layout.nodes(), &|sample| regions.extinction(sample));
    regions.verdict()?;
    Ok(medium)
}

/// The specular reflectance of each wall, or its mean; and if any varies, that of each wall node.
pub(crate) fn mirrors(setting: &Setting) -> Result<(Vec<f64>, Vec<f64>)> {
    let (entries, nodes) = (setting.walls()?, &setting.layout.nodes().wall);
    let mut means: Vec<f64> = entries.iter().map(|wall| wall.mirror).collect();
    if entries.iter().all(|wall| wall.varying_mirror.is_none()) {
        return Ok((means, Vec::new()));
    }
    let walls = surfaces::Walls::new(setting)?;
    let (at_nodes, mut areas) = (walls.mirrors(), vec![0.0; means.len()]);
    walls.verdict()?;
    for (node, value) in nodes.iter().zip(&at_nodes) {
        let wall = node.wall as usize;
        areas[wall] += node.area;
        means[wall] += node.area / areas[wall] * (value - means[wall]);
    }
    Ok((means, at_nodes))
}

/// Whether each wall mirrors as the smooth surface that its faces stand for.
pub(crate) fn smooth(setting: &Setting) -> Result<Vec<bool>> {
    Ok(setting.walls()?.iter().map(|wall| wall.is_smooth).collect())
}

/// By which laws each wall may emit.
pub(crate) fn emits(setting: &Setting) -> Result<Vec<Emits>> {
    /// With fewer wall nodes the cosine law costs little, and one matrix may as well serve both.
    const MANY_NODES: usize = 3000;
    let is_small = setting.layout.nodes().wall.len() < MANY_NODES;
    let emits = |wall: &&hrad_scenario::Wall| match wall.angular {
        _ if wall.mirror == 1.0 && wall.intensity.is_none() && wall.emission.is_none() => Emits::Nothing,
        hrad_scenario::Angular::Isotropic if !is_small => Emits::Isotropic,
        _ => Emits::Either,
    };
    Ok(setting.walls()?.iter().map(emits).collect())
}

/// The settings of assembly.
pub(crate) fn settings(scenario: &Scenario) -> Settings {
    let tolerance = scenario.solver.tolerance.unwrap_or(hrad_transport::DEFAULT_TOLERANCE);
    Settings { tolerance, reflections: scenario.solver.reflections }
}
