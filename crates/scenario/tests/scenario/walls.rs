//! Emissivity, and patterns for names.

use crate::{assert_refused, boxed};

#[test]
fn emissivity_leaves_the_rest_to_diffuse_reflection() {
    let text =
        "[walls]\na = { emissivity = 0.8, mirror = 0.2 }\nb = { emissivity = 'z', mirror = 0.25 }\nc.emissivity = 0.75";
    let scenario = boxed(text).unwrap();
    let walls = scenario.walls(&[("a", None), ("b", None), ("c", None)]).unwrap();
    assert_eq!([0, 1, 2].map(|wall| walls[wall].diffuse.constant()), [Some(0.0), None, Some(0.25)]);
    let absorptance = |z| walls[1].absorptance(walls[1].diffuse.value([0.0, 0.0, z], [0.0; 3], 0.0), [0.0, 0.0, z]);
    assert_eq!(absorptance(0.5), Ok(0.5));
    assert_refused(
        absorptance(0.9),
        "walls.b.emissivity: mirror + emissivity must not be above 1, but is 0.25 + 0.9 at",
    );
    assert_refused(absorptance(-0.1), "must be from 0 to 1, but is -0.1");
    assert_refused(boxed("walls.a = { emissivity = 0.9, mirror = 0.2 }"), "but is 0.2 + 0.9");
    assert_refused(boxed("walls.a = { emissivity = 0.9, diffuse = 0.1 }"), "exclude each other");
}

/// The mirror of each of five walls.
fn mirrors(entries: &str) -> Result<Vec<f64>, hrad_scenario::Error> {
    let names = [("tube1", Some(1)), ("tube2", Some(2)), ("tube10", None), ("t*", None), ("roof", None)];
    Ok(boxed(&format!("[walls]\n{entries}"))?.walls(&names)?.iter().map(|wall| wall.mirror).collect())
}

#[test]
fn a_name_wins_over_a_pattern_and_a_narrow_pattern_over_a_wide_one() {
    let entries = "'tube*'.mirror = 0.1\n'tube?'.mirror = 0.2\n2.mirror = 0.3\n'*'.mirror = 0.4\nroof.mirror = 0.5";
    assert_eq!(mirrors(entries).unwrap(), [0.2, 0.3, 0.1, 0.4, 0.5]);
    assert_eq!(mirrors("'t*'.mirror = 0.1\ndefault.mirror = 1").unwrap(), [1.0, 1.0, 1.0, 0.1, 1.0]);
    assert_refused(mirrors("'pipe*'.mirror = 1"), "the mesh has no wall `pipe*`");
    assert_refused(mirrors("'r*'.mirror = 1\n'*f'.mirror = 0"), "fits the wall `roof` just as well");
}
