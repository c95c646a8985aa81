//! ColSketcher (the paper's Algorithm 2).
//!
//! Each column has an array of squared distances between pairs of rows. The selection needs only inner products of
//! those arrays, and [`Products`] is all that it sees of either method.

mod arrays;
mod categories;
mod centred;
mod frame;
mod greedy;
mod moments;
mod quantized;
mod reductions;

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
    bounds: Option<Bounds<'a>>,
    /// Turns the norm of an array into its root mean square per pair, in the metric's units.
    rms_per_norm: f64,
}

/// A way to a row of products that is quicker when only a few of them have to be exact.
struct Bounds<'a> {
    /// At most one column's product with each.
    row: Box<dyn Fn(usize) -> Vec<f64> + 'a>,
    product: Box<dyn Fn(usize, usize) -> f64 + 'a>,
}

fn add_to(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
