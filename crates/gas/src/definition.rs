//! ecCKD's definition files.

use netcdf_reader::NcFile;

use crate::GASES;
use crate::ckd::{Absorber, Amount, Ckd, Source};

/// No table has more numbers. The largest published one has about a hundredth of this.
const MOST_VALUES: usize = 1 << 26;

struct File(NcFile);

impl File {
    fn has(&self, name: &str) -> bool {
        self.0.variable(name).is_ok()
    }

    fn shape(&self, name: &str) -> Result<Vec<usize>, String> {
        let variable = self.0.variable(name).map_err(|_| format!("it has no variable `{name}`"))?;
        Ok(variable.shape().into_iter().map(|size| size as usize).collect())
    }

    fn table(&self, name: &str, shape: &[usize]) -> Result<Vec<f64>, String> {
        let found = self.shape(name)?;
        if found != shape {
            return Err(format!("`{name}` has the shape {found:?}, not {shape:?}"));
        }
        if found.iter().try_fold(1, |count: usize, &size| count.checked_mul(size)).is_none_or(|n| n > MOST_VALUES) {
            return Err(format!("`{name}` has the shape {found:?}, which is too large"));
        }
        let values = self.0.read_variable_as_f64(name).map_err(|cause| format!("`{name}` is damaged: {cause}"))?;
        // NetCDF fills what was never written with 9.97e36.
        match values.iter().find(|value| value.is_nan() || value.abs() > 1e30) {
            Some(value) => Err(format!("`{name}` holds {value:e}")),
            None => Ok(values.iter().copied().collect()),
        }
    }

    fn list(&self, name: &str) -> Result<Vec<f64>, String> {
        self.table(name, &[self.shape(name)?.first().copied().unwrap_or(0)])
    }

    fn axis(&self, name: &str) -> Result<Vec<f64>, String> {
        let values = self.list(name)?;
        let is_sound = values.len() > 1 && values[0] > 0.0 && values.is_sorted_by(|a, b| a < b);
        is_sound.then_some(values).ok_or_else(|| format!("`{name}` is not a rising list of positive numbers"))
    }

    fn logarithms(&self, name: &str) -> Result<Vec<f64>, String> {
        Ok(self.axis(name)?.into_iter().map(f64::ln).collect())
    }

    /// `shape` is that of its coefficients at one mole fraction.
    fn absorber(&self, name: &str, shape: [usize; 3]) -> Result<Absorber, String> {
        let (code, mut shape) = (format!("{name}_conc_dependence_code"), shape.to_vec());
        let amount = match self.table(&code, &[])?[0] {
            0.0 => Amount::Whole,
            1.0 => Amount::Beyond(0.0),
            2.0 => Amount::Tabulated(self.logarithms(&format!("{name}_mole_fraction"))?),
            3.0 => Amount::Beyond(self.table(&format!("{name}_reference_mole_fraction"), &[])?[0]),
            other => return Err(format!("`{code}` is {other}, and only 0 to 3 are known")),
        };
        if let Amount::Tabulated(nodes) = &amount {
            shape.insert(0, nodes.len());
        }
        let coefficients = self.table(&format!("{name}_molar_absorption_coeff"), &shape)?;
        Ok(Absorber { gas: GASES.iter().position(|gas| *gas == name), amount, coefficients })
    }

    fn source(&self) -> Result<(Source, usize), String> {
        if self.has("solar_irradiance") {
            let fluxes = self.list("solar_irradiance")?;
            let (total, points) = (fluxes.iter().sum::<f64>(), fluxes.len());
            let rayleigh = self.table("rayleigh_molar_scattering_coeff", &[points])?;
            if total <= 0.0 || fluxes.iter().chain(&rayleigh).any(|&value| value < 0.0) {
                return Err("`solar_irradiance` or `rayleigh_molar_scattering_coeff` is negative or empty".into());
            }
            return Ok((Source::Solar { shares: fluxes.iter().map(|flux| flux / total).collect(), rayleigh }, points));
        }
        let temperatures = self.axis("temperature_planck")?;
        let points = self.shape("planck_function")?.last().copied().unwrap_or(0).max(1);
        let fluxes = self.table("planck_function", &[temperatures.len(), points])?;
        Ok((Source::Thermal { temperatures, fluxes }, points))
    }

    /// Fills in where in the spectrum each g-point is.
    fn spectra(&self, ckd: &mut Ckd) -> Result<(), String> {
        let lows = self.list("wavenumber1")?;
        let highs = self.table("wavenumber2", &[lows.len()])?;
        ckd.intervals = lows.into_iter().zip(highs).map(<[f64; 2]>::from).collect();
        if ckd.intervals.is_empty() || ckd.intervals.iter().any(|&[low, high]| low < 0.0 || low >= high) {
            return Err("`wavenumber1` and `wavenumber2` are not the ends of intervals".into());
        }
        // A file has each g-point's share of its width, and not of its energy.
        let brightness = |&[low, high]: &[f64; 2]| ckd.brightness([low, high]).max(1e-30) / (high - low);
        let brightness: Vec<f64> = ckd.intervals.iter().map(brightness).collect();
        for widths in self.table("gpoint_fraction", &[ckd.points, brightness.len()])?.chunks(brightness.len()) {
            let energies = || widths.iter().zip(&brightness).map(|(width, brightness)| width.max(0.0) * brightness);
            let total: f64 = energies().sum();
            if total <= 0.0 {
                return Err("`gpoint_fraction` gives a g-point no part of the spectrum".into());
            }
            ckd.spectra.push(energies().map(|energy| energy / total).collect());
        }
        Ok(())
    }
}

/// The error is the cause.
pub(crate) fn parse(bytes: &[u8]) -> Result<Ckd, String> {
    if bytes.starts_with(b"\x89HDF") {
        return Err("it is in the format netCDF-4: convert it with `nccopy -k classic`".into());
    }
    let file = File(NcFile::from_bytes(bytes).map_err(|cause| format!("it is not a netCDF file: {cause}"))?);
    let names = file.0.global_attribute("constituent_id").ok().and_then(|attribute| attribute.value.as_string());
    let names = names.ok_or("it has no attribute `constituent_id`")?;
    let (pressures, (source, points)) = (file.logarithms("pressure")?, file.source()?);
    let (levels, temperatures) = (pressures.len(), file.shape("temperature")?.first().copied().unwrap_or(0));
    let grid = file.table("temperature", &[temperatures.max(2), levels])?;
    let step = grid[levels] - grid[0];
    if step <= 0.0 {
        return Err("`temperature` does not rise along its first dimension".into());
    }
    let absorber = |name: &str| file.absorber(name.trim_end_matches('\0'), [temperatures, levels, points]);
    let absorbers = names.split_whitespace().map(absorber).collect::<Result<_, _>>()?;
    let (coldest, intervals, spectra) = (grid[..levels].to_vec(), Vec::new(), Vec::new());
    let mut ckd = Ckd { points, pressures, coldest, step, temperatures, absorbers, source, intervals, spectra };
    file.spectra(&mut ckd).map(|()| ckd)
}
