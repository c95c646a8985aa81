//! `sketchd_engine::arrow` is the whole `arrow` crate, including the parts that sketchd has no use for.

#[expect(unused_imports, reason = "to name them is the check")]
use sketchd_engine::arrow::{
    ARROW_VERSION, alloc, array, buffer,
    compute::kernels::{
        aggregate, arithmetic, arity, bitwise, boolean, cast, cast_utils, cmp, coalesce, comparison, concat,
        concat_elements, filter, interleave, length, nullif, numeric, partition, rank, regexp, sort, substring, take,
        temporal, union_extract, window, zip,
    },
    datatypes, downcast_dictionary_array, downcast_primitive_array, error, ipc, record_batch, row,
    temporal_conversions, tensor,
    util::{bit_chunk_iterator, bit_iterator, bit_mask, bit_util, display, string_writer},
};

#[test]
fn arrows_kernels_can_be_called() {
    let values = array::Int64Array::from(vec![1, 2, 3]);
    let doubled = numeric::add(&values, &values).unwrap();
    assert_eq!(sketchd_engine::arrow::compute::sum(&array::Int64Array::from(doubled.to_data())), Some(12));
}

#[test]
fn arrow_knows_time_zones_by_name() {
    assert!("Europe/Zurich".parse::<array::timezone::Tz>().is_ok());
}
