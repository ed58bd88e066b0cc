//! The two factors whose product is the matrix of φ.

use super::{Gaps, Stack};
use crate::phi::fused::Element;
use crate::phi::pair::Failure;
use crate::phi::ties;
use crate::table::{Need, Table};

/// For each table, from row `from`: its deaths scaled to 1, or else their `mid_ranks`.
///
/// φ with equal ties is the dot product of A's deaths and B's ranks.
pub fn factors<T: Element>(stack: &Stack<T>, from: usize, ranks: bool, out: &mut [f64]) -> Gaps {
    let rules = stack.rules(None);
    let (mut table, mut buffer, mut gaps) = (Table::default(), Vec::new(), Gaps::default());
    for (item, out) in out.chunks_mut(stack.ages.len() - from).enumerate() {
        let input = stack.input(item, &mut buffer);
        let built = table.build(&input, &rules, Need::Deaths);
        match built.and_then(|()| Ok(table.start(stack.ages[from])?)) {
            Ok(_) if ranks => out
                .iter_mut()
                .zip(ties::mid_ranks(&table.dx[from..]))
                .for_each(|(out, rank)| *out = rank),
            Ok(_) => out
                .iter_mut()
                .zip(&table.dx[from..])
                .for_each(|(out, d)| *out = d / table.lx[from]),
            Err(stop) => {
                out.fill(f64::NAN);
                gaps.add(item, Failure::of(0, stop));
            }
        }
    }
    gaps
}
