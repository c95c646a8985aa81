//! Measures the process's memory, and hands what is freed back to the system.
//!
//! glibc keeps a heap for every few threads, and each stays as large as it ever was. Requests move between threads, so
//! without trimming the resident size creeps up under a steady load. mimalloc is quicker, but with its defaults it held
//! ten times as much memory under that load. Huge pages for large bodies are slower where a virtual machine hands its
//! free memory back to its host, since they always come from there.

use sketchd_engine::Gauge;

pub const GAUGE: Gauge = Gauge { resident, trim };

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

/// Has glibc keep only a part of `budget` for reuse, and trims until the process ends.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn keep_trimming(budget: u64) {
    use std::thread;
    use std::time::Duration;

    const TRIM_EVERY: Duration = Duration::from_secs(1);
    /// The most that glibc allows. With less, each run of a scan would map its buffers afresh, which doubles its time.
    const LEAST_MAPPED_BYTES: i32 = 32 << 20;
    const HEAPS_PER_CORE: u64 = 8;
    // Trimming does not reach the free end of a heap. All those ends together get an eighth of the budget.
    let heaps = HEAPS_PER_CORE * thread::available_parallelism().map_or(1, usize::from) as u64;
    let free_end_bytes = (budget / 8 / heaps).clamp(8 << 20, 64 << 20) as i32;
    #[allow(unsafe_code)]
    // SAFETY: the function takes no pointer, and locks what it changes.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LEAST_MAPPED_BYTES);
        libc::mallopt(libc::M_TRIM_THRESHOLD, free_end_bytes);
    }
    // It has a thread of its own, since a steady tick would keep tokio's idle ones alive.
    thread::spawn(|| {
        loop {
            thread::sleep(TRIM_EVERY);
            trim();
        }
    });
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn keep_trimming(_budget: u64) {}
