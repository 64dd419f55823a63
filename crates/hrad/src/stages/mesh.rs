//! The mesh stage: imports or generates a scenario's mesh.

use std::collections::HashMap;
use std::path::PathBuf;

use hrad_mesh::{BoxMesh, Label, Map, Mesh, Placement, ReadOptions, Surface, TerrainOptions};
use hrad_scenario::{Ground, MapUnits, MeshSource, Scenario, Selection, Terrain};
use hrad_store::{Archive, Chunk, Key, Recipe};

use crate::error::{Error, Result};
use crate::memory::Need;
use crate::session::{Held, Session, Stage};

pub(crate) const KIND: &str = "mesh";

/// What a mesh archive holds.
pub(crate) struct MeshArchive {
    pub mesh: Mesh,
    /// The digest of the cells and of which region and wall each is in, without names or arrays.
    pub geometry: Key,
    pub geography: Geography,
    /// The tags of the file's faces inside the medium, and whether each is cut into a shield.
    pub sheets: Vec<(Label, bool)>,
    pub held: Held,
}

/// Where a terrain lies on the globe, and on its map, as far as its file says.
pub(crate) type Geography = (Option<Placement>, Option<Map>);

/// Makes the recipes of meshes, reading each file once for all the scenarios that name it.
#[derive(Default)]
pub(crate) struct Recipes(HashMap<PathBuf, Key>);

impl Recipes {
    /// `given` is the mesh that a program gives in place of the scenario's.
    pub fn of(&mut self, scenario: &Scenario, given: Option<&Mesh>) -> Result<Recipe> {
        let recipe = |revision| Recipe::new(KIND, revision).setting("source", scenario.mesh.canonical());
        if let Some(mesh) = given {
            return Ok(recipe(hrad_mesh::VERSION).input("given", digest(mesh)));
        }
        let Some(path) = scenario.mesh.file() else { return Ok(recipe(hrad_mesh::GENERATOR_VERSION)) };
        let mut recipe = recipe(hrad_mesh::VERSION);
        for file in files(&scenario.mesh) {
            let unreadable = |error| Error::input(format!("{}: {error}", file.display()));
            let digest = self.0.get(&file).copied().map_or_else(|| Key::of_file(&file), Ok).map_err(unreadable)?;
            recipe = recipe.input("file", digest);
            self.0.insert(file, digest);
        }
        // An SRTM tile has no header: its name says where on Earth it lies.
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(if name.ends_with(".hgt") { recipe.setting("tile", name) } else { recipe })
    }
}

/// The digest of a mesh's cells, and of which region and wall each is in.
fn geometry(mesh: &Mesh) -> Key {
    let mut geometry = Key::of([]);
    mesh.hash_geometry(|bytes| geometry = Key::of([geometry.as_bytes(), bytes]));
    geometry
}

/// The digest of all that a mesh holds.
fn digest(mesh: &Mesh) -> Key {
    let arrays: Vec<_> = mesh.arrays.iter().map(|array| (&array.name, array.support)).collect();
    let (geometry, names) =
        (geometry(mesh), format!("{:?}", (&mesh.regions, &mesh.walls, &mesh.notes, arrays, &mesh.sheets)));
    let values = mesh.arrays.iter().map(|array| bytemuck::cast_slice(&array.values));
    Key::of([geometry.as_bytes(), names.as_bytes()].into_iter().chain(values))
}

/// The files that a mesh is made from.
fn files(settings: &hrad_scenario::Mesh) -> Vec<PathBuf> {
    let list = if matches!(settings.source, MeshSource::File(_)) { Mesh::files } else { Surface::files };
    settings.file().map(list).unwrap_or_default()
}

/// Every file that a run of the scenario reads.
pub(crate) fn inputs(scenario: &Scenario) -> Vec<PathBuf> {
    scenario.files.iter().filter(|path| !path.is_dir()).cloned().chain(files(&scenario.mesh)).collect()
}

/// The tetrahedra of a generated mesh, where its settings alone give their number. Solids are taken to be apart.
fn foreseen(settings: &hrad_scenario::Mesh) -> Option<f64> {
    let product = |cells: &[usize]| cells.iter().map(|&count| count as f64).product::<f64>();
    match &settings.source {
        MeshSource::File(_) => None,
        MeshSource::Box(grid) => {
            let share = |solid: &hrad_scenario::Block| {
                let inside = |axis: usize| solid.max[axis].min(grid.max[axis]) - solid.min[axis].max(grid.min[axis]);
                (0..3).map(|axis| inside(axis).max(0.0) / (grid.max[axis] - grid.min[axis])).product::<f64>()
            };
            Some(6.0 * product(&grid.cells) * (1.0 - grid.solids.iter().map(share).sum::<f64>()).max(0.0))
        }
        MeshSource::Terrain(terrain) => match &terrain.ground {
            Ground::File { cells: Some(cells), .. } | Ground::Height { cells, .. } => {
                Some(above(2.0 * product(cells), terrain))
            }
            Ground::File { .. } => None,
        },
    }
}

/// The tetrahedra above so many triangles of ground.
fn above(triangles: f64, terrain: &Terrain) -> f64 {
    3.0 * triangles * (terrain.refine as f64).powi(2) * terrain.layers as f64
}

pub(crate) fn obtain(
    session: &Session,
    scenario: &Scenario,
    given: Option<&Mesh>,
    recipe: Recipe,
) -> Result<MeshArchive> {
    let fits = |tetrahedra: f64| Need::of_mesh(tetrahedra, session.mode).require(session, &scenario.path);
    // A mesh beyond the generators' limit is refused by them, as bad input.
    let fits = |tetrahedra: f64| if tetrahedra > hrad_mesh::MAX_TETRAHEDRA as f64 { Ok(()) } else { fits(tetrahedra) };
    foreseen(&scenario.mesh).map_or(Ok(()), fits)?;
    let held = session.obtain_one(Stage::Mesh, &scenario.path, recipe.clone(), || {
        let (mesh, geography) = build(&scenario.mesh, given, fits)?;
        if Recipes::default().of(scenario, given)? != recipe {
            return Err(Error::other(format!("{}: its mesh file changed while it was read", scenario.path.display())));
        }
        Ok([Chunk::encode(&mesh), Chunk::encode(&geometry(&mesh))]
            .into_iter()
            .chain((geography != (None, None) || !mesh.sheets.is_empty()).then(|| Chunk::encode(&geography)))
            .chain((!mesh.sheets.is_empty()).then(|| Chunk::encode(&mesh.sheets)))
            .collect())
    })?;
    let (mut mesh, mut geometry) = load(&held.archive)?;
    mesh.sheets = (held.archive.chunks() > 3).then(|| held.archive.load(3)).transpose()?.unwrap_or_default();
    let sheets = mesh.sheets.iter().map(|sheet| (sheet.label.clone(), is_shield(scenario, &sheet.label))).collect();
    mesh.cut(|label| is_shield(scenario, label));
    if !mesh.shields.is_empty() {
        geometry = self::geometry(&mesh);
    }
    let geography = (held.archive.chunks() > 2).then(|| held.archive.load(2)).transpose()?.unwrap_or_default();
    fits(mesh.tetrahedra.len() as f64)?;
    if session.makes(Stage::Mesh) {
        let (vertices, tetrahedra) = (mesh.vertices.len(), mesh.tetrahedra.len());
        session
            .terminal
            .status("mesh", format_args!("{vertices} vertices, {tetrahedra} tetrahedra: {}", held.origin()));
        mesh.notes.iter().for_each(|note| session.warn(note));
    }
    Ok(MeshArchive { mesh, geometry, geography, sheets, held })
}

/// Whether a scenario makes a wall of the faces inside the medium that have this tag.
pub(crate) fn is_shield(scenario: &Scenario, label: &Label) -> bool {
    scenario.names_wall(&label.name, label.number)
}

/// The mesh in an archive, and the digest of its geometry.
pub(crate) fn load(archive: &Archive) -> Result<(Mesh, Key)> {
    Ok((archive.load(0)?, archive.load(1)?))
}

/// `fits` is asked about the number of tetrahedra above a terrain, once its file has been read.
fn build(
    settings: &hrad_scenario::Mesh,
    given: Option<&Mesh>,
    fits: impl Fn(f64) -> Result<()>,
) -> Result<(Mesh, Geography)> {
    let (scale, mut geography) = (settings.scale, Geography::default());
    let placed = |error: hrad_mesh::Error| Error::from(settings.place.error(error));
    if given.is_some_and(|mesh| !mesh.shields.is_empty()) {
        return Err(Error::input("the mesh is already cut; give it whole, and name its shields under [walls]"));
    }
    let mut mesh = match (&settings.source, given) {
        (_, Some(mesh)) if scale == 1.0 => mesh.clone(),
        (_, Some(mesh)) => mesh.clone().map_vertices(|point| point.map(|x| x * scale)).map_err(placed)?,
        (MeshSource::File(path), None) => {
            let mut options = ReadOptions::default();
            options.scale = scale;
            options.region_array.clone_from(&settings.regions_from);
            options.wall_array.clone_from(&settings.walls_from);
            Mesh::read(path, &options)?
        }
        (MeshSource::Box(grid), None) => {
            let scaled = |point: [f64; 3]| point.map(|x| x * scale);
            let mut builder = BoxMesh::new(scaled(grid.min), scaled(grid.max), grid.cells);
            for block in &grid.regions {
                builder = builder.region(&block.name, scaled(block.min), scaled(block.max));
            }
            for block in &grid.solids {
                builder = builder.solid(&block.name, scaled(block.min), scaled(block.max));
            }
            builder.build().map_err(placed)?
        }
        (MeshSource::Terrain(terrain @ Terrain { ground, top, layers, grading, refine, .. }), None) => {
            let surface = match ground {
                Ground::File { path, crop, cells, units, nodata } => {
                    let mut options = TerrainOptions::default();
                    options.scale = scale;
                    options.crop = crop.map(|crop| (crop.min, crop.max));
                    options.cells = *cells;
                    options.degrees = units.map(|units| units == MapUnits::Degrees);
                    options.nodata = *nodata;
                    Surface::read(path, &options)?
                }
                Ground::Height { height, extent, cells } => {
                    let [min, max] = [extent.min, extent.max].map(|corner| corner.map(|x| x * scale));
                    let height = |x: f64, y: f64| scale * height.evaluate(&[x / scale, y / scale]);
                    Surface::from_heights(min, max, *cells, height).map_err(placed)?
                }
            };
            fits(above(surface.triangles().len() as f64, terrain))?;
            let surface = surface.refine(*refine).map_err(placed)?;
            geography = (surface.placement().cloned(), surface.map().cloned());
            surface.extrude_graded(*top, *layers, *grading).map_err(placed)?
        }
    };
    for pick in &settings.regions {
        select(pick, |test| mesh.pick_region(&pick.name, |centroid| test(&centroid)))?;
    }
    for pick in &settings.walls {
        select(pick, |test| mesh.pick_wall(&pick.name, |centroid, normal| test([centroid, normal].as_flattened())))?;
    }
    Ok((mesh, geography))
}

/// Lets `apply` test the condition of `pick`, which must be a number everywhere.
fn select(
    pick: &Selection,
    apply: impl FnOnce(&mut dyn FnMut(&[f64]) -> bool) -> std::result::Result<(), hrad_mesh::Error>,
) -> Result<()> {
    let mut undefined = None;
    let applied = apply(&mut |variables| {
        let value = pick.condition.evaluate(variables);
        if value.is_nan() {
            undefined.get_or_insert_with(|| variables[..3].to_vec());
        }
        value != 0.0
    });
    match undefined {
        Some(point) => Err(pick.place.error(format_args!("the condition is not a number at {point:?}")).into()),
        None => applied.map_err(|error| pick.place.error(error).into()),
    }
}
