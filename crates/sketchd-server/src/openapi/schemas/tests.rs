//! Compares each schema with what the engine's type of that name accepts or serialises.

use std::collections::BTreeSet;

use serde::de::value::Error;
use serde::de::{DeserializeOwned, Error as _, Visitor};
use serde::{Deserializer, Serialize, forward_to_deserialize_any};
use serde_json::{Value, json};
use sketchd_engine::{self as engine, ColumnQuery, Engine, Options};
use sketchd_table::{Body, DeclaredType, ReadOptions};
use utoipa::ToSchema;

use super::{bins, comparison, dataset, inspection, queries, settings};

fn schema<S: ToSchema>() -> Value {
    json!(S::schema())
}

fn keys(object: &Value) -> BTreeSet<String> {
    object.as_object().unwrap().keys().cloned().collect()
}

fn strings(list: &Value) -> BTreeSet<String> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Notes the fields or variants that a derived `Deserialize` asks for, and gives it nothing.
struct NameRecorder<'a>(&'a mut &'static [&'static str]);

impl<'de> Deserializer<'de> for NameRecorder<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("there is no value"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.0 = fields;
        self.deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.0 = variants;
        self.deserialize_any(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map identifier ignored_any
    }
}

fn accepted_names<T: DeserializeOwned>() -> BTreeSet<String> {
    let mut names: &[&str] = &[];
    assert!(T::deserialize(NameRecorder(&mut names)).is_err());
    names.iter().map(ToString::to_string).collect()
}

fn assert_same_variants<S: ToSchema, T: DeserializeOwned>() {
    assert_eq!(strings(&schema::<S>()["enum"]), accepted_names::<T>(), "{}", S::name());
}

fn assert_same_fields_and_defaults<S: ToSchema, T: DeserializeOwned + Serialize + Default>() {
    let properties = &schema::<S>()["properties"];
    assert_eq!(keys(properties), accepted_names::<T>(), "{}", S::name());
    let defaults = json!(T::default());
    for name in keys(properties) {
        // A reference to another schema has its default one level down.
        let property = &properties[&name];
        let documented = property.get("default").unwrap_or(&property["oneOf"][0]["default"]);
        assert_eq!(*documented, defaults[&name], "the default of {}.{name}", S::name());
    }
}

/// Between them the values must have every property of the schema and no other, and each must have the required ones.
fn assert_describes<S: ToSchema>(values: &[impl Serialize]) {
    let schema = schema::<S>();
    let mut seen = BTreeSet::new();
    for value in values {
        let present = keys(&json!(value));
        assert!(present.is_superset(&strings(&schema["required"])), "a {} has only {present:?}", S::name());
        seen.extend(present);
    }
    assert_eq!(keys(&schema["properties"]), seen, "{}", S::name());
}

#[test]
fn enums_list_the_values_that_the_engine_accepts() {
    assert_same_variants::<settings::Role, engine::Role>();
    assert_same_variants::<settings::Scale, engine::Scale>();
    assert_same_variants::<settings::Assignment, engine::Assignment>();
    assert_same_variants::<settings::Missing, engine::Missing>();
    assert_same_variants::<settings::Categorical, engine::Categorical>();
    assert_same_variants::<settings::Transform, engine::Transform>();
    assert_same_variants::<bins::Spacing, engine::Spacing>();
    assert_same_variants::<queries::Order, engine::Order>();
    assert_same_variants::<queries::Over, engine::Over>();
    assert_same_variants::<queries::Method, engine::Method>();
}

#[test]
fn bodies_list_the_fields_that_the_engine_accepts() {
    assert_same_fields_and_defaults::<settings::Settings, engine::Settings>();
    assert_same_fields_and_defaults::<settings::ColumnSettings, engine::ColumnSettings>();
    assert_same_fields_and_defaults::<settings::Retain, engine::Retain>();
    assert_same_fields_and_defaults::<queries::Condition, engine::Condition>();
    assert_same_fields_and_defaults::<bins::Grouping, engine::Grouping>();
    assert_eq!(keys(&schema::<bins::Axis>()["properties"]), accepted_names::<engine::Axis>());
    assert_eq!(keys(&schema::<queries::Polygon>()["properties"]), accepted_names::<engine::Polygon>());
}

#[test]
fn the_pattern_of_a_type_lists_those_that_can_be_declared() {
    let schema = schema::<settings::ColumnSettings>();
    let pattern = schema["properties"]["type"]["pattern"].as_str().unwrap();
    let listed: BTreeSet<_> = pattern.trim_matches(['^', '(', ')', '$']).split('|').map(str::to_owned).collect();
    assert_eq!(listed, accepted_names::<DeclaredType>());
}

#[test]
fn a_radius_is_a_number_or_a_word_and_a_count_is_a_number() {
    let radius = schema::<settings::Radius>();
    assert_eq!(radius["oneOf"][0]["type"], "number");
    assert!(json!(engine::Radius::Fixed(0.5)).is_number());
    assert_eq!(radius["oneOf"][1]["enum"], json!([engine::Radius::Paper]));

    assert_eq!(schema::<queries::Count>()["type"], "number");
    assert!(json!(engine::Count::Rows(1)).is_number());
    assert!(json!(engine::Count::Weight(0.5)).is_number());
}

#[test]
fn an_inspection_lists_the_fields_that_the_engine_sends() {
    let limits = sketchd_table::Limits::default();
    let mut inspector = engine::Inspector::new(engine::Settings::default()).unwrap();
    inspector
        .add(&Body::open("x\n1\n".into(), None, None, &limits).unwrap(), &ReadOptions::default(), &limits)
        .unwrap();
    let found = inspector.finish(Vec::new()).unwrap();
    assert_describes::<inspection::InspectedColumn>(&found.columns);
    assert_describes::<inspection::Inspection>(&[found]);
}

#[tokio::test]
async fn answers_list_the_fields_that_the_engine_sends() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    // Weights, transforms and scored categories bring out the fields that are otherwise left out.
    let settings = json!({ "weight": "w", "categorical": "ca", "columns": { "kind": { "role": "category" }, "y": { "transform": "log" } } });
    engine.create("d", engine::Settings::from_json(settings).unwrap()).unwrap();
    let table = "x,y,kind,w\n1,5,a,1\n2,3,b,2\n4,9,a,1\n8,1,c,3\n";
    let body = Body::open(table.into(), None, None, &engine.options().limits).unwrap();
    let (posted, receipt) = engine.post("d", &body, &ReadOptions::default(), None).unwrap();
    let sketch = posted.absorbed(&receipt).await.unwrap();

    let description = posted.describe().unwrap();
    let mut damaged = description.clone();
    damaged.error = Some(String::new());
    assert_describes::<dataset::Description>(&[&description, &damaged]);
    assert_describes::<dataset::ColumnDescription>(&description.columns);

    let fit = sketch.fit();
    let scores: Vec<_> = fit.columns.iter().flat_map(|column| column.scores.iter().flatten()).collect();
    assert_describes::<dataset::Fit>(&[fit]);
    assert_describes::<dataset::FitColumn>(&fit.columns);
    assert_describes::<dataset::Score>(&scores);

    let selection = sketch.select_columns(&ColumnQuery::default()).unwrap();
    assert_describes::<queries::Selection>(&[&selection]);
    assert_describes::<queries::SelectedColumn>(&selection.selected);
    assert_describes::<queries::Component>(&sketch.projection(&[], 2).unwrap().components);

    let mut grouping = engine::Grouping::default();
    grouping.by = vec![engine::Axis::new("x"), engine::Axis::new("kind")];
    assert_describes::<bins::AxisBins>(&sketch.bins(&engine::Brush::default(), &grouping).unwrap().by);

    let mut query = engine::CompareQuery::default();
    query.a.exemplars = Some(vec![0]);
    let compared = sketch.compare(&query).unwrap();
    assert_describes::<comparison::Difference>(&[compared.joint]);
    assert_describes::<comparison::ColumnDifference>(&compared.columns);
    engine.shutdown();
}
