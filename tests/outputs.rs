//! A run replaces what an earlier run wrote, and nothing else.

use crate::support::Sandbox;

/// Makes results look as version 0.1.0 left them.
fn as_released(out: &str) -> String {
    format!("find {out} -name .hrad-results -delete; find {out} -name walls.csv -delete")
}

#[test]
fn a_users_file_in_the_way_is_refused_before_any_work() {
    for name in ["probes.csv", "spectrum.csv", "report.html", "summary.json", "volume.vtu"] {
        let sandbox = Sandbox::new();
        sandbox.write(&format!("out/{name}"), "mine");
        sandbox.run("hrad run spectral.toml --out out").exits(2).says(&[name, "not a result of an earlier run"]);
        assert_eq!((sandbox.contents("out").len(), sandbox.archives("").len()), (1, 0));
    }
    let sandbox = Sandbox::new();
    sandbox.write("out/spectral/spectrum.csv", "mine");
    sandbox.run("hrad run grey.toml spectral.toml --out out").exits(2).says(&["out/spectral/spectrum.csv"]);
}

#[test]
fn a_users_file_beside_the_results_stays_whatever_its_time() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run grey.toml --out out");
    let names = ["spectrum.csv", "lines.csv", "walls.csv"];
    names.iter().for_each(|name| sandbox.write(&format!("out/{name}"), "mine"));
    sandbox.ok("touch -r out/report.html out/*; hrad run grey.toml --out out").says(&["hrad-walls.csv"]);
    assert!(names.iter().all(|name| sandbox.read(&format!("out/{name}")) == "mine"));
    assert!(sandbox.read("out/hrad-walls.csv").starts_with("name,area,"));
}

#[test]
fn an_edited_result_is_kept_and_a_copied_one_is_replaced() {
    let sandbox = Sandbox::new();
    sandbox.ok("hrad run spectral.toml --out first; cp -r first out; echo note >> out/probes.csv");
    let edited = sandbox.read("out/probes.csv");
    sandbox.ok("hrad run grey.toml --out out").says(&["kept as out/probes.kept-1.csv"]);
    assert_eq!(sandbox.read("out/probes.kept-1.csv"), edited);
    assert_eq!(sandbox.files("out", "", ".csv"), ["out/probes.csv", "out/probes.kept-1.csv", "out/walls.csv"]);
}

#[test]
fn results_without_a_manifest_are_known_by_their_time_and_content() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("hrad run spectral.toml --out out; {}", as_released("out")));
    sandbox.write("out/lines.csv", "mine");
    sandbox.ok("touch -r out/report.html out/lines.csv; hrad run grey.toml --out out");
    assert_eq!(sandbox.files("out", "", ".csv"), ["out/lines.csv", "out/probes.csv", "out/walls.csv"]);

    let study = "hrad run grey.toml spectral.toml --out study";
    sandbox.ok(&format!("{study}; {}; {study}", as_released("study")));
    assert_eq!(sandbox.ok("find out study -name '*kept*'").stdout, "");
}

#[test]
fn what_another_node_is_staging_is_left_alone() {
    let sandbox = Sandbox::new();
    let staged = "out/.hrad-staging-0123456789abcdef-2000000000-00000001/probes.csv";
    sandbox.write(staged, "theirs");
    sandbox.ok("hrad run grey.toml --out out");
    assert_eq!(sandbox.read(staged), "theirs");
}
