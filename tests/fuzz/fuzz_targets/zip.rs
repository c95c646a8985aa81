//! Zip archives, and the choice of a file in one.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    sketchd_fuzz::allow_contained_panics();
    if data.starts_with(b"PK") {
        sketchd_fuzz::check(data, None);
    }
});
