//! Reads rows that are objects, a block to each core.
//!
//! Where a block begins is a guess. The guess is right if the block before it ends just there. From a wrong guess or a
//! fault on, the rows are left to the caller, who reads them in turn and so meets the first fault first.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use memchr::memmem::Finder;
use rayon::prelude::*;

use super::columns::Columns;
use super::scanner::Scanner;
use crate::error::Error;
use crate::limits::Limits;
use crate::read::typing::block_bytes;

/// What stands between two rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Between {
    Comma,
    Blanks,
}

struct Block<'a> {
    columns: Columns<'a>,
    starts: Vec<u32>,
    /// Where its last row ends.
    end: usize,
    /// Where the next row begins, if an object follows.
    next: Option<usize>,
}

/// Reads the object that comes next and many after it, if the text is long, and leaves `scanner` at the end of a row.
/// `columns` has no rows yet. It returns where each row begins.
pub fn read_many<'a>(
    scanner: &mut Scanner<'a>,
    between: Between,
    columns: &mut Columns<'a>,
    limits: &'a Limits,
) -> Result<Vec<u32>, Error> {
    let mut starts = Vec::new();
    let Some(edges) = likely_edges(scanner.clone(), between, limits) else { return Ok(starts) };
    let (first_failure, bytes) = (AtomicUsize::new(usize::MAX), AtomicU64::new(0));
    let read = |(at, edges): (usize, &[usize])| {
        let block = (at < first_failure.load(Ordering::Relaxed))
            .then(|| read_block(scanner.moved_to(edges[0]), edges[1], between, limits))?
            .filter(|block| {
                let own = block.columns.decoded_bytes();
                bytes.fetch_add(own, Ordering::Relaxed) + own <= limits.max_decoded_bytes
            });
        if block.as_ref().is_none_or(|block| block.next != Some(edges[1])) {
            first_failure.fetch_min(at, Ordering::Relaxed);
        }
        block
    };
    let blocks: Vec<Option<Block>> = edges.par_windows(2).enumerate().map(read).collect();
    for block in blocks.into_iter().take(first_failure.into_inner().saturating_add(1)).map_while(|block| block) {
        columns.append(block.columns)?;
        starts.extend(block.starts);
        scanner.at = block.end;
    }
    Ok(starts)
}

/// Where objects begin as the first does, and seem to follow another. `None` if that makes only one block.
fn likely_edges(mut scanner: Scanner, between: Between, limits: &Limits) -> Option<Vec<usize>> {
    let bytes = scanner.text.as_bytes();
    if scanner.peek()? != b'{' || bytes.len() - scanner.at <= block_bytes(0) {
        return None;
    }
    let start = scanner.at;
    let mut first = Columns::new(limits);
    first.read_object(&mut scanner.clone(), 0).ok()?;
    scanner.eat(b'{');
    scanner.string().ok()?;
    let opening = Finder::new(&bytes[start..scanner.at]);
    let follows_row = |&edge: &usize| {
        let before = bytes[..edge].trim_ascii_end();
        let before = if between == Between::Comma { before.strip_suffix(b",") } else { Some(before) };
        before.is_some_and(|before| before.trim_ascii_end().ends_with(b"}"))
    };
    let next_edge = |&edge: &usize| {
        let from = edge + block_bytes(first.columns.len());
        opening.find_iter(bytes.get(from..)?).map(|found| from + found).find(follows_row)
    };
    let edges: Vec<usize> = std::iter::successors(Some(start), next_edge).chain([bytes.len()]).collect();
    (edges.len() > 2).then_some(edges)
}

/// The rows that begin before `limit`.
fn read_block<'a>(mut scanner: Scanner<'a>, limit: usize, between: Between, limits: &'a Limits) -> Option<Block<'a>> {
    let mut block = Block { columns: Columns::new(limits), starts: Vec::new(), end: 0, next: Some(scanner.at) };
    while let Some(start) = block.next.filter(|&start| start < limit) {
        block.columns.read_object(&mut scanner, block.starts.len()).ok()?;
        block.starts.push(start as u32);
        block.end = scanner.at;
        let goes_on = (between == Between::Blanks || scanner.eat(b',')) && scanner.peek() == Some(b'{');
        block.next = goes_on.then_some(scanner.at);
    }
    block.columns.settle();
    Some(block)
}
