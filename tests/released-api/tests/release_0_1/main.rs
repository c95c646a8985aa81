//! A program written against release 0.1.0. It names every documented public item of the three libraries, so it
//! compiles only while their users' programs do.
//!
//! This package is only ever added to. If a line stops compiling, mend the library and leave the line. A later release
//! gets a folder beside this one, for the items that it adds.

// Each signature is spelled out in full, so that no alias can change under it.
#![allow(clippy::type_complexity)]

#[macro_use]
mod checks;

mod arrow;
mod engine;
mod running;
mod server;
mod table;
