//! Cutting a text into pieces, and the census of them.

#![no_main]

use std::io::{Seek, Write};

use sketchd_table::{Census, SplitOptions, Splitter};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    sketchd_fuzz::allow_contained_panics();
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(data).unwrap();
    file.rewind().unwrap();
    let options = SplitOptions {
        piece_bytes: 1 + data.len() % 40,
        read: Default::default(),
        hints: Default::default(),
        known_columns: if data.len() % 3 == 0 { vec!["a".into(), "b".into()] } else { Vec::new() },
        spool_dir: std::env::temp_dir(),
    };
    let mut census = Census::new(&options.known_columns);
    for piece in Splitter::open(file, &options).into_iter().flatten().flatten() {
        census.add(&piece);
    }
    census.verdict();
});
