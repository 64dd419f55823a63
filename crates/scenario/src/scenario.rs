//! A whole scenario.

use std::path::{Path, PathBuf};

use crate::assignment::{Assignment, named};
use crate::field::Notes;
use crate::{Check, Error, Gas, Medium, Mesh, MeshSource, Output, Passage, Solver, Spectrum, Sun, Terrain, Wall};
use crate::{document, passage};

/// A scenario file, merged with those that it extends, and checked as far as that can be without the mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The file, as it was named.
    pub path: PathBuf,
    /// The file's name without its extension.
    pub name: String,
    /// `[mesh]`.
    pub mesh: Mesh,
    /// `[spectrum]`; a run without one is grey.
    pub spectrum: Option<Spectrum>,
    /// `[gas]`; never with a spectrum.
    pub gas: Option<Gas>,
    /// `[sun]`.
    pub sun: Option<Sun>,
    /// `[solver]`.
    pub solver: Solver,
    /// `[output]`.
    pub output: Output,
    /// `[check]`.
    pub check: Check,
    /// Every file that a run reads: this one, those that it extends, and their data.
    pub files: Vec<PathBuf>,
    /// What is allowed, but may not be meant.
    pub warnings: Vec<String>,
    pub(crate) regions: Assignment<Medium>,
    pub(crate) walls: Assignment<Wall>,
}

/// How a program that holds a scenario departs from a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Embedding {
    /// The program gives the mesh, in place of any that the scenario names.
    pub gives_mesh: bool,
    /// The program made the text, so that messages have no use for its line numbers.
    pub made_text: bool,
}

pub(crate) const NO_EXTINCTION: &str = "no `extinction` is given, so it is 0 wherever [regions] does not set it";

impl Scenario {
    /// Reads a scenario file.
    ///
    /// # Errors
    /// If it, or a file that it extends, cannot be read or is not a valid scenario.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(&hrad_table::read_text(path)?, path)
    }

    /// Reads `text` as if it were the file at `path`.
    ///
    /// # Errors
    /// As [`Scenario::load`].
    pub fn parse(text: &str, path: &Path) -> Result<Self, Error> {
        Self::embed(text, path, Embedding::default())
    }

    /// As [`Scenario::parse`], for a program that holds the scenario.
    ///
    /// # Errors
    /// As [`Scenario::load`].
    pub fn embed(text: &str, path: &Path, embedding: Embedding) -> Result<Self, Error> {
        let (tree, files) = document::load(text, path, !embedding.made_text)?;
        let root = tree.section(&[
            "extends", "mesh", "medium", "regions", "walls", "sun", "spectrum", "gas", "solver", "output", "check",
        ])?;
        let mut notes = Notes { files, warnings: Vec::new() };

        let mesh = Mesh::read(&root, embedding.gives_mesh)?;
        let (spectrum, gas) = match root.one_of(&["spectrum", "gas"])? {
            Some(("gas", node)) => (None, Some(Gas::read(node, &mut notes)?)),
            chosen => (chosen.map(|(_, node)| Spectrum::read(node)).transpose()?, None),
        };
        if let Some(gas) = gas.as_ref().filter(|_| mesh.unit.is_none()) {
            return Err(gas
                .place
                .error("a gas absorbs by the metre, so [mesh] needs its `unit`, such as `unit = \"m\"`"));
        }
        let spectral = spectrum.is_some();

        let section = root.section("medium", &Medium::KEYS)?;
        let medium = Medium::transparent(&section.place).with(&section, spectral, &mut notes)?;
        if section.get("extinction").is_none() && gas.is_none() {
            notes.warnings.push(section.place.error(NO_EXTINCTION).to_string());
        }
        let entries = named(&root, "regions", |node| medium.with(&node.section(&Medium::KEYS)?, spectral, &mut notes))?;
        let regions = Assignment { kind: "region", entries, otherwise: medium, resolved: None };

        let mut entries = named(&root, "walls", |node| Wall::read(node, spectral, &mut notes))?;
        let written = root.get("walls").map(document::Node::entries).transpose()?;
        passage::pair(&mut entries, |key| written.and_then(|all| all.get(key)).map_or(0, |node| node.generation))?;
        if let MeshSource::Terrain(Terrain { sides: Some((sides, place)), .. }) = &mesh.source {
            sides.add_to(&mut entries, place);
            passage::pair(&mut entries, |_| 0)?;
        }
        let otherwise = match entries.iter().position(|entry| entry.key == "default") {
            Some(at) => entries.remove(at).value,
            None => Wall::bare(Passage::Open, root.place.child("walls", None)),
        };
        let walls = Assignment { kind: "wall", entries, otherwise, resolved: None };

        let (solver, output) = (Solver::read(&root)?, Output::read(&root)?);
        let (check, sun) = (Check::read(&root)?, root.optional("sun", |node| Sun::read(node, None))?);
        let Notes { mut files, warnings } = notes;
        let data = [mesh.file(), spectrum.as_ref().map(|spectrum| &*spectrum.file), output.probes.as_deref()];
        files.extend(data.into_iter().flatten().map(Path::to_owned));
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let scenario = Self {
            path: path.to_owned(),
            name,
            mesh,
            spectrum,
            gas,
            sun,
            solver,
            output,
            check,
            files,
            warnings,
            regions,
            walls,
        };
        scenario.check_bands().map(|()| scenario)
    }

    /// The medium of each of the mesh's regions, given their names and their numbers in the mesh file.
    ///
    /// # Errors
    /// If the scenario names a region that does not exist or one region twice, or if two patterns fit one equally.
    pub fn media(&self, regions: &[(&str, Option<i64>)]) -> Result<Vec<&Medium>, Error> {
        self.regions.resolve(regions)
    }

    /// Whether `[walls]` has an entry under exactly this name or number, and not by a pattern or by `default`.
    pub fn names_wall(&self, name: &str, number: Option<i64>) -> bool {
        self.walls
            .entries
            .iter()
            .any(|entry| entry.key == name || number.is_some_and(|number| entry.key.parse() == Ok(number)))
    }

    /// The properties of each of the mesh's walls, given their names and their numbers in the mesh file.
    ///
    /// # Errors
    /// If the scenario names a wall that does not exist or one wall twice, or if two patterns fit one equally.
    pub fn walls(&self, walls: &[(&str, Option<i64>)]) -> Result<Vec<&Wall>, Error> {
        self.walls.resolve(walls)
    }
}
