//! The HTTP interface of sketchd.
//!
//! A handler parses a request, calls the engine and renders its answer. The crate knows nothing of disk formats or
//! of how a sketch is computed, and it keeps the engine's work off tokio's workers.

mod access;
mod blocking;
mod layers;
mod openapi;
mod problem;
mod request;
mod response;
mod routes;
mod server;
mod state;

pub use server::{Config, serve};
