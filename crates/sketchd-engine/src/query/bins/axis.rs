//! One axis of a grouping: which slot each row is in, and what a slot stands for.
//!
//! A slot is a bin, or one of the places for the rows that are in none. So every row has one.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, StringArray, new_null_array};
use arrow::datatypes::DataType;
use serde_json::Value;
use sketchd_table::arrays::concat;
use xxhash_rust::xxh3::xxh3_128;

use super::edges::{DEFAULT_BINS, Edges, Ranker};
use super::{Axis, AxisBins};
use crate::columns::{is_measurable, is_numeric};
use crate::error::{Error, ErrorKind, Result, internal};
use crate::query::Sketch;
use crate::query::output::id_column;
use crate::rows::{MISSING_HASH, Values, json_values, key_array};
use crate::scan::{Field, Key, LabelIndex, RunScan, Scan, describe_values};

/// The most bins on one axis.
pub(super) const MAX_BINS: usize = 100_000;

impl Axis {
    pub(super) fn refuse(&self, fault: impl std::fmt::Display) -> Error {
        ErrorKind::InvalidQuery.because(format!("In `by`, column {:?} {fault}.", self.column)).in_column(&self.column)
    }

    pub(super) fn misfit(&self, value: &Value, data_type: &DataType) -> Error {
        let holds =
            if *data_type == DataType::Int64 && value.is_number() { "integers" } else { describe_values(data_type) };
        self.refuse(format!("holds {holds}, so {value} cannot be one of its values or edges"))
    }

    pub(super) fn check_bins(&self, bins: usize) -> Result<usize> {
        if (1..=MAX_BINS).contains(&bins) {
            return Ok(bins);
        }
        let bins = if bins == usize::MAX { "countless".to_owned() } else { bins.to_string() };
        Err(self.refuse(format!("would have {bins} bins, and must have from 1 to {MAX_BINS}")))
    }

    /// The names of the options that are set.
    fn options(&self) -> Vec<&'static str> {
        let options = [
            ("edges", self.edges.is_some()),
            ("top", self.top.is_some()),
            ("values", self.values.is_some()),
            ("step", self.step.is_some()),
            ("bins", self.bins.is_some()),
            ("min", self.min.is_some()),
            ("max", self.max.is_some()),
            ("scale", self.scale.is_some()),
        ];
        options.into_iter().filter_map(|(name, is_set)| is_set.then_some(name)).collect()
    }
}

enum Kind {
    /// The slots are below, each bin, above, and missing.
    Ranges { field: Field, ranker: Ranker },
    /// The slots are each value, any other, and missing.
    Labels(LabelIndex),
    /// It becomes `Labels` once the selection's commonest values are known.
    Commonest { field: Field, top: usize },
    /// The slots are the balls shown. This has the slot of each of the snapshot's.
    Exemplars(Vec<u32>),
}

pub(super) struct Binner {
    pub name: String,
    kind: Kind,
    /// The edges, or the value of each bin.
    marks: ArrayRef,
    /// Equal for two axes that give every stored row the same slot.
    pub key: u128,
}

fn hash(key: std::fmt::Arguments<'_>) -> u128 {
    xxh3_128(key.to_string().as_bytes())
}

impl Binner {
    pub fn new(axis: &Axis, sketch: &Sketch) -> Result<Self> {
        let name = axis.column.clone();
        let options = axis.options();
        if let [first @ ("edges" | "top" | "values"), second, ..] | [first @ "step", second @ "bins", ..] = options[..]
        {
            return Err(axis.refuse(format!("has both `{first}` and `{second}`. Give one of them")));
        }
        if name == "_exemplar" {
            if let Some(option) = options.first() {
                return Err(axis.refuse(format!("has a bin for each ball, so it takes no `{option}`")));
            }
            let slots = (0..sketch.snapshot.balls.len()).map(|ball| sketch.shown_for(ball) as u32).collect();
            let key = hash(format_args!("{}", sketch.version));
            return Ok(Self { name, kind: Kind::Exemplars(slots), marks: id_column(sketch.ids()), key });
        }

        let field = Field::named(&name, &sketch.snapshot)?;
        let data_type = field.data_type(&sketch.snapshot);
        let field_key = field.key(&sketch.snapshot);
        let has_edges = is_numeric(data_type) || *data_type == DataType::Null;
        if let Some(values) = &axis.values {
            Self::of_labels(name, field, &field_key, listed_values(axis, values, data_type)?)
        } else if axis.top.is_some() || (!has_edges && options.is_empty()) {
            let top = axis.check_bins(axis.top.unwrap_or(DEFAULT_BINS))?;
            Ok(Self { name, kind: Kind::Commonest { field, top }, marks: new_null_array(data_type, 0), key: 0 })
        } else if has_edges {
            let edges = Edges::new(axis, field, &sketch.snapshot)?;
            Ok(Self {
                name,
                kind: Kind::Ranges { field, ranker: edges.ranker(data_type) },
                marks: edges.array(data_type)?,
                key: hash(format_args!("{field_key} {edges:?}")),
            })
        } else {
            let holds = describe_values(data_type);
            Err(axis.refuse(format!("holds {holds}, so it takes `top` or `values`, and not `{}`", options[0])))
        }
    }

    fn of_labels(name: String, field: Field, field_key: &str, values: ArrayRef) -> Result<Self> {
        let hashes = Values::new(&values)?.hashes();
        let other = hashes.len() as u32;
        let index = LabelIndex::new(field, hashes.iter().copied().zip(0..).chain([(MISSING_HASH, other + 1)]), other);
        Ok(Self {
            name,
            kind: Kind::Labels(index),
            marks: values,
            key: hash(format_args!("{field_key} labels {hashes:?}")),
        })
    }

    /// Reads the selected rows, if the bins depend on them.
    pub fn find_values(&mut self, scan: &Scan<'_>) -> Result<()> {
        if let Kind::Commonest { field, top } = self.kind {
            let values = scan.label_values(field, &scan.commonest(field, top)?)?;
            *self = Self::of_labels(self.name.clone(), field, &field.key(scan.snapshot), values)?;
        }
        Ok(())
    }

    pub fn slots(&self) -> usize {
        match self.kind {
            Kind::Exemplars(_) => self.marks.len().max(1),
            _ => self.marks.len() + 2,
        }
    }

    fn missing_slot(&self) -> usize {
        self.marks.len() + 1
    }

    /// The slot of each of a run's rows.
    pub fn slots_of(&self, run: &RunScan<'_>) -> Result<Vec<u32>> {
        match &self.kind {
            Kind::Ranges { field, ranker } => Ok(ranker.ranks(&run.values(*field)?, self.missing_slot() as u32)),
            Kind::Labels(index) => index.of_rows(run),
            Kind::Commonest { .. } => unreachable!("the values are found before the scan"),
            Kind::Exemplars(slot_of_ball) => {
                let members = run.members()?;
                let mut slots = vec![0; run.len()];
                for (ball, &slot) in slot_of_ball.iter().enumerate() {
                    let positions = members.of(ball).iter().take_while(|&&position| (position as usize) < run.len());
                    positions.for_each(|&position| slots[position as usize] = slot);
                }
                Ok(slots)
            }
        }
    }

    /// What `_bin:NAME` is in a slot.
    pub fn bin_of(&self, slot: usize) -> Option<i32> {
        let first_bin = if matches!(self.kind, Kind::Ranges { .. }) { -1 } else { 0 };
        (slot != self.missing_slot()).then_some(first_bin + slot as i32)
    }

    /// What `NAME` is in each slot.
    pub fn value_of_each_slot(&self) -> Result<ArrayRef> {
        let nulls = |count| new_null_array(self.marks.data_type(), count);
        let below = usize::from(matches!(self.kind, Kind::Ranges { .. }));
        concat(&[nulls(below), Arc::clone(&self.marks), nulls(2 - below)]).map_err(internal)
    }

    pub fn describe(&self) -> Result<AxisBins> {
        let column = self.name.clone();
        let marks = Some(json_values(&self.marks)?);
        Ok(match self.kind {
            Kind::Ranges { .. } => AxisBins { column, edges: marks, values: None },
            _ => AxisBins { column, edges: None, values: marks },
        })
    }
}

/// The values that an axis lists, in the column's type.
fn listed_values(axis: &Axis, values: &[Value], data_type: &DataType) -> Result<ArrayRef> {
    axis.check_bins(values.len().max(1))?;
    if values.contains(&Value::Null) {
        return Err(
            axis.refuse("has null among its `values`. Leave it out: missing values always have a cell of their own")
        );
    }
    let misfit = |value: &Value| axis.misfit(value, data_type);
    // A column that has had no value yet may turn out to hold anything.
    let data_type = match (data_type, values.first()) {
        (DataType::Null, Some(Value::Number(_))) => &DataType::Float64,
        (DataType::Null, Some(Value::Bool(_))) => &DataType::Boolean,
        (DataType::Null, _) => &DataType::Utf8,
        _ => data_type,
    };
    let array = if is_measurable(data_type) {
        let key = |value: &Value| Key::of(value, data_type).and_then(Key::exactly).ok_or_else(|| misfit(value));
        let keys = values.iter().map(key).collect::<Result<Vec<_>>>()?;
        key_array(keys.into_iter().map(Some), data_type)?
    } else {
        let texts = values.iter().map(|value| value.as_str().ok_or_else(|| misfit(value)));
        Arc::new(StringArray::from(texts.collect::<Result<Vec<_>>>()?))
    };
    let mut seen = HashSet::new();
    match Values::new(&array)?.hashes().into_iter().position(|hash| !seen.insert(hash)) {
        Some(again) => Err(axis.refuse(format!("has the value {} twice", values[again]))),
        None => Ok(array),
    }
}
