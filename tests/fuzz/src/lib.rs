//! What every target asks of a body: a worded refusal, or a sound table that can be written and posted again.

use std::collections::BTreeMap;
use std::sync::{Arc, Once};

use bytes::Bytes;
use sketchd_table::{
    Body, Error, Format, Hints, Limits, OnError, ReadOptions, Schema, Table, WriteOptions, Writer, read,
};

/// Small, so that an allocation which escapes them stands out under libFuzzer's `-malloc_limit_mb`.
const LIMITS: Limits =
    Limits { max_decoded_bytes: 1 << 20, max_columns: 200, max_cell_bytes: 1 << 16, max_json_depth: 64 };

/// Reads the body as a first batch and as a later one, with parameters that vary with its length.
pub fn check(body: &[u8], content_type: Option<&str>) {
    let options = ReadOptions {
        on_error: if body.len() % 2 == 0 { OnError::Reject } else { OnError::Missing },
        header: [None, None, None, Some(true), Some(false)][body.len() % 5],
        decimal: (body.len() % 7 == 0).then(|| ",".to_owned()),
        ..ReadOptions::default()
    };
    let mut hints = Hints::default();
    match body.len() % 23 {
        0 => hints.tidy = Some(false),
        1 => hints.header_rows = Some(3),
        2 => hints.skip_footer = Some(2),
        3 => hints.quote = Some("single".into()),
        4 => hints.escape = Some("backslash".into()),
        5 => hints.path = Some("a.b".into()),
        6 => hints.read_as = vec!["a=number".into(), "b=month_first".into()],
        7 => hints.constant = vec!["c=1".into()],
        _ => {}
    }
    let post = |schema: &Arc<Schema>| {
        let body = Body::open(Bytes::copy_from_slice(body), content_type, None, &LIMITS)?.with_hints(hints.clone());
        read(&body, &options, schema, &BTreeMap::new(), &LIMITS)
    };
    if let Some(table) = sound(post(&Arc::default())) {
        sound(post(&table.schema));
    }
}

/// The Arrow and Parquet libraries panic on some damage, and the reader turns that into a refusal. libFuzzer would
/// abort before it could, so its hook is removed. A panic that escapes the reader still ends the run.
pub fn allow_contained_panics() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        std::panic::set_hook(Box::new(|panic| {
            if panic.location().is_some_and(|place| place.file().contains("sketchd-table")) {
                eprintln!("{panic}");
                std::process::abort();
            }
        }));
    });
}

fn sound(outcome: Result<Table, Error>) -> Option<Table> {
    let table = outcome.inspect_err(|error| assert!(error.message.len() < 4000, "{error}")).ok()?;
    let mut writer = Writer::new(Format::Ndjson, table.schema.to_arrow(), WriteOptions::default()).unwrap();
    let mut lines = Vec::new();
    for batch in &table.batches {
        batch.columns().iter().for_each(|array| array.to_data().validate_full().unwrap());
        lines.extend(writer.write(batch).unwrap());
    }
    lines.extend(writer.finish().unwrap());
    assert_eq!(lines.iter().filter(|byte| **byte == b'\n').count(), table.rows());
    Some(table)
}
