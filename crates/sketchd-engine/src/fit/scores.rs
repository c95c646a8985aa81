//! Scoring a category's values by correspondence analysis, for `categorical: ca`.

use std::collections::HashMap;

use serde_json::Value;
use sketchd_core::{ColumnStats, first_component};

use super::Score;
use crate::error::Result;
use crate::rows::{Source, Values, json_value, numbers};

/// Values of one category that get a score; later ones score 0, like those unseen at the fit.
const MAX_SCORED_VALUES: usize = 65_536;

/// A category's values, commonest first.
pub(super) struct Scored {
    pub hashes: Vec<u64>,
    pub scores: Vec<Score>,
    /// Of the scored rows.
    pub stats: ColumnStats,
}

struct Counted {
    hash: u64,
    value: Value,
    weight: f64,
}

pub(super) fn score(source: &Source<'_>, column: usize, weight: Option<usize>) -> Result<Scored> {
    let mut counted = count_values(source, column, weight)?;
    counted.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let frequencies: Vec<f64> = counted.iter().map(|one| one.weight).collect();
    let scores = first_component(&frequencies);
    let mut stats = ColumnStats::default();
    stats.add(&scores, Some(&frequencies));
    Ok(Scored {
        hashes: counted.iter().map(|one| one.hash).collect(),
        scores: counted.into_iter().zip(scores).map(|(one, score)| Score { value: one.value, score }).collect(),
        stats,
    })
}

fn count_values(source: &Source<'_>, column: usize, weight: Option<usize>) -> Result<Vec<Counted>> {
    let mut counted = Vec::new();
    let mut places = HashMap::new();
    for block in source.blocks(&[column].into_iter().chain(weight).collect::<Vec<_>>()) {
        let (_, batch) = block?;
        let weights = batch.columns().get(1).map(numbers).transpose()?;
        for (row, hash) in Values::new(batch.column(0))?.hashes().into_iter().enumerate() {
            if !places.contains_key(&hash) && counted.len() < MAX_SCORED_VALUES {
                places.insert(hash, counted.len());
                counted.push(Counted { hash, value: json_value(batch.column(0), row)?, weight: 0.0 });
            }
            if let Some(&at) = places.get(&hash) {
                counted[at].weight += weights.as_ref().map_or(1.0, |weights| weights[row]);
            }
        }
    }
    Ok(counted)
}
