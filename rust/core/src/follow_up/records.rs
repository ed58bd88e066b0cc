//! The rows of a frame as checked spells, with an account of those that are left out.

use super::{Request, Tolerance};
use crate::cpu::vectorized;
use crate::groups::RowsOfTable;
use crate::threads;

/// The rows that are read at a time, few enough to stay in the CPU's cache.
pub(super) const BLOCK: usize = 2048;
pub(super) const DAYS_IN_A_YEAR: f64 = 365.25;
/// The largest count in a row: more than there are people, and far from overflowing a sum.
const MOST_PEOPLE: f64 = 1e10;

#[derive(Clone, Copy, Debug, serde::Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Column {
    /// 0 for A, 1 for B, and more for a group that is not compared. If absent, all are A's.
    Side,
    /// If absent, 0, and then an exit at 0 counts.
    Entry,
    Exit,
    /// 1 for a death at the exit, or else 0.
    Died,
    /// If absent, 1.
    Weight,
    /// A whole number that two partners share.
    Pair,
    /// The number of identical people in the row. If absent, 1.
    Count,
    /// A whole number for the person or cluster, which is the unit of the variance.
    Id,
    /// The date of birth, if the times are dates.
    Born,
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
    /// Of all its `people` together.
    pub weight: f64,
    pub people: f64,
    /// The same for all spells if the records have no ids.
    pub id: f64,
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
    BadCount,
    BrokenPair,
    UnequalWeights,
    NoGroup,
    NoBirth,
    NoEntry,
    NoExit,
    NoStatus,
    NoWeight,
    NoCount,
    NoId,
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

/// Whether everyone is at risk from time 0 on, so that a death at 0 counts.
pub(super) fn all_enter_at_zero(request: &Request, records: &impl Records) -> bool {
    !records.has(Column::Entry) || (request.dates && !records.has(Column::Born))
}

/// The values of a row, before they are checked.
#[derive(Clone, Copy)]
struct Row {
    side: f64,
    entry: f64,
    exit: f64,
    status: f64,
    weight: f64,
    count: f64,
    id: f64,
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
    let (tolerance, from_zero) = (request.tolerance(), all_enter_at_zero(request, records));
    let has_counts_or_ids = records.has(Column::Count) || records.has(Column::Id);
    let mut left_out = LeftOut::default();
    let [sides, entries, exits, statuses, weights, pairs] = &mut <[Vec<f64>; 6]>::default();
    let [counts, ids, births, entry_ages, exit_ages] = &mut <[Vec<f64>; 5]>::default();
    for block in split(rows, BLOCK) {
        if request.cancel.is_set() {
            break;
        }
        let size = len(&block);
        let read = |column, buffer, default: &'static [f64]| {
            &records.read(column, &block, buffer).unwrap_or(default)[..size]
        };
        let sides = read(Column::Side, &mut *sides, &ZEROS);
        let mut entries = read(Column::Entry, &mut *entries, &ZEROS);
        let mut exits = read(Column::Exit, &mut *exits, &ZEROS);
        let statuses = read(Column::Died, &mut *statuses, &ZEROS);
        let weights = read(Column::Weight, &mut *weights, &ONES);
        let pairs = read(Column::Pair, &mut *pairs, &ZEROS);
        let counts = read(Column::Count, &mut *counts, &ONES);
        let ids = read(Column::Id, &mut *ids, &ZEROS);
        let births = records.read(Column::Born, &block, &mut *births);
        if request.dates {
            let origins = births.unwrap_or(entries);
            exits = &years_since(origins, exits, &mut *exit_ages)[..size];
            if records.has(Column::Entry) {
                entries = &years_since(origins, entries, &mut *entry_ages)[..size];
            }
        }
        let is_sound = &mut [false; BLOCK][..size];
        // Checked without branches and ahead of the main loop, so that it is vectorised.
        vectorized(
            #[inline(always)]
            || {
                let times = entries.iter().zip(exits);
                let rows = times.zip(sides.iter().zip(statuses)).zip(weights);
                for (is_sound, (((&entry, &exit), (&side, status)), &weight)) in
                    is_sound.iter_mut().zip(rows)
                {
                    let is_at_risk =
                        tolerance.has_length(entry, exit) | (from_zero & (exit == 0.0));
                    let has_times = (0.0 <= entry) & is_at_risk & (exit < f64::INFINITY);
                    let has_weight = (0.0 < weight) & (weight < f64::INFINITY);
                    *is_sound = (side <= 1.0) & has_times & has_weight & !status.is_nan();
                }
                if has_counts_or_ids {
                    let rows = counts.iter().zip(weights).zip(ids);
                    for (is_sound, ((&count, &weight), id)) in is_sound.iter_mut().zip(rows) {
                        let has_people = is_count(count) & (count > 0.0);
                        *is_sound &= has_people & (count * weight < f64::INFINITY) & !id.is_nan();
                    }
                }
            },
        );
        for i in 0..size {
            let row = match &block {
                RowsOfTable::Run(rows) => rows.start + i,
                RowsOfTable::Stepped(rows, step) => rows.start + i * step,
                RowsOfTable::Scattered(rows) => rows[i] as usize,
            };
            if is_sound[i] {
                let spell = Spell {
                    // Adding zero turns −0 into 0, so that ages sort as their bits do.
                    entry: entries[i] + 0.0,
                    exit: exits[i] + 0.0,
                    died: statuses[i] != 0.0,
                    weight: weights[i] * counts[i],
                    people: counts[i],
                    id: ids[i],
                };
                visit(Record {
                    row,
                    side: usize::from(sides[i] != 0.0),
                    pair: pairs[i],
                    spell,
                });
                continue;
            }
            if sides[i] > 1.0 {
                continue;
            }
            let values = Row {
                side: sides[i],
                entry: entries[i],
                exit: exits[i],
                status: statuses[i],
                weight: weights[i],
                count: counts[i],
                id: ids[i],
            };
            let lacks_birth = births.is_some_and(|births| births[i].is_nan());
            if let Some(reason) = why_unused(values, lacks_birth, tolerance) {
                left_out.add(row, reason, request)?;
            }
        }
    }
    Ok(left_out)
}

fn years_since<'a>(origins: &[f64], dates: &[f64], years: &'a mut Vec<f64>) -> &'a [f64] {
    years.resize(dates.len(), 0.0);
    vectorized(
        #[inline(always)]
        || {
            for (years, (date, origin)) in years.iter_mut().zip(dates.iter().zip(origins)) {
                *years = (date - origin) / DAYS_IN_A_YEAR;
            }
        },
    );
    years
}

#[inline(always)]
fn is_count(count: f64) -> bool {
    (0.0..=MOST_PEOPLE).contains(&count) & (count.floor() == count)
}

/// `None` for a row with a weight or count of 0, which needs no mention.
#[cold]
fn why_unused(row: Row, lacks_birth: bool, tolerance: Tolerance) -> Option<Reason> {
    let is_bad = |value: f64| value < 0.0 || value.is_infinite();
    let is_bad_count = !is_count(row.count) && !row.count.is_nan();
    let is_empty = row.weight == 0.0 || row.count == 0.0;
    let reasons = [
        (row.side.is_nan(), Reason::NoGroup),
        (lacks_birth, Reason::NoBirth),
        (
            row.exit + tolerance.0 * row.exit.abs() < row.entry,
            Reason::ExitBeforeEntry,
        ),
        (is_bad(row.entry) || is_bad(row.exit), Reason::BadTime),
        (is_bad_count, Reason::BadCount),
        (
            is_bad(row.weight) || is_bad(row.weight * row.count),
            Reason::BadWeight,
        ),
        (row.entry.is_nan(), Reason::NoEntry),
        (row.exit.is_nan(), Reason::NoExit),
        (row.status.is_nan(), Reason::NoStatus),
        (row.weight.is_nan(), Reason::NoWeight),
        (row.count.is_nan(), Reason::NoCount),
        (row.id.is_nan(), Reason::NoId),
        (!is_empty, Reason::NoLength),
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
