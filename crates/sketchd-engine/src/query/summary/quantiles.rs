//! Exact quartiles and whiskers of a table of any length, in bounded memory.
//!
//! Each quartile is known to lie in an interval. A pass over the rows cuts the interval into buckets, and the bucket
//! that holds the quartile's rank is the next interval. Once an interval has few values, a pass collects them.

use std::ops::Range;

use arrow::buffer::BooleanBuffer;
use sketchd_core::{ColumnStats, bits_in_range};

use super::fences;
use super::groups::Groups;
use crate::error::Result;
use crate::query::cuts::Cuts;
use crate::scan::{Accumulator, Field, RunScan, Scan};

const QUARTILES: [f64; 3] = [0.25, 0.5, 0.75];
/// One pass looks at this many intervals at most, and shares out this many buckets and collected values among them.
const INTERVALS_PER_PASS: usize = 1 << 14;
const BUCKETS_PER_PASS: usize = 1 << 19;
const COLLECTED_PER_PASS: usize = 1 << 21;
/// The most for one interval. More buckets would not stay in a core's cache, and more values are slow to sort.
const MOST_BUCKETS: usize = 1024;
const MOST_COLLECTED: usize = if cfg!(test) { 8 } else { 1 << 16 };

/// The finite values of one series from `low` to `high`.
#[derive(Clone, Copy)]
struct Interval {
    series: usize,
    low: f64,
    high: f64,
    /// At most this many.
    values: u64,
    cut: Cut,
}

/// How an interval is cut into buckets.
#[derive(Clone, Copy)]
enum Cut {
    EqualWidths,
    EqualKeys,
    /// Not at all, where only its least and greatest value are wanted.
    Uncut,
}

/// Some values that lie together.
#[derive(Clone, Copy)]
struct Bucket {
    low: f64,
    high: f64,
    values: u64,
    weight: f64,
}

impl Bucket {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, values: 0, weight: 0.0 };

    fn of(value: f64, weight: f64) -> Self {
        Self { low: value, high: value, values: 1, weight }
    }

    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.low = if other.low < self.low { other.low } else { self.low };
        self.high = if other.high > self.high { other.high } else { self.high };
        self.values += other.values;
        self.weight += other.weight;
    }
}

/// Where a value of an interval goes. A greater value never goes to an earlier bucket.
#[derive(Clone, Copy)]
enum Placing {
    /// To a bucket of its own.
    Collect,
    Together,
    Apart(Cuts),
}

impl Placing {
    fn new(interval: &Interval, buckets: usize, collected: usize) -> Self {
        match interval.cut {
            Cut::Uncut => Self::Together,
            _ if interval.values <= collected as u64 => Self::Collect,
            Cut::EqualWidths => Self::Apart(Cuts::by_width(interval.low, interval.high, buckets)),
            Cut::EqualKeys => Self::Apart(Cuts::by_key(interval.low, interval.high, buckets)),
        }
    }

    /// Puts values, each with its weight, in their buckets.
    #[inline(always)]
    fn put(self, values: impl Iterator<Item = (f64, f64)>, buckets: &mut Vec<Bucket>) {
        let values = values.map(|(value, weight)| Bucket::of(value, weight));
        match self {
            Self::Collect => buckets.extend(values),
            Self::Together => {
                let mut all = buckets[0];
                values.for_each(|value| all.add(value));
                buckets[0] = all;
            }
            Self::Apart(cuts) => {
                let last = buckets.len() - 1;
                values.for_each(|value| buckets[cuts.place(value.low).min(last)].add(value));
            }
        }
    }
}

/// One pass over some intervals, which are in the order of their series.
struct Pass<'a> {
    columns: &'a [usize],
    groups: &'a Groups,
    intervals: &'a [Interval],
    placings: Vec<Placing>,
    buckets: usize,
}

impl Pass<'_> {
    fn intervals_of(&self, series: Range<usize>) -> Range<usize> {
        let first_of = |series| self.intervals.partition_point(|interval| interval.series < series);
        first_of(series.start)..first_of(series.end)
    }
}

impl Accumulator for Pass<'_> {
    /// The buckets of each interval.
    type State = Vec<Vec<Bucket>>;

    fn empty(&self) -> Self::State {
        let buckets = |placing: &Placing| match placing {
            Placing::Collect => 0,
            Placing::Together => 1,
            _ => self.buckets,
        };
        self.placings.iter().map(|placing| vec![Bucket::EMPTY; buckets(placing)]).collect()
    }

    fn bytes(&self, state: &Self::State) -> usize {
        size_of_val(&state[..]) + state.iter().map(|buckets| size_of_val(&buckets[..])).sum::<usize>()
    }

    fn add(&self, state: &mut Self::State, run: &RunScan<'_>) -> Result<()> {
        let selected = run.selected()?;
        let weights = run.weights()?;
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        let group_of = self.groups.of_rows(run)?;
        for (at, &column) in self.columns.iter().enumerate() {
            let first_series = at * self.groups.count;
            let of_column = self.intervals_of(first_series..first_series + self.groups.count);
            if of_column.is_empty() {
                continue;
            }
            let values = run.values(Field::Stored(column))?.numbers();
            let Some(group_of) = &group_of else {
                for interval in of_column {
                    let Interval { low, high, .. } = self.intervals[interval];
                    let inside =
                        selected & &BooleanBuffer::new(bits_in_range(&values, low, high).into(), 0, values.len());
                    let placing = self.placings[interval];
                    let buckets = &mut state[interval];
                    for (start, end) in inside.set_slices() {
                        let values = values[start..end].iter().copied();
                        match weights {
                            Some(weights) => placing.put(values.zip(weights[start..end].iter().copied()), buckets),
                            None => placing.put(values.map(|value| (value, 1.0)), buckets),
                        }
                    }
                }
                continue;
            };
            let series = first_series..first_series + self.groups.count;
            let of_group: Vec<_> = series.map(|series| self.intervals_of(series..series + 1)).collect();
            for row in selected.set_indices() {
                for interval in of_group[group_of[row] as usize].clone() {
                    if (self.intervals[interval].low..=self.intervals[interval].high).contains(&values[row]) {
                        self.placings[interval].put(std::iter::once((values[row], weight(row))), &mut state[interval]);
                    }
                }
            }
        }
        Ok(())
    }

    fn merge(&self, total: &mut Self::State, later: Self::State) -> Result<()> {
        for ((buckets, more), placing) in total.iter_mut().zip(later).zip(&self.placings) {
            match placing {
                Placing::Collect => buckets.extend(more),
                _ => buckets.iter_mut().zip(more).for_each(|(bucket, more)| bucket.add(more)),
            }
        }
        Ok(())
    }
}

/// Reads the selected values of the series of a summary.
struct Reader<'a> {
    scan: &'a Scan<'a>,
    columns: &'a [usize],
    groups: &'a Groups,
}

impl Reader<'_> {
    /// Visits each interval's position, and its buckets: ascending, and none empty.
    fn bucket(&self, intervals: &[Interval], mut visit: impl FnMut(usize, &[Bucket])) -> Result<()> {
        for (earlier_passes, intervals) in intervals.chunks(INTERVALS_PER_PASS).enumerate() {
            let buckets = (BUCKETS_PER_PASS / intervals.len()).min(MOST_BUCKETS);
            let collected = (COLLECTED_PER_PASS / intervals.len()).min(MOST_COLLECTED);
            let placings = intervals.iter().map(|interval| Placing::new(interval, buckets, collected)).collect();
            let pass = Pass { columns: self.columns, groups: self.groups, intervals, placings, buckets };
            for (at, mut buckets) in self.scan.accumulate(&pass)?.into_iter().enumerate() {
                buckets.retain(|bucket| bucket.values > 0);
                buckets.sort_by(|a, b| a.low.total_cmp(&b.low));
                visit(earlier_passes * INTERVALS_PER_PASS + at, &buckets);
            }
        }
        Ok(())
    }
}

/// The hunt for some of a series' quartiles, which lie in one interval.
struct Search {
    interval: Interval,
    weight_below: f64,
    /// Positions in [`QUARTILES`].
    quartiles: Range<usize>,
}

impl Search {
    /// The searches that follow, given this one's buckets and the weight of its whole series.
    fn narrow(&self, buckets: &[Bucket], total_weight: f64) -> Vec<Self> {
        let mut narrower: Vec<Self> = Vec::new();
        let mut weight_below = self.weight_below;
        let mut at = 0;
        for quartile in self.quartiles.clone() {
            while at + 1 < buckets.len() && weight_below + buckets[at].weight < QUARTILES[quartile] * total_weight {
                weight_below += buckets[at].weight;
                at += 1;
            }
            let Bucket { low, high, values, .. } = buckets[at];
            match narrower.last_mut() {
                Some(last) if last.interval.low == low => last.quartiles.end += 1,
                _ => {
                    let cut = if values > self.interval.values / 2 { Cut::EqualKeys } else { Cut::EqualWidths };
                    let interval = Interval { low, high, values, cut, ..self.interval };
                    narrower.push(Self { interval, weight_below, quartiles: quartile..quartile + 1 });
                }
            }
        }
        narrower
    }
}

/// For each series: its quartiles, and its lower and upper whisker.
pub(super) fn boxplots(
    scan: &Scan<'_>,
    columns: &[usize],
    groups: &Groups,
    stats: &[ColumnStats],
) -> Result<Vec<[Option<f64>; 5]>> {
    let reader = Reader { scan, columns, groups };
    let whole = |series: usize| {
        let (low, high) = stats[series].range()?;
        Some(Interval { series, low, high, values: stats[series].count(), cut: Cut::EqualWidths })
    };
    let mut boxplots = vec![[None; 5]; stats.len()];

    let first_search = |interval| Search { interval, weight_below: 0.0, quartiles: 0..QUARTILES.len() };
    let mut searches: Vec<Search> = (0..stats.len()).filter_map(whole).map(first_search).collect();
    while !searches.is_empty() {
        let (ended, open): (Vec<_>, Vec<_>) = searches.drain(..).partition(|it| it.interval.low == it.interval.high);
        for Search { interval, quartiles, .. } in ended {
            boxplots[interval.series][quartiles].fill(Some(interval.low));
        }
        let intervals: Vec<Interval> = open.iter().map(|search| search.interval).collect();
        reader.bucket(&intervals, |at, buckets| {
            searches.extend(open[at].narrow(buckets, stats[intervals[at].series].weight()));
        })?;
    }

    let mut fenced = Vec::new();
    for interval in (0..stats.len()).filter_map(whole) {
        let [Some(q1), _, Some(q3), lower, upper] = &mut boxplots[interval.series] else { continue };
        let (low, high) = fences(*q1, *q3);
        let (low, high) = (low.max(interval.low), high.min(interval.high));
        // These are right unless a fence cuts values off.
        (*lower, *upper) = (Some(low), Some(high));
        if low < high && (interval.low < low || high < interval.high) {
            fenced.push(Interval { low, high, cut: Cut::Uncut, ..interval });
        }
    }
    reader.bucket(&fenced, |at, buckets| {
        let [.., lower, upper] = &mut boxplots[fenced[at].series];
        (*lower, *upper) = (buckets.first().map(|bucket| bucket.low), buckets.last().map(|bucket| bucket.high));
    })?;
    Ok(boxplots)
}
