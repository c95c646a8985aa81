//! A window that slides over a text, decoding it to UTF-8 and counting its lines.

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use super::{Source, read_more};
use crate::error::{Error, Place};
use crate::read::csv::next_line;
use crate::read::encoding::{is_binary, is_mostly_utf8, not_a_table, unmarked_utf16};

const CHUNK_BYTES: usize = 256 << 10;

/// Detection looks at about a hundred rows, after any titles.
const SAMPLE_LINES: u64 = 256;
const MAX_SAMPLE_BYTES: usize = 32 << 20;

pub struct Text {
    source: Source,
    /// `None` while all has been ASCII, which reads the same in UTF-8 and Windows-1252.
    decoder: Option<Decoder>,
    buffer: String,
    /// Where the window begins in the buffer.
    start: usize,
    /// The line on which the window begins, from 1.
    pub line: u64,
    /// The window reaches the end of the input.
    pub ended: bool,
    pub warnings: Vec<String>,
}

impl Text {
    pub fn open(mut source: Source, stated: Option<&'static Encoding>) -> Result<Self, Error> {
        let mut chunk = Vec::new();
        let ended = read_more(&mut source, &mut chunk, CHUNK_BYTES)? < CHUNK_BYTES;
        let mut text =
            Self { source, decoder: None, buffer: String::new(), start: 0, line: 1, ended, warnings: Vec::new() };
        let marked = Encoding::for_bom(&chunk).map(|(encoding, mark)| {
            chunk.drain(..mark);
            encoding
        });
        let encoding = marked.or(stated).or_else(|| unmarked_utf16(&chunk).map(|encoding| text.guess(encoding)));
        if encoding.is_none() && is_binary(&chunk) {
            return Err(not_a_table());
        }
        text.decoder = encoding.map(Encoding::new_decoder_without_bom_handling);
        text.decode(chunk)?;
        Ok(text)
    }

    pub fn window(&self) -> &str {
        &self.buffer[self.start..]
    }

    /// Grows the window to at least `bytes`, or to the end of the input.
    pub fn fill(&mut self, bytes: usize) -> Result<(), Error> {
        while self.window().len() < bytes && !self.ended {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let mut chunk = Vec::with_capacity(CHUNK_BYTES);
            self.ended = read_more(&mut self.source, &mut chunk, CHUNK_BYTES)? < CHUNK_BYTES;
            self.decode(chunk)?;
        }
        Ok(())
    }

    pub fn grow(&mut self) -> Result<(), Error> {
        self.fill(self.window().len() + 1)
    }

    /// Drops the window's first `bytes`, which must not end between a CR and its LF.
    pub fn consume(&mut self, bytes: usize) {
        self.line += line_breaks(&self.window()[..bytes]);
        self.start += bytes;
    }

    /// Drops all but the window's first `bytes`. The window must reach the end of the input.
    pub fn truncate(&mut self, bytes: usize) {
        self.buffer.truncate(self.start + bytes);
    }

    pub fn skip_lines(&mut self, lines: usize) -> Result<(), Error> {
        for _ in 0..lines {
            while next_line(self.window(), 0) == self.window().len() && !self.ended {
                self.fill(2 * self.window().len() + 1)?;
            }
            if self.window().is_empty() {
                break;
            }
            self.consume(next_line(self.window(), 0));
        }
        Ok(())
    }

    /// Enough whole lines to detect a layout from.
    pub fn sample(&mut self) -> Result<&str, Error> {
        while !self.ended && self.window().len() < MAX_SAMPLE_BYTES && line_breaks(self.window()) < SAMPLE_LINES {
            self.fill(2 * self.window().len() + 1)?;
        }
        let window = self.window();
        let last_break = memchr::memrchr2(b'\n', b'\r', window.as_bytes()).filter(|_| !self.ended);
        Ok(last_break.filter(|&at| !window[..at].trim_ascii().is_empty()).map_or(window, |at| &window[..=at]))
    }

    fn guess(&mut self, encoding: &'static Encoding) -> &'static Encoding {
        let name = encoding.name();
        self.warnings.push(format!("The text is not UTF-8, and was read as {name}. If that is wrong, set `encoding`."));
        encoding
    }

    fn decode(&mut self, mut chunk: Vec<u8>) -> Result<(), Error> {
        if self.decoder.is_none() && !chunk.is_ascii() {
            // The one telling character may be cut by the end of the chunk.
            self.ended = self.ended || read_more(&mut self.source, &mut chunk, CHUNK_BYTES)? < CHUNK_BYTES;
            let encoding = if is_mostly_utf8(&chunk) { UTF_8 } else { self.guess(WINDOWS_1252) };
            self.decoder = Some(encoding.new_decoder_without_bom_handling());
        }
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        // The decoder touches all spare capacity, so it gets a string of its own and not the whole buffer.
        let mut decoded = String::with_capacity(3 * chunk.len() + 16);
        let (result, _) = decoder.decode_to_string_without_replacement(&chunk, &mut decoded, self.ended);
        self.buffer.push_str(&decoded);
        if result == DecoderResult::InputEmpty {
            return Ok(());
        }
        let name = decoder.encoding().name();
        let place = self.place_of(self.window().len());
        Err(Error::malformed(format!("The text is not valid {name} at {place}. Mend it, or set `encoding`.")).at(place))
    }

    /// Where an offset in the window is in the input.
    pub fn place_of(&self, offset: usize) -> Place {
        Place { line: Some(self.line + line_breaks(&self.window()[..offset])), row: None }
    }
}

pub fn line_breaks(text: &str) -> u64 {
    super::rows::line_breaks(text.as_bytes())
}
