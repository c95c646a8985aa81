//! Turns the flat lists of `arrow.fixed_shape_tensor` into nested ones.

use std::iter;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, ListArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::Field;
use serde::Deserialize;
use serde_json::Value;

use crate::arrays::take;
use crate::limits::CELL_BYTES;
use crate::read::columnar::size::MAX_NESTING;

/// How one tensor's elements lie in its list.
pub struct Layout {
    /// Outermost first, in the order that the writer sees.
    axes: Vec<Axis>,
    elements: usize,
}

#[derive(Clone, Copy)]
struct Axis {
    len: usize,
    /// How far apart its neighbours are in the flat list.
    stride: usize,
}

impl Layout {
    /// `None` if the parameters are not those of a tensor with elements.
    pub fn new(parameters: &Value) -> Option<Self> {
        #[derive(Deserialize)]
        struct Parameters {
            shape: Vec<usize>,
            permutation: Option<Vec<usize>>,
        }
        let Parameters { shape, permutation } = Parameters::deserialize(parameters).ok()?;
        if !(1..=MAX_NESTING).contains(&shape.len()) {
            return None;
        }
        let elements =
            shape.iter().try_fold(1_usize, |product, len| product.checked_mul(*len).filter(|all| *all > 0))?;
        let order = permutation.unwrap_or_else(|| (0..shape.len()).collect());
        if order.len() != shape.len() || !(0..shape.len()).all(|axis| order.contains(&axis)) {
            return None;
        }
        let axes = order.iter().map(|&at| Axis { len: shape[at], stride: shape[at + 1..].iter().product() });
        Some(Self { axes: axes.collect(), elements })
    }

    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// What the inner lists take.
    pub fn added_bytes(&self, flat: &ListArray) -> u64 {
        let lists = self.axes.iter().skip(1).rev().scan(flat.values().len(), |items, axis| {
            *items /= axis.len;
            Some(*items as u64)
        });
        lists.sum::<u64>() * CELL_BYTES
    }

    pub fn nest(&self, flat: &ListArray) -> Result<ArrayRef, String> {
        let mut positions = Vec::with_capacity(flat.values().len());
        for row in (0..flat.len()).filter(|&row| flat.is_valid(row)) {
            if flat.value_length(row) as usize != self.elements {
                return Err("one does not have the declared shape".into());
            }
            let start = flat.value_offsets()[row] as usize;
            positions.extend((0..self.elements).map(|element| start + self.position(element)));
        }
        let mut items = take(flat.values(), &positions).map_err(|cause| cause.to_string())?;
        for axis in self.axes[1..].iter().rev() {
            items = list(iter::repeat_n(axis.len, items.len() / axis.len), items, None)?;
        }
        let lengths = (0..flat.len()).map(|row| if flat.is_valid(row) { self.axes[0].len } else { 0 });
        list(lengths, items, flat.nulls().cloned())
    }

    /// The place in the flat list of an element, counted in the order of the nested ones.
    fn position(&self, mut element: usize) -> usize {
        let mut position = 0;
        for axis in self.axes.iter().rev() {
            position += element % axis.len * axis.stride;
            element /= axis.len;
        }
        position
    }
}

fn list(lengths: impl Iterator<Item = usize>, items: ArrayRef, nulls: Option<NullBuffer>) -> Result<ArrayRef, String> {
    let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
    let list = ListArray::try_new(item, OffsetBuffer::from_lengths(lengths), items, nulls);
    Ok(Arc::new(list.map_err(|cause| cause.to_string())?))
}
