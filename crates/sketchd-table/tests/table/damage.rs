//! Valid bodies, cut and mutated at random.

use std::sync::Arc;

use arrow::ipc::CompressionType;
use parquet::basic::Compression;
use parquet::file::properties::{WriterProperties, WriterVersion};
use sketchd_table::{Format, Limits, OnError};

use crate::columnar::assorted;
use crate::dataset::{Dataset, arrow_file, arrow_stream, first, gzip, parquet_file, rows, write};
use crate::typed_files::extended;

const MUTATIONS: usize = 600;

/// Bodies that say where they end.
fn closed_bodies() -> Vec<Vec<u8>> {
    let table = first(arrow_file(&assorted(), None));
    let delta =
        WriterProperties::builder().set_writer_version(WriterVersion::PARQUET_2_0).set_dictionary_enabled(false);
    vec![
        arrow_stream(&[assorted(), assorted()], None),
        arrow_stream(&[assorted()], Some(CompressionType::ZSTD)),
        arrow_file(&assorted(), Some(CompressionType::LZ4_FRAME)),
        parquet_file(&assorted(), WriterProperties::default()),
        parquet_file(&assorted(), delta.set_compression(Compression::SNAPPY).build()),
        arrow_stream(&[extended()], None),
        parquet_file(&extended(), WriterProperties::default()),
        gzip(&write(&table, Format::Csv)),
        zstd::encode_all(write(&table, Format::Csv).as_slice(), 0).unwrap(),
        write(&table, Format::Json),
        br#"{"columns":["a","b"],"index":["p","q"],"data":[[1.5,"\u00e9"],[NaN,null]]}"#.to_vec(),
        br#"{"a":{"0":1,"1":2},"b":{"0":{"c":"x"},"1":null}}"#.to_vec(),
    ]
}

fn open_bodies() -> Vec<Vec<u8>> {
    let table = first(arrow_file(&assorted(), None));
    vec![
        write(&table, Format::Csv),
        write(&table, Format::Ndjson),
        "sep=;\r\n# note\r\nA title\r\n\r\né;b;c\r\n1.234,5;\"x\"\"\ny\";5 Mar 2024 1:02 PM\r\n2;;25.12.2024\r\n"
            .into(),
        "\"a\" \"b\"\n\"1\" 2 3\n\"2\" 4 NA\n".into(),
        "\u{feff}a\tb\n1\té\n".encode_utf16().flat_map(u16::to_le_bytes).collect(),
        b"--e\r\nContent-Disposition: form-data; name=\"f\"; filename=\"t\"\r\n\r\na,b\n1,2\n\r\n--e--\r\n".to_vec(),
    ]
}

fn mutate(body: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    const TELLING: &[u8] = b"\0\x01\x7F\x80\xFF\"\n\r,; \t#[]{}:\\-.0e";
    let mut body = body.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..body.len());
        let end = body.len().min(at + random.usize(1..9));
        match random.u8(..8) {
            0 | 1 => body[at] ^= 1 << random.u8(..8),
            2 | 3 => body[at] = TELLING[random.usize(..TELLING.len())],
            4 => body[at] = random.u8(..),
            5 => {
                body[at..end].fill(0xFF);
                body[end - 1] = random.u8(..0x80);
            }
            6 => body.insert(at, TELLING[random.usize(..TELLING.len())]),
            _ => drop(body.drain(at..end - 1)),
        }
    }
    body
}

#[test]
fn a_cut_body_is_refused_if_its_format_can_tell() {
    for body in closed_bodies() {
        // The first few bytes of a signature are also a short header.
        for len in (6..body.len()).filter(|len| len % 7 == 0 || body.len() - len < 30) {
            assert!(Dataset::default().post(&body[..len]).is_err(), "{len} bytes of {:?}", &body[..6]);
        }
    }
}

#[test]
fn a_cut_text_never_gains_rows() {
    for body in open_bodies() {
        let whole = first(&body).rows();
        for len in 0..body.len() {
            assert!(Dataset::default().post(&body[..len]).map_or(0, |table| table.rows()) <= whole + 1);
        }
    }
}

#[test]
fn a_mutated_body_gives_an_error_or_a_sound_table() {
    let mut random = fastrand::Rng::with_seed(3);
    for body in closed_bodies().into_iter().chain(open_bodies()) {
        let schema = first(&body).schema;
        for _ in 0..MUTATIONS {
            let mut dataset =
                Dataset { limits: Limits { max_decoded_bytes: 8 << 20, ..Limits::default() }, ..Dataset::default() };
            dataset.schema = if random.bool() { Arc::clone(&schema) } else { Arc::default() };
            dataset.options.on_error = if random.bool() { OnError::Missing } else { OnError::Reject };
            match dataset.post(mutate(&body, &mut random)) {
                Err(error) => assert!(error.message.ends_with('.') && error.message.len() < 4000, "{error}"),
                Ok(table) => {
                    table
                        .batches
                        .iter()
                        .flat_map(|batch| batch.columns())
                        .for_each(|array| array.to_data().validate_full().unwrap());
                    assert_eq!(rows(&table).as_array().unwrap().len(), table.rows());
                }
            }
        }
    }
}
