//! Walks Arrow's nested types, and names the extension types that give a field's values their meaning.
//!
//! A decoder marks a field with an extension type wherever Arrow's plain type says less than the file did. The mark
//! survives being cut into Arrow streams, so `columnar` reads a whole file and its pieces alike.

use std::slice;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef};

pub const UUID: &str = "arrow.uuid";
pub const JSON: &str = "arrow.json";
pub const VARIANT: &str = "arrow.parquet.variant";
pub const GEOMETRY: &str = "geoarrow.wkb";

// Arrow has no extension types for these, so the names are sketchd's own.
pub const BSON: &str = "sketchd.bson";
pub const ENUM: &str = "sketchd.enum";
pub const INTERVAL: &str = "sketchd.interval";
pub const UTC_TIME: &str = "sketchd.utc_time";
pub const UNKNOWN_LOGICAL_TYPE: &str = "sketchd.unknown_logical_type";
pub const INT128: &str = "sketchd.int128";
pub const UINT128: &str = "sketchd.uint128";

/// Gives the field an extension type, unless its writer gave it one.
pub fn mark(mut field: Field, extension: &str) -> Field {
    if field.extension_type_name().is_none() {
        field.metadata_mut().insert("ARROW:extension:name", extension);
    }
    field
}

/// The field that names the extension type of the values. Runs have it on their values, and dictionaries on themselves.
pub fn value_field(field: &Field) -> &Field {
    match field.data_type() {
        DataType::RunEndEncoded(_, values) if field.extension_type_name().is_none() => value_field(values),
        _ => field,
    }
}

/// The type of the values behind any dictionaries and runs.
pub fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => value_type(values),
        DataType::RunEndEncoded(_, values) => value_type(values.data_type()),
        plain => plain,
    }
}

/// A list's item, a map's entry, or a struct's members.
pub fn children(data_type: &DataType) -> &[FieldRef] {
    use DataType::*;
    match value_type(data_type) {
        List(item) | LargeList(item) | ListView(item) | LargeListView(item) | FixedSizeList(item, _) | Map(item, _) => {
            slice::from_ref(item)
        }
        Struct(members) => members,
        _ => &[],
    }
}

/// The same type, with `change` applied to each field directly inside it, in the order of Arrow's format.
pub fn map_children(data_type: &DataType, change: &mut dyn FnMut(&Field) -> Field) -> DataType {
    use DataType::*;
    let mut changed = |field: &FieldRef| Arc::new(change(field));
    match data_type {
        List(item) => List(changed(item)),
        LargeList(item) => LargeList(changed(item)),
        ListView(item) => ListView(changed(item)),
        LargeListView(item) => LargeListView(changed(item)),
        FixedSizeList(item, len) => FixedSizeList(changed(item), *len),
        Map(entries, sorted) => Map(changed(entries), *sorted),
        Struct(members) => Struct(members.iter().map(changed).collect()),
        RunEndEncoded(ends, values) => RunEndEncoded(changed(ends), changed(values)),
        Dictionary(keys, values) => Dictionary(keys.clone(), Box::new(map_children(values, change))),
        other => other.clone(),
    }
}
