//! φ: who outlives whom, counted interval by interval, and the rules that share out the ties.

use crate::options::Ties;
use crate::real::Real;

/// Sums over the intervals so far, on the tables' own radixes.
#[derive(Clone, Copy, Debug)]
pub struct Tally<R> {
    /// Pairs in which A dies in an interval that was added later than B's.
    pub win: R,
    pub loss: R,
    pub tie: R,
    pub dead_a: R,
    pub dead_b: R,
}

impl<R: Copy> Tally<R> {
    #[inline(always)]
    pub fn map<T>(&self, convert: impl Fn(R) -> T) -> Tally<T> {
        Tally {
            win: convert(self.win),
            loss: convert(self.loss),
            tie: convert(self.tie),
            dead_a: convert(self.dead_a),
            dead_b: convert(self.dead_b),
        }
    }
}

impl<R: Real> Tally<R> {
    #[inline(always)]
    pub fn new(zero: R) -> Self {
        Self {
            win: zero,
            loss: zero,
            tie: zero,
            dead_a: zero,
            dead_b: zero,
        }
    }

    /// Adds an interval's deaths, and returns its own wins and losses.
    #[inline(always)]
    pub fn add(&mut self, a: R, b: R) -> (R, R) {
        let (win, loss) = (a * self.dead_b, b * self.dead_a);
        self.win = self.win + win;
        self.loss = self.loss + loss;
        self.tie = self.tie + a * b;
        self.dead_a = self.dead_a + a;
        self.dead_b = self.dead_b + b;
        (win, loss)
    }

    #[inline(always)]
    pub fn total(&self) -> R {
        self.win + self.loss + self.tie
    }

    /// φ, where A's share of the ties is a half and `excess` more.
    #[inline(always)]
    pub fn phi(&self, excess: R) -> R {
        (self.win + self.tie * 0.5 + excess) / self.total()
    }
}

/// Probabilities that sum to 1, and φ under the chosen rule.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub win: f64,
    pub loss: f64,
    pub tie: f64,
    pub phi: f64,
}

impl Outcome {
    pub const MISSING: Self = Self {
        win: f64::NAN,
        loss: f64::NAN,
        tie: f64::NAN,
        phi: f64::NAN,
    };

    /// `excess` is what the rules that go by interval give A beyond half of the ties.
    #[inline]
    pub fn new(tally: &Tally<f64>, ties: Ties, excess: f64) -> Self {
        let total = tally.total();
        let phi = match ties {
            Ties::Proportional => proportion(tally.win, tally.loss),
            _ => tally.phi(excess).clamp(0.0, 1.0),
        };
        Self {
            win: tally.win / total,
            loss: tally.loss / total,
            tie: tally.tie / total,
            phi,
        }
    }
}

/// The share of wins; a half if there are neither wins nor losses.
#[inline]
pub fn proportion(win: f64, loss: f64) -> f64 {
    if win + loss > 0.0 {
        win / (win + loss)
    } else {
        0.5
    }
}

/// Compares two columns of deaths. `shares` are A's under `Ties::Refined`, and otherwise empty.
pub fn outcome(a: &[f64], b: &[f64], ties: Ties, shares: &[f64]) -> Outcome {
    let (mut tally, mut excess) = (Tally::new(0.0), 0.0);
    for (i, (&a, &b)) in a.iter().zip(b).enumerate() {
        let (win, loss) = tally.add(a, b);
        match ties {
            Ties::ProportionalByAge => excess += a * b * (proportion(win, loss) - 0.5),
            Ties::Refined => excess += a * b * (shares[i] - 0.5),
            Ties::Equal | Ties::Proportional => {}
        }
    }
    Outcome::new(&tally, ties, excess)
}

/// `outcome` from every interval on, in one backward pass.
///
/// Not for `Ties::ProportionalByAge`, whose shares depend on where the comparison starts.
pub fn outcomes_by_age(a: &[f64], b: &[f64], ties: Ties, shares: &[f64], out: &mut Vec<Outcome>) {
    let (mut tally, mut excess) = (Tally::new(0.0), 0.0);
    out.clear();
    out.resize(a.len(), Outcome::MISSING);
    for i in (0..a.len()).rev() {
        tally.add(a[i], b[i]);
        excess += shares
            .get(i)
            .map_or(0.0, |share| a[i] * b[i] * (share - 0.5));
        // Backwards, the interval that is added later is the earlier in life.
        out[i] = Outcome::new(
            &Tally {
                win: tally.loss,
                loss: tally.win,
                ..tally
            },
            ties,
            excess,
        );
    }
}

/// φ with equal ties against this table, of one who is sure to die in each interval.
///
/// φ of any table is the mean of these over its deaths.
pub fn mid_ranks(dx: &[f64]) -> impl Iterator<Item = f64> {
    let scale = dx.iter().sum::<f64>().recip();
    dx.iter().scan(0.0, move |dead, d| {
        *dead += d;
        Some((*dead - d / 2.0) * scale)
    })
}
