//! Bands share work, but not their numbers.

use hrad_mesh::BoxMesh;
use hrad_transport::{DEFAULT_TOLERANCE, Rows};

use crate::case::Case;

#[test]
fn bands_assembled_together_equal_bands_alone() {
    let mesh = BoxMesh::new([0.0; 3], [2.0, 1.0, 1.0], [12, 6, 6]).solid("step", [0.5, 0.0, 0.0], [1.0, 0.5, 0.5]);
    let case = Case::new(mesh.build().unwrap(), |_, [x, _, z]| 1.0 + x * z, &[("ymin", 1.0), ("ymax", 0.8)]);
    let (scene, levels) = (case.scene(DEFAULT_TOLERANCE), [0.0, 0.25, 1.0, 30.0]);
    for rows in [Rows::Vertices, Rows::Walls] {
        let panel = case.layout.panels(rows) / 2;
        let together = scene.assemble(rows, panel, &levels);
        assert!(together.len() == levels.len() && together[1] != together[2]);
        for (level, together) in levels.into_iter().zip(together) {
            assert!(scene.assemble(rows, panel, &[level]) == [together], "level {level}, {rows:?}");
        }
    }
}
