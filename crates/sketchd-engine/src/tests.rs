//! What cannot be seen over HTTP.

use std::error::Error;
use std::time::Duration;

use crate::table::{Body, ReadOptions};
use crate::{Brush, Engine, ErrorKind, Options, SketchQuery};

#[tokio::test]
async fn an_idle_dataset_is_put_away_unless_a_version_would_be_lost() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    let body = Body::open("x,y\n1,2\n1,2\n9,7\n".into(), None, None, &engine.options().limits).unwrap();
    for name in ["plain", "zoomed"] {
        let (dataset, receipt) = engine.post(name, &body, &ReadOptions::default(), None).unwrap();
        dataset.absorbed(&receipt).await.unwrap();
    }
    let read = |name, version| engine.sketch(name, version).unwrap().picture(&SketchQuery::default()).unwrap().table;
    let version = engine.sketch("plain", None).unwrap().version().to_owned();
    let before = read("plain", Some(&version));
    let zoom = engine.sketch("zoomed", None).unwrap().zoom(&Brush::default()).unwrap().version().to_owned();

    let in_memory = || engine.progress().into_iter().map(|progress| progress.name).collect::<Vec<_>>();
    // An absorber holds its dataset for a moment after its last batch.
    for _ in 0..600 {
        engine.put_idle_datasets_away();
        if in_memory().len() < 2 {
            break;
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    assert_eq!(in_memory(), ["zoomed"]);
    assert_eq!(read("plain", Some(&version)), before);
    assert_eq!(read("zoomed", Some(&zoom)), before);
}

#[tokio::test]
async fn a_replaced_fit_is_kept_until_it_has_gone_unused_for_too_long() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    let Options { clock, keep_versions_for, limits, .. } = engine.options();
    let body = Body::open("x\n1\n9\n".into(), None, None, limits).unwrap();
    let (dataset, receipt) = engine.post("points", &body, &ReadOptions::default(), None).unwrap();
    let old = dataset.absorbed(&receipt).await.unwrap().version().to_owned();
    dataset.absorbed(&dataset.refit().unwrap()).await.unwrap();

    // Each use starts the time afresh.
    for _ in 0..3 {
        clock.advance(*keep_versions_for / 2);
        assert_eq!(engine.sketch("points", Some(&old)).unwrap().version(), old);
    }
    clock.advance(*keep_versions_for);
    assert_eq!(engine.sketch("points", Some(&old)).err().unwrap().kind, ErrorKind::VersionExpired);
}

#[test]
fn an_error_keeps_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let _holder = Engine::open(folder.path(), Options::default()).unwrap();
    let error = Engine::open(folder.path(), Options::default()).err().unwrap();
    let cause = error.source().unwrap().downcast_ref::<sketchd_store::Error>();
    assert!(matches!(cause, Some(sketchd_store::Error::Locked { .. })));
}
