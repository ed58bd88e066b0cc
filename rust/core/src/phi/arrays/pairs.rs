//! φ of each table of one stack against its counterpart in another.

use std::cell::RefCell;

use super::stack::falls_like_survivors;
use super::{Gaps, Stack};
use crate::note::Notes;
use crate::options::{Kind, Rules, Sex, Ties};
use crate::phi::fused::{Element, LANES, Lanes, Plan};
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

/// Values that one task reads: enough to hide the hand-over, and few enough to even out.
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
        let (mut suspect, mut done) = (Vec::new(), 0);
        if let Some(plan) = &self.plan {
            // Each lane walks through a quarter of its own. The CPU fetches such long streams ahead
            // of their use, as it does not for four neighbouring tables.
            let quarter = out.len() / LANES;
            done = quarter * LANES;
            plan.run_each(
                quarter,
                #[inline(always)]
                |i| {
                    [
                        a.lanes(first + i, quarter, sexes[0]),
                        b.lanes(first + i, quarter, sexes[1]),
                    ]
                },
                #[inline(always)]
                |i, sums| {
                    for k in 0..LANES {
                        match sums.outcome(k) {
                            Some(outcome) => out[i + k * quarter] = pick(outcome),
                            None => suspect.push(i + k * quarter),
                        }
                    }
                },
            );
            suspect.sort_unstable();
        }
        let (mut gaps, mut scratch) = (Gaps::default(), None);
        for i in suspect.into_iter().chain(done..out.len()) {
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

/// φ of one pair of single years with the default options, unless there is anything to say of it.
pub fn one_pair(a: &[f64], b: &[f64], kind: Kind) -> Option<f64> {
    thread_local! {
        static PLANNED: RefCell<Option<(Kind, usize, Plan)>> = const { RefCell::new(None) };
    }
    if a.len() != b.len()
        || (kind == Kind::Dx && (falls_like_survivors(a) || falls_like_survivors(b)))
    {
        return None;
    }
    PLANNED.with_borrow_mut(|planned| {
        if planned
            .as_ref()
            .is_none_or(|(known, len, _)| (*known, *len) != (kind, a.len()))
        {
            let ages: Vec<f64> = (0..a.len()).map(|age| age as f64).collect();
            *planned = Some((
                kind,
                a.len(),
                Plan::new(&ages, &Rules::of(kind), kind, Ties::Equal, None)?,
            ));
        }
        let (_, _, plan) = planned.as_ref()?;
        let lanes = |values| Lanes {
            values: [values; LANES],
            ax: None,
            sex: [Sex::Unknown; LANES],
        };
        Some(plan.run(&lanes(a), &lanes(b)).outcome(0)?.phi)
    })
}
