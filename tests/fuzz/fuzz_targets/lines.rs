//! Cutting a growing text into records, as a follower does.

#![no_main]

use bytes::Bytes;
use sketchd_table::{Detected, LineFormat, Sequel, SplitOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    sketchd_fuzz::allow_contained_panics();
    let options = SplitOptions {
        piece_bytes: 1 << 20,
        read: Default::default(),
        hints: Default::default(),
        known_columns: Vec::new(),
        spool_dir: std::env::temp_dir(),
    };
    for sequel in [Sequel::More, Sequel::Pending, Sequel::End] {
        let Ok(Detected::Lines(format)) = LineFormat::detect(data, sequel, true, &options) else { continue };
        let text = Bytes::copy_from_slice(&data[format.data_start..]);
        let lines = format.cut(text.clone(), format.first_line, sequel);
        assert!(sequel != Sequel::End || lines.bytes == text.len(), "the end of a finished text was left");
        for at in 0..lines.rows.count() {
            assert!(lines.rows.spelling(at).is_some() && lines.rows.piece(at..at + 1).is_ok());
        }
    }
});
