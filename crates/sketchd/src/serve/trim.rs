//! Hands freed memory back to the system.
//!
//! glibc keeps a heap for every few threads, and each stays as large as it ever was. Requests move between threads, so
//! without this the resident size creeps up under a steady load. mimalloc is quicker, but with its defaults it held ten
//! times as much memory under that load. Huge pages for large bodies are slower where a virtual machine hands its free
//! memory back to its host, since they always come from there.

use std::ffi::c_int;
use std::hint::black_box;
use std::thread;
use std::time::Duration;

const EVERY: Duration = Duration::from_secs(1);
const SCAN_BUFFER_BYTES: usize = 4 << 20;

// SAFETY: this is glibc's signature. The function takes no pointer, and may be called from any thread at any time.
#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn malloc_trim(pad: usize) -> c_int;
}

/// Trims until the process ends. It has a thread of its own, since a steady tick would keep tokio's idle ones alive.
pub fn start() {
    // glibc keeps for reuse up to twice the largest block that has been freed. Until that covers a scan's buffers, each
    // run of rows maps them afresh, which doubles its time.
    drop(black_box(Vec::<u8>::with_capacity(SCAN_BUFFER_BYTES)));
    thread::spawn(|| {
        loop {
            thread::sleep(EVERY);
            malloc_trim(0);
        }
    });
}
