//! What makes a draft a mesh, and what is refused.

use hrad_mesh::{Array, Draft, Label, Mesh, Support};

use crate::{askew, assert_close, assert_noted, assert_parts, assert_refused, cube};

fn bare(mesh: Mesh) -> Draft {
    Draft::new(mesh.vertices, mesh.tetrahedra)
}

/// A unit cube, and a second one that is scaled and moved.
fn two_cubes(cells: [usize; 2], scale: [f64; 3], shift: [f64; 3]) -> Draft {
    let (mut draft, other) = (bare(cube(cells[0])), cube(cells[1]));
    let base = draft.vertices.len() as u32;
    draft.vertices.extend(other.vertices.iter().map(|p| [0, 1, 2].map(|axis| p[axis] * scale[axis] + shift[axis])));
    draft.tetrahedra.extend(other.tetrahedra.iter().map(|cell| cell.map(|vertex| vertex + base)));
    draft
}

fn geometry(mesh: &Mesh) -> Vec<u8> {
    let mut bytes = Vec::new();
    mesh.hash_geometry(|more| bytes.extend(more));
    bytes
}

#[test]
fn cells_are_oriented_and_connected() {
    let mut draft = bare(cube(3));
    draft.tetrahedra.iter_mut().step_by(2).for_each(|cell| cell.swap(0, 1));
    let mesh = draft.check().unwrap();
    let owners = mesh.face_owners();
    for (cell, corners) in mesh.tetrahedra.iter().enumerate() {
        assert_close(mesh.tetrahedron_volume(cell), 1.0 / 162.0);
        for (&apex, across) in corners.iter().zip(mesh.neighbours[cell]) {
            let index = (across & !Mesh::WALL) as usize;
            let other: &[u32] = if across & Mesh::WALL == 0 { &mesh.tetrahedra[index] } else { &mesh.faces[index] };
            assert!(corners.iter().all(|corner| other.contains(corner) == (*corner != apex)));
            assert!(across & Mesh::WALL == 0 || owners[index] as usize == cell);
        }
    }
    for (face, corners) in mesh.faces.iter().enumerate() {
        let (point, normal) = (mesh.vertices[corners[0] as usize], mesh.face_normal(face));
        assert_close((0..3).map(|axis| (0.5 - point[axis]) * normal[axis]).sum(), 0.5);
    }
}

#[test]
fn unused_vertices_go_with_their_data() {
    let vertices = vec![[9.0; 3], [0.0; 3], [1.0, 0.0, 0.0], [8.0; 3], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let mut draft = Draft::new(vertices, vec![[1, 2, 4, 5]]);
    draft.arrays.push(Array {
        name: "n".into(),
        support: Support::Vertices,
        values: vec![0.0, 1.0, 2.0, 3.0, 4.0, 5.0],
    });
    let mesh = draft.check().unwrap();
    assert_eq!(mesh.tetrahedra, [[0, 1, 2, 3]]);
    assert_eq!(mesh.array("n").unwrap().values, [1.0, 2.0, 4.0, 5.0]);
    assert_refused(mesh.array("m"), "it has `n`");
}

#[test]
fn broken_cells_are_refused() {
    let broken = |change: fn(&mut Draft)| {
        let mut draft = bare(cube(2));
        change(&mut draft);
        draft.check()
    };
    assert_refused(broken(|draft| draft.tetrahedra.clear()), "no tetrahedra");
    assert_refused(broken(|draft| draft.tetrahedra[3][1] = 27), "tetrahedron 4 has the vertex index 27");
    assert_refused(broken(|draft| draft.vertices[5][2] = f64::NAN), "vertex 6");
    assert_refused(broken(|draft| draft.tetrahedra.push([0, 1, 3, 4])), "tetrahedron 49 at (0.25, 0.25, 0) is flat");
    assert_refused(broken(|draft| draft.tetrahedra.push(draft.tetrahedra[7])), "repeats tetrahedron 8");
    // The middle vertex moves through its neighbours.
    assert_refused(broken(|draft| draft.vertices[13] = [1.3, 0.6, 0.45]), "overlap");
    assert_refused(broken(|draft| draft.region_of = vec![0; 48]), "region index 0");
}

#[test]
fn distant_cells_that_overlap_are_refused() {
    for (scale, shift) in [
        ([0.2; 3], [0.3; 3]),                     // one inside the other
        ([1.0; 3], [0.5, 0.0, 0.0]),              // along the same grid
        ([1.0; 3], [0.0; 3]),                     // in the same place
        ([1.0; 3], [0.98, 0.97, 0.99]),           // by a corner
        ([50.0, 0.01, 0.01], [-5.0, 0.03, 0.06]), // a thin rod right through
    ] {
        let mut draft = two_cubes([2, 2], scale, shift);
        assert_refused(draft.clone().check(), "cells overlap");
        draft.vertices.iter_mut().for_each(|vertex| *vertex = askew(*vertex));
        assert_refused(draft.check(), "cells overlap");
    }
}

#[test]
fn separate_parts_are_kept() {
    for shift in [[1.001, 0.2, 0.0], [1.0, 1.0, 0.0]] {
        assert_parts(&two_cubes([2, 3], [1.0; 3], shift).check().unwrap(), &[("bulk", 2.0)], &[("untagged", 12.0)]);
    }
}

#[test]
fn parts_that_touch_are_joined_refused_or_walled() {
    let mut draft = two_cubes([2, 2], [1.0; 3], [1.0 + 1e-9, 0.0, 0.0]);
    let joined = draft.clone().check().unwrap();
    assert_parts(&joined, &[("bulk", 2.0)], &[("untagged", 10.0)]);
    assert_noted(&joined, "9 repeated vertices");

    assert_refused(two_cubes([2, 3], [1.0; 3], [1.0, 0.0, 0.0]).check(), "not conforming");

    let faces = cube(2).faces;
    draft.triangles = faces.iter().flat_map(|&face| [face, face.map(|vertex| vertex + 27)]).collect();
    (draft.wall_of, draft.walls) = (vec![0; draft.triangles.len()], vec![Label::named("sheet")]);
    let walled = draft.clone().check().unwrap();
    assert_parts(&walled, &[("bulk", 2.0)], &[("sheet", 12.0)]);
    assert_noted(&walled, "thin walls");

    // A tag on one side only marks an inner face.
    draft.triangles = faces;
    draft.wall_of.truncate(draft.triangles.len());
    assert_parts(&draft.check().unwrap(), &[("bulk", 2.0)], &[("sheet", 5.0), ("untagged", 5.0)]);
}

#[test]
fn walls_may_have_their_own_copies_of_the_vertices() {
    let mut draft = Draft::from(cube(1));
    draft.vertices.extend_from_within(..);
    draft.triangles.as_flattened_mut().iter_mut().for_each(|corner| *corner += 8);
    assert_eq!(draft.check().unwrap(), cube(1));
}

#[test]
fn thin_cells_far_from_the_origin_are_sound() {
    let mesh = cube(4).map_vertices(|[x, y, z]| askew([1e3 * x, 1e3 * y, 0.1 * z])).unwrap();
    assert_close(mesh.volume(), 1e5);
    assert_eq!(mesh.wall_of, cube(4).wall_of);
}

#[test]
fn walls_and_regions_are_picked() {
    let mut mesh = bare(cube(2)).check().unwrap();
    mesh.pick_wall("floor", |_, normal| normal[2] > 0.9).unwrap();
    mesh.pick_wall("burner", |[x, y, z], _| x < 0.5 && y < 0.5 && z == 0.0).unwrap();
    mesh.pick_region("left", |[x, _, _]| x < 0.5).unwrap();
    assert_parts(&mesh, &[("bulk", 0.5), ("left", 0.5)], &[("untagged", 5.0), ("floor", 0.75), ("burner", 0.25)]);
    assert_refused(mesh.pick_wall("roof", |[_, _, z], _| z > 2.0), "`roof`");
    assert_refused(mesh.pick_region("right", |[x, _, _]| x > 2.0), "`right`");
    mesh.pick_wall("floor", |_, _| true).unwrap();
    assert_eq!(mesh.walls, [Label::named("floor")]);
}

#[test]
fn the_hash_sees_geometry_alone() {
    let mut mesh = cube(2);
    mesh.walls[0].name = "left".into();
    mesh.arrays.push(Array { name: "T".into(), support: Support::Cells, values: vec![1.0; 48] });
    assert_eq!(geometry(&mesh), geometry(&cube(2)));

    let (mut walled, mut split) = (cube(2), cube(2));
    walled.pick_wall("spot", |[x, y, z], _| x + y + z < 0.6).unwrap();
    split.pick_region("left", |[x, _, _]| x < 0.5).unwrap();
    for changed in [walled, split, cube(2).map_vertices(|[x, y, z]| [x, y, 2.0 * z]).unwrap()] {
        assert_ne!(geometry(&changed), geometry(&mesh));
    }
}

#[test]
fn a_regular_tetrahedron_has_the_best_shape() {
    let vertices = vec![[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let quality = Draft::new(vertices, vec![[0, 1, 2, 3]]).check().unwrap().quality();
    assert_close(quality.shape.min, 1.0);
    assert_close(quality.edge.mean, 8f64.sqrt());
    assert_close(quality.dihedral.max, (1.0f64 / 3.0).acos().to_degrees());
}
