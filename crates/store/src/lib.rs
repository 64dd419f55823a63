//! A cache of archives that are named by what they are made from.
//!
//! A [`Recipe`] lists everything that an archive depends on, and its BLAKE3 [`Key`] names the file. An [`Archive`]
//! is a sequence of rkyv chunks that are streamed to disk by a [`Writer`], checked in full when opened, and then
//! used in place through a memory map. The [`Store`] is a directory of them that many processes may share.
//!
//! ```
//! use hrad_store::{Chunk, Claim, Recipe, Store};
//!
//! let directory = tempfile::tempdir()?;
//! let store = Store::new(directory.path());
//! let recipe = Recipe::new("squares", 1).setting("count", 3);
//! if let Claim::Mine(mut writer) = store.claim(&recipe)? {
//!     writer.push(&Chunk::encode(&vec![1_u32, 4, 9]))?;
//!     writer.finish("example 1.0")?;
//! }
//! let archive = store.open(&recipe.name())?.expect("it was just written");
//! assert_eq!(archive.get::<Vec<u32>>(0)?[2], 9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod error;
mod format;
mod name;
mod owner;
mod partial;
mod recipe;
mod store;
mod upkeep;
mod writer;

pub use archive::Archive;
pub use error::Error;
pub use format::{Chunk, FORMAT_VERSION};
pub use name::{Key, Name, Part};
pub use owner::Owner;
pub use recipe::Recipe;
pub use store::{Claim, Store};
pub use upkeep::{Collection, Entry, Limits};
pub use writer::Writer;
