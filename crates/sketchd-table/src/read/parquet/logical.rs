//! Carries Parquet's logical types over to Arrow fields, where the library would drop or misread them.

use std::collections::HashMap;
use std::slice::Iter;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, IntervalUnit, Schema, SchemaRef, TimeUnit};
use parquet::basic::{ConvertedType, LogicalType, Type as PhysicalType};
use parquet::errors::ParquetError;
use parquet::schema::types::{ColumnDescriptor, Type, TypePtr};
use serde::Deserialize;

use crate::read::columnar::fields::{self, children, map_children, mark, value_type};

/// What the file says of each of its primitive columns, in order. Parquet and Arrow nest lists and maps differently,
/// but have the same leaves.
pub struct Leaves(Vec<Leaf>);

struct Leaf {
    extension: Option<&'static str>,
    is_int96: bool,
    /// It is the `metadata` of a group annotated as VARIANT.
    is_variant_metadata: bool,
    /// The zone in the writer's Arrow schema. The library drops it if the unit was changed to one that Parquet has.
    zone: Option<Arc<str>>,
}

impl Leaves {
    /// `written` is the Arrow schema that the writer embedded.
    pub fn new(root: &Type, written: Option<&Schema>) -> Self {
        let mut written_types = Vec::new();
        for field in written.iter().flat_map(|schema| schema.fields()) {
            gather_leaf_types(field.data_type(), &mut written_types);
        }
        let mut leaves = Self(Vec::new());
        leaves.gather(root, &written_types);
        leaves
    }

    fn gather(&mut self, group: &Type, written_types: &[&DataType]) {
        let is_variant = matches!(group.get_basic_info().logical_type_ref(), Some(LogicalType::Variant(_)));
        for member in group.get_fields() {
            if member.is_group() {
                self.gather(member, written_types);
                continue;
            }
            let written = written_types.get(self.0.len()).copied();
            self.0.push(Leaf {
                extension: extension(member, written),
                is_int96: member.get_physical_type() == PhysicalType::INT96,
                is_variant_metadata: is_variant && member.name() == "metadata",
                zone: match written {
                    Some(DataType::Timestamp(_, zone)) => zone.clone(),
                    _ => None,
                },
            });
        }
    }

    /// The Parquet schema without the annotations that the library misreads or refuses, if it has any.
    pub fn readable_schema(&self, root: &Type) -> Result<Option<TypePtr>, ParquetError> {
        if !self.0.iter().any(Leaf::is_read_bare) {
            return Ok(None);
        }
        strip_annotations(root, &mut self.0.iter()).map(Some)
    }

    /// Whether some values read otherwise than the library alone would have them: in another zone, or with months.
    pub fn corrects(&self, inferred: &Schema) -> bool {
        let mut types = Vec::new();
        inferred.fields().iter().for_each(|field| gather_leaf_types(field.data_type(), &mut types));
        self.0.iter().zip(types).any(|(leaf, inferred)| match inferred {
            DataType::Timestamp(_, zone @ Some(_)) => leaf.zone.is_some() && leaf.zone != *zone,
            _ => leaf.extension == Some(fields::INTERVAL),
        })
    }

    /// The schema to decode the file in, from the one that the library inferred.
    pub fn typed_schema(&self, inferred: &Schema) -> Schema {
        let mut leaves = self.0.iter();
        let typed = inferred.fields().iter().map(|field| typed_field(field, &mut leaves));
        Schema::new_with_metadata(typed.collect::<Vec<_>>(), inferred.metadata().clone())
    }

    /// The typed schema with its extension types. The library cannot decode in it, since it allows no metadata on the
    /// items of a list in an old layout.
    pub fn marked_schema(&self, typed: &SchemaRef) -> SchemaRef {
        let geometries = geoparquet_columns(typed);
        if geometries.is_empty() && self.0.iter().all(|leaf| leaf.extension.is_none() && !leaf.is_variant_metadata) {
            return Arc::clone(typed);
        }
        let mut leaves = self.0.iter();
        let marked = typed.fields().iter().map(|field| {
            let field = marked_field(field, &mut leaves);
            let is_geometry = geometries.get(field.name()).is_some_and(|column| column.encoding == "WKB");
            if is_geometry { mark(field, fields::GEOMETRY) } else { field }
        });
        Arc::new(Schema::new_with_metadata(marked.collect::<Vec<_>>(), typed.metadata().clone()))
    }
}

impl Leaf {
    /// The library drops an INTERVAL's months, and refuses most columns whose logical type it does not know.
    fn is_read_bare(&self) -> bool {
        matches!(self.extension, Some(fields::INTERVAL | fields::UNKNOWN_LOGICAL_TYPE))
    }
}

/// Whether the writer's Arrow schema may say more of the column than the library takes from it: a zone, a kind of
/// interval, or that it holds 128-bit integers. Decoding that schema is slow in a wide table.
pub fn needs_arrow_schema(leaf: &ColumnDescriptor) -> bool {
    use ConvertedType::{INTERVAL, NONE, TIMESTAMP_MICROS, TIMESTAMP_MILLIS};
    match (leaf.logical_type_ref(), leaf.converted_type()) {
        (Some(LogicalType::Time(time) | LogicalType::Timestamp(time)), _) => time.is_adjusted_to_u_t_c,
        (None, INTERVAL | TIMESTAMP_MILLIS | TIMESTAMP_MICROS) => true,
        (None, NONE) => leaf.physical_type() == PhysicalType::FIXED_LEN_BYTE_ARRAY,
        _ => false,
    }
}

fn gather_leaf_types<'a>(data_type: &'a DataType, types: &mut Vec<&'a DataType>) {
    if value_type(data_type).is_nested() {
        children(data_type).iter().for_each(|child| gather_leaf_types(child.data_type(), types));
    } else {
        types.push(value_type(data_type));
    }
}

fn extension(leaf: &Type, written: Option<&DataType>) -> Option<&'static str> {
    let about = leaf.get_basic_info();
    // The library reads these two right, and they may be negative, which Parquet's own intervals cannot.
    let is_arrow_interval =
        matches!(written, Some(DataType::Interval(IntervalUnit::YearMonth | IntervalUnit::DayTime)));
    Some(match (about.logical_type_ref(), about.converted_type()) {
        (Some(LogicalType::Uuid), _) => fields::UUID,
        (Some(LogicalType::Enum), _) | (None, ConvertedType::ENUM) => fields::ENUM,
        (Some(LogicalType::Json), _) | (None, ConvertedType::JSON) => fields::JSON,
        (Some(LogicalType::Bson), _) | (None, ConvertedType::BSON) => fields::BSON,
        (Some(LogicalType::Geometry(_) | LogicalType::Geography(_)), _) => fields::GEOMETRY,
        (Some(LogicalType::_Unknown { .. }), ConvertedType::NONE) => fields::UNKNOWN_LOGICAL_TYPE,
        // Arrow's times have no zone, whatever flag its writers set.
        (Some(LogicalType::Time(time)), _) if time.is_adjusted_to_u_t_c && written.is_none() => fields::UTC_TIME,
        (None, ConvertedType::INTERVAL) if !is_arrow_interval => fields::INTERVAL,
        _ => return None,
    })
}

fn strip_annotations(node: &Type, leaves: &mut Iter<Leaf>) -> Result<TypePtr, ParquetError> {
    Ok(Arc::new(match node {
        Type::GroupType { basic_info, fields } => Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields.iter().map(|member| strip_annotations(member, leaves)).collect::<Result<_, _>>()?,
        },
        Type::PrimitiveType { basic_info, physical_type, type_length, .. } => {
            if !leaves.next().is_some_and(Leaf::is_read_bare) {
                return Ok(Arc::new(node.clone()));
            }
            Type::primitive_type_builder(basic_info.name(), *physical_type)
                .with_repetition(basic_info.repetition())
                .with_length(*type_length)
                .build()?
        }
    }))
}

#[derive(Deserialize)]
struct GeoColumn {
    encoding: String,
}

/// GeoParquet lists its columns in the file's metadata, and leaves them without a logical type.
fn geoparquet_columns(schema: &Schema) -> HashMap<String, GeoColumn> {
    #[derive(Deserialize)]
    struct Geo {
        columns: HashMap<String, GeoColumn>,
    }
    let geo = schema.metadata().get("geo").and_then(|json| serde_json::from_str::<Geo>(json).ok());
    geo.map(|geo| geo.columns).unwrap_or_default()
}

fn marked_field(field: &Field, leaves: &mut Iter<Leaf>) -> Field {
    if !field.data_type().is_nested() {
        return match leaves.next().and_then(|leaf| leaf.extension) {
            Some(extension) => mark(field.clone(), extension),
            None => field.clone(),
        };
    }
    let mut is_variant = false;
    let data_type = map_children(field.data_type(), &mut |child| {
        let is_leaf = !child.data_type().is_nested();
        is_variant |= is_leaf && leaves.as_slice().first().is_some_and(|leaf| leaf.is_variant_metadata);
        marked_field(child, leaves)
    });
    let field = field.clone().with_data_type(data_type);
    if is_variant { mark(field, fields::VARIANT) } else { field }
}

fn typed_field(field: &Field, leaves: &mut Iter<Leaf>) -> Field {
    use DataType::*;
    field.clone().with_data_type(match value_type(field.data_type()) {
        List(item) | LargeList(item) | ListView(item) | LargeListView(item) | FixedSizeList(item, _) => {
            List(Arc::new(typed_field(item, leaves)))
        }
        nested @ (Map(..) | Struct(_)) => map_children(nested, &mut |member| typed_field(member, leaves)),
        plain => leaves.next().map_or_else(|| plain.clone(), |leaf| leaf_type(plain, leaf)),
    })
}

/// Asks for strings as views, so that a dictionary is measured before it is expanded, and for INT96 as microseconds,
/// since nanoseconds wrap outside the years 1677 to 2262.
fn leaf_type(inferred: &DataType, leaf: &Leaf) -> DataType {
    use DataType::*;
    match inferred {
        Utf8 | LargeUtf8 => Utf8View,
        Binary | LargeBinary => BinaryView,
        Timestamp(_, zone) if leaf.is_int96 => Timestamp(TimeUnit::Microsecond, zone.clone()),
        Timestamp(unit, Some(_)) if leaf.zone.is_some() => Timestamp(*unit, leaf.zone.clone()),
        other => other.clone(),
    }
}
