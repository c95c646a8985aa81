//! Tables to and from the five formats.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, StringArray};
use arrow::compute::{cast, concat_batches};
use arrow::datatypes::{DataType, Float64Type};
use arrow::ipc::writer::StreamWriter;
use parquet::arrow::ArrowWriter;
use serde_json::Value;

use super::{Cell, Table};

impl Table {
    pub fn to_arrow(&self) -> Vec<u8> {
        let batch = self.to_batch();
        let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
        writer.write(&batch).unwrap();
        writer.into_inner().unwrap()
    }

    pub fn to_parquet(&self) -> Vec<u8> {
        let batch = self.to_batch();
        let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        writer.into_inner().unwrap()
    }

    pub fn to_json(&self) -> String {
        self.objects().collect::<Value>().to_string()
    }

    pub fn to_ndjson(&self) -> String {
        self.objects().map(|row| row.to_string() + "\n").collect()
    }

    /// Nothing is quoted, so the text must be plain.
    pub fn to_csv(&self) -> String {
        let line = |fields: Vec<String>| fields.join(",") + "\n";
        let field = |cell: &Cell| match cell {
            Cell::Missing => String::new(),
            Cell::Number(number) => format!("{number:?}"),
            Cell::Text(text) => text.clone(),
        };
        let header = line(self.columns.iter().map(|column| column.0.clone()).collect());
        let rows = (0..self.rows).map(|row| line(self.columns.iter().map(|column| field(&column.1[row])).collect()));
        std::iter::once(header).chain(rows).collect()
    }

    /// Reads CSV that has no comma or line break inside a field.
    pub fn from_csv(text: &str) -> Self {
        let lines: Vec<Vec<&str>> =
            text.lines().map(|line| line.split(',').map(|field| field.trim().trim_matches('"')).collect()).collect();
        let cell = |field: &str| match field.parse() {
            Ok(number) => Cell::Number(number),
            Err(_) if field.is_empty() => Cell::Missing,
            Err(_) => field.into(),
        };
        let names = lines[0].iter().enumerate();
        names.fold(Self::of(lines.len() - 1), |table, (at, name)| table.with(name, |row| cell(lines[row + 1][at])))
    }

    pub fn from_objects(rows: &[Value]) -> Self {
        let names = rows[0].as_object().unwrap().keys();
        names.fold(Self::of(rows.len()), |table, name| table.with(name, |row| Cell::from_json(&rows[row][name])))
    }

    pub fn from_batches(batches: &[RecordBatch]) -> Self {
        let schema = batches[0].schema();
        let batch = concat_batches(&schema, batches).unwrap();
        let columns = schema.fields().iter().zip(batch.columns()).map(|(field, array)| {
            let cells = match array.as_string_opt::<i32>() {
                Some(texts) => texts.iter().map(Cell::from).collect(),
                None => {
                    let numbers = cast(array, &DataType::Float64).unwrap();
                    numbers.as_primitive::<Float64Type>().iter().map(Cell::from).collect()
                }
            };
            (field.name().clone(), cells)
        });
        Self { rows: batch.num_rows(), columns: columns.collect() }
    }

    fn objects(&self) -> impl Iterator<Item = Value> {
        (0..self.rows).map(|row| self.columns.iter().map(|(name, cells)| (name, cells[row].to_json())).collect())
    }

    fn to_batch(&self) -> RecordBatch {
        let arrays = self.columns.iter().map(|(name, cells)| {
            let array: ArrayRef = if cells.iter().all(|cell| *cell == Cell::Missing) {
                arrow::array::new_null_array(&DataType::Null, cells.len())
            } else if cells.iter().any(|cell| cell.text().is_some()) {
                Arc::new(cells.iter().map(Cell::text).collect::<StringArray>())
            } else {
                let number = |cell: &Cell| if let Cell::Number(number) = cell { Some(*number) } else { None };
                Arc::new(cells.iter().map(number).collect::<Float64Array>())
            };
            (name, array, true)
        });
        RecordBatch::try_from_iter_with_nullable(arrays).unwrap()
    }
}
