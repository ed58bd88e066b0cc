//! φ: who outlives whom, counted interval by interval, and the rules that share out the ties.

use crate::options::Ties;
use crate::real::Real;

/// Sums over the intervals so far, on the tables' own radixes.
#[derive(Clone, Copy, Debug)]
pub struct Tally<R> {
    /// Pairs in which A dies in an interval that was added later than B's.
    pub win: R,
    /// Pairs in which B does.
    pub loss: R,
    /// Pairs in which both die in the same interval.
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
    /// The part of `tie` in which both reach the last age.
    pub both_reach_last: f64,
    pub phi: f64,
}

impl Outcome {
    pub const MISSING: Self = Self {
        win: f64::NAN,
        loss: f64::NAN,
        tie: f64::NAN,
        both_reach_last: f64::NAN,
        phi: f64::NAN,
    };

    /// `excess` is what the rules that go by interval give A beyond half of the ties, and
    /// `in_last` the ties of the last interval.
    #[inline]
    pub fn new(tally: &Tally<f64>, ties: Ties, excess: f64, in_last: f64) -> Self {
        let total = tally.total();
        let phi = match ties {
            Ties::Proportional => proportion(tally.win, tally.loss),
            _ => tally.phi(excess).clamp(0.0, 1.0),
        };
        Self {
            win: tally.win / total,
            loss: tally.loss / total,
            tie: tally.tie / total,
            both_reach_last: in_last / total,
            phi,
        }
    }
}

/// The pairs who both die in the last interval, on the tables' own radixes.
fn in_last(a: &[f64], b: &[f64]) -> f64 {
    a.last().zip(b.last()).map_or(0.0, |(a, b)| a * b)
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
    Outcome::new(&tally, ties, excess, in_last(a, b))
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
            in_last(a, b),
        );
    }
}

/// For each interval, the share of `dx` that dies before it, plus half the share that dies in it.
///
/// Another table's φ against this one, with equal ties, is the mean of these over its deaths.
pub fn mid_ranks(dx: &[f64]) -> impl Iterator<Item = f64> {
    let scale = dx.iter().sum::<f64>().recip();
    dx.iter().scan(0.0, move |dead, d| {
        *dead += d;
        Some((*dead - d / 2.0) * scale)
    })
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{ROUNDING, assert_close, seeded};

    const RULES: [Ties; 4] = [
        Ties::Equal,
        Ties::Proportional,
        Ties::ProportionalByAge,
        Ties::Refined,
    ];

    /// A's deaths and B's, some of them 0 but never the last, and A's shares of the ties.
    fn columns() -> impl Strategy<Value = (Vec<f64>, Vec<f64>, Vec<f64>)> {
        let deaths = |len| {
            (
                vec(prop_oneof![1 => Just(0.0), 3 => 0.1..1e3], len),
                0.1..1e3,
            )
                .prop_map(|(closed, open)| [closed, vec![open]].concat())
        };
        (0..12_usize).prop_flat_map(move |len| (deaths(len), deaths(len), vec(0.0..1.0, len + 1)))
    }

    #[test]
    fn each_rule_gives_the_phi_worked_by_hand() {
        // Of 100 pairs, A wins 3·4 + 5·8 = 52, loses 4·2 + 2·5 = 18, and ties 8 + 12 + 10 = 30.
        let (a, b) = ([2.0, 3.0, 5.0], [4.0, 4.0, 2.0]);
        let ties_won = [
            15.0,
            30.0 * 52.0 / 70.0,
            8.0 * 0.5 + 12.0 * 12.0 / 20.0 + 10.0 * 40.0 / 50.0,
            8.0 * 0.25 + 12.0 * 0.5 + 10.0,
        ];
        for (ties, won) in RULES.into_iter().zip(ties_won) {
            let found = outcome(&a, &b, ties, &[0.25, 0.5, 1.0]);
            assert_eq!([found.win, found.loss, found.tie], [0.52, 0.18, 0.30]);
            assert_close(found.phi, (52.0 + won) / 100.0, ROUNDING);
        }
    }

    #[test]
    fn phi_is_a_half_if_all_die_in_one_interval() {
        for ties in RULES {
            assert_eq!(outcome(&[0.0, 3.0], &[0.0, 7.0], ties, &[0.5; 2]).phi, 0.5);
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn phi_matches_a_count_of_every_pair((a, b, shares) in columns()) {
            let mut won = 0.0;
            for (x, da) in a.iter().enumerate() {
                for (y, db) in b.iter().enumerate() {
                    won += da * db * if x == y { shares[x] } else { f64::from(x > y) };
                }
            }
            let pairs = a.iter().sum::<f64>() * b.iter().sum::<f64>();
            assert_close(outcome(&a, &b, Ties::Refined, &shares).phi, won / pairs, ROUNDING);
        }

        #[test]
        fn swapping_the_sides_gives_the_complement((a, b, shares) in columns()) {
            let shares_of_b: Vec<f64> = shares.iter().map(|share| 1.0 - share).collect();
            for ties in RULES {
                let swapped = outcome(&b, &a, ties, &shares_of_b);
                assert_close(outcome(&a, &b, ties, &shares).phi, 1.0 - swapped.phi, ROUNDING);
            }
        }

        #[test]
        fn the_backward_pass_matches_a_fresh_start_at_each_age((a, b, shares) in columns()) {
            let mut found = Vec::new();
            for (ties, given) in [(Ties::Equal, &[][..]), (Ties::Proportional, &[]), (Ties::Refined, &shares)] {
                outcomes_by_age(&a, &b, ties, given, &mut found);
                assert_eq!(found.len(), a.len());
                for (i, found) in found.iter().enumerate() {
                    let expected = outcome(&a[i..], &b[i..], ties, &shares[i..]);
                    assert_close(found.phi, expected.phi, ROUNDING);
                    assert_close(found.win, expected.win, ROUNDING);
                }
            }
        }

        #[test]
        fn phi_with_equal_ties_is_the_mean_mid_rank((a, b, _) in columns()) {
            let total: f64 = mid_ranks(&b).zip(&a).map(|(rank, deaths)| rank * deaths).sum();
            assert_close(total / a.iter().sum::<f64>(), outcome(&a, &b, Ties::Equal, &[]).phi, ROUNDING);
        }
    }
}
