//! What a dataset says of itself.

use std::collections::BTreeMap;

use serde::Serialize;
use sketchd_table::Column;

use crate::fit::Fit;
use crate::query::Sketch;
use crate::settings::{Role, Settings};
use crate::sketch::Snapshot;
use crate::storage::Storage;

/// A dataset's columns, settings and progress.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// Its name now.
    pub name: String,
    /// The name of its folder, which a rename does not change.
    pub id: String,
    /// The newest version.
    pub version: String,
    /// Rows stored.
    pub total_rows: u64,
    /// The number of the oldest of them, or `next_row` if there is none.
    pub first_row: u64,
    /// The number that the next row will get.
    pub next_row: u64,
    /// Rows that the newest version covers.
    pub absorbed_rows: u64,
    /// The summed weight of those, if rows have weights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_weight: Option<f64>,
    /// Exemplars in the newest version.
    pub exemplars: usize,
    /// Fits after the first.
    pub refits: u64,
    /// Rows absorbed again under those fits. Trial passes are not counted.
    pub replayed_rows: u64,
    /// Size on disk.
    pub bytes: u64,
    /// In their stored order.
    pub columns: Vec<ColumnDescription>,
    /// The settings now. The newest version may have been made under earlier ones.
    pub settings: Settings,
    /// The fit of the newest version.
    pub fit: Fit,
    /// What a reader should know about that fit.
    pub warnings: Vec<String>,
    /// The cursor of each source, by its name.
    pub sources: BTreeMap<String, String>,
    /// The damage that has been met in its files. It then takes no writes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// One column of a dataset.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ColumnDescription {
    /// Its name.
    pub name: String,
    /// The type of its values, such as `integer` or `text`.
    #[serde(rename = "type")]
    pub kind: String,
    /// What it is for.
    pub role: Role,
}

impl Description {
    /// `sketch` is that of `snapshot`, the newest.
    pub(super) fn new(storage: &Storage, snapshot: &Snapshot, sketch: &Sketch) -> Self {
        let head = storage.head();
        let describe = |(column, &role): (&Column, &Role)| ColumnDescription {
            name: column.name.clone(),
            kind: column.kind.name().to_owned(),
            role,
        };
        Self {
            name: storage.name(),
            id: format!("{:016x}", storage.id()),
            version: sketch.version().to_owned(),
            total_rows: head.total_rows(),
            first_row: head.kept.next_from(0).min(head.end.0),
            next_row: head.end.0,
            absorbed_rows: sketch.total_rows(),
            total_weight: sketch.total_weight(),
            exemplars: sketch.exemplars(),
            refits: snapshot.record.refits,
            replayed_rows: snapshot.record.replayed_rows,
            bytes: storage.log.bytes(),
            columns: head.plan.layout.schema.columns().iter().zip(&head.plan.roles).map(describe).collect(),
            settings: Settings::clone(&head.plan.settings),
            fit: sketch.fit().clone(),
            warnings: sketch.warnings().to_vec(),
            error: storage.check_sound().err().map(|damage| damage.message),
            sources: head.sources.to_map(),
        }
    }
}
