//! Decodes the file that `SKETCHD_BENCH_FILE` names, and prints the median time as JSON, with what to check it by.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use bytes::Bytes;
use serde_json::json;
use sketchd_table::{Body, Limits, ReadOptions, Table};

use crate::{median, timed};

const RUNS: usize = 7;

fn decode(bytes: &Bytes) -> Table {
    let limits = Limits::default();
    let body = Body::open(bytes.clone(), None, None, &limits).unwrap();
    sketchd_table::read(&body, &ReadOptions::default(), &Arc::default(), &BTreeMap::new(), &limits).unwrap()
}

fn sum(array: &ArrayRef) -> Option<f64> {
    match array.data_type() {
        DataType::Float64 => Some(array.as_primitive::<Float64Type>().iter().flatten().sum()),
        DataType::Int64 => Some(array.as_primitive::<Int64Type>().iter().flatten().sum::<i64>() as f64),
        _ => None,
    }
}

pub fn run() {
    let Some(path) = std::env::var_os("SKETCHD_BENCH_FILE") else {
        return println!("Skipped, since SKETCHD_BENCH_FILE names no file.");
    };
    let bytes = Bytes::from(std::fs::read(path).unwrap());
    let seconds = median((0..RUNS).map(|_| timed(|| decode(&bytes)).0).collect());
    let table = decode(&bytes);
    let sums = table.schema.columns().iter().enumerate().filter_map(|(at, column)| {
        let total: Option<f64> = table.batches.iter().map(|batch| sum(batch.column(at))).sum();
        Some((&column.name, total?))
    });
    println!("{}", json!({ "seconds": seconds, "rows": table.rows(), "sums": sums.collect::<BTreeMap<_, _>>() }));
}
