//! A server to talk to, tables to send it, and ways to read its answers.

mod answer;
mod daemon;
mod dataset;
mod encode;
pub mod generate;
mod reply;
mod server;
mod table;

pub use answer::{Answer, assert_close};
pub use daemon::{Daemon, Wire, until};
pub use dataset::Dataset;
pub use reply::Reply;
pub use serde_json::{Value, json};
pub use server::Server;
pub use table::{Cell, Table, WEIGHT};
