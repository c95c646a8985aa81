//! `_why`: the columns that set a row apart, and what is usual in them among its neighbours.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, Float64Array, ListArray, StringArray, StructArray};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::{DataType, Field};
use serde_json::Value;
use sketchd_core::Reason;
use sketchd_table::json_text_field;

use super::Scorer;
use crate::error::{Result, internal};
use crate::fit::Readings;
use crate::query::Sketch;
use crate::rows::{Values, json_value};
use crate::settings::Role;
use crate::sketch::Snapshot;

const MOST_REASONS: usize = 5;
/// A smaller share is left out, unless it is the row's largest.
const LEAST_SHARE: f64 = 0.01;

/// One stored column's part in what sets a row apart.
struct Blamed {
    column: usize,
    share: f64,
}

impl Sketch {
    /// The `_why` of some rows, given the ball whose exemplar is nearest to each.
    pub(super) fn explain(&self, scorer: &Scorer, readings: &Readings, balls: &[u32]) -> Result<ArrayRef> {
        let mut lengths = vec![0; readings.rows];
        let (mut names, mut shares, mut usuals) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(oddness) = &scorer.oddness {
            let mut known = HashMap::new();
            for (row, reasons) in oddness.reasons(&readings.columns(), balls, MOST_REASONS).into_iter().enumerate() {
                for Blamed { column, share } in by_column(&reasons, &scorer.encoder.columns) {
                    let values = match known.entry(column) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(new) => new.insert(ExemplarValues::new(&self.snapshot, column)?),
                    };
                    usuals.push(values.usual(oddness.neighbours(balls[row]))?);
                    names.push(self.snapshot.plan.name(column));
                    shares.push(share);
                    lengths[row] += 1;
                }
            }
        }
        let holds_numbers = |&at: &usize| self.snapshot.plan.holds_numbers(at);
        let usual: (Field, ArrayRef) = if scorer.encoder.columns.iter().all(holds_numbers) {
            let numbers: Float64Array = usuals.iter().map(Value::as_f64).collect();
            (Field::new("usual", DataType::Float64, true), Arc::new(numbers))
        } else {
            let texts: StringArray = usuals.iter().map(|usual| (!usual.is_null()).then(|| usual.to_string())).collect();
            (json_text_field("usual"), Arc::new(texts))
        };
        let fields =
            [Field::new("column", DataType::Utf8, true), Field::new("share", DataType::Float64, true), usual.0];
        let members = vec![Arc::new(StringArray::from(names)) as _, Arc::new(Float64Array::from(shares)) as _, usual.1];
        let items = StructArray::try_new(fields.into_iter().collect(), members, None).map_err(internal)?;
        let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        let lists = ListArray::try_new(item, OffsetBuffer::from_lengths(lengths), Arc::new(items), None);
        Ok(Arc::new(lists.map_err(internal)?))
    }
}

/// A column that is both in the distance and in `group_by` has two terms, and is named once.
fn by_column(reasons: &[Reason], column_of_term: &[usize]) -> Vec<Blamed> {
    let mut blamed: Vec<Blamed> = Vec::new();
    for &Reason { term, share } in reasons {
        let column = column_of_term[term];
        match blamed.iter_mut().find(|earlier| earlier.column == column) {
            Some(earlier) => earlier.share = (earlier.share + share).min(1.0),
            None => blamed.push(Blamed { column, share }),
        }
    }
    blamed.sort_by(|a, b| b.share.total_cmp(&a.share));
    blamed.truncate(blamed.partition_point(|one| one.share >= LEAST_SHARE).max(1));
    blamed
}

/// The exemplars' values in one column.
struct ExemplarValues<'a> {
    array: &'a ArrayRef,
    compared: Compared,
}

enum Compared {
    AsNumbers(Vec<f64>),
    AsLabels(Vec<u64>),
}

impl<'a> ExemplarValues<'a> {
    fn new(snapshot: &'a Snapshot, column: usize) -> Result<Self> {
        let array = snapshot.exemplars.column(column);
        let values = Values::new(array)?;
        let compared = match snapshot.plan.roles[column] {
            Role::Measure => Compared::AsNumbers(values.numbers().to_vec()),
            _ => Compared::AsLabels(values.hashes()),
        };
        Ok(Self { array, compared })
    }

    /// The median or the commonest value of some exemplars, each of which has a share of their weight.
    fn usual(&self, neighbours: &[(u32, f64)]) -> Result<Value> {
        let neighbours = neighbours.iter().map(|&(exemplar, share)| (exemplar as usize, share));
        let holder = match &self.compared {
            Compared::AsNumbers(numbers) => median(neighbours.collect(), numbers),
            Compared::AsLabels(hashes) => commonest(neighbours.collect(), hashes),
        };
        holder.map_or(Ok(Value::Null), |exemplar| json_value(self.array, exemplar))
    }
}

/// The exemplar that has the median number. `None` if most of the weight has no number.
fn median(mut neighbours: Vec<(usize, f64)>, numbers: &[f64]) -> Option<usize> {
    neighbours.retain(|&(exemplar, _)| numbers[exemplar].is_finite());
    neighbours.sort_by(|a, b| numbers[a.0].total_cmp(&numbers[b.0]));
    let present: f64 = neighbours.iter().map(|(_, share)| share).sum();
    let mut left = present / 2.0;
    let middle = neighbours.into_iter().find(|(_, share)| {
        left -= share;
        left <= 0.0
    });
    middle.filter(|_| present >= 0.5).map(|(exemplar, _)| exemplar)
}

/// An exemplar that has the commonest label.
fn commonest(mut neighbours: Vec<(usize, f64)>, hashes: &[u64]) -> Option<usize> {
    neighbours.sort_by_key(|&(exemplar, _)| hashes[exemplar]);
    let labels = neighbours.chunk_by(|a, b| hashes[a.0] == hashes[b.0]);
    let weighed = labels.map(|alike| (alike[0].0, alike.iter().map(|(_, share)| share).sum::<f64>()));
    weighed.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(exemplar, _)| exemplar)
}
