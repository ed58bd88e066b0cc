//! The rows of a frame as checked spells, with an account of those that are left out.

use super::Request;
use crate::cpu::vectorized;
use crate::groups::RowsOfTable;
use crate::threads;

/// The rows that are read at a time, few enough to stay in the CPU's cache.
const BLOCK: usize = 2048;

#[derive(Clone, Copy, Debug, serde::Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Column {
    /// 0 for A, 1 for B, and more for a group that is not compared. If absent, all are A's.
    Side,
    /// If absent, 0.
    Entry,
    Exit,
    /// 1 for a death at the exit, or else 0.
    Died,
    /// If absent, 1.
    Weight,
    /// A whole number that two partners share.
    Pair,
}

/// Columns of numbers, in which NaN is missing.
pub trait Records: Sync {
    fn has(&self, column: Column) -> bool;

    /// The values at `rows`, in place or in `buffer`; `None` if there is no such column.
    fn read<'a>(
        &'a self,
        column: Column,
        rows: &RowsOfTable,
        buffer: &'a mut Vec<f64>,
    ) -> Option<&'a [f64]>;
}

/// The ages above `entry` and up to `exit`, in which one person or pair is at risk.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spell {
    pub entry: f64,
    pub exit: f64,
    pub died: bool,
    pub weight: f64,
}

/// A sound row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub row: usize,
    pub side: usize,
    /// NaN if the row has no pair.
    pub pair: f64,
    pub spell: Spell,
}

/// A row that no one's life can give.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WrongRow {
    pub row: usize,
    pub(super) reason: Reason,
}

/// Why a row is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    ExitBeforeEntry,
    BadTime,
    BadWeight,
    BrokenPair,
    UnequalWeights,
    NoGroup,
    NoEntry,
    NoExit,
    NoStatus,
    NoWeight,
    NoLength,
    NoPartner,
}

impl Reason {
    fn is_wrong(self) -> bool {
        self <= Self::UnequalWeights
    }
}

/// The number of rows that were left out, by reason.
#[derive(Clone, Debug, Default)]
pub(super) struct LeftOut(pub std::collections::BTreeMap<Reason, usize>);

impl LeftOut {
    /// Counts a row, or refuses it if it is wrong and the caller wants that.
    pub fn add(&mut self, row: usize, reason: Reason, request: &Request) -> Result<(), WrongRow> {
        if reason.is_wrong() && !request.null_errors {
            return Err(WrongRow { row, reason });
        }
        *self.0.entry(reason).or_default() += 1;
        Ok(())
    }

    pub fn merge(&mut self, other: &Self) {
        for (&reason, count) in &other.0 {
            *self.0.entry(reason).or_default() += count;
        }
    }
}

/// Calls `visit` with each sound row of A or B that has any weight.
#[inline]
pub(super) fn for_each(
    request: &Request,
    records: &impl Records,
    rows: &RowsOfTable,
    mut visit: impl FnMut(Record),
) -> Result<LeftOut, WrongRow> {
    static ZEROS: [f64; BLOCK] = [0.0; BLOCK];
    static ONES: [f64; BLOCK] = [1.0; BLOCK];
    let mut left_out = LeftOut::default();
    let [sides, entries, exits, statuses, weights, pairs] = &mut <[Vec<f64>; 6]>::default();
    for block in split(rows, BLOCK) {
        if request.cancel.is_set() {
            break;
        }
        let size = len(&block);
        let read = |column, buffer, default: &'static [f64]| {
            &records.read(column, &block, buffer).unwrap_or(default)[..size]
        };
        let sides = read(Column::Side, &mut *sides, &ZEROS);
        let entries = read(Column::Entry, &mut *entries, &ZEROS);
        let exits = read(Column::Exit, &mut *exits, &ZEROS);
        let statuses = read(Column::Died, &mut *statuses, &ZEROS);
        let weights = read(Column::Weight, &mut *weights, &ONES);
        let pairs = read(Column::Pair, &mut *pairs, &ZEROS);
        let is_sound = &mut [false; BLOCK][..size];
        // Without branches and ahead of the rest, so that it is vectorised.
        vectorized(
            #[inline(always)]
            || {
                let times = entries.iter().zip(exits);
                let rows = times.zip(sides.iter().zip(statuses)).zip(weights);
                for (is_sound, (((&entry, &exit), (&side, status)), &weight)) in
                    is_sound.iter_mut().zip(rows)
                {
                    let has_length = (0.0 <= entry) & (entry < exit) & (exit < f64::INFINITY);
                    let has_weight = (0.0 < weight) & (weight < f64::INFINITY);
                    *is_sound = (side <= 1.0) & has_length & has_weight & !status.is_nan();
                }
            },
        );
        for i in 0..size {
            let (side, entry, exit) = (sides[i], entries[i], exits[i]);
            let (status, weight) = (statuses[i], weights[i]);
            let row = match &block {
                RowsOfTable::Run(rows) => rows.start + i,
                RowsOfTable::Stepped(rows, step) => rows.start + i * step,
                RowsOfTable::Scattered(rows) => rows[i] as usize,
            };
            if is_sound[i] {
                let spell = Spell {
                    // Adding zero turns −0 into 0, so that ages sort as their bits do.
                    entry: entry + 0.0,
                    exit,
                    died: status != 0.0,
                    weight,
                };
                visit(Record {
                    row,
                    side: usize::from(side != 0.0),
                    pair: pairs[i],
                    spell,
                });
            } else if let Some(reason) = why_unused(side, entry, exit, status, weight) {
                left_out.add(row, reason, request)?;
            }
        }
    }
    Ok(left_out)
}

/// `None` for a row of another group or with a weight of 0, which needs no mention.
#[cold]
fn why_unused(side: f64, entry: f64, exit: f64, status: f64, weight: f64) -> Option<Reason> {
    if side > 1.0 {
        return None;
    }
    let is_bad = |value: f64| value < 0.0 || value.is_infinite();
    let reasons = [
        (side.is_nan(), Reason::NoGroup),
        (exit < entry, Reason::ExitBeforeEntry),
        (is_bad(entry) || is_bad(exit), Reason::BadTime),
        (is_bad(weight), Reason::BadWeight),
        (entry.is_nan(), Reason::NoEntry),
        (exit.is_nan(), Reason::NoExit),
        (status.is_nan(), Reason::NoStatus),
        (weight.is_nan(), Reason::NoWeight),
        (exit == entry, Reason::NoLength),
    ];
    reasons
        .into_iter()
        .find_map(|(holds, reason)| holds.then_some(reason))
}

pub(super) fn len(rows: &RowsOfTable) -> usize {
    match rows {
        RowsOfTable::Run(rows) => rows.len(),
        RowsOfTable::Stepped(rows, step) => rows.len().div_ceil(*step),
        RowsOfTable::Scattered(rows) => rows.len(),
    }
}

/// Consecutive parts of `rows`, of at most `size` each.
pub(super) fn split<'a>(rows: &RowsOfTable<'a>, size: usize) -> Vec<RowsOfTable<'a>> {
    match rows {
        RowsOfTable::Run(rows) => threads::split(rows.clone(), size)
            .into_iter()
            .map(RowsOfTable::Run)
            .collect(),
        RowsOfTable::Stepped(rows, step) => threads::split(rows.clone(), size * step)
            .into_iter()
            .map(|rows| RowsOfTable::Stepped(rows, *step))
            .collect(),
        RowsOfTable::Scattered(rows) => rows.chunks(size).map(RowsOfTable::Scattered).collect(),
    }
}

/// All the results, or the wrong row that stands first in the frame.
pub(super) fn all_or_first_wrong<R>(
    results: impl IntoIterator<Item = Result<R, WrongRow>>,
) -> Result<Vec<R>, WrongRow> {
    let (mut all, mut wrong) = (Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(value) => all.push(value),
            Err(row) => wrong.push(row),
        }
    }
    match wrong.into_iter().min_by_key(|wrong| wrong.row) {
        Some(first) => Err(first),
        None => Ok(all),
    }
}
