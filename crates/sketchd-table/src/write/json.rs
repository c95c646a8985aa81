//! Row objects, in one array or one to a line.

use arrow::datatypes::Schema;

use crate::render::{Values, push_json_string};

pub(super) struct JsonEncoder {
    /// Each column's name, with the punctuation on both sides.
    keys: Vec<String>,
    lines: bool,
    started: bool,
}

impl JsonEncoder {
    pub fn array(schema: &Schema) -> Self {
        let keys = schema.fields().iter().enumerate().map(|(at, field)| {
            let mut key = String::from(if at > 0 { "," } else { "" });
            push_json_string(field.name(), &mut key);
            key + ":"
        });
        Self { keys: keys.collect(), lines: false, started: false }
    }

    pub fn lines(schema: &Schema) -> Self {
        Self { lines: true, ..Self::array(schema) }
    }

    pub fn write(&mut self, columns: &[Values], rows: usize) -> Vec<u8> {
        let mut out = String::new();
        for row in 0..rows {
            if !self.lines {
                out.push(if self.started { ',' } else { '[' });
            }
            self.started = true;
            out.push('{');
            for (key, column) in self.keys.iter().zip(columns) {
                out.push_str(key);
                column.push_json(row, &mut out);
            }
            out.push_str(if self.lines { "}\n" } else { "}" });
        }
        out.into_bytes()
    }

    pub fn finish(self) -> Vec<u8> {
        match (self.lines, self.started) {
            (true, _) => Vec::new(),
            (false, true) => b"]".to_vec(),
            (false, false) => b"[]".to_vec(),
        }
    }
}
