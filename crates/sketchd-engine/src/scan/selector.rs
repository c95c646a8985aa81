//! A selection applied to one snapshot: the tests that a row must pass, and what is known without reading any.

use std::collections::BTreeMap;

use super::condition::{Condition, Cover, Test};
use crate::error::Result;
use crate::rows::Values;
use crate::sketch::Snapshot;

pub(crate) struct Selector {
    tests: Vec<Test>,
    /// Per ball, how much of it is selected as far as its envelope tells.
    pub covers: Vec<Cover>,
    /// Per ball, whether its exemplar is selected.
    pub exemplar_inside: Vec<bool>,
}

impl Selector {
    /// Selects the rows that meet `conditions`, among the members of the balls that are `named`.
    pub fn new(snapshot: &Snapshot, named: Vec<bool>, conditions: &BTreeMap<String, Condition>) -> Result<Self> {
        let mut covers: Vec<Cover> = named.iter().map(|&named| Cover::whole(named)).collect();
        let mut exemplar_inside = named;
        let mut tests = Vec::new();
        for (name, condition) in conditions {
            let column = snapshot.position(name)?;
            let array = snapshot.exemplars.column(column);
            let test = Test::new(condition, column, name, array.data_type())?;
            let exemplars = Values::new(array)?;
            for (ball, (cover, inside)) in covers.iter_mut().zip(&mut exemplar_inside).enumerate() {
                let accepted = test.accepts(&exemplars, ball);
                *cover = test.cover(&snapshot.extent(ball, column, &exemplars), accepted).min(*cover);
                *inside &= accepted;
            }
            tests.push(test);
        }
        Ok(Self { tests, covers, exemplar_inside })
    }

    pub(super) fn tests(&self) -> &[Test] {
        &self.tests
    }

    /// The balls that have this cover.
    pub fn balls(&self, cover: Cover) -> impl Iterator<Item = usize> {
        (0..self.covers.len()).filter(move |&ball| self.covers[ball] == cover)
    }
}
