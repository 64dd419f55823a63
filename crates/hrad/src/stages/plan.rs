//! From scenarios to the matrices that they need. All input is checked here, before any assembly.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use hrad_mesh::{Label, Mesh, Period};
use hrad_scenario::{Fields, Scenario};
use hrad_store::{Key, Recipe};
use hrad_transport::{Band, Boundary, Emits, Medium, NUMERICS_VERSION, Rows, Scene, Settings};
use rayon::prelude::*;

use super::tree::Domain;
use super::{mesh, tree};
use crate::error::{Error, Result};
use crate::physics::{self, Case, Extinction, Media, Memo, Palette};
use crate::session::Session;

pub(crate) const MATRIX: &str = "matrix";
/// The start of the settings that say which walls have columns for more than they must.
pub(crate) const LAW: &str = "law of wall";

/// Scenarios that have the same operator, and so share their matrices.
pub(crate) struct Group {
    pub domain: Arc<Domain>,
    /// One, unless its bands have optics of their own.
    pub media: Vec<Extinction>,
    is_mixed: bool,
    /// Whether its bands are a gas's, and so need not be right where they are faint.
    is_summed: bool,
    /// Each wall's specular reflectance, or its mean.
    pub mirrors: Vec<f64>,
    /// Each wall node's, if any wall's varies.
    mirrors_at_nodes: Arc<[f64]>,
    smooth: Arc<[bool]>,
    pub periods: Arc<[Period]>,
    pub emits: Vec<Emits>,
    pub settings: Settings,
    /// Whether its members iterate by the monotone method, which has matrices of its own where cells are thick.
    monotone: bool,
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
    /// Its place among the group's bands.
    pub number: usize,
    pub band: Band,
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
    let evaluate = |(scenario, (group, palette, _)): (&Scenario, &Placed)| {
        let (start, group) = (Instant::now(), &planner.groups[*group]);
        let case = Case::new(&group.domain.setting(scenario), group.media_of(palette.as_ref()), None)?;
        Ok((case, start.elapsed().as_secs_f64()))
    };
    let cases: Vec<Result<(Case, f64)>> = scenarios.par_iter().zip(&placed).map(evaluate).collect();
    for (position, ((scenario, (group, _, placing)), case)) in scenarios.into_iter().zip(placed).zip(cases).enumerate()
    {
        let (case, seconds) = case?;
        planner.groups[group].members.push(Member { position, scenario, case, seconds: placing + seconds });
    }
    Ok(planner.groups)
}

/// A scenario's group, its palette, and the time that those took to find.
type Placed = (usize, Option<Arc<Palette>>, f64);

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

    fn place(&mut self, scenario: &mut Scenario) -> Result<Placed> {
        let domain = self.domain(scenario)?;
        let start = Instant::now();
        if let Some(given) = self.given {
            *scenario = domain.setting(scenario).with_fields(given.fields)?;
        }
        let scenario = &*scenario;
        let setting = domain.setting(scenario);
        let on_domain = || self.groups.iter().filter(|group| Arc::ptr_eq(&group.domain, &domain));
        let known = |key: Key| {
            on_domain().flat_map(|group| &group.media).find(|each| each.key == key).map(|each| Arc::clone(&each.medium))
        };
        let palette = Palette::new(&setting, known)?.map(Arc::new);
        let media = match &palette {
            Some(palette) => palette.media.clone(),
            None => {
                let key = Key::of([physics::extinction_identity(&setting)?.as_slice()]);
                let medium = known(key).map_or_else(|| physics::medium(&setting).map(Arc::new), Ok)?;
                vec![Extinction { key, name: String::new(), medium }]
            }
        };
        let ((mirrors, mirrors_at_nodes), settings) = (physics::mirrors(&setting)?, physics::settings(scenario));
        let monotone = scenario.solver.method == hrad_scenario::Method::Monotone;
        let emits = physics::emits(&setting)?;
        let new = Group {
            domain: Arc::clone(&domain),
            media,
            is_mixed: palette.is_some(),
            is_summed: scenario.gas.is_some(),
            mirrors,
            mirrors_at_nodes: mirrors_at_nodes.into(),
            smooth: physics::smooth(&setting)?.into(),
            periods: physics::periods(&setting)?.into(),
            emits,
            settings,
            monotone,
            members: Vec::new(),
        };
        // Those of a spectrum may differ in their thickest band alone.
        let thickest = Band::new(0, if scenario.spectrum.is_some() { f64::MAX } else { 1.0 });
        let operator = |group: &Group| {
            let keys: Vec<Key> = group.media.iter().map(|each| each.key).collect();
            (group.recipe(MATRIX, thickest), keys, group.is_mixed, Arc::as_ptr(&group.domain))
        };
        let known = self.groups.iter().position(|group| operator(group) == operator(&new));
        self.groups.extend(known.is_none().then_some(new));
        Ok((known.unwrap_or(self.groups.len() - 1), palette, start.elapsed().as_secs_f64()))
    }
}

impl Group {
    /// The scenario to name in messages.
    pub fn path(&self) -> &Path {
        &self.members[0].scenario.path
    }

    fn media_of<'a>(&'a self, palette: Option<&'a Arc<Palette>>) -> Media<'a> {
        palette.map_or(Media::One(&self.media[0].medium), Media::Many)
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
        let (setting, palette) = (self.domain.setting(&scenario), first.case.palette());
        let holds = || match palette {
            Some(palette) => palette.holds(&setting),
            None => Ok(Key::of([physics::extinction_identity(&setting)?.as_slice()]) == self.media[0].key),
        };
        if (is_scaled(&scenario)? || is_scaled(&first.scenario)?) && !holds()? {
            let cause = "with `asymmetry`, the matrices hold it and the albedo, so give them when the model is opened";
            return Err(Error::input(cause).at(self.path().display()));
        }
        let case = Case::new(&setting, self.media_of(palette), Some(&first.case))?;
        let emits = physics::emits(&setting)?;
        let members = vec![Member { position: 0, scenario, case, seconds: start.elapsed().as_secs_f64() }];
        let (domain, media, mirrors) = (Arc::clone(&self.domain), self.media.clone(), self.mirrors.clone());
        let (mirrors_at_nodes, periods) = (Arc::clone(&self.mirrors_at_nodes), Arc::clone(&self.periods));
        Ok(Self {
            domain,
            media,
            mirrors,
            mirrors_at_nodes,
            smooth: Arc::clone(&self.smooth),
            periods,
            emits,
            members,
            ..*self
        })
    }

    pub fn has_mirrors(&self) -> bool {
        self.mirrors.iter().any(|&reflectance| reflectance > 0.0)
    }

    /// All that the operator of one band depends on. Sources, temperatures, albedo and diffuse reflection act on
    /// its input, and so are not here.
    pub fn recipe(&self, kind: &str, Band { medium, level, .. }: Band) -> Recipe {
        let mut recipe = Recipe::new(kind, NUMERICS_VERSION)
            .input("tree", self.domain.tree_key())
            .input("extinction", self.media[medium].key)
            .setting("level", level)
            .setting("tolerance", self.settings.tolerance);
        for (wall, reflectance) in self.mirrors.iter().enumerate().filter(|&(_, &reflectance)| reflectance > 0.0) {
            recipe = recipe.setting(&format!("mirror on wall {}", wall + 1), reflectance);
            if self.smooth[wall] {
                recipe = recipe.setting(&format!("shape of wall {}", wall + 1), "smooth");
            }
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
        if self.monotone && self.media[medium].medium.has_thick_cells(level) {
            recipe = recipe.setting("scheme", "linear");
        }
        if self.is_summed {
            recipe = recipe.setting("accuracy", "summed");
        }
        match self.settings.reflections {
            Some(limit) if self.has_mirrors() => recipe.setting("reflections", limit),
            _ => recipe,
        }
    }

    /// The bands of all members, by medium and then by level.
    pub fn bands(&self) -> Vec<Band> {
        physics::ordered(self.members.iter().flat_map(|member| member.case.bands()))
    }

    /// What a band is, in words.
    pub fn describe(&self, band: Band) -> String {
        match (self.media[band.medium].name.as_str(), band.level) {
            ("", level) => format!("has {level} times the extinction"),
            (name, 1.0) => format!("is {name}"),
            (name, level) => format!("has {level} times the extinction of {name}"),
        }
    }

    /// The matrices that any member needs: those of the vertices, and then those of the walls.
    pub fn matrices(&self) -> Vec<Matrix> {
        let bands = self.bands();
        let all = [Rows::Vertices, Rows::Walls].into_iter().flat_map(|rows| {
            bands.iter().enumerate().map(move |(number, &band)| Matrix {
                number,
                band,
                rows,
                recipe: self.recipe(MATRIX, band).setting("rows", rows_name(rows)),
            })
        });
        all.filter(|matrix| self.members.iter().any(|member| member.band(matrix).is_some())).collect()
    }

    /// The geometry that assembly needs. It takes time and memory, so it is built only when something is missing.
    pub fn scene(&self) -> Result<Scene<'_>> {
        let mut boundary = Boundary::new(&self.mirrors);
        (boundary.at_nodes, boundary.periods, boundary.smooth) = (&self.mirrors_at_nodes, &self.periods, &self.smooth);
        let media: Vec<&Medium> = self.media.iter().map(|each| &*each.medium).collect();
        Scene::of_media(&self.domain.mesh, &self.domain.layout, &media, boundary, self.settings)
            .map(|scene| scene.emitting(&self.emits))
            .map(|scene| if self.monotone { scene.monotone() } else { scene })
            .map(|scene| if self.is_summed { scene.summed() } else { scene })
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
        self.case.bands().iter().position(|&band| band == matrix.band).filter(|_| used)
    }
}

pub(crate) fn rows_name(rows: Rows) -> &'static str {
    match rows {
        Rows::Vertices => "vertices",
        Rows::Walls => "walls",
    }
}
