//! The end of a dataset's log: what the next batch is checked against, and how that is recorded.

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sketchd_store::{Kept, Log};

use super::sources::Sources;
use crate::columns::{Layout, Plan};
use crate::error::{ErrorKind, Result, internal};
use crate::fit::FitRecord;
use crate::rows::{RowId, RowRange};
use crate::settings::Settings;

/// A key of the log's metadata, and its value.
type Meta = (String, Arc<str>);

#[derive(Serialize, Deserialize)]
pub(super) struct SettingsRecord {
    pub revision: u64,
    pub settings: Arc<Settings>,
}

#[derive(Clone)]
pub(crate) struct Head {
    /// The number that the next row will get.
    pub end: RowId,
    pub kept: Arc<Kept>,
    /// Counts changes of settings and requests to refit.
    pub revision: u64,
    pub plan: Arc<Plan>,
    pub sources: Sources,
}

impl Head {
    pub fn empty(settings: Settings) -> Result<Self> {
        Ok(Self {
            end: RowId::FIRST,
            kept: Arc::default(),
            revision: 0,
            plan: Arc::new(Plan::new(Arc::new(settings), Arc::default())?),
            sources: Sources::default(),
        })
    }

    /// The head of a recovered log.
    pub(super) fn read(log: &Log) -> Result<Self> {
        let SettingsRecord { revision, settings } = read(log, "settings")?;
        let plan = Arc::new(Plan::new(settings, Arc::new(read::<Layout>(log, "columns")?))?);
        Ok(Self { end: RowId(log.rows()), kept: log.kept(), revision, plan, sources: Sources::read(log)? })
    }

    pub fn total_rows(&self) -> u64 {
        self.kept.count(self.rows().numbers())
    }

    /// The range that holds the stored rows.
    pub fn rows(&self) -> RowRange {
        RowRange::before(self.end)
    }

    pub fn schema(&self) -> SchemaRef {
        self.plan.layout.schema.to_arrow()
    }

    /// The fit before any row is taken in.
    pub fn unfitted(&self) -> FitRecord {
        let mut record = FitRecord { revision: self.revision, ..FitRecord::default() };
        record.fit.assignment = self.plan.settings.assignment;
        record.fit.missing = self.plan.settings.missing;
        record
    }

    pub fn settings_meta(&self) -> Result<Meta> {
        write("settings", &SettingsRecord { revision: self.revision, settings: Arc::clone(&self.plan.settings) })
    }

    pub fn columns_meta(&self) -> Result<Meta> {
        write("columns", &self.plan.layout)
    }
}

pub(crate) fn fit_meta(record: &FitRecord) -> Result<Meta> {
    write("fit", record)
}

/// The last fit in the log.
pub(crate) fn read_fit(log: &Log) -> Result<FitRecord> {
    read(log, "fit")
}

fn write(key: &str, value: &impl Serialize) -> Result<Meta> {
    Ok((key.to_owned(), serde_json::to_string(value).map_err(internal)?.into()))
}

fn read<T: DeserializeOwned>(log: &Log, key: &str) -> Result<T> {
    serde_json::from_str(&log.meta(key).unwrap_or_default()).map_err(|cause| {
        let message = format!(
            "The {key} record in datasets/{:016x} cannot be read ({cause}). A newer sketchd may have written it.",
            log.id()
        );
        ErrorKind::Damaged.because(message).caused_by(cause)
    })
}
