//! What is done to each table, or each set of tables, of a frame.
//!
//! A job sees one item at a time: a table for each of its sides. It adds any number of result
//! rows. `driver` feeds it, on all threads, and deals with missing and wrong data.

mod chance;
mod compare;
mod couple;
mod decompose;
mod driver;
mod fast_path;
mod hidden;
mod life_table;
mod output;
mod path;
mod sensitivity;
mod source;
mod summary;

use serde::Deserialize;

pub use output::Output;
pub use source::{Buffers, Source, Stacked};

use crate::fault::{Names, Refusal};
use crate::input::Input;
use crate::options::Rules;
use crate::phi::pair::Failure;
use crate::threads::Cancel;

trait Job: Sync {
    /// Buffers that last from item to item on one thread.
    type Scratch: Default;
    const SIDES: usize;

    /// The names of the values in a row.
    fn columns(&self) -> Vec<String>;

    /// Adds the item's rows, each with a value for each of `columns`.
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
    fn fast_path(&self, _spec: &Spec) -> Option<fast_path::FastPath> {
        None
    }
}

#[derive(Debug, Deserialize)]
#[serde(tag = "name")]
enum AnyJob {
    Compare(compare::Compare),
    Couple(couple::Couple),
    Decompose(decompose::Decompose),
    LifeTable(life_table::LifeTable),
    Sensitivity(sensitivity::Sensitivity),
    Summary(summary::Summary),
}

/// A job with its options, as `_spec.py` writes it.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    job: AnyJob,
    pub rules: Rules,
    /// What notes call each side.
    #[serde(default)]
    pub sides: Vec<String>,
    #[serde(default)]
    pub names: Names,
    /// Wrong data give a noted null, not an error.
    #[serde(default)]
    pub null_errors: bool,
    /// The result has no column for notes, as in arrays and expressions.
    #[serde(default)]
    pub quiet: bool,
    #[serde(skip)]
    pub cancel: Cancel,
}

/// Evaluates `$body` with `$job` as the job in its own type.
macro_rules! with_job {
    ($any:expr, |$job:ident| $body:expr) => {
        match $any {
            AnyJob::Compare($job) => $body,
            AnyJob::Couple($job) => $body,
            AnyJob::Decompose($job) => $body,
            AnyJob::LifeTable($job) => $body,
            AnyJob::Sensitivity($job) => $body,
            AnyJob::Summary($job) => $body,
        }
    };
}

impl Spec {
    /// The names of the result's columns, but for `note`.
    pub fn columns(&self) -> Vec<String> {
        with_job!(&self.job, |job| job.columns())
    }

    /// Whether it finds intervals, which can take long on a single small table.
    pub fn has_intervals(&self) -> bool {
        matches!(&self.job, AnyJob::Compare(job) if job.confidence.is_some())
    }

    /// Runs the job on so many `items`, taking each side's tables from its source.
    pub fn run(&self, sources: &[impl Source], items: usize) -> Result<Vec<Output<'_>>, Refusal> {
        with_job!(&self.job, |job| driver::run(job, self, sources, items))
    }
}

fn names(columns: &[&str]) -> Vec<String> {
    columns.iter().map(|&name| name.into()).collect()
}
