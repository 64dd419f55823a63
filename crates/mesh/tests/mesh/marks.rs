//! What VTK and Gmsh say of cells beside their shape: ghosts, blanking, extents and views.

use crate::formats::LATTICE;
use crate::{assert_close, assert_noted, assert_parts, parse};

#[test]
fn only_some_ghost_bits_remove_a_cell() {
    for (bits, volume) in [(0, 12.0), (1, 6.0), (2, 12.0), (4, 12.0), (8, 6.0), (16, 12.0), (32, 6.0), (17, 6.0)] {
        let text = format!("{LATTICE}FIELD more 1\nvtkGhostType 1 2 unsigned_char\n0 {bits}\n");
        assert_close(parse(text).unwrap().volume(), volume);
    }
    assert_close(parse(format!("{LATTICE}SCALARS vtkGhostLevels unsigned_char\n2 0\n")).unwrap().volume(), 6.0);
}

#[test]
fn a_hidden_point_takes_its_cells_along_and_a_duplicate_does_not() {
    let others = " 0".repeat(11);
    for (marks, volume) in [
        (format!("POINT_DATA 12\nSCALARS vtkGhostType unsigned_char\n1{others}"), 12.0),
        (format!("POINT_DATA 12\nCOLOR_SCALARS vtkGhostType 1\n0.0117647{others}"), 6.0),
        (format!("BLANKING 12 unsigned_char\n0{}", " 1".repeat(11)), 6.0),
    ] {
        assert_close(parse(format!("{LATTICE}{marks}\n")).unwrap().volume(), volume);
    }
}

#[test]
fn an_extent_counts_from_the_origin() {
    let mesh = parse(LATTICE.replace("DIMENSIONS 3 2 2", "EXTENT 2 4 -1 0 0 1")).unwrap();
    assert_eq!(mesh.bounds(), ([2.0, -2.0, 0.0], [4.0, 0.0, 3.0]));
}

/// Two tetrahedra on one triangle.
fn gmsh(names: &str, elements: &str, views: &[(&str, i32, &str)]) -> String {
    let view = |&(section, step, rows): &(&str, i32, &str)| {
        format!("${section}\n1\n\"k\"\n0\n3\n{step}\n1\n{}\n{rows}\n$End{section}\n", rows.lines().count())
    };
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n{names}\n$EndPhysicalNames\n$Nodes\n5\n1 0 0 0\n\
         2 1 0 0\n3 0 2 0\n4 0 0 3\n5 0 0 -3\n$EndNodes\n$Elements\n{}\n{elements}\n$EndElements\n{}",
        elements.lines().count(),
        views.iter().map(view).collect::<String>()
    )
}

const PAIR: &str = "1 4 2 7 1 1 2 3 4\n2 4 2 7 2 1 2 3 5";

#[test]
fn a_group_may_have_no_dimension_or_a_minus_sign() {
    assert_parts(&parse(gmsh("7 \"air\"", PAIR, &[])).unwrap(), &[("air", 2.0)], &[("untagged", 16.0)]);
    let turned = gmsh("3 8 \"upper\"", &format!("{PAIR}\n3 4 2 -8 1 2 1 3 4"), &[("ElementData", 0, "2 5\n3 6")]);
    let mesh = parse(turned).unwrap();
    assert_parts(&mesh, &[("7", 1.0), ("upper", 1.0)], &[("untagged", 16.0)]);
    assert_eq!(mesh.array("k").unwrap().values, [6.0, 5.0]);
}

#[test]
fn partitions_of_a_view_add_up_and_time_steps_do_not() {
    let read = |views: &[_]| parse(gmsh("3 7 \"air\"", PAIR, views)).unwrap();
    let parts = read(&[("ElementData", 0, "1 5"), ("ElementData", 0, "2 6")]);
    assert_eq!((&parts.array("k").unwrap().values[..], parts.notes.len()), (&[5.0, 6.0][..], 0));
    let steps = read(&[("ElementData", 0, "1 5\n2 6"), ("ElementData", 1, "2 7")]);
    assert!(matches!(steps.array("k").unwrap().values[..], [first, 7.0] if first.is_nan()));
    let means = read(&[("ElementNodeData", 0, "1 4 1 2 3 4\n2 4 8 8 8 8")]);
    assert_eq!(means.array("k").unwrap().values, [2.5, 8.0]);
    assert_noted(&means, "their mean");
}
