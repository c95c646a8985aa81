//! Reads the values of extension types as what they stand for.
//!
//! An extension type is a plain Arrow type, its *storage*, under a name that says what the values mean. The arrays
//! come here normalised, beside the fields that they were posted with.

mod period;
mod scalar;
mod tensor;
mod variant;

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, StructArray};
use arrow::datatypes::{DataType, Field};
use serde_json::Value;

pub use self::scalar::{Sign, narrow_128};
use super::fields::{self, children, value_field};
use super::normalise::with_nulls;
use crate::arrays::cast;
use crate::error::{Error, ErrorKind, quote, shorten};
use crate::read::Job;
use crate::types::{ColumnType, OtherType};

/// What is known of an extension type.
enum Meaning {
    /// The storage says it all.
    Plain,
    /// The storage is kept, and this completes "Column x ..." to say what it does not show.
    Kept(String),
    Decoded(Decoding),
}

enum Decoding {
    Boolean,
    Enum,
    Uuid,
    Interval,
    Integer128(Sign),
    Period(period::Frequency),
    Tensor(tensor::Layout),
    Variant,
}

/// Whether the field or any inside it has an extension type.
pub fn is_extended(field: &Field) -> bool {
    value_field(field).extension_type_name().is_some()
        || children(field.data_type()).iter().any(|child| is_extended(child))
}

/// Whether a struct's members are the encoding of one value, and so mean nothing apart.
pub fn is_encoded(field: &Field) -> bool {
    matches!(meaning(field), Meaning::Decoded(_))
}

/// The sign of a field of 128-bit integers.
pub fn integer_128(field: &Field) -> Option<Sign> {
    match meaning(field) {
        Meaning::Decoded(Decoding::Integer128(sign)) => Some(sign),
        _ => None,
    }
}

/// What to say of a struct that is read as its members.
pub fn note_on_struct(field: &Field) -> Option<String> {
    match meaning(field) {
        Meaning::Kept(note) => Some(note),
        _ => None,
    }
}

fn meaning(field: &Field) -> Meaning {
    use DataType::*;
    use Meaning::{Decoded, Kept, Plain};
    let field = value_field(field);
    let Some(name) = field.extension_type_name() else { return Plain };
    let parameters: Value = serde_json::from_str(field.extension_type_metadata().unwrap_or("")).unwrap_or_default();
    let parameter = |key: &str| parameters[key].as_str().unwrap_or("");
    let unknown = |what: String| Kept(format!("has {what}, which is not understood, so its raw values were stored."));
    let unknown_name = || unknown(format!("the extension type {}", quote(name)));
    match (name, fields::value_type(field.data_type())) {
        (fields::JSON, _) => Plain,
        ("arrow.timestamp_with_offset", _) => Plain,
        ("arrow.bool8", Int8) => Decoded(Decoding::Boolean),
        (fields::ENUM, Binary | BinaryView) => Decoded(Decoding::Enum),
        (fields::ENUM, _) => Plain,
        (fields::UUID, FixedSizeBinary(16)) => Decoded(Decoding::Uuid),
        (fields::INTERVAL, FixedSizeBinary(12)) => Decoded(Decoding::Interval),
        (fields::INT128, FixedSizeBinary(16)) => Decoded(Decoding::Integer128(Sign::Signed)),
        (fields::UINT128, FixedSizeBinary(16)) => Decoded(Decoding::Integer128(Sign::Unsigned)),
        (fields::VARIANT | "parquet.variant", Struct(_)) => Decoded(Decoding::Variant),
        (fields::BSON, _) => Kept("holds BSON documents, which were stored as bytes.".into()),
        (fields::GEOMETRY, _) => {
            Kept("holds geometries, which were stored as WKB bytes without their coordinate system.".into())
        }
        (fields::UTC_TIME, _) => Kept("holds times of day in UTC, which were stored without that zone.".into()),
        (fields::UNKNOWN_LOGICAL_TYPE, _) => unknown("a newer Parquet logical type".into()),
        ("arrow.fixed_shape_tensor", FixedSizeList(..) | List(_)) => match tensor::Layout::new(&parameters) {
            Some(layout) if layout.dimensions() == 1 => Plain,
            Some(layout) => Decoded(Decoding::Tensor(layout)),
            None => unknown_name(),
        },
        ("arrow.variable_shape_tensor", _) => Kept(match &parameters["permutation"] {
            Value::Null => "holds tensors, each stored as its flat `data` and its `shape`.".into(),
            order => format!(
                "holds tensors, each stored as its flat `data` and its `shape`, without the permutation {}.",
                shorten(&order.to_string())
            ),
        }),
        ("arrow.opaque", storage) => match (parameter("vendor_name"), parameter("type_name"), storage) {
            ("DuckDB", "hugeint", FixedSizeBinary(16)) => Decoded(Decoding::Integer128(Sign::Signed)),
            ("DuckDB", "uhugeint", FixedSizeBinary(16)) => Decoded(Decoding::Integer128(Sign::Unsigned)),
            (vendor, type_name, _) => unknown(format!("the type {} of {}", quote(type_name), quote(vendor))),
        },
        ("pandas.period", Int64) => match period::Frequency::parse(parameter("freq")) {
            Some(frequency) => Decoded(Decoding::Period(frequency)),
            None => unknown(format!("periods of the frequency {}", quote(parameter("freq")))),
        },
        ("pandas.interval", _) => Kept(format!(
            "holds intervals with `closed` set to {}, and only their two ends were stored.",
            quote(parameter("closed"))
        )),
        _ => unknown_name(),
    }
}

/// Interprets the arrays of one column, and records what the user should know of that.
pub struct Interpreter<'a> {
    job: &'a Job<'a>,
    column: &'a str,
    /// 128-bit integers become text. Set once one of them has proved too large for `i64`.
    pub integers_as_text: bool,
    /// Each completes "Column x ...".
    pub notes: Vec<String>,
}

/// One column can have any number of members, and each may earn a note.
const MAX_NOTES: usize = 10;

impl<'a> Interpreter<'a> {
    pub fn new(column: &'a str, job: &'a Job<'a>) -> Self {
        Self { job, column, integers_as_text: false, notes: Vec::new() }
    }

    /// Every array comes back in the same type. `stored` is the type that the dataset has for them.
    pub fn column(&mut self, field: &Field, arrays: &[ArrayRef], stored: &ColumnType) -> Result<Vec<ArrayRef>, Error> {
        let first_try = arrays.iter().map(|array| self.array(field, array, stored)).collect();
        if self.integers_as_text {
            arrays.iter().map(|array| self.array(field, array, stored)).collect()
        } else {
            first_try
        }
    }

    fn array(&mut self, field: &Field, array: &ArrayRef, stored: &ColumnType) -> Result<ArrayRef, Error> {
        let decoding = match meaning(field) {
            Meaning::Plain => return self.inside(field, array, stored),
            Meaning::Kept(note) => {
                self.note(note);
                return self.inside(field, array, stored);
            }
            Meaning::Decoded(decoding) => decoding,
        };
        if holds_storage(stored, &decoding, array) {
            self.note(format!("is stored as {}, so its {} were kept undecoded.", stored.name(), decoding.name()));
            return Ok(Arc::clone(array));
        }
        // The text that a value decodes to was not measured, and is at most this long unless it is a variant.
        self.job.budget.charge(array.len() as u64 * scalar::MAX_TEXT_BYTES)?;
        let decoded = match &decoding {
            Decoding::Boolean => Ok(scalar::booleans(array)),
            Decoding::Enum => cast(array, &DataType::Utf8).map_err(|_| "one is not UTF-8".to_owned()),
            Decoding::Uuid => scalar::uuids(array),
            Decoding::Integer128(sign) => self.integers(array, *sign),
            Decoding::Interval => {
                self.note("holds calendar intervals, which were read as text.".into());
                scalar::intervals(array)
            }
            Decoding::Period(frequency) => {
                self.note(frequency.note());
                frequency.decode(array.as_primitive())
            }
            Decoding::Tensor(layout) => {
                self.note("holds tensors, which were read as nested lists.".into());
                self.job.budget.charge(layout.added_bytes(array.as_list()))?;
                layout.nest(self.inside(field, array, &ColumnType::Unknown)?.as_list())
            }
            Decoding::Variant => {
                self.note("holds variants, which were read as JSON text.".into());
                let parts = self.inside(field, array, &ColumnType::Unknown)?;
                match variant::to_json(parts.as_struct(), &self.job.budget) {
                    Ok(json) => Ok(json),
                    Err(variant::Fault::Limit(error)) => return Err(error.in_column(self.column)),
                    Err(variant::Fault::Invalid(cause)) => Err(cause.to_owned()),
                }
            }
        };
        decoded.map_err(|cause| self.refusal(decoding.name(), cause))
    }

    /// Interprets a list's items or a struct's members.
    fn inside(&mut self, field: &Field, array: &ArrayRef, stored: &ColumnType) -> Result<ArrayRef, Error> {
        let posted = children(field.data_type());
        if !posted.iter().any(|child| is_extended(child)) {
            return Ok(Arc::clone(array));
        }
        let nulls = array.nulls().cloned();
        if let Some(list) = array.as_list_opt::<i32>() {
            let stored = match stored {
                ColumnType::Other(OtherType::List(item)) => item,
                _ => &ColumnType::Unknown,
            };
            let items = self.array(&posted[0], list.values(), stored)?;
            let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
            let list = ListArray::try_new(item, list.offsets().clone(), items, nulls);
            return Ok(Arc::new(list.map_err(|cause| self.refusal("lists", cause))?));
        }
        let stored_members: HashMap<&str, &ColumnType> = match stored {
            ColumnType::Other(OtherType::Struct(members)) => {
                members.iter().map(|(name, kind)| (name.as_str(), kind)).collect()
            }
            _ => HashMap::new(),
        };
        let mut fields = Vec::with_capacity(posted.len());
        let mut members = Vec::with_capacity(posted.len());
        for (field, member) in posted.iter().zip(array.as_struct().columns()) {
            let stored = stored_members.get(field.name().as_str()).copied().unwrap_or(&ColumnType::Unknown);
            let member = with_nulls(member, nulls.as_ref()).map_err(|cause| self.refusal("structs", cause))?;
            let member = self.array(field, &member, stored)?;
            fields.push(Field::new(field.name(), member.data_type().clone(), true));
            members.push(member);
        }
        let rebuilt = StructArray::try_new(fields.into(), members, nulls);
        Ok(Arc::new(rebuilt.map_err(|cause| self.refusal("structs", cause))?))
    }

    fn integers(&mut self, array: &ArrayRef, sign: Sign) -> Result<ArrayRef, String> {
        if !self.integers_as_text
            && let Some(integers) = scalar::narrow_integers(array, sign)
        {
            return Ok(integers);
        }
        self.integers_as_text = true;
        scalar::integer_digits(array, sign)
    }

    fn note(&mut self, note: String) {
        if self.notes.len() < MAX_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn refusal(&self, values: &str, cause: impl std::fmt::Display) -> Error {
        let column = quote(self.column);
        let message = format!("Column {column} has {values} that cannot be read ({cause}). Cast it to a plainer type.");
        Error::new(ErrorKind::BadValue, message).in_column(self.column)
    }
}

/// Whether the dataset's column has the type of the storage, so that decoded values would not fit it.
fn holds_storage(stored: &ColumnType, decoding: &Decoding, array: &ArrayRef) -> bool {
    let is_never_stored = matches!(decoding, Decoding::Interval);
    !is_never_stored && *stored != ColumnType::Unknown && stored.widen(&ColumnType::of(array.data_type())).is_some()
}

impl Decoding {
    fn name(&self) -> &'static str {
        match self {
            Self::Boolean => "8-bit booleans",
            Self::Enum => "ENUM values",
            Self::Uuid => "UUIDs",
            Self::Interval => "intervals",
            Self::Integer128(_) => "128-bit integers",
            Self::Period(_) => "periods",
            Self::Tensor(_) => "tensors",
            Self::Variant => "variants",
        }
    }
}
