//! `hrad inspect`, and the archives in `tests/fixtures/`, which stand for the caches that users have.

use crate::support::{Sandbox, root};

const KINDS: [&str; 4] = ["mesh", "tree", "matrix", "probes"];

/// A sandbox with `tiny.toml`, whose cache is a copy of one folder of fixtures.
fn with_fixtures(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("cp '{0}'/tiny.* .; cp -r '{0}/{folder}' cache", root().join("tests/fixtures").display()));
    for kind in KINDS {
        assert!(!sandbox.archives(kind).is_empty(), "{folder} has no {kind} archive");
    }
    sandbox
}

#[test]
fn released_archives_still_list_verify_and_inspect() {
    let sandbox = with_fixtures("cache-0.1.0");
    let released = sandbox.contents("cache");
    let listing = sandbox.ok("hrad cache list; hrad cache verify --remove").stdout;
    for name in released.keys() {
        let (kind, key) = name.trim_end_matches(".hrad").split_once('-').unwrap();
        assert!(listing.lines().any(|line| line.contains(kind) && line.contains(&key[..8])), "{name}: {listing}");
        sandbox.ok(&format!("hrad inspect cache/{name}")).says(&[kind, key, "0.1.0"]);
    }
    sandbox.ok("hrad inspect cache/mesh-*").says(&["tetrahedra"]);
    sandbox.ok("hrad inspect cache/matrix-*").says(&["tolerance"]);
    assert_eq!(sandbox.contents("cache"), released);
}

#[test]
fn a_run_beside_released_archives_assembles_afresh_under_new_keys() {
    let sandbox = with_fixtures("cache-0.1.0");
    let (released, counts) = (sandbox.contents("cache"), KINDS.map(|kind| sandbox.archives(kind).len()));
    sandbox.ok("hrad run tiny.toml --out beside; hrad run tiny.toml --out alone --cache fresh");
    // The mesh of a box is as it was.
    assert_eq!(["mesh", "tree", "assemble"].map(|stage| sandbox.made("beside", stage)), [0, 1, 2]);
    assert_eq!(
        KINDS.map(|kind| sandbox.archives(kind).len()),
        [counts[0], 2 * counts[1], 2 * counts[2], 2 * counts[3]]
    );
    let now = sandbox.contents("cache");
    assert!(released.iter().all(|(name, digest)| now.get(name) == Some(digest)));
    assert_eq!(sandbox.read("beside/probes.csv"), sandbox.read("alone/probes.csv"));
}

#[test]
fn the_current_fixtures_open_and_solve() {
    let sandbox = with_fixtures("cache");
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
