//! The fast path: life tables, validation and φ in one pass, for four pairs at a time.
//!
//! Each SIMD lane holds a pair, so the running sums need no shuffles and a result does not depend
//! on its neighbours. The pass only tells clean pairs from suspect ones; a suspect pair goes on to
//! `Table`, which finds the cell at fault.

mod side;
#[cfg(target_arch = "x86_64")]
mod x86;

use fearless_simd::{Level, Simd, f64x4, prelude::*};

pub use side::Element;

use crate::options::{Kind, Rules, Sex, Ties};
use crate::phi::ties::{Outcome, Tally};
use crate::table::ax::{self, Step};
use crate::table::check;
use side::Side;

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
    last: [[f64; LANES]; 2],
    /// A bit for each pair that is not suspect.
    clean: u64,
    ties: Ties,
}

impl Sums {
    /// `None` if the pair is suspect.
    #[inline(always)]
    pub fn outcome(&self, k: usize) -> Option<Outcome> {
        let tally = self.tally.map(|sums| sums[k]);
        let in_last = self.last[0][k] * self.last[1][k];
        (self.clean >> k & 1 == 1).then(|| match self.ties {
            Ties::Equal => Outcome {
                phi: self.equal[k],
                ..Outcome::new(&tally, Ties::Equal, 0.0, in_last)
            },
            ties => Outcome::new(&tally, ties, 0.0, in_last),
        })
    }

    /// The larger of the two sides' shares that reach the last age.
    pub fn reach_last(&self, k: usize) -> f64 {
        (self.last[0][k] / self.tally.dead_a[k]).max(self.last[1][k] / self.tally.dead_b[k])
    }
}

/// All that pairs on one age grid have in common.
#[derive(Clone, Debug)]
pub struct Plan {
    kind: Kind,
    ties: Ties,
    steps: Vec<Step>,
    from: usize,
    level: Level,
}

impl Plan {
    /// `None` if the fast path cannot serve these options.
    pub fn new(
        ages: &[f64],
        rules: &Rules,
        kind: Kind,
        ties: Ties,
        from: Option<f64>,
    ) -> Option<Self> {
        // These are the rules that the pass allows for. Any other must be at its default.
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
        let served = *rules == known
            && kind != Kind::Counts
            && matches!(ties, Ties::Equal | Ties::Proportional)
            && check::ages(ages, rules).is_ok();
        let ages = match rules.to_age {
            Some(end) => &ages[..=ages.iter().position(|&age| age == end)?],
            None => ages,
        };
        let from = ages
            .iter()
            .position(|&age| from.is_none_or(|from| from == age))?;
        served.then(|| Self {
            kind,
            ties,
            steps: ax::steps(ages, rules),
            from,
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
        macro_rules! passes_from {
            ($kind:expr) => {
                simd.vectorize(
                    #[inline(always)]
                    || {
                        for block in 0..blocks {
                            let [a, b] = sides(block);
                            take(block, &self.pass::<S, T, { $kind as u8 }>(simd, &a, &b));
                        }
                    },
                )
            };
        }
        match self.kind {
            Kind::Dx => passes_from!(Kind::Dx),
            Kind::Lx => passes_from!(Kind::Lx),
            Kind::Qx => passes_from!(Kind::Qx),
            Kind::Mx | Kind::Counts => passes_from!(Kind::Mx),
        }
    }

    #[inline(always)]
    fn pass<S: Simd, T: Element, const KIND: u8>(
        &self,
        simd: S,
        a: &Lanes<T>,
        b: &Lanes<T>,
    ) -> Sums {
        let zero = f64x4::splat(simd, 0.0);
        let mut a = Side::<S, T, KIND>::new(simd, &self.steps, a);
        let mut b = Side::<S, T, KIND>::new(simd, &self.steps, b);
        let mut tally = Tally::new(zero);
        // The ages before `from` count for nothing, but must be valid all the same.
        let mut skipped = zero;
        for (start, end) in [(0, self.from), (self.from, self.steps.len())] {
            skipped = tally.dead_a + tally.dead_b;
            tally = Tally::new(zero);
            let twos = (end - start) / 2;
            let (rows_a, rows_b) = (a.in_twos(start, twos), b.in_twos(start, twos));
            macro_rules! add_two {
                ($j:expr) => {
                    let i = start + 2 * $j;
                    let (next_a, next_b) = (a.load_two(&rows_a, $j), b.load_two(&rows_b, $j));
                    tally.add(a.deaths(i, next_a[0]), b.deaths(i, next_b[0]));
                    tally.add(a.deaths(i + 1, next_a[1]), b.deaths(i + 1, next_b[1]));
                };
            }
            // Four ages a turn halve the cost of stepping eight pointers.
            let mut j = 0;
            while j + 1 < twos {
                add_two!(j);
                add_two!(j + 1);
                j += 2;
            }
            if j < twos {
                add_two!(j);
            }
            let i = start + 2 * twos;
            if i < end {
                tally.add(
                    a.deaths(i, a.load(i + a.ahead())),
                    b.deaths(i, b.load(i + b.ahead())),
                );
            }
        }
        let (last_a, last_b) = (a.open_deaths(), b.open_deaths());
        tally.add(last_a, last_b);

        // NaN and infinity spread to the sums, and a radix may overflow or vanish in them.
        let total = tally.total() + skipped * 0.0;
        let signs = f64x4::from_bits(a.signs | b.signs);
        let clean = signs.is_sign_positive() & total.simd_gt(1e-200) & total.simd_lt(1e200);
        Sums {
            tally: tally.map(|sums| *sums),
            equal: *tally.phi(zero).min(1.0),
            last: [*last_a, *last_b],
            clean: clean.to_bitmask(),
            ties: self.ties,
        }
    }
}
