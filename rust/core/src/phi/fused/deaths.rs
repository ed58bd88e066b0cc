//! The pass from `dx`, `lx` or `qx`, which turns each side into its deaths.

use fearless_simd::{Simd, f64x4, prelude::*, u64x4};

use super::rows::{Element, Rows};
use super::{Lanes, Plan, Sums, is_clean};
use crate::options::Kind;
use crate::phi::ties::Tally;
use crate::table::interval::survive;

#[inline(always)]
pub fn pass<S: Simd, T: Element, const KIND: u8>(
    simd: S,
    plan: &Plan,
    a: &Lanes<T>,
    b: &Lanes<T>,
) -> Sums {
    let (zero, last) = (f64x4::splat(simd, 0.0), plan.last);
    let mut a = DeathsSide::<S, T, KIND>::new(simd, a, last);
    let mut b = DeathsSide::<S, T, KIND>::new(simd, b, last);
    // An interval's deaths come from the survivors of the next.
    let ahead = usize::from(KIND == Kind::Lx as u8);
    let mut tally = Tally::new(zero);
    // The ages before `from` count for nothing, but must be valid all the same.
    let mut skipped = zero;
    for (start, end) in [(0, plan.from), (plan.from, last)] {
        skipped = tally.dead_a + tally.dead_b;
        tally = Tally::new(zero);
        let twos = (end - start) / 2;
        let rows = [
            a.rows.in_twos(start + ahead, twos),
            b.rows.in_twos(start + ahead, twos),
        ];
        macro_rules! add_two {
            ($j:expr) => {
                let (of_a, of_b) = (a.rows.load_two(&rows[0], $j), b.rows.load_two(&rows[1], $j));
                tally.add(a.deaths(of_a[0]), b.deaths(of_b[0]));
                tally.add(a.deaths(of_a[1]), b.deaths(of_b[1]));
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
                a.deaths(a.rows.load(i + ahead)),
                b.deaths(b.rows.load(i + ahead)),
            );
        }
    }
    let (last_a, last_b) = (a.open_deaths(last), b.open_deaths(last));
    tally.add(last_a, last_b);

    // NaN and infinity spread to the sums.
    let clean = is_clean(a.signs | b.signs, tally.total() + skipped * 0.0);
    let reach_last = (last_a / tally.dead_a).max(last_b / tally.dead_b);
    Sums::new(&tally, last_a * last_b, reach_last, clean, plan.ties)
}

/// One side of the four pairs, as the loop goes from age to age.
struct DeathsSide<'a, S: Simd, T, const KIND: u8> {
    simd: S,
    lanes: &'a Lanes<'a, T>,
    rows: Rows<'a, S, T>,
    alive: f64x4<S>,
    /// The bits of all that must not be negative, joined by OR: only the sign matters.
    signs: u64x4<S>,
}

impl<'a, S: Simd, T: Element, const KIND: u8> DeathsSide<'a, S, T, KIND> {
    const DX: bool = KIND == Kind::Dx as u8;
    const LX: bool = KIND == Kind::Lx as u8;

    #[inline(always)]
    fn new(simd: S, lanes: &'a Lanes<'a, T>, last: usize) -> Self {
        let rows = Rows::new(simd, lanes.values, last + 1);
        Self {
            simd,
            lanes,
            alive: if Self::LX {
                rows.load(0)
            } else {
                f64x4::splat(simd, 1.0)
            },
            rows,
            signs: u64x4::splat(simd, 0),
        }
    }

    #[inline(always)]
    fn deaths(&mut self, value: f64x4<S>) -> f64x4<S> {
        let one = f64x4::splat(self.simd, 1.0);
        let (deaths, low) = if Self::DX {
            (value, value)
        } else if Self::LX {
            let deaths = std::mem::replace(&mut self.alive, value) - value;
            (deaths, deaths)
        } else {
            (survive(&mut self.alive, value, one), value.min(one - value))
        };
        self.signs |= low.to_bits();
        deaths
    }

    /// All who are left die in the `last` interval, but its value must be valid too.
    #[inline(always)]
    fn open_deaths(&mut self, last: usize) -> f64x4<S> {
        let (value, len) = (self.rows.load(last), self.lanes.values[0].len());
        self.signs |= value.to_bits();
        if Self::DX && len > last + 1 {
            // The deaths from `Rules::to_age` on, summed in the order that the general path takes.
            let all = Rows::new(self.simd, self.lanes.values, len);
            let mut sum = f64x4::splat(self.simd, 0.0);
            for i in (last..len).rev() {
                sum += self.deaths(all.load(i));
            }
            return sum;
        }
        if Self::DX || Self::LX {
            return value;
        }
        self.signs |= (f64x4::splat(self.simd, 1.0) - value).to_bits();
        self.alive + value * 0.0
    }
}
