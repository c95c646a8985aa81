//! The parts of Arrow that sketchd uses, under the paths of the `arrow` crate.
//!
//! The workspace depends on this crate by the name `arrow`. The real one would also build Arrow's arithmetic, string
//! and row crates, which sketchd never calls. The types are the same in both.
//!
//! This crate is a part of `sketchd-engine`, which is the library to program against. Its items may change in any
//! release.
#![doc(hidden)]

pub use arrow_array::temporal_conversions;
pub use arrow_buffer::buffer;
pub use arrow_ipc as ipc;

pub mod array {
    pub use arrow_array::builder::*;
    pub use arrow_array::cast::*;
    pub use arrow_array::iterator::*;
    pub use arrow_array::*;
    pub use arrow_data::transform::MutableArrayData;
    pub use arrow_data::{ArrayData, ArrayDataBuilder, BufferSpec, ByteView, layout};
    pub use arrow_ord::ord::{DynComparator, make_comparator};
}

pub mod compute {
    pub use arrow_cast::cast::*;
    pub use arrow_ord::sort::*;
    pub use arrow_select::concat::*;
    pub use arrow_select::filter::*;
    pub use arrow_select::interleave::*;
    pub use arrow_select::nullif::*;
    pub use arrow_select::take::*;

    pub mod kernels {
        pub use arrow_cast::parse as cast_utils;
    }
}

pub mod datatypes {
    pub use arrow_array::ArrowNativeTypeOp;
    pub use arrow_array::types::*;
    pub use arrow_buffer::{ArrowNativeType, ToByteSlice, i256};
    pub use arrow_schema::{
        DataType, Field, FieldRef, Fields, IntervalUnit, Metadata, Schema, SchemaRef, TimeUnit, UnionFields, UnionMode,
    };
}

pub mod error {
    pub use arrow_schema::ArrowError;
}

pub mod record_batch {
    pub use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
}

pub mod util {
    pub use arrow_cast::display;
}
