//! The libraries at work: a table is posted, and read back both directly and over HTTP.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;
use sketchd_engine::table::{Body, Format, ReadOptions, WriteOptions, Writer};
use sketchd_engine::{Brush, Condition, Count, Engine, ErrorKind, Options, Page, Sketch, SketchQuery};
use sketchd_server::{Config, serve};
use tokio::net::TcpListener;
use tokio::sync::oneshot;

async fn post_points(engine: &Engine) -> Sketch {
    let body = Body::open("x,y\n1,2\n1,2\n9,7\n".into(), None, None, &engine.options().limits).unwrap();
    let (dataset, receipt) = engine.post("points", &body, &ReadOptions::default(), None).unwrap();
    assert_eq!(receipt.rows, 3);
    dataset.absorbed(&receipt).await.unwrap()
}

#[tokio::test]
async fn a_posted_table_is_sketched_listed_and_brushed() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    let sketch = post_points(&engine).await;
    assert_eq!(sketch.ids(), [0, 2]);

    let table = sketch.picture(&SketchQuery::default()).unwrap().table;
    let mut writer = Writer::new(Format::Csv, table.schema(), WriteOptions::default()).unwrap();
    let csv = [writer.write(&table).unwrap(), writer.finish().unwrap()].concat();
    assert_eq!(String::from_utf8(csv).unwrap(), "_row,_count,_radius,x,y\n0,2,0.0,1,2\n2,1,0.0,9,7\n");

    let members = sketch.members(0, &Page::default()).unwrap();
    assert_eq!(members.map(|batch| batch.unwrap().num_rows()).sum::<usize>(), 2);

    let mut condition = Condition::default();
    condition.min = Some(json!(5));
    let mut brush = Brush::default();
    brush.conditions.insert("x".to_owned(), condition);
    assert_eq!(sketch.brush(&brush).unwrap().count, Count::Rows(1));

    assert_eq!(engine.dataset("absent").err().unwrap().kind, ErrorKind::DatasetNotFound);
}

#[tokio::test]
async fn an_engine_is_served_until_it_is_told_to_stop() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    post_points(&engine).await;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let (stop, stopped) = oneshot::channel();
    let server = tokio::spawn(serve(listener, engine, Config::default(), async { stopped.await.unwrap() }));

    let client = tokio::task::spawn_blocking(move || {
        let mut stream = TcpStream::connect(address).unwrap();
        write!(stream, "GET /v1/datasets/points HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n").unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        answer
    });
    let answer = client.await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 200") && answer.contains(r#""total_rows":3"#), "{answer}");

    stop.send(()).unwrap();
    server.await.unwrap().unwrap();
}
