//! The checks of footers and pages that stand before the Parquet library.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    sketchd_fuzz::allow_contained_panics();
    if data.starts_with(b"PAR1") {
        sketchd_fuzz::check(data, None);
    }
});
