//! Finds the first wrong cell of a table.

use crate::cpu::{all_neighbours, vectorized};
use crate::fault::{Fault, MAX_AGES};
use crate::input::{Input, Role};
use crate::options::{Kind, Rules};

/// Whether ages are finite and rise from 0 or more, which is quicker to tell than what is wrong.
#[inline]
pub fn rise_from_zero(ages: &[f64]) -> bool {
    ages.first().is_none_or(|&first| first >= 0.0)
        && ages.last().is_none_or(|last| last.is_finite())
        && all_neighbours(ages, |age, next| age < next)
}

/// Ages must be finite and rising.
pub fn ages(ages: &[f64], rules: &Rules) -> Result<(), Fault> {
    if ages.len() > MAX_AGES {
        return Err(Fault::TooManyAges { ages: ages.len() });
    }
    let bad = |age: &&f64| !age.is_finite() || (**age < 0.0 && !rules.not_lifespan);
    if !rise_from_zero(ages) {
        if let Some(&age) = ages.iter().find(bad) {
            return Err(Fault::BadAge { age });
        }
        if let Some(pair) = ages.windows(2).find(|pair| pair[1] <= pair[0]) {
            return Err(Fault::RepeatedAge { age: pair[1] });
        }
    }
    match (ages, &rules.one_age) {
        (&[age], Some(advice)) => Err(Fault::OneAge {
            age,
            advice: advice.clone(),
        }),
        _ => Ok(()),
    }
}

/// Checks the columns that `kind` starts from, and says whether they are complete.
pub fn values(input: &Input, kind: Kind) -> Result<bool, Fault> {
    let mut complete = column(input, kind.role())?;
    let (ages, values) = (input.ages(), input.column(kind.role()));
    match kind {
        Kind::Counts => complete &= column(input, Role::Exposure)?,
        Kind::Qx => {
            if let Some(i) = values.iter().position(|&q| q > 1.0) {
                return Err(Fault::AboveOne {
                    age: ages[i],
                    value: values[i],
                });
            }
        }
        Kind::Lx if !all_neighbours(values, |l, next| next <= l) => {
            let mut from = f64::INFINITY;
            for (&age, &to) in ages.iter().zip(values) {
                if to > from {
                    return Err(Fault::Rising { age, from, to });
                }
                from = from.min(to);
            }
        }
        _ => {}
    }
    Ok(complete)
}

/// A column needs a value for each age.
pub fn length(input: &Input, role: Role) -> Result<(), Fault> {
    let (values, ages) = (input.column(role).len(), input.ages().len());
    match values == ages {
        true => Ok(()),
        false => Err(Fault::Length { role, values, ages }),
    }
}

/// A column needs a value for each age, none negative or infinite. Says whether none is absent.
pub fn column(input: &Input, role: Role) -> Result<bool, Fault> {
    length(input, role)?;
    let (ages, values) = (input.ages(), input.column(role));
    // The usual, clean case is one vectorised pass: adding 1 to the exponent of NaN or infinity
    // carries into the sign.
    let signs = values
        .iter()
        .map(|v| v.to_bits() | v.to_bits().wrapping_add(1 << 52));
    if vectorized(|| signs.fold(0, |all, sign| all | sign)) >> 63 == 0 {
        return Ok(true);
    }
    match values.iter().position(|&v| v < 0.0 || v.is_infinite()) {
        Some(i) => Err(Fault::BadValue {
            role,
            age: ages[i],
            value: values[i],
        }),
        None => Ok(!values.iter().any(|v| v.is_nan())),
    }
}
