//! ColSketcher (the paper's Algorithm 2).
//!
//! Each column has an array of squared distances between pairs of rows. The selection needs only inner products of
//! those arrays, and [`Products`] is all that it sees of either method.

mod arrays;
mod categories;
mod frame;
mod greedy;
mod moments;

pub use arrays::DistanceArrays;
pub use greedy::{Choice, Selection, Wanted, select};
pub use moments::{moments_in_memory, moments_streamed};

/// Inner products of the columns' squared-distance arrays, all on one arbitrary scale.
pub struct Products<'a> {
    /// Each column with itself.
    diagonal: Vec<f64>,
    /// Each column with the sum of all.
    total: Vec<f64>,
    /// One column with each.
    row: Box<dyn Fn(usize) -> Vec<f64> + 'a>,
    /// Turns the norm of an array into its root mean square per pair, in the metric's units.
    rms_per_norm: f64,
}

fn add_to(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
