//! Greedy forward selection, and the swaps that can follow it.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Bounds, Products, add_to};

/// Correlations this close are equal, and the earlier column wins.
const TIE: f64 = 1e-12;
/// Two columns are swapped at once only while a round of that weighs at most this many subsets.
const PAIR_SWAP_SUBSETS: usize = 4_000_000;

/// What to select.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// Stop at this many columns.
    pub columns: Option<usize>,
    /// Stop at this correlation.
    pub correlation: Option<f64>,
    /// Taken first, and never swapped out.
    pub keep: Vec<usize>,
    /// Never taken, though their distances stay in the total.
    pub exclude: Vec<usize>,
    pub refine: bool,
    /// Once set, the selection ends with what it has.
    pub abandoned: Arc<AtomicBool>,
}

impl Wanted {
    fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }
}

/// A selected column, and the correlation that it and those before it reach.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub column: usize,
    pub correlation: f64,
}

#[derive(Clone, Debug)]
pub struct Selection {
    pub choices: Vec<Choice>,
    pub correlation: f64,
    /// The factor that brings the chosen columns' squared distances closest to those of all.
    pub alpha: f64,
    /// What then remains, as a root mean square per pair.
    pub rms_error: f64,
}

/// Picks the columns whose summed squared distances have the greatest cosine with those of all columns.
pub fn select(products: &Products<'_>, wanted: &Wanted) -> Selection {
    let mut chooser = Chooser { products, norm: products.total.iter().sum::<f64>().sqrt(), rows: HashMap::new() };
    let mut allowed = vec![true; products.total.len()];
    wanted.exclude.iter().for_each(|&column| allowed[column] = false);
    let (mut subset, mut choices) = chooser.greedy(&allowed, wanted);
    if wanted.refine {
        let mut columns = subset.columns;
        while !wanted.is_abandoned()
            && let Some(better) = chooser.swap(&columns, wanted.keep.len(), &allowed)
        {
            columns = better;
        }
        // The survivors are listed in the order in which they help most.
        allowed.fill(false);
        columns.iter().for_each(|&column| allowed[column] = true);
        (subset, choices) = chooser.greedy(&allowed, &Wanted { keep: wanted.keep.clone(), ..Wanted::default() });
    }
    let correlation = chooser.cosine(subset.with_total, subset.with_itself);
    let everything = subset.columns.len() == products.total.len();
    let unexplained = if everything { 0.0 } else { (1.0 - correlation * correlation).sqrt() };
    Selection {
        choices,
        correlation,
        alpha: if subset.with_itself > 0.0 { subset.with_total / subset.with_itself } else { 1.0 },
        rms_error: chooser.norm * unexplained * products.rms_per_norm,
    }
}

/// Some columns, and the products of their summed array.
#[derive(Clone)]
struct Subset {
    columns: Vec<usize>,
    with_total: f64,
    with_itself: f64,
    with_each: Vec<f64>,
}

/// Serves a subset whose `with_each` holds lower bounds.
struct Lazy<'a> {
    bounds: &'a Bounds<'a>,
    /// Per column, its exact product with so many of the subset's columns.
    exact: Vec<(usize, f64)>,
}

impl Lazy<'_> {
    fn settle(&mut self, subset: &mut Subset, column: usize) {
        let (done, sum) = &mut self.exact[column];
        subset.columns[*done..].iter().for_each(|&chosen| *sum += (self.bounds.product)(chosen, column));
        *done = subset.columns.len();
        subset.with_each[column] = *sum;
    }
}

struct Chooser<'a> {
    products: &'a Products<'a>,
    norm: f64,
    /// Rows of products that swaps come back to.
    rows: HashMap<usize, Vec<f64>>,
}

impl Chooser<'_> {
    fn cosine(&self, with_total: f64, with_itself: f64) -> f64 {
        match (self.norm > 0.0, with_itself > 0.0) {
            (false, _) => 1.0,
            (true, false) => 0.0,
            (true, true) => (with_total / self.norm / with_itself.sqrt()).min(1.0),
        }
    }

    fn empty(&self) -> Subset {
        Subset {
            columns: Vec::new(),
            with_total: 0.0,
            with_itself: 0.0,
            with_each: vec![0.0; self.products.total.len()],
        }
    }

    /// The products with the total and with itself that `subset` would have with `column`.
    fn enlarged(&self, subset: &Subset, column: usize) -> (f64, f64) {
        let with_itself = subset.with_itself + 2.0 * subset.with_each[column] + self.products.diagonal[column];
        (subset.with_total + self.products.total[column], with_itself)
    }

    /// Leaves `with_each` out of date.
    fn count_in(&self, subset: &mut Subset, column: usize) {
        (subset.with_total, subset.with_itself) = self.enlarged(subset, column);
        subset.columns.push(column);
    }

    fn add(&mut self, subset: &mut Subset, column: usize) {
        self.count_in(subset, column);
        self.add_row(subset, column, true);
    }

    fn add_row(&mut self, subset: &mut Subset, column: usize, remember: bool) {
        let row = self.rows.remove(&column).unwrap_or_else(|| (self.products.row)(column));
        add_to(&mut subset.with_each, &row);
        if remember {
            self.rows.insert(column, row);
        }
    }

    fn with(&self, subset: &Subset, column: usize) -> Choice {
        let (with_total, with_itself) = self.enlarged(subset, column);
        Choice { column, correlation: self.cosine(with_total, with_itself) }
    }

    /// The open column that helps `subset` most, and the correlation with it.
    fn best(&self, subset: &Subset, open: &[bool]) -> Option<Choice> {
        let choices = (0..open.len()).filter(|&column| open[column]).map(|column| self.with(subset, column));
        let highest = choices.clone().map(|choice| choice.correlation).fold(0.0, f64::max);
        choices.into_iter().find(|choice| choice.correlation >= highest - TIE)
    }

    /// The returned subset's `with_each` is not to be relied on.
    fn greedy(&mut self, allowed: &[bool], wanted: &Wanted) -> (Subset, Vec<Choice>) {
        let mut subset = self.empty();
        let mut open = allowed.to_vec();
        let mut choices = Vec::<Choice>::new();
        // Swaps need whole rows, and may as well find them remembered.
        let products = self.products;
        let bounds = products.bounds.as_ref().filter(|_| !wanted.refine);
        let mut lazy = bounds.map(|bounds| Lazy { bounds, exact: vec![(0, 0.0); open.len()] });
        loop {
            let reached = |least| choices.last().is_some_and(|last| last.correlation >= least - TIE);
            let enough =
                wanted.columns.is_some_and(|most| choices.len() >= most) || wanted.correlation.is_some_and(reached);
            let kept = wanted.keep.get(choices.len()).copied();
            if kept.is_none() && (enough || wanted.is_abandoned()) {
                return (subset, choices);
            }
            // Only now, since the last column's products with the others would serve no choice.
            if let Some(&last) = subset.columns.last() {
                match &lazy {
                    Some(lazy) => add_to(&mut subset.with_each, &(lazy.bounds.row)(last)),
                    None => self.add_row(&mut subset, last, wanted.refine),
                }
            }
            match (&mut lazy, kept) {
                (Some(lazy), Some(column)) => lazy.settle(&mut subset, column),
                (Some(lazy), None) => self.settle_contenders(lazy, &mut subset, &open),
                (None, _) => {}
            }
            let column = kept.or_else(|| self.best(&subset, &open).map(|choice| choice.column));
            let Some(column) = column else { return (subset, choices) };
            open[column] = false;
            self.count_in(&mut subset, column);
            choices.push(Choice { column, correlation: self.cosine(subset.with_total, subset.with_itself) });
        }
    }

    /// Makes exact the products of every open column that could be the best. A product that is too low only flatters
    /// its column, so the others stay out of the running.
    fn settle_contenders(&self, lazy: &mut Lazy<'_>, subset: &mut Subset, open: &[bool]) {
        let Some(favourite) = self.best(subset, open) else { return };
        lazy.settle(subset, favourite.column);
        let mut highest = self.with(subset, favourite.column).correlation;
        for column in (0..open.len()).filter(|&column| open[column]) {
            if self.with(subset, column).correlation >= highest - TIE {
                lazy.settle(subset, column);
                highest = highest.max(self.with(subset, column).correlation);
            }
        }
    }

    fn subset(&mut self, columns: impl Iterator<Item = usize>) -> Subset {
        let mut subset = self.empty();
        columns.for_each(|column| self.add(&mut subset, column));
        subset
    }

    /// The best subset that differs from `columns` in one column, or failing that in two, if it is better.
    fn swap(&mut self, columns: &[usize], fixed: usize, allowed: &[bool]) -> Option<Vec<usize>> {
        let current = self.subset(columns.iter().copied());
        let mut open = allowed.to_vec();
        columns.iter().for_each(|&column| open[column] = false);
        let mut bar = self.cosine(current.with_total, current.with_itself) + TIE;
        let mut better = None;
        let mut complete = |chooser: &Self, rest: &Subset, open: &[bool], better: &mut Option<Vec<usize>>| {
            if let Some(choice) = chooser.best(rest, open).filter(|choice| choice.correlation > bar) {
                bar = choice.correlation + TIE;
                *better = Some([&rest.columns[..], &[choice.column]].concat());
            }
        };
        let without = |out: [usize; 2]| (0..columns.len()).filter(move |at| !out.contains(at)).map(|at| columns[at]);

        for out in fixed..columns.len() {
            let rest = self.subset(without([out, out]));
            complete(self, &rest, &open, &mut better);
        }
        if better.is_some() || (columns.len() * open.len()).pow(2) / 2 > PAIR_SWAP_SUBSETS {
            return better;
        }
        for out in (fixed..columns.len()).flat_map(|second| (fixed..second).map(move |first| [first, second])) {
            let rest = self.subset(without(out));
            let mut later = open.clone();
            for incoming in (0..open.len()).filter(|&column| open[column]) {
                later[incoming] = false;
                let mut rest = rest.clone();
                self.add(&mut rest, incoming);
                complete(self, &rest, &later, &mut better);
            }
        }
        better
    }
}
