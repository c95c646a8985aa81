//! The datasets of sketchd: ingest, sketching and queries, without HTTP.
