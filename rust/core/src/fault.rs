//! Wrong data: every way in which a table can be refused, and the words for it.

use std::fmt;

use serde::Deserialize;

use crate::input::Role;

/// The most ages that one table may have.
pub const MAX_AGES: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// A row has no age, or an infinite or negative one.
    BadAge { age: f64 },
    /// An age is not above the one before it.
    RepeatedAge { age: f64 },
    /// The table has one age, as when a stray column is taken for a key.
    OneAge { age: f64, advice: String },
    /// The table has more than `MAX_AGES` ages.
    TooManyAges { ages: usize },
    /// A column has another length than the ages.
    Length {
        role: Role,
        values: usize,
        ages: usize,
    },
    /// A value is negative or infinite.
    BadValue { role: Role, age: f64, value: f64 },
    /// Survivors increase.
    Rising { age: f64, from: f64, to: f64 },
    /// A probability is above 1.
    AboveOne { age: f64, value: f64 },
    /// Those who die in an interval live longer in it than it lasts.
    AxOutside { age: f64, value: f64, width: f64 },
    /// There are deaths at an age with no exposure, well before the table's end.
    Unexposed { age: f64, deaths: f64 },
    /// A bound to regroup to lies inside one of the table's intervals.
    Split { age: f64 },
    /// `from_age` or `to_age` is none of the table's bounds, and the result has no note to say so in.
    NotABound(NotABound),
}

/// The first wrong table.
#[derive(Debug)]
pub struct Refusal {
    pub item: usize,
    pub side: usize,
    pub fault: Fault,
}

/// The user's own names for columns, where they are not the usual ones.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Names(pub Vec<(Role, String)>);

impl Names {
    pub fn of(&self, role: Role) -> &str {
        self.0
            .iter()
            .find(|(r, _)| *r == role)
            .map_or(role.name(), |(_, name)| name)
    }
}

impl Fault {
    /// What is wrong, in which table, and what to do.
    pub fn message(&self, names: &Names, place: &str) -> String {
        let (what, advice) = self.words(names);
        let place = if place.is_empty() {
            String::new()
        } else {
            format!(" ({place})")
        };
        format!("{what}{place}. {advice}")
    }

    fn words(&self, names: &Names) -> (String, &str) {
        let x = names.of(Role::Age);
        match *self {
            Self::BadAge { age } if age.is_nan() => (
                format!("A row has no {x}"),
                "Drop totals and rows that are not stated.",
            ),
            Self::BadAge { age } => (
                format!("A row has {x} {}", Number(age)),
                "It must be the finite lower bound of an interval, and no age is negative.",
            ),
            Self::RepeatedAge { age } => (
                format!("There is more than one row for {x} {age}"),
                "A repeated age means that rows are duplicated, or that a column which tells \
                 tables apart is not among the keys (see `by`).",
            ),
            Self::OneAge { age, ref advice } => {
                (format!("A table has only one age, {x} {age}"), advice)
            }
            Self::TooManyAges { ages } => (
                format!(
                    "A table has {} ages, and the limit is {}",
                    Number(ages as f64),
                    Number(MAX_AGES as f64)
                ),
                "A column which tells tables apart may be missing from the keys (see `by`).",
            ),
            Self::Length { role, values, ages } => (
                format!(
                    "{} has length {values}, but there are {ages} ages",
                    names.of(role)
                ),
                "Give one value for each age.",
            ),
            Self::BadValue { role, age, value } => (
                format!("{} is {} at {x} {age}", names.of(role), Number(value)),
                if value.is_infinite() {
                    "It cannot be infinite."
                } else {
                    "It cannot be negative."
                },
            ),
            Self::Rising { age, from, to } => (
                format!(
                    "{} rises from {} to {} at {x} {age}",
                    names.of(Role::Lx),
                    Number(from),
                    Number(to)
                ),
                "Survivors cannot increase; if this column holds person-years, name it Lx.",
            ),
            Self::AboveOne { age, value } => (
                format!("{} is {} at {x} {age}", names.of(Role::Qx), Number(value)),
                "A probability cannot be above 1; if it is per mille or per 100,000, divide it.",
            ),
            Self::AxOutside { age, value, width } => (
                format!(
                    "ax is {} at {x} {age}, in an interval of width {width}",
                    Number(value)
                ),
                "It is the time lived in the interval by those who die in it.",
            ),
            Self::Split { age } => (
                format!("No interval starts at {x} {age}"),
                "Ages can be merged but not split; `ungroup` estimates single years.",
            ),
            Self::NotABound(which) => (which.to_string(), "Give the lower bound of an interval."),
            Self::Unexposed { age, deaths } => (
                format!(
                    "There are {} deaths but exposure is 0 at {x} {age}",
                    Number(deaths)
                ),
                "Correct the exposure, or regroup the ages. If these are small areas, smooth \
                 (--smooth COL, in the comparing commands) leaves out a stray death.",
            ),
        }
    }
}

/// An age that the user gave as `option`, in a table whose intervals start from `first` to `last`.
#[derive(Clone, Copy, Debug, thiserror::Error, PartialEq)]
#[error(
    "{option} {age} does not start one of the age intervals, which run from {first} to {last}+"
)]
pub struct NotABound {
    option: &'static str,
    age: f64,
    first: f64,
    last: f64,
}

impl NotABound {
    pub fn new(option: &'static str, age: f64, ages: &[f64]) -> Self {
        Self {
            option,
            age,
            first: ages[0],
            last: ages[ages.len() - 1],
        }
    }
}

/// A value as it stands in the user's cell, with thousands set apart.
struct Number(f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.0.abs();
        if size != 0.0 && !(1e-9..1e15).contains(&size) {
            return write!(f, "{:e}", self.0);
        }
        let mut text = size.to_string();
        let whole = text.find('.').unwrap_or(text.len());
        for at in (1..whole).rev().filter(|at| (whole - at).is_multiple_of(3)) {
            text.insert(at, ',');
        }
        write!(f, "{}{text}", if self.0 < 0.0 { "-" } else { "" })
    }
}
