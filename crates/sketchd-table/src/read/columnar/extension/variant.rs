//! Spells Parquet's variants as JSON.
//!
//! A variant is a `value` in a binary encoding, whose objects refer to keys in its `metadata`. A writer may *shred*
//! it: move the parts that have an expected type to `typed_value`, an ordinary column, and leave the rest in `value`.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BinaryArray, StringBuilder, StructArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::DataType;

use super::scalar::push_uuid;
use crate::error::Error;
use crate::limits::{Budget, Limits, too_large};
use crate::render::{Values, push_date, push_hex, push_json_string, push_time, push_timestamp};

/// The two low bits of a value's first byte.
const PRIMITIVE: u8 = 0;
const SHORT_STRING: u8 = 1;
const OBJECT: u8 = 2;

pub enum Fault {
    Limit(Error),
    Invalid(&'static str),
}

const MISSHAPEN: Fault = Fault::Invalid("their members are not those of a variant");
const CUT: Fault = Fault::Invalid("one points outside its bytes");

type Result<T> = std::result::Result<T, Fault>;

/// A variant that is null as a whole is missing.
pub fn to_json(variants: &StructArray, budget: &Budget) -> Result<ArrayRef> {
    let metadata = variants.column_by_name("metadata").and_then(|array| array.as_binary_opt::<i32>());
    let metadata = metadata.ok_or(MISSHAPEN)?;
    let shredded = Shredded::new(variants)?;
    let mut builder = StringBuilder::with_capacity(variants.len(), 0);
    let mut out = String::new();
    for row in 0..variants.len() {
        if !shredded.is_present(row) {
            builder.append_null();
            continue;
        }
        out.clear();
        Speller { metadata: metadata.value(row), limits: budget.limits, out: &mut out }.shredded(&shredded, row, 0)?;
        budget.limits.check_cell(out.len()).and_then(|()| budget.charge(out.len() as u64)).map_err(Fault::Limit)?;
        if builder.values_slice().len() + out.len() > i32::MAX as usize {
            return Err(Fault::Invalid("their text passes 2 GiB"));
        }
        builder.append_option((out != "null").then_some(&out));
    }
    Ok(Arc::new(builder.finish()))
}

/// A `value` and its `typed_value`.
struct Shredded {
    nulls: Option<NullBuffer>,
    encoded: Option<BinaryArray>,
    typed: Option<(ArrayRef, Typed)>,
}

enum Typed {
    Primitive(Values),
    Array(OffsetBuffer<i32>, Box<Shredded>),
    Object(Vec<(String, Shredded)>),
}

impl Shredded {
    fn new(pair: &dyn Array) -> Result<Self> {
        let pair = pair.as_struct_opt().ok_or(MISSHAPEN)?;
        let part = |name| pair.column_by_name(name).filter(|array| !array.data_type().is_null());
        let encoded = part("value").map(|array| array.as_binary_opt().cloned().ok_or(MISSHAPEN)).transpose()?;
        let typed = part("typed_value").map(|array| Ok((Arc::clone(array), Typed::new(array)?))).transpose()?;
        Ok(Self { nulls: pair.nulls().cloned(), encoded, typed })
    }

    fn encoded(&self, row: usize) -> Option<&[u8]> {
        self.encoded.as_ref().filter(|array| array.is_valid(row)).map(|array| array.value(row))
    }

    fn typed(&self, row: usize) -> Option<&Typed> {
        self.typed.as_ref().filter(|(array, _)| array.is_valid(row)).map(|(_, typed)| typed)
    }

    fn is_present(&self, row: usize) -> bool {
        self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
            && (self.typed(row).is_some() || self.encoded(row).is_some())
    }
}

impl Typed {
    fn new(array: &ArrayRef) -> Result<Self> {
        Ok(match array.data_type() {
            DataType::List(_) => {
                let list = array.as_list::<i32>();
                Self::Array(list.offsets().clone(), Box::new(Shredded::new(list.values())?))
            }
            DataType::Struct(fields) => {
                let members = fields.iter().zip(array.as_struct().columns());
                let members = members.map(|(field, member)| Ok((field.name().clone(), Shredded::new(member)?)));
                Self::Object(members.collect::<Result<_>>()?)
            }
            _ => Self::Primitive(Values::new(array).map_err(|_| MISSHAPEN)?),
        })
    }
}

/// An object's member, from either side of a shredded variant.
enum Member<'a> {
    Encoded(&'a [u8]),
    Shredded(&'a Shredded, usize),
}

/// Writes one row.
struct Speller<'a> {
    metadata: &'a [u8],
    limits: &'a Limits,
    out: &'a mut String,
}

impl<'a> Speller<'a> {
    fn shredded(&mut self, shredded: &'a Shredded, row: usize, depth: usize) -> Result<()> {
        self.check_limits(depth)?;
        match (shredded.typed(row), shredded.encoded(row)) {
            (None, None) => self.out.push_str("null"),
            (None, Some(value)) => self.encoded(value, depth)?,
            (Some(Typed::Primitive(values)), _) => values.push_json(row, self.out),
            (Some(Typed::Array(offsets, items)), _) => {
                self.out.push('[');
                for item in offsets[row]..offsets[row + 1] {
                    self.out.push_str(if item > offsets[row] { "," } else { "" });
                    self.shredded(items, item as usize, depth + 1)?;
                }
                self.out.push(']');
            }
            (Some(Typed::Object(typed)), rest) => {
                let mut members = rest.map(|object| self.members(object)).transpose()?.unwrap_or_default();
                let present = typed.iter().filter(|(_, member)| member.is_present(row));
                members.extend(present.map(|(key, member)| (key.as_str(), Member::Shredded(member, row))));
                self.object(members, depth)?;
            }
        }
        Ok(())
    }

    /// Values may share their bytes, so a short variant can spell out to any length.
    fn check_limits(&self, depth: usize) -> Result<()> {
        let most = self.limits.max_json_depth;
        if depth > most {
            let message =
                format!("A variant is nested {depth} deep, and the limit max_json_depth is {most}. Flatten it.");
            return Err(Fault::Limit(too_large(message)));
        }
        self.limits.check_cell(self.out.len()).map_err(Fault::Limit)
    }

    fn encoded(&mut self, value: &'a [u8], depth: usize) -> Result<()> {
        self.check_limits(depth)?;
        let (first, data) = value.split_first().ok_or(CUT)?;
        let header = first >> 2;
        match first & 3 {
            PRIMITIVE => push_primitive(header, data, self.out)?,
            SHORT_STRING => push_json_string(text(data.get(..header.into()))?, self.out),
            OBJECT => self.object(self.members(value)?, depth)?,
            _ => {
                let offset_bytes = usize::from(header & 3) + 1;
                let (count, offsets) = count(data, header & 4 != 0)?;
                let items = offsets.get((count + 1) * offset_bytes..).ok_or(CUT)?;
                self.out.push('[');
                for at in 0..count {
                    self.out.push_str(if at > 0 { "," } else { "" });
                    self.encoded(items.get(unsigned(offsets, at, offset_bytes)?..).ok_or(CUT)?, depth + 1)?;
                }
                self.out.push(']');
            }
        }
        Ok(())
    }

    fn members(&self, object: &'a [u8]) -> Result<Vec<(&'a str, Member<'a>)>> {
        let (first, data) = object.split_first().filter(|(first, _)| *first & 3 == OBJECT).ok_or(MISSHAPEN)?;
        let header = first >> 2;
        let offset_bytes = usize::from(header & 3) + 1;
        let id_bytes = usize::from(header >> 2 & 3) + 1;
        let (count, ids) = count(data, header & 16 != 0)?;
        let offsets = ids.get(count * id_bytes..).ok_or(CUT)?;
        let values = offsets.get((count + 1) * offset_bytes..).ok_or(CUT)?;
        let mut key_bytes = 0;
        let member = |at| {
            let key = self.key(unsigned(ids, at, id_bytes)?)?;
            key_bytes += key.len();
            self.limits.check_cell(key_bytes).map_err(Fault::Limit)?;
            Ok((key, Member::Encoded(values.get(unsigned(offsets, at, offset_bytes)?..).ok_or(CUT)?)))
        };
        (0..count).map(member).collect()
    }

    /// Keys are sorted, so that the text does not depend on what was shredded.
    fn object(&mut self, mut members: Vec<(&'a str, Member<'a>)>, depth: usize) -> Result<()> {
        members.sort_by_key(|(key, _)| *key);
        self.out.push('{');
        for (at, (key, member)) in members.into_iter().enumerate() {
            self.out.push_str(if at > 0 { "," } else { "" });
            push_json_string(key, self.out);
            self.out.push(':');
            match member {
                Member::Encoded(value) => self.encoded(value, depth + 1)?,
                Member::Shredded(shredded, row) => self.shredded(shredded, row, depth + 1)?,
            }
        }
        self.out.push('}');
        Ok(())
    }

    fn key(&self, id: usize) -> Result<&'a str> {
        let (header, numbers) = self.metadata.split_first().ok_or(CUT)?;
        if header & 15 != 1 {
            return Err(Fault::Invalid("only version 1 of their encoding is supported"));
        }
        // The number of keys, then where each begins, then where the last ends.
        let width = usize::from(header >> 6) + 1;
        let keys = unsigned(numbers, 0, width)?;
        let bytes = numbers.get((keys + 2) * width..).filter(|_| id < keys).ok_or(CUT)?;
        text(bytes.get(unsigned(numbers, id + 1, width)?..unsigned(numbers, id + 2, width)?))
    }
}

/// One of a run of little-endian numbers.
fn unsigned(numbers: &[u8], at: usize, width: usize) -> Result<usize> {
    let bytes = numbers.get(at * width..(at + 1) * width).ok_or(CUT)?;
    Ok(bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

/// The length of an array or object, and the bytes after it.
fn count(data: &[u8], is_large: bool) -> Result<(usize, &[u8])> {
    let width = if is_large { 4 } else { 1 };
    Ok((unsigned(data, 0, width)?, &data[width..]))
}

fn text(bytes: Option<&[u8]>) -> Result<&str> {
    str::from_utf8(bytes.ok_or(CUT)?).map_err(|_| Fault::Invalid("a string is not UTF-8"))
}

fn fixed<const N: usize>(data: &[u8]) -> Result<[u8; N]> {
    data.first_chunk().copied().ok_or(CUT)
}

fn signed(data: &[u8], width: usize) -> Result<i128> {
    let (high, low) = data.get(..width).and_then(<[u8]>::split_last).ok_or(CUT)?;
    Ok(low.iter().rev().fold(i128::from(*high as i8), |sum, &byte| sum << 8 | i128::from(byte)))
}

/// Bytes that follow their length.
fn sized(data: &[u8]) -> Result<&[u8]> {
    data.get(4..4 + unsigned(data, 0, 4)?).ok_or(CUT)
}

/// `kind` is the type's number in the specification's table of primitives.
fn push_primitive(kind: u8, data: &[u8], out: &mut String) -> Result<()> {
    match kind {
        0 => out.push_str("null"),
        1 => out.push_str("true"),
        2 => out.push_str("false"),
        3..=6 => out.push_str(itoa::Buffer::new().format(signed(data, 1 << (kind - 3))?)),
        7 => push_float(f64::from_le_bytes(fixed(data)?), out),
        8..=10 => {
            let (scale, digits) = data.split_first().ok_or(CUT)?;
            push_decimal(signed(digits, 4 << (kind - 8))?, usize::from(*scale), out);
        }
        14 => push_float(f32::from_le_bytes(fixed(data)?).into(), out),
        16 => push_json_string(text(Some(sized(data)?))?, out),
        _ => {
            let ticks = || fixed(data).map(i64::from_le_bytes);
            out.push('"');
            match kind {
                11 => push_date(i32::from_le_bytes(fixed(data)?).into(), out),
                12 | 13 => push_timestamp(ticks()?, 1000, kind == 12, out),
                15 => push_hex(sized(data)?, out),
                17 => push_time(ticks()?.saturating_mul(1000), out),
                18 | 19 => push_timestamp(ticks()?, 1, kind == 18, out),
                20 => push_uuid(fixed(data)?, out),
                _ => return Err(Fault::Invalid("one has a type that is not supported")),
            }
            out.push('"');
        }
    }
    Ok(())
}

fn push_float(value: f64, out: &mut String) {
    let mut digits = ryu::Buffer::new();
    out.push_str(if value.is_finite() { digits.format(value) } else { "null" });
}

fn push_decimal(unscaled: i128, scale: usize, out: &mut String) {
    let digits = format!("{:0width$}", unscaled.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    out.extend([if unscaled < 0 { "-" } else { "" }, whole, if scale > 0 { "." } else { "" }, fraction]);
}
