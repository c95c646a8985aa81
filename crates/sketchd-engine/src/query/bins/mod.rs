//! Exact counts of the selected rows, grouped by up to three axes.

mod axis;
mod edges;
mod grid;
mod times;

use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array, RecordBatch};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sketchd_table::arrays::take;

use axis::Binner;
use grid::{Grid, GridPlan, Grids};

use super::output::{extent_columns, table};
use super::{Brush, Count, Sketch};
use crate::columns::{distinct, is_measurable};
use crate::error::{ErrorKind, Result, internal};
use crate::runtime::stop_if;
use crate::scan::describe_values;
use crate::settings::choices;

const MAX_AXES: usize = 3;
const MAX_GROUPINGS: usize = 1000;
/// The cells of all groupings of a request, empty or not.
const MAX_CELLS: usize = 1 << 22;
/// The same, each counted once for every column in `stats`.
const MAX_STATS_CELLS: usize = 1 << 20;

choices! {
    /// How the edges of an axis are spaced.
    Spacing {
        /// At equal differences.
        #[default]
        Linear,
        /// At equal ratios.
        Log,
    }
}

/// How to cut one column into bins. With only `column`, sketchd chooses.
///
/// Numbers and times are cut at edges: bin `i` holds `edges[i] <= x < edges[i + 1]`, and the last bin its upper edge
/// too. Text and booleans have a bin for each of their commonest values, and one for the rest.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an axis, such as {\"column\": \"age\"}")]
#[non_exhaustive]
pub struct Axis {
    /// A column, `_row`, or `_exemplar` for one bin per ball.
    pub column: String,
    /// The first edge. Times are ISO text, or seconds since 1970.
    pub min: Option<Value>,
    /// The last edge; with `step`, the value that it must reach.
    pub max: Option<Value>,
    /// The number of bins from `min` to `max`, which are the column's by default.
    pub bins: Option<usize>,
    /// The width of a bin: a number, or for times also text such as `15m`, `1h`, `1d`, `1w`, `1mo` or `1y`.
    pub step: Option<Value>,
    /// How the edges are spaced.
    pub scale: Option<Spacing>,
    /// The edges outright, ascending.
    pub edges: Option<Vec<Value>>,
    /// One bin for each of this many commonest values, in a column of any type.
    pub top: Option<usize>,
    /// One bin for each of these values, in a column of any type.
    pub values: Option<Vec<Value>>,
}

impl Axis {
    /// The axis of a column, with bins that sketchd chooses.
    pub fn new(column: impl Into<String>) -> Self {
        Self { column: column.into(), ..Self::default() }
    }
}

/// One way to group rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a grouping, such as {\"by\": [{\"column\": \"age\"}]}")]
#[non_exhaustive]
pub struct Grouping {
    /// Up to three axes. With none, all rows are in one cell.
    pub by: Vec<Axis>,
    /// Columns whose mean, minimum and maximum to give for each cell.
    pub stats: Vec<String>,
}

/// The bins of one axis.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AxisBins {
    /// The axis's column.
    pub column: String,
    /// For numbers and times. Rows are judged against exactly these.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<Vec<Value>>,
    /// For an axis with a bin per value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<Value>>,
}

/// The selected rows, counted by one grouping.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bins {
    /// All selected rows. The cells' counts sum to it.
    pub count: Count,
    /// The bins of each axis.
    pub by: Vec<AxisBins>,
    /// The cells that are not empty: `_bin:NAME` and `NAME` for each axis, `_count`, and then `_mean:NAME`,
    /// `_min:NAME` and `_max:NAME` for each of `stats`.
    ///
    /// `_bin:NAME` is -1 below the edges, the number of bins above them or for all other values, and null where the
    /// value is missing. `NAME` is the bin's lower edge, or its value.
    pub table: RecordBatch,
}

impl Sketch {
    /// Counts the selected rows in each cell of a grouping, exactly.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::arrow::array::AsArray;
    /// use sketchd_engine::arrow::datatypes::Int64Type;
    /// use sketchd_engine::{Axis, Brush, Grouping};
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("age\n17\n18\n40\n65\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("people", &body, &ReadOptions::default(), None)?;
    ///
    /// let mut age = Axis::new("age");
    /// age.edges = Some(vec![0.into(), 18.into(), 65.into()]);
    /// let mut grouping = Grouping::default();
    /// grouping.by.push(age);
    /// let bins = dataset.absorbed(&receipt).await?.bins(&Brush::default(), &grouping)?;
    /// assert_eq!(bins.table["_count"].as_primitive::<Int64Type>().values(), &[1, 3]);
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn bins(&self, brush: &Brush, grouping: &Grouping) -> Result<Bins> {
        Ok(self.bins_together(brush, std::slice::from_ref(grouping))?.remove(0))
    }

    /// [`Self::bins`] for several groupings, in one pass over the rows.
    pub fn bins_together(&self, brush: &Brush, groupings: &[Grouping]) -> Result<Vec<Bins>> {
        if !(1..=MAX_GROUPINGS).contains(&groupings.len()) {
            let message = format!("There are {} groupings, and must be from 1 to {MAX_GROUPINGS}.", groupings.len());
            return Err(ErrorKind::InvalidQuery.because(message));
        }
        let selector = self.selector(brush)?;
        let scan = self.scan(&selector);
        // Whatever can be refused without reading rows is, before the commonest values are looked for.
        let mut plans = Vec::with_capacity(groupings.len());
        for grouping in groupings {
            stop_if(&self.cancelled)?;
            plans.push(self.plan_grid(grouping)?);
            check_size(&plans)?;
        }
        for axis in plans.iter_mut().flat_map(|plan| &mut plan.axes) {
            axis.find_values(&scan)?;
        }
        check_size(&plans)?;

        let counted = scan.accumulate(&Grids { plans: &plans, snapshot: &self.snapshot })?;
        let cell_bytes = |plan: &GridPlan| 32 + 24 * plan.axes.len() + 72 * plan.stats.len();
        let occupied = |plan: &GridPlan| (plan.cells() as u64).min(counted.selected.rows) * cell_bytes(plan) as u64;
        self.room.need(plans.iter().map(occupied).sum())?;
        let answer = |(plan, grid): (&GridPlan, &Grid)| {
            Ok(Bins {
                count: self.count(counted.selected),
                by: plan.axes.iter().map(Binner::describe).collect::<Result<_>>()?,
                table: self.tabulate_grid(plan, grid)?,
            })
        };
        plans.iter().zip(&counted.grids).map(answer).collect()
    }

    fn plan_grid(&self, grouping: &Grouping) -> Result<GridPlan> {
        let Grouping { by, stats } = grouping;
        let refuse = |message: String| ErrorKind::InvalidQuery.because(message);
        if by.len() > MAX_AXES {
            return Err(refuse(format!("`by` has {} axes, and the limit is {MAX_AXES}.", by.len())));
        }
        if let Some(twice) = (1..by.len()).find(|&at| by[..at].iter().any(|earlier| earlier.column == by[at].column)) {
            let name = &by[twice].column;
            return Err(
                refuse(format!("`by` has column {name:?} twice. Put each in a grouping of its own.")).in_column(name)
            );
        }
        if let Some(axis) =
            by.iter().find(|axis| by.iter().any(|other| axis.column == format!("_bin:{}", other.column)))
        {
            return Err(axis.refuse("has the name that another axis's bins take. Put each in a grouping of its own"));
        }
        let summarised = |name: &String| {
            let column = self.snapshot.position(name)?;
            let data_type = self.snapshot.exemplars.column(column).data_type();
            if is_measurable(data_type) {
                return Ok(column);
            }
            let holds = describe_values(data_type);
            Err(refuse(format!("In `stats`, column {name:?} holds {holds}, which has no mean. `by` can group by it."))
                .in_column(name))
        };
        Ok(GridPlan {
            axes: by.iter().map(|axis| Binner::new(axis, self)).collect::<Result<_>>()?,
            stats: distinct(stats.iter().map(summarised).collect::<Result<_>>()?),
        })
    }

    fn tabulate_grid(&self, plan: &GridPlan, grid: &Grid) -> Result<RecordBatch> {
        let cells = grid.occupied_cells();
        let mut columns: Vec<(String, ArrayRef)> = Vec::new();
        let mut cells_per_slot = plan.cells();
        for axis in &plan.axes {
            cells_per_slot /= axis.slots();
            let slots: Vec<usize> = cells.iter().map(|cell| cell / cells_per_slot % axis.slots()).collect();
            // Not Int64, which JavaScript reads from Arrow as a BigInt.
            let bins: Int32Array = slots.iter().map(|&slot| axis.bin_of(slot)).collect();
            columns.push((format!("_bin:{}", axis.name), Arc::new(bins)));
            columns.push((axis.name.clone(), take(&axis.value_of_each_slot()?, &slots).map_err(internal)?));
        }
        columns.push(("_count".to_owned(), grid.counts_of(&cells)));
        for (&column, extents) in plan.stats.iter().zip(&grid.extents) {
            let extents: Vec<_> = cells.iter().map(|&cell| extents[cell]).collect();
            let [min, max, mean] = extent_columns(&extents, &self.snapshot, column)?;
            columns.extend([mean, min, max]);
        }
        table(columns)
    }
}

fn check_size(plans: &[GridPlan]) -> Result<()> {
    let cells: usize = plans.iter().map(GridPlan::cells).fold(0, usize::saturating_add);
    let stats_cells =
        plans.iter().map(|plan| plan.cells().saturating_mul(plan.stats.len())).fold(0, usize::saturating_add);
    let message = if cells > MAX_CELLS {
        format!("The axes make {cells} cells or more, and the limit is {MAX_CELLS}. Ask for fewer bins.")
    } else if stats_cells > MAX_STATS_CELLS {
        format!(
            "The cells times the columns in `stats` make {stats_cells} or more, and the limit is {MAX_STATS_CELLS}. Ask \
             for fewer bins, or fewer `stats`."
        )
    } else {
        return Ok(());
    };
    Err(ErrorKind::TooMuchWork.because(message))
}
