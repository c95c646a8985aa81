//! The checks that stand before the Arrow library, for streams and files.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    sketchd_fuzz::allow_contained_panics();
    if data.starts_with(b"ARROW1") || data.starts_with(&[0xFF; 4]) {
        sketchd_fuzz::check(data, None);
    }
});
