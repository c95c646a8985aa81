//! Reads and writes the tables that sketchd exchanges.
