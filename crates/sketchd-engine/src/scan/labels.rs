//! The distinct values of a field among the selected rows. Values are told apart by a 64-bit hash.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::AddAssign;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array};

use super::{Accumulator, Field, RunScan, Scan};
use crate::error::{Error, Result, from_store};
use crate::rows::{MISSING_HASH, RowId};

/// One pass counts at most this many values, in about 100 MB. With more, each pass takes a part of the hashes.
const VALUES_PER_PASS: usize = if cfg!(test) { 300 } else { 3_000_000 };

/// The keys are hashes already.
#[derive(Default)]
struct Unhashed(u64);

impl Hasher for Unhashed {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are u64");
    }

    fn write_u64(&mut self, hash: u64) {
        // The map goes by the highest and lowest bits, and all of one pass's hashes begin alike.
        self.0 = hash.rotate_left(32);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

type ByHash<T> = HashMap<u64, T, BuildHasherDefault<Unhashed>>;

/// Which rows of a run are counted, and what each adds to its value's weight.
pub(crate) trait Weighing: Sync {
    type Weight: Copy + Default + AddAssign + Send + Sync + 'static;

    /// Whether the scan's selection is all that decides it, so that counts may be cached.
    const DEPENDS_ON_SCAN_ALONE: bool;

    /// Positions, ascending, each with its weight. `None` saves reading a run that has none.
    fn weighed<'r>(&self, run: &'r RunScan<'_>) -> Result<Option<impl Iterator<Item = (usize, Self::Weight)> + 'r>>;
}

/// The selected rows, with their own weights.
struct Plainly;

impl Weighing for Plainly {
    type Weight = f64;

    const DEPENDS_ON_SCAN_ALONE: bool = true;

    fn weighed<'r>(&self, run: &'r RunScan<'_>) -> Result<Option<impl Iterator<Item = (usize, f64)> + 'r>> {
        let weights = run.weights()?;
        Ok(Some(run.selected()?.set_indices().map(move |row| (row, weights.map_or(1.0, |weights| weights[row])))))
    }
}

/// One value.
#[derive(Clone, Copy)]
pub(crate) struct Label<Weight = f64> {
    pub hash: u64,
    pub first_row: RowId,
    pub weight: Weight,
}

/// The first row and the weight of each value whose hash is in a range.
#[derive(Clone)]
struct Counted<Weight> {
    values: ByHash<(RowId, Weight)>,
    last_hash: u64,
}

impl<Weight> Counted<Weight> {
    fn labels(self) -> impl Iterator<Item = Label<Weight>> {
        self.values.into_iter().map(|(hash, (first_row, weight))| Label { hash, first_row, weight })
    }
}

struct Counter<'a, W> {
    scan: &'a Scan<'a>,
    field: Field,
    weighing: &'a W,
    first_hash: u64,
    /// Fails if there are too many values.
    check: &'a (dyn Fn(usize) -> Option<Error> + Sync),
}

impl<W: Weighing> Accumulator for Counter<'_, W> {
    type State = Counted<W::Weight>;

    fn empty(&self) -> Self::State {
        Counted { values: ByHash::default(), last_hash: u64::MAX }
    }

    fn bytes(&self, state: &Self::State) -> usize {
        state.values.capacity() * size_of::<(u64, RowId, W::Weight, u8)>()
    }

    fn add(&self, state: &mut Self::State, run: &RunScan<'_>) -> Result<()> {
        let Some(weighed) = self.weighing.weighed(run)? else { return Ok(()) };
        let hashes = run.hashes(self.field)?;
        for (row, weight) in weighed.filter(|&(row, _)| hashes[row] >= self.first_hash) {
            state.values.entry(hashes[row]).or_insert((run.run.row(row), W::Weight::default())).1 += weight;
        }
        Ok(())
    }

    fn merge(&self, total: &mut Self::State, later: Self::State) -> Result<()> {
        for label in later.labels().filter(|label| label.hash <= total.last_hash) {
            total.values.entry(label.hash).or_insert((label.first_row, W::Weight::default())).1 += label.weight;
        }
        (self.check)(total.values.len()).map_or(Ok(()), Err)?;
        while total.values.len() > VALUES_PER_PASS {
            total.last_hash = self.first_hash.midpoint(total.last_hash);
            total.values.retain(|&hash, _| hash <= total.last_hash);
        }
        Ok(())
    }

    fn key(&self) -> Option<String> {
        W::DEPENDS_ON_SCAN_ALONE.then(|| format!("labels {} {}", self.field.key(self.scan.snapshot), self.first_hash))
    }
}

impl Scan<'_> {
    /// Visits all the values, some at a time. Those of a later visit have greater hashes.
    fn count_labels<W: Weighing>(
        &self,
        field: Field,
        weighing: &W,
        check: &(dyn Fn(usize) -> Option<Error> + Sync),
        mut visit: impl FnMut(Counted<W::Weight>),
    ) -> Result<()> {
        let mut next_hash = Some(0);
        while let Some(first_hash) = next_hash {
            let counted = self.accumulate(&Counter { scan: self, field, weighing, first_hash, check })?;
            next_hash = counted.last_hash.checked_add(1);
            visit(counted);
        }
        Ok(())
    }

    /// Visits every value, missing included, in the order of their hashes.
    pub fn weigh_labels<W: Weighing>(
        &self,
        field: Field,
        weighing: &W,
        mut visit: impl FnMut(Label<W::Weight>),
    ) -> Result<()> {
        self.count_labels(field, weighing, &|_| None, |counted| {
            let mut labels: Vec<_> = counted.labels().collect();
            labels.sort_unstable_by_key(|label| label.hash);
            labels.into_iter().for_each(&mut visit);
        })
    }

    /// The `top` heaviest values that are not missing, heaviest first, and on a tie the one that came first.
    pub fn commonest(&self, field: Field, top: usize) -> Result<Vec<Label>> {
        let order = |a: &Label, b: &Label| b.weight.total_cmp(&a.weight).then(a.first_row.cmp(&b.first_row));
        let mut commonest = Vec::new();
        self.count_labels(field, &Plainly, &|_| None, |counted| {
            commonest.extend(counted.labels().filter(|label| label.hash != MISSING_HASH));
            if commonest.len() > top {
                commonest.select_nth_unstable_by(top, order);
                commonest.truncate(top);
                commonest.shrink_to_fit();
            }
        })?;
        commonest.sort_unstable_by(order);
        Ok(commonest)
    }

    /// Every value, missing included, in the order of their first rows. `check` may refuse their number so far.
    pub fn all_labels(&self, field: Field, check: &(dyn Fn(usize) -> Option<Error> + Sync)) -> Result<Vec<Label>> {
        let mut labels = Vec::new();
        self.count_labels(field, &Plainly, check, |counted| labels.extend(counted.labels()))?;
        labels.sort_unstable_by_key(|label| label.first_row);
        check(labels.len()).map_or(Ok(labels), Err)
    }

    /// The values themselves, in their stored type.
    pub fn label_values<Weight>(&self, field: Field, labels: &[Label<Weight>]) -> Result<ArrayRef> {
        let rows: Vec<u64> = labels.iter().map(|label| label.first_row.0).collect();
        Ok(match field {
            Field::Stored(column) => {
                Arc::clone(self.log.take(&rows, &self.snapshot.schema(), &[column]).map_err(from_store)?.column(0))
            }
            Field::RowNumber => Arc::new(Int64Array::from_iter_values(rows.into_iter().map(|row| row as i64))),
        })
    }
}

/// Gives each of some values a number.
pub(crate) struct LabelIndex {
    field: Field,
    numbers: ByHash<u32>,
    /// The number of any other value.
    other: u32,
}

impl LabelIndex {
    pub fn new(field: Field, numbers: impl IntoIterator<Item = (u64, u32)>, other: u32) -> Self {
        Self { field, numbers: numbers.into_iter().collect(), other }
    }

    pub fn number(&self, hash: u64) -> u32 {
        self.numbers.get(&hash).copied().unwrap_or(self.other)
    }

    /// The number of each row's value.
    pub fn of_rows(&self, run: &RunScan<'_>) -> Result<Vec<u32>> {
        Ok(run.hashes(self.field)?.into_iter().map(|hash| self.number(hash)).collect())
    }
}
