//! Tables as people save them read as the clean file does, or are refused with the cause.

use hrad_table::{Column, Error, Table, decode, parse_number};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const CLEAN: [[f64; 2]; 3] = [[7.5, 0.25], [8.0, 0.0015], [1250.5, -1.0]];

fn pairs(text: &str, columns: [Column; 2]) -> Result<Vec<[f64; 2]>, Error> {
    let table = Table::parse(text, "t.csv".as_ref(), &columns)?;
    Ok(table.column(0).iter().zip(table.column(1)).map(|(&a, &b)| [a, b]).collect())
}

fn first_two(text: &str) -> Result<Vec<[f64; 2]>, Error> {
    pairs(text, [1, 2].map(Column::Number))
}

fn points(text: &str) -> Result<Vec<[f64; 3]>, Error> {
    Table::parse_points(text, "t.csv".as_ref()).map(|table| table.points())
}

#[test]
fn layouts_read_as_the_clean_table() {
    for text in [
        "7.5 0.25\n8 0.0015\n1250.5 -1",
        "  7.5\t 0.25 \n\n  8.\t 1.5D-03\n \n1.2505E+03\t-1.\n -9999.\n",
        "7.5, 0.25,\n8, 1.5-003,\n1250.5, \u{2212}1,\n,,\n",
        "7,5;0,25\n8;0,0015\n1\u{a0}250,5;-1\n-999;-999\n",
        "7.5\t0.25\n8\t\t0.0015\n\t1250.5\t-1\n",
        "7,5 0,25\n8, 0,0015\n1250,5 -1,\n-9999,\n",
        "7,5 0,25\n8,0 0,0015\n1250,5 -1,0\n",
        "7,5\t0,25\n8\t1,5e-3\n1250,5\t-1\nEND\n",
        "\"a\",\"b\"\n\"7,5\",\"0,25\"\n\"8\",\"0,0015\"\n\"1250,5\",\"-1\"\n",
        "sep=|\n7.5|0.25\n8|0.0015\n1250.5|-1\n",
        "# 1 2\n% 3 4\n7.5 0.25 # first\n! 5 6\n8 0.0015\n// 7 8\n1250.5 -1 ! last\n",
        "My data\nResolution 2 cm-1\n7.5 0.25\n8 0.0015\n1250.5 -1\n",
        "Run of 3 May, 2021\n\nnu,t\n[THz],[-]\n7.5,0.25\n8,0.0015\n1250.5,-1\nTotal,-0.7485\n",
        "7.5 0.25 a long first remark\n8 0.0015 dry\n1250.5 -1 wet\n",
        "7.5,0.25,,\n8,0.0015,1,2\n1250.5,-1,3,4\n",
        "a,b,note\n7.5,0.25,\"two\nlines, 1, 2\"\n8,0.0015,\"say \"\"hi\"\"\"\n1250.5,-1,\n",
        "7.5,0.25,\"\n8,0.0015,\"\n1250.5,-1,\"\n",
        "T F 1 3\n 1 0\n -99.0 -99.0 -99.0\n 0 0 0.0 1.0\n FREQ TRANS\n 7.5 0.25\n 8 0.0015\n 1250.5 -1\n -9999.\n",
    ] {
        assert_eq!(first_two(text), Ok(CLEAN.to_vec()), "{text:?}");
    }
}

#[test]
fn columns_go_by_name() {
    for header in ["t,nu", "# t nu", "T [%],Nu (THz)", "t/1,nu/THz", "spectral,spectral\nt,nu\n-,THz"] {
        let text = format!("{header}\n0.25,7.5\n0.0015,8\n-1,1250.5\n");
        for text in [text.clone(), text.replace(',', " ")] {
            assert_eq!(pairs(&text, ["nu", "t"].map(|name| Column::Name(name.into()))), Ok(CLEAN.to_vec()), "{text:?}");
        }
    }
    let by_case = pairs("T,t\n1,2\n", ["t", "T"].map(|name| Column::Name(name.into())));
    assert_eq!(by_case, Ok(vec![[2.0, 1.0]]));
}

#[test]
fn doubtful_tables_are_refused_with_the_line_and_the_cause() {
    for (text, expected) in [
        ("", "t.csv: the file is empty"),
        ("a,b\n", "t.csv: the file has no row of numbers"),
        ("1\n2\n", "t.csv:1: there is no column 2"),
        ("\t2\t3\n4\t5\t6\n7\t8\t9\n", "t.csv:1: column 1 is empty"),
        ("1 2\n3 nan\n5 6\n", "t.csv:2: `nan` in column 2 is not finite"),
        ("1 2\n3 1e999\n5 6\n", "t.csv:2: `1e999` in column 2 is not finite"),
        ("1 n/a\n3 4\n5 6\n", "t.csv:1: `n/a` in column 2 is not a number"),
        ("a,b\nlost,2\n3,4\n5,6\n", "t.csv:2: `lost` in column 1 is not a number"),
        ("1,2\n3,4\n5,x\n", "t.csv:3: `x` in column 2 is not a number"),
        ("1,2\n#N/A,4\n5,6\n", "t.csv:2: `#N/A` in column 1"),
        ("1 2\n3 4\n5", "t.csv:3: this row has 1 cells where most have 2"),
        ("1 2 3\n4 6\n7 8 9\n", "t.csv:2: this row has 2 cells where most have 3"),
        ("1 2\n-9999\n5 6\n", "t.csv:2: this row has 1 cells"),
        ("1 2\nsecond run\n5 6\n", "t.csv:2: `second` in column 1"),
        ("1,200\t5\n1,300\t6\n", "t.csv:1: `1,200` is ambiguous"),
        ("0.5;1.5\n0,5;2.5\n0.7;3.5\n", "t.csv:2: `0,5` in column 1 has another decimal mark"),
        ("900,0.5\n950,0.5\n1,000,0.5\n", "t.csv:3: this row has 3 cells where most have 2; if a comma"),
        ("7,5,0,25\n8,5,0,75\n", "t.csv:1: the commas are ambiguous"),
        ("nu,t\n7,0,25\n8,0,75\n", "t.csv:2: the commas are ambiguous"),
    ] {
        let error = first_two(text).expect_err(text).to_string();
        assert!(error.starts_with(expected), "{text:?}: {error}");
    }
}

#[test]
fn lines_that_are_left_out_get_a_warning() {
    let table = Table::parse("2\n1 2\n3 4\nmeasured indoors\n", "t".as_ref(), &[Column::Number(2)]).unwrap();
    assert_eq!((table.column(0), table.line(1)), (&[2.0, 4.0][..], 3));
    let places: Vec<_> = table.warnings().iter().map(|warning| &warning[..4]).collect();
    assert_eq!(places, ["t:1:", "t:4:"]);
}

#[test]
fn a_rare_decimal_comma_is_found() {
    let text = "1;2\n".repeat(1001) + "3;4,5\n" + &"1;2\n".repeat(1000);
    assert_eq!(first_two(&text).unwrap()[1001], [3.0, 4.5]);
}

#[test]
fn points_go_by_name_or_else_by_position() {
    for text in [
        "1 2 3.5\n",
        "x,y,z,quantity,value\n1,2,3.5,J,9\n",
        "id;Z (m);Y (m);X (m)\n7;3,5;2;1\n",
        "name,x,y,z\n\"town, north\",1,2,3.5\n",
        "x y z note\n1 2 3.5 at the town\n",
        "x\tnote\ty\tz\n1\t\t2\t3.5\n",
        "name\tx\ty\tz\nmast 7\t1\t2\t3.5\n",
        "lat,lon,elevation\n2,1,3.5\n",
        "a b c\n1 2 3.5\n",
        "# four columns of data\n1 2 3.5 9\n",
    ] {
        assert_eq!(points(text), Ok(vec![[1.0, 2.0, 3.5]]), "{text:?}");
    }
    for (text, expected) in [
        ("x,y\n1,2\n", "there is no column `z`: the header has `x`, `y`"),
        ("1 2\n", "a point needs x, y and z"),
        ("id,x,y\n1,2,3\n", "there is no column `z`"),
        ("id,a,b,c\n1,2,3,4\n", "there is no column `x`"),
        ("x,y,z,x\n1,2,3,4\n", "several columns are named `x`"),
        ("x,y,z\n0,5,1,5,2,5\n", "the header has 3 names but the rows have 6 cells"),
    ] {
        let error = points(text).expect_err(text).to_string();
        assert!(error.contains(expected), "{text:?}: {error}");
    }
}

#[test]
fn encodings_and_line_ends_decode_alike() {
    let text = "µm é\r\n1 2\r3 4\n";
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
    let encoded: [Vec<u8>; 8] = [
        text.into(),
        format!("\u{feff}{text}\x1a").into(),
        b"\xb5m \xc3\xa9\r\n1 2\r\r\n3 4\n".into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
        format!("\u{feff}{text}").chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
    ];
    for bytes in encoded {
        assert_eq!(decode(&bytes).as_deref(), Ok("µm é\n1 2\n3 4\n"), "{bytes:?}");
    }
    for binary in [&b"PK\x03\x04"[..], b"1 2\n3 \0 4\n", b"\xff\xfe1\0 "] {
        assert!(decode(binary).is_err(), "{binary:?}");
    }
}

#[test]
fn dates_and_ranges_are_not_fortran_numbers() {
    assert_eq!(parse_number("1.5-103"), Some(1.5e-103));
    for text in ["2021-05", "12-345", "1.5-2.5", "1,5", "e", "", "1.5D"] {
        assert_eq!(parse_number(text), None, "{text}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_dialect_gives_the_numbers_back(
        rows in prop::collection::vec([-900.0..900.0f64, -1.0..1.0f64], 1..8),
        separator in prop::sample::select(&[" ", "\t", ";", "; ", ",", ", ", " | ", " \t "][..]),
        title in prop::sample::select(&["", "Spectrum of 3 May\n\n", "# 1 2 3\n", "Site: roof\nRuns: 12\n"][..]),
        (header, comma, exponent, sentinel) in any::<(bool, bool, bool, bool)>(),
    ) {
        let spell = |value: f64| {
            let text = if exponent { format!("{value:e}").replace('e', "D") } else { value.to_string() };
            if comma && !separator.contains(',') { text.replace('.', ",") } else { text }
        };
        let mut text = title.to_owned() + &if header { format!("axis{separator}value\n") } else { String::new() };
        text.extend(rows.iter().map(|row| row.map(spell).join(separator) + "\n"));
        text += if sentinel { "-9999\n" } else { "" };
        prop_assert_eq!(first_two(&text), Ok(rows), "{}", text);
    }

    #[test]
    fn any_text_gives_finite_rows_or_an_error(text in "([0-9]{1,3}|[ ,;\t\n\n.\"#eD+xyzé\u{a0}(-]|nan|-9999){0,60}") {
        if let Ok(rows) = first_two(&text) {
            prop_assert!(!rows.is_empty() && rows.iter().flatten().all(|value| value.is_finite()));
        }
        if let Err(error) = points(&text) {
            prop_assert!(error.line.is_none_or(|line| (1..=text.lines().count()).contains(&line)));
        }
    }

    #[test]
    fn any_bytes_give_tidy_text_or_an_error(
        mark in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"\xff\xfe\0\0"]),
        bytes in prop::collection::vec(any::<u8>(), 0..40),
    ) {
        if let Ok(text) = decode(&[mark, &bytes].concat()) {
            prop_assert!(!text.contains(['\r', '\0']));
        }
    }
}
