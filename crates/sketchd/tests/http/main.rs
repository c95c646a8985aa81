//! Acceptance tests: the real binary, over HTTP, against naive oracles that share no code with it.
//!
//! `imports` checks the sources instead. It is here to save linking another test binary.

mod oracle;
mod support;

mod access;
mod awkward_tables;
mod bins;
mod brushing;
mod categories;
mod cli;
mod columns;
mod comparisons;
mod conditions;
mod configuration;
mod connections;
mod datasets;
mod events;
mod fitting;
mod formats;
mod imports;
mod limits;
mod long_tables;
mod memory;
mod observability;
mod odd_rows;
mod overload;
mod paging;
mod posting;
mod promise;
mod protocol;
mod public_data;
mod reading;
mod removal_model;
mod removals;
mod restart;
mod samples;
mod scales;
mod shutdown;
mod storage;
mod summaries;
mod typed_columns;
mod versions;
mod views;
mod weights;
