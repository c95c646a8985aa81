//! Inner products that involve a category, by counting pairs instead of building dummy columns.

use std::collections::BTreeMap;

use super::frame::Frame;
use crate::metric::Axis;
use crate::{Coordinates, Metric};

/// The rows that share one value of a category.
struct Class {
    share: f64,
    /// Per axis, the weighted sums of the centred coordinate and of its square.
    sums: Vec<[f64; 2]>,
}

struct Category {
    axis: usize,
    weight: f64,
    classes: BTreeMap<u64, Class>,
    /// For each earlier category, the share of every pair of values.
    joint: Vec<BTreeMap<(u64, u64), f64>>,
}

/// The sums behind the products of each category with every axis.
pub(super) struct Categories(Vec<Category>);

impl Categories {
    pub(super) fn new(metric: &Metric, frame: &Frame) -> Self {
        let mut categories = Vec::new();
        for (axis, kind) in metric.axes().iter().enumerate() {
            if let (Axis::Mismatch(weight), false) = (kind, frame.constant[axis]) {
                let weight = weight * frame.scale * frame.scale;
                let joint = vec![BTreeMap::new(); categories.len()];
                categories.push(Category { axis, weight, classes: BTreeMap::new(), joint });
            }
        }
        Self(categories)
    }

    pub(super) fn add(&mut self, frame: &Frame, points: &Coordinates, shares: &[f64]) {
        let axes: Vec<usize> = self.0.iter().map(|category| category.axis).collect();
        for category in &mut self.0 {
            for (row, &share) in shares.iter().enumerate() {
                let code = points.axis(category.axis)[row].to_bits();
                let empty = || Class { share: 0.0, sums: vec![[0.0; 2]; points.dims] };
                let class = category.classes.entry(code).or_insert_with(empty);
                class.share += share;
                for (axis, ([first, second], centre)) in class.sums.iter_mut().zip(&frame.centres).enumerate() {
                    let centred = centre.to(points.axis(axis)[row]) * frame.scale;
                    *first += share * centred;
                    *second += share * centred * centred;
                }
                for (joint, &other) in category.joint.iter_mut().zip(&axes) {
                    *joint.entry((code, points.axis(other)[row].to_bits())).or_default() += share;
                }
            }
        }
    }

    /// For each category that varies, its axis and its products with all axes.
    pub(super) fn finish(self, metric: &Metric) -> Vec<(usize, Vec<f64>)> {
        // The share of ordered pairs that agree on each category.
        let agree: Vec<f64> =
            self.0.iter().map(|one| one.classes.values().map(|class| class.share.powi(2)).sum()).collect();
        let mut rows: Vec<(usize, Vec<f64>)> = Vec::new();
        for (at, category) in self.0.iter().enumerate() {
            // All pairs, less those inside a class.
            let across = |axis: usize| {
                let part = |class: &Class| (1.0 - class.share) * class.sums[axis][1] + class.sums[axis][0].powi(2);
                category.weight * category.classes.values().map(part).sum::<f64>()
            };
            let product = |(axis, kind): (usize, &Axis)| if *kind == Axis::Difference { across(axis) } else { 0.0 };
            let mut row: Vec<f64> = metric.axes().iter().enumerate().map(product).collect();
            row[category.axis] = category.weight.powi(2) * (1.0 - agree[at]) / 2.0;
            for (earlier, joint) in category.joint.iter().enumerate() {
                let on_both: f64 = joint.values().map(|share| share * share).sum();
                let on_neither = (1.0 - agree[at] - agree[earlier] + on_both).max(0.0) / 2.0;
                let product = category.weight * self.0[earlier].weight * on_neither;
                row[self.0[earlier].axis] = product;
                rows[earlier].1[category.axis] = product;
            }
            rows.push((category.axis, row));
        }
        rows
    }
}
