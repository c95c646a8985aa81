//! The crate's behaviour, seen through its public API.

mod bodies;
mod columnar;
mod containers;
mod damage;
mod dataset;
mod delimited;
mod envelopes;
mod exports;
mod growing_text;
mod json;
mod later_batches;
mod layouts;
mod limits;
mod marks_and_dress;
mod output;
mod spreadsheets;
mod typed_files;
mod values;
