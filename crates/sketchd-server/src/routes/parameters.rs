//! The groups of query parameters that several routes share.

use std::num::NonZeroU64;

use serde::Deserialize;
use sketchd_engine::{ColumnQuery, Method, Order, Over, Page, Sketch, SketchQuery};
use sketchd_table::{Format, Hints, OnError, ReadOptions};
use utoipa::IntoParams;

use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::Flag;
use crate::response::{Asked, next_page};

const DEFAULT_JSON_ROWS: u64 = 1_000;

/// Clients parse a JSON page whole.
const MAX_JSON_ROWS: u64 = 100_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct At {
    /// The `version` of an earlier answer: read that sketch and view. Without it, the newest.
    pub version: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct View {
    /// Use a coarser view of the sketch, with at most this many rows. The answer's `version` names the view.
    #[param(minimum = 1)]
    rows: Option<usize>,
}

impl View {
    /// Blocks.
    pub fn of(&self, sketch: Sketch) -> Result<Sketch, Problem> {
        if self.rows.is_none() {
            return Ok(sketch);
        }
        let mut query = SketchQuery::default();
        query.rows = self.rows;
        Ok(sketch.picture(&query)?.sketch)
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Selecting {
    /// Select this many columns.
    #[param(minimum = 1)]
    cols: Option<usize>,
    /// Stop selecting columns at this correlation. With `cols` too, whichever comes first.
    #[param(minimum = 0, maximum = 1)]
    min_correlation: Option<f64>,
    /// Whose distances the selected columns should preserve.
    #[param(value_type = Option<schemas::Over>, inline)]
    over: Option<Over>,
    /// How the selection is computed. Both methods give the same answer.
    #[param(value_type = Option<schemas::Method>, inline)]
    method: Option<Method>,
    /// Columns that are selected first. They count towards `cols`.
    #[serde(default)]
    keep: Vec<String>,
    /// Columns that cannot be selected. They still count in the distances to preserve.
    #[serde(default)]
    exclude: Vec<String>,
    /// After the greedy pass, swap columns while the correlation rises.
    #[param(value_type = Option<bool>, default = false)]
    refine: Option<Flag>,
}

impl Selecting {
    pub fn into_query(self) -> ColumnQuery {
        let mut query = ColumnQuery::default();
        query.cols = self.cols;
        query.min_correlation = self.min_correlation;
        query.over = self.over;
        query.method = self.method;
        query.keep = self.keep;
        query.exclude = self.exclude;
        query.refine = self.refine == Some(Flag(true));
        query
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Shape {
    /// Return a coarser view, with at most this many rows. The answer's `version` names the view.
    #[param(minimum = 1)]
    pub rows: Option<usize>,
    /// Columns to return, alone or beside the selected ones. With neither, all.
    #[serde(default)]
    column: Vec<String>,
    /// With both `rows` and `cols`, which is reduced first. By default, the larger side.
    #[param(value_type = Option<schemas::Order>, inline)]
    order: Option<Order>,
    /// Add each ball's exact `_min:NAME`, `_max:NAME` and `_mean:NAME`.
    #[param(value_type = Option<bool>, default = false)]
    envelopes: Option<Flag>,
    /// Add each exemplar's `_score`: 1 is typical, and larger is odder.
    #[param(value_type = Option<bool>, default = false)]
    scores: Option<Flag>,
}

impl Shape {
    pub fn into_query(self, selecting: Selecting) -> SketchQuery {
        let mut query = SketchQuery::default();
        query.rows = self.rows;
        query.select = selecting.into_query();
        query.columns = self.column;
        query.order = self.order;
        query.scores = self.scores == Some(Flag(true));
        query.envelopes = self.envelopes == Some(Flag(true));
        query
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// Rows in a page. JSON has 1,000 by default and 100,000 at most; other formats have every row by default.
    #[param(value_type = Option<u64>, minimum = 1)]
    limit: Option<NonZeroU64>,
    /// Start after the row with this number.
    after: Option<u64>,
    /// Add each row's `_score`: 1 is typical, and larger is odder.
    #[param(value_type = Option<bool>, default = false)]
    scores: Option<Flag>,
}

impl Paging {
    pub fn page(&self, format: Format) -> Page {
        let mut page = Page::default();
        page.after = self.after;
        page.scores = self.scores == Some(Flag(true));
        page.limit = page_rows(self.limit, format);
        page
    }
}

/// The most rows that a page may hold, if there is a bound.
pub fn page_rows(limit: Option<NonZeroU64>, format: Format) -> Option<u64> {
    let limit = limit.map(NonZeroU64::get);
    if format == Format::Json { Some(limit.unwrap_or(DEFAULT_JSON_ROWS).min(MAX_JSON_ROWS)) } else { limit }
}

/// The URL of the next page, if there is one. It names the version, so that rows posted meanwhile do not shift the pages.
pub fn page_after(next_after: Option<u64>, sketch: &Sketch, asked: &Asked) -> Result<Option<String>, Problem> {
    let url = |after: u64| next_page(&asked.uri, &[("version", sketch.version()), ("after", &after.to_string())]);
    next_after.map(url).transpose()
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Returning {
    /// With `false`, leave out the posted columns.
    #[param(value_type = Option<bool>, default = true)]
    values: Option<Flag>,
    /// Columns to return. Without it, all.
    #[serde(default)]
    column: Vec<String>,
}

impl Returning {
    pub fn of(&self, mut page: Page) -> Page {
        page.values = self.values != Some(Flag(false));
        page.columns.clone_from(&self.column);
        page
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Reading {
    /// One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
    delimiter: Option<String>,
    /// Whether the first row holds the columns' names.
    #[param(value_type = Option<bool>)]
    header: Option<Flag>,
    /// The text's encoding, such as `utf-8`, `utf-16le` or `windows-1252`.
    encoding: Option<String>,
    /// The decimal mark: `.` or `,`.
    decimal: Option<String>,
    /// Further spellings of a missing value.
    #[serde(default)]
    null: Vec<String>,
    /// Lines to drop from the top of a text body.
    skip_rows: Option<usize>,
    /// For a cell that does not fit its column: `reject` the batch, or take the cell as `missing`.
    #[param(value_type = Option<String>, default = "reject", pattern = "^(reject|missing)$")]
    on_error: Option<OnError>,
    /// With `false`, take the table as it stands: no marks for a missing value, dressed numbers, footers or envelopes.
    #[param(value_type = Option<bool>, default = true)]
    tidy: Option<Flag>,
    /// How many rows the header has.
    #[param(minimum = 1, maximum = 20)]
    header_rows: Option<usize>,
    /// Lines to drop from the bottom of delimited text.
    skip_footer: Option<usize>,
    /// The quotes around a field: `double`, `single` or `none`.
    quote: Option<String>,
    /// The file in a zip archive, or the keys that lead to the rows in JSON, joined by dots.
    path: Option<String>,
    /// A workbook's sheet: its name, or its number from 1.
    sheet: Option<String>,
    /// `NAME=HOW` reads a column as `text`, `integer`, `number`, `decimal_comma`, `day_first` or `month_first`.
    #[serde(default)]
    read_as: Vec<String>,
    /// `NAME=VALUE` adds a column with that value in every row.
    #[serde(default)]
    constant: Vec<String>,
}

/// Apart from [`Reading`], since `escape` means another thing on a route that answers with a table.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Escaping {
    /// How a quote is written inside quotes: `double` or `backslash`.
    escape: Option<String>,
}

impl Reading {
    pub fn with(self, escaping: Escaping) -> (ReadOptions, Hints) {
        let (options, mut hints) = self.into();
        hints.escape = escaping.escape;
        (options, hints)
    }
}

impl From<Reading> for (ReadOptions, Hints) {
    fn from(reading: Reading) -> Self {
        let options = ReadOptions {
            delimiter: reading.delimiter,
            header: reading.header.map(|flag| flag.0),
            encoding: reading.encoding,
            decimal: reading.decimal,
            null: reading.null,
            skip_rows: reading.skip_rows,
            on_error: reading.on_error.unwrap_or_default(),
        };
        let mut hints = Hints::default();
        hints.tidy = reading.tidy.map(|flag| flag.0);
        hints.header_rows = reading.header_rows;
        hints.skip_footer = reading.skip_footer;
        hints.quote = reading.quote;
        hints.path = reading.path;
        hints.sheet = reading.sheet;
        hints.read_as = reading.read_as;
        hints.constant = reading.constant;
        (options, hints)
    }
}
