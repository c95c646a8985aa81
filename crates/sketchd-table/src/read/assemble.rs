//! Lays decoded columns out in the dataset's order, and works out its new schema.

use std::sync::Arc;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Int64Type};
use arrow::record_batch::RecordBatch;

use super::columnar::null_bytes;
use super::warnings::{Warnings, list};
use super::{Decoded, Findings, Purpose, Table};
use crate::conform::Nulls;
use crate::error::Error;
use crate::limits::Budget;
use crate::schema::Schema;
use crate::types::fits_f64;

pub(super) fn assemble(
    purpose: Purpose,
    mut decoded: Decoded,
    stored: &Arc<Schema>,
    budget: &Budget,
    mut warnings: Warnings,
) -> Result<Findings, Error> {
    let format = warnings.format();
    let is_stored = matches!(purpose, Purpose::Storing);
    let rows: usize = decoded.block_rows.iter().sum();
    if rows == 0 {
        let table = Table { schema: Arc::clone(stored), batches: Vec::new(), warnings: warnings.finish() };
        return Ok(Findings { table, absent: Vec::new(), format });
    }
    for (target, arrays) in &mut decoded.columns {
        let column = &mut target.column;
        column.wide_integer = column.wide_integer.or_else(|| arrays.iter().find_map(|array| wide_integer(array)));
    }
    let schema = next_schema(&decoded, stored);
    let arrow = schema.to_arrow();

    let mut sources = vec![None; schema.columns().len()];
    for (target, arrays) in &decoded.columns {
        sources[target.position] = Some(arrays);
    }
    let absent: Vec<usize> = (0..sources.len()).filter(|&at| sources[at].is_none()).collect();
    if !absent.is_empty() {
        let row_bytes: u64 = absent.iter().map(|&at| null_bytes(arrow.field(at).data_type())).sum();
        budget.charge(row_bytes.saturating_mul(rows as u64))?;
    }
    if is_stored && !absent.is_empty() {
        let names = list(absent.iter().map(|&at| arrow.field(at).name().as_str()));
        warnings.add(format!("Columns absent from the batch are missing in its rows: {names}."));
    }
    let added = &schema.columns()[stored.columns().len()..];
    if is_stored && !stored.columns().is_empty() && !added.is_empty() {
        let names = list(added.iter().map(|column| column.name.as_str()));
        warnings.add(format!("New columns were added, and are missing in earlier rows: {names}."));
    }

    let mut batches = Vec::new();
    for (block, &rows) in decoded.block_rows.iter().enumerate().filter(|(_, rows)| **rows > 0) {
        let mut nulls = Nulls::new(rows);
        let columns = sources.iter().zip(arrow.fields()).map(|(source, field)| match source {
            Some(arrays) if !arrays[block].data_type().is_null() => Arc::clone(&arrays[block]),
            _ => nulls.of(field.data_type()),
        });
        let batch = RecordBatch::try_new(Arc::clone(&arrow), columns.collect());
        batches.push(batch.map_err(|cause| Error::damaged("table", cause))?);
    }
    Ok(Findings { table: Table { schema, batches, warnings: warnings.finish() }, absent, format })
}

fn next_schema(decoded: &Decoded, stored: &Arc<Schema>) -> Arc<Schema> {
    let targets = || decoded.columns.iter().map(|(target, _)| target);
    if targets().all(|target| stored.columns().get(target.position) == Some(&target.column)) {
        return Arc::clone(stored);
    }
    let mut columns = stored.columns().to_vec();
    // New columns were given their positions in the order that they were posted.
    for target in targets() {
        match columns.get_mut(target.position) {
            Some(column) => column.clone_from(&target.column),
            None => columns.push(target.column.clone()),
        }
    }
    Arc::new(Schema::new(columns))
}

/// An integer anywhere in the array that `f64` would round.
pub fn wide_integer(array: &dyn Array) -> Option<i64> {
    match array.data_type() {
        DataType::Int64 => {
            let integers = array.as_primitive::<Int64Type>();
            // Nearly always they are all small, which vector instructions can tell.
            let sizes = integers.values().iter().fold(0, |sizes, value| sizes | (value ^ (value >> 63)));
            let may_be_wide = sizes >> f64::MANTISSA_DIGITS != 0;
            may_be_wide.then(|| integers.iter().flatten().find(|value| !fits_f64(*value))).flatten()
        }
        DataType::List(_) => wide_integer(array.as_list::<i32>().values()),
        DataType::Struct(_) => array.as_struct().columns().iter().find_map(|member| wide_integer(member)),
        _ => None,
    }
}
