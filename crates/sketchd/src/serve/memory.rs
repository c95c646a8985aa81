//! Measures the process's memory, and hands what is freed back to the system.
//!
//! glibc keeps a heap for every few threads, and each stays as large as it ever was. Requests move between threads, so
//! without trimming the resident size creeps up under a steady load. mimalloc is quicker, but with its defaults it held
//! ten times as much memory under that load. Huge pages for large bodies are slower where a virtual machine hands its
//! free memory back to its host, since they always come from there.

use std::hint::black_box;
use std::thread;
use std::time::Duration;

use sketchd_engine::Gauge;

pub const GAUGE: Gauge = Gauge { resident, trim };

const HAS_GLIBC: bool = cfg!(all(target_os = "linux", target_env = "gnu"));
const TRIM_EVERY: Duration = Duration::from_secs(1);
const SCAN_BUFFER_BYTES: usize = 4 << 20;

/// 0 if the system does not say, as where `/proc` is hidden. Only claims then count against the budget.
fn resident() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

fn trim() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: the function takes no pointer, and may be called from any thread at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Trims until the process ends. It has a thread of its own, since a steady tick would keep tokio's idle ones alive.
pub fn keep_trimming() {
    if !HAS_GLIBC {
        return;
    }
    // glibc keeps for reuse up to twice the largest block that has been freed. Until that covers a scan's buffers, each
    // run of rows maps them afresh, which doubles its time.
    drop(black_box(Vec::<u8>::with_capacity(SCAN_BUFFER_BYTES)));
    thread::spawn(|| {
        loop {
            thread::sleep(TRIM_EVERY);
            trim();
        }
    });
}
