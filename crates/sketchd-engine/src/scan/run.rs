//! One run under a selection. It reads nothing until it is asked.

use std::cell::{OnceCell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::{BooleanBufferBuilder, Int64Array};
use arrow::buffer::{BooleanBuffer, ScalarBuffer};

use super::condition::Test;
use super::{Cover, Field, Scan};
use crate::columns::is_measurable;
use crate::error::{Result, from_store};
use crate::rows::{RowRange, Run, Source, Values};
use crate::runtime::stop_if;
use crate::sketch::ByBall;

/// So many columns are kept once read, for a request that filters or groups by one twice. More would crowd
/// a core's cache.
const KEPT_COLUMNS: usize = 4;

/// Positions count from the start of the run.
pub(crate) struct RunScan<'a> {
    scan: &'a Scan<'a>,
    pub run: Run,
    /// The run's rows up to the snapshot's end. Any that are gone have no values to go by, and are never selected.
    rows: RowRange,
    members: OnceCell<Arc<ByBall>>,
    selected: OnceCell<BooleanBuffer>,
    weights: OnceCell<Option<ScalarBuffer<f64>>>,
    columns: RefCell<VecDeque<(usize, Values)>>,
}

fn get_or_make<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(known) => Ok(known),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}

impl<'a> RunScan<'a> {
    pub(super) fn new(scan: &'a Scan<'a>, run: Run) -> Self {
        Self {
            scan,
            run,
            rows: run.rows().intersection(scan.snapshot.rows()),
            members: OnceCell::new(),
            selected: OnceCell::new(),
            weights: OnceCell::new(),
            columns: RefCell::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len() as usize
    }

    /// How many runs the scan takes before this one.
    pub fn place(&self) -> usize {
        self.scan.place_of(self.run)
    }

    /// For each row, whether it is kept.
    fn kept(&self) -> BooleanBuffer {
        self.scan.snapshot.kept.mask(self.rows.numbers()).unwrap_or_else(|| BooleanBuffer::new_set(self.len()))
    }

    /// The number of balls in the snapshot.
    pub fn balls(&self) -> usize {
        self.scan.snapshot.balls.len()
    }

    /// The positions of each ball's members. They can run past the snapshot.
    pub fn members(&self) -> Result<&ByBall> {
        get_or_make(&self.members, || self.scan.members.run(self.run)).map(AsRef::as_ref)
    }

    /// Every row's value in a field of numbers, times or booleans.
    pub fn values(&self, field: Field) -> Result<Values> {
        let Field::Stored(column) = field else {
            let values = Int64Array::from_iter_values(self.rows.numbers().map(|row| row as i64));
            return Ok(Values::Integers { values, per_unit: 1.0 });
        };
        let mut kept = self.columns.borrow_mut();
        if let Some((_, values)) = kept.iter().find(|(other, _)| *other == column) {
            return Ok(values.clone());
        }
        stop_if(self.scan.cancelled)?;
        let batch = self.scan.log.read_range(self.rows.numbers(), &self.scan.snapshot.schema(), &[column]);
        let values = Values::new(batch.map_err(from_store)?.column(0))?;
        kept.truncate(KEPT_COLUMNS - 1);
        kept.push_front((column, values.clone()));
        Ok(values)
    }

    /// Visits the values of any field, in order. Text can be of any length, so it comes in pieces.
    fn visit(&self, field: Field, mut visit: impl FnMut(&Values)) -> Result<()> {
        match field {
            Field::Stored(column) if !is_measurable(field.data_type(self.scan.snapshot)) => {
                let source = Source::new(
                    self.scan.log,
                    self.scan.snapshot.schema(),
                    self.rows,
                    Arc::default(),
                    self.scan.cancelled,
                );
                for block in source.blocks(&[column]) {
                    let (_, batch) = block?;
                    visit(&Values::new(batch.column(0))?);
                }
            }
            _ => visit(&self.values(field)?),
        }
        Ok(())
    }

    /// A hash of every row's value in any field.
    pub fn hashes(&self, field: Field) -> Result<Vec<u64>> {
        let mut hashes = Vec::with_capacity(self.len());
        self.visit(field, |values| hashes.extend(values.hashes()))?;
        Ok(hashes)
    }

    /// The rows' weights, if they have any.
    pub fn weights(&self) -> Result<Option<&[f64]>> {
        let read = |column| self.values(Field::Stored(column)).map(|values| values.numbers());
        get_or_make(&self.weights, || self.scan.snapshot.plan.weight.map(read).transpose()).map(Option::as_deref)
    }

    /// What the run's bounds in a column say of a test.
    fn cover(&self, test: &Test) -> Cover {
        match test.field {
            Field::Stored(column) => {
                let bounds = self.scan.snapshot.statistics.bounds(self.run, column);
                bounds.map_or(Cover::Unknown, |bounds| test.cover_of_run(bounds))
            }
            Field::RowNumber => test.cover_of_keys(self.rows.start.0 as i64, self.rows.end.0 as i64 - 1),
        }
    }

    /// Whether the run's bounds show that none of its rows is selected.
    pub fn is_ruled_out(&self) -> bool {
        self.scan.selector.tests.iter().any(|test| self.cover(test) == Cover::Nothing)
    }

    /// For each row, whether it meets the selection's conditions and lies in its polygon.
    pub fn meets_conditions(&self) -> Result<BooleanBuffer> {
        let selector = self.scan.selector;
        let mut met = self.kept();
        for test in selector.tests.iter().filter(|test| self.cover(test) != Cover::Everything) {
            let mut passed = BooleanBufferBuilder::new(self.len());
            self.visit(test.field, |values| passed.append_buffer(&test.mask(values)))?;
            met = &met & &passed.finish();
            if met.count_set_bits() == 0 {
                return Ok(met);
            }
        }
        if let Some(polygon) = &selector.polygon {
            met = polygon.narrow(&met, &self.values(polygon.x)?.numbers(), &self.values(polygon.y)?.numbers());
        }
        Ok(met)
    }

    /// For each row, whether it is selected.
    pub fn selected(&self) -> Result<&BooleanBuffer> {
        get_or_make(&self.selected, || {
            let selector = self.scan.selector;
            if selector.selects_everything {
                Ok(self.kept())
            } else if self.is_ruled_out() {
                Ok(BooleanBuffer::new_unset(self.len()))
            } else if selector.goes_by_members {
                self.selected_members()
            } else {
                self.meets_conditions()
            }
        })
    }

    /// Only balls that their envelopes leave in doubt need stored rows.
    fn selected_members(&self) -> Result<BooleanBuffer> {
        let members = self.members()?;
        let members_with = |cover| {
            let mut bits = BooleanBufferBuilder::new(Run::ROWS);
            bits.append_n(Run::ROWS, false);
            let positions = self.scan.selector.balls(cover).flat_map(|ball| members.of(ball));
            positions.for_each(|&position| bits.set_bit(position as usize, true));
            bits.finish().slice(0, self.len())
        };
        let certain = members_with(Cover::Everything);
        let doubtful = members_with(Cover::Unknown);
        if doubtful.count_set_bits() == 0 {
            return Ok(certain);
        }
        Ok(&certain | &(&doubtful & &self.meets_conditions()?))
    }
}
