//! Which of a dataset's row numbers still have a row.

use std::ops::{Range, RangeInclusive};

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use roaring::{RoaringBitmap, RoaringTreemap};
use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The rows that have been neither dropped nor deleted. Rows that are yet to come count as kept.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Kept {
    /// How many times rows have been removed. In one dataset it tells the sets apart.
    removals: u64,
    /// This row and all later ones are kept.
    all_from: u64,
    /// The earlier rows that are kept.
    #[serde(serialize_with = "write_bitmap", deserialize_with = "read_bitmap")]
    earlier: RoaringTreemap,
}

fn write_bitmap<S: Serializer>(rows: &RoaringTreemap, serializer: S) -> Result<S::Ok, S::Error> {
    let mut bytes = Vec::new();
    rows.serialize_into(&mut bytes).map_err(S::Error::custom)?;
    serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
}

fn read_bitmap<'de, D: Deserializer<'de>>(deserializer: D) -> Result<RoaringTreemap, D::Error> {
    let bytes = BASE64_STANDARD.decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
    RoaringTreemap::deserialize_from(&bytes[..]).map_err(D::Error::custom)
}

impl Kept {
    pub fn removals(&self) -> u64 {
        self.removals
    }

    /// These rows, less those before `first`.
    pub fn without_those_before(&self, first: u64) -> Self {
        let mut earlier = self.earlier.clone();
        earlier.remove_range(..first);
        self.followed_by(self.all_from.max(first), earlier)
    }

    /// These rows, less some.
    pub fn without(&self, rows: &RoaringTreemap) -> Self {
        let all_from = rows.max().map_or(0, |last| last + 1).max(self.all_from);
        let mut earlier = self.earlier.clone();
        earlier.insert_range(self.all_from..all_from);
        self.followed_by(all_from, earlier - rows)
    }

    fn followed_by(&self, all_from: u64, earlier: RoaringTreemap) -> Self {
        let compact = earlier.bitmaps().filter(|(_, bitmap)| !bitmap.is_empty()).map(|(high, bitmap)| {
            let mut bitmap = bitmap.clone();
            bitmap.optimize();
            (high, bitmap)
        });
        Self { removals: self.removals + 1, all_from, earlier: RoaringTreemap::from_bitmaps(compact) }
    }

    pub fn contains(&self, row: u64) -> bool {
        row >= self.all_from || self.earlier.contains(row)
    }

    /// Those of some rows that are kept.
    pub(crate) fn among(&self, rows: &RoaringTreemap) -> RoaringTreemap {
        let mut later = rows.clone();
        later.remove_range(..self.all_from);
        later | (rows & &self.earlier)
    }

    pub fn contains_all(&self, rows: &RoaringTreemap) -> bool {
        self.all_from.checked_sub(1).map_or(0, |last| rows.rank(last)) == rows.intersection_len(&self.earlier)
    }

    /// The parts of `earlier` that overlap some rows: what to add to a part's numbers, the part, and the overlap.
    fn parts(&self, rows: Range<u64>) -> impl Iterator<Item = (u64, &RoaringBitmap, RangeInclusive<u32>)> {
        self.earlier.bitmaps().filter_map(move |(high, bitmap)| {
            let base = u64::from(high) << 32;
            let first = u32::try_from(rows.start.saturating_sub(base)).ok()?;
            let last = u32::try_from(rows.end.checked_sub(base + 1)?).unwrap_or(u32::MAX);
            (first <= last).then_some((base, bitmap, first..=last))
        })
    }

    /// How many of these rows are kept.
    pub fn count(&self, rows: Range<u64>) -> u64 {
        let later = rows.end.saturating_sub(rows.start.max(self.all_from));
        later + self.parts(rows).map(|(_, bitmap, overlap)| bitmap.range_cardinality(overlap)).sum::<u64>()
    }

    /// The first kept row from `row` on.
    pub fn next_from(&self, row: u64) -> u64 {
        let first =
            |(base, bitmap, overlap): (u64, &RoaringBitmap, _)| Some(base + u64::from(bitmap.range(overlap).next()?));
        self.parts(row..self.all_from).find_map(first).unwrap_or(row.max(self.all_from))
    }

    /// The kept row that has `before` others between `start` and itself.
    pub fn nth_from(&self, start: u64, before: u64) -> u64 {
        match before.checked_sub(self.count(start..self.all_from)) {
            Some(later) => start.max(self.all_from).saturating_add(later),
            None => self.earlier.select(self.count(0..start) + before).unwrap_or(self.all_from),
        }
    }

    /// The shortest range that holds all of these rows that are kept. `None` if none is.
    pub fn hull(&self, rows: Range<u64>) -> Option<Range<u64>> {
        let last = self.count(rows.clone()).checked_sub(1)?;
        Some(self.next_from(rows.start)..self.nth_from(rows.start, last) + 1)
    }

    /// For each of these rows, whether it is kept. `None` if all are.
    pub fn mask(&self, rows: Range<u64>) -> Option<BooleanBuffer> {
        let length = rows.end.saturating_sub(rows.start);
        if self.count(rows.clone()) == length {
            return None;
        }
        let mut bits = BooleanBufferBuilder::new(length as usize);
        let mut keep = |stretch: Range<u64>| {
            bits.append_n((stretch.start - rows.start) as usize - bits.len(), false);
            bits.append_n((stretch.end - stretch.start) as usize, true);
        };
        for (base, bitmap, overlap) in self.parts(rows.clone()) {
            let mut stretches = bitmap.range(overlap);
            while let Some(stretch) = stretches.next_range() {
                keep(base + u64::from(*stretch.start())..base + u64::from(*stretch.end()) + 1);
            }
        }
        keep(self.all_from.clamp(rows.start, rows.end)..rows.end);
        Some(bits.finish())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_list_also_where_numbers_pass_32_bits() {
        const ROWS: u64 = 200_000;
        for (seed, base) in [0, (1 << 32) - ROWS / 2].into_iter().cycle().take(12).enumerate() {
            let mut rng = fastrand::Rng::with_seed(seed as u64);
            let mut kept = Kept::default().without_those_before(base);
            let mut list: Vec<u64> = (base..base + 2 * ROWS).collect();
            for _ in 0..4 {
                let (start, share) = (base + rng.u64(..ROWS / 2), [1.0, 0.5, 0.001][rng.usize(..3)]);
                let removed: RoaringTreemap =
                    (start..start + rng.u64(..ROWS / 2)).filter(|_| rng.f64() < share).collect();
                let first = base + rng.u64(..ROWS / 8);
                kept = kept.without(&removed).without_those_before(first);
                kept = serde_json::from_str(&serde_json::to_string(&kept).unwrap()).unwrap();
                list.retain(|&row| row >= first && !removed.contains(row));

                let mut some: RoaringTreemap = list.iter().copied().step_by(999).collect();
                assert!(kept.contains_all(&some));
                some.extend(removed.max());
                assert_eq!(kept.contains_all(&some), removed.is_empty());

                for _ in 0..10 {
                    let start = base + rng.u64(..ROWS);
                    let rows = start..start + [0, 1, 70, 70_000][rng.usize(..4)];
                    let later = &list[list.partition_point(|&row| row < start)..];
                    let inside = &later[..later.partition_point(|&row| row < rows.end)];
                    assert_eq!(kept.count(rows.clone()), inside.len() as u64);
                    assert_eq!((kept.next_from(start), kept.contains(start)), (later[0], later[0] == start));
                    assert_eq!(kept.nth_from(start, 5000), later[5000]);
                    assert_eq!(kept.hull(rows.clone()), inside.last().map(|last| inside[0]..last + 1));
                    let mask = kept.mask(rows.clone()).unwrap_or(BooleanBuffer::new_set(rows.clone().count()));
                    assert_eq!(mask.len(), rows.count());
                    assert!(mask.set_indices().map(|at| start + at as u64).eq(inside.iter().copied()));
                }
            }
        }
    }
}
