//! What stands for a bucket in a build without the client.

use super::{Address, Download, Object};
use crate::failure::{Failure, not_built_in};

#[derive(Clone)]
pub enum Bucket {}

impl Bucket {
    pub fn connect(_: &Address) -> Result<Self, Failure> {
        Err(not_built_in("S3", "s3"))
    }

    pub fn list(&self, _: &str) -> Result<Vec<Object>, Failure> {
        match *self {}
    }

    pub fn download(&self, _: &Object) -> Download {
        match *self {}
    }

    pub fn get(&self, _: &str) -> Result<Vec<u8>, Failure> {
        match *self {}
    }

    pub fn put(&self, _: &str, _: Vec<u8>) -> Result<(), Failure> {
        match *self {}
    }

    pub fn delete(&self, _: &str) -> Result<(), Failure> {
        match *self {}
    }
}
