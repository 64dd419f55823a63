//! VTK's XML unstructured grids.
//!
//! Arrays are inline base64, which keeps the file valid XML. Raw appended data is a quarter smaller, but is not
//! XML, and readers other than VTK's own take it only by guesswork.

use std::io::{Result, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use hrad_mesh::{Label, Mesh};

use crate::sensitivity::densities;
use crate::{Difference, Means, Run, text};

type Field<'a> = (&'a str, &'a [f64]);

/// `cells` is from [`encode_cells`], if that is at hand.
pub(crate) fn volume(out: &mut dyn Write, run: &Run, means: &Means, cells: Option<&[u8]>) -> Result<()> {
    let parts: Vec<_> = means.parts.iter().flat_map(|parts| parts.on_vertices(run.results)).collect();
    let ([densities, _], sun, means) = (densities(&means.sensitivities), &means.sun, &means.cells);
    let volume = &run.results.volume;
    let mut fields: Vec<Field> =
        vec![("J", &volume.intensity), ("T", &volume.temperature), ("heating", &volume.heating)];
    fields.extend(sun.iter().map(|sun| ("J_direct", &sun.direct_intensity[..])));
    fields.extend(parts.iter().map(|(name, values)| (*name, &values[..])));
    fields.extend(densities.iter().map(|(name, values)| (name.as_str(), *values)));
    let means = [("J_mean", &means.intensity), ("T_mean", &means.temperature), ("heating_mean", &means.heating)];
    tetrahedra(out, run, cells, &fields, &present(means))
}

pub(crate) fn surface(out: &mut dyn Write, run: &Run, means: &Means) -> Result<()> {
    let parts: Vec<_> = means.parts.iter().flat_map(|parts| parts.on_walls(run.results)).collect();
    let ([_, densities], sun, means) = (densities(&means.sensitivities), &means.sun, &means.faces);
    let (volume, surface) = (&run.results.volume, &run.results.surface);
    let (intensity, temperature) = (run.on_walls(&volume.intensity), run.on_walls(&volume.temperature));
    let mut fields: Vec<Field> = vec![("J", &intensity), ("T", &temperature)];
    fields.extend(surface.flux.as_deref().map(|flux| ("flux", flux)));
    fields.extend(surface.irradiation.as_deref().map(|irradiation| ("irradiation", irradiation)));
    fields.push(("wall_temperature", &surface.temperature));
    let sunlight: Vec<_> = sun.iter().flat_map(|sun| sun.on_walls(surface.irradiation.as_deref())).collect();
    fields.extend(sunlight.iter().chain(&parts).map(|(name, values)| (*name, &values[..])));
    fields.extend(densities.iter().map(|(name, values)| (name.as_str(), *values)));
    let means = [
        ("flux_mean", &means.flux),
        ("irradiation_mean", &means.irradiation),
        ("wall_temperature_mean", &means.temperature),
    ];
    triangles(out, run, &fields, &present(means))
}

fn present<'a>(fields: [(&'a str, &'a Option<Vec<f64>>); 3]) -> Vec<Field<'a>> {
    fields.into_iter().filter_map(|(name, values)| Some((name, values.as_deref()?))).collect()
}

pub(crate) fn volume_difference(out: &mut dyn Write, first: &Run, difference: &Difference, cells: &[u8]) -> Result<()> {
    let volume = &difference.volume;
    tetrahedra(
        out,
        first,
        Some(cells),
        &[("dJ", &volume.intensity), ("dT", &volume.temperature), ("dheating", &volume.heating)],
        &[],
    )
}

pub(crate) fn surface_difference(out: &mut dyn Write, first: &Run, difference: &Difference) -> Result<()> {
    let volume = &difference.volume;
    let (intensity, temperature) = (first.on_walls(&volume.intensity), first.on_walls(&volume.temperature));
    let mut fields: Vec<Field> = vec![("dJ", &intensity), ("dT", &temperature)];
    fields.extend(difference.flux.as_deref().map(|flux| ("dflux", flux)));
    fields.extend(difference.wall_temperature.as_deref().map(|values| ("dwall_temperature", values)));
    triangles(out, first, &fields, &[])
}

/// The part of a volume's file that is the same for all fields on its mesh.
pub(crate) fn encode_cells(run: &Run) -> Vec<u8> {
    let mut encoded = Vec::new();
    tetrahedral_cells(&mut encoded, run.mesh).expect("writing to memory does not fail");
    encoded
}

fn regions(mesh: &Mesh) -> Tags<'_> {
    Tags { name: "region", of_cell: &mesh.region_of, labels: &mesh.regions }
}

fn tetrahedral_cells(out: &mut dyn Write, mesh: &Mesh) -> Result<()> {
    const VTK_TETRA: u8 = 10;
    geometry(out, &mesh.vertices, &mesh.tetrahedra, VTK_TETRA, &regions(mesh))
}

fn tetrahedra(out: &mut dyn Write, run: &Run, cells: Option<&[u8]>, fields: &[Field], means: &[Field]) -> Result<()> {
    head(out, run.mesh.vertices.len(), &regions(run.mesh), fields, means)?;
    match cells {
        Some(cells) => out.write_all(cells),
        None => tetrahedral_cells(out, run.mesh),
    }
}

fn triangles(out: &mut dyn Write, run: &Run, fields: &[Field], means: &[Field]) -> Result<()> {
    const VTK_TRIANGLE: u8 = 5;
    let (mesh, surface) = (run.mesh, &run.results.surface);
    let points: Vec<[f64; 3]> = surface.vertex.iter().map(|&vertex| mesh.vertices[vertex as usize]).collect();
    let tags = Tags { name: "wall", of_cell: &mesh.wall_of, labels: &mesh.walls };
    head(out, points.len(), &tags, fields, means)?;
    geometry(out, &points, &surface.corners, VTK_TRIANGLE, &tags)
}

/// A cell array of indices, and what they stand for.
struct Tags<'a> {
    name: &'a str,
    of_cell: &'a [u32],
    labels: &'a [Label],
}

/// The start of a file, up to the end of its `fields` on the points and its `means` on the cells.
fn head(out: &mut dyn Write, points: usize, tags: &Tags, fields: &[Field], means: &[Field]) -> Result<()> {
    let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}" header_type="UInt64">"#)?;
    writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
    // Each name is a one-number array, because meshio cannot read an array of strings.
    for (index, label) in tags.labels.iter().enumerate() {
        let name = format!("{}:{}", tags.name, label.name);
        array(out, &name, r#"type="UInt32" NumberOfTuples="1""#, &[index as u32])?;
    }
    writeln!(out, "</FieldData>")?;
    writeln!(out, r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#, points, tags.of_cell.len())?;
    writeln!(out, "<PointData>")?;
    for (name, values) in fields {
        assert_eq!(values.len(), points, "{name} needs one value for each point");
        array(out, name, r#"type="Float64""#, values)?;
    }
    writeln!(out, "</PointData>\n<CellData>")?;
    for (name, values) in means {
        assert_eq!(values.len(), tags.of_cell.len(), "{name} needs one value for each cell");
        array(out, name, r#"type="Float64""#, values)?;
    }
    Ok(())
}

/// The rest of a file.
fn geometry<const CORNERS: usize>(
    out: &mut dyn Write,
    points: &[[f64; 3]],
    cells: &[[u32; CORNERS]],
    cell_type: u8,
    tags: &Tags,
) -> Result<()> {
    array(out, tags.name, r#"type="UInt32""#, tags.of_cell)?;
    writeln!(out, "</CellData>\n<Points>")?;
    array(out, "Points", r#"type="Float64" NumberOfComponents="3""#, points.as_flattened())?;
    writeln!(out, "</Points>\n<Cells>")?;
    // Indices fit Int32, since `Mesh::WALL` takes their top bit; offsets may not.
    array(out, "connectivity", r#"type="Int32""#, cells.as_flattened())?;
    let offsets = (1..=cells.len()).map(|cell| cell * CORNERS);
    if i32::try_from(cells.len() * CORNERS).is_ok() {
        array(out, "offsets", r#"type="Int32""#, &offsets.map(|end| end as i32).collect::<Vec<_>>())?;
    } else {
        array(out, "offsets", r#"type="Int64""#, &offsets.map(|end| end as i64).collect::<Vec<_>>())?;
    }
    array(out, "types", r#"type="UInt8""#, &vec![cell_type; cells.len()])?;
    writeln!(out, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

fn array<T: bytemuck::Pod>(out: &mut dyn Write, name: &str, attributes: &str, values: &[T]) -> Result<()> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    write!(out, r#"<DataArray Name="{}" {attributes} format="binary">"#, text::markup(name))?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&(bytes.len() as u64).to_ne_bytes())?;
    encoder.write_all(bytes)?;
    writeln!(encoder.finish()?, "</DataArray>")
}
