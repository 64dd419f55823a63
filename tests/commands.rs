//! The command line: refusals, exit codes, `init`, `check` and what is printed.

use crate::support::{Sandbox, root};

const PROGRAMS: [&str; 5] = ["hrad", "hrad-mesh", "hrad-tree", "hrad-assemble", "hrad-solve"];

#[test]
fn bad_input_is_refused_with_its_cause_before_any_assembly() {
    let sandbox = Sandbox::new();
    sandbox.write("outside.csv", "x,y,z\n1,1,0.5\n1,1,7\n");
    let cases: [(&str, &[&str]); 9] = [
        ("medium.extintion = 1", &["bad.toml", "extintion", "extinction"]),
        ("walls.roof.mirror = 1", &["bad.toml", "roof", "zmax"]),
        ("regions.core.extinction = 1", &["bad.toml", "core", "bulk"]),
        ("medium.extinction = '0.5 - z'", &["bad.toml", "extinction"]),
        ("medium.extinction = nan", &["bad.toml", "extinction"]),
        ("medium.source = 'ln(z - 2)'", &["bad.toml", "source"]),
        ("walls.xmin = { mirror = 0.7, diffuse = 0.7 }", &["bad.toml", "xmin", "diffuse"]),
        ("mesh.box.cells = [100000, 100000, 100000]", &["bad.toml", "limit"]),
        ("output.probes = 'outside.csv'", &["outside.csv", "outside"]),
    ];
    for (change, words) in cases {
        sandbox.variant("bad", "grey", change);
        sandbox.run("hrad run grey.toml bad.toml --out out").exits(2).says(words);
        sandbox.run("hrad check bad.toml").exits(2).says(words);
    }
    sandbox.write("cut.mesh", "MeshVersionFormatted 2\nDimension 3\nVertices\n4\n0 0 0 0\n");
    for file in ["cut.mesh", "absent.msh"] {
        sandbox.write("bad.toml", format!("mesh.file = '{file}'\nmedium.extinction = 1"));
        sandbox.run("hrad-mesh bad.toml").exits(2).says(&[file]);
    }
    sandbox.run("hrad run absent.toml --out out").exits(2).says(&["absent.toml"]);
    sandbox.run("hrad run grey.toml --out probes.csv").exits(2).says(&["cannot write results to probes.csv"]);
    sandbox.run("hrad run grey.toml --out .").exits(2).says(&["probes.csv", "input"]);
    sandbox.run("hrad run grey.toml grey.toml --out out").exits(2).says(&["rename"]);
    for line in ["hrad", "hrad run grey.toml", "hrad run grey.toml --out out --threads 0", "hrad init castle"] {
        sandbox.run(line).exits(2);
    }
    assert!(sandbox.files("cache", "matrix", "").is_empty() && !sandbox.path("out").exists());
}

#[test]
fn a_run_that_does_not_converge_says_so_and_exits_3() {
    let sandbox = Sandbox::new();
    sandbox.variant("short", "grey", "solver.max_iterations = 2");
    sandbox.run("hrad run short.toml --out out --quiet").exits(3).says(&["did not converge", "max_iterations"]);
    let summary = sandbox.summary("out");
    assert_eq!((&summary["converged"], &summary["iterations"]), (&false.into(), &2.into()));
}

#[test]
fn check_prints_the_plan_and_writes_nothing() {
    let sandbox = Sandbox::new();
    let plan = ["bulk", "zmin", "mirror 0.8", "band 2", "κh", "estimated size"];
    sandbox.ok("hrad check spectral.toml").says(&plan).says(&["to assemble"]);
    assert!(!sandbox.path("cache").exists());
    sandbox.ok("hrad run spectral.toml --out out");
    let warm = sandbox.ok("hrad check spectral.toml").says(&plan).says(&["cached"]);
    assert!(!warm.stdout.contains("to assemble") && !warm.stdout.contains("to make"));
}

#[test]
fn init_writes_valid_examples_and_overwrites_nothing() {
    let sandbox = Sandbox::new();
    for name in ["valley", "kobayashi", "furnace", "flue-gas", "alps"] {
        sandbox.ok(&format!("hrad init {name} {name}")).says(&[&format!("hrad run {name}/{name}.toml")]);
        sandbox.ok(&format!("diff -r {name} '{}/crates/hrad/examples-data/{name}'", root().display()));
        sandbox.ok(&format!("hrad check {name}/{name}.toml; hrad init {name} {name}"));
    }
    sandbox.write("furnace/furnace.toml", "mine");
    sandbox.ok("rm furnace/*.csv");
    let before = sandbox.contents("furnace");
    sandbox.run("hrad init furnace").exits(2).says(&["furnace.toml", "exists"]);
    assert_eq!(sandbox.contents("furnace"), before);
}

#[test]
fn every_program_has_help_version_and_completions() {
    let sandbox = Sandbox::new();
    for program in PROGRAMS {
        sandbox.ok(&format!("{program} --help")).says(&["Example", "--cache", "--threads", "--quiet"]);
        sandbox.ok(&format!("{program} --version")).says(&[&format!("{program} {}", env!("CARGO_PKG_VERSION"))]);
        sandbox.ok(&format!("source <(hrad completions bash); complete -p {program}"));
    }
    for shell in ["zsh", "fish"] {
        sandbox.ok(&format!("hrad completions {shell}")).says(&["hrad-assemble", "shard"]);
    }
}

#[test]
fn a_log_gets_plain_lines_quiet_gets_none_and_a_closed_pipe_does_no_harm() {
    let sandbox = Sandbox::new();
    let logged = sandbox.ok("hrad run grey.toml --out out").says(&["of disk", "of memory", "converged", "report.html"]);
    assert!(!logged.stderr.contains(['\r', '\x1b']));
    let quiet = sandbox.ok("hrad run grey.toml --out out --quiet --cache other");
    assert_eq!(quiet.stdout + &quiet.stderr, "");

    for line in ["hrad cache list", "hrad run grey.toml --out piped"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert!(sandbox.command(line).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().success());
    }
    assert!(sandbox.path("piped/summary.json").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_progress_bar() {
    let sandbox = Sandbox::new();
    sandbox.ok("TERM=xterm script -qec 'hrad run grey.toml --out out' /dev/null").says(&["░", "%", "\x1b["]);
}
