//! `hrad cache`: list, verify and collect.

use hrad_store::{Archive, Entry, Limits, Part, Store};

use crate::cli::Upkeep;
use crate::error::{Error, Result};
use crate::terminal::{self, answer, bytes, count};

pub(super) fn execute(store: &Store, upkeep: Upkeep) -> Result<()> {
    match upkeep {
        Upkeep::List => list(store),
        Upkeep::Verify { remove } => verify(store, remove),
        Upkeep::Gc { older_than, max_size, dry_run } => {
            let mut limits = Limits::default();
            limits.idle = older_than;
            limits.bytes = max_size.map(|size| size.as_u64());
            collect(store, limits, dry_run)
        }
    }
}

fn list(store: &Store) -> Result<()> {
    let entries = store.entries()?;
    let mut rows = vec![["kind", "key", "size", "unused for", "holds"].map(str::to_owned).to_vec()];
    rows.extend(entries.iter().map(|entry| {
        let idle = terminal::duration(entry.idle.as_secs_f64());
        vec![entry.name.kind.clone(), format!("{:.16}", entry.name.key), bytes(entry.bytes), idle, describe(entry)]
    }));
    if !entries.is_empty() {
        terminal::table(&rows);
    }
    answer(format_args!("{} in {}", total(&entries), store.directory().display()));
    Ok(())
}

fn describe(entry: &Entry) -> String {
    if !entry.finished {
        return "unfinished: being written, or left by a run that was killed".to_owned();
    }
    let recipe = match Archive::peek(&entry.path) {
        Ok(recipe) => recipe,
        Err(hrad_store::Error::Newer { version, .. }) => return format!("newer format, version {version}"),
        Err(_) => return "unreadable: see `hrad cache verify`".to_owned(),
    };
    let telling = recipe.settings.iter().filter(|(name, _)| ["rows", "level"].contains(&name.as_str()));
    let mut words: Vec<String> = telling.map(|(name, value)| format!("{name} {value}")).collect();
    if recipe.part != Part::WHOLE {
        words.push(format!("shard {}", recipe.part));
    }
    words.join(", ")
}

fn verify(store: &Store, remove: bool) -> Result<()> {
    let (mut sound, mut removed, mut faulty) = (0, 0, 0);
    for entry in store.entries()?.iter().filter(|entry| entry.finished) {
        let (fault, damaged) = match Archive::open(&entry.path).map(|archive| archive.recipe().name()) {
            Ok(name) if name == entry.name => {
                sound += 1;
                continue;
            }
            Ok(name) => (format!("the archive {} is damaged: it holds another, {name}", entry.path.display()), true),
            // Collected since it was listed.
            Err(_) if !entry.path.exists() => continue,
            Err(error) => (error.to_string(), matches!(error, hrad_store::Error::Damaged { .. })),
        };
        if remove && damaged && store.remove(entry)? {
            removed += 1;
            answer(format_args!("{fault}; removed"));
        } else {
            faulty += 1;
            answer(fault);
        }
    }
    let removed = if remove { format!(", {removed} removed") } else { String::new() };
    answer(format_args!("{} sound{removed}", count(sound, "archive")));
    if faulty == 0 {
        return Ok(());
    }
    Err(Error::other(format!(
        "{} cannot be used; `hrad run` rebuilds a damaged one, and `hrad cache verify --remove` removes it",
        count(faulty, "archive")
    )))
}

fn collect(store: &Store, limits: Limits, dry_run: bool) -> Result<()> {
    let collection = store.collect(limits, dry_run)?;
    let verb = if dry_run { "would remove" } else { "removed" };
    for entry in &collection.removed {
        answer(format_args!("{verb} {}", entry.path.display()));
    }
    for entry in &collection.in_use {
        answer(format_args!("in use, kept: {}", entry.path.display()));
    }
    answer(format_args!("{verb} {}, leaving {}", total(&collection.removed), bytes(collection.kept_bytes)));
    if limits.idle.is_none() && limits.bytes.is_none() {
        answer("finished archives go only with --older-than or --max-size");
    }
    Ok(())
}

fn total(entries: &[Entry]) -> String {
    format!("{}, {}", count(entries.len(), "file"), bytes(entries.iter().map(|entry| entry.bytes).sum()))
}
