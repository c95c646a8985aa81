//! Finds the file in a `multipart/form-data` body.

use bytes::Bytes;
use memchr::memmem;

use super::parameter;
use crate::error::{Error, shorten};

const MAX_PARTS: usize = 100;
const MAX_HEADER_BYTES: usize = 16 << 10;

pub(super) struct Form {
    pub file: Bytes,
    pub content_type: String,
    pub other_fields: Vec<String>,
}

struct Part {
    name: String,
    is_file: bool,
    content_type: String,
    content: Bytes,
}

/// The form's one file, or `None` if the bytes are not a form.
pub(super) fn open(bytes: &Bytes, content_type: &str) -> Result<Option<Form>, Error> {
    let Some((boundary, start)) = first_boundary(bytes, content_type) else { return Ok(None) };
    let mut parts = split(bytes, &boundary, start)?;
    let files = parts.iter().filter(|part| part.is_file).count();
    let chosen = match (files, parts.len()) {
        (1, _) | (0, 1) => parts.iter().position(|part| part.is_file).unwrap_or(0),
        _ => {
            return Err(Error::malformed(format!(
                "The form holds {files} files. Post exactly one, as with curl -F file=@table.csv."
            )));
        }
    };
    let part = parts.remove(chosen);
    let other_fields = parts.into_iter().map(|part| part.name).collect();
    Ok(Some(Form { file: part.content, content_type: part.content_type, other_fields }))
}

/// The boundary with its leading dashes, and the offset just past its first use.
fn first_boundary(bytes: &[u8], content_type: &str) -> Option<(Vec<u8>, usize)> {
    let head = &bytes[..bytes.len().min(MAX_HEADER_BYTES)];
    if let Some(boundary) = parameter(content_type, "boundary").filter(|boundary| !boundary.is_empty()) {
        let boundary = format!("--{boundary}").into_bytes();
        if let Some(at) = memmem::find(head, &boundary) {
            let end = at + boundary.len();
            return Some((boundary, end));
        }
    }
    // A client that sets Content-Type by hand loses the boundary, but the body's first line still gives it.
    let end = 2 + memmem::find(head.strip_prefix(b"--")?, b"\r\n")?;
    let is_form = head.get(end + 2..end + 10)?.eq_ignore_ascii_case(b"content-");
    is_form.then(|| (head[..end].to_vec(), end))
}

fn split(bytes: &Bytes, boundary: &[u8], mut at: usize) -> Result<Vec<Part>, Error> {
    let cut = || Error::damaged("multipart", "a part has no end");
    let delimiter = [b"\r\n", boundary].concat();
    let mut parts = Vec::new();
    while !bytes[at..].starts_with(b"--") {
        if parts.len() == MAX_PARTS {
            return Err(Error::malformed(format!("The form has over {MAX_PARTS} parts. Post one file alone.")));
        }
        let head = &bytes[at..bytes.len().min(at + MAX_HEADER_BYTES)];
        let header_bytes = memmem::find(head, b"\r\n\r\n").ok_or_else(cut)?;
        let start = at + header_bytes + 4;
        // An empty part may share its blank line with the delimiter.
        let end = start - 2 + memmem::find(&bytes[start - 2..], &delimiter).ok_or_else(cut)?;
        let headers = String::from_utf8_lossy(&head[..header_bytes]);
        let disposition = header(&headers, "content-disposition");
        parts.push(Part {
            name: shorten(parameter(disposition, "name").unwrap_or_default()),
            is_file: parameter(disposition, "filename").or(parameter(disposition, "filename*")).is_some(),
            content_type: header(&headers, "content-type").to_owned(),
            content: bytes.slice(start.min(end)..end),
        });
        at = end + delimiter.len();
    }
    Ok(parts)
}

fn header<'a>(headers: &'a str, name: &str) -> &'a str {
    let mut pairs = headers.lines().filter_map(|line| line.split_once(':'));
    pairs.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value.trim())
}
