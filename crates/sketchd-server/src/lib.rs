//! The HTTP interface of sketchd.
//!
//! A handler parses a request, calls the engine and renders its answer. The crate knows nothing of disk formats or
//! of how a sketch is computed, and it keeps the engine's work off tokio's workers.

mod access;
mod blocking;
mod config;
mod layers;
mod load;
mod metrics;
mod observe;
mod openapi;
mod problem;
mod request;
mod response;
mod routes;
mod server;
mod state;

pub use access::{Access, Token};
pub use config::Config;
pub use server::serve;
