//! Deleting the rows of a selection.

use serde::Serialize;

use super::Dataset;
use crate::error::{ErrorKind, Result};
use crate::query::Brush;
use crate::runtime::catch_panic;
use crate::scan::Condition;

/// Proof that a deletion is on disk, and in every answer.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Deleted {
    /// The number of rows deleted.
    pub deleted: u64,
    /// The rows that `version` has.
    pub total_rows: u64,
    /// A version without the deleted rows.
    pub version: String,
}

fn check_selection(brush: &Brush) -> Result<()> {
    let refuse = |message: String| Err(ErrorKind::InvalidQuery.because(message + " Nothing was deleted."));
    let is_blank = |(_, condition): &(&String, &Condition)| condition.is_blank();
    if let Some((name, _)) = brush.conditions.iter().find(is_blank) {
        return refuse(format!("The condition on {name:?} is empty, and a deletion takes no empty selection."));
    }
    if brush.exemplars.as_ref().map_or(brush.conditions.is_empty() && brush.polygon.is_none(), Vec::is_empty) {
        let all = r#"{"where": {"_row": {"min": 0}}}"#;
        return refuse(format!(
            "The selection is empty. Give `where`, `exemplars` or `polygon`; {all} selects every row."
        ));
    }
    if !brush.exact {
        return refuse("A deletion is always exact, so leave `exact` out.".into());
    }
    Ok(())
}

impl Dataset {
    /// Deletes the selected rows for good, and fits the others afresh. Their numbers do not change.
    ///
    /// It selects among the rows of `version`, or else among all that are stored. On return, every version that had a
    /// deleted row has expired. Only a [`Sketch`](crate::Sketch) that is at hand already can still read such a row.
    /// The files are purged in the background.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::{Brush, Condition};
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("pulse\n61\n6800\n72\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, _) = engine.post("patients", &body, &ReadOptions::default(), None)?;
    ///
    /// let mut wrong = Condition::default();
    /// wrong.min = Some(300.into());
    /// let mut brush = Brush::default();
    /// brush.conditions.insert("pulse".into(), wrong);
    /// assert_eq!(dataset.delete_rows(&brush, None)?.deleted, 1);
    /// assert_eq!(engine.sketch("patients", None)?.ids(), [0, 2]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn delete_rows(&self, brush: &Brush, version: Option<&str>) -> Result<Deleted> {
        check_selection(brush)?;
        self.storage().check_sound()?;
        let absorber = &self.ingest.absorber;
        catch_panic(|| {
            let sketch = match version {
                Some(version) => self.sketch_at(version.parse()?, Default::default())?,
                None => absorber.catch_up().and_then(|()| self.newest_sketch())?,
            };
            let rows = sketch.selected_rows(brush)?;
            // Or the purge would keep the segments open for it.
            drop(sketch);
            let (deleted, snapshot) = absorber.delete(&rows)?;
            let version = self.versions().name(&snapshot, None).to_string();
            Ok(Deleted { deleted, total_rows: snapshot.total_rows(), version })
        })
    }
}
