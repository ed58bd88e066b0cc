//! Finds the rows of delimited text and counts their cells, which polars' parser does not tell.

use memchr::{memchr_iter, memchr3_iter};

/// The rows that end within a text. A last one whose quoted cell is still open is left out.
#[derive(Debug, PartialEq, Eq)]
pub struct RowBounds {
    /// The byte at which each row starts, and then that at which the last one ends.
    pub offsets: Vec<usize>,
    /// The same in lines, counted from 0.
    pub lines: Vec<usize>,
    /// The number of cells in each row.
    pub widths: Vec<usize>,
}

/// Scans standard CSV: lines end in LF or CR LF, and quotation marks stand around whole cells.
///
/// Gives `None` for any other text, on which parsers disagree.
pub fn scan(text: &[u8], separator: u8) -> Option<RowBounds> {
    let mut rows = RowBounds {
        offsets: vec![0],
        lines: vec![0],
        widths: Vec::new(),
    };
    // A doubled quote counts as closing the cell and opening it again.
    let is_border = |byte: &u8| [separator, b'\n', b'\r', b'"'].contains(byte);
    let (mut is_quoted, mut after_mark, mut line, mut width) = (false, 0, 0, 1);
    for mark in memchr3_iter(b'\n', b'\r', b'"', text) {
        if !is_quoted {
            width += memchr_iter(separator, &text[after_mark..mark]).count();
        }
        after_mark = mark + 1;
        match text[mark] {
            b'"' => {
                let outside = if is_quoted {
                    text.get(after_mark)
                } else {
                    text[..mark].last()
                };
                if !outside.is_none_or(is_border) {
                    return None;
                }
                is_quoted = !is_quoted;
            }
            b'\n' => {
                line += 1;
                if !is_quoted {
                    rows.offsets.push(after_mark);
                    rows.lines.push(line);
                    rows.widths.push(width);
                    width = 1;
                }
            }
            _ if text.get(after_mark) != Some(&b'\n') => return None,
            _ => {}
        }
    }
    Some(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_separators_and_line_ends_belong_to_their_cell() {
        let rows = scan(b"a,\"b\n,\"\"c\"\r\n\n,,\n\"open\n", b',').unwrap();
        assert_eq!(rows.offsets, [0, 12, 13, 16]);
        assert_eq!(rows.lines, [0, 2, 3, 4]);
        assert_eq!(rows.widths, [2, 1, 3]);
    }

    #[test]
    fn other_quoting_and_line_ends_are_declined() {
        for text in ["a, \"b\"\n", "a,5\"\n", "\"a\"b\n", "a\rb\n", "a\r\r\n"] {
            assert_eq!(scan(text.as_bytes(), b','), None, "{text:?}");
        }
    }
}
