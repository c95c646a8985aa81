//! The mathematics of sketchd: Leader row sketches and distance-preserving column selection.
