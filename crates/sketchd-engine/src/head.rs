//! The end of a dataset's log: what the next batch is checked against, and how that is recorded.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sketchd_store::Log;

use crate::error::internal;
use crate::fit::FitRecord;
use crate::layout::{Layout, Plan};
use crate::{ErrorKind, Result, Settings};

pub(crate) type Meta = (String, Arc<str>);

#[derive(Serialize, Deserialize)]
struct SettingsRecord {
    revision: u64,
    settings: Arc<Settings>,
}

#[derive(Clone)]
pub(crate) struct Head {
    pub rows: u64,
    /// Counts changes of settings and requests to refit.
    pub revision: u64,
    pub plan: Arc<Plan>,
}

impl Head {
    pub fn empty(settings: Settings) -> Result<Self> {
        Ok(Self { rows: 0, revision: 0, plan: Arc::new(Plan::new(Arc::new(settings), Arc::default())?) })
    }

    /// The head of a recovered log, and its last fit.
    pub fn read(log: &Log) -> Result<(Self, FitRecord)> {
        let SettingsRecord { revision, settings } = read(log, "settings")?;
        let plan = Arc::new(Plan::new(settings, Arc::new(read::<Layout>(log, "columns")?))?);
        Ok((Self { rows: log.rows(), revision, plan }, read(log, "fit")?))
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

fn write(key: &str, value: &impl Serialize) -> Result<Meta> {
    Ok((key.to_owned(), serde_json::to_string(value).map_err(internal)?.into()))
}

fn read<T: DeserializeOwned>(log: &Log, key: &str) -> Result<T> {
    serde_json::from_str(&log.meta(key).unwrap_or_default()).map_err(|cause| {
        ErrorKind::Damaged.because(format!(
            "The {key} record in datasets/{:016x} cannot be read ({cause}). A newer sketchd may have written it.",
            log.id()
        ))
    })
}
