//! The store's promises, within one process. Kills and races between processes are tested end to end.

use std::fs::{self, File, FileTimes};
use std::time::{Duration, SystemTime};

use hrad_store::{Archive, Chunk, Claim, Error, Key, Limits, Name, Part, Recipe, Store, Writer};
use tempfile::TempDir;

fn store() -> (TempDir, Store) {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::new(directory.path().join("cache"));
    (directory, store)
}

fn recipe(seed: u32) -> Recipe {
    Recipe::new("numbers", 1).setting("seed", seed)
}

fn claim(store: &Store, recipe: &Recipe) -> Writer {
    match store.claim(recipe).unwrap() {
        Claim::Mine(writer) => writer,
        other => panic!("expected the claim, not {other:?}"),
    }
}

fn complete(mut writer: Writer) -> Archive {
    for position in writer.chunks()..3 {
        writer.push(&Chunk::encode(&vec![position as u32; 7 * position])).unwrap();
    }
    writer.finish("test").unwrap()
}

fn made(store: &Store, recipe: &Recipe) -> Vec<u8> {
    fs::read(complete(claim(store, recipe)).path()).unwrap()
}

#[test]
fn chunks_come_back_aligned_with_their_recipe() {
    let (_directory, store) = store();
    made(&store, &recipe(1));
    let archive = store.open(&recipe(1).name()).unwrap().unwrap();
    assert_eq!((archive.chunks(), archive.program(), archive.recipe()), (3, "test", &recipe(1)));
    assert_eq!(archive.load::<Vec<u32>>(2).unwrap(), [2; 14]);
    assert_eq!(archive.get::<Vec<u32>>(2).unwrap().as_ptr() as usize % 64, 0);
    assert!(archive.get::<Vec<u32>>(3).is_err());
    assert!(store.open(&recipe(2).name()).unwrap().is_none());
    assert_eq!(complete(Writer::temporary(&recipe(1)).unwrap()).bytes(), archive.bytes());
}

#[test]
fn every_ingredient_changes_the_key() {
    let base = || Recipe::new("a", 1);
    let mut keys = [
        base(),
        Recipe::new("b", 1),
        Recipe::new("a", 2),
        base().setting("x", "yz"),
        base().setting("xy", "z"),
        base().setting("x", 0.3),
        base().setting("x", 0.1 + 0.2),
        base().input("x", Key::of([&b"1"[..]])),
        base().input("x", Key::of([&b"2"[..]])),
    ]
    .map(|recipe| recipe.key());
    keys.sort();
    assert!(keys.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn only_exact_names_parse() {
    let part = recipe(1).for_part(Part { number: 3, count: 8 }).name();
    assert_eq!(Name::parse(&part.to_string()), Some(part));
    let whole = recipe(1).name().to_string();
    for ending in ["-0of2", "-3of2", "-1of1", "-01of2", "-1of2-x", "0", ".bak"] {
        assert_eq!(Name::parse(&format!("{whole}{ending}")), None, "{ending}");
    }
}

#[test]
fn any_flipped_bit_and_any_cut_is_caught() {
    let (_directory, store) = store();
    let good = made(&store, &recipe(1));
    let name = recipe(1).name();
    let flips = (0..good.len()).map(|at| {
        let mut bytes = good.clone();
        bytes[at] ^= 1 << (at % 8);
        bytes
    });
    let cuts = (0..good.len()).map(|length| good[..length].to_vec());
    for (case, bytes) in flips.chain(cuts).chain([good.repeat(2)]).enumerate() {
        fs::remove_file(store.path(&name)).unwrap();
        fs::write(store.path(&name), bytes).unwrap();
        assert!(matches!(store.open(&name), Err(Error::Damaged { .. })), "case {case}");
    }
    assert_eq!(made(&store, &recipe(1)), good);
}

#[test]
fn an_archive_under_another_name_is_refused() {
    let (_directory, store) = store();
    let bytes = made(&store, &recipe(1));
    for other in [recipe(2), recipe(1).for_part(Part { number: 1, count: 2 })] {
        fs::write(store.path(&other.name()), &bytes).unwrap();
        assert!(matches!(store.open(&other.name()), Err(Error::Damaged { .. })));
    }
}

#[test]
fn a_newer_format_is_named_and_left_alone() {
    let (_directory, store) = store();
    let mut bytes = made(&store, &recipe(1));
    bytes[8] += 1;
    let check = blake3::hash(&bytes[..60]);
    bytes[60..64].copy_from_slice(&check.as_bytes()[..4]);
    fs::write(store.path(&recipe(1).name()), &bytes).unwrap();
    assert!(matches!(store.claim(&recipe(1)), Err(Error::Newer { version: 2, .. })));
    assert_eq!(store.entries().unwrap().len(), 1);
}

#[test]
fn a_claim_excludes_others_until_it_ends() {
    let (_directory, store) = store();
    let first = claim(&store, &recipe(1));
    assert!(matches!(store.claim(&recipe(1)), Ok(Claim::Busy)));
    drop(first);
    assert!(store.entries().unwrap().is_empty());
    let _archive = complete(claim(&store, &recipe(1)));
    assert!(matches!(store.claim(&recipe(1)), Ok(Claim::Made(_))));
}

#[test]
fn a_partial_file_cut_anywhere_is_continued_to_the_same_bytes() {
    let (_directory, store) = store();
    let good = made(&store, &recipe(1));
    let path = store.path(&recipe(1).name());
    let mut kept = Vec::new();
    for length in (0..good.len()).step_by(13).chain([good.len()]) {
        fs::remove_file(&path).unwrap();
        fs::write(path.with_extension("partial"), &good[..length]).unwrap();
        assert!(store.open(&recipe(1).name()).unwrap().is_none());
        let writer = claim(&store, &recipe(1));
        kept.push(writer.chunks());
        complete(writer);
        assert_eq!(fs::read(&path).unwrap(), good);
    }
    kept.dedup();
    assert_eq!(kept, [0, 1, 2, 3]);
}

#[test]
fn collection_takes_the_longest_idle_and_spares_what_is_in_use_or_foreign() {
    let (_directory, store) = store();
    let day = Duration::from_secs(86_400);
    let size = (1..=4).map(|seed| made(&store, &recipe(seed)).len() as u64).max().unwrap();
    let _in_use = store.open(&recipe(4).name()).unwrap();
    for seed in 1..=4 {
        let time = SystemTime::now() - seed * day;
        let file = File::open(store.path(&recipe(seed).name())).unwrap();
        file.set_times(FileTimes::new().set_accessed(time).set_modified(time)).unwrap();
    }
    let foreign = store.directory().join("notes.hrad");
    fs::write(&foreign, "mine").unwrap();
    claim(&store, &recipe(5)).suspend();
    let _being_written = claim(&store, &recipe(6));

    let removed = |limits, dry_run| -> Vec<Name> {
        store.collect(limits, dry_run).unwrap().removed.into_iter().map(|entry| entry.name).collect()
    };
    let mut limits = Limits::default();
    limits.idle = Some(day * 5 / 2);
    assert_eq!(removed(limits, true), [recipe(5).name(), recipe(3).name()]);
    assert_eq!(removed(limits, false), [recipe(5).name(), recipe(3).name()]);
    limits.bytes = Some(2 * size + 64);
    assert_eq!(removed(limits, false), [recipe(2).name()]);
    assert_eq!(store.entries().unwrap().len(), 3);
    assert!(foreign.exists());
}
