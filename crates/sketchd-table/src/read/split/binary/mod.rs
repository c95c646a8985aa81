//! Cuts Arrow and Parquet into Arrow streams, holding one decoded batch at a time.

mod compact;

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::iter;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatchOptions};
use arrow::buffer::Buffer;
use arrow::datatypes::Schema;
use arrow::ipc::writer::StreamWriter;
use arrow::ipc::{root_as_footer, root_as_message};
use arrow::record_batch::RecordBatch;
use arrow::util::display::array_value_to_string;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Type as PhysicalType;

use self::compact::compact;
use super::rows::Content;
use super::{Cut, Cutter, LIMITS, Opened, Source, SplitOptions, read_more, unreadable};
use crate::error::{Error, catch_decoder_panic};
use crate::options::ReadOptions;
use crate::read::columnar::overflow::{Overflows, can_overflow};
use crate::read::ipc::{Decoder, FILE_MAGIC};
use crate::read::parquet::{Footer, explain_failure, find_overflows, marked_batch};

/// A piece is filled in about this many steps, so it overshoots its size by no more than one of them.
const SLICES_PER_PIECE: usize = 8;

type Batches = Box<dyn Iterator<Item = Result<RecordBatch, Error>>>;

struct Binary {
    format: &'static str,
    batches: Batches,
    /// The rows of the current batch that are in no piece yet, and how many of them make a slice.
    rest: Option<(RecordBatch, usize)>,
    options: ReadOptions,
    piece_bytes: usize,
    overflows: Overflows,
    warnings: Vec<String>,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("Arrow", cause)
}

pub fn open_arrow_stream(source: Source, options: &SplitOptions) -> Result<Opened, Error> {
    let mut source = BufReader::new(source);
    let (schema, _) = read_message(&mut source)?.ok_or_else(|| damaged("it has no schema"))?;
    let decoder = catch_decoder_panic("Arrow", || {
        Decoder::new(root_as_message(&schema).map_err(damaged)?.header_as_schema(), &LIMITS)
    })?;
    let messages = iter::from_fn(move || match read_message(&mut source) {
        Ok(None) => (&mut source).bytes().find_map(|byte| match byte {
            Ok(0) => None,
            Ok(_) => Some(Err(damaged("more bytes follow the end of the stream"))),
            Err(cause) => Some(Err(unreadable(cause))),
        }),
        message => message.transpose(),
    });
    open("Arrow", decode(decoder, messages), Overflows::default(), Vec::new(), options)
}

pub fn open_arrow_file(mut file: File, options: &SplitOptions) -> Result<Opened, Error> {
    let trailer_bytes = 4 + FILE_MAGIC.len();
    let mut from_end = |back: usize, count: usize| {
        file.seek(SeekFrom::End(-(back as i64))).map_err(|_| damaged("it has no footer"))?;
        read_exactly(&mut file, count)
    };
    let trailer = from_end(trailer_bytes, trailer_bytes)?;
    let footer_bytes = length(trailer.strip_suffix(FILE_MAGIC).ok_or_else(|| damaged("it has no footer"))?);
    let footer = from_end(trailer_bytes + footer_bytes, footer_bytes)?;
    let footer = root_as_footer(&footer).map_err(damaged)?;
    let offsets: Vec<_> =
        footer.dictionaries().iter().chain(&footer.recordBatches()).flatten().map(|block| block.offset()).collect();
    let batches = || {
        let decoder = Decoder::new(footer.schema(), &LIMITS)?;
        let mut file = file.try_clone().map_err(unreadable)?;
        let messages = offsets.clone().into_iter().map(move |offset| {
            file.seek(SeekFrom::Start(u64::try_from(offset).map_err(damaged)?)).map_err(damaged)?;
            read_message(&mut file)?.ok_or_else(|| damaged("a block is empty"))
        });
        Ok::<_, Error>((Arc::clone(decoder.schema()), decode(decoder, messages)))
    };
    let (overflows, batches) = catch_decoder_panic("Arrow", || {
        let (schema, ahead) = batches()?;
        Ok((search_batches(&schema, ahead), batches()?.1))
    })?;
    open("Arrow", batches, overflows, Vec::new(), options)
}

/// Damage ends the search, and is reported when the cutter comes to it.
fn search_batches(schema: &Schema, batches: Batches) -> Overflows {
    let mut overflows = Overflows::default();
    if schema.fields().iter().any(|field| can_overflow(field)) {
        for batch in batches.map_while(Result::ok) {
            for (position, field) in schema.fields().iter().enumerate() {
                overflows.search(position, field, batch.column(position));
            }
        }
    }
    overflows
}

pub fn open_parquet(file: File, options: &SplitOptions) -> Result<Opened, Error> {
    let opened = catch_decoder_panic("Parquet", || {
        let footer = Footer::load(&file)?;
        let metadata = footer.typed.clone();
        LIMITS.check_columns(metadata.schema().fields().len())?;
        let leaves = metadata.parquet_schema().columns();
        let has_int96 = leaves.iter().any(|leaf| leaf.physical_type() == PhysicalType::INT96);
        let warning =
            has_int96.then(|| "The INT96 timestamps keep microseconds, and lose any finer digits.".to_owned());

        let groups = metadata.metadata().row_groups().iter();
        let stored = groups.map(|group| group.total_byte_size().max(0) / group.num_rows().max(1)).max().unwrap_or(0);
        let row_bytes = (stored as usize).max(8 * leaves.len()).max(1);
        let batch_rows = (options.piece_bytes / SLICES_PER_PIECE / row_bytes).clamp(64, 65_536);
        let overflows = find_overflows(&file, &footer, batch_rows)?;
        let uncorrected_row = footer.is_corrected.then(|| uncorrected_first_row(&file)).flatten();

        let reader =
            ParquetRecordBatchReaderBuilder::new_with_metadata(file.try_clone().map_err(unreadable)?, metadata)
                .with_batch_size(batch_rows);
        let reader = reader.build().map_err(|cause| Error::damaged("Parquet", cause))?;
        let batches = reader.map(move |batch| {
            let batch = batch.map_err(|cause| Error::damaged("Parquet", cause))?;
            marked_batch(&footer.marked, batch.columns().to_vec(), batch.num_rows())
        });
        let (cutter, first_row) =
            open("Parquet", Box::new(batches), overflows, warning.into_iter().collect(), options)?;
        Ok((cutter, uncorrected_row.unwrap_or(first_row)))
    });
    opened.map_err(|error| explain_failure(&file, error))
}

/// Servers know a pushed file by its first row as the library alone reads it. Under any other spelling, a file that
/// they have would be stored again.
fn uncorrected_first_row(file: &File) -> Option<Vec<u8>> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(file.try_clone().ok()?).ok()?;
    Some(first_row(&reader.with_batch_size(1).build().ok()?.next()?.ok()?))
}

fn first_row(batch: &RecordBatch) -> Vec<u8> {
    let cells = batch.schema_ref().fields().iter().zip(batch.columns());
    let cells = cells.map(|(field, column)| (field.name(), array_value_to_string(column, 0).unwrap_or_default()));
    cells.flat_map(|(name, value)| [name.clone(), value]).collect::<Vec<_>>().join("\0").into_bytes()
}

/// A message's header and body, or `None` at the end-of-stream marker.
fn read_message(source: &mut impl Read) -> Result<Option<(Vec<u8>, Buffer)>, Error> {
    let mut prefix = read_exactly(source, 4)?;
    if prefix == [0xFF; 4] {
        prefix = read_exactly(source, 4)?;
    }
    if length(&prefix) == 0 {
        return Ok(None);
    }
    let header = read_exactly(source, length(&prefix))?;
    let body_bytes = usize::try_from(root_as_message(&header).map_err(damaged)?.bodyLength()).map_err(damaged)?;
    LIMITS.check_decoded(body_bytes as u64)?;
    Ok(Some((header, read_exactly(source, body_bytes)?.into())))
}

/// Memory is taken as the bytes arrive, so a forged length costs nothing.
fn read_exactly(source: &mut impl Read, count: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    if read_more(source, &mut bytes, count)? < count { Err(damaged("it ends too early")) } else { Ok(bytes) }
}

fn length(little_endian: &[u8]) -> usize {
    little_endian.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
}

fn decode(
    mut decoder: Decoder<'static>,
    messages: impl Iterator<Item = Result<(Vec<u8>, Buffer), Error>> + 'static,
) -> Batches {
    let mut decode = move |(header, body): (Vec<u8>, Buffer)| {
        decoder.decode(root_as_message(&header).map_err(damaged)?, &body)?;
        Ok(decoder.release())
    };
    Box::new(messages.filter_map(move |message| message.and_then(&mut decode).transpose()).fuse())
}

fn open(
    format: &'static str,
    batches: Batches,
    overflows: Overflows,
    warnings: Vec<String>,
    split: &SplitOptions,
) -> Result<Opened, Error> {
    let options = split.read.clone();
    let piece_bytes = split.piece_bytes;
    let mut binary = Binary { format, batches, rest: None, options, piece_bytes, overflows, warnings };
    let first_row = catch_decoder_panic(format, || {
        binary.rest = binary.next_batch()?;
        Ok(binary.rest.as_ref().map(|(batch, _)| first_row(batch)).unwrap_or_default())
    })?;
    Ok((Box::new(binary), first_row))
}

/// The batch without the bytes of rows that it was sliced from.
fn compacted(batch: &RecordBatch) -> Result<RecordBatch, Error> {
    let columns = batch.columns().iter().map(compact).collect::<Result<_, _>>().map_err(damaged)?;
    let shape = RecordBatchOptions::new().with_match_field_names(false).with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(batch.schema(), columns, &shape).map_err(damaged)
}

/// An Arrow stream of these slices.
pub fn stream(schema: &Schema, slices: impl Iterator<Item = RecordBatch>) -> Result<Vec<u8>, Error> {
    let mut writer = StreamWriter::try_new(Vec::new(), schema).map_err(damaged)?;
    for slice in slices {
        writer.write(&compacted(&slice)?).map_err(damaged)?;
    }
    writer.into_inner().map_err(damaged)
}

impl Binary {
    fn next_batch(&mut self) -> Result<Option<(RecordBatch, usize)>, Error> {
        let batch = self.batches.find(|batch| batch.as_ref().map_or(true, |batch| batch.num_rows() > 0)).transpose()?;
        Ok(batch.map(|batch| {
            let size = |column: &ArrayRef| column.to_data().get_slice_memory_size().unwrap_or(0);
            let row_bytes = batch.columns().iter().map(size).sum::<usize>() / batch.num_rows();
            let rows = self.piece_bytes / SLICES_PER_PIECE / row_bytes.max(8 * batch.num_columns()).max(1);
            (batch, rows.max(1))
        }))
    }

    fn next_slice(&mut self) -> Result<Option<RecordBatch>, Error> {
        let Some((batch, rows)) = self.rest.take().map_or_else(|| self.next_batch(), |rest| Ok(Some(rest)))? else {
            return Ok(None);
        };
        let taken = rows.min(batch.num_rows());
        self.rest = (taken < batch.num_rows()).then(|| (batch.slice(taken, batch.num_rows() - taken), rows));
        compacted(&batch.slice(0, taken)).map(Some)
    }

    fn fill_piece(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let Some(first) = self.next_slice()? else { return Ok(None) };
        let schema = self.overflows.write_to(first.schema_ref());
        let mut writer = StreamWriter::try_new(Vec::new(), &schema).map_err(damaged)?;
        // Rows count at what the reader charges for them, since columns of nulls or bits take next to no bytes.
        let mut next = Some(first);
        let mut charged = 0;
        while let Some(slice) = next {
            writer.write(&slice).map_err(damaged)?;
            charged += 8 * slice.num_rows() * slice.num_columns().max(1);
            next = if writer.get_ref().len().max(charged) < self.piece_bytes { self.next_slice()? } else { None };
        }
        writer.into_inner().map(Some).map_err(damaged)
    }
}

impl Cutter for Binary {
    fn divide(&mut self, _: u64) -> Result<Option<(Content, ReadOptions)>, Error> {
        let batches: Vec<RecordBatch> =
            catch_decoder_panic(self.format, || iter::from_fn(|| self.next_slice().transpose()).collect())?;
        let schema = batches.first().map(|first| self.overflows.write_to(first.schema_ref()));
        Ok(schema.map(|schema| (Content::Typed { schema: schema.into(), batches }, self.options.clone())))
    }

    fn cut(&mut self) -> Result<Option<Cut>, Error> {
        Ok(catch_decoder_panic(self.format, || self.fill_piece())?.map(|bytes| Cut {
            bytes: bytes.into(),
            options: self.options.clone(),
            line_offset: 0,
            warnings: std::mem::take(&mut self.warnings),
        }))
    }
}
