//! Small files with known contents, and those that must be refused.

use prism_array_io::table::{self, Options};
use prism_array_io::{Lines, Number, Result, matrix_market, npy};
use std::io::Cursor;

fn lines(bytes: &[u8]) -> Result<Lines> {
    Lines::new(Cursor::new(bytes.to_vec()))
}

fn rows(bytes: &[u8], options: Options) -> Result<Vec<Vec<f64>>> {
    let mut reader = table::Reader::new(table::survey(lines(bytes)?, &options)?, lines(bytes)?);
    let mut rows = Vec::new();
    while let Some(row) = reader.row()? {
        rows.push(row.into_iter().map(Number::re).collect());
    }
    Ok(rows)
}

#[test]
fn every_dialect_gives_the_same_table() {
    let plain = "1.5,-2,1234.5\n0.25,100,6\n";
    let texts = [
        plain,
        "\u{feff}a,b,c\r\n1.5, -2, 1234.5\r\n\r\n,,\r\n.25,1e2,+6\r\n\u{1a}",
        "Results of 2024\nx;y;z\n1,5;-2;1.234,5\r0,25;100;6;",
        "sep=;\n;;;\n;1,5;−2;1 234,5\n;0,25;100;6",
        "# a comment\n  1.5D+00  -2.0d0\t1234.5 # another\n% more\n0.250+000 1.0E+02 6\n",
        "1,5\t-2\t1234,5\n0,25\t100\t6\n",
        "1,5 -2,0 1234,5\n0,25 100 6\n",
        "\"1.5\",\"-2\",\"1,234.5\"\n0.25,100,6",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"one\",1.5,-2,1234.5\n\"two\",0.25,100,6",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2 1234.5\n\"2\" 0.25 100 6",
        "\"V1\"\t\"V2\"\t\"V3\"\n\"one\"\t1.5\t-2\t1234.5\n\"two\"\t0.25\t100\t6",
        "\"Two\" \"words\"\n\"1.5\" -2 1234.5\n\"0.25\" 100 6",
        "########\n### 2 rows\nTwo words\n1.5 -2 1234.5#one\n0.25 100 6 ## two",
        ",0,1,2\n0,1.5,-2,1234.5\n1,0.25,100,6",
    ];
    let mut files: Vec<Vec<u8>> = texts.iter().map(|text| text.as_bytes().to_vec()).collect();
    files.push(texts[1].encode_utf16().flat_map(u16::to_le_bytes).collect());
    files.push(texts[1].encode_utf16().flat_map(u16::to_be_bytes).collect());
    files.push(plain.encode_utf16().flat_map(u16::to_le_bytes).collect());
    files.push([b"Gr\xf6\xdfe\n", plain.as_bytes()].concat());
    for file in files {
        let found = rows(&file, Options::default()).map_err(|error| error.to_string());
        assert_eq!(
            found,
            Ok(vec![vec![1.5, -2.0, 1234.5], vec![0.25, 100.0, 6.0]]),
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn what_is_ragged_or_ambiguous_is_refused_with_its_line() {
    for (text, cause) in [
        ("1,2\n3\n", "line 2: the table is ragged"),
        ("1,2,3\n4,,6\n", "line 2: column 2 is empty"),
        (",2,3\n4,5,6\n", "line 1: column 1 is empty"),
        ("1,2,x\n4,5,6\n", "line 1: \"x\" is not a number"),
        ("1.2.3\n4\n", "line 1: \"1.2.3\" is not a number"),
        ("1,2\n#N/A,3\n", "line 2: column 1 is \"#N/A\""),
        ("1|2\n#WERT!|3\n", "line 2: column 1 is \"#WERT!\""),
        ("1,2\n#####,3\n", "line 2: column 1 is \"#####\""),
        ("1,2\n3,-1.#IND00\n", "line 2: column 2 is \"-1.#IND00\""),
        ("-nan(ind)\n1\n", "line 1: \"-nan(ind)\" is not a number"),
        ("a\n1.5\n\"\"\n2.5\n", "line 3: column 1 is empty"),
        ("a\n\"\"\n2.5\n", "line 2: column 1 is empty"),
        ("# shape: 2x2x2\n1 2\n3 4\n", "line 1: the table has 4 values"),
        ("v\n１．５\n2\n", "line 2: \"１．５\" is not a number"),
        (" a b\n0 1.5 2\n1 3 4\n", "line 1: the first column may be pandas' index"),
        ("1;2\n3;1e999\n", "line 2: column 2"),
        ("1,5;2\n3.5;4\n", "has a decimal comma"),
        ("1,5;2\n1.234;4\n", "line 2: \"1.234\" is ambiguous"),
        ("1,234\t2\n3\t4\n", "line 1: \"1,234\" is ambiguous"),
        ("value\n1,5\n2,25\n", "line 2: this may be two columns"),
        ("1,5\n2,05\n", "line 2: this may be two columns"),
        ("a,b\n", "no line is a row of numbers"),
        ("", "no numbers"),
    ] {
        let message = rows(text.as_bytes(), Options::default()).expect_err(text).to_string();
        assert!(message.contains(cause), "{text:?}: {message}");
    }
    assert_eq!(rows(b"Title\n\"\"\nvalue\n1.5\n", Options::default()).unwrap(), [[1.5]]);
    assert_eq!(rows(b" Heat\n0 1.# start\n10 3\n", Options::default()).unwrap(), [[0.0, 1.0], [10.0, 3.0]]);
    let comma = Options { decimal: Some(','), ..Options::default() };
    assert_eq!(rows(b"value\n1,5\n2,05\n", comma).unwrap(), [[1.5], [2.05]]);
    assert_eq!(rows(b"x,1\n2,3\n", Options { skip: Some(1), ..Options::default() }).unwrap(), [[2.0, 3.0]]);
}

#[test]
fn numbers_read_back_as_they_were_written() {
    for number in
        [Number::Real(0.1), Number::Real(-1e-300), Number::Complex(1e-7, -2.5e20), Number::Integer(i64::MIN)]
    {
        let mut text = String::new();
        number.write(false, &mut text);
        assert_eq!(Number::parse(&text), Some(number), "{text}");
    }
    for text in ["(1.0,-2.0)", "(1-2j)", "1+-2j", "1 - 2i", "1e+0-2e-0j"] {
        assert_eq!(Number::parse(text), Some(Number::Complex(1.0, -2.0)), "{text}");
    }
    assert_eq!(Number::parse("2024-100"), None);
    let (single, mut text) = (7.038531e-26f32, String::new());
    Number::Real(single.into()).write(true, &mut text);
    assert_eq!(Number::parse(&text).map(|number| number.re() as f32), Some(single));
}

fn entries(text: &str) -> Result<Vec<(u64, u64, f64)>> {
    let mut reader = matrix_market::Reader::new(lines(format!("%%MatrixMarket matrix {text}").as_bytes())?)?;
    let mut entries = Vec::new();
    while let Some(entry) = reader.entry()? {
        entries.push((entry.row, entry.column, entry.value.re()));
    }
    Ok(entries)
}

#[test]
fn matrix_market_mirrors_and_checks_its_entries() {
    assert_eq!(entries("array real skew-symmetric\n2 2\n7\n").unwrap(), [(1, 0, 7.0), (0, 1, -7.0)]);
    assert_eq!(entries("coordinate real symmetric\n2 2 1\n1 2 7\n").unwrap(), [(0, 1, 7.0), (1, 0, 7.0)]);
    for (text, cause) in [
        ("coordinate real general\n2 2 2\n1 1 1\n", "claims 2 entries, but the file ends after 1"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4: there are more"),
        ("coordinate real general\n2 2 1\n0 1 1\n", "line 3: the row \"0\" is not from 1 to 2"),
        ("coordinate real general\n2 2 1\n1 1 1 5\n", "line 3: \"5\" follows"),
        ("coordinate integer general\n2 2 1\n1 1 1.5\n", "not an integer"),
        ("coordinate real symmetric\n2 3 0\n", "must be square"),
        ("coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5\n", "line 4: a symmetric file holds one triangle"),
        ("coordinate real skew-symmetric\n2 2 1\n2 2 5\n", "line 3: a skew-symmetric matrix has only zeros"),
        ("coordinate complex hermitian\n2 2 1\n2 2 1 5\n", "line 3: a hermitian matrix has only real"),
        ("array integer skew-symmetric\n2 2\n-9223372036854775808\n", "line 3: its negative does not fit"),
        ("array integer general\n1 1\n9007199254740993.0\n", "with no point"),
        ("array integer general\n1 1\n9223372036854775808\n", "does not fit in an integer"),
    ] {
        let message = entries(text).expect_err(text).to_string();
        assert!(message.contains(cause), "{text:?}: {message}");
    }
}

#[test]
fn an_npy_header_is_read_back_and_damage_is_an_error() {
    let header =
        npy::Header { dtype: npy::Dtype::parse(">c16").unwrap(), fortran_order: true, shape: vec![3] };
    let bytes = header.to_bytes();
    assert!(
        String::from_utf8_lossy(&bytes).contains("{'descr': '>c16', 'fortran_order': True, 'shape': (3,), }")
    );
    assert_eq!(npy::Header::read(&mut &bytes[..]).unwrap(), (header.clone(), 128));
    assert!((0..128).all(|length| npy::Header::read(&mut &bytes[..length]).is_err()));
    assert!(header.check_length(48).is_ok() && header.check_length(47).is_err());
}

/// The expected types are what `numpy.dtype(name).str` gives.
#[test]
fn an_npy_header_may_name_its_type_as_numpy_allows() {
    let read = |version: [u8; 2], name: &str| {
        let text = format!("{{u'shape': (2L,), \"fortran_order\":False, 'descr': {name}}}\n");
        let length = &(text.len() as u32).to_le_bytes()[..if version[0] == 1 { 2 } else { 4 }];
        npy::Header::read(&mut &[npy::MAGIC, &version, length, text.as_bytes()].concat()[..])
            .map(|(header, _)| header.dtype)
    };
    for (version, name, expected) in [
        (1, "u'<f8'", "<f8"),
        (2, "'>d'", ">f8"),
        (3, "'complex64'", "<c8"),
        (1, "'b'", "|i1"),
        (1, "'?'", "|b1"),
    ] {
        assert_eq!(read([version, 0], name).unwrap().to_string(), expected);
    }
    assert!(read([1, 1], "'<f8'").unwrap_err().to_string().contains("version 1.1"));
    let mut truths = vec![0, 255];
    read([1, 0], "'?'").unwrap().decode(&mut truths).unwrap();
    assert_eq!(truths, [0, 0, 0, 0, 1, 0, 0, 0]);
}
