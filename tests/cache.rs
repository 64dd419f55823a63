//! `hrad cache`, and caches that are read-only or in use.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;

use crate::faults::{frozen_while_assembling, with_long_scenario};
use crate::support::{Finished, Sandbox, programs, wait_until};

#[test]
fn list_and_verify_tell_what_is_there() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad cache list; hrad cache verify; hrad cache gc").says(&["0 files"]);
    sandbox.ok("hrad run grey.toml --out out");
    sandbox.ok("hrad cache list").says(&["mesh", "tree", "rows vertices", "rows walls", "5 files"]);
    sandbox.ok("hrad cache verify").says(&["5 archives sound"]);

    let victim = &sandbox.archives("matrix")[0];
    sandbox.edit(victim, |bytes| bytes[1000] ^= 1);
    sandbox.run("hrad cache verify").exits(1).says(&[victim, "4 archives sound"]);
    sandbox.run("hrad-assemble grey.toml").exits(1).says(&[victim]);
    sandbox.ok("hrad cache verify --remove; hrad-assemble grey.toml; hrad cache verify").says(&["5 archives sound"]);
}

#[test]
fn gc_goes_by_last_use_and_size_and_leaves_other_files() {
    let sandbox = Sandbox::new();
    let foreign = ["cache/notes.txt", "cache/matrix-mine.hrad", "cache/folder/inner.partial"];
    foreign.iter().for_each(|file| sandbox.write(file, "mine"));
    sandbox.ok("hrad run grey.toml --out out");
    let of_grey = sandbox.archives("");
    sandbox.ok("hrad run spectral.toml --out out; touch -d '40 days ago' cache/* cache/folder/*");
    let all = sandbox.archives("");
    // A run counts as a use, and looking after the cache does not.
    sandbox.ok("hrad run grey.toml --out out; hrad cache list; hrad cache verify");

    sandbox.ok("hrad cache gc; hrad cache gc --older-than 50d --max-size 1GB");
    sandbox.ok("hrad cache gc --older-than 30d --dry-run").says(&["would remove cache/matrix-"]);
    assert_eq!(sandbox.archives(""), all);
    sandbox.ok("hrad cache gc --older-than 30d");
    assert_eq!(sandbox.archives(""), of_grey);
    sandbox.ok("hrad cache gc --max-size 0");
    assert_eq!(sandbox.archives(""), ["cache/matrix-mine.hrad"]);
    assert!(foreign.iter().all(|file| sandbox.read(file) == "mine"));
}

#[test]
fn gc_spares_a_running_assembly_and_clears_a_dead_one() {
    let sandbox = with_long_scenario();
    let running = frozen_while_assembling(&sandbox, "hrad run long.toml --out out --threads 1");
    let files = sandbox.files("cache", "", "");
    sandbox.ok("hrad cache gc --max-size 0").says(&["in use"]);
    assert_eq!(sandbox.files("cache", "", ""), files);
    drop(running);
    sandbox.ok("hrad cache gc");
    assert!(sandbox.files("cache", "", ".partial").is_empty() && sandbox.archives("mesh").len() == 1);
}

#[test]
fn gc_never_breaks_a_running_solve() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run spectral.toml --out before");
    // Holding the lock of the probes' archives keeps the solve waiting, with its matrices mapped.
    let probes = sandbox.archives("probes");
    let lock = |archive: &String| {
        std::fs::remove_file(sandbox.path(archive)).unwrap();
        let partial = std::fs::File::create(sandbox.path(archive).with_extension("partial")).unwrap();
        partial.lock().unwrap();
        partial
    };
    let locks: Vec<_> = probes.iter().map(lock).collect();
    let archives = sandbox.archives("");
    let solve = sandbox.spawn("hrad-solve spectral.toml --out out 2>log");
    wait_until("it waits", || sandbox.path("log").exists() && sandbox.read("log").contains("waiting for another"));
    sandbox.ok("hrad cache gc --max-size 0");
    assert_eq!(sandbox.archives(""), archives);
    drop(locks);
    solve.wait().exits(0);
    assert_eq!(sandbox.read("out/probes.csv"), sandbox.read("before/probes.csv"));
}

#[test]
fn a_read_only_cache_serves_what_it_has_and_run_makes_the_rest_aside() {
    let sandbox = Sandbox::new();
    sandbox.write("moved.csv", "x,y,z\n0.3,0.3,0.3\n");
    sandbox.variant("moved", "grey", "output.probes = 'moved.csv'");
    sandbox.ok("hrad run grey.toml --out expected");
    let copy = format!("cp '{0}/hrad' '{0}/hrad-solve' '{0}/hrad-assemble' .", programs().display());
    sandbox.ok(&format!("{copy}; chmod -R a+rwX .; chmod -R a-w cache"));
    let before = sandbox.contents("cache");
    let run = |line: &str| {
        let mut command = sandbox.command(line);
        // Permissions do not bind root.
        if sandbox.path("cache").metadata().unwrap().uid() == 0 {
            command.uid(65_534).gid(65_534).env("TMPDIR", sandbox.path(""));
        }
        Finished::from(command.output().unwrap())
    };

    assert_eq!(run("./hrad run grey.toml --out out --quiet").exits(0).stderr, "");
    assert_eq!(sandbox.read("out/probes.csv"), sandbox.read("expected/probes.csv"));
    run("./hrad-solve moved.toml --out out").exits(0);
    run("./hrad run spectral.toml --out out").exits(0).says(&["read-only", "for this run only"]);
    run("./hrad-assemble spectral.toml").exits(1).says(&["read-only"]);
    assert_eq!(sandbox.contents("cache"), before);
    sandbox.ok("chmod u+w cache");
}
