//! From scenarios to the matrices that they need. All input is checked here, before any assembly.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use hrad_mesh::{Label, Mesh, Period};
use hrad_scenario::{Fields, Scenario};
use hrad_store::{Key, Recipe};
use hrad_transport::{Boundary, Emits, Medium, NUMERICS_VERSION, Rows, Scene, Settings};
use rayon::prelude::*;

use super::tree::Domain;
use super::{mesh, tree};
use crate::error::{Error, Result};
use crate::physics::{self, Case, Memo, Setting};
use crate::session::Session;

pub(crate) const MATRIX: &str = "matrix";
/// The start of the settings that say which walls have columns for more than they must.
pub(crate) const LAW: &str = "law of wall";

/// Scenarios that have the same operator, and so share their matrices.
pub(crate) struct Group {
    pub domain: Arc<Domain>,
    pub medium: Arc<Medium>,
    /// Each wall's specular reflectance, or its mean.
    pub mirrors: Vec<f64>,
    /// Each wall node's, if any wall's varies.
    mirrors_at_nodes: Arc<[f64]>,
    pub periods: Arc<[Period]>,
    pub emits: Vec<Emits>,
    pub settings: Settings,
    /// Whether its members iterate by the monotone method, which has matrices of its own where cells are thick.
    monotone: bool,
    extinction: Key,
    pub members: Vec<Member>,
}

/// One scenario, evaluated on its mesh.
pub(crate) struct Member {
    /// Its place on the command line.
    pub position: usize,
    pub scenario: Scenario,
    pub case: Case,
    /// The time that the evaluation took.
    pub seconds: f64,
}

/// One band's operator onto one kind of rows.
pub(crate) struct Matrix {
    /// Its place among the group's levels.
    pub band: usize,
    pub level: f64,
    pub rows: Rows,
    pub recipe: Recipe,
}

/// What a [`Model`](crate::Model) gives beside its scenario.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub mesh: Option<&'a Mesh>,
    pub fields: &'a Fields,
    /// Whether it will be solved many times.
    pub repeats: bool,
}

pub(crate) fn load(paths: &[PathBuf]) -> Result<Vec<Scenario>> {
    paths.iter().map(|path| Ok(Scenario::load(path)?)).collect()
}

/// Obtains the scenarios' meshes and trees, and groups them in the order of their first members.
pub(crate) fn plan(session: &Session, mut scenarios: Vec<Scenario>, given: Option<Given>) -> Result<Vec<Group>> {
    let mut planner =
        Planner { session, given, meshes: mesh::Recipes::default(), domains: Vec::new(), groups: Vec::new() };
    let mut placed = Vec::new();
    for scenario in &mut scenarios {
        placed.push(planner.place(scenario)?);
    }
    let inputs: Vec<(Setting, &Medium)> = (scenarios.iter().zip(&placed))
        .map(|(scenario, &(group, _))| (planner.groups[group].domain.setting(scenario), &*planner.groups[group].medium))
        .collect();
    let evaluate = |(setting, medium): &(Setting, &Medium)| {
        let start = Instant::now();
        Ok((Case::new(setting, medium, None)?, start.elapsed().as_secs_f64()))
    };
    let cases: Vec<Result<(Case, f64)>> = inputs.par_iter().map(evaluate).collect();
    for (position, ((scenario, (group, placing)), case)) in scenarios.into_iter().zip(placed).zip(cases).enumerate() {
        let (case, seconds) = case?;
        planner.groups[group].members.push(Member { position, scenario, case, seconds: placing + seconds });
    }
    Ok(planner.groups)
}

struct Planner<'a> {
    session: &'a Session,
    given: Option<Given<'a>>,
    meshes: mesh::Recipes,
    domains: Vec<Known>,
    groups: Vec<Group>,
}

/// A domain, with its mesh's key and what it has made of the faces inside the medium.
struct Known {
    key: Key,
    sheets: Vec<(Label, bool)>,
    domain: Arc<Domain>,
}

impl Planner<'_> {
    fn domain(&mut self, scenario: &Scenario) -> Result<Arc<Domain>> {
        let given = self.given.and_then(|given| given.mesh);
        let recipe = self.meshes.of(scenario, given)?;
        let (key, agrees) =
            (recipe.key(), |(label, is_cut): &(Label, bool)| mesh::is_shield(scenario, label) == *is_cut);
        if let Some(known) = self.domains.iter().find(|known| known.key == key && known.sheets.iter().all(agrees)) {
            return Ok(Arc::clone(&known.domain));
        }
        let mesh = mesh::obtain(self.session, scenario, given, recipe)?;
        let (sheets, memo) = (mesh.sheets.clone(), Memo::new(self.given.is_some_and(|given| given.repeats)));
        let domain = Arc::new(tree::obtain(self.session, &scenario.path, mesh, memo)?);
        self.domains.push(Known { key, sheets, domain: Arc::clone(&domain) });
        Ok(domain)
    }

    /// The group that a scenario belongs in, and the time that it took to find.
    fn place(&mut self, scenario: &mut Scenario) -> Result<(usize, f64)> {
        let domain = self.domain(scenario)?;
        let start = Instant::now();
        if let Some(given) = self.given {
            *scenario = domain.setting(scenario).with_fields(given.fields)?;
        }
        let scenario = &*scenario;
        let setting = domain.setting(scenario);
        let extinction = Key::of([physics::extinction_identity(&setting)?.as_slice()]);
        let same_medium = |group: &Group| Arc::ptr_eq(&group.domain, &domain) && group.extinction == extinction;
        let medium = match self.groups.iter().find(|group| same_medium(group)) {
            Some(group) => Arc::clone(&group.medium),
            None => Arc::new(physics::medium(&setting)?),
        };
        let ((mirrors, mirrors_at_nodes), settings) = (physics::mirrors(&setting)?, physics::settings(scenario));
        let monotone = scenario.solver.method == hrad_scenario::Method::Monotone;
        let emits = physics::emits(&setting)?;
        let new = Group {
            domain: Arc::clone(&domain),
            medium,
            mirrors,
            mirrors_at_nodes: mirrors_at_nodes.into(),
            periods: physics::periods(&setting)?.into(),
            emits,
            settings,
            monotone,
            extinction,
            members: Vec::new(),
        };
        // Those of a spectrum may differ in their thickest band alone.
        let operator = |group: &Group| group.recipe(MATRIX, if scenario.spectrum.is_some() { f64::MAX } else { 1.0 });
        let known = self.groups.iter().position(|group| same_medium(group) && operator(group) == operator(&new));
        self.groups.extend(known.is_none().then_some(new));
        Ok((known.unwrap_or(self.groups.len() - 1), start.elapsed().as_secs_f64()))
    }
}

impl Group {
    /// The scenario to name in messages.
    pub fn path(&self) -> &Path {
        &self.members[0].scenario.path
    }

    /// Its first member alone, with some fields replaced. None of them may be the extinction.
    pub fn with_fields(&self, fields: &Fields) -> Result<Self> {
        self.member_with_fields(0, &self.members[0].scenario, fields)
    }

    /// The same for any member, with a `scenario` that has its operator.
    pub fn member_with_fields(&self, index: usize, scenario: &Scenario, fields: &Fields) -> Result<Self> {
        let (start, first) = (Instant::now(), &self.members[index]);
        let scenario = self.domain.setting(scenario).with_fields(fields)?;
        let is_scaled = |scenario| physics::has_asymmetry(&self.domain.setting(scenario));
        if (is_scaled(&scenario)? || is_scaled(&first.scenario)?)
            && Key::of([physics::extinction_identity(&self.domain.setting(&scenario))?.as_slice()]) != self.extinction
        {
            let cause = "with `asymmetry`, the matrices hold it and the albedo, so give them when the model is opened";
            return Err(Error::input(cause).at(self.path().display()));
        }
        let case = Case::new(&self.domain.setting(&scenario), &self.medium, Some(&first.case))?;
        let emits = physics::emits(&self.domain.setting(&scenario))?;
        let members = vec![Member { position: 0, scenario, case, seconds: start.elapsed().as_secs_f64() }];
        let (domain, medium, mirrors) = (Arc::clone(&self.domain), Arc::clone(&self.medium), self.mirrors.clone());
        let (mirrors_at_nodes, periods) = (Arc::clone(&self.mirrors_at_nodes), Arc::clone(&self.periods));
        Ok(Self { domain, medium, mirrors, mirrors_at_nodes, periods, emits, members, ..*self })
    }

    pub fn has_mirrors(&self) -> bool {
        self.mirrors.iter().any(|&reflectance| reflectance > 0.0)
    }

    /// All that the operator at one level depends on. Sources, temperatures, albedo and diffuse reflection act on
    /// its input, and so are not here.
    pub fn recipe(&self, kind: &str, level: f64) -> Recipe {
        let mut recipe = Recipe::new(kind, NUMERICS_VERSION)
            .input("tree", self.domain.tree_key())
            .input("extinction", self.extinction)
            .setting("level", level)
            .setting("tolerance", self.settings.tolerance);
        for (wall, reflectance) in self.mirrors.iter().enumerate().filter(|&(_, &reflectance)| reflectance > 0.0) {
            recipe = recipe.setting(&format!("mirror on wall {}", wall + 1), reflectance);
        }
        if !self.mirrors_at_nodes.is_empty() {
            recipe = recipe.input("mirrors", Key::of([bytemuck::cast_slice(&self.mirrors_at_nodes)]));
        }
        for Period { walls: [first, second], .. } in &*self.periods {
            recipe = recipe.setting(&format!("wall {} periodic with", first + 1), second + 1);
        }
        for (wall, (&emits, &reflectance)) in self.emits.iter().zip(&self.mirrors).enumerate() {
            let law = if emits == Emits::Either { "cosine" } else { "isotropic" };
            if emits > if reflectance == 1.0 { Emits::Nothing } else { Emits::Isotropic } {
                recipe = recipe.setting(&format!("{LAW} {}", wall + 1), law);
            }
        }
        if self.monotone && self.medium.has_thick_cells(level) {
            recipe = recipe.setting("scheme", "linear");
        }
        match self.settings.reflections {
            Some(limit) if self.has_mirrors() => recipe.setting("reflections", limit),
            _ => recipe,
        }
    }

    /// The levels of all members, ascending.
    pub fn levels(&self) -> Vec<f64> {
        let mut levels: Vec<f64> = self.members.iter().flat_map(|member| member.case.levels()).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }

    /// The matrices that any member needs: those of the vertices, and then those of the walls.
    pub fn matrices(&self) -> Vec<Matrix> {
        let levels = self.levels();
        let all = [Rows::Vertices, Rows::Walls].into_iter().flat_map(|rows| {
            levels.iter().enumerate().map(move |(band, &level)| Matrix {
                band,
                level,
                rows,
                recipe: self.recipe(MATRIX, level).setting("rows", rows_name(rows)),
            })
        });
        all.filter(|matrix| self.members.iter().any(|member| member.band(matrix).is_some())).collect()
    }

    /// The geometry that assembly needs. It takes time and memory, so it is built only when something is missing.
    pub fn scene(&self) -> Result<Scene<'_>> {
        let mut boundary = Boundary::new(&self.mirrors);
        (boundary.at_nodes, boundary.periods) = (&self.mirrors_at_nodes, &self.periods);
        Scene::bounded(&self.domain.mesh, &self.domain.layout, &self.medium, boundary, self.settings)
            .map(|scene| scene.emitting(&self.emits))
            .map(|scene| if self.monotone { scene.monotone() } else { scene })
            .map_err(|error| Error::from(error).at(self.path().display()))
    }
}

impl Member {
    /// What its file, and its fields on this mesh, give cause to say.
    pub fn warnings(&self) -> impl Iterator<Item = &String> {
        self.scenario.warnings.iter().chain(self.case.warnings())
    }

    /// This scenario's own number for the band of `matrix`, if it uses that matrix.
    pub fn band(&self, matrix: &Matrix) -> Option<usize> {
        let used = matrix.rows == Rows::Vertices || self.case.needs_walls();
        self.case.levels().iter().position(|&level| level == matrix.level).filter(|_| used)
    }
}

pub(crate) fn rows_name(rows: Rows) -> &'static str {
    match rows {
        Rows::Vertices => "vertices",
        Rows::Walls => "walls",
    }
}
