//! From the bytes of a file to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The largest text file that is read: a hundred million rows of a spectrum.
const MAX_BYTES: u64 = 4 << 30;
/// How much of a file's start tells whether it is text.
const SNIFFED: usize = 4096;

/// The bytes are not text in any encoding that [`decode`] knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this is not a text file: {0}")]
pub struct NotText(&'static str);

/// Decodes text, drops its byte-order mark and makes every line end in `\n`.
///
/// UTF-8, UTF-16 and UTF-32 go by their mark; UTF-16 is also known without one, by its zero bytes. Bytes that are not
/// UTF-8 are taken as Windows-1252. In another code page that garbles the letters outside ASCII, but never a number.
///
/// # Errors
/// If the bytes are binary data.
pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let text = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(NotText("it is a workbook or a zip archive; save it as CSV, or unpack it"));
        }
        [0x1f, 0x8b, ..] => return Err(NotText("it is compressed with gzip; unpack it")),
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes)?,
        [0xff, 0xfe, rest @ ..] => utf16(rest, UTF_16LE)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, UTF_16BE)?,
        [0xef, 0xbb, 0xbf, rest @ ..] => narrow(rest),
        _ if mostly_zero(bytes, 1) => utf16(bytes, UTF_16LE)?,
        _ if mostly_zero(bytes, 0) => utf16(bytes, UTF_16BE)?,
        _ => narrow(bytes),
    };
    if text.contains('\0') {
        return Err(NotText("it holds zero bytes"));
    }
    Ok(tidy(text))
}

/// Reads a file and [`decode`]s it.
///
/// # Errors
/// If the file cannot be read, is not text, or is larger than 4 GiB.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let fail = |message: String| Error::new(path, None, message);
    let unreadable = |cause: std::io::Error| fail(format!("cannot read the file: {cause}"));
    let too_large = || fail(format!("the file is larger than {} GiB, the limit for text", MAX_BYTES >> 30));

    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > MAX_BYTES {
        return Err(too_large());
    }
    let mut file = file.take(MAX_BYTES + 1);
    let mut bytes = Vec::new();
    // Binary data is refused on its first block, before all of it is in memory.
    (&mut file).take(SNIFFED as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    if !bytes.windows(8).any(|run| run == [0; 8]) {
        file.read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    decode(&bytes).map_err(|cause| fail(cause.to_string()))
}

/// Whether the bytes at even (0) or odd (1) offsets are mostly zero and the others are not, as for ASCII in UTF-16.
fn mostly_zero(bytes: &[u8], parity: usize) -> bool {
    let pairs = bytes[..bytes.len().min(SNIFFED)].chunks_exact(2);
    let count = pairs.len();
    2 * pairs.filter(|pair| pair[parity] == 0 && pair[1 - parity] != 0).count() > count
}

fn utf16(bytes: &[u8], encoding: &'static encoding_rs::Encoding) -> Result<String, NotText> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(String::from).ok_or(NotText("it starts as UTF-16, but is cut short or damaged"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, NotText> {
    let letters = bytes.chunks(4).map(|four| char::from_u32(unit(four.try_into().ok()?)));
    letters.collect::<Option<_>>().ok_or(NotText("it starts as UTF-32, but is cut short or damaged"))
}

/// UTF-8 where it is valid, so that one stray byte does not garble the rest.
fn narrow(bytes: &[u8]) -> String {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.to_owned();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

fn tidy(mut text: String) -> String {
    // DOS ends a text with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    // Files that were joined keep a mark at each joint.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        // CR CR LF is a Windows line end written through a text stream on Windows.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}
