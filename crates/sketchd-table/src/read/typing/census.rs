//! Types the columns of an input that comes in several pieces, as one post of all of it would.

use std::collections::HashMap;

use super::goal::Goal;
use super::marks::Mark;
use super::reading::{Evidence, Reading, choose};
use super::survey::Survey;
use super::time::Order;
use crate::error::quote;
use crate::hints::ReadAs;
use crate::options::Decimal;

/// What the pieces so far hold in each column.
#[derive(Default)]
pub struct Tally {
    positions: HashMap<String, usize>,
    columns: Vec<Counted>,
}

struct Counted {
    name: String,
    goal: Goal,
    evidence: Evidence,
    survey: Survey,
    /// How the pieces would be read alone. `None` stands for a refusal, or for the loss of cells that may be text.
    readings: Vec<Option<Reading>>,
}

impl Tally {
    pub(super) fn add(&mut self, name: &str, goal: &Goal, survey: &Survey, evidence: Evidence) {
        let at = *self.positions.entry(name.to_owned()).or_insert(self.columns.len());
        if at == self.columns.len() {
            let survey = Survey::new(goal);
            self.columns.push(Counted { name: name.to_owned(), goal: *goal, evidence, survey, readings: Vec::new() });
        }
        let column = &mut self.columns[at];
        let has_cells = survey.token.is_some() || survey.gaps.cells > 0;
        let alone = choose(survey, goal, evidence).ok().filter(|reading| *reading != Reading::Missing || !has_cells);
        if !column.readings.contains(&alone) {
            column.readings.push(alone);
        }
        column.survey.merge(survey);
    }

    /// The values of `read_as` under which the pieces agree with the whole, and warnings of the columns that became text.
    pub fn verdict(&self) -> (Vec<String>, Vec<String>) {
        let marks = Survey::decimal_marks(self.columns.iter().map(|column| &column.survey));
        let (mut read_as, mut warnings) = (Vec::new(), Vec::new());
        for Counted { name, goal, evidence, survey, readings } in self.columns.iter().filter(|it| it.goal.open) {
            let Ok(whole) = choose(survey, goal, Evidence { marks, ..*evidence }) else { continue };
            // A column that has a type no longer weighs these against the rest.
            let is_lenient = survey.gaps.least_sure >= Mark::Code || survey.dress.flags > 0;
            let is_settled = readings.iter().all(|alone| alone.is_some_and(|alone| leads_to(alone, whole)));
            let Some(how) = asking_for(whole).filter(|_| !is_settled || (is_lenient && whole != Reading::Text)) else {
                continue;
            };
            read_as.push(how.for_column(name));
            let cause =
                [&survey.odd, &survey.wide, &survey.gaps.first, &survey.dress.first].into_iter().flatten().next();
            if let Some(cause) = cause.filter(|_| whole == Reading::Text && survey.are_most(survey.numbers)) {
                warnings.push(format!(
                    "Column {} is mostly numbers, but is stored as text because of {}. If that marks a missing value, \
                     start anew with it as `null`.",
                    quote(name),
                    quote(&cause.value)
                ));
            }
        }
        (read_as, warnings)
    }
}

/// Whether a piece that is read in one way ends up with the values of the other.
fn leads_to(alone: Reading, whole: Reading) -> bool {
    match (alone, whole) {
        (Reading::Missing, _) | (Reading::Integer, Reading::Number(_)) => true,
        (Reading::Date(alone), Reading::Timestamp { order, .. }) => alone == order,
        _ => alone == whole,
    }
}

fn asking_for(reading: Reading) -> Option<ReadAs> {
    match reading {
        Reading::Missing | Reading::Boolean => None,
        Reading::Text => Some(ReadAs::Text),
        Reading::Integer => Some(ReadAs::Integer),
        Reading::Number(Decimal::Point) => Some(ReadAs::Number),
        Reading::Number(Decimal::Comma) => Some(ReadAs::DecimalComma),
        Reading::Date(order) | Reading::Timestamp { order, .. } => {
            Some(if order == Order::DayFirst { ReadAs::DayFirst } else { ReadAs::MonthFirst })
        }
    }
}
