//! The search for a radius whose exemplars fill a budget.

use std::ops::ControlFlow;

use crate::{Growth, Leader, Metric, Points, Rows};

/// The most coordinates held in memory for the estimate.
const PREFIX_VALUES: usize = 8 << 20;
/// The count that a thirty-second of the rows predicts is off by about 18%, and that of an eighth by 6%. So an estimate
/// is tried on one part in this many before a whole pass is spent on it.
const REHEARSAL_SHARE: u64 = 8;
const MOST_REHEARSALS: usize = 3;
/// So many guesses are built outright. An estimate is usually right, and then a trial pass would be wasted.
const HOPEFUL_PASSES: usize = 3;
/// A trial on all rows goes on to this many times the budget, since a count tells more than an extrapolation.
const OVERRUN: f64 = 1.5;
/// Two counts whose logarithms differ by this much tell how steeply the count falls.
const TELLING: f64 = 0.25;
/// The range of radii whose squares are neither 0 nor infinite.
const LOG_RADIUS_LIMIT: f64 = 350.0;

/// The paper's default radius for `rows` rows and `columns` columns.
pub fn paper_radius(rows: u64, columns: usize) -> f64 {
    0.25 / (rows.max(3) as f64).ln().powf(1.0 / columns.max(1) as f64)
}

/// What a radius should achieve.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The answer whenever it fits the budget; otherwise the answer is larger.
    pub least_radius: f64,
    pub budget: usize,
    /// The shares of the budget that are acceptable.
    pub fill: (f64, f64),
}

impl Goal {
    fn counts(&self) -> (f64, f64) {
        let fewest = self.fill.0 * self.budget as f64;
        let most = self.fill.1 * self.budget as f64;
        (fewest.ceil(), most.floor().max(fewest.ceil()))
    }
}

/// One pass over all rows at one radius.
pub struct Pass<T> {
    pub growth: Growth,
    /// What the pass built, unless it passed the budget.
    pub built: Option<T>,
}

/// Finds a radius that meets `goal`, and returns it with what `build` made of it. The radius depends on the rows
/// alone, not on their blocks. `None` means that no radius fits, because there are more groups than the budget.
pub fn fit_radius<R: Rows, T>(
    rows: &R,
    metric: &Metric,
    goal: Goal,
    mut build: impl FnMut(f64) -> Result<Pass<T>, R::Error>,
) -> Result<Option<(f64, T)>, R::Error> {
    let total = rows.count();
    let prefix = if total > goal.budget as u64 { prefix(rows, metric, goal.budget)? } else { Points::default() };
    let on_prefix = |radius| trial(&prefix, total, metric, radius, goal.budget).unwrap_or_else(|never| match never {});
    if on_prefix(goal.least_radius).exemplars <= goal.budget
        && let Some(built) = build(goal.least_radius)?.built
    {
        return Ok(Some((goal.least_radius, built)));
    }

    let whole = prefix.count() == total;
    let (fewest, most) = goal.counts();
    let mut estimate = Bracket::new(goal, (fewest, most), metric.dims().min(8) as f64);
    let mut next = Some(first_guess(&prefix, metric, goal));
    while let Some(radius) = next {
        next = estimate.record(radius, extrapolate(on_prefix(radius), total));
    }
    if whole {
        estimate.look_around(|radius| extrapolate(on_prefix(radius), total));
    }

    let mut steepness = estimate.broad_steepness();
    let mut next = Some(estimate.best.map_or(1.0, |best| if whole { best.radius } else { estimate.centred(best) }));
    if total / REHEARSAL_SHARE > prefix.count() {
        let margin = (most - fewest) / 2.5;
        let mut rehearsal = Bracket::new(goal, (fewest + margin, most - margin), steepness);
        for _ in 0..MOST_REHEARSALS {
            let Some(radius) = next else { break };
            let count = extrapolate(trial(rows, total / REHEARSAL_SHARE, metric, radius, goal.budget)?, total);
            next = rehearsal.record(radius, count).or(Some(radius));
            // A small correction can be trusted untried.
            if rehearsal.miss(Probe { radius, count }) < 1.4 {
                break;
            }
        }
        steepness = rehearsal.broad_steepness();
    }

    let mut search = Bracket::new(goal, (fewest, most), steepness);
    let mut kept = None;
    for pass in 0.. {
        let Some(radius) = next else { break };
        let Pass { growth, built } = if pass < HOPEFUL_PASSES {
            build(radius)?
        } else {
            Pass { growth: trial(rows, total, metric, radius, (goal.budget as f64 * OVERRUN) as usize)?, built: None }
        };
        next = search.record(radius, extrapolate(growth, total)).filter(|_| !whole);
        if search.best.is_some_and(|best| best.radius == radius) {
            kept = built;
        }
    }
    let Some(Probe { radius, .. }) = search.best else { return Ok(None) };
    let built = if kept.is_some() { kept } else { build(radius)?.built };
    Ok(built.map(|built| (radius, built)))
}

fn prefix<R: Rows>(rows: &R, metric: &Metric, budget: usize) -> Result<Points, R::Error> {
    let total = rows.count() as usize;
    let wanted = (total / 32).clamp(8 * budget, 64 * budget).max(4096);
    let wanted = if total <= 2 * wanted { total } else { wanted };
    let wanted = wanted.min(PREFIX_VALUES / metric.dims().max(1)).max(budget + 1);
    let mut prefix = Points::empty(metric.dims());
    rows.scan(&mut |points, _| {
        prefix.extend(points, points.len().min(wanted - prefix.len()));
        if prefix.len() == wanted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok(prefix)
}

/// A pass over the first `count` rows that only finds exemplars.
fn trial<R: Rows>(rows: &R, count: u64, metric: &Metric, radius: f64, budget: usize) -> Result<Growth, R::Error> {
    let mut leader = Leader::new(metric.clone(), radius, budget);
    let mut left = count as usize;
    rows.scan(&mut |points, _| {
        let taken = points.len().min(left);
        left -= taken;
        if leader.probe(points, taken).is_some() && left > 0 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    Ok(leader.growth())
}

/// The typical distance to the nearest of as many points as the budget allows: about the radius that they cover.
fn first_guess(prefix: &Points, metric: &Metric, goal: Goal) -> f64 {
    let nearest = |point| {
        let distances = prefix.rows().take(goal.budget).map(|other| metric.squared_distance(point, other));
        distances.filter(|&squared| squared > 0.0 && squared.is_finite()).min_by(f64::total_cmp)
    };
    let mut gaps: Vec<f64> = prefix.rows().step_by(prefix.len().div_ceil(15).max(1)).filter_map(nearest).collect();
    gaps.sort_by(f64::total_cmp);
    let typical = gaps.get(gaps.len() * 3 / 4).map_or(1.0, |squared| squared.sqrt());
    round(typical.max(goal.least_radius * 1.01).ln())
}

/// The exemplars to expect of `total` rows. Their number grows as a power of the rows, and the power sinks as the
/// space fills; a stream that never revisits a place keeps the power at 1.
fn extrapolate(growth: Growth, total: u64) -> f64 {
    const SINKING_PER_DOUBLING: f64 = 0.1;
    let mut count = growth.exemplars as f64;
    let mut power = ((count / growth.at_quarter.max(1) as f64).log2() / 2.0).clamp(0.0, 1.0);
    let mut doublings = (total as f64 / growth.rows.max(1) as f64).log2();
    power -= SINKING_PER_DOUBLING * power * (1.0 - power) / 2.0;
    while doublings > 0.0 {
        power -= SINKING_PER_DOUBLING * power * (1.0 - power);
        count *= (power * doublings.min(1.0)).exp2();
        doublings -= 1.0;
    }
    count
}

/// The radius with this logarithm, to four significant digits.
fn round(log_radius: f64) -> f64 {
    let radius = log_radius.clamp(-LOG_RADIUS_LIMIT, LOG_RADIUS_LIMIT).exp();
    format!("{radius:.3e}").parse().unwrap_or(radius)
}

#[derive(Clone, Copy)]
struct Probe {
    radius: f64,
    count: f64,
}

impl Probe {
    /// How fast log count falls with log radius between the two.
    fn slope_from(self, other: Probe) -> f64 {
        (other.count / self.count).ln() / (self.radius / other.radius).ln()
    }
}

/// Closes in on a radius by interpolating log count against log radius. Each guess lies strictly between the last
/// that gave too many and the last that gave too few, and has four digits, so the search ends whatever the counts do.
struct Bracket {
    goal: Goal,
    fewest: f64,
    most: f64,
    /// How fast log count falls with log radius, as last seen and as first assumed.
    steepness: f64,
    assumed: f64,
    too_many: Option<Probe>,
    too_few: Option<Probe>,
    /// Of those within the budget, the closest to the wanted counts.
    best: Option<Probe>,
    probes: Vec<Probe>,
}

impl Bracket {
    fn new(goal: Goal, (fewest, most): (f64, f64), steepness: f64) -> Self {
        Self {
            goal,
            fewest,
            most,
            steepness,
            assumed: steepness,
            too_many: None,
            too_few: None,
            best: None,
            probes: Vec::new(),
        }
    }

    /// The factor by which a probe misses the wanted counts; 1 if it does not.
    fn miss(&self, probe: Probe) -> f64 {
        (self.fewest / probe.count).max(probe.count / self.most).max(1.0)
    }

    fn consider(&mut self, probe: Probe) {
        let closer = |best: Probe| (self.miss(probe), probe.radius) < (self.miss(best), best.radius);
        if probe.count <= self.goal.budget as f64 && self.best.is_none_or(closer) {
            self.best = Some(probe);
        }
    }

    /// The steepness over a stretch that is long enough for chance to matter little.
    fn broad_steepness(&self) -> f64 {
        let Some(&last) = self.probes.last() else { return self.assumed };
        let apart = self.probes.iter().rfind(|probe| (probe.count / last.count).ln().abs() > TELLING);
        apart.map(|&probe| last.slope_from(probe)).filter(|&slope| slope > 0.0).unwrap_or(self.assumed)
    }

    /// The radius that should bring an estimate to the middle of the wanted counts, where its error does least harm.
    fn centred(&self, estimate: Probe) -> f64 {
        if self.miss(estimate) > 1.0 {
            return estimate.radius;
        }
        let excess = (estimate.count / (self.fewest * self.most).sqrt()).ln();
        let radius = round(estimate.radius.ln() + excess / self.broad_steepness().max(1.0));
        if radius > self.goal.least_radius { radius } else { estimate.radius }
    }

    fn satisfied(&self) -> bool {
        self.best.is_some_and(|best| self.miss(best) == 1.0)
    }

    /// Notes a result, and returns the next radius to try.
    fn record(&mut self, radius: f64, count: f64) -> Option<f64> {
        let probe = Probe { radius, count };
        self.consider(probe);
        self.probes.push(probe);
        if let [.., last, _] = self.probes[..] {
            // Between close counts the slope is mostly chance. They show only that the last step was too short.
            let slope = Some(probe.slope_from(last)).filter(|&slope| slope > 0.0);
            let is_close = (probe.count / last.count).ln().abs() < TELLING;
            self.steepness =
                slope.map_or(self.steepness / 2.0, |it| if is_close { it.min(self.steepness) } else { it });
        }
        if self.satisfied() {
            return None;
        }
        *if count > self.most { &mut self.too_many } else { &mut self.too_few } = Some(probe);

        let excess = |probe: Probe| (probe.count / (self.fewest * self.most).sqrt()).ln();
        let low = self.too_many.map_or(self.goal.least_radius, |probe| probe.radius);
        let high = self.too_few.map_or(f64::INFINITY, |probe| probe.radius);
        let guess = if let (Some(many), Some(few)) = (self.too_many, self.too_few) {
            // Interpolation crawls towards a jump, so after a few tries it gives way to halving.
            let share = if self.probes.len() > 6 { 0.5 } else { excess(many) / (excess(many) - excess(few)) };
            low.ln() + share.clamp(0.1, 0.9) * (high / low).ln()
        } else {
            let reach = 2f64.powi(self.probes.len() as i32 - 1);
            let step = (excess(probe).abs() / self.steepness.max(1e-3)).clamp(0.002 * reach, reach);
            radius.ln() + if count > self.most { step } else { -step }
        };
        [guess, (low.ln() + high.ln()) / 2.0].map(round).into_iter().find(|&guess| low < guess && guess < high)
    }

    /// The count is not quite monotonic, so a radius near a jump may do what those on either side of it do not.
    fn look_around(&mut self, mut count: impl FnMut(f64) -> f64) {
        let Some(centre) = self.too_few.map(|probe| probe.radius.ln()) else { return };
        for step in (1..=24).flat_map(|step| [step, -step]) {
            let radius = round(centre + f64::from(step) * 0.0125);
            if !self.satisfied() && radius > self.goal.least_radius {
                self.consider(Probe { radius, count: count(radius) });
            }
        }
    }
}
