//! Compares the mix of a column's values, each taken as a label.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray};
use arrow::datatypes::DataType;
use sketchd_core::{Mix, Sizes, Split};

use super::LabelShares;
use super::findings::Finding;
use super::sides::Sides;
use crate::error::Result;
use crate::rows::{MISSING_HASH, Values, json_value};
use crate::scan::Field;

pub(super) fn compare(sides: &Sides<'_>, column: usize, sizes: Option<Sizes>) -> Result<Finding> {
    let field = Field::Stored(column);
    let is_boolean = *field.data_type(sides.all.snapshot) == DataType::Boolean;
    let hash_of_true = Values::new(&(Arc::new(BooleanArray::from(vec![true])) as ArrayRef))?.hashes()[0];

    let mut finding = Finding::default();
    let (mut present, mut trues) = (Split::default(), Split::default());
    let mut mix = sizes.map(Mix::new);
    sides.all.weigh_labels(field, sides, |label| {
        *(if label.hash == MISSING_HASH { &mut finding.missing } else { &mut present }) += label.weight;
        if label.hash == hash_of_true {
            trues = label.weight;
        }
        mix.iter_mut().for_each(|mix| mix.add(label, label.weight));
    })?;
    if is_boolean {
        finding.means =
            [(trues.a, present.a), (trues.b, present.b)].map(|(trues, all)| (all > 0.0).then(|| trues / all));
    }
    let Some((contrast, sizes)) = mix.map(Mix::finish).zip(sizes) else { return Ok(finding) };
    if let Some((label, split)) = contrast.widest {
        let [share_a, share_b] = sizes.shares(split);
        let label = json_value(&sides.all.label_values(field, &[label])?, 0)?;
        finding.label = Some(LabelShares { label, share_a, share_b });
    }
    Ok(Finding { difference: Some(contrast.difference), expected: Some(contrast.expected), ..finding })
}
