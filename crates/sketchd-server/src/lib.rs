//! The HTTP interface of sketchd.
