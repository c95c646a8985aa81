//! Reads member lists back. Every byte is checked, and a run that fails is made again from its stored rows.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use sketchd_core::Leader;
use sketchd_store::{Log, ScratchReader};

use super::Snapshot;
use super::members::{BLOCK_BYTES, ByBall, FullRun, NO_BALL, Place, block_sums};
use crate::error::{Result, bug};
use crate::fit::Encoder;
use crate::rows::{Run, Source};

/// Up to this many balls are read one by one.
const FEW_BALLS: usize = 16;

/// It holds the file open once that is needed. Positions count from the start of their run.
pub(crate) struct MemberReader<'a> {
    snapshot: &'a Snapshot,
    log: &'a Log,
    cancelled: &'a AtomicBool,
    file: OnceLock<Option<ScratchReader>>,
}

impl<'a> MemberReader<'a> {
    /// `log` has the rows of `snapshot`.
    pub fn new(snapshot: &'a Snapshot, log: &'a Log, cancelled: &'a AtomicBool) -> Self {
        Self { snapshot, log, cancelled, file: OnceLock::new() }
    }

    /// Some of a run's bytes. `None` if the file does not hold what was written.
    fn bytes(&self, place: &Place, span: Range<usize>) -> Option<Vec<u8>> {
        let file = self.file.get_or_init(|| self.snapshot.members.scratch().reader().ok()).as_ref()?;
        let blocks = span.start / BLOCK_BYTES..span.end.div_ceil(BLOCK_BYTES);
        let start = blocks.start * BLOCK_BYTES;
        let mut bytes = vec![0; place.bytes().min(blocks.end * BLOCK_BYTES) - start];
        file.read_at(place.offset + start as u64, &mut bytes).ok()?;
        (*block_sums(&bytes) == place.sums[blocks]).then(|| {
            bytes.truncate(span.end - start);
            bytes.drain(..span.start - start);
            bytes
        })
    }

    fn starts(&self, place: &Place, span: Range<u32>) -> Option<Vec<u32>> {
        let bytes = self.bytes(place, 4 * span.start as usize..4 * span.end as usize)?;
        Some(bytes.as_chunks().0.iter().map(|&start| u32::from_le_bytes(start)).collect())
    }

    fn positions(&self, place: &Place, span: Range<u32>) -> Option<Vec<u16>> {
        let base = 4 * place.starts as usize;
        let bytes = self.bytes(place, base + 2 * span.start as usize..base + 2 * span.end as usize)?;
        Some(bytes.as_chunks().0.iter().map(|&position| u16::from_le_bytes(position)).collect())
    }

    pub fn run(&self, run: Run) -> Result<Arc<ByBall>> {
        match self.snapshot.members.full(run) {
            Some(FullRun::Stored(place)) => {
                let stored = self.starts(place, 0..place.starts).zip(self.positions(place, 0..place.positions));
                let stored = stored.map(|(starts, positions)| ByBall { starts, positions });
                stored.map_or_else(|| self.rebuild(run, place), Ok).map(Arc::new)
            }
            Some(FullRun::Held(held)) => Ok(Arc::clone(held)),
            None => Ok(self.snapshot.members.unfilled(run)),
        }
    }

    /// The members of `balls` in one run, ascending.
    pub fn of(&self, run: Run, balls: &[u32]) -> Result<Vec<u32>> {
        let mut positions = match self.read_few(run, balls) {
            Some(positions) => positions,
            None => {
                let run = self.run(run)?;
                balls.iter().flat_map(|&ball| run.of(ball as usize)).copied().collect()
            }
        };
        // By a key, so that the sort is compiled here, and not borrowed from a crate that is not optimised.
        positions.sort_unstable_by_key(|&position| position);
        Ok(positions.into_iter().map(u32::from).collect())
    }

    fn read_few(&self, run: Run, balls: &[u32]) -> Option<Vec<u16>> {
        let FullRun::Stored(place) = self.snapshot.members.full(run).filter(|_| balls.len() <= FEW_BALLS)? else {
            return None;
        };
        let mut positions = Vec::new();
        for &ball in balls.iter().filter(|&&ball| ball + 1 < place.starts) {
            let span = self.starts(place, ball..ball + 2)?;
            if span[0] < span[1] {
                positions.extend(self.positions(place, span[0]..span[1])?);
            }
        }
        Some(positions)
    }

    /// The ball of each row in one run.
    pub fn balls(&self, run: Run) -> Result<Vec<u32>> {
        Ok(self.run(run)?.balls_by_position())
    }

    /// Runs Algorithm 1 over one run again, from the exemplars that came before it.
    fn rebuild(&self, run: Run, place: &Place) -> Result<ByBall> {
        let Snapshot { record, balls, exemplars, kept, subset, members, .. } = self.snapshot;
        let rows = run.rows().intersection(self.snapshot.rows());
        let encoder = Encoder::new(record);
        let mut leader = Leader::new(encoder.metric.clone(), record.fit.radius, balls.len());
        leader.resume(&encoder.points(&exemplars.slice(0, balls.partition_point(|ball| ball.exemplar < rows.start)))?);

        let of_subset = subset.as_ref().map(|subset| rows.numbers().filter(|&row| subset.contains(row)).collect());
        let source = Source::new(self.log, exemplars.schema(), rows, Arc::clone(kept), self.cancelled);
        let source = source.only(of_subset.as_ref());
        let mut ball_at = vec![NO_BALL; Run::ROWS];
        for block in source.blocks(&source.all_columns()) {
            let (ids, batch) = block?;
            let absorbed = leader.absorb(&encoder.points(&batch)?, record.fit.assignment.into_core());
            for (at, ball) in absorbed.ok_or_else(|| bug("a replay gave other exemplars"))?.balls().enumerate() {
                ball_at[ids.get(at).position_in_run()] = ball;
            }
        }
        let rebuilt = ByBall::new(&ball_at);
        let bytes = rebuilt.encode();
        // An earlier version may have only a part of the run.
        if block_sums(&bytes) == place.sums && members.scratch().write_at(place.offset, &bytes).is_ok() {
            let dataset = format!("{:016x}", self.log.id());
            tracing::warn!(dataset, first_row = rows.start.0, "a member list failed its checks, and was made again");
        }
        Ok(rebuilt)
    }
}
