//! Sums over the ages from one age on, or from each.

use crate::cpu::vectorized;

/// Sets `sums` to the sum of `terms` from each on. It asks for the last term first.
#[inline(always)]
pub fn from_each(
    sums: &mut Vec<f64>,
    terms: impl DoubleEndedIterator<Item = f64> + ExactSizeIterator,
) {
    sums.resize(terms.len(), 0.0);
    let mut sum = 0.0;
    for (slot, term) in sums.iter_mut().zip(terms).rev() {
        sum += term;
        *slot = sum;
    }
}

/// The sums of two terms over the rows of equally long `columns`.
///
/// Four partial sums stand side by side, so that it is vectorised and rounds alike on every CPU.
#[inline(always)]
pub fn of_all(columns: [&[f64]; 3], terms: impl Fn([f64; 3]) -> [f64; 2]) -> [f64; 2] {
    let [(a, rest_a), (b, rest_b), (c, rest_c)] = columns.map(<[f64]>::as_chunks::<4>);
    let sums = vectorized(
        #[inline(always)]
        || {
            let mut sums = [[0.0; 4]; 2];
            for ((a, b), c) in a.iter().zip(b).zip(c) {
                let terms: [_; 4] = std::array::from_fn(|k| terms([a[k], b[k], c[k]]));
                for (j, sums) in sums.iter_mut().enumerate() {
                    *sums = std::array::from_fn(|k| sums[k] + terms[k][j]);
                }
            }
            sums
        },
    );
    let rest = rest_a.iter().zip(rest_b).zip(rest_c);
    rest.map(|((&a, &b), &c)| terms([a, b, c])).fold(
        sums.map(|sums| sums.iter().sum()),
        |sums: [f64; 2], terms| [sums[0] + terms[0], sums[1] + terms[1]],
    )
}
