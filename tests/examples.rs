//! The scenarios under `pipelines/`, and the checker of `make validate`.

use std::fs;

use crate::support::{Sandbox, root};

#[test]
fn every_shipped_scenario_passes_the_check() {
    let sandbox = Sandbox::new();
    // Stand-ins for the authors' files: formats are told from the content.
    sandbox.write("data/geminitransmittance.txt", "0.1 0.2\n0.3 0.9\n1 0\n");
    sandbox.write("data/chamonix_surf.meshb", "ncols 2\nnrows 2\nxllcenter -1\nyllcenter -4\ncellsize 5\n0 0\n0 0\n");

    let folders = fs::read_dir(root().join("pipelines")).unwrap().flatten();
    let files = folders.flat_map(|folder| fs::read_dir(folder.path()).into_iter().flatten().flatten());
    let paths = files.map(|file| file.path()).filter(|path| path.extension().is_some_and(|end| end == "toml"));
    // That case is nothing but a mesh file.
    let scenarios: Vec<_> = paths.filter(|path| !path.ends_with("chamonix-31k.toml")).collect();
    assert!(scenarios.len() > 30);
    for path in scenarios {
        let text = format!("extends = '{}'\n", path.display());
        let on_terrain = path.parent().unwrap().ends_with("chamonix");
        // Coarse meshes keep this quick; regions and solids keep their size on any.
        let mesh = if on_terrain { "mesh.terrain.cells = [4, 4]" } else { "mesh.box.cells = [3, 3, 3]" };
        sandbox.write("case.toml", format!("{text}{mesh}\n"));
        let run = sandbox.run("DATA=data hrad check case.toml");
        assert_eq!(run.code, Some(0), "{}: {}", path.display(), run.stderr);
    }
}

#[test]
fn the_checker_passes_right_values_fails_wrong_ones_and_skips_absent_data() {
    let sandbox = Sandbox::new();
    let cavity = "extends = '../../grey.toml'\nwalls.default.temperature = 300\n";
    for (name, value) in [("right", 300.0), ("wrong", 300.3)] {
        sandbox.write(&format!("cases/a/{name}.toml"), format!("{cavity}output.probes = '{name}.csv'\n"));
        sandbox
            .write(&format!("cases/a/{name}.csv"), format!("x,y,z,quantity,value,tolerance\n1,1,0.5,T,{value},0.1\n"));
    }
    sandbox.write("cases/a/terrain.toml", "mesh.file = \"${DATA}/absent.msh\"\n");
    sandbox.write("cases/a/terrain.csv", "");

    let validate = format!("python3 '{}' --cases cases", root().join("pipelines/validate/validate.py").display());
    sandbox.ok(&format!("{validate} right terrain")).says(&["All 1 cases", "needs absent.msh"]);
    sandbox.run(&validate).exits(1).says(&["wrong: T at (1, 1, 0.5) is 300, not 300.3", "1 checks failed"]);
    sandbox.run(&format!("{validate} misspelt")).exits(2).says(&["no case starts with"]);
}
