//! Matrices in shards, as a job array makes them, solved by one process.

use crate::support::Sandbox;

/// A sandbox with the mesh and trees of `case.toml`: spectral, with mirrors, and with panels for several shards.
pub fn with_trees() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.variant("case", "spectral", "mesh.box.cells = [12, 12, 6]");
    sandbox.ok("hrad-mesh case.toml; hrad-tree case.toml");
    sandbox
}

#[test]
fn missing_shards_are_named_and_only_they_are_made() {
    let sandbox = with_trees();
    sandbox.ok("hrad run case.toml --out whole --cache other");
    sandbox.ok("hrad-assemble case.toml --shard 1/3; hrad-assemble case.toml --shard 0/3");
    let refusal = sandbox.run("hrad-solve case.toml --out out").exits(2).says(&["shard 2/3", "hrad-assemble"]);
    assert!(!refusal.stderr.contains("1/3") && !refusal.stderr.contains("3/3"));

    sandbox.ok("hrad run case.toml --out out");
    let entries = sandbox.stages("out", "assemble");
    assert_eq!(entries.len(), 3 * sandbox.stages("whole", "assemble").len());
    assert!(entries.iter().all(|entry| entry["cached"] == (entry["shard"] != "2/3")));
    sandbox.ok("hrad-solve case.toml --out out");
    assert_eq!(sandbox.contents("out")["volume.vtu"], sandbox.contents("whole")["volume.vtu"]);
}

#[test]
fn shards_may_outnumber_panels() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run grey.toml --out whole; rm cache/matrix-*");
    sandbox.ok("hrad-assemble grey.toml --shards 100; hrad-solve grey.toml --out out");
    assert_eq!(sandbox.archives("matrix").len(), 200);
    assert_eq!(sandbox.read("out/probes.csv"), sandbox.read("whole/probes.csv"));
    for shard in ["4/3", "1/0", "2", "-1/2", "1/9999999"] {
        sandbox.run(&format!("hrad-assemble grey.toml --shard={shard}")).exits(2).says(&["I/N"]);
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_several_ranks() {
    let sandbox = Sandbox::new();
    for line in ["hrad-assemble grey.toml", "hrad-solve grey.toml --out out", "hrad run grey.toml --out out"] {
        let launched = format!("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2 {line}");
        sandbox.run(&launched).exits(2).says(&["2 MPI ranks", "--features mpi"]);
    }
    assert!(!sandbox.path("cache").exists());
    sandbox.ok("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1 hrad-mesh grey.toml");
}
