//! How two distributions of deaths on the same ages differ.

use serde::{Deserialize, Serialize};

use super::{Measure, OneSide, Spread};
use crate::note::{Note, Notes};
use crate::phi::pair::{Pair, Start};
use crate::phi::ties::Outcome;
use crate::sums;
use crate::table::Table;

/// `kl` is noted if it leaves out more than this share of A.
const NOTABLE_OMISSION: f64 = 1e-3;

/// A measure of two tables.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum OfPair {
    Gap,
    Win,
    Loss,
    Tie,
    Undecided,
    Overlap,
    Stratification,
    Kl,
    PhiNormal,
    OutsurvivalTime,
    OutsurvivalMargin,
}

impl OfPair {
    /// Its value, if the outcome alone gives that. Without a `to_age`, no pair is undecided.
    #[inline]
    pub fn of_outcome(self, outcome: &Outcome, has_to_age: bool) -> Option<f64> {
        match self {
            Self::Win => Some(outcome.win),
            Self::Loss => Some(outcome.loss),
            Self::Tie => Some(outcome.tie),
            Self::Undecided if has_to_age || outcome.phi.is_nan() => Some(outcome.both_reach_last),
            Self::Undecided => Some(0.0),
            _ => None,
        }
    }

    pub(super) fn is_timed(self) -> bool {
        !matches!(
            self,
            Self::Win
                | Self::Loss
                | Self::Tie
                | Self::Undecided
                | Self::Overlap
                | Self::Stratification
                | Self::Kl
        )
    }
}

/// A pair from one starting age, with what is known of it so far.
pub struct Compared<'a> {
    pub pair: &'a Pair,
    pub start: Start,
    pub outcome: Outcome,
    pub has_to_age: bool,
    pub spreads: &'a [Spread; 2],
}

impl Compared<'_> {
    /// A measure of one side's own table.
    #[inline]
    pub fn of_side(&self, side: usize, measure: OneSide) -> f64 {
        self.spreads[side].value(&self.pair.tables[side], measure, self.start.own[side])
    }
}

/// Sums from each age on.
#[derive(Clone, Debug, Default)]
pub struct Contrast {
    /// η = Σ min(d_A, d_B).
    overlap: Vec<f64>,
    divergence: Vec<f64>,
    /// A's deaths at the ages at which B has some.
    matched: Vec<f64>,
    outlived: Vec<f64>,
}

impl Contrast {
    pub fn prepare(&mut self, [a, b]: &[Table; 2], measures: &[Measure]) {
        let wants = |measure| measures.contains(&Measure::OfPair(measure));
        let n = a.len();
        if wants(OfPair::Overlap) || wants(OfPair::Stratification) {
            self.overlap = overlaps(a, b);
        }
        if wants(OfPair::Kl) {
            let matched = |i: usize| if b.dx[i] > 0.0 { a.dx[i] } else { 0.0 };
            let term = |i: usize| match matched(i) {
                0.0 => 0.0,
                deaths => deaths * (deaths.ln() - b.dx[i].ln()),
            };
            sums::from_each(&mut self.divergence, (0..n).map(term));
            sums::from_each(&mut self.matched, (0..n).map(matched));
        }
        if wants(OfPair::OutsurvivalTime) || wants(OfPair::OutsurvivalMargin) {
            let time = |table: &Table, i: usize| table.ages[i] - table.ages[n - 1] + table.ax[i];
            let (mut later, mut later_time) = (0.0, 0.0);
            let terms = (0..n).map(|i| {
                let (own, other) = (time(a, i), time(b, i));
                let years = later_time - other * later + a.dx[i] * (own - other).max(0.0);
                later += a.dx[i];
                later_time += a.dx[i] * own;
                b.dx[i] * years
            });
            sums::from_each(&mut self.outlived, terms);
        }
    }

    /// One of the measures that `prepare` was given.
    pub fn value(&self, measure: OfPair, compared: &Compared, notes: &mut Notes) -> f64 {
        let (tables, row) = (compared.pair.aligned(), compared.start.row);
        let gap = || compared.of_side(1, OneSide::Ex) - compared.of_side(0, OneSide::Ex);
        match measure {
            OfPair::Gap => gap(),
            OfPair::Win | OfPair::Loss | OfPair::Tie | OfPair::Undecided => measure
                .of_outcome(&compared.outcome, compared.has_to_age)
                .unwrap_or(f64::NAN),
            OfPair::Overlap => self.overlap[row],
            OfPair::Stratification => 2.0 * (1.0 - self.overlap[row]) / (2.0 - self.overlap[row]),
            OfPair::Kl => {
                let (kl, omitted) = self.kl(tables, row);
                if omitted > NOTABLE_OMISSION {
                    notes.add(Note::EmptyCells);
                }
                kl
            }
            OfPair::PhiNormal if gap() == 0.0 => 0.5,
            OfPair::PhiNormal => {
                let [a, b] = [0, 1].map(|side| compared.of_side(side, OneSide::Sd));
                libm::erfc(gap() / (a.hypot(b) * std::f64::consts::SQRT_2)) / 2.0
            }
            OfPair::OutsurvivalTime => self.outsurvival_time(tables, row),
            OfPair::OutsurvivalMargin if compared.outcome.phi == 0.0 => 0.0,
            OfPair::OutsurvivalMargin => self.outsurvival_time(tables, row) / compared.outcome.phi,
        }
    }

    /// Σ d_A ln(d_A/d_B) and the share of A left out, at the ages where it would be infinite.
    fn kl(&self, [a, b]: &[Table; 2], row: usize) -> (f64, f64) {
        let kept = self.matched[row];
        let kl = self.divergence[row] / kept + (b.lx[row] / kept).ln();
        (if kl < 0.0 { 0.0 } else { kl }, 1.0 - kept / a.lx[row])
    }

    /// E[max(X_A − X_B, 0)].
    fn outsurvival_time(&self, [a, b]: &[Table; 2], row: usize) -> f64 {
        (self.outlived[row] / (a.lx[row] * b.lx[row])).max(0.0)
    }
}

/// The overlap from each age on.
///
/// A's scaled deaths are the smaller wherever d_A/d_B is below l_A/l_B at the start. So the ages
/// are ranked by that ratio, and Fenwick trees give each side's deaths on its side of any bound.
fn overlaps(a: &Table, b: &Table) -> Vec<f64> {
    let n = a.len();
    let ratio = |i: usize| {
        if b.dx[i] > 0.0 {
            a.dx[i] / b.dx[i]
        } else {
            f64::INFINITY
        }
    };
    let mut ratios: Vec<f64> = (0..n).map(ratio).collect();
    ratios.sort_unstable_by(f64::total_cmp);
    let rank = |value: f64| ratios.partition_point(|&other| other < value);
    let (mut below, mut above) = (Fenwick::new(n), Fenwick::new(n));
    let mut overlap = vec![0.0; n];
    for i in (0..n).rev() {
        below.add(rank(ratio(i)), a.dx[i]);
        above.add(n - 1 - rank(ratio(i)), b.dx[i]);
        let bound = rank(a.lx[i] / b.lx[i]);
        overlap[i] = (below.sum(bound) / a.lx[i] + above.sum(n - bound) / b.lx[i]).min(1.0);
    }
    overlap
}

struct Fenwick(Vec<f64>);

impl Fenwick {
    fn new(len: usize) -> Self {
        Self(vec![0.0; len])
    }

    fn add(&mut self, mut at: usize, value: f64) {
        while let Some(node) = self.0.get_mut(at) {
            *node += value;
            at |= at + 1;
        }
    }

    /// Of the first `count` places.
    fn sum(&self, mut count: usize) -> f64 {
        let mut sum = 0.0;
        while count > 0 {
            sum += self.0[count - 1];
            count &= count - 1;
        }
        sum
    }
}
