//! Acceptance tests: the real binary, over HTTP, against naive oracles that share no code with it.

mod oracle;
mod support;

mod awkward_tables;
mod brushing;
mod categories;
mod cli;
mod columns;
mod datasets;
mod events;
mod figures;
mod fitting;
mod formats;
mod limits;
mod long_tables;
mod paging;
mod posting;
mod promise;
mod protocol;
mod public_data;
mod reading;
mod restart;
mod typed_columns;
mod versions;
mod views;
mod weights;
