//! OpenFOAM's `polyMesh`: a folder of files that list points, faces, and the cells on the two sides of each face.

mod file;

use std::io::Read;
use std::path::{Path, PathBuf};

use self::file::File;
use crate::elements::Elements;
use crate::error::{Error, MAX_TETRAHEDRA, Result, bail, with_file};
use crate::split::Faces;

/// The files that are read. The last is optional.
const FILES: [&str; 6] = ["points", "faces", "owner", "neighbour", "boundary", "cellZones"];

/// Types of patch that tell OpenFOAM that the domain goes on beyond them. The names of others start alike.
const CONSTRAINTS: [&str; 6] = ["symmetry", "cyclic", "nonConformal", "wedge", "empty", "processor"];

/// The mesh's folder, if `path` is a folder, a case, or the empty `.foam` file by which ParaView opens a case.
pub(super) fn folder(path: &Path) -> Option<PathBuf> {
    let is_marker = path.extension().is_some_and(|end| end == "foam" || end == "OpenFOAM");
    let start = if path.is_dir() { path } else { path.parent().filter(|_| is_marker)? };
    let inner = ["constant/polyMesh", "polyMesh"].into_iter().map(|inner| start.join(inner)).find(|path| path.is_dir());
    Some(inner.unwrap_or_else(|| start.to_owned()))
}

pub(super) fn files(folder: &Path) -> Vec<PathBuf> {
    FILES.iter().filter_map(|name| find(folder, name)).collect()
}

fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    [name.to_owned(), format!("{name}.gz")].into_iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

fn load<T>(folder: &Path, name: &str, parse: impl FnOnce(&mut File) -> Result<T>) -> Result<T> {
    let Some(path) = find(folder, name) else {
        bail!("{}: this folder is not an OpenFOAM case or polyMesh: it has no file `{name}`", folder.display());
    };
    with_file(&path, |bytes| {
        let mut unpacked = Vec::new();
        let packed = bytes.starts_with(&[0x1f, 0x8b]);
        if packed {
            let read = flate2::read::MultiGzDecoder::new(bytes).read_to_end(&mut unpacked);
            read.map_err(|error| Error::new(format!("the gzip data is damaged or cut short ({error})")))?;
        }
        parse(&mut File::open(if packed { &unpacked } else { bytes })?)
    })
}

/// A run of boundary faces.
struct Patch {
    name: String,
    kind: String,
    faces: std::ops::Range<usize>,
}

pub(super) fn read(folder: &Path) -> Result<Elements> {
    let mut elements = Elements::default();
    elements.vertices = load(folder, "points", |file| file.points())?;
    let faces = load(folder, "faces", |file| faces(file, elements.vertices.len()))?;
    let faces: Vec<&[u32]> = faces.iter().collect();
    let owners = load(folder, "owner", |file| match cells_of_faces(file.labels(faces.len())?, faces.len())? {
        owners if owners.len() == faces.len() => Ok(owners),
        owners => bail!("there are {} owners for {} faces", owners.len(), faces.len()),
    })?;
    let neighbours = load(folder, "neighbour", |file| {
        // Early versions list the boundary's faces too, with -1.
        let mut labels = file.labels(faces.len())?;
        labels.truncate(labels.iter().rposition(|&label| label != -1).map_or(0, |last| last + 1));
        cells_of_faces(labels, faces.len())
    })?;
    let patches = load(folder, "boundary", |file| patches(file, neighbours.len()..faces.len()))?;

    let numbered = |cells: Vec<u32>| cells.into_iter().zip(0u32..);
    let mut sides: Vec<(u32, u32)> = numbered(owners).chain(numbered(neighbours)).collect();
    sides.sort_unstable();
    let mut zone_of = vec![None; sides.last().map_or(0, |&(cell, _)| cell as usize + 1)];
    if find(folder, "cellZones").is_some() {
        load(folder, "cellZones", |file| zones(file, &mut zone_of, &mut elements))?;
    }
    let mut skin = Faces::default();
    for sides in sides.chunk_by(|a, b| a.0 == b.0) {
        skin.clear();
        sides.iter().for_each(|&(_, face)| skin.push(faces[face as usize].iter().copied()));
        let cell = sides[0].0 as usize;
        let added = elements.push_polyhedron(&mut skin, zone_of[cell]);
        added.map_err(|error| error.at(format!("{}: cell {cell}", folder.display())))?;
    }
    for (patch, number) in patches.iter().zip(0..) {
        faces[patch.faces.clone()].iter().for_each(|face| elements.push_polygon(face, Some(number)));
        elements.wall_names.insert(number, patch.name.clone());
    }
    let constrains = |patch: &&Patch| CONSTRAINTS.iter().any(|kind| patch.kind.starts_with(kind));
    let constrained = patches.iter().filter(constrains).filter(|patch| !patch.faces.is_empty());
    let constrained: Vec<_> = constrained.map(|patch| format!("`{}` ({})", patch.name, patch.kind)).collect();
    if !constrained.is_empty() {
        elements.notes.push(format!(
            "a patch's type is not used, so these are walls like any other until [walls] says more, such as \
             `mirror = 1` for a plane of symmetry: {}",
            constrained.join(", ")
        ));
    }
    Ok(elements)
}

fn faces(file: &mut File, points: usize) -> Result<Faces> {
    let mut faces = Faces::default();
    let mut add = |face: usize, corners: &[i64]| {
        if let Some(corner) = corners.iter().find(|&&corner| !(0..points as i64).contains(&corner)) {
            bail!("face {face} refers to point {corner}, of {points}");
        }
        faces.push(corners.iter().map(|&corner| corner as u32));
        Ok(())
    };
    if file.class == "faceCompactList" {
        let (offsets, corners) = (file.labels(1)?, file.labels(0)?);
        for (face, ends) in offsets.windows(2).enumerate() {
            let Some(listed) = corners.get(ends[0] as usize..ends[1] as usize) else {
                bail!("face {face} runs from {} to {}, in a list of {} corners", ends[0], ends[1], corners.len());
            };
            add(face, listed)?;
        }
    } else {
        file.each(|file, face| add(face, &file.labels(0)?))?;
    }
    Ok(faces)
}

/// No mesh has more cells than faces.
fn cells_of_faces(labels: Vec<i64>, faces: usize) -> Result<Vec<u32>> {
    if labels.len() > faces {
        bail!("there are {} cells for the {faces} faces", labels.len());
    }
    match labels.iter().position(|&cell| !(0..faces.min(MAX_TETRAHEDRA) as i64).contains(&cell)) {
        Some(face) => bail!("face {face} refers to cell {}, which cannot be right", labels[face]),
        None => Ok(labels.into_iter().map(|cell| cell as u32).collect()),
    }
}

fn patches(file: &mut File, boundary: std::ops::Range<usize>) -> Result<Vec<Patch>> {
    let mut patches = Vec::new();
    file.each(|file, _| {
        let (name, mut kind, mut start, mut count) = (file.word()?, String::new(), None, None);
        file.dictionary(|file, key| {
            match key {
                "type" => kind = file.word()?,
                "startFace" => start = Some(file.count()?),
                "nFaces" => count = Some(file.count()?),
                _ => {}
            }
            Ok(())
        })?;
        let (Some(start), Some(count)) = (start, count) else {
            bail!("the patch `{name}` lacks `startFace` or `nFaces`")
        };
        let faces = if count == 0 { boundary.start..boundary.start } else { start..start.saturating_add(count) };
        if faces.start < boundary.start || faces.end > boundary.end {
            bail!("the patch `{name}` has the faces {faces:?}, but those of the boundary are {boundary:?}");
        }
        patches.push(Patch { name, kind, faces });
        Ok(())
    })?;
    let listed: usize = patches.iter().map(|patch| patch.faces.len()).sum();
    if listed != boundary.len() {
        bail!(
            "the patches have {listed} faces, but {} have no neighbour; the files may be of two meshes",
            boundary.len()
        );
    }
    Ok(patches)
}

/// Gives each cell the smallest zone that it is in.
fn zones(file: &mut File, zone_of: &mut [Option<i64>], elements: &mut Elements) -> Result<()> {
    let mut zones = Vec::new();
    file.each(|file, number| {
        let name = file.word()?;
        file.dictionary(|file, key| {
            if key == "cellLabels" {
                zones.push((file.labels(zone_of.len())?, number as i64, name.clone()));
            }
            Ok(())
        })
    })?;
    zones.sort_by_key(|(cells, ..)| cells.len());
    let (count, mut shared) = (zone_of.len(), false);
    for (cells, number, name) in zones {
        for cell in cells {
            let Some(zone) = zone_of.get_mut(cell as usize) else {
                bail!("the zone `{name}` has cell {cell}, of {count}")
            };
            shared |= *zone.get_or_insert(number) != number;
        }
        elements.region_names.insert(number, name);
    }
    if shared {
        elements.notes.push("some cells are in several zones: each goes to its smallest".into());
    }
    Ok(())
}
