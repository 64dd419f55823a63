//! The walls' fields, on the wall nodes and at points.

use std::sync::Arc;

use hrad_mesh::{Location, Mesh};
use hrad_solver::{Angular, Surface, Temperature, WallNode};
use hrad_transport::{Nodes, Sample};

use super::checked::{Checked, Spot, homes, radiating};
use super::spread::{Spread, by_power};
use super::{Memo, Setting};
use crate::error::Result;

struct Wall<'a> {
    entry: &'a hrad_scenario::Wall,
    /// `None` if it is the entry's number.
    mirror: Option<Checked<'a>>,
    diffuse: Checked<'a>,
    /// Remembers the mirror where it is too much beside `diffuse`.
    excess: Checked<'a>,
    intensity: Option<Checked<'a>>,
    /// `None` in equilibrium, and for a wall that has none.
    temperature: Option<Checked<'a>>,
    emission: Option<Checked<'a>>,
}

impl Wall<'_> {
    fn fields(&self) -> impl Iterator<Item = &Checked<'_>> {
        [&self.mirror, &self.intensity, &self.temperature, &self.emission].into_iter().flatten().chain([&self.diffuse])
    }

    fn is_adiabatic(&self) -> bool {
        self.entry.temperature.is_some() && self.temperature.is_none()
    }

    fn mirror(&self, spot: &Spot) -> f64 {
        self.mirror.as_ref().map_or(self.entry.mirror, |mirror| mirror.at(spot))
    }

    fn diffuse(&self, spot: &Spot) -> f64 {
        let diffuse = self.diffuse.at(spot);
        if let Some(mirror) = self.mirror.as_ref().map(|mirror| mirror.at(spot)) {
            return self.entry.diffuse_beside(mirror, diffuse, spot.point).unwrap_or_else(|_| {
                self.excess.blame(spot.point, mirror);
                self.diffuse.blame(spot.point, diffuse);
                0.0
            });
        }
        if self.entry.absorptance(diffuse, spot.point).is_err() {
            self.diffuse.blame(spot.point, diffuse);
        }
        diffuse
    }

    /// The factor on the black body, where the diffuse reflectance is `diffuse`.
    fn emission(&self, spot: &Spot, diffuse: f64) -> f64 {
        match (&self.entry.temperature, &self.emission) {
            (None, _) => 0.0,
            (_, Some(emission)) => emission.at(spot),
            (_, None) => Surface { mirror: self.mirror(spot), diffuse, ..Surface::OPEN }.absorptance(),
        }
    }

    /// That factor, where the diffuse reflectance is the wall's own.
    fn factor(&self, spot: &Spot) -> f64 {
        self.emission(spot, self.diffuse(spot))
    }

    /// The factor times T⁴.
    fn power(&self, spot: &Spot) -> f64 {
        self.factor(spot) * value(&self.temperature, spot).powi(4)
    }

    /// The identity of all that the factor depends on.
    fn finish(&self) -> Option<String> {
        let (mirror, emits) = ((self.entry.mirror, identity(&self.mirror)?), self.entry.temperature.is_some());
        Some(format!("{mirror:?} {emits} {:?} {:?} ", self.diffuse.identity()?, identity(&self.emission)?))
    }

    fn at(&self, spot: &Spot) -> Surface {
        let (entry, diffuse) = (self.entry, self.diffuse(spot));
        let given = Temperature::Given(value(&self.temperature, spot));
        let emits = entry.temperature.is_some() || entry.intensity.is_some();
        Surface {
            mirror: self.mirror(spot),
            diffuse,
            temperature: if self.is_adiabatic() { Temperature::Equilibrium } else { given },
            emission: self.emission(spot, diffuse),
            intensity: value(&self.intensity, spot),
            angular: if entry.angular == hrad_scenario::Angular::Cosine { Angular::Cosine } else { Angular::Isotropic },
            open: !emits && entry.mirror == 0.0 && self.mirror.is_none() && entry.diffuse.constant() == Some(0.0),
        }
    }
}

fn value(field: &Option<Checked>, spot: &Spot) -> f64 {
    field.as_ref().map_or(0.0, |field| field.at(spot))
}

fn varies(field: &Option<Checked>) -> bool {
    field.as_ref().is_some_and(Checked::varies)
}

fn identity(field: &Option<Checked>) -> Option<String> {
    field.as_ref().map_or(Some(String::new()), Checked::identity)
}

/// The fields of every wall. Values out of range are held back for [`Self::verdict`].
pub(super) struct Walls<'a> {
    mesh: &'a Mesh,
    nodes: &'a Nodes,
    memo: &'a Memo,
    walls: Vec<Wall<'a>>,
    /// The tetrahedron behind each face.
    owners: Vec<u32>,
    normals: Vec<[f64; 3]>,
}

impl<'a> Walls<'a> {
    pub fn new(setting: &Setting<'a>) -> Result<Self> {
        let mesh = setting.mesh;
        let checked = |field: &'a Option<_>| field.as_ref().map(|field| Checked::new(field, mesh)).transpose();
        let wall = |entry: &'a hrad_scenario::Wall| {
            Ok(Wall {
                entry,
                mirror: checked(&entry.varying_mirror)?,
                diffuse: Checked::new(&entry.diffuse, mesh)?,
                excess: Checked::new(&entry.diffuse, mesh)?,
                intensity: checked(&entry.intensity)?,
                temperature: entry.temperature.as_ref().map_or(Ok(None), |each| Checked::temperature(each, mesh))?,
                emission: checked(&entry.emission)?,
            })
        };
        let walls = setting.walls()?.into_iter().map(wall).collect::<Result<_>>()?;
        let normals = (0..mesh.faces.len()).map(|face| mesh.face_normal(face)).collect();
        Ok(Self { mesh, nodes: setting.layout.nodes(), memo: setting.memo, walls, owners: mesh.face_owners(), normals })
    }

    pub fn verdict(&self) -> Result<()> {
        for wall in &self.walls {
            wall.fields().try_for_each(Checked::verdict)?;
            let both = wall.excess.fault().zip(wall.diffuse.fault());
            both.map(|((point, mirror), (_, diffuse))| wall.entry.diffuse_beside(mirror, diffuse, point))
                .transpose()?;
            wall.diffuse.fault().map(|(point, diffuse)| wall.entry.absorptance(diffuse, point)).transpose()?;
        }
        Ok(())
    }

    /// The wall at a point; `None` off the walls.
    pub fn at(&self, location: &Location) -> Option<Surface> {
        self.on_face(location).map(|(_, _, surface)| surface)
    }

    /// The face at a point, the weights of its corners, and the wall there. Where walls meet, it is the one that
    /// reflects least, as a plane of symmetry is seldom the one meant.
    pub fn on_face(&self, location: &Location) -> Option<(usize, [f64; 4], Surface)> {
        let surface = |&face: &u32| {
            let (face, cell) = (face as usize, &self.mesh.tetrahedra[location.tetrahedron]);
            let weight =
                |vertex| cell.iter().position(|corner| corner == vertex).map_or(0.0, |at| location.weights[at]);
            let weights = std::array::from_fn(|corner| self.mesh.faces[face].get(corner).map_or(0.0, weight));
            (face, weights, self.inside(face, weights))
        };
        location
            .faces
            .iter()
            .map(surface)
            .min_by(|(.., a), (.., b)| a.mirror.total_cmp(&b.mirror).then(a.open.cmp(&b.open)))
    }

    /// The specular reflectance of each wall node.
    pub fn mirrors(&self) -> Vec<f64> {
        let varying = self.project("mirror", |wall| wall.mirror.is_some(), |wall| identity(&wall.mirror), Wall::mirror);
        let at_node = |(index, node): (usize, &hrad_transport::WallNode)| match &self.walls[node.wall as usize] {
            Wall { mirror: None, entry, .. } => entry.mirror,
            _ => varying[index].clamp(0.0, 1.0),
        };
        self.nodes.wall.iter().enumerate().map(at_node).collect()
    }

    /// One field of each wall, on the nodes. It is 0 on a wall that has none.
    pub fn on_nodes(&self, fields: &[Option<&'a hrad_scenario::Field>]) -> Result<Vec<f64>> {
        let checked = |field: &Option<_>| field.map(|field| Checked::new(field, self.mesh)).transpose();
        let fields = fields.iter().map(checked).collect::<Result<Vec<_>>>()?;
        let at = |sample: &Sample| value(&fields[self.mesh.wall_of[sample.element] as usize], &self.spot(sample));
        let projected = fields.iter().any(varies).then(|| self.memo.walls(self.mesh, self.nodes).project(at));
        fields.iter().flatten().try_for_each(Checked::verdict)?;
        let at_node = |(index, node): (usize, &hrad_transport::WallNode)| {
            let constant = fields[node.wall as usize].as_ref().map_or(Some(0.0), Checked::constant);
            constant.or_else(|| Some(projected.as_ref()?[index])).unwrap_or(0.0)
        };
        Ok(self.nodes.wall.iter().enumerate().map(at_node).collect())
    }

    /// The wall nodes. Where a field varies it is integrated over the faces, and a node's temperature is the one that
    /// keeps the power emitted around it.
    pub fn nodes(&self) -> Result<Vec<WallNode>> {
        let (mirrors, reflectance_varies) =
            (self.mirrors(), |wall: &Wall| wall.diffuse.varies() || wall.mirror.is_some());
        let diffuse = self.project("diffuse", reflectance_varies, Wall::finish, Wall::diffuse);
        let intensity = self.project(
            "intensity",
            |wall| varies(&wall.intensity),
            |wall| identity(&wall.intensity),
            |wall, spot| value(&wall.intensity, spot),
        );
        let emission = self.project(
            "factor",
            |wall| varies(&wall.emission) || varies(&wall.temperature),
            Wall::finish,
            Wall::factor,
        );
        let thermal = |wall: &Wall| Some(wall.finish()? + &identity(&wall.temperature)?);
        let power = self.project("power", |wall| varies(&wall.temperature), thermal, Wall::power);

        let homes = homes(&self.nodes.face_corners, self.nodes.wall.len());
        let nodes =
            self.nodes.wall.iter().zip(homes).enumerate().map(|(index, (node, (face, weights)))| {
                let (wall, mut surface) = (self.wall(face), self.inside(face, weights));
                if reflectance_varies(wall) {
                    surface.mirror = mirrors[index];
                    surface.diffuse = diffuse[index].min(1.0 - surface.mirror);
                }
                if varies(&wall.intensity) {
                    surface.intensity = intensity[index];
                }
                // By default a node emits exactly as it absorbs, or an isothermal enclosure would have a net flux.
                if varies(&wall.emission) {
                    surface.emission = emission[index];
                } else if wall.emission.is_none() && wall.entry.temperature.is_some() {
                    surface.emission = surface.absorptance();
                }
                if varies(&wall.temperature) {
                    let given = radiating(power[index], emission[index]);
                    surface.temperature = given.map_or(surface.temperature, Temperature::Given);
                }
                if wall.is_adiabatic() && surface.emission == 0.0 && surface.absorptance() > 0.0 {
                    self.verdict()?;
                    return Err(wall.entry.place.error(format!(
                    "the wall absorbs but its `emission` is 0 near {:?}, so no temperature puts it in equilibrium; \
                     leave `emission` out",
                    self.mesh.vertices[node.vertex as usize]
                )).into());
                }
                Ok(WallNode { vertex: node.vertex, area: node.area, surface })
            });
        nodes.collect()
    }

    /// The derivatives with respect to the temperature, from those with respect to the `nodes`'.
    pub fn spread_temperature(&self, nodes: &[WallNode], by_nodes: &[f64]) -> Spread {
        let factor = self.project("given factor", |wall| wall.temperature.is_some(), Wall::finish, Wall::factor);
        let weights = by_power(by_nodes, nodes.iter().map(|node| node.surface.temperature), &factor);
        self.spread(&weights, Wall::power, |wall, spot| {
            4.0 * wall.factor(spot) * value(&wall.temperature, spot).powi(3)
        })
    }

    /// The same for the intensity, which a wall with a temperature cannot have.
    pub fn spread_intensity(&self, by_nodes: &[f64]) -> Spread {
        self.spread(by_nodes, |wall, spot| value(&wall.intensity, spot), |_, spot| f64::from(self.may_shine(spot.face)))
    }

    pub fn may_shine(&self, face: usize) -> bool {
        self.wall(face).entry.temperature.is_none()
    }

    /// `weights` are on the projection of `field`, whose `slope` is with respect to what is varied.
    fn spread(
        &self,
        weights: &[f64],
        field: impl Fn(&Wall<'a>, &Spot) -> f64 + Sync,
        slope: impl Fn(&Wall<'a>, &Spot) -> f64,
    ) -> Spread {
        Spread::new(
            (self.memo.walls(self.mesh, self.nodes), &self.nodes.face_corners),
            weights,
            |sample| field(self.wall(sample.element), &self.spot(sample)),
            |sample| slope(self.wall(sample.element), &self.spot(sample)),
        )
    }

    /// A `quantity` on the nodes of the walls that need it; empty if none does. `identity` is that of the fields which
    /// `field` reads.
    fn project(
        &self,
        quantity: &'static str,
        needed: impl Fn(&Wall<'a>) -> bool,
        identity: impl Fn(&Wall<'a>) -> Option<String>,
        field: impl Fn(&Wall<'a>, &Spot) -> f64 + Sync,
    ) -> Arc<[f64]> {
        self.memo.projection((quantity, &self.walls), needed, identity, |needed| {
            let values = self.memo.walls(self.mesh, self.nodes).project(|sample| {
                let wall = self.mesh.wall_of[sample.element] as usize;
                if needed[wall] { field(&self.walls[wall], &self.spot(sample)) } else { 0.0 }
            });
            (values, self.verdict().is_ok())
        })
    }

    #[inline]
    fn spot(&self, &Sample { element: face, weights, point, .. }: &Sample) -> Spot<'a> {
        let (normal, cell) = (self.normals[face], self.owners[face] as usize);
        Spot { point, normal, cell, face, corners: &self.mesh.faces[face], weights }
    }

    fn wall(&self, face: usize) -> &Wall<'a> {
        &self.walls[self.mesh.wall_of[face] as usize]
    }

    pub fn inside(&self, face: usize, weights: [f64; 4]) -> Surface {
        let (cell, normal) = (self.owners[face] as usize, self.normals[face]);
        self.wall(face).at(&Spot { face, ..Spot::inset(self.mesh, cell, &self.mesh.faces[face], weights, normal) })
    }
}
