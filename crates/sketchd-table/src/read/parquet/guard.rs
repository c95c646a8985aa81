//! Checks the sizes that a Parquet file declares. The library allocates on their word, and a failed allocation or an
//! overflowed stack ends the process where a panic would not.

use std::io::{self, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::Page;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;

use super::damaged;
use super::thrift::{BINARY, BOOL, I32, I64, LIST, STRUCT, Thrift};
use crate::error::Error;
use crate::limits::{Budget, CELL_BYTES, Limits};

const MAX_SCHEMA_DEPTH: usize = 64;

/// More than the library keeps for any element of the footer's lists.
const FOOTER_ELEMENT_BYTES: u64 = 512;

const DELTA_LENGTH_BYTE_ARRAY: usize = 6;
const DELTA_BYTE_ARRAY: usize = 7;

/// Checks that the footer's lists are as long as they say, and that its schema is a tree of bounded depth.
pub fn check_footer(file: &[u8], limits: &Limits) -> Result<(), Error> {
    let footer = || {
        let (rest, len) = file.strip_suffix(super::MAGIC)?.split_last_chunk()?;
        rest.get(rest.len().checked_sub(u32::from_le_bytes(*len) as usize)?..)
    };
    let mut thrift = Thrift(footer().ok_or_else(|| damaged("it has no footer"))?);
    let mut leaves = 0;
    let mut row_groups = 0;
    let sound = thrift.fields(&[I32, LIST, I64, LIST, LIST, BINARY, LIST], |thrift, id| {
        match id {
            2 => leaves += count_leaves(thrift)?,
            4 => row_groups += Thrift(thrift.0).list()?.0,
            _ => {}
        }
        Some(id == 2)
    });
    sound.ok_or_else(|| damaged("its footer cannot be parsed"))?;
    limits.check_columns(leaves)?;
    limits.check_decoded((leaves.max(1) as u64).saturating_mul(row_groups as u64 * FOOTER_ELEMENT_BYTES))
}

fn count_leaves(thrift: &mut Thrift) -> Option<usize> {
    let (elements, _) = thrift.list()?;
    // How many children each open group has yet to show.
    let mut awaited = vec![1];
    let mut leaves = 0;
    for _ in 0..elements {
        let mut children = 0;
        thrift.fields(&[I32, I32, I32, BINARY, I32, I32, I32, I32, I32, STRUCT], |thrift, id| {
            if id == 5 {
                children = thrift.size()?;
            }
            Some(id == 5)
        })?;
        *awaited.last_mut()? -= 1;
        leaves += usize::from(children == 0);
        awaited.push(children);
        if awaited.len() > MAX_SCHEMA_DEPTH {
            return None;
        }
        while awaited.pop_if(|children| *children == 0).is_some() {}
    }
    awaited.is_empty().then_some(leaves)
}

/// Checks every page's declared and true size, and that all of them together are within the limit.
pub fn check_pages(file: &Bytes, metadata: &ParquetMetaData, limits: &Limits) -> Result<(), Error> {
    let inflated = Budget::new(limits);
    let decoded = Budget::new(limits);
    for group in metadata.row_groups() {
        let rows = usize::try_from(group.num_rows()).map_err(damaged)?;
        for chunk in group.columns().iter().filter(|_| rows > 0) {
            check_chunk(file, chunk, rows, &inflated, &decoded)?;
        }
    }
    Ok(())
}

fn check_chunk(
    file: &Bytes,
    chunk: &ColumnChunkMetaData,
    rows: usize,
    inflated: &Budget,
    decoded: &Budget,
) -> Result<(), Error> {
    let range = || {
        let start = usize::try_from(chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset())).ok()?;
        file.get(start..start.checked_add(usize::try_from(chunk.compressed_size()).ok()?)?)
    };
    let mut pages = Thrift(range().ok_or_else(|| damaged("a column lies outside the file"))?);
    let value_bytes = CELL_BYTES.max(chunk.column_descr().type_length().max(0) as u64);
    let mut values = 0;
    let mut has_delta_text = false;
    while !pages.0.is_empty() {
        let before = pages.0.len();
        let header = PageHeader::read(&mut pages).ok_or_else(|| damaged("a page header cannot be parsed"))?;
        let data = pages.take(header.compressed_bytes).ok_or_else(|| damaged("a page lies outside its column"))?;
        inflated.charge(header.inflated_bytes.max(before - pages.0.len()) as u64)?;
        if header.dictionary_values > header.inflated_bytes.max(data.len()).saturating_mul(8) {
            return Err(damaged("a dictionary has more values than bits"));
        }
        inflated.limits.check_decoded(header.dictionary_values as u64 * value_bytes)?;
        decoded.charge(header.values as u64 * value_bytes)?;
        let compressed = data.get(header.level_bytes..).unwrap_or_default();
        if inflates_past(chunk.compression(), compressed, header.inflated_bytes) {
            return Err(damaged("a page inflates past its declared size"));
        }
        values += header.values;
        has_delta_text |= matches!(header.encoding, DELTA_LENGTH_BYTE_ARRAY | DELTA_BYTE_ARRAY);
    }
    if values < rows || (values > rows && chunk.column_descr().max_rep_level() == 0) {
        return Err(damaged("a column's length is not that of its row group"));
    }
    if has_delta_text {
        for page in SerializedPageReader::new(Arc::new(file.clone()), chunk, rows, None).map_err(damaged)? {
            let repeated = repeated_bytes(&page.map_err(damaged)?, chunk.column_descr());
            decoded.charge(repeated.ok_or_else(|| damaged("a page's lengths cannot be parsed"))?)?;
        }
    }
    Ok(())
}

#[derive(Default)]
struct PageHeader {
    inflated_bytes: usize,
    compressed_bytes: usize,
    values: usize,
    dictionary_values: usize,
    encoding: usize,
    /// Bytes at the start that are never compressed.
    level_bytes: usize,
}

impl PageHeader {
    fn read(thrift: &mut Thrift) -> Option<Self> {
        let mut header = Self::default();
        thrift.fields(&[I32, I32, I32, I32, STRUCT, STRUCT, STRUCT, STRUCT], |thrift, id| {
            match id {
                2 => header.inflated_bytes = thrift.size()?,
                3 => header.compressed_bytes = thrift.size()?,
                5 => [header.values, header.encoding] = leading_sizes(thrift, &[I32, I32, I32, I32, STRUCT])?,
                7 => [header.dictionary_values] = leading_sizes(thrift, &[I32, I32, BOOL])?,
                8 => {
                    let [values, _, _, encoding, definitions, repetitions] =
                        leading_sizes(thrift, &[I32, I32, I32, I32, I32, I32, BOOL, STRUCT])?;
                    header.values = values;
                    header.encoding = encoding;
                    header.level_bytes = definitions + repetitions;
                }
                _ => return Some(false),
            }
            Some(true)
        })?;
        Some(header)
    }
}

/// The first `N` fields of a struct.
fn leading_sizes<const N: usize>(thrift: &mut Thrift, types: &[u8]) -> Option<[usize; N]> {
    let mut sizes = [0; N];
    thrift.fields(types, |thrift, id| {
        let Some(size) = usize::try_from(id - 1).ok().and_then(|at| sizes.get_mut(at)) else { return Some(false) };
        *size = thrift.size()?;
        Some(true)
    })?;
    Some(sizes)
}

/// The library reads these codecs to their end, and only then compares the size. Other damage is left for it to find.
fn inflates_past(codec: Compression, data: &[u8], declared: usize) -> bool {
    let decoder: Box<dyn Read> = match codec {
        Compression::GZIP(_) => Box::new(flate2::bufread::MultiGzDecoder::new(data)),
        Compression::BROTLI(_) => Box::new(brotli::Decompressor::new(data, 4096)),
        Compression::LZ4 => Box::new(lz4_flex::frame::FrameDecoder::new(data)),
        _ => return false,
    };
    io::copy(&mut decoder.take(declared as u64 + 1), &mut io::sink()).is_ok_and(|bytes| bytes > declared as u64)
}

/// How many bytes a page's strings copy from their predecessors, having checked the counts inside the page.
fn repeated_bytes(page: &Page, column: &ColumnDescriptor) -> Option<u64> {
    let mut data = Thrift(page.buffer());
    let values = page.num_values() as usize;
    match page {
        _ if !matches!(page.encoding(), Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY) => {
            return Some(0);
        }
        Page::DataPage { rep_level_encoding, def_level_encoding, .. } => {
            for (max_level, encoding) in
                [(column.max_rep_level(), rep_level_encoding), (column.max_def_level(), def_level_encoding)]
            {
                let len = match encoding {
                    _ if max_level == 0 => 0,
                    Encoding::RLE => u32::from_le_bytes(*data.take(4)?.first_chunk()?) as usize,
                    _ => (values * (max_level.ilog2() as usize + 1)).div_ceil(8),
                };
                data.take(len)?;
            }
        }
        Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
            data.take(*rep_levels_byte_len as usize + *def_levels_byte_len as usize)?;
        }
        Page::DictionaryPage { .. } => return None,
    }
    if data.0.is_empty() {
        return Some(0);
    }
    let lengths = sum_deltas(&mut data, values)?;
    if page.encoding() == Encoding::DELTA_BYTE_ARRAY { sum_deltas(&mut data, values).map(|_| lengths) } else { Some(0) }
}

/// Reads a `DELTA_BINARY_PACKED` run of at most `most` lengths, and returns their sum.
fn sum_deltas(data: &mut Thrift, most: usize) -> Option<u64> {
    let mut count = || usize::try_from(data.unsigned()?).ok();
    let per_block = count()?;
    let miniblocks = count()?;
    let values = count()?;
    let per_miniblock = per_block.checked_div(miniblocks).filter(|len| *len > 0 && len % 8 == 0)?;
    let mut value = data.signed()? as i32;
    if values > most || miniblocks > data.0.len().max(64) {
        return None;
    }
    let mut sum = if values > 0 { u64::try_from(value).ok()? } else { 0 };
    let mut left = values.saturating_sub(1);
    while left > 0 {
        let least = data.signed()? as i32;
        for width in data.take(miniblocks)?.iter().map(|width| usize::from(*width)) {
            if left == 0 {
                break;
            }
            let packed = data.take((per_miniblock / 8).checked_mul(width).filter(|_| width <= 32)?)?;
            for at in 0..per_miniblock.min(left) {
                let bit = |place: usize| {
                    u32::from(packed[(at * width + place) / 8] >> ((at * width + place) % 8) & 1) << place
                };
                value = value.wrapping_add(least).wrapping_add((0..width).map(bit).sum::<u32>() as i32);
                sum += u64::try_from(value).ok()?;
            }
            left = left.saturating_sub(per_miniblock);
        }
    }
    Some(sum)
}
