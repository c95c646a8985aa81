//! Notices strings that are all numbers. A typed file keeps its types, so they stay text and out of the sketch.

use arrow::array::{ArrayRef, AsArray};

use crate::error::quote;
use crate::hints::ReadAs;
use crate::read::typing::{Look, is_number, look};
use crate::read::warnings::Warnings;

/// A float keeps every integer of this many digits. Longer ones are taken for identifiers.
const MAX_DIGITS: usize = 15;

/// `arrays` are text.
pub fn warn_if_numbers(name: &str, arrays: &[ArrayRef], warnings: &mut Warnings) {
    let cells = arrays.iter().flat_map(|array| array.as_string::<i32>()).flatten().map(str::trim_ascii);
    let mut example = None;
    for cell in cells {
        if is_number(cell) && !is_code(cell) && cell.bytes().any(|byte| byte.is_ascii_digit()) {
            example = example.or(Some(cell));
        } else if look(cell) != Look::Missing {
            return;
        }
    }
    let Some(example) = example else { return };
    warnings.add_for_column("had numbers held as strings", || {
        format!(
            "Column {} holds numbers such as {} as strings, so it was stored as text. To read them as numbers, set \
             `read_as={}` or declare its `type`, in a new dataset.",
            quote(name),
            quote(example),
            ReadAs::Number.for_column(name)
        )
    });
}

/// Digits that a number would not keep, as in a postcode like `007` or a long identifier.
fn is_code(cell: &str) -> bool {
    let digits = cell.strip_prefix(['+', '-']).unwrap_or(cell);
    let is_padded = digits.len() > 1 && digits.starts_with('0');
    (is_padded || digits.len() > MAX_DIGITS) && digits.bytes().all(|byte| byte.is_ascii_digit())
}
