//! Remembers what a survey made of the words that it met lately. A column of labels has few, over and over.

use xxhash_rust::xxh3::xxh3_128;

use super::grid::Raw;

const MOST_SLOTS: usize = 2048;
const KEY_BYTES: usize = size_of::<u128>();

#[derive(Clone, Copy)]
pub enum Word {
    Mark,
    /// It fits no reading, and is nothing like a number.
    Other,
}

/// Tells one cell from another: a short one by its very bytes and their number, and a long one by a hash.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key(u128);

impl Key {
    #[inline(always)]
    pub fn of(cell: Raw) -> Self {
        let key = match cell.onward.first_chunk() {
            Some(bytes) if cell.len < KEY_BYTES => {
                (u128::from_le_bytes(*bytes) & ((1 << (8 * cell.len)) - 1)) << 8 | (cell.len as u128) << 1
            }
            _ => xxh3_128(cell.text()),
        };
        Self(key ^ u128::from(cell.literal))
    }
}

/// Each key has one slot, and drives out the one that was there.
pub struct Words(Vec<(Key, Option<Word>)>);

impl Words {
    pub fn new(rows: usize) -> Self {
        Self(vec![Default::default(); (rows / 4).next_power_of_two().min(MOST_SLOTS)])
    }

    /// What is remembered of a cell, if anything.
    #[inline(always)]
    pub fn entry(&mut self, key: Key) -> &mut Option<Word> {
        const SCATTER: u64 = 0x9E37_79B9_7F4A_7C15;
        let hash = (key.0 as u64 ^ (key.0 >> 64) as u64).wrapping_mul(SCATTER);
        let at = (hash >> (64 - MOST_SLOTS.ilog2())) as usize & (self.0.len() - 1);
        let slot = &mut self.0[at];
        if slot.0 != key {
            *slot = (key, None);
        }
        &mut slot.1
    }
}
