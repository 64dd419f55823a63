//! Made-up ecCKD definition files, in netCDF's classic format.

use std::f64::consts::PI;

pub const SIGMA: f64 = 5.670_374_419e-8;
/// The moles in a cubic metre at 100 kPa and 300 K.
pub const DENSITY: f64 = 1e5 / (8.314_462_618 * 300.0);
/// Each g-point's share of the black body, and of the sun.
pub const SHARES: [f64; 3] = [0.5, 0.3, 0.2];
/// The wavenumbers between which each lies.
const EDGES: [f64; 4] = [0.0, 500.0, 1000.0, 50_000.0];

/// Three g-points, whose coefficients depend on nothing. Each is given per metre at [`DENSITY`].
#[derive(Clone, Copy, Default)]
pub struct Definition {
    pub air: [f64; 3],
    /// At a mole fraction of 0.01, and of 0.0004.
    pub h2o: [f64; 3],
    pub co2: [f64; 3],
    /// Makes it a shortwave file.
    pub rayleigh: Option<[f64; 3]>,
}

impl Definition {
    pub fn bytes(&self) -> Vec<u8> {
        let dimensions =
            [("temperature", 2), ("pressure", 2), ("g_point", 3), ("planck", 231), ("wavenumber", 3), ("h2o", 2)];
        let table = |per_metre: [f64; 3], fraction: f64| per_metre.map(|each| each / (fraction * DENSITY)).repeat(4);
        let mut variables: Vec<(&str, Vec<u32>, Vec<f64>)> = vec![
            ("temperature", vec![0, 1], vec![150.0, 150.0, 350.0, 350.0]),
            ("pressure", vec![1], vec![1.0, 110_000.0]),
            ("wavenumber1", vec![4], EDGES[..3].to_vec()),
            ("wavenumber2", vec![4], EDGES[1..].to_vec()),
            ("gpoint_fraction", vec![2, 4], vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]),
            ("composite_conc_dependence_code", vec![], vec![0.0]),
            ("composite_molar_absorption_coeff", vec![0, 1, 2], table(self.air, 1.0)),
            ("h2o_conc_dependence_code", vec![], vec![2.0]),
            ("h2o_mole_fraction", vec![5], vec![1e-6, 0.05]),
            ("h2o_molar_absorption_coeff", vec![5, 0, 1, 2], table(self.h2o, 0.01).repeat(2)),
            ("co2_conc_dependence_code", vec![], vec![1.0]),
            ("co2_molar_absorption_coeff", vec![0, 1, 2], table(self.co2, 4e-4)),
        ];
        let temperatures = || (120..=350).map(f64::from);
        let fluxes = temperatures().flat_map(|each| SHARES.map(|share| share * SIGMA * each.powi(4)));
        variables.extend(match self.rayleigh {
            None => [
                ("temperature_planck", vec![3], temperatures().collect()),
                ("planck_function", vec![3, 2], fluxes.collect()),
            ],
            Some(rayleigh) => [
                ("solar_irradiance", vec![2], SHARES.map(|share| 1361.0 * share).to_vec()),
                ("rayleigh_molar_scattering_coeff", vec![2], table(rayleigh, 1.0)[..3].to_vec()),
            ],
        });

        let numbers = |numbers: &[u32]| -> Vec<u8> { numbers.iter().flat_map(|number| number.to_be_bytes()).collect() };
        let text = |text: &str| {
            [numbers(&[text.len() as u32]), text.into(), vec![0; text.len().next_multiple_of(4) - text.len()]].concat()
        };
        let header = |mut start: u32| {
            let mut bytes = [b"CDF\x01".to_vec(), numbers(&[0, 10, dimensions.len() as u32])].concat();
            dimensions.iter().for_each(|&(name, size)| bytes.extend([text(name), numbers(&[size])].concat()));
            bytes
                .extend([numbers(&[12, 1]), text("constituent_id"), numbers(&[2]), text("composite h2o co2")].concat());
            bytes.extend(numbers(&[11, variables.len() as u32]));
            for (name, shape, values) in &variables {
                let size = 8 * values.len() as u32;
                bytes.extend(
                    [text(name), numbers(&[shape.len() as u32]), numbers(shape), numbers(&[0, 0, 6, size, start])]
                        .concat(),
                );
                start += size;
            }
            bytes
        };
        let data = variables.iter().flat_map(|variable| &variable.2).flat_map(|value| value.to_be_bytes());
        header(header(0).len() as u32).into_iter().chain(data).collect()
    }
}

/// The exponential integral Eₙ, by the midpoint rule.
pub fn exponential_integral(order: i32, depth: f64) -> f64 {
    let cosines = (0..20_000).map(|step| (f64::from(step) + 0.5) / 20_000.0);
    cosines.map(|cosine| cosine.powi(order - 2) * (-depth / cosine).exp() / 20_000.0).sum()
}

/// σT⁴/π.
pub fn black_body(temperature: f64) -> f64 {
    SIGMA * temperature.powi(4) / PI
}
