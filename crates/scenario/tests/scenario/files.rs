//! Scenarios that name other files.

use std::fs;

use hrad_scenario::{Axis, Column, Edit, Error, Field, MeshSource, Scenario};
use tempfile::TempDir;

use crate::{BOX, assert_refused};

/// Writes the files into a new folder, and loads the first.
fn load(files: &[(&str, &str)]) -> (Result<Scenario, Error>, TempDir) {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text.replace("BOX\n", BOX)).unwrap();
    }
    (Scenario::load(&folder.path().join(files[0].0)), folder)
}

fn extinction(scenario: &Scenario) -> Field {
    scenario.media(&[("bulk", None)]).unwrap()[0].extinction.clone()
}

const BASE: &str = r#"BOX
medium.extinction = 2
walls.zmin = { temperature = 300, emission = 2.5 }
[spectrum]
file = "gas.txt"
columns = [1, "T"]
axis = "cm^-1"
changes = [{ from_um = 1, to_um = 2, scale = 3 }]
"#;

#[test]
fn extends_merges_tables_replaces_lists_and_keeps_each_path_by_its_file() {
    let variant = "extends = 'common/middle.toml'\nwalls.zmin.temperature = 310\noutput.probes = 'p.csv'";
    let middle = "extends = 'base.toml'\nspectrum.changes = [{ from_um = 14, to_um = 18, set = 1 }]";
    let (scenario, folder) = load(&[
        ("warm.toml", variant),
        ("common/middle.toml", middle),
        ("common/base.toml", BASE),
        ("common/gas.txt", ""),
        ("p.csv", ""),
    ]);
    let scenario = scenario.unwrap();
    let spectrum = scenario.spectrum.as_ref().unwrap();
    assert_eq!(spectrum.file, folder.path().join("common/gas.txt"));
    assert_eq!(scenario.output.probes, Some(folder.path().join("p.csv")));
    assert_eq!((spectrum.axis, &spectrum.columns[1]), (Axis::Wavenumber, &Column::Name("T".into())));
    assert_eq!(spectrum.changes.iter().map(|change| change.edit).collect::<Vec<_>>(), [Edit::Set(1.0)]);
    assert_eq!(scenario.walls(&[("zmin", None)]).unwrap()[0].emission.as_ref().unwrap().constant(), Some(2.5));
    assert_eq!((scenario.name.as_str(), scenario.files.len()), ("warm", 5));
}

#[test]
fn a_variant_may_choose_another_kind_of_mesh() {
    let variant = "extends = 'base.toml'\nmesh.file = 'm.msh'";
    let (scenario, _folder) = load(&[("a.toml", variant), ("base.toml", "BOX\n"), ("m.msh", "")]);
    assert!(matches!(scenario.unwrap().mesh.source, MeshSource::File(_)));
}

#[test]
fn errors_name_the_file_that_holds_the_mistake() {
    let extends = ("a.toml", "extends = 'b.toml'");
    assert_refused(load(&[extends, ("b.toml", "BOX\nmedium.albedo = 2")]).0, "b.toml:2: medium.albedo");
    assert_refused(
        load(&[extends, ("b.toml", "\nextends = './a.toml'")]).0,
        "b.toml:2: extends: the files extend each other in a circle",
    );
    assert_refused(load(&[("a.toml", "extends = 'a.toml'")]).0, "in a circle");
    assert_refused(
        load(&[extends, ("B.TOML", "")]).0.map(drop),
        if cfg!(target_os = "linux") { "did you mean `B.TOML`?" } else { "mesh" },
    );
    assert_refused(
        load(&[("a.toml", "mesh.file = '${HRAD_UNSET}/m.msh'")]).0,
        "set the environment variable HRAD_UNSET",
    );
}

#[test]
fn a_path_may_start_with_a_folder_from_the_environment() {
    let scenario = load(&[("a.toml", "mesh.file = '${CARGO_MANIFEST_DIR}/Cargo.toml'")]).0.unwrap();
    assert_eq!(scenario.mesh.file().unwrap(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml"));
}

#[test]
fn grey_sources_are_refused_in_a_spectral_run() {
    for key in ["regions.a.source = 1", "walls.xmin.intensity = 1"] {
        let variant = format!("extends = 'b.toml'\n{key}");
        assert_refused(load(&[("a.toml", &variant), ("b.toml", BASE), ("gas.txt", "")]).0, "cannot go with [spectrum]");
    }
}

#[test]
fn a_file_saved_on_windows_loads() {
    let (_, folder) = load(&[("données/m.msh", "")]);
    let text = "\u{feff}# Température\r\n[mesh]\r\nfile = 'données\\m.msh'\r\n";
    let path = folder.path().join("s.toml");
    let latin: Vec<u8> = text.chars().skip(1).map(|letter| letter as u8).collect();
    for bytes in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect(), latin] {
        fs::write(&path, bytes).unwrap();
        assert_eq!(Scenario::load(&path).unwrap().mesh.file().unwrap(), folder.path().join("données/m.msh"));
    }
}

#[test]
fn a_table_against_height_is_interpolated_and_keyed_by_its_numbers() {
    let field = |name: &str, table: &str| {
        let text = format!("BOX\nmedium.extinction = {{ table = '{name}' }}");
        load(&[("s.toml", &text), (name, table)]).0.map(|scenario| extinction(&scenario))
    };
    let rising = field("a.csv", "z,k\n0,4\n2,2\n2,1\n3,0.5\n").unwrap();
    let values = [-1.0, 0.5, 2.5, 9.0].map(|z| rising.value([0.0, 0.0, z], [0.0; 3], f64::NAN));
    assert_eq!(values, [4.0, 3.5, 0.75, 0.5]);
    assert_eq!(field("b.txt", "3;0,5\n2;1\n2;2\n0;4\n").unwrap().canonical(), rising.canonical());
    assert_ne!(field("a.csv", "z,k\n0,4\n2,2\n2,1\n3,0.6\n").unwrap().canonical(), rising.canonical());
    assert_refused(field("a.csv", "0 1\n1 -2\n"), "a.csv:2: medium.extinction must not be negative");
    assert_refused(field("a.csv", "0 1\n2 1\n1 1\n3 1\n"), "a.csv:3: the heights turn back");
}

#[test]
fn an_array_goes_through_its_formula() {
    let text = "BOX\nmedium.extinction = { array = 'soot', formula = '2*value + x' }";
    let field = extinction(&load(&[("s.toml", text)]).0.unwrap());
    assert_eq!((field.array(), field.constant()), (Some("soot"), None));
    assert_eq!(field.value([1.0, 0.0, 0.0], [0.0; 3], 3.0), 7.0);
}
