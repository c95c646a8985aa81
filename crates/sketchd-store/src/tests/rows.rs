//! Scans and takes, compared with the batches that went in.

use arrow::array::*;
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::compute::take_record_batch;
use arrow::datatypes::{Field, Schema};
use fastrand::Rng;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use sketchd_table::conform;

use super::*;

/// A column of each stored type, with about one value in `gaps` missing.
fn every_type(rng: &mut Rng, rows: usize, gaps: u32) -> RecordBatch {
    let mut values = |rows| (0..rows).map(|_| (rng.u32(..gaps) > 0).then(|| rng.i64(0..1 << 40))).collect::<Vec<_>>();
    let text = |value: i64| value.to_string().repeat(if value % 50 == 0 { 900 } else { value as usize % 3 });
    let mut list = |items: &dyn Fn(Vec<Option<i64>>) -> ArrayRef| -> ArrayRef {
        let lengths = values(rows);
        let offsets = OffsetBuffer::from_lengths(lengths.iter().map(|length| length.unwrap_or(0) as usize % 4));
        let items = items(values(offsets[rows] as usize));
        let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        Arc::new(ListArray::new(item, offsets, items, Some(lengths.iter().map(Option::is_some).collect())))
    };
    let texts = |values: Vec<Option<i64>>| -> ArrayRef {
        Arc::new(values.into_iter().map(|value| value.map(text)).collect::<StringArray>())
    };
    let lists =
        [list(&|items| Arc::new(Int64Array::from(items))), list(&|items| Arc::new(NullArray::new(items.len())))];
    let members = vec![Arc::new(Int64Array::from_iter_values(0..rows as i64)) as _, list(&texts), texts(values(rows))];
    let (fields, members, _) = StructArray::from(table(members)).into_parts();
    let present: NullBuffer = values(rows).iter().map(Option::is_some).collect();
    let mut columns: Vec<ArrayRef> = vec![
        Arc::new(Int64Array::from(values(rows))),
        Arc::new(values(rows).iter().map(|at| at.map(|n| (n % 9) as f64 / (n % 7) as f64)).collect::<Float64Array>()),
        texts(values(rows)),
        Arc::new(values(rows).iter().map(|at| at.map(|n| n % 2 == 0)).collect::<BooleanArray>()),
        Arc::new(values(rows).iter().map(|at| at.map(|n| n as i32)).collect::<Date32Array>()),
        Arc::new(TimestampMicrosecondArray::from(values(rows))),
        Arc::new(TimestampMicrosecondArray::from(values(rows)).with_timezone("Europe/Oslo")),
        Arc::new(values(rows).iter().map(|at| at.map(i64::to_le_bytes)).collect::<BinaryArray>()),
        Arc::new(Time64NanosecondArray::from(values(rows))),
        Arc::new(DurationMicrosecondArray::from(values(rows))),
        Arc::new(NullArray::new(rows)),
        Arc::new(StructArray::new(fields, members, Some(present))),
    ];
    columns.extend(lists);
    table(columns)
}

fn assert_reads(log: &Log, expected: &RecordBatch, rng: &mut Rng) {
    let schema = expected.schema();
    let rows = expected.num_rows();
    assert!(read_all(log, &schema).unwrap() == *expected);
    for one_in in [1, 2, 10, 100, 700, 700] {
        let mut columns: Vec<_> = (0..expected.num_columns()).filter(|_| rng.u8(..4) > 0).collect();
        columns.push(rng.usize(..expected.num_columns()));
        rng.shuffle(&mut columns);
        let expected = expected.project(&columns).unwrap();

        let chosen: Vec<_> = (0..rows as u64).filter(|_| rng.u32(..one_in) == 0).collect();
        let taken = take_record_batch(&expected, &UInt64Array::from(chosen.clone())).unwrap();
        assert!(log.take(&chosen, &schema, &columns).unwrap() == taken, "one row in {one_in}");

        let start = rng.usize(..rows);
        let count = rng.usize(..=rows - start);
        let blocks: Vec<_> = log.scan(start as u64..(start + count) as u64, &schema, &columns).flatten().collect();
        assert!(concat_batches(&expected.schema(), &blocks).unwrap() == expected.slice(start, count));
    }
}

#[test]
fn every_type_reads_back_from_the_cache_the_log_and_segments() {
    for gaps in [2, 1500, u32::MAX] {
        let memory = Memory::default();
        let mut rng = Rng::with_seed(gaps.into());
        let expected = every_type(&mut rng, 3000, gaps);
        let log = open(&memory).create("a", &[]).unwrap();
        for (start, rows) in [(0, 1), (1, 1100), (1101, 0), (1101, 3), (1104, 1500), (2604, 396)] {
            log.append(&[rows_only(expected.slice(start, rows))]).unwrap();
            if start == 1 || start == 1104 {
                log.seal().unwrap();
            }
        }
        assert_reads(&log, &expected, &mut rng);
        assert_reads(&open(&memory).load("a").unwrap(), &expected, &mut rng);

        let file = bytes::Bytes::from(memory.get(&files(&memory, ".parquet")[0]));
        let mut plain = ParquetRecordBatchReaderBuilder::try_new(file).unwrap().with_batch_size(3000).build().unwrap();
        assert!(plain.next().unwrap().unwrap() == expected.slice(0, 1101));
    }
}

#[test]
fn a_handle_that_is_ahead_reads_unwritten_rows_and_no_other_does() {
    let mut rng = Rng::with_seed(1);
    let expected = every_type(&mut rng, 3000, 5);
    let log = open(&Memory::default()).create("a", &[]).unwrap();
    log.append(&[rows_only(expected.slice(0, 1000))]).unwrap();
    log.seal().unwrap();
    log.append(&[rows_only(expected.slice(1000, 500))]).unwrap();
    let entries = [rows_only(expected.slice(1500, 700)), rows_only(expected.slice(2200, 800))];
    let ahead = log.ahead(&entries);
    assert_reads(&ahead, &expected, &mut rng);
    assert_reads(&log, &expected.slice(0, 1500), &mut rng);
    log.append(&entries).unwrap();
    log.seal().unwrap();
    assert_reads(&ahead, &expected, &mut rng);
}

#[test]
fn only_a_widened_column_starts_a_new_segment() {
    let integers = || Arc::new(Int64Array::from(vec![1, 2])) as ArrayRef;
    let floats = || Arc::new(Float64Array::from(vec![0.5, 3.0])) as ArrayRef;
    let text = || Arc::new(StringArray::from(vec!["x", "y"])) as ArrayRef;
    let batches = [
        table(vec![integers(), Arc::new(NullArray::new(2))]),
        table(vec![integers(), text(), integers()]),
        table(vec![floats(), text(), integers()]),
        table(vec![floats(), text(), text(), floats()]),
    ];
    let memory = Memory::default();
    let log = open(&memory).create("a", &batches.clone().map(rows_only)).unwrap();
    for sealed in [false, true] {
        if sealed {
            log.seal().unwrap();
        }
        for (at, schema) in batches.iter().map(RecordBatch::schema).enumerate() {
            let expected: Vec<_> = batches[..=at].iter().map(|batch| conform(batch, &schema).unwrap()).collect();
            let columns: Vec<_> = (0..schema.fields().len()).collect();
            let blocks: Vec<_> = log.scan(0..2 * (at as u64 + 1), &schema, &columns).flatten().collect();
            assert_eq!(blocks, [concat_batches(&schema, &expected).unwrap()]);
        }
    }
    let starts: Vec<u64> = files(&memory, ".parquet")
        .iter()
        .map(|at| at.file_stem().unwrap().to_str().unwrap().parse().unwrap())
        .collect();
    assert_eq!(starts, [0, 4, 6]);
}

#[test]
fn a_long_table_comes_in_blocks_and_a_few_rows_cost_a_few_pages() {
    const ROWS: i64 = 150_000;
    let sparse: Int64Array = (0..ROWS).map(|n| (n % 5 > 0).then_some(n)).collect();
    let expected = table(vec![Arc::new(Int64Array::from_iter_values(0..ROWS)), Arc::new(sparse)]);
    let memory = Memory::default();
    let schema = expected.schema();
    let mut group: Vec<_> = (0..100).map(|at| rows_only(expected.slice(at * 3, 3))).collect();
    group.push(rows_only(expected.slice(300, ROWS as usize - 300)));
    let log = open(&memory).create("a", &group).unwrap();
    let sizes =
        |columns| log.scan(0..ROWS as u64, &schema, columns).map(|at| at.unwrap().num_rows()).collect::<Vec<_>>();
    assert_eq!(sizes(&[0, 1]), [65_836, 65_536, 18_628]);
    log.seal().unwrap();
    assert_eq!(sizes(&[]), [65_536, 65_536, 18_928]);

    let before = memory.bytes_read();
    let log = open(&memory).load("a").unwrap();
    assert!(memory.bytes_read() - before < 2000, "a restart must not read segments");
    assert_reads(&log, &expected, &mut Rng::with_seed(1));
    let before = memory.bytes_read();
    log.take(&[7, 65_835, 149_999], &schema, &[0, 1]).unwrap();
    assert!(memory.bytes_read() - before < 16 << 10);
}

#[test]
fn odd_requests_are_answered_or_refused_without_damage() {
    let log = open(&Memory::default()).create("a", &[entry(0)]).unwrap();
    let values =
        |rows| log.take(rows, &schema(), &[0]).map(|at| at.column(0).as_primitive::<Int64Type>().values().to_vec());
    assert_eq!(values(&[4, 1, 1]).unwrap(), [4, 1, 1]);
    assert_eq!(values(&[]).unwrap(), [0; 0]);
    assert_eq!(log.take(&[0, 3], &schema(), &[]).unwrap().num_rows(), 2);
    assert!(values(&[5]).is_err() && values(&[u64::MAX]).is_err() && log.take(&[0], &schema(), &[2]).is_err());
    assert_eq!(log.scan(0..6, &schema(), &[0]).map(|block| block.is_err()).collect::<Vec<_>>(), [true]);
    assert_eq!(log.damage(), None);
}

#[test]
fn rows_without_columns_are_still_counted() {
    let options = RecordBatchOptions::new().with_row_count(Some(3));
    let bare = RecordBatch::try_new_with_options(Arc::new(Schema::empty()), vec![], &options).unwrap();
    let memory = Memory::default();
    open(&memory).create("a", &[rows_only(bare.clone())]).unwrap();
    let log = open(&memory).load("a").unwrap();
    log.seal().unwrap();
    assert_eq!(read_all(&log, &schema()).unwrap(), conform(&bare, &schema()).unwrap());
}

#[test]
fn a_read_that_loses_its_journal_to_a_seal_finds_the_segment() {
    for operation in 0..3 {
        let memory = Memory::default();
        open(&memory).create("a", &[entry(1), entry(2)]).unwrap();
        let log = Arc::new(open(&memory).load("a").unwrap());
        let sealer = Arc::clone(&log);
        memory.before(operation, move || sealer.seal().unwrap());
        assert_eq!(entries(&log), [1, 2]);
        assert_eq!((files(&memory, ".parquet").len(), log.damage()), (1, None));
    }
}

#[test]
fn a_journal_that_the_cache_cannot_hold_is_sealed_once_it_has_been_read_many_times() {
    let log = Store::open_on(root(&Memory::default()), Options { cache_bytes: 0, ..Options::default() }).unwrap();
    let log = log.create("a", &[rows_only(numbered(0..60_000))]).unwrap();
    let reads = (0..100).take_while(|_| !log.needs_sealing()).map(|_| log.take(&[7], &schema(), &[0]).unwrap());
    assert!((10..30).contains(&reads.count()));
    log.seal().unwrap();
    assert!(!log.needs_sealing());
}
