//! Arrow columns as the keys that tell tables apart.

use std::ops::{BitOr, BitXor, Range};

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringViewArray};
use arrow_buffer::{ArrowNativeType, Buffer, NullBuffer};
use arrow_schema::DataType;
use outsurv_core::cpu::prefetch;
use outsurv_core::numbering::{self, Key, LongKeys};

use crate::columns::Chunks;

/// Text of at most this many bytes lies in its view, which then identifies it.
const INLINE: u32 = 12;

pub struct Piece {
    data_type: DataType,
    values: Values,
    nulls: Option<NullBuffer>,
}

enum Values {
    Text(StringViewArray),
    /// Values of this many bytes, compared by their bits.
    Fixed(usize, Buffer),
}

/// A key's value, in the order that results are sorted by.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SortValue<'a> {
    /// A number, encoded so that the bits sort as the numbers do.
    Number(u64),
    Text(&'a [u8]),
    Null,
}

impl Chunks<Piece> {
    /// For each row, the number of distinct keys that sort before its own.
    pub fn ranks(&self) -> Vec<u32> {
        numbering::ranks(self, self.len() as u32, |row| {
            let (piece, row) = self.locate(row as usize);
            piece.value(row)
        })
    }
}

impl Piece {
    pub fn new(array: &ArrayRef) -> Result<Self, String> {
        let data = array.to_data();
        let values = match (
            array.as_string_view_opt(),
            array.data_type().primitive_width(),
        ) {
            (Some(text), _) => Values::Text(text.clone()),
            (_, Some(width @ (1 | 2 | 4 | 8))) => Values::Fixed(
                width,
                data.buffers()[0].slice_with_length(data.offset() * width, data.len() * width),
            ),
            _ => {
                return Err(format!(
                    "A column of type {} cannot be a key.",
                    array.data_type()
                ));
            }
        };
        Ok(Self {
            data_type: array.data_type().clone(),
            values,
            nulls: array
                .nulls()
                .filter(|nulls| nulls.null_count() > 0)
                .cloned(),
        })
    }

    /// Marks the rows after the first `step` of `rows`.
    fn mark(&self, rows: Range<usize>, step: usize, changed: &mut [bool]) {
        match &self.values {
            Values::Fixed(1, bytes) => mark::<u8>(&bytes.typed_data()[rows.clone()], step, changed),
            Values::Fixed(2, bytes) => {
                mark::<u16>(&bytes.typed_data()[rows.clone()], step, changed)
            }
            Values::Fixed(4, bytes) => {
                mark::<u32>(&bytes.typed_data()[rows.clone()], step, changed)
            }
            Values::Fixed(_, bytes) => {
                mark::<u64>(&bytes.typed_data()[rows.clone()], step, changed)
            }
            Values::Text(text) => {
                let views = &text.views()[rows.clone()];
                // Long text lies elsewhere, and two views that differ may show the same.
                let differs = |i: usize| {
                    let (before, after, row) = (views[i], views[i + step], rows.start + i);
                    let alike = before as u64 == after as u64
                        && before as u32 > INLINE
                        && self.nulls.is_none();
                    !alike || text.value(row) != text.value(row + step)
                };
                mark_if(views, step, changed, differs);
            }
        }
        if let Some(nulls) = &self.nulls {
            for (start, end) in nulls.slice(rows.start, rows.len()).valid_slices() {
                // These rows are compared with a row in the previous chunk.
                for edge in [start, end] {
                    let end = edge.min(changed.len());
                    changed[edge.saturating_sub(step).min(end)..end].fill(true);
                }
            }
        }
    }

    /// The key in `row`, to sort by.
    fn value(&self, row: usize) -> SortValue<'_> {
        if self.is_null(row) {
            return SortValue::Null;
        }
        let (width, bits) = match &self.values {
            Values::Text(text) => return SortValue::Text(text.value(row).as_bytes()),
            Values::Fixed(1, bytes) => (1, bytes[row].into()),
            Values::Fixed(2, bytes) => (2, bytes.typed_data::<u16>()[row].into()),
            Values::Fixed(4, bytes) => (4, bytes.typed_data::<u32>()[row].into()),
            Values::Fixed(_, bytes) => (8, bytes.typed_data::<u64>()[row]),
        };
        let sign = 1 << (8 * width - 1);
        SortValue::Number(match &self.data_type {
            float if float.is_floating() && bits & sign != 0 => !bits & (sign - 1),
            unsigned if unsigned.is_unsigned_integer() => bits,
            _ => bits ^ sign,
        })
    }

    /// Appends the code of each of `rows`.
    fn codes<'a>(
        &'a self,
        rows: impl Iterator<Item = usize> + Clone,
        long: &mut LongKeys<'a>,
        codes: &mut Vec<u128>,
    ) {
        // The rows lie far apart. In a loop that only loads them, the waits for memory overlap.
        fn load<T: Copy + Into<u128>>(
            values: &[T],
            rows: impl Iterator<Item = usize>,
            codes: &mut Vec<u128>,
        ) {
            codes.extend(rows.map(|row| values[row].into()));
        }
        let first = codes.len();
        match &self.values {
            Values::Fixed(1, bytes) => load::<u8>(bytes.typed_data(), rows.clone(), codes),
            Values::Fixed(2, bytes) => load::<u16>(bytes.typed_data(), rows.clone(), codes),
            Values::Fixed(4, bytes) => load::<u32>(bytes.typed_data(), rows.clone(), codes),
            Values::Fixed(_, bytes) => load::<u64>(bytes.typed_data(), rows.clone(), codes),
            Values::Text(text) => load(text.views(), rows.clone(), codes),
        }
        for (code, row) in codes[first..].iter_mut().zip(rows) {
            if self.is_null(row) {
                *code = u128::MAX;
            } else if let Values::Text(text) = &self.values
                && *code as u32 > INLINE
            {
                let next = long.len() as u32;
                let number = *long.entry(text.value(row).as_bytes()).or_insert(next);
                *code = u128::from(number) << 32 | u128::from(INLINE + 1);
            }
        }
    }

    #[inline]
    fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }
}

fn mark<T: Bits>(values: &[T], step: usize, changed: &mut [bool]) {
    mark_if(values, step, changed, |_| true);
}

trait Bits: ArrowNativeType + Eq + BitOr<Output = Self> + BitXor<Output = Self> {}
impl<T: ArrowNativeType + Eq + BitOr<Output = T> + BitXor<Output = T>> Bits for T {}

/// Marks each place i at which value i + `step` is not value i, if `differs` confirms that.
///
/// Changes are rare, so blocks are first tested whole, which vectorises.
#[inline(always)]
fn mark_if<T: Bits>(
    values: &[T],
    step: usize,
    changed: &mut [bool],
    differs: impl Fn(usize) -> bool,
) {
    const BLOCK: usize = 8;
    /// The CPU's own prefetching stops at the end of each page.
    const BYTES_AHEAD: usize = 2048;
    let mut mark_each = |places: Range<usize>| {
        for i in places {
            changed[i] |= values[i] != values[i + step] && differs(i);
        }
    };
    let (blocks, rest) = values[step..].as_chunks::<BLOCK>();
    for (k, (after, before)) in blocks.iter().zip(values.as_chunks::<BLOCK>().0).enumerate() {
        if let Some(later) = blocks.get(k + BYTES_AHEAD / size_of_val(after)) {
            prefetch(later);
        }
        let bits = (0..BLOCK).fold(T::default(), |any, i| any | (before[i] ^ after[i]));
        if bits != T::default() {
            mark_each(k * BLOCK..(k + 1) * BLOCK);
        }
    }
    mark_each(blocks.len() * BLOCK..blocks.len() * BLOCK + rest.len());
}

impl Key for Chunks<Piece> {
    fn mark_changes(&self, rows: Range<usize>, step: usize, changed: &mut [bool]) {
        let mut at = 0;
        for (piece, rows) in self.cover(rows) {
            let end = at + rows.len();
            let (first_turn, later) = changed[at..end].split_at_mut(step.min(rows.len()));
            first_turn.fill(true);
            if !later.is_empty() {
                piece.mark(rows, step, later);
            }
            at = end;
        }
    }

    fn codes<'a>(&'a self, mut rows: &[u32], long: &mut LongKeys<'a>, codes: &mut Vec<u128>) {
        let Some(&first) = rows.first() else { return };
        let first = self
            .starts
            .partition_point(|&start| start <= first as usize)
            - 1;
        for (piece, span) in self.pieces[first..]
            .iter()
            .zip(self.starts[first..].windows(2))
        {
            let (here, later) =
                rows.split_at(rows.partition_point(|&row| (row as usize) < span[1]));
            piece.codes(here.iter().map(|&row| row as usize - span[0]), long, codes);
            rows = later;
            if rows.is_empty() {
                break;
            }
        }
    }
}
