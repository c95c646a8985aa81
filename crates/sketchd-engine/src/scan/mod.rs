//! One pass over the stored rows of a selection, which every exact read shares.
//!
//! The rows are cut into segments of equal length, the [`Run`]s. A [`Scan`] hands each run to its caller on some core,
//! and merges what the caller makes of them in the order of the rows. So a sum does not depend on the number of cores,
//! nor on whether its earlier part came from the cache.

mod condition;
mod field;
mod labels;
mod polygon;
mod run;
mod selector;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;
use sketchd_store::Log;
use xxhash_rust::xxh3::xxh3_128;

pub use condition::Condition;
pub(crate) use condition::Cover;
pub(crate) use field::{Field, Key, describe_values};
pub(crate) use labels::{LabelIndex, Weighing};
pub use polygon::Polygon;
pub(crate) use run::RunScan;
pub(crate) use selector::Selector;

use crate::context::{LARGEST_PREFIX_BYTES, Prefix, ScanCache};
use crate::error::Result;
use crate::memory::Room;
use crate::rows::Run;
use crate::runtime::stop_if;
use crate::sketch::{MemberReader, Snapshot};

/// Tasks are taken in waves of this many per core, so that memory does not grow with the table, and so that other work
/// gets the cores in between.
const TASKS_PER_CORE: usize = 16;
/// A wave has fewer tasks if their states would take more than this.
const WAVE_BYTES: usize = 64 << 20;
/// Making and merging a state of this size costs about as much as reading one column of a run.
const STATE_BYTES_PER_RUN: usize = 256 << 10;
const MOST_RUNS_PER_TASK: usize = 64;
/// What a core holds for each row of the run that it is at: some columns, the members and the masks.
const SCANNED_ROW_BYTES: u64 = 64;

/// Something that is added up over the selected rows, in parts that merge.
pub(crate) trait Accumulator: Sync {
    type State: Clone + Send + Sync + 'static;

    fn empty(&self) -> Self::State;

    /// About how much memory a state takes.
    fn bytes(&self, state: &Self::State) -> usize;

    fn add(&self, state: &mut Self::State, run: &RunScan<'_>) -> Result<()>;

    /// Adds the state of later rows.
    fn merge(&self, total: &mut Self::State, later: Self::State) -> Result<()>;

    /// All that the state depends on, beside the selected rows and their weights. With `None` it is not cached.
    fn key(&self) -> Option<String> {
        None
    }
}

pub(crate) struct Scan<'a> {
    log: &'a Log,
    cache: &'a ScanCache,
    pub snapshot: &'a Snapshot,
    pub selector: &'a Selector,
    members: MemberReader<'a>,
    /// Those that can hold the snapshot's rows.
    runs: Vec<Run>,
    cancelled: &'a AtomicBool,
    room: &'a Room,
}

impl<'a> Scan<'a> {
    pub fn new(
        log: &'a Log,
        cache: &'a ScanCache,
        snapshot: &'a Snapshot,
        selector: &'a Selector,
        cancelled: &'a AtomicBool,
        room: &'a Room,
    ) -> Self {
        Self {
            log,
            cache,
            snapshot,
            selector,
            members: MemberReader::new(snapshot, log, cancelled),
            runs: snapshot.runs(),
            cancelled,
            room,
        }
    }

    pub fn run(&self, run: Run) -> RunScan<'_> {
        RunScan::new(self, run)
    }

    /// Claims the memory of the runs that are being read, and of `more`.
    fn need(&self, more: usize) -> Result<()> {
        let rows = self.snapshot.end.0.min((Run::ROWS * self.runs.len().min(rayon::current_num_threads())) as u64);
        self.room.need_briefly(rows * SCANNED_ROW_BYTES + more as u64)
    }

    /// How many runs [`Self::fold`] takes before this one.
    pub fn place_of(&self, run: Run) -> usize {
        self.runs.partition_point(|&other| other < run)
    }

    /// Calls `of_run` on every run, in parallel, and `merge` on its results, in order.
    pub fn fold<Part: Send>(
        &self,
        of_run: impl Fn(&RunScan<'_>) -> Result<Part> + Sync,
        mut merge: impl FnMut(Part),
    ) -> Result<()> {
        self.need(0)?;
        let part = |&run: &Run| stop_if(self.cancelled).and_then(|()| of_run(&self.run(run)));
        for wave in self.runs.chunks(TASKS_PER_CORE * rayon::current_num_threads()) {
            wave.par_iter().map(part).collect::<Result<Vec<_>>>()?.into_iter().for_each(&mut merge);
        }
        Ok(())
    }

    /// The accumulator's state over all selected rows. Stored rows do not change, so the state of the full tasks is
    /// cached, and a later version pays only for the rows since.
    pub fn accumulate<A: Accumulator>(&self, accumulator: &A) -> Result<A::State> {
        let mut total = accumulator.empty();
        let state_bytes = accumulator.bytes(&total).max(1);
        let runs_per_task = (state_bytes / STATE_BYTES_PER_RUN).clamp(1, MOST_RUNS_PER_TASK);
        let tasks: Vec<&[Run]> = self.runs.chunks(runs_per_task).collect();
        let full_tasks = self.place_of(self.snapshot.end.run()) / runs_per_task;

        let key =
            accumulator.key().map(|key| xxh3_128(format!("{} {} {key}", self.log.id(), self.selector.key).as_bytes()));
        let cached = key.and_then(|key| self.cache.get(&key));
        // An earlier version neither uses the prefix of a later one nor replaces it.
        let key = key.filter(|_| cached.as_ref().is_none_or(|cached| cached.tasks < full_tasks));
        let mut done = 0;
        if let Some(cached) = cached.filter(|cached| cached.tasks <= full_tasks)
            && let Some(state) = cached.state.downcast_ref::<A::State>()
        {
            total = state.clone();
            done = cached.tasks;
        }

        // Some states grow with their rows, so the first wave is a short one that shows by how much.
        let cores = rayon::current_num_threads();
        let (mut task_bytes, mut wave_tasks) = (state_bytes, cores.min((WAVE_BYTES / state_bytes).max(2)));
        while done < tasks.len() {
            let wave = &tasks[done..tasks.len().min(done + wave_tasks)];
            // The total is copied as it grows, and for the cache.
            self.need(2 * accumulator.bytes(&total) + wave.len() * task_bytes)?;
            for state in wave.par_iter().map(|runs| self.task(accumulator, runs)).collect::<Result<Vec<_>>>()? {
                if let Some(state) = state {
                    task_bytes = task_bytes.max(accumulator.bytes(&state));
                    accumulator.merge(&mut total, state)?;
                }
                done += 1;
                let bytes = accumulator.bytes(&total);
                if let Some(key) = key.filter(|_| done == full_tasks && bytes <= LARGEST_PREFIX_BYTES) {
                    self.cache.insert(key, Prefix { tasks: done, state: Arc::new(total.clone()), bytes });
                }
            }
            wave_tasks = (WAVE_BYTES / task_bytes).clamp(2, TASKS_PER_CORE * cores);
        }
        Ok(total)
    }

    /// `None` if no row of these runs is selected.
    fn task<A: Accumulator>(&self, accumulator: &A, runs: &[Run]) -> Result<Option<A::State>> {
        let mut state = None;
        for &run in runs {
            stop_if(self.cancelled)?;
            let run = self.run(run);
            if run.selected()?.count_set_bits() > 0 {
                accumulator.add(state.get_or_insert_with(|| accumulator.empty()), &run)?;
            }
        }
        Ok(state)
    }
}
