//! A sheet's XML, in a sound workbook. A mutated archive would seldom get past its checksums.

#![no_main]

use std::io::{Cursor, Write};

fn relation(kind: &str, target: &str) -> Vec<u8> {
    let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
    format!(r#"<Relationships><Relationship Id="r1" Type="{kind}" Target="{target}"/></Relationships>"#).into()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    sketchd_fuzz::allow_contained_panics();
    let parts = [
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="S" r:id="r1"/></sheets></workbook>"#.into()),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/s.xml")),
        ("xl/worksheets/s.xml", [b"<worksheet>", data, b"</worksheet>"].concat()),
    ];
    let mut book = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in parts {
        book.start_file(name, stored).unwrap();
        book.write_all(&content).unwrap();
    }
    sketchd_fuzz::check(book.finish().unwrap().get_ref(), None);
});
