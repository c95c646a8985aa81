//! Cuts Arrow and Parquet into Arrow streams, holding one decoded batch at a time.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::iter;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatchOptions};
use arrow::buffer::Buffer;
use arrow::datatypes::{DataType, Schema};
use arrow::ipc::writer::StreamWriter;
use arrow::ipc::{root_as_footer, root_as_message};
use arrow::record_batch::RecordBatch;
use arrow::util::display::array_value_to_string;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Type as PhysicalType;

use super::{Cut, Cutter, LIMITS, Opened, Source, SplitOptions, read_more, unreadable};
use crate::error::{Error, catch_decoder_panic};
use crate::options::ReadOptions;
use crate::read::ipc::{Decoder, FILE_MAGIC};
use crate::read::parquet::safe_field;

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
    open("Arrow", decode(decoder, messages), Vec::new(), options)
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
    let decoder = catch_decoder_panic("Arrow", || Decoder::new(footer.schema(), &LIMITS))?;
    let offsets: Vec<_> =
        footer.dictionaries().iter().chain(&footer.recordBatches()).flatten().map(|block| block.offset()).collect();
    let messages = offsets.into_iter().map(move |offset| {
        file.seek(SeekFrom::Start(u64::try_from(offset).map_err(damaged)?)).map_err(damaged)?;
        read_message(&mut file)?.ok_or_else(|| damaged("a block is empty"))
    });
    open("Arrow", decode(decoder, messages), Vec::new(), options)
}

pub fn open_parquet(file: File, options: &SplitOptions) -> Result<Opened, Error> {
    let damaged = |cause| Error::damaged("Parquet", cause);
    let (reader, has_int96) = catch_decoder_panic("Parquet", || {
        let inferred = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()).map_err(damaged)?;
        LIMITS.check_columns(inferred.schema().fields().len())?;
        let leaves = inferred.parquet_schema().columns();
        let mut physical = leaves.iter().map(|leaf| leaf.physical_type());
        let has_int96 = physical.clone().any(|kind| kind == PhysicalType::INT96);
        let fields: Vec<_> = inferred.schema().fields().iter().map(|field| safe_field(field, &mut physical)).collect();
        let schema = Arc::new(Schema::new_with_metadata(fields, inferred.schema().metadata().clone()));
        let typed = ArrowReaderOptions::new().with_schema(schema);
        let metadata = ArrowReaderMetadata::try_new(Arc::clone(inferred.metadata()), typed).map_err(damaged)?;

        let groups = metadata.metadata().row_groups().iter();
        let stored = groups.map(|group| group.total_byte_size().max(0) / group.num_rows().max(1)).max().unwrap_or(0);
        let row_bytes = (stored as usize).max(8 * leaves.len()).max(1);
        let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata)
            .with_batch_size((options.piece_bytes / SLICES_PER_PIECE / row_bytes).clamp(64, 65_536));
        Ok((reader.build().map_err(damaged)?, has_int96))
    })?;
    let batches = reader.map(|batch| batch.map_err(|cause| Error::damaged("Parquet", cause)));
    let warning = has_int96.then(|| "The INT96 timestamps keep microseconds, and lose any finer digits.".to_owned());
    open("Parquet", Box::new(batches), warning.into_iter().collect(), options)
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

fn open(format: &'static str, batches: Batches, warnings: Vec<String>, split: &SplitOptions) -> Result<Opened, Error> {
    let options = split.read.clone();
    let piece_bytes = split.piece_bytes;
    let mut binary = Binary { format, batches, rest: None, options, piece_bytes, warnings };
    let first_row = catch_decoder_panic(format, || {
        binary.rest = binary.next_batch()?;
        let Some((batch, _)) = &binary.rest else { return Ok(String::new()) };
        let cells = batch.schema_ref().fields().iter().zip(batch.columns());
        let cells = cells.map(|(field, column)| (field.name(), array_value_to_string(column, 0).unwrap_or_default()));
        Ok(cells.flat_map(|(name, value)| [name.clone(), value]).collect::<Vec<_>>().join("\0"))
    })?;
    Ok((Box::new(binary), first_row.into_bytes()))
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
        let columns = batch.columns().iter().map(|column| compact(column.slice(0, taken))).collect();
        let shape = RecordBatchOptions::new().with_row_count(Some(taken));
        RecordBatch::try_new_with_options(batch.schema(), columns, &shape).map(Some).map_err(damaged)
    }

    fn fill_piece(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let Some(first) = self.next_slice()? else { return Ok(None) };
        let mut writer = StreamWriter::try_new(Vec::new(), first.schema_ref()).map_err(damaged)?;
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

/// A slice of views would otherwise be written with the strings of all the other rows.
fn compact(column: ArrayRef) -> ArrayRef {
    match column.data_type() {
        DataType::Utf8View => Arc::new(column.as_string_view().gc()),
        DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
        _ => column,
    }
}

impl Cutter for Binary {
    fn cut(&mut self) -> Result<Option<Cut>, Error> {
        Ok(catch_decoder_panic(self.format, || self.fill_piece())?.map(|bytes| Cut {
            bytes: bytes.into(),
            options: self.options.clone(),
            line_offset: 0,
            warnings: std::mem::take(&mut self.warnings),
        }))
    }
}
