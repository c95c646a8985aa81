//! The items of `sketchd-engine`.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::Serialize;
use serde_json::Value;
use sketchd_engine::arrow::array::RecordBatch;
use sketchd_engine::arrow::datatypes::SchemaRef;
use sketchd_engine::table::{self, Body, DeclaredType, ReadOptions};
use sketchd_engine::{
    Assignment, Brush, Brushed, Categorical, ColumnDescription, ColumnQuery, ColumnSettings, Component, Condition,
    Count, Dataset, Description, Engine, Error, ErrorKind, Fit, FitColumn, Listing, Method, Missing, Options, Order,
    Ordering, Over, Page, Picture, Progress, Projection, Radius, Receipt, Result, Role, Scale, Score, SelectedColumn,
    Selection, Settings, Sketch, SketchQuery,
};
use utoipa::ToSchema;

use crate::checks::{Plain, Serde, ThreadSafe};

// `table` is the crate `sketchd-table` itself.
const _: fn(table::Body) -> sketchd_table::Body = |body| body;

implements!(Engine: Clone, ThreadSafe);
const _: fn(&Path, Options) -> Result<Engine> = Engine::open;
const _: fn(&Engine) -> Vec<Progress> = Engine::progress;
const _: fn(&Engine) -> &Options = Engine::options;
const _: fn(&Engine) -> Vec<String> = Engine::names;
const _: fn(&Engine, &str) -> Result<Dataset> = Engine::dataset;
const _: fn(&Engine, &str, Option<&str>) -> Result<Sketch> = Engine::sketch;
const _: fn(&Engine, &str, Settings) -> Result<(Dataset, bool)> = Engine::create;
const _: fn(&Engine, &str, &Body, &ReadOptions, Option<&str>) -> Result<(Dataset, Receipt)> = Engine::post;
const _: fn(&Engine, &str, &str, bool) -> Result<Dataset> = Engine::rename;
const _: fn(&Engine, &str) -> Result<()> = Engine::delete;
const _: fn(&Engine) = Engine::shutdown;

has_fields!(Options {
    limits: table::Limits,
    max_datasets: usize,
    max_query_work: u64,
    arrays_bytes: u64,
    cache_bytes: u64,
    sketch_bytes: u64,
    segment_bytes: u64,
    max_lag_bytes: u64,
    keep_versions_for: Duration,
    sync: bool
});
implements!(Options: Clone, Debug, Default, Plain);

has_fields!(Progress {
    name: String,
    total_rows: u64,
    absorbed_rows: u64,
    exemplars: usize,
    refits: u64,
    replayed_rows: u64,
    bytes: u64,
    damaged: bool
});
implements!(Progress: Clone, Debug, Default, Plain);

has_fields!(Error {
    kind: ErrorKind,
    message: String,
    line: Option<u64>,
    row: Option<u64>,
    column: Option<String>,
    value: Option<String>,
});
implements!(Error: Clone, Debug, std::error::Error, From<table::Error>, Plain);
const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;

has_variants!(ErrorKind {
    InvalidName,
    InvalidSettings,
    InvalidQuery,
    InvalidVersion,
    UnknownColumn,
    DatasetNotFound,
    RowNotFound,
    ExemplarNotFound,
    DatasetExists,
    VersionExpired,
    KeyReused,
    KeyInFlight,
    MalformedTable,
    BadValue,
    AmbiguousTable,
    SchemaMismatch,
    BadOption,
    UnsupportedFormat,
    TooLarge,
    TooManyGroups,
    TooManyDatasets,
    TooMuchWork,
    Overloaded,
    Unavailable,
    DiskFull,
    Damaged,
    Storage,
    Cancelled,
    Internal
});
implements!(ErrorKind: Copy, Debug, Eq, Plain);

implements!(Dataset: Clone, ThreadSafe);
const _: fn(&Dataset) -> String = Dataset::name;
const _: fn(&Dataset) -> Result<Description> = Dataset::describe;
const _: fn(&Dataset, Value) -> Result<Receipt> = Dataset::patch;
const _: fn(&Dataset) -> Result<Receipt> = Dataset::refit;
const _: fn(&Dataset, &Receipt, Option<&str>) = |dataset, receipt, seen| {
    fn gives_a_sketch(_: impl Future<Output = Result<Sketch>> + Send + Sync) {}
    gives_a_sketch(Dataset::absorbed(dataset, receipt));
    gives_a_sketch(Dataset::changed(dataset, seen));
};

has_fields!(Description {
    name: String,
    id: String,
    version: String,
    total_rows: u64,
    absorbed_rows: u64,
    total_weight: Option<f64>,
    exemplars: usize,
    refits: u64,
    replayed_rows: u64,
    bytes: u64,
    columns: Vec<ColumnDescription>,
    settings: Settings,
    fit: Fit,
    warnings: Vec<String>,
});
implements!(Description: Clone, Debug, Serialize, ToSchema, Plain);

has_fields!(ColumnDescription { name: String, kind: String, role: Role });
implements!(ColumnDescription: Clone, Debug, Serialize, ToSchema, Plain);

has_fields!(Receipt { first_row: u64, rows: u64, total_rows: u64, warnings: Vec<String> });
implements!(Receipt: Clone, Debug, Serialize, ToSchema, Plain);

has_fields!(Settings {
    max_exemplars: Option<usize>,
    radius: Option<Radius>,
    scale: Scale,
    assignment: Assignment,
    missing: Missing,
    categorical: Categorical,
    group_by: Vec<String>,
    weight: Option<String>,
    slack: Option<String>,
    columns: BTreeMap<String, ColumnSettings>,
});
implements!(Settings: Clone, Debug, Default, PartialEq, Serde, ToSchema, Plain);
const _: fn(Value) -> Result<Settings> = Settings::from_json;

has_fields!(ColumnSettings {
    role: Option<Role>,
    kind: Option<DeclaredType>,
    min: Option<f64>,
    max: Option<f64>,
    unit: Option<f64>,
    fill: Option<f64>,
});
implements!(ColumnSettings: Copy, Debug, Default, PartialEq, Serde, ToSchema, Plain);

has_variants!(Radius { Paper });
const _: fn(f64) -> Radius = Radius::Fixed;
implements!(Radius: Copy, Debug, PartialEq, Serde, ToSchema, Plain);

has_variants!(Role { Measure, Category, Label });
implements!(Role: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_variants!(Scale { Range, Standard, None });
implements!(Scale: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_variants!(Assignment { Nearest, First });
implements!(Assignment: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_variants!(Missing { Mean, Distinct });
implements!(Missing: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_variants!(Categorical { Mismatch, Ca });
implements!(Categorical: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_fields!(Fit {
    radius: f64,
    assignment: Assignment,
    missing: Missing,
    group_by: Vec<String>,
    columns: Vec<FitColumn>,
});
implements!(Fit: Clone, Debug, Default, Serde, ToSchema, Plain);

has_fields!(FitColumn {
    name: String,
    role: Role,
    offset: Option<f64>,
    unit: f64,
    fill: Option<f64>,
    scores: Option<Vec<Score>>,
});
implements!(FitColumn: Clone, Debug, Default, Serde, ToSchema, Plain);

has_fields!(Score { value: Value, score: f64 });
implements!(Score: Clone, Debug, Serde, ToSchema, Plain);

implements!(Sketch: Clone, ThreadSafe);
const _: fn(&Sketch) -> &str = Sketch::version;
const _: fn(&Sketch) -> u64 = Sketch::total_rows;
const _: fn(&Sketch) -> Option<f64> = Sketch::total_weight;
const _: fn(&Sketch) -> usize = Sketch::exemplars;
const _: fn(&Sketch) -> Vec<u64> = Sketch::ids;
const _: fn(&Sketch) -> f64 = Sketch::max_radius;
const _: fn(&Sketch) -> &Fit = Sketch::fit;
const _: fn(&Sketch) -> &[String] = Sketch::warnings;
const _: fn(Sketch, Arc<AtomicBool>) -> Sketch = Sketch::cancelled_by;
const _: fn(&Sketch, &SketchQuery) -> Result<Picture> = Sketch::picture;
const _: fn(&Sketch, &ColumnQuery) -> Result<Selection> = Sketch::select_columns;
const _: fn(&Sketch, &[String], Option<&str>) -> Result<RecordBatch> = Sketch::summary;
const _: fn(&Sketch, &[String]) -> Result<RecordBatch> = Sketch::distances;
const _: fn(&Sketch, &[String], usize) -> Result<Projection> = Sketch::projection;
const _: fn(&Sketch, &[String]) -> Result<Ordering> = Sketch::ordering;
const _: fn(&Sketch, u64, &Page) -> Result<Listing> = Sketch::members;
const _: fn(&Sketch, &Page) -> Result<Listing> = Sketch::assignments;
const _: fn(&Sketch, u64) -> Result<RecordBatch> = Sketch::row;
const _: fn(&Sketch, &Brush) -> Result<Brushed> = Sketch::brush;
const _: fn(&Sketch, &Brush, &Page) -> Result<Listing> = Sketch::brush_rows;
const _: fn(&Sketch, &Brush) -> Result<Sketch> = Sketch::zoom;

const _: fn(u64) -> Count = Count::Rows;
const _: fn(f64) -> Count = Count::Weight;
const _: fn(Count) = |(Count::Rows(_) | Count::Weight(_))| {};
implements!(Count: Copy, Debug, PartialEq, Serialize, ToSchema, Plain);

has_fields!(SketchQuery {
    rows: Option<usize>,
    select: ColumnQuery,
    columns: Vec<String>,
    order: Option<Order>,
    envelopes: bool,
});
implements!(SketchQuery: Clone, Debug, Default, Plain);

has_variants!(Order { RowsFirst, ColumnsFirst });
implements!(Order: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_fields!(Picture {
    sketch: Sketch,
    columns: Vec<String>,
    selection: Option<Selection>,
    order: Option<Order>,
    distance_columns: Option<Vec<String>>,
    table: RecordBatch,
});
implements!(Picture: ThreadSafe);

has_fields!(ColumnQuery {
    cols: Option<usize>,
    min_correlation: Option<f64>,
    over: Option<Over>,
    method: Option<Method>,
    keep: Vec<String>,
    exclude: Vec<String>,
    refine: bool,
});
implements!(ColumnQuery: Clone, Debug, Default, PartialEq, Plain);

has_variants!(Over { Weighted, Exemplars, Rows });
implements!(Over: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_variants!(Method { Moments, Arrays });
implements!(Method: Copy, Debug, Default, Eq, Serde, ToSchema, Plain);

has_fields!(Selection { correlation: f64, alpha: f64, rms_error: f64, selected: Vec<SelectedColumn> });
implements!(Selection: Clone, Debug, Serialize, ToSchema, Plain);

has_fields!(SelectedColumn { name: String, correlation: f64 });
implements!(SelectedColumn: Clone, Debug, Serialize, ToSchema, Plain);

has_fields!(Projection { components: Vec<Component>, loadings: Vec<(String, Vec<f64>)>, table: RecordBatch });
implements!(Projection: Clone, Debug, ThreadSafe);

has_fields!(Component { name: String, variance: f64, share: f64 });
implements!(Component: Clone, Debug, Serialize, ToSchema, Plain);

has_fields!(Ordering {
    columns: Vec<String>,
    row_linkage: Vec<(usize, usize, f64, usize)>,
    column_linkage: Vec<(usize, usize, f64, usize)>,
    table: RecordBatch,
});
implements!(Ordering: Clone, Debug, ThreadSafe);

has_fields!(Page { after: Option<u64>, limit: Option<u64>, values: bool, columns: Vec<String> });
implements!(Page: Clone, Debug, Default, Plain);

has_fields!(Listing { count: u64, next_after: Option<u64>, schema: SchemaRef });
implements!(Listing: Iterator<Item = Result<RecordBatch>>, ThreadSafe);

has_fields!(Brush { exemplars: Option<Vec<u64>>, conditions: BTreeMap<String, Condition>, exact: bool });
implements!(Brush: Clone, Debug, Default, Plain);

has_fields!(Condition { min: Option<Value>, max: Option<Value>, among: Option<Vec<Value>> });
implements!(Condition: Clone, Debug, Default, Serde, ToSchema, Plain);

has_fields!(Brushed { count: Count, lower: Count, upper: Count, exact: bool, table: RecordBatch });
implements!(Brushed: Clone, Debug, ThreadSafe);
