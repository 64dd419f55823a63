//! Fields from expressions, tables and the mesh's arrays.

use hrad_mesh::BoxMesh;

use crate::shapes::{assert_close, cuboid, gmsh, solve};
use crate::support::Sandbox;

/// A cube with the array `name` on its vertices.
fn cube_with(name: &str, field: fn([f64; 3]) -> f64) -> String {
    let mesh = BoxMesh::new([0.0; 3], [1.0; 3], [4; 3]).build().unwrap();
    let values: String = (1..).zip(&mesh.vertices).map(|(tag, &point)| format!("{tag} {}\n", field(point))).collect();
    format!("{}$NodeData\n1\n\"{name}\"\n1\n0\n3\n0\n1\n{}\n{values}$EndNodeData\n", gmsh(&mesh), mesh.vertices.len())
}

#[test]
fn an_array_a_table_and_an_expression_give_the_same_result() {
    let sandbox = Sandbox::new();
    sandbox.write("cube.msh", cube_with("soot", |[_, _, z]| 1.0 + z));
    sandbox.write("soot.txt", "0 1\n1 2\n");
    let run = |name: &str, data: &str| {
        let field = |formula: &str| match data {
            "" => format!("'{}'", formula.replace("value", "(1 + z)")),
            _ => format!("{{ {data}, formula = '{formula}' }}"),
        };
        let scenario = format!(
            "mesh.file = 'cube.msh'\nmedium = {{ extinction = {}, temperature = {}, source = {} }}\n\
             walls.xmin.temperature = {}",
            field("value"),
            field("300*value"),
            field("900*value"),
            field("400*value"),
        );
        solve(&sandbox, name, &scenario, &[[0.3, 0.4, 0.6], [0.0, 0.5, 0.3]]);
        [sandbox.probes(name, "J"), sandbox.probes(name, "heating"), sandbox.probes(name, "flux").split_off(1)].concat()
    };
    let expected = run("expression", "");
    assert_close(&sandbox.probes("expression", "T"), &[480.0, 390.0], 1e-6);
    assert_close(&run("table", "table = 'soot.txt'"), &expected, 1e-4);
    assert_close(&run("array", "array = 'soot'"), &expected, 1e-4);

    // The same geometry with other values in the array is another medium.
    sandbox.write("cube.msh", cube_with("soot", |[x, _, _]| 1.0 + x));
    run("array", "array = 'soot'");
    assert!(sandbox.made("array", "assemble") > 0);
}

#[test]
fn a_value_out_of_range_is_named_with_its_key_and_place() {
    let sandbox = Sandbox::new();
    let cases: [(&str, &[&str]); 7] = [
        ("medium.albedo = '1.5*z'", &["bad.toml:2", "medium.albedo", "at ("]),
        ("medium.temperature = 'sqrt(1 - x)'", &["medium.temperature", "at ("]),
        ("walls.zmin.emission = '1 - y'", &["walls.zmin.emission", "at ("]),
        ("walls.xmax = { mirror = 0.5, diffuse = 'z' }", &["walls.xmax.diffuse", "mirror + diffuse", "at ("]),
        ("walls.xmax = { temperature = 'equilibrium', emission = 0 }", &["walls.xmax", "emission"]),
        ("medium.source = { array = 'heat' }", &["medium.source", "heat"]),
        ("output.lines = [{ from = [0, 0, 2], to = [0, 0, 3] }]", &["output.lines", "outside"]),
    ];
    for (change, words) in cases {
        sandbox.variant("bad", "grey", change);
        let messages = [1, 3].map(|threads| {
            sandbox.run(&format!("hrad check bad.toml --threads {threads}")).exits(2).says(words).stderr
        });
        assert_eq!(messages[0], messages[1]);
    }
}

#[test]
fn a_field_may_reach_its_bound_on_the_boundary() {
    let sandbox = Sandbox::new();
    let fields = "medium = { extinction = '0.3 - 3*z', albedo = '10*z' }\nwalls.default = { temperature = 300, emission = 'nz + 1' }";
    solve(&sandbox, "edge", &(cuboid([0.1; 3], [3; 3]) + fields), &[[0.1; 3]]);
    assert!(sandbox.probes("edge", "J")[0] > 0.0);
}
