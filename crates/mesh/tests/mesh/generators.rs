//! Boxes and extrusions.

use hrad_mesh::{BoxMesh, Surface};
use proptest::prelude::*;

use crate::{assert_close, assert_noted, assert_parts, assert_refused, seeded};

#[test]
fn a_box_has_its_regions_and_solids() {
    let mesh = BoxMesh::new([0.0; 3], [4.0, 2.0, 2.0], [4, 2, 2])
        .solid("block", [0.0; 3], [1.0; 3])
        .region("gas", [-9.0; 3], [2.0, 9.0, 9.0])
        .region("core", [1.0, 0.0, 0.0], [3.0, 1.0, 1.0])
        .region("gas", [3.0, 1.0, 1.0], [4.0, 2.0, 2.0])
        .build()
        .unwrap();
    assert_eq!((mesh.vertices.len(), mesh.tetrahedra.len(), mesh.notes.len()), (44, 90, 0));
    assert_parts(
        &mesh,
        &[("bulk", 6.0), ("gas", 7.0), ("core", 2.0)],
        &[("xmin", 3.0), ("xmax", 4.0), ("ymin", 7.0), ("ymax", 8.0), ("zmin", 7.0), ("zmax", 8.0), ("block", 3.0)],
    );
}

#[test]
fn bad_boxes_are_refused() {
    let unit = |cells| BoxMesh::new([0.0; 3], [1.0; 3], [cells; 3]);
    assert_refused(unit(0).build(), "at least one cell");
    assert_refused(unit(usize::MAX).build(), "the limit");
    assert_refused(BoxMesh::new([0.0; 3], [1.0, f64::NAN, 1.0], [1; 3]).build(), "`min` below `max`");
    assert_refused(unit(2).region("far", [2.0; 3], [3.0; 3]).build(), "the region `far` has no volume");
    assert_refused(unit(2).solid("all", [0.0; 3], [1.0; 3]).build(), "fill the whole box");
    let hidden = unit(2).region("lost", [0.0; 3], [0.5; 3]).solid("block", [0.0; 3], [0.5; 3]);
    assert_noted(&hidden.build().unwrap(), "`lost` is wholly covered");
}

fn slope() -> Surface {
    Surface::from_heights([0.0, 0.0], [4.0, 2.0], [3, 2], |x, _| 0.75 * x).unwrap()
}

#[test]
fn an_extrusion_has_six_walls_however_it_is_refined() {
    for parts in 1..=4 {
        let mesh = slope().refine(parts).unwrap().extrude(4.0, 5).unwrap();
        assert_eq!(mesh.vertices.len(), (3 * parts + 1) * (2 * parts + 1) * 6);
        assert_eq!(mesh.notes, [""; 0]);
        let walls = [("ground", 10.0), ("top", 8.0), ("xmin", 8.0), ("xmax", 2.0), ("ymin", 10.0), ("ymax", 10.0)];
        assert_parts(&mesh, &[("bulk", 20.0)], &walls);
    }
}

#[test]
fn bad_terrains_are_refused() {
    assert_refused(slope().extrude(3.0, 5), "runs from z = 0 to 3");
    assert_refused(slope().extrude(4.0, 0), "`layers`");
    assert_refused(slope().extrude(4.0, usize::MAX), "the limit");
    assert_refused(slope().refine(1 << 40), "the limit");
    assert_refused(Surface::from_heights([0.0; 2], [1.0; 2], [2, 2], |x, _| x.ln()), "-inf at x = 0");

    let air = |more: &[[f64; 3]], triangles: &[[u32; 3]]| {
        let vertices = [&[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0]], more].concat();
        Surface::new(vertices, [&[[0, 1, 2]], triangles].concat())?.extrude(5.0, 2)
    };
    assert_refused(air(&[[1.0, 0.0, 1.0]], &[[0, 1, 3]]), "no area seen from above");
    assert_refused(air(&[[0.5, 0.5, 1.0]], &[[0, 1, 3]]), "folds over itself");
    assert_refused(air(&[[0.2, 0.2, 1.0], [0.8, 0.2, 1.0], [0.2, 0.8, 1.0]], &[[3, 4, 5]]), "more than one height");
    assert_refused(air(&[[1.0, 1.0, 0.0], [2.0, 2.0, 0.0]], &[[1, 3, 4], [3, 2, 4]]), "edge to edge");
    assert_noted(&air(&[], &[]).unwrap(), "not a rectangle");
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn parts_off_the_grid_keep_their_size(
        min in [0.01..0.45, 0.01..0.45, 0.01..0.45f64],
        size in [0.01..0.5, 0.01..0.5, 0.01..0.5f64],
        cells in [1..6usize, 1..6usize, 1..6usize],
    ) {
        let max = [0, 1, 2].map(|axis| min[axis] + size[axis]);
        let mesh = BoxMesh::new([0.0; 3], [1.0; 3], cells).solid("block", min, max).build().unwrap();
        assert_noted(&mesh, "between grid lines");
        assert_close(mesh.volume(), 1.0 - size[0] * size[1] * size[2]);
        // The full check finds nothing that the generator's own check passed over.
        assert_eq!(mesh.clone().map_vertices(|point| point).unwrap(), mesh);
    }

    #[test]
    fn refining_rough_ground_keeps_its_shape(heights in prop::collection::vec(0.0..3.0, 20), parts in 2..4usize) {
        let mut heights = heights.into_iter();
        let ground = Surface::from_heights([0.0; 2], [1.0; 2], [4, 3], |_, _| heights.next().unwrap()).unwrap();
        let coarse = ground.extrude(3.1, 2).unwrap();
        let fine = ground.refine(parts).unwrap().extrude(3.1, 3).unwrap();
        assert_close(fine.volume(), coarse.volume());
        assert_close(fine.quality().walls[0].1, coarse.quality().walls[0].1);
    }
}
