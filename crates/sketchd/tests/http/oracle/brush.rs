//! A brush, applied to one row at a time.

use crate::support::{Cell, Table, Value};

/// The rows that a brush selects, given each row's exemplar.
pub fn selected_rows(brush: &Value, table: &Table, assignments: &[usize]) -> Vec<usize> {
    let in_balls = |row: usize| brush["exemplars"].as_array().is_none_or(|ids| ids.contains(&assignments[row].into()));
    let conditions = || brush["where"].as_object().into_iter().flatten();
    let meets_all = |row: usize| conditions().all(|(name, condition)| meets(&table.column(name)[row], condition));
    (0..assignments.len()).filter(|&row| in_balls(row) && meets_all(row)).collect()
}

fn meets(cell: &Cell, condition: &Value) -> bool {
    if let Some(values) = condition["in"].as_array() {
        return values.iter().any(|value| Cell::from_json(value) == *cell);
    }
    cell.finite().is_some_and(|value| {
        condition["min"].as_f64().is_none_or(|min| min <= value)
            && condition["max"].as_f64().is_none_or(|max| value <= max)
    })
}
