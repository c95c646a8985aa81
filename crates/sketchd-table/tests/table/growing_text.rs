//! A text that is cut while it is being written gives the records that it was written from.

use bytes::Bytes;
use fastrand::Rng;
use sketchd_table::{Detected, LineFormat, Sequel, SplitOptions};

/// A text, and the line and spelling of each of its records.
fn written(rng: &mut Rng) -> (String, Vec<(u64, String)>) {
    let is_json = rng.bool();
    let line_end = ["\n", "\r\n"][rng.usize(..2)];
    let mut text = if is_json { String::new() } else { format!("id,note,size{line_end}") };
    let mut records = Vec::new();
    for id in 0..rng.usize(3..40) {
        let notes: &[&str] = if is_json {
            &["plain", "é, ü", r#"a \"quote\""#, r"a\nbreak", "} {"]
        } else {
            &["plain", "é", "\"a, b\"", "\"a \"\"quote\"\"\"", "\"two\nlines\"", "\"\"", "5\" disk"]
        };
        // The first rows are what the layout is told from.
        let note = notes[if id < 2 { 0 } else { rng.usize(..notes.len()) }];
        let record =
            if is_json { format!(r#"{{"id": {id}, "note": "{note}"}}"#) } else { format!("{id},{note},{id}.5") };
        if id >= 2 && rng.u8(..8) == 0 {
            text += line_end;
        }
        records.push((1 + text.matches('\n').count() as u64, record.clone()));
        text += &(record + line_end);
    }
    if rng.bool() {
        text.truncate(text.len() - line_end.len());
    }
    (text, records)
}

/// Shows the reader a few more bytes at a time.
fn followed(text: &[u8], rng: &mut Rng) -> Vec<(u64, String)> {
    let options = SplitOptions {
        piece_bytes: 1 << 20,
        read: Default::default(),
        hints: Default::default(),
        known_columns: Vec::new(),
        spool_dir: std::env::temp_dir(),
    };
    let mut records = Vec::new();
    let mut reading: Option<(Box<LineFormat>, usize, u64)> = None;
    let mut end = 0;
    while end < text.len() {
        end = text.len().min(end + rng.usize(1..30));
        let sequel = if end == text.len() { Sequel::End } else { [Sequel::More, Sequel::Pending][rng.usize(..2)] };
        if reading.is_none() {
            match LineFormat::detect(&text[..end], sequel, true, &options).unwrap() {
                Detected::Lines(format) => reading = Some((format.clone(), format.data_start, format.first_line)),
                Detected::TooEarly => {}
                Detected::Other => panic!("no lines in {:?}", String::from_utf8_lossy(&text[..end])),
            }
        }
        if let Some((format, start, line)) = &mut reading {
            let lines = format.cut(Bytes::copy_from_slice(&text[*start..end]), *line, sequel);
            for at in 0..lines.rows.count() {
                assert_eq!(lines.rows.flaw(at), None);
                records
                    .push((lines.rows.line(at).unwrap(), String::from_utf8(lines.rows.spelling(at).unwrap()).unwrap()));
            }
            *start += lines.bytes;
            *line = lines.next_line;
        }
    }
    records
}

#[test]
fn no_record_is_lost_doubled_or_split_wherever_the_writer_pauses() {
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let (text, records) = written(&mut rng);
        assert_eq!(followed(text.as_bytes(), &mut rng), records, "seed {seed}: {text:?}");
    }
}
