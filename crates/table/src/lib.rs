//! Text decoding and numeric tables, as instruments, Fortran programs and spreadsheets write them.
//!
//! [`decode`] turns the bytes of a text file into a string. [`Table`] picks numeric columns out of such a text: it
//! finds the separator, the decimal mark, the header and the first row by itself. Where a file can be read in two
//! ways, or a row in the middle is not numbers, it stops with an [`Error`] that names the line. A spectrum in
//! JCAMP-DX is a table of two columns.
//!
//! ```
//! use hrad_table::{Column, Table};
//!
//! let text = "Measured on the roof\nwavelength;note;transmittance\n7,5;dry;0,25\n8;wet;1,5D-1\n-9999\n";
//! let table = Table::parse(text, "roof.csv".as_ref(), &[Column::Number(1), Column::Name("transmittance".into())])?;
//! assert_eq!(table.column(0), [7.5, 8.0]);
//! assert_eq!(table.column(1), [0.25, 0.15]);
//! assert_eq!(table.line(1), 4);
//! # Ok::<(), hrad_table::Error>(())
//! ```

mod dialect;
mod error;
mod header;
mod jcamp;
mod layout;
mod number;
mod stacked;
mod table;
mod text;

pub use error::Error;
pub use header::Column;
pub use number::parse_number;
pub use table::Table;
pub use text::{NotText, decode, read_text};
