//! The crate's behaviour, seen through its public API.

mod bodies;
mod columnar;
mod damage;
mod dataset;
mod delimited;
mod json;
mod later_batches;
mod limits;
mod output;
mod spreadsheets;
mod values;
