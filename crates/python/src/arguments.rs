//! Arrays, fields and meshes, as the Python side packs them.

use bytemuck::Pod;
use hrad::{Draft, Fields, Label, Site, Values};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

pub type Bytes<'py> = Bound<'py, PyBytes>;

pub fn unpack<T: Pod, C: FromIterator<T>>(bytes: &Bytes) -> C {
    bytes.as_bytes().chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
}

pub fn pack<'py, T: Pod>(py: Python<'py>, values: &[T]) -> Bytes<'py> {
    PyBytes::new(py, bytemuck::cast_slice(values))
}

#[derive(FromPyObject)]
pub enum Given<'py> {
    /// Its site if that is stated, and its numbers.
    Array(Option<String>, Bytes<'py>),
    Uniform(f64),
}

/// `medium`, `regions` or `walls`; the name there; the key; and the values, or `None` for equilibrium.
pub type Field<'py> = (String, String, String, Option<Given<'py>>);

pub fn fields(given: Vec<Field>) -> Fields {
    given.into_iter().fold(Fields::new(), |fields, (group, name, key, given)| {
        let values = match given {
            None => Values::Equilibrium,
            Some(Given::Uniform(value)) => Values::Uniform(value),
            Some(Given::Array(site, bytes)) => match site.as_deref() {
                Some("vertices") => Values::On(Site::Vertices, unpack(&bytes)),
                Some("cells") => Values::On(Site::Cells, unpack(&bytes)),
                Some("faces") => Values::On(Site::Faces, unpack(&bytes)),
                _ => Values::Array(unpack(&bytes)),
            },
        };
        match group.as_str() {
            "walls" => fields.wall(&name, &key, values),
            "regions" => fields.region(&name, &key, values),
            _ => fields.medium(&key, values),
        }
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Mesh<'py> {
    points: Bytes<'py>,
    cells: Bytes<'py>,
    regions: Vec<String>,
    region_of: Bytes<'py>,
    triangles: Bytes<'py>,
    walls: Vec<String>,
    wall_of: Bytes<'py>,
}

impl From<Mesh<'_>> for Draft {
    fn from(mesh: Mesh) -> Self {
        let labels = |names: Vec<String>| names.into_iter().map(Label::named).collect();
        let mut draft = Self::new(unpack(&mesh.points), unpack(&mesh.cells));
        (draft.regions, draft.region_of) = (labels(mesh.regions), unpack(&mesh.region_of));
        (draft.walls, draft.wall_of) = (labels(mesh.walls), unpack(&mesh.wall_of));
        draft.triangles = unpack(&mesh.triangles);
        draft
    }
}
