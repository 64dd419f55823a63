//! Writers on nodes that do not see each other's locks.
//!
//! To another node, a writer's files are unlocked and bear a mark of another machine. The tests make such files by
//! copying, which leaves the locks behind.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use hrad_store::{Chunk, Claim, Limits, Recipe, Store, Writer};

fn recipe() -> Recipe {
    Recipe::new("numbers", 1)
}

fn claim(store: &Store) -> Writer {
    match store.claim(&recipe()).unwrap() {
        Claim::Mine(writer) => writer,
        other => panic!("expected the claim, not {other:?}"),
    }
}

fn push_up_to(writer: &mut Writer, count: u32) {
    (writer.chunks() as u32..count).for_each(|number| writer.push(&Chunk::encode(&vec![number; 100])).unwrap());
}

/// Puts new, unlocked files in the place of the cache's files with this ending.
fn hide_locks(store: &Store, ending: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(store.directory()).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.to_string_lossy().ends_with(ending)).collect();
    for path in &paths {
        let bytes = fs::read(path).unwrap();
        fs::remove_file(path).and_then(|()| fs::write(path, bytes)).unwrap();
    }
    paths
}

#[test]
fn two_writers_at_once_both_get_the_archive_and_the_first_one_stays() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::new(directory.path());
    let mut first = claim(&store);
    push_up_to(&mut first, 2);
    fs::remove_file(&hide_locks(&store, ".lock")[0]).unwrap();
    let mut second = claim(&store);
    for count in 1..=4 {
        push_up_to(&mut second, count);
        push_up_to(&mut first, count);
    }
    let archives = [second.finish("second").unwrap(), first.finish("first").unwrap()];
    for archive in archives.iter().chain(&store.open(&recipe().name()).unwrap()) {
        assert_eq!((archive.program(), archive.load::<Vec<u32>>(3).unwrap()), ("second", vec![3; 100]));
    }
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
}

#[test]
fn the_work_of_another_node_is_copied_and_kept_until_it_has_lain_for_a_day() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::new(directory.path());
    let mut writer = claim(&store);
    push_up_to(&mut writer, 2);
    writer.suspend();
    // No process has this number here, which says nothing about that machine.
    let (name, mark) = (recipe().name(), "0123456789abcdef-2000000000-00000001");
    let theirs = directory.path().join(format!("{name}.{mark}.partial"));
    fs::rename(&store.entries().unwrap()[0].path, &theirs).unwrap();
    fs::write(directory.path().join(format!("{name}.lock")), mark).unwrap();
    let before = fs::read(&theirs).unwrap();

    assert_eq!(store.collect(Limits::default(), false).unwrap().in_use.len(), 1);
    let mut writer = claim(&store);
    assert_eq!(writer.chunks(), 2);
    push_up_to(&mut writer, 4);
    assert_eq!(writer.finish("test").unwrap().load::<Vec<u32>>(1).unwrap(), [1; 100]);
    assert_eq!(fs::read(&theirs).unwrap(), before);

    let long_ago = SystemTime::now() - Duration::from_secs(25 * 3600);
    File::open(&theirs).unwrap().set_times(fs::FileTimes::new().set_accessed(long_ago).set_modified(long_ago)).unwrap();
    assert_eq!(store.collect(Limits::default(), false).unwrap().removed.len(), 1);
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
}

#[test]
fn a_live_writer_on_this_machine_is_spared_without_a_lock() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::new(directory.path());
    let mut first = claim(&store);
    push_up_to(&mut first, 2);
    hide_locks(&store, ".lock");
    let theirs = hide_locks(&store, ".partial").remove(0);
    assert!(store.collect(Limits::default(), false).unwrap().removed.is_empty());
    let mut second = claim(&store);
    push_up_to(&mut second, 3);
    drop(second);
    assert_eq!(fs::metadata(theirs).unwrap().len(), first.bytes());
}
