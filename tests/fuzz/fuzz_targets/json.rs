//! JSON and NDJSON in every layout.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if matches!(data.first(), Some(b'[' | b'{')) {
        sketchd_fuzz::check(data, Some("application/json"));
    }
});
