//! The shape of each measure, from rows spread evenly through the table.
//!
//! Which rows are read depends only on how many there are, and not on how batches were cut.

use rayon::prelude::*;
use roaring::RoaringTreemap;
use sketchd_core::WeightedSample;
use xxhash_rust::xxh3::xxh3_64;

use crate::columns::Plan;
use crate::error::Result;
use crate::rows::{Source, numbers};
use crate::runtime::TASK_VALUES;

/// About this many values are held at a time.
const HELD_VALUES: usize = 1 << 21;
/// With this many rows, the share of a table below its surveyed 1st percentile is 1% give or take 0.06%.
const ROWS_FOR_PERCENTILES: u64 = 1 << 15;

/// One column's values in the rows surveyed, as they enter the distance.
pub(super) struct Surveyed<'a> {
    pub column: usize,
    pub values: &'a [f64],
    pub weights: &'a [f64],
}

/// The 1st, 50th and 99th percentiles.
#[derive(Clone, Copy)]
pub(super) struct Percentiles {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Percentiles {
    pub fn of(sample: &WeightedSample) -> Self {
        Self { low: sample.quantile(0.01), median: sample.quantile(0.5), high: sample.quantile(0.99) }
    }
}

/// The percentiles of each of `columns`, unless no row surveyed has a value there.
pub(super) fn percentiles(source: &Source<'_>, plan: &Plan, columns: &[usize]) -> Result<Vec<Option<Percentiles>>> {
    let of =
        |surveyed: Surveyed<'_>| WeightedSample::new(surveyed.values, surveyed.weights).as_ref().map(Percentiles::of);
    survey(source, plan, columns, ROWS_FOR_PERCENTILES, &of)
}

/// What `judge` makes of each of `columns`, on at most `rows` of the rows.
pub(super) fn survey<T: Send>(
    source: &Source<'_>,
    plan: &Plan,
    columns: &[usize],
    rows: u64,
    judge: &(dyn Fn(Surveyed<'_>) -> T + Sync),
) -> Result<Vec<T>> {
    let chosen = (source.count() > rows).then(|| spread_evenly(source, rows));
    let source = chosen.as_ref().map_or_else(|| source.clone(), |chosen| source.clone().only(Some(chosen)));
    let rows = source.count() as usize;
    let weights = match plan.weight {
        Some(weight) => read(&source, &[weight])?.concat(),
        None => vec![1.0; rows],
    };
    let mut judged = Vec::with_capacity(columns.len());
    for columns in columns.chunks(1 + HELD_VALUES / rows.max(1)) {
        let tasks = read(&source, columns)?.into_par_iter().zip(columns).with_min_len(1 + TASK_VALUES / rows.max(1));
        judged.par_extend(tasks.map(|(mut values, &column)| {
            if let Some(transform) = plan.declared(column).transform {
                values = transform.apply_to_all(&values);
            }
            judge(Surveyed { column, values: &values, weights: &weights })
        }));
    }
    Ok(judged)
}

/// One row from each of `count` equal stretches. Its place there is scrambled, lest the rows have a period.
fn spread_evenly(source: &Source<'_>, count: u64) -> RoaringTreemap {
    let start = |stretch: u64| (u128::from(stretch) * u128::from(source.count()) / u128::from(count)) as u64;
    let place = |stretch: u64| start(stretch) + xxh3_64(&stretch.to_le_bytes()) % (start(stretch + 1) - start(stretch));
    (0..count).filter_map(|stretch| source.nth_row(place(stretch))).map(|row| row.0).collect()
}

fn read(source: &Source<'_>, columns: &[usize]) -> Result<Vec<Vec<f64>>> {
    let mut values = vec![Vec::new(); columns.len()];
    for block in source.blocks(columns) {
        let (_, batch) = block?;
        for (values, array) in values.iter_mut().zip(batch.columns()) {
            values.extend_from_slice(&numbers(array)?);
        }
    }
    Ok(values)
}
