//! φ of each table of one stack against its counterpart in another.

use super::{Gaps, Stack};
use crate::note::Notes;
use crate::options::{Rules, Sex, Ties};
use crate::phi::fused::{Element, LANES, Plan};
use crate::phi::pair::{Failure, Pair};
use crate::phi::ties::Outcome;
use crate::table::Need;
use crate::table::grid;
use crate::threads;

pub struct Comparison<'a, T> {
    pub stacks: [Stack<'a, T>; 2],
    ties: Ties,
    from_age: Option<f64>,
    rules: Rules,
    plan: Option<Plan>,
}

/// Values that one task reads: enough to outweigh scheduling, few enough to balance the threads.
const TASK: usize = 1 << 17;

impl<'a, T: Element> Comparison<'a, T> {
    pub fn new(
        stacks: [Stack<'a, T>; 2],
        ties: Ties,
        from_age: Option<f64>,
        to_age: Option<f64>,
    ) -> Self {
        let [a, b] = &stacks;
        let rules = a.rules(to_age);
        let fits = |stack: &Stack<T>| {
            let ax = stack.ax.as_ref().map_or(a.ages.len(), |ax| ax.len);
            grid::same(a.ages, stack.ages) && stack.values.len == a.ages.len() && ax == a.ages.len()
        };
        let plan = Plan::new(a.ages, &rules, a.kind, ties, from_age).filter(|_| fits(a) && fits(b));
        Self {
            stacks,
            ties,
            from_age,
            rules,
            plan,
        }
    }

    /// Whether clean pairs take the fast path.
    pub fn is_fast(&self) -> bool {
        self.plan.is_some()
    }

    /// Writes `pick` of the outcome of each item from `first` on; of NaN where there is none.
    pub fn run<O: Send>(
        &self,
        first: usize,
        out: &mut [O],
        pick: impl Fn(Outcome) -> O + Sync,
    ) -> Gaps {
        // An odd quarter keeps the lanes out of each other's sets in the cache.
        let size = LANES * ((TASK / LANES / self.stacks[0].ages.len().max(1)) | 1);
        let tasks = (first..).step_by(size).zip(out.chunks_mut(size)).collect();
        let mut gaps = Gaps::default();
        for later in threads::map(tasks, |(first, out)| self.run_task(first, out, &pick)) {
            gaps.merge(later);
        }
        gaps
    }

    /// As `run`, on this thread alone.
    pub fn run_task<O>(&self, first: usize, out: &mut [O], pick: impl Fn(Outcome) -> O) -> Gaps {
        let [a, b] = &self.stacks;
        let sexes = [Sex::from_code(a.sex), Sex::from_code(b.sex)];
        let mut suspect = Vec::new();
        if let Some(plan) = &self.plan {
            // Each lane walks through a quarter of its own. The CPU fetches such long streams ahead
            // of their use, as it does not for four neighbouring tables. The pairs that are left
            // over fill all lanes, one at a time, so that no result depends on its place.
            let quarter = out.len() / LANES;
            let place = |i: usize| match i < quarter {
                true => (i, quarter),
                false => (i + (LANES - 1) * quarter, 0),
            };
            plan.run_each(
                quarter + out.len() % LANES,
                #[inline(always)]
                |i| {
                    let (item, apart) = place(i);
                    [
                        a.lanes(first + item, apart, sexes[0]),
                        b.lanes(first + item, apart, sexes[1]),
                    ]
                },
                #[inline(always)]
                |i, sums| {
                    let (item, apart) = place(i);
                    for k in 0..LANES {
                        match sums.outcome(k) {
                            Some(outcome) => out[item + k * apart] = pick(outcome),
                            None => suspect.push(item + k * apart),
                        }
                    }
                },
            );
            suspect.sort_unstable();
            suspect.dedup();
        } else {
            suspect.extend(0..out.len());
        }
        let (mut gaps, mut scratch) = (Gaps::default(), None);
        for i in suspect {
            let outcome = self.by_general_path(first + i, scratch.get_or_insert_default());
            out[i] = pick(outcome.unwrap_or_else(|failure| {
                gaps.add(first + i, failure);
                Outcome::MISSING
            }));
        }
        gaps
    }

    #[inline(never)]
    fn by_general_path(
        &self,
        item: usize,
        scratch: &mut Box<(Pair, [Vec<f64>; 2])>,
    ) -> Result<Outcome, Failure> {
        let (pair, [buffer_a, buffer_b]) = &mut **scratch;
        let [a, b] = &self.stacks;
        let inputs = [a.input(item, buffer_a), b.input(item, buffer_b)];
        pair.build(
            &inputs,
            &self.rules,
            Need::Deaths,
            self.ties,
            &mut Notes::default(),
        )?;
        Ok(pair.outcome(pair.start(&inputs, self.from_age, &mut Notes::default())?))
    }
}
