//! One bucket, through `object_store`.

use std::io::{self, Read};
use std::sync::Arc;

use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use object_store::aws::AmazonS3;
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path;
use object_store::{Error, GetOptions, ObjectStore, ObjectStoreExt};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;

use super::errors::explain;
use super::{Address, Download, Interruption, Object, connection};
use crate::failure::{Exit, Failure};
use crate::stop;

/// A download runs ahead of its reader by so many chunks of at most about 400 kB.
const CHUNKS_AHEAD: usize = 128;

#[derive(Clone)]
pub struct Bucket {
    address: Address,
    store: AmazonS3,
    runtime: Arc<Runtime>,
}

impl Bucket {
    /// It sends no request.
    pub fn connect(address: &Address) -> Result<Self, Failure> {
        let store = connection::open(&address.bucket)?;
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = Arc::new(runtime.map_err(|cause| Exit::Local.because(cause))?);
        Ok(Self { address: address.clone(), store, runtime })
    }

    /// Fails on a request to stop.
    fn wait<T>(&self, work: impl Future<Output = T>) -> Result<T, Failure> {
        self.runtime.block_on(async {
            tokio::pin!(work);
            loop {
                match tokio::time::timeout(stop::GLANCE, &mut work).await {
                    Ok(done) => return Ok(done),
                    Err(_) => stop::check()?,
                }
            }
        })
    }

    fn ask<T>(&self, key: &str, request: impl Future<Output = Result<T, Error>>) -> Result<T, Failure> {
        self.wait(request)?.map_err(|error| explain(&self.address.at(key), &error))
    }

    /// Every object whose key begins with `prefix`.
    pub fn list(&self, prefix: &str) -> Result<Vec<Object>, Failure> {
        let mut objects = Vec::new();
        let mut page_token = None;
        loop {
            let options = PaginatedListOptions { page_token, ..PaginatedListOptions::default() };
            let page =
                self.ask(prefix, self.store.list_paginated(Some(prefix).filter(|it| !it.is_empty()), options))?;
            let listed = page.result.objects.into_iter();
            objects.extend(listed.map(|it| Object { key: it.location.into(), size: it.size, etag: it.e_tag }));
            page_token = page.page_token;
            if page_token.is_none() {
                return Ok(objects);
            }
        }
    }

    /// Starts at once. It breaks off if the object is no longer the one that was listed.
    pub fn download(&self, object: &Object) -> Download {
        let (sender, chunks) = mpsc::channel(CHUNKS_AHEAD);
        let store = self.store.clone();
        let address = self.address.at(&object.key);
        let options = GetOptions { if_match: object.etag.clone(), ..GetOptions::default() };
        self.runtime.spawn(async move {
            let fetch = async {
                let mut stream = store.get_opts(&Path::parse(&address.path)?, options).await?.into_stream();
                while let Some(chunk) = stream.next().await {
                    if sender.send(Ok(Some(chunk?))).await.is_err() {
                        break;
                    }
                }
                Ok(None)
            };
            let end = fetch.await.map_err(|error| match error {
                Error::NotFound { .. } | Error::Precondition { .. } => {
                    Exit::Server.because(format!("{address} was replaced or removed after it was listed."))
                }
                error => explain(&address, &error),
            });
            let _reader_has_left = sender.send(end).await;
        });
        let interruption = Interruption::default();
        let reader =
            Reader { bucket: self.clone(), chunks, chunk: Some(Bytes::new()), interruption: interruption.clone() };
        Download { bytes: Box::new(reader), interruption }
    }

    pub fn get(&self, key: &str) -> Result<Vec<u8>, Failure> {
        self.ask(key, async { Ok(self.store.get(&Path::parse(key)?).await?.bytes().await?.into()) })
    }

    pub fn put(&self, key: &str, bytes: Vec<u8>) -> Result<(), Failure> {
        self.ask(key, async { self.store.put(&Path::parse(key)?, bytes.into()).await.map(drop) })
    }

    pub fn delete(&self, key: &str) -> Result<(), Failure> {
        self.ask(key, async { self.store.delete(&Path::parse(key)?).await })
    }
}

struct Reader {
    bucket: Bucket,
    /// The end is announced, so that a download that dies is not taken for a whole object.
    chunks: mpsc::Receiver<Result<Option<Bytes>, Failure>>,
    /// `None` at the end.
    chunk: Option<Bytes>,
    interruption: Interruption,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.as_ref().is_some_and(Bytes::is_empty) {
            let next = self.bucket.wait(self.chunks.recv()).and_then(|next| {
                next.unwrap_or_else(|| {
                    Err(Exit::Server.because(format!("a download from {} broke off.", self.bucket.address)))
                })
            });
            self.chunk =
                next.map_err(|failure| io::Error::other(self.interruption.0.get_or_init(|| failure).clone()))?;
        }
        let Some(chunk) = &mut self.chunk else { return Ok(0) };
        let count = chunk.len().min(buffer.len());
        chunk.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}
