//! Who may call the server, and for what.
//!
//! These are the rules alone. The guard in `middleware` applies them to each request.
//!
//! - [`tokens`]: who the caller is, and which datasets it may read or write.
//! - [`rights`]: which of those rights a route needs.
//! - [`browser`]: which sites' pages may call the server.

pub mod browser;
pub mod rights;
mod tokens;

pub use self::tokens::{Access, Caller, Token};
