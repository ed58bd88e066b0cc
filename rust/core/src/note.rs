//! Why a result is missing, and the choices that were made on the user's behalf.

use thiserror::Error;

use crate::fault::{Fault, NotABound};
use crate::input::Role;

/// Among the HMD's and the UN's tables, projections included, φ by sex stays within these.
pub const LOWEST_PHI_BY_SEX: f64 = 0.15;
pub const HIGHEST_PHI_BY_SEX: f64 = 0.54;

/// No note holds "; ", which stands between notes.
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
    #[error("{0}")]
    NotABound(NotABound),
    #[error("to_age={0} would give a result")]
    WholeTo(f64),
    #[error("the table is whole only from age {0}: pass from_age={0}")]
    WholeFrom(f64),
    #[error("values are missing from age {first}, so the table starts at age {age}")]
    StartsLate { first: f64, age: f64 },
    #[error("for hidden deaths, pass suppressed (--suppressed 9) or use smooth")]
    HiddenDeaths,
    #[error("smooth estimates the missing ages of small areas")]
    CanBeSmoothed,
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
        "the cohort is not yet extinct at age {0}, and dx does not tell how many are left: give lx, qx or mx"
    )]
    SurvivorsUnknown(f64),
    #[error("closed early, at age {0}")]
    ClosedEarly(f64),
    #[error(
        "the table stops early, at age {0}, and may be unfinished or cut short: add the older ages"
    )]
    StopsEarly(f64),
    #[error("the interval at age {0} is wider than its neighbours: rows may be absent")]
    Hole(f64),
    #[error("the ages look like midpoints: give each interval's lower bound")]
    Midpoints,
    #[error("{} far {} than at the ages beside it: check that cell", spike_subject(*.role, *.age), if *.high { "higher" } else { "lower" })]
    Spike { role: Role, age: f64, high: bool },
    #[error(
        "no population has a death rate of {rate:.2} at age {age}: if rates are in percent, per 1,000 or per 100,000, divide them"
    )]
    HighRate { age: f64, rate: f64 },
    #[error(
        "no population lives so long: deaths may be of one cause only, or rates on the wrong scale"
    )]
    TooLong,
    #[error(
        "no population dies so young: check the scale of the rates, and what each column holds"
    )]
    TooShort,
    #[error(
        "the source's ex at age {age} is {given:.2}, but its table gives {found:.2}: it may count ages in another way, or be rounded too far"
    )]
    OtherExpectancy { age: f64, given: f64, found: f64 },
    #[error(
        "the death rate at {0}+ is too low to be true, so the tail is extrapolated: check that cell"
    )]
    LowOpenRate(f64),
    #[error(
        "no national population has males outlive females over {HIGHEST_PHI_BY_SEX} of the time: the sexes may be swapped"
    )]
    SexesSwapped,
    #[error(
        "no national population has males outlive females under {LOWEST_PHI_BY_SEX} of the time: check each sex's scale"
    )]
    SexesFarApart,
    #[error("all pairs are ties, as they die in the same age interval")]
    AllTies,
    #[error("ages below {0} are left out, as the table's first is none of the new bounds")]
    LeftOut(f64),
    #[error("regrouped to the ages that the tables share, {first} to {last}+")]
    Regrouped { first: f64, last: f64 },
    #[error("the open interval, {0}+, has no rate, so its tail is extrapolated")]
    Extrapolated(f64),
    #[error("too few {0} from age 80 to fit a Kannisto curve, so the rates are as observed")]
    NotSmoothed(&'static str),
    #[error("kl leaves out ages at which only one side has deaths")]
    EmptyCells,
    #[error("no interval, as there are no deaths")]
    NoDeaths,
    #[error("no interval, as deaths are missing at age {0}")]
    DeathsMissing(f64),
}

/// The cell of a spike, in the column that the user can check.
fn spike_subject(role: Role, age: f64) -> String {
    match role {
        Role::Lx => format!("the fall in lx after age {age} is"),
        Role::Deaths => format!("deaths over exposure at age {age} is"),
        _ => format!("{} at age {age} is", role.name()),
    }
}

/// What a note tells the user.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoteKind {
    /// Why a result or its interval is missing, or how to get one.
    Missing,
    /// A table is unlike any human population's.
    Doubt,
    /// Any other reason to read this row's result with care.
    Caveat,
    /// A choice of method. If it holds for every row, it becomes one warning.
    Choice,
}

impl Note {
    pub fn kind(self) -> NoteKind {
        use Note::*;
        match self {
            NoTable
            | NoValues(_)
            | NoValue { .. }
            | NoExposure(_)
            | NoSurvivors(_)
            | NotABound(_)
            | WholeTo(_)
            | WholeFrom(_)
            | HiddenDeaths
            | CanBeSmoothed
            | OutsideAges { .. }
            | NoFromAge
            | NoSharedAges
            | NotExtinct { .. }
            | SurvivorsUnknown(_)
            | NoDeaths
            | DeathsMissing(_) => NoteKind::Missing,
            StopsEarly(_)
            | Hole(_)
            | Midpoints
            | Spike { .. }
            | HighRate { .. }
            | TooLong
            | TooShort
            | LowOpenRate(_) => NoteKind::Doubt,
            StartsLate { .. }
            | OtherExpectancy { .. }
            | SexesSwapped
            | SexesFarApart
            | AllTies
            | LeftOut(_) => NoteKind::Caveat,
            Interpolated(_)
            | ClosedEarly(_)
            | Regrouped { .. }
            | Extrapolated(_)
            | NotSmoothed(_)
            | EmptyCells => NoteKind::Choice,
        }
    }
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

    pub fn extend(&mut self, note: Option<Note>) {
        self.0.extend(note.map(|note| (None, note)));
    }

    pub fn add_for(&mut self, side: usize, note: Note) {
        self.0.push((Some(side), note));
    }

    /// Whether a note already tells that a table ends before its time.
    pub fn has_early_end(&self) -> bool {
        self.0
            .iter()
            .any(|(_, note)| matches!(note, Note::StopsEarly(_) | Note::ClosedEarly(_)))
    }

    pub fn has_doubt(&self) -> bool {
        self.of_kind(NoteKind::Doubt).next().is_some()
    }

    pub fn of_kind(&self, kind: NoteKind) -> impl Iterator<Item = Note> {
        let notes = self.0.iter().map(|&(_, note)| note);
        notes.filter(move |note| note.kind() == kind)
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
            // What holds for every side needs no names.
            parts.push(
                match names.is_empty() || (sides.len() > 1 && names.len() == sides.len()) {
                    true => note.to_string(),
                    false => format!("{}: {note}", names.join(" and ")),
                },
            );
        }
        parts.join("; ")
    }
}
