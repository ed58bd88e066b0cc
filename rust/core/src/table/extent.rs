//! Which rows of a source make its table, when values or exposure run out at either end.

use super::{Table, UNFINISHED};
use crate::fault::Fault;
use crate::input::{Input, Role};
use crate::note::{Note, Stop};
use crate::options::{Kind, Rules};

/// If more than this share of a `dx` column is in its last known row, its missing end matters.
///
/// Deaths alone do not tell how many were left, so this is stricter than `UNFINISHED`.
const UNFINISHED_DEATHS: f64 = 1e-3;

/// The `len` rows from row `start` that make the table.
pub(super) struct Extent {
    pub start: usize,
    pub len: usize,
    /// Set if rows were left off the end.
    cut: Option<Cut>,
}

struct Cut {
    /// The error to return if many reach the last row; `None` if the table can be closed even so.
    if_alive: Option<Stop>,
}

/// Finds the first unbroken run of usable rows. `complete` says that no value is absent.
pub(super) fn find(
    input: &Input,
    kind: Kind,
    complete: bool,
    rules: &Rules,
) -> Result<Extent, Stop> {
    let (ages, role) = (input.ages(), kind.role());
    let (values, rows) = (input.column(role), ages.len());
    let exposure = if kind == Kind::Counts {
        input.column(Role::Exposure)
    } else {
        &[]
    };
    if complete && exposure.iter().fold(true, |ok, &e| ok & (e > 0.0)) {
        return Ok(Extent {
            start: 0,
            len: rows,
            cut: None,
        });
    }
    let usable = |i: &usize| is_usable(input, kind, *i);
    let reason_at = |i: usize| why_unusable(input, kind, i);
    let Some(start) = (0..rows).find(usable) else {
        let blank = values.iter().all(|v| v.is_nan());
        return Err(if blank {
            Note::NoValues(role)
        } else {
            reason_at(0)
        }
        .into());
    };
    let end = (start..rows).find(|i| !usable(i)).unwrap_or(rows);
    // Those who reach `to_age` die there, whatever its own probability or rate.
    let needs_no_last = rules.to_age.is_some() && !matches!(kind, Kind::Lx | Kind::Dx);
    let end = if needs_no_last && end + 1 == rows {
        rows
    } else {
        end
    };
    if rules.strict && (start > 0 || end < rows) {
        return Err(reason_at(if start > 0 { 0 } else { end }).into());
    }
    if end == rows {
        return Ok(Extent {
            start,
            len: rows - start,
            cut: None,
        });
    }

    let resumes = (end..rows).any(|i| usable(&i));
    let missing = Some(Stop::Missing(reason_at(end)));
    // An open interval needs no probability or rate, so it can start at the first absent one.
    let (last, if_alive) = match kind {
        Kind::Lx | Kind::Dx if resumes => return Err(reason_at(end).into()),
        Kind::Lx | Kind::Dx => (end - 1, missing),
        Kind::Qx | Kind::Mx if end + 1 == rows => {
            return Ok(Extent {
                start,
                len: rows - start,
                cut: None,
            });
        }
        Kind::Qx if resumes => return Err(reason_at(end).into()),
        Kind::Qx | Kind::Mx => (end, missing),
        Kind::Counts => {
            let pooled: f64 = exposure[end..].iter().sum();
            let if_alive = match values[end] {
                deaths if resumes && deaths > 0.0 && exposure[end] == 0.0 => Some(
                    Fault::Unexposed {
                        age: ages[end],
                        deaths,
                    }
                    .into(),
                ),
                deaths if resumes || deaths.is_nan() && end + 1 < rows => missing,
                _ => None,
            };
            (if pooled == 0.0 { end - 1 } else { end }, if_alive)
        }
    };
    let cut = (last + 1 < rows).then_some(Cut { if_alive });
    Ok(Extent {
        start,
        len: last + 1 - start,
        cut,
    })
}

fn is_usable(input: &Input, kind: Kind, row: usize) -> bool {
    let exposed = kind != Kind::Counts || input.at(Role::Exposure, row) > 0.0;
    exposed && !input.at(kind.role(), row).is_nan()
}

pub(super) fn why_unusable(input: &Input, kind: Kind, row: usize) -> Note {
    let age = input.ages()[row];
    match [kind.role(), Role::Exposure]
        .into_iter()
        .find(|&role| input.at(role, row).is_nan())
    {
        Some(role) => Note::NoValue { role, age },
        None => Note::NoExposure(age),
    }
}

/// The row at which usable rows resume after their first gap, if two ages or more are left.
pub(super) fn rows_to_next_run(input: &Input, kind: Kind) -> Option<usize> {
    let rows = input.ages().len();
    (0..rows.saturating_sub(1))
        .skip_while(|&row| !is_usable(input, kind, row))
        .skip_while(|&row| is_usable(input, kind, row))
        .find(|&row| is_usable(input, kind, row))
}

impl Extent {
    /// Accepts a table that was cut short if few reach its last age.
    pub fn judge(self, table: &mut Table, kind: Kind) -> Result<(), Stop> {
        let Some(Cut { if_alive }) = self.cut else {
            return Ok(());
        };
        let last = table.len() - 1;
        let share = table.lx[last] / table.lx[0];
        let few = if kind == Kind::Dx {
            UNFINISHED_DEATHS
        } else {
            UNFINISHED
        };
        match if_alive {
            Some(stop) if share > few => return Err(stop),
            _ => table.closed_early = true,
        }
        Ok(())
    }
}

/// Whether row `last` says that all who reach it die in it.
pub(super) fn is_open(input: &Input, last: usize) -> bool {
    let at = |role| input.at(role, last);
    let equal = |a: f64, b: f64| (a - b).abs() <= 1e-3 * b;
    at(Role::Qx) == 1.0
        || at(Role::Px) == 0.0
        || equal(at(Role::Dx), at(Role::Lx))
        || equal(at(Role::PersonYears), at(Role::Tx))
}

/// Whether row `last` says that some who reach it outlive it.
pub(super) fn is_closed(input: &Input, last: usize) -> bool {
    let at = |role| input.at(role, last);
    at(Role::Qx) > 0.0 || at(Role::Dx) < at(Role::Lx)
}

#[cfg(test)]
mod tests;
