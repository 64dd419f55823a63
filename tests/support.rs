//! A scratch directory in which to run the programs, and two small scenarios.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Warm ground under a grey layer. The sandbox has it as `grey.toml`.
pub const GREY: &str = r#"
[mesh.box]
min = [0, 0, 0]
max = [2, 2, 1]
cells = [6, 6, 4]

[medium]
extinction = "0.5*(1 - 0.75*z)"

[walls]
zmin.temperature = 300

[output]
probes = "probes.csv"
"#;

/// The same with two mirrors and a spectrum of several bands. The sandbox has it as `spectral.toml`.
pub const SPECTRAL: &str = r#"
extends = "grey.toml"

[spectrum]
file = "spectrum.txt"
columns = [1, 2]
axis = "um"

[walls]
xmin.mirror = 1
ymin.mirror = 0.8
"#;

/// The root of the repository.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

/// The directory that holds the five programs.
pub fn programs() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_hrad")).parent().unwrap()
}

/// Waits for a state that a process is sure to reach. The limit only keeps a broken program from hanging the test.
pub fn wait_until(what: &str, mut reached: impl FnMut() -> bool) {
    let start = Instant::now();
    while !reached() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Tries every case, and then fails with the list of those that failed.
#[track_caller]
pub fn for_all<T: Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(&T)) {
    let fails = |case: &T| {
        println!("case {case:?}");
        catch_unwind(AssertUnwindSafe(|| test(case))).is_err()
    };
    let failed: Vec<T> = cases.into_iter().filter(fails).collect();
    assert!(failed.is_empty(), "these cases failed: {failed:?}");
}

/// A temporary working directory. Commands run in it, with the programs on the PATH and `cache/` as their cache.
/// With `HRAD_TEST_KEEP` set it is not removed, and its path is printed.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let keep = std::env::var_os("HRAD_TEST_KEEP").is_some();
        let sandbox = Self(tempfile::Builder::new().disable_cleanup(keep).tempdir().unwrap());
        if keep {
            println!("files are in {}", sandbox.0.path().display());
        }
        sandbox.write("grey.toml", GREY);
        sandbox.write("spectral.toml", SPECTRAL);
        sandbox.write("probes.csv", "x,y,z\n1,1,0\n0.7,1.1,0.5\n0,0,1\n");
        sandbox.write("spectrum.txt", "2 0.1\n8 0.9\n11 0\n14 0.5\n18 0.7\n100 1\n");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Writes `name.toml`, which extends `base.toml` by `changes`.
    pub fn variant(&self, name: &str, base: &str, changes: &str) {
        self.write(&format!("{name}.toml"), format!("extends = \"{base}.toml\"\n{changes}\n"));
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// A shell that runs `line`.
    pub fn command(&self, line: &str) -> Command {
        let path = format!("{}:{}", programs().display(), std::env::var("PATH").unwrap_or_default());
        let mut command = Command::new("bash");
        command.args(["-ec", line]).current_dir(self.0.path()).env("PATH", path).env("HRAD_CACHE", "cache");
        // Under `make test` these would make a nested make part of the outer one.
        for name in ["MAKEFLAGS", "MAKELEVEL", "MFLAGS", "OUT", "CACHE", "SCENARIO"] {
            command.env_remove(name);
        }
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Starts one program in the background; the child is the program itself.
    pub fn spawn(&self, line: &str) -> Running {
        Running(Some(self.command(&format!("exec {line}")).spawn().unwrap()))
    }

    pub fn run(&self, line: &str) -> Finished {
        Finished::from(self.command(line).output().unwrap())
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Finished {
        self.run(line).exits(0)
    }

    /// Options for the library that share the programs' cache.
    pub fn options(&self) -> hrad::Options {
        let mut options = hrad::Options::default();
        options.cache = Some(self.path("cache"));
        options.on_warning(|warning| println!("warning: {warning}"));
        options
    }

    #[track_caller]
    pub fn model(&self, scenario: &str) -> hrad::Model {
        hrad::Model::open(self.path(scenario), &self.options()).unwrap()
    }

    /// `summary.json` in the directory `out`.
    pub fn summary(&self, out: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{out}/summary.json"))).unwrap()
    }

    /// The entries of one stage in the summary in `out`.
    pub fn stages(&self, out: &str, stage: &str) -> Vec<Value> {
        self.summary(out)["stages"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|entry| entry["stage"] == stage)
            .cloned()
            .collect()
    }

    /// How many archives of a stage the run in `out` made.
    pub fn made(&self, out: &str, stage: &str) -> usize {
        self.stages(out, stage).iter().filter(|entry| entry["cached"] == false).count()
    }

    /// A column of `probes.csv` in `out`; NaN where it is empty.
    pub fn probes(&self, out: &str, column: &str) -> Vec<f64> {
        let text = self.read(&format!("{out}/probes.csv"));
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let index = rows.next().unwrap().iter().position(|&name| name == column).unwrap();
        rows.map(|row| if row[index].is_empty() { f64::NAN } else { row[index].parse().unwrap() }).collect()
    }

    /// The files in `directory` whose names start and end so, in order.
    pub fn files(&self, directory: &str, start: &str, end: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(directory)).into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| name.starts_with(start) && name.ends_with(end)).collect();
        names.sort();
        names.into_iter().map(|name| format!("{directory}/{name}")).collect()
    }

    /// The finished archives of one kind in `cache/`.
    pub fn archives(&self, kind: &str) -> Vec<String> {
        self.files("cache", kind, ".hrad")
    }

    /// The digest of each file in `directory`, by name.
    pub fn contents(&self, directory: &str) -> BTreeMap<String, String> {
        let digest = |file: &str| blake3::hash(&fs::read(self.path(file)).unwrap()).to_string();
        let files = self.files(directory, "", "");
        files.iter().map(|file| (file[directory.len() + 1..].to_owned(), digest(file))).collect()
    }

    /// Rewrites a file's bytes.
    pub fn edit(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.path(name)).unwrap();
        change(&mut bytes);
        self.write(name, bytes);
    }
}

/// A program in the background, which is killed if the test ends first.
pub struct Running(Option<Child>);

impl Running {
    /// Sends `STOP`, `CONT` or the like.
    pub fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.0.as_ref().unwrap().id());
        assert!(Command::new("bash").args(["-c", &line]).status().unwrap().success());
    }

    pub fn has_ended(&mut self) -> bool {
        self.0.as_mut().unwrap().try_wait().unwrap().is_some()
    }

    pub fn wait(mut self) -> Finished {
        Finished::from(self.0.take().unwrap().wait_with_output().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

#[derive(Debug)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Finished {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that it printed each of `words`, to either stream.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        for word in words {
            let (stdout, stderr) = (&self.stdout, &self.stderr);
            assert!(stdout.contains(word) || stderr.contains(word), "no {word:?} in:\n{stdout}{stderr}");
        }
        self
    }
}
