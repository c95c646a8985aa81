//! Delimited text: encodings, dialects, records and the typing of cells.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| sketchd_fuzz::check(data, Some("text/csv")));
