//! The four programs, alone and under make, against `hrad run`.

use std::fs::File;
use std::time::{Duration, SystemTime};

use crate::support::{Sandbox, programs, root};

#[test]
fn the_four_programs_make_what_run_makes() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run spectral.toml --out together --cache other");
    sandbox
        .ok("for stage in mesh tree assemble; do hrad-$stage spectral.toml; done; hrad-solve spectral.toml --out out");
    assert_eq!(sandbox.contents("cache"), sandbox.contents("other"));
    let (apart, together) = (sandbox.contents("out"), sandbox.contents("together"));
    for file in ["probes.csv", "spectrum.csv", "volume.vtu", "surface.vtu"] {
        assert_eq!(apart[file], together[file], "{file}");
    }
    assert!(apart.contains_key("report.html"));

    let summary = sandbox.summary("together");
    assert_eq!((&summary["mesh"]["vertices"], &summary["mesh"]["tetrahedra"]), (&245.into(), &864.into()));
    assert_eq!(summary["converged"], true);
    for (stage, kind) in [("mesh", "mesh"), ("tree", "tree"), ("assemble", "matrix")] {
        assert_eq!(sandbox.made("together", stage), sandbox.archives(kind).len());
        assert_eq!(sandbox.made("out", stage), 0);
        for entry in sandbox.stages("out", stage) {
            let file = sandbox.path(&format!("cache/{kind}-{}.hrad", entry["key"].as_str().unwrap()));
            assert_eq!(entry["bytes"], file.metadata().unwrap().len());
        }
    }
}

#[test]
fn a_stage_without_its_input_names_the_command_that_makes_it() {
    let sandbox = Sandbox::new();
    for (program, maker) in [("tree", "mesh"), ("assemble", "tree"), ("solve --out out", "assemble")] {
        let line = format!("hrad-{program} grey.toml");
        let refusal = sandbox.run(&line).exits(2).says(&[&format!("hrad-{maker} grey.toml")]);
        sandbox.ok(refusal.stderr.split('`').nth(1).unwrap());
    }
    sandbox.ok("hrad-solve grey.toml --out out");
}

#[test]
fn threads_change_no_byte() {
    let sandbox = Sandbox::new();
    sandbox.variant("fine", "spectral", "mesh.box.cells = [10, 10, 6]");
    for threads in [1, 5] {
        sandbox.ok(&format!("hrad run fine.toml --threads {threads} --cache cache{threads} --out out{threads}"));
    }
    assert_eq!(sandbox.contents("cache1"), sandbox.contents("cache5"));
    assert_eq!(sandbox.contents("out1")["volume.vtu"], sandbox.contents("out5")["volume.vtu"]);
}

#[test]
fn bands_alone_and_together_give_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad-mesh spectral.toml; hrad-tree spectral.toml; cp -r cache together");
    let list = sandbox.ok("hrad-assemble spectral.toml --list").stdout;
    assert!(list.lines().count() >= 3 && sandbox.archives("matrix").is_empty());
    for (done, band) in list.lines().enumerate() {
        let missing = if done == 0 { "every band".to_owned() } else { format!("band {band}") };
        sandbox.run("hrad-solve spectral.toml --out out").exits(2).says(&[&missing]);
        sandbox.ok(&format!("hrad-assemble spectral.toml --band {band}"));
        assert_eq!(sandbox.archives("matrix").len(), 2 * (done + 1));
    }
    sandbox.ok("hrad-assemble spectral.toml --cache together");
    assert_eq!(sandbox.contents("cache"), sandbox.contents("together"));
    sandbox.run("hrad-assemble spectral.toml --band 99").exits(2).says(&["no band 99", "0, 1, 2"]);
}

#[test]
fn the_walls_rows_are_assembled_only_for_flux_or_reflection() {
    let sandbox = Sandbox::new();
    sandbox.variant("bare", "grey", "output.flux = false");
    sandbox.variant("snow", "bare", "walls.zmin.diffuse = 0.5");
    sandbox.ok("hrad run bare.toml --out out");
    assert_eq!(sandbox.archives("matrix").len(), 1);
    sandbox.ok("hrad run snow.toml --out out");
    assert_eq!((sandbox.archives("matrix").len(), sandbox.made("out", "assemble")), (2, 1));
}

#[cfg(target_os = "linux")]
#[test]
fn a_solve_needs_less_memory_than_its_matrices() {
    let sandbox = Sandbox::new();
    let open_walls = "walls.xmin.mirror = 0\nwalls.ymin.mirror = 0";
    sandbox.variant("large", "spectral", &format!("mesh.box.cells = [18, 18, 10]\nspectrum.ladder = 2\n{open_walls}"));
    sandbox.ok("hrad run large.toml --out free");
    // The limit is on memory of its own, which a read-only map is not.
    let kibibytes = sandbox.summary("free")["mapped_bytes"][0].as_u64().unwrap() / 1024 / 2;
    sandbox.ok(&format!("ulimit -d {kibibytes}; hrad-solve large.toml --out out --threads 1"));
    assert_eq!(sandbox.read("out/probes.csv"), sandbox.read("free/probes.csv"));
}

#[test]
fn a_second_make_redoes_nothing_until_an_input_changes() {
    let sandbox = Sandbox::new();
    let (root, hrad) = (root(), programs().join("hrad"));
    let make = |flags: &str| {
        let places = "SCENARIO=$PWD/spectral.toml OUT=$PWD/out CACHE=$PWD/cache";
        sandbox.ok(&format!("make -C '{}' HRAD='{}' {places} {flags}", root.display(), hrad.display()))
    };
    make("-j2").says(&["hrad-mesh", "hrad-tree", "--band 0", "--band 2", "hrad-solve", "report.html"]);
    let results = sandbox.contents("out/spectral");
    assert!(!make("").stdout.contains("hrad-"));
    assert_eq!(sandbox.contents("out/spectral"), results);

    for input in ["grey.toml", "spectrum.txt", "probes.csv"] {
        let set_time = |time| File::open(sandbox.path(input)).unwrap().set_modified(time).unwrap();
        set_time(SystemTime::now() + Duration::from_secs(60));
        make("").says(&["hrad-solve"]);
        assert_eq!(sandbox.made("out/spectral", "assemble"), 0);
        set_time(SystemTime::UNIX_EPOCH + Duration::from_secs(1));
    }
}
