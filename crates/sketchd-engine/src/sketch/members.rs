//! Which rows each ball holds.
//!
//! Rows are indexed in runs of 65,536. A full run lists its rows ball by ball in a scratch file, at two bytes a row,
//! so a page of one ball's members reads little beside its own entries. The run being filled is in memory.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use sketchd_store::{Log, Scratch};
use xxhash_rust::xxh3::xxh3_64;

use crate::rows::{RowId, Run};

/// The ball of a row that is gone, or that a zoom left out.
pub(crate) const NO_BALL: u32 = u32::MAX;

/// A run in the file has a checksum for every so many bytes.
pub(super) const BLOCK_BYTES: usize = 4096;

pub(super) fn block_sums(bytes: &[u8]) -> Box<[u32]> {
    bytes.chunks(BLOCK_BYTES).map(|block| xxh3_64(block) as u32).collect()
}

/// Positions, sorted by ball: those of ball `b` are `positions[starts[b]..starts[b + 1]]`, ascending.
#[derive(Default)]
pub(crate) struct ByBall {
    pub(super) starts: Vec<u32>,
    pub(super) positions: Vec<u16>,
}

impl ByBall {
    pub(super) fn new(balls: &[u32]) -> Self {
        let highest = balls.iter().map(|ball| ball.wrapping_add(1)).max().unwrap_or(0) as usize;
        let mut starts = vec![0u32; if highest == 0 { 0 } else { highest + 2 }];
        balls.iter().filter(|&&ball| ball != NO_BALL).for_each(|&ball| starts[ball as usize + 2] += 1);
        (1..starts.len()).for_each(|ball| starts[ball] += starts[ball - 1]);
        let mut positions = vec![0; starts.pop().unwrap_or(0) as usize];
        for (position, &ball) in (0..=u16::MAX).zip(balls).filter(|&(_, &ball)| ball != NO_BALL) {
            let next = &mut starts[ball as usize + 1];
            positions[*next as usize] = position;
            *next += 1;
        }
        Self { starts, positions }
    }

    /// One more than the highest ball with a member here.
    pub fn balls(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn of(&self, ball: usize) -> &[u16] {
        if ball < self.balls() {
            &self.positions[self.starts[ball] as usize..self.starts[ball + 1] as usize]
        } else {
            &[]
        }
    }

    /// The ball at each position of a run.
    pub(super) fn balls_by_position(&self) -> Vec<u32> {
        let mut balls = vec![NO_BALL; Run::ROWS];
        (0..self.balls())
            .for_each(|ball| self.of(ball).iter().for_each(|&position| balls[position as usize] = ball as u32));
        balls
    }

    /// The ball at each of some positions.
    pub fn balls_at(&self, positions: &[usize]) -> Vec<u32> {
        /// Up to this many are found sooner one by one.
        const FEW: usize = 48;
        /// So many entries are compared at once, with vector instructions.
        const CHUNK: usize = 128;
        if positions.len() > FEW {
            let balls = self.balls_by_position();
            return positions.iter().map(|&position| balls[position]).collect();
        }
        let ball_at = |position: u16| {
            let first = CHUNK * self.positions.chunks(CHUNK).position(|chunk| chunk.contains(&position))?;
            let entry = first + self.positions[first..].iter().position(|&other| other == position)?;
            Some(self.starts.partition_point(|&start| start as usize <= entry) as u32 - 1)
        };
        positions.iter().map(|&position| ball_at(position as u16).unwrap_or(NO_BALL)).collect()
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let starts: Vec<_> = self.starts.iter().map(|start| start.to_le_bytes()).collect();
        let positions: Vec<_> = self.positions.iter().map(|position| position.to_le_bytes()).collect();
        [starts.as_flattened(), positions.as_flattened()].concat()
    }
}

/// The scratch file of one fit. It is removed with the last version that uses it, unless that is the current one.
struct MemberFile {
    name: u64,
    scratch: Scratch,
    current: AtomicBool,
}

impl Drop for MemberFile {
    fn drop(&mut self) {
        if !*self.current.get_mut() {
            self.scratch.remove();
        }
    }
}

/// Where a full run is in the file.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Place {
    pub offset: u64,
    pub starts: u32,
    pub positions: u32,
    pub sums: Box<[u32]>,
}

impl Place {
    pub fn bytes(&self) -> usize {
        4 * self.starts as usize + 2 * self.positions as usize
    }
}

#[derive(Clone)]
pub(super) enum FullRun {
    Stored(Arc<Place>),
    /// The disk would not take it.
    Held(Arc<ByBall>),
}

/// The index as a checkpoint holds it.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedMembers {
    pub file: u64,
    places: Vec<(Run, Arc<Place>)>,
    open_run: Run,
    open: Vec<u32>,
}

/// The member lists of one fit, up to some row. A clone is a frozen copy.
#[derive(Clone)]
pub(crate) struct Members {
    file: Arc<MemberFile>,
    file_bytes: u64,
    /// Those that have a member, ascending.
    runs: Arc<Vec<(Run, FullRun)>>,
    /// The run of the last member, and the ball of each of its rows so far.
    open_run: Run,
    open: Vec<u32>,
    open_by_ball: OnceLock<Arc<ByBall>>,
}

impl Members {
    pub fn new(log: &Log) -> Self {
        Self::in_file(log, fastrand::u64(..))
    }

    fn in_file(log: &Log, name: u64) -> Self {
        let file = Arc::new(MemberFile { name, scratch: log.scratch(name), current: AtomicBool::new(false) });
        Self {
            file,
            file_bytes: 0,
            runs: Arc::default(),
            open_run: Run::default(),
            open: Vec::new(),
            open_by_ball: OnceLock::new(),
        }
    }

    /// Lets the file outlive this process, as that of the current fit should.
    pub fn keep_file(&self) {
        self.file.current.store(true, Ordering::Relaxed);
    }

    /// Has the file removed with the last version that uses it.
    pub fn release_file(&self) {
        self.file.current.store(false, Ordering::Relaxed);
    }

    /// Records the ball of a row that is later than all before. Rows that are skipped are in no ball.
    pub fn push(&mut self, row: RowId, ball: u32) {
        self.open_by_ball.take();
        if row.run() != self.open_run && !self.open.is_empty() {
            self.close_run();
        }
        self.open_run = row.run();
        self.open.resize(row.position_in_run(), NO_BALL);
        self.open.push(ball);
    }

    /// Records the balls of consecutive rows, from `row` on.
    pub fn extend(&mut self, mut row: RowId, mut balls: impl ExactSizeIterator<Item = u32>) {
        while let Some(ball) = balls.next() {
            self.push(row, ball);
            let rest_of_run = balls.len().min(Run::ROWS - self.open.len());
            self.open.extend(balls.by_ref().take(rest_of_run));
            row = row + 1 + rest_of_run as u64;
        }
    }

    #[cold]
    fn close_run(&mut self) {
        let run = ByBall::new(&self.open);
        self.open.clear();
        let bytes = run.encode();
        let offset = self.file_bytes;
        let starts = run.starts.len() as u32;
        let positions = run.positions.len() as u32;
        let run = if self.file.scratch.write_at(offset, &bytes).is_ok() {
            self.file_bytes += bytes.len() as u64;
            FullRun::Stored(Arc::new(Place { offset, starts, positions, sums: block_sums(&bytes) }))
        } else {
            FullRun::Held(Arc::new(run))
        };
        Arc::make_mut(&mut self.runs).push((self.open_run, run));
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let sums = self.file_bytes as usize / BLOCK_BYTES * size_of::<u32>();
        sums + self.runs.len() * size_of::<(Run, Place)>() + 2 * self.open.len() * size_of::<u32>()
    }

    pub fn save(&self) -> Option<SavedMembers> {
        let places = self
            .runs
            .iter()
            .map(|(run, full)| if let FullRun::Stored(place) = full { Some((*run, Arc::clone(place))) } else { None });
        Some(SavedMembers {
            file: self.file.name,
            places: places.collect::<Option<_>>()?,
            open_run: self.open_run,
            open: self.open.clone(),
        })
    }

    /// The file may no longer hold what was saved. A reader finds that out.
    pub fn restore(log: &Log, saved: SavedMembers) -> Self {
        let mut members = Self::in_file(log, saved.file);
        members.file_bytes = saved.places.last().map_or(0, |(_, place)| place.offset + place.bytes() as u64);
        members.runs = Arc::new(saved.places.into_iter().map(|(run, place)| (run, FullRun::Stored(place))).collect());
        members.open_run = saved.open_run;
        members.open = saved.open;
        members
    }

    pub(super) fn scratch(&self) -> &Scratch {
        &self.file.scratch
    }

    /// The lists of a run that is not full.
    pub(super) fn unfilled(&self, run: Run) -> Arc<ByBall> {
        if run != self.open_run {
            return Arc::default();
        }
        Arc::clone(self.open_by_ball.get_or_init(|| Arc::new(ByBall::new(&self.open))))
    }

    pub(super) fn full(&self, run: Run) -> Option<&FullRun> {
        self.runs.binary_search_by_key(&run, |(run, _)| *run).ok().map(|at| &self.runs[at].1)
    }
}
