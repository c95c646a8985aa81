//! Zip archives and workbooks. `tests/clients/test_workbooks.py` reads those that real programs write.

use std::io::{Cursor, Write};

use serde_json::json;
use sketchd_table::{ErrorKind, Limits};
use zip::write::SimpleFileOptions;

use crate::dataset::{Dataset, assert_warns, first, gzip, refusal, rows};

const CSV: &[u8] = b"k,v\na,1.5\nb,2.5\n";

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// The least that is a workbook, with one sheet of these rows.
fn workbook(rows: &str) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationships><Relationship Id="r1" Type="{kind}" Target="{target}"/></Relationships>"#)
    };
    zip(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="S" sheetId="1" r:id="r1"/></sheets></workbook>"#),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/s.xml").as_bytes()),
        ("xl/worksheets/s.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>").as_bytes()),
    ])
}

const CELLS: &str =
    r#"<row r="2"><c r="C2" t="inlineStr"><is><t>v</t></is></c></row><row r="3"><c r="C3"><v>1.5</v></c></row>"#;

#[test]
fn the_one_table_in_an_archive_is_read() {
    let clean = rows(&first(CSV));
    assert_eq!(rows(&first(zip(&[("__MACOSX/._t.csv", b"x"), ("d/t", CSV), ("d/.DS_Store", b"x")]))), clean);
    assert_eq!(rows(&first(gzip(&zip(&[("t.csv.gz", &gzip(CSV))])))), clean);
    let table = first(zip(&[("README.txt", b"Read me"), ("t.csv", CSV)]));
    assert_eq!(rows(&table), clean);
    assert_warns(&table, &["README.txt", "`path`"]);
    assert_eq!(rows(&first(zip(&[("book.xlsx", &workbook(CELLS))]))), json!([{"v": 1.5}]));
}

#[test]
fn several_tables_need_a_path() {
    let archive = zip(&[("d/one.csv", b"x\n1\n"), ("d/two.csv", CSV)]);
    let error = refusal(&archive);
    assert!(error.kind == ErrorKind::Ambiguous && error.message.contains("`path=d/one.csv`"), "{error}");
    let at = |path: &str| Dataset::hinting(|hints| hints.path = Some(path.into())).post(&archive);
    for path in ["d/two.csv", "two.csv"] {
        assert_eq!(rows(&at(path).unwrap()), rows(&first(CSV)));
    }
    assert_eq!(at("three.csv").unwrap_err().kind, ErrorKind::BadOption);
}

#[test]
fn unpacking_counts_against_the_limit() {
    let limited =
        || Dataset { limits: Limits { max_decoded_bytes: 100_000, ..Limits::default() }, ..Dataset::default() };
    let far_cells: String =
        (1..=400).map(|at| format!(r#"<row r="{at}">{}<c><v>1</v></c></row>"#, "<c/>".repeat(at % 40))).collect();
    let last_row = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    for body in [
        zip(&[("t.csv", &b"1\n".repeat(60_000))]),
        workbook(&" ".repeat(200_000)),
        workbook(&far_cells),
        workbook(last_row),
    ] {
        assert!(body.len() < 20_000);
        assert_eq!(limited().post(body).unwrap_err().kind, ErrorKind::TooLarge);
    }
    let nested = (0..3).fold(CSV.to_vec(), |inside, _| zip(&[("inner.zip", &inside)]));
    assert_eq!(refusal(nested).kind, ErrorKind::Unsupported);
}

#[test]
fn other_documents_are_named_and_damage_is_never_a_panic() {
    assert!(refusal(zip(&[("content.xml", b"<x/>")])).message.contains("OpenDocument"));
    let mut random = fastrand::Rng::with_seed(1);
    for sound in [zip(&[("t.csv", CSV)]), workbook(CELLS)] {
        let expected = rows(&first(&sound));
        assert_eq!(refusal(&sound[..sound.len() / 2]).kind, ErrorKind::Malformed);
        for _ in 0..300 {
            let mut damaged = sound.clone();
            damaged[random.usize(4..sound.len())] ^= 1 << random.u8(..8);
            if let Ok(table) = Dataset::default().post(&damaged) {
                assert_eq!(rows(&table), expected);
            }
        }
    }
}
