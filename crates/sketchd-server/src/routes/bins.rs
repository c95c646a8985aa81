//! Exact counts of a selection, in the cells of one grouping or several.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int32Array, new_null_array};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use arrow::record_batch::RecordBatch;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{Axis, AxisBins, Bins, Condition, Count, Grouping, Polygon};
use utoipa::ToSchema;

use super::parameters::At;
use super::selection::{BrushBody, BrushedRead};
use crate::openapi::schemas;
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, JsonBody, Query};
use crate::response::{Answer, OutputParameters, Read};

/// A selection, as for a brush, and how to group its rows.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({ "where": { "y": { "min": 0 } }, "by": [{ "column": "x", "min": -3, "max": 3, "bins": 12 }] })))]
pub struct BinsBody {
    /// The `version` to count. Without it, the newest.
    version: Option<String>,
    /// Select the rows that these exemplars stand for.
    exemplars: Option<Vec<u64>>,
    /// Conditions, by column.
    #[serde(rename = "where")]
    #[schema(value_type = Option<BTreeMap<String, schemas::Condition>>)]
    conditions: Option<BTreeMap<String, Condition>>,
    #[schema(value_type = Option<schemas::Polygon>)]
    polygon: Option<Polygon>,
    /// Accepted as part of a brush's body. Bins are always exact.
    exact: Option<bool>,
    /// Up to three axes. With none, all rows are in one cell.
    #[schema(value_type = Option<Vec<schemas::Axis>>, max_items = 3)]
    by: Option<Vec<Axis>>,
    /// Columns whose `_mean:NAME`, `_min:NAME` and `_max:NAME` to give for each cell.
    stats: Option<Vec<String>>,
    /// In place of `by` and `stats`: several groupings, which share one pass over the rows.
    #[schema(value_type = Option<Vec<schemas::Grouping>>, min_items = 1)]
    groupings: Option<Vec<Grouping>>,
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "count": 310, "by": [{ "column": "x", "edges": [0, 5, 10] }],
    "data": [{ "_bin:x": 0, "x": 0, "_count": 290 }, { "_bin:x": null, "x": null, "_count": 20 }]
})))]
struct BinsAnswer<'a> {
    version: &'a str,
    /// The selected rows, or the sum of their weights. The cells of each grouping sum to it.
    #[schema(value_type = schemas::Count)]
    count: Count,
    /// The bins of each axis, unless `groupings` was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<schemas::AxisBins>>)]
    by: Option<&'a [AxisBins]>,
    /// The axes of each grouping, if `groupings` was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    groupings: Option<Vec<GroupingBins<'a>>>,
    /// The cells that are not empty. With `groupings`, each has `_grouping`, and `_bin:0` to `_bin:2` by the position of
    /// the axis, in place of `_bin:NAME` and `NAME`.
    #[schema(value_type = Vec<Object>)]
    data: (),
}

#[derive(Serialize, ToSchema)]
struct GroupingBins<'a> {
    #[schema(value_type = Vec<schemas::AxisBins>)]
    by: &'a [AxisBins],
}

/// Count rows in bins
///
/// Groups the stored rows of a selection by up to three axes, exactly: for histograms, bar charts and density plots.
/// `_bin:NAME` is -1 below the edges, the number of bins above them or for all other values, and null where the value
/// is missing. `NAME` is the bin's lower edge, or its value.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/bins", tag = "brushing", params(DatasetPath, At, OutputParameters),
    request_body = BinsBody,
    responses((status = 200, description = "The cells and their counts.", body = BinsAnswer)),
)]
pub async fn count_bins(
    read: Read,
    Query((at, output)): Query<(At, OutputParameters)>,
    JsonBody(body): JsonBody<BinsBody>,
) -> Result<Response, Problem> {
    let BinsBody { version, exemplars, conditions, polygon, exact, by, stats, groupings } = body;
    if groupings.is_some() && (by.is_some() || stats.is_some()) {
        let detail = "The body has `groupings`, and also `by` or `stats`. Put those in each grouping.";
        return Err(Problem::new(Code::InvalidBody, detail));
    }
    let read = read.depending_on(&serde_json::to_string(&(&by, &stats, &groupings)).map_err(Problem::internal)?);
    let selection = BrushBody { version, exemplars, conditions, polygon, exact, rows: None, seed: None };
    let BrushedRead { read, version, brush } = selection.join(read, at)?;
    let mut grouping = Grouping::default();
    grouping.by = by.unwrap_or_default();
    grouping.stats = stats.unwrap_or_default();
    read.answer(version, output, move |sketch, _| {
        let version = sketch.version();
        let Some(groupings) = &groupings else {
            let Bins { count, by, table, .. } = sketch.bins(&brush, &grouping)?;
            return Answer::table(BinsAnswer { version, count, by: Some(&by), groupings: None, data: () }, table);
        };
        let all = sketch.bins_together(&brush, groupings)?;
        let groupings = Some(all.iter().map(|bins| GroupingBins { by: &bins.by }).collect());
        let (schema, batches) = stack(&all)?;
        let fields = BinsAnswer { version, count: all[0].count, by: None, groupings, data: () };
        Answer::batches(fields, schema, batches)
    })
    .await
}

/// The cells of several groupings as one table. What a grouping lacks is null.
fn stack(all: &[Bins]) -> Result<(SchemaRef, Vec<RecordBatch>), Problem> {
    // A grouping's table has two columns for each axis, and then its counts and statistics.
    let first_count = |bins: &Bins| 2 * bins.by.len();
    let axes = all.iter().map(|bins| bins.by.len()).max().unwrap_or(0);
    let mut counts: Vec<Field> = Vec::new();
    for field in all.iter().flat_map(|bins| &bins.table.schema_ref().fields()[first_count(bins)..]) {
        if !counts.contains(field) {
            counts.push(Field::clone(field));
        }
    }
    let places = ["_grouping".to_owned()].into_iter().chain((0..axes).map(|axis| format!("_bin:{axis}")));
    let fields = places.map(|name| Field::new(name, DataType::Int32, true)).chain(counts.iter().cloned());
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));

    let batch = |(grouping, bins): (i32, &Bins)| {
        let rows = bins.table.num_rows();
        let or_null =
            |column: Option<&ArrayRef>, data_type| column.map_or_else(|| new_null_array(data_type, rows), Arc::clone);
        let mut columns: Vec<ArrayRef> = vec![Arc::new(Int32Array::from_value(grouping, rows))];
        let bin_columns = &bins.table.columns()[..first_count(bins)];
        columns.extend((0..axes).map(|axis| or_null(bin_columns.get(2 * axis), &DataType::Int32)));
        columns.extend(counts.iter().map(|field| or_null(bins.table.column_by_name(field.name()), field.data_type())));
        RecordBatch::try_new(Arc::clone(&schema), columns).map_err(Problem::internal)
    };
    let batches = (0..).zip(all).map(batch).collect::<Result<_, _>>()?;
    Ok((schema, batches))
}
