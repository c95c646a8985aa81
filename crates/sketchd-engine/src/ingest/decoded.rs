//! A posted table, between its decoding and its append.

use std::sync::Arc;

use sketchd_store::Entry;
use sketchd_table::{Body, Limits, ReadOptions, Schema, Table};

use super::Receipt;
use super::validate::{Groups, RowNames, check_values};
use crate::columns::Plan;
use crate::error::Result;
use crate::rows::RowRange;
use crate::storage::Head;

/// A table, and the head's schema and revision when it was read.
pub(crate) struct Decoded {
    table: Table,
    read_against: Arc<Schema>,
    revision: u64,
}

impl Decoded {
    pub fn new(body: &Body, options: &ReadOptions, head: &Head, limits: &Limits) -> Result<Self> {
        let schema = &head.plan.layout.schema;
        let table = sketchd_table::read(body, options, schema, &head.plan.settings.declared_types(), limits)?;
        Ok(Self { table, read_against: Arc::clone(schema), revision: head.revision })
    }

    /// Whether reading the body against `head` could give another table.
    pub(super) fn is_stale(&self, head: &Head) -> bool {
        let schema = &head.plan.layout.schema;
        let suits_schema = Arc::ptr_eq(&self.read_against, schema) || *schema == self.table.schema;
        self.revision != head.revision || !suits_schema
    }

    /// Checks the table, and on success moves `head` and `groups` past it.
    pub fn admit(&self, head: &mut Head, groups: &mut Groups) -> Result<(Entry, Receipt)> {
        let table = &self.table;
        let mut next = head.clone();
        let mut warnings = table.warnings.clone();
        let mut entry = Entry { batches: table.batches.clone(), ..Entry::default() };
        if table.schema != head.plan.layout.schema {
            let (layout, more) = head.plan.layout.after_batch(Arc::clone(&table.schema), head.end, &head.plan.settings);
            next.plan = Arc::new(Plan::new(Arc::clone(&head.plan.settings), Arc::new(layout))?);
            next.plan.keeps_metric_of(&head.plan)?;
            entry.meta.push(next.columns_meta()?);
            warnings.extend(more);
        }
        let mut new_groups = Groups::default();
        let mut rows = 0;
        for batch in &table.batches {
            check_values(&next.plan, batch, RowNames::Posted { rows_before: rows })?;
            groups.find_new(next.plan.groups.iter().map(|&at| batch.column(at)), &next.plan, &mut new_groups)?;
            rows += batch.num_rows() as u64;
        }
        groups.add(new_groups);
        next.end = head.end + rows;
        let receipt = Receipt::new(RowRange::new(head.end, next.end), &next, warnings);
        *head = next;
        Ok((entry, receipt))
    }
}
