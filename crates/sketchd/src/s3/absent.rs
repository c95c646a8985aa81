//! What stands for a bucket in a build without the client.

use std::convert::Infallible;

use super::{Address, Download, Object};
use crate::failure::{Failure, not_built_in};

#[derive(Clone)]
pub struct Bucket(Infallible);

impl Bucket {
    pub fn connect(_: &Address) -> Result<Self, Failure> {
        Err(not_built_in("S3", "s3"))
    }

    pub fn list(&self, _: &str) -> Result<Vec<Object>, Failure> {
        match self.0 {}
    }

    pub fn download(&self, _: &Object) -> Download {
        match self.0 {}
    }

    pub fn get(&self, _: &str) -> Result<Vec<u8>, Failure> {
        match self.0 {}
    }

    pub fn put(&self, _: &str, _: Vec<u8>) -> Result<(), Failure> {
        match self.0 {}
    }

    pub fn delete(&self, _: &str) -> Result<(), Failure> {
        match self.0 {}
    }
}
