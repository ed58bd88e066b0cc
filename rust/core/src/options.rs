//! The choices that a caller makes, as types.

use serde::Deserialize;

/// What a table is built from.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Dx,
    Lx,
    Qx,
    Mx,
    /// Deaths with exposure.
    Counts,
}

/// How deaths of A and B in the same interval are shared out.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Ties {
    #[default]
    Equal,
    Proportional,
    ProportionalByAge,
    Refined,
}

/// Chooses the infant rules' coefficients.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sex {
    Male,
    Female,
    #[default]
    Unknown,
}

impl Sex {
    /// 1 is male and 2 is female, as in ISO 5218.
    pub fn from_code(code: f64) -> Self {
        match code {
            1.0 => Self::Male,
            2.0 => Self::Female,
            _ => Self::Unknown,
        }
    }
}

/// Where `ax` comes from, beyond infancy.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum AxRule {
    /// The source's own where it is given or implied, and otherwise `Un`.
    #[default]
    Source,
    /// The midpoint, but Greville's formula in wide intervals from age 15.
    Un,
    Midpoint,
    /// Greville's formula from age 5, as DemoTools applies it.
    Greville,
    /// A constant hazard in every interval, infancy included.
    ConstantHazard,
}

/// Where `ax` comes from at ages 0 and 1–4.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum InfantRule {
    /// `AndreevKingkade` in single-year tables and `CoaleDemeny` in abridged ones.
    #[default]
    Auto,
    AndreevKingkade,
    CoaleDemeny,
    /// Coale and Demeny's original form, in q₀ rather than m₀.
    CoaleDemenyQ0,
    /// Infancy is an interval like any other.
    None,
}

/// The ages from which those still alive are compared, written as Python's `from_age` is.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum FromAge {
    /// A row for each age that both tables have.
    All,
    /// One row. `None` is the tables' own `Role::FromAge`, or else their first age, as in all jobs.
    #[serde(untagged)]
    One(Option<f64>),
    /// A row for each of these ages.
    #[serde(untagged)]
    Each(Vec<f64>),
}

impl Default for FromAge {
    fn default() -> Self {
        Self::One(None)
    }
}

/// How tables are built from their columns.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Rules {
    /// A table starts from the first of these that it has any value of.
    pub kinds: Vec<Kind>,
    pub ax: AxRule,
    pub infant: InfantRule,
    /// Under `AxRule::ConstantHazard`, the age at which all who are left die.
    pub omega: Option<f64>,
    /// The bound at which life is cut off: all who reach it die there.
    pub to_age: Option<f64>,
    /// The caller has a `to_age`, so that a note may name one.
    pub offers_to_age: bool,
    /// The ordered variable is not an age at death: it has no infancy and no tail of survivors.
    pub not_lifespan: bool,
    /// Every table follows a birth cohort, which may still be alive. See also `Role::Cohort`.
    pub cohort: bool,
    /// Screen each table for what is unlike a human population.
    pub check: bool,
    /// One absent value makes the whole table missing, even at its ends.
    pub strict: bool,
    /// If set, a table of one age is wrong, and this is the advice.
    pub one_age: Option<String>,
}

impl Rules {
    /// The default rules, for tables of one kind.
    pub fn of(kind: Kind) -> Self {
        Self {
            kinds: vec![kind],
            ..Self::default()
        }
    }
}
