//! Form framing, with the boundary both declared and left to be detected.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let body = [b"--e\r\n", data].concat();
    sketchd_fuzz::check(&body, Some("multipart/form-data; boundary=e"));
    sketchd_fuzz::check(&body, None);
});
