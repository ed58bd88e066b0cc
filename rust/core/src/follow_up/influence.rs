//! Robust variances, by the infinitesimal jackknife.
//!
//! A spell's influence is the derivative of an estimate by the logarithm of its weight. The variance
//! is the sum of the squared influences of the units: of each id, or else of each person.

use super::Tolerance;
use super::curve::Step;
use super::records::{self, Column, Records, Spell};
use crate::cpu::all_neighbours;
use crate::groups::RowsOfTable;
use crate::threads;

/// The derivative, by a step's q, of the part of an estimate that comes `later`.
///
/// If all die, q has no variance and the derivative does not matter.
pub(super) fn slope_of_later(later: f64, step: &Step) -> f64 {
    if step.q < 1.0 {
        -later / (1.0 - step.q)
    } else {
        0.0
    }
}

/// How spells move an estimate through one curve.
pub(super) struct Influence {
    /// Minus infinity, the age of each step, and infinity.
    ages: Vec<f64>,
    /// For each of the `ages` but the last: the effect of a death of weight 1, and the sum of the
    /// expected effects up to that age.
    effects: Vec<(f64, f64)>,
    /// The ages are cut into even cells. For each cell, the number of steps in the earlier ones.
    cells: Vec<u32>,
    cells_per_unit: f64,
    tolerance: Tolerance,
}

/// The steps at which a spell is at risk, and the effect of its own death, for a weight of 1.
pub(super) struct Exposure {
    pub steps: std::ops::Range<usize>,
    pub of_death: f64,
}

impl Influence {
    /// From each step, in order, with the derivative of the estimate by its q.
    pub fn new(slopes: &[(&Step, f64)], tolerance: Tolerance) -> Self {
        /// With this many, few cells hold more than one step.
        const CELLS_PER_STEP: usize = 4;
        let (mut ages, mut effects) = (vec![f64::NEG_INFINITY], vec![(0.0, 0.0)]);
        let mut expected = 0.0;
        for (step, slope) in slopes {
            let of_death = slope / step.weight;
            expected += of_death * step.q;
            ages.push(step.age);
            effects.push((of_death, expected));
        }
        let count = CELLS_PER_STEP * slopes.len();
        let cells_per_unit = count as f64 / ages[slopes.len()];
        ages.push(f64::INFINITY);
        let mut influence = Self {
            ages,
            effects,
            cells: vec![0; count + 2],
            cells_per_unit,
            tolerance,
        };
        for (step, _) in slopes {
            let cell = influence.cell(step.age);
            influence.cells[cell + 1] += 1;
        }
        for cell in 0..=count {
            influence.cells[cell + 1] += influence.cells[cell];
        }
        influence
    }

    #[inline(always)]
    fn cell(&self, age: f64) -> usize {
        ((age * self.cells_per_unit) as u32 as usize).min(self.cells.len() - 2)
    }

    /// The number of steps up to and at `age`. The cells spare a binary search of all the steps.
    #[inline(always)]
    pub fn steps_up_to(&self, age: f64) -> usize {
        let cell = self.cell(age);
        let (first, end) = (self.cells[cell] as usize, self.cells[cell + 1] as usize);
        if end - first > 1 {
            return first + self.ages[first + 1..=end].partition_point(|&step| step <= age);
        }
        first + usize::from(self.ages[first + 1] <= age)
    }

    /// The sum of the expected effects of so many `steps`, for a weight of 1.
    #[inline(always)]
    pub fn expected(&self, steps: usize) -> f64 {
        self.effects[steps].1
    }

    #[inline(always)]
    pub fn exposure(&self, spell: Spell) -> Exposure {
        // The subtraction changes only an entry at 0, which comes before a step at 0.
        let first = self.steps_up_to(self.tolerance.latest(spell.entry) - f64::MIN_POSITIVE);
        let end = self.steps_up_to(spell.exit);
        let died_here = spell.died & (spell.exit <= self.tolerance.latest(self.ages[end]));
        Exposure {
            steps: first..end,
            of_death: self.effects[end * usize::from(died_here)].0,
        }
    }

    #[inline(always)]
    pub fn of(&self, spell: Spell) -> f64 {
        let Exposure { steps, of_death } = self.exposure(spell);
        spell.weight * (of_death - (self.expected(steps.end) - self.expected(steps.start)))
    }
}

/// A sum of squares that is exact, so that the order of its terms changes no bit.
#[derive(Default)]
struct Squares {
    /// For each binary exponent up to the largest so far, the sum of the mantissas.
    by_exponent: Vec<u128>,
}

impl Squares {
    const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;

    #[inline(always)]
    fn add(&mut self, term: f64) {
        let bits = (term * term).to_bits();
        let mantissa = bits & ((1 << Self::MANTISSA_BITS) - 1) | (1 << Self::MANTISSA_BITS);
        self.add_at((bits >> Self::MANTISSA_BITS) as usize, mantissa.into());
    }

    #[inline(always)]
    fn add_at(&mut self, exponent: usize, mantissas: u128) {
        if exponent >= self.by_exponent.len() {
            self.by_exponent.resize(exponent + 1, 0);
        }
        self.by_exponent[exponent] += mantissas;
    }

    /// Adds the square of one unit's influence, from those of its spells, which it takes.
    #[inline(always)]
    fn add_unit(&mut self, terms: &mut Vec<f64>) {
        if terms.len() > 2 {
            terms.sort_unstable_by_key(|term| term.to_bits());
        }
        self.add(terms.iter().sum());
        terms.clear();
    }

    fn merge(&mut self, other: &Self) {
        for (exponent, &mantissas) in other.by_exponent.iter().enumerate().rev() {
            self.add_at(exponent, mantissas);
        }
    }

    fn total(&self) -> f64 {
        // The exponent 0 is skipped, since it holds the squares that are 0 or next to it.
        let sums = self.by_exponent.iter().zip(0_u64..).skip(1);
        let values = sums.filter(|&(&sum, _)| sum > 0).map(|(&sum, exponent)| {
            sum as f64 * f64::EPSILON * f64::from_bits(exponent << Self::MANTISSA_BITS)
        });
        values.sum()
    }
}

/// Which spells make up a unit of the variance.
#[derive(Clone, Copy)]
pub(super) enum Units {
    People,
    /// Ids in any order.
    Ids,
    /// Ids that rise from `first` to `last`, of which only these two can occur in other rows too.
    SortedIds {
        first: f64,
        last: f64,
    },
}

impl Units {
    /// The units of each of the consecutive `parts` of a stratum.
    pub fn of_parts(records: &impl Records, parts: &[RowsOfTable]) -> Vec<Self> {
        if !records.has(Column::Id) {
            return vec![Self::People; parts.len()];
        }
        let ends = threads::map(parts.iter().collect(), |part| {
            let (mut ends, mut buffer) = (None::<(f64, f64)>, Vec::new());
            for block in records::split(part, records::BLOCK) {
                let ids = records.read(Column::Id, &block, &mut buffer)?;
                let (first, before) = ends.unwrap_or((ids[0], ids[0]));
                let rises = before <= ids[0] && all_neighbours(ids, |one, next| one <= next);
                ends = Some(rises.then_some((first, ids[ids.len() - 1]))?);
            }
            ends
        });
        match ends.into_iter().collect::<Option<Vec<_>>>() {
            Some(ends) if ends.windows(2).all(|two| two[0].1 <= two[1].0) => {
                let sorted = |(first, last)| Self::SortedIds { first, last };
                ends.into_iter().map(sorted).collect()
            }
            _ => vec![Self::Ids; parts.len()],
        }
    }
}

/// The influences of one part of the spells.
pub(super) struct Terms {
    units: Units,
    /// Of the units that are complete.
    squares: Squares,
    /// The latest of the sorted ids, and the influences of its spells so far.
    open: (f64, Vec<f64>),
    /// The other influences with their ids, partitioned by id so that each sorts in the CPU's cache.
    waiting: Vec<Vec<(u64, f64)>>,
}

impl Terms {
    /// `all` is the number of spells in all parts.
    pub fn new(units: Units, all: usize) -> Self {
        const SPELLS_IN_A_PARTITION: usize = 1 << 15;
        const MOST_PARTITIONS: usize = 1 << 10;
        let count = (all / SPELLS_IN_A_PARTITION).next_power_of_two();
        Self {
            units,
            squares: Squares::default(),
            open: (f64::NAN, Vec::new()),
            waiting: vec![Vec::new(); count.min(MOST_PARTITIONS)],
        }
    }

    #[inline(always)]
    pub fn push(&mut self, spell: Spell, influence: f64) {
        /// 2⁶⁴ over the golden ratio, which spreads ids evenly.
        const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
        match self.units {
            // Each of n identical people has 1/n of the influence.
            Units::People => self.squares.add(influence / spell.people.sqrt()),
            Units::SortedIds { first, last } if first < spell.id && spell.id < last => {
                if spell.id != self.open.0 {
                    self.squares.add_unit(&mut self.open.1);
                    self.open.0 = spell.id;
                }
                self.open.1.push(influence);
            }
            _ => {
                let id = spell.id as i64 as u64;
                let partition = (id.wrapping_mul(SPREAD) >> 48) as usize & (self.waiting.len() - 1);
                self.waiting[partition].push((id, influence));
            }
        }
    }

    /// The variance, from the terms of all `parts`.
    pub fn variance(mut parts: Vec<Self>) -> f64 {
        let partitions = 0..parts.first().map_or(0, |part| part.waiting.len());
        let of_partitions = threads::map(partitions.collect(), |i| {
            let pieces: Vec<_> = parts.iter().map(|part| &part.waiting[i][..]).collect();
            let mut spells = pieces.concat();
            spells.sort_unstable_by_key(|&(id, _)| id);
            let (mut squares, mut terms) = (Squares::default(), Vec::new());
            for unit in spells.chunk_by(|one, next| one.0 == next.0) {
                terms.extend(unit.iter().map(|&(_, term)| term));
                squares.add_unit(&mut terms);
            }
            squares
        });
        let mut all = Squares::default();
        for part in &mut parts {
            all.merge(&part.squares);
            all.add_unit(&mut part.open.1);
        }
        of_partitions.iter().for_each(|squares| all.merge(squares));
        all.total()
    }
}
