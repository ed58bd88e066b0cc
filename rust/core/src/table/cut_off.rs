//! A table's columns as far as `Rules::to_age`. What lies beyond it cannot void a result.

use super::check;
use super::screen::deaths_are_cut;
use crate::fault::NotABound;
use crate::input::{Input, Role};
use crate::note::{Note, Stop};
use crate::options::{Kind, Rules};

/// `input` up to the row that starts at `age`, and any doubt that the rows after it raise.
///
/// Of a column of deaths, that row takes all the later ones, and `deaths` holds the new column.
pub(super) fn up_to<'a>(
    age: f64,
    input: Input<'a>,
    kind: Kind,
    rules: &Rules,
    deaths: &'a mut Vec<f64>,
) -> Result<(Input<'a>, Option<Note>), Stop> {
    let ages = input.ages();
    let Some(row) = ages.iter().position(|&bound| bound == age) else {
        return Err(Note::NotABound(NotABound::new("to_age", age, ages)).into());
    };
    check::length(&input, kind.role())?;
    if kind != Kind::Dx {
        return Ok((input.head(row + 1), None));
    }
    check::column(&input, Role::Dx)?;
    let dx = input.column(Role::Dx);
    // Blank rows at the end are those in which no one is left, unless the column is cut short.
    let known = match dx.iter().rposition(|deaths| !deaths.is_nan()) {
        Some(last) if !rules.strict => (last + 1).max(row + 1),
        _ => dx.len(),
    };
    deaths.extend(&dx[..row]);
    deaths.push(
        dx[row..known]
            .iter()
            .rev()
            .fold(0.0, |sum, deaths| sum + deaths),
    );

    let total = dx[..known].iter().sum();
    let is_cut = !rules.not_lifespan && deaths_are_cut(&ages[..known], &dx[..known], total, total);
    let last = ages[known - 1];
    if is_cut && input.is_cohort(rules) {
        return Err(Note::SurvivorsUnknown(last).into());
    }
    let doubt = (is_cut && rules.check).then_some(Note::StopsEarly(last));
    Ok((input.head(row + 1).with(Role::Dx, deaths), doubt))
}
