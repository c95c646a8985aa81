//! The sketch as a table: some rows, some columns, and perhaps their envelopes.

use arrow::array::RecordBatch;

use super::{ColumnQuery, Pieces, Selection, Sketch};
use crate::columns::distinct;
use crate::error::{ErrorKind, Result};
use crate::settings::choices;
use crate::sketch::ViewSpec;

choices! {
    /// With both `rows` and `cols`, which side is reduced first.
    Order {
        /// Columns are chosen on the exemplars shown.
        #[default]
        RowsFirst,
        /// Exemplars are grouped by the columns chosen.
        ColumnsFirst,
    }
}

/// What to show of a sketch. The default is every exemplar, with every column.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SketchQuery {
    /// Show this many exemplars.
    pub rows: Option<usize>,
    /// ColSketcher runs if this has `cols` or `min_correlation`.
    pub select: ColumnQuery,
    /// Columns to return, alone or after the selected ones.
    pub columns: Vec<String>,
    /// By default the larger side goes first.
    pub order: Option<Order>,
    /// Add each ball's `_min:NAME`, `_max:NAME` and `_mean:NAME`.
    pub envelopes: bool,
    /// Add each exemplar's `_score`.
    pub scores: bool,
}

/// A sketch as a table.
#[non_exhaustive]
pub struct Picture {
    /// The version that the table shows, for drilling down.
    pub sketch: Sketch,
    /// The stored columns in the table.
    pub columns: Vec<String>,
    /// How well those that were selected preserve the distances.
    pub selection: Option<Selection>,
    /// Which side was reduced first, if both were.
    pub order: Option<Order>,
    /// The columns that the radii are measured in, if not those of the fit.
    pub distance_columns: Option<Vec<String>>,
    /// `_row`, `_count`, `_radius`, perhaps `_score`, the columns, and then their envelopes.
    pub table: RecordBatch,
}

impl Sketch {
    /// The exemplars, on the rows and columns that `query` asks for.
    pub fn picture(&self, query: &SketchQuery) -> Result<Picture> {
        let (picture, pieces) = self.picture_in_pieces(query)?;
        Ok(Picture { table: pieces.whole()?, ..picture })
    }

    /// A picture whose table has no rows, and those rows, which are put together only as they are asked for.
    #[doc(hidden)]
    pub fn picture_in_pieces(&self, query: &SketchQuery) -> Result<(Picture, Pieces)> {
        let selects = query.select.cols.is_some() || query.select.min_correlation.is_some();
        if !selects && query.select != ColumnQuery::default() {
            let message =
                "over, method, keep, exclude and refine steer the choice of columns. Add cols or min_correlation.";
            return Err(ErrorKind::InvalidQuery.because(message));
        }
        let named = if selects && query.columns.is_empty() { Vec::new() } else { self.positions(&query.columns)? };
        let wide = self.fit().columns.len() > self.snapshot.balls.len();
        let default_order = if wide { Order::ColumnsFirst } else { Order::RowsFirst };
        let order = query.order.or((selects && query.rows.is_some()).then_some(default_order));

        let (sketch, selection) = match query.rows {
            Some(rows) if selects && order == Some(Order::ColumnsFirst) => {
                let selection = self.whole().select_columns(&query.select)?;
                let mut columns = selection.positions.clone();
                columns.sort_unstable();
                (self.with_view(ViewSpec { rows, columns })?, Some(selection))
            }
            rows => {
                let sketch = rows
                    .map_or_else(|| Ok(self.clone()), |rows| self.with_view(ViewSpec { rows, columns: Vec::new() }))?;
                let selection = selects.then(|| sketch.select_columns(&query.select)).transpose()?;
                (sketch, selection)
            }
        };

        let selected = selection.iter().flat_map(|selection| &selection.positions);
        let columns = distinct(selected.map(|&at| self.snapshot.record.positions[at]).chain(named).collect());
        let grouped_by = sketch.view.as_ref().map(|view| &view.spec.columns).filter(|columns| !columns.is_empty());
        let pieces = Pieces::new(sketch.clone(), columns.clone(), query.envelopes, query.scores)?;
        let picture = Picture {
            table: pieces.table(0..0)?,
            columns: columns.iter().map(|&at| self.snapshot.plan.name(at).to_owned()).collect(),
            distance_columns: grouped_by
                .map(|columns| columns.iter().map(|&at| self.fit().columns[at].name.clone()).collect()),
            selection,
            order,
            sketch,
        };
        Ok((picture, pieces))
    }
}
