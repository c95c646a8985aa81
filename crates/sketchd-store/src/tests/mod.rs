//! Tests of the whole store, most of them on a file system in memory that can be made to fail.

mod copies;
mod crashes;
mod damage;
mod datasets;
mod full;
mod removals;
mod repairs;
mod rows;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int64Array, StringArray};
use arrow::compute::concat_batches;
use arrow::datatypes::{Int64Type, SchemaRef};
use arrow::record_batch::RecordBatch;

use crate::layout::Root;
use crate::simulated::Memory;
use crate::{Entry, Error, Log, Options, Store};

fn root_at(memory: &Memory, path: &str) -> Root {
    memory.root(path)
}

fn root(memory: &Memory) -> Root {
    root_at(memory, "/data")
}

fn open(memory: &Memory) -> Store {
    Store::open_on(root(memory), Options::default()).unwrap()
}

fn table(columns: Vec<ArrayRef>) -> RecordBatch {
    let columns = columns.into_iter().enumerate().map(|(at, column)| (format!("c{at}"), column, true));
    RecordBatch::try_from_iter_with_nullable(columns).unwrap()
}

/// A batch of these values, and a label for each.
fn numbered(values: Range<i64>) -> RecordBatch {
    let labels = StringArray::from_iter_values(values.clone().map(|value| format!("row {value}")));
    table(vec![Arc::new(Int64Array::from_iter_values(values)), Arc::new(labels)])
}

fn schema() -> SchemaRef {
    numbered(0..0).schema()
}

fn rows_only(batch: RecordBatch) -> Entry {
    Entry { batches: vec![batch], ..Entry::default() }
}

/// Entry `n` holds the values `10n..10n + 5` in two batches, sets `last` to `n`, and has the key `key n`.
fn entry(n: i64) -> Entry {
    Entry {
        batches: vec![numbered(n * 10..n * 10 + 2), numbered(n * 10 + 2..n * 10 + 5)],
        meta: vec![("last".into(), n.to_string().into())],
        key: Some((format!("key {n}"), u128::MAX - n as u128)),
        ..Entry::default()
    }
}

fn read_all(log: &Log, schema: &SchemaRef) -> Result<RecordBatch, Error> {
    let columns: Vec<_> = (0..schema.fields().len()).collect();
    let blocks = log.scan(0..log.rows(), schema, &columns).collect::<Result<Vec<_>, _>>()?;
    Ok(concat_batches(schema, &blocks).unwrap())
}

/// The numbers of a log's entries. Asserts that each is whole: its rows, its receipt and its metadata.
fn entries(log: &Log) -> Vec<i64> {
    let stored = read_all(log, &schema()).unwrap();
    let numbers: Vec<_> =
        stored.column(0).as_primitive::<Int64Type>().values().chunks(5).map(|at| at[0] / 10).collect();
    let expected: Vec<_> = numbers.iter().map(|n| numbered(n * 10..n * 10 + 5)).collect();
    assert_eq!(stored, concat_batches(&schema(), &expected).unwrap());
    for n in (0..20).chain(numbers.iter().copied()) {
        let receipt = log.receipt(&format!("key {n}")).map(|at| (at.first_row, at.rows, at.fingerprint));
        let position = numbers.iter().position(|&number| number == n);
        assert_eq!(receipt, position.map(|at| (at as u64 * 5, 5, u128::MAX - n as u128)));
    }
    assert_eq!(log.meta("last").map(|last| last.parse().unwrap()), numbers.last().copied());
    numbers
}

/// The files whose paths end so, sorted.
fn files(memory: &Memory, suffix: &str) -> Vec<PathBuf> {
    memory.files().into_iter().filter(|file| file.to_string_lossy().ends_with(suffix)).collect()
}
