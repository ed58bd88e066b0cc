//! What is done to each table, or each set of tables, of a frame.
//!
//! A job sees one item at a time: a table for each of its sides. It adds any number of result
//! rows. `batch` feeds it, on all threads, and deals with missing and wrong data.

mod batch;
mod compare;
mod couple;
mod decompose;
mod life_table;
mod output;
mod path;
mod sensitivity;
mod shortcut;
mod source;
mod summary;

use serde::Deserialize;

pub use batch::Refusal;
pub use output::Output;
pub use source::{Buffers, Source, Stacked};

use crate::fault::Names;
use crate::input::Input;
use crate::options::Rules;
use crate::phi::pair::Failure;
use crate::threads::Cancel;

trait Job: Sync {
    /// Buffers that last from item to item on one thread.
    type Scratch: Default;
    const SIDES: usize;

    /// Adds the item's rows, each with a value for each of `Spec::columns`.
    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        scratch: &mut Self::Scratch,
        out: &mut Output,
    ) -> Result<(), Failure>;

    /// Adds the rows of an item that has no result.
    fn blank(&self, _inputs: &[Input], out: &mut Output) {
        out.row(&[]);
    }

    /// The faster way, if the job's rows are just a starting age and φ.
    fn shortcut(&self, _spec: &Spec) -> Option<shortcut::Shortcut> {
        None
    }
}

#[derive(Debug, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
enum Task {
    Compare(compare::Compare),
    Couple(couple::Couple),
    Decompose(decompose::Decompose),
    LifeTable(life_table::LifeTable),
    Sensitivity(sensitivity::Sensitivity),
    Summary(summary::Summary),
}

/// A job with its options, as Python describes it.
#[derive(Debug, Deserialize)]
pub struct Spec {
    job: Task,
    pub rules: Rules,
    /// The names of the values in a row, in the job's order.
    pub columns: Vec<String>,
    /// What notes call each side.
    #[serde(default)]
    pub sides: Vec<String>,
    #[serde(default)]
    pub names: Names,
    /// Wrong data give a noted null, not an error.
    #[serde(default)]
    pub null_errors: bool,
    /// No one will read the notes.
    #[serde(default)]
    pub quiet: bool,
    #[serde(skip)]
    pub cancel: Cancel,
}

impl Spec {
    /// Runs the job on so many `items`, taking each side's tables from its source.
    pub fn run(&self, sources: &[impl Source], items: usize) -> Result<Vec<Output<'_>>, Refusal> {
        match &self.job {
            Task::Compare(job) => batch::run(job, self, sources, items),
            Task::Couple(job) => batch::run(job, self, sources, items),
            Task::Decompose(job) => batch::run(job, self, sources, items),
            Task::LifeTable(job) => batch::run(job, self, sources, items),
            Task::Sensitivity(job) => batch::run(job, self, sources, items),
            Task::Summary(job) => batch::run(job, self, sources, items),
        }
    }
}
