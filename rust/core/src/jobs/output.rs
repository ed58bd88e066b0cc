//! The rows that a job has produced.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Spec;
use crate::note::{NoteKind, Notes, Stop};
use crate::phi::pair::Failure;
use crate::threads::Cancel;

#[derive(Debug)]
pub struct Output<'a> {
    /// The values of each of the job's columns. NaN is null.
    pub columns: Vec<Vec<f64>>,
    /// The rows that have a note, rising, each with its text.
    pub noted: Vec<(usize, Arc<str>)>,
    /// The words of those notes that are choices of method, without the names of the sides.
    pub choices: BTreeSet<String>,
    /// For each item, the number of rows up to its last.
    pub ends: Vec<usize>,
    /// Whether some φ rests on so few deaths that it is largely chance.
    pub noisy: bool,
    /// The notes that the next rows will carry.
    pub(super) notes: Notes,
    pub(super) rows: usize,
    spec: &'a Spec,
    /// The last notes that were put into words.
    worded: (Notes, Arc<str>),
}

impl<'a> Output<'a> {
    pub(super) fn new(spec: &'a Spec, columns: usize) -> Self {
        let (noted, choices, ends) = Default::default();
        Self {
            columns: vec![Vec::new(); columns],
            noted,
            choices,
            ends,
            noisy: false,
            notes: Notes::default(),
            rows: 0,
            spec,
            worded: Default::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Adds a row, with nulls for the columns beyond `values`.
    #[inline(always)]
    pub(super) fn row(&mut self, values: &[f64]) {
        self.row_of(values.iter().copied());
    }

    #[inline(always)]
    pub(super) fn row_of(&mut self, mut values: impl Iterator<Item = f64>) {
        for column in &mut self.columns {
            column.push(values.next().unwrap_or(f64::NAN));
        }
        if !self.notes.is_empty() && !self.spec.quiet {
            if self.worded.0 != self.notes {
                self.word_notes();
            }
            self.noted.push((self.rows, self.worded.1.clone()));
        }
        self.rows += 1;
    }

    #[cold]
    fn word_notes(&mut self) {
        self.worded = (self.notes.clone(), self.notes.text(&self.spec.sides).into());
        let choices = self.notes.of_kind(NoteKind::Choice);
        self.choices.extend(choices.map(|note| note.to_string()));
    }

    /// Adds items that have one row each, of a starting age and φ, and no note.
    pub(super) fn items(&mut self, from_age: f64, phi: &[f64]) {
        let rows = self.rows + phi.len();
        self.columns[0].resize(rows, from_age);
        self.columns[1].extend_from_slice(phi);
        self.ends.extend(self.rows + 1..rows + 1);
        self.rows = rows;
    }

    pub(super) fn cancel(&self) -> &'a Cancel {
        &self.spec.cancel
    }

    /// Notes why a result is missing, ahead of all other notes. Wrong data are handed back.
    pub(super) fn note_missing(&mut self, failure: Failure) -> Result<(), Failure> {
        match failure.stop {
            Stop::Missing(note) => self.notes.add_first(failure.side, note),
            Stop::Wrong(_) => return Err(failure),
        }
        Ok(())
    }

    /// Reserves room for the rows of all `items`, estimated from the items so far.
    pub(super) fn expect(&mut self, items: usize) {
        let rows = self.rows * items / self.ends.len().max(1);
        let more = rows.saturating_sub(self.rows).min(1 << 22);
        self.columns
            .iter_mut()
            .for_each(|column| column.reserve(more));
        self.ends.reserve(items);
    }

    /// Drops the rows from `rows` on.
    pub(super) fn truncate(&mut self, rows: usize) {
        self.rows = rows;
        self.columns
            .iter_mut()
            .for_each(|column| column.truncate(rows));
        self.noted
            .truncate(self.noted.partition_point(|(row, _)| *row < rows));
    }
}
