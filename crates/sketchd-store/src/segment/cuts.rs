//! Deals a journal's chunks out to segments, and to their row groups.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;

use crate::blocks::Block;
use crate::journal::Chunk;

/// The schema of the next segment, and how many of the chunks it takes.
pub fn next_segment(chunks: &[&Chunk], most_bytes: u64) -> Option<(SchemaRef, usize)> {
    let first = chunks.first()?;
    let mut schema = super::common_schema(&first.schema, &first.schema)?;
    let mut count = 1;
    let mut bytes = first.bytes;
    while let Some(chunk) = chunks.get(count) {
        let follows = chunk.first_row == chunks[count - 1].end_row();
        if !follows || bytes >= most_bytes || chunk.end_row() - first.first_row > super::MOST_ROWS {
            break;
        }
        if !Arc::ptr_eq(&chunk.schema, &chunks[count - 1].schema) {
            let Some(common) = super::common_schema(&schema, &chunk.schema) else { break };
            schema = common;
        }
        count += 1;
        bytes += chunk.bytes;
    }
    Some((schema, count))
}

pub fn row_groups<'a>(mut chunks: &'a [&'a Chunk], columns: usize) -> impl Iterator<Item = &'a [&'a Chunk]> {
    std::iter::from_fn(move || {
        let mut block = Block::default();
        // Even an absent value takes a bit, so a very wide segment's groups stay bounded.
        let fits = |chunk: &&&Chunk| block.admit(chunk.rows, chunk.bytes.max(chunk.rows * columns as u64 / 8));
        let count = chunks.iter().take_while(fits).count();
        chunks.split_off(..count).filter(|group| !group.is_empty())
    })
}
