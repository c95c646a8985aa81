//! Brings a dataset's metadata in line with the rows that a repair has saved.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use serde::de::DeserializeOwned;
use sketchd_store::Meta;

use super::head::{Head, SettingsRecord, fit_meta};
use crate::columns::{Layout, Plan};
use crate::error::Result;
use crate::fit::FitRecord;
use crate::rows::RowId;
use crate::settings::Settings;

/// More fits than lost records can have held, so that no version's name comes to mean another sketch.
const LOST_FITS: u64 = 1 << 32;

/// Makes up the records that are lost, and has the rows fitted afresh. They were stored under `schemas`.
pub fn amend_after_repair(meta: &mut Meta, schemas: &[SchemaRef], lacks_records: bool) -> Result<()> {
    let (revision, settings) = match read(meta, "settings") {
        Some(SettingsRecord { revision, settings }) => (revision, settings),
        None => (0, Arc::new(Settings::default().completed()?)),
    };
    let layout: Layout = read(meta, "columns").unwrap_or_default();
    let schema = schemas.iter().fold(Arc::clone(&layout.schema), |schema, stored| Arc::new(schema.covering(stored)));
    let layout = if schema == layout.schema { layout } else { layout.after_batch(schema, RowId::FIRST, &settings).0 };
    let plan = Arc::new(Plan::new(Arc::clone(&settings), Arc::new(layout.under(&settings)?))?);
    let head = Head { revision, plan, ..Head::empty(Settings::clone(&settings))? };

    let FitRecord { id, refits, replayed_rows, .. } = read(meta, "fit").unwrap_or_default();
    let id = id + if lacks_records { LOST_FITS } else { 1 };
    let fit = FitRecord { id, refits, replayed_rows, ..head.unfitted() };
    meta.extend([head.settings_meta()?, head.columns_meta()?, fit_meta(&fit)?]);
    Ok(())
}

fn read<T: DeserializeOwned>(meta: &Meta, key: &str) -> Option<T> {
    serde_json::from_str(meta.get(key)?).ok()
}
