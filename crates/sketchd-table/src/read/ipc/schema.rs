//! Decodes an Arrow schema, with the 128-bit integers that Polars adds to the format.
//!
//! Arrow's decoder refuses those. Their buffers are laid out like 16 bytes of fixed-size binary, so a copy of the
//! schema is edited to say that, and the fields are marked with what they are.

use arrow::datatypes::{Field, Schema};
use arrow::error::ArrowError;
use arrow::ipc;

use crate::read::columnar::fields::{self, map_children, mark};

pub fn decode_schema(encoded: ipc::Schema) -> Result<Schema, ArrowError> {
    let mut wide = Vec::new();
    encoded.fields().into_iter().flatten().for_each(|field| find_wide_integers(field, &mut wide));
    if wide.is_empty() {
        return ipc::convert::try_fb_to_schema(encoded);
    }
    let mut bytes = encoded._tab.buf().to_vec();
    for (field, integer) in wide {
        let type_at = field._tab.loc() + usize::from(field._tab.vtable().get(ipc::Field::VT_TYPE_TYPE));
        bytes[type_at] = ipc::Type::FixedSizeBinary.0;
        // An integer's width in bits and a binary's width in bytes have the same slot.
        let width_at = integer._tab.loc() + usize::from(integer._tab.vtable().get(ipc::Int::VT_BITWIDTH));
        bytes[width_at..width_at + 4].copy_from_slice(&16_i32.to_le_bytes());
    }
    // A flatbuffer begins with the place of its root, which was the message or footer around the schema.
    bytes[..4].copy_from_slice(&(encoded._tab.loc() as u32).to_le_bytes());
    let edited = ipc::root_as_schema(&bytes).map_err(|cause| ArrowError::ParseError(cause.to_string()))?;
    let schema = ipc::convert::try_fb_to_schema(edited)?;
    let pairs = schema.fields().iter().zip(encoded.fields().into_iter().flatten());
    let marked: Vec<Field> = pairs.map(|(field, encoded)| mark_wide_integers(field, encoded)).collect();
    Ok(Schema::new_with_metadata(marked, schema.metadata().clone()))
}

fn wide_integer(field: ipc::Field) -> Option<ipc::Int> {
    field.type_as_int().filter(|integer| integer.bitWidth() == 128)
}

fn find_wide_integers<'a>(field: ipc::Field<'a>, found: &mut Vec<(ipc::Field<'a>, ipc::Int<'a>)>) {
    found.extend(wide_integer(field).map(|integer| (field, integer)));
    field.children().into_iter().flatten().for_each(|child| find_wide_integers(child, found));
}

fn mark_wide_integers(field: &Field, encoded: ipc::Field) -> Field {
    if let Some(integer) = wide_integer(encoded) {
        return mark(field.clone(), if integer.is_signed() { fields::INT128 } else { fields::UINT128 });
    }
    let mut children = encoded.children().into_iter().flatten();
    let data_type = map_children(field.data_type(), &mut |child| match children.next() {
        Some(encoded) => mark_wide_integers(child, encoded),
        None => child.clone(),
    });
    field.clone().with_data_type(data_type)
}
