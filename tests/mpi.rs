//! Several ranks under Open MPI, on this machine alone.

use crate::grid::Grid;
use crate::shards::with_trees;
use crate::spots::{HILLS, fire};
use crate::support::{Finished, Sandbox};

/// Shared memory between the ranks, and the loopback device for the launcher.
fn mpirun(sandbox: &Sandbox, arguments: &str) -> Finished {
    let local = "--host localhost:4 --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
    let tolerant = "--allow-run-as-root --oversubscribe --bind-to none --mca mpi_yield_when_idle 1 --timeout 200";
    sandbox.run(&format!("mpirun {local} {tolerant} {arguments}"))
}

fn errors(finished: &Finished) -> usize {
    finished.stderr.lines().filter(|line| line.starts_with("error:")).count()
}

#[test]
fn any_ranks_on_any_shards_agree_with_one_process() {
    let sandbox = with_trees();
    sandbox.ok("hrad run case.toml --out alone --cache other");
    let (expected, matrices) = (sandbox.probes("alone", "T"), sandbox.stages("alone", "assemble").len());
    for shards in 1..=3 {
        sandbox.ok("rm -f cache/matrix-*");
        mpirun(&sandbox, &format!("-n {shards} hrad-assemble case.toml --threads 1")).exits(0);
        assert_eq!(sandbox.archives("matrix").len(), shards * matrices);
        for ranks in 1..=3 {
            mpirun(&sandbox, &format!("-n {ranks} hrad-solve case.toml --out out --threads 2")).exits(0);
            let found = sandbox.probes("out", "T");
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 0.01), "{found:?} {expected:?}");
            assert_eq!(sandbox.contents("out")["surface.vtu"], sandbox.contents("alone")["surface.vtu"]);
            assert_eq!(sandbox.stages("out", "assemble").len(), shards * matrices);

            let mapped: Vec<u64> = serde_json::from_value(sandbox.summary("out")["mapped_bytes"].take()).unwrap();
            let sizes =
                sandbox.archives("matrix").into_iter().map(|file| sandbox.path(&file).metadata().unwrap().len());
            assert_eq!(mapped.len(), ranks);
            if ranks <= shards {
                let total: u64 = sizes.sum();
                assert_eq!(mapped.iter().sum::<u64>(), total, "no shard is mapped twice");
                assert!(mapped.iter().all(|&bytes| bytes > total / (2 * shards as u64)), "{mapped:?}");
            }
        }
    }
}

#[test]
fn each_rank_assembles_the_spots_of_its_own_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("hills.toml", HILLS);
    sandbox.variant("fire", "hills", &fire(0.41));
    sandbox.ok("hrad run fire.toml --out alone");
    mpirun(&sandbox, "-n 2 hrad-solve fire.toml --out out --threads 1").exits(0);
    assert_eq!(sandbox.archives("spots").len(), 3);
    assert_eq!(sandbox.contents("out")["volume.vtu"], sandbox.contents("alone")["volume.vtu"]);
}

#[test]
fn sensitivities_on_ranks_agree_with_one_process() {
    let sandbox = with_trees();
    sandbox.variant("slopes", "case", "output.sensitivities = [{ T = 2 }, { power = \"zmin\" }]");
    mpirun(&sandbox, "-n 2 hrad run slopes.toml --out out").exits(0);
    sandbox.ok("hrad run slopes.toml --out alone");
    for name in ["dT_2_dwall_temperature", "dpower_zmin_dwall_temperature"] {
        let [found, expected] = ["out", "alone"].map(|out| Grid::surface(&sandbox, out).field(name));
        let largest = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        assert!(largest > 0.0 && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-4 * largest), "{name}");
    }
}

#[test]
fn a_rerun_on_other_ranks_makes_only_the_missing_shards() {
    let sandbox = with_trees();
    sandbox.ok("hrad-assemble case.toml --shard 1/3; hrad-assemble case.toml --shard 3/3");
    let refusal = mpirun(&sandbox, "-n 2 hrad-solve case.toml --out out").exits(2).says(&["shard 2/3"]);
    assert_eq!(errors(&refusal), 1);
    mpirun(&sandbox, "-n 2 hrad run case.toml --out out").exits(0);
    let entries = sandbox.stages("out", "assemble");
    assert_eq!(entries.len(), sandbox.archives("matrix").len());
    assert!(entries.iter().all(|entry| entry["cached"] == (entry["shard"] != "2/3")));
}

#[test]
fn an_error_on_one_rank_or_on_all_ends_them_with_one_message() {
    let sandbox = with_trees();
    sandbox.variant("bad", "case", "medium.albedo = 2");
    sandbox.variant("short", "case", "solver.max_iterations = 2");
    assert_eq!(errors(&mpirun(&sandbox, "-n 3 hrad-assemble bad.toml").exits(2).says(&["albedo"])), 1);

    let apart = "-n 1 hrad-assemble case.toml --shard 1/2 : -n 1 hrad-assemble case.toml --shard 2/2";
    assert_eq!(errors(&mpirun(&sandbox, apart).exits(2).says(&["different matrices"])), 1);

    // A directory in the way of the second rank's first archive, while the first rank is at work.
    sandbox.ok("cp -r cache other; hrad-assemble case.toml --shard 2/2 --band 0 --cache other");
    let blocked =
        sandbox.files("other", "matrix", "2of2.hrad")[0].replace("other", "cache").replace(".hrad", ".partial");
    sandbox.ok(&format!("mkdir {blocked}"));
    assert_eq!(errors(&mpirun(&sandbox, "-n 2 hrad-assemble case.toml").exits(1).says(&["rank 1"])), 1);
    sandbox.ok(&format!("rmdir {blocked}"));

    mpirun(&sandbox, "-n 2 hrad-assemble case.toml").exits(0);
    assert_eq!(errors(&mpirun(&sandbox, "-n 2 hrad-solve short.toml --out out").exits(3)), 1);
    let victim = &sandbox.files("cache", "matrix", "2of2.hrad")[0];
    sandbox.edit(victim, |bytes| bytes[200] ^= 1);
    let refusal = mpirun(&sandbox, "-n 2 hrad-solve case.toml --out out").exits(1).says(&["rank 1", victim]);
    assert_eq!(errors(&refusal), 1);
    mpirun(&sandbox, "-n 2 hrad run case.toml --out out").exits(0).says(&["rebuilding"]);
}
