//! The scenarios under `pipelines/`.

use std::fs;

use crate::ckd::Definition;
use crate::support::{Sandbox, root};

#[test]
fn every_shipped_scenario_passes_the_check() {
    let sandbox = Sandbox::new();
    // Stand-ins for the authors' files: formats are told from the content.
    sandbox.write("data/geminitransmittance.txt", "0.1 0.2\n0.3 0.9\n1 0\n");
    sandbox.write("data/chamonix_surf.meshb", "ncols 2\nnrows 2\nxllcenter -1\nyllcenter -4\ncellsize 5\n0 0\n0 0\n");
    let rayleigh = [("lw", None), ("sw", Some([1e-5; 3]))];
    for (kind, rayleigh) in rayleigh {
        sandbox.write(
            &format!("data/ecckd-{kind}.nc"),
            Definition { air: [1e-4; 3], rayleigh, ..Definition::default() }.bytes(),
        );
    }

    let folders = fs::read_dir(root().join("pipelines")).unwrap().flatten();
    let files = folders.flat_map(|folder| fs::read_dir(folder.path()).into_iter().flatten().flatten());
    let paths = files.map(|file| file.path()).filter(|path| path.extension().is_some_and(|end| end == "toml"));
    // That case is nothing but a mesh file.
    let scenarios: Vec<_> = paths.filter(|path| !path.ends_with("chamonix-31k.toml")).collect();
    assert!(scenarios.len() > 50);
    for path in scenarios {
        let text = format!("extends = '{}'\n", path.display());
        let own = fs::read_to_string(&path).unwrap();
        // Coarse meshes keep this quick; regions and solids keep their size on any.
        let mesh = if own.contains("[mesh.terrain]") || path.parent().unwrap().ends_with("chamonix") {
            "mesh.terrain.cells = [4, 4]"
        } else if own.contains("[mesh]\nfile") {
            ""
        } else {
            "mesh.box.cells = [3, 3, 3]"
        };
        sandbox.write("case.toml", format!("{text}{mesh}\n"));
        let run = sandbox.run("DATA=data hrad check case.toml");
        assert_eq!(run.code, Some(0), "{}: {}", path.display(), run.stderr);
    }
}
