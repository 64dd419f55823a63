//! `hrad-scenario`, `hrad-table` and `hrad-spectrum`.

use std::fs;
use std::path::Path;

use hrad_scenario::{Expression, Method, Scenario, SyntaxError, TemperatureUnit};
use hrad_spectrum::{Axis, Bands, Change, Expansion, Ladder, Spectrum, Thermal, Weights, planck};
use hrad_table::{Column, Table, decode, parse_number};

use crate::assert_close;

const SLAB: &str = "
mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [4, 4, 6] }
medium = { extinction = 1, temperature = 0 }
output.probes = 'probes.csv'

[walls]
zmin.temperature = 1000
xmin.mirror = 1
xmax.mirror = 1
ymin.mirror = 1
ymax.mirror = 1
";

pub fn scenario(folder: &Path) -> Scenario {
    let path = folder.join("slab.toml");
    fs::write(folder.join("probes.csv"), "x,y,z\n0.4,0.3,0.5\n0.4,0.3,1\n").unwrap();
    fs::write(&path, SLAB).unwrap();
    let error: hrad_table::Error = Scenario::parse("misspelt = 1", &path).err().unwrap();
    assert_eq!((error.path.as_path(), error.line), (path.as_path(), Some(1)));
    let formula: Result<Expression, SyntaxError> = Expression::parse("2*x + 1", &["x"]);
    assert_eq!(formula.unwrap().evaluate(&[3.0]), 7.0);

    let scenario = Scenario::load(&path).unwrap();
    match (scenario.solver.method, scenario.output.unit) {
        (Method::Accelerated, TemperatureUnit::Kelvin) => scenario,
        (Method::Monotone, _) | (_, TemperatureUnit::Celsius) => panic!("the defaults have changed"),
    }
}

pub fn check_spectrum() {
    let (text, columns) = (decode(b"um,k\n1,2\n100,2\n").unwrap(), [Column::Number(1), Column::Name("k".into())]);
    let table = Table::parse(&text, Path::new("gas.csv"), &columns).unwrap();
    assert_eq!((table.rows(), table.column(0), table.name(1), table.line(1)), (2, &[1.0, 100.0][..], Some("k"), 3));
    assert_eq!(parse_number("1.5D-03"), Some(1.5e-3));

    let mut spectrum = Spectrum::from_table(&table, Axis::Micrometres, |value| 0.5 * value).unwrap();
    let grey = Bands::new(spectrum.clone(), Ladder::new(1.0, 1_u32, Weights::Cubic));
    spectrum.change(10.0, 20.0, Change::Scale(3.0)).unwrap();
    assert_close(spectrum.kappa(15.0), 3.0, 1e-12);

    let (matter, black): (Thermal, f64) = (grey.at(300.0), planck::intensity(300.0));
    assert_close(black * std::f64::consts::PI, planck::STEFAN_BOLTZMANN * 300_f64.powi(4), 1e-12);
    assert_close((0..grey.levels().len()).map(|band| grey.plain(band, &matter)).sum(), black, 1e-4);
    assert_close(grey.in_balance(matter.weighted()).temperature(), planck::temperature(black), 1e-4);
    assert!(grey.absorbs() && grey.largest_kappa() == 1.0 && !grey.samples([250.0, 300.0], 100).is_empty());
    let expansion = Expansion::covering([250.0, 300.0].into_iter());
    assert!(expansion.coefficient(0, expansion.temperatures()[0]) > 0.0);
}
