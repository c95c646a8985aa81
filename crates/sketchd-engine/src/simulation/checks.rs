//! What must hold of the sketches and the files.

use std::collections::BTreeSet;

use arrow::array::AsArray;
use arrow::compute::concat_batches;
use arrow::datatypes::Int64Type;
use sketchd_core::oracle;
use sketchd_store::simulated::Memory;

use crate::fit::Encoder;
use crate::{Engine, Page};

/// The newest version has the kept rows up to some number, each with the exemplar that the paper's loop gives it.
pub fn assert_sketch_is_algorithm_one(engine: &Engine, name: &str) {
    let dataset = engine.dataset(name).unwrap();
    let (head, snapshot) = (dataset.storage().head(), dataset.versions().latest().unwrap());
    let mut source = dataset.storage().source(&head).over(snapshot.rows());
    source.schema = snapshot.schema();
    let (mut rows, mut batches) = (Vec::new(), Vec::new());
    for block in source.blocks(&source.all_columns()) {
        let (ids, batch) = block.unwrap();
        rows.extend((0..batch.num_rows()).map(|at| ids.get(at).0 as i64));
        batches.push(batch);
    }
    let (encoder, fit) = (Encoder::new(&snapshot.record), &snapshot.record.fit);
    let points = encoder.points(&concat_batches(&source.schema, &batches).unwrap()).unwrap();
    let exemplars = oracle::leader(&encoder.metric, &points, fit.radius, fit.assignment.into_core());
    let expected: Vec<_> = rows.iter().zip(exemplars).map(|(&row, exemplar)| (row, rows[exemplar])).collect();

    let mut found = Vec::new();
    for batch in engine.sketch(name, None).unwrap().assignments(&Page::default()).unwrap().map(Result::unwrap) {
        let [rows, exemplars] = ["_row", "_exemplar"].map(|it| batch[it].as_primitive::<Int64Type>().values().to_vec());
        found.extend(rows.into_iter().zip(exemplars));
    }
    assert_eq!(found, expected, "{name}");
    for ball in &snapshot.balls {
        assert_eq!(
            ball.rows as usize,
            found.iter().filter(|(_, exemplar)| *exemplar as u64 == ball.exemplar.0).count()
        );
    }
}

pub fn assert_no_file_holds(disk: &Memory, marks: &BTreeSet<u64>) {
    for file in disk.files() {
        let bytes = disk.get(&file);
        let is_mark = |bytes: &[u8]| marks.contains(&u64::from_le_bytes(bytes.try_into().unwrap()));
        assert!(!bytes.windows(8).any(is_mark), "{file:?} holds a value of a row that is gone");
    }
}
