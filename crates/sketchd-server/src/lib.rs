//! The HTTP interface of sketchd.
//!
//! Give [`serve`] a listener, an [`Engine`](sketchd_engine::Engine) and a [`Config`], and it answers requests until it
//! is told to stop. A running server describes its routes at `/docs`.
//!
//! A handler parses a request, calls the engine and renders its answer. The crate knows nothing of disk formats or
//! of how a sketch is computed, and it keeps the engine's work off tokio's workers.

#![warn(missing_docs)]

// In order of dependency: a module imports only from those above it. The blank lines keep rustfmt from sorting them.

// What the server refuses, and its settings.
mod problem;

mod access;

mod config;

// What requests share.
mod admission;

mod batch;

mod connection;

mod metrics;

mod state;

// What handlers are made of.
mod request;

mod response;

mod openapi;

// The handlers, what surrounds them, and the loop that accepts connections.
mod routes;

mod middleware;

mod server;

pub use access::{Access, Token};
pub use config::Config;
pub use server::serve;
