//! How many rows are handled at once: in a journal chunk, a row group or a block of a scan.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::ArrayData;
use arrow::record_batch::RecordBatch;

const USUAL_ROWS: u64 = 65_536;
const USUAL_BYTES: u64 = 16 << 20;

/// With fewer rows than this, the fixed cost of each column outweighs its values, so wide blocks may be larger.
const FEWEST_ROWS: u64 = 1024;
const MOST_BYTES: u64 = 256 << 20;

/// The rows in a full block, if each takes `row_bytes`.
pub fn block_rows(row_bytes: u64) -> u64 {
    let row_bytes = row_bytes.max(1);
    (USUAL_BYTES / row_bytes).clamp(FEWEST_ROWS, USUAL_ROWS).min(MOST_BYTES / row_bytes).max(1)
}

/// A block that is being put together from whole pieces.
#[derive(Default)]
pub struct Block {
    pub rows: u64,
    bytes: u64,
}

impl Block {
    /// Adds a piece if there is room. The first always fits.
    pub fn admit(&mut self, rows: u64, bytes: u64) -> bool {
        let rows = self.rows + rows;
        let bytes = self.bytes + bytes;
        let fits = self.rows == 0
            || (rows <= USUAL_ROWS && bytes <= USUAL_BYTES)
            || (self.rows < FEWEST_ROWS && bytes <= MOST_BYTES);
        if fits {
            *self = Self { rows, bytes };
        }
        fits
    }
}

/// Some consecutive rows in memory.
#[derive(Clone)]
pub struct Numbered {
    pub first_row: u64,
    pub batch: Arc<RecordBatch>,
    /// Their share of the memory that their batches keep alive.
    pub bytes: u64,
}

impl Numbered {
    pub fn end_row(&self) -> u64 {
        self.first_row + self.batch.num_rows() as u64
    }
}

/// Cuts batches into blocks without copying, and numbers their rows from `next_row`, which it moves past them.
pub fn split(batches: &[RecordBatch], next_row: &mut u64) -> Vec<Numbered> {
    let mut allocations = HashMap::new();
    let mut blocks = Vec::new();
    for batch in batches.iter().filter(|batch| batch.num_rows() > 0) {
        let mut bytes = 0;
        for column in batch.columns() {
            let data = column.to_data();
            bytes += data.get_slice_memory_size().unwrap_or_else(|_| data.get_buffer_memory_size());
            note_allocations(&data, &mut allocations);
        }
        let rows = batch.num_rows();
        let step = block_rows((bytes / rows) as u64) as usize;
        if rows <= step {
            blocks.push(batch.clone());
        } else {
            blocks.extend((0..rows).step_by(step).map(|at| batch.slice(at, step.min(rows - at))));
        }
    }
    let rows: usize = blocks.iter().map(RecordBatch::num_rows).sum();
    let row_bytes = allocations.values().sum::<usize>().div_ceil(rows.max(1));
    let number = |batch: RecordBatch| {
        let bytes = (batch.num_rows() * row_bytes) as u64;
        let block = Numbered { first_row: *next_row, batch: Arc::new(batch), bytes };
        *next_row = block.end_row();
        block
    };
    blocks.into_iter().map(number).collect()
}

/// Columns and batches often share one allocation, which must be counted once.
fn note_allocations(data: &ArrayData, allocations: &mut HashMap<usize, usize>) {
    for buffer in data.buffers().iter().chain(data.nulls().map(|nulls| nulls.buffer())) {
        let bytes = allocations.entry(buffer.data_ptr().addr().get()).or_default();
        *bytes = buffer.capacity().max(buffer.ptr_offset() + buffer.len()).max(*bytes);
    }
    data.child_data().iter().for_each(|child| note_allocations(child, allocations));
}
