//! The files of spectrometers and of MODTRAN.

use std::path::Path;

use hrad_table::{Column, Error, Table};

fn sample(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)).unwrap()
}

fn spectrum(text: &str) -> Result<Table, Error> {
    Table::parse(text, "s.jdx".as_ref(), &[1, 2].map(Column::Number))
}

/// The first value of the column of this name.
fn first(text: &str, name: &str) -> Result<f64, Error> {
    Table::parse(text, "t.txt".as_ref(), &[Column::Name(name.into())]).map(|table| table.column(0)[0])
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(message.contains(words), "`{words}` is not in: {message}");
}

#[test]
fn plain_and_compressed_jcamp_hold_the_same_spectrum() {
    let right = spectrum(&sample("jcamp-values.csv")).unwrap();
    for name in ["plain.jdx", "compressed.jdx"] {
        let table = spectrum(&sample(name)).unwrap();
        assert_eq!((table.column(0), table.warnings()), (right.column(0), &[][..]));
        assert!(table.column(1).iter().zip(right.column(1)).all(|(found, right)| (found - right).abs() < 1e-15));
        assert_eq!(
            ["wavenumber", "x", "transmittance"].map(|column| first(&sample(name), column).unwrap()),
            [500.0, 500.0, 1.0]
        );
    }
}

/// Ten points, from x = 20 down to 2.
fn ten(form: &str, table: &str) -> String {
    format!(
        "##TITLE= ten $$ a comment\n##X_FACTOR= 2\n##yfactor=0.5\n##FIRSTX=20\n##LAST X=2\n##NPOINTS=10\n##{form}\n\
         {table}\n##END=\n"
    )
}

const EVEN: &str = "XYDATA= (X++(Y..Y))";

#[test]
fn every_form_of_jcamp_gives_the_same_numbers() {
    for (form, table) in [
        (EVEN, "10 1, 2, 3 3 2\n5 1E0 0 -1.0e+00 -2 -30E-1 $$ exponents"),
        (EVEN, "10+1+2+3+3+2+1+0-1-2-3"),
        (EVEN, "10ABCCB\n5A@abc"),
        (EVEN, "10ABCTBA@abc"),
        (EVEN, "1.0E+01AJJ%j\n6Bjjjjj\n1c"),
        (EVEN, "10AJT\n8CTjX\n1@"),
        ("XYPOINTS=(XY..XY)", "10,1; 9,2; 8,3; 7,3; 6,2\n5,1 4,0 3,-1 2,-2 1,-3"),
    ] {
        let read = spectrum(&ten(form, table)).unwrap_or_else(|error| panic!("{table}: {error}"));
        assert_eq!(read.column(0), [20.0, 18.0, 16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0], "{table}");
        assert_eq!(read.column(1), [0.5, 1.0, 1.5, 1.5, 1.0, 0.5, 0.0, -0.5, -1.0, -1.5], "{table}");
        assert_eq!(read.warnings(), [""; 0], "{table}");
    }
}

#[test]
fn jcamp_is_checked_as_it_is_read() {
    for (table, words) in [
        ("10ABCCB", "s.jdx:7: NPOINTS is 10, but the table has 5"),
        ("10AJJ%j\n6Cjjjjj", "s.jdx:9: the line repeats the last y as 3, but that is 2"),
        ("10JJ", "s.jdx:8: the first y is a difference"),
        ("10As99999999999999999999", "more than"),
        ("10 1 2 z", "`z` is not a number"),
    ] {
        assert_refused(spectrum(&ten(EVEN, table)), words);
    }
    assert_refused(spectrum(&ten(EVEN, "10As1").repeat(2)), "s.jdx:16: a second spectrum");
    assert_refused(spectrum(&ten("DATA TABLE=(X++(R..R)), XYDATA", "1 2")), "n-tuples");
    let peaks = spectrum(&ten("PEAK TABLE=(XY..XY)", &"1,2 ".repeat(10))).unwrap();
    assert!(peaks.warnings()[0].contains("table of peaks"));
    let gap = spectrum(&ten(EVEN, "10 1 ? 3 3 2\n50 1 0 -1 -2 -3")).unwrap();
    assert_eq!((gap.rows(), gap.column(0)[1], gap.warnings().len()), (9, 16.0, 2));
}

#[test]
fn a_name_starts_in_the_upper_of_two_lines() {
    let text = sample("two-line-header.txt");
    for text in [
        text.clone(),
        text.replace("   ", " ").replace("  ", " "),
        text.replace("FREQ TOTAL   -LOG\nCM-1 TRANS  TOTAL", "#FREQ TOTAL -LOG\n#CM-1 TRANS TOTAL"),
    ] {
        for (name, right) in
            [("TOTAL", 0.2), ("total trans", 0.2), ("TRANS", 0.2), ("-LOG TOTAL", 1.609), ("CM-1", 100.0)]
        {
            assert_eq!(first(&text, name), Ok(right), "{name} in {text}");
        }
    }
    let gaps = "FREQ   H2O   H2O CFC11  -LOG\nCM-1 TRANS  CONT       CFC11\n100 0.1 0.2 0.3 0.4\n200 0.1 0.2 0.3 0.4";
    assert_eq!(["H2O CONT", "CFC11"].map(|name| first(gaps, name).unwrap()), [0.2, 0.3]);
    assert_refused(
        first(gaps, "H2O"),
        "t.txt:1: several columns are named `H2O`; give both lines of one name: `H2O TRANS`",
    );
}

#[test]
fn a_title_is_not_the_upper_line_of_a_header() {
    assert_eq!(first("Transmittance spectrum\num transmittance\n7 0.5\n8 0.6", "transmittance"), Ok(0.5));
    assert_refused(first("run,a,b\nx,b,c\n1,2,3\n4,5,6", "b"), "several columns");
}

#[test]
fn points_know_whether_they_are_in_degrees() {
    for (header, degrees) in [("lat,lon,z", true), ("Lat_deg,Lng,alt\n(deg),(deg),(m)", true), ("y,x,z", false)] {
        let table = Table::parse_points(&format!("{header}\n45,6,100\n"), "p.csv".as_ref()).unwrap();
        assert_eq!((table.points(), table.is_in_degrees()), (vec![[6.0, 45.0, 100.0]], degrees), "{header}");
    }
}
