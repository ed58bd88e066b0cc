//! Two tables, A and B, brought onto the ages that they share.

use crate::input::{Input, Role};

use crate::note::{Note, Notes, Stop};
use crate::options::{Kind, Rules, Ties};
use crate::phi::refined;
use crate::phi::ties::{self, Outcome};
use crate::table::grid;
use crate::table::{self, Need, Table};

/// Why there is no result, and which side is the cause, if one is.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub side: Option<usize>,
    pub stop: Stop,
}

impl Failure {
    pub fn of(side: usize, stop: impl Into<Stop>) -> Self {
        Self {
            side: Some(side),
            stop: stop.into(),
        }
    }
}

impl From<Note> for Failure {
    fn from(note: Note) -> Self {
        Self {
            side: None,
            stop: note.into(),
        }
    }
}

/// Builds a table for each input, with its notes. Wrong data go before missing data.
pub fn build_all(
    tables: &mut [Table],
    inputs: &[Input],
    rules: &Rules,
    need: Need,
    notes: &mut Notes,
) -> Result<(), Failure> {
    let mut missing: Option<Failure> = None;
    for (side, (table, input)) in tables.iter_mut().zip(inputs).enumerate() {
        match table.build(input, rules, need) {
            Ok(()) => table
                .notes
                .iter()
                .for_each(|&note| notes.add_for(side, note)),
            Err(Stop::Missing(note)) if missing.is_some() => notes.add_for(side, note),
            Err(stop @ Stop::Missing(_)) => missing = Some(Failure::of(side, stop)),
            Err(stop) => return Err(Failure::of(side, stop)),
        }
    }
    match missing {
        Some(failure) => {
            add_remedy(inputs, notes);
            if inputs.iter().any(|input| input.is_cohort(rules)) {
                notes.extend(whole_to(inputs, rules));
            }
            Err(failure)
        }
        None => Ok(()),
    }
}

/// The latest `to_age` up to which two living cohorts are known, if the job has that option.
fn whole_to(inputs: &[Input], rules: &Rules) -> Option<Note> {
    let known_to = |input: &Input| {
        let kind = input.kind(&rules.kinds);
        let known = input
            .column(kind.role())
            .iter()
            .take_while(|value| !value.is_nan())
            .count();
        // Survivors are needed at `to_age` itself, and probabilities and rates only below it.
        let rows = match kind {
            Kind::Dx => 0,
            Kind::Lx => known,
            _ => input.ages().len().min(known + 1),
        };
        (rows > 1 && known > 0).then(|| input.ages()[rows - 1])
    };
    let [a, b] = inputs else { return None };
    let age = known_to(a)?.min(known_to(b)?);
    (rules.offers_to_age && rules.to_age.is_none_or(|given| age < given))
        .then_some(Note::WholeTo(age))
}

/// Adds a note that names the option which can fill in these tables' missing counts.
fn add_remedy(inputs: &[Input], notes: &mut Notes) {
    for input in inputs {
        let cells = input
            .column(Role::Deaths)
            .iter()
            .zip(input.column(Role::Exposure));
        let (mut known, mut hidden, mut absent) = (false, false, false);
        for (deaths, &exposure) in cells {
            known |= !deaths.is_nan();
            hidden |= deaths.is_nan() && exposure > 0.0;
            absent |= exposure.is_nan();
        }
        if known && (hidden || absent) {
            return notes.add(if hidden {
                Note::HiddenDeaths
            } else {
                Note::CanBeSmoothed
            });
        }
    }
}

/// Where a comparison starts.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub age: f64,
    /// The row in `Pair::aligned`.
    pub row: usize,
    /// The rows in `Pair::tables`.
    pub own: [usize; 2],
}

#[derive(Clone, Debug, Default)]
pub struct Pair {
    /// Each on its own ages.
    pub tables: [Table; 2],
    coarse: [Table; 2],
    regrouped: bool,
    ties: Ties,
    /// A's share of each aligned interval's ties under `Ties::Refined`, and otherwise empty.
    shares: Vec<f64>,
}

impl Pair {
    pub fn build(
        &mut self,
        inputs: &[Input],
        rules: &Rules,
        need: Need,
        ties: Ties,
        notes: &mut Notes,
    ) -> Result<(), Failure> {
        let need = if ties == Ties::Refined {
            Need::Timing
        } else {
            need
        };
        build_all(&mut self.tables, inputs, rules, need, notes)?;
        self.align(rules, ties)
    }

    /// To be called once `tables` have changed.
    pub fn align(&mut self, rules: &Rules, ties: Ties) -> Result<(), Failure> {
        let [a, b] = &self.tables;
        (self.regrouped, self.ties) = (!grid::same(&a.ages, &b.ages), ties);
        if self.regrouped {
            let ages = table::shared_ages(a, b, rules.not_lifespan)?;
            self.coarse[0].regroup(a, &ages);
            self.coarse[1].regroup(b, &ages);
        }
        let mut shares = std::mem::take(&mut self.shares);
        shares.clear();
        if ties == Ties::Refined {
            let [a, b] = self.aligned();
            refined::shares(a, b, &mut shares);
        }
        self.shares = shares;
        Ok(())
    }

    pub fn ties(&self) -> Ties {
        self.ties
    }

    /// A's share of each aligned interval's ties, under `Ties::Refined`.
    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// The two tables on the same ages.
    pub fn aligned(&self) -> &[Table; 2] {
        if self.regrouped {
            &self.coarse
        } else {
            &self.tables
        }
    }

    /// The start at `from_age`, or else at the first age that the inputs share.
    pub fn start(
        &self,
        inputs: &[Input],
        from_age: Option<f64>,
        notes: &mut Notes,
    ) -> Result<Start, Failure> {
        let age = from_age.unwrap_or(self.aligned()[0].ages[0]);
        for (side, table) in self.tables.iter().enumerate() {
            let first = || {
                inputs
                    .iter()
                    .map(|input| input.ages()[0])
                    .fold(f64::MIN, f64::max)
            };
            if table.skipped > 0 && from_age.unwrap_or_else(first) < table.ages[0] {
                return Err(self.starts_late(inputs, side, notes));
            }
        }
        self.start_at(age)
    }

    /// The start at `age`, which must be a bound of both tables that someone reaches.
    pub fn start_at(&self, age: f64) -> Result<Start, Failure> {
        let aligned = self.aligned();
        let row = match [0, 1].map(|side| aligned[side].start(age)) {
            [Ok(row), Ok(_)] => row,
            [Err(note), Err(_)] => return Err(note.into()),
            [Err(note), _] => return Err(Failure::of(0, note)),
            [_, Err(note)] => return Err(Failure::of(1, note)),
        };
        let own = [0, 1].map(|side| self.tables[side].first_row_from(age));
        Ok(Start { age, row, own })
    }

    /// Notes what each table's `review` finds from `start` on. A cohort still alive has no result.
    ///
    /// `first_side` is the number that notes know A by.
    pub fn review(
        &mut self,
        inputs: &[Input],
        rules: &Rules,
        start: Start,
        timed: bool,
        first_side: usize,
        notes: &mut Notes,
    ) -> Result<(), Failure> {
        let sides = self.tables.iter_mut().zip(inputs).zip(start.own);
        for (side, ((table, input), from)) in (first_side..).zip(sides) {
            if table.cohort && table.stops_early(&input.skip(table.skipped), from) {
                let (age, share) = (table.ages[table.len() - 1], table.reach_last(from));
                notes.extend(whole_to(inputs, rules));
                return Err(Failure::of(side, Note::NotExtinct { age, share }));
            }
            table.review(input, rules, from, timed, |note| notes.add_for(side, note));
        }
        Ok(())
    }

    /// The note that the tables were regrouped, unless that only merged ages which few reach.
    pub fn regrouping(&self, start: Start, from_age: Option<f64>) -> Option<Note> {
        let ([a, b], shared) = (&self.tables, &self.aligned()[0].ages);
        // With no `from_age`, the user may not know that one side's first ages are left out.
        if from_age.is_none() && a.ages[0] != b.ages[0] {
            return Some(Note::Regrouped {
                first: shared[0],
                last: shared[shared.len() - 1],
            });
        }
        let mut sides = self
            .coarse
            .iter()
            .zip(&self.tables)
            .filter(|_| self.regrouped);
        sides.find_map(|(coarse, fine)| coarse.regrouping_of(fine, start.row))
    }

    /// Explains why a starting age before the table's first gives no result, and names one that does.
    fn starts_late(&self, inputs: &[Input], side: usize, notes: &mut Notes) -> Failure {
        let (table, input) = (&self.tables[side], &inputs[side]);
        let whole_from = self.aligned()[0].ages[0];
        notes.add(Note::WholeFrom(whole_from));
        add_remedy(&inputs[side..=side], notes);
        Failure::of(side, table.first_missing(input))
    }

    pub fn outcome(&self, start: Start) -> Outcome {
        let [a, b] = self.aligned();
        let shares = self.shares.get(start.row..).unwrap_or_default();
        ties::outcome(&a.dx[start.row..], &b.dx[start.row..], self.ties, shares)
    }

    /// `outcome` from each aligned age. Leaves `out` empty if the rule allows no single pass.
    pub fn outcomes_by_age(&self, out: &mut Vec<Outcome>) {
        let [a, b] = self.aligned();
        out.clear();
        if self.ties != Ties::ProportionalByAge {
            ties::outcomes_by_age(&a.dx, &b.dx, self.ties, &self.shares, out);
        }
    }
}
