//! Paths in a scenario.

use std::path::{Path, PathBuf};

use crate::Error;
use crate::document::Node;
use crate::suggest::{excerpt, hint};

impl Node {
    /// The file that this value names, which must exist.
    pub fn file(&self) -> Result<PathBuf, Error> {
        match self.file_or_folder()? {
            path if path.is_dir() => Err(self.place.error(format!("`{}` is a folder, not a file", path.display()))),
            path => Ok(path),
        }
    }

    /// The file or folder that this value names, which must exist.
    ///
    /// A path is relative to the file that holds it, unless it starts with `${NAME}`, a folder from the environment.
    pub fn file_or_folder(&self) -> Result<PathBuf, Error> {
        let written = self.text()?;
        if written.contains(char::is_control) {
            return Err(self.place.error(
                "the path holds a control character, since `\\` starts an escape in double quotes; \
                 write it with `/`, or in single quotes",
            ));
        }
        let (folder, rest) = match written.strip_prefix("${").and_then(|rest| rest.split_once('}')) {
            Some((name, rest)) => {
                let folder = std::env::var_os(name).filter(|folder| !folder.is_empty()).ok_or_else(|| {
                    let (name, path) = (excerpt(name), excerpt(written));
                    self.place.error(format!("set the environment variable {name} to the folder in `{path}`"))
                })?;
                (PathBuf::from(folder), rest.trim_start_matches(['/', '\\']))
            }
            None => (self.place.file.parent().unwrap_or(Path::new("")).to_owned(), written),
        };
        let as_written = folder.join(rest);
        let path = if as_written.exists() { as_written } else { folder.join(rest.replace('\\', "/")) };
        match path.metadata() {
            Ok(_) => Ok(path),
            Err(cause) => {
                Err(self.place.error(format!("cannot read `{}`: {cause}{}", path.display(), remedy(written, &path))))
            }
        }
    }
}

fn remedy(written: &str, path: &Path) -> String {
    if !cfg!(windows) && matches!(written.as_bytes(), [_, b':', b'\\' | b'/', ..]) {
        return "; the path names a Windows drive: make it relative to the scenario".into();
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().into_iter().flatten().flatten().take(10_000);
    let mut siblings: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    siblings.sort();
    hint(&path.file_name().unwrap_or_default().to_string_lossy(), siblings.iter().map(String::as_str))
}
