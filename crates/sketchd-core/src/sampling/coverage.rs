//! How far the members of some balls can be from the nearest row kept.

use rayon::prelude::*;

use crate::{Metric, Points};

/// Fewer coordinates than this are not worth handing to another core.
const TASK_VALUES: usize = 1 << 15;

pub struct Coverage {
    metric: Metric,
    centres: Points,
    radii: Vec<f64>,
    /// The balls whose centres are kept.
    kept: Vec<usize>,
    balls: Vec<Covered>,
}

#[derive(Clone, Copy)]
struct Covered {
    /// From its centre to the nearest one kept.
    distance: f64,
    /// Which of those that is.
    nearest: usize,
    is_kept: bool,
}

impl Coverage {
    /// With nothing kept yet.
    pub fn new(metric: Metric, centres: Points, radii: Vec<f64>) -> Self {
        let balls = vec![Covered { distance: f64::INFINITY, nearest: 0, is_kept: false }; centres.len()];
        Self { metric, centres, radii, kept: Vec::new(), balls }
    }

    /// The ball that reaches farthest from all that is kept, the earliest on a tie, and that reach.
    pub fn farthest(&self) -> Option<(usize, f64)> {
        let open = self.balls.iter().zip(&self.radii).enumerate().filter(|(_, (ball, _))| !ball.is_kept);
        let reaches = open.map(|(at, (ball, radius))| (at, ball.distance + radius));
        reaches.reduce(|farthest, other| if other.1 > farthest.1 { other } else { farthest })
    }

    /// Whether every ball is at a finite distance from one that is kept.
    pub fn is_finite(&self) -> bool {
        self.balls.iter().all(|ball| ball.distance.is_finite())
    }

    /// Keeps a ball's centre.
    pub fn keep(&mut self, new: usize) {
        let Self { metric, centres, kept, balls, .. } = self;
        let squared_from_new = |ball: usize| metric.squared_distance(centres.row(ball), centres.row(new));
        balls[new].is_kept = true;
        kept.push(new);
        let from_kept: Vec<f64> = kept.iter().map(|&ball| squared_from_new(ball)).collect();
        let tasks = balls.par_iter_mut().enumerate().with_min_len(1 + TASK_VALUES / metric.dims().max(1));
        tasks.for_each(|(at, ball)| {
            // By the triangle inequality, the new centre is no nearer if it is twice as far from the nearest so far.
            if from_kept[ball.nearest] <= 4.0 * ball.distance * ball.distance {
                let squared = squared_from_new(at);
                if squared < ball.distance * ball.distance {
                    *ball = Covered { distance: squared.sqrt(), nearest: kept.len() - 1, ..*ball };
                }
            }
        });
    }

    /// A bound on the distance from any member to the nearest of the centres kept and `others`, but for rounding.
    pub fn radius_with(&self, others: &Points) -> f64 {
        let reach = |(ball, centre): (usize, &[f64])| {
            let to_others = others.rows().map(|other| self.metric.squared_distance(centre, other).sqrt());
            to_others.fold(self.balls[ball].distance, f64::min) + self.radii[ball]
        };
        self.centres.rows().enumerate().map(reach).fold(0.0, f64::max)
    }
}
