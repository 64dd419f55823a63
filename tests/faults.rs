//! Kills, races, decay and full disks, with real processes.

use std::time::Duration;

use crate::support::{Running, Sandbox, wait_until};

/// A sandbox with `long.toml`, whose matrices have enough panels for a run to be caught between two of them.
pub fn with_long_scenario() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.variant("long", "grey", "mesh.box.cells = [18, 18, 10]");
    sandbox
}

/// Starts `line` and freezes it with some of a matrix's panels written, and not all.
pub fn frozen_while_assembling(sandbox: &Sandbox, line: &str) -> Running {
    let size = |file: &String| sandbox.path(file).metadata().map_or(0, |metadata| metadata.len());
    let under_way = || sandbox.files("cache", "matrix", ".partial").iter().map(size).sum::<u64>() > 2_000_000;
    // On a busy machine it may get to the end before the signal does.
    for _ in 0..10 {
        sandbox.ok("rm -rf cache");
        let mut running = sandbox.spawn(line);
        wait_until("panels are written", || under_way() || running.has_ended());
        if !running.has_ended() {
            running.signal("STOP");
            std::thread::sleep(Duration::from_millis(20));
            if under_way() {
                return running;
            }
        }
    }
    panic!("`{line}` was never caught while assembling");
}

#[test]
fn a_killed_run_blocks_nobody_and_is_resumed_to_the_same_bytes() {
    let sandbox = with_long_scenario();
    sandbox.ok("hrad run long.toml --out whole --cache reference");
    drop(frozen_while_assembling(&sandbox, "hrad run long.toml --out out --threads 1"));
    sandbox.ok("hrad cache verify");
    sandbox.run("hrad-solve long.toml --out out").exits(2).says(&["missing"]);
    sandbox.ok("hrad run long.toml --out out").says(&["resuming after"]);
    assert_eq!(sandbox.contents("cache"), sandbox.contents("reference"));
    assert_eq!(sandbox.read("out/probes.csv"), sandbox.read("whole/probes.csv"));
}

#[test]
fn kills_at_any_moment_leave_only_sound_archives_and_whole_results() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run spectral.toml --out out --cache reference");
    let volume = sandbox.contents("out")["volume.vtu"].clone();
    // Ever later, until a run gets through.
    for delay in (0..).map(|step| Duration::from_secs_f64(1e-3 * 1.3_f64.powi(step))) {
        let mut running = sandbox.spawn("hrad run spectral.toml --out out");
        std::thread::sleep(delay);
        if running.has_ended() {
            running.wait().exits(0);
            break;
        }
        drop(running);
        sandbox.ok("hrad cache verify");
        assert_eq!(sandbox.summary("out")["converged"], true);
        assert_eq!(blake3::hash(&std::fs::read(sandbox.path("out/volume.vtu")).unwrap()).to_string(), volume);
    }
    // A kill between a lock and the finding that the archive is there leaves an empty partial file.
    sandbox.ok("hrad cache gc");
    assert_eq!(sandbox.contents("cache"), sandbox.contents("reference"));
}

#[test]
fn a_run_resumes_from_the_finished_bands() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad-mesh spectral.toml; hrad-tree spectral.toml; hrad-assemble spectral.toml --band 0,2");
    sandbox.ok("hrad run spectral.toml --out out");
    for entry in sandbox.stages("out", "assemble") {
        assert_eq!(entry["cached"], entry["band"] == 0 || entry["band"] == 2);
    }
}

#[test]
fn racing_processes_make_each_archive_once() {
    let sandbox = Sandbox::new();
    let outs = ["a", "b", "c", "d"];
    for racer in outs.map(|out| sandbox.spawn(&format!("hrad run spectral.toml --out {out}"))) {
        racer.wait().exits(0);
    }
    for (stage, kind) in [("mesh", "mesh"), ("tree", "tree"), ("assemble", "matrix")] {
        assert_eq!(outs.iter().map(|out| sandbox.made(out, stage)).sum::<usize>(), sandbox.archives(kind).len());
    }
    assert!(outs.iter().all(|out| sandbox.probes(out, "T") == sandbox.probes("a", "T")));
}

#[test]
fn a_waiting_process_uses_the_holders_archive_or_takes_over_when_it_dies() {
    for holder_dies in [false, true] {
        let sandbox = with_long_scenario();
        let holder = frozen_while_assembling(&sandbox, "hrad run long.toml --out first --threads 1");
        let waiter = sandbox.spawn("hrad run long.toml --out second 2>log");
        wait_until("it waits", || sandbox.path("log").exists() && sandbox.read("log").contains("waiting for another"));
        if holder_dies {
            drop(holder);
        } else {
            holder.signal("CONT");
            holder.wait().exits(0);
        }
        waiter.wait().exits(0);
        assert_eq!(sandbox.made("second", "assemble") > 0, holder_dies);
    }
}

#[test]
fn damage_stops_a_single_stage_and_is_repaired_by_run() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run grey.toml --out out");
    let (cache, probes) = (sandbox.contents("cache"), sandbox.read("out/probes.csv"));
    let faults: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes[9] ^= 1,
        |bytes| *bytes.iter_mut().skip(130).step_by(2).nth(100).unwrap() ^= 0x10,
        |bytes| bytes.truncate(bytes.len() - 1),
        Vec::clear,
    ];
    assert_eq!(sandbox.archives("").len(), 5);
    for (archive, fault) in sandbox.archives("").iter().flat_map(|archive| faults.map(|fault| (archive, fault))) {
        sandbox.edit(archive, fault);
        sandbox.run("hrad-solve grey.toml --out out").exits(1).says(&[archive, "damaged"]);
        sandbox.ok("hrad run grey.toml --out out --quiet").says(&[archive, "damaged", "rebuilding"]);
        assert_eq!((sandbox.contents("cache"), sandbox.read("out/probes.csv")), (cache.clone(), probes.clone()));
    }
}

/// Runs `line` with writes failing, as on a full disk, once a file has this many kibibytes.
fn with_little_room(kibibytes: u32, line: &str) -> String {
    format!("trap '' XFSZ; ulimit -f {kibibytes}; {line}")
}

#[test]
fn a_failed_write_leaves_no_archive() {
    let sandbox = with_long_scenario();
    sandbox.ok("hrad-mesh long.toml; hrad-tree long.toml");
    let before = sandbox.contents("cache");
    sandbox.run(&with_little_room(64, "hrad run long.toml --out out")).exits(1).says(&["cannot write cache/matrix-"]);
    assert_eq!(sandbox.contents("cache"), before);
    sandbox.ok("hrad run long.toml --out out");
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_that_is_too_small_is_refused_at_once_and_survived_if_tried() {
    let sandbox = with_long_scenario();
    // A file system of 3 MB that only this command sees: room for the mesh and the trees, but not for a matrix.
    let on_small_disk = |line: &str| {
        let mount = "mkdir -p cache; mount -t tmpfs -o size=3m tmpfs cache";
        sandbox.run(&format!("unshare --map-root-user --mount bash -ec '{mount}; {line}'"))
    };
    if on_small_disk("true").code != Some(0) {
        return eprintln!("skipped: this system does not let a user mount a file system of their own");
    }
    let refusal = on_small_disk("hrad run long.toml --out out").exits(1);
    refusal.says(&["not enough disk space", "free", "--no-space-check"]);
    let attempt = on_small_disk("hrad run long.toml --out out --no-space-check || ls cache").exits(0);
    let left: Vec<&str> = attempt.stdout.lines().map(|name| &name[..4]).collect();
    assert_eq!(left, ["mesh", "tree"]);
    attempt.says(&["No space left"]);
}

#[test]
fn a_failed_run_leaves_earlier_results_whole_and_a_good_one_leaves_none_stale() {
    let sandbox = Sandbox::new();
    sandbox.variant("bad", "grey", "medium.albedo = 2");
    sandbox.write("out/lines.csv", "mine");
    sandbox.ok("hrad run grey.toml --out warm; hrad run spectral.toml --out out");
    let before = sandbox.contents("out");
    sandbox.run("hrad run bad.toml --out out").exits(2);
    sandbox.run(&with_little_room(4, "hrad run grey.toml --out out")).exits(1).says(&["cannot write"]);
    assert_eq!(sandbox.contents("out"), before);

    sandbox.ok("hrad run grey.toml --out out");
    let after = sandbox.contents("out");
    assert!(before.contains_key("spectrum.csv") && !after.contains_key("spectrum.csv"));
    assert_eq!(after["lines.csv"], before["lines.csv"]);
}
