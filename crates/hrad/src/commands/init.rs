//! `hrad init`: the examples, which are part of the program.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cli::Example;
use crate::error::{Error, Result};
use crate::session::quoted;
use crate::terminal::Terminal;

/// The names and contents of an example's files, with its main scenario first.
macro_rules! files {
    ($folder:literal: $($name:literal),+) => {
        &[$(($name, include_bytes!(concat!("../../examples-data/", $folder, "/", $name)))),+]
    };
}

fn files(example: Example) -> &'static [(&'static str, &'static [u8])] {
    match example {
        Example::Valley => files!("valley": "valley.toml", "co2.toml", "idealised-spectrum.csv", "valley-probes.csv"),
        Example::Kobayashi => files!("kobayashi": "kobayashi.toml", "published.csv"),
        Example::FlueGas => files!("flue-gas": "flue-gas.toml", "hotter.toml"),
        Example::Alps => files!("alps": "alps.toml", "noon.toml", "alps.tif"),
        Example::Furnace => files!("furnace": "furnace.toml", "furnace-probes.csv"),
    }
}

pub(super) fn execute(example: Example, directory: Option<PathBuf>, terminal: &Terminal) -> Result<()> {
    let directory = &directory.unwrap_or_else(|| Path::new(files(example)[0].0).with_extension(""));
    let files: Vec<_> = files(example).iter().map(|&(name, content)| (directory.join(name), content)).collect();
    let in_the_way =
        |path: &Path, content| path.symlink_metadata().is_ok() && fs::read(path).ok().as_deref() != Some(content);
    if let Some((path, _)) = files.iter().find(|(path, content)| in_the_way(path, *content)) {
        let path = path.display();
        return Err(Error::input(format!("{path} exists and is not the example's: choose another directory")));
    }
    for (path, content) in &files {
        let written = fs::create_dir_all(directory).and_then(|()| fs::write(path, content));
        written.map_err(|error| Error::other(format!("cannot write {}: {error}", path.display())))?;
        terminal.tell(format_args!("wrote {}", path.display()));
    }
    terminal.tell(format_args!("Next: hrad run {} --out out", quoted(&files[0].0)));
    Ok(())
}
