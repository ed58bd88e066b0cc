//! The fast path: life tables, validation and φ in one pass, for four pairs at a time.
//!
//! Each SIMD lane holds a pair, so the running sums need no shuffles and a result does not depend
//! on its neighbours. The pass only tells clean pairs from suspect ones; a suspect pair goes on to
//! `Table`, which finds the cell at fault.

mod deaths;
mod rates;
mod rows;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;

use fearless_simd::{Level, Simd, f64x4, prelude::*, u64x4};

pub use rows::Element;

use crate::options::{Kind, Rules, Sex, Ties};
use crate::phi::ties::{Outcome, Tally};
use crate::table::ax::{self, Step};
use crate::table::check;

pub const LANES: usize = 4;

/// One side of the four pairs. Each of `values`, and of `ax` unless empty, has the ages' length,
/// also where the plan ends earlier.
#[derive(Clone, Copy)]
pub struct Lanes<'a, T> {
    pub values: [&'a [T]; LANES],
    pub ax: Option<[&'a [f64]; LANES]>,
    pub sex: [Sex; LANES],
}

/// The four pairs' sums.
#[derive(Clone, Copy)]
pub struct Sums {
    tally: Tally<[f64; LANES]>,
    equal: [f64; LANES],
    /// The ties of the last interval.
    in_last: [f64; LANES],
    /// No more than this share of either side reaches the last age.
    pub reach_last: [f64; LANES],
    /// A bit for each pair that is not suspect.
    clean: u64,
    ties: Ties,
}

impl Sums {
    #[inline(always)]
    fn new<S: Simd>(
        tally: &Tally<f64x4<S>>,
        in_last: f64x4<S>,
        reach_last: f64x4<S>,
        clean: u64,
        ties: Ties,
    ) -> Self {
        Self {
            tally: tally.map(|sums| *sums),
            equal: *tally.phi(f64x4::splat(in_last.simd, 0.0)).min(1.0),
            in_last: *in_last,
            reach_last: *reach_last,
            clean,
            ties,
        }
    }

    /// `None` if the pair is suspect.
    #[inline(always)]
    pub fn outcome(&self, k: usize) -> Option<Outcome> {
        let (tally, in_last) = (self.tally.map(|sums| sums[k]), self.in_last[k]);
        (self.clean >> k & 1 == 1).then(|| match self.ties {
            Ties::Equal => Outcome {
                phi: self.equal[k],
                ..Outcome::new(&tally, Ties::Equal, 0.0, in_last)
            },
            ties => Outcome::new(&tally, ties, 0.0, in_last),
        })
    }
}

/// A bit for each pair that has no negative value, and whose radix neither overflows nor vanishes.
#[inline(always)]
fn is_clean<S: Simd>(signs: u64x4<S>, total: f64x4<S>) -> u64 {
    let positive = f64x4::from_bits(signs).is_sign_positive();
    (positive & total.simd_gt(1e-200) & total.simd_lt(1e200)).to_bitmask()
}

/// All that pairs on one age grid have in common.
#[derive(Clone, Debug)]
pub struct Plan {
    kind: Kind,
    ties: Ties,
    /// The rows of the first age that counts, and of the open interval.
    from: usize,
    last: usize,
    /// Empty unless the tables are of rates.
    steps: Vec<Step>,
    /// The `rates::stretches` before `from`, and those after.
    stretches: [Vec<Range<usize>>; 2],
    level: Level,
}

impl Plan {
    /// Whether the fast path allows for these options.
    pub fn serves(rules: &Rules, kind: Kind, ties: Ties) -> bool {
        // Any rule that is not named here must be at its default.
        let known = Rules {
            kinds: rules.kinds.clone(),
            infant: rules.infant,
            to_age: rules.to_age,
            offers_to_age: rules.offers_to_age,
            not_lifespan: rules.not_lifespan,
            cohort: rules.cohort,
            strict: rules.strict,
            one_age: rules.one_age.clone(),
            ..Rules::default()
        };
        *rules == known && kind != Kind::Counts && matches!(ties, Ties::Equal | Ties::Proportional)
    }

    /// `None` if the fast path cannot serve these ages and options.
    pub fn new(
        ages: &[f64],
        rules: &Rules,
        kind: Kind,
        ties: Ties,
        from: Option<f64>,
    ) -> Option<Self> {
        if !Self::serves(rules, kind, ties) || check::ages(ages, rules).is_err() {
            return None;
        }
        let ages = match rules.to_age {
            Some(end) => &ages[..=ages.iter().position(|&age| age == end)?],
            None => ages,
        };
        let from = ages
            .iter()
            .position(|&age| from.is_none_or(|from| from == age))?;
        let (last, mut steps, mut stretches) = (ages.len() - 1, Vec::new(), Default::default());
        if kind == Kind::Mx {
            steps = ax::steps(ages, rules);
            stretches = [0..from, from..last].map(|rows| rates::stretches(&steps, rows));
        }
        Some(Self {
            kind,
            ties,
            steps,
            last,
            from,
            stretches,
            level: Level::new(),
        })
    }

    /// The same plan on the instructions that every CPU of this architecture has.
    pub fn portable(self) -> Self {
        Self {
            level: Level::baseline(),
            ..self
        }
    }

    pub fn run<T: Element>(&self, a: &Lanes<T>, b: &Lanes<T>) -> Sums {
        let mut result = None;
        self.run_each(1, |_| [*a, *b], |_, sums| result = Some(*sums));
        result.expect("one block gives one result")
    }

    /// Hands `take` the sums of each of so many `blocks`. Both closures should be inlined.
    #[inline]
    pub fn run_each<'a, T: Element + 'a>(
        &self,
        blocks: usize,
        sides: impl Fn(usize) -> [Lanes<'a, T>; 2],
        take: impl FnMut(usize, &Sums),
    ) {
        #[cfg(target_arch = "x86_64")]
        match (self.level.as_avx2(), self.level.as_sse2()) {
            (Some(avx2), _) => self.run_on(avx2, blocks, sides, take),
            (_, sse2) => self.run_on(sse2.expect("every x86-64 has SSE2"), blocks, sides, take),
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!(self.level, simd => self.run_on(simd, blocks, sides, take))
    }

    #[inline(always)]
    fn run_on<'a, S: Simd, T: Element + 'a>(
        &self,
        simd: S,
        blocks: usize,
        sides: impl Fn(usize) -> [Lanes<'a, T>; 2],
        mut take: impl FnMut(usize, &Sums),
    ) {
        macro_rules! passes {
            ($pass:expr) => {
                simd.vectorize(
                    #[inline(always)]
                    || {
                        for block in 0..blocks {
                            let [a, b] = sides(block);
                            take(block, &$pass(simd, self, &a, &b));
                        }
                    },
                )
            };
        }
        match self.kind {
            Kind::Dx => passes!(deaths::pass::<S, T, { Kind::Dx as u8 }>),
            Kind::Lx => passes!(deaths::pass::<S, T, { Kind::Lx as u8 }>),
            Kind::Qx => passes!(deaths::pass::<S, T, { Kind::Qx as u8 }>),
            Kind::Mx | Kind::Counts => passes!(rates::pass::<S, T>),
        }
    }
}
