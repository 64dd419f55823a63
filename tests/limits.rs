//! Little memory, and old tools.

use crate::support::{Sandbox, root};

#[cfg(target_os = "linux")]
#[test]
fn a_job_that_cannot_fit_is_refused_with_its_estimate() {
    let sandbox = Sandbox::new();
    sandbox.variant("huge", "grey", "mesh.box.cells = [300, 300, 300]");
    for (flag, line) in
        [("-v", "hrad run huge.toml --out out"), ("-v", "hrad-mesh huge.toml"), ("-d", "hrad check huge.toml")]
    {
        let refusal = sandbox.run(&format!("ulimit {flag} 3000000; {line} --threads 1")).exits(1);
        refusal.says(&["huge.toml", "not enough memory", "an estimated", &format!("`ulimit {flag}` allows 3.1 GB")]);
    }
    let anyway = sandbox.run("ulimit -v 500000; hrad-mesh huge.toml --threads 1 --no-memory-check").exits(1);
    anyway.says(&["not enough memory: a request"]);
    sandbox.ok("ulimit -v 3000000; hrad run grey.toml --out out --threads 1");
}

#[cfg(target_os = "linux")]
#[test]
fn matrices_count_only_against_a_limit_on_addresses() {
    let sandbox = Sandbox::new();
    sandbox.variant("large", "spectral", "mesh.box.cells = [50, 50, 35]\nspectrum.ladder = 2");
    let check = |flag: &str| sandbox.ok(&format!("ulimit {flag} 1800000; hrad check large.toml --threads 1"));
    check("-v").says(&["not enough memory", "with the archives that it maps"]);
    assert!(!check("-d").stderr.contains("not enough memory"));
    sandbox.run("ulimit -v 1800000; hrad run large.toml --out out --threads 1").exits(1).says(&["not enough memory"]);
    assert!(sandbox.archives("matrix").is_empty());
}

#[test]
fn make_and_the_scripts_use_nothing_that_macos_lacks() {
    let pipelines = std::fs::read_dir(root().join("pipelines")).unwrap().flatten();
    let files = pipelines.flat_map(|folder| std::fs::read_dir(folder.path()).into_iter().flatten().flatten());
    let is_script = |path: &std::path::PathBuf| {
        path.extension().is_some_and(|end| ["mk", "sh", "sbatch"].iter().any(|it| end == *it))
    };
    let newer_make = ["$(file ", "$(intcmp ", "$(let ", ".ONESHELL", "::=", "\nundefine ", "&:"];
    let newer_shell =
        ["declare -A", "mapfile", "readarray", ",,}", "^^}", "|&", "&>>", "[[ -v", "realpath ", "xargs -r"];
    for path in files.map(|file| file.path()).filter(is_script).chain([root().join("Makefile")]) {
        let text = std::fs::read_to_string(&path).unwrap();
        for word in newer_make.iter().chain(&newer_shell) {
            assert!(!text.contains(word), "{} has `{word}`", path.display());
        }
    }
}
