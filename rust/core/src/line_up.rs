//! Which tables of a frame meet: those whose keys are equal, one for each side of a job.

/// Which of the tables with equal keys a side takes in turn.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Takes {
    /// Its own table, or none if it lacks that.
    Own,
    /// Each of its own tables, by their labels.
    EachOwn,
    /// Each label that any table has, with no table where it lacks its own.
    EachLabel,
}

pub struct SideRule {
    pub takes: Takes,
    /// Whether each table is one of this side's own.
    pub owns: Vec<bool>,
}

/// A frame's tables, by their number. A key or a label is given by its rank among those of its column.
pub struct RankedTables {
    /// Each key column.
    pub keys: Vec<Vec<u32>>,
    /// The labels that sides take in turn; empty if none does.
    pub labels: Vec<u32>,
    /// Whether a table makes an item even if no side has one with its keys.
    pub kept: Vec<bool>,
}

/// One side of an item.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub table: Option<u32>,
    /// A table that has the item's keys and this side's label.
    pub named_by: u32,
}

/// For each side, its place in each item. Items are sorted by their keys, and then their labels.
pub fn line_up(tables: &RankedTables, sides: &[SideRule]) -> Vec<Vec<Place>> {
    let keys = |table: u32| tables.keys.iter().map(move |key| &key[table as usize]);
    let label = |table: u32| tables.labels.get(table as usize);
    let mut order: Vec<u32> = (0..tables.kept.len() as u32).collect();
    order.sort_by(|&a, &b| keys(a).cmp(keys(b)).then_with(|| label(a).cmp(&label(b))));

    let mut items = vec![Vec::new(); sides.len()];
    let mut choices = vec![Vec::new(); sides.len()];
    for alike in order.chunk_by(|&a, &b| keys(a).eq(keys(b))) {
        for (side, choices) in sides.iter().zip(&mut choices) {
            choices.clear();
            match side.takes {
                Takes::EachLabel => (alike.chunk_by(|&a, &b| label(a) == label(b)))
                    .for_each(|of_label| side.choose(of_label, choices)),
                Takes::Own | Takes::EachOwn => side.choose(alike, choices),
            }
        }
        let has_side = |(side, choices): (&SideRule, &Vec<Place>)| {
            side.takes == Takes::EachLabel || choices.iter().any(|place| place.table.is_some())
        };
        if sides.iter().zip(&choices).any(has_side)
            || alike.iter().any(|&table| tables.kept[table as usize])
        {
            add_combinations(&choices, &mut items);
        }
    }
    items
}

impl SideRule {
    /// Adds the side's own among `tables`, or else an empty place.
    fn choose(&self, tables: &[u32], choices: &mut Vec<Place>) {
        let before = choices.len();
        let own = tables.iter().filter(|&&table| self.owns[table as usize]);
        choices.extend(own.map(|&table| Place {
            table: Some(table),
            named_by: table,
        }));
        if choices.len() == before && self.takes != Takes::EachOwn {
            choices.push(Place {
                table: None,
                named_by: tables[0],
            });
        }
    }
}

/// Adds an item for each way to take one of every side's `choices`. The last side's change first.
fn add_combinations(choices: &[Vec<Place>], items: &mut [Vec<Place>]) {
    let count: usize = choices.iter().map(Vec::len).product();
    let mut rounds = 1;
    for (choices, items) in choices.iter().zip(items).filter(|_| count > 0) {
        let repeats = count / (rounds * choices.len());
        for _ in 0..rounds {
            for &place in choices {
                items.resize(items.len() + repeats, place);
            }
        }
        rounds *= choices.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tables 0 to 4: 2020 y, 2021 x, 2019 y, 2020 x and 2019 z.
    fn tables_of(takes: [Takes; 2], owns: [[u8; 5]; 2]) -> Vec<[Option<u32>; 2]> {
        let tables = RankedTables {
            keys: vec![vec![1, 2, 0, 1, 0]],
            labels: vec![1, 0, 1, 0, 2],
            kept: vec![false; 5],
        };
        let sides = [0, 1].map(|i| SideRule {
            takes: takes[i],
            owns: owns[i].map(|own| own == 1).into(),
        });
        let items = line_up(&tables, &sides);
        items[0]
            .iter()
            .zip(&items[1])
            .map(|(a, b)| [a.table, b.table])
            .collect()
    }

    const X: [u8; 5] = [0, 1, 0, 1, 0];
    const Y: [u8; 5] = [1, 0, 1, 0, 0];

    #[test]
    fn two_labels_meet_in_the_order_of_their_keys() {
        let expected = [[None, Some(2)], [Some(3), Some(0)], [Some(1), None]];
        assert_eq!(tables_of([Takes::Own; 2], [X, Y]), expected);
    }

    #[test]
    fn each_other_label_meets_the_reference() {
        let expected = [[Some(2), None], [Some(4), None], [Some(0), Some(3)]];
        assert_eq!(
            tables_of([Takes::EachOwn, Takes::Own], [X.map(|x| 1 - x), X]),
            expected
        );
    }

    #[test]
    fn a_matrix_keeps_the_place_of_a_label_that_one_side_lacks() {
        let found = tables_of([Takes::EachLabel; 2], [[1; 5], Y]);
        assert_eq!(
            found[..4],
            [
                [Some(2), Some(2)],
                [Some(2), None],
                [Some(4), Some(2)],
                [Some(4), None]
            ]
        );
        assert_eq!(found.len(), 4 + 4 + 1);
    }
}
