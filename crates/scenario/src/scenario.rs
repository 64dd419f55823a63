//! A whole scenario.

use std::path::{Path, PathBuf};

use crate::document::{self, Node};
use crate::field::Notes;
use crate::suggest::{excerpt, hint, list};
use crate::value::Section;
use crate::{Check, Error, Medium, Mesh, Output, Place, Solver, Spectrum, Wall};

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
    regions: Assignment<Medium>,
    walls: Assignment<Wall>,
}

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
        let (tree, files) = document::load(text, path)?;
        let root =
            tree.section(&["extends", "mesh", "medium", "regions", "walls", "spectrum", "solver", "output", "check"])?;
        let mut notes = Notes { files, warnings: Vec::new() };

        let mesh = Mesh::read(&root)?;
        let spectrum = root.optional("spectrum", Spectrum::read)?;
        let spectral = spectrum.is_some();

        let section = root.section("medium", &Medium::KEYS)?;
        let medium = Medium::transparent(&section.place).with(&section, spectral, &mut notes)?;
        if section.get("extinction").is_none() {
            let warning = "no `extinction` is given, so it is 0 wherever [regions] does not set it";
            notes.warnings.push(section.place.error(warning).to_string());
        }
        let entries = named(&root, "regions", |node| medium.with(&node.section(&Medium::KEYS)?, spectral, &mut notes))?;
        let regions = Assignment { kind: "region", entries, otherwise: medium };

        let mut entries = named(&root, "walls", |node| Wall::read(node, spectral, &mut notes))?;
        let otherwise = match entries.iter().position(|entry| entry.key == "default") {
            Some(at) => entries.remove(at).value,
            None => Wall::open(root.place.child("walls", None)),
        };
        let walls = Assignment { kind: "wall", entries, otherwise };

        let (solver, output) = (Solver::read(&root)?, Output::read(&root)?);
        let check = Check::read(&root)?;
        let Notes { mut files, warnings } = notes;
        let data = [mesh.file(), spectrum.as_ref().map(|spectrum| &*spectrum.file), output.probes.as_deref()];
        files.extend(data.into_iter().flatten().map(Path::to_owned));
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { path: path.to_owned(), name, mesh, spectrum, solver, output, check, files, warnings, regions, walls })
    }

    /// The medium of each of the mesh's regions, given their names and their numbers in the mesh file.
    ///
    /// # Errors
    /// If the scenario names a region that does not exist, or one region twice.
    pub fn media(&self, regions: &[(&str, Option<i64>)]) -> Result<Vec<&Medium>, Error> {
        self.regions.resolve(regions)
    }

    /// The properties of each of the mesh's walls, given their names and their numbers in the mesh file.
    ///
    /// # Errors
    /// If the scenario names a wall that does not exist, or one wall twice.
    pub fn walls(&self, walls: &[(&str, Option<i64>)]) -> Result<Vec<&Wall>, Error> {
        self.walls.resolve(walls)
    }
}

/// Properties by name or number, and those of everything else.
#[derive(Clone, Debug)]
struct Assignment<T> {
    kind: &'static str,
    entries: Vec<Entry<T>>,
    otherwise: T,
}

#[derive(Clone, Debug)]
struct Entry<T> {
    key: String,
    place: Place,
    value: T,
}

fn named<T>(
    root: &Section,
    key: &str,
    mut read: impl FnMut(&Node) -> Result<T, Error>,
) -> Result<Vec<Entry<T>>, Error> {
    let entries = root.optional(key, Node::entries)?.into_iter().flatten();
    entries.map(|(key, node)| Ok(Entry { key: key.clone(), place: node.place.clone(), value: read(node)? })).collect()
}

impl<T> Assignment<T> {
    fn resolve(&self, labels: &[(&str, Option<i64>)]) -> Result<Vec<&T>, Error> {
        let kind = self.kind;
        let mut chosen: Vec<Option<&Entry<T>>> = vec![None; labels.len()];
        for entry in &self.entries {
            let by_name = labels.iter().any(|(name, _)| *name == entry.key);
            let wanted = entry.key.parse::<i64>().ok();
            if !by_name && !labels.iter().any(|(_, number)| wanted.is_some() && *number == wanted) {
                return Err(entry.place.error(unknown(kind, &entry.key, labels)));
            }
            for (slot, (name, number)) in chosen.iter_mut().zip(labels) {
                let matches = if by_name { *name == entry.key } else { *number == wanted };
                if let Some(other) = matches.then(|| slot.replace(entry)).flatten() {
                    let message =
                        format!("this is the same {kind} as `{}`; use either its name or its number", other.key);
                    return Err(entry.place.error(message));
                }
            }
        }
        Ok(chosen.into_iter().map(|entry| entry.map_or(&self.otherwise, |entry| &entry.value)).collect())
    }
}

fn unknown(kind: &str, key: &str, labels: &[(&str, Option<i64>)]) -> String {
    let shown = labels.iter().map(|&(name, number)| match number {
        Some(number) if number.to_string() != name => format!("{}` or `{number}", excerpt(name)),
        _ => excerpt(name),
    });
    let hint = hint(key, labels.iter().map(|(name, _)| *name));
    format!("the mesh has no {kind} `{}`{hint}; its {kind}s are {}", excerpt(key), list(shown))
}
