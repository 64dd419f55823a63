//! What the keys of one file give, and how mistakes in them are reported.

use hrad_scenario::{Angular, MeshSource, Method, Scenario, Temperature};
use proptest::prelude::*;

use crate::{BOX, assert_refused, boxed};

const FULL: &str = r#"
[mesh]
scale = 2
walls = [{ name = "door", where = "nx > 0.5 and z < 1" }]
[mesh.box]
min = [0, 0, 0]
max = [6, 10, 6]
cells = [3, 5.0, 3]
regions = [{ name = "void", min = [0, 2, 0], max = [2, 10, 2] }]
[medium]
extinction = "0.5*(1 - z/20)"
albedo = 0.25
[regions]
void = { extinction = 1e-4, temperature = 0 }
[walls]
default.diffuse = 0.1
xmin.mirror = 1
5 = { temperature = 300, emission = "2.5*nz", angular = "cosine" }
door.temperature = "equilibrium"
[solver]
method = "monotone"
reflections = 1
[output]
lines = [{ from = [0, 0, 0], to = [0, 0, 1], points = 3 }]
"#;

fn parse(text: &str) -> Result<Scenario, hrad_scenario::Error> {
    Scenario::parse(text, "s.toml".as_ref())
}

#[test]
fn regions_inherit_the_medium_and_only_unlisted_walls_take_the_default() {
    let scenario = parse(FULL).unwrap();
    assert!(matches!(&scenario.mesh.source, MeshSource::Box(grid) if grid.cells == [3, 5, 3]));
    assert_eq!((scenario.solver.method, scenario.solver.reflections), (Method::Monotone, Some(1)));
    assert_eq!(scenario.output.lines[0].positions(), [[0.0; 3], [0.0, 0.0, 0.5], [0.0, 0.0, 1.0]]);

    let media = scenario.media(&[("bulk", None), ("void", None)]).unwrap();
    assert_eq!(media[0].extinction.value([0.0, 0.0, 10.0], [0.0; 3], 0.0), 0.25);
    assert!(matches!(media[0].temperature, Temperature::Equilibrium));
    assert_eq!((media[1].extinction.constant(), media[1].albedo.constant()), (Some(1e-4), Some(0.25)));

    let walls = scenario.walls(&[("xmin", None), ("floor", Some(5)), ("door", None), ("roof", Some(6))]).unwrap();
    let reflectances: Vec<_> = walls.iter().map(|wall| (wall.mirror, wall.diffuse.constant().unwrap())).collect();
    assert_eq!(reflectances, [(1.0, 0.0), (0.0, 0.0), (0.0, 0.0), (0.0, 0.1)]);
    assert_eq!(walls[1].angular, Angular::Cosine);
    assert_eq!(walls[1].emission.as_ref().unwrap().value([0.0; 3], [0.6, 0.0, 0.8], 0.0), 2.0);
    assert!(matches!(walls[2].temperature, Some(Temperature::Equilibrium)));
}

#[test]
fn unknown_names_list_those_that_exist() {
    let scenario = boxed("walls.grund.mirror = 1\nregions.7.albedo = 1").unwrap();
    assert_refused(
        scenario.walls(&[("ground", Some(5)), ("top", None)]),
        "s.toml:2: walls.grund: the mesh has no wall `grund` (did you mean `ground`?); its walls are `ground` or `5`, `top`",
    );
    assert_refused(
        scenario.media(&[("1", Some(1))]),
        "s.toml:3: regions.7: the mesh has no region `7`; its regions are `1`",
    );
    let twice = boxed("walls.5.mirror = 1\nwalls.ground.diffuse = 1").unwrap();
    assert_refused(twice.walls(&[("ground", Some(5))]), "the same wall as `5`");
}

#[test]
fn mistakes_name_the_line_the_key_and_the_cause() {
    for (text, expected) in [
        ("[medium]\n\nextintion = 1", "s.toml:4: medium.extintion: unknown key (did you mean `extinction`?)"),
        ("[wall]", "s.toml:2: wall: unknown key (did you mean `walls`?)"),
        ("walls.a.specular = 1", "did you mean `mirror`?"),
        ("[solver]\nextends = 'a'", "goes at the top"),
        ("solver.scale = 2", "`scale` goes in [mesh]"),
        ("medium.extinction = -1", "s.toml:2: medium.extinction: must not be negative, but is -1"),
        ("medium.extinction = '1 - 2'", "must not be negative"),
        ("medium.extinction = inf", "must be a finite number"),
        ("medium.source = nan", "must be a finite number"),
        ("regions.a.albedo = 1.5", "regions.a.albedo: must be from 0 to 1"),
        ("medium.extinction = 'nz'", "only on walls"),
        ("medium.extinction = true", "expected a number, or an expression"),
        ("medium.temperature = 'equilibrum'", "did you mean \"equilibrium\"?"),
        ("walls.a = { mirror = 0.6, diffuse = 0.5 }", "mirror + diffuse is 0.6 + 0.5, above 1"),
        ("walls.a = { temperature = 300, intensity = 1 }", "exclude each other"),
        ("walls.a.emission = 0.5", "needs a `temperature`"),
        ("walls.a.angular = 'cosin'", "did you mean `cosine`?"),
        ("walls.a = 300", "expected a table"),
        ("solver.tolerance = 0", "must be from 1e-7 to 0.5"),
        ("solver.reflections = 1.5", "expected a whole number"),
        ("mesh.scale = 0", "must be above 0"),
        ("mesh.file = 'a.msh'", "exclude each other"),
        ("output.lines = [{ from = [0, 0], to = [1, 1, 1] }]", "output.lines[1].from: expected a list of 3"),
        ("medium.extinction = 0,5", "decimal point"),
        ("medium.extinction = 2*z", "in quotes"),
        ("medium.extinction\u{a0}= 1", "no-break"),
        ("output.probes = \"data\\points.csv\"", "single quotes"),
        ("output.probes = \"data\\new.csv\"", "single quotes"),
    ] {
        assert_refused(boxed(text), expected);
    }
    assert_refused(parse(""), "s.toml: mesh: one of `file`, `box`, `terrain` is needed");
    assert_refused(parse(&BOX.replace("max = [1, 1", "max = [1, 0")), "along y it is 0");
    assert_refused(parse(&BOX.replace("[2, 2, 2]", "[2, 0, 2]")), "mesh.box.cells[2]: must be from 1");
    for deep in ["a = ".to_owned() + &"[".repeat(100_000), "a.".repeat(100_000) + "a = 1"] {
        assert_refused(parse(&deep), "not valid TOML");
    }
}

#[test]
fn fields_are_checked_where_they_are_evaluated() {
    let scenario = boxed("medium.extinction = '1 - z'\nwalls.a = { mirror = 0.7, diffuse = 'x' }").unwrap();
    let extinction = &scenario.media(&[("bulk", None)]).unwrap()[0].extinction;
    assert_eq!(extinction.check(0.5, [0.0, 0.0, 0.5]), Ok(0.5));
    let expected = "s.toml:2: medium.extinction: must not be negative, but is -1 at (0, 0, 2)";
    assert_refused(extinction.check(-1.0, [0.0, 0.0, 2.0]), expected);

    let wall = scenario.walls(&[("a", None)]).unwrap()[0];
    assert_eq!(wall.absorptance(0.3, [0.3, 0.0, 0.0]), Ok(0.0));
    assert_refused(wall.absorptance(0.4, [0.4, 0.0, 0.0]), "0.7 + 0.4 at (0.4, 0, 0), above 1");
}

#[test]
fn a_missing_extinction_is_zero_with_a_warning() {
    let scenario = boxed("").unwrap();
    assert_eq!(scenario.media(&[("bulk", None)]).unwrap()[0].extinction.constant(), Some(0.0));
    assert!(scenario.warnings[0].contains("no `extinction`"));
    assert!(boxed("medium.extinction = 0").unwrap().warnings.is_empty());
}

#[test]
fn the_mesh_key_follows_every_setting_and_nothing_else() {
    let key = |from, to| parse(&FULL.replace(from, to)).unwrap().mesh.canonical();
    let original = key("", "");
    for (from, to) in [("scale = 2", "scale = '4/2' # twice"), ("nx > 0.5", "nx>.5"), ("0.25", "0.5")] {
        assert_eq!(key(from, to), original);
    }
    for (from, to) in
        [("scale = 2", ""), ("z < 1", "z < 2"), ("5.0", "10"), ("2, 10, 2", "2, 8, 2"), ("regions = ", "solids = ")]
    {
        assert_ne!(key(from, to), original);
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_scenario_loads_or_names_a_line_of_it(
        edits in prop::collection::vec((0..FULL.len() - 12, 0..4usize, r#"[-=\[\]{}"',.\n#0-9ez]{0,2}|1e308|nan"#), 1..4),
    ) {
        let mut text = FULL.to_owned();
        for (at, length, replacement) in edits {
            text.replace_range(at..at + length, &replacement);
        }
        if let Err(error) = parse(&text) {
            prop_assert!(error.line.is_none_or(|line| line <= text.lines().count() + 1), "{}", error);
            prop_assert!(error.to_string().starts_with("s.toml"));
        }
    }
}
