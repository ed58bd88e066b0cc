//! Why a result is missing, and the choices that were made on the user's behalf.

use thiserror::Error;

use crate::fault::{Fault, not_a_bound};
use crate::input::Role;

#[derive(Clone, Copy, Debug, Error, PartialEq)]
pub enum Note {
    #[error("the table is missing")]
    NoTable,
    #[error("{} is missing at every age", .0.name())]
    NoValues(Role),
    #[error("{} is missing at age {age}", .role.name())]
    NoValue { role: Role, age: f64 },
    #[error("there is no exposure at age {0}")]
    NoExposure(f64),
    #[error("no one is alive at age {0}")]
    NoSurvivors(f64),
    #[error("{}", not_a_bound(*.age, *.first, *.last))]
    NotABound { age: f64, first: f64, last: f64 },
    #[error("values are missing from age {first}; they start at from_age {age}")]
    StartsLate { first: f64, age: f64 },
    #[error("age {age} is outside the table, whose intervals start from {first} to {last}")]
    OutsideAges { age: f64, first: f64, last: f64 },
    #[error("age {0} lies inside an interval, so its survivors are interpolated")]
    Interpolated(f64),
    #[error("from_age is missing")]
    NoFromAge,
    #[error("the tables share too few age bounds to be compared")]
    NoSharedAges,
    #[error("the cohort is not yet extinct: {:.0}% reach age {age}, where its table ends", share * 100.0)]
    NotExtinct { age: f64, share: f64 },
    #[error(
        "over a tenth reach the last age, {age}, which is taken as open; the table may be unfinished"
    )]
    Unfinished { age: f64 },
    #[error("closed early, at age {0}")]
    ClosedEarly(f64),
    #[error("the interval at age {0} is wider than its neighbours; rows may be absent")]
    Hole(f64),
    #[error(
        "the death rate at age {age} is {rate:.3}; if rates are per 1,000 or per 100,000, divide them"
    )]
    HighRate { age: f64, rate: f64 },
    #[error("ages below {0} are left out, as the table's first is none of the new bounds")]
    LeftOut(f64),
    #[error("regrouped to the ages that the tables share, {first} to {last}+")]
    Regrouped { first: f64, last: f64 },
    #[error("the open interval, {0}+, has no rate, so its tail is extrapolated")]
    Extrapolated(f64),
    #[error("too few deaths from age 80 to fit a Kannisto curve; the rates are as observed")]
    NotSmoothed,
    #[error("kl leaves out ages at which only one side has deaths")]
    EmptyCells,
    #[error("no interval, as there are no deaths")]
    NoDeaths,
    #[error("no interval, as deaths are missing at age {0}")]
    DeathsMissing(f64),
}

/// Why a table gives no result.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    Missing(Note),
    Wrong(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Wrong(fault)
    }
}

impl From<Note> for Stop {
    fn from(note: Note) -> Self {
        Self::Missing(note)
    }
}

/// The notes of one result, each about one side or about all.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes(Vec<(Option<usize>, Note)>);

impl Notes {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add_first(&mut self, side: Option<usize>, note: Note) {
        self.0.insert(0, (side, note));
    }

    pub fn add(&mut self, note: Note) {
        self.0.push((None, note));
    }

    pub fn add_for(&mut self, side: usize, note: Note) {
        self.0.push((Some(side), note));
    }

    /// One line, in which a note that holds for several sides stands once.
    pub fn text(&self, sides: &[String]) -> String {
        let mut parts = Vec::new();
        for (i, (_, note)) in self.0.iter().enumerate() {
            if self.0[..i].iter().any(|(_, earlier)| earlier == note) {
                continue;
            }
            let same = self.0.iter().filter(|(_, other)| other == note);
            let mut names: Vec<&str> = same
                .filter_map(|&(side, _)| Some(sides.get(side?)?.as_str()))
                .filter(|name| !name.is_empty())
                .collect();
            names.dedup();
            parts.push(match names.is_empty() {
                true => note.to_string(),
                false => format!("{}: {note}", names.join(" and ")),
            });
        }
        parts.join("; ")
    }
}
