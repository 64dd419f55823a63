//! The README and the pages in `docs/`, each followed from top to bottom in an empty directory.
//!
//! | Block | What is done with it |
//! |---|---|
//! | `sh` | It is run, and must succeed. |
//! | `toml` | It is loaded as a scenario. A fragment is given a mesh first. |
//! | `... file=NAME` | It is also saved, for later blocks. |
//! | `... makes=NAME` | It needs another program, so `tests/fixtures/NAME` stands in for what it makes; for netCDF, a made-up gas does. |
//! | `... untested`, `console` and the rest | Nothing. |

use std::fs;
use std::path::{Path, PathBuf};

use hrad_scenario::Scenario;

use crate::ckd::Definition;
use crate::support::{Sandbox, root};

const SOME_MESH: &str = "\n[mesh.box]\nmin = [0, 0, 0]\nmax = [1, 1, 1]\ncells = [2, 2, 2]\n";

struct Block {
    line: usize,
    /// The words after the opening fence; the first is the language.
    info: Vec<String>,
    text: String,
}

impl Block {
    fn option(&self, prefix: &str) -> Option<&str> {
        self.info.iter().find_map(|word| word.strip_prefix(prefix))
    }
}

/// A page's fenced blocks, and its text outside them.
fn parse(page: &Path) -> (Vec<Block>, String) {
    let (mut blocks, mut prose, mut open) = (Vec::new(), String::new(), None::<Block>);
    let text = fs::read_to_string(page).unwrap_or_else(|error| panic!("{}: {error}", page.display()));
    for (index, line) in text.lines().enumerate() {
        match (line.trim_start().strip_prefix("```"), &mut open) {
            (Some(_), Some(_)) => blocks.extend(open.take()),
            (Some(info), None) => {
                let info = info.split_whitespace().map(str::to_owned).collect();
                open = Some(Block { line: index + 1, info, text: String::new() });
            }
            (None, Some(block)) => block.text += &format!("{line}\n"),
            (None, None) => prose += &format!("{line}\n"),
        }
    }
    assert!(open.is_none(), "{}: a block is never closed", page.display());
    (blocks, prose)
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|end| end == "md")).chain([root().join("README.md")]).collect()
}

/// Returns the directory as the page leaves it.
fn follow(page: &Path) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("rm ./*");
    for block in parse(page).0.iter().filter(|block| block.option("untested").is_none()) {
        let place = format!("{}:{}", page.display(), block.line);
        if let Some(name) = block.option("file=") {
            sandbox.write(name, &block.text);
        }
        if let Some(name) = block.option("makes=") {
            let made_up = Definition { h2o: [1e-4, 0.0, 1e-3], co2: [0.0, 2e-4, 0.0], ..Definition::default() };
            let fixture = || fs::read(root().join("tests/fixtures").join(name)).unwrap();
            sandbox.write(name, if name.ends_with(".nc") { made_up.bytes() } else { fixture() });
        }
        match block.info.first().map(String::as_str) {
            Some("sh") => {
                let run = sandbox.run(&format!("set -o pipefail\n{}", block.text));
                assert_eq!(run.code, Some(0), "{place}:\n{}{}", run.stdout, run.stderr);
            }
            Some("toml") => {
                let gives_mesh = |line: &str| ["[mesh", "mesh.", "extends"].iter().any(|start| line.starts_with(start));
                let text = block.text.clone() + if block.text.lines().any(gives_mesh) { "" } else { SOME_MESH };
                let path = sandbox.path(block.option("file=").unwrap_or("fragment.toml"));
                Scenario::parse(&text, &path).unwrap_or_else(|error| panic!("{place}: {error}"));
            }
            _ => {}
        }
    }
    sandbox
}

#[test]
fn commands_run_and_scenarios_load() {
    for page in pages().iter().filter(|page| !page.ends_with("tutorial.md")) {
        follow(page);
    }
}

#[test]
fn the_tutorial_ends_as_it_says() {
    let sandbox = follow(&root().join("docs/tutorial.md"));
    let table = sandbox.read("sweep/mean-differences.csv");
    let rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let warming: Vec<f64> = rows.filter(|row| row[2] == "ground").map(|row| row[3].parse().unwrap()).collect();
    assert!(warming.len() == 3 && warming[0] > 0.0 && warming.is_sorted(), "{table}");
    assert_eq!(sandbox.made("sweep/co2-2", "assemble"), 0);
    assert_eq!(sandbox.summary("yard/yard")["converged"], true);
    let table = sandbox.read("doubled/mean-differences.csv");
    assert!(table.lines().nth(1).unwrap().split(',').nth(8).unwrap().parse::<f64>().unwrap() > 0.0, "{table}");
    assert!(sandbox.path("winter/ground.tif").exists() && sandbox.read("winter/series.csv").lines().count() == 20);
}

#[test]
fn links_lead_to_files() {
    for page in pages() {
        let prose = parse(&page).1;
        let targets = prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(page.parent().unwrap().join(target).exists(), "{}: no {target}", page.display());
        }
    }
}
