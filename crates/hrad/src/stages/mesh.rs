//! The mesh stage: imports or generates a scenario's mesh.

use std::collections::HashMap;
use std::path::PathBuf;

use hrad_mesh::{BoxMesh, Mesh, ReadOptions, Surface, TerrainOptions};
use hrad_scenario::{Ground, MapUnits, MeshSource, Scenario, Selection, Terrain};
use hrad_store::{Archive, Chunk, Key, Recipe};

use crate::error::{Error, Result};
use crate::session::{Held, Session, Stage};

pub(crate) const KIND: &str = "mesh";

/// What a mesh archive holds.
pub(crate) struct MeshArchive {
    pub mesh: Mesh,
    /// The digest of the cells and of which region and wall each is in, without names or arrays.
    pub geometry: Key,
    pub held: Held,
}

/// Makes the recipes of meshes, reading each file once for all the scenarios that name it.
#[derive(Default)]
pub(crate) struct Recipes(HashMap<PathBuf, Key>);

impl Recipes {
    pub fn of(&mut self, scenario: &Scenario) -> Result<Recipe> {
        let recipe = Recipe::new(KIND, hrad_mesh::VERSION).setting("source", scenario.mesh.canonical());
        let Some(path) = scenario.mesh.file() else { return Ok(recipe) };
        let unreadable = |error| Error::input(format!("{}: {error}", path.display()));
        let digest = self.0.get(path).copied().map_or_else(|| Key::of_file(path), Ok).map_err(unreadable)?;
        self.0.insert(path.to_owned(), digest);
        let recipe = recipe.input("file", digest);
        // An SRTM tile has no header: its name says where on Earth it lies.
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(if name.ends_with(".hgt") { recipe.setting("tile", name) } else { recipe })
    }
}

pub(crate) fn obtain(session: &Session, scenario: &Scenario, recipe: Recipe) -> Result<MeshArchive> {
    let held = session.obtain_one(Stage::Mesh, &scenario.path, recipe.clone(), || {
        let mesh = build(&scenario.mesh)?;
        if Recipes::default().of(scenario)? != recipe {
            return Err(Error::other(format!("{}: its mesh file changed while it was read", scenario.path.display())));
        }
        let mut geometry = Key::of([]);
        mesh.hash_geometry(|bytes| geometry = Key::of([geometry.as_bytes(), bytes]));
        Ok(vec![Chunk::encode(&mesh), Chunk::encode(&geometry)])
    })?;
    let (mesh, geometry) = load(&held.archive)?;
    if session.makes(Stage::Mesh) {
        let (vertices, tetrahedra) = (mesh.vertices.len(), mesh.tetrahedra.len());
        session
            .terminal
            .status("mesh", format_args!("{vertices} vertices, {tetrahedra} tetrahedra: {}", held.origin()));
        mesh.notes.iter().for_each(|note| session.warn(note));
    }
    Ok(MeshArchive { mesh, geometry, held })
}

/// The mesh in an archive, and the digest of its geometry.
pub(crate) fn load(archive: &Archive) -> Result<(Mesh, Key)> {
    Ok((archive.load(0)?, archive.load(1)?))
}

fn build(settings: &hrad_scenario::Mesh) -> Result<Mesh> {
    let scale = settings.scale;
    let placed = |error: hrad_mesh::Error| Error::from(settings.place.error(error));
    let mut mesh = match &settings.source {
        MeshSource::File(path) => {
            let mut options = ReadOptions::default();
            options.scale = scale;
            options.region_array.clone_from(&settings.regions_from);
            options.wall_array.clone_from(&settings.walls_from);
            Mesh::read(path, &options)?
        }
        MeshSource::Box(grid) => {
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
        MeshSource::Terrain(Terrain { ground, top, layers, refine, .. }) => {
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
            surface.refine(*refine).and_then(|surface| surface.extrude(*top, *layers)).map_err(placed)?
        }
    };
    for pick in &settings.regions {
        select(pick, |test| mesh.pick_region(&pick.name, |centroid| test(&centroid)))?;
    }
    for pick in &settings.walls {
        select(pick, |test| mesh.pick_wall(&pick.name, |centroid, normal| test([centroid, normal].as_flattened())))?;
    }
    Ok(mesh)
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
