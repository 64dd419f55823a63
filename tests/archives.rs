//! `hrad inspect`, and the archives in `tests/fixtures/`, which stand for every cache that users already have.

use crate::support::{Sandbox, root};

#[test]
fn the_fixtures_still_open_and_solve() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("cp -r '{}'/tests/fixtures/. .", root().display()));
    for kind in ["mesh", "tree", "matrix", "probes"] {
        assert!(!sandbox.archives(kind).is_empty(), "no fixture of a {kind} archive");
    }
    let fixtures = sandbox.contents("cache");
    sandbox.ok("hrad cache verify; hrad inspect cache/*").says(&["tetrahedra", "depth", "compression"]);
    // If this fails, keys or contents have changed, and users' caches with them. If that is meant: `make fixtures`.
    sandbox.ok("hrad-solve tiny.toml --out old");
    assert_eq!(sandbox.contents("cache"), fixtures);

    sandbox.ok("hrad run tiny.toml --out new --cache fresh");
    for column in ["J", "flux"] {
        let (old, new) = (sandbox.probes("old", column), sandbox.probes("new", column));
        assert!((old[0] / new[0] - 1.0).abs() < 1e-3, "{column} is {old:?} from the fixtures, and {new:?} afresh");
    }
}

#[test]
fn inspect_explains_each_kind_by_file_or_by_key() {
    let sandbox = Sandbox::new();
    sandbox.variant("mirrored", "grey", "walls.xmin.mirror = 0.75");
    sandbox.ok("hrad run mirrored.toml --out out");
    let key = |stage| sandbox.stages("out", stage)[0]["key"].as_str().unwrap().to_owned();
    sandbox.ok("hrad inspect cache/mesh-*").says(&["hrad-mesh", "245 vertices", "zmin", "bulk", "dihedral"]);
    sandbox.ok("hrad inspect cache/tree-*").says(&["hrad-tree", "geometry", "depth", "leaves"]);
    sandbox.ok("hrad inspect cache/probes-*").says(&["hrad-solve", "points"]);
    let matrix = sandbox.ok(&format!("hrad inspect {}", &key("assemble")[..8]));
    matrix.says(&["hrad-assemble", &key("tree"), "0.75", "tolerance", "rank", "compression", "remainder"]);

    sandbox.run("hrad inspect grey.toml").exits(2).says(&["grey.toml", "not an archive"]);
    sandbox.run("hrad inspect nothing").exits(2).says(&["nothing"]);
}

#[test]
fn a_newer_format_gets_a_clear_message_and_is_not_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad-mesh grey.toml");
    let archive = &sandbox.archives("mesh")[0];
    sandbox.edit(archive, |bytes| {
        bytes[8] += 1;
        let check = blake3::hash(&bytes[..60]);
        bytes[60..64].copy_from_slice(&check.as_bytes()[..4]);
    });
    let before = sandbox.contents("cache");
    for line in ["hrad inspect cache/*", "hrad run grey.toml --out out", "hrad cache verify --remove"] {
        sandbox.run(line).exits(1).says(&[archive, "newer", "upgrade"]);
    }
    assert_eq!(sandbox.contents("cache"), before);
}
