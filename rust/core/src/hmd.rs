//! The rows of a Human Mortality Database text file: year, age and numbers, between blanks.
//!
//! The parser takes only what the HMD writes. Any other spelling is left to the general reader,
//! which is slower and can say what is wrong.

/// The rows of one file, column by column.
#[derive(Debug, Default, PartialEq)]
pub struct HmdColumns {
    /// The year, or the first of a span such as `1960-1969`.
    pub year: Vec<i64>,
    /// −1 for `1959-`, the year before a change of territory; 1 for `1959+`; otherwise 0.
    pub territory: Vec<i8>,
    /// The lower bound of `5`, `5-9` or `110+`.
    pub age: Vec<i64>,
    /// The remaining columns, with NaN for `.`.
    pub values: Vec<Vec<f64>>,
}

/// Parses the lines below the header, each with `width` numbers after its year and age.
pub fn parse(text: &[u8], width: usize) -> Option<HmdColumns> {
    // Capped by the shortest possible row, so that a file of blank lines reserves little.
    let lines = (memchr::memchr_iter(b'\n', text).count() + 1).min(text.len() / (2 * width + 4));
    let mut rows = HmdColumns {
        year: Vec::with_capacity(lines),
        territory: Vec::with_capacity(lines),
        age: Vec::with_capacity(lines),
        values: (0..width).map(|_| Vec::with_capacity(lines)).collect(),
    };
    let mut rest = text.trim_ascii_start();
    let mut previous = (-1, 0, 0);
    while !rest.is_empty() {
        let (year, territory, after) = label(rest)?;
        let (age, mark, after) = label(gap(after)?)?;
        // Rows out of order may be repeats, which the general reader looks for.
        if mark < 0 || (year, territory, age) <= previous {
            return None;
        }
        previous = (year, territory, age);
        rows.year.push(year);
        rows.territory.push(territory);
        rows.age.push(age);
        rest = after;
        for column in &mut rows.values {
            let (value, after) = number(gap(rest)?)?;
            column.push(value);
            rest = after;
        }
        rest = gap(rest).unwrap_or(rest);
        if !matches!(rest.first(), None | Some(b'\r' | b'\n')) {
            return None;
        }
        rest = rest.trim_ascii_start();
    }
    Some(rows)
}

/// What follows one or more spaces, or a tab with any spaces around it. Two tabs hold an empty cell.
#[inline(always)]
fn gap(text: &[u8]) -> Option<&[u8]> {
    let mut rest = spaces(text);
    if let [b'\t', after @ ..] = rest {
        rest = spaces(after);
    }
    (rest.len() < text.len()).then_some(rest)
}

/// What follows any spaces. Half of a file is padding, so it is skipped eight bytes at a time.
#[inline(always)]
fn spaces(mut text: &[u8]) -> &[u8] {
    while let Some(word) = text.first_chunk::<8>() {
        let others = u64::from_le_bytes(*word) ^ u64::from_le_bytes([b' '; 8]);
        if others != 0 {
            return &text[others.trailing_zeros() as usize / 8..];
        }
        text = &text[8..];
    }
    while let [b' ', after @ ..] = text {
        text = after;
    }
    text
}

/// The digits that `text` starts with, appended to `value`, and what follows them.
#[inline(always)]
fn digits(mut text: &[u8], mut value: u64) -> (u64, &[u8]) {
    while let [digit @ b'0'..=b'9', after @ ..] = text {
        value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        text = after;
    }
    (value, text)
}

/// A year or an age: its first number, the sign of a trailing `-` or `+`, and what follows.
#[inline(always)]
fn label(text: &[u8]) -> Option<(i64, i8, &[u8])> {
    let (first, rest) = digits(text, 0);
    if !(1..=4).contains(&(text.len() - rest.len())) {
        return None;
    }
    let (mark, rest) = match rest {
        [b'-', b'0'..=b'9', after @ ..] => (0, digits(after, 0).1),
        [b'-', after @ ..] => (-1, after),
        [b'+', after @ ..] => (1, after),
        _ => (0, rest),
    };
    Some((first as i64, mark, rest))
}

const POWERS: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

/// A plain decimal, or NaN for `.`, and what follows.
#[inline(always)]
fn number(text: &[u8]) -> Option<(f64, &[u8])> {
    let (whole, rest) = digits(text, 0);
    let (mantissa, decimals, rest) = match rest {
        [b'.', fraction @ ..] => {
            let (mantissa, rest) = digits(fraction, whole);
            (mantissa, fraction.len() - rest.len(), rest)
        }
        _ => (whole, 0, rest),
    };
    let value = match &text[..text.len() - rest.len()] {
        [] => return None,
        [b'.'] => f64::NAN,
        // Up to 15 digits both operands are exact, so the quotient is correctly rounded (Clinger).
        token if token.len() < POWERS.len() => mantissa as i64 as f64 / POWERS[decimals],
        token => fast_float2::parse(token).ok()?,
    };
    Some((value, rest))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn labels_give_their_first_number() {
        let rows = parse(b" 1959-  0 1\r\n1959+\t1-4\t2.5\n\n1960-1969 110+   .  ", 1).unwrap();
        assert_eq!(rows.year, [1959, 1959, 1960]);
        assert_eq!(rows.territory, [-1, 1, 0]);
        assert_eq!(rows.age, [0, 1, 110]);
        assert_eq!(rows.values[0][..2], [1.0, 2.5]);
        assert!(rows.values[0][2].is_nan());
    }

    #[test]
    fn other_spellings_are_declined() {
        for line in [
            "1 0 1",
            "1 0 1 2\n1 0 1 2",
            "1 0 1 2 3",
            "1 0 1,5 2",
            "1 0 -1 2",
            "1\t0\t\t1\t2",
            "1 0 1.2.3 4",
        ] {
            assert_eq!(parse(line.as_bytes(), 2), None, "{line}");
        }
    }

    proptest! {
        #[test]
        fn numbers_are_correctly_rounded(token in "[0-9]{1,20}(\\.[0-9]{0,20})?") {
            let rows = parse(format!("2000 0 {token}").as_bytes(), 1).unwrap();
            prop_assert_eq!(rows.values[0][0], token.parse::<f64>().unwrap());
        }

        #[test]
        fn any_text_gives_whole_rows_or_none(text in "[0-9 .+\t\r\n-]{0,60}", width in 0..3usize) {
            if let Some(rows) = parse(text.as_bytes(), width) {
                prop_assert!(rows.values.iter().all(|column| column.len() == rows.age.len()));
            }
        }
    }
}
