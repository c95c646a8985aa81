//! An input that is cut into batches is the same table as one post of it.

use std::io::Write;
use std::sync::Arc;

use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::FileWriter;
use flate2::write::GzEncoder;

use super::Shell;
use crate::support::{Dataset, Server, Value, generate, json};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn arrow_file(stream: &[u8]) -> Vec<u8> {
    let reader = StreamReader::try_new(stream, None).unwrap();
    let mut writer = FileWriter::try_new(Vec::new(), &reader.schema()).unwrap();
    reader.for_each(|batch| writer.write(&batch.unwrap()).unwrap());
    writer.into_inner().unwrap()
}

fn stored(dataset: &Dataset) -> (Value, String) {
    let rows = dataset.post("/brush/rows?format=ndjson", &json!({})).expect(200).text();
    (dataset.read("")["columns"].clone(), rows)
}

#[track_caller]
fn assert_pieces_equal_whole(server: &Arc<Server>, name: &str, content: &[u8], batch_bytes: usize) {
    let whole = Dataset::at(server, name);
    whole.upload(content).expect_success();
    whole.refit();
    let shell = Shell::with("t", content);
    for (source, file) in [("file", "t"), ("pipe", "-")] {
        let line = format!("push {file} -d {name}-{source} --batch-bytes {batch_bytes} --url {}", server.origin());
        shell.pipe(content, &line).exits(0, &[]);
        let cut = Dataset::at(server, &format!("{name}-{source}"));
        cut.refit();
        assert!(stored(&cut) == stored(&whole), "{name} from a {source}");
    }
    assert_eq!(shell.temporary_files(), 0);
}

#[test]
fn every_form_gives_the_same_table_in_pieces() {
    let table = generate::messy(1, 300);
    let csv = table.to_csv();
    let stream = table.to_arrow();
    let accented = format!("n,name\n{}", lines(300, |n| format!("{n},caf\u{e9}{n}\n")));
    let arrays = lines(300, |n| format!(",\n[{n}, \"]\\\"{n}\"]"));
    let forms: Vec<(&str, Vec<u8>)> = vec![
        ("csv", csv.clone().into()),
        ("unended", csv.trim_end().into()),
        ("cr", csv.replace('\n', "\r").into()),
        ("crlf", csv.replace('\n', "\r\n").into()),
        ("titled", format!("Annual report\n\n{csv}").into()),
        ("commented", format!("# made by hand\n# a b\n{}", lines(300, |n| format!("{n}  {n}.5\n"))).into()),
        ("stated", format!("sep=;\na;b\n{}", lines(300, |n| format!("{n};{n},5\n"))).into()),
        ("units", format!("mass,length\n[kg],[m]\n{}", lines(300, |n| format!("{n},{n}.5\n"))).into()),
        ("headless", lines(300, |n| format!("{n}\tword{n}\n")).into()),
        ("words", format!("a,b\n{}", lines(300, |n| format!("x{n},y{n}\n"))).into()),
        ("quoted", format!("n,\"t\nu\"\n{}", lines(300, |n| format!("{n},\"a\n\"\"b,\n{n}\"\n"))).into()),
        ("utf16", format!("\u{feff}{accented}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("latin1", accented.chars().map(|character| character as u8).collect()),
        ("gzip", gzip(csv.as_bytes())),
        ("zstd", zstd::encode_all(csv.as_bytes(), 1).unwrap()),
        ("ndjson", table.to_ndjson().into()),
        ("objects", table.to_json().into()),
        ("arrays", format!("[[\"n\", \"t\"]{arrays}]").into()),
        ("bare-arrays", format!("[[1, \"t\"]{arrays}]").into()),
        ("by-column", json!({ "a": (0..300).collect::<Vec<_>>() }).to_string().into()),
        ("feather", arrow_file(&stream)),
        ("arrow", stream),
        ("parquet", table.to_parquet()),
        ("parquet-gzip", gzip(&table.to_parquet())),
    ];
    let server = Server::start();
    for (name, content) in forms {
        assert_pieces_equal_whole(&server, name, &content, 1000);
    }
}

#[test]
fn text_longer_than_the_window_loses_nothing_at_its_edges() {
    let server = Server::start();
    let note = |n: usize| if n < 9000 { "e".repeat(30) } else { "\u{e9}\u{20ac}".repeat(n % 20 + 1) };
    let csv = format!("n,t\r\n{}", lines(30_000, |n| format!("{},\"{}\r\n{n}\"\r\n", n % 7, note(n))));
    assert_pieces_equal_whole(&server, "csv", csv.as_bytes(), 200_000);
    let latin1: Vec<u8> = csv.replace('\u{20ac}', "").chars().map(|character| character as u8).collect();
    assert_pieces_equal_whole(&server, "latin1", &latin1, 200_000);
    let ndjson = lines(30_000, |n| format!("{}\r\n", json!({ "n": n % 7, "t": note(n) + "\\" })));
    assert_pieces_equal_whole(&server, "ndjson", ndjson.as_bytes(), 200_000);
}

#[test]
fn errors_name_the_place_in_the_input() {
    let cell = |n: usize| if n == 250 { "oops".to_owned() } else { n.to_string() };
    let csv = format!("Annual report\r\n\r\na,b\r\n{}", lines(300, |n| format!("{},\"x\r\ny\"\r\n", cell(n))));
    let ndjson = lines(300, |n| format!("{{\"a\": \"{}\"}}\n\n", cell(n)));
    let shell = Shell::new();
    let server = Server::start();
    for (name, content, place) in [("csv", csv, "line 504"), ("ndjson", ndjson, "row 251 (line 501)")] {
        for command in ["sketch".to_owned(), format!("push -d {name} --url {}", server.origin())] {
            let line = format!("{command} --batch-bytes 500");
            shell.pipe(content.as_bytes(), &line).exits(3, &[place, "oops", "--type \"a\"=text"]);
        }
    }
}

#[test]
fn an_input_that_is_cut_short_is_refused() {
    let table = generate::messy(2, 300);
    let forms = [table.to_arrow(), arrow_file(&table.to_arrow()), table.to_parquet(), gzip(table.to_csv().as_bytes())];
    for content in forms {
        for lost in [8, content.len() / 2] {
            Shell::new().pipe(&content[..content.len() - lost], "sketch --batch-bytes 1000").exits(3, &["cut short"]);
        }
    }
    let json = table.to_json();
    Shell::new()
        .pipe(json.trim_end_matches(']').as_bytes(), "sketch --batch-bytes 1000")
        .exits(3, &["end of the input"]);
}
