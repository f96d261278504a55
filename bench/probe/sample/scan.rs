//! Expected answers from one pass over the records, by a naive matcher that owes nothing to the index.

use std::io;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use crate::tree::{ARRAY, Symbol, SymbolTable, Tree};
use crate::workload::{Answer, Tally};

/// The answer to each pattern, which is given with whether it is rooted.
pub fn answers(
    patterns: &[(&str, bool)],
    records: impl Iterator<Item = io::Result<Vec<u8>>>,
) -> Result<Vec<Answer>> {
    let mut symbols = SymbolTable::new();
    let trees =
        patterns.iter().map(|(text, _)| symbols.learn(text.as_bytes())).collect::<Result<Vec<_>>>()?;
    let needed: Vec<_> = trees.iter().map(symbols_in).collect();
    let by_symbol = by_rarest_symbol(&needed);

    let mut tallies: Vec<Tally> = patterns.iter().map(|_| Tally::default()).collect();
    for (id, text) in (1..).zip(records) {
        let record = symbols.parse(&text?)?;
        let present = symbols_in(&record);
        for &number in present.iter().filter_map(|symbol| by_symbol.get(symbol)).flatten() {
            let (pattern, (_, root)) = (&trees[number], patterns[number]);
            let matches = if root { matches_here } else { matches_anywhere };
            if needed[number].is_subset(&present) && matches(pattern, &record) {
                tallies[number].push(id);
            }
        }
    }
    Ok(tallies.into_iter().map(Tally::finish).collect())
}

/// Files each pattern under the symbol that the fewest patterns share. A record without it cannot match.
fn by_rarest_symbol(patterns: &[HashSet<Symbol>]) -> HashMap<Symbol, Vec<usize>> {
    let mut uses: HashMap<Symbol, usize> = HashMap::default();
    patterns.iter().flatten().for_each(|&symbol| *uses.entry(symbol).or_default() += 1);
    let mut filed: HashMap<Symbol, Vec<usize>> = HashMap::default();
    for (number, pattern) in patterns.iter().enumerate() {
        let rarest = pattern.iter().min_by_key(|symbol| uses[symbol]).expect("a pattern has a root");
        filed.entry(*rarest).or_default().push(number);
    }
    filed
}

fn symbols_in(tree: &Tree) -> HashSet<Symbol> {
    let mut symbols = HashSet::default();
    tree.walk(&mut |node| symbols.extend([node.symbol]));
    symbols
}

fn matches_anywhere(pattern: &Tree, value: &Tree) -> bool {
    matches_here(pattern, value) || value.children.iter().any(|child| matches_anywhere(pattern, child))
}

fn matches_here(pattern: &Tree, value: &Tree) -> bool {
    let mut wanted = pattern.children.iter();
    if pattern.symbol != value.symbol {
        false
    } else if pattern.symbol == ARRAY {
        let mut rest = value.children.iter();
        wanted.all(|want| rest.any(|child| matches_here(want, child)))
    } else {
        wanted.all(|want| value.children.iter().any(|child| matches_here(want, child)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_keep_to_one_element_and_to_array_order() {
        let records = [r#"{"a":[{"b":1,"c":2}]}"#, r#"{"a":[{"b":1},{"c":2.0}]}"#, r#"{"b":1,"b":"b"}"#];
        let cases: [(&str, bool, &[u64]); 6] = [
            (r#"{"b":1,"c":2}"#, false, &[1]),
            (r#"[{"b":1},{"c":2}]"#, false, &[2]),
            (r#"[{"c":2},{"b":1}]"#, false, &[]),
            (r#"{"b":1}"#, false, &[1, 2]),
            (r#"{"b":1}"#, true, &[]),
            (r#""b""#, false, &[3]),
        ];
        let patterns = cases.map(|(pattern, root, _)| (pattern, root));
        let found = answers(&patterns, records.iter().map(|&text| Ok(text.into()))).unwrap();
        assert_eq!(found, cases.map(|(_, _, ids)| ids.iter().copied().collect::<Answer>()));
    }
}
