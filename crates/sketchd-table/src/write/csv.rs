//! Comma-separated text with a header.

use std::mem;

use arrow::datatypes::Schema;

use crate::render::Values;

pub(super) struct CsvEncoder {
    /// Emptied by the first call that returns bytes.
    header: String,
    escape: bool,
}

impl CsvEncoder {
    pub fn new(schema: &Schema, escape: bool) -> Self {
        let mut header = String::new();
        let alone = schema.fields().len() == 1;
        for (at, field) in schema.fields().iter().enumerate() {
            header.push_str(if at > 0 { "," } else { "" });
            push_field(field.name(), escape, alone, &mut header);
        }
        header.push('\n');
        Self { header, escape }
    }

    pub fn write(&mut self, columns: &[Values], rows: usize) -> Vec<u8> {
        let mut out = mem::take(&mut self.header);
        let mut text = String::new();
        for row in 0..rows {
            // Readers skip a line that holds nothing but separators.
            if columns.iter().all(|column| column.is_null(row)) {
                out.push_str("\"\"");
            }
            for (at, column) in columns.iter().enumerate() {
                if at > 0 {
                    out.push(',');
                }
                if column.is_null(row) {
                    continue;
                }
                if column.is_free_text() {
                    text.clear();
                    column.push_text(row, &mut text);
                    push_field(&text, self.escape, columns.len() == 1, &mut out);
                } else {
                    column.push_text(row, &mut out);
                }
            }
            out.push('\n');
        }
        out.into_bytes()
    }

    pub fn finish(self) -> Vec<u8> {
        self.header.into_bytes()
    }
}

fn push_field(text: &str, escape: bool, alone: bool, out: &mut String) {
    // Other delimiters are quoted too: a reader that guesses, or a spreadsheet set to semicolons, would split there.
    let quoted = text.is_empty()
        || text.starts_with([' ', '#'])
        || text.ends_with(' ')
        || text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t' | b'|'))
        || (alone && text.contains(' '));
    if quoted {
        out.push('"');
    }
    if escape && text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        out.push('\'');
    }
    for piece in text.split_inclusive('"') {
        out.push_str(piece);
        out.push_str(if piece.ends_with('"') { "\"" } else { "" });
    }
    if quoted {
        out.push('"');
    }
}
