//! What is archived of a mesh: all but its sheets and shields, so that the archived type stays as it was released.

use rkyv::rancor::Fallible;
use rkyv::with::{ArchiveWith, DeserializeWith, SerializeWith};
use rkyv::{Archive, Deserialize, Place, Serialize};

use crate::{Array, Label, Mesh};

/// The fields of a [`Mesh`] that are archived.
#[derive(Archive, Serialize, Deserialize)]
#[rkyv(remote = Mesh, archived = ArchivedMesh)]
#[allow(missing_docs)]
pub struct Stored {
    pub vertices: Vec<[f64; 3]>,
    pub tetrahedra: Vec<[u32; 4]>,
    pub region_of: Vec<u32>,
    pub neighbours: Vec<[u32; 4]>,
    pub faces: Vec<[u32; 3]>,
    pub wall_of: Vec<u32>,
    pub regions: Vec<Label>,
    pub walls: Vec<Label>,
    pub arrays: Vec<Array>,
    pub notes: Vec<String>,
}

impl From<Stored> for Mesh {
    fn from(stored: Stored) -> Self {
        let Stored { vertices, tetrahedra, region_of, neighbours, faces, wall_of, regions, walls, arrays, notes } =
            stored;
        let (sheets, shields) = Default::default();
        Self {
            vertices,
            tetrahedra,
            region_of,
            neighbours,
            faces,
            wall_of,
            regions,
            walls,
            arrays,
            notes,
            sheets,
            shields,
        }
    }
}

impl Archive for Mesh {
    type Archived = ArchivedMesh;
    type Resolver = StoredResolver;

    fn resolve(&self, resolver: StoredResolver, out: Place<ArchivedMesh>) {
        Stored::resolve_with(self, resolver, out);
    }
}

impl<S: Fallible + ?Sized> Serialize<S> for Mesh
where
    Stored: SerializeWith<Self, S, Resolver = StoredResolver>,
{
    fn serialize(&self, serializer: &mut S) -> Result<StoredResolver, S::Error> {
        Stored::serialize_with(self, serializer)
    }
}

impl<D: Fallible + ?Sized> Deserialize<Mesh, D> for ArchivedMesh
where
    Stored: DeserializeWith<Self, Mesh, D>,
{
    fn deserialize(&self, deserializer: &mut D) -> Result<Mesh, D::Error> {
        Stored::deserialize_with(self, deserializer)
    }
}
