//! The durable row store of sketchd.
