//! One table's columns as the user gave them, sorted by age and not yet checked.

use serde::Deserialize;

use crate::cpu::prefetch;
use crate::options::{Kind, Rules, Sex};

/// What a column holds.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Age,
    Mx,
    Qx,
    Px,
    Ax,
    Lx,
    Dx,
    #[serde(rename = "Lx")]
    PersonYears,
    #[serde(rename = "Tx")]
    Tx,
    Ex,
    Deaths,
    Exposure,
    Count,
    /// One value: the age from which rates are replaced by a fitted Kannisto curve.
    SmoothFrom,
    /// One value: see `Sex::from_code`.
    Sex,
    /// One value: 1 if this table follows a birth cohort, in a frame that has period tables too.
    Cohort,
    /// One value: this pair's own starting age.
    FromAge,
}

impl Role {
    pub const ALL: usize = Self::FromAge as usize + 1;

    pub fn name(self) -> &'static str {
        const NAMES: [&str; Role::ALL] = [
            "age", "mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex", "deaths", "exposure",
            "count", "old_age", "sex", "cohort", "from_age",
        ];
        NAMES[self as usize]
    }

    /// Whether the column has a value for each age, rather than one for the table.
    pub fn by_age(self) -> bool {
        (self as usize) < Self::SmoothFrom as usize
    }
}

impl Kind {
    /// The column that holds this kind's values.
    pub fn role(self) -> Role {
        match self {
            Self::Dx => Role::Dx,
            Self::Lx => Role::Lx,
            Self::Qx => Role::Qx,
            Self::Mx => Role::Mx,
            Self::Counts => Role::Deaths,
        }
    }
}

/// An absent column is empty, and an absent value is NaN. With no ages, there is no table.
#[derive(Clone, Copy, Debug, Default)]
pub struct Input<'a> {
    columns: [&'a [f64]; Role::ALL],
}

impl<'a> Input<'a> {
    pub fn new(ages: &'a [f64], kind: Kind, values: &'a [f64]) -> Self {
        Self::default()
            .with(Role::Age, ages)
            .with(kind.role(), values)
    }

    #[inline]
    pub fn with(mut self, role: Role, values: &'a [f64]) -> Self {
        self.set(role, values);
        self
    }

    #[inline]
    pub fn set(&mut self, role: Role, values: &'a [f64]) {
        self.columns[role as usize] = values;
    }

    #[inline]
    pub fn column(&self, role: Role) -> &'a [f64] {
        self.columns[role as usize]
    }

    #[inline]
    pub fn has(&self, role: Role) -> bool {
        !self.column(role).is_empty()
    }

    /// The value in row `i`, or NaN.
    #[inline]
    pub fn at(&self, role: Role, i: usize) -> f64 {
        self.column(role).get(i).copied().unwrap_or(f64::NAN)
    }

    /// The total of `rows`, which is absent only if the first is.
    #[inline]
    pub fn sum(&self, role: Role, rows: std::ops::Range<usize>) -> f64 {
        match self.column(role).get(rows) {
            Some([first, rest @ ..]) => rest
                .iter()
                .filter(|v| !v.is_nan())
                .fold(*first, |a, b| a + b),
            _ => f64::NAN,
        }
    }

    #[inline]
    pub fn ages(&self) -> &'a [f64] {
        self.column(Role::Age)
    }

    #[inline]
    pub fn sex(&self) -> Sex {
        Sex::from_code(self.at(Role::Sex, 0))
    }

    #[inline]
    pub fn is_cohort(&self, rules: &Rules) -> bool {
        rules.cohort || self.at(Role::Cohort, 0) == 1.0
    }

    /// The starting age that all tables have, or else this table's own. `None` is its first age.
    #[inline]
    pub fn start(&self, of_all: Option<f64>) -> Option<f64> {
        of_all.or(self.column(Role::FromAge).first().copied())
    }

    /// The first of `kinds` that the table has any value of, or else the first.
    pub fn kind(&self, kinds: &[Kind]) -> Kind {
        let known = |kind: &&Kind| self.column(kind.role()).iter().any(|v| !v.is_nan());
        kinds
            .iter()
            .find(known)
            .or(kinds.first())
            .copied()
            .unwrap_or(Kind::Dx)
    }

    /// Starts to fetch from memory what a table is built from: all of `kind` and `ax`, the first
    /// life expectancy, and of the other columns the last row.
    pub fn prefetch(&self, kind: Kind) {
        prefetch(self.column(kind.role()));
        prefetch(self.column(Role::Ax));
        prefetch(self.column(Role::Ex).get(..1).unwrap_or_default());
        for column in &self.columns[..Role::SmoothFrom as usize] {
            prefetch(&column[column.len().saturating_sub(1)..]);
        }
    }

    /// The same table with only its first `rows` ages.
    pub fn head(mut self, rows: usize) -> Self {
        for column in &mut self.columns[..Role::SmoothFrom as usize] {
            *column = &column[..rows.min(column.len())];
        }
        self
    }

    /// The same table without its first `rows` ages.
    pub fn skip(mut self, rows: usize) -> Self {
        for column in &mut self.columns[..Role::SmoothFrom as usize] {
            *column = column.get(rows..).unwrap_or_default();
        }
        self
    }
}
