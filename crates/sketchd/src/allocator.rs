//! The system's allocator, which asks Linux for huge pages where a block is very large, as a post's body can be.
//!
//! Such a block is mapped afresh each time. Filling it in pages of 4 KiB spends more time on faults than on the bytes.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use rustix::mm::{Advice, madvise};

/// From this size on, glibc gives every block a mapping of its own. Huge pages in its heaps would undo their trimming.
const MAPPED_BYTES: usize = 32 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if bytes >= MAPPED_BYTES && !block.is_null() {
        let before = block.addr() % rustix::param::page_size();
        // SAFETY: these are the pages that the block lies in, and this advice changes none of their bytes.
        unsafe { madvise(block.wrapping_sub(before).cast(), before + bytes, Advice::LinuxHugepage) }.ok();
    }
    block
}

// SAFETY: every call is passed to `System` as it came, and its result is returned.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
