//! A CRC-32 for each small block of a segment, so that every read is verified at little more than its own size.

use std::ops::Range;

use crc32fast::Hasher;

use super::Segment;
use crate::disk::{File, WINDOW_BYTES};
use crate::error::Error;
use crate::mend::{mend, mend_summed};
use crate::record;

const BLOCK_BYTES: u64 = 1024;

/// Reading across a gap this small is cheaper than another system call.
const GAP_BYTES: u64 = 2 * BLOCK_BYTES;

/// Spans share a read of up to this size, which stays in a core's cache while it is checked and copied.
const GATHERED_BYTES: u64 = 64 << 10;

/// The size of the sidecar of a segment.
pub fn sums_bytes(segment_bytes: u64) -> u64 {
    segment_bytes.div_ceil(BLOCK_BYTES) * 4 + record::OVERHEAD_BYTES as u64
}

/// Sums a file as it is written.
#[derive(Default)]
pub struct Summer {
    sums: Vec<u8>,
    block: Hasher,
    filled: usize,
}

impl Summer {
    pub fn update(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let (head, rest) = bytes.split_at(bytes.len().min(BLOCK_BYTES as usize - self.filled));
            self.block.update(head);
            self.filled += head.len();
            if self.filled == BLOCK_BYTES as usize {
                self.end_block();
            }
            bytes = rest;
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        if self.filled > 0 {
            self.end_block();
        }
        self.sums
    }

    fn end_block(&mut self) {
        self.sums.extend(self.block.clone().finalize().to_le_bytes());
        self.block.reset();
        self.filled = 0;
    }
}

pub struct Sums {
    sums: Vec<u8>,
    file_bytes: u64,
}

impl Sums {
    pub fn read(file: &File, segment: &Segment) -> Result<Self, Error> {
        let sums = record::unwrap(record::SUMS, file.path(), file.read_all()?)?;
        if crc32fast::hash(&sums) != segment.crc || sums.len() as u64 != segment.bytes.div_ceil(BLOCK_BYTES) * 4 {
            return Err(Error::damaged(file.path(), "it is not the file that the manifest lists"));
        }
        Ok(Self { sums, file_bytes: segment.bytes })
    }

    /// Those of a segment one of whose files is damaged. `listed` is the manifest's entry, unless that is lost.
    ///
    /// Sums that are wrong only condemn their blocks, so a damaged sidecar serves if nothing better is to be had.
    pub fn salvage(rows: &File, mut sidecar: Vec<u8>, listed: Option<&Segment>) -> Result<Self, Error> {
        let size = rows.size()?;
        let file_bytes = listed.map_or(size, |segment| segment.bytes);
        let mut summer = Summer::default();
        for start in (0..size.min(file_bytes)).step_by(WINDOW_BYTES) {
            let mut window = vec![0; (size.min(file_bytes) - start).min(WINDOW_BYTES as u64) as usize];
            rows.read_at(start, &mut window)?;
            summer.update(&window);
        }
        let mut sums = summer.finish();
        if listed.is_none_or(|segment| segment.crc != crc32fast::hash(&sums)) {
            let is_whole = mend_summed(&mut sidecar);
            sums = sidecar.get(record::PREFIX_BYTES..sidecar.len().saturating_sub(4)).unwrap_or_default().to_vec();
            // A whole sidecar that the manifest does not list is another segment's, and so may be the rows beside it.
            if is_whole && listed.is_some_and(|segment| segment.crc != crc32fast::hash(&sums)) {
                sums.clear();
            }
        }
        sums.resize(file_bytes.div_ceil(BLOCK_BYTES) as usize * 4, 0);
        Ok(Self { sums, file_bytes })
    }

    /// What the manifest lists of them.
    pub fn describe(&self, segment: Segment) -> Segment {
        Segment { bytes: self.file_bytes, crc: crc32fast::hash(&self.sums), ..segment }
    }

    pub fn file_bytes(&self) -> u64 {
        self.file_bytes
    }

    /// Like [`Self::bytes`], but each block may have one wrong byte.
    pub fn mended_bytes(&self, file: &File, span: Range<u64>) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        let first = span.start / BLOCK_BYTES * BLOCK_BYTES;
        for start in (first..span.end).step_by(BLOCK_BYTES as usize) {
            let mut block = vec![0; (self.file_bytes - start).min(BLOCK_BYTES) as usize];
            file.read_at(start, &mut block)?;
            if !mend(&mut block, u32::from_le_bytes(record::field(&self.sums, (start / BLOCK_BYTES) as usize * 4))) {
                return Err(bad_block(file, start));
            }
            bytes.extend(block);
        }
        Ok(bytes[(span.start - first) as usize..(span.end - first) as usize].to_vec())
    }

    /// Passes the verified bytes of each span to `consume`. Spans that lie close together share a read.
    pub fn gather(&self, file: &File, mut spans: &[Range<u64>], mut consume: impl FnMut(&[u8])) -> Result<(), Error> {
        let mut buffer = Vec::new();
        while let Some(first) = spans.first() {
            let joins = |pair: &&[Range<u64>]| {
                (pair[0].end..=pair[0].end + GAP_BYTES).contains(&pair[1].start)
                    && pair[1].end - first.start <= GATHERED_BYTES
            };
            let (run, rest) = spans.split_at(1 + spans.windows(2).take_while(joins).count());
            let start = self.read_blocks(file, first.start..run[run.len() - 1].end, &mut buffer)?;
            run.iter().for_each(|span| consume(&buffer[(span.start - start) as usize..(span.end - start) as usize]));
            spans = rest;
        }
        Ok(())
    }

    pub fn bytes(&self, file: &File, span: Range<u64>) -> Result<Vec<u8>, Error> {
        let mut buffer = Vec::new();
        let start = self.read_blocks(file, span.clone(), &mut buffer)?;
        buffer.truncate((span.end - start) as usize);
        buffer.drain(..(span.start - start) as usize);
        Ok(buffer)
    }

    pub fn verify_all(&self, file: &File) -> Result<(), Error> {
        let mut buffer = Vec::new();
        (0..self.file_bytes).step_by(WINDOW_BYTES).try_for_each(|start| {
            self.read_blocks(file, start..self.file_bytes.min(start + WINDOW_BYTES as u64), &mut buffer).map(drop)
        })
    }

    pub fn memory_bytes(&self) -> usize {
        self.sums.capacity()
    }

    /// Puts the blocks that cover `span` at the front of `buffer`, and returns the offset of the first.
    fn read_blocks(&self, file: &File, span: Range<u64>, buffer: &mut Vec<u8>) -> Result<u64, Error> {
        if span.start > span.end || span.end > self.file_bytes {
            return Err(Error::damaged(file.path(), "its footer points outside it"));
        }
        let first = span.start / BLOCK_BYTES;
        let start = first * BLOCK_BYTES;
        let length = (span.end.next_multiple_of(BLOCK_BYTES).min(self.file_bytes) - start) as usize;
        buffer.resize(length.max(buffer.len()), 0);
        file.read_at(start, &mut buffer[..length])?;
        let (sums, _) = self.sums[first as usize * 4..].as_chunks::<4>();
        let fresh = Hasher::new();
        for (at, (block, sum)) in buffer[..length].chunks(BLOCK_BYTES as usize).zip(sums).enumerate() {
            let mut hasher = fresh.clone();
            hasher.update(block);
            if hasher.finalize() != u32::from_le_bytes(*sum) {
                return Err(bad_block(file, start + at as u64 * BLOCK_BYTES));
            }
        }
        Ok(start)
    }
}

fn bad_block(file: &File, offset: u64) -> Error {
    Error::damaged(file.path(), format!("the block at byte {offset} fails its checksum"))
}
